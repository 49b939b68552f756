"""What --objective dose gains over the shortest path, whether the gain survives a wrong model, and what it buys.

python benchmarks/dose_objective.py [PART...] [--plans FOLDER] [--seed N] [--against PYTHON]

PYTHON is that of another install. Its --objective dose is then timed too, taking turns with this one beam by beam.
"""

import subprocess
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
from common import SCANPATH, argument_parser, print_machine, print_table, timed, usage
from inputs import DOSE_BEAMS, find_input, scratch_path
from synthetic import write_grid_plan

from scanpath_cli import EvaluateOptions, Layer, Options, Plan, evaluate, optimize, optimize_path, read_plan
from scanpath_cli.delivery.beam_model import BeamModel, Setting
from scanpath_cli.delivery.modelling import beam_models
from scanpath_cli.delivery.simulation import Simulation
from scanpath_cli.machine import MoveShape
from scanpath_cli.plan import Floats

INTENSITY_PER_S = 1e10
PHYSICS = EvaluateOptions(dose_gy=2, intensities_per_s=(INTENSITY_PER_S,))
TIME_OTHER_INSTALL = """
import dataclasses, sys, time
from scanpath_cli import EvaluateOptions, Options, optimize, read_plan
plan = read_plan(sys.argv[1])
plan = dataclasses.replace(plan, beams=(plan.beams[int(sys.argv[2])],))
options = Options(objective="dose", effort=sys.argv[3], physics=EvaluateOptions(dose_gy=2, intensities_per_s=1e10))
start = time.process_time()
optimize(plan, options)
print(time.process_time() - start)
"""

Changes = dict[str, Callable[[BeamModel], BeamModel]]


@dataclass
class Case:
    path: Path
    beam_index: int
    plan: Plan  # with that beam alone
    model: BeamModel
    baseline: list[Layer]  # the shortest paths, unless a table says otherwise

    @property
    def name(self) -> str:
        return f"{self.path.stem} {self.plan.beams[0].number}"


def load_cases(folder: Path | None) -> Iterator[Case]:
    for name, index in DOSE_BEAMS:
        if path := find_input(name, folder):
            whole = read_plan(path)
            beam = whole.beams[index]
            (model,) = beam_models(beam, PHYSICS, Options().machine)
            shortest = [layer.reordered(optimize_path(layer.xy_mm)) for layer in beam.layers]
            yield Case(path, index, replace(whole, beams=(beam,)), model, shortest)


def other_install_s(python: str, case: Case, effort: str) -> float:
    command = [python, "-I", "-c", TIME_OTHER_INSTALL, case.path, str(case.beam_index), effort]
    return float(subprocess.check_output(command))


def gains(model: BeamModel, baseline: Sequence[Layer], found: Sequence[Layer]) -> Floats:
    """How many times lower the mean gamma and the transit error are."""
    compared = Simulation(model, PHYSICS.voxel_mm).compare_orders([baseline, found], PHYSICS)
    before, after = np.array([(each.gamma_mean, each.max_local_difference_percent) for each in compared])
    return before / after


def geometric_mean(values: Sequence[Floats]) -> Floats:
    return np.exp(np.log(values).mean(axis=0))


def length_mm(layers: Sequence[Layer]) -> float:
    return sum(np.hypot(*np.diff(layer.xy_mm, axis=0).T).sum() for layer in layers)


def with_intensity(model: BeamModel, factors: Floats | float) -> BeamModel:
    rates_per_s = np.broadcast_to(INTENSITY_PER_S * factors, len(model.layers))
    layers = [replace(a, machine_rate_per_s=rate) for a, rate in zip(model.layers, rates_per_s, strict=True)]
    return replace(model, layers=tuple(layers), settings=(Setting(None, None, None),))


def with_noise(model: BeamModel) -> BeamModel:
    return with_intensity(model, np.random.default_rng(0).normal(1, 0.2, len(model.layers)))


def with_spots(model: BeamModel, factor: float) -> BeamModel:
    layers = [replace(a, sigma_mm=(factor * a.sigma_mm[0], factor * a.sigma_mm[1])) for a in model.layers]
    return replace(model, layers=tuple(layers))


def with_speeds(model: BeamModel, x_m_per_s: float, y_m_per_s: float) -> BeamModel:
    return replace(model, machine=replace(model.machine, speed_x_m_per_s=x_m_per_s, speed_y_m_per_s=y_m_per_s))


def with_other_shape(model: BeamModel) -> BeamModel:
    shape = MoveShape.STRAIGHT if model.machine.bends_moves else MoveShape.HOCKEY_STICK
    return replace(model, machine=replace(model.machine, move_shape=shape))


def with_intensity_by_layer(model: BeamModel) -> BeamModel:
    """The median layer keeps its intensity, and there is no ceiling."""
    layers = zip(model.beam.layers, model.layers, strict=True)
    lightest = [a.weights[a.weights > 0].min() * physics.particles_per_weight / a.paintings for a, physics in layers]
    machine = replace(model.machine, lightest_spot_time_s=float(np.median(lightest)) / INTENSITY_PER_S)
    return with_intensity(replace(model, machine=machine), np.inf)


OTHER_MACHINES: Changes = {"The other move shape": with_other_shape, "Intensity by layer": with_intensity_by_layer}
WRONG_MODELS: Changes = {
    "Half the intensity": lambda model: with_intensity(model, 0.5),
    "Twice the intensity": lambda model: with_intensity(model, 2.0),
    "20% noise on each layer's intensity": with_noise,
    "Spots 25% smaller": lambda model: with_spots(model, 0.75),
    "Spots 25% larger": lambda model: with_spots(model, 1.25),
    "25 m/s in x, 16 in y": lambda model: with_speeds(model, 25, 16),
    "16 m/s in x, 25 in y": lambda model: with_speeds(model, 16, 25),
    **OTHER_MACHINES,
}


def print_judged(title: str, cases: Sequence[Case], found: Sequence[list[Layer]], changes: Changes) -> None:
    rows = []
    for name, change in changes.items():
        values = [gains(change(case.model), case.baseline, layers) for case, layers in zip(cases, found, strict=True)]
        rows.append([name, *(f"{value:.2f}" for value in (*geometric_mean(values), *np.min(values, axis=0)))])
    print_table(title, ["Judged with", "Mean gamma", "Transit error", "Least, gamma", "Least, transit error"], rows)


def print_bent_moves(cases: Sequence[Case], seed: int) -> None:
    for speeds in (5.9, 19.3), (20, 20):
        own_cases, found = [], []
        for case in cases:
            model = with_other_shape(with_speeds(case.model, *speeds))
            options = Options(machine=model.machine, physics=PHYSICS, seed=seed)
            own_cases.append(replace(case, model=model, baseline=optimize(case.plan, options).layers))
            found.append(optimize(case.plan, replace(options, objective="dose")).layers)
        title = "Normal effort against the default order, for hockey-stick moves at {} and {} m/s".format(*speeds)
        print_judged(title, own_cases, found, {"The same machine": lambda model: model, **OTHER_MACHINES})


def print_what_it_buys(cases: Sequence[Case], found: Sequence[list[Layer]], effort: str) -> None:
    def plan_in(case: Case, layers: Sequence[Layer]) -> Plan:
        return replace(case.plan, beams=(replace(case.plan.beams[0], layers=tuple(layers)),))

    rows = []
    for case, layers in zip(cases, found, strict=True):
        evaluation = evaluate(
            plan_in(case, case.baseline), plan_in(case, layers), replace(PHYSICS, tolerance_percent=1)
        )
        limits = evaluation.beams[0].intensity_limits
        rows.append(
            [
                case.name,
                *(f"{value:.2f}" for value in gains(case.model, case.baseline, layers)),
                " to ".join(f"{limit.intensity_per_s / 1e10:.2f}" for limit in limits),
                " to ".join(f"{limit.delivery_time_s:.1f}" for limit in limits),
            ]
        )
    headings = ["Beam", "Mean gamma", "Transit error", "Highest intensity within 1%, 1e10 /s", "Delivery, s"]
    print_table(f"From the shortest path to {effort}, beam by beam", headings, rows)


def large_beam_row(layers: int) -> list[str]:
    path = scratch_path("beam.csv")
    write_grid_plan(path, [200 - 2 * index for index in range(layers)], 2500, spacing_mm=3)
    used = usage([*SCANPATH, "optimize", path, "--objective", "dose", "--effort", "fast", "--jobs", 1, "--dry-run"])
    return [f"{layers} x 2,500", f"{used.seconds:.1f}", f"{used.peak_mb:.0f}"]


def effort_row(cases: Sequence[Case], name: str, seed: int, against: str | None) -> list[str]:
    """The effort's own tables are printed on the way."""
    options = Options(physics=PHYSICS, seed=seed)
    if name != "default":
        options = replace(options, objective="dose", effort=name)
    found, seconds, other_s = [], 0.0, 0.0
    for case in cases:
        result, taken_s = timed(partial(optimize, case.plan, options))
        found.append(result.layers)
        seconds += taken_s
        if against and name in ("fast", "normal"):
            other_s += other_install_s(against, case, name)
    pairs = list(zip(cases, found, strict=True))
    gamma, local = geometric_mean([gains(case.model, case.baseline, layers) for case, layers in pairs])
    longer = geometric_mean([length_mm(layers) / length_mm(case.baseline) for case, layers in pairs])
    if name != "default":
        print_judged(f"The orders of {name} under a wrong model", cases, found, WRONG_MODELS)
    if name == "normal":
        print_what_it_buys(cases, found, name)
    share = f"{seconds / other_s:.2f} of {other_s:.1f} s" if other_s else ""
    return [name, *(f"{value:.2f}" for value in (gamma, local, longer, seconds)), share]


def main() -> None:
    efforts = ["default", "fast", "normal", "best"]
    parser = argument_parser(__doc__, [*efforts, "bent", "large"])
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--against", metavar="PYTHON")
    arguments = parser.parse_args()
    print_machine()
    cases = list(load_cases(arguments.plans))
    print(f"{len(cases)} of {len(DOSE_BEAMS)} beams.")
    rows = [effort_row(cases, name, arguments.seed, arguments.against) for name in arguments.parts if name in efforts]
    headings = ["Order", "Mean gamma", "Transit error", "Length", "CPU seconds", "Against the other install"]
    print_table("How many times lower than on the shortest path", headings, rows)
    if "bent" in arguments.parts:
        print_bent_moves(cases, arguments.seed)
    if "large" in arguments.parts:
        title = "One synthetic beam at fast effort, the whole command"
        print_table(title, ["Layers x spots", "Seconds", "Peak MB"], map(large_beam_row, (10, 40)))


if __name__ == "__main__":
    main()

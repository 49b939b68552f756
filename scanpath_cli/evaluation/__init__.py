"""Compares a plan's orders with its zero-transit reference, beam by beam."""

from dataclasses import replace

from scanpath_cli.delivery.modelling import beam_models, layer_species
from scanpath_cli.delivery.motion import Motion
from scanpath_cli.delivery.simulation import Simulation
from scanpath_cli.delivery.tables import Tables
from scanpath_cli.errors import OptionError
from scanpath_cli.evaluation.beam_run import evaluate_beam
from scanpath_cli.evaluation.outcome import OrderName
from scanpath_cli.evaluation.parts import evaluated_beams, parts_of
from scanpath_cli.evaluation.results import BeamEvaluation, DoseSink, Evaluation
from scanpath_cli.evaluation.warnings import beam_warnings
from scanpath_cli.machine import MachineRule
from scanpath_cli.optimization import optimize_if_allowed
from scanpath_cli.options import EvaluateOptions, Objective, Options
from scanpath_cli.plan import Layer, Plan
from scanpath_cli.search.baselines import zigzag_order
from scanpath_cli.verification import require_same_spots
from scanpath_cli.workers.pool import Workers


def evaluate(
    plan: Plan,
    reordered: Plan | None = None,
    options: EvaluateOptions = EvaluateOptions(),
    *,
    search: Options = Options(),
    jobs: int | Workers | None = 1,
    on_dose: DoseSink | None = None,
    machines: MachineRule | None = None,
) -> Evaluation:
    """What the given and the optimized order do to dose and time.

    Parameters:
        plan: the plan in its given order.
        reordered: the same delivery in another order. Without it, `plan` is optimized here.
        options: the physics, and how doses are compared.
        search: names the machine and, where `reordered` is None, how the optimized order is found. Its `physics`
            comes from `options`.
        jobs: processes for that search; None for all cores.
        on_dose: is given each 3D dose in turn, since the result keeps none.
        machines: picks the machine by the plan's TreatmentMachineName, in place of that of `search`.

    Raises:
        PlanError: the plan has no scanned spots, or `reordered` differs in more than order.
        OptionError: a table, a grid or a fraction group does not fit the plan.

    Example:
        evaluation = evaluate(read_plan("plan.dcm"), options=EvaluateOptions(motion_y_mm=10))
        print(evaluation.worst("optimized").interplay_rms_percent)
    """
    if search.objective is Objective.DOSE_RATE:
        options = replace(options, dose_rate=True)
    beams = evaluated_beams(plan, options.fraction_group)
    tables = Tables.read(options)
    if reordered:
        require_same_spots(plan, reordered)
    try:
        tables.require_tied(particle for beam in beams for particle in layer_species(beam, options))
        choice = (machines or MachineRule(search.machine)).choose(beam.treatment_machine for beam in beams)
    except OptionError as error:
        raise OptionError(f"{plan.name}: {error}") from None
    search = replace(search, machine=choice.machine, physics=_physics_of_search(search, options))
    motion = Motion.of(options)

    optimized_of: dict[Layer, Layer] = {}
    results: list[BeamEvaluation] = []
    for beam in beams:
        try:
            for model, part in zip(beam_models(beam, options, search.machine, tables), parts_of(beam), strict=True):
                if options.min_pass_percent is not None and not model.has_depth_dose:
                    raise OptionError(
                        "--min-pass-rate needs a 3D dose. Give energies and, for a rare ion, --depth-table."
                    )
                # Before any search, so that a grid too large is refused at once.
                simulation = Simulation(model, options.voxel_mm, motion.reach_mm if motion else 0.0)
                optimized_of = optimized_of or _optimized_layers(plan, reordered, search, jobs)
                given = list(model.beam.layers)
                orders = {OrderName.GIVEN: given, OrderName.OPTIMIZED: [optimized_of[layer] for layer in given]}
                if options.zigzag:
                    orders[OrderName.ZIGZAG] = [layer.reordered(zigzag_order(layer.xy_mm)) for layer in given]
                results.append(evaluate_beam(len(results), part, simulation, orders, options, on_dose))
        except OptionError as error:
            raise OptionError(f"{plan.name}: beam {beam.number}: {error}") from None

    warnings = [choice.statement] if choice.is_doubtful else []
    skipped = [beam for beam in plan.beams if beam.layers and beam not in beams]
    return Evaluation(plan, reordered, options, search, results, choice, skipped, warnings + beam_warnings(results))


def _physics_of_search(search: Options, options: EvaluateOptions) -> EvaluateOptions:
    """The shortest path stays one and the same while intensity and repainting are varied, so that runs compare."""
    if search.objective.is_for_whole_beams:
        return options
    return replace(options, intensities_per_s=(), currents_na=(), repaints=())


def _optimized_layers(
    plan: Plan, reordered: Plan | None, search: Options, jobs: int | Workers | None
) -> dict[Layer, Layer]:
    """For each given layer. A second plan gives only the order, since its format may state less."""
    others = reordered.layers if reordered else optimize_if_allowed(plan, search, jobs)
    return {
        layer: replace(layer, xy_mm=other.xy_mm, weights=other.weights)
        for layer, other in zip(plan.layers, others, strict=True)
    }

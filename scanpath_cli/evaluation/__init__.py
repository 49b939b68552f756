"""Compares a plan's orders with its zero-transit reference, beam by beam."""

from collections.abc import Iterator

from scanpath_cli.delivery.modelling import beam_models
from scanpath_cli.delivery.simulation import Simulation
from scanpath_cli.delivery.tables import Tables
from scanpath_cli.errors import OptionError, PlanError
from scanpath_cli.evaluation.beam_run import evaluate_beam
from scanpath_cli.evaluation.results import DoseSink, Evaluation, OrderName
from scanpath_cli.optimization import optimize_if_allowed
from scanpath_cli.options import EvaluateOptions, Options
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
) -> Evaluation:
    """`search` names the machine and, where `reordered` is None, how the optimized order is found."""
    beams = [beam for beam in plan.beams if beam.layers]
    if not beams:
        raise PlanError(f"{plan.name}: it has no scanned spots to evaluate. `scanpath info` shows its beams.")
    tables = Tables.read(options)
    if reordered:
        require_same_spots(plan, reordered)
    optimized: Iterator[Layer] | None = iter(reordered.layers) if reordered else None
    results = []
    for index, beam in enumerate(beams):
        try:
            # The model first, so that a grid too large is refused before any search.
            (model,) = beam_models(beam, options, search.machine, tables)
            simulation = Simulation(model, options.voxel_mm)
            if options.min_pass_percent is not None and simulation.volume is None:
                raise OptionError("--min-pass-rate needs a 3D dose. Give energies and, for ions, --depth-table.")
            optimized = optimized or iter(optimize_if_allowed(plan, search, jobs))
            orders = {OrderName.GIVEN: list(beam.layers), OrderName.OPTIMIZED: [next(optimized) for _ in beam.layers]}
            if options.zigzag:
                orders[OrderName.ZIGZAG] = [layer.reordered(zigzag_order(layer.xy_mm)) for layer in beam.layers]
            results.append(evaluate_beam(index, simulation, orders, options, on_dose))
        except OptionError as error:
            raise OptionError(f"{plan.name}: beam {beam.number}: {error}") from None
    return Evaluation(plan, reordered, options, search, results)

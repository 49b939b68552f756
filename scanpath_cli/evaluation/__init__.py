"""Compares a plan's orders with its zero-transit reference, beam by beam."""

from collections.abc import Iterator

from scanpath_cli.delivery.beam_model import BeamModel, Tables
from scanpath_cli.errors import OptionError, PlanError
from scanpath_cli.evaluation.beam_run import BeamRun
from scanpath_cli.evaluation.results import DoseSink, Evaluation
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
            model = BeamModel(beam, options, tables)
            if options.min_pass_percent is not None and model.volume is None:
                raise OptionError("--min-pass-rate needs a 3D dose. Give energies and, for ions, --depth-table.")
            optimized = optimized or iter(optimize_if_allowed(plan, search, jobs))
            orders = {"input": list(beam.layers), "optimized": [next(optimized) for _ in beam.layers]}
            if options.zigzag:
                orders["zigzag"] = [layer.reordered(zigzag_order(layer.xy_mm)) for layer in beam.layers]
            results.append(BeamRun(index, model, orders, options, search.machine, on_dose).run())
        except OptionError as error:
            raise OptionError(f"{plan.name}: beam {beam.number}: {error}") from None
    return Evaluation(plan, reordered, options, search, results)

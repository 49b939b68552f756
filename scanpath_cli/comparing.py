"""Evaluates a plan against a second file, or against an order that is found on the spot."""

from dataclasses import replace

from scanpath_cli.delivery.tables import Tables
from scanpath_cli.errors import OptionError
from scanpath_cli.evaluation.beam_run import DoseSink
from scanpath_cli.evaluation.results import Evaluation, evaluate_pair
from scanpath_cli.evaluation.study import Pair, Study, evaluated_beams
from scanpath_cli.machine import MachineRule
from scanpath_cli.objectives.registry import beam_objective
from scanpath_cli.optimization import Jobs, machine_for, optimized, settled, workers_for
from scanpath_cli.options import EvaluateOptions, Objective, Options
from scanpath_cli.options.unused import unused_in_evaluation
from scanpath_cli.plan import Plan
from scanpath_cli.progress import SILENT, Progress
from scanpath_cli.threads import using_threads
from scanpath_cli.verdict import DoubtKind
from scanpath_cli.verification import require_same_spots, verify


def evaluate(
    plan: Plan,
    reordered: Plan | None = None,
    options: EvaluateOptions = EvaluateOptions(),
    *,
    search: Options = Options(),
    jobs: Jobs = 1,
    on_dose: DoseSink | None = None,
    machines: MachineRule | None = None,
    stages: Progress = SILENT,
) -> Evaluation:
    """What the given and the optimized order do to dose and time.

    Parameters:
        plan: the plan in its given order.
        reordered: the same delivery in another order. Without it, `plan` is optimized here.
        options: the physics, and how doses are compared.
        search: names the machine and, where `reordered` is None, how the optimized order is found. Its `physics`
            comes from `options`.
        jobs: cores for that search and for the doses; None for all. It never changes the result.
        on_dose: is given each 3D dose in turn, since the result keeps none.
        machines: picks the machine by the plan's TreatmentMachineName, in place of that of `search`.
        stages: is told of each stage of the work, and how far it is.

    Raises:
        PlanError: the plan has no scanned spots, or `reordered` is another delivery or another patient's.
        OptionError: a table, a grid or a fraction group does not fit the plan.

    Example:
        evaluation = evaluate(read_plan("plan.dcm"), options=EvaluateOptions(motion_y_mm=10))
        print(evaluation.worst("optimized").interplay_rms_percent)
    """
    beams = evaluated_beams(plan, options.fraction_group)
    tables = Tables.read(options)
    if reordered:
        require_same_spots(plan, reordered)
    choice = machine_for(plan, machines or MachineRule.of(search.machine), beams)
    asked = replace(search, physics=options)
    options = beam_objective(asked.on(choice.machine).objective).physics(options)
    study = Study.of(plan, options, choice, tables)
    _require_a_dose(study)
    search = settled(asked, study)
    search = replace(search, physics=_physics_of_search(search, options))

    layers = reordered.layers if reordered else plan.layers
    with workers_for(jobs) as workers:
        if not reordered and not all(layer.keep_reason for layer in layers):
            of_search = study if search.physics == options else Study.of(plan, search.physics, choice, tables)
            layers = optimized(of_search, search, workers, stages).layers
    # A second plan gives only the order, since its format may state less.
    optimized_of = {
        layer: replace(layer, xy_mm=other.xy_mm, weights=other.weights)
        for layer, other in zip(plan.layers, layers, strict=True)
    }
    pair = Pair(study, optimized_of, verify(plan, reordered) if reordered else ())
    with using_threads(workers.threads_for(1)):
        evaluation = evaluate_pair(pair, search, reordered, on_dose, stages)
    if asked.objective is Objective.AUTO and not reordered:
        evaluation.notes.append(asked.auto_statement(choice.machine, study.has_dose))
    assert evaluation.pair
    _require_a_dose(evaluation.pair.study)
    evaluation.warnings.extend(unused_in_evaluation(options, search, is_searched=reordered is None))
    doubts = evaluation.verdict.doubts_of(DoubtKind.STATIONARY, DoubtKind.INTENSITY)
    evaluation.warnings.extend([*(doubt.sentence for doubt in doubts), *evaluation.verdict.interplay_warnings()])
    return evaluation


def _require_a_dose(study: Study) -> None:
    for part in study.judged:
        problem = part.problem
        if part.model and study.options.min_pass_percent is not None and not part.model.has_depth_dose:
            problem = "--min-pass-rate needs a 3D dose. Give energies and, for a rare ion, --depth-table."
        if problem:
            raise OptionError(f"{study.plan.name}: beam {part.beam.number}: {problem}")


def _physics_of_search(search: Options, options: EvaluateOptions) -> EvaluateOptions:
    """The shortest path stays one and the same while intensity and repainting are varied, so that runs compare."""
    if search.objective.is_for_whole_beams:
        return options
    return replace(options, intensities_per_s=(), currents_na=(), repaints=())

"""Motion as a clinic states it: along the patient's axes, and with irregular or recorded breathing."""

import json
from pathlib import Path

import numpy as np
import pytest
from builders import beam, ion_plan, item, points_of, save

from scanpath_cli import EvaluateOptions, Options
from scanpath_cli.report.documents import physics_entry

SQUARE_MM = 4.0 * np.column_stack(np.divmod(np.arange(81), 9))
QUICK = ("--voxel", 4, "--intensity", 1e9, "--machine", "hitachi")


def plan(*setups):
    """A beam for each gantry angle, couch angle and patient position."""
    numbers = range(1, len(setups) + 1)
    beams = [beam([(SQUARE_MM, np.ones(81))], number, ReferencedPatientSetupNumber=10 - number) for number in numbers]
    dataset = ion_plan(*beams, PatientSetupSequence=[])
    for index, (gantry_deg, couch_deg, position) in enumerate(setups):
        first = points_of(dataset, index)[0]
        first.GantryAngle, first.PatientSupportAngle = gantry_deg, couch_deg
        dataset.PatientSetupSequence.insert(0, item(PatientSetupNumber=9 - index, PatientPosition=position))
    return save(dataset)


def evaluated(cli, path, *flags):
    return cli("evaluate", path, path, *QUICK, *flags)


def write_trace(name, period_s=3):
    rows = (f"{step / 10},{np.sin(np.pi * step / 10 / period_s) ** 4:.3f}\n" for step in range(200))
    Path(name).write_text("time_s,depth\n" + "".join(rows))
    return name


def test_each_beam_gets_its_own_share_of_the_motion(cli):
    path = plan((0, 0, "HFS"), (90, 0, "HFP"), (0, 90, "FFS"))
    flags = "--motion-si", -8, "--motion-ap", 3, "--motion-lr", 2
    document = evaluated(cli, path, *flags, "--json").json
    seen = [(each["motion_x_mm"], each["motion_y_mm"], each["motion_along_beam_mm"]) for each in document["beams"]]
    assert seen == [(2, -8, 3), (3, -8, 2), (-8, -2, 3)] and not document["warnings"]
    shown = " ".join(evaluated(cli, path, *flags).out.split())
    assert "3.0 mm of motion along x and -8.0 mm along y. The 2.0 mm along the beam are left out" in shown
    assert "8 mm inferior and 3 mm anterior and 2 mm left" in shown


def test_motion_in_the_patient_gives_the_result_of_the_same_motion_across_the_beam(cli):
    path = plan((0, 270, "HFS"))
    in_patient, across, other = (
        evaluated(cli, path, flag, 8, "--breathing", "irregular", "--json").json["results"]
        for flag in ("--motion-si", "--motion-x", "--motion-y")
    )
    assert in_patient == across != other


def test_motion_along_a_beam_is_no_checked_result(cli):
    path = plan((90, 0, "HFS"))
    run = evaluated(cli, path, "--motion-lr", 10, "--no-worse")
    assert run.status == 1 and "a low interplay here is no result" in " ".join(run.out.split())
    run = evaluated(cli, path, "--motion-lr", 10, "--motion-si", 3, "--no-worse")
    assert run.status == 0 and "Most of the motion lies along the beam" in run.err


def test_converting_says_that_it_leaves_out_the_position(cli):
    assert "the patient position (HFP)" in cli("convert", plan((0, 0, "HFP")), "a.csv").err


def test_a_plan_that_states_no_setup_is_told_so(cli):
    Path("a.csv").write_text("energy_mev,x_mm,y_mm,weight\n100,0,0,1\n100,5,0,1\n")
    run = evaluated(cli, "a.csv", "--motion-si", 30)
    assert "gantry angle of 0 and a couch angle of 0 and a patient who lies head first" in " ".join(run.out.split())
    assert "There is no D95" in run.out


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        (("--motion-si", 5, "--motion-x", 0), "not both"),
        (("--motion-si", 5), "beam 1: the patient position is SITTING"),
        (("--motion-x", 5, "--motion-trace", "missing.csv"), "missing.csv"),
    ],
)
@pytest.mark.parametrize("command", ["evaluate", "optimize"])
def test_motion_that_cannot_be_used_stops_the_run(cli, command, flags, said):
    run = cli(command, plan((90, 0, "SITTING")), *flags)
    assert run.status == 2 and said in run.err and [path.name for path in Path().iterdir()] == ["plan.dcm"]


def test_a_broken_trace_is_one_error_for_a_whole_batch(cli):
    Path("plans").mkdir()
    save(ion_plan(), "plans/a.dcm")
    Path("trace.csv").write_text("time_s,depth\n")
    run = cli("optimize", "plans", "-o", "new", "--motion-x", 5, "--motion-trace", "trace.csv")
    assert run.status == 2 and "trace.csv: there are no rows" in run.err and not Path("new").exists()


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        ("--breathing irregular", "--breathing has no effect without --motion-x"),
        ("--motion-trace a.csv", "--motion-trace has no effect without --motion-x"),
        ("--motion-x 5 --breathing irregular --phases 4", "--phases has no effect with --breathing irregular"),
        ("--motion-x 5 --motion-trace a.csv --breathing sine --period 4", "--breathing and --period have no effect"),
    ],
)
def test_options_with_no_effect_are_named(cli, flags, said):
    write_trace("a.csv")
    assert said in evaluated(cli, plan((0, 0, "HFS")), *flags.split()).err


def test_a_stated_period_of_4_s_narrows_irregular_breathing(cli):
    flags = "--motion-x", 8, "--breathing", "irregular", "--json"
    free, stated = (evaluated(cli, plan((0, 0, "HFS")), *flags, *more).json for more in ((), ("--period", 4)))
    assert (free["evaluate_options"]["period_s"], stated["evaluate_options"]["period_s"]) == (None, 4)
    assert free["results"][0]["interplay_rms_percent"] != stated["results"][0]["interplay_rms_percent"]


def test_a_batch_goes_by_what_a_trace_holds_and_by_a_period_only_where_it_matters():
    def entry(**options):
        return physics_entry(Options(physics=EvaluateOptions(motion_x_mm=5, **options)))

    first, renamed, other = write_trace("a.csv"), write_trace("b.csv"), write_trace("c.csv", 5)
    assert entry(motion_trace=first) == entry(motion_trace=renamed) != entry(motion_trace=other)
    assert entry(period_s=4) == entry() and entry(period_s=4, breathing="irregular") != entry(breathing="irregular")


def test_a_period_of_4_s_is_another_choice_for_the_interplay_objective(cli):
    """Its breathing is irregular, with periods of 3 to 6 s unless one is given."""
    save(ion_plan(), "in/a.dcm")
    command = "optimize", "in", "--objective", "interplay", "--motion-y", 5, "--effort", "fast", "--jobs", 1, *QUICK
    statuses = [cli(*command, "--json", *more).json["status"] for more in ([], ["--period", 4], ["--period", 4])]
    assert statuses == ["optimized", "optimized", "unchanged"]


def test_reports_give_d95_its_band_and_the_traces_without_their_folder(cli):
    Path("private").mkdir()
    traces = "--motion-trace", write_trace("private/a.csv"), "--motion-trace", write_trace("private/b.csv", 5)
    run = evaluated(cli, plan((0, 0, "HFS")), "--motion-si", 6, *traces, "--report", "r.html", "--report", "r.json")
    document, page = json.loads(Path("r.json").read_text()), Path("r.html").read_text("utf-8")
    result = document["results"][0]
    assert result["d95_worst_percent"] < result["d95_mean_percent"] < 100
    assert f"{result['d5_d95_worst_percent']:.1f}" in run.out and result["worst_phase_deg"] is None
    assert "Dose-volume histograms of the inner target" in page and "b.csv gives 1 trace" in page
    assert document["evaluate_options"]["motion_trace"] == ["a.csv", "b.csv"]
    assert "private" not in json.dumps(document) and "private/" not in page


@pytest.mark.parametrize(
    "command",
    [
        ("optimize", "in/a.dcm", "--dry-run", "--report"),
        ("optimize", "in/a.dcm", "-o"),
        ("optimize", "in", "--dry-run", "--report"),
        ("evaluate", "in", "--report"),
    ],
)
def test_a_trace_is_an_input_and_is_never_replaced(cli, command):
    save(ion_plan(), "in/a.dcm")
    trace = Path(write_trace("trace.csv"))
    recorded = trace.read_bytes()
    cli(*command, trace, "--motion-y", 5, "--motion-trace", trace, *QUICK, "--force").refused("is an input")
    assert trace.read_bytes() == recorded


@pytest.mark.parametrize("command", [("evaluate",), ("optimize", "--dry-run")])
def test_a_flag_wins_over_a_default_that_states_the_same_in_another_way(cli, command):
    Path("site.toml").write_text("motion_y = 5\nintensity = [1e9]\nparticles_per_mu = 1e7")
    path = plan((0, 0, "HFS"))
    flags = "--motion-si", -8, "--current", 1, "--particles-per-spot", 1e7
    plain = *command, path, "--machine", "hitachi", "--voxel", 4, "--json"
    assert cli("--config", "site.toml", *plain, *flags).json["verdict"] == cli(*plain, *flags).json["verdict"]
    assert "5 mm along y" in cli("--config", "site.toml", *plain, "--current", 1).json["verdict"]["basis"]
    cli("--config", "site.toml", *plain, *flags, "--motion-x", 1).refused("not both")


def test_a_percentile_wins_over_the_sites_dose_margin(cli):
    Path("site.toml").write_text("dose_margin = 0.2")
    path = plan((0, 0, "HFS"))
    run = cli("--config", "site.toml", "evaluate", path, path, *QUICK, "--dose-rate-percentile", 95, "--json")
    assert [run.json["evaluate_options"][key] for key in ("margin_gy", "percentile")] == [None, 95]


def test_the_page_of_optimize_shows_what_the_motion_does(cli):
    cli("optimize", plan((0, 0, "HFS")), "--motion-si", -8, *QUICK, "--dry-run", "--report", "a.html")
    page = Path("a.html").read_text()
    assert "With the target moving" in page and "Worst D95" in page and "This beam sees" in page


def test_a_batch_says_why_order_cannot_help(cli):
    save(ion_plan(beam([(SQUARE_MM, np.ones(81))])), "in/a.dcm")
    flags = "--objective", "auto", "--motion-y", 8, "--machine", "hitachi", "--particles-per-spot", 1e6
    line = cli("optimize", "in", "--dry-run", "--voxel", 4, "--effort", "fast", *flags).out.splitlines()[0]
    assert "since the target moves. Beam 1 keeps its order" in line and "Repainting would help" in line


def test_a_batch_gives_a_doubt_once(cli):
    Path("in").mkdir()
    Path(plan((0, 0, "HFS"))).rename("in/a.dcm")
    run = cli("evaluate", "in", "--motion-ap", 8, *QUICK, "--no-worse")
    assert run.out.count("The motion lies along the beam") == 1


def test_time_that_buys_less_interplay_is_not_answered_with_a_quicker_order(cli):
    rows = [(x, y if x % 8 else 32 - y) for x in range(0, 36, 4) for y in range(0, 36, 4)]
    for name, spots in (("a.csv", [(y, x) for x, y in rows]), ("b.csv", rows)):
        lines = (f"100,{x},{y},1e7\n" for x, y in spots)
        Path(name).write_text("energy_mev,x_mm,y_mm,particles\n" + "".join(lines))
    Path("slow_y.toml").write_text("speed_x_m_per_s = 20\nspeed_y_m_per_s = 2\nbeam_on_between_spots = false")
    flags = "--machine", "slow_y.toml", "--intensity", 2e8, "--voxel", 4, "--motion-y", 8, "--json"
    verdict = cli("evaluate", "a.csv", "b.csv", *flags).json["verdict"]
    assert verdict["rating"] == "mixed" and "--max-slowdown" in verdict["advice"]
    assert cli("evaluate", "a.csv", "b.csv", *flags, "--max-slowdown", 5).json["verdict"]["rating"] == "better"


def test_a_beam_with_a_new_order_in_one_direction_is_not_said_to_keep_its_order(cli):
    dataset = ion_plan(beam([(SQUARE_MM, np.ones(81))] * 2))
    points_of(dataset)[2].GantryAngle = 0
    flags = "--objective", "interplay", "--motion-ap", 8, "--particles-per-spot", 3e7, "--effort", "fast", "--json"
    document = cli("optimize", save(dataset), *QUICK, *flags).json
    assert [layer["changed"] for layer in document["layers"]] == [True, False]
    assert document["notes"] == ["A direction of beam 1 keeps its order: its target does not move across the beam."]

"""One verdict, whatever is asked for and however it is run, and no advice that rests on a guess."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from builders import PATIENT_ID, beam, ion_plan, item, listing, save, scattered
from depth_tables import write_depth_table
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from scanpath_cli import EvaluateOptions, Evaluation, Options, evaluate, optimize, read_plan

ROWS = np.array([(6.0 * (x if y % 2 else 5 - x), 6.0 * y) for y in range(6) for x in range(6)])
JUMBLED = ROWS[np.random.default_rng(0).permutation(len(ROWS))]
CNAO = ("--machine", "cnao")
USE = "Use the optimized plan, once it has passed your own review and QA."


def field(xy=JUMBLED, number=1, **fields):
    return beam([(xy, np.ones(len(xy)))], number, **fields)


def plan_of(name, xy=JUMBLED, **fields):
    return save(ion_plan(field(xy, **fields)), name)


def said(verdict):
    return verdict["rating"], verdict["advice"], [doubt["kind"] for doubt in verdict["doubts"]]


def breathing_plan(name="a.dcm"):
    """Rows along the motion with a jump back after each, which the shortest path turns across the motion."""
    xy = np.array([(4.0 * x, 6.0 * y) for x in range(10) for y in range(8)])
    return plan_of(name, xy), "--motion-y", 8, "--intensity", 1e9, "--voxel", 4, "--machine", slow_magnets()


def slow_magnets():
    Path("slow.toml").write_text("speed_x_m_per_s = 2\nspeed_y_m_per_s = 2")
    return "slow.toml"


@pytest.mark.parametrize(
    ("given", "optimized", "rating", "advice"),
    [
        ([JUMBLED], [ROWS], "better", USE),
        ([ROWS], [JUMBLED], "worse", "Keep the given plan. --objective dose"),
        ([JUMBLED, ROWS], [ROWS, JUMBLED], "mixed", "Keep the given plan, unless the gain"),
        ([ROWS], [ROWS[::-1]], "no_real_change", "Keep the given plan: a new one"),
    ],
)
def test_each_rating_has_its_advice(cli, given, optimized, rating, advice):
    for name, paths in (("a.csv", given), ("b.csv", optimized)):
        rows = [f"{number},100,{x},{y},1" for number, xy in enumerate(paths, 1) for x, y in xy]
        Path(name).write_text("\n".join(["beam,energy_mev,x_mm,y_mm,weight", *rows, ""]))
    verdict = cli("evaluate", "a.csv", "b.csv", *CNAO, "--spot-fwhm", 9, "--json").json["verdict"]
    assert (verdict["rating"], verdict["doubts"]) == (rating, []) and verdict["advice"].startswith(advice)


def test_with_no_machine_the_length_leads_and_both_cases_follow(cli):
    report = cli("optimize", plan_of("a.dcm"), "--json").json
    length, beam_on, beam_off = report["verdict"]["headline"].split(". ")
    assert length == f"The path is {report['reduction_percent']:.1f}% shorter"
    assert beam_on.startswith("With the beam on between spots, better: ")
    assert said(report["verdict"])[::2] == ("better", ["no_machine"]) and "Use the" not in report["verdict"]["advice"]

    Path("off.toml").write_text("speed_x_m_per_s = 20\nspeed_y_m_per_s = 20\nbeam_on_between_spots = false")
    (times,) = cli("optimize", "a.dcm", "--machine", "off.toml", "--dry-run", "--json").json["verdict"]["findings"]
    assert beam_off.startswith("With it off, no real change: ")
    assert f"from {times['before']:.2f} s to {times['after']:.2f} s" in beam_off


def test_a_machine_of_the_site_or_of_the_room_is_a_chosen_one(cli, monkeypatch):
    command = "optimize", plan_of("a.dcm", TreatmentMachineName="TR1"), "--force", "--json"
    assert said(cli(*command, "--machine-for", "TR1=cnao").json["verdict"]) == ("better", USE, [])
    monkeypatch.setenv("SCANPATH_MACHINE", "cnao")
    assert said(cli(*command).json["verdict"]) == ("better", USE, [])


def test_a_script_that_names_no_machine_has_the_same_doubt():
    plan = read_plan(plan_of("a.dcm"))
    for verdict in (optimize(plan).verdict, evaluate(plan).verdict):
        assert [doubt.kind for doubt in verdict.doubts] == ["no_machine"]
    assert optimize(plan, Options(machine="cnao")).verdict.doubts == ()


def test_an_evaluation_that_a_script_puts_together_has_a_verdict():
    whole = evaluate(read_plan(plan_of("a.dcm")))
    own = Evaluation(whole.plan, None, whole.options, Options(), whole.beams)
    assert (own.verdict.changes, own.verdict.order_changed) == (whole.verdict.changes, True)


def test_a_batch_says_that_its_machine_is_assumed(cli):
    plan_of("in/a.dcm")
    assert "cnao, is assumed" in cli("optimize", "in", "-o", "out").out


def test_motion_is_weighed_with_no_page(cli):
    verdict = cli("optimize", *breathing_plan(), "--json").json["verdict"]
    ratings = {finding["quantity"]: finding["rating"] for finding in verdict["findings"]}
    assert (verdict["rating"], ratings["interplay_rms_percent"]) == ("mixed", "worse")


def test_optimize_weighs_the_dose_rate_on_request(cli):
    flags = "--dose-rate", "--dose-threshold", 1, "--dose-rate-threshold", 10
    verdict = cli("optimize", plan_of("a.dcm"), *flags, "--json").json["verdict"]
    assert verdict["findings"][0]["quantity"] == "dose_rate_coverage_percent"


@pytest.mark.parametrize("machine", [CNAO, ("--machine", "hitachi", "--objective", "time")])
@pytest.mark.parametrize("source", ["in/a.dcm", "in"])
@pytest.mark.parametrize(
    ("flag", "table"),
    [
        ("--calibration", "typo.csv"),
        ("--calibration", "broken.csv"),
        ("--calibration", "high.csv"),
        ("--depth-table", "typo.csv"),
        ("--depth-table", "broken.csv"),
        ("--depth-table", "deep.csv"),
    ],
)
def test_a_table_that_cannot_serve_stops_the_run_before_any_search(cli, monkeypatch, machine, source, flag, table):
    plan_of("in/a.dcm")
    Path("broken.csv").write_text("nominal_mev,protons_per_mu\n50,many\n")
    Path("high.csv").write_text("nominal_mev,protons_per_mu\n150,1e8\n200,1e8\n")
    if table == "deep.csv":
        write_depth_table(table, [150, 160])
    monkeypatch.setattr("scanpath_cli.optimization.paths.solve_layer", None)
    cli("optimize", source, *machine, flag, table, "--quiet", "--jobs", 1).refused(table)
    assert [name for name in listing("in") if name != ".scanpath.lock"] == ["a.dcm"]


@pytest.mark.parametrize("flags", [("--voxel", 0.05), ("--fraction-group", 7), ("--current", 1, "--particle", "Z=0")])
def test_an_option_that_does_not_fit_the_plan_is_refused(cli, flags):
    run = cli("optimize", two_fraction_groups(), *flags)
    assert (run.status, listing()) == (2, ["a.dcm"])


def test_a_plan_that_says_stationary_is_a_doubt_only_with_the_beam_on(cli):
    command = "optimize", plan_of("a.dcm", ScanMode="MODULATED_SPEC", ModulatedScanModeType="STATIONARY"), "--json"
    rating, advice, doubts = said(cli(*command, *CNAO).json["verdict"])
    assert (rating, doubts) == ("better", ["stationary"]) and advice.startswith("Keep the given plan until")
    assert cli(*command, "--machine", "hitachi", "--force").json["verdict"]["doubts"] == []


def test_an_intensity_at_which_spots_are_never_reached_is_a_doubt(cli):
    _, advice, doubts = said(cli("optimize", plan_of("a.dcm"), *CNAO, "--intensity", 1e13, "--json").json["verdict"])
    assert doubts == ["intensity"] and advice.startswith("Keep")


def test_another_patients_plan_is_refused(cli):
    save(ion_plan(field(ROWS), PatientID="Other"), "b.dcm")
    run = cli("evaluate", plan_of("a.dcm"), "b.dcm", "--no-worse", "--report", "r.pdf")
    run.refused("PatientID")
    assert PATIENT_ID not in run.err and "Other" not in run.err and not Path("r.pdf").exists()


def test_a_second_file_that_differs_in_more_than_order_is_a_doubt(cli):
    cli("optimize", plan_of("a.dcm"), "-o", "b.dcm")
    command = "evaluate", "a.dcm", "b.dcm", *CNAO, "--json"
    assert said(cli(*command).json["verdict"]) == ("better", USE, [])
    Path("b.dcm").write_bytes(Path("b.dcm").read_bytes().replace(b"Zebedee", b"Zacchae"))
    run = cli(*command)
    assert said(run.json["verdict"])[2] == ["more_than_order"] and "PatientName" in run.out and "Zacch" not in run.out


@pytest.mark.parametrize(
    "flags", [("--dose-rate", "--region", "1000,1000,1"), ("--motion-x", 5, "--particle", "Z=18 A=40")]
)
def test_a_gate_does_not_pass_what_it_could_not_check(cli, flags):
    run = cli("evaluate", plan_of("a.dcm"), *CNAO, *flags, "--no-worse", "--json")
    assert (run.status, run.json["no_worse"], said(run.json["verdict"])[2]) == (1, False, ["not_computed"])
    assert "FAIL --no-worse: not all could be checked" in run.err


@pytest.mark.parametrize("unit", ["MU", "NP"])
def test_a_beam_with_no_dose_is_still_ordered_and_is_a_doubt(cli, unit):
    shifter = {"RangeShifterSequence": [item(RangeShifterNumber=1)], "NumberOfRangeShifters": 1}
    stopped = field(PrimaryDosimeterUnit=unit, **shifter)
    setting = item(ReferencedRangeShifterNumber=1, RangeShifterSetting="IN", RangeShifterWaterEquivalentThickness=300)
    stopped.IonControlPointSequence[0].RangeShifterSettingsSequence = [setting]
    report = cli("optimize", save(ion_plan(stopped)), *CNAO, "--report", "r.html", "--json").json
    assert report["changed"] and said(report["verdict"])[2] == ["not_computed"]


def two_fraction_groups():
    groups = [
        item(FractionGroupNumber=number, ReferencedBeamSequence=[item(ReferencedBeamNumber=number, BeamMeterset=100)])
        for number in (1, 2)
    ]
    return save(ion_plan(field(ROWS), field(JUMBLED, 2), FractionGroupSequence=groups), "a.dcm")


def test_a_changed_beam_of_another_fraction_group_is_named(cli):
    verdict = cli("optimize", two_fraction_groups(), *CNAO, "--fraction-group", 1, "--json").json["verdict"]
    assert verdict["order_changed"] and "the given one" not in verdict["headline"]
    assert [(doubt["kind"], "beam 2" in doubt["sentence"]) for doubt in verdict["doubts"]] == [("not_judged", True)]
    assert cli("evaluate", "a.dcm", "a.optimized.dcm", "--fraction-group", 1, "--no-worse").status == 0


def test_a_batch_says_what_an_order_was_made_for(cli):
    def run(*flags):
        report = cli("optimize", "in", "-o", "out", "--json", *flags).json
        return report["status"], report["order_made_for"]["machine"], [w for w in report["warnings"] if "--force" in w]

    plan_of("in/a.dcm")
    assert run("--machine", "hitachi") == ("optimized", "hitachi", [])
    status, made_for, (warning,) = run(*CNAO)
    assert (status, made_for) == ("unchanged", "hitachi") and "made for hitachi" in warning
    assert "made for hitachi" in run("--machine", "cyclotron")[2][0]
    assert run("--machine", "hitachi") == ("unchanged", "hitachi", [])
    assert run(*CNAO, "--force") == ("optimized", "cnao", [])
    assert "other settings of cnao" in run(*CNAO, "--dose", 1)[2][0]


class TestOnlyBetter:
    def test_a_plan_that_is_not_better_comes_back_as_it_is_with_the_reason(self, cli):
        command = "optimize", *breathing_plan(), "--only-better", "--force"
        report = cli(*command, "--json").json
        assert Path("a.optimized.dcm").read_bytes() == Path("a.dcm").read_bytes() and not report["changed"]
        assert (report["forgone_verdict"]["rating"], report["verdict"]["rating"]) == ("mixed", "no_real_change")
        shown = " ".join(cli(*command).out.split())
        assert "--only-better" in shown and "interplay rises" in shown and "No layer could be" not in shown

    def test_a_better_plan_is_written(self, cli):
        report = cli("optimize", plan_of("a.dcm"), "--only-better", "--json").json
        assert report["changed"] and "forgone_verdict" not in report

    def test_what_could_not_be_checked_keeps_the_plan(self, cli):
        flags = "--only-better", "--dose-rate", "--region", "1000,1000,1"
        report = cli("optimize", plan_of("a.dcm"), *flags, "--json").json
        assert not report["changed"] and report["forgone_verdict"]["rating"] == "better"

    def test_as_a_site_default_a_batch_decides_again_for_another_machine(self, cli, monkeypatch):
        def run(machine):
            report = cli("optimize", "in", "-o", "out", "--machine", machine, "--json").json
            return report["status"], report["changed"]

        plan_of("in/a.dcm")
        Path("site.toml").write_text("only_better = true")
        monkeypatch.setenv("SCANPATH_CONFIG", "site.toml")
        assert [run("hitachi"), run("hitachi"), run("cnao")] == [
            ("optimized", False),
            ("unchanged", False),
            ("optimized", True),
        ]


@pytest.mark.parametrize("name", ["room.toml", "cnao.toml"])
def test_an_edited_preset_loses_its_name_and_source(cli, name):
    printed = cli("machines", "cnao").out
    command = "optimize", plan_of("a.dcm"), "--machine", name, "--force", "--json", "--report", "r.html"
    Path(name).write_text(printed)
    assert cli(*command).json["verdict"]["machine"] == "cnao" and "doi:" in Path("r.html").read_text()
    Path(name).write_text(printed.replace("speed_x_m_per_s = 20", "speed_x_m_per_s = 5"))
    run = cli(*command)
    assert "cnao" not in run.json["verdict"]["machine"] and "doi:" not in run.out + Path("r.html").read_text()


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ("optimize --period 3 --phases 4", "--period and --phases have"),
        ("optimize --region 0,0,5", "--region has"),
        ("optimize --cooling 0.5", "--cooling has"),
        ("optimize --method zigzag --seed 1", "--seed has"),
        ("optimize --method classic --effort best", "--effort has"),
        ("optimize --method classic --segment-size 2 --segment-fraction 0.5", "--segment-fraction has"),
        ("optimize --depth-table-particle carbon", "--depth-table-particle has"),
        ("optimize --machine hitachi --gamma-dose 2", "--gamma-dose has"),
        ("optimize --machine cnao --machine-for A=hitachi", "--machine-for has"),
        ("optimize --columns x,y", "--columns has"),
        ("optimize --dry-run -o b.dcm", "--output has"),
        ("optimize --json --layers", "--layers has"),
        ("optimize --particles-per-mu 1e8 --dose 1", "--dose does not apply"),
        ("optimize --isocentre-depth 50", "--isocentre-depth does not apply"),
        ("evaluate a.dcm --effort best --objective time", "--effort and --objective have"),
        ("evaluate --machine hitachi --tolerance 1", "--tolerance has"),
        ("evaluate --layer 1", "--layer has"),
        ("evaluate --dose-threshold 1", "--dose-threshold has"),
        ("info --group-rows", "--group-rows has"),
    ],
)
def test_an_option_with_no_effect_is_named(cli, arguments, named):
    command, *flags = arguments.split()
    run = cli(command, plan_of("a.dcm"), *flags)
    assert run.status == 0 and [line for line in run.err.splitlines() if line.startswith("Warning") and named in line]


def test_options_that_have_an_effect_bring_no_such_warning(cli):
    flags = "--motion-x", 3, "--period", 3, "--dose-rate", "--dose-threshold", 1, "--seed", 1, "--gamma-dose", 2
    for command in ("optimize", "evaluate"):
        assert "no effect" not in cli(command, plan_of("a.dcm"), *flags).err


@st.composite
def plans(draw, most_layers=2):
    """From jumbled to nearly sorted, so that gains fall on both sides of the margins."""
    random = np.random.default_rng(draw(st.integers(0, 999)))
    layers = []
    for _ in range(draw(st.integers(1, most_layers))):
        xy = random.uniform(1, 3) * scattered(random.integers(5, 40), random.integers(999))
        layers.append((xy[np.lexsort(xy.T)] if draw(st.booleans()) else xy, random.uniform(0.2, 2, len(xy))))
    return ion_plan(beam(layers))


MACHINES = [(), CNAO, ("--machine", "hitachi"), ("--machine", "slow.toml")]
PHYSICS = [(), ("--intensity", 1e9), ("--motion-y", 6, "--phases", 3), ("--repaint", 1, "--repaint", 3)]
PHYSICS += [("--dose-rate", "--dose-threshold", 1, "--dose-rate-threshold", 5), ("--particle", "Z=18 A=40")]
ONE_FOLDER = [HealthCheck.function_scoped_fixture]


@settings(max_examples=18, suppress_health_check=ONE_FOLDER)
@given(
    plans(),
    st.sampled_from(["length", "time", "dose", "dose-rate", "interplay", "auto"]),
    *map(st.sampled_from, (MACHINES, PHYSICS)),
)
def test_rating_and_advice_are_equal_with_any_report_in_a_batch_and_from_evaluate(cli, plan, goal, machine, physics):
    slow_magnets(), save(plan, "in/a.dcm"), shutil.rmtree("out", ignore_errors=True)
    if goal.startswith("dose") and ("hitachi" in machine or "--particle" in physics):
        goal = "chebyshev"
    if goal == "interplay":
        physics = "--motion-y", 6, "--intensity", 5e8
    stated = *machine, *physics, "--json", "--jobs", 1
    search = "--objective", goal, "--effort", "fast", *stated
    single = "optimize", "in/a.dcm", "-o", "b.dcm", "--force", *search
    runs = [cli(*single), *(cli(*single, "--report", f"r.{kind}") for kind in ("csv", "html", "pdf"))]
    runs += [cli("optimize", "in", "-o", "out", *search, *index) for index in ((), ("--report", "i.html"), ())]
    runs.append(cli("evaluate", "in/a.dcm", "b.dcm", *stated, "--objective", goal))
    verdicts = [run.json["verdict"] for run in runs]
    verdicts.append(json.loads(Path("out/a.optimized.report.json").read_text())["verdict"])
    assert [said(verdict) for verdict in verdicts] == [said(verdicts[0])] * len(verdicts)


def test_an_estimate_stands_in_only_where_the_full_model_agrees():
    estimated = []

    @settings(max_examples=80)
    @given(
        plans(3),
        st.floats(8.5, 11),
        st.floats(3, 20),
        st.sampled_from([0.3, 3]),
        st.sampled_from(["cnao", "slow.toml"]),
    )
    def check(plan, log_intensity, fwhm_mm, gamma_percent, machine):
        physics = EvaluateOptions(
            intensities_per_s=10**log_intensity, spot_fwhm_mm=fwhm_mm, gamma_dose_percent=gamma_percent
        )
        result = optimize(read_plan(save(plan)), Options(effort="fast", machine=machine, physics=physics))
        estimated.append(result.verdict.is_estimate)
        if result.verdict.is_estimate:
            full = result.judged(with_dose=True).verdict
            assert not full.is_estimate and (full.rating, full.losses) == (result.verdict.rating, [])

    slow_magnets()
    check()
    assert 10 < sum(estimated) < len(estimated) - 10


def test_each_finding_has_the_results_of_its_own_order(cli):
    flags = "--motion-x", 5, "--dose-rate", "--dose-threshold", 1, "--dose-rate-threshold", 9, "--gamma-dose", 0.5
    Path("room.toml").write_text("speed_x_m_per_s = 5\nspeed_y_m_per_s = 5\nbeam_off_above_mm = 20")
    document = cli("evaluate", plan_of("a.dcm"), "--machine", "room.toml", *flags, "--json").json
    given, optimized = document["results"]
    assert len(document["verdict"]["findings"]) == 5
    for finding in document["verdict"]["findings"]:
        assert finding["before"] == given[finding["quantity"]] != optimized[finding["quantity"]] == finding["after"]


def test_motion_that_is_projected_by_a_guessed_setup_is_a_doubt(cli):
    command = "evaluate", plan_of("a.dcm"), *CNAO, "--voxel", 4, "--json"
    assert said(cli(*command, "--motion-si", 5).json["verdict"])[2] == ["setup_assumed"]
    assert said(cli(*command, "--motion-y", 5).json["verdict"])[2] == []

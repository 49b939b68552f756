"""scanpath delivered"""

import numpy as np
import pytest
from builders import PATIENT_ID, PATIENT_NAME, beam, ion_plan, save
from records import DATE, as_planned, rows_one_way, save_record, serpentine, session

from scanpath_cli.records.results import RecordFinding, RecordVerdict
from scanpath_cli.report.content.delivered import REASONS

ALL = np.arange(20)


@pytest.fixture
def layers():
    plan = ion_plan(beam([serpentine(), serpentine()], TreatmentMachineName="TR1"), RTPlanLabel="SecretLabel")
    save(plan)
    return as_planned(plan)


@pytest.mark.parametrize(
    ("order", "status", "verdict", "answer"),
    [
        (ALL, 0, "kept", "Order kept: 2 layers"),
        (rows_one_way(), 1, "not_kept", "Order NOT kept in 1 of 2 layers.\nThe delivered path is 237 mm, 24.7% longer"),
        (np.delete(ALL, 7), 2, "cannot_tell", "Cannot tell"),
    ],
)
def test_the_answer_comes_first_and_sets_the_exit_status(cli, layers, order, status, verdict, answer):
    save_record(session([layers[0], layers[1].take(order)]))
    run = cli("delivered", "plan.dcm", "record.dcm")
    assert (run.status, run.err) == (status, "") and run.out.startswith(answer)
    as_json = cli("delivered", "plan.dcm", "record.dcm", "--json")
    assert (as_json.status, as_json.json["verdict"]) == (status, verdict)
    assert [layer["verdict"] for layer in as_json.json["beams"][0]["layers"]] == ["kept", verdict]
    quiet = cli("delivered", "plan.dcm", "record.dcm", "--quiet")
    assert (quiet.status, "layer 2:" in quiet.out, bool(quiet.out)) == (status, status != 0, status != 0)


def test_every_finding_but_kept_has_its_reason():
    assert set(REASONS) == {finding for finding in RecordFinding if finding.verdict is not RecordVerdict.KEPT}


def test_layers_lists_both_lengths_and_the_times(cli, layers):
    save_record(session([layer.take(rows_one_way()).timed(0.01 * ALL) for layer in layers]))
    out = cli("delivered", "plan.dcm", "record.dcm", "--layers", "--machine", "hitachi").out
    rows = [line.split() for line in out.splitlines()]
    assert ["NOT", "kept", "1", "1", "2", "97.0", "20", "95", "142"] in rows
    assert ["layer", "2", "1", "1", "0.190"] in [row[:5] for row in rows] and "hitachi" in out


def test_the_intensity_reaches_the_model(cli, layers):
    save_record(session([layer.timed(0.01 * ALL) for layer in layers]))
    command = "delivered", "plan.dcm", "record.dcm", "--json", "--particles-per-mu", 1e8, "--intensity"
    slow, fast = (cli(*command, rate).json["time_in_layers"]["model_planned_s"] for rate in (1e8, 1e9))
    assert slow == pytest.approx(100 * 190 / 210, rel=1e-3) == 10 * fast


def test_the_machine_follows_the_plans_room_and_a_default_is_named(cli, layers):
    save_record(session([layer.timed(0.01 * ALL) for layer in layers]))
    command = "delivered", "plan.dcm", "record.dcm", "--json"
    assert cli(*command, "--machine-for", "TR1=hitachi").json["beams"][0]["machine"] == "hitachi"
    assert "No machine was chosen" in cli(*command).json["assumptions"][0]


def test_the_tolerance_is_in_mm_and_not_evaluates_default(cli, layers, monkeypatch):
    save_record(session([layer.moved((1, 0)) for layer in layers]))
    monkeypatch.setenv("SCANPATH_TOLERANCE", "0.5")
    assert cli("delivered", "plan.dcm", "record.dcm").status == 0
    run = cli("delivered", "plan.dcm", "record.dcm", "--tolerance", 0.5)
    assert run.status == 2 and "40 spots not within 0.5 mm" in run.out
    for wrong in (0, -1, "nan", 1000):
        cli("delivered", "plan.dcm", "record.dcm", "--tolerance", wrong).refused("--tolerance")


def test_a_record_of_the_plan_before_optimizing_is_not_this_plans(cli):
    plan = ion_plan(beam([serpentine()[rows_one_way()]] * 2))
    save(plan)
    save_record(session(as_planned(plan)))
    assert cli("optimize", "plan.dcm", "-o", "new.dcm").status == 0
    cli("delivered", "new.dcm", "record.dcm").refused("record.dcm", "was made from")
    assert cli("delivered", "new.dcm", "record.dcm", "--ignore-reference").status == 1


def test_arguments_in_the_wrong_order_are_refused(cli, layers):
    save_record(session(layers))
    cli("delivered", "record.dcm", "plan.dcm").refused("record.dcm", "treatment record")


@pytest.mark.parametrize("flag", ["--json", "--layers"])
def test_no_output_holds_a_patient_field_label_uid_or_date(cli, layers, flag):
    save_record(session(layers, times=["100000", "100001", "100002", "100003"]))
    run = cli("delivered", "plan.dcm", "record.dcm", flag)
    assert run.status == 0
    for secret in (*PATIENT_NAME.split("^"), PATIENT_ID, "SecretLabel", "1.2.3.", DATE, "2031-"):
        assert secret not in run.out + run.err

from pathlib import Path

import pytest
from builders import PATIENT_ID, PATIENT_NAME
from text_plans import GIVEN, SORTED, pld, rst

from scanpath_cli import PlanError, ReadOptions, read_plan
from scanpath_cli.formats import parse_plan


@pytest.mark.parametrize("build", [pld, rst])
@pytest.mark.parametrize(("end", "encoding"), [("\n", "utf-8"), ("\r\n", "utf-16"), ("\r", "utf-8-sig")])
def test_every_line_is_kept_and_only_the_order_changes(cli, build, end, encoding):
    Path("plan").write_bytes(build(GIVEN).replace("\n", end).encode(encoding))
    run = cli("optimize", "plan", "--json")
    assert Path("plan.optimized").read_bytes() == build(SORTED).replace("\n", end).encode(encoding)
    assert run.json["input"]["format"] == build.__name__ and PATIENT_ID not in run.out + run.err
    assert cli("verify", "plan", "plan.optimized").status == 0


def test_what_the_files_say():
    Path("a").write_text(pld(GIVEN))
    Path("b").write_text(rst(GIVEN))
    (a,), (b,) = read_plan("a").beams, read_plan("b").beams
    assert (a.unit, a.meterset_per_weight, [layer.paintings for layer in a.layers]) == ("MU", 20, [1, 4])
    assert a.layers[0].weights.tolist() == [0.1, 0.7, 0.3, 0.5]
    assert (b.particle, b.unit, b.layers[0].energy_mev, b.layers[1].spot_fwhm_mm) == (
        "carbon",
        "NP",
        229.76,
        (3.8, 3.8),
    )


def test_pld_rows_that_are_not_pairs_are_left(cli):
    text = pld(GIVEN).replace("Element,6.0,1.50,0.0", "Element,5.0,1.50,0.0")
    Path("plan.pld").write_text(text)
    assert "not pairs" in cli("optimize", "plan.pld", "--json").json["left_alone"][0]["reason"]
    assert Path("plan.optimized.pld").read_text() == text


@pytest.mark.parametrize("build", [pld, rst])
def test_a_file_cut_anywhere_is_refused(build):
    data = build(GIVEN).encode().rstrip()
    for size in range(len(data)):
        with pytest.raises(PlanError) as refusal:
            parse_plan(data[:size], "cut", ReadOptions())
        assert PATIENT_ID not in str(refusal.value) and PATIENT_NAME not in str(refusal.value)

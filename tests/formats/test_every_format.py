"""What holds for all text formats, and for the registry that lists them."""

import subprocess
import sys
from pathlib import Path

import pytest
from builders import PATIENT_ID, PATIENT_NAME
from text_plans import GIVEN, SORTED, facts, gate, gigaprotons, parsed, pld, rst, sobp, xml

from scanpath_cli import PlanError, ReadOptions
from scanpath_cli.formats import FORMATS, parse_plan

FORMAT_OF = {pld: "pld", rst: "rst", gate: "gate", xml: "xml", sobp: "csv", gigaprotons: "csv"}
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-be", "cp1252", "mac_roman"]


@pytest.mark.parametrize("build", FORMAT_OF)
@pytest.mark.parametrize(("end", "encoding"), [("\n", "utf-8"), ("\r\n", "utf-16"), ("\r", "cp1252")])
def test_every_byte_is_kept_and_only_the_order_changes(cli, build, end, encoding):
    Path("plan").write_bytes(build(GIVEN).replace("\n", end).encode(encoding))
    run = cli("optimize", "plan", "--json", "--pin", "first")
    assert Path("plan.optimized").read_bytes() == build(SORTED).replace("\n", end).encode(encoding)
    assert run.json["input"]["format"] == FORMAT_OF[build]
    assert PATIENT_ID not in run.out + run.err
    assert cli("verify", "plan", "plan.optimized").status == 0


@pytest.mark.parametrize("build", FORMAT_OF)
@pytest.mark.parametrize("case", [str, str.upper, str.lower])
def test_encoding_letter_case_and_line_end_change_nothing(build, case):
    expected = facts(parsed(build(GIVEN)))
    for encoding in ENCODINGS:
        for end in ("\n", "\r\n", "\r"):
            plan = parse_plan(case(build(GIVEN)).replace("\n", end).encode(encoding), "plan", ReadOptions())
            assert (facts(plan), plan.warnings) == (expected, ()), (encoding, end)


@pytest.mark.parametrize("build", [pld, rst, gate, xml])
def test_a_file_cut_anywhere_is_refused_without_naming_the_patient(build):
    data = build(GIVEN).encode().rstrip()
    for size in range(len(data)):
        with pytest.raises(PlanError) as refusal:
            parse_plan(data[:size], "cut", ReadOptions())
        assert PATIENT_ID not in str(refusal.value) and PATIENT_NAME not in str(refusal.value)


def test_the_registry_loads_neither_numpy_nor_a_reader():
    code = "import sys, scanpath_cli.formats; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert "scanpath_cli.formats" in loaded
    assert not {"numpy", *(f"scanpath_cli.formats.{entry.name}" for entry in FORMATS)} & set(loaded)

"""The published schema follows the typed documents, and still takes what earlier releases stored."""

import json
from pathlib import Path

import jsonschema
import pytest
from builders import ion_plan, save
from conftest import SCHEMA, check_document

STORED = sorted((Path(__file__).parents[1] / "stored").rglob("*.report.json"))


def test_the_schema_is_current():
    make_schema = pytest.importorskip("make_schema", reason="needs msgspec")
    assert json.loads(make_schema.schema_text()) == SCHEMA, "Run: python tests/make_schema.py"


@pytest.mark.parametrize("path", STORED, ids=lambda path: path.name)
def test_stored_reports_meet_the_schema(path):
    jsonschema.Draft202012Validator(SCHEMA).validate(json.loads(path.read_text()))


@pytest.mark.parametrize(
    "spoil",
    [
        lambda report: report.update(surprise=1),
        lambda report: report["layers"][0].update(surprise=1),
        lambda report: report["options"]["machine"].update(surprise=1),
        lambda report: report["input"].update(sha256="abc"),
        lambda report: report["beams"][0].pop("spots"),
    ],
)
def test_an_undeclared_wrong_or_missing_field_is_caught(cli, spoil):
    report = cli("optimize", save(ion_plan()), "--dry-run", "--json").json
    spoil(report)
    with pytest.raises(jsonschema.ValidationError):
        check_document(report)

"""Writes scanpath_cli/report/scanpath.schema.json from the typed documents: `python tests/make_schema.py`."""

import json
import pkgutil
import re
from importlib import import_module
from itertools import product
from pathlib import Path
from typing import is_typeddict

import msgspec

from scanpath_cli.machine import Machine
from scanpath_cli.objectives.registry import beam_objective
from scanpath_cli.options import Objective
from scanpath_cli.report import documents
from scanpath_cli.report.documents import Header, Status
from scanpath_cli.report.documents.optimize import FiguresEntry

SCHEMA_PATH = Path(__file__).parents[1] / "scanpath_cli/report/scanpath.schema.json"
# The schema's own names for these stay as they were first published.
PUBLISHED_AS = {"RecordVerdict": "Verdict", "RecordFinding": "Finding"}


def document_types():
    """Every TypedDict in report/documents/ that is named like OptimizeDocument, by its kind."""
    found = {}
    for module in pkgutil.iter_modules(documents.__path__):
        for name, value in vars(import_module(f"{documents.__name__}.{module.name}")).items():
            if name.endswith("Document") and is_typeddict(value):
                found[_short_name(name)] = value
    return found


def schema_text():
    kinds = document_types()
    types = [*kinds.values(), Header, FiguresEntry]
    _, parts = msgspec.json.schema_components([*types, Machine], ref_template="#/$defs/{name}")
    parts["MachineEntry"]["properties"] = parts.pop("Machine")["properties"]
    assert len(set(map(_short_name, parts))) == len(parts), "two types would share a name in the schema"
    parts = {_short_name(name): _tidied(part) for name, part in parts.items()}

    # What the types cannot say.
    for objective in Objective:
        for reported in beam_objective(objective).reports:
            for part, field in product(("optimize", "optimized_beam"), (reported.before_field, reported.after_field)):
                parts[part]["properties"].setdefault(field, {"type": "number"})
    parts["file"]["properties"]["sha256"]["pattern"] = "^[0-9a-f]{64}$"
    parts["error"]["properties"]["status"] = {"const": Status.FAILED}
    for part in parts.values():
        if "created" in part.get("properties", {}):
            part["properties"]["created"]["format"] = "date-time"

    schema = {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "scanpath JSON output, schema version 1",
        "description": "Later releases may add fields and values; none is removed or changes its meaning.",
        "oneOf": [{"$ref": f"#/$defs/{kind}"} for kind in sorted(kinds)],
        "$defs": dict(sorted(parts.items())),
    }
    return _laid_out(schema) + "\n"


def _short_name(class_name):
    """OptimizeDocument is `optimize`, and LeftAloneEntry is `left_alone`."""
    class_name = PUBLISHED_AS.get(class_name, class_name)
    words = re.findall("[A-Z][a-z0-9]*", re.sub("(Document|Entry)$", "", class_name))
    return "_".join(words).lower()


def _tidied(part):
    part = {key: value for key, value in part.items() if key not in ("title", "default")}
    if "$ref" in part:
        part["$ref"] = f"#/$defs/{_short_name(part['$ref'].rpartition('/')[2])}"
    if "description" in part:
        part["description"] = " ".join(part["description"].split())
    if len(part.get("enum", ())) == 1:
        part["const"] = part.pop("enum")[0]
    if "properties" in part:
        part["properties"] = {name: _tidied(value) for name, value in part["properties"].items()}
    for key in ("items", "additionalProperties"):
        if isinstance(part.get(key), dict):
            part[key] = _tidied(part[key])
    for key in ("anyOf", "prefixItems"):
        if key in part:
            part[key] = [_tidied(choice) for choice in part[key]]
    if "anyOf" in part and all(list(choice) == ["type"] for choice in part["anyOf"]):
        part["type"] = [choice["type"] for choice in part.pop("anyOf")]
    return part


def _laid_out(value, depth=0):
    """One line a field, which keeps diffs short."""
    if not isinstance(value, dict) or not value or depth == 4:
        return json.dumps(value)
    indent = "  " * depth
    lines = [f"{indent}  {json.dumps(key)}: {_laid_out(each, depth + 1)}" for key, each in value.items()]
    return "{\n" + ",\n".join(lines) + f"\n{indent}}}"


if __name__ == "__main__":
    SCHEMA_PATH.write_text(schema_text(), newline="\n")

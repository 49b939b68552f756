import json
import os
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path

import jsonschema
import pytest
from hypothesis import settings
from skips import pytest_make_collect_report, pytest_runtest_makereport  # noqa: F401 (hooks)

from scanpath_cli.commands import main

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")

SCHEMA = json.loads((files("scanpath_cli.report") / "scanpath.schema.json").read_text())
FIRST_SCHEMA = json.loads((Path(__file__).parent / "stored/414066a/scanpath.schema.json").read_text())
VALIDATOR = jsonschema.Draft202012Validator(SCHEMA)


# The published schema allows for later fields. Today's documents may have none that it does not declare.
_CLOSED_PARTS = {name: {"additionalProperties": False} | part for name, part in SCHEMA["$defs"].items()}


def check_document(document):
    """Against today's schema with no undeclared field, and against the schema that 414066a published."""
    kind = {"$ref": f"#/$defs/{document['kind']}"}
    jsonschema.Draft202012Validator(kind | {"$defs": _CLOSED_PARTS}).validate(document)
    if document["kind"] not in FIRST_SCHEMA["$defs"]:
        return
    if document.get("status") == "edited":
        # The one value that 414066a does not know: it overwrote such outputs.
        document = document | {"status": "unchanged"}
    jsonschema.Draft202012Validator(kind | {"$defs": FIRST_SCHEMA["$defs"]}).validate(document)


@dataclass
class Run:
    status: int
    out: str
    err: str

    @property
    def documents(self):
        """Every JSON line that any test reads is checked against the published schema."""
        documents = [json.loads(line) for line in self.out.splitlines()]
        for document in documents:
            check_document(document)
        return documents

    @property
    def json(self):
        (document,) = self.documents
        return document

    def refused(self, *words):
        assert (self.status, self.out) == (2, ""), self
        assert self.err.startswith("Error: ") and self.err.count("\n") == 1, self.err
        for word in words:
            assert word in self.err


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, tmp_path_factory, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in [name for name in os.environ if name.startswith("SCANPATH_")]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path_factory.getbasetemp() / "no-config"))


@pytest.fixture
def cli(capfd):
    """Runs the command line in this process."""

    def run(*arguments):
        capfd.readouterr()
        with pytest.raises(SystemExit) as stop:
            main.run([str(argument) for argument in arguments])
        return Run(stop.value.code or 0, *capfd.readouterr())

    return run

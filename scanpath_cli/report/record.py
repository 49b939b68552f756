"""What a record to be filed states of its plans and settings. The page and the PDF show the same rows."""

from typing import TYPE_CHECKING

from scanpath_cli.report.documents import FileEntry, OptionsEntry
from scanpath_cli.report.documents.verdict import IdentityEntry

if TYPE_CHECKING:
    from scanpath_cli.report.documents.evaluate import EvaluateDocument
    from scanpath_cli.report.documents.optimize import OptimizeDocument

Rows = list[tuple[str, str]]

SIGNATURE_FIELDS = ("Reviewed by", "Date", "Signature")
DISCLAIMER = (
    "scanpath is not a certified medical device. A reordered plan needs the clinic's own review and QA before any use."
)


def record_rows(document: "OptimizeDocument | EvaluateDocument") -> Rows:
    """Each a title and its value."""
    options = document["options"]
    second = document["output"] if document["kind"] == "optimize" else document["reordered"]
    rows = identity_rows(document["identity"]) if "identity" in document else []
    if not rows and document["input"]["format"] == "dicom":
        rows.append(("Label and UIDs", "Left out, since they can identify a patient (--identify)"))
    rows.append(("Treatment machine", ", ".join(document["treatment_machines"]) or "Not stated in the plan"))
    rows.append(("Machine model", _machine(options)))
    rows += _file_rows("Given", document["input"])
    rows += _file_rows("Optimized", second) if second else [("Optimized file", "None was written")]
    if document["kind"] == "optimize" or not second:
        rows.append(("Search", _search(options)))
    if read := [f"{key} {value}" for key, value in options["read"].items() if value]:
        rows.append(("Read with", ", ".join(read)))
    return rows


def identity_rows(identity: IdentityEntry) -> Rows:
    if identity["given_uid"] is None and identity["optimized_uid"] is None:
        return [("Label and UIDs", "This format has none")]
    rows = [
        ("Given plan label", identity["given_label"]),
        ("Given plan UID", identity["given_uid"]),
        ("Optimized plan label", identity["optimized_label"]),
        ("Optimized plan UID", identity["optimized_uid"]),
    ]
    return [(title, value or "Not stated in the plan") for title, value in rows if value is not None]


def _file_rows(order: str, file: FileEntry) -> Rows:
    return [(f"{order} file", file["name"]), (f"{order} SHA-256", file["sha256"])]


def _machine(options: OptionsEntry) -> str:
    machine = options["machine"]
    text = f"{machine['name']}: {machine['speed_x_m_per_s']:g} m/s in x, {machine['speed_y_m_per_s']:g} m/s in y"
    return f"{text} ({machine['source']})" if machine["source"] else text


def _search(options: OptionsEntry) -> str:
    choices = [
        f"method {options['method']}",
        f"effort {options['effort']}",
        f"objective {options['objective']}",
        f"pin {options['pin']}",
        f"seed {options['seed']}",
    ]
    return ", ".join(choices + [f"{key} {value}" for key, value in (options["classic"] or {}).items()])

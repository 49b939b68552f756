"""How a page and a PDF of one plan begin: all that a reviewer needs, down to the line to sign on."""

from typing import TYPE_CHECKING

from scanpath_cli.report.blocks import Blanks, Blocks, Bullets, Facts, Heading, Tone
from scanpath_cli.report.content import wording
from scanpath_cli.report.content.verdict import besides_doubts, verdict_blocks
from scanpath_cli.report.documents import FileEntry, Header, OptionsEntry
from scanpath_cli.report.documents.verdict import IdentityEntry
from scanpath_cli.text import plural

if TYPE_CHECKING:
    from scanpath_cli.report.content.verdict import JudgedDocument

Rows = list[tuple[str, str]]

# More would push the files and the signature off the first sheet.
_MOST_WARNINGS_FIRST = 5
_DISCLAIMER = (
    "scanpath is not a certified medical device. A reordered plan needs the clinic's own review and QA before any use."
)


def opening(document: "JudgedDocument") -> Blocks:
    warnings = besides_doubts(document, document["warnings"])
    first, further = warnings[:_MOST_WARNINGS_FIRST], warnings[_MOST_WARNINGS_FIRST:]
    if further:
        first.append(f"See also {plural(len(further), 'further warning')}, below the signature.")
    yield from verdict_blocks(document)
    yield Bullets("Warnings", first, Tone.BAD)
    yield Heading("Record")
    yield Facts(_record_rows(document))
    yield Blanks(("Reviewed by", "Date", "Signature"))
    yield Bullets("Further warnings", further, Tone.BAD)
    yield Bullets("Left alone", wording.left_alone(document["left_alone"]), Tone.CAUTION)


def footer(header: Header, given: FileEntry | None = None, renewed: Header | None = None) -> list[str]:
    made = f"scanpath {header['scanpath_version']}, {header['created']}"
    if renewed:
        made = f"Plan by {made}; report by scanpath {renewed['scanpath_version']}, {renewed['created']}"
    if given:
        # The hash ties a loose sheet to its plan.
        made += f", given plan's SHA-256 {given['sha256'][:16]}"
    return [f"{made}.", _DISCLAIMER]


def _record_rows(document: "JudgedDocument") -> Rows:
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

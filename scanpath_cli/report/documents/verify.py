"""The JSON document of `scanpath verify`."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Literal, NotRequired, TypedDict

from scanpath_cli.report.documents import FileEntry, Header, file_entry, header

if TYPE_CHECKING:
    from scanpath_cli.plan import Difference, Plan


class DifferenceEntry(TypedDict):
    field: str
    detail: str
    beam: int | None
    layer: int | None


class VerifyDocument(Header):
    kind: Literal["verify"]
    input: FileEntry
    reordered: FileEntry
    verified: bool
    layer_count: int
    spots: int
    differences: list[DifferenceEntry]
    notes: NotRequired[list[str]]


def verify_document(
    original: "Plan", reordered: "Plan", differences: "Sequence[Difference]", notes: Sequence[str]
) -> VerifyDocument:
    return {
        **header(),
        "kind": "verify",
        "input": file_entry(original),
        "reordered": file_entry(reordered),
        "verified": not differences,
        "layer_count": len(original.layers),
        "spots": sum(map(len, original.layers)),
        "differences": [
            {"field": each.field, "detail": each.detail, "beam": each.beam, "layer": each.layer} for each in differences
        ],
        "notes": list(notes),
    }

"""Names the files that people take for plans or tables but that are not read, with a way forward for each."""

import re
from typing import NamedTuple

from scanpath_cli import text


class Foreign(NamedTuple):
    kind: str
    advice: str  # for a plan
    is_container: bool = False  # the advice then holds for a table too


_EXPORT = "Export the plan as a DICOM RT Ion Plan, or its spots as CSV with the header energy_mev,x_mm,y_mm,weight."
_USE_SOURCE = "Optimize the DICOM plan that it was made from, and make it again from the result."
_SAVE_SHEET = "Save the sheet as CSV, and give that file."
_UNPACK = "Unpack it, and give the files that it holds."
_WORKBOOK = Foreign("a spreadsheet workbook", _SAVE_SHEET, True)
_MATLAB = Foreign("a MATLAB .mat file", _EXPORT)

# Patterns for the start of a file. The first that matches names it.
_BINARY = (
    (rb"PK\x03\x04.*(xl/(work|_rels|styles|theme)|opendocument\.spreadsheet|Index/Document\.iwa)", _WORKBOOK),
    (rb"PK\x03\x04.*(word/|opendocument\.text)", Foreign("a word-processor document", _EXPORT)),
    (rb"PK\x03\x04.{26,200}\.npy|\x93NUMPY", Foreign("a NumPy file", _EXPORT)),
    (rb"PK(\x03\x04|\x05\x06)", Foreign("a zip archive", _UNPACK, True)),
    (rb"\xd0\xcf\x11\xe0", Foreign("an Excel .xls workbook or another Office file", _SAVE_SHEET, True)),
    (rb"\x1f\x8b", Foreign("a gzip file", _UNPACK, True)),
    (rb"BZh[1-9]1AY", Foreign("a bzip2 file", _UNPACK, True)),
    (rb"\xfd7zXZ", Foreign("an xz file", _UNPACK, True)),
    (rb"\x28\xb5\x2f\xfd", Foreign("a Zstandard file", _UNPACK, True)),
    (rb"7z\xbc\xaf", Foreign("a 7-Zip archive", _UNPACK, True)),
    (rb"Rar!\x1a", Foreign("a RAR archive", _UNPACK, True)),
    (rb".{257}ustar[\0 ]", Foreign("a tar archive", _UNPACK, True)),
    (rb"%PDF-", Foreign("a PDF document", _EXPORT)),
    (rb"MATLAB [0-9.]+ MAT-file", _MATLAB),
    (rb"\x89HDF", Foreign("an HDF5 file", _EXPORT)),
    (rb"PAR1\x15", Foreign("a Parquet file", "Save the table as CSV, and give that file.", True)),
    (rb"SQLite format 3", Foreign("an SQLite database", _EXPORT)),
    (rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\0|MM\0\*", Foreign("a picture", _EXPORT)),
)
# Patterns for anywhere in the first lines. None may match a spot list's title or comments.
_TEXT = (
    (r"\A\s*<.*urn:schemas-microsoft-com:office:(spreadsheet|excel)", _WORKBOOK),
    (r"\A\s*<(!doctype html|html)", Foreign("an HTML page", _EXPORT)),
    (r"\A\s*<(\?xml|!doctype|!--|[a-z][^<>]*(/>|>\s*<))", Foreign("XML, but no PTTxPlan", _EXPORT)),
    (r"\A\{\\rtf", Foreign("an RTF document", "Save it as plain text, and give that file.", True)),
    (r'\A\s*(\{\s*["}]|\[\s*[\[\]{"]|\[ *\n)', Foreign("a JSON file", _EXPORT)),
    (r"\Aversion https://git-lfs", Foreign("a Git LFS pointer", "Fetch the file itself with git lfs pull.", True)),
    (r"^[ \t]*((pb|pbmaster) *: *[0-9]|(pb|field|region)<[ \t]*$)", Foreign("a FRED input file", _USE_SOURCE)),
    (r"^[ \t]*[bdisu][vc]?:(Ge|Gr|Ma|Ph|Rt|Sc|So|Tf|Ts)/", Foreign("a TOPAS parameter file", _USE_SOURCE)),
    (r"^[ \t]*/(gate|control)/", Foreign("a GATE or Geant4 macro", "Give the plan description that it names.")),
    (r"\A\s*!filetype", Foreign("a TRiP98 data table", "Give the field's .rst file as the plan.")),
    (r"\A(NRRD000|ObjectType *= *Image)", Foreign("an image or dose volume", _EXPORT)),
)
_LINES_SEARCHED = 500


def identify(head: bytes) -> Foreign | None:
    """What a file that starts with `head` is, if it is of a known kind that holds no readable plan."""
    for signature, foreign in _BINARY:
        if re.match(signature, head, re.DOTALL):
            return foreign
    start = "\n".join(text.head_lines(head)[:_LINES_SEARCHED])
    for pattern, foreign in _TEXT:
        if re.search(pattern, start, re.IGNORECASE | re.MULTILINE | re.DOTALL):
            return foreign
    return None

import bz2
import gzip
import io
import lzma
import tarfile
import zipfile
from pathlib import Path

import pytest
from text_plans import CLEAN, parsed

from scanpath_cli import ReadOptions
from scanpath_cli.errors import NotAPlanError
from scanpath_cli.formats import parse_plan


def zipped(*names):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        for name in names:
            archive.writestr(zipfile.ZipInfo(name), CLEAN)
    return stream.getvalue()


WORKBOOK = zipped("[Content_Types].xml", "xl/workbook.xml")
FILES = [
    (WORKBOOK, "workbook", "Save the sheet as CSV"),
    (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(99), ".xls workbook", "Save the sheet as CSV"),
    (b'<?xml version="1.0"?>\n<Workbook xmlns="urn:schemas-microsoft-com:office:spreadsheet"/>', "workbook", "CSV"),
    (zipped("plan.csv"), "zip archive", "Unpack"),
    (gzip.compress(CLEAN.encode(), mtime=0), "gzip", "Unpack"),
    (bz2.compress(CLEAN.encode()), "bzip2", "Unpack"),
    (lzma.compress(CLEAN.encode()), "xz", "Unpack"),
    (tarfile.TarInfo("plan.csv").tobuf(), "tar archive", "Unpack"),
    (b"%PDF-1.7\n1 0 obj\n", "PDF", "DICOM"),
    (b"MATLAB 5.0 MAT-file, Platform: GLNXA64" + bytes(99), "MATLAB", "DICOM"),
    (b'{\n "spots": [{"energy": 100, "x": 1, "y": 2, "weight": 3}]}', "JSON", "CSV"),
    ('[{"x": 1, "y": 2}]'.encode("utf-16"), "JSON", "CSV"),
    (b'<?xml version="1.0"?>\n<Plan x="1" y="2"/>', "XML, but no PTTxPlan", "DICOM"),
    (b"<!DOCTYPE html>\n<html></html>", "HTML", "DICOM"),
    (b"# x y E N\nfield: 1 ; O = [0,0,-50]\npb: 1 1 0 0 0 0 0 1 150 1e6\n", "FRED input", "DICOM plan"),
    (b"# spots\ndv:Tf/Energy/Values = 2 100 90 MeV\n", "TOPAS", "DICOM plan"),
    (b"/gate/source/PBS/setPlan plan.txt\n", "macro", "plan description"),
    (b"version https://git-lfs.github.com/spec/v1\nsize 12\n", "Git LFS", "git lfs pull"),
    (b"Dear colleague,\nthe plan follows.\n", "text with no rows of numbers", "DICOM"),
    (bytes(range(256)), "not a DICOM, ", "Export"),
]


@pytest.mark.parametrize(("data", "kind", "advice"), FILES, ids=[kind for _, kind, _ in FILES])
def test_a_file_that_is_not_read_is_named_with_advice_that_can_work(data, kind, advice):
    with pytest.raises(NotAPlanError) as refusal:
        parse_plan(data, "file", ReadOptions())
    message = str(refusal.value)
    assert kind in message and advice in message and "--columns" not in message


@pytest.mark.parametrize("title", ["Field: 1", "<Patient name>", "[Spots]", "{draft}", "%PDF export", "PK plan"])
def test_a_title_does_not_make_a_spot_list_foreign(title):
    assert len(parsed(f"{title}\n{CLEAN}").layers) == 2


def test_a_workbook_given_as_a_table_is_named_too(cli):
    Path("plan.csv").write_text(CLEAN)
    Path("machine.xlsx").write_bytes(WORKBOOK)
    cli("evaluate", "plan.csv", "--calibration", "machine.xlsx").refused("machine.xlsx", "workbook", "as CSV")

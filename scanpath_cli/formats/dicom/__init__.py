"""DICOM RT Ion Plan. pydicom and NumPy load only once a file is known to be a plan."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from scanpath_cli.errors import PlanError
from scanpath_cli.formats import Parsed
from scanpath_cli.formats.dicom.structure import looks_like_dicom, screen_header
from scanpath_cli.options import ReadOptions

if TYPE_CHECKING:
    from scanpath_cli.plan import Difference, Plan

recognizes = looks_like_dicom


def screen(head: bytes, options: ReadOptions) -> bool:
    return screen_header(head)


def read(data: bytes, options: ReadOptions) -> Parsed:
    from scanpath_cli.formats.dicom.reader import read_ion_plan

    return read_ion_plan(data, options)


def check_label(plan: "Plan", label: str) -> None:
    """Raise PlanError now if `rewrite` would refuse this label. A plan in another format has none, and passes."""
    if plan.identity is None:
        return
    from scanpath_cli.formats.dicom.writer import DicomSource, new_label

    if isinstance(plan.source, DicomSource):
        try:
            new_label(plan.source.file.dataset, label)
        except PlanError as error:
            raise PlanError(f"{plan.name}: {error}") from None


def differences(original: "Plan", reordered: "Plan") -> "Iterator[Difference]":
    from scanpath_cli.formats.dicom.compare import dataset_differences

    return dataset_differences(original, reordered)

"""Reads the depth doses that a centre already has: a CSV table, TRiP98 .ddd files, or a matRad machine."""

from pathlib import Path

from scanpath_cli.formats.depth.csv_table import read_csv_table
from scanpath_cli.formats.depth.data import DepthData, SampledCurve
from scanpath_cli.formats.depth.ddd import read_ddd
from scanpath_cli.formats.depth.matrad import read_machine

__all__ = ["DepthData", "SampledCurve", "read_depth_data"]


def read_depth_data(path: Path) -> DepthData:
    """A folder or a .ddd file is TRiP98's, a .mat file is a matRad or pyRadPlan machine, and any other is CSV.

    Raises OptionError, with the file and the cause, if the data cannot be used.
    """
    suffix = path.suffix.lower()
    if suffix == ".ddd" or path.is_dir():
        return read_ddd(path)
    if suffix == ".mat":
        return read_machine(path)
    return read_csv_table(path)

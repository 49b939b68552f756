"""The benchmarks' input files, by name: samples, synthetic ones that are made on demand, and public ones.

    folder = argument_parser(__doc__).parse_args().plans
    for name, path in find_inputs(["clusters.dcm", "synthetic_lung.csv", "eclipse_full_grid.dcm"], folder).items():
        ...

A public file that is missing is left out, with a line that says where to get it.
"""

from collections.abc import Iterable
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from common import SAMPLES
from synthetic import WRITERS


class Source(NamedTuple):
    home: str  # a GitHub repository, unless it says otherwise
    folder: str
    file: str  # with its folder, where the name alone says too little


_DCPT = "APTG/2022_DCPT_LET"
_MARKERS = "pohl-michel/time-series-forecasting-with-UORO-RTRL-LMS-and-linear-regression"
_PYRADPLAN = "the Python package pyRadPlan 0.5.0"
_TSPLIB = "comopt.ifi.uni-heidelberg.de"
_DCPT_PLANS, _DCPT_RESULTS = "data/resources/plans", "data/sh12a/results"
_ECLIPSE = "RN.1.2.246.352.71.5.37402163639"
PUBLIC = {
    "eclipse_head_phantom.dcm": Source(
        "nbassler/dicomexport", "res/test_studies/DCPT_headphantom", f"{_ECLIPSE}.265919.20240227185649.dcm"
    ),
    "eclipse_narrow_field.dcm": Source("nbassler/dicomfix", "res", "Plan5.5.dcm"),
    "eclipse_full_grid.dcm": Source(_DCPT, f"{_DCPT_PLANS}/plan1_sobp", f"{_ECLIPSE}.178319.20221207095327.dcm"),
    "eclipse_mono_160mev.dcm": Source(_DCPT, f"{_DCPT_PLANS}/plan02_mono", f"{_ECLIPSE}.178320.20221207095327.dcm"),
    "eclipse_sparse_cube.dcm": Source(
        "DataMedSci/pymchelper", "tests/res/dicom", f"{_ECLIPSE}.162240.20220929101251.dcm"
    ),
    "raystation_sparse_sobp.dcm": Source(
        _DCPT, f"{_DCPT_PLANS}/plan07_sobp_5d", "RP1.2.752.243.1.1.20260105183531778.5030.32052.dcm"
    ),
    "raystation_ramp.dcm": Source(_DCPT, f"{_DCPT_PLANS}/plan04_ramp_middle", "ramped_2Gy_ver1_middel.dcm"),
    "marker_regular.csv": Source(_MARKERS, "Original data", "201205181211-LAC-1-N-320-6.csv"),
    "marker_irregular.csv": Source(_MARKERS, "Original data", "201205101534-LAC-1-NO-130-6.csv"),
    "beam_calibration.csv": Source(_DCPT, "data/resources/dcpt_beam_model", "DCPT_beam_model__v2.csv"),
    "depth_dose_full_grid.csv": Source(
        _DCPT, _DCPT_RESULTS, "plan01_field01_geoA_SOBPcent/NB_Z_narrow_dose_water_p2.dat"
    ),
    "depth_dose_mono_160mev.csv": Source(
        _DCPT, _DCPT_RESULTS, "plan02_field01_geoD_mono/NB_Z_narrow_dose_water_p2.dat"
    ),
    "depth_table_proton.csv": Source(_PYRADPLAN, "pyRadPlan/data/machines", "protons_Generic.mat"),
    **{
        f"depth_table_{ion}.csv": Source(_PYRADPLAN, "pyRadPlan/data/machines", f"{ion}_Generic.mat")
        for ion in ("helium", "carbon", "oxygen")
    },
    **{
        f"{name}.tsp": Source(_TSPLIB, "software/TSPLIB95/tsp", f"{name}.tsp.gz")
        for name in ("fl1400", "d2103", "pr2392", "pcb3038")
    },
}

# The plans whose path lengths are compared.
LENGTH_PLANS = (
    "eclipse_head_phantom.dcm",
    "eclipse_narrow_field.dcm",
    "eclipse_full_grid.dcm",
    "eclipse_sparse_cube.dcm",
    "raystation_sparse_sobp.dcm",
    "raystation_ramp.dcm",
    "chondrosarcoma.dcm",
    "synthetic_holes.csv",
)
# The beams that are ordered by dose: a plan, and the beam's index in it.
DOSE_BEAMS = (
    *(("eclipse_head_phantom.dcm", index) for index in range(3)),
    ("eclipse_narrow_field.dcm", 0),
    ("eclipse_full_grid.dcm", 0),
    ("raystation_sparse_sobp.dcm", 0),
    ("eclipse_sparse_cube.dcm", 0),
    ("chondrosarcoma.dcm", 0),
    ("clusters.dcm", 0),
    ("head_and_neck.dcm", 0),
)


@cache
def _scratch() -> TemporaryDirectory:
    """The cache keeps it until the program ends."""
    return TemporaryDirectory()


def scratch_path(name: str) -> Path:
    return Path(_scratch().name, name)


@cache
def find_input(name: str, folder: Path | None = None) -> Path | None:
    """A public file may lie anywhere in `folder`, under this name or its upstream one. No other file is ever None."""
    if name in WRITERS:
        WRITERS[name](scratch_path(name))
        return scratch_path(name)
    if name not in PUBLIC:
        return (SAMPLES / name).resolve(strict=True)
    source = PUBLIC[name]
    for pattern in (name, source.file):
        if folder and (paths := sorted(folder.rglob(pattern))):
            return paths[0]
    print(f"Left out: {name}. Get {source.folder}/{source.file} from {source.home}, into the folder of --plans.")
    return None


def find_inputs(names: Iterable[str], folder: Path | None) -> dict[str, Path]:
    """Those that are there, by name."""
    return {name: path for name in names if (path := find_input(name, folder))}

"""What a short run may not load, and that what is put off still works."""

import subprocess
import sys

import pytest
from builders import ion_plan, save

POSTPONING = "from scanpath_cli.commands.postponed import postpone_imports; postpone_imports()\n"
NEVER = ("PIL", "distributed", "jinja2", "matplotlib", "reportlab", "rich", "scipy", "ssl", "urllib.request")
NOT_FOR_ONE_SMALL_PLAN = (
    "importlib.metadata", "multiprocessing", "numpy._typing", "numpy.random", "pydicom.data",
    "pydicom.pixels.decoders", "scanpath_cli.batch", "scanpath_cli.evaluation.beam_run",
    "scanpath_cli.formats.csv", "scanpath_cli.objectives.interplay",
)  # fmt: skip


def output_of(script):
    return subprocess.check_output([sys.executable, "-c", script], text=True).split()


def loaded_by(*arguments):
    script = (
        "import atexit, sys; atexit.register(lambda: print(*sys.modules))\n"
        "from scanpath_cli.commands.main import main\n"
        f"sys.argv[1:] = {list(map(str, arguments))}; main()"
    )
    return set(output_of(script))


def test_a_plain_run_loads_only_what_it_uses():
    loaded = loaded_by("optimize", save(ion_plan()), "--machine", "hitachi")
    assert {"pydicom.filereader", "scanpath_cli.evaluation.judge"} <= loaded
    assert not loaded & {*NEVER, *NOT_FOR_ONE_SMALL_PLAN}


def test_info_loads_no_search_and_no_dose():
    loaded = loaded_by("info", save(ion_plan()))
    assert "pydicom" in loaded
    assert not loaded & {*NEVER, *NOT_FOR_ONE_SMALL_PLAN, "scanpath_cli._sa_core", "scanpath_cli.delivery"}


def test_help_loads_no_heavy_library():
    assert not loaded_by("--help") & {*NEVER, "numpy", "pydicom"}


def test_what_is_postponed_works_on_first_use():
    script = (
        "import sys, pydicom\n"
        "print('PIL' in sys.modules)\n"
        "print(pydicom.__version__, *pydicom.__version_info__)\n"
        "print(pydicom.datadict.private_dictionary_VR(0x00091001, 'GEMS_IDEN_01'))\n"
        "from pydicom.data import get_testdata_file\n"
        "print(pydicom.dcmread(get_testdata_file('CT_small.dcm', download=False)).pixel_array.sum())\n"
        "from pydicom.pixels.decoders import RLELosslessDecoder\n"
        "from pydicom.pixels import pack_bits\n"
        "print(RLELosslessDecoder.is_available, pack_bits.__module__)\n"
    )
    assert output_of(POSTPONING + script) == ["False", *output_of(script)[1:]]


@pytest.mark.parametrize(
    "use",
    [
        "print(np.linalg.solve([[2.0]], [6.0])[0])",
        "print(np.polyfit([0, 1], [0, 3], 1)[0])",
        "from numpy.linalg import *; print(norm([3.0]))",
        "import numpy.ma, scipy.linalg; print(scipy.linalg.norm([3.0]))",
    ],
)
def test_linear_algebra_loads_however_it_is_reached(use):
    (printed,) = output_of(f"{POSTPONING}import numpy as np\n{use}")
    assert float(printed) == pytest.approx(3)

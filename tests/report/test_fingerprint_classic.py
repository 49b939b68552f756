"""Each parameter of the paper's method decides the plan, so a batch issues it again for another value."""

import pytest

from scanpath_cli import ClassicOptions, Options, ReadOptions
from scanpath_cli.report.documents import options_entry
from scanpath_cli.report.documents.fingerprint import fingerprint

CHOSEN = {
    "start": "zigzag",
    "temperature_mm": 2.0,
    "cooling": 0.5,
    "moves_per_spot": 7,
    "segment_fraction": 0.5,
    "segment_size": 9,
    "patience": 2,
    "max_steps": 3,
}


@pytest.mark.parametrize("name", CHOSEN)
def test_each_parameter_is_a_choice(name):
    options = Options(method="classic", classic=ClassicOptions(**{name: CHOSEN[name]}))
    choices = fingerprint(options_entry(options, ReadOptions()), "dicom")["choices"]
    assert choices == {"method": "classic", name: CHOSEN[name]}

import numpy as np
import pytest

from scanpath_cli import OptionError
from scanpath_cli.delivery.depth import DepthCurve, Divergence

DEPTH_MM = np.arange(0.0, 301)
FLAT = DepthCurve(DEPTH_MM, DEPTH_MM, np.zeros(301))


@pytest.mark.parametrize("shifter_mm", [0.0, 40.0])
def test_dose_follows_the_inverse_square_about_the_isocentre(shifter_mm):
    curve = Divergence((2000, 2500), 100.5).applied(FLAT, shifter_mm)
    slabs_mev, _ = curve.in_slabs(np.arange(0.0, 202) + shifter_mm)
    assert slabs_mev[[0, 100, 200]] == pytest.approx([2000 / 1900 * 2500 / 2400, 1, 2000 / 2100 * 2500 / 2600])


@pytest.mark.parametrize(
    ("stated_mm", "peaks_mm", "used_mm"),
    [(76.3, [50, 150], 76.3), (0.0, [50, 150], 0), (None, [150, 140, 50], 100), (None, [170, 170], 20)],
)
def test_an_unstated_isocentre_is_put_in_the_target_and_named_as_assumed(stated_mm, peaks_mm, used_mm):
    divergence = Divergence.of((2000, 2500), stated_mm, peaks_mm)
    assert divergence.isocentre_depth_mm == used_mm
    assert f"{used_mm:g} mm deep" in divergence.description
    assert ("assumed" in divergence.description) == (stated_mm is None)


def test_a_source_next_to_the_water_is_refused():
    with pytest.raises(OptionError, match="VirtualSourceAxisDistances"):
        Divergence.of((2, 2.5), None, [50, 150])

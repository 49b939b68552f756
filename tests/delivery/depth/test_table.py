from pathlib import Path

import numpy as np
import pytest
from depth_tables import write_depth_table

from scanpath_cli import OptionError
from scanpath_cli.delivery.depth import DepthTable, builtin_curve, range_mm
from scanpath_cli.particles import CARBON, PROTON


@pytest.mark.parametrize(("particle", "energies_mev"), [(PROTON, [120, 100]), (CARBON, [200, 220])])
def test_a_table_is_interpolated_between_energies(particle, energies_mev):
    table, middle_mev = DepthTable.read(write_depth_table("t.csv", energies_mev, particle)), np.mean(energies_mev)
    found, expected = table.curve(middle_mev), builtin_curve(particle, middle_mev)
    edges_mm = np.arange(0, 1.1 * range_mm(particle, middle_mev), 2.0)
    for own, built_in in zip(found.in_slabs(edges_mm), expected.in_slabs(edges_mm), strict=True):
        assert np.abs(own - built_in).max() < 0.05 * built_in.max()
    assert (table.particle, found.peak_mm) == (particle, pytest.approx(expected.peak_mm, abs=0.5))


def test_an_energy_outside_the_table_is_refused_but_not_for_its_rounding():
    table = DepthTable.read(write_depth_table("t.csv", [100, 120]))
    assert table.curve(120.005).peak_mm == table.curve(120).peak_mm
    with pytest.raises(OptionError, match="covers 100 to 120"):
        table.curve(121)


def test_a_flat_table_gives_its_dose_down_to_its_last_depth():
    rows = [f"{mev},{mm},{dose},0" for mev in (240, 250) for mm, dose in ((0, 4), (2, 4.001), (200, 4))]
    Path("flat.csv").write_text("\n".join(["energy_mev,depth_mm,dose_mev_cm2_per_g,sigma_mm", *rows]))
    curve = DepthTable.read(Path("flat.csv")).curve(245)
    assert curve.in_slabs(np.array([0.0, 10, 200, 300]))[0] == pytest.approx([4, 76, 0], rel=1e-3)
    assert curve.reach_mm == pytest.approx(200, abs=0.2)


def test_a_table_with_no_widths_gets_its_particles_scatter_and_says_so():
    Path("c.ddd").write_text("!projectile 12C\n!energy 200\n!ddd\n0 160\n8.7 750\n9 40\n")
    table = DepthTable.read(Path("c.ddd"))
    assert table.curve(200).widest_scatter_mm == pytest.approx(0.023 * 87 / 12**0.5)
    assert table.notes == ("Where c.ddd has no lateral widths, the built-in scatter is used.",)


def test_what_lies_above_the_surface_is_cut_off():
    Path("c.ddd").write_text("!energy 200\n!ddd\n-1 10\n1 30\n2 0\n")
    assert DepthTable.read(Path("c.ddd")).curve(200).deposited_mev[-1] == pytest.approx(25 + 15)

"""A depth table's range and integral are held to its energy."""

from pathlib import Path

import numpy as np
import pytest
from builders import SHARED, needs_shared
from depth_tables import sampled

from scanpath_cli.delivery.depth import DepthTable
from scanpath_cli.particles import CARBON, HELIUM, OXYGEN, PROTON, Particle

PLAN = "energy_mev,x_mm,y_mm,particles\n" + "".join(f"145,{x},0,5e7\n" for x in (0, 18, 6, 12))


def write_ddd(energy_mev, depth_mm, dose):
    Path("ddd").mkdir(exist_ok=True)
    rows = "".join(f"{depth / 10} {value}\n" for depth, value in zip(depth_mm, dose, strict=True))
    Path(f"ddd/{energy_mev}.ddd").write_text(f"!projectile\n!energy {energy_mev}\n!ddd\n{rows}")


def table(particle=PROTON, energies_mev=(140, 150), depths=1.0, doses=1.0):
    """The built-in curves, with their depths and doses multiplied."""
    for energy_mev in energies_mev:
        depth_mm, dose, _ = sampled(particle, energy_mev)
        write_ddd(energy_mev, depths * depth_mm, doses * dose)
    return DepthTable.read(Path("ddd"))


@pytest.mark.parametrize(
    ("particle", "energies_mev"),
    [(PROTON, (20, 70, 350)), (HELIUM, (50, 300)), (CARBON, (50, 500)), (OXYGEN, (50, 550))],
)
def test_sound_curves_fit(particle, energies_mev):
    assert table(particle, energies_mev).misfit(particle, energies_mev) is None


@needs_shared
@pytest.mark.parametrize("particle", [PROTON, HELIUM, CARBON, OXYGEN])
def test_the_reference_tables_fit_at_every_energy(particle):
    reference = DepthTable.read(SHARED / f"reference/depth_table_{particle}.csv")
    assert reference.misfit(particle, reference.energies_mev) is None


@pytest.mark.parametrize(
    ("particle", "scales", "words"),
    [
        (PROTON, {"doses": 1 / 78.5}, "a mean over an area of about 74 cm2"),
        (PROTON, {"doses": 0.1}, "in MeV/mm"),
        (PROTON, {"doses": 10}, "headed MeV/mm"),
        (PROTON, {"doses": 1e-3}, "in GeV cm2/g"),
        (PROTON, {"doses": 1.602e-10}, "in Gy cm2"),
        (PROTON, {"doses": 1.602e-2}, "in Gy mm2 for 1e6 particles"),
        (PROTON, {"doses": 0.5}, "one particle loses 150 MeV. Give them in MeV cm2/g"),
        (PROTON, {"doses": 1.4}, "one particle loses 150 MeV. Give them in MeV cm2/g"),
        (CARBON, {"doses": 1 / 12}, "for one nucleon"),
        (PROTON, {"depths": 10}, "seem to be in mm"),
        (PROTON, {"depths": 10, "doses": 0.1}, "seem to be in mm"),
        (CARBON, {"depths": 0.1}, "seem to be in cm"),
        (PROTON, {"depths": 1.2}, "Check the unit of its depths"),
        (PROTON, {"depths": 0.7}, "Check the unit of its depths"),
    ],
)
def test_a_wrong_scale_is_named_with_its_likely_cause(particle, scales, words):
    assert words in table(particle, **scales).misfit(particle, [145])


def test_doses_relative_to_the_peak_are_named():
    depth_mm, dose, _ = sampled(PROTON, 150)
    write_ddd(150, depth_mm, 100 * dose / dose.max())
    assert "relative to their peak" in DepthTable.read(Path("ddd")).misfit(PROTON, [150])


def test_a_curve_that_stops_before_its_peak_is_named():
    depth_mm, dose, _ = sampled(PROTON, 150)
    write_ddd(150, depth_mm[:200], dose[:200])
    assert "cut short" in DepthTable.read(Path("ddd")).misfit(PROTON, [150])


def test_a_flat_table_for_a_beam_that_shoots_through_is_held_to_the_stopping_power():
    write_ddd(240, [0, 5, 10], [4, 4, 4.001])
    write_ddd(250, [0, 5, 10], [0.4, 0.4, 0.4001])
    flat = DepthTable.read(Path("ddd"))
    assert flat.misfit(PROTON, [240]) is None
    assert "MeV/mm" in flat.misfit(PROTON, [250])


def test_any_ion_of_known_charge_and_mass_is_checked():
    carbon = table(CARBON)
    assert "range for carbon" in carbon.misfit(Particle.of(10, 20), [145])
    assert carbon.misfit(Particle.of(6, 13), [145]) is None
    assert carbon.misfit(Particle.of(None, None), [145]) is None


def test_only_the_curves_that_are_used_count():
    table(energies_mev=[100, 160], doses=0.1)
    mixed = table()
    assert mixed.misfit(PROTON, [140, 145, 150]) is None
    assert "for 100 MeV" in mixed.misfit(PROTON, [139]) and "for 160 MeV" in mixed.misfit(PROTON, np.array([151]))


@pytest.mark.parametrize("command", ["optimize", "evaluate"])
@pytest.mark.parametrize(("scales", "words"), [({"doses": 1 / 78.5}, "cylinder"), ({"depths": 10}, "in mm")])
def test_the_warning_reaches_the_terminal_and_the_json(cli, command, scales, words):
    Path("plan.csv").write_text(PLAN)
    table(**scales)
    run = cli(command, "plan.csv", "--depth-table", "ddd", "--machine", "cnao", "--json")
    (warning,) = [warning for warning in run.json["warnings"] if "ddd does not fit proton" in warning]
    assert words in warning and "does not fit" in run.err


def test_a_sound_table_gets_no_warning(cli):
    Path("plan.csv").write_text(PLAN)
    table()
    assert "does not fit" not in cli("evaluate", "plan.csv", "--depth-table", "ddd").err

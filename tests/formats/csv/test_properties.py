"""Spot sizes, particles and devices in spot lists, with and without a header."""

from pathlib import Path

import pytest
from text_plans import GIVEN, HEADER, facts, gigaprotons, parsed, sobp

from scanpath_cli import PlanError
from scanpath_cli.plan import Direction

FIVE_COLUMNS = "".join(f"0.150000  {x}.00  -2.00  1.00  {x + 1}.0000e+07\n" for x in GIVEN)


def one_spot(headings, cells):
    return parsed(f"{HEADER},{headings}\n100,0,0,1,{cells}\n")


def test_a_sobp_dat_gives_spot_sizes_and_particle_numbers():
    (beam,) = parsed(sobp(GIVEN)).beams
    (layer,) = beam.layers
    assert (beam.unit, beam.meterset_per_weight, layer.weights.tolist()) == ("NP", 1, [1e7, 7e7, 3e7, 5e7])
    assert (layer.energy_mev, layer.energy_spread_mev, layer.spot_fwhm_mm) == (150, 0.8, (7, 9))
    assert layer.xy_mm[:, 0].tolist() == GIVEN


@pytest.mark.parametrize(
    "header",
    [
        "# E [GeV or GeV/n], dE [GeV], X [cm], Y [cm], FWHMx [cm], FWHMy [cm], Weight [particles]",
        "# E [GeV or GeV/n] dE [GeV] X [cm] Y [cm] FWHMx [cm] FWHMy [cm] Weight [particles]",
        "* made for a test\n* ENERGY(GEV) DE(GEV) X(CM) Y(CM) FWHM_X(CM) FWHM_Y(CM) WEIGHT\n* ---",
    ],
)
def test_its_header_may_be_written_in_other_ways(header):
    assert facts(parsed(sobp(GIVEN, header))) == facts(parsed(sobp(GIVEN)))


@pytest.mark.parametrize(
    ("names", "cells", "fwhm_mm"),
    [
        ("X [cm], Y [cm], FWHMxy [cm]", "{x} -0.2 0.8", (8, 8)),
        ("dE [GeV or GeV/n], X [cm], Y [cm], FWHMx [cm], FWHMy [cm]", "0.0008 {x} -0.2 0.7 0.9", (7, 9)),
        (
            "dE [GeV or GeV/n], X [cm], Y [cm], FWHMx [cm], FWHMy [cm], SigXpr [mrad], SigYpr [mrad], CorX, CorY",
            "0.0008 {x} -0.2 0.7 0.9 3.5 2.5 -0.1 0.8",
            (7, 9),
        ),
    ],
)
def test_dicomexports_lists_keep_their_particle_numbers_and_sizes(names, cells, fwhm_mm):
    text = (
        f"# FieldName: Left\n# Spots: 4\n#\n#   E [GeV or GeV/n], {names}, Weight [primary particle count]\n"
        "#   SigXpr, SigYpr : divergence (x', y') in mrad\n#   CorX, CorY     : rho(x,x') and rho(y,y')\n"
    ) + "".join(f"0.15 {cells.format(x=x / 10)} 2e+08\n" for x in GIVEN)
    plan = parsed(text)
    (beam,) = plan.beams
    assert (beam.name, beam.unit, beam.meterset_per_weight, plan.warnings) == ("Left", "NP", 1, ())
    assert (beam.layers[0].xy_mm[:, 0].tolist(), beam.layers[0].spot_fwhm_mm) == (GIVEN, fwhm_mm)
    assert "states 5 rows, but 4 follow" in parsed(text.replace("Spots: 4", "Spots: 5")).warnings[0]


def test_small_weights_in_a_sobp_dat_are_not_taken_for_particles():
    plan = parsed(sobp(GIVEN).replace("e7", ""))
    assert plan.beams[0].unit is None and "relative" in plan.warnings[0]


def test_a_gigaproton_list_gives_protons_and_its_direction():
    (beam,) = parsed(gigaprotons(GIVEN)).beams
    assert (beam.particle, beam.unit, beam.meterset_per_weight) == ("proton", "NP", 1e9)
    assert beam.layers[0].direction == Direction(90, 10)


@pytest.mark.parametrize(("old", "new"), [("rows_total 4", "rows_total 5"), ("_total 0.16", "_total 0.2")])
def test_its_totals_are_checked(old, new):
    (warning,) = parsed(gigaprotons(GIVEN).replace(old, new)).warnings
    assert "_total states" in warning


def test_columns_that_do_not_fit_get_warnings(cli):
    Path("sobp.dat").write_text(FIVE_COLUMNS)
    warnings = cli("optimize", "sobp.dat", "--columns", "energy_mev,x_mm,y_mm,weight").err
    assert "5 columns, but --columns names only 4" in warnings and "0.15 MeV is too low" in warnings


def test_an_energy_that_is_not_per_nucleon_gets_a_warning():
    assert "per nucleon" in parsed(f"{HEADER}\n3360,0,0,1\n").warnings[0]


@pytest.mark.parametrize(
    ("heading", "unit", "scale"),
    [("Weight", None, None), ("MU", "MU", 1), ("Weight (ions)", "NP", 1), ("NP (10^6)", "NP", 1e6), ("Gp", "NP", 1e9),
     ("Weight [a.u.]", None, None), ("Weight (%)", None, None), ("Weight [monitor units]", "MU", 1),
     ("Weight (MU/fx)", "MU", 1), ("Weight [number of primaries]", "NP", 1), ("Particle count", "NP", 1),
     ("Weight [10^6 protons per spot]", "NP", 1e6)],
)  # fmt: skip
def test_the_weight_heading_gives_the_unit(heading, unit, scale):
    plan = parsed(f"energy_mev,x_mm,y_mm,{heading}\n100,0,0,1\n")
    assert (plan.beams[0].unit, plan.beams[0].meterset_per_weight, plan.warnings) == (unit, scale, ())


@pytest.mark.parametrize("heading", ["Weight [nC]", "Weight (protons/MU)", "Particles (1/cm2)"])
def test_a_unit_of_the_weights_that_is_not_understood_is_said(heading):
    plan = parsed(f"energy_mev,x_mm,y_mm,{heading}\n100,0,0,1\n")
    (warning,) = plan.warnings
    assert f'unit of "{heading}" is not understood' in warning
    assert (plan.beams[0].unit, plan.beams[0].particle) == (None, None)


@pytest.mark.parametrize(
    ("headings", "cells", "fwhm_mm"),
    [("FWHM [cm]", "0.8", (8, 8)), ("sigma_x_mm,sigma_y_mm", "1,2", (2.3548, 4.7096)), ("Spot size", "6", (6, 6))],
)
def test_spot_sizes_become_a_fwhm_in_mm(headings, cells, fwhm_mm):
    assert one_spot(headings, cells).layers[0].spot_fwhm_mm == pytest.approx(fwhm_mm, rel=1e-4)


@pytest.mark.parametrize(
    ("headings", "cells", "thickness_mm"),
    [("Range shifter (cm)", "4", 40), ("RS", "RS5", None), ("RS", "none", 0), ("RS,RS WET", "OUT,40", 0),
     ("RS,RS WET", "IN,40", 40), ("range_shifter_mm", "nan", None), ("range_shifter_mm", "", 0)],
)  # fmt: skip
def test_a_range_shifter_is_out_or_in_with_or_without_a_thickness(headings, cells, thickness_mm):
    assert one_spot(headings, cells).layers[0].range_shifter_mm == thickness_mm


def test_a_device_is_listed_only_where_it_is_in_the_beam():
    assert one_spot("Aperture,Compensator", "A12,none").beams[0].devices == ('the device in "Aperture"',)


def test_particles_belong_to_the_beam_unless_it_mixes_them():
    assert one_spot("Particle", "12C").beams[0].particle == "carbon"
    (beam,) = parsed(f"{HEADER},ion\n100,0,0,1,p\n100,1,0,1,He\n").beams
    assert (beam.particle, [layer.particle for layer in beam.layers]) == (None, ["proton", "helium"])


@pytest.mark.parametrize(
    ("heading", "cell"), [("fwhm_mm", "wide"), ("FWHM (inch)", "1"), ("fwhm_mm", "-3"), ("Particle", "muon")]
)
def test_a_further_column_that_is_not_understood_is_named_and_stops_nothing(heading, cell):
    plan = one_spot(heading, cell)
    assert heading in plan.warnings[0] and "not used" in plan.warnings[0]
    assert (plan.layers[0].spot_fwhm_mm, plan.beams[0].particle) == (None, None)


def test_a_row_may_end_before_its_further_columns():
    assert len(parsed(f"{HEADER},fwhm_mm,snout\n100,0,0,1\n").layers) == 1


def test_a_file_that_stops_inside_its_last_row_is_refused():
    with pytest.raises(PlanError, match="line 3: the last row ends early"):
        parsed(f"{HEADER},gantry_deg\n100,0,0,1.25,90\n100,5,0,1.2")


def test_a_distance_from_the_isocentre_is_no_part_of_the_direction():
    assert one_spot("IsocenterToRangeShifterDistance", "300").layers[0].direction == Direction()

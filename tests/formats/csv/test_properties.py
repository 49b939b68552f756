"""Spot sizes, particles and devices in spot lists, with and without a header."""

import re
from pathlib import Path

import pytest
from text_plans import GIVEN, HEADER, facts, gigaprotons, parsed, sobp

from scanpath_cli import PlanError
from scanpath_cli.plan import Direction

FIVE_COLUMNS = "".join(f"0.150000  {x}.00  -2.00  1.00  {x + 1}.0000e+07\n" for x in GIVEN)


def one_spot(headings, cells):
    return parsed(f"{HEADER},{headings}\n100,0,0,1,{cells}\n")


def advised_columns(text):
    with pytest.raises(PlanError) as refusal:
        parsed(text)
    return re.search(r"--columns (\S+)$", str(refusal.value))[1]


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


@pytest.mark.parametrize("text", [FIVE_COLUMNS, sobp(GIVEN, header="")], ids=["five", "seven"])
def test_the_advice_for_a_sobp_dat_with_no_header_reads_it_rightly(text):
    plan = parsed(text, columns=advised_columns(text))
    (layer,) = plan.layers
    assert (layer.energy_mev, layer.weights[1], plan.beams[0].unit, plan.warnings) == (150, 7e7, "NP", ())
    assert layer.spot_fwhm_mm in ((10, 10), (7, 9))


@pytest.mark.parametrize("row", ["1 2 3", "150;1,5;2,5;3", "Left,150,1,2,0,0,3"])
def test_the_advice_for_any_other_list_has_a_name_for_each_column(row):
    assert parsed(row, columns=advised_columns(row)).layers[0].weights.tolist() == [3]


def test_columns_that_do_not_fit_get_warnings(cli):
    Path("sobp.dat").write_text(FIVE_COLUMNS)
    warnings = cli("optimize", "sobp.dat", "--columns", "energy_mev,x_mm,y_mm,weight").err
    assert "5 columns, but --columns names only 4" in warnings and "0.15 MeV is too low" in warnings


def test_an_energy_that_is_not_per_nucleon_gets_a_warning():
    assert "per nucleon" in parsed(f"{HEADER}\n3360,0,0,1\n").warnings[0]


@pytest.mark.parametrize(
    ("heading", "unit", "scale"),
    [("Weight", None, None), ("MU", "MU", 1), ("Weight (ions)", "NP", 1), ("NP (10^6)", "NP", 1e6), ("Gp", "NP", 1e9)],
)
def test_the_weight_heading_gives_the_unit(heading, unit, scale):
    (beam,) = parsed(f"energy_mev,x_mm,y_mm,{heading}\n100,0,0,1\n").beams
    assert (beam.unit, beam.meterset_per_weight) == (unit, scale)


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

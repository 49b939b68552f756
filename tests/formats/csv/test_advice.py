"""Advice on --columns reads the file rightly, or is not given."""

import re

import numpy as np
import pytest
from text_plans import parsed

from scanpath_cli import OptionError, PlanError

XY_MM = [[-5, 10], [5, 0], [0, 5], [10, 10]]
PYMCHELPER_HEADER = "*ENERGY(GEV) X(CM)   Y(CM)    FWHMx(cm) FWHMy(cm) WEIGHT\n"
RACEHORSE = "* ----- RACEHORSE Spot List -----\n\n#HEADER\nNAME, a\nDATE, 01-01-2020\n\n#VALUES\n"


def rows(layout, xy_mm=XY_MM):
    """Two layers. In `layout`, x and y are in cm, and X and Y in mm."""
    return "".join(
        layout.format(i=index, gev=mev / 1000, mev=mev, x=x / 10, y=y / 10, X=x, Y=y, n=(index + 1) * 1e7) + "\n"
        for mev in (150, 140)
        for index, (x, y) in enumerate(xy_mm)
    )


def refusal(text):
    with pytest.raises(PlanError) as raised:
        parsed(text)
    return str(raised.value)


def advised(text):
    option = re.search(r"--columns (\S+)", refusal(text))
    return option[1] if option else None


@pytest.mark.parametrize(
    ("layout", "fwhm_mm", "spread_mev"),
    [
        ("{gev} {x} {y} 0.8 {n}", (8, 8), None),
        ("{gev} 0.8 {x} {y} {n}", (8, 8), None),
        ("{gev} {x} {y} 0.9 0.7 {n}", (9, 7), None),
        ("{gev} 0.0007 {x} {y} 0.9 0.7 {n}", (9, 7), 0.7),
        ("{gev} 0 {x} {y} 0.9 0.7 3.5 2.5 {n}", (9, 7), None),
        ("{gev},0.0007,{x},{y},0.9,0.7,3.5,2.5,-0.1,0.8,{n}", (9, 7), 0.7),
    ],
)
@pytest.mark.parametrize("xy_mm", [XY_MM, [[0, 0]], [[5, -2], [10, -2]]], ids=["field", "one spot", "one row"])
def test_the_advice_for_a_sobp_dat_reads_it_rightly(layout, fwhm_mm, spread_mev, xy_mm):
    text = rows(layout, xy_mm)
    plan = parsed(text, columns=advised(text))
    layer = plan.layers[0]
    assert (layer.energy_mev, layer.xy_mm.tolist(), layer.weights[0]) == (150, xy_mm, 1e7)
    assert (layer.spot_fwhm_mm, layer.energy_spread_mev) == (fwhm_mm, spread_mev)
    assert (plan.beams[0].unit, plan.warnings) == ("NP", ())


def test_small_weights_are_not_advised_as_particles():
    assert advised(rows("{gev} {x} {y} 0.8 0.25")).endswith(",weight")


@pytest.mark.parametrize(
    "text",
    [
        rows("{mev},{x},{y},12.5"),
        rows("{mev},{X},{Y},12.5"),
        rows("{X} {Y} 3"),
        rows("Left,{mev},{X},{Y},0,0,3"),
        rows("{i} {mev} {X} {Y} {n}"),
        rows("{gev} {X} {Y} 8 {n}"),
        rows("{gev} {i} {x} {y} {n}"),
        rows("{gev} {i} {x} {y} {n}", [[5, 5], [10, 10], [15, 5]]),
        rows("{gev} 0.0007 {x} 0.5 {n}"),
        rows("{gev} {x} {y} {n} 0.8"),
        rows("{gev} {x} {y} 0.8 -1"),
        rows("{gev} 0.0007 {x} {y} 0.8 {n}"),
        rows("{gev} 0.0007 {x} {y} 0.9 0.7 2e8 3.5 2.5 -0.1 0.8"),
        rows("{gev} 0.8 {x} 0.5 {n}"),
        rows("{gev} {x} {y} 0.8 {n}") + "0.13 0 0 1e7\n",
        "Index;Position x;Position y;Dose\n" + rows("{i};{X};{Y};3"),
        "x_cm,y_cm,Strahl,mu\n" + rows("{x},{y},{mev},3"),
        "E(GeV) X(mm) Y(mm) FWHMx(mm) FWHMy(mm) NP\n" + rows("{gev} {X} {Y} 3 {n}"),
    ],
    ids=lambda text: text.partition("\n")[0],
)
def test_where_the_numbers_leave_a_doubt_no_option_is_spelt_out(text):
    assert advised(text) is None
    assert "--columns" in refusal(text) and "x_mm or x_cm" in refusal(text)


def test_no_order_of_a_sobp_dats_columns_gets_advice_that_misplaces_a_spot():
    """But for x and y changing places, which no number shows."""
    generator = np.random.default_rng(0)
    cells = ["{gev}", "{x}", "{y}", "{n}", "0.9", "0.7", "0.0007"]
    advised_count = 0
    for _ in range(300):
        layout = " ".join(["{gev}", *generator.permutation(cells[1 : generator.integers(5, 8)])])
        if columns := advised(rows(layout)):
            layer = parsed(rows(layout), columns=columns).layers[0]
            assert XY_MM in (layer.xy_mm.tolist(), layer.xy_mm[:, ::-1].tolist()) and layer.weights[0] == 1e7, layout
            advised_count += 1
    assert advised_count > 10


def test_a_racehorse_list_is_advised_without_its_index():
    spots = "".join(f"{index:2},{x:8.2f},{y:8.2f},   10.00\n" for index, (x, y) in enumerate(XY_MM))
    text = f"{RACEHORSE}Index;Position x;Position y;Dose\n{spots}"
    plan = parsed(text, columns=advised(text))
    assert (plan.layers[0].xy_mm.tolist(), plan.layers[0].energy_mev, plan.beams[0].unit) == (XY_MM, None, "MU")


@pytest.mark.parametrize("header", [PYMCHELPER_HEADER, "# " + ", ".join(PYMCHELPER_HEADER[1:].split()) + "\n"])
def test_six_names_over_five_columns_are_counted_and_the_five_named(header):
    text = header + rows("{gev} {x} {y} 0.8 {n}")
    assert "6 names over 5 columns" in refusal(text) and "comma" not in refusal(text)
    assert parsed(text, columns=advised(text)).layers[0].xy_mm.tolist() == XY_MM


def test_one_short_row_is_not_blamed_on_the_header():
    message = refusal(PYMCHELPER_HEADER + "0.15 0 0 0.8 1e7\n" + rows("{gev} {x} {y} 0.9 0.7 {n}"))
    assert message == "plan: line 2: 5 cells, where 6 are expected. Correct that row."


def test_decimal_commas_are_named_only_where_they_could_be_the_cause():
    assert "decimal commas" in refusal("energy_mev,x_mm,y_mm,weight\n" + rows("{mev},{X},{Y},1,5"))


@pytest.mark.parametrize("columns", ["energy,x,z", "energy,x,x"])
def test_a_mistyped_option_gets_no_example_that_could_be_pasted(columns):
    with pytest.raises(OptionError, match="x_mm or x_cm"):
        parsed(rows("{mev},{x},{y},3"), columns=columns)

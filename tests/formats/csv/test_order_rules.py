"""What ends a CSV's layer, and which unknown columns get a warning."""

from pathlib import Path

import pytest
from builders import scattered
from text_plans import HEADER, parsed, reasons

from scanpath_cli.plan import Direction

XY = scattered(12).tolist()


def with_column(heading, cells):
    rows = [f"100,{x},{y},1,{cell}" for (x, y), cell in zip(XY, cells, strict=True)]
    return "\n".join([f"{HEADER},{heading}", *rows]) + "\n"


def two_blocks(heading, first=0, second=90):
    return with_column(heading, [first] * 6 + [second] * 6)


SETTINGS = [
    "Gantry", "gantry_angle", "GantryAngle (deg)", "Couch", "table_angle", "TABLEANGLE", "PatientSupportAngle",
    "Couch rotation [°]", "PSA", "Tischwinkel", "isocenter_x", "Isocentre Z (mm)", "iso_y", "ISO X",
    "TableTopPitchAngle", "couch_vrt", "roll", "Snout position", "air_gap", "RangeShifter", "range_shifter_wet_mm",
    "RS", "RS ID", "IsocenterToRangeShifterDistance", "ripple filter", "RiFi", "Aperture", "MLC", "Block", "bolus",
    "compensator", "RangeModulator", "degrader", "spot_tune_id", "focus", "FWHM (mm)", "sigma_x_mm", "Pass", "fraction",
]  # fmt: skip


@pytest.mark.parametrize("heading", SETTINGS)
def test_a_change_of_any_setting_ends_a_layer(heading):
    assert [len(layer) for layer in parsed(two_blocks(heading, 1, 2)).layers] == [6, 6]


@pytest.mark.parametrize("heading", ["acceptable", "controller", "rsd", "isodose", "angle_x", "note"])
def test_a_word_that_only_resembles_a_setting_does_not(heading):
    assert len(parsed(two_blocks(heading)).layers) == 1


def test_two_couch_angles_are_two_layers_that_each_get_shorter(cli):
    Path("plan.csv").write_text(two_blocks("table_angle"))
    assert cli("optimize", "plan.csv").status == 0
    lines = Path("plan.optimized.csv").read_text().splitlines()
    assert lines != two_blocks("table_angle").splitlines()
    assert [line.rpartition(",")[2] for line in lines[1:]] == ["0"] * 6 + ["90"] * 6


def test_one_value_spelt_two_ways_is_no_change():
    assert len(parsed(two_blocks("gantry", "90", "9.0e1")).layers) == 1
    assert len(parsed(two_blocks("range shifter", "in", "IN")).layers) == 1


def test_the_direction_is_read_and_an_empty_cell_means_as_before():
    layers = parsed(two_blocks("gantry (rad),couch,iso_x [cm]", "0,-90,1", ",,2")).layers
    assert [layer.direction for layer in layers] == [
        Direction(0, 270, (("isocentre_x_mm", x),)) for x in ("10.0", "20.0")
    ]


@pytest.mark.parametrize("cells", [range(12), [0, 1] * 6], ids=["arc", "alternating"])
def test_a_setting_that_changes_with_each_spot_parts_them_all_and_is_named(cells):
    plan = parsed(with_column("gantry", cells))
    assert len(plan.layers) == 12 and '"gantry" changes every few spots' in plan.warnings[0]


def test_a_size_for_each_spot_moves_with_it(cli):
    text = with_column("fwhm_mm", range(1, 13))
    plan = parsed(text)
    assert plan.layers[0].spot_fwhm_mm == pytest.approx((6.5, 6.5)) and "mean" in plan.warnings[0]
    Path("plan.csv").write_text(text)
    assert cli("optimize", "plan.csv").status == 0


@pytest.mark.parametrize(
    ("cells", "words"),
    [
        (range(1, 13), "run in the given order"),
        ([f"{12 - count}.5" for count in range(12)], "run in the given order"),
        ([f"10:59:{second}" for second in range(5, 17)], "run in the given order"),
        (["inhale"] * 6 + ["exhale"] * 6, "change in blocks"),
        ([1] * 4 + [2] * 4 + [1] * 4, "change in blocks"),
    ],
)
def test_an_unknown_column_that_seems_to_carry_order_is_named(cells, words):
    plan = parsed(with_column("Mystery", cells))
    (warning,) = plan.warnings
    assert '"Mystery"' in warning and words in warning and len(plan.layers) == 1


@pytest.mark.parametrize("cells", [[7] * 12, [3, 1, 4, 1, 5, 9, 2, 6, 5, 3, 5, 8], "abbabaabbaab"])
def test_one_that_does_not_gets_no_warning(cells):
    assert parsed(with_column("Mystery", cells)).warnings == ()


def test_running_columns_move_with_their_rows_and_are_named(cli):
    text = with_column("Spot,Cumulative MU", [f"{count},{count / 2}" for count in range(1, 13)])
    Path("plan.csv").write_text(text)
    assert '"Spot" and "Cumulative MU"' in cli("optimize", "plan.csv").err
    assert sorted(Path("plan.optimized.csv").read_text().splitlines()) == sorted(text.splitlines())


@pytest.mark.parametrize(("heading", "cells"), [("keep_order", (0, 1)), ("scan mode", ("spot", "LINE"))])
def test_a_column_can_forbid_a_new_order(heading, cells):
    first, second = reasons(two_blocks(heading, *cells))
    assert first is None and second


def test_leaping_keeps_the_order_only_of_a_layer_with_a_zero_weight():
    text = with_column("scan_type", ["LEAPING"] * 12)
    assert reasons(text) == [None]
    assert "zero weight" in reasons(text.replace(",1,LEAPING", ",0,LEAPING", 1))[0]


def test_a_zero_weight_keeps_no_order_unless_the_beam_leaps():
    assert reasons(with_column("scan_type", ["STATIONARY"] * 12).replace(",1,STAT", ",0,STAT", 1)) == [None]

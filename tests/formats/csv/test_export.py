"""`convert` carries what a plan states, or says what it leaves out."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from builders import beam, ion_plan, item, points_of, save, scattered
from text_plans import CLEAN, GIVEN, HEADER, facts, gate, gigaprotons, parsed, pld, rst, sobp, xml

from scanpath_cli import read_plan
from scanpath_cli.formats.csv.export import export_warnings, spot_csv
from scanpath_cli.particles import CARBON, HELIUM, Particle
from scanpath_cli.plan import Beam, Direction, FractionGroup, Layer, ScanType, Unit

LAYER = Layer(100 / 3, scattered(5) / 3, np.arange(1, 6) / 7)


def plan_of(*beams):
    return replace(parsed(CLEAN), beams=beams)


def read_back(plan):
    return parsed(b"".join(spot_csv(plan)).decode())


def numbers_of(node):
    """Every number in a JSON document, in order."""
    if isinstance(node, dict):
        node = list(node.values())
    if isinstance(node, list):
        return [number for child in node for number in numbers_of(child)]
    return [node] if isinstance(node, float) else []


def test_all_that_the_dose_depends_on_reads_back_exactly():
    stated = {"spot_fwhm_mm": (7.1, 8.2), "energy_spread_mev": 0.8, "direction": Direction(12.5, 270.0)}
    plan = plan_of(
        Beam(2, (replace(LAYER, paintings=3, range_shifter_mm=41.5, **stated), replace(LAYER, range_shifter_mm=None,
             **stated)), particle=CARBON, unit=Unit.NP, meterset_per_weight=1e6 / 3, ripple_filter_mm=3.0,
             fraction_groups=(FractionGroup(1, 1e6 / 3, 0.67, True),), scan_type=ScanType.LEAPING),
        Beam(5, (replace(LAYER, particle=HELIUM), replace(LAYER, particle=Particle.of(10, 20))), unit=Unit.MU,
             ripple_filter_mm=None, source_distances_mm=(2000.0, 2560.0), isocentre_depth_mm=76.3),
        Beam(6, (LAYER,), fraction_groups=(FractionGroup(1, None, 2.0),)),
    )  # fmt: skip
    assert facts(read_back(plan)) == facts(plan)
    assert (export_warnings(plan), read_back(plan).warnings) == ([], ())


def test_directions_that_differ_only_in_the_setup_stay_apart():
    setups = [("IsocenterPosition", "0, 0, 0")], [("IsocenterPosition", "0, 0, -5")], [("TableTopPitchAngle", "2")]
    layers = [replace(LAYER, direction=Direction(0.0, 0.0, tuple(other))) for other in (*setups, setups[0])]
    first, *others, last = (layer.direction for layer in read_back(plan_of(Beam(1, tuple(layers)))).layers)
    assert first == last and len({first, *others}) == 3


def test_a_csv_keeps_its_isocentre_under_scanpaths_own_headings():
    plan = parsed(f"{HEADER},Isocenter X (cm),iso_y,IsocenterPositionZ\n100,0,0,1,1.5,-2,0\n")
    assert facts(read_back(plan)) == facts(plan)
    assert b"isocentre_x_mm,isocentre_y_mm,isocentre_z_mm\n100.0,0.0,0.0,1.0,15.0,-2.0,0.0" in b"".join(spot_csv(plan))


def test_a_layer_that_must_keep_its_order_still_must():
    plan = plan_of(Beam(1, (replace(LAYER, keep_reason="the gantry turns"), LAYER)))
    assert [bool(layer.keep_reason) for layer in read_back(plan).layers] == [True, False]
    assert "keep_order" in export_warnings(plan)[0]


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"devices": ("an aperture block",)}, "an aperture block"),
        ({"fraction_groups": (FractionGroup(1), FractionGroup(2))}, "fraction group"),
        ({"scan_type": ScanType.STATIONARY}, "STATIONARY"),
        ({"name": "Left"}, "beam names"),
        ({"number": 3}, "beam numbers"),
        ({"treatment_machine": "TR1"}, "treatment machine"),
        ({"layers": (LAYER, replace(LAYER, energy_mev=None))}, "energies"),
        ({"layers": (replace(LAYER, direction=Direction(other=(("TableTopRollAngle", "2"),))),)}, "TableTopRollAngle"),
    ],
)
def test_what_is_left_out_is_named(fields, words):
    (warning,) = export_warnings(plan_of(replace(Beam(1, (LAYER,)), **fields)))
    assert words in warning


def dicom_with_relative_weights():
    plan = ion_plan(beam([scattered(6)], PrimaryDosimeterUnit="NP"))
    plan.FractionGroupSequence[0].ReferencedBeamSequence[0].BeamMeterset = 3e8
    return save(plan).read_bytes()


def dicom_with_beam_dose():
    plan = ion_plan(beam([scattered(6)]))
    plan.FractionGroupSequence[0].ReferencedBeamSequence[0].BeamDose = 0.67
    points_of(plan)[0].RangeShifterSettingsSequence = [
        item(RangeShifterSetting="IN", RangeShifterWaterEquivalentThickness=20.0)
    ]
    return save(plan).read_bytes()


@pytest.mark.parametrize("source", [dicom_with_relative_weights, dicom_with_beam_dose, lambda: rst(GIVEN).encode()])
def test_the_csv_evaluates_as_its_source_does(cli, source):
    Path("source").write_bytes(source())
    assert cli("convert", "source", "spots.csv").status == 0
    documents = [cli("evaluate", name, "--json").json for name in ("source", "spots.csv")]
    expected, found = (numbers_of([document["beams"], document["results"]]) for document in documents)
    assert len(expected) > 10 and found == expected


@pytest.mark.parametrize("build", [pld, rst, gate, xml, sobp, gigaprotons])
def test_the_basic_columns_come_first_and_every_cell_is_a_number(cli, build):
    Path("source").write_bytes(build(GIVEN).encode())
    assert cli("convert", "source", "spots.csv").status == 0
    assert Path("spots.csv").read_text().startswith(HEADER)
    weights = np.concatenate([layer.weights for layer in read_plan("source").layers])
    assert np.loadtxt("spots.csv", delimiter=",", skiprows=1)[:, 3].tolist() == weights.tolist()


@pytest.mark.parametrize("name", ["out.dcm", "out.XML"])
def test_a_name_of_another_format_is_refused(cli, name):
    Path("plan.csv").write_text(CLEAN)
    cli("convert", "plan.csv", name).refused("CSV only")

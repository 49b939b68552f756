"""Whatever a plan states is used in its evaluation, or named as left out."""

import csv
from dataclasses import replace
from pathlib import Path

import numpy as np
import pydicom
import pytest
from builders import beam, ion_plan, item, listing, parsed, points_of, save, scattered
from depth_tables import write_depth_table

from scanpath_cli import EvaluateOptions, evaluate, read_plan

CARBON = {"RadiationType": "ION", "RadiationAtomicNumber": 6, "RadiationMassNumber": 12}
NEON = {"RadiationType": "ION", "RadiationAtomicNumber": 10, "RadiationMassNumber": 20}
RST = (
    "rstfile 20030630\nprojectile 1H\ncharge 1\nmass 1\nbolus {bolus}\nripplefilter {ripple}\n#submachines 1\n"
    "#particles 1E8 1E8 2E8\nsubmachine# 1 150.0 1 10\n#particles 1E8 1E8 2E8\nstepsize 5 5\n#points 2\n"
    "0 0 1E8\n5 0 1E8\n"
)


@pytest.fixture
def report(cli):
    def run(plan, *flags):
        path = plan if isinstance(plan, str | Path) else save(plan)
        return cli("evaluate", path, "--json", "-j", 1, *flags).json

    return run


def assumed(document, index=0):
    return " ".join(document["beams"][index]["assumptions"])


def group(number, *beams):
    """Each beam is its number, meterset and dose."""
    stated = [item(ReferencedBeamNumber=n, BeamMeterset=meterset, BeamDose=gy) for n, meterset, gy in beams]
    return item(FractionGroupNumber=number, ReferencedBeamSequence=stated)


def in_layers(plan, **values):
    """Gives each keyword one value for each layer of the first beam."""
    for index, point in enumerate(points_of(plan)):
        for keyword, of_layers in values.items():
            setattr(point, keyword, of_layers[index // 2])
    return plan


def peak_depth_mm(path, **options):
    views = evaluate(read_plan(path), options=EvaluateOptions(**options)).beams[0].views
    return views.volume.z.centres_mm[views.dose_slice_gy["reference"].sum(axis=1).argmax()]


def test_each_beam_is_scaled_to_its_own_beam_dose_unless_a_dose_is_given(report):
    plan = ion_plan(beam(), beam(number=2), FractionGroupSequence=[group(1, (1, 100, 0.5), (2, 100, 1.5))])
    stated, given = report(plan), report(plan, "--dose", 2)
    assert [each["plateau_gy"] for each in stated["beams"]] == pytest.approx([0.5, 1.5], rel=1e-4)
    assert [each["particles"] / given["beams"][0]["particles"] for each in stated["beams"]] == pytest.approx(
        [0.25, 0.75], rel=1e-4
    )
    assert stated["worst_input"]["transit_percent"] > 3 * given["worst_input"]["transit_percent"]
    assert "BeamDose of 0.5 Gy" in assumed(stated) and stated["evaluate_options"]["dose_gy"] == 2


def test_the_fraction_group_is_named_and_can_be_chosen(cli, report):
    groups = [group(3, (1, 100, 1), (2, 100, 1)), group(5, (1, 40, 0.4))]
    plan = ion_plan(beam(), beam(number=2), FractionGroupSequence=groups)
    first = report(plan, "--particles-per-mu", 1e8)
    assert first["beams"][0]["particles"] == pytest.approx(1e10) and "fraction group 3, of 3, 5" in assumed(first)
    assert report(plan, "--fraction-group", 5)["beams"][0]["plateau_gy"] == pytest.approx(0.4, rel=1e-4)

    second = report(plan, "--fraction-group", 5, "--particles-per-mu", 1e8, "--save-dose", "doses")
    assert [(each["particles"], each["fraction_group"]) for each in second["beams"]] == [(pytest.approx(4e9), 5)]
    assert "Beam 2 is not in fraction group 5" in " ".join(second["assumptions"])
    referenced = pydicom.dcmread("doses/beam1_input.dcm").ReferencedRTPlanSequence[0]
    assert referenced.ReferencedFractionGroupSequence[0].ReferencedFractionGroupNumber == 5
    cli("evaluate", "plan.dcm", "--fraction-group", 1).refused("plan.dcm", "--fraction-group 3 or 5")


def test_particle_numbers_are_scaled_by_the_meterset_and_its_absence_is_named(report):
    plan = ion_plan(beam(PrimaryDosimeterUnit="NP"), FractionGroupSequence=[group(1, (1, 3e9, 1))])
    assert report(plan)["beams"][0]["particles"] == pytest.approx(3e9)
    del plan.FractionGroupSequence[0].ReferencedBeamSequence[0].BeamMeterset
    assert "no BeamMeterset" in assumed(report(plan))


def test_each_direction_of_a_step_arc_gives_what_it_gives_as_a_field_of_its_own(cli, report):
    layers = [scattered(20, seed) for seed in range(3)]
    energies = {"NominalBeamEnergy": [100] * 3}
    arc = in_layers(ion_plan(beam(layers)), GantryAngle=[0, 60, 0], **energies)
    alone = report(in_layers(ion_plan(beam(layers[1:2])), **energies))["results"][0]
    document = report(arc, "--save-dose", "doses", "--report", "r.csv", "--report", "r.html")
    given = [row for row in document["results"] if row["order"] == "input"]
    places = [(row["beam_index"], row["direction"], row["gantry_deg"]) for row in given]
    assert places == [(0, 1, 0), (1, 2, 60)]
    assert [[layer["layer"] for layer in row["layers"]] for row in given] == [[1, 3], [2]]
    assert given[1]["max_local_difference_percent"] == pytest.approx(alone["max_local_difference_percent"])
    assert len(listing("doses")) == 6 and "beam1_direction2_optimized.dcm" in listing("doses")
    assert [row["direction"] for row in csv.DictReader(Path("r.csv").read_text().splitlines())] == list("1122")
    assert "Beam 1, direction 2 (gantry 60)" in Path("r.html").read_text("utf-8")


def test_the_directions_of_a_spot_list_are_not_summed(report):
    def spot_list(*angles):
        rows = [f"{angle},100,{x},{y},1" for angle in angles for x, y in scattered(20)]
        Path("plan.csv").write_text("\n".join(["gantry_angle,energy,x,y,mu", *rows]))
        return report("plan.csv")

    one, three = spot_list(0), spot_list(0, 120, 240)
    assert len(three["beams"]) == 3 and three["worst_input"] == pytest.approx(one["worst_input"])


def test_the_summary_of_a_long_arc_shows_only_its_worst_directions(cli):
    layers = [np.array([[0, 0], [40.0 if index == 17 else 3.0, 0]]) for index in range(30)]
    save(in_layers(ion_plan(beam(layers)), GantryAngle=range(30), NominalBeamEnergy=[70] * 30))
    out = cli("evaluate", "plan.dcm", "-j", 1).out
    assert out.count("Beam 1, direction") == 4 and "direction 18 (gantry 17)" in out and "other 26" in out


def test_a_bolus_comes_off_the_range_and_a_ripple_filter_is_applied(report):
    Path("bare.rst").write_text(RST.format(bolus=0, ripple=0))
    Path("bolus.rst").write_text(RST.format(bolus=40, ripple=0))
    Path("ripple.rst").write_text(RST.format(bolus=0, ripple=6))
    assert peak_depth_mm("bolus.rst") == peak_depth_mm("bare.rst") - 40
    filtered = report("ripple.rst")
    assert filtered["beams"][0]["plateau_gy"] < 0.98 * report("bare.rst")["beams"][0]["plateau_gy"]
    assert "6 mm ripple filter" in assumed(filtered)
    with_table = report("ripple.rst", "--depth-table", write_depth_table("t.csv", [140, 160]))
    assert "ripple filter is left out" in assumed(with_table)


def test_a_range_shifter_with_no_settings_and_other_devices_are_named_as_left_out(report):
    devices = {"NumberOfRangeShifters": 1, "IonBlockSequence": [item(BlockType="APERTURE")]}
    said = assumed(report(ion_plan(beam(**devices))))
    assert "range shifter of unstated thickness is left out" in said and "left out of the dose: an aperture" in said
    assert "left out" not in assumed(report(ion_plan()))


def test_a_new_range_shifter_setting_ends_the_old_thickness(report):
    def particles(second_setting):
        first = item(RangeShifterSetting="40", RangeShifterWaterEquivalentThickness=40)
        plan = in_layers(ion_plan(), RangeShifterSettingsSequence=[[first], [second_setting]])
        return report(plan)["beams"][0]["particles"]

    out = particles(item(RangeShifterSetting="0", RangeShifterWaterEquivalentThickness=0))
    assert particles(item(RangeShifterSetting="0")) == out != particles(item(RangeShifterSetting="40"))


def test_a_diverging_beam_is_denser_above_its_isocentre(report):
    def plateau_gy(plan, *flags):
        return report(plan, "--particles-per-mu", 1e8, *flags)["beams"][0]["plateau_gy"]

    diverging = ion_plan(beam(VirtualSourceAxisDistances=[1000, 1000]))
    ratio = plateau_gy(diverging, "--isocentre-depth", 175) / plateau_gy(ion_plan())
    assert ratio == pytest.approx((1000 / 900) ** 2, rel=0.02)


def test_transit_dose_in_a_stationary_beam_is_warned_of(cli, report):
    plan = ion_plan(beam(ScanMode="MODULATED_SPEC", ModulatedScanModeType="STATIONARY"))
    assert "STATIONARY" in " ".join(report(plan)["warnings"]) and "STATIONARY" in cli("evaluate", "plan.dcm").out
    assert report(plan, "--machine", "hitachi")["warnings"] == []


def test_a_leaping_beam_gives_nothing_on_the_way_to_a_zero_weight(report):
    def transit_percent(kind):
        layers = [(np.array([[0.0, 0], [20, 0], [22, 0]]), [1, 0, 1])]
        plan = ion_plan(beam(layers, ScanMode="MODULATED_SPEC", ModulatedScanModeType=kind))
        return report(plan, "--particles-per-spot", 1e8)["results"][0]["transit_percent"]

    assert (transit_percent("LEAPING"), transit_percent("STATIONARY")) == pytest.approx((0.5, 5.5))


def test_each_layer_of_a_mixed_beam_has_its_own_species_and_intensity(report):
    plan = ion_plan(beam(RadiationType="MIXED_ION"))
    in_layers(plan, RadiationAtomicNumber=[1, 6], RadiationMassNumber=[1, 12], RadiationChargeState=[1, 6])
    document = report(plan, "--particles-per-mu", 3.15e6, "--plot", "mixed.png")
    assert document["beams"][0]["particle"] == "proton and carbon" and "built-in carbon" in assumed(document)
    assert document["results"][0]["irradiation_time_s"] == pytest.approx(210e6 / 1e10 + 105e6 / 4e8)


@pytest.mark.parametrize(("spelling", "particle"), [("p", "proton"), ("12C", "carbon"), ("He", "helium")])
def test_the_usual_symbols_name_a_particle(report, spelling, particle):
    document = report(ion_plan(), "--particle", spelling)
    assert document["beams"][0]["particle"] == particle and document["worst_input"]["gamma_mean"] > 0
    assert ("although the plan states proton" in assumed(document)) == (particle != "proton")


def test_a_misspelt_particle_is_refused(cli):
    cli("evaluate", save(ion_plan()), "--particle", "protn").refused("protn", "carbon")


@pytest.mark.parametrize("told_by", ["its comment", "its curves", "the flag"])
def test_a_depth_table_serves_only_its_own_species(report, told_by):
    table = write_depth_table("t.csv", [90, 105], "carbon")
    flags = []
    if told_by != "its comment":
        table.write_text(table.read_text().partition("\n")[2])
    if told_by == "the flag":
        write_depth_table("t.csv", [90, 105])
        flags = ["--depth-table-particle", "carbon"]
    document = report(ion_plan(beam(), beam(number=2, **CARBON)), "--depth-table", table, *flags)
    assert "built-in proton" in assumed(document, 0) and "are from t.csv" in assumed(document, 1)
    assert "t.csv is for carbon, so it is not used for proton" in " ".join(document["warnings"])


def test_a_table_of_no_known_species_serves_one_species_only(cli, report):
    rows = [f"{energy},{depth},{dose},1" for energy in (90, 105) for depth, dose in ((0, 500), (15, 2000), (17, 0))]
    Path("t.csv").write_text("\n".join(["energy_mev,depth_mm,dose_mev_cm2_per_g,sigma_mm", *rows]))
    assert report(ion_plan(beam(**NEON)), "--depth-table", "t.csv")["worst_input"]["gamma_mean"] > 0
    save(ion_plan(beam(), beam(number=2, **NEON)))
    cli("evaluate", "plan.dcm", "--depth-table", "t.csv").refused("t.csv", "--depth-table-particle")
    labelled = write_depth_table("c.csv", [90, 105], "carbon")
    cli("evaluate", "plan.dcm", "--depth-table", labelled, "--depth-table-particle", "p").refused("states carbon")


def test_a_calibration_that_counts_protons_is_not_used_for_ions(report):
    plan = ion_plan(beam(), beam(number=2, **CARBON))
    Path("cal.csv").write_text("nominal_mev,protons_per_mu\n90,1e8\n100,1e8\n")
    document = report(plan, "--calibration", "cal.csv")
    assert document["beams"][0]["particles"] == pytest.approx(1e10) and "scaled to 2 Gy" in assumed(document, 1)
    assert "cal.csv counts protons" in " ".join(document["warnings"])
    Path("cal.csv").write_text("nominal_mev,particles_per_mu\n90,1e8\n100,1e8\n")
    assert report(plan, "--calibration", "cal.csv")["beams"][1]["particles"] == pytest.approx(1e10)


def test_an_ion_beyond_the_built_in_energies_keeps_its_fluence_results(cli, report):
    document = report(in_layers(ion_plan(beam(**CARBON)), NominalBeamEnergy=[3600, 3500]))
    assert document["worst_input"]["gamma_mean"] is None and "the plan has 3600" in assumed(document)
    cli("evaluate", "plan.dcm", "--particle", "p").refused("the plan has 3600")


def test_source_distances_that_cannot_be_meant_are_named_as_left_out(report):
    assert "taken as parallel" in assumed(report(ion_plan(beam(VirtualSourceAxisDistances=[2, 2]))))


def test_a_spot_lists_own_energy_spread_lowers_its_peak():
    def plateau_gy(spread_mev):
        plan = parsed(ion_plan(beam([scattered(5)])))
        layers = (replace(plan.layers[0], energy_spread_mev=spread_mev),)
        plan = replace(plan, beams=(replace(plan.beams[0], layers=layers),))
        return evaluate(plan, plan, EvaluateOptions(particles_per_spot=1e8)).beams[0].plateau_gy

    assert plateau_gy(4.0) < 0.8 * plateau_gy(None)


def test_an_intensity_that_does_not_suit_the_plan_is_warned_of_once(report):
    assert report(ion_plan(), "--intensity", 1e9)["warnings"] == []
    (warning,) = report(ion_plan(), "--intensity", 1e12, "--intensity", 1e13)["warnings"]
    assert "intensity does not suit the plan" in warning


def test_many_spots_never_reached_are_warned_of_even_with_little_transit(report):
    xy = np.array([[0.0, 0], [30, 0], [60, 0]])
    document = report(ion_plan(beam([(xy, [1000, 0.01, 0.01])])))
    assert document["worst_input"]["transit_percent"] < 1 and "67% of the spots" in document["warnings"][0]


def test_a_second_plan_with_other_paintings_or_another_meterset_is_refused(cli):
    save(ion_plan())
    save(in_layers(ion_plan(), NumberOfPaintings=[1, 2]), "painted.dcm")
    save(ion_plan(FractionGroupSequence=[group(1, (1, 99, None))]), "less.dcm")
    cli("evaluate", "plan.dcm", "painted.dcm").refused("painted.dcm", "another order")
    cli("evaluate", "plan.dcm", "less.dcm").refused("less.dcm", "another order")


def test_each_saved_dose_refers_to_the_plan_whose_order_it_shows(cli):
    cli("optimize", save(ion_plan()), "-j", 1)
    cli("evaluate", "plan.dcm", "plan.optimized.dcm", "--zigzag", "--save-dose", "doses")
    doses = {name[6:-4]: pydicom.dcmread(Path("doses", name)) for name in listing("doses")}
    uids = {order: dose.ReferencedRTPlanSequence[0].ReferencedSOPInstanceUID for order, dose in doses.items()}
    assert uids["input"] == uids["reference"] == "1.2.3.4.5" and len(set(uids.values())) == 3
    assert uids["optimized"] == pydicom.dcmread("plan.optimized.dcm").SOPInstanceUID
    assert len({dose.SeriesDescription for dose in doses.values()}) == 4

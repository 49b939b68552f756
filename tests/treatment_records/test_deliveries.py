"""How records, beams and fractions are put together, and how their times are compared."""

from dataclasses import replace
from itertools import permutations
from pathlib import Path

import numpy as np
import pydicom
import pytest
from builders import SHARED, beam, ion_plan, item, needs_shared, points_of, save
from records import as_planned, interrupted, resumed, rows_one_way, save_record, serpentine, session

from scanpath_cli import EvaluateOptions, Machine, OptionError, Options, PlanError, read_plan
from scanpath_cli.records import check_delivery

XY = serpentine()
ALL = np.arange(20)


def planned(beams=1, paired=True, **fields):
    plan = ion_plan(*(beam([XY + number, XY[::-1], XY + 40], number, paired) for number in range(1, beams + 1)))
    plan.update(item(**fields))
    save(plan)
    return plan


def check(*records, plan="plan.dcm", **arguments):
    return check_delivery(read_plan(plan), records, **arguments)


def saved(*sessions):
    return [save_record(each, name=f"{place}.dcm") for place, each in enumerate(sessions)]


def findings(result):
    return [layer.finding for layer in result.layers]


@pytest.mark.parametrize("plan_paired", [True, False])
@pytest.mark.parametrize("record_paired", [True, False])
def test_control_points_may_be_paired_or_not(plan_paired, record_paired):
    first, second, third = as_planned(planned(paired=plan_paired))
    result = check(save_record(session([first, second.take(rows_one_way()), third], paired=record_paired)))
    assert findings(result) == ["in_order", "reordered", "in_order"] and result.verdict == "not_kept"


@pytest.mark.parametrize("left_out", ["ReferencedControlPointIndex", "NominalBeamEnergy", "both"])
def test_layers_are_found_by_index_energy_or_sequence(left_out):
    keywords = ["ReferencedControlPointIndex", "NominalBeamEnergy"] if left_out == "both" else [left_out]
    layers = [layer.stating(**dict.fromkeys(keywords)) for layer in as_planned(planned())]
    assert check(save_record(session(layers))).verdict == "kept"


def test_layers_of_one_energy_are_told_apart():
    plan = ion_plan(beam([XY, XY[::-1], XY]))
    for point in points_of(plan):
        point.NominalBeamEnergy = 100
    save(plan)
    layers = as_planned(plan)
    assert check(save_record(session(layers))).verdict == "kept"
    assert check(save_record(session([a.stating(ReferencedControlPointIndex=None) for a in layers]))).verdict == "kept"
    assert findings(check(save_record(session(layers[1:])))) == ["not_recorded", "in_order", "in_order"]


def test_spots_at_an_energy_that_the_plan_lacks_prevent_kept():
    layers = as_planned(planned())
    result = check(save_record(session([*layers, replace(layers[0], point=40, energy=200)])))
    assert (result.verdict, result.beams[0].unplaced_spots) == ("cannot_tell", 20)


@pytest.mark.parametrize(
    ("change", "note"),
    [
        (lambda layers: layers[::-1], "another sequence"),
        (lambda layers: [replace(layer, energy=layer.energy + 50) for layer in layers], "energies are not"),
        (lambda layers: [layer.take(ALL, 0.5) for layer in layers], "50% of the plan's"),
        (lambda layers: [layer.take(ALL, 1 + ALL % 2) for layer in layers], "not in proportion"),
        (lambda layers: [layer.take(np.tile(ALL, 2), 0.5) for layer in layers], "more paintings"),
        (lambda layers: [layer.moved(0.1).stating(ScanSpotReordered=None) for layer in layers], "order of its list"),
    ],
)
def test_what_differs_besides_the_order_is_noted(change, note):
    layers = as_planned(planned())
    assert check(save_record(session(layers))).notes == ()
    result = check(save_record(session(change(layers))))
    assert result.verdict == "kept" and note in " ".join(result.notes)


def test_beams_may_come_in_one_record_or_several_in_any_order():
    plan = planned(beams=3)
    sessions = [session(as_planned(plan, index), index + 1) for index in range(3)]
    assert check(save_record(*sessions[::-1])).verdict == "kept"
    for records in permutations(saved(*sessions)):
        assert [(each.beam, each.verdict) for each in check(*records).beams] == [(n, "kept") for n in (1, 2, 3)]


def test_a_beam_with_no_record_prevents_kept_unless_it_is_not_asked_for():
    record = save_record(session(as_planned(planned(beams=2), 1), 2))
    assert [each.verdict for each in check(record).beams] == ["cannot_tell", "kept"]
    assert check(record).verdict == "cannot_tell"
    assert check(record, beams=[2]).verdict == "kept"
    with pytest.raises(OptionError, match="scanned beams are 1, 2"):
        check(record, beams=[3])


def test_a_setup_beam_needs_no_record():
    plan = ion_plan(beam([XY]), beam([], 2, TreatmentDeliveryType="SETUP"))
    save(plan)
    assert check(save_record(session(as_planned(plan)), session([], 2))).verdict == "kept"


@pytest.mark.parametrize("form", ["rest only", "zeros", "split and tuned", "renumbered", "not marked", "indexed"])
def test_an_interrupted_beam_is_joined_with_its_continuation(form):
    first, second, third = as_planned(planned())
    before, after = [first, second.take(ALL[:8])], [second.take(ALL[8:]), third]
    if form == "zeros":
        before = [first, second.take(ALL, ALL < 8), third.take(ALL, 0)]
        after = [first.take(ALL, 0), second.take(ALL, ALL >= 8), third]
    elif form == "split and tuned":
        before[1] = second.take([15, *ALL[:9]], [0.03] + [1] * 8 + [0.8])
        after[0] = second.take([12, *ALL[8:]], [0.03, 0.2] + [1] * 11)
    elif form == "renumbered":
        after = [replace(after[0], point=0), replace(third, point=2)]
    elif form == "indexed":
        after[0] = after[0].indexed()
    start, rest = saved(interrupted(before), session(after) if form == "not marked" else resumed(after))
    for records in ((start, rest), (rest, start)):
        (delivery,) = check(*records).beams
        assert (delivery.verdict, delivery.records) == ("kept", ("0.dcm", "1.dcm"))
        assert delivery.layers[1].tuning_spots == (2 if form == "split and tuned" else 0)
    assert findings(check(start)) == ["in_order", "spots_missing", "not_recorded"]
    assert findings(check(rest)) == ["not_recorded", "spots_missing", "in_order"]


def test_a_continuation_with_the_earlier_spots_is_not_kept():
    first, second, third = as_planned(planned())
    records = saved(interrupted([first, second.take(ALL[8:])]), resumed([second.take(ALL[:8]), third]))
    assert findings(check(*records)) == ["in_order", "reordered", "in_order"]


@pytest.mark.parametrize(
    ("times", "finding"),
    [((["090100"], ["090200"]), "in_order"), ((["090200"], ["090100"]), "reordered"), (([], []), "parts_unordered")],
)
def test_continuations_are_ordered_by_their_times_and_never_by_their_spots(times, finding):
    first, *others = as_planned(planned())
    records = saved(
        interrupted([first.take(ALL[:5])], times=["090000"]),
        resumed([first.take(ALL[5:10])], times=times[0], TreatmentTerminationStatus="OPERATOR"),
        resumed([first.take(ALL[10:15])], times=times[1], TreatmentTerminationStatus="OPERATOR"),
        resumed([first.take(ALL[15:]), *others], times=["090300"]),
    )
    assert findings(check(*records))[0] == findings(check(*records[::-1]))[0] == finding


@pytest.mark.parametrize("fractions", [(1, 2), (1, 1), (None, None)])
def test_each_fraction_is_judged_by_itself(fractions):
    layers = as_planned(planned())
    turned = [layer.take(rows_one_way()) for layer in layers]
    records = saved(*(session(a, CurrentFractionNumber=n) for a, n in zip([layers, turned], fractions, strict=True)))
    assert [each.verdict for each in check(*records[::-1]).beams] == ["kept", "not_kept"]


def test_a_continuation_does_not_complete_another_fraction():
    layers = as_planned(planned())
    records = saved(interrupted(layers[:1]), resumed(layers[1:], CurrentFractionNumber=2))
    assert [each.verdict for each in check(*records).beams] == ["cannot_tell", "cannot_tell"]


def test_a_beam_given_again_from_its_start_is_a_delivery_of_its_own():
    layers = as_planned(planned())
    records = saved(interrupted([layers[0].take(ALL[:5])]), session(layers))
    assert [each.verdict for each in check(*records).beams] == ["cannot_tell", "kept"]


def test_a_continuation_is_not_added_to_a_beam_that_was_finished():
    layers = as_planned(planned())
    records = saved(session(layers), resumed([layers[2].take(ALL[8:])]))
    assert [each.verdict for each in check(*records).beams] == ["kept", "cannot_tell"]


def test_a_rounded_energy_does_not_outweigh_the_control_point():
    plan = ion_plan(beam([XY, XY[::-1]]))
    for point, energy in zip(points_of(plan), [100.04, 100.04, 100, 100], strict=True):
        point.NominalBeamEnergy = energy
    save(plan)
    assert check(save_record(session([replace(layer, energy=100) for layer in as_planned(plan)]))).verdict == "kept"


@pytest.mark.filterwarnings("error")
def test_a_garbled_record_gets_a_verdict_or_a_message():
    plan = ion_plan(beam([XY[:3], XY[:2]]))
    save(plan)
    first, second = as_planned(plan)
    data = save_record(session([first.indexed().timed([0, 1, 2]), second], times=["100000", "100001.5"])).read_bytes()
    read, random, outcomes = read_plan("plan.dcm"), np.random.default_rng(0), set()
    options = Options(physics=EvaluateOptions(particles_per_spot=1e6))
    for _ in range(300):
        garbled = bytearray(data)
        garbled[random.integers(400, len(data))] = random.choice(list(b"\x00\x7f\xff-9e"))
        Path("garbled.dcm").write_bytes(garbled)
        try:
            outcomes.add(check_delivery(read, "garbled.dcm", options=options).verdict)
        except PlanError:
            outcomes.add("refused")
    assert outcomes >= {"kept", "cannot_tell", "refused"}


def test_a_record_given_twice_counts_once():
    layers = as_planned(planned())
    start, rest = saved(interrupted(layers[:1]), resumed(layers[1:]))
    result = check(start, rest, rest)
    assert (result.verdict, len(result.records), result.layers[2].recorded_spots) == ("kept", 2, 20)


@pytest.mark.parametrize(("uid", "message"), [("1.2.7", "was made from"), ("1.2.8", "another plan")])
def test_a_record_of_the_predecessor_or_another_plan_is_refused(uid, message):
    predecessor = item(ReferencedSOPInstanceUID="1.2.7", RTPlanRelationship="PREDECESSOR")
    record = save_record(session(as_planned(planned(ReferencedRTPlanSequence=[predecessor]))), plan_uid=uid)
    with pytest.raises(PlanError, match=message) as error:
        check(record)
    assert uid not in str(error.value)
    assert check(record, ignore_reference=True).verdict == "kept"


def test_the_indices_of_another_plan_do_not_vouch_for_this_one():
    layers = [a.take(rows_one_way()).stating(ScanSpotPrescribedIndices=ALL.tolist()) for a in as_planned(planned())]
    assert check(save_record(session(layers), plan_uid="1.2.8"), ignore_reference=True).verdict == "not_kept"


@pytest.mark.parametrize(("number", "message"), [(7, "records beam 7"), (None, "no ReferencedBeamNumber")])
def test_a_beam_that_cannot_be_identified_is_refused(number, message):
    with pytest.raises(PlanError, match=message):
        check(save_record(session(as_planned(planned(beams=2)), number)))


def test_repeated_beam_numbers_are_refused():
    plan = ion_plan(beam([XY]), beam([XY]))
    save(plan)
    with pytest.raises(PlanError, match="repeated"):
        check(save_record(session(as_planned(plan))))


@pytest.mark.parametrize("number", [1, 5])
def test_a_csv_plan_is_matched_by_energies_spots_and_metersets(number):
    layers = as_planned(planned())
    rows = [f"{a.energy},{x},{y},{7 * mu}" for a in layers for (x, y), mu in zip(a.xy, a.mu, strict=True)]
    Path("plan.csv").write_text("\n".join(["energy_mev,x_mm,y_mm,weight", *rows]) + "\n")
    result = check(save_record(session(layers, number)), plan="plan.csv")
    assert result.verdict == "kept" and "no UID" in result.notes[0]
    layers[2] = layers[2].take(rows_one_way())
    assert findings(check(save_record(session(layers, number)), plan="plan.csv"))[2] == "reordered"


def test_no_record_is_an_error():
    planned()
    with pytest.raises(OptionError, match="at least one"):
        check()


# Each spot takes 10 ms, and a move along x 1 ms a millimetre with the beam off.
TIMED = Options(
    machine=Machine(name="slow", speed_x_m_per_s=1, speed_y_m_per_s=1e6, beam_on_between_spots=False, layer_switch_s=2),
    physics=EvaluateOptions(intensities_per_s=1e8, particles_per_spot=1e6),
)


def even_layers():
    plan = ion_plan(beam([(XY, np.ones(20))] * 2))
    save(plan)
    return as_planned(plan)


def test_spot_times_in_microseconds_are_set_beside_the_models():
    layers = [layer.take(rows_one_way()).timed(0.02 * ALL) for layer in even_layers()]
    time = check(save_record(session(layers)), options=TIMED).layers[0].time
    assert time.recorded_s == pytest.approx(0.38)
    assert (time.model_planned_s, time.model_delivered_s) == pytest.approx((0.19 + 0.08, 0.19 + 0.14), abs=1e-6)


def test_control_point_times_give_whole_layers_and_the_beam():
    record = save_record(session(even_layers(), times=["095959.75", "100000.25", "100003", "100003.5"]))
    (delivery,) = check(record, options=TIMED).beams
    assert (delivery.layers[0].time.recorded_s, delivery.time.recorded_s) == (0.5, 3.75)
    assert delivery.layers[0].time.model_delivered_s == pytest.approx(0.28, abs=1e-6)
    assert (delivery.time.model_delivered_s, delivery.machine) == (pytest.approx(2.56, abs=1e-6), "slow")


@pytest.mark.parametrize("times", [[], ["100000"] * 4, ["100000", "", "", ""]])
def test_without_times_no_model_is_made(times):
    result = check(save_record(session(even_layers(), times=times)))
    assert (result.beams[0].time, result.layers[0].time, result.assumptions) == (None, None, ())


def test_the_times_name_a_default_machine_and_nothing_that_only_shapes_the_dose():
    plan = ion_plan(beam([XY]))
    plan.IonBeamSequence[0].VirtualSourceAxisDistances = [10, 10]  # too near for a diverging beam
    save(plan)
    assumptions = check(save_record(session([as_planned(plan)[0].timed(ALL)]))).assumptions
    assert assumptions[0].startswith("No machine was chosen")
    assert not any("parallel" in sentence for sentence in assumptions)


def test_a_beam_outside_the_model_is_still_judged():
    plan = ion_plan(beam([XY]))
    for point in points_of(plan):
        point.NominalBeamEnergy = 9000
    save(plan)
    result = check(save_record(session([as_planned(plan)[0].timed(ALL)])))
    assert (result.verdict, result.layers[0].time.model_delivered_s) == ("kept", None)
    assert "no times for beam 1" in result.assumptions[0]


@needs_shared
@pytest.mark.parametrize("name", ["eclipse_head_phantom", "raystation_sparse_sobp", "eclipse_mono_160mev"])
def test_synthetic_records_of_real_plans(name):
    path = SHARED / f"plans/{name}.dcm"
    plan, random = pydicom.dcmread(path), np.random.default_rng(0)
    for step, verdict in ((1, "kept"), (-1, "not_kept")):
        sessions = []
        for index, each in enumerate(plan.IonBeamSequence):
            layers = [
                a.take(a.indices[::step]).moved(random.normal(0.4, 0.2, a.xy.shape)) for a in as_planned(plan, index)
            ]
            sessions.append(session(layers, each.BeamNumber))
        result = check(save_record(*sessions, plan_uid=plan.SOPInstanceUID), plan=path)
        assert {layer.verdict for layer in result.layers if layer.planned_spots > 1} == {verdict}

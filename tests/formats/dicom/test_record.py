"""Reading treatment records."""

from pathlib import Path

import numpy as np
import pytest
from builders import beam, ion_plan, save
from pydicom import uid
from records import DATE, as_planned, save_record, serpentine, session

from scanpath_cli import PlanError, limits
from scanpath_cli.formats.dicom.record import read_record

(LAYER,) = as_planned(ion_plan(beam([serpentine(2, 2)])))


@pytest.mark.parametrize(
    "syntax",
    [
        uid.ImplicitVRLittleEndian,
        uid.ExplicitVRLittleEndian,
        uid.ExplicitVRBigEndian,
        uid.DeflatedExplicitVRLittleEndian,
    ],
)
def test_every_transfer_syntax_gives_the_same_spots(syntax):
    record = read_record(save_record(session([LAYER.indexed().timed([0, 1, 2, 4])]), syntax=syntax))
    (segment,) = record.beams[0].segments
    assert (segment.xy_mm == LAYER.xy).all() and segment.metersets.tolist() == [10, 20, 30, 40]
    assert (segment.prescribed_indices.tolist(), segment.offsets_s.tolist()) == ([0, 1, 2, 3], [0, 1, 2, 4])


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"NumberOfScanSpotPositions": 5}, "must agree"),
        ({"ScanSpotPositionMap": [0.0] * 6}, "must agree"),
        ({"ScanSpotPositionMap": None}, "must agree"),
        ({"ScanSpotMetersetsDelivered": [1.0, -1.0, 1.0, 1.0]}, "spot 2: .* negative"),
        ({"ScanSpotMetersetsDelivered": [1.0, np.nan, 1.0, 1.0]}, "not a finite number"),
        ({"ScanSpotPrescribedIndices": [0, 1]}, "one whole number for each spot"),
    ],
)
def test_bad_spots_are_refused_with_their_place(fields, cause):
    with pytest.raises(PlanError, match=f"record.dcm: beam 3, control point 0: .*{cause}.*Export the record"):
        read_record(save_record(session([LAYER.stating(**fields)], 3)))


@pytest.mark.parametrize("unmeasured", [np.nan, np.inf, -10_000.0])
def test_a_position_that_was_not_measured_is_nan(unmeasured):
    record = read_record(save_record(session([LAYER.stating(ScanSpotPositionMap=[0, 0, unmeasured, 0, 5, 5, 0, 5])])))
    assert np.isnan(record.beams[0].segments[0].xy_mm).sum(axis=1).tolist() == [0, 2, 0, 0]


@pytest.mark.parametrize("seconds", [[0, 1], [0, 1, np.nan, 3]])
def test_unusable_spot_times_are_left_out_with_a_warning(seconds):
    record = read_record(save_record(session([LAYER.timed(seconds)])))
    assert record.beams[0].segments[0].offsets_s is None and "left out" in record.warnings[0]


def test_a_cut_file_is_refused_or_has_all_its_spots():
    data = save_record(session([LAYER, LAYER], paired=False)).read_bytes()
    read = 0
    for size in range(len(data)):
        Path("cut.dcm").write_bytes(data[:size])
        try:
            record = read_record("cut.dcm")
        except PlanError as error:
            assert str(error).startswith("cut.dcm: ")
            continue
        read += 1
        assert len(record.beams[0].segments) == 2 and record.plan_uids == ()
    assert read == 2  # cut between the elements that follow the beams


def test_other_files_are_named_for_what_they_are():
    Path("log.csv").write_text("x,y\n1,2\n")
    cases = {
        "log.csv": "not a DICOM file",
        "absent.dcm": "no such file",
        save(ion_plan()): "Name the plan first",
        save_record(name="photon.dcm", SOPClassUID=uid.RTBeamsTreatmentRecordStorage): "not an RT Ion Beams",
        save_record(): "has no beams",
    }
    for path, cause in cases.items():
        with pytest.raises(PlanError, match=cause):
            read_record(path)


@pytest.mark.parametrize("limit", ["MAX_PLAN_SPOTS", "MAX_LAYERS"])
def test_a_record_past_a_limit_is_refused(monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 1)
    with pytest.raises(PlanError, match="more than the limit"):
        read_record(save_record(session([LAYER, LAYER])))


def test_a_printed_record_shows_no_uid_or_date():
    shown = repr(read_record(save_record(session([LAYER], times=["100000", "100001"]))))
    assert "1.2.3" not in shown and DATE[:4] not in shown

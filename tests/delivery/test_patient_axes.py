"""Motion in the patient as a beam sees it, against cases worked by hand and two other programs."""

import numpy as np
import pytest

from scanpath_cli import Beam, Layer, OptionError
from scanpath_cli.delivery.assumptions import Assumed
from scanpath_cli.delivery.patient_axes import in_beam_axes
from scanpath_cli.plan import Direction

LEFT, SUPERIOR, ANTERIOR = 1, 2, 3


def seen(vector, gantry_deg=0, couch_deg=0, position="HFS", notes=None, **other):
    direction = Direction(gantry_deg, couch_deg, tuple((name, str(value)) for name, value in other.items()))
    beam = Beam(1, (Layer(100, [[0, 0]], [1], direction=direction),), patient_position=position)
    return in_beam_axes(np.array(vector, float), beam, [] if notes is None else notes).tolist()


@pytest.mark.parametrize(
    ("setup", "x_y_and_source"),
    [
        ({}, [LEFT, SUPERIOR, ANTERIOR]),
        # The source is at the patient's left, and the beam's x points to the floor.
        ({"gantry_deg": 90}, [-ANTERIOR, SUPERIOR, LEFT]),
        ({"gantry_deg": 180}, [-LEFT, SUPERIOR, -ANTERIOR]),
        # Seen from above the couch turns anticlockwise, which takes the head to the side of gantry 270.
        ({"couch_deg": 90}, [-SUPERIOR, LEFT, ANTERIOR]),
        ({"gantry_deg": 270, "couch_deg": 90}, [ANTERIOR, LEFT, SUPERIOR]),
        ({"TableTopEccentricAngle": 90}, [-SUPERIOR, LEFT, ANTERIOR]),
        ({"position": "HFP"}, [-LEFT, SUPERIOR, -ANTERIOR]),
        ({"position": "FFS"}, [-LEFT, -SUPERIOR, ANTERIOR]),
        ({"position": "FFP"}, [LEFT, -SUPERIOR, -ANTERIOR]),
        ({"position": "HFDL"}, [ANTERIOR, SUPERIOR, -LEFT]),
        ({"position": "LFS"}, [-SUPERIOR, LEFT, ANTERIOR]),
        # Pitch lifts the head, and roll lowers the left side. They turn with the couch, and roll with the pitch.
        ({"TableTopPitchAngle": 90}, [LEFT, -ANTERIOR, SUPERIOR]),
        ({"TableTopRollAngle": 90}, [ANTERIOR, SUPERIOR, -LEFT]),
        ({"TableTopPitchAngle": 90, "TableTopRollAngle": 90}, [ANTERIOR, LEFT, SUPERIOR]),
        ({"TableTopPitchAngle": 90, "couch_deg": 90}, [ANTERIOR, LEFT, SUPERIOR]),
        # The source swings to the feet.
        ({"GantryPitchAngle": 90}, [LEFT, ANTERIOR, -SUPERIOR]),
        # Spots are given in the gantry's axes, and not in the collimator's.
        ({"BeamLimitingDeviceAngle": 90}, [LEFT, SUPERIOR, ANTERIOR]),
    ],
)
def test_right_angles_by_hand(setup, x_y_and_source):
    notes = []
    assert seen([LEFT, SUPERIOR, ANTERIOR], notes=notes, **setup) == x_y_and_source and not notes


@pytest.mark.parametrize(
    ("gantry_deg", "couch_deg", "expected"),
    [
        (30, 20, [2.5896, -8.7129, 6.1139]),
        (135, 290, [3.3325, -5.2996, -8.9894]),
        (250, 75, [0.2781, -0.6563, -10.9312]),
    ],
)
def test_oblique_beams_agree_with_pyradplan(gantry_deg, couch_deg, expected):
    """The figures are from get_beam_rotation_matrix of pyRadPlan 0.5.0."""
    assert seen([2, -10, 4], gantry_deg, couch_deg) == pytest.approx(expected, abs=1e-4)


def test_patient_positions_agree_with_pymedphys():
    """An axial image's rows run along the table's x, and its columns down. DICOM's axes are left, back and head."""
    orientations = pytest.importorskip("pymedphys._dicom.orientation").IMAGE_ORIENTATION_MAP
    assert len(orientations) == 8
    for position, cosines in orientations.items():
        along_row, down = ([left, head, -back] for left, back, head in (cosines[:3], cosines[3:]))
        assert (seen(along_row, position=position), seen(down, position=position)) == ([1, 0, 0], [0, 0, -1])


def test_what_is_not_stated_is_assumed_and_said():
    notes = []
    assert seen([1, 2, 3], None, 0, None, notes) == [1, 2, 3]
    (note,) = notes
    assert "gantry angle of 0" in note.text and "head first and supine" in note.text and "couch" not in note.text


def test_an_angle_of_unknown_sense_is_left_out_and_said():
    notes = []
    assert seen([1, 2, 3], notes=notes, **{"couch pitch": 3, "couch roll": 0, "couch lateral": 9}) == [1, 2, 3]
    assert notes == [Assumed.ANGLES_LEFT_OUT.worded(angles="couch pitch")]


@pytest.mark.parametrize("position", ["SITTING", "AFS", "HF"])
def test_a_position_with_unknown_axes_is_refused(position):
    with pytest.raises(OptionError, match=f"{position}.*--motion-x"):
        seen([1, 2, 3], position=position)

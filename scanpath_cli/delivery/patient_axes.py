"""Turns a vector in the patient into a beam's own axes, by IEC 61217.

The fixed system has x to the right of someone who faces the gantry, y towards the gantry and z up. A beam's system
turns with the gantry: x and y are those of its spots, and z points to the source. All angles are right-handed.
"""

import math
import re

import numpy as np

from scanpath_cli.delivery.assumptions import Assumed, Assumption
from scanpath_cli.errors import OptionError
from scanpath_cli.plan import Beam, Direction, Floats
from scanpath_cli.text import finite_number

_X, _Y, _Z = range(3)
_LEFT, _SUPERIOR, _ANTERIOR = np.eye(3)
# A DICOM patient position names what points to the gantry, and then how the patient lies.
_FIRST = {"HF": _SUPERIOR, "FF": -_SUPERIOR, "LF": _LEFT, "RF": -_LEFT, "AF": _ANTERIOR, "PF": -_ANTERIOR}
_UP = {"S": _ANTERIOR, "P": -_ANTERIOR, "DR": _LEFT, "DL": -_LEFT}
_FURTHER_ANGLES = ("TableTopEccentricAngle", "TableTopPitchAngle", "TableTopRollAngle", "GantryPitchAngle")
_OTHER_ANGLE = re.compile("pitch|roll|yaw|tilt|eccentric", re.IGNORECASE)


def in_beam_axes(left_superior_anterior: Floats, beam: Beam, notes: list[Assumption]) -> Floats:
    """For a beam whose layers share one direction. Raises OptionError for a patient who does not lie on the couch."""
    direction = beam.layers[0].direction
    defaults = {
        "a gantry angle of 0": direction.gantry_deg,
        "a couch angle of 0": direction.couch_deg,
        "a patient who lies head first and supine": beam.patient_position,
    }
    if assumed := [default for default, stated in defaults.items() if stated is None]:
        notes.append(Assumed.SETUP_NOT_STATED.worded(assumed=" and ".join(assumed)))
    eccentric_deg, pitch_deg, roll_deg, gantry_pitch_deg = _further_angles_deg(direction, notes)

    on_table = _table_axes(beam.patient_position or "HFS") @ left_superior_anterior
    table = _turn(_Z, (direction.couch_deg or 0) + eccentric_deg) @ _turn(_X, pitch_deg) @ _turn(_Y, roll_deg)
    gantry = _turn(_Y, direction.gantry_deg or 0) @ _turn(_X, gantry_pitch_deg)
    # Rounded, so that a right angle leaves 0 and not 6e-16; adding zero turns -0 into 0.
    return np.round(gantry.T @ table @ on_table, 9) + 0.0


def _table_axes(position: str) -> Floats:
    """The table top's x, y and z as rows, each in the patient's axes."""
    first, up = _FIRST.get(position[:2]), _UP.get(position[2:])
    if first is None or up is None or first @ up:
        raise OptionError(
            f"the patient position is {position}, for which the patient's axes are not known. "
            "Give the motion across the beam, with --motion-x and --motion-y."
        )
    return np.array([np.cross(first, up), first, up])


def _further_angles_deg(direction: Direction, notes: list[Assumption]) -> list[float]:
    """Only DICOM says about which axis and in which sense they turn."""
    values = {name: finite_number(value) for name, value in direction.other}
    unknown = [name for name in values if name not in _FURTHER_ANGLES and _OTHER_ANGLE.search(name)]
    if left_out := [name for name in unknown if values[name] != 0]:
        notes.append(Assumed.ANGLES_LEFT_OUT.worded(angles=", ".join(left_out)))
    return [values.get(name) or 0.0 for name in _FURTHER_ANGLES]


def _turn(axis: int, angle_deg: float) -> Floats:
    cos, sin = math.cos(math.radians(angle_deg)), math.sin(math.radians(angle_deg))
    plane = [(axis + 1) % 3, (axis + 2) % 3]
    matrix = np.eye(3)
    matrix[np.ix_(plane, plane)] = [[cos, -sin], [sin, cos]]
    return matrix

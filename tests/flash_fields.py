"""Small transmission fields, in water that takes the same dose at every depth and does not scatter."""

import math
from dataclasses import replace

import numpy as np
from beam_models import FWHM, machine, model_of

from scanpath_cli import Layer
from scanpath_cli.delivery.depth import DepthCurve
from scanpath_cli.delivery.dose_rate import RateGrid, dose_rates
from scanpath_cli.options.dose_rate import DoseRateOptions

SIGMA_MM = 4.0
MEV_PER_MM = 0.4
FLAT = DepthCurve(np.array([0.0, 2.0]), np.array([0.0, 2 * MEV_PER_MM]), np.zeros(2))
# On its axis: MeV per mm, times joules per MeV, over kilograms per cubic millimetre and the Gaussian's area.
GY_PER_PROTON = MEV_PER_MM * 1.602176634e-13 / 1e-6 / (2 * math.pi * SIGMA_MM**2)


def flash_machine(**keys):
    return machine(**{"speed_x_m_per_s": 10, "speed_y_m_per_s": 10, "beam_on_between_spots": False} | keys)


def layer_of(xy_mm, peak_gy, **fields):
    """Each spot gives `peak_gy` on its own axis."""
    weights = np.broadcast_to(np.divide(peak_gy, GY_PER_PROTON), len(xy_mm))
    return Layer(240.0, xy_mm, weights, spot_fwhm_mm=(SIGMA_MM * FWHM,) * 2, **fields)


def rows(columns, count, pitch_mm=5.0):
    """A serpentine."""
    return [(pitch_mm * x, pitch_mm * y) for y in range(count) for x in range(columns)[:: -1 if y % 2 else 1]]


def flat_model(layers, peak_gy_per_s, on=None, curve=FLAT):
    """The beam gives `peak_gy_per_s` on its axis."""
    model = model_of(layers, on or flash_machine(), peak_gy_per_s / GY_PER_PROTON)
    return replace(model, layers=tuple(replace(layer, curve=curve) for layer in model.layers))


def rates_of(model, layers=None, voxel_mm=2.0, **choices):
    options = DoseRateOptions(**choices)
    return dose_rates(model, layers or model.beam.layers, RateGrid.of(model, options, voxel_mm), options)

"""Small models whose numbers can be checked by hand: a weight is a particle."""

import math

from scanpath_cli import Beam, EvaluateOptions, Machine
from scanpath_cli.delivery.modelling import beam_models
from scanpath_cli.plan import Unit

FWHM = math.sqrt(8 * math.log(2))  # of a Gaussian, in sigmas


def machine(**keys):
    """1 mm takes 1 ms along x and 2 ms along y."""
    return Machine(**{"name": "test", "speed_x_m_per_s": 1, "speed_y_m_per_s": 0.5} | keys)


def model_of(layers, on=None, intensity_per_s=1000, **beam_fields):
    beam = Beam(1, tuple(layers), unit=Unit.NP, meterset_per_weight=1.0, **beam_fields)
    (model,) = beam_models(beam, EvaluateOptions(intensities_per_s=(intensity_per_s,)), on or machine())
    return model

"""Depth dose and scatter in water: built in for protons, helium, carbon and oxygen, or from the user's table."""

from scanpath_cli.delivery.depth.builtin import builtin_curve, describe_builtin, has_builtin, range_mm
from scanpath_cli.delivery.depth.curve import DepthCurve
from scanpath_cli.delivery.depth.divergence import Divergence
from scanpath_cli.delivery.depth.table import DepthTable
from scanpath_cli.particles import PROTON

__all__ = [
    "DepthCurve",
    "DepthTable",
    "Divergence",
    "builtin_curve",
    "describe_builtin",
    "has_builtin",
    "range_mm",
]

ENERGY_SPREAD = 0.007
HIGHEST_PROTON_MEV = 350.0


def proton_range_cm(energy_mev: float) -> float:
    return range_mm(PROTON, energy_mev) / 10


def proton_curve(energy_mev: float, spread_mev: float) -> DepthCurve:
    return builtin_curve(PROTON, energy_mev, spread_mev)

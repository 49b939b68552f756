"""Depth dose and scatter in water: built in for protons, helium, carbon and oxygen, or from the user's table."""

from scanpath_cli.delivery.depth.builtin import builtin_curve, describe_builtin, has_builtin, range_mm
from scanpath_cli.delivery.depth.curve import DepthCurve
from scanpath_cli.delivery.depth.divergence import Divergence
from scanpath_cli.delivery.depth.table import DepthTable

__all__ = [
    "DepthCurve",
    "DepthTable",
    "Divergence",
    "builtin_curve",
    "describe_builtin",
    "has_builtin",
    "range_mm",
]

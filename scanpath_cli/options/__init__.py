"""The user's choices. Light to import, for a quick --help."""

from scanpath_cli.options.declare import require
from scanpath_cli.options.evaluate import Breathing, EvaluateOptions, GammaForm
from scanpath_cli.options.reading import ReadOptions
from scanpath_cli.options.search import ClassicOptions, Effort, Method, Objective, Options, Pin, Start

__all__ = [
    "Breathing",
    "ClassicOptions",
    "Effort",
    "EvaluateOptions",
    "GammaForm",
    "Method",
    "Objective",
    "Options",
    "Pin",
    "ReadOptions",
    "Start",
    "require",
]

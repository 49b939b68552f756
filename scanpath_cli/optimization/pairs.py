"""A layer's two paths, measured once for the plots and for the HTML layer browser."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from scanpath_cli.frozen import frozen
from scanpath_cli.machine import Machine
from scanpath_cli.optimization.figures import percent_saved
from scanpath_cli.passes import split_passes
from scanpath_cli.plan import Beam, Floats, Layer
from scanpath_cli.search.costs import LENGTH
from scanpath_cli.survey import path_length_mm

_LONG_JUMP_STEPS = 2.5
_STEP_OF_A_LONE_SPOT_MM = 5.0


@frozen()
class LayerPair:
    """A layer in its given order (`before`) and in its optimized order (`after`)."""

    beam: Beam
    number: int
    before: Layer
    after: Layer
    machine: Machine  # for the shape of its moves

    @cached_property
    def step_mm(self) -> float:
        """The usual step, taken from the optimized path."""
        steps_mm = LENGTH.steps(self.after.xy_mm)
        if not steps_mm.any():
            return _STEP_OF_A_LONE_SPOT_MM
        return float(np.median(steps_mm[steps_mm > 0]))

    @property
    def long_jump_mm(self) -> float:
        return _LONG_JUMP_STEPS * self.step_mm

    @property
    def reduction_percent(self) -> float:
        return percent_saved(self.length_mm(self.before), self.length_mm(self.after))

    def length_mm(self, layer: Layer) -> float:
        return path_length_mm(layer)

    def pass_starts(self, layer: Layer) -> list[int]:
        """The spots at which its rescanning passes start."""
        stop_starts, bounds = split_passes(layer.xy_mm)
        return [int(stop_starts[bound]) for bound in bounds[:-1]]

    def is_long_jump(self, path_mm: Floats) -> NDArray[np.bool_]:
        """For each step of a path."""
        return LENGTH.steps(path_mm) > self.long_jump_mm

"""A layer's two paths, prepared once for the plots and for the HTML layer browser."""

from dataclasses import dataclass

import numpy as np

from scanpath_cli.plan import Beam, Floats, Layer
from scanpath_cli.search.costs import LENGTH

_LONG_JUMP_STEPS = 2.5


@dataclass(frozen=True)
class LayerPair:
    beam: Beam
    number: int
    before: Layer
    after: Layer

    @property
    def step_mm(self) -> float:
        """The usual step, taken from the better path."""
        steps_mm = LENGTH.steps(self.after.xy_mm)
        return float(np.median(steps_mm[steps_mm > 0])) if steps_mm.any() else 5.0

    @property
    def long_jump_mm(self) -> float:
        return _LONG_JUMP_STEPS * self.step_mm

    def radii_mm(self, layer: Layer) -> Floats:
        """Areas go with the weights, but no spot vanishes or covers its neighbour."""
        share: Floats = layer.weights / (layer.weights.max() or 1.0)
        return self.step_mm * np.maximum(0.38 * np.sqrt(share), 0.07)

    def length_mm(self, layer: Layer) -> float:
        return LENGTH.total(layer.xy_mm, layer.paintings > 1)

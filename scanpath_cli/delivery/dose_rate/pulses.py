"""A delivery as a list of pulses: stretches of time in which the beam stands still."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from scanpath_cli.delivery.beam_model import BeamModel, Setting
from scanpath_cli.delivery.timeline import Segments, timeline
from scanpath_cli.errors import OptionError
from scanpath_cli.plan import Floats, Layer, Order

_PULSES_PER_SIGMA = 3
_MOST_PULSES = 8_000_000


class Pulses(NamedTuple):
    """In order of time."""

    layer: Order
    xy_mm: Floats
    particles: Floats
    start_s: Floats
    duration_s: Floats


def pulses(model: BeamModel, layers: Sequence[Layer], setting: Setting | None = None) -> Pulses:
    """A spot is one pulse, and a move with the beam on is a row of them. Raises OptionError for too many."""
    parts, total = [], 0
    for steps in timeline(model, layers, setting):
        segments = steps.segments()
        lengths_mm = np.hypot(*(segments.to_mm - segments.from_mm).T)
        counts = np.ceil(lengths_mm * _PULSES_PER_SIGMA / min(model.layers[steps.layer].sigma_mm))
        counts = np.maximum(counts, 1).astype(np.int64)
        total += int(counts.sum())
        if total > _MOST_PULSES:
            raise OptionError("it has too many spots and moves for a dose rate. Check its paintings and spot size.")
        parts.append(_cut(steps.layer, segments, counts.astype(np.intc)))
    return Pulses(*(np.concatenate(column) for column in zip(*parts, strict=True)))


def _cut(layer: int, segments: Segments, counts: Order) -> Pulses:
    segment = np.repeat(np.arange(len(counts)), counts)
    piece = np.arange(len(segment)) - (np.cumsum(counts) - counts)[segment]
    duration_s = ((segments.end_s - segments.start_s) / counts)[segment]
    step_mm = ((segments.to_mm - segments.from_mm) / counts[:, None])[segment]
    return Pulses(
        np.full(len(segment), layer, np.intc),
        segments.from_mm[segment] + (piece[:, None] + 0.5) * step_mm,
        (segments.particles / counts)[segment],
        segments.start_s[segment] + piece * duration_s,
        duration_s,
    )

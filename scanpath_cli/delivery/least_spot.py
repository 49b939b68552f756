"""Finds the spots that get less in a painting than the machine can deliver."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from scanpath_cli.delivery.assumptions import Assumed, Assumption
from scanpath_cli.delivery.beam_model import BeamModel
from scanpath_cli.plan import Floats, Unit

# A planning system puts many spots at exactly the least weight, and then rounds the weights and the meterset.
_ROUNDING = 1e-3
_OF_KNOWN_PARTICLES = frozenset({Assumed.PARTICLES_PER_SPOT, Assumed.PARTICLES_OF_PLAN, Assumed.CALIBRATED})


class _Limit(NamedTuple):
    least: float
    unit: str
    amounts: list[Floats]  # of each layer's spots, over all paintings


def least_spot_warnings(models: Sequence[BeamModel]) -> Iterator[Assumption]:
    """For all directions of one beam, at their true scale."""
    machine, limits = models[0].machine, list(_limits(models))
    if not limits and machine.min_spot_mu:
        yield Assumed.LEAST_MU_UNCHECKED.worded(least=machine.min_spot_mu)
    if not limits and machine.min_spot_particles:
        yield Assumed.LEAST_PARTICLES_UNCHECKED.worded(least=machine.min_spot_particles)

    layers = [layer for model in models for layer in model.beam.layers]
    for limit in limits:
        amounts = np.concatenate(limit.amounts)
        enough = limit.least * (1 - _ROUNDING)
        for repaint in dict.fromkeys(setting.repaint for setting in models[0].settings):
            paintings = np.repeat([repaint or layer.paintings for layer in layers], list(map(len, layers)))
            in_one_painting = (amounts / paintings)[amounts > 0]
            if too_light := int((in_one_painting < enough).sum()):
                yield Assumed.BELOW_LEAST_SPOT.worded(
                    paintings=f"--repaint {repaint}" if repaint else "the plan's paintings",
                    count=too_light,
                    spots=len(in_one_painting),
                    least=limit.least,
                    unit=limit.unit,
                    lightest=in_one_painting.min(),
                    remedy=_remedy(math.floor(amounts[amounts > 0].min() / enough)),
                )


def _limits(models: Sequence[BeamModel]) -> Iterator[_Limit]:
    """Those that can be checked. Particle numbers that are estimated from a dose are too rough for that."""
    machine, beam = models[0].machine, models[0].beam
    kinds = {note.kind for note in models[0].assumptions}
    layers = [pair for model in models for pair in zip(model.beam.layers, model.layers, strict=True)]
    states_mu = beam.unit == Unit.MU and beam.meterset_per_weight
    if machine.min_spot_mu and (states_mu or Assumed.WEIGHTS_AS_MU in kinds):
        mu_per_weight = beam.meterset_per_weight or 1.0
        yield _Limit(machine.min_spot_mu, "MU", [layer.weights * mu_per_weight for layer, _ in layers])
    if machine.min_spot_particles and kinds & _OF_KNOWN_PARTICLES:
        particles = [layer.weights * physics.particles_per_weight for layer, physics in layers]
        yield _Limit(machine.min_spot_particles, "particles", particles)


def _remedy(most_paintings: int) -> str:
    if most_paintings > 1:
        return f"Up to {most_paintings} paintings would keep every spot at or above it."
    if most_paintings == 1:
        return "Only a single painting keeps every spot at or above it."
    return "Even a single painting is below it: check the plan and the machine file."

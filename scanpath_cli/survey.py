"""Measures a plan in its given order."""

from typing import NamedTuple

from scanpath_cli.frozen import frozen
from scanpath_cli.passes import split_passes
from scanpath_cli.plan import Beam, Layer, Plan
from scanpath_cli.search.costs import LENGTH


class LayerSurvey(NamedTuple):
    layer: Layer
    passes: int
    weight: float
    length_mm: float


@frozen()
class BeamSurvey:
    beam: Beam
    layers: list[LayerSurvey]

    @property
    def spots(self) -> int:
        return sum(map(len, self.beam.layers))

    @property
    def length_mm(self) -> float:
        return sum(layer.length_mm for layer in self.layers)


@frozen()
class Survey:
    plan: Plan
    beams: list[BeamSurvey]

    @property
    def spots(self) -> int:
        return sum(beam.spots for beam in self.beams)

    @property
    def length_mm(self) -> float:
        return sum(beam.length_mm for beam in self.beams)


def survey(plan: Plan) -> Survey:
    return Survey(plan, [BeamSurvey(beam, [_layer_survey(layer) for layer in beam.layers]) for beam in plan.beams])


def path_length_mm(layer: Layer) -> float:
    """Of one painting, with the jump back where there are several."""
    return LENGTH.total(layer.xy_mm, closed=layer.paintings > 1)


def count_passes(layer: Layer) -> int:
    _, bounds = split_passes(layer.xy_mm)
    return len(bounds) - 1


def _layer_survey(layer: Layer) -> LayerSurvey:
    return LayerSurvey(layer, count_passes(layer), float(layer.weights.sum()), path_length_mm(layer))

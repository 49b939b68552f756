"""The full model of one beam: its reference with no transit, and what a delivery in some order gives."""

from collections.abc import Sequence
from functools import cached_property, partial

import numpy as np

from scanpath_cli.delivery.beam_model import BeamModel, Setting
from scanpath_cli.delivery.compare import Comparison, compare, plateau
from scanpath_cli.delivery.dose import Pencil, dose_volume, doses, require_dose
from scanpath_cli.delivery.grid import Image, Volume
from scanpath_cli.delivery.timeline import Steps, layer_timeline
from scanpath_cli.delivery.track import Canvas
from scanpath_cli.errors import OptionError
from scanpath_cli.frozen import frozen
from scanpath_cli.options import EvaluateOptions
from scanpath_cli.plan import Layer
from scanpath_cli.threads import side_by_side


@frozen()
class LayerDelivery:
    track: Image
    particles_in_transit: float
    spots_never_reached: int


class Transit:
    """Counts what a layer's steps give on the move, and the spots that they never reach."""

    def __init__(self, layer: Layer) -> None:
        self.particles = 0.0
        self._is_missed = layer.weights > 0

    def add(self, steps: Steps) -> None:
        self.particles += float(steps.move_particles.sum())
        self._is_missed[steps.spot[steps.reached]] = False

    @property
    def spots_never_reached(self) -> int:
        return int(self._is_missed.sum())


def beam_grids(model: BeamModel, voxel_mm: float) -> tuple[list[Canvas], list[Pencil], Volume | None]:
    """Nothing is computed on them yet. Raises OptionError for one that is too large."""
    margin_mm = model.motion.reach_mm if model.motion else 0.0
    layers = list(zip(model.beam.layers, model.layers, strict=True))
    canvases = [Canvas(layer.xy_mm, physics.sigma_mm, margin_mm) for layer, physics in layers]
    pencils = [
        Pencil(canvas, physics.curve, physics.range_shifter_mm)
        for canvas, physics in zip(canvases, model.layers, strict=True)
        if physics.curve
    ]
    if not model.has_depth_dose:
        return canvases, pencils, None
    spots_mm = np.concatenate([layer.xy_mm for layer in model.beam.layers])
    return canvases, pencils, dose_volume(pencils, spots_mm, voxel_mm, margin_mm)


class Simulation:
    """Holds a beam's grids and its reference. With no depth dose, `volume` and `reference_gy` are None.

    Use `model` from here on: where the beam is scaled to a dose, this one meets it exactly. The grids have room
    for its motion. Raises OptionError where a grid would be too large, or the beam gives no dose.
    """

    def __init__(self, model: BeamModel, voxel_mm: float) -> None:
        self.model = model
        self.canvases, self.pencils, self.volume = beam_grids(model, voxel_mm)
        self.reference_tracks = [
            canvas.track_of_spots(layer.xy_mm, layer.weights * physics.particles_per_weight)
            for canvas, layer, physics in zip(self.canvases, model.beam.layers, model.layers, strict=True)
        ]
        self.reference_gy: Image | None = None
        if self.volume:
            (self.reference_gy,) = self.doses_gy([self.reference_tracks])
            require_dose(self.reference_gy)
            if model.scaled_to_gy:
                factor = model.scaled_to_gy / plateau(self.reference_gy)
                self.model = model.scaled(factor)
                for image in (self.reference_gy, *self.reference_tracks):
                    image *= np.float32(factor)

    def deliver(self, layers: Sequence[Layer], setting: Setting | None = None) -> list[LayerDelivery]:
        """Follow the timeline of the model's layers in this order, by default at the model's own setting."""
        if not self.model.machine.beam_on_between_spots:
            return [LayerDelivery(track, 0.0, 0) for track in self.reference_tracks]
        return [self._deliver_layer(index, layer, setting) for index, layer in enumerate(layers)]

    def doses_gy(self, deliveries: Sequence[Sequence[Image]]) -> list[Image]:
        """The 3D dose of each list of tracks. Several at once cost less than one by one."""
        if self.volume is None:
            raise OptionError("there is no 3D dose for it. Give energies and, for a rare ion, --depth-table.")
        return doses(self.volume, self.pencils, deliveries)

    def delivered_doses_gy(self, deliveries: Sequence[Sequence[LayerDelivery]]) -> list[Image]:
        has_transit = any(layer.particles_in_transit for delivery in deliveries for layer in delivery)
        if self.reference_gy is not None and not has_transit:
            return [self.reference_gy] * len(deliveries)
        return self.doses_gy([[layer.track for layer in delivery] for delivery in deliveries])

    def compare_orders(self, orders: Sequence[Sequence[Layer]], options: EvaluateOptions) -> list[Comparison]:
        """Each order of the model's layers against the reference, just as `evaluate` reports it."""
        doses_gy = self.delivered_doses_gy([self.deliver(layers) for layers in orders])
        assert self.reference_gy is not None
        return list(side_by_side(partial(compare, self.reference_gy, options=options), doses_gy))

    def fluence_differences_percent(self, tracks: Sequence[Image]) -> list[float]:
        """For each layer, the largest difference from its reference in air, relative to its plateau."""
        parts = zip(self.canvases, self.reference_tracks, self._fluence_plateaus, tracks, strict=True)
        return [
            100 * float(np.abs(canvas.fluence(track - reference)).max()) / level if level else 0.0
            for canvas, reference, level, track in parts
        ]

    @cached_property
    def _fluence_plateaus(self) -> list[float]:
        parts = zip(self.canvases, self.reference_tracks, strict=True)
        return [plateau(canvas.fluence(reference)) for canvas, reference in parts]

    def _deliver_layer(self, index: int, layer: Layer, setting: Setting | None) -> LayerDelivery:
        canvas = self.canvases[index]
        track, transit = canvas.blank(), Transit(layer)
        for steps in layer_timeline(self.model, index, layer, setting):
            segments = steps.segments()
            canvas.lay(track, segments.from_mm, segments.to_mm, segments.particles)
            transit.add(steps)
        return LayerDelivery(track.astype(np.float32), transit.particles, transit.spots_never_reached)

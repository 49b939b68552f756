"""The full model of one beam: its reference with no transit, and what a delivery in some order gives."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from scanpath_cli.delivery.beam_model import BeamModel, Setting
from scanpath_cli.delivery.compare import Comparison, compare, plateau
from scanpath_cli.delivery.dose import Pencil, dose_volume, doses, require_dose
from scanpath_cli.delivery.grid import Image, Volume
from scanpath_cli.delivery.timeline import layer_timeline
from scanpath_cli.delivery.track import Canvas
from scanpath_cli.errors import OptionError
from scanpath_cli.options import EvaluateOptions
from scanpath_cli.plan import Layer


@dataclass(frozen=True)
class LayerDelivery:
    track: Image
    particles_in_transit: float
    spots_never_reached: int


class Simulation:
    """Holds a beam's grids and its reference. With no depth dose, `volume` and `reference_gy` are None.

    Use `model` from here on: where the beam is scaled to a dose, this one meets it exactly. `margin_mm` makes room
    for a moving target. Raises OptionError where a grid would be too large, or the beam gives no dose.
    """

    def __init__(self, model: BeamModel, voxel_mm: float, margin_mm: float = 0.0) -> None:
        self.model = model
        self.canvases: list[Canvas] = []
        self.pencils: list[Pencil] = []
        self.reference_tracks: list[Image] = []
        for layer, physics in zip(model.beam.layers, model.layers, strict=True):
            canvas = Canvas(layer.xy_mm, physics.sigma_mm, margin_mm)
            self.canvases.append(canvas)
            self.reference_tracks.append(
                canvas.track_of_spots(layer.xy_mm, layer.weights * physics.particles_per_weight)
            )
            if physics.curve:
                self.pencils.append(Pencil(canvas, physics.curve, physics.range_shifter_mm))

        self.volume: Volume | None = None
        self.reference_gy: Image | None = None
        if model.has_depth_dose:
            spots_mm = np.concatenate([layer.xy_mm for layer in model.beam.layers])
            self.volume = dose_volume(self.pencils, spots_mm, voxel_mm, margin_mm)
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
        track, in_transit, missed = canvas.blank(), 0.0, layer.weights > 0
        for steps in layer_timeline(self.model, index, layer, setting):
            canvas.lay(track, steps.from_mm, steps.to_mm, steps.move_particles)
            canvas.lay(track, steps.to_mm, steps.to_mm, steps.spot_particles)
            in_transit += float(steps.move_particles.sum())
            missed[steps.spot[steps.reached]] = False
        return LayerDelivery(track.astype(np.float32), in_transit, int(missed.sum()))


def compare_orders(
    model: BeamModel, orders: Sequence[Sequence[Layer]], options: EvaluateOptions, setting: Setting | None = None
) -> list[Comparison]:
    """Mean gamma, the 1 cm difference and the rest for each order of one beam, just as `evaluate` reports them.

    Each order holds the model's layers, reordered. `options` gives the voxels and the gamma criteria. Raises
    OptionError where the beam has no 3D dose.

        given, optimized = compare_orders(model, [model.beam.layers, new_layers], EvaluateOptions())
    """
    simulation = Simulation(model, options.voxel_mm)
    doses_gy = simulation.delivered_doses_gy([simulation.deliver(layers, setting) for layers in orders])
    assert simulation.reference_gy is not None
    return [compare(simulation.reference_gy, dose_gy, options) for dose_gy in doses_gy]

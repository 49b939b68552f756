"""What the physics needs to know of one beam. It is plain data: quick to make, and to send to a worker."""

from dataclasses import replace
from typing import Self

from scanpath_cli.delivery.assumptions import Assumption
from scanpath_cli.delivery.depth import DepthCurve
from scanpath_cli.delivery.motion import Motion
from scanpath_cli.frozen import frozen
from scanpath_cli.machine import Machine
from scanpath_cli.particles import Particle
from scanpath_cli.plan import Beam, Direction, FractionGroup, Layer


@frozen()
class Setting:
    """An intensity and a number of paintings. The rate is in particles, or in MU where the machine states only that.

    With neither, each layer has the machine's rate for its own species.
    """

    intensity_per_s: float | None
    mu_per_s: float | None
    repaint: int | None  # None for the plan's own paintings
    is_ceiling: bool = False  # for its name: the machine sets each layer's intensity, up to this one

    def paintings(self, layer: Layer) -> int:
        return self.repaint or layer.paintings


@frozen()
class LayerModel:
    particle: Particle
    particles_per_weight: float
    sigma_mm: tuple[float, float]  # of a spot in air, along x and y
    curve: DepthCurve | None  # None where there is no 3D dose
    range_shifter_mm: float  # of water before the surface
    machine_rate_per_s: float  # for this species; infinite where layers set their own, and no ceiling is stated


@frozen()
class BeamModel:
    """The layers of a beam that come from one direction, on one machine. `modelling.beam_models` makes these."""

    beam: Beam  # with those layers only
    layer_indices: tuple[int, ...]  # where they stand in the plan's beam
    layers: tuple[LayerModel, ...]
    machine: Machine
    settings: tuple[Setting, ...]  # all that the options ask for
    assumptions: tuple[Assumption, ...]
    fraction_group: FractionGroup | None = None
    # Where particle numbers are unknown: the dose of the high-dose region from which they were estimated.
    scaled_to_gy: float | None = None
    motion: Motion | None = None

    @property
    def setting(self) -> Setting:
        return self.settings[0]

    @property
    def has_depth_dose(self) -> bool:
        return all(layer.curve is not None for layer in self.layers)

    @property
    def layer_particles(self) -> list[float]:
        parts = zip(self.beam.layers, self.layers, strict=True)
        return [float(layer.weights.sum()) * model.particles_per_weight for layer, model in parts]

    def rate_per_s(self, index: int, setting: Setting | None = None) -> float:
        """Particles a second in one layer, by default at the first setting."""
        setting = setting or self.setting
        stated_per_s = self._stated_rate_per_s(index, setting)
        if self.machine.lightest_spot_time_s is None:
            return stated_per_s
        layer = self.beam.layers[index]
        if not layer.weights.any():
            return 1.0  # any rate serves, as long as it is finite
        lightest = float(layer.weights[layer.weights > 0].min()) / setting.paintings(layer)
        particles = lightest * self.layers[index].particles_per_weight
        return min(particles / self.machine.lightest_spot_time_s, stated_per_s)

    def rates_by_layer_per_s(self, setting: Setting) -> list[float]:
        """Of the layers that have a weight. Empty unless the machine sets the intensity by layer."""
        if self.machine.lightest_spot_time_s is None:
            return []
        return [self.rate_per_s(index, setting) for index, layer in enumerate(self.beam.layers) if layer.weights.any()]

    def _stated_rate_per_s(self, index: int, setting: Setting) -> float:
        if setting.intensity_per_s:
            return setting.intensity_per_s
        if setting.mu_per_s and self.beam.meterset_per_weight:
            return setting.mu_per_s * self.layers[index].particles_per_weight / self.beam.meterset_per_weight
        return self.layers[index].machine_rate_per_s

    def scaled(self, factor: float) -> Self:
        """With `factor` times the particles."""
        layers = [replace(layer, particles_per_weight=factor * layer.particles_per_weight) for layer in self.layers]
        return replace(self, layers=tuple(layers))


def layers_by_direction(beam: Beam) -> list[tuple[int, ...]]:
    """The indices of each direction's layers, in order of first use. A direction with no weight is left out.

    Doses from two directions share no frame, so they are never summed.
    """
    indices: dict[Direction, list[int]] = {}
    for index, layer in enumerate(beam.layers):
        indices.setdefault(layer.direction, []).append(index)
    return [tuple(own) for own in indices.values() if any(beam.layers[index].weights.any() for index in own)]

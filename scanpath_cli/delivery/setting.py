"""One beam delivered in one order at one setting: its tracks and its times."""

from collections.abc import Sequence
from dataclasses import dataclass

from scanpath_cli.delivery.beam_model import BeamModel
from scanpath_cli.delivery.track import Track
from scanpath_cli.machine import Machine
from scanpath_cli.plan import Layer
from scanpath_cli.search.costs import travel_time_s


@dataclass(frozen=True)
class Setting:
    """The beam's rate is in particles, or in MU where the machine states only that."""

    intensity_per_s: float | None
    mu_per_s: float | None
    repaint: int | None  # None for the plan's own paintings

    def paintings(self, layer: Layer) -> int:
        return self.repaint or layer.paintings

    def particle_rates(self, model: BeamModel) -> list[float]:
        """Particles a second in each layer."""
        if self.intensity_per_s:
            return [self.intensity_per_s] * len(model.canvases)
        assert self.mu_per_s and model.beam.meterset_per_weight
        return [self.mu_per_s * scale / model.beam.meterset_per_weight for scale in model.particles_per_weight]


@dataclass(frozen=True)
class Times:
    irradiation_time_s: float
    travel_time_s: float
    spot_delay_time_s: float
    layer_switch_time_s: float
    delivery_time_s: float


def tracks(model: BeamModel, layers: Sequence[Layer], machine: Machine, setting: Setting) -> list[Track]:
    leaping = "LEAPING" in (model.beam.scan_mode or "")
    parts = zip(model.canvases, layers, model.particles_per_weight, setting.particle_rates(model), strict=True)
    result = []
    for canvas, layer, scale, rate_per_s in parts:
        moving_per_s = rate_per_s if machine.beam_on_between_spots else 0.0
        per_mm = moving_per_s / (1000 * machine.speed_x_m_per_s), moving_per_s / (1000 * machine.speed_y_m_per_s)
        result.append(canvas.track(layer.xy_mm, layer.weights * scale, setting.paintings(layer), per_mm, leaping))
    return result


def times(model: BeamModel, layers: Sequence[Layer], machine: Machine, setting: Setting) -> Times:
    parts = zip(model.layer_particles, setting.particle_rates(model), strict=True)
    irradiation_s = sum(particles / rate_per_s for particles, rate_per_s in parts)
    travel_s = sum(travel_time_s(layer.xy_mm, setting.paintings(layer), machine) for layer in layers)
    delay_s = machine.spot_delay_s * sum(len(layer) * setting.paintings(layer) - 1 for layer in layers)
    switch_s = machine.layer_switch_s * (len(layers) - 1)
    # With the beam on, travel passes within the irradiation time and adds nothing.
    beam_off_s = 0.0 if machine.beam_on_between_spots else travel_s + delay_s
    return Times(irradiation_s, travel_s, delay_s, switch_s, irradiation_s + beam_off_s + switch_s)

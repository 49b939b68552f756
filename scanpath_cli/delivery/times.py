"""How long a delivery takes, and on what."""

from collections.abc import Sequence
from dataclasses import dataclass

from scanpath_cli.delivery.beam_model import BeamModel
from scanpath_cli.delivery.setting import Setting
from scanpath_cli.delivery.timeline import layer_timeline, moves_with_beam_on, spot_rates_per_s, switch_times_s
from scanpath_cli.plan import Layer
from scanpath_cli.search.costs import travel_time_s


@dataclass(frozen=True)
class Times:
    """Delivery is the sum of irradiation, moves with the beam off, layer switches and spill pauses."""

    irradiation_time_s: float
    travel_time_s: float  # of the whole path, as `optimize` reports it; with the beam on, it passes within irradiation
    spot_delay_time_s: float  # where the beam is off between all spots
    layer_switch_time_s: float
    delivery_time_s: float
    beam_off_move_time_s: float = 0.0  # with the delays
    spill_pause_time_s: float = 0.0


def times(model: BeamModel, layers: Sequence[Layer], setting: Setting | None = None) -> Times:
    """Of the model's layers in this order, by default at the model's own setting."""
    machine, setting = model.machine, setting or model.setting
    travel_s = beam_off_s = delay_s = pause_s = 0.0
    for index, layer in enumerate(layers):
        travel_s += travel_time_s(layer.xy_mm, setting.paintings(layer), machine)
        if machine.has_spills or not moves_with_beam_on(model, layer).all():
            for steps in layer_timeline(model, index, layer, setting):
                beam_off_s += float((steps.spot_start_s - steps.move_start_s).sum(where=~steps.beam_on))
                pause_s += float(steps.pause_s.sum())
        if not machine.beam_on_between_spots:
            delay_s += machine.spot_delay_s * (len(layer) * setting.paintings(layer) - 1)
    irradiation_s = _irradiation_s(model, setting)
    switch_s = sum(switch_times_s(layers, machine))
    delivery_s = irradiation_s + beam_off_s + switch_s + pause_s
    return Times(irradiation_s, travel_s, delay_s, switch_s, delivery_s, beam_off_s, pause_s)


def _irradiation_s(model: BeamModel, setting: Setting) -> float:
    """Summed in the given order, so that rounding never makes one order look quicker than another."""
    total_s = 0.0
    for index, layer in enumerate(model.beam.layers):
        paintings = setting.paintings(layer)
        particles = layer.weights * model.layers[index].particles_per_weight / paintings
        rates_per_s = spot_rates_per_s(particles, model.rate_per_s(index, setting), model.machine)
        total_s += paintings * float((particles / rates_per_s).sum())
    return total_s

"""When the beam is where, and what it gives there: one beam, in one order, on one machine.

Tracks, times, motion and dose rate all derive from this.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from scanpath_cli.delivery._timeline import Walk
from scanpath_cli.delivery.beam_model import BeamModel, Setting
from scanpath_cli.errors import OptionError
from scanpath_cli.frozen import frozen
from scanpath_cli.machine import Machine
from scanpath_cli.plan import Floats, Layer, NDArray, Order, ScanType
from scanpath_cli.search.costs import beam_stays_on, travel_metric, travel_time_s

# A layer with many paintings comes in pieces of this many steps, so that memory stays small.
_MOST_STEPS = 16_384
_MOST_SPILLS = 1_000_000


class Segments(NamedTuple):
    """Stretches of time in which the beam gives particles evenly along a line, or at one point."""

    from_mm: Floats  # [segment, x or y]
    to_mm: Floats
    particles: Floats
    start_s: Floats
    end_s: Floats


@frozen()
class Steps:
    """Consecutive steps in one layer, as arrays with an entry a step. A step is a move and the spot that it leads to.

    Each painting has one step for each spot, and the end of a spill cuts a step in two. Times count from the start
    of the beam. What the beam gives on the move counts towards the spot, so a light spot can be over before the beam
    is there: `reached` is then False, and the next move starts from `to_mm`, short of the spot.
    """

    layer: int  # its index in the model
    spot: Order  # the index in the layer, as ordered
    from_mm: Floats  # [step, x or y]
    corner_mm: Floats  # where a bent move turns; `to_mm` for one that is straight as far as it gets
    to_mm: Floats
    share_after_corner: Floats  # of the move's time, and so of its particles
    pause_s: Floats  # the wait for a new spill, which ends as the move starts
    move_start_s: Floats
    move_end_s: Floats
    spot_start_s: Floats  # after the machine's delay, where the beam was off
    spot_end_s: Floats
    move_particles: Floats
    spot_particles: Floats
    beam_on: NDArray[np.bool_]  # during the move
    reached: NDArray[np.bool_]

    def segments(self) -> Segments:
        """The moves and spots that give particles, in order of time. A bent move is two segments."""
        after_corner = self.share_after_corner * self.move_particles
        particles = (self.move_particles - after_corner, after_corner, self.spot_particles)
        corner_s = self.move_end_s - self.share_after_corner * (self.move_end_s - self.move_start_s)
        corner_s = np.maximum(corner_s, self.move_start_s)  # whatever the rounding
        giving = np.flatnonzero(np.column_stack(particles))

        def by_turns(*parts: Floats) -> Floats:
            return np.stack(parts, axis=1).reshape(-1, *parts[0].shape[1:]).take(giving, axis=0)

        return Segments(
            by_turns(self.from_mm, self.corner_mm, self.to_mm),
            by_turns(self.corner_mm, self.to_mm, self.to_mm),
            by_turns(*particles),
            by_turns(self.move_start_s, corner_s, self.spot_start_s),
            by_turns(corner_s, self.move_end_s, self.spot_end_s),
        )


def timeline(model: BeamModel, layers: Sequence[Layer], setting: Setting | None = None) -> Iterator[Steps]:
    """The steps of a whole beam, in order of time. A layer with many steps comes in several pieces.

    `layers` are the model's, in the order to be delivered, and `setting` is by default the model's own. Raises
    OptionError where the machine's spills are far too small for the beam.

        end_s = max(steps.spot_end_s[-1] for steps in timeline(model, model.beam.layers))
    """
    clock_s = 0.0
    for index, (layer, switch_s) in enumerate(zip(layers, switch_times_s(layers, model.machine), strict=True)):
        for steps in layer_timeline(model, index, layer, setting, clock_s + switch_s):
            yield steps
        clock_s = float(steps.spot_end_s[-1])


def layer_timeline(
    model: BeamModel, index: int, layer: Layer, setting: Setting | None = None, start_s: float = 0.0
) -> Iterator[Steps]:
    """The steps of one layer. It starts on its first spot and with a new spill, so other layers only shift it."""
    machine, setting = model.machine, setting or model.setting
    paintings = setting.paintings(layer)
    particles = layer.weights * model.layers[index].particles_per_weight / paintings
    rates_per_s = spot_rates_per_s(particles, model.rate_per_s(index, setting), machine)

    metric = travel_metric(machine)
    walk = Walk(
        layer.xy_mm,
        particles,
        rates_per_s,
        moves_with_beam_on(model, layer).view(np.uint8),
        paintings,
        (metric.x_weight, metric.y_weight),
        machine.bends_moves,
        machine.spot_delay_s,
        _spill(machine, particles * paintings, rates_per_s),
        start_s,
    )
    while walk.visits_left:
        room_for_cuts = 1024 if machine.has_spills else 0
        yield Steps(index, *walk.advance(min(walk.visits_left + room_for_cuts, _MOST_STEPS)))


def moves_with_beam_on(model: BeamModel, layer: Layer) -> NDArray[np.bool_]:
    """For each spot, whether the beam is on along the move to it."""
    beam_on = beam_stays_on(layer.xy_mm, model.machine)
    if model.beam.scan_type is ScanType.LEAPING:
        beam_on &= layer.weights > 0
    return beam_on


def with_corners(path_mm: Floats, machine: Machine) -> Floats:
    """The way along a path where the beam reaches every spot: bent moves put their corner between each two."""
    if not machine.bends_moves:
        return path_mm
    metric = travel_metric(machine)
    s_per_mm = np.array([metric.x_weight, metric.y_weight])
    offsets_mm = np.diff(path_mm, axis=0)
    diagonal_s = (np.abs(offsets_mm) * s_per_mm).min(axis=1, keepdims=True)
    way_mm = np.repeat(path_mm, 2, axis=0)[:-1]
    way_mm[1::2] += np.sign(offsets_mm) * diagonal_s / s_per_mm
    return way_mm


def spot_rates_per_s(particles: Floats, rate_per_s: float, machine: Machine) -> Floats:
    """The intensity for each spot: lower than the layer's where it would be over before the machine's least time."""
    rates_per_s = np.full(len(particles), rate_per_s, np.float64)
    if machine.min_spot_time_s:
        np.minimum(rates_per_s, particles / machine.min_spot_time_s, out=rates_per_s, where=particles > 0)
    return rates_per_s


def switch_times_s(layers: Sequence[Layer], machine: Machine) -> list[float]:
    """The wait before each layer; none before the first."""
    energies_mev = [layer.energy_mev for layer in layers]
    return [0.0, *map(machine.switch_s, energies_mev, energies_mev[1:])]


def _spill(machine: Machine, particles: Floats, rates_per_s: Floats) -> tuple[float, float, float]:
    """A spill's particles, length and pause."""
    most_particles = machine.spill_particles or math.inf
    length_s = machine.spill_length_s or math.inf
    if machine.has_spills:
        spills = max(particles.sum() / most_particles, (particles / rates_per_s).sum() / length_s)
        if spills > _MOST_SPILLS:
            raise OptionError(
                f"a layer would take {spills:.3g} spills on {machine.name}. "
                "Check spill_particles, spill_length_s and the intensity."
            )
    return most_particles, length_s, machine.spill_pause_s


@frozen()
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

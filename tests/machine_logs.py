"""Synthetic logs of known machines. They are timed spot by spot here, with none of the package's code."""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np

BEAM_OFF = {
    "speed_x_m_per_s": 5.9,
    "speed_y_m_per_s": 19.3,
    "beam_on_between_spots": False,
    "spot_delay_s": 1.93e-3,
    "mu_per_s": 8.7,
    "layer_switch_down_s": 1.91,
    "layer_switch_up_s": 5.0,
}
BEAM_ON = BEAM_OFF | {"beam_on_between_spots": True, "spot_delay_s": 0}
ENERGIES_MEV = (180, 175, 170, 178, 173, 168, 176, 171, 166, 174, 169, 164)


@dataclass
class Spot:
    layer: int
    energy_mev: float
    x_mm: float
    y_mm: float
    mu: float
    time_s: float = 0.0


def field(seed=0, energies_mev=ENERGIES_MEV, side=14, pitch_mm=5.0, filled=0.8, mu=0.02, shuffled=0.05):
    """Layers scanned in rows, with holes and a few spots out of turn. Each layer has a lightest spot of its own."""
    random = np.random.default_rng(seed)
    layers = []
    for number, energy_mev in enumerate(energies_mev, 1):
        places = [(column, row) for row in range(side) for column in list(range(side))[:: -1 if row % 2 else 1]]
        places = [place for place in places if random.random() < filled]
        for _ in range(round(shuffled * len(places))):
            places.insert(random.integers(len(places)), places.pop(random.integers(len(places))))
        mus = mu * random.uniform(0.4, 1.6) * random.uniform(0.4, 3, len(places))
        layers.append(
            [
                Spot(number, energy_mev, pitch_mm * x, pitch_mm * y, each)
                for (x, y), each in zip(places, mus, strict=True)
            ]
        )
    return layers


def deliver(layers, machine, seed=0, noise=0.03, interlocks=4, stamp="first particle", rate_factors=None):
    """Sets each spot's time, and returns the spots. `noise` is the scatter of every step and wait."""
    random = np.random.default_rng(seed + 1000)
    count = sum(map(len, layers))
    interlocked = set(random.choice(count, interlocks, replace=False).tolist())
    clock_s, spots = 0.0, []
    for index, layer in enumerate(layers):
        if index:
            is_up = layer[0].energy_mev > layers[index - 1][0].energy_mev
            clock_s += machine["layer_switch_up_s" if is_up else "layer_switch_down_s"] * random.normal(1, noise)
        rate = machine.get("mu_per_s", math.inf) * (rate_factors[index] if rate_factors else 1)
        if "lightest_spot_time_s" in machine:
            rate = min(rate, min(spot.mu for spot in layer) / machine["lightest_spot_time_s"])
        spill_mu = spill_s = 0.0
        for before, spot in zip([layer[0], *layer], layer, strict=False):
            dx, dy = abs(spot.x_mm - before.x_mm), abs(spot.y_mm - before.y_mm)
            travel_s = max(dx / machine["speed_x_m_per_s"], dy / machine["speed_y_m_per_s"]) / 1000
            is_off = not machine["beam_on_between_spots"] or math.hypot(dx, dy) > machine.get("beam_off_above_mm", 1e9)
            off_s = travel_s + machine["spot_delay_s"] if is_off and spot is not before else 0.0
            on_s = max(spot.mu / rate, machine.get("min_spot_time_s", 0))
            factor = random.normal(1, noise)
            lead_s = {"departure": 0, "first particle": off_s, "arrival": off_s or min(travel_s, on_s)}[stamp]
            spot.time_s = clock_s + lead_s * factor
            clock_s += (off_s + on_s) * factor
            spill_mu, spill_s = spill_mu + spot.mu, spill_s + (off_s + on_s) * factor
            if spill_mu > machine.get("spill_mu", math.inf) or spill_s > machine.get("spill_length_s", math.inf):
                spill_mu, spill_s = spill_mu % machine.get("spill_mu", 1), spill_s % machine.get("spill_length_s", 1)
                clock_s += machine["spill_pause_s"] * random.normal(1, noise)
            if len(spots) in interlocked:
                clock_s += random.uniform(0.5, 20)
            spots.append(spot)
    return spots


def write_log(spots, name="log.csv", header="layer,energy_mev,x_mm,y_mm,mu,time_s", row=None):
    row = row or (lambda spot: [spot.layer, spot.energy_mev, spot.x_mm, spot.y_mm, spot.mu, f"{spot.time_s:.7f}"])
    Path(name).write_text("\n".join([header, *(",".join(map(str, row(spot))) for spot in spots)]) + "\n", "utf-8")
    return name

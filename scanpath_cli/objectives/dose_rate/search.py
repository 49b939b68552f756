"""From the best strips, through annealing, to the order that the full model prefers."""

from dataclasses import dataclass
from enum import Enum

import numpy as np

from scanpath_cli.delivery.beam_model import BeamModel
from scanpath_cli.delivery.dose_rate import DoseRateSummary, RateGrid, dose_rates
from scanpath_cli.objectives.dose_rate.probes import Prober
from scanpath_cli.objectives.dose_rate.schedule import GATHERING, ROUNDS, Round, annealed
from scanpath_cli.objectives.dose_rate.scorer import Prices, Scorer
from scanpath_cli.objectives.dose_rate.sequence import MOST_PAINTINGS, Visits
from scanpath_cli.objectives.dose_rate.starts import starting_orders
from scanpath_cli.options import Effort, Pin
from scanpath_cli.options.dose_rate import DoseRateOptions
from scanpath_cli.plan import Order
from scanpath_cli.progress import Advance, unwatched

_STRIPS_PITCH_SIGMAS = 0.45
_STRIPS_SOFTNESS = 0.05
_LITTLE_COVERED = 0.03  # of the score that all hopeful probes would give


class Kept(Enum):
    """Why a beam keeps its given order."""

    NO_DOSE = (
        "no voxel that counts gets more than {options.dose_threshold_gy:g} Gy; the most is {given.highest_dose_gy:.3g} "
        "Gy. Check --dose-threshold, --dose, --depth-range and --region"
    )
    TOO_SLOW = (
        "the current is too low for order to matter: at best a voxel would reach about {best_rate:.2g} of "
        "{options.rate_threshold_gy_per_s:g} Gy/s. Check --current, and the machine's layer switch"
    )
    ALL_COVERED = "every voxel that counts reaches {options.rate_threshold_gy_per_s:g} Gy/s in the given order"
    NOTHING_FREE = (
        "the layers that decide its dose rate are left alone, have too few free spots, or are painted more than "
        f"{MOST_PAINTINGS} times"
    )
    NO_GAIN = "no order was found that brings more voxels to {options.rate_threshold_gy_per_s:g} Gy/s"


@dataclass(frozen=True)
class DoseRateOrders:
    orders: list[Order]  # a permutation for each layer of the model
    given: DoseRateSummary
    optimized: DoseRateSummary
    kept: Kept | None = None
    kept_because: str | None = None  # in words, with its numbers


def order_for_dose_rate(
    model: BeamModel,
    options: DoseRateOptions,
    *,
    voxel_mm: float = 2.0,
    effort: Effort = Effort.NORMAL,
    pin: Pin = Pin.NONE,
    seed: int = 0,
    advance: Advance = unwatched,
) -> DoseRateOrders:
    """Orders that raise the coverage at the model's first setting, or else the given ones and the reason.

    Passes, adjacent repeats, pinned ends and layers with a `keep_reason` stay as they are. The same arguments give
    the same orders, with any number of threads. Raises OptionError where the beam has no 3D dose, or its grid is too
    large.

        result = order_for_dose_rate(model, DoseRateOptions(region="0,0,15"), effort=Effort.BEST)
        layers = [layer.reordered(order) for layer, order in zip(model.beam.layers, result.orders)]
    """
    layers = model.beam.layers
    grid = RateGrid.of(model, options, voxel_mm)
    given_rates = dose_rates(model, layers, grid, options)
    given = given_rates.summary()

    def kept(reason: Kept, best_rate: float = 0.0) -> DoseRateOrders:
        because = reason.value.format(options=options, given=given, best_rate=best_rate)
        return DoseRateOrders([np.arange(len(layer), dtype=np.intc) for layer in layers], given, given, reason, because)

    if given.coverage_percent is None:
        return kept(Kept.NO_DOSE)
    if given.coverage_percent == 100:
        return kept(Kept.ALL_COVERED)
    visits = Visits.of(model, pin)
    prober = Prober(visits, grid, given_rates)
    del given_rates  # two whole grids, which the search does not need
    probes = prober.probes(_STRIPS_PITCH_SIGMAS, 0, _STRIPS_SOFTNESS)
    if not probes:
        is_too_slow = probes.best_rate_gy_per_s > 0 and not given.coverage_percent
        return kept(Kept.TOO_SLOW if is_too_slow else Kept.NO_GAIN, probes.best_rate_gy_per_s)
    prices = Prices.of(visits, prober.sigma_mm)
    scorer = Scorer(visits, probes, model.machine, prices, _STRIPS_SOFTNESS)
    if not scorer.blocks:
        return kept(Kept.NOTHING_FREE)

    starts = starting_orders(visits, scorer)
    rounds: tuple[Round, ...] = ROUNDS[effort]
    if scorer.score(starts[0]) < _LITTLE_COVERED * scorer.highest_score:
        rounds = (GATHERING, *rounds)
    best = kept(Kept.NO_GAIN)
    for order in (starts[0], annealed(starts, prober, model.machine, prices, rounds, seed, advance)):
        orders = visits.spot_orders(order, layers)
        reordered = [layer.reordered(each) for layer, each in zip(layers, orders, strict=True)]
        summary = dose_rates(model, reordered, grid, options).summary()
        if (summary.coverage_percent or 0) > (best.optimized.coverage_percent or 0):
            best = DoseRateOrders(orders, given, summary)
    return best

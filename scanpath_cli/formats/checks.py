"""Checks on spots that hold for every format."""

import numpy as np

from scanpath_cli import limits
from scanpath_cli.errors import PlanError
from scanpath_cli.plan import Floats, Plan


def first_bad_spot(xy_mm: Floats, weights: Floats) -> tuple[int, str] | None:
    """The index of a spot that cannot be delivered, and why."""
    # Most layers are sound, which their extremes show at once: a NaN fails each of these comparisons.
    in_field = np.abs(xy_mm).max(initial=0) <= limits.MAX_COORDINATE_MM
    if in_field and weights.min(initial=0) >= 0 and weights.max(initial=0) <= limits.MAX_WEIGHT:
        return None
    problems = (
        (~np.isfinite(xy_mm).all(axis=1), "the position is not a finite number"),
        (
            (np.abs(xy_mm) > limits.MAX_COORDINATE_MM).any(axis=1),
            f"the position is beyond the limit of {limits.MAX_COORDINATE_MM:,.0f} mm",
        ),
        (~np.isfinite(weights), "the weight is not a finite number"),
        (weights < 0, "the weight is negative"),
        (weights > limits.MAX_WEIGHT, f"the weight is beyond the limit of {limits.MAX_WEIGHT:g}"),
    )
    for is_bad, cause in problems:
        if is_bad.any():
            return int(is_bad.argmax()), cause
    return None


def check_count(count: int, limit: int, what: str) -> None:
    if count > limit:
        raise PlanError(f"more than the limit of {limit:,} {what}. Check the file, or split the plan.")


def check_spots(plan: Plan) -> None:
    check_count(len(plan.layers), limits.MAX_LAYERS, "layers")
    check_count(sum(map(len, plan.layers)), limits.MAX_PLAN_SPOTS, "spots in a plan")
    for beam, number, layer in plan.numbered_layers():
        place = f"beam {beam.number}, layer {number}"
        check_count(len(layer), limits.MAX_LAYER_SPOTS, f"spots in a layer ({place})")
        check_count(layer.paintings, limits.MAX_PAINTINGS, f"paintings ({place})")
        if layer.energy_mev is not None and not 0 < layer.energy_mev < limits.MAX_ENERGY_MEV:
            raise PlanError(f"{place}: the energy is {layer.energy_mev:g} MeV. Check its value and unit.")
        bad = first_bad_spot(layer.xy_mm, layer.weights)
        if bad:
            index, cause = bad
            raise PlanError(f"{place}, spot {index + 1}: {cause}. Export the plan again.")

"""Objectives that depend on weights, direction or other layers. They refine the orders of a whole beam.

Each is a module that meets `BeamObjective` and is named in `_MODULES`. It gets the shortest paths and returns
permutations, so it cannot alter a spot.
"""

from dataclasses import dataclass
from importlib import import_module
from typing import TYPE_CHECKING, NamedTuple, Protocol, cast

import numpy as np

from scanpath_cli.options import Objective, Options
from scanpath_cli.plan import Order

if TYPE_CHECKING:
    from scanpath_cli.delivery.beam_model import BeamModel

_MODULES = {Objective.DOSE: "dose.least_error", Objective.DOSE_RATE: "dose_rate.coverage"}
# For the objectives that the path search serves by itself.
_FOR_PATH_OBJECTIVES = "dose.free_choices"


@dataclass(frozen=True)
class BeamTask:
    """All that a worker is told of a beam."""

    model: "BeamModel"
    orders: list[Order]  # from the path search, for each of the model's layers
    options: Options

    @property
    def given_orders(self) -> list[Order]:
        return [np.arange(len(order), dtype=np.intc) for order in self.orders]


class TransitError(NamedTuple):
    """As `evaluate` defines them. An estimate has no gamma."""

    max_local_difference_percent: float
    gamma_mean: float | None = None


class Coverage(NamedTuple):
    """The share of the voxels that count which reach the dose rate, at the first setting. 0 where none counts."""

    volume_cm3: float  # that counts
    percent: float
    at_lower_current_percent: float  # 10% lower
    delivery_time_s: float


@dataclass(frozen=True)
class Refinement:
    """A beam's final orders, and what is known of them."""

    orders: list[Order]
    transit_before: TransitError | None = None
    transit_after: TransitError | None = None
    gain_percent: float = 0.0  # in the objective's own quantity
    note: str | None = None  # why the beam keeps its given order
    coverage_before: Coverage | None = None
    coverage_after: Coverage | None = None


class BeamObjective(Protocol):
    def check_beam(self, model: "BeamModel") -> None:
        """Raise OptionError, with what to use instead, if the objective cannot serve this beam."""

    def refine(self, task: BeamTask) -> Refinement:
        """The best orders that the effort finds. It may run in another process, and may raise OptionError."""

    def measure(self, task: BeamTask) -> Refinement:
        """What `refine` would report of the task's own orders."""


def beam_objective(objective: Objective) -> BeamObjective:
    module = _MODULES.get(objective, _FOR_PATH_OBJECTIVES)
    return cast(BeamObjective, import_module(f"{__name__}.{module}"))

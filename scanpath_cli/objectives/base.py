"""What an objective for whole beams declares, is given and returns."""

from abc import ABC, abstractmethod
from dataclasses import field
from enum import Enum, auto
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from scanpath_cli.delivery.beam_model import BeamModel
from scanpath_cli.frozen import frozen
from scanpath_cli.options import EvaluateOptions, Options
from scanpath_cli.options.declare import Group
from scanpath_cli.plan import Layer, Order
from scanpath_cli.progress import Advance, unwatched
from scanpath_cli.verdict import TransitEstimate

if TYPE_CHECKING:
    from scanpath_cli.delivery.interplay import Interplay


class Total(Enum):
    """How the values of several beams become one."""

    HIGHEST = auto()
    SUM = auto()
    MEAN = auto()  # weighted by `Reported.over`


class Reported(NamedTuple):
    """A number that an objective gives for both orders of a beam. Reports and the schema are made from this."""

    title: str
    unit: str
    decimals: int
    json_field: str  # with {} for "before" or "after"
    total: Total = Total.HIGHEST
    over: "Reported | None" = None  # where that is 0, this has no value

    @property
    def before_field(self) -> str:
        return self.json_field.format("before")

    @property
    def after_field(self) -> str:
        return self.json_field.format("after")


Values = dict[Reported, float]

TRANSIT_ERROR = Reported("Transit error", "%", 2, "transit_error_{}_percent")
MEAN_GAMMA = Reported("Mean gamma", "", 4, "gamma_mean_{}")


@frozen()
class BeamTask:
    """All that a worker is told of a beam."""

    model: BeamModel
    orders: list[Order]  # from the path search, for each of the model's layers
    options: Options
    threads: int = 1

    @property
    def given_orders(self) -> list[Order]:
        return [np.arange(len(order), dtype=np.intc) for order in self.orders]

    def layers_in(self, orders: list[Order]) -> list[Layer]:
        return [layer.reordered(order) for layer, order in zip(self.model.beam.layers, orders, strict=True)]


@frozen()
class Refinement:
    """A beam's final orders, and the objective's numbers for the given order (`before`) and for these (`after`)."""

    orders: list[Order]
    before: Values = field(default_factory=dict)
    after: Values = field(default_factory=dict)
    gain_percent: float = 0.0  # in the objective's own quantity
    note: str | None = None  # why the beam keeps its given order
    estimate: TransitEstimate | None = None  # which may save the judge the full model
    interplay: "tuple[Interplay, Interplay] | None" = None  # before and after, so that the verdict need not compute it


class BeamObjective(ABC):
    # The options that decide its orders, besides the machine and those of the search. A batch goes by these.
    depends_on: tuple[Group, ...]
    reports: tuple[Reported, ...]

    def physics(self, stated: EvaluateOptions) -> EvaluateOptions:
        """With whatever the verdict must weigh for this objective's gain to count."""
        return stated

    def path_search(self, stated: Options) -> Options:
        """How the paths are found that it starts from."""
        return stated

    @abstractmethod
    def check_beam(self, model: BeamModel) -> None:
        """Raise OptionError, with what to use instead, if the objective cannot serve this beam."""

    @abstractmethod
    def refine(self, task: BeamTask, advance: Advance = unwatched) -> Refinement:
        """The best orders that the effort finds. It may run in another process."""

    @abstractmethod
    def measure(self, task: BeamTask) -> Refinement:
        """What `refine` would report of the task's own orders."""


def visit_seed(seed: int, visit: int) -> int:
    """For one of a search's many visits to its layers. Any odd factor keeps them apart."""
    return (seed + visit * 0xD1342543DE82EF95) % 2**64

"""The first stage of an optimization: hands each layer to the path search."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import chain
from typing import NamedTuple

import numpy as np

from scanpath_cli.objectives.registry import beam_objective
from scanpath_cli.options import Effort, EvaluateOptions, Method, Options
from scanpath_cli.plan import Layer, Order
from scanpath_cli.progress import Advance, unwatched
from scanpath_cli.search.layer import LayerSolution, LayerTask, solve_layer
from scanpath_cli.survey import count_passes
from scanpath_cli.workers.pool import Workers

_SECONDS_PER_SPOT = {Effort.FAST: 1.2e-5, Effort.NORMAL: 3e-5, Effort.BEST: 2e-4}
_SECONDS_PER_CLASSIC_MOVE = 4e-8
_SECONDS_PER_SORTED_SPOT = 1e-6
# A trip to a worker costs about a millisecond, so small layers go in bundles: of so much work, if enough are left
# to share out evenly.
_BUNDLE_S, _BUNDLES_PER_JOB = 0.01, 4


class PathSearch(NamedTuple):
    """A search that is under way."""

    layers: Sequence[Layer]
    free: list[Layer]
    found: Iterator[LayerSolution]  # for each of `free`

    def solutions(
        self, advance: Advance = unwatched, on_spots: Callable[[int], None] | None = None
    ) -> list[LayerSolution]:
        """Waits for those of all the layers."""
        solution_of = {
            layer: LayerSolution(given_order(layer), count_passes(layer)) for layer in self.layers if layer.keep_reason
        }
        done, spots = 0, sum(map(len, self.free))
        for layer, solution in zip(self.free, self.found, strict=True):
            solution_of[layer] = solution
            done += len(layer)
            advance(done / spots)
            if on_spots:
                on_spots(len(layer))
        return [solution_of[layer] for layer in self.layers]


@contextmanager
def searching(layers: Sequence[Layer], options: Options, workers: Workers) -> Iterator[PathSearch]:
    """A pool starts on the layers at once. Without one, they are searched when their solutions are asked for."""
    free = sorted((layer for layer in layers if not layer.keep_reason), key=len, reverse=True)
    # Tasks may travel to a cluster, which is to learn no label and no file name.
    search = replace(options, objective=options.objective.of_paths, label=None, physics=EvaluateOptions())
    search = beam_objective(options.objective).path_search(search)
    seconds_per_spot = _seconds_per_spot(search)
    # The largest layer takes as long in a pool as out of it.
    is_pooled = workers.pays_off(sum(map(len, free[1:])) * seconds_per_spot)
    # Without a pool, the cores are free for a large layer's own threads.
    threads = 1 if is_pooled else workers.jobs
    tasks = [LayerTask(layer.xy_mm, layer.paintings, search, threads) for layer in free]
    bundle_spots = min(_BUNDLE_S / seconds_per_spot, sum(map(len, free)) / (_BUNDLES_PER_JOB * workers.jobs))
    bundles = list(_bundled(tasks, bundle_spots if is_pooled else 0))
    with workers.started(_solve_bundle, bundles, is_pooled) as found:
        yield PathSearch(layers, free, chain.from_iterable(found))


def given_order(layer: Layer) -> Order:
    return np.arange(len(layer), dtype=np.intc)


def _bundled(tasks: Sequence[LayerTask], least_spots: float) -> Iterator[list[LayerTask]]:
    bundle: list[LayerTask] = []
    spots = 0
    for task in tasks:
        bundle.append(task)
        spots += len(task.xy_mm)
        if spots >= least_spots or task is tasks[-1]:
            yield bundle
            bundle, spots = [], 0


def _solve_bundle(tasks: list[LayerTask]) -> list[LayerSolution]:
    return [solve_layer(task) for task in tasks]


def _seconds_per_spot(options: Options) -> float:
    """Roughly, and only to judge how to share out the work."""
    if options.method is Method.CLASSIC:
        return _SECONDS_PER_CLASSIC_MOVE * options.classic.moves_per_spot * options.classic.max_steps
    if options.method is Method.ZIGZAG and not options.certify:
        return _SECONDS_PER_SORTED_SPOT
    return _SECONDS_PER_SPOT[options.effort]

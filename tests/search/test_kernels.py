import numpy as np
import pytest
from geometry import islands

from scanpath_cli._sa_core import Annealer, Graph, Merger
from scanpath_cli.search._kdtree import KdTree
from scanpath_cli.search.costs import LENGTH, Metric

METRICS = [LENGTH, Metric(3.0, 1.0, 0.0)]
NEVER = -(2**62)


def cheapest_tree_cost(costs):
    inside, total = np.arange(len(costs)) == 0, 0.0
    while not inside.all():
        reach = np.where(inside, np.inf, costs[inside].min(axis=0))
        total += reach.min()
        inside[reach.argmin()] = True
    return total


def ranked_graph(xy, end_cost, mate):
    graph = Graph(xy, LENGTH, end_cost, mate, 5)
    graph.use_edges(KdTree(xy, LENGTH).surrounding_edges(np.zeros(len(xy)), 8))
    graph.one_tree.ascend(10, 2e4, 0.9, 0.8)
    graph.adopt_penalties(np.empty(len(xy)))
    graph.rank_neighbours(1e6)
    return graph


def edges_of(tour):
    return {frozenset(pair) for pair in zip(tour.tolist(), np.roll(tour, 1).tolist(), strict=True)}


@pytest.mark.parametrize("metric", METRICS)
def test_the_bound_uses_the_cheapest_tree_over_all_pairs(metric):
    xy, penalty = islands(150, 1), np.random.default_rng(1).normal(0, 15, 150)
    costs = metric.costs(xy[:, None] - xy) + penalty + penalty[:, None]
    edges = KdTree(xy, metric).spanning_tree(penalty)
    assert costs[edges[:, 0], edges[:, 1]].sum() == pytest.approx(cheapest_tree_cost(costs))


@pytest.mark.parametrize("metric", METRICS)
def test_surrounding_edges_are_the_nearest_spots_and_the_nearest_in_each_quadrant(metric):
    xy = islands(150, 2)
    expected = set()
    for spot, centre in enumerate(xy):
        others = np.argsort(metric.costs(xy - centre))[1:]
        _, first_in_quadrant = np.unique((xy[others] > centre) @ [1, 2], return_index=True)
        expected |= {frozenset([spot, other]) for other in [*others[:5], *others[first_in_quadrant]]}
    edges = KdTree(xy, metric).surrounding_edges(np.zeros(150), 5)
    assert set(map(frozenset, edges.tolist())) == expected
    assert len(edges) == len(expected)


def test_annealing_reports_the_true_cost_and_keeps_mates_and_pins_together():
    xy, hub = islands(300, 4), 300
    mate = np.full(300, -1, np.intc)
    mate[:40] = np.arange(40) ^ 1
    end_cost = np.zeros(300)
    end_cost[[0, 39]] = -np.inf
    graph = ranked_graph(xy, end_cost, mate)
    tour = np.empty(301, np.intc)
    annealer = Annealer(graph, 1)
    annealer.start(tour)
    start_cost = graph.cost_of(tour)
    assert annealer.anneal(tour, 20_000, 1e5, 2, NEVER) == graph.cost_of(tour) < start_cost
    assert sorted(tour) == list(range(301))
    locked = [(spot, spot + 1) for spot in range(0, 40, 2)] + [(0, hub), (39, hub)]
    assert edges_of(tour) >= set(map(frozenset, locked))


def test_merging_makes_no_run_worse_and_beats_them_all():
    xy = np.random.default_rng(0).uniform(0, 100, (800, 2))
    graph = ranked_graph(xy, np.zeros(800), np.full(800, -1, np.intc))
    tours = np.empty((8, 801), np.intc)
    annealer = Annealer(graph, 1)
    for tour in tours:
        annealer.start(tour)
        annealer.anneal(tour, 0, 0, 0, NEVER)
    before = np.array([graph.cost_of(tour) for tour in tours])
    merger = Merger(graph, tours, 1)
    assert merger.merge(1000, 3, NEVER)
    after = np.array([graph.cost_of(tour) for tour in tours])
    assert (np.sort(tours) == np.arange(801)).all()
    assert (after <= before).all()
    assert after[merger.cheapest()] == after.min() < before.min()

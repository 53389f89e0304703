"""Parallel arcs as the pieces of one convex cost."""

import numpy as np
import pytest

import netpivot
from netpivot.engine.attempts import candidates
from netpivot.engine.simplex.network.method import NetworkSimplex
from netpivot.kernels import pieces
from tests import oracle
from tests.campaign import first_answer
from tests.restarts import solve_in_thirds


@pytest.fixture(autouse=True)
def no_second_attempts(monkeypatch):
    monkeypatch.setattr(candidates, "_answers", first_answer)


def roads(side=30, count=6, seed=0):
    """Each way between neighbours has narrow pieces and then a wide one, in any order in the list."""
    rng, node = np.random.default_rng(seed), np.arange(side * side).reshape(side, side)
    one, other = np.append(node[:-1], node[:, :-1]), np.append(node[1:], node[:, 1:])
    tail, head = np.repeat(np.append(one, other), count), np.repeat(np.append(other, one), count)
    piece = np.arange(len(tail)) % count
    cost = np.repeat(rng.integers(1, 30, 2 * len(one)), count) * (1 + piece) ** 2
    supply = rng.integers(-40, 41, node.size) * (rng.random(node.size) < 0.2)
    supply[0] -= supply.sum()
    order, capacity = rng.permutation(len(tail)), np.where(piece < count - 1, 4, 10**6)
    return netpivot.Network(tail[order], head[order], cost[order], supply, capacity[order])


def in_pieces(network, seed):
    """Each arc up to four times, with other costs and some other capacities."""
    rng = np.random.default_rng(seed)
    arc = rng.permutation(np.repeat(np.arange(network.num_arcs), rng.integers(1, 5, network.num_arcs)))
    fields = {name: getattr(network, name)[arc] for name in ("tail", "head", "lower", "gain")}
    capacity = np.where(rng.random(len(arc)) < 0.6, np.maximum(fields["lower"], 0) + 1, network.capacity[arc])
    return network.replace(cost=network.cost[arc] + rng.integers(0, 4, len(arc)), capacity=capacity, **fields)


def test_the_links_put_each_bundle_in_the_order_of_its_prices():
    tail, head = np.random.default_rng(0).integers(0, 9, (2, 600), np.uint32)
    links = pieces.link_pieces(tail, head, price := np.random.default_rng(1).permutation(600), 9).reshape(-1, 2)
    order = np.lexsort((price, head, tail))
    is_same = (np.diff(tail[order]) == 0) & (np.diff(head[order]) == 0)
    assert (links[order[:-1], pieces.DEARER] == np.diff(order) * is_same).all()
    assert (links[order[1:], pieces.CHEAPER] == -np.diff(order) * is_same).all()


@pytest.mark.parametrize("unit", [1, 1 / 7])
def test_long_pivots_are_far_fewer(unit):
    network = roads()
    network = network.replace(cost=network.cost * unit, supply=network.supply * unit, capacity=network.capacity * unit)
    answer = oracle.highs_answer(network)
    long, plain = (
        oracle.solve_and_check(network, answer, **way) for way in ({"start": "simplex"}, {"pricing": "block"})
    )
    assert long.stats.iterations < plain.stats.iterations / 2
    for way in ({"start": "windows"}, {"pivot": "double"}, {"method": "dual"}, {}):
        oracle.solve_and_check(network, answer, **way)


def test_they_keep_the_tree_strongly_feasible_and_its_arcs_tight(monkeypatch):
    real, checked = NetworkSimplex._forecast, []

    def check(self):
        arcs, basics, parent = self._subset.arcs, self._subset.basics, self._subset.tree.parent
        arc = basics.arc[basics.arc >= 0]
        assert (basics.up[1:] > 0).all() and (basics.down >= 0).all() and len(parent) == len(basics.up)
        assert (arcs.cost[arc] == basics.potential[arcs.tail[arc]] - basics.potential[arcs.head[arc]]).all()
        checked.append(len(arc))
        return real(self)

    monkeypatch.setattr(NetworkSimplex, "_forecast", check)
    monkeypatch.setattr("netpivot.engine.simplex.network.method.FIRST_PASSES", 0)
    monkeypatch.setattr("netpivot.engine.simplex.network.method.WORK_BETWEEN_CHECKS", 2000)
    assert netpivot.solve(roads(), start="simplex").status == "optimal" and len(checked) > 300


def test_the_primal_with_gains_takes_fewer_pivots_too(monkeypatch):
    network = roads(24, 8)
    network = network.replace(gain=0.999, supply_max=np.where(network.supply > 0, 2 * network.supply, network.supply))
    linked = oracle.solve_and_check(network, method="primal")
    monkeypatch.setattr(pieces, "_LEAST_ARCS", np.inf)
    assert linked.status == "optimal"
    assert linked.stats.iterations < netpivot.solve(network, method="primal").stats.iterations


@pytest.mark.parametrize("kind", ["whole", "decimal", "gains"])
def test_awkward_instances_cold_and_warm(kind, monkeypatch):
    monkeypatch.setattr(pieces, "_LEAST_ARCS", 1)
    monkeypatch.setattr(pieces, "_SAMPLED_TAILS", 1)
    statuses = set()
    for seed in range(200):
        plain = oracle.random_network(seed, decimal=kind == "decimal", gains=kind == "gains", largest=9 + seed % 3 * 15)
        first = oracle.solve_and_check(network := in_pieces(plain, seed), method="primal")
        statuses.add(first.status)
        other = network.replace(cost=network.cost[::-1], capacity=network.capacity + seed % 2)
        oracle.solve_and_check(other, method="primal", warm_start=first, pivot=("single", "double")[kind == "whole"])
    assert statuses == {"optimal", "infeasible", "unbounded"}


def test_one_huge_bundle():
    cost = np.random.default_rng(0).permutation(50_000)
    network = netpivot.Network(np.zeros_like(cost), np.ones_like(cost), cost, [30_000, -30_000], 1)
    assert netpivot.solve(network, start="simplex").objective == np.arange(30_000).sum()


def test_restarts():
    assert solve_in_thirds(roads(40), start="simplex")[-1].stats.warm

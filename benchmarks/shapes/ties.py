"""Equal-flow sets and side constraints for a network that has none. It stays feasible, and they bind."""

from typing import Any

import numpy as np
import scipy.sparse as sparse

import netpivot
from benchmarks.shapes.parts import WIDE, Group, network_of, with_rows


def with_equal_pairs(network: netpivot.Network, pairs: int, seed: int = 1) -> netpivot.Network:
    """Random pairs of arcs in use must carry the same flow. Dear arcs through one more node keep that feasible."""
    sets, flow = np.full(network.num_arcs, -1), netpivot.solve(network).flow
    sets[np.random.default_rng(seed).choice(np.flatnonzero(flow), 2 * pairs, replace=False)] = np.arange(2 * pairs) // 2
    sources, sinks, hub = np.flatnonzero(network.supply > 0), np.flatnonzero(network.supply < 0), network.num_nodes
    groups: list[Group] = [
        (network.tail, network.head, network.cost, network.capacity, 1, sets),
        (sources, hub, 10**5, WIDE, 1, -1),
        (hub, sinks, 10**5, WIDE, 1, -1),
    ]
    return network_of(groups, np.append(network.supply, 0))


def with_tied_pairs(network: netpivot.Network, pairs: int) -> netpivot.Network:
    """Tie arcs in use to arcs near them in the list, in the ratio of their flows at 10% other costs."""
    rng = np.random.default_rng(0)
    flow = netpivot.solve(network.replace(cost=network.cost * rng.uniform(0.9, 1.1, network.num_arcs))).flow
    used = np.flatnonzero((flow > 0.1) & (flow < 1e4) & (network.lower < network.capacity))
    chosen = used[: len(used) // 2 * 2].reshape(-1, 2)[rng.choice(len(used) // 2, pairs, replace=False)]
    sets, ratio = np.full(network.num_arcs, -1), np.ones(network.num_arcs)
    sets[chosen], ratio[chosen] = np.arange(pairs)[:, None], flow[chosen] / flow[chosen[:, :1]]
    return network.replace(equal_set=sets, set_ratio=ratio)


def with_packages(network: netpivot.Network, packages: int) -> netpivot.Network:
    """The first arcs that pay are taken three together, or not at all."""
    sets = np.full(network.num_arcs, -1)
    sets[np.flatnonzero(network.cost < 0)[: 3 * packages]] = np.repeat(np.arange(packages), 3)
    return network.replace(equal_set=sets)


def with_binding_budget(network: netpivot.Network) -> netpivot.Network:
    """Random weights, and a bound halfway between the unconstrained optimum's use and the least possible."""
    weights = np.random.default_rng(0).integers(1, 101, network.num_arcs)
    free, least = weights @ netpivot.solve(network).flow, netpivot.solve(network.replace(cost=weights)).objective
    return network.replace(side=netpivot.SideConstraint(weights, "<=", (free + least) / 2))


def with_budgets(network: netpivot.Network, count: int, seed: int = 1) -> netpivot.Network:
    """Budgets over all the arcs, which a mix of two flows meets."""
    weights = np.random.default_rng(seed).integers(1, 101, (count, network.num_arcs))
    mix = (netpivot.solve(network).flow + 2 * netpivot.solve(network.replace(cost=weights.sum(0))).flow) / 3
    return with_rows(network, weights, np.ceil(weights @ mix))


def with_halfway_rows(network: netpivot.Network, matrix: Any, other_cost: Any) -> netpivot.Network:
    """With bounds that are met halfway between its optimum and that for other costs."""
    flow = (netpivot.solve(network).flow + netpivot.solve(network.replace(cost=other_cost)).flow) / 2
    return with_rows(network, matrix, matrix @ flow)


def with_scattered_rows(network: netpivot.Network, count: int, each: int, among_used: bool) -> netpivot.Network:
    """So many rows, of which each weighs a few random arcs."""
    rng = np.random.default_rng(0)
    other_cost = network.cost * rng.uniform(0.5, 1.5, network.num_arcs)
    among = np.flatnonzero(netpivot.solve(network).flow) if among_used else network.num_arcs
    places = np.repeat(np.arange(count), each), rng.choice(among, count * each)
    matrix = sparse.csr_array((rng.integers(1, 5, count * each), places), (count, network.num_arcs))
    return with_halfway_rows(network, matrix, other_cost)

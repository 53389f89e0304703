"""Models with whole flows and fixed costs that nothing in the search was tuned on. Keep it so."""

from collections.abc import Callable
from typing import Any

import numpy as np

import netpivot
from benchmarks.shapes import planning
from benchmarks.shapes.parts import with_outside
from tests import commodity_oracle


def single_sourcing(sites: int, customers: int, seed: int = 0) -> netpivot.Network:
    """Each customer is served by one site alone, which takes up its demand there."""
    rng = np.random.default_rng(seed)
    distance = np.linalg.norm(rng.random((customers, 1, 2)) - rng.random((sites, 2)), axis=2)
    need, site = rng.integers(5, 36, (customers, 1)), customers + np.arange(sites)
    room = (rng.uniform(0.6, 1.4, sites) * 3 * need.sum() / sites).astype(int)
    arcs = [
        (site, customers + sites, 0, room, 1, -1),
        (np.arange(customers)[:, None], site, np.round(10 * need * distance), 1, need, -1),
    ]
    network = with_outside(arcs, np.append(np.ones(customers), np.zeros(sites)))
    fixed = np.append(np.round(rng.uniform(40, 60, sites) * np.sqrt(room)), np.zeros(distance.size))
    return network.replace(fixed_cost=fixed, integer=np.arange(network.num_arcs) >= sites)


def generators(units: int, hours: int, seed: int = 0) -> netpivot.Network:
    """A unit costs something for each hour in which it runs at all. A store loses a tenth of what it takes."""
    rng, hour = np.random.default_rng(seed), np.arange(hours)
    size = rng.integers(30, 300, (units, 1))
    load = np.round(size.sum() * (0.5 + 0.25 * np.sin(hour * np.pi / 12) + rng.normal(0, 0.03, hours)))
    arcs = [
        (2 * hours, hour, rng.integers(15, 60, (units, 1)), size, 1, -1),
        (hour, hours + hour, 0, 200, 0.9, -1),
        (hours + hour, hour, 0, 200, 1, -1),
        (hours + hour[:-1], hours + hour[1:], 0, 1200, 1, -1),
    ]
    network, running = (
        with_outside(arcs, np.append(-load, np.zeros(hours))),
        np.round(size * rng.uniform(8, 25, (units, 1))),
    )
    return network.replace(fixed_cost=np.append(np.repeat(running, hours), np.zeros(3 * hours - 1)))


def projects(count: int, budgets: int, seed: int = 0) -> netpivot.Network:
    """A knapsack of several dimensions, in which there is no network to speak of."""
    rng = np.random.default_rng(seed)
    weights = rng.integers(1, 1000, (budgets, count))
    worth, side = (
        np.round(weights.mean(0) + 500 * rng.random(count)),
        netpivot.SideConstraints(weights, "<=", weights.sum(1) // 4),
    )
    return netpivot.Network(
        [0] * count, [1] * count, worth, [0, -count], 1, supply_max=[count, 0], side=side, sense="max", integer=True
    )


def cutting_stock(width: int, orders: int, seed: int = 0) -> netpivot.Network:
    """The fewest rolls from which to cut the orders. A path from one edge of a roll to the other is a pattern."""
    rng, place = np.random.default_rng(seed), np.arange(width)
    size, wanted = rng.choice(np.arange(width // 8, width // 2), orders, replace=False), rng.integers(5, 60, orders)
    order, start = np.nonzero(place + size[:, None] <= width)
    tail, head = np.concatenate([start, place, [width]]), np.concatenate([start + size[order], place + 1, [0]])
    side = netpivot.SideConstraints(np.append(order, [-1] * (width + 1)) == np.arange(orders)[:, None], ">=", wanted)
    return netpivot.Network(tail, head, tail == width, np.zeros(width + 1, int), side=side, integer=True)


def _with_setups(network: netpivot.Network, seed: int = 0) -> netpivot.Network:
    """Every fifth arc with a capacity costs a few times what a typical arc in use does."""
    rng, spent = np.random.default_rng(seed), np.abs(network.cost * netpivot.solve(network).flow)
    is_charged = (network.lower == 0) & (network.capacity < np.inf) & (rng.random(network.num_arcs) < 0.2)
    return network.replace(fixed_cost=is_charged * np.median(spent[spent > 0]) * rng.uniform(1, 3, network.num_arcs))


def _with_depots_to_open(network: Any, seed: int = 0) -> Any:
    is_depot = ~(network.supply.any(0) | network.supply_max.any(0))
    worth = netpivot.solve(network).objective / is_depot.sum()
    return network.replace(
        node_fixed_cost=is_depot * np.round(worth * np.random.default_rng(seed).uniform(0.3, 0.9, len(is_depot)))
    )


MODELS: dict[str, Callable[[], Any]] = {
    "Customers with one site each": lambda: single_sourcing(30, 150),
    "Generators with running costs": lambda: generators(40, 96),
    "Cutting stock": lambda: cutting_stock(200, 40),
    "Harvests with setups": lambda: _with_setups(planning.harvests(26, 30, 4)),
    "Whole trips on equal links": lambda: commodity_oracle.backbone(50, 500, seed=3).replace(integer=True),
    "Four products through depots to open": lambda: _with_depots_to_open(
        commodity_oracle.supply_chain(4, 6, 25, 200, seed=3)
    ),
    "Projects under ten budgets": lambda: projects(250, 10),
}

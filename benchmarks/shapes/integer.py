"""Models with whole flows and fixed costs, in the shapes of applications."""

from typing import Any

import numpy as np
from scipy.spatial.distance import cdist

import netpivot
from benchmarks.shapes import planning, ties
from benchmarks.shapes.parts import network_of


def _nearest(places: Any, degree: int) -> tuple[Any, Any, Any]:
    """Arcs both ways between each place and those nearest to it, with their lengths. A tour joins all."""
    distance, nodes = cdist(places, places), len(places)
    is_linked, tour = np.zeros((nodes, nodes), bool), np.argsort(np.arctan2(*(places - places.mean(0)).T))
    is_linked[np.arange(nodes)[:, None], distance.argsort(1)[:, 1 : degree + 1]] = True
    is_linked[tour, np.roll(tour, 1)] = True
    tail, head = np.nonzero(is_linked | is_linked.T)
    return tail, head, distance[tail, head]


def whole_pairs(network: netpivot.Network, pairs: int, seed: int = 1) -> netpivot.Network:
    return ties.with_equal_pairs(network, pairs, seed).replace(integer=True)


def whole_budgets(network: netpivot.Network, count: int, seed: int = 1) -> netpivot.Network:
    return ties.with_budgets(network, count, seed).replace(integer=True)


def weekly_flights(airports: int, flights: int, seed: int = 1) -> netpivot.Network:
    return planning.weekly_flights(airports, flights, seed).replace(integer=True)


def placed_whole(applications: int, servers: int, seed: int = 0) -> netpivot.Network:
    """Each application runs on one server, whose cores, memory and disk are limited, or is turned away."""
    network = planning.hosting(applications, servers, seed)
    return network.replace(integer=network.tail < applications)


def lot_sizing(items: int, periods: int, seed: int = 0) -> netpivot.Network:
    """Items share a machine's hours in each period, and each run of an item pays for a setup."""
    rng, node = np.random.default_rng(seed), periods + np.arange(items * periods).reshape(items, periods)
    demand = rng.integers(0, 120, node.shape) * (rng.random(node.shape) < 0.8)
    hours = np.full(periods, int(1.35 * demand.sum() / periods))
    hours[0] = max(hours[0], 1.3 * demand[:, 0].sum())
    holding, setup = (
        np.repeat(rng.integers(1, 4, items), periods - 1),
        np.repeat(rng.integers(200, 900, items), periods),
    )
    return netpivot.Network(
        np.append(np.tile(np.arange(periods), items), node[:, :-1]), np.append(node, node[:, 1:]),
        np.append(np.zeros(node.size, int), holding), np.append(0 * hours, -demand),
        supply_max=np.append(hours, -demand), fixed_cost=np.append(setup, 0 * holding),
    )  # fmt: skip


def depots(plants: int, sites: int, customers: int, seed: int = 0) -> netpivot.Network:
    """Plants serve customers through depots, which have capacities and cost something to open."""
    rng = np.random.default_rng(seed)
    at_plant, at_site, at_customer = (rng.random((count, 2)) for count in (plants, sites, customers))
    need, way_in = rng.integers(5, 36, customers), plants + np.arange(sites)
    room = (rng.uniform(0.5, 1.5, sites) * 4 * need.sum() / sites).astype(int)
    inbound = np.arange(plants)[:, None], way_in, np.round(4 * cdist(at_plant, at_site), 2), np.inf, 1, -1
    cost = np.round(10 * cdist(at_site, at_customer), 2)
    outbound = way_in[:, None] + sites, plants + 2 * sites + np.arange(customers), cost, np.inf, 1, -1
    rest = np.append(np.zeros(2 * sites, int), -need)
    network = network_of([(way_in, way_in + sites, 0, room, 1, -1), inbound, outbound], np.append([0] * plants, rest))
    fixed = np.append((rng.uniform(30, 40, sites) * np.sqrt(room)).astype(int), np.zeros(network.num_arcs - sites, int))
    return network.replace(supply_max=np.append([2 * need.sum() // plants] * plants, rest), fixed_cost=fixed)


def pipelines(nodes: int, wells: int, seed: int = 0) -> netpivot.Network:
    """Pipes of limited width, which are paid for by their length, gather many wells' output into one terminal."""
    rng = np.random.default_rng(seed)
    tail, head, length = _nearest(rng.random((nodes, 2)), 4)
    supply = np.zeros(nodes, int)
    supply[1 : wells + 1] = rng.integers(1, 20, wells)
    supply[0] = -supply.sum()
    cost, fixed = np.ceil(20 * length).astype(int), np.ceil(3000 * length).astype(int)
    return netpivot.Network(tail, head, cost, supply, int(0.4 * -supply[0]), fixed_cost=fixed)


def shared_links(nodes: int, goods: int, seed: int = 0) -> netpivot.MultiCommodity:
    """Capacitated network design: each of many goods has one origin and one destination, and links must be built."""
    rng = np.random.default_rng(seed)
    tail, head, length = _nearest(rng.random((nodes, 2)), 6)
    supply = np.zeros((goods, nodes), int)
    for own, amount in zip(supply, rng.integers(5, 26, goods), strict=True):
        own[rng.choice(nodes, 2, replace=False)] = amount, -amount
    capacity, fixed = rng.integers(40, 120, len(tail)), np.ceil(length * rng.uniform(1000, 3000, len(tail)))
    return netpivot.MultiCommodity(tail, head, np.ceil(40 * length), supply, capacity, fixed_cost=fixed)


def truckloads(plants: int, shops: int, weeks: int, seed: int = 0) -> netpivot.Network:
    """Whole trucks of two sizes bring goods to shops, which can store what they do not sell, at a cost."""
    rng, node = np.random.default_rng(seed), plants * weeks + np.arange(shops * weeks).reshape(shops, weeks)
    distance, demand = cdist(rng.random((shops, 2)), rng.random((plants, 2))), rng.integers(3, 30, node.shape)
    near = distance.argsort(1)[:, :2].T
    fare, fleet = 100 + 400 * distance[np.arange(shops), near], near[:, :, None] * weeks + np.arange(weeks)
    trucks = [(fleet, node, np.round(share * fare)[:, :, None], 3, load, -1) for share, load in ((1, 14), (1.5, 26))]
    stock = node[:, :-1], node[:, 1:], 3, 40, 1, -1
    network = network_of([*trucks, stock], np.append(np.zeros(plants * weeks, int), -demand))
    spare = np.where(np.arange(weeks) == weeks - 1, 40, 0)
    return network.replace(
        supply=np.append(np.zeros(plants * weeks, int), -demand - spare),
        supply_max=np.append(np.full(plants * weeks, int(1.6 * shops / plants) + 1), -demand),
        integer=network.gain > 1,
    )

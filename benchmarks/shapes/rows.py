"""Networks whose arcs share limits, which are side constraints."""

import numpy as np
import scipy.sparse as sparse
from scipy.spatial import KDTree

import netpivot
from benchmarks.shapes import gains
from benchmarks.shapes.parts import (
    Group,
    complete,
    joined,
    lattice,
    network_of,
    planar,
    with_entries,
    with_outside,
    with_rows,
)
from benchmarks.shapes.ties import with_halfway_rows


def commodities(side: int, goods: int) -> netpivot.Network:
    """Goods that each cross their own copy of a grid, and share the capacity of a tenth of the arcs."""
    rng, (tail, head), towns = np.random.default_rng(1), lattice(side, side), side * side
    length, tight = rng.integers(1, 20, len(tail)), np.flatnonzero(rng.random(len(tail)) < 0.1)
    length[tight] = 1
    supply, good = np.zeros((goods, towns), int), np.arange(goods)[:, None]
    for own in supply:
        own[rng.choice(towns, 20, replace=False)] = np.repeat([30, -30], 10)
    cost = length + rng.integers(0, 3, (goods, len(tail)))
    network = network_of([(tail + towns * good, head + towns * good, cost)], supply.ravel())
    return with_entries(network, np.arange(len(tight)), tight + len(tail) * good, 1, rng.integers(10, 60, len(tight)))


def backbone(routers: int, sources: int) -> netpivot.Network:
    """Traffic engineering: every source sends to thirty routers, and all of them share every link."""
    rng, supply, source = np.random.default_rng(1), np.zeros((sources, routers)), np.arange(sources)[:, None]
    tail, head, length = planar(rng, routers, longest=2)
    groups: list[Group] = [(tail + routers * source, head + routers * source, (10 * length).astype(int) + 1, 1e6)]
    for first, own in zip(routers * source.ravel(), supply, strict=True):
        ends = rng.choice(routers, 31, replace=False)
        own[ends[1:]] = -rng.integers(1, 10, 30)
        own[ends[0]] = -own.sum()
        groups.append((first + ends[0], first + ends[1:], 10**4, 1e6))  # traffic that is dropped
    link, width = np.arange(len(tail)), rng.choice([100.0, 200, 400], len(tail))
    return with_entries(network_of(groups, supply.ravel()), link, link + len(tail) * source, 1, width)


def distribution(plants: int, depots: int, customers: int) -> netpivot.Network:
    """Three products of different weights share every lane from plants through depots to customers."""
    rng, nodes, product = np.random.default_rng(1), plants + depots + customers, np.arange(3)[:, None]
    place, need = rng.random((nodes, 2)) * 1000, rng.integers(5, 60, (3, customers))
    _, near = KDTree(place[plants : plants + depots]).query(place[-customers:], 8)
    inbound = *complete(plants, depots), 0.04, need.sum() // depots // 2
    tail, head, rate, tons = joined([inbound, (plants + near, np.arange(nodes)[-customers:, None], 0.1, 70)])
    cost = np.round(rate * np.linalg.norm(place[tail] - place[head], axis=1), 2)
    output = (need.sum(1, keepdims=True) * rng.uniform(1.1, 2, (3, plants)) / plants).astype(int)
    least, most = (np.hstack([own, np.zeros((3, depots), int), -need]).ravel() for own in (0 * output, output))
    network = network_of([(tail + nodes * product, head + nodes * product, cost)], least, supply_max=most)
    lane = np.arange(len(tail))
    return with_entries(network, lane, lane + len(tail) * product, np.array([[1], [1.5], [0.7]]), tons)


def forest(stands: int, periods: int, ages: int = 12) -> netpivot.Network:
    """Hectares age, burn or are felled and replanted, and each period's timber stays within 5% of the last's."""
    rng, node = np.random.default_rng(1), np.arange(stands * periods * ages).reshape(stands, periods, ages)
    by_stand, age, period = (stands, 1, 1), np.arange(ages), np.arange(periods - 1)[:, None]
    volume = rng.uniform(0.5, 1.5, by_stand) * 400 * (1 - np.exp(-rng.uniform(0.15, 0.3, by_stand) * age)) ** 3
    value = (volume * rng.uniform(20, 40, by_stand) - 1500) * 0.9**period
    unburnt = np.round(rng.uniform(0.96, 0.995, by_stand), 3)
    groups: list[Group] = [
        (node[:, :-1], node[:, 1:, :1], -np.round(value, 2), 1e6, 1.0),
        (node[:, :-1], node[:, 1:, np.minimum(age + 1, ages - 1)], 0, 1e6, unburnt),
        (node[:, -1], node.size, -np.round(volume[:, 0], 2), 1e6, 1),
    ]
    area = np.zeros(node.shape)
    area[:, 0] = np.round(rng.uniform(0, 50, (stands, ages)), 1)
    network = with_outside(groups, area, most=0)
    weight, row, felling = joined([(volume, period, np.arange(value.size).reshape(value.shape))])
    timber = sparse.csr_array((weight, (row, felling)), (periods - 1, network.num_arcs))
    bands = sparse.vstack([timber[1:] - 1.05 * timber[:-1], 0.95 * timber[:-1] - timber[1:]], format="csr")
    return with_rows(network, bands, np.zeros(bands.shape[0]))


def capped_storage(hours: int, sites: int) -> netpivot.Network:
    """On no day may all the plants of `storage` together make more than they do on the median day without the cap."""
    network, count = gains.storage(hours, sites, True), hours * sites
    plant = np.arange(count, 3 * count)
    day = plant % count // (24 * sites)
    return with_entries(network, day, plant, 1, np.median(np.bincount(day, netpivot.solve(network).flow[plant])))


def capped_supply_chain(weeks: int, plants: int, shops: int, periods: int) -> netpivot.Network:
    """The emissions of the cheap arcs of `supply_chain` are capped in each of so many periods."""
    network = gains.supply_chain(weeks, plants, shops, 0)
    week = np.minimum(network.tail, network.head) // (network.num_nodes // weeks)
    weights = np.random.default_rng(0).uniform(0, 3, network.num_arcs) * (network.cost < 10)
    matrix = sparse.csr_array((weights, (week * periods // weeks, np.arange(network.num_arcs))))
    return with_halfway_rows(network, matrix, network.cost + 3 * weights)


def without_costs(nodes: int = 2300, rows: int = 200) -> netpivot.Network:
    """Only a flow that meets some sparse equations is asked for."""
    rng, arcs = np.random.default_rng(0), 4 * nodes
    (tail, head), flow = rng.integers(0, nodes, (2, arcs)), rng.integers(0, 50, arcs) * (rng.random(arcs) < 0.5)
    places = np.repeat(np.arange(rows), 20), rng.integers(0, arcs, 20 * rows)
    matrix = sparse.csr_array((rng.integers(1, 10, 20 * rows), places), (rows, arcs))
    supply, side = np.bincount(tail, flow, nodes) - np.bincount(head, flow, nodes), (matrix, "==", matrix @ flow)
    return netpivot.Network(
        tail, head, 0, supply, flow + rng.integers(0, 60, arcs), side=netpivot.SideConstraints(*side)
    )

"""Water, power, gas and goods that are partly lost on their way, and some of which must flow evenly."""

import numpy as np

import netpivot
from benchmarks.shapes.parts import Group, network_of, planar, smooth_noise, with_outside


def reservoirs(days: int, dams: int, level_days: int) -> netpivot.Network:
    """A river's dams, with evaporation, turbines, and canals that must run level for some days at a time."""
    rng, lake, day = np.random.default_rng(0), np.arange(days * dams).reshape(days, dams), np.arange(days)[:, None]
    sea = lake.size
    below = np.hstack([lake[:, 1:], np.full((days, 1), sea)])
    inflow = rng.gamma(2, 5, lake.shape) * (1.1 + np.sin(2 * np.pi * day / 365))
    power = rng.uniform(1, 3, dams) * (1 + 0.3 * np.cos(2 * np.pi * day / 7) + 0.2 * rng.random(lake.shape))
    level = day // level_days * dams + np.arange(dams) if level_days else -1
    arcs = [
        (lake[:-1], lake[1:], 0, rng.uniform(100, 1500, dams), 0.998, -1),
        (lake, below, -power, 8 * (1 + np.arange(dams)), 0.99, -1),
        (lake, below, 0, np.inf, 0.99, -1),
        (lake, sea, -rng.uniform(5, 40, dams) * (1 + 0.5 * np.cos(2 * np.pi * day / 365)), 12, 1, level),
    ]
    return with_outside(arcs, inflow.ravel())


def cascade(days: int, dams: int) -> netpivot.Network:
    """Dams down a river, with evaporation, turbines and spillways. The last arcs lead to farms."""
    rng, lake, day = np.random.default_rng(1), np.arange(days * dams).reshape(days, dams), np.arange(days)[:, None]
    sea, season = lake.size, np.sin(day / 58)
    below = np.hstack([lake[:, 1:], np.full((days, 1), sea)])
    inflow = np.round(rng.uniform(2, 12, dams) * np.exp(0.8 * season + 0.5 * smooth_noise(rng, lake.shape, (4, 2))), 2)
    power = (30 + 10 * np.sin(day / 58 + 2) + 4 * rng.normal(size=(days, 1))) * rng.uniform(0.02, 0.1, dams)
    groups: list[Group] = [
        (lake[:-1], lake[1:], 0.0, rng.uniform(100, 3000, dams), np.round(rng.uniform(0.997, 1, dams), 4)),
        (lake, below, -np.round(power, 3), 10 + 5.0 * np.arange(dams), 0.99),
        (lake, below, 0, 1e6, 0.97),
        (lake, sea, -np.round(rng.uniform(10, 40, dams) * (1 - 0.5 * season), 2), rng.uniform(3, 12, dams), 1),
    ]
    return with_outside(groups, inflow, most=0)


def pipe_grid(side: int) -> netpivot.Network:
    """Leaky pipes on a square grid, with wells at one node in fifty."""
    rng, node = np.random.default_rng(0), np.arange(side * side).reshape(side, side)
    one, other = np.append(node[:-1], node[:, :-1]), np.append(node[1:], node[:, 1:])
    wells, pipes = rng.choice(node.size, node.size // 50, replace=False), len(one)
    kind = rng.uniform(1, 9, pipes), rng.uniform(20, 200, pipes), rng.uniform(0.95, 1, pipes), -1
    arcs = [(one, other, *kind), (other, one, *kind), (node.size, wells, rng.uniform(10, 60, len(wells)), 400, 1, -1)]
    return with_outside([*arcs, (node.size, node, 1000, np.inf, 1, -1)], -rng.uniform(0, 6, node.size))


def sprinklers(side: int) -> netpivot.Network:
    """Each sprinkler waters its plot and, less well, two neighbours. Nearly all the sets end between their bounds."""
    rng, plot = np.random.default_rng(0), np.arange(side * side).reshape(side, side)
    shares = ((plot, 1), (np.roll(plot, 1, 0), 0.2), (np.roll(plot, 1, 1), 0.2))
    arcs = [(plot.size, wet, rng.uniform(1, 2, plot.shape), 100, share, plot) for wet, share in shares]
    arcs += [(plot.size, plot, 50, np.inf, 1, -1), (plot, plot.size, 1, np.inf, 1, -1)]
    return with_outside(arcs, -rng.uniform(10, 20, plot.size))


def storage(hours: int, sites: int, is_lossy: bool) -> netpivot.Network:
    """Sites with wind, two plants, dear unmet demand, a store and lines. Without losses, the network is pure.

    Each of the first four has an arc for every site and hour, in that order. The last node is the fuel.
    """
    rng, bus = np.random.default_rng(1), np.arange(hours * sites).reshape(hours, sites)
    store, fuel = bus.size + bus, 2 * bus.size
    daily = 1 + 0.3 * np.sin(np.arange(hours)[:, None] / 24 * 2 * np.pi + rng.random(sites))
    load = (rng.uniform(50, 150, sites) * daily * rng.uniform(0.9, 1.1, bus.shape)).astype(int)
    wind = np.clip(80 + 70 * smooth_noise(rng, bus.shape, (10, 1)), 0, None).astype(int)
    groups: list[Group] = [
        (fuel, bus, 0, wind, 1.0),
        (fuel, bus, rng.integers(20, 40, sites), 40, 1),
        (fuel, bus, rng.integers(60, 120, sites), 70, 1),
        (fuel, bus, 3000, 10**4, 1),
        (bus, store, 1, 40, 0.92),
        (store, bus, 1, 40, 0.92),
        (store[:-1], store[1:], 0, rng.integers(200, 4000, sites), 0.999),
        *((bus, np.roll(bus, way, 1), 1, 35, 0.97) for way in (1, -1, 3, -3)),
    ]
    demand = np.append(-load, 0 * store)
    if is_lossy:
        return with_outside(groups, demand, least=0)
    return network_of([group[:4] for group in groups], np.append(demand, load.sum()))


def firm_supply(hours: int, sites: int, level_hours: int) -> netpivot.Network:
    """The same with losses, where each site's cheap plant must run at one level for some hours at a time."""
    network, count = storage(hours, sites, True), hours * sites
    sets = np.full(network.num_arcs, -1)
    sets[count : 2 * count] = (np.arange(hours)[:, None] // level_hours * sites + np.arange(sites)).ravel()
    return network.replace(equal_set=sets)


def gas_grid(junctions: int, days: int) -> netpivot.Network:
    """Pipes that burn fuel, caverns that leak, and import contracts that deliver the same on each day of a month."""
    rng, node = np.random.default_rng(1), np.arange(days * junctions).reshape(days, junctions)
    start, end, length = planar(rng, junctions, longest=2)
    world, day, ports = node.size, np.arange(days)[:, None], junctions // 25
    need = rng.uniform(0, 10, junctions) * (1 + 0.4 * np.cos(day / 58) + 0.1 * rng.normal(size=node.shape)).clip(0)
    pipe = np.round(0.1 * length, 3), rng.uniform(10, 80, len(start)), np.round(1 - 0.004 * length, 4)
    cavern, contract = node[:, -junctions // 20 :], day // 30 * ports + np.arange(ports)
    groups: list[Group] = [
        (node[:, start], node[:, end], *pipe, -1),
        (cavern[:-1], cavern[1:], 0.01, 2000, 0.9995, -1),
        (world, node[:, :ports], rng.uniform(15, 22, ports), 120, 1, contract),
    ]
    spot_price = np.round(26 + 4 * smooth_noise(rng, (days, ports), (5, 1)), 2)
    groups += [(world, node[:, ports : 2 * ports], spot_price, 100, 1, -1), (world, node, 500, 1e4, 1, -1)]
    return with_outside(groups, -np.round(need, 2), least=0)


def supply_chain(weeks: int, plants: int, shops: int, contract_weeks: int) -> netpivot.Network:
    """Perishable goods go from plants through depots to shops. Each plant's output is fixed for some weeks."""
    rng, depots, week = np.random.default_rng(0), 2 * plants, np.arange(weeks)[:, None]
    node = np.arange(weeks * (plants + depots + shops)).reshape(weeks, -1)
    plant, depot, shop, outside = node[:, :plants], node[:, plants:-shops], node[:, -shops:], node.size
    fixed = week // contract_weeks * plants + np.arange(plants) if contract_weeks else -1
    arcs = [
        (outside, plant, rng.uniform(20, 30, plants), 35 * shops / plants, rng.uniform(0.85, 0.98, plants), fixed),
        (node[:-1], node[1:], 0.5, np.repeat([300, 900, 20], [plants, depots, shops]), 0.97, -1),
        (node, outside, 1, np.inf, 1, -1),
        (outside, shop, 200, np.inf, 1, -1),
    ]
    for _ in range(4):
        arcs += [
            (plant[:, rng.integers(0, plants, depots)], depot, rng.uniform(1, 9, depots), 400, 0.99, -1),
            (depot[:, rng.integers(0, depots, shops)], shop, rng.uniform(1, 9, shops), 30, 0.98, -1),
        ]
    supply = np.zeros(node.shape)
    supply[:, -shops:] = -rng.uniform(5, 40, shop.shape) * (1 + 0.4 * np.sin(2 * np.pi * week / 52))
    return with_outside(arcs, supply.ravel())

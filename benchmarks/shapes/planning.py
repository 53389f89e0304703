"""Planning models whose sets or side constraints are much of the basis."""

import numpy as np

import netpivot
from benchmarks.shapes.parts import network_of, with_entries, with_outside


def processes(materials: int, recipes: int, seed: int = 0) -> netpivot.Network:
    """Each recipe turns three materials into three others in fixed shares. Any material can be bought or sold."""
    rng, material = np.random.default_rng(seed), np.arange(materials)
    worth, centre = rng.uniform(5, 15, materials), rng.integers(0, materials, (recipes, 1))
    taken, made = (centre + rng.integers(-materials // 20, materials // 20, (2, recipes, 3))) % materials
    arcs = [
        (
            taken,
            made,
            rng.uniform(0, 1, taken.shape),
            40,
            rng.uniform(0.8, 1, taken.shape),
            np.arange(recipes)[:, None],
        ),
        (materials, material, 1.1 * worth, rng.uniform(0, 200, materials), 1, -1),
        (material, materials, -0.9 * worth, rng.uniform(0, 200, materials), 1, -1),
    ]
    return with_outside(arcs, np.zeros(materials))


def power_dispatch(hours: int, buses: int, seed: int = 0) -> netpivot.Network:
    """Plants whose output may change only so fast, lossy lines and batteries."""
    rng, bus = np.random.default_rng(seed), np.arange(hours * buses).reshape(hours, buses)
    size, plants = rng.uniform(30, 120, buses // 2), bus[:, : buses // 2 * 2 : 2]
    arcs = [
        (bus.size, plants, rng.uniform(10, 70, buses // 2), size, 1, -1),
        (bus.size, bus, 0, np.maximum(rng.normal(5, 12, bus.shape), 0), 1, -1),
        (bus.size, bus, 900, np.inf, 1, -1),
        (bus[:-1, ::5], bus[1:, ::5], 0.2, 60, 0.97, -1),
        *((bus, np.roll(bus, way, 1), 0.1, 35, 0.98, -1) for way in (1, -1, 4, -4)),
    ]
    need = rng.uniform(10, 40, buses) * (1 + 0.4 * np.sin(np.arange(hours)[:, None] / 3.82))
    output = np.arange(plants.size).reshape(plants.shape)
    row = np.arange(2 * output[1:].size).reshape(2, 1, *output[1:].shape)
    signs, most = np.array([[1, -1], [-1, 1]])[..., None, None], np.broadcast_to(0.12 * size, row.shape)
    return with_entries(with_outside(arcs, -need.ravel()), row, np.stack([output[1:], output[:-1]]), signs, most)


def freight(side: int, goods: int, seed: int = 0) -> netpivot.Network:
    """Goods from a few works to many towns share the tracks of a grid, or go by road at a high price."""
    rng, town = np.random.default_rng(seed), np.arange(side * side).reshape(side, side)
    one, other = np.append(town[:-1], town[:, :-1]), np.append(town[1:], town[:, 1:])
    tail, head, first = np.append(one, other), np.append(other, one), town.size * np.arange(goods)[:, None]
    need = rng.integers(1, 20, (goods, town.size)) * (rng.random((goods, town.size)) < 0.1)
    works, (good, market) = rng.integers(0, town.size, (goods, 4)), need.nonzero()
    arcs = [
        (first + tail, first + head, rng.integers(1, 20, len(tail)), np.inf, 1, -1),
        (need.size, first + works, rng.integers(5, 30, works.shape), need.sum(1, keepdims=True) // 2, 1, -1),
        (need.size, good * town.size + market, 30 * side, np.inf, 1, -1),
    ]
    track, most = np.arange(len(tail)), rng.integers(40, 160, len(tail))
    return with_entries(
        with_outside(arcs, -need.ravel()), track, track + len(tail) * np.arange(goods)[:, None], 1, most
    )


def crews(bases: int, slots: int, pairings: int, seed: int = 0) -> netpivot.Network:
    """A crew flies both legs of a pairing or neither, and waits at a base in between."""
    rng, node = np.random.default_rng(seed), np.arange(bases * slots).reshape(bases, slots)
    home, away = rng.integers(0, bases, (2, pairings, 1))
    leave = rng.integers(0, slots, (pairings, 1)) + np.array([0, 1]) * rng.integers(4, 16, (pairings, 1))
    start, end = np.hstack([home, away]), np.hstack([away, rng.integers(0, bases, (pairings, 1))])
    legs = node[start, leave % slots], node[end, (leave + rng.integers(1, 5, leave.shape)) % slots]
    arcs = [
        (node, np.roll(node, -1, 1), np.where(np.arange(slots) == 0, 900, 2), 60, 1, -1),
        (*legs, -rng.integers(10, 90, leave.shape), 1, 1, np.arange(pairings)[:, None]),
    ]
    return with_outside(arcs, np.zeros(node.size))


def weekly_flights(airports: int, flights: int, seed: int = 1) -> netpivot.Network:
    """A week's flying with a fleet that is paid for by the aircraft. Most flights operate on all days or on none."""
    rng, slots = np.random.default_rng(seed), 48
    node = np.arange(airports * slots * 7).reshape(airports, slots * 7)
    origin = (airports * rng.random(flights) ** 2).astype(int)
    destination = (origin + 1 + ((airports - 1) * rng.random(flights) ** 2).astype(int)) % airports
    leave = rng.integers(10, 42, flights) + slots * np.arange(7)[:, None]
    sets = np.where(rng.random(flights) < 0.7, np.arange(flights), -1)
    arrive = (leave + rng.integers(3, 12, flights)) % (slots * 7)
    profit = (rng.normal(500, 400, flights) + rng.normal(0, 200, leave.shape)).astype(int)
    waiting = node, np.roll(node, -1, 1), np.where(np.arange(slots * 7) == 0, 9000, 0), 1000, 1, -1
    flying = node[origin, leave], node[destination, arrive], -profit, 1, 1, sets
    return network_of([waiting, flying], np.zeros(node.size, int))


def bonds(months: int, issues: int, seed: int = 0) -> netpivot.Network:
    """The cheapest bonds whose coupons, with cash that is kept or borrowed, meet a fund's payments."""
    rng, month = np.random.default_rng(seed), np.arange(months)
    bought, gap = rng.integers(0, months - 49, (issues, 1)), rng.choice([1, 3, 6], (issues, 1))
    coupon = np.where(np.arange(8) == 7, 1, 0) + gap * rng.uniform(0.001, 0.004, (issues, 1))
    arcs = [
        (bought, bought + gap * np.arange(1, 9), 0, 30, coupon * 8, np.arange(issues)[:, None]),
        (month[:-1], month[1:], 0, np.inf, 1.0005, -1),
        (month[1:], month[:-1], 0, 500, 0.99, -1),
        (months, month, 0.9995**month, np.inf, 1, -1),
    ]
    return with_outside(arcs, -rng.normal(20, 200, months))


def hosting(apps: int, servers: int, seed: int = 0) -> netpivot.Network:
    """Each application's load is split among six servers, whose cores, memory and disk are limited."""
    rng, app = np.random.default_rng(seed), np.arange(apps)[:, None]
    server, use = rng.integers(0, servers, (apps, 6)), rng.lognormal(0, 0.6, (3, apps, 1))
    arcs = [
        (app, apps + server, rng.uniform(1, 10, server.shape), np.inf, use[0], -1),
        (app, apps + servers, 40, np.inf, 1, -1),
        (apps + np.arange(servers), apps + servers, 0, 1.3 * apps / servers, 1, -1),
    ]
    network = with_outside(arcs, np.append(np.ones(apps), np.zeros(servers)))
    row = server + servers * np.arange(2)[:, None, None]
    return with_entries(network, row, np.arange(server.size).reshape(server.shape), use[1:], 1.2 * apps / servers)


def harvests(weeks: int, farms: int, crops: int, seed: int = 0) -> netpivot.Network:
    """Crops spoil in cold stores that they share, and are trucked to markets that pay less for more."""
    rng, store = np.random.default_rng(seed), np.arange(crops * weeks * farms).reshape(crops, weeks, farms)
    season = np.sin(np.arange(weeks)[:, None] / 8.3 + rng.uniform(0, 6, (crops, 1, 1)))
    price = rng.uniform(20, 40, (crops, 1, farms)) * (1 - 0.4 * season)
    arcs = [
        (store[:, :-1], store[:, 1:], 0.2, np.inf, rng.uniform(0.96, 0.995, (crops, 1, 1)), -1),
        *((store, store[..., rng.permutation(farms)], rng.uniform(1, 5, farms), 25, 0.99, -1) for _ in range(2)),
        *((store, store.size, -price * share, 4, 1, -1) for share in (1, 0.8, 0.5)),
        (store, store.size, 0, np.inf, 1, -1),
    ]
    network = with_outside(arcs, (np.maximum(season, 0) * rng.gamma(2, 9, store.shape)).ravel())
    kept = np.arange(store[:, 1:].size).reshape(crops, -1)
    return with_entries(network, kept[0], kept, rng.uniform(0.5, 2, (crops, 1)), rng.uniform(50, 300, kept.shape[1]))


def intersections(side: int, steps: int, seed: int = 0) -> netpivot.Network:
    """Over time, the traffic that leaves a junction splits evenly between two streets, or takes a toll road."""
    rng, node = np.random.default_rng(seed), np.arange(steps * side * side).reshape(steps, side, side)
    now, turn = node[:-1], np.arange(node[1:].size).reshape(node[1:].shape)
    arcs = [
        *((now, np.roll(node[1:], -1, axis), 1, rng.integers(4, 12, (side, side)), 1, turn) for axis in (1, 2)),
        (now, node[1:], 2, 20, 1, -1),
        (now, np.roll(node[1:], 1, 1), 4, 3, 1, -1),
        (node[:, ::4, ::4], node.size, 0, 30, 1, -1),
        (node, node.size, 40, np.inf, 1, -1),
    ]
    return with_outside(arcs, rng.poisson(1.2, node.size))


MODELS = {
    "Recipes with fixed yields": lambda: processes(2000, 8000),
    "Power plants with ramps": lambda: power_dispatch(336, 30),
    "Freight on shared tracks": lambda: freight(24, 16),
    "Crews' pairings": lambda: crews(25, 200, 9000),
    "Bonds": lambda: bonds(2400, 30_000),
    "Hosting": lambda: hosting(8000, 200),
    "Harvests": lambda: harvests(52, 40, 8),
    "Junctions": lambda: intersections(16, 40),
}

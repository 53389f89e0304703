"""Pure networks that run through time."""

import itertools

import numpy as np
from scipy.spatial import KDTree

import netpivot
from benchmarks.shapes.parts import WIDE, Group, joined, network_of, planar
from netpivot.instances.arrays import Array


def tracking(frames: int, objects: int = 60) -> netpivot.Network:
    """Detections in a video are linked into tracks. Each is an arc that pays, and a track starts and ends at a hub."""
    rng, count = np.random.default_rng(1), frames * objects
    place = np.cumsum(rng.normal(size=(frames, objects, 2)), 0) + 100 * rng.random((objects, 2))
    is_clutter = rng.random((frames, objects)) < 0.15
    place[is_clutter] = 100 * rng.random((is_clutter.sum(), 2))
    way_in, hub = np.arange(count).reshape(frames, objects), 2 * count
    groups: list[Group] = []
    for gap, frame in itertools.product((1, 2), range(frames)):
        if frame + gap < frames:
            distance, near = KDTree(place[frame + gap]).query(place[frame], 3)
            cost = (60 * distance + 80 * gap).astype(int)
            groups.append((count + way_in[frame, :, None], way_in[frame + gap, near], cost, 1))
    doubt = 250 * is_clutter - rng.integers(100, 500, way_in.shape)
    groups += [(way_in, count + way_in, doubt, 1), (hub, way_in, 900, 1), (count + way_in, hub, 900, 1)]
    return network_of(groups, np.zeros(hub + 1, int))


def timetable(stations: int, minutes: int, trips: int, seed: int = 1) -> netpivot.Network:
    """The fewest buses for a timetable: a circulation in which every trip has a lower bound of one."""
    rng, node = np.random.default_rng(seed), np.arange(stations * minutes).reshape(stations, minutes)
    place, depot, fleet_size = rng.random((stations, 2)), node.size, 10**5
    travel = (5 + 50 * np.linalg.norm(place[:, None] - place, axis=2)).astype(int)

    def journeys(count: int) -> tuple[Array, Array, Array]:
        origin, end, leave = (rng.integers(0, most, count) for most in (stations, stations, minutes - 80))
        return node[origin, leave], node[end, leave + travel[origin, end]], travel[origin, end]

    served, empty = journeys(trips), journeys(4 * trips)
    groups: list[Group] = [
        (node[:, :-1], node[:, 1:], 1, fleet_size, 0),
        (*served[:2], 0, 1, 1),
        (*empty[:2], 10 * empty[2], fleet_size, 0),
        (depot, node[:, 0], 10**4, fleet_size, 0),
        (node[:, -1], depot, 0, fleet_size, 0),
    ]
    tail, head, cost, capacity, lower = joined(groups)
    return netpivot.Network(tail, head, cost, np.zeros(depot + 1, int), capacity, lower)


def fleet(stations: int, periods: int, trips: int, vehicles: int) -> netpivot.Network:
    """Vehicles wait, move empty to near stations, or earn by serving trips. The last node is the depot."""
    rng = np.random.default_rng(1)
    place, node = rng.random((stations, 2)), np.arange(periods * stations).reshape(periods, stations)
    hours = 1 + (8 * np.linalg.norm(place[:, None] - place, axis=2)).astype(int)
    near, depot = np.argsort(hours, axis=1, kind="stable")[:, :4], node.size
    (origin, end), when = rng.integers(0, stations, (2, trips)), rng.integers(0, periods - hours.max(), trips)
    taken = hours[origin, end]
    groups = [
        (node[:-1], node[1:], 0, vehicles),
        (node[:-2, :, None], node[2:][:, near], 25, vehicles),
        (node[when, origin], node[when + taken, end], -taken * rng.integers(20, 60, trips), 1),
        (depot + 1, node[0], 0, vehicles),
        (node[-1], depot, 0, vehicles),
    ]
    return network_of(groups, np.append(np.zeros(depot, int), [-vehicles, vehicles]))


def shifts(periods: int) -> netpivot.Network:
    """Cover a waving need for staff with shifts of four lengths. A node is the boundary between two periods."""
    rng, period = np.random.default_rng(3), np.arange(periods)
    need = (50 + 40 * np.sin(period / 15.3) + rng.integers(0, 15, periods)).astype(int)
    groups = [(period + 1, period, 0, 10**5), (period, period + 1, 60, 10**5)]
    for length in (16, 24, 32):
        start = period[: periods + 1 - length]
        groups.append((start, start + length, 10 * length + rng.integers(30, 40, len(start)), 10**5))
    return network_of(groups, np.diff(need, prepend=0, append=0))


def caching(requests: int, seed: int = 1) -> netpivot.Network:
    """The best offline cache for objects of many sizes: a long path, and an arc over it for each reuse."""
    rng, moment = np.random.default_rng(seed), np.arange(requests - 1)
    item = rng.zipf(1.2, requests) % (requests // 5)
    size, order = np.exp(rng.normal(5, 1.2, requests // 5)).astype(int) + 1, np.argsort(item, kind="stable")
    is_reuse = item[order[1:]] == item[order[:-1]]
    last_use, next_use = order[:-1][is_reuse], order[1:][is_reuse]
    weight = size[item[last_use]]
    supply = (np.bincount(last_use, weight, requests) - np.bincount(next_use, weight, requests)).astype(int)
    cached, missed = (moment, moment + 1, 0, int(size.sum() * 0.01)), (last_use, next_use, 10**5 // weight + 1, weight)
    return network_of([cached, missed], supply)


def evacuation(junctions: int, steps: int, seed: int = 1) -> netpivot.Network:
    """Everyone in a town reaches one of ten exits as early as the streets allow."""
    rng, node = np.random.default_rng(seed), np.arange(steps * junctions).reshape(steps, junctions)
    start, end, length = planar(rng, junctions, longest=2.2)
    people, lanes = rng.integers(0, 60, junctions), rng.choice([3, 6, 15], len(start))
    step, safe = np.arange(steps)[:, None], node.size
    groups: list[Group] = [
        (node[:-1], node[1:], 0, WIDE),
        (node[step[:-3], start], node[step[:-3] + (1 + length).astype(int), end], 0, lanes),
        (node[:, :10], safe, step, 40),
        (node[-1], safe, 10 * steps, WIDE),
    ]
    return network_of(groups, np.concatenate([people, np.zeros(safe - junctions, int), [-people.sum()]]))

"""Pure networks that match one side with another."""

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

import netpivot
from benchmarks.shapes.parts import WIDE, Group, complete, joined, network_of
from netpivot.instances.arrays import Array


def balanced_clusters(points: int, clusters: int) -> netpivot.Network:
    """One step of k-means with clusters of equal size."""
    rng = np.random.default_rng(1)
    spread, centres = rng.normal(size=(points, 4)), 2 * rng.normal(size=(clusters, 4))
    place = spread + centres[rng.integers(0, clusters, points) ** 2 // clusters]
    cost = np.round(1000 * cdist(place, place[:clusters])).astype(int).ravel()
    supply = np.repeat([1, -points // clusters], [points, clusters])
    return network_of([(*complete(points, clusters), cost, 1)], supply)


def sparse_assignment(people: int, choices: int, seed: int = 1) -> netpivot.Network:
    """Each person can take one of a few jobs. The first choices all differ, so everyone can be placed."""
    rng, stride = np.random.default_rng(seed), people // choices - 1
    person, choice = np.divmod(np.arange(people * choices), choices)
    job = (person + choice * stride + (choice > 0) * rng.integers(0, stride, len(person))) % people
    return network_of([(person, people + job, rng.integers(1, 10_000, len(person)), 1)], np.repeat([1, -1], people))


def reviewers(papers: int, people: int, seed: int = 1) -> netpivot.Network:
    """Each paper gets three reviewers by their affinity, and everyone's load stays within two of the mean."""
    rng, load, sink = np.random.default_rng(seed), 3 * papers // people, papers + people
    affinity = rng.dirichlet(np.full(12, 0.2), papers) @ rng.dirichlet(np.arange(1, 13) / 30, people).T
    reviews = *complete(papers, people), -(1e4 * affinity).astype(int).ravel(), 1, 0
    tail, head, cost, capacity, lower = joined([reviews, (papers + np.arange(people), sink, 0, load + 2, load - 2)])
    return netpivot.Network(tail, head, cost, np.repeat([3, 0, -3 * papers], [papers, people, 1]), capacity, lower)


def reviewers_with_bids(papers: int, people: int, bids: int) -> netpivot.Network:
    """Each paper needs three of the people near its topic, whose loads grow dearer. A stranger costs the most."""
    rng = np.random.default_rng(1)
    paper, person, sink = np.arange(papers), papers + np.arange(people), papers + people
    near = (people * rng.random((papers, 1)) ** 1.3).astype(int) + np.cumsum(rng.integers(1, 9, (papers, bids)), axis=1)
    groups = [(paper[:, None], papers + near % people, rng.integers(0, 1000, near.shape), 1), (paper, sink, 5000, 3)]
    groups += [(person, sink, cost, 3) for cost in (0, 100, 400)]
    return network_of(groups, np.concatenate([np.full(papers, 3), np.zeros(people, int), [-3 * papers]]))


def scheduling(machines: int, tasks: int, seed: int = 1) -> netpivot.Network:
    """Tasks go to machines that hold their data, or through a rack, or through the whole cluster, or wait."""
    rng, task, rack_size = np.random.default_rng(seed), np.arange(tasks), 40
    machine, rack = tasks + np.arange(machines), tasks + machines + np.arange(machines // rack_size)
    cluster, sink = rack[-1] + 1, rack[-1] + 2
    data, home = rng.integers(10, 1000, tasks), (machines * rng.random((tasks, 4)) ** 1.5).astype(int)
    groups: list[Group] = [
        (task[:, None], machine[home], (data[:, None] * rng.uniform(0, 0.6, home.shape)).astype(int), 1),
        (task[:, None], rack[home[:, :2] // rack_size], (0.8 * data[:, None]).astype(int), 1),
        (task, cluster, data, 1),
        (task, sink, data + rng.integers(1, 2000, tasks), 1),
        (cluster, rack, 0, WIDE),
        (rack[np.arange(machines) // rack_size], machine, 0, 12),
        (machine, sink, 0, int(0.9 * tasks / machines)),
    ]
    return network_of(groups, np.repeat([1, 0, -tasks], [tasks, sink - tasks, 1]))


def controls(treated: int, pool: int, seed: int = 1) -> netpivot.Network:
    """Two controls for each treated patient, from the sixty nearest."""
    rng, patient, sink = np.random.default_rng(seed), np.arange(treated), treated + pool
    distance, near = KDTree(rng.normal(size=(pool, 5))).query(rng.normal(size=(treated, 5)) + 0.35, 60)
    groups: list[Group] = [
        (patient[:, None], treated + near, (1000 * distance).astype(int), 1),
        (treated + np.arange(pool), sink, 0, 1),
        (patient, sink, 10**4, 2),
    ]
    return network_of(groups, np.repeat([2, 0, -2 * treated], [treated, pool, 1]))


def swaps(items: int, seed: int = 1) -> netpivot.Network:
    """The most trades in a swap meet: each item goes to someone who wants it, or stays at a high cost."""
    rng, item = np.random.default_rng(seed), np.arange(items)
    owner = np.repeat(item, np.minimum(rng.geometric(0.08, items), 100))
    wanted = (items * rng.random(len(owner)) ** 2.5).astype(int)
    return network_of([(owner, items + wanted, 1, 1), (item, items + item, 10**6, 1)], np.repeat([1, -1], items))


def rounding(side: int) -> netpivot.Network:
    """Round each cell of a table up or down, to given totals of the rows and the columns."""
    rng, rows = np.random.default_rng(3), np.arange(side)
    fraction = rng.random((side, side))
    is_up = rng.random((side, side)) < fraction
    cells = rows[:, None], side + rows, (1000 * (1 - 2 * fraction)).astype(int), 1
    return network_of([cells], np.append(is_up.sum(axis=1), -is_up.sum(axis=0)))


def hiring(people: int, each: int) -> netpivot.Network:
    """The best matching in which everyone has up to `each` partners, written with a source and a sink."""
    rng, rows, source, sink = np.random.default_rng(3), np.arange(people), 2 * people, 2 * people + 1
    groups = [(rows[:, None], people + rows, -rng.integers(0, 10_000, (people, people)), 1)]
    groups += [(source, rows, 0, each), (people + rows, sink, 0, each), (sink, source, 0, people * each)]
    return network_of(groups, np.zeros(sink + 1, int))


def all_pairs(cost: Array, each: int) -> netpivot.Network:
    """Each row of this square matrix takes so many columns, and each column so many rows."""
    rows = np.arange(side := len(cost))
    return network_of([(rows[:, None], side + rows, cost, 1)], np.repeat([each, -each], side))


def far_partners(points: int, each: int, shift: float = 2, seed: int = 3) -> netpivot.Network:
    """Each point of a cloud takes so many of another, which lies to one side. The cheap pairs serve few."""
    x, y = np.random.default_rng(seed).normal(size=(2, points, 2))
    return all_pairs((1000 * ((x[:, None] - y - shift) ** 2).sum(axis=2)).astype(int), each)


def with_fees(side: int, each: int, fee: int) -> netpivot.Network:
    """Random costs, and a fee for each row that rises from one to the next."""
    return all_pairs(np.random.default_rng(0).integers(0, 1000, (side, side)) + fee * np.arange(side)[:, None], each)


def distant_clouds(side: int) -> netpivot.Network:
    return far_partners(side, 2, shift=4, seed=0)


def agency(side: int) -> netpivot.Network:
    """It places half as many pairs as it could, and pays each row and column a wage that dwarfs the pairs' costs."""
    pairs, rows, source, sink = with_fees(side, 1, 0), np.arange(side), 2 * side, 2 * side + 1
    wages = [(source, rows, 2000 + rows, 2), (side + rows, sink, 2000 + rows, 2)]
    return network_of([(pairs.tail, pairs.head, pairs.cost, 1), *wages], np.r_[np.zeros(source, int), side, -side])

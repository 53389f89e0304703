"""Pure networks in the shapes of applications."""

import numpy as np

import netpivot


def _network(parts: list[tuple], supply: np.ndarray) -> netpivot.Network:
    """Each part is a tail, a head, a cost and a capacity, which broadcast together."""
    groups = [np.broadcast_arrays(*part) for part in parts]
    tail, head, cost, capacity = (np.concatenate([group[field].ravel() for group in groups]) for field in range(4))
    return netpivot.Network(tail, head, cost, supply, capacity)


def phase_unwrapping(side: int) -> netpivot.Network:
    """Pair off the positive and negative residues of a noisy interferogram, across its least coherent pixels."""
    rng, (row, column) = np.random.default_rng(1), np.mgrid[: side + 1, : side + 1] / side
    noise = 0.9 + 0.6 * np.sin(9 * row) * np.cos(7 * column)
    phase = 60 * np.exp(-8 * ((row - 0.4) ** 2 + (column - 0.6) ** 2)) + noise * rng.normal(size=row.shape)
    down, across = (np.rint(np.diff(phase, axis=axis) / (2 * np.pi)).astype(int) for axis in (0, 1))
    residue = (np.diff(down, axis=1) - np.diff(across, axis=0)).ravel()
    cell = np.pad(np.arange(side * side).reshape(side, side), 1, constant_values=side * side)
    cost = (100 / noise**2).astype(int)
    pairs = (cell[:-1, 1:-1], cell[1:, 1:-1], cost[:, 1:]), (cell[1:-1, :-1], cell[1:-1, 1:], cost[1:])
    parts = [(*ends, own, 100) for one, other, own in pairs for ends in ((one, other), (other, one))]
    return _network(parts, np.append(residue, -residue.sum()))


def fleet(stations: int, periods: int, trips: int, vehicles: int) -> netpivot.Network:
    """Vehicles wait, move empty to near stations, or earn by serving trips. The last node is the depot."""
    rng = np.random.default_rng(1)
    place, node = rng.random((stations, 2)), np.arange(periods * stations).reshape(periods, stations)
    hours = 1 + (8 * np.linalg.norm(place[:, None] - place, axis=2)).astype(int)
    near, depot = np.argsort(hours, axis=1, kind="stable")[:, :4], node.size
    (origin, end), when = rng.integers(0, stations, (2, trips)), rng.integers(0, periods - hours.max(), trips)
    taken = hours[origin, end]
    parts = [
        (node[:-1], node[1:], 0, vehicles),
        (node[:-2, :, None], node[2:][:, near], 25, vehicles),
        (node[when, origin], node[when + taken, end], -taken * rng.integers(20, 60, trips), 1),
        (depot + 1, node[0], 0, vehicles),
        (node[-1], depot, 0, vehicles),
    ]
    return _network(parts, np.append(np.zeros(depot, int), [-vehicles, vehicles]))


def reviewers(papers: int, people: int, bids: int) -> netpivot.Network:
    """Each paper needs three of the people near its topic, whose loads grow dearer. A stranger costs the most."""
    rng = np.random.default_rng(1)
    paper, person, sink = np.arange(papers), papers + np.arange(people), papers + people
    near = (people * rng.random((papers, 1)) ** 1.3).astype(int) + np.cumsum(rng.integers(1, 9, (papers, bids)), axis=1)
    parts = [(paper[:, None], papers + near % people, rng.integers(0, 1000, near.shape), 1), (paper, sink, 5000, 3)]
    parts += [(person, sink, cost, 3) for cost in (0, 100, 400)]
    return _network(parts, np.concatenate([np.full(papers, 3), np.zeros(people, int), [-3 * papers]]))


def shifts(periods: int) -> netpivot.Network:
    """Cover a waving need for staff with shifts of four lengths. A node is the boundary between two periods."""
    rng, period = np.random.default_rng(3), np.arange(periods)
    need = (50 + 40 * np.sin(period / 15.3) + rng.integers(0, 15, periods)).astype(int)
    parts = [(period + 1, period, 0, 10**5), (period, period + 1, 60, 10**5)]
    for length in (16, 24, 32):
        start = period[: periods + 1 - length]
        parts.append((start, start + length, 10 * length + rng.integers(30, 40, len(start)), 10**5))
    return _network(parts, np.diff(need, prepend=0, append=0))


def rounding(side: int) -> netpivot.Network:
    """Round each cell of a table up or down, to given totals of the rows and the columns."""
    rng, rows = np.random.default_rng(3), np.arange(side)
    fraction = rng.random((side, side))
    is_up = rng.random((side, side)) < fraction
    cells = rows[:, None], side + rows, (1000 * (1 - 2 * fraction)).astype(int), 1
    return _network([cells], np.append(is_up.sum(axis=1), -is_up.sum(axis=0)))


def netting(firms: int) -> netpivot.Network:
    """Cancel as much debt as runs in circles."""
    rng = np.random.default_rng(3)
    debtor, creditor = np.nonzero(rng.random((firms, firms)) < 0.5)
    return _network([(debtor, creditor, -1, rng.lognormal(4, 1, len(debtor)).astype(int) + 1)], np.zeros(firms, int))


def hiring(people: int, each: int) -> netpivot.Network:
    """The best matching in which everyone has up to `each` partners, written with a source and a sink."""
    rng, rows, source, sink = np.random.default_rng(3), np.arange(people), 2 * people, 2 * people + 1
    parts = [(rows[:, None], people + rows, -rng.integers(0, 10_000, (people, people)), 1)]
    parts += [(source, rows, 0, each), (people + rows, sink, 0, each), (sink, source, 0, people * each)]
    return _network(parts, np.zeros(sink + 1, int))


def far_partners(points: int, each: int) -> netpivot.Network:
    """Each point of a cloud takes so many of another, which lies to one side. The cheap pairs serve few."""
    (x, y), rows = np.random.default_rng(3).normal(size=(2, points, 2)), np.arange(points)
    cost = (1000 * ((x[:, None] - y - 2) ** 2).sum(axis=2)).astype(int)
    return _network([(rows[:, None], points + rows, cost, 1)], np.repeat([each, -each], points))

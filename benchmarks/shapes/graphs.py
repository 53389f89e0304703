"""Pure networks on grids, maps, circuits and webs of payments."""

import numpy as np
import scipy.sparse as sparse

import netpivot
from benchmarks.shapes.parts import WIDE, Group, joined, lattice, network_of, planar, smooth_noise


def grid(height: int, width: int) -> netpivot.Network:
    """As much flow as fits from the left edge to the right edge, rightwards and downwards."""
    rng, cell = np.random.default_rng(1), np.arange(height * width).reshape(height, width)
    source, sink = cell.size, cell.size + 1
    tail, head = joined([(cell[:, :-1], cell[:, 1:]), (cell[:-1], cell[1:]), (source, cell[:, 0]), (cell[:, -1], sink)])
    capacity = np.append(rng.integers(1, 1001, len(tail) - 2 * height), np.full(2 * height, 10**6))
    graph = sparse.csr_array((capacity.astype(np.int32), (tail, head)), (sink + 1, sink + 1))
    most = sparse.csgraph.maximum_flow(graph, source, sink).flow_value
    supply = np.append(np.zeros(cell.size, int), [most, -most])
    return netpivot.Network(tail, head, rng.integers(1, 10_001, len(tail)), supply, capacity)


def road_grid(width: int, terminals: int = 16) -> netpivot.Network:
    """A few loads cross a square town whose streets differ in their lengths and widths."""
    rng, (tail, head), supply = np.random.default_rng(0), lattice(width, width), np.zeros(width * width, int)
    supply[rng.permutation(width * width)[:terminals]] = np.resize([40, -40], terminals)
    return netpivot.Network(tail, head, rng.integers(1, 1000, len(tail)), supply, rng.integers(20, 100, len(tail)))


def phase_unwrapping(side: int, seed: int = 1) -> netpivot.Network:
    """Pair off the positive and negative residues of a wrapped phase, across the pixels of least quality."""
    rng, shape = np.random.default_rng(seed), (side + 1, side + 1)
    quality = 1 / (1 + np.exp(-1.5 * smooth_noise(rng, shape, 12)))
    phase = 12 * smooth_noise(rng, shape, 30) + rng.normal(size=shape) * 1.8 * (1 - quality)
    across, down = (np.angle(np.exp(1j * np.diff(phase, axis=axis))) for axis in (1, 0))
    residue = np.round((across[:-1] + down[:, 1:] - across[1:] - down[:, :-1]) / (2 * np.pi)).astype(int).ravel()
    residue[0] -= residue.sum()
    (tail, head), weight = lattice(side, side), quality[:-1, :-1].ravel()
    return network_of([(tail, head, (1 + 50 * (weight[tail] + weight[head])).astype(int), 10**6)], residue)


def interferogram(side: int) -> netpivot.Network:
    """Phase unwrapping again, with noise in bands, and a border that takes any residue."""
    rng, (row, column) = np.random.default_rng(1), np.mgrid[: side + 1, : side + 1] / side
    noise = 0.9 + 0.6 * np.sin(9 * row) * np.cos(7 * column)
    phase = 60 * np.exp(-8 * ((row - 0.4) ** 2 + (column - 0.6) ** 2)) + noise * rng.normal(size=row.shape)
    down, across = (np.rint(np.diff(phase, axis=axis) / (2 * np.pi)).astype(int) for axis in (0, 1))
    residue = (np.diff(down, axis=1) - np.diff(across, axis=0)).ravel()
    cell = np.pad(np.arange(side * side).reshape(side, side), 1, constant_values=side * side)
    cost = (100 / noise**2).astype(int)
    pairs = (cell[:-1, 1:-1], cell[1:, 1:-1], cost[:, 1:]), (cell[1:-1, :-1], cell[1:-1, 1:], cost[1:])
    groups = [(*ends, own, 100) for one, other, own in pairs for ends in ((one, other), (other, one))]
    return network_of(groups, np.append(residue, -residue.sum()))


def denoising(side: int, seed: int = 1) -> netpivot.Network:
    """The dual of total-variation denoising: a circulation with narrow free arcs and a hub."""
    rng, shape, pixel, hub = np.random.default_rng(seed), (side, side), np.arange(side * side), side * side
    grey = (128 + 50 * np.sign(smooth_noise(rng, shape, 8)) + 25 * rng.normal(size=shape)).astype(int).ravel()
    groups: list[Group] = [(*lattice(side, side), 0, 7), (hub, pixel, grey, 10), (pixel, hub, -grey, 10)]
    return network_of(groups, np.zeros(hub + 1, int))


def spreading(side: int, seed: int = 1) -> netpivot.Network:
    """The cells of a chip move from overfull bins to bins with room."""
    rng, shape, placed = np.random.default_rng(seed), (side, side), side * side
    density = np.exp(0.6 * smooth_noise(rng, shape, 5) + 0.2 * rng.normal(size=shape)).ravel()
    load = (80 * density / density.mean()).astype(int)
    groups: list[Group] = [(*lattice(side, side), 1, WIDE), (np.arange(placed), placed, 0, 100)]
    return network_of(groups, np.append(load, -load.sum()))


def retiming(gates: int, seed: int = 1) -> netpivot.Network:
    """The dual of placing the fewest registers in a circuit: unlimited arcs, and a supply at every gate."""
    rng, head = np.random.default_rng(seed), np.repeat(np.arange(gates), 3)
    tail = (head - 1 - np.minimum(rng.pareto(0.8, len(head)) * 20, gates - 2).astype(int)) % gates
    has_register = (tail > head) | (rng.random(len(head)) < 0.08)
    return network_of([(tail, head, has_register.astype(int), WIDE)], np.bincount(tail, minlength=gates) - 3)


def congestion(junctions: int, pieces: int, seed: int = 1) -> netpivot.Network:
    """Flow over a planar network whose arcs have convex costs, each in parallel pieces."""
    rng = np.random.default_rng(seed)
    tail, head, length = planar(rng, junctions)
    supply = (30 * rng.normal(size=junctions) * (rng.random(junctions) < 0.2)).astype(int)
    supply[0] -= supply.sum()
    piece = np.arange(1, pieces + 1)[:, None]
    cost = (10 * length * piece**1.5).astype(int) + 1
    return network_of([(tail, head, cost, np.where(piece < pieces, 4, WIDE))], supply)


def payment_channels(users: int, seed: int = 1) -> netpivot.Network:
    """One payment through a scale-free network, each channel in five ever dearer pieces."""
    import networkx as nx

    rng, payer, payee = np.random.default_rng(seed), 60, 90
    one, other = np.array(nx.barabasi_albert_graph(users, 4, seed=seed).edges).T
    tail, head = np.append(one, other)[:, None], np.append(other, one)[:, None]
    size = np.exp(rng.normal(13, 1.2, tail.shape))
    capacity, supply = (size / 5).astype(int) + 1, np.zeros(users, int)
    amount = 5 * min(capacity[tail == payer].sum(), capacity[head == payee].sum()) // 2
    supply[[payer, payee]] = amount, -amount
    return network_of([(tail, head, (1e8 / size * np.arange(1, 6)).astype(int) + 1, capacity)], supply)


def netting(firms: int) -> netpivot.Network:
    """Cancel as much debt as runs in circles."""
    rng = np.random.default_rng(3)
    debtor, creditor = np.nonzero(rng.random((firms, firms)) < 0.5)
    return network_of([(debtor, creditor, -1, rng.lognormal(4, 1, len(debtor)).astype(int) + 1)], np.zeros(firms, int))

"""Graphs for `mid_size`. Each function returns the number of nodes, the tails and the heads."""

import numpy as np


def random_shape(rng, nodes, arcs):
    tail, head, ring = (
        rng.integers(0, nodes, arcs - nodes),
        rng.integers(0, nodes, arcs - nodes),
        rng.permutation(nodes),
    )
    return nodes, np.r_[tail, ring], np.r_[head, np.roll(ring, 1)]


def grid_shape(rng, nodes, arcs, is_long=False):
    nodes = max(nodes, arcs // 4)
    width = int(rng.integers(2, 6)) if is_long else int(nodes**0.5)
    cell = np.arange(max(nodes // width + 1, 620 if is_long and nodes // width < 599 else 0) * width).reshape(-1, width)
    one, other = np.r_[cell[:-1].ravel(), cell[:, :-1].ravel()], np.r_[cell[1:].ravel(), cell[:, 1:].ravel()]
    more = rng.integers(0, len(one), max(0, arcs - 2 * len(one)))
    return cell.size, np.r_[one, other, one[more]], np.r_[other, one, other[more]]


def long_shape(rng, nodes, arcs):
    return grid_shape(rng, nodes, arcs, is_long=True)


def time_shape(rng, nodes, arcs):
    width = int(rng.integers(3, 9))
    steps = max(nodes // width, 530)
    sink, count = steps * width, max(arcs - 2 * steps * width, steps * width)
    step, stored, spilled = rng.integers(0, steps - 1, count), np.arange(sink - width), rng.integers(0, sink, sink)
    tail = np.r_[step * width + rng.integers(0, width, count), stored, spilled]
    head = (step + rng.integers(0, 2, count)) * width + rng.integers(0, width, count)
    return sink + 1, tail, np.r_[head, stored + width, np.full(sink, sink)]


def hub_shape(rng, nodes, arcs):
    hubs, nodes = int(rng.choice([2, 3, 20])), max(nodes, 3100) if arcs > 8000 else nodes
    hub, other, leaves = rng.integers(0, hubs, arcs), rng.integers(hubs, nodes, arcs), rng.random(arcs) < 0.5
    return nodes, np.where(leaves, hub, other), np.where(leaves, other, hub)


def transport_shape(rng, nodes, arcs):
    rows = int(rng.integers(60, 300))
    columns = 34000 // rows + 1 + int(rng.integers(0, 40))
    tail, head = np.divmod(np.arange(rows * columns), columns)
    return rows + columns, tail, head + rows


def dense_shape(rng, nodes, arcs):
    nodes = max(arcs // 30, min(nodes, 520))
    arcs = max(arcs, 26 * nodes)
    return nodes, rng.integers(0, nodes, arcs), rng.integers(0, nodes, arcs)


def series_shape(rng, nodes, arcs):
    """A core, with chains of parallel arcs that lead back to it or end nowhere."""
    nodes = max(nodes, arcs // 3)
    core = new = nodes // 5
    pairs = list(zip(*(rng.integers(0, core, max(3 * core, arcs - 2 * nodes)) for _ in range(2)), strict=True))
    while new < nodes:
        last, style = int(rng.integers(0, new if rng.random() < 0.3 else core)), rng.random()
        for _ in range(min(int(rng.integers(1, 6)), nodes - new)):
            pairs += [(last, new) if rng.random() < 0.85 else (new, last) for _ in range(rng.choice([1, 1, 2, 4]))]
            pairs += [(int(rng.integers(0, new)), new)] if style > 0.75 else []
            last, new = new, new + 1
        pairs += [(last, int(rng.integers(0, core)))] if style > 0.12 else []
    return nodes, *np.array(pairs).T


def parts_shape(rng, nodes, arcs):
    size = nodes // (parts := int(rng.choice([2, 7, 100])))
    first = rng.integers(0, parts, arcs) * size
    return nodes + 5, first + rng.integers(0, size, arcs), first + rng.integers(0, size, arcs)


SHAPES = [random_shape, grid_shape, long_shape, time_shape, hub_shape, dense_shape, series_shape, parts_shape]

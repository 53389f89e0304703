"""Where to draw the nodes of a network that comes without coordinates."""

import numpy as np

from netpivot.instances.arrays import Array


def layered(nodes: int, tail: Array, head: Array, starts: Array) -> Array:
    """Left to right, by the longest way from `starts` once the arcs that close cycles are set aside."""
    onward: list[list[int]] = [[] for _ in range(nodes)]
    for one, other in zip(tail.tolist(), head.tolist(), strict=True):
        onward[one].append(other)
    finished: list[int] = []
    seen: set[int] = set()

    def visit(node: int) -> None:
        if node not in seen:
            seen.add(node)
            for other in onward[node]:
                visit(other)
            finished.append(node)

    for node in [*starts.tolist(), *range(nodes)]:
        visit(node)
    rank, layer = {node: index for index, node in enumerate(finished)}, np.zeros(nodes)
    for node in reversed(finished):
        for other in onward[node]:
            layer[other] = max(layer[other], layer[node] + 1) if rank[other] < rank[node] else layer[other]
    height = np.arange(nodes, dtype=float)
    ends, others = np.append(tail, head), np.append(head, tail)
    for _ in range(8):  # order each layer by where its neighbours are, which untangles most crossings
        for value in np.unique(layer):
            pull = (np.bincount(ends, height[others], nodes) + 0.1 * height) / (
                np.bincount(ends, minlength=nodes) + 0.1
            )
            members = np.flatnonzero(layer == value)
            height[members[np.argsort(pull[members], kind="stable")]] = (np.arange(len(members)) + 0.5) / len(members)
    return np.column_stack([layer / max(layer.max(initial=0), 1), height + 0.04 * (layer % 2)])


def spread_out(nodes: int, one: Array, other: Array) -> Array:
    """Distances on the page follow distances in links, by stress majorization from a circle."""
    hops = np.full((nodes, nodes), np.inf)
    hops[one, other] = hops[other, one] = 1
    np.fill_diagonal(hops, 0)
    for node in range(nodes):
        hops = np.minimum(hops, hops[:, [node]] + hops[node])
    hops[np.isinf(hops)] = hops[np.isfinite(hops)].max(initial=0) + 1
    weight = np.divide(1, hops**2, out=np.zeros_like(hops), where=hops > 0)
    angle = np.arange(nodes) * 2 * np.pi / max(nodes, 1)
    place = np.column_stack([np.cos(angle), np.sin(angle)])
    for _ in range(200):
        offset = place[:, None] - place
        wanted = place + offset * (hops / np.maximum(np.linalg.norm(offset, axis=2), 1e-9))[..., None]
        place = (place + (weight[..., None] * wanted).sum(axis=1) / np.maximum(weight.sum(axis=1), 1e-9)[:, None]) / 2
    return place


def filled_in(place: Array, tail: Array, head: Array) -> Array:
    """A node that lacks coordinates, as NaN, goes to the middle of its neighbours, or else of the map."""
    place, ends, others = place.copy(), np.append(tail, head), np.append(head, tail)
    for _ in range(100):
        is_known = ~np.isnan(place[:, 0])
        own = is_known[others] & ~is_known[ends]
        if not own.any():
            break
        count = np.bincount(ends[own], minlength=len(place))
        for axis in range(2):
            place[count > 0, axis] = (
                np.bincount(ends[own], place[others[own], axis], len(place))[count > 0] / count[count > 0]
            )
    return np.where(np.isnan(place), np.nanmean(place, axis=0), place)

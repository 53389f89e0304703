"""What the shapes are built from."""

from typing import Any

import numpy as np
import scipy.sparse as sparse
from scipy.ndimage import gaussian_filter
from scipy.spatial import Delaunay

import netpivot
from netpivot.instances.arrays import Array

# Arcs of one kind: the tails, heads, costs and capacities, and perhaps the gains and sets. They broadcast together.
Group = tuple[Any, ...]
FIELDS = ("tail", "head", "cost", "capacity", "gain", "equal_set")
WIDE = 10**7  # a capacity that never binds. The rivals for pure networks take no infinity


def joined(groups: list[Group]) -> list[Array]:
    """One array for each member of the groups."""
    columns = zip(*(np.broadcast_arrays(*group) for group in groups), strict=True)
    return [np.concatenate([part.ravel() for part in column]) for column in columns]


def network_of(groups: list[Group], supply: Any, **others: Any) -> netpivot.Network:
    return netpivot.Network(**dict(zip(FIELDS, joined(groups), strict=False)), supply=supply, **others)


def with_outside(groups: list[Group], supply: Any, least: float = -np.inf, most: float = np.inf) -> netpivot.Network:
    """With one more node, the outside world, which supplies any amount between `least` and `most`."""
    return network_of(groups, np.append(supply, least), supply_max=np.append(supply, most))


def with_rows(network: netpivot.Network, matrix: Any, most: Any) -> netpivot.Network:
    """With the side constraints `matrix @ flow <= most`."""
    return network.replace(side=netpivot.SideConstraints(matrix, "<=", most))


def with_entries(network: netpivot.Network, row: Any, arc: Any, weight: Any, most: Any) -> netpivot.Network:
    """Likewise, for the matrix whose entries `row`, `arc` and `weight` give. Those broadcast together."""
    row, arc, weight = joined([(row, arc, weight)])
    matrix = sparse.csr_array((weight.astype(float), (row, arc)), (row.max() + 1, network.num_arcs))
    return with_rows(network, matrix, np.broadcast_to(np.ravel(most), matrix.shape[0]).astype(float))


def complete(rows: int, columns: int) -> tuple[Array, Array]:
    """Arcs from each of the first `rows` nodes to each of the next `columns`."""
    return np.repeat(np.arange(rows), columns), rows + np.tile(np.arange(columns), rows)


def lattice(*sides: int) -> tuple[Array, Array]:
    """Arcs both ways between the neighbouring cells of a box."""
    cell = np.arange(np.prod(sides)).reshape(sides)
    one, other = joined([(np.delete(cell, -1, axis), np.delete(cell, 0, axis)) for axis in range(len(sides))])
    return np.append(one, other), np.append(other, one)


def planar(rng: np.random.Generator, nodes: int, longest: float = np.inf) -> tuple[Array, Array, Array]:
    """Arcs both ways along a triangulation of random points, and their lengths. There is a point to a unit of area."""
    place = rng.random((nodes, 2))
    corners = Delaunay(place).simplices
    one, other = np.unique(np.sort(np.vstack([corners[:, :2], corners[:, 1:], corners[:, ::2]]), 1), axis=0).T
    tail, head = np.append(one, other).astype(int), np.append(other, one).astype(int)
    length = np.linalg.norm(place[tail] - place[head], axis=1) * np.sqrt(nodes)
    is_kept = length < longest
    return tail[is_kept], head[is_kept], length[is_kept]


def smooth_noise(rng: np.random.Generator, shape: tuple[int, ...], scale: Any) -> Array:
    """With a standard deviation of 1. It changes little over `scale` cells, which may differ by axis."""
    field = gaussian_filter(rng.normal(size=shape), scale)
    return field / field.std()

"""Adding the outer products of short columns to the factor: those of the matrix, and then those of the fringe.

Where each product goes is looked up once, and listed in the order in which the products are made.
"""

from typing import NamedTuple

import numpy as np

from netpivot.engine.cholesky.symbolic import Panels
from netpivot.engine.core.slices import Sliced, bounds_of
from netpivot.instances.arrays import Array
from netpivot.kernels.indexed import add_at, where_less
from netpivot.kernels.jit import entry, signed, step
from netpivot.kernels.lanes import LANES
from netpivot.kernels.vectors import Vector, greater, load, repeat, size, store

LOST_SHARE = 1e-16  # of its diagonal entry: a smaller pivot is only rounding
LEAST_PIVOT = 1e-100


class Products(NamedTuple):
    columns: Sliced  # each with its rows in order
    address: Array  # uint32, among the factor's values. The products of gaps go to a vector after the last panel


class Factor(NamedTuple):
    """By vertex, but for the `values`, which are those of L D in the fringe and those of L after it."""

    values: Array
    pivots: Array  # until one is found, what the matrix and the fringe have added to its diagonal entry
    inverses: Array
    sign: Array  # that a pivot keeps
    size: Array  # of the matrix's diagonal entry


def list_products(columns: Sliced, length: Array, panels: Panels) -> Products:
    depth, width = np.diff(columns.start) // LANES, np.diff(panels.first)
    spare = (panels.value_start[-1] + np.arange(LANES)).astype(np.uint32)
    products = Products(columns, np.tile(spare, (depth * (depth - 1) // 2).sum()))
    _find_addresses(products, length, panels, np.repeat(np.arange(len(width), dtype=np.uint32), width))
    return products


@entry
def _find_addresses(products: Products, length: Array, panels: Panels, panel_of: Array) -> None:
    row, listed = products.columns.row, 0
    for first in range(0, len(length), LANES):
        start, end = bounds_of(products.columns, first)
        depth = (end - start) // LANES
        for lane in range(min(LANES, len(length) - first)):
            at, last = listed + lane, length[first + lane] - 1
            for upper in range(last):
                vertex = row[np.uint64(start + LANES * upper + lane)]
                origin, spacing, place, stop = _column(panels, panel_of[vertex], signed(vertex))
                lower = upper
                while (lower := lower + 1) <= last:
                    place = _search(panels.row, place + 1, stop, row[np.uint64(start + LANES * lower + lane)])
                    products.address[np.uint64(at + LANES * (lower - upper - 1))] = origin + spacing * place
                at += LANES * (depth - upper - 1)
        listed += LANES * (depth * (depth - 1) // 2)


@step
def _column(panels: Panels, panel: int, vertex: int) -> tuple[int, int, int, int]:
    """The row that is listed at p has its entry at origin + spacing * p. And where the rows begin and end."""
    start, stop, within = panels.row_start[panel], panels.row_start[panel + 1], vertex - panels.first[panel]
    if vertex < panels.fringe:
        return panels.value_start[panel] - LANES * (start + 1), LANES, start, stop
    return panels.value_start[panel] + within * ((stop - start + LANES - 1) & -LANES) - start, 1, start + within, stop


@step
def _search(rows: Array, place: int, stop: int, wanted: int) -> int:
    """Most often it is the first."""
    count = stop - place if rows[np.uint64(place)] != wanted else 0
    while count > 1:
        half = count >> 1
        place, count = place + half * (rows[np.uint64(place + half)] <= wanted), count - half
    return place


@step
def _add_products(products: Products, column: int, weights: Vector, factor: Factor, listed: int) -> int:
    """Those of one slice, whose addresses begin at `listed`. Returns where they end."""
    columns, (upper, end) = products.columns, bounds_of(products.columns, column)
    while upper < end:
        scaled, lower = weights * load(columns.value, upper), upper
        add_at(factor.pivots, columns.row, upper, scaled * load(columns.value, upper))
        while (lower := lower + LANES) < end:
            add_at(factor.values, products.address, listed, scaled * load(columns.value, lower))
            listed += LANES
        upper += LANES
    return listed


@entry
def assemble(products: Products, weight: Array, factor: Factor) -> None:
    listed = 0
    for column in range(0, len(weight), LANES):
        listed = _add_products(products, column, load(weight, column), factor, listed)


@entry
def eliminate_fringe(fringe: Products, factor: Factor) -> None:
    """The fringe's columns have the factor's values. A lost pivot is made large, which leaves its unknown near zero."""
    listed = 0
    for vertex in range(0, (len(fringe.columns.start) - 1) * LANES, LANES):
        pivots, sign, sizes = load(factor.pivots, vertex), load(factor.sign, vertex), load(factor.size, vertex)
        large = sign * greater(greater(size(pivots), sizes), repeat(LEAST_PIVOT))
        inverses = 1.0 / where_less(LOST_SHARE * sizes, sign * pivots, pivots, large)
        store(factor.inverses, vertex, inverses)
        listed = _add_products(fringe, vertex, 0.0 - inverses, factor, listed)

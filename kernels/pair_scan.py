"""Passes over all pairs on the CPU. Each takes a range of rows, so that threads can share the work."""

import math

from netpivot.kernels.arcs import Array
from netpivot.kernels.jit import entry
from netpivot.kernels.lanes import LANES
from netpivot.kernels.pairs import CLASSES, Costs, Keys, Matrix, costs_from, tag
from netpivot.kernels.vectors import flag_outside, least, lesser, load, minus, repeat, store, tagged

TILE = 2048  # columns: their prices, keys and points stay in the cache while the rows go by


@entry
def scan(costs: Costs, row_price: Array, column_price: Array, tags: Array, keys: Keys, first: int, last: int) -> None:
    """Lower the keys, which start as infinity."""
    width, of_rows, of_columns = len(column_price), keys.of_rows, keys.of_columns
    for start in range(0, width, TILE):
        for row in range(first, last):
            if row_price[row] == -math.inf:
                continue
            best, price, own_tag = load(of_rows, row * LANES), repeat(row_price[row]), tag(row)
            offset = (row & (CLASSES - 1)) * width
            for column in range(start, min(start + TILE, width), LANES):
                reduced = minus(minus(costs_from(costs, row, column), load(column_price, column)), price)
                key = tagged(reduced, load(tags, column), own_tag)
                best = lesser(key, best)
                store(of_columns, offset + column, lesser(key, load(of_columns, offset + column)))
            store(of_rows, row * LANES, best)


@entry
def lower_rows(costs: Costs, row_price: Array, column_price: Array, first: int, last: int) -> None:
    """Lower each row's price, as far as needed for none of its reduced costs to be negative."""
    for row in range(first, last):
        if row_price[row] != -math.inf:
            best = repeat(row_price[row])
            for column in range(0, len(column_price), LANES):
                best = lesser(minus(costs_from(costs, row, column), load(column_price, column)), best)
            row_price[row] = least(best)


@entry
def lower_columns(costs: Costs, row_price: Array, column_price: Array, first: int, last: int) -> None:
    """The same for the columns' prices, against these rows."""
    for row in range(first, last):
        if row_price[row] != -math.inf:
            price = repeat(row_price[row])
            for column in range(0, len(column_price), LANES):
                highest = minus(costs_from(costs, row, column), price)
                store(column_price, column, lesser(highest, load(column_price, column)))


@entry
def survey(costs: Matrix, limit: float, lowest: Array, first: int, last: int) -> bool:
    """Whether every cost is smaller in size than the limit, or plus infinity. Also notes each row's lowest."""
    flags = repeat(0.0)
    for row in range(first, last):
        best = repeat(math.inf)
        for column in range(0, costs.values.shape[1], LANES):
            some = costs_from(costs, row, column)
            flags, best = lesser(flag_outside(some, repeat(limit)), flags), lesser(some, best)
        lowest[row] = least(best)
    return least(flags) == 0


@entry
def write_out(costs: Costs, matrix: Array, first: int, last: int) -> None:
    """Store the costs, in a matrix with padded columns."""
    for row in range(first, last):
        for column in range(0, matrix.shape[1], LANES):
            store(matrix, row * matrix.shape[1] + column, costs_from(costs, row, column))

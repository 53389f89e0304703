"""From an optimal tree to the pairs in use, and to prices for every row and column."""

import math
from typing import NamedTuple

from netpivot.engine.core.tree import ROOT
from netpivot.engine.simplex.transport.workspace import BYPASS, SLIVER, Buffers, Workspace, carve
from netpivot.instances.arrays import Array
from netpivot.kernels.jit import entry, signed, step
from netpivot.kernels.pair_scan import lower_columns, lower_rows
from netpivot.kernels.pairs import Costs, cost_at

TRACE_BITS = 20  # a sliver is dropped only if it is also this many bits below the weights at both its ends


class Pairs(NamedTuple):
    """All int64, with room for a pair for each row and column."""

    rows: Array
    columns: Array
    units: Array


@entry
def read_pairs(buffers: Buffers, costs: Costs, pairs: Pairs) -> tuple[int, float]:
    """By row and then column. Returns their number, and their cost in all, for amounts in units."""
    state, rows, columns = carve(buffers), buffers.rows, buffers.columns
    parent, free, count, total = state.tree.parent, state.pool.tail, 0, 0.0  # the pool is no longer needed
    for row in range(rows):
        free[row] = _is_used(state, 1 + row)
    for node in range(rows + 2, rows + 2 + columns):
        if _is_used(state, node):
            free[parent[node] - 1] += 1
    for row in range(rows):
        free[row], count = count, count + free[row]
    for node in range(rows + 2, rows + 2 + columns):
        if _is_used(state, node):
            row = parent[node] - 1
            pairs.rows[free[row]], pairs.columns[free[row]] = row, node - rows - 2
            pairs.units[free[row]] = -state.flow[node]
            free[row] += 1
    start = 0
    for row in range(rows):
        place = signed(free[row])
        following = place + _is_used(state, 1 + row)
        if following > place:
            column = parent[1 + row] - rows - 2
            pairs.rows[place] = row
            while place > start and pairs.columns[place - 1] > column:
                pairs.columns[place], pairs.units[place] = pairs.columns[place - 1], pairs.units[place - 1]
                place -= 1
            pairs.columns[place], pairs.units[place] = column, state.flow[1 + row]
        start = following
    for pair in range(count):
        total += pairs.units[pair] * cost_at(costs, pairs.rows[pair], pairs.columns[pair])
    return count, total


@step
def _is_used(state: Workspace, node: int) -> bool:
    above = state.tree.parent[node]
    if above == ROOT or above == len(state.row_price) + 1 or above == len(state.flow) - 1:
        return False
    return is_substantial(state, abs(state.flow[node]), node, above)


@step
def is_substantial(state: Workspace, amount: int, one: int, other: int) -> bool:
    """Whether that amount between these nodes is more than the rounding of the weights."""
    return amount > min(state.counts[SLIVER], min(abs(state.supply[one]), abs(state.supply[other])) >> TRACE_BITS)


@entry
def read_prices(buffers: Buffers, costs: Costs, prices: Array) -> None:
    """The rows' and then the columns'. An idle one gets the highest that it can have.

    They count from the spare row's, or else the spare column's, so that whoever has weight left over has a price of 0.
    With a bypass, that price is half of what a pair saves.
    """
    state, rows, columns = carve(buffers), buffers.rows, buffers.columns
    supply, potential, last = state.supply, state.potential, len(state.flow) - 1
    zero = potential[rows + 1] if supply[rows + 1] else potential[last] if supply[last] else 0.0
    zero -= state.levels[BYPASS] / 2 if state.levels[BYPASS] < math.inf else 0.0
    highest, has_idle = 0.0 if supply[rows + 1] else math.inf, False
    for row in range(rows):
        prices[row] = potential[1 + row] - zero
        state.row_price[row] = prices[row] if supply[1 + row] else -math.inf
    for column in range(columns):
        state.column_price[column] = highest
        has_idle |= supply[rows + 2 + column] == 0
    if has_idle:
        lower_columns(costs, state.row_price, state.column_price, signed(0), rows)
    for column in range(columns):
        price = zero - potential[rows + 2 + column] if supply[rows + 2 + column] else state.column_price[column]
        prices[rows + column] = state.column_price[column] = price if price < math.inf else 0.0
    for row in range(rows):
        if not supply[1 + row]:
            state.row_price[row] = potential[last] - zero if supply[last] else math.inf
            lower_rows(costs, state.row_price, state.column_price, row, row + 1)
            prices[row] = state.row_price[row] if state.row_price[row] < math.inf else 0.0

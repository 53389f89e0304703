"""A small assignment by shortest augmenting paths, as in Jonker and Volgenant (1987), eight columns at a time.

It works on a padded copy of the matrix, turned so that the rows are the fewer. The prices that it ends with are checked
against every pair. Bad costs, doubtful optima and long searches are left to the transport simplex.
"""

import math
from typing import NamedTuple

from netpivot.instances.arrays import Array
from netpivot.kernels.arcs import NONE
from netpivot.kernels.arithmetic import where_at_most
from netpivot.kernels.jit import entry, step
from netpivot.kernels.lanes import LANES
from netpivot.kernels.vectors import flag_outside, least, lesser, load, repeat, size, store

NOISE = 2.0**-46  # of the largest price: a reduced cost within this of zero is a tie
CLEAR_COST = 2.0**-30  # likewise: the noise might hide a smaller cost of a tied pair
CLEAR_TOTAL = 2.0**-20  # likewise for the costs in use, together
LARGEST_WHOLE = 2.0**32  # whole costs below this keep all sums exact, and the noise below 1
# Work is counted in columns scanned. The searches are given up once those to come would outlast the simplex.
SIMPLEX_WORK = 12_000  # about what that takes for each row and column
STEP_WORK = 150  # for a step of a search, beside its columns
PATH_WORK = 8  # for each row that is tried along a path
RECENT_SEARCHES = 8  # by which those to come are judged
VECTORS = 10  # in the scratch, after the matrix
_SMALLEST = 5e-324


class Matching(NamedTuple):
    """All float64, carved from one buffer. Those by column are padded, and padding is never chosen."""

    cost: Array
    row_price: Array
    column_price: Array
    column_of: Array  # by row, or NONE
    row_of: Array  # by column, or NONE
    label: Array  # by column: its number, plus the width once it has a row, so that a free one wins a tie
    distance: Array  # by column, in the search. Infinity once it is settled
    open_price: Array  # by column: its price, or minus infinity once it is settled
    settled: Array  # the columns, in order
    reach: Array  # by step of the search: the distance of the row that it scanned
    scanned: Array  # those rows


@entry
def match(
    given: Array, sign: int, unmatched: float, limit: float, is_whole: bool, scratch: Array, pairs: Array, prices: Array
) -> int:
    """Returns the number of pairs, or NONE. `unmatched` is infinity if the fewer must all have partners.

    No finite cost may reach the `limit` in size. The scratch has room for VECTORS more rows, and LANES more columns.
    `pairs` gets the rows, the columns and ones. `prices` gets the rows', the columns', and lastly the objective.
    """
    rows, columns = given.shape
    few = min(rows, columns)
    many = max(rows, columns)
    left = unmatched if unmatched == math.inf else sign * unmatched
    state = _carve(scratch, few, (many + LANES - 1) & -LANES)
    if not _copy_costs(state, given, sign, 2 * left, limit):
        return NONE
    _start(state, few, many)
    usual, waiting = 0.0, _take_favourites(state, few)  # the work of a search, lately, and the searches to come
    for row in range(few):
        if state.column_of[row] == NONE:
            work, waiting = _augment(state, row), waiting - 1
            usual += (work - usual) / RECENT_SEARCHES
            if work == NONE or usual * waiting > SIMPLEX_WORK * (few + many):
                return NONE
    if not _is_proved(state, few, many, is_whole):
        return NONE
    if left == math.inf:
        _prefer_diagonal(state, few)
    else:
        _level_prices(state, few, many, left)
    return _read(state, given, sign, left, pairs, prices)


@step
def _carve(scratch: Array, rows: int, width: int) -> Matching:
    rest = scratch[rows * width :]
    return Matching(
        scratch[: rows * width], rest[:width], rest[width : 2 * width], rest[2 * width : 3 * width],
        rest[3 * width : 4 * width], rest[4 * width : 5 * width], rest[5 * width : 6 * width],
        rest[6 * width : 7 * width], rest[7 * width : 8 * width], rest[8 * width : 9 * width],
        rest[9 * width :],
    )  # fmt: skip


@step
def _copy_costs(state: Matching, given: Array, sign: float, cap: float, limit: float) -> bool:
    """False if one is unusable. A pair that costs the cap stands for a row and a column without partners."""
    (rows, columns), width, flags = given.shape, len(state.label), repeat(0.0)
    for row in range(min(rows, columns)):
        own = state.cost[row * width : (row + 1) * width]
        store(own, width - LANES, repeat(math.inf))
        if rows <= columns:
            for column in range(0, columns - LANES + 1, LANES):
                store(own, column, float(sign) * load(given, row * columns + column))
            for column in range(columns & -LANES, columns):
                own[column] = sign * given[row, column]
        else:
            for column in range(rows):
                own[column] = sign * given[column, row]
    for place in range(0, len(state.cost), LANES):
        flags = lesser(flag_outside(load(state.cost, place), repeat(limit)), flags)
    for row in range(min(rows, columns) if cap < math.inf else 0):
        own = state.cost[row * width : row * width + max(rows, columns)]
        for column in range(len(own)):
            own[column] = min(own[column], cap)
    return least(flags) == 0 and (cap == math.inf or abs(cap) < limit)


@step
def _start(state: Matching, rows: int, columns: int) -> None:
    """In a square, each column is priced at its lowest cost. Otherwise those left over must keep a price of zero."""
    width = len(state.label)
    for column in range(width):
        state.column_of[column] = state.row_of[column] = NONE
        state.label[column], state.column_price[column] = column, 0.0
    for column in range(0, width if rows == columns else 0, LANES):
        lowest = repeat(math.inf)
        for row in range(rows):
            lowest = lesser(load(state.cost, row * width + column), lowest)
        store(state.column_price, column, lowest)
    for column in range(width):
        state.column_price[column] = state.column_price[column] if state.column_price[column] < math.inf else 0.0


@step
def _take_favourites(state: Matching, rows: int) -> int:
    """Each row takes its best column if that is free. Returns the number that are left without one."""
    width, waiting = len(state.label), 0
    for row in range(rows):
        lowest = favourite = repeat(math.inf)
        for column in range(0, width, LANES):
            lowest = lesser(load(state.cost, row * width + column) - load(state.column_price, column), lowest)
        state.row_price[row] = price = least(lowest)
        for column in range(0, width, LANES):
            paid = load(state.cost, row * width + column) - load(state.column_price, column)
            favourite = lesser(where_at_most(paid, repeat(price), load(state.label, column)), favourite)
        state.settled[row] = least(favourite)
    for row in range(rows):
        column = int(state.settled[row])
        if state.row_of[column] == NONE and state.row_price[row] < math.inf:
            state.row_of[column], state.column_of[row], state.label[column] = row, column, column + width
        else:
            waiting += 1
    return waiting


@step
def _augment(state: Matching, row: int) -> int:
    """Give the row a column by Dijkstra's method on the reduced costs. Returns the work, or NONE if none is free."""
    width, steps, reach = len(state.label), 0, 0.0
    for column in range(0, width, LANES):
        store(state.distance, column, repeat(math.inf))
        store(state.open_price, column, load(state.column_price, column))
    state.row_price[row] = 0.0
    while row != NONE:
        state.scanned[steps], state.reach[steps] = row, reach
        reach, column = _scan_row(state, row, reach - state.row_price[row])
        if reach == math.inf:
            return NONE
        state.distance[column], state.open_price[column], state.settled[steps] = math.inf, -math.inf, column
        row, steps = int(state.row_of[column]), steps + 1
    state.label[int(state.settled[steps - 1])] += width
    work = steps * (STEP_WORK + width) + PATH_WORK * _flip_path(state, steps - 1)
    for own in range(steps):
        state.row_price[int(state.scanned[own])] += reach - state.reach[own]
        if own:
            state.column_price[int(state.settled[own - 1])] -= reach - state.reach[own]
    return work


@step
def _scan_row(state: Matching, row: int, offset: float) -> tuple[float, int]:
    """Shorten the distances by way of this row. Returns the least, and its column."""
    width, nearest, label = len(state.label), repeat(math.inf), repeat(math.inf)
    for column in range(0, width, LANES):
        through = load(state.cost, row * width + column) - load(state.open_price, column) + offset
        distance = lesser(through, load(state.distance, column))
        store(state.distance, column, distance)
        nearest = lesser(distance, nearest)
    reach = least(nearest)
    for column in range(0, width, LANES):
        label = lesser(where_at_most(load(state.distance, column), repeat(reach), load(state.label, column)), label)
    column = int(least(label))
    return reach, column - width if column >= width else column


@step
def _flip_path(state: Matching, last: int) -> int:
    """From the last step's column back. Each one's row is found again, which spares the scans a store.

    Returns the number of rows that were tried.
    """
    width, tried = len(state.label), 0
    while last >= 0:
        column, best, nearest, tried = int(state.settled[last]), 0, math.inf, tried + last
        for own in range(last + 1):
            row = int(state.scanned[own])
            through = state.cost[row * width + column] - state.column_price[column]
            through += state.reach[own] - state.row_price[row]
            best, nearest = own if through < nearest else best, min(through, nearest)
        state.row_of[column], state.column_of[int(state.scanned[best])], last = state.scanned[best], column, best - 1
    return tried


@step
def _is_proved(state: Matching, rows: int, columns: int, is_whole: bool) -> bool:
    """Whether the prices fit every pair, and are small enough beside the costs for that to settle the matter."""
    width, largest, total, slack = len(state.label), 0.0, 0.0, 0.0
    for column in range(columns):
        largest = max(largest, abs(state.column_price[column]))
    for row in range(rows):
        column = int(state.column_of[row])
        cost, largest = state.cost[row * width + column], max(largest, abs(state.row_price[row]))
        total += abs(cost)
        slack = max(slack, cost - state.column_price[column] - state.row_price[row])
    noise, worst, smallest = NOISE * largest, repeat(0.0), repeat(math.inf)
    for row in range(rows):
        for column in range(0, width, LANES):
            costs = load(state.cost, row * width + column)
            reduced = costs - load(state.column_price, column) - state.row_price[row]
            sizes = where_at_most(repeat(_SMALLEST), size(costs), size(costs))
            worst = lesser(reduced, worst)
            smallest = lesser(where_at_most(reduced, repeat(noise), sizes), smallest)
    is_clear = least(smallest) >= CLEAR_COST * largest and not 0 < total < CLEAR_TOTAL * largest
    return max(slack, -least(worst)) <= noise and (noise < 1 if is_whole else is_clear)


@step
def _prefer_diagonal(state: Matching, rows: int) -> None:
    """If it is as good, as SciPy's users expect."""
    width, extra = len(state.label), 0.0
    for row in range(rows):
        extra += state.cost[row * width + row] - state.cost[row * width + int(state.column_of[row])]
    for column in range(width if extra <= 0 else 0):
        state.column_of[column] = state.row_of[column] = column if column < rows else NONE


@step
def _level_prices(state: Matching, rows: int, columns: int, left: float) -> None:
    """Move the two sides' prices apart, so that none is above `left`, and whoever has no partner has just that."""
    least_rise, most_rise = -math.inf, math.inf
    for row in range(rows):
        least_rise = max(least_rise, state.row_price[row] - left)
    for column in range(columns):
        most_rise = min(most_rise, left - state.column_price[column])
    rise = min(max(least_rise, 0.0), most_rise) if rows == columns else most_rise
    for row in range(rows):
        state.row_price[row] -= rise
    for column in range(columns):
        state.column_price[column] += rise


@step
def _read(state: Matching, given: Array, sign: float, left: float, pairs: Array, prices: Array) -> int:
    (rows, columns), count, total = given.shape, 0, 0.0
    is_turned = rows > columns
    partner = state.row_of if is_turned else state.column_of
    for row in range(rows):
        prices[row] = sign * (state.column_price[row] if is_turned else state.row_price[row]) + 0.0
        column = int(partner[row])
        if column != NONE and sign * given[row, column] <= 2 * left:
            pairs[0, count], pairs[1, count], pairs[2, count] = row, column, 1
            count, total = count + 1, total + given[row, column]
    for column in range(columns):
        prices[rows + column] = sign * (state.row_price[column] if is_turned else state.column_price[column]) + 0.0
    prices[rows + columns] = total + (sign * left * (rows + columns - 2 * count) if left < math.inf else 0.0)
    return count

"""Points on a line, whose costs are convex in the gap. Once sorted they form a Monge matrix, for which the north-west
corner rule is optimal (Hoffman, 1963). To maximize, the columns are taken in reverse."""

import math
from typing import NamedTuple

import numpy as np

from netpivot.engine.core.run import Run
from netpivot.engine.simplex.transport.reading import Pairs, is_substantial
from netpivot.engine.simplex.transport.workspace import UNIT, Buffers, carve, view
from netpivot.engine.solution import Status
from netpivot.engine.transport.dense import make_plan, with_supplies
from netpivot.engine.transport.plan import Plan
from netpivot.instances.arrays import EXACT_IN_FLOAT, Array
from netpivot.instances.transport_problem import TransportProblem
from netpivot.kernels.jit import entry, step

METHOD = "north-west corner"
REASON = "the points are on a line, where the plan that keeps their order is optimal"
POINT_WORK = 100  # work units to sort a point and pair it


class _Line(NamedTuple):
    """The places, in order."""

    x: Array
    y: Array
    is_squared: bool
    sign: float


def is_on_a_line(problem: TransportProblem) -> bool:
    """And there is weight, which all moves, in amounts that floats hold exactly if they are whole."""
    if problem.cost.x.shape[1] > 1 or problem.cost.metric == "cosine" or problem.partial is not None:
        return False
    return 0 < problem.a.sum(dtype=float) < (EXACT_IN_FLOAT if problem.has_whole_amounts else math.inf)


def solve_on_line(problem: TransportProblem, run: Run) -> Plan:
    run.method, run.start, report = METHOD, "cold", run.begin(METHOD, REASON)
    if run.is_late():
        message = f"stopped at the time limit of {run.options.time_limit:g} s"
        return Plan(Status.LIMIT, problem.cost.shape, stats=run.stats(), message=message)
    with run.charging(report):
        plan, report.outcome = _sorted_plan(problem), "optimal"
        run.spend(POINT_WORK * sum(plan.shape))
    vars(plan)["stats"] = run.stats()
    return plan


def _sorted_plan(problem: TransportProblem) -> Plan:
    """Until the last step, rows and columns are numbered by their places on the line."""
    (rows, columns), x, y = problem.cost.shape, problem.cost.x[:, 0], problem.cost.y[:, 0]
    by_row, by_column = _ascending(x), _ascending(y if problem.sign > 0 else -y)
    line = _Line(x[by_row], y[by_column], problem.cost.metric == "sqeuclidean", float(problem.sign))
    buffers = with_supplies(problem._replace(a=problem.a[by_row], b=problem.b[by_column]))
    pairs, prices = Pairs(*np.empty((3, rows + columns), np.int64)), np.empty(rows + columns)
    count = _pair_in_order(buffers, pairs)
    pairs, u, v = Pairs(*(own[:count] for own in pairs)), np.full(rows, math.inf), np.full(columns, math.inf)
    total = _price_pairs(line, pairs, u, v)
    _price_the_rest(line, pairs, u, v)
    prices[by_row], prices[rows:][by_column] = u, v
    given = Pairs(*np.empty((3, count), np.int64))
    _renumber(pairs, by_row, by_column, np.zeros(rows + 1, np.int64), np.full(columns, count), given)
    return make_plan(problem, given, prices, total, view(buffers).levels.item(UNIT))


def _ascending(places: Array) -> Array:
    """Ties go by their numbers. Numpy's fastest sort would break them differently on different processors."""
    if (places[1:] >= places[:-1]).all():
        return np.arange(len(places))
    ordered = places[order := np.argsort(places)]
    if (is_new := ordered[1:] != ordered[:-1]).all():
        return order
    order[1:] |= np.cumsum(is_new) << 32
    return np.sort(order) & (2**32 - 1)


@step
def _cost(line: _Line, row: int, column: int) -> float:
    gap = line.x[row] - line.y[column]
    return line.sign * (gap * gap if line.is_squared else abs(gap))


@entry
def _pair_in_order(buffers: Buffers, pairs: Pairs) -> int:
    """Returns the number of pairs. Each step finishes a row or a column, whichever ends first in the running totals."""
    state, rows, count, row, column = carve(buffers), buffers.rows, 0, 0, 0
    moved = sent = wanted = 0  # the last two by the rows and the columns that are finished
    while row < rows and column < buffers.columns:
        row_end, column_end = sent + state.supply[1 + row], wanted - state.supply[rows + 2 + column]
        amount = min(row_end, column_end) - moved
        pairs.rows[count], pairs.columns[count], pairs.units[count] = row, column, amount
        count, moved = count + is_substantial(state, amount, 1 + row, rows + 2 + column), moved + amount
        row, sent = row + (row_end == moved), row_end if row_end == moved else sent
        column, wanted = column + (column_end == moved), column_end if column_end == moved else wanted
    return count


@entry
def _price_pairs(line: _Line, pairs: Pairs, row_price: Array, column_price: Array) -> float:
    """Returns their cost in all. Prices that fit each pair to the next fit all others too, in a Monge matrix.

    Where both the row and the column change, the row's price changes as little as it may, so that a wide gap which no
    weight crosses leaves no mark. That price is a long sum, whose rounding is carried along.
    """
    price = lost = total = before = 0.0
    for pair in range(len(pairs.rows)):
        row, column = pairs.rows[pair], pairs.columns[pair]
        cost = _cost(line, row, column)
        if pair:
            least = cost - _cost(line, pairs.rows[pair - 1], column)
            rise = min(max(0.0, least), _cost(line, row, pairs.columns[pair - 1]) - before) - lost
            price, lost = price + rise, (price + rise - price) - rise
        row_price[row], column_price[column] = price, cost - price
        total, before = total + pairs.units[pair] * cost, cost
    return total


@entry
def _price_the_rest(line: _Line, pairs: Pairs, row_price: Array, column_price: Array) -> None:
    """Those without a pair get the highest prices that they can have. They lie before, between and after the pairs.

    Such a column is bound by the row of the pair before it, up to some turning point, and then by that of the pair
    after it. Such a row is bound by one of the two columns at that point.
    """
    count, top, left = len(pairs.rows), -1, -1
    for pair in range(count + 1):
        bottom, right = (pairs.rows[pair], pairs.columns[pair]) if pair < count else (len(line.x), len(line.y))
        before, after, turn = pairs.rows[max(pair - 1, 0)], pairs.rows[min(pair, count - 1)], left
        for column in range(left + 1, right):
            by_before = _cost(line, before, column) - row_price[before]
            by_after = _cost(line, after, column) - row_price[after]
            column_price[column] = min(by_before, by_after)
            turn = column if top >= 0 and by_before <= by_after else turn
        for row in range(top + 1, bottom):
            for near in (left, turn, turn + 1, right):  # the outer two guard against rounding at a column far away
                column = min(max(near, 0), right, len(line.y) - 1)
                row_price[row] = min(row_price[row], _cost(line, row, column) - column_price[column])
        top, left = bottom, right


@entry
def _renumber(pairs: Pairs, by_row: Array, by_column: Array, free: Array, first: Array, given: Pairs) -> None:
    """To the given numbers, by row and then column, in a counting sort. A column's pairs follow its `first`."""
    count = len(pairs.rows)
    for pair in range(count - 1, -1, -1):
        free[by_row[pairs.rows[pair]] + 1] += 1
        first[by_column[pairs.columns[pair]]] = pair
    for row in range(len(by_row)):
        free[row + 1] += free[row]
    for column in range(len(by_column)):
        pair = first[column]
        while pair < count and pairs.columns[pair] == pairs.columns[first[column]]:
            row = by_row[pairs.rows[pair]]
            given.rows[free[row]], given.columns[free[row]], given.units[free[row]] = row, column, pairs.units[pair]
            free[row], pair = free[row] + 1, pair + 1

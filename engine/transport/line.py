"""Points on a line, whose costs are convex in the gap. Once sorted they form a Monge matrix, for which the north-west
corner rule is optimal (Hoffman, 1963). To maximize, the columns are taken in reverse."""

import math

import numpy as np

from netpivot.engine.core.run import Run, TimeUp
from netpivot.engine.simplex.transport.costs import as_points
from netpivot.engine.simplex.transport.reading import Pairs, is_substantial
from netpivot.engine.simplex.transport.workspace import UNIT, Buffers, carve, view
from netpivot.engine.solution import Status
from netpivot.engine.transport.dense import make_plan, with_supplies
from netpivot.engine.transport.plan import Plan
from netpivot.instances.arrays import EXACT_IN_FLOAT, Array
from netpivot.instances.transport_problem import TransportProblem, totals
from netpivot.kernels.jit import entry, step
from netpivot.kernels.pairs import Points, cost_at, exchanged

METHOD = "north-west corner"
REASON = "the points are on a line, where the plan that keeps their order is optimal"
POINT_WORK = 100  # work units to sort a point and pair it


def is_on_a_line(problem: TransportProblem) -> bool:
    """And all weight moves, in amounts that floats hold exactly if they are whole."""
    if problem.cost.x.shape[1] > 1 or problem.cost.metric == "cosine" or problem.partial is not None:
        return False
    return not problem.has_whole_amounts or max(totals(problem)) <= EXACT_IN_FLOAT


def solve_on_line(problem: TransportProblem, run: Run) -> Plan:
    (rows, columns), cost, buffers = problem.cost.shape, problem.cost, with_supplies(problem)
    run.method, run.start, report = METHOD, "cold", run.begin(METHOD, REASON)
    try:
        run.check_time()
    except TimeUp:
        message = f"stopped at the time limit of {run.options.time_limit:g} s"
        return Plan(Status.LIMIT, (rows, columns), stats=run.stats(), message=message)
    with run.charging(report):
        costs, pairs = as_points(cost, float(problem.sign)), Pairs(*np.empty((3, rows + columns), np.int64))
        by_row, by_column = _ascending(cost.x[:, 0]), _ascending(problem.sign * cost.y[:, 0])
        prices = np.full(rows + columns, -math.inf)
        u, v, count = prices[:rows], prices[rows:], _pair_in_order(buffers, by_row, by_column, pairs)
        total = _price_pairs(costs, pairs, count, u, v)
        u[by_row[0]] = u[by_row[0]] if count else 0.0
        for side in ((exchanged(costs, columns), by_column, by_row, v, u), (costs, by_row, by_column, u, v)):
            _price_the_rest(*side, np.empty((64, 4), np.int64))
        order = np.argsort(pairs.rows[:count] * columns + pairs.columns[:count])
        plan = make_plan(problem, [own[order] for own in pairs], prices, total, view(buffers).levels.item(UNIT))
        run.spend(POINT_WORK * (rows + columns))
    report.outcome = "optimal"
    vars(plan)["stats"] = run.stats()
    return plan


def _ascending(places: Array) -> Array:
    """Numpy's fastest sort breaks ties differently on different processors, so it serves only where there are none."""
    order = np.argsort(places)
    return order if np.diff(places[order]).all() else np.argsort(places, kind="stable")


@entry
def _pair_in_order(buffers: Buffers, rows: Array, columns: Array, pairs: Pairs) -> int:
    """Returns the number of pairs."""
    state, count, next_row, next_column = carve(buffers), 0, 0, 0
    row = column = left = wanted = 0
    while (left or next_row < len(rows)) and (wanted or next_column < len(columns)):
        if not left:
            row, next_row = rows[next_row], next_row + 1
            left = state.supply[1 + row]
        if not wanted:
            column, next_column = columns[next_column], next_column + 1
            wanted = -state.supply[len(rows) + 2 + column]
        amount = min(left, wanted)
        if is_substantial(state, amount, 1 + row, len(rows) + 2 + column):
            pairs.rows[count], pairs.columns[count], pairs.units[count] = row, column, amount
            count += 1
        left, wanted = left - amount, wanted - amount
    return count


@entry
def _price_pairs(costs: Points, pairs: Pairs, count: int, row_price: Array, column_price: Array) -> float:
    """Returns their cost in all. Prices that fit each pair to the next fit all others too, in a Monge matrix.

    Where both the row and the column change, the row's price changes as little as it may, so that a wide gap which no
    weight crosses leaves no mark. That price is a long sum, whose rounding is carried along.
    """
    price = lost = total = before = 0.0
    for pair in range(count):
        row, column = pairs.rows[pair], pairs.columns[pair]
        cost = cost_at(costs, row, column)
        if pair:
            least = cost - cost_at(costs, pairs.rows[pair - 1], column)
            rise = min(max(0.0, least), cost_at(costs, row, pairs.columns[pair - 1]) - before) - lost
            price, lost = price + rise, (price + rise - price) - rise
        row_price[row], column_price[column] = price, cost - price
        total, before = total + pairs.units[pair] * cost, cost
    return total


@entry
def _price_the_rest(costs: Points, rows: Array, columns: Array, price: Array, other: Array, stack: Array) -> None:
    """Each row priced at minus infinity gets the highest price that it can have. Both sides come in sorted order.

    A later row's best column is no earlier, so the middle row's best halves the problem. The stack holds the ranges.
    """
    count = 0
    for row in rows:
        count += price[row] == -math.inf
    depth = _push(stack, 0, 0, len(rows) if count else 0, 0, len(columns))
    while depth:
        depth -= 1
        first, last, low, high = stack[depth, 0], stack[depth, 1], stack[depth, 2], stack[depth, 3]
        middle, best, least = (first + last) // 2, low, math.inf
        for place in range(low, high):
            highest = cost_at(costs, rows[middle], columns[place]) - other[columns[place]]
            if highest < least:
                best, least = place, highest
        if price[rows[middle]] == -math.inf:
            price[rows[middle]] = least
        depth = _push(stack, _push(stack, depth, first, middle, low, best + 1), middle + 1, last, best, high)


@step
def _push(stack: Array, depth: int, first: int, last: int, low: int, high: int) -> int:
    stack[depth, 0], stack[depth, 1], stack[depth, 2], stack[depth, 3] = first, last, low, high
    return depth + (first < last)

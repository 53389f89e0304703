"""The two sides of a scan: the prices that it is given, and the pool of pairs that is made of its keys."""

import math

from netpivot.engine.core.tree import ROOT
from netpivot.engine.simplex.transport.workspace import BYPASS, POOLED, PRICING, STAGE, Buffers, Workspace, carve
from netpivot.kernels.jit import entry, signed, step
from netpivot.kernels.lanes import LANES
from netpivot.kernels.pairs import CLASSES, Costs, cost_at, partner


@entry
def ask_for_scan(buffers: Buffers, stage: int) -> None:
    state = carve(buffers)
    rows, node, is_short = buffers.rows, state.tree.next[ROOT], False
    for place in range(len(state.keys.of_rows)):
        state.keys.of_rows[place] = math.inf
    for place in range(len(state.keys.of_columns)):
        state.keys.of_columns[place] = math.inf
    for column in range(len(state.column_price)):
        state.column_price[column] = -math.inf
    while node != ROOT:
        if state.tree.parent[node] == ROOT:
            is_short = state.flow[node] < 0
        is_in = state.supply[node] != 0 and (stage == PRICING or is_short == (node > rows + 1))
        if node <= rows:
            state.row_price[node - 1] = state.potential[node] if is_in else -math.inf
        elif is_in and rows + 1 < node < len(state.flow) - 1:
            state.column_price[node - rows - 2] = -state.potential[node]
        state.is_in[node] = is_in
        node = state.tree.next[node]
    state.counts[STAGE] = stage


@entry
def fill_pool(buffers: Buffers, costs: Costs) -> None:
    """Lane by lane, so that a block of the pool holds many rows. The spare nodes bring all their pairs."""
    state, rows, columns = carve(buffers), buffers.rows, buffers.columns
    width, of_rows, pool, count = len(state.column_price), state.keys.of_rows, state.pool, 0
    for lane in range(LANES):
        for row in range(rows):
            key = of_rows[row * LANES + lane]
            if key < math.inf:
                pool.tail[count], pool.head[count] = 1 + row, rows + 2 + partner(key, row)
                count += 1
    for remainder in range(CLASSES):
        for column in range(columns):
            key = state.keys.of_columns[remainder * width + column]
            if key < math.inf:
                row = partner(key, column)
                pool.tail[count], pool.head[count] = 1 + row, rows + 2 + column
                count += of_rows[row * LANES + (column & (LANES - 1))] != key
    for arc in range(count):
        pool.cost[arc] = cost_at(costs, pool.tail[arc] - 1, pool.head[arc] - rows - 2)
    for node in range(1, rows + columns + 2):
        tail, head = (node, rows + columns + 2) if node <= rows + 1 else (rows + 1, node)
        cost = state.levels[BYPASS] if node == rows + 1 else 0.0
        if state.is_in[tail] and state.is_in[head] and cost < math.inf:
            pool.tail[count], pool.head[count], pool.cost[count] = tail, head, cost
            count += 1
    state.counts[POOLED] = count


@step
def reduced_cost(state: Workspace, arc: int) -> float:
    return state.pool.cost[arc] - state.potential[state.pool.tail[arc]] + state.potential[state.pool.head[arc]]


@step
def cost_between(state: Workspace, costs: Costs, one: int, other: int) -> float:
    """Of a row's node and a column's, in either order."""
    rows = len(state.row_price)
    tail = min(signed(one), signed(other))
    head = max(signed(one), signed(other))
    if head == len(state.flow) - 1:
        return state.levels[BYPASS] if tail > rows else 0.0
    return 0.0 if tail > rows else cost_at(costs, tail - 1, head - rows - 2)

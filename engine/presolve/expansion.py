"""Putting the nodes back that the presolve took out, each with its flows, its price, and one more basic column."""

import numpy as np

from netpivot.engine.core.tolerances import CANCELLATION
from netpivot.engine.presolve.ledger import DROPPED, MADE, TAKEN, WIDTH, Ledger, entry_at, far_side
from netpivot.instances.arrays import Array
from netpivot.kernels.arcs import NONE
from netpivot.kernels.jit import entry, signed, step


@entry
def expand(ledger: Ledger, is_basic: Array, potential: Array, is_root: Array) -> None:
    """These and `ledger.flow` come in for the columns and nodes that were left, and go out for all."""
    last = ledger.counts[MADE]
    for position in range(ledger.counts[TAKEN] - 1, -1, -1):
        node = ledger.taken[position, 0]
        first = ledger.taken[position, 1]
        pricing = signed(ledger.taken[position, 2])
        for column in range(first, last):
            for side in range(2 if ledger.flow[column] or is_basic[column] else 0):
                end = ledger.sources[column, side]
                ledger.flow[end >> 1] += (1 - 2 * side) * ledger.flow[column] / entry_at(ledger, end)
                if is_basic[column]:
                    is_basic[end >> 1], pricing = True, pricing if pricing != NONE else signed(end)
        last = first
        if pricing == NONE:
            pricing = _find_pricing(ledger, potential, node)
        is_root[node] = pricing == NONE
        if pricing != NONE:
            other, ratio, cost = far_side(ledger, pricing)
            is_basic[pricing >> 1], potential[node] = True, cost - ratio * potential[other]


@step
def _find_pricing(ledger: Ledger, potential: Array, node: int) -> int:
    """The end of the column that is between its bounds. Without one, the price may lie in a range, and this is the end
    that keeps it from zero, or NONE.
    """
    end, nearest, furthest, inner, depth = signed(ledger.first_end[node]), NONE, 0.0, NONE, 0.0
    while end != NONE:
        if ledger.kind[end >> 1] != DROPPED:
            (other, ratio, cost), flow = far_side(ledger, end), ledger.flow[end >> 1]
            price, size = cost - ratio * potential[other], abs(entry_at(ledger, end))
            room = ledger.values[end >> 1, WIDTH] - flow
            inside = min(flow, room) * size - CANCELLATION * (ledger.supply[node, 1] + abs(flow) * size)
            if inside > depth:
                inner, depth = end, inside
            beyond = price * np.sign(entry_at(ledger, end)) * (1 if room < flow else -1)
            if beyond > furthest:
                nearest, furthest = end, beyond
        end = signed(ledger.ends[end, 1])
    return nearest if inner == NONE else inner

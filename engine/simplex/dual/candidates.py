"""The columns that could enter, in the order in which the dual step brings their reduced costs to zero."""

from typing import NamedTuple

import numpy as np

from netpivot.engine.basis.btran import NODES, SETS, Row
from netpivot.engine.basis.forest import BETWEEN, Forest, Subproblem
from netpivot.engine.basis.nonbasic import reduced_cost
from netpivot.engine.core.tolerances import DUAL_PIVOT
from netpivot.engine.simplex.dual.adjacency import Adjacency
from netpivot.instances.arrays import Array
from netpivot.kernels.arcs import IDLE
from netpivot.kernels.jit import prefetch, signed, step

RATIO, ALPHA, SLOPE_DROP, COLUMN = range(4)  # of the table
LISTED, HEAPED, BASE, LOWEST, HIGHEST = range(5)  # of the counts
_LIMIT, _WANTED, _HELD = range(3)  # of the sums
_BAND_SHIFT = 51  # of a float's bits, which leaves two bands of ratios for each binary order
NO_LIMIT = 1e150  # which, unlike infinity, can be multiplied by zero
_SURPLUS = 1.000001  # so that rounding cannot leave too few
_LOOKAHEAD = 4


class Candidates(NamedTuple):
    """The table has a row for each: its ratio; the leaving row times its column, as it moves; the infeasibility that it
    can take up; and its number.

    Once the candidates up to some ratio can take up as much as is wanted, that ratio is the limit of what is listed.
    """

    table: Array
    heap: Array  # uint32: rows of the table, least ratio first
    passed: Array  # uint32: those taken off the heap
    bands: Array  # the drop in slope in each band of ratios. Those from LOWEST to HIGHEST count
    sums: Array
    changed: Array  # by node, then by set: its rows of the table before this one, counted from BASE, are out of date
    counts: Array
    tolerance: float  # by which a reduced cost may have the wrong sign


def make_candidates(columns: int, basics: int, tolerance: float) -> Candidates:
    room = 2 * columns + 1
    lists = np.empty(room, np.uint32), np.empty(room, np.uint32)
    return Candidates(
        np.empty((room, 4)),
        *lists,
        np.zeros(1 << 63 - _BAND_SHIFT),
        np.zeros(3),
        np.zeros(basics, np.int64),
        np.zeros(5, np.int64),
        tolerance,
    )


@step
def restart(found: Candidates, wanted: float) -> None:
    counts = found.counts
    for band in range(counts[LOWEST], counts[HIGHEST] + 1):
        found.bands[band] = 0.0
    counts[BASE] += counts[LISTED] + 1
    counts[LISTED], counts[HEAPED], counts[LOWEST], counts[HIGHEST] = 0, 0, len(found.bands), 0
    found.sums[_LIMIT], found.sums[_WANTED], found.sums[_HELD] = NO_LIMIT, wanted, 0.0


@step
def limit_of(found: Candidates) -> float:
    return found.sums[_LIMIT]


@step
def gather(
    problem: Subproblem,
    forest: Forest,
    adjacency: Adjacency,
    rho: Array,
    part: Row,
    found: Candidates,
    sense: int,
    beyond: float,
    noise: float,
) -> int:
    """List the columns at `part` of the row that reduce the infeasibility. Returns the work done.

    `rho` is the whole row, `sense` the dual step's sign, and `beyond` the infeasibility. A rate up to `noise` is none.
    """
    potential = forest.potential
    scanned = 0
    first_new = found.counts[LISTED]
    reach = sense * limit_of(found)
    for position in range(part.lengths[NODES]):
        if position + 2 * _LOOKAHEAD < part.lengths[NODES]:
            prefetch(adjacency.start, 2 * part.nodes[position + 2 * _LOOKAHEAD])
            _prefetch_ends(adjacency, potential, part.nodes[position + _LOOKAHEAD])
        node = part.nodes[position]
        own, price, first, last = rho[node], potential[node], adjacency.start[2 * node], adjacency.start[2 * node + 2]
        scanned += signed(last - first)
        for end in range(np.uint64(first), np.uint64(last if part.rho[node] else first)):
            other, ratio, way = adjacency.other[end], adjacency.ratio[end], float(adjacency.way[end])
            rate, reduced = own - ratio * rho[other], adjacency.offset[end] + ratio * potential[other] - price
            if way * (reach * rate - reduced) <= 0:  # the one test that most arcs meet, so it is well predicted
                continue
            if way * sense * rate > DUAL_PIVOT * abs(own) + noise and (node < other or not part.rho[other]):
                way /= 1.0 if end < adjacency.start[2 * node + 1] else abs(ratio)  # now for a unit on the arc
                _note(found, adjacency.arc[end], way * reduced, way * sense * rate, adjacency.width[end], beyond)
                reach = sense * limit_of(found)
    for position in range(part.lengths[SETS]):
        index, outflow = part.sets[position], sense * part.outflow[position]
        state, flow = problem.set_state[index], forest.value[len(potential) + index]
        if state != IDLE and (state == BETWEEN or state * outflow > 0) and abs(outflow) > DUAL_PIVOT + noise:
            column = len(problem.arcs.state) + index
            reduced = reduced_cost(problem, potential, column) * np.sign(outflow)
            width = problem.set_upper[index] - flow if outflow > 0 else flow - problem.set_lower[index]
            if reduced < limit_of(found) * abs(outflow):
                _note(found, column, reduced, outflow, width, beyond)
    for listed in range(first_new, found.counts[LISTED]):
        if found.table[listed, RATIO] <= limit_of(found):
            push(found, listed)
    return scanned + 2 * part.lengths[SETS] + 8 * (found.counts[LISTED] - first_new)


@step
def _prefetch_ends(adjacency: Adjacency, potential: Array, node: int) -> None:
    first = adjacency.start[2 * node]
    prefetch(potential, node)
    prefetch(adjacency.way, first)
    prefetch(adjacency.other, first)
    for offset in (0, 7):
        prefetch(adjacency.ratio, first + offset)
        prefetch(adjacency.offset, first + offset)


@step
def _note(found: Candidates, column: int, reduced: float, rate: float, width: float, beyond: float) -> None:
    table, listed, size = found.table, np.uint64(found.counts[LISTED]), abs(rate)
    table[listed, RATIO], table[listed, ALPHA] = reduced / size, rate
    table[listed, SLOPE_DROP], table[listed, COLUMN] = size * width, column
    found.counts[LISTED] += 1
    if beyond:
        _tighten(found, (max(reduced, 0.0) + found.tolerance) / size, min(size * width, beyond))


@step
def _tighten(found: Candidates, ratio: float, slope_drop: float) -> None:
    counts = found.counts
    sums = found.sums
    bands = found.bands
    band = np.float64(ratio).view(np.int64) >> _BAND_SHIFT
    if slope_drop >= sums[_WANTED]:
        sums[_LIMIT] = min(sums[_LIMIT], ratio)
    bands[band] += slope_drop
    held = sums[_HELD] + slope_drop
    highest = max(counts[HIGHEST], band)
    counts[LOWEST] = min(counts[LOWEST], band)
    if held > _SURPLUS * sums[_WANTED]:
        while held - bands[highest] > _SURPLUS * sums[_WANTED]:
            held, bands[highest], highest = held - bands[highest], 0.0, highest - 1
        sums[_LIMIT] = min(sums[_LIMIT], np.int64(highest + 1 << _BAND_SHIFT).view(np.float64))
    sums[_HELD], counts[HIGHEST] = held, highest


@step
def is_current(problem: Subproblem, found: Candidates, listed: int) -> bool:
    column, arcs = signed(found.table[listed, COLUMN]), problem.arcs
    if column < len(arcs.state):
        changed = max(found.changed[arcs.tail[column]], found.changed[arcs.head[column]])
    else:
        changed = found.changed[len(found.changed) - len(problem.set_state) + column - len(arcs.state)]
    return found.counts[BASE] + listed >= changed


@step
def push(found: Candidates, listed: int) -> None:
    heap, position = found.heap, found.counts[HEAPED]
    found.counts[HEAPED] += 1
    while position and found.table[heap[(position - 1) >> 1], RATIO] > found.table[listed, RATIO]:
        heap[position], position = heap[(position - 1) >> 1], (position - 1) >> 1
    heap[position] = listed


@step
def pop(found: Candidates) -> int:
    table, heap, position, least = found.table, found.heap, 0, signed(found.heap[0])
    found.counts[HEAPED] -= 1
    size = found.counts[HEAPED]
    while 2 * position + 1 < size:
        child = 2 * position + 1
        child += child + 1 < size and table[heap[child + 1], RATIO] < table[heap[child], RATIO]
        if table[heap[size], RATIO] <= table[heap[child], RATIO]:
            break
        heap[position], position = heap[child], child
    heap[position] = heap[size]
    return least

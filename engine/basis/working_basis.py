"""The working basis: the square system that ties the basic sets to the type II trees.

It has a row for each type II tree and a column for each basic set: how much one unit on the set sends out of the tree,
as seen at its root. Nothing here needs a row to be more than a node without arcs, or a column to be more than a list of
entries. So a side constraint is one more row, and an arc that it weighs is one more column.

The system is factored now and then. Its inverse is a block of the whole basis's, so a pivot changes it by rank one, and
each change is kept as an update. Every row and column has a slot. A pivot that cuts a tree takes a new slot, for the
part cut off and for the entering column. If that is an arc, it then closes a tree, and the two slots just fall idle.
"""

from typing import NamedTuple

import numpy as np

from netpivot.engine.basis.elimination import (
    COLUMN,
    NO_ROOM,
    ROW,
    SINGULAR,
    Matrix,
    eliminate,
    entries_in,
    insert,
    make_matrix,
)
from netpivot.engine.basis.factors import Factors, factors_of, make_factors, solve
from netpivot.engine.basis.forest import Forest, Subproblem
from netpivot.engine.core.sparse import Sparse, add, clean_sum, drain, make_sparse
from netpivot.engine.core.tolerances import CANCELLATION
from netpivot.engine.solution import SolverError
from netpivot.instances.arrays import Array
from netpivot.kernels.arcs import NONE
from netpivot.kernels.jit import entry, step, unsigned

ORDER, SLOTS, UPDATES, MOVED, SHIFTED, WORK, BUDGET = range(7)  # slots of the counts
_SLOT, _WHOLE, _OUTFLOWS, _RESPONSES, _END = range(5)  # of an update's marks
MOST_UPDATES = 400
_FIXED_COST = 60_000  # of factoring, in entries of the updates: mostly Python's


class Updates(NamedTuple):
    """Each has two lists in `place` and `value`: the outflows of the part cut off, and the column's response."""

    marks: Array  # rows: its slot, the slot of the tree that was cut, and where its lists start and end
    worth: Array  # of the part's root, in the tree that was cut
    pivot: Array
    place: Array
    value: Array


class WorkingBasis(NamedTuple):
    factors: Factors
    updates: Updates
    counts: Array
    set_at: Array  # by slot, like `root_at`; NONE if it is idle
    root_at: Array
    slot_of: Array  # by basic variable: of a type II root, or of a set, which has NONE unless it is basic
    vector: Sparse  # by slot; empty between uses
    moved: Array  # the slots of the sets that a column moves, and by how much
    response: Array
    shifted: Array  # the slots of the trees in a row of the inverse, and its entries at their roots
    shift: Array


def make_working_basis(nodes: int, sets: int) -> WorkingBasis:
    slots = min(nodes, sets) + MOST_UPDATES + 1
    room = (8 * slots + 40_000) * bool(sets)
    marks, (worth, pivot) = np.zeros((MOST_UPDATES + 1, 5), np.int64), np.zeros((2, MOST_UPDATES))
    updates = Updates(marks, worth, pivot, np.empty(room, np.uint32), np.empty(room))
    counts, (set_at, root_at) = np.zeros(BUDGET + 1, np.int64), np.full((2, slots), NONE, np.int32)
    (moved, shifted), (response, shift) = np.empty((2, slots + 1), np.uint32), np.empty((2, slots + 1))
    counts[BUDGET], slot_of = _FIXED_COST, np.full(nodes + sets, NONE, np.int32)
    return WorkingBasis(
        make_factors(0, 0, 0),
        updates,
        counts,
        set_at,
        root_at,
        slot_of,
        make_sparse(slots),
        moved,
        response,
        shifted,
        shift,
    )


def basic_sets(working: WorkingBasis) -> Array:
    held = working.set_at[: working.counts[SLOTS]]
    return held[held != NONE]


def factored(
    problem: Subproblem, forest: Forest, working: WorkingBasis, sets: Array, roots: Array, scratch: Array
) -> WorkingBasis:
    """The system of these basic sets and type II roots, without updates. `scratch` is by node, and all zero."""
    order, entries = len(sets), int((problem.by_set.start[sets + 1] - problem.by_set.start[sets]).sum())
    working.set_at[:order], working.root_at[:order] = sets, roots
    working.counts[:] = order, order, 0, 0, 0, 0, _FIXED_COST
    working.set_at[order:] = working.root_at[order:] = NONE
    if order == 0:
        return working._replace(factors=make_factors(0, 0, 0))
    room, outcome = min(order * order, 4 * entries), NO_ROOM
    while outcome == NO_ROOM:
        matrix, room = make_matrix(order, room), 3 * room
        visited = _fill(problem, forest, working, matrix, scratch, np.empty(order + 1, np.uint32))
        outcome = eliminate(matrix)
    if outcome == SINGULAR:
        raise SolverError("rounding has made the basis singular")
    factors = factors_of(matrix)
    working.set_at[matrix.turn[COLUMN]], working.root_at[matrix.turn[ROW]] = sets, roots
    working.slot_of[len(forest.potential) + sets], working.slot_of[roots] = matrix.turn[COLUMN], matrix.turn[ROW]
    working.counts[BUDGET] += 4 * (visited + entries) + 40 * entries_in(matrix) + len(factors.scratch) ** 3 // 3
    if (needed := 8 * len(working.set_at) + min(int(working.counts[BUDGET]), order * MOST_UPDATES)) > len(
        working.updates.place
    ):
        updates = working.updates._replace(place=np.empty(2 * needed, np.uint32), value=np.empty(2 * needed))
        working = working._replace(updates=updates)
    return working._replace(factors=factors)


@entry
def _fill(problem: Subproblem, forest: Forest, working: WorkingBasis, matrix: Matrix, worth: Array, rows: Array) -> int:
    """Returns the number of nodes in type II trees. While it runs, `slot_of` covers all of those."""
    tree, lines, visited, total = forest.tree, problem.by_set, 0, working.vector.value
    for slot in range(working.counts[ORDER]):
        node = unsigned(working.root_at[slot])
        visited += tree.size[node]
        for position in range(tree.size[node]):
            worth[node] = forest.ratio[node] * worth[tree.parent[node]] if position else 1.0
            working.slot_of[node], node = slot, tree.next[node]
    for slot in range(working.counts[ORDER]):
        count = 0
        for position in range(lines.start[working.set_at[slot]], lines.start[working.set_at[slot] + 1]):
            amount = lines.value[position] * worth[lines.place[position]]
            if amount:
                row = rows[count] = unsigned(working.slot_of[lines.place[position]])
                total[row] = clean_sum(total[row], amount)
                count += matrix.marked[row] != slot
                matrix.marked[row] = slot
        for position in range(count):
            if total[rows[position]]:
                insert(matrix, rows[position], slot, total[rows[position]])
                total[rows[position]] = 0.0
    for slot in range(working.counts[ORDER]):
        node, matrix.marked[slot] = unsigned(working.root_at[slot]), NONE
        for _ in range(tree.size[node]):
            worth[node], node = 0.0, tree.next[node]
    return visited


@step
def needs_factoring(working: WorkingBasis) -> bool:
    """Once the updates have cost as much as factoring would, or have no room for two more."""
    counts, used = working.counts, working.updates.marks[working.counts[UPDATES], _OUTFLOWS]
    is_full = counts[UPDATES] + 2 > MOST_UPDATES or used + 4 * counts[SLOTS] + 8 > len(working.updates.place)
    return counts[UPDATES] > 0 and (is_full or counts[WORK] > counts[BUDGET])


@step
def ftran_sets(working: WorkingBasis) -> bool:
    """Find the set flows that take up what has arrived in `vector` at the type II roots. False if none move."""
    vector, updates, counts = working.vector, working.updates, working.counts
    if counts[ORDER]:
        for index in range(counts[UPDATES] - 1, -1, -1):
            if vector.value[updates.marks[index, _SLOT]] and updates.marks[index, _WHOLE] != NONE:
                add(
                    vector,
                    updates.marks[index, _WHOLE],
                    updates.worth[index] * vector.value[updates.marks[index, _SLOT]],
                )
        solve(working.factors, vector, False)
        for index in range(counts[UPDATES]):
            counts[WORK] += _apply(updates, index, vector, _OUTFLOWS, _RESPONSES)
    counts[MOVED] = drain(vector, working.set_at, working.moved, working.response) if counts[ORDER] else 0
    return counts[MOVED] > 0


@step
def btran_trees(working: WorkingBasis) -> None:
    """Find the potentials at the type II roots that account for the sets' costs in `vector`."""
    vector, updates, counts = working.vector, working.updates, working.counts
    for index in range(counts[UPDATES] - 1, -1, -1):
        counts[WORK] += _apply(updates, index, vector, _RESPONSES, _OUTFLOWS)
    solve(working.factors, vector, True)
    for index in range(counts[UPDATES]):
        if updates.marks[index, _WHOLE] != NONE and vector.value[updates.marks[index, _WHOLE]]:
            add(vector, updates.marks[index, _SLOT], updates.worth[index] * vector.value[updates.marks[index, _WHOLE]])
    counts[SHIFTED] = drain(vector, working.root_at, working.shifted, working.shift)


@step
def _apply(updates: Updates, index: int, vector: Sparse, gathered: int, scattered: int) -> int:
    """An update or its transpose, which only swaps its two lists. Returns the work done."""
    marks, slot = updates.marks, updates.marks[index, _SLOT]
    amount, size = vector.value[slot], 0.0
    for position in range(np.uint64(marks[index, gathered]), np.uint64(marks[index, gathered + 1])):
        term = updates.value[position] * vector.value[updates.place[position]]
        amount, size = amount - term, size + abs(term)
    amount = amount / updates.pivot[index] if abs(amount) > CANCELLATION * size else 0.0
    vector.value[slot] = 0.0
    if not amount:
        return 4 + marks[index, gathered + 1] - marks[index, gathered]
    add(vector, slot, amount)
    for position in range(np.uint64(marks[index, scattered]), np.uint64(marks[index, scattered + 1])):
        add(vector, updates.place[position], -amount * updates.value[position])
    return 4 + marks[index, _END] - marks[index, _OUTFLOWS]


@step
def begin_update(working: WorkingBasis) -> None:
    marks, index = working.updates.marks, working.counts[UPDATES]
    marks[index, _RESPONSES] = marks[index, _OUTFLOWS]


@step
def note_outflow(working: WorkingBasis, slot: int, outflow: float) -> None:
    """How much a basic set sends out of the subtree that the pivot may cut off."""
    updates, position = working.updates, working.updates.marks[working.counts[UPDATES], _RESPONSES]
    updates.place[position], updates.value[position] = slot, outflow
    updates.marks[working.counts[UPDATES], _RESPONSES] += 1


@step
def finish_update(working: WorkingBasis, slot: int, whole: int, worth: float, pivot: float, sign: float) -> None:
    """The entering column takes `slot`. Its response, times `sign`, is the last that `ftran_sets` found."""
    updates, index = working.updates, working.counts[UPDATES]
    end = updates.marks[index, _RESPONSES]
    for position in range(working.counts[MOVED]):
        updates.place[end], updates.value[end] = working.moved[position], sign * working.response[position]
        end += working.moved[position] != slot
    updates.marks[index, _SLOT], updates.marks[index, _WHOLE], updates.marks[index, _END] = slot, whole, end
    updates.worth[index], updates.pivot[index], updates.marks[index + 1, _OUTFLOWS] = worth, pivot, end
    working.counts[UPDATES] += 1

"""The change of basis: the forest and the working basis, and for the primal, the potentials."""

from netpivot.engine.generalized.forest import (
    OPEN,
    Forest,
    Problem,
    connect,
    find_root,
    rehang,
    release,
    set_range,
    shift_potentials,
    update_potentials,
)
from netpivot.engine.generalized.pricing import reduced_cost
from netpivot.engine.generalized.row import NODES, Row, clear_row, open_row
from netpivot.engine.generalized.system import MOVED, ORDER, SHIFTED, SLOTS, System, finish_update
from netpivot.engine.prepare.program import GROUND
from netpivot.kernels.arcs import NONE
from netpivot.kernels.jit import step, unsigned


@step
def exchange(
    problem: Problem,
    forest: Forest,
    system: System,
    row: Row,
    entering: int,
    value: float,
    leaving: int,
    sent: float,
    sign: int,
) -> int:
    """A primal pivot's exchange, as in `change_basis`, with the potentials. Returns the nodes touched."""
    nodes, scale, touched = len(forest.potential), 1.0, 0
    intact = not len(problem.set_state) and not forest.on_cycle[leaving]
    system.counts[SHIFTED] = 0
    if system.counts[ORDER] or entering >= len(problem.arcs.state):
        scale = open_row(problem, forest, system, row, leaving)
        rise = -reduced_cost(problem, forest.potential, entering) * sign * scale / sent
        for position in range(system.counts[SHIFTED]):
            root = unsigned(system.root_at[system.shifted[position]])
            forest.potential[root] += rise * system.shift[position]
            touched += update_potentials(forest, root)
        if leaving < nodes:  # in case what is cut off stays open, and so keeps its top's potential
            forest.potential[row.nodes[0]] += rise
            touched += row.lengths[NODES]
        clear_row(row)
    cut, joined = change_basis(problem, forest, system, entering, value, leaving, sent / scale, sign)
    if cut != GROUND:
        touched += update_potentials(forest, cut)
    if joined != GROUND:
        touched += shift_potentials(forest, joined) if intact else update_potentials(forest, joined)
    return touched


@step
def change_basis(
    problem: Problem, forest: Forest, system: System, entering: int, value: float, leaving: int, sent: float, sign: int
) -> tuple[int, int]:
    """Make the entering column basic at `value`, in the place of the leaving link.

    The last direction was for a change of `sign` in that column, and made the link send `sent`, in the units of its
    row, which has been opened if any set is basic. Returns the root of a new type II tree, and the top of the subtree
    that an entering arc has connected. Either may be GROUND.
    """
    nodes, entering_set = len(forest.potential), entering - len(problem.arcs.state)
    cut, closing = unsigned(GROUND), unsigned(GROUND)
    if leaving < nodes:
        closing = release(problem, forest, unsigned(leaving))
    if system.counts[MOVED] or entering_set >= 0:  # otherwise the inverse stays as it is
        slot, whole, worth = system.slot_of[leaving], NONE, 0.0
        if leaving < nodes:
            cut, slot = closing, system.counts[SLOTS]
            root, worth = find_root(forest, cut)
            whole = system.slot_of[root] if forest.arc[root] == OPEN else NONE
            rehang(problem, forest, cut, cut, unsigned(GROUND), OPEN, 0.0, 0)
            system.root_at[slot], system.slot_of[cut] = cut, slot
            system.counts[SLOTS] += 1
            system.counts[ORDER] += 1
        else:
            system.slot_of[leaving] = NONE
        finish_update(system, slot, whole, worth, -sign * sent, -sign)
        system.set_at[slot] = max(entering_set, NONE)
        if entering_set >= 0:
            link = nodes + entering_set
            forest.value[link], forest.offset[link], system.slot_of[link] = value, problem.set_cost[entering_set], slot
            set_range(forest, link, problem.set_lower[entering_set], problem.set_upper[entering_set], 0)
            return cut, unsigned(GROUND)
        closing = _tree_to_close(problem, forest, entering)
        system.root_at[system.slot_of[closing]] = NONE
        system.counts[ORDER] -= 1
    return unsigned(GROUND) if cut == closing else cut, connect(problem, forest, closing, entering, value)


@step
def _tree_to_close(problem: Problem, forest: Forest, arc: int) -> int:
    """The root of the smaller type II tree at the arc's ends."""
    one, other = find_root(forest, problem.arcs.tail[arc])[0], find_root(forest, problem.arcs.head[arc])[0]
    is_better = forest.arc[other] == OPEN and forest.tree.size[other] < forest.tree.size[one]
    return other if forest.arc[one] != OPEN or is_better else one

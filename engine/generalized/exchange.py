"""The change of basis in GenNetEq: the forest, the dense system and the potentials."""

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
from netpivot.engine.generalized.system import System, add_tree, eliminate, measure_outflows, remove_tree, split_tree
from netpivot.engine.prepare.columns import GROUND
from netpivot.kernels.jit import step, unsigned


@step
def exchange(problem: Problem, forest: Forest, system: System, entering: int, value: float, leaving: int) -> int:
    """Make the entering column basic at `value`, in the place of the leaving link. Returns the nodes touched."""
    nodes, entering_set = len(forest.potential), entering - len(problem.arcs.state)
    top, touched, intact = unsigned(GROUND), 0, leaving < nodes and not forest.on_cycle[leaving]
    if leaving < nodes:
        top = release(problem, forest, unsigned(leaving))
    if system.order[0] or entering_set >= 0:
        top, touched = _exchange_in_system(problem, forest, system, entering, leaving, top)
        intact = False
    if entering_set >= 0:
        link = nodes + entering_set
        forest.value[link], forest.offset[link] = value, problem.set_cost[entering_set]
        set_range(forest, link, problem.set_lower[entering_set], problem.set_upper[entering_set], 0)
        return touched
    top = connect(problem, forest, top, entering, value)
    return touched + (shift_potentials(forest, top) if intact else update_potentials(forest, top))


@step
def _exchange_in_system(
    problem: Problem, forest: Forest, system: System, entering: int, leaving: int, top: int
) -> tuple[int, int]:
    """The part of an exchange that basic sets add. Returns the open tree that an entering arc must connect, and the
    nodes touched.

    The entering column joins the system as if it were a set, in the place of a leaving set or beside the tree that a
    leaving link opens. Its row of the inverse then says how each type II tree's potentials must move.
    """
    nodes, arcs = len(forest.potential), problem.arcs
    reduced = reduced_cost(problem, forest.potential, entering)
    row, touched = 0, 0
    if leaving < nodes:
        row, touched = _open_tree(problem, forest, system, entering, top), forest.tree.size[top]
    else:
        while system.set_at[row] != leaving - nodes:
            row += 1
        eliminate(system, row)
    system.set_at[row] = entering - len(arcs.state)
    closing = unsigned(GROUND)
    if entering < len(arcs.state):
        closing, other = find_root(forest, arcs.tail[entering])[0], find_root(forest, arcs.head[entering])[0]
        if forest.arc[closing] != OPEN or (
            forest.arc[other] == OPEN and forest.tree.size[other] < forest.tree.size[closing]
        ):
            closing = other
    for column in range(system.order[0]):
        root, shift = system.root_at[column], reduced * system.inverse[row, column]
        if shift and root != closing:
            forest.potential[root] += shift
            touched += update_potentials(forest, root)
    if closing != GROUND:
        remove_tree(system, row, system.column_of[closing])
    return closing, touched + 4 * system.order[0]


@step
def _open_tree(problem: Problem, forest: Forest, system: System, entering: int, top: int) -> int:
    """Make the subtree of `top` a type II tree, and pivot the entering column in beside it. Returns its row."""
    arcs, entering_set = problem.arcs, entering - len(problem.arcs.state)
    root, worth = find_root(forest, top)
    was_open = forest.arc[root] == OPEN
    rehang(problem, forest, top, top, unsigned(GROUND), OPEN, 0.0, 0)
    if entering_set >= 0:
        system.outflow[entering_set] = 0.0
    measure_outflows(problem, forest, system, top)
    pivot = system.outflow[entering_set] if entering_set >= 0 else 0.0
    if entering_set < 0:
        for end, coefficient in ((arcs.tail[entering], 1.0), (arcs.head[entering], -arcs.gain[entering])):
            if find_root(forest, end)[0] == top:
                pivot += coefficient * system.weight[end]
    for row in range(system.order[0]):
        pivot -= system.outflow[system.set_at[row]] * system.response[row]
    row = add_tree(system, top, pivot)
    eliminate(system, row)
    if was_open:
        split_tree(system, system.column_of[root], row, worth)
    return row

"""Flows, potentials and the dense system from scratch, which wipes out the rounding that pivots accumulate."""

from netpivot.engine.core.lines import add_line
from netpivot.engine.core.tolerances import LOCAL_FEASIBILITY, ROUNDING, SNAP
from netpivot.engine.generalized.direction import Direction, clear, sweep, take_out_sets
from netpivot.engine.generalized.forest import OPEN, Forest, Problem, set_link, set_range, update_potentials
from netpivot.engine.generalized.pricing import reduced_cost
from netpivot.engine.generalized.system import System, measure_outflows, respond
from netpivot.engine.prepare.columns import GROUND
from netpivot.instances.arrays import Array
from netpivot.kernels.arcs import AT_UPPER
from netpivot.kernels.jit import entry, signed, step


@entry
def compute_potentials(problem: Problem, forest: Forest, system: System) -> None:
    """Rebuild each link from its arc, its side and the current costs, and then the potentials."""
    nodes, arcs = len(forest.potential), len(problem.arcs.state)
    for node in range(1, nodes):
        set_link(problem, forest, node, forest.arc[node], forest.value[node], forest.side[node])
        forest.potential[node] = 0.0
    root = forest.tree.next[GROUND]
    while root != GROUND:
        update_potentials(forest, root)
        root = forest.tree.next[forest.tree.last[root]]
    for row in range(system.order[0]):
        index = system.set_at[row]
        side = forest.side[nodes + index]
        forest.offset[nodes + index] = problem.set_cost[index] + side * problem.penalty
        set_range(forest, nodes + index, problem.set_lower[index], problem.set_upper[index], side)
    for _ in range(2):  # the second round is one of iterative refinement
        for row in range(system.order[0]):
            index = system.set_at[row]
            reduced = reduced_cost(problem, forest.potential, arcs + index)
            system.response[row] = reduced + forest.side[nodes + index] * problem.penalty
        for column in range(system.order[0]):
            for row in range(system.order[0]):
                forest.potential[system.root_at[column]] += system.response[row] * system.inverse[row, column]
            update_potentials(forest, system.root_at[column])


@entry
def fill_matrix(problem: Problem, forest: Forest, system: System, matrix: Array) -> None:
    for column in range(system.order[0]):
        measure_outflows(problem, forest, system, system.root_at[column])
        for row in range(system.order[0]):
            matrix[column, row] = system.outflow[system.set_at[row]]


@entry
def correct_flows(
    problem: Problem, forest: Forest, system: System, direction: Direction, residual: Array, size: Array
) -> None:
    """Move the basic variables by what the balances still lack.

    `residual` comes in as the supplies, and `size` as their sizes. `size` goes out as the size of all the terms
    that each link's flow was computed from.
    """
    tree, nodes = forest.tree, len(forest.potential)
    _subtract_flows(problem, forest, residual, size)
    for attempt in range(2 if system.order[0] else 1):  # first learn how the sets must move, then move with them
        clear(direction)
        for node in range(nodes):
            direction.sent[node] = residual[node]
        sweep(forest, system, direction)
        if attempt == 0 and respond(system):
            take_out_sets(problem, system, residual)
    for row in range(system.order[0]):
        forest.value[nodes + system.set_at[row]] += system.response[row]
        system.arrival[row] = 0.0
    node = tree.previous[GROUND]
    while node != GROUND:
        forest.value[node] += direction.sent[node] * forest.unit[node]
        size[tree.parent[node]] += size[node] * abs(forest.ratio[node])
        node = tree.previous[node]
    clear(direction)


@step
def _subtract_flows(problem: Problem, forest: Forest, residual: Array, size: Array) -> None:
    arcs, nodes = problem.arcs, len(forest.potential)
    for arc in range(len(arcs.state)):
        flow = problem.upper[arc] if arcs.state[arc] == AT_UPPER else problem.lower[arc] if arcs.state[arc] else 0.0
        if flow:
            _subtract_arc(problem, arc, flow, residual, size)
    for node in range(1, nodes):
        if forest.arc[node] >= 0:
            _subtract_arc(problem, forest.arc[node], forest.value[node], residual, size)
        else:
            residual[node] -= forest.value[node]
    for index in range(len(problem.set_state)):
        add_line(problem.by_set, index, -forest.value[nodes + index], residual)


@step
def _subtract_arc(problem: Problem, arc: int, flow: float, residual: Array, size: Array) -> None:
    tail, head, arriving = problem.arcs.tail[arc], problem.arcs.head[arc], flow * problem.arcs.gain[arc]
    residual[tail] -= flow
    residual[head] += arriving
    size[tail] += abs(flow)
    size[head] += abs(arriving)


@entry
def mark_sides(problem: Problem, forest: Forest, system: System, size: Array, slack: float, lenient: bool) -> int:
    """Mark the basic variables that lie beyond a bound, and return how many do.

    One that sits on the bound that it came back to stays marked, so that costs do not change under the pivots,
    unless `lenient`.
    """
    nodes, beyond = len(forest.potential), 0
    for position in range(1, nodes + system.order[0]):
        link, lower, upper, forgiven, noise = position, 0.0, 0.0, slack, 0.0
        if position >= nodes:
            index = system.set_at[position - nodes]
            link, lower, upper = nodes + index, problem.set_lower[index], problem.set_upper[index]
        elif forest.arc[link] == OPEN:
            continue
        else:
            terms = size[link] * abs(forest.unit[link])
            noise = ROUNDING * terms
            forgiven = noise + (slack if system.order[0] else min(slack, LOCAL_FEASIBILITY * terms))
            if forest.arc[link] >= 0:
                lower, upper = problem.lower[forest.arc[link]], problem.upper[forest.arc[link]]
        value, side = forest.value[link], signed(forest.side[link])
        if not lower - forgiven <= value <= upper + forgiven:
            beyond, side = beyond + 1, 1 if value > upper else -1
        elif lenient or abs(value - (upper if side > 0 else lower)) > forgiven:
            side = 0
        forest.side[link] = side
        if min(abs(value - lower), abs(value - upper)) <= SNAP * noise:
            forest.value[link] = lower if abs(value - lower) < abs(value - upper) else upper
    return beyond

"""Simulated annealing over the spanning trees of a pure network, with each pivot judged by its true fixed costs.

Fixed costs are concave, so some best plan is a vertex. A pivot on a tree costs a thousandth of a node of the search.
"""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from netpivot.engine.core.scatter import scattered
from netpivot.engine.integer.effort import CALL_WORK, SLICE, Effort
from netpivot.engine.integer.heuristics.charged_graph import ChargedGraph
from netpivot.engine.integer.program import FEASIBILITY
from netpivot.instances.arrays import Array
from netpivot.kernels.arcs import NONE
from netpivot.kernels.jit import entry, signed, step

HOTTEST = 0.3  # the first temperature, as a share of a typical fixed cost that the plan pays
COLDEST = 0.04  # the last
STAGES = 16  # of cooling, at the least
STEP_WORK = 3  # work units for an arc of a cycle
DRAWS, OBJECTIVE, BEST, IS_UNSAVED = range(4)  # slots of the status. The objectives count from the start's
HOPELESS = 12  # times the temperature: a move that costs more is so unlikely that no number is drawn for it


class Walk(NamedTuple):
    flow: Array  # by arc, like the next three
    best: Array
    is_basic: Array
    order: Array  # the most promising come first, and are drawn more often
    parent: Array  # by node, like the next two
    parent_arc: Array
    visit: Array  # the draw at which a cycle last passed it, and its place on that
    cycle: Array  # two rows: the nodes below its arcs on the way to the entering arc, and on the way from it
    status: Array


def anneal(
    graph: ChargedGraph, flow: Array, dearness: Array, heat: float, work: float, effort: Effort
) -> Generator[None, None, Array]:
    """The best flow that it meets. `heat` from 0 to 1 says how far it strays, and `dearness` ranks the arcs."""
    nodes, paid = graph.nodes(), graph.charge[(flow > 0) & (graph.charge > 0)]
    tree = np.full(nodes, NONE), np.full(nodes, NONE), np.zeros((nodes, 2), np.int64), np.empty((2, nodes), np.int64)
    order, status = np.argsort(dearness, kind="stable"), np.array([effort.work, 0.0, 0.0, 0.0])
    _hang(graph, walk := Walk(flow.copy(), flow.copy(), graph.forest(flow), order, *tree, status))
    effort.work += 100 * len(flow) + 3 * CALL_WORK
    stages = max(STAGES, int(work / SLICE))
    typical = float(np.median(paid if len(paid) else graph.charge))
    for temperature in [*np.geomspace(COLDEST * (HOTTEST / COLDEST) ** heat, COLDEST, stages - 1).tolist(), 0.0]:
        effort.work += _walk(graph, walk, typical * temperature, work / stages)
        yield
    return walk.best


@entry
def _hang(graph: ChargedGraph, walk: Walk) -> None:
    """Parents for the basic arcs."""
    for arc in range(len(walk.flow)):
        if walk.is_basic[arc]:
            _turn_path(walk, signed(graph.tail[arc]), NONE, signed(graph.head[arc]), arc)


@step
def _turn_path(walk: Walk, node: int, last: int, parent: int, arc: int) -> None:
    """Hang the node from a new parent, and reverse the way from it up to `last`, whose own arc goes, or to its root."""
    while node != NONE:
        above, own = walk.parent[node], walk.parent_arc[node]
        walk.parent[node], walk.parent_arc[node] = parent, arc
        node, parent, arc = NONE if node == last else above, node, own


@step
def _draw(walk: Walk) -> float:
    walk.status[DRAWS] += 1
    return 2 * scattered(signed(walk.status[DRAWS])) - 1


@entry
def _walk(graph: ChargedGraph, walk: Walk, temperature: float, budget: float) -> int:
    work, status = 0, walk.status
    while work < budget:
        chance, work = _draw(walk), work + 10
        arc = walk.order[int(chance * chance * len(walk.order))]
        if walk.is_basic[arc]:
            continue
        rises = walk.flow[arc] == graph.lower[arc] or (walk.flow[arc] < graph.upper[arc] and _draw(walk) < 0.5)
        start = signed(graph.tail[arc] if rises else graph.head[arc])
        end = signed(graph.head[arc] if rises else graph.tail[arc])
        before, after = _find_cycle(walk, start, end)
        amount, change, side, place = _judge(graph, walk, arc, rises, before, after)
        work += STEP_WORK * 2 * (before + after)
        if amount < np.inf and (
            change <= 0 or (change < HOPELESS * temperature and change < -temperature * np.log(_draw(walk)))
        ):
            if amount:
                _save_if_best(walk, change > 0)
                _push(graph, walk, arc, rises, before, after, amount)
                status[OBJECTIVE] += change
                if status[OBJECTIVE] < status[BEST] - FEASIBILITY:
                    status[BEST], status[IS_UNSAVED] = status[OBJECTIVE], True
            if side != NONE:
                below = walk.cycle[side, place]
                walk.is_basic[walk.parent_arc[below]], walk.is_basic[arc] = False, True
                _turn_path(walk, end if side else start, below, start if side else end, arc)
    _save_if_best(walk, True)
    return work


@step
def _save_if_best(walk: Walk, is_leaving: bool) -> None:
    if is_leaving and walk.status[IS_UNSAVED]:
        walk.status[IS_UNSAVED] = False
        for arc in range(len(walk.flow)):
            walk.best[arc] = walk.flow[arc]


@step
def _find_cycle(walk: Walk, start: int, end: int) -> tuple[int, int]:
    """Both ends climb in turn until one meets the other's way. Returns how many arcs each has below the apex."""
    mark, parent, visit = signed(walk.status[DRAWS]), walk.parent, walk.visit
    before, after = 0, 0
    while start != end:
        if start != NONE:
            if visit[start, 0] == mark:
                return before, visit[start, 1]
            visit[start, 0], visit[start, 1], walk.cycle[0, before] = mark, before, start
            start, before = parent[start], before + 1
        if end != NONE:
            if visit[end, 0] == mark:
                return visit[end, 1], after
            visit[end, 0], visit[end, 1], walk.cycle[1, after] = mark, after, end
            end, after = parent[end], after + 1
    return before, after


@step
def _judge(
    graph: ChargedGraph, walk: Walk, entering: int, rises: bool, before: int, after: int
) -> tuple[float, float, int, int]:
    """The most that the cycle can carry, what that costs, and the side and place of an arc that then blocks.

    If it can carry nothing, the cost is that of the tree: idle arcs with small charges make better cycles later.
    """
    flow = walk.flow[entering]
    amount = graph.upper[entering] - flow if rises else flow - graph.lower[entering]
    rate = graph.cost[entering] if rises else -graph.cost[entering]
    opened, closed = graph.charge[entering] * (rises and flow == 0), graph.charge[entering] * (not rises)
    blocking_side, blocking = NONE, NONE
    for side in range(2):
        for place in range(after if side else before):
            node = walk.cycle[side, place]
            arc = walk.parent_arc[node]
            is_forward, flow = (graph.tail[arc] == node) == (side == 1), walk.flow[arc]
            room = graph.upper[arc] - flow if is_forward else flow - graph.lower[arc]
            rate += graph.cost[arc] if is_forward else -graph.cost[arc]
            opened += graph.charge[arc] * (is_forward and flow == 0)
            if room < amount + FEASIBILITY:
                closed = closed * (room > amount - FEASIBILITY) + graph.charge[arc] * (not is_forward)
                if room < amount - FEASIBILITY or _draw(walk) < 0.5:
                    blocking_side, blocking = side, place
                amount = min(amount, room)
    if amount > 0 or blocking == NONE:
        return amount, (amount * rate + opened - closed) * (amount > 0), blocking_side, blocking
    return (
        0.0,
        graph.charge[entering] - graph.charge[walk.parent_arc[walk.cycle[blocking_side, blocking]]],
        blocking_side,
        blocking,
    )


@step
def _push(graph: ChargedGraph, walk: Walk, entering: int, rises: bool, before: int, after: int, amount: float) -> None:
    _move(graph, walk, entering, amount if rises else -amount)
    for side in range(2):
        for node in walk.cycle[side, : after if side else before]:
            arc = walk.parent_arc[node]
            _move(graph, walk, arc, amount if (graph.tail[arc] == node) == (side == 1) else -amount)


@step
def _move(graph: ChargedGraph, walk: Walk, arc: int, amount: float) -> None:
    flow, bound = walk.flow[arc] + amount, graph.upper[arc] if amount > 0 else graph.lower[arc]
    walk.flow[arc] = bound if abs(flow - bound) < FEASIBILITY else flow

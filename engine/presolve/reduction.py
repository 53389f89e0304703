"""A smaller program with nearly the same optimum, and the way from a vertex of it to one of the whole.

It is only a start, so it may guess: that very dear arcs stay unused at the nodes that it takes out, and that very wide
ones are never full. The whole program's own pivots mend a wrong guess, and prove whatever the outcome is.
"""

import numpy as np

from netpivot.engine.core.lines import entries_of, make_lines
from netpivot.engine.model.program import GROUND, Program, Vertex
from netpivot.engine.presolve.expansion import expand
from netpivot.engine.presolve.ledger import (
    COST,
    GONE,
    KEPT,
    MADE,
    RETIRED,
    WIDTH,
    Ledger,
    enter_arcs,
    entry_at,
    make_ledger,
)
from netpivot.instances.arrays import Array
from netpivot.kernels.jit import entry

_DEAR = 2048.0  # times a lowish cost
_WIDE = 256.0  # times a large supply, and a typical width
_SAMPLE = 20_000
_SHARED = "network", "rows", "flow_tolerance", "sets", "set_lower", "set_upper", "set_size", "set_of", "member_unit"


class Presolved(Program):
    """What is left. `arc_cost` goes with it, and the sets and their costs are those of the whole."""

    def __init__(self, whole: Program, arc_cost: Array, ledger: Ledger) -> None:
        self._whole = whole
        self._ledger = ledger
        self._entered = np.flatnonzero(whole.lower < whole.upper)
        self._kept = np.flatnonzero(ledger.mark != GONE)
        self._left = np.flatnonzero(ledger.kind[: ledger.counts[MADE]] < RETIRED)
        self.nodes, number = len(self._kept), np.zeros(whole.nodes, np.uint32)
        number[self._kept] = np.arange(self.nodes)
        self.supply, self.supply_size = ledger.supply[self._kept].T.copy()
        self.members = len(self._left) + np.arange(len(whole.members))
        count = len(self._left) + len(whole.members)
        self.tail, self.head = np.empty((2, count), np.uint32)
        self.gain, self.arc_cost, self.lower, self.upper, self._unit = np.zeros((5, count))
        arcs = self.tail, self.head, self.gain, self.arc_cost, self.lower, self.upper, self._unit
        _as_arcs(ledger, self._left, number, *arcs)
        self.tail[self.members], self.head[self.members] = (
            number[end[whole.members]] for end in (whole.tail, whole.head)
        )
        self.gain[self.members], self.arc_cost[self.members] = whole.gain[whole.members], arc_cost[whole.members]
        for name in _SHARED:
            setattr(self, name, getattr(whole, name))
        self.is_presolved, self.unit, self.is_side_row = True, None, whole.is_side_row[self._kept]
        index, node, value = entries_of(whole.by_set)
        self.by_set = make_lines(index, number[node], value, self.sets, self.nodes)
        self.by_node = make_lines(number[node], index, value, self.nodes, self.sets)

    def expanded(self, vertex: Vertex) -> Vertex:
        whole, left, entered = self._whole, len(self._left), len(self._entered)
        ledger = self._ledger._replace(flow=self._ledger.flow[: self._ledger.counts[MADE]].copy())
        is_basic = np.zeros(len(ledger.flow), bool)
        potential, is_root = np.zeros(whole.nodes), np.zeros(whole.nodes, bool)
        ledger.flow[self._left], is_basic[self._left] = vertex.flow[:left] / self._unit[:left], vertex.is_basic[:left]
        potential[self._kept], is_root[self._kept] = vertex.potential, vertex.is_root
        expand(ledger, is_basic, potential, is_root)
        flow, basic = np.zeros(len(whole.tail)), np.zeros(len(whole.tail), bool)
        flow[self._entered], basic[self._entered] = ledger.flow[:entered], is_basic[:entered]
        flow[whole.lower < 0] *= -1
        basic[whole.members] = vertex.is_basic[self.members]
        return Vertex(
            flow, basic, potential, is_root, self._kept[vertex.open_roots], vertex.set_flow, vertex.basic_sets
        )

    def arc_flows(self, of_arcs: Array, of_sets: Array, anchored: bool = True) -> Array:
        nothing, no_nodes = np.empty(0, np.intp), np.zeros(self.nodes, bool)
        vertex = Vertex(
            of_arcs, np.zeros(len(of_arcs), bool), np.zeros(self.nodes), no_nodes, nothing, of_sets, nothing
        )
        return self._whole.arc_flows(self.expanded(vertex).flow, of_sets, anchored)


def open_ledger(whole: Program, arc_cost: Array) -> tuple[Ledger, float]:
    """With the program's open arcs as its columns. Also the width from which an arc is taken never to fill."""
    entered = np.flatnonzero(whole.lower < whole.upper)
    sample = entered[:: len(entered) // _SAMPLE | 1]
    ledger = make_ledger(whole.supply, whole.supply_size, 3 * len(entered), _least_dear_cost(arc_cost[sample]))
    for nodes in (entries_of(whole.by_set)[1], whole.tail[whole.members], whole.head[whole.members], GROUND):
        ledger.mark[nodes] = KEPT
    enter_arcs(ledger, entered, whole.tail, whole.head, whole.gain, arc_cost, (whole.lower, whole.upper))
    return ledger, _least_wide(whole, sample)


def _least_dear_cost(cost: Array) -> float:
    sizes = np.abs(cost[cost != 0])
    return _DEAR * float(np.quantile(sizes, 0.25, method="lower")) if len(sizes) else np.inf


def _least_wide(whole: Program, sample: Array) -> float:
    supplies = whole.supply_size[1 :: whole.nodes // _SAMPLE | 1]
    widths = whole.upper[sample] - whole.lower[sample]
    sizes = [
        np.quantile(values, share, method="lower")
        for values, share in ((supplies[supplies > 0], 0.9), (widths[widths < np.inf], 0.1))
        if len(values)
    ]
    return _WIDE * float(max(sizes, default=np.inf))


@entry
def _as_arcs(
    ledger: Ledger, left: Array, number: Array,
    tail: Array, head: Array, gain: Array, cost: Array, lower: Array, upper: Array, unit: Array,
) -> None:  # fmt: skip
    """`unit` is an arc's flow for each unit on its column."""
    for arc, column in enumerate(left):
        end = 2 * column + (entry_at(ledger, 2 * column) < 0 or ledger.ends[2 * column, 0] == GROUND)
        if ledger.ends[end, 0] == GROUND:
            end ^= 1
        tail[arc], head[arc] = number[ledger.ends[end, 0]], number[ledger.ends[end ^ 1, 0]]
        unit[arc] = 1.0 if tail[arc] == GROUND else entry_at(ledger, end)
        gain[arc] = 1.0 if head[arc] == GROUND else -entry_at(ledger, end ^ 1) / unit[arc]
        reach, cost[arc] = unit[arc] * ledger.values[column, WIDTH], ledger.values[column, COST] / unit[arc]
        lower[arc], upper[arc] = min(reach, 0.0), max(reach, 0.0)

"""The part of a pure network that the simplex pivots on. Every arc outside it carries no flow."""

import numpy as np

from netpivot.engine.core.tolerances import FEASIBILITY, typical_supply
from netpivot.engine.core.tree import ROOT, grow_in_preorder
from netpivot.engine.model.shape import interleave
from netpivot.engine.model.standard_form import FLOW_LIMIT, Overflow, StandardForm, largest_safe_capacity
from netpivot.engine.model.state import SavedBasis, State
from netpivot.engine.simplex.network.tree_arcs import ARTIFICIAL, BasicArcs, Limits, compute_flows
from netpivot.instances.arrays import Array
from netpivot.kernels.arcs import AT_LOWER, AT_UPPER, IDLE, WholeArcs
from netpivot.kernels.pieces import NO_PIECES, link_pieces


class WorkingSet:
    """Compact copies of some nodes and arcs, with the basis on them. Nodes are renumbered to follow the thread."""

    def __init__(self, form: StandardForm, tolerance: float = 0.0) -> None:
        self.form = form
        self.supply, self._supply_size = form.supply
        self.slack = 0.0 if form.exact else tolerance or FEASIBILITY * typical_supply(np.abs(form.fixed_supply))
        self._largest_capacity = largest_safe_capacity(form.capacity, self._supply_size) if form.exact else np.inf
        self.outside = (form.capacity > 0).view(np.int8)  # by column: AT_LOWER while it waits outside, else IDLE
        self.position = np.zeros(form.hub + 1, np.uint32)  # by node of the form: its number here, 0 if outside
        self.node_id, self.arc_id = np.zeros(1, np.uint32), np.empty(0, np.int32)
        flows, ends = np.empty(0, self.supply.dtype), np.empty(0, np.uint32)
        self.arcs = WholeArcs(ends, ends, np.empty(0, np.int64), np.empty(0, np.int8), 0)
        self.limits = (
            Limits(flows, 3 * FLOW_LIMIT, FLOW_LIMIT, 0) if form.exact else Limits(flows, np.inf, np.inf, 1e-300)
        )
        self.basics = _empty_basics(np.full(1, ARTIFICIAL, np.int32), flows.dtype)
        self.tree, _, _ = grow_in_preorder(np.zeros(1, np.uint32))

    @property
    def nodes(self) -> Array:
        """The form's numbers for the nodes inside, in order, without the root."""
        return self.node_id[1:]

    def add_arcs(self, columns: Array, cost: Array) -> None:
        """Bring in outside arcs, at zero flow, between nodes that are inside."""
        form = self.form
        capacity = form.capacity[columns]
        capacity[capacity > self._largest_capacity] = self.limits.unlimited
        added = (self.position[form.tail[columns]], self.position[form.head[columns]], cost[columns], capacity > 0)
        tail, head, cost, state = (np.concatenate(pair) for pair in zip(self.arcs[:4], added, strict=True))
        self.arcs = WholeArcs(tail, head, cost, state, self.arcs.shift)
        self.limits = self.limits._replace(capacity=np.concatenate([self.limits.capacity, capacity]))
        self.arc_id = np.concatenate([self.arc_id, columns], dtype=np.int32)
        self.outside[columns] = IDLE

    def add_nodes(self, nodes: Array, via: Array, cost: Array) -> None:
        """Bring in nodes, each hanging without flow by its arc in `via`, or from the root where that is NONE."""
        form, hung = self.form, via >= 0
        self.position[nodes] = np.arange(len(self.node_id), len(self.node_id) + len(nodes))
        first = len(self.arc_id)
        self.add_arcs(via[hung], cost)
        hanging = np.arange(first, first + np.count_nonzero(hung))
        self.arcs.state[hanging] = IDLE
        basic, parent = np.full(len(nodes), ARTIFICIAL, np.int32), np.full(len(nodes), ROOT, np.uint32)
        up = np.full(len(nodes), self.limits.unlimited)
        basic[hung], up[hung] = hanging, self.limits.capacity[hanging]
        parent[hung] = self.position[form.head[via[hung]]]
        added = BasicArcs(basic, up, np.zeros_like(up), np.zeros(len(nodes), np.int64))
        self.basics = BasicArcs._make(np.concatenate([old, new]) for old, new in zip(self.basics, added, strict=True))
        self.node_id = np.concatenate([self.node_id, nodes], dtype=np.uint32, casting="unsafe")
        self.renumber(np.concatenate([self.tree.parent, parent]))

    def renumber(self, parent: Array | None = None) -> None:
        """Put the nodes in preorder."""
        self.tree, old_number, new_number = grow_in_preorder(self.tree.parent if parent is None else parent)
        old_number = old_number.astype(np.intp)
        self.basics = BasicArcs(*(column.take(old_number) for column in self.basics))
        self.node_id = self.node_id.take(old_number)
        self.position[self.nodes] = np.arange(1, len(old_number), dtype=np.uint32)
        self.arcs = self.arcs._replace(tail=new_number.take(self.arcs.tail), head=new_number.take(self.arcs.head))

    def pieces(self) -> Array:
        """The links among the parallel arcs inside, under their present costs."""
        return NO_PIECES if self.form.mean_pieces == 1 else link_pieces(*self.arcs[:3], len(self.node_id))

    def route_flows(self, elastic: bool) -> None:
        """Recompute the tree's flows from the supplies, with artificial arcs for whatever does not fit."""
        self.renumber()
        excess, size = self.supply[self.node_id], self._supply_size[self.node_id]
        compute_flows(self.arcs, self.limits, self.tree, self.basics, excess, size, self.slack, elastic)
        if not elastic:
            self.renumber()

    def largest_artificial_flow(self, elastic: bool) -> float:
        """The most that any elastic copy carries, or else any artificial arc."""
        basics = self.basics
        chosen = basics.arc[1:] < ARTIFICIAL if elastic else basics.arc[1:] == ARTIFICIAL
        return np.minimum(basics.up[1:][chosen], basics.down[1:][chosen]).max(initial=0)

    def artificial_flows(self) -> Array:
        """What each artificial arc carries."""
        at_root = np.flatnonzero(self.basics.arc == ARTIFICIAL)
        return np.minimum(self.basics.up[at_root], self.basics.down[at_root])

    def column_flows(self) -> Array:
        flow = np.zeros(len(self.outside), self.supply.dtype)
        full = self.arcs.state == AT_UPPER
        flow[self.arc_id[full]] = self.limits.capacity[full]
        nodes = np.flatnonzero(self.basics.arc >= 0)
        arcs = self.basics.arc[nodes]
        carried = np.where(self.arcs.tail[arcs] == nodes, self.basics.down[nodes], self.basics.up[nodes])
        if self.form.exact and (carried > self.form.capacity[self.arc_id[arcs]]).any():
            raise Overflow("the flows come near capacities that add up to more than 2**61")
        flow[self.arc_id[arcs]] = np.where(carried > self.limits.sliver, carried, 0)
        return flow

    def cycle_of(self, entering: int) -> Array | None:
        """One unit of flow round an unblocked cycle, by column. None if the cycle needs an artificial arc."""
        ray = np.zeros(len(self.outside), self.supply.dtype)
        ray[self.arc_id[entering]] = 1
        ends = [self.arcs.tail[entering], self.arcs.head[entering]]
        while ends[0] != ends[1]:
            side = int(self.tree.size[ends[0]] >= self.tree.size[ends[1]])
            if self.basics.arc[ends[side]] < 0:
                return None
            ray[self.arc_id[self.basics.arc[ends[side]]]] = 1
            ends[side] = self.tree.parent[ends[side]]
        return ray

    def save(self) -> State:
        basic = self.basics.arc[1:]
        basis = SavedBasis(self.arcs.state.copy(), np.where(basic < ARTIFICIAL, -2 - basic, basic), self.nodes)
        return State(columns=self.form.keys(self.arc_id), basis=basis)

    def restore(self, saved: State, cost: Array) -> None:
        """Fill an empty working set from a basis of a pure network. Flows must be routed afterwards."""
        assert saved.basis is not None
        columns, basis, nodes = self.form.columns(saved.columns), saved.basis, saved.basis.nodes
        if nodes is None:  # a forest, in which backward columns run up to zero, and the hub was the ground
            status = np.where(saved.columns < self.form.network.num_arcs + self.form.hub, basis.status, -basis.status)
            basis = SavedBasis(status, np.append(np.maximum(basis.basic[1:], ARTIFICIAL), ARTIFICIAL))
            nodes = np.arange(self.form.hub + 1, dtype=np.uint32)
        kept = columns >= 0
        self.node_id = np.concatenate([self.node_id, nodes])
        numbers = np.arange(len(self.node_id), dtype=np.uint32)
        self.position[nodes] = numbers[1:]
        self.add_arcs(columns[kept], cost)
        state, capacity = self.arcs.state, self.limits.capacity
        state[(basis.status[kept] == AT_UPPER) & (state == AT_LOWER) & (capacity < self.limits.unblocked)] = AT_UPPER
        renamed = np.append(np.where(kept, np.cumsum(kept) - 1, ARTIFICIAL), ARTIFICIAL)
        basic = np.append(ARTIFICIAL, renamed[basis.basic]).astype(np.int32)
        hung, parent = basic >= 0, np.zeros_like(numbers)
        state[basic[hung]] = IDLE
        parent[hung] = self.arcs.tail[basic[hung]] + self.arcs.head[basic[hung]] - numbers[hung]
        self.basics = _empty_basics(basic, capacity.dtype)
        self.renumber(parent)


def _empty_basics(arc: Array, flow_type: np.dtype) -> BasicArcs:
    return BasicArcs(arc, np.zeros(len(arc), flow_type), np.zeros(len(arc), flow_type), np.zeros(len(arc), np.int64))


def basis_of(form: StandardForm, is_full: Array, basic: Array) -> State:
    """On all the nodes, given by column whether it is full, and by node the column that it hangs by, or ARTIFICIAL."""
    is_kept, position = np.append(is_full, False), np.full(len(is_full) + 1, ARTIFICIAL, np.int32)
    is_kept[basic] = True
    columns = interleave(np.flatnonzero(is_kept[:-1]))
    position[columns] = np.arange(len(columns), dtype=np.int32)
    state = np.where(is_full.take(columns), np.int8(AT_UPPER), np.int8(AT_LOWER))
    basis = SavedBasis(state, position.take(basic), np.arange(len(basic), dtype=np.uint32))
    return State(columns=form.keys(columns), basis=basis)

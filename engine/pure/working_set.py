"""The part of a pure network that the simplex pivots on. Every arc outside it carries no flow."""

from dataclasses import dataclass

import numpy as np

from netpivot.engine.core.tolerances import FEASIBILITY, typical_supply
from netpivot.engine.core.tree import ROOT, grow_in_preorder
from netpivot.engine.prepare.shape import interleave
from netpivot.engine.prepare.standard_form import FLOW_LIMIT, Overflow, StandardForm, largest_safe_capacity
from netpivot.engine.pure.links import ROOT_LINK, Limits, Links, compute_flows
from netpivot.instances.arrays import Array
from netpivot.kernels.arcs import AT_LOWER, AT_UPPER, IDLE, WholeArcs


@dataclass(frozen=True)
class PureBasis:
    """A working set and its tree, with arcs given by their keys in the standard form."""

    arcs: Array
    state: Array
    nodes: Array
    link: Array  # by node: a position in `arcs`, or ROOT_LINK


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
        self.links = _empty_links(np.full(1, ROOT_LINK, np.int32), flows.dtype)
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
        link, parent = np.full(len(nodes), ROOT_LINK, np.int32), np.full(len(nodes), ROOT, np.uint32)
        up = np.full(len(nodes), self.limits.unlimited)
        link[hung], parent[hung], up[hung] = hanging, self.position[form.head[via[hung]]], self.limits.capacity[hanging]
        added = Links(link, up, np.zeros_like(up), np.zeros(len(nodes), np.int64))
        self.links = Links._make(np.concatenate([old, new]) for old, new in zip(self.links, added, strict=True))
        self.node_id = np.concatenate([self.node_id, nodes], dtype=np.uint32, casting="unsafe")
        self.renumber(np.concatenate([self.tree.parent, parent]))

    def renumber(self, parent: Array | None = None) -> None:
        """Put the nodes in preorder."""
        self.tree, old_number, new_number = grow_in_preorder(self.tree.parent if parent is None else parent)
        old_number = old_number.astype(np.intp)
        self.links = Links(*(column.take(old_number) for column in self.links))
        self.node_id = self.node_id.take(old_number)
        self.position[self.nodes] = np.arange(1, len(old_number), dtype=np.uint32)
        self.arcs = self.arcs._replace(tail=new_number.take(self.arcs.tail), head=new_number.take(self.arcs.head))

    def route_flows(self, twins: bool) -> None:
        """Recompute the tree's flows from the supplies, with artificial links for whatever does not fit."""
        self.renumber()
        excess, size = self.supply[self.node_id], self._supply_size[self.node_id]
        compute_flows(self.arcs, self.limits, self.tree, self.links, excess, size, self.slack, twins)
        if not twins:
            self.renumber()

    def largest_artificial_flow(self, twins: bool) -> float:
        """The most that any twin carries, or else any root link."""
        links = self.links
        chosen = links.arc[1:] < ROOT_LINK if twins else links.arc[1:] == ROOT_LINK
        return np.minimum(links.up[1:][chosen], links.down[1:][chosen]).max(initial=0)

    def artificial_flows(self) -> Array:
        """What each root link carries."""
        at_root = np.flatnonzero(self.links.arc == ROOT_LINK)
        return np.minimum(self.links.up[at_root], self.links.down[at_root])

    def violated_share(self) -> float:
        """Of the arcs inside."""
        arcs, potential = self.arcs, self.links.potential
        return float(np.mean(arcs.state * (arcs.cost - potential[arcs.tail] + potential[arcs.head]) < 0))

    def column_flows(self) -> Array:
        flow = np.zeros(len(self.outside), self.supply.dtype)
        full = self.arcs.state == AT_UPPER
        flow[self.arc_id[full]] = self.limits.capacity[full]
        nodes = np.flatnonzero(self.links.arc >= 0)
        arcs = self.links.arc[nodes]
        carried = np.where(self.arcs.tail[arcs] == nodes, self.links.down[nodes], self.links.up[nodes])
        if self.form.exact and (carried > self.form.capacity[self.arc_id[arcs]]).any():
            raise Overflow("the flows come near capacities that add up to more than 2**61")
        flow[self.arc_id[arcs]] = np.where(carried > self.limits.sliver, carried, 0)
        return flow

    def cycle_of(self, entering: int) -> Array | None:
        """One unit of flow round an unblocked cycle, by column. None if the cycle needs an artificial link."""
        ray = np.zeros(len(self.outside), self.supply.dtype)
        ray[self.arc_id[entering]] = 1
        ends = [self.arcs.tail[entering], self.arcs.head[entering]]
        while ends[0] != ends[1]:
            side = int(self.tree.size[ends[0]] >= self.tree.size[ends[1]])
            if self.links.arc[ends[side]] < 0:
                return None
            ray[self.arc_id[self.links.arc[ends[side]]]] = 1
            ends[side] = self.tree.parent[ends[side]]
        return ray

    def save(self) -> PureBasis:
        link = self.links.arc[1:]
        link = np.where(link < ROOT_LINK, -2 - link, link)
        return PureBasis(self.form.keys(self.arc_id), self.arcs.state.copy(), self.nodes, link)

    def restore(self, basis: PureBasis, cost: Array) -> None:
        """Fill an empty working set from a saved one. Flows must be routed afterwards."""
        columns = self.form.columns(basis.arcs)
        kept = columns >= 0
        self.node_id = np.concatenate([self.node_id, basis.nodes])
        numbers = np.arange(len(self.node_id), dtype=np.uint32)
        self.position[basis.nodes] = numbers[1:]
        self.add_arcs(columns[kept], cost)
        state, capacity = self.arcs.state, self.limits.capacity
        state[(basis.state[kept] == AT_UPPER) & (state == AT_LOWER) & (capacity < self.limits.unblocked)] = AT_UPPER
        renamed = np.append(np.where(kept, np.cumsum(kept) - 1, ROOT_LINK), ROOT_LINK)
        link = np.append(ROOT_LINK, renamed[basis.link]).astype(np.int32)
        hung, parent = link >= 0, np.zeros_like(numbers)
        state[link[hung]] = IDLE
        parent[hung] = self.arcs.tail[link[hung]] + self.arcs.head[link[hung]] - numbers[hung]
        self.links = _empty_links(link, capacity.dtype)
        self.renumber(parent)


def _empty_links(arc: Array, flow_type: np.dtype) -> Links:
    return Links(arc, np.zeros(len(arc), flow_type), np.zeros(len(arc), flow_type), np.zeros(len(arc), np.int64))


def basis_of(form: StandardForm, is_full: Array, link: Array) -> PureBasis:
    """On all the nodes, given by column whether it is full, and by node the column that it hangs by, or ROOT_LINK."""
    is_kept, position = np.append(is_full, False), np.full(len(is_full) + 1, ROOT_LINK, np.int32)
    is_kept[link] = True
    columns = interleave(np.flatnonzero(is_kept[:-1]))
    position[columns] = np.arange(len(columns), dtype=np.int32)
    state = np.where(is_full.take(columns), np.int8(AT_UPPER), np.int8(AT_LOWER))
    return PureBasis(form.keys(columns), state, np.arange(len(link), dtype=np.uint32), position.take(link))

"""Whether a flow keeps every constraint."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from netpivot.engine.proof.claims import Flow, chunks, first
from netpivot.engine.proof.leeway import Leeway
from netpivot.instances.arrays import Array
from netpivot.instances.facts import arc_label, node_label
from netpivot.instances.side import constraint_label, rows_of, senses_of


def violations(flow: Flow, leeway: Leeway | None) -> Iterator[str]:
    """The first of each kind. An exact flow has no leeway."""
    network = flow.network
    for part in chunks(network):
        values, lower, capacity = flow.values[part], network.lower[part], network.capacity[part]
        for arc in _outside(values, lower, capacity, leeway):
            bounds = f"{lower[arc]} to {capacity[arc]}"
            yield f"{arc_label(network, part.start + arc)}: flow {values[arc]} breaks its bounds, {bounds}"
    for node in _outside(flow.net, network.supply, network.supply_max, leeway, is_balance=True):
        low, high = network.supply[node], network.supply_max[node]
        supply = f"{low}" if low == high else f"{low} to {high}"
        cause = f"the flow's net outflow {flow.net[node]} does not match its supply of {supply}"
        yield f"node {node_label(network, node)}: {cause}"
    if leeway is None:
        return
    if len((sets := flow.sets).members):
        values, leader = flow.values[sets.members], sets.leader[sets.group]
        level, allowed = values / sets.ratio, leeway.in_set(values) / sets.ratio
        for index in first(~(np.abs(level - level[leader]) <= allowed + allowed[leader])):
            yield f"{arc_label(network, sets.members[index])}: the flow differs from the rest of its equal-flow set"
    if (side := network.side) is not None:
        rows = rows_of(side)
        for index in first(~((flow.use - leeway.of_rows <= rows.high) & (flow.use + leeway.of_rows >= rows.low))):
            wanted = f"{senses_of(side)[index]} {rows.bound[index]}"
            yield f"the flow gives {constraint_label(side, index)} {flow.use[index]}, which is not {wanted}"


def _outside(values: Array, low: Array, high: Array, leeway: Leeway | None, is_balance: bool = False) -> Any:
    """The first entry that lies too far outside its range, in a list."""
    outside = np.flatnonzero(~((values >= low) & (values <= high)))
    if leeway is not None and len(outside):
        bound = np.where(values[outside] < low[outside], low[outside], high[outside])
        allowed = leeway.at_bound(bound) + (leeway.of_balances[outside] if is_balance else 0.0)
        outside = outside[~(np.abs(values[outside] - bound) <= allowed)]
    return outside[:1].tolist()

"""New costs, bounds and supplies for a MultiCommodity, as in a scenario."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from netpivot.instances.arrays import Array
from netpivot.instances.changes import Changes, new_bounds
from netpivot.instances.commodities.limits import limits_of
from netpivot.instances.commodities.network import MultiCommodity, lanes_of, supplies_of
from netpivot.instances.commodities.supplies import Supplies
from netpivot.instances.facts import node_label
from netpivot.instances.side import rows_of, with_bounds

OWN_COST = "commodity_cost"  # like the supplies, by commodity and then by arc or node. "cost" is for every commodity


def constraint_places(network: MultiCommodity) -> dict[str, int]:
    return {str(name): index for index, name in enumerate(limits_of(network).constraint_names)}


def differences(network: MultiCommodity, fields: Mapping[str, Any]) -> Changes:
    """From arguments for `replace`, and perhaps `side_bound`."""
    own = {name: value for name, value in fields.items() if name != "side_bound"}
    changed, changes = network.replace(**own), {}
    if "side_bound" in fields:
        changes["side_bound"] = new_bounds(limits_of(network).constraint_names, fields["side_bound"])
    for name in own:
        old, new = np.broadcast_arrays(getattr(network, name), getattr(changed, name))
        where = np.flatnonzero(old != new)
        changes[OWN_COST if name == "cost" and new.ndim == 2 else name] = where, new.ravel()[where]
    return changes


def apply_changes(network: MultiCommodity, changes: Changes) -> MultiCommodity:
    """A new cost for every commodity opens the arc to none that it is closed to, unless it is closed to all."""
    fields: dict[str, Any] = {
        name: _with_entries(getattr(lanes_of(network), name), *changes[name])
        for name in changes.keys() & {"capacity", "lower"}
    }
    if "cost" in changes:
        (where, values), old = changes["cost"], np.atleast_2d(network.cost)
        is_closed = np.isinf(old[:, where])
        cost = old.astype(np.result_type(old, values))
        cost[:, where] = np.where(is_closed & ~is_closed.all(axis=0), old[:, where], values)
        fields["cost"] = cost.reshape(network.cost.shape)
    if OWN_COST in changes:
        cost = np.broadcast_to(fields.get("cost", network.cost), (network.num_commodities, network.num_arcs))
        fields["cost"] = _with_entries(cost, *changes[OWN_COST])
    if changes.keys() & {"supply", "supply_max"}:
        fields["supply"] = _new_supplies(supplies_of(network), changes)
    if "side_bound" in changes:
        fields |= _new_bounds(network, *changes["side_bound"])
    return network.replace(**fields)


def _with_entries(old: Array, where: Array, values: Array) -> Array:
    new = old.astype(np.result_type(old, values), order="C")
    new.reshape(-1)[where] = values
    return new


def _new_supplies(old: Supplies, changes: Changes) -> Supplies:
    """A new supply where there is no range leaves none."""
    none = np.empty(0, int), np.empty(0, int)
    (at_low, lows), (at_high, highs) = changes.get("supply", none), changes.get("supply_max", none)
    places = np.union1d(old.places, np.append(at_low, at_high))
    low, high = np.zeros((2, len(places)), np.result_type(old.low, old.high, lows, highs))
    own, moved = np.searchsorted(places, old.places), np.searchsorted(places, at_low)
    low[own], high[own] = old.low, old.high
    high[moved] = np.where((low[moved] == high[moved]) & (lows > -np.inf), lows, high[moved])
    low[moved], high[np.searchsorted(places, at_high)] = lows, highs
    return Supplies.of(*np.divmod(places, old.shape[1]), low, high, old.shape)


def _new_bounds(network: MultiCommodity, where: Array, values: Array) -> dict[str, Any]:
    """Of the side constraints, and of the nodes' capacities that follow them."""
    sides = 0 if network.side is None else len(rows_of(network.side).low)
    names = limits_of(network).constraint_names
    is_side, capacity = where < sides, network.node_capacity.astype(float)
    nodes = {f"{node_label(network, node)} capacity": node for node in np.flatnonzero(np.isfinite(capacity)).tolist()}
    capacity[[nodes[str(names[row]).removesuffix(" (in)")] for row in where[~is_side]]] = values[~is_side]
    if network.side is None:
        return {"node_capacity": capacity}
    bounds = _with_entries(rows_of(network.side).bound, where[is_side], values[is_side])
    return {"node_capacity": capacity, "side": with_bounds(network.side, bounds)}

"""Commodities as trips, each a fixed amount from one node to another, where the model comes to no more than that."""

from typing import NamedTuple

import numpy as np

from netpivot.instances.arrays import Array
from netpivot.instances.commodities.limits import EVERY, limits_of
from netpivot.instances.commodities.network import MultiCommodity, costs_to_minimize, lanes_of, supplies_of
from netpivot.instances.facts import is_default, remembered

_BALANCE = 1e-12  # of a commodity's amounts, by which their rounding may leave it unbalanced


class Groups(NamedTuple):
    """Trips that one tree of shortest paths serves: they share a root, a row of costs and a weight."""

    root: Array
    cost_row: Array
    weight: Array
    start: Array  # of its trips, and then the end


class Trips(NamedTuple):
    """In the order of their groups."""

    commodity: Array
    origin: Array
    destination: Array
    amount: Array
    groups: Groups


@remembered
def trips_of(network: MultiCommodity) -> Trips | None:
    """None unless each commodity has one source or one sink, and no price can make an arc's length negative."""
    supplies, limits, count = supplies_of(network), limits_of(network), network.num_commodities
    rows, amount = limits.rows, supplies.low.astype(float)
    are_ceilings = (rows.low == -np.inf).all() and (rows.high >= 0).all() and (rows.weight >= 0).all()
    if not are_ceilings or (limits.commodity != EVERY).any() or supplies.has_ranges:
        return None
    if not is_default(lanes_of(network), "gain") or costs_to_minimize(network).min(initial=0) < 0:
        return None
    sources, sinks, total, size = (
        np.bincount(supplies.commodity, own, count) for own in (amount > 0, amount < 0, amount, np.abs(amount))
    )
    if (np.minimum(sources, sinks) > 1).any() or (np.abs(total) > _BALANCE * size).any():
        return None
    is_hub, hub = (amount > 0) == (sources == 1)[supplies.commodity], np.zeros(count, np.int64)
    hub[supplies.commodity[is_hub]] = supplies.node[is_hub]
    commodity, node, amount = supplies.commodity[~is_hub], supplies.node[~is_hub], amount[~is_hub]
    origin = np.where(amount > 0, node, hub[commodity])
    destination = np.where(amount > 0, hub[commodity], node)
    keys = origin, commodity * (network.cost.ndim == 2), network.weight[commodity].astype(float)
    order = np.lexsort(keys)
    is_first = np.logical_or.reduce([np.diff(key[order], prepend=-1) != 0 for key in keys])
    groups = Groups._make([*(key[order][is_first] for key in keys), np.append(np.flatnonzero(is_first), len(order))])
    return Trips(commodity[order], origin[order], destination[order], np.abs(amount)[order], groups)

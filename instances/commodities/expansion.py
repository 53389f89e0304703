"""The expanded network: a copy of the nodes and arcs for each commodity, with the limits as side constraints."""

from dataclasses import dataclass

import numpy as np

from netpivot.instances.arrays import Array, Owned
from netpivot.instances.commodities.limits import EVERY, limit_label, limits_of
from netpivot.instances.commodities.network import MultiCommodity, costs_to_minimize, lanes_of, place_label, supplies_of
from netpivot.instances.errors import located
from netpivot.instances.facts import is_default
from netpivot.instances.limits import require_room
from netpivot.instances.network import Network
from netpivot.instances.side import Entries, SideConstraints


@dataclass(frozen=True)
class Expansion:
    """Each arc of `network` is for a `commodity` on an `arc`, and each side constraint is the limit of a row in `kept`.

    A capacity that only one commodity takes up is a plain bound: that of row `folded[i]` is on arc `bounded[i]`.
    """

    network: Network
    commodity: Array
    arc: Array
    kept: Array
    folded: Array
    bounded: Array


def open_arcs(network: MultiCommodity) -> Array:
    """By commodity and arc: whether it may be used."""
    is_open = np.broadcast_to(costs_to_minimize(network) < np.inf, (network.num_commodities, network.num_arcs))
    if network.transit.all():
        return is_open
    may_leave, may_enter = network.transit | (network.supply_max > 0), network.transit | (network.supply < 0)
    return is_open & may_leave[:, network.tail] & may_enter[:, network.head]


def expand(network: MultiCommodity, with_names: bool = False) -> Expansion:
    count, nodes, limits = network.num_commodities, network.num_nodes, limits_of(network)
    with located("a copy of the network for each commodity is too large"):
        require_room(count * nodes, count * network.num_arcs)
    commodity, arc = np.nonzero(is_open := open_arcs(network))
    row, column, value = _entries(network, is_open)
    users = np.bincount(row, minlength=len(limits.rows.low))
    is_capacity = np.arange(len(limits.rows.low)) < len(limits.capped)
    is_bound, is_kept = (is_capacity & (users == 1))[row], ~is_capacity | (users > 1)
    capacity, side = np.full(len(arc), np.inf), None
    capacity[column[is_bound]] = limits.rows.high[row[is_bound]] / value[is_bound]
    if len(kept := np.flatnonzero(is_kept)):
        own, low, high = is_kept[row], limits.rows.low[kept], limits.rows.high[kept]
        matrix = Entries((np.cumsum(is_kept) - 1)[row[own]], column[own], value[own], (len(kept), len(arc)))
        senses = np.where(low == high, "==", np.where(high < np.inf, "<=", ">=")).tolist()
        side = SideConstraints(
            matrix, senses, limits.rows.bound[kept], _row_names(network, kept) if with_names else None
        )
    names = tuple(place_label(network, *divmod(node, nodes)) for node in range(count * nodes)) if with_names else None
    copies = Network(
        Owned(network.tail[arc] + commodity * nodes),
        Owned(network.head[arc] + commodity * nodes),
        Owned(np.broadcast_to(network.cost, is_open.shape)[commodity, arc]),
        network.supply.ravel(),
        Owned(capacity),
        gain=None if is_default(lanes_of(network), "gain") else Owned(network.gain[arc]),
        supply_max=network.supply_max.ravel() if supplies_of(network).has_ranges else None,
        side=side,
        sense=network.sense,
        node_names=Owned(names),
    )
    return Expansion(copies, commodity, arc, kept, row[is_bound], column[is_bound])


def _entries(network: MultiCommodity, is_open: Array) -> tuple[Array, Array, Array]:
    """Of the limits, over the arcs of the copies."""
    limits, number = limits_of(network), (np.cumsum(is_open) - 1).reshape(is_open.shape)
    shared, own = np.flatnonzero(limits.commodity == EVERY), np.flatnonzero(limits.commodity != EVERY)
    entry = np.append(np.repeat(shared, len(is_open)), own)
    commodity = np.append(np.tile(np.arange(len(is_open)), len(shared)), limits.commodity[own])
    row, arc = limits.rows.row[entry], limits.rows.arc[entry]
    value = limits.rows.weight[entry] * np.where(limits.is_of_load[row], network.weight[commodity], 1)
    counts = is_open[commodity, arc] & (value != 0)
    return row[counts], number[commodity, arc][counts], value[counts]


def _row_names(network: MultiCommodity, rows: Array) -> list[str]:
    """Parallel lanes are told apart by their rows."""
    names = [limit_label(network, row).removeprefix("constraint ").removeprefix("the ") for row in rows.tolist()]
    last = {name: index for index, name in enumerate(names)}
    return [name if last[name] == index else f"{name} ({index})" for index, name in enumerate(names)]

"""How large the load behind a fixed cost can be. The smaller that limit is, the stronger is the relaxation."""

from typing import NamedTuple

import numpy as np

from netpivot.instances.arrays import Array, first, is_whole
from netpivot.instances.errors import InputError
from netpivot.instances.network import Network
from netpivot.instances.side import Rows, rows_of
from netpivot.instances.switches import MixedNetwork, Switches
from netpivot.instances.ties import tie

_ROUNDS = 4  # of tightening, beside those that give some arc its first bound
_ROUNDING = 1e-15  # of the terms of a sum. A bound that follows from it is eased by so much, or is zero if it is less


class Limits(NamedTuple):
    """Some optimal plan keeps to them all. They are infinite where none follows from the bounds."""

    load: Array  # by group
    flow: Array  # by arc. It is the capacity, unless the arc is in a group


def load_limits(mixed: MixedNetwork) -> Limits:
    network, switches, flow = mixed.network, mixed.switches, mixed.network.capacity * 1.0
    if not len(switches.owner):
        return Limits(np.empty(0), flow)
    upper = _tightened(network, flow, switches.arc)
    upper = _tightened(network, np.minimum(upper, _without_idle_cycles(mixed, upper)), switches.arc)
    flow[switches.arc] = upper[switches.arc]
    return Limits(np.minimum(switches.loads(upper), _covers(network, switches)[0]), flow)


def require_limits(mixed: MixedNetwork, limits: Array) -> None:
    if (group := first(np.isinf(limits))) is not None:
        cause = "a fixed cost needs a limit on the flow, and none follows from the supplies and the other arcs"
        raise InputError(f"{mixed.switch_label(mixed.switches.owner[group])}: {cause}; give it a capacity")


def replaced_rows(mixed: MixedNetwork) -> Array:
    """The side constraints that only bound a group's load, and so follow from its limit."""
    return _covers(mixed.network, mixed.switches)[1]


def all_rows(network: Network) -> Rows:
    """The nodes' balances and then the side constraints. A loop has two entries in one place."""
    each, nodes = np.arange(network.num_arcs), network.num_nodes
    parts = [(network.tail, each, np.ones(len(each)), network.supply, network.supply_max)]
    parts.append((network.head, each, -1.0 * network.gain, np.empty(0), np.empty(0)))
    if network.side is not None:
        parts.append((nodes + (side := rows_of(network.side)).row, *side[1:5]))
    return Rows._make([*map(np.concatenate, zip(*parts, strict=True)), len(each)])


def _tightened(network: Network, upper: Array, wanted: Array) -> Array:
    """An arc can carry no more than any of its rows leaves room for."""
    rows, sets, in_set = all_rows(network), *_sets(network)
    halves = [(sign * rows.weight, sign * bound) for sign, bound in ((1, rows.high), (-1, rows.low))]
    rounds = 0
    while rounds < _ROUNDS:
        before, upper = upper, upper.copy()
        for weight, bound in halves:
            own = np.flatnonzero(weight != 0)
            least = np.zeros(len(weight))
            least[own] = weight[own] * np.where(weight > 0, network.lower[rows.arc], upper[rows.arc])[own]
            room = bound - rows.totals(least)
            error = _ROUNDING * (rows.totals(np.abs(least)) + np.abs(bound))
            own = np.flatnonzero((weight > 0) & (room[rows.row] < np.inf))
            most, error = np.maximum(room[rows.row[own]], 0) + least[own], error[rows.row[own]]
            most = np.where(np.abs(most) <= error, 0.0, most + error * (most != np.rint(most)))
            np.minimum.at(upper, rows.arc[own], np.maximum(most / weight[own], network.lower[rows.arc[own]]))
        level = np.full(sets.max(initial=0) + 1, np.inf)
        np.minimum.at(level, sets, upper[in_set] / network.set_ratio[in_set])
        upper[in_set] = np.maximum(level[sets] * network.set_ratio[in_set], network.lower[in_set])
        is_spreading = np.isinf(upper[wanted]).any() and (np.isinf(upper) != np.isinf(before)).any()
        rounds += _ROUNDS if (upper == before).all() else not is_spreading
    return upper


def _sets(network: Network) -> tuple[Array, Array]:
    members = np.flatnonzero(network.equal_set >= 0)
    return np.unique(network.equal_set[members], return_inverse=True)[1], members


def plain_arcs(network: Network) -> Array:
    """A mask of those on which less flow costs no more, and upsets nothing but the balances, one for one."""
    is_plain = (network.gain == 1) & (network.equal_set < 0) & (network.lower >= 0)
    is_plain &= network.cost >= 0 if network.sense == "min" else network.cost <= 0
    if network.side is not None:
        rows = rows_of(network.side)
        is_plain[rows.arc[np.isfinite(np.where(rows.weight > 0, rows.low[rows.row], rows.high[rows.row]))]] = False
    return is_plain


def _without_idle_cycles(mixed: MixedNetwork, upper: Array) -> Array:
    """Flow round a cycle of plain arcs can be taken off at no loss. So can flow between nodes that need not move any.

    What is left on a plain arc has come from a supply or another arc in the part that plain arcs join it to. Where
    whole and fractional flows meet, only whole units can be taken off, and less than one may be left on each cycle.
    """
    network, is_plain = mixed.network, plain_arcs(mixed.network)
    arcs, others = np.flatnonzero(is_plain), np.flatnonzero(~is_plain)
    part = tie(network.num_nodes, network.tail[arcs], network.head[arcs], np.ones(len(arcs)))[0]

    def by_part(nodes: Array | slice, amounts: Array) -> Array:
        return np.bincount(part[nodes], np.maximum(amounts * 1.0, 0), network.num_nodes).astype(float)

    every, low, high = slice(None), network.supply, network.supply_max
    total = np.minimum(
        np.minimum(by_part(every, high), by_part(every, -low)), by_part(every, low) + by_part(every, -high)
    )
    sent, gain = np.maximum(np.abs(upper), np.abs(network.lower))[others], np.abs(network.gain[others])
    total += by_part(network.tail[others], sent) + by_part(network.head[others], np.where(gain > 0, sent, 0) * gain)
    total += by_part(network.tail[arcs], 2.0 * network.lower[arcs])
    amounts = network.lower, low, high, network.gain
    if mixed.integer[arcs].any() and not (mixed.integer.all() and all(is_whole(own, True) for own in amounts)):
        total += by_part(network.tail[arcs], np.ones(len(arcs))) + by_part(every, np.ones(len(low)))
    return np.where(is_plain, total[part[network.tail]], np.inf)


def _covers(network: Network, switches: Switches) -> tuple[Array, Array]:
    """By group: the least limit from a side constraint that weighs all its arcs. And the rows that say no more."""
    limits = np.full(len(switches.owner), np.inf)
    if network.side is None or not len(limits):
        return limits, np.empty(0, np.intp)
    rows = rows_of(network.side)
    is_budget = rows.totals((rows.weight < 0) | (network.lower[rows.arc] < 0)) == 0
    own = np.flatnonzero((is_budget & (rows.high < np.inf) & (rows.high >= 0))[rows.row])
    own = own[np.argsort(rows.arc[own], kind="stable")]
    start, end = (np.searchsorted(rows.arc[own], switches.arc, side) for side in ("left", "right"))
    member = np.repeat(np.arange(len(start)), end - start)
    entry = own[np.arange(len(member)) + np.repeat(end - np.cumsum(end - start), end - start)]
    key = switches.group[member] * len(rows.low) + rows.row[entry]
    keys, pair, count = np.unique(key, return_inverse=True, return_counts=True)
    (group, row), ratio = np.divmod(keys, len(rows.low)), switches.weight[member] / rows.weight[entry]
    most, least = np.zeros(len(keys)), np.full(len(keys), np.inf)
    np.maximum.at(most, pair, ratio)
    np.minimum.at(least, pair, ratio)
    covers = count == np.bincount(switches.group)[group]
    np.minimum.at(limits, group[covers], (most * rows.high[row])[covers])
    is_same = covers & (count == np.bincount(rows.row)[row]) & (least == most) & (rows.low[row] == -np.inf)
    return limits, np.unique(row[is_same])

"""A network's costs, bounds and supplies in one buffer, which an update changes in place.

Compiled code takes the plain updates. It refuses whatever is wrong or unusual, without a word and without a trace. Such
an update is applied to a whole `Network` instead, whose constructor either takes it or names the fault.
"""

from typing import Any, NamedTuple

import numpy as np

from netpivot.instances.arrays import Array
from netpivot.instances.changes import CHANGEABLE, apply_changes, listed_changes, with_entries
from netpivot.instances.facts import closed, forbidden_arcs
from netpivot.instances.limits import LARGEST
from netpivot.instances.network import Network
from netpivot.instances.side import rows_of, with_bounds
from netpivot.kernels.jit import entry, step

COST, CAPACITY, LOWER, SUPPLY, SUPPLY_MAX, SIDE_BOUND = range(6)  # as in CHANGEABLE
ALL_FIELDS = 63  # a bit for each
_ARCS, _NODES, _UPDATES, _CHANGED, _HEADER = range(5)  # places in the list, before the arcs and nodes of an update
_FORBIDDEN = -1  # in place of the last update that listed an arc
_EVERY = -1  # in place of how many are listed
_FLOAT, _WHOLE, _SHORT_WHOLE = np.dtype(np.float64), np.dtype(np.int64), np.dtype(np.int32)
_PLAIN = (list, tuple, range, float, int, np.float64, np.int64)


class Fields(NamedTuple):
    """A forbidden arc costs nothing here, and holds nothing."""

    cost: Array
    capacity: Array
    lower: Array
    supply: Array
    supply_max: Array
    side_bound: Array


def buffer_of(network: Network) -> Array:
    bounds = () if network.side is None else rows_of(network.side).bound
    return np.concatenate([*(getattr(closed(network), name) for name in CHANGEABLE[:-1]), bounds], dtype=float)


def fields_of(buffer: Array, network: Network) -> Fields:
    return Fields(*np.split(buffer, np.cumsum([network.num_arcs] * 3 + [network.num_nodes] * 2)))


def network_with(base: Network, buffer: Array) -> Network:
    """What has not changed keeps its type and all its digits."""
    new, is_changed = fields_of(buffer, base), fields_of(buffer != buffer_of(base), base)
    fields: dict[str, Any] = {
        name: with_entries(base, name, np.flatnonzero(differs), values[differs])
        for name, values, differs in zip(CHANGEABLE[:-1], new, is_changed, strict=False)
        if differs.any()
    }
    if fields.keys() & {"supply", "supply_max"}:
        tops = fields.get("supply_max", with_entries(base, "supply_max", np.empty(0, int), np.empty(0, int)))
        fields["supply_max"] = None if np.array_equal(fields.get("supply", base.supply), tops) else tops
    if base.side is not None and is_changed.side_bound.any():
        fields["side"] = with_bounds(base.side, new.side_bound)
    return base.replace(**fields) if fields else base


class Numbers:
    """`base` is the network as of some earlier time. `changed[0]` gains a bit for each field that is updated."""

    def __init__(self, network: Network) -> None:
        arcs, nodes = network.num_arcs, network.num_nodes
        self.buffer = buffer_of(network)
        self.fields, self._staged = fields_of(self.buffer, network), np.empty(len(self.buffer))
        self._stages = fields_of(self._staged, network)
        self._list, self._marks = np.zeros(_HEADER + arcs + nodes, np.int64), np.zeros(arcs + nodes, np.int64)
        self._arcs, self._nodes = np.split(self._list[_HEADER:], [arcs])
        self._list[_ARCS], self._list[_NODES], self.changed = arcs, nodes, self._list[_CHANGED:_HEADER]
        self._rebase(network)

    def _rebase(self, network: Network) -> None:
        self.base, self.changed[0], self._marks[:] = network, ALL_FIELDS, 0
        self._marks[forbidden_arcs(network)] = _FORBIDDEN

    def network(self) -> Network:
        self.base = network_with(self.base, self.buffer)
        return self.base

    def replace(self, network: Network) -> None:
        self.buffer[:] = buffer_of(network)
        self._rebase(network)

    def update(self, arcs: Any, nodes: Any, given: tuple[Any, ...]) -> None:
        """`given` has the new values of each field, or None."""
        if not self._update_quickly(arcs, nodes, given):
            named = {name: values for name, values in zip(CHANGEABLE, given, strict=True) if values is not None}
            self.replace(apply_changes(network := self.network(), listed_changes(network, arcs, nodes, named)))

    def _update_quickly(self, arcs: Any, nodes: Any, given: tuple[Any, ...]) -> bool:
        listed_arcs = _EVERY if arcs is None else _enlist(arcs, self._arcs)
        listed_nodes = _EVERY if nodes is None else _enlist(nodes, self._nodes)
        if listed_arcs is None or listed_nodes is None:
            return False
        fields = 0
        for field, values in enumerate(given):
            if values is not None:
                count = listed_arcs if field < SUPPLY else listed_nodes if field < SIDE_BOUND else _EVERY
                stage = self._stages[field] if count == _EVERY else self._stages[field][:count]
                if type(values) is not np.ndarray and (values := _as_array(values)) is None:
                    return False
                if values.dtype is not _FLOAT and values.dtype is not _WHOLE:
                    return False
                if values.shape != stage.shape and (values.ndim or (field == SIDE_BOUND and len(stage) != 1)):
                    return False
                stage[...] = values
                fields |= 1 << field
        return _commit(self.buffer, self._staged, self._list, self._marks, fields, listed_arcs, listed_nodes)


def _as_array(values: Any) -> Array | None:
    try:
        return np.array(values) if type(values) in _PLAIN else None
    except (ValueError, TypeError, OverflowError):
        return None


def _enlist(given: Any, room: Array) -> int | None:
    """Copy a flat list of integers there, and say how many they are."""
    if type(given) is not np.ndarray and (given := _as_array(given)) is None:
        return None
    if (given.dtype is not _WHOLE and given.dtype is not _SHORT_WHOLE) or given.ndim > 1 or given.size > len(room):
        return None
    room[: given.size] = given
    return given.size


@entry
def _commit(buffer: Array, staged: Array, listed: Array, marks: Array, fields: int, arcs: int, nodes: int) -> bool:
    """Check the staged `fields`, for so many listed arcs and nodes, and copy them only if all are plainly right."""
    all_arcs, all_nodes = listed[_ARCS], listed[_NODES]
    of_nodes, of_rows = 3 * all_arcs, 3 * all_arcs + 2 * all_nodes
    arc_fields, node_fields = fields & 7, fields >> SUPPLY & 3
    if (arcs != _EVERY and not arc_fields) or (nodes != _EVERY and not node_fields):
        return False
    if fields >> SIDE_BOUND and of_rows == len(buffer):
        return False
    listed[_UPDATES] += 1
    for is_writing in (False, True):
        for own in range(0 if not arc_fields else all_arcs if arcs == _EVERY else arcs):
            arc = own if arcs == _EVERY else listed[_HEADER + own]
            if not (is_writing or (0 <= arc < all_arcs and _is_new(marks, arc, listed[_UPDATES]))):
                return False
            cost = staged[own] if fields & 1 << COST else buffer[arc]
            capacity = staged[all_arcs + own] if fields & 1 << CAPACITY else buffer[all_arcs + arc]
            lower = staged[2 * all_arcs + own] if fields & 1 << LOWER else buffer[2 * all_arcs + arc]
            if is_writing:
                buffer[arc], buffer[all_arcs + arc], buffer[2 * all_arcs + arc] = cost, capacity, lower
            elif not (abs(cost) < LARGEST and _is_exact(cost) and _is_range(lower, capacity)):
                return False
        for own in range(0 if not node_fields else all_nodes if nodes == _EVERY else nodes):
            node = own if nodes == _EVERY else listed[_HEADER + all_arcs + own]
            if not (is_writing or (0 <= node < all_nodes and _is_new(marks, all_arcs + node, listed[_UPDATES]))):
                return False
            low, high = buffer[of_nodes + node], buffer[of_nodes + all_nodes + node]
            if fields & 1 << SUPPLY:
                low, high = staged[of_nodes + own], staged[of_nodes + own] if low == high else high
            if fields & 1 << SUPPLY_MAX:
                high = staged[of_nodes + all_nodes + own]
            if is_writing:
                buffer[of_nodes + node], buffer[of_nodes + all_nodes + node] = low, high
            elif not _is_range(low, high):
                return False
        for place in range(of_rows, len(buffer) if fields >> SIDE_BOUND else 0):
            if is_writing:
                buffer[place] = staged[place]
            elif not abs(staged[place]) < LARGEST:
                return False
    listed[_CHANGED] |= fields
    return True


@step
def _is_new(marks: Array, place: int, update: int) -> bool:
    if marks[place] == update or marks[place] == _FORBIDDEN:
        return False
    marks[place] = update
    return True


@step
def _is_exact(value: float) -> bool:
    """Not if it may be an integer that has lost digits."""
    return not 2.0**53 <= abs(value) <= 2.0**64


@step
def _is_range(low: float, high: float) -> bool:
    return low <= high and low < LARGEST and high > -LARGEST and _is_exact(low) and _is_exact(high)

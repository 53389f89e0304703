"""A network's costs, bounds and supplies in one buffer, which an update changes in place.

Compiled code takes the plain updates. It refuses whatever is wrong or unusual, without a word and without a trace. Such
an update is applied to a whole `Network` instead, whose constructor either takes it or names the fault.
"""

import threading
from typing import Any, NamedTuple

import numpy as np

from netpivot.instances.arrays import Array
from netpivot.instances.changes import CHANGEABLE, apply_changes, listed_changes, with_entries
from netpivot.instances.discrete import is_discrete
from netpivot.instances.facts import closed, forbidden_arcs, stored_array
from netpivot.instances.limits import LARGEST
from netpivot.instances.network import Network
from netpivot.instances.side import rows_of, with_bounds
from netpivot.kernels.jit import entry, step, unsigned

COST, CAPACITY, LOWER, SUPPLY, SUPPLY_MAX, SIDE_BOUND = range(6)  # as in CHANGEABLE
ALL_FIELDS = 63  # a bit for each
# The start of the list. An update's arcs and nodes follow, and then a mark for each arc and node.
_ARCS, _NODES, _UPDATES, _CHANGED, _HEADER = range(5)
_FORBIDDEN = 2**62  # in place of the last update that listed an arc
_EVERY, _UNUSUAL = -1, -2  # in place of how many are listed
_WHOLE_NUMBERS = np.dtype(np.int64), np.dtype(np.int32)
_NUMBERS = np.dtype(np.float64), *_WHOLE_NUMBERS
_ARRAY, _PLAIN = np.ndarray, (list, tuple, range, float, int, np.float64, np.int64)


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
        tops = fields.get("supply_max", stored_array(base, "supply_max"))
        fields["supply_max"] = None if np.array_equal(fields.get("supply", base.supply), tops) else tops
    if base.side is not None and is_changed.side_bound.any():
        fields["side"] = with_bounds(base.side, new.side_bound)
    return base.replace(**fields) if fields else base


class Numbers:
    """`base` is the network as of some earlier time. `changed[0]` gains a bit for each field that is updated."""

    def __init__(self, network: Network) -> None:
        arcs, nodes = network.num_arcs, network.num_nodes
        self.lock, self._both = threading.RLock(), np.empty((2, len(numbers := buffer_of(network))))
        self.buffer, self.buffer[:] = self._both[0], numbers
        self.fields, self._stages = (fields_of(own, network) for own in self._both)
        self._list = np.zeros(_HEADER + 2 * (arcs + nodes), np.int64)
        self._arcs, self._nodes, self._marks = np.split(self._list[_HEADER:], [arcs, arcs + nodes])
        self._list[_ARCS], self._list[_NODES], self.changed = arcs, nodes, self._list[_CHANGED:_HEADER]
        self._rebase(network)

    def _rebase(self, network: Network) -> None:
        self.base, self.changed[0], self._marks[:] = network, ALL_FIELDS, 0
        self._marks[forbidden_arcs(network)] = _FORBIDDEN

    def network(self) -> Network:
        with self.lock:
            self.base = network_with(self.base, self.buffer)
            return self.base

    def replace(self, network: Network) -> None:
        """It differs only in what can be updated."""
        with self.lock:
            self.buffer[:] = buffer_of(network)
            self._rebase(network)

    def update(self, arcs: Any, nodes: Any, given: tuple[Any, ...]) -> None:
        """`given` has the new values of each field, or None. The quick way is written out, since calls would show."""
        with self.lock:
            listed_arcs = _EVERY if arcs is None else _enlist(arcs, self._arcs)
            listed_nodes = _EVERY if nodes is None else _enlist(nodes, self._nodes)
            fields, stages = 0, self._stages
            for field, values in enumerate(given):
                if values is None:
                    continue
                count = listed_arcs if field < SUPPLY else listed_nodes if field < SIDE_BOUND else _EVERY
                stage = stages[field] if count < 0 else stages[field][:count]
                if type(values) is not _ARRAY:
                    values = _as_array(values)
                if values.dtype not in _NUMBERS or (field == LOWER and is_discrete(self.base)):
                    break
                if values.shape != stage.shape and (values.ndim or (field == SIDE_BOUND and len(stage) != 1)):
                    break
                stage[...] = values
                fields |= 1 << field
            else:
                if _commit(self._both, self._list, fields, listed_arcs, listed_nodes):
                    return
            named = {name: values for name, values in zip(CHANGEABLE, given, strict=True) if values is not None}
            self.replace(apply_changes(network := self.network(), listed_changes(network, arcs, nodes, named)))


def _as_array(values: Any) -> Array:
    """Of objects, unless they are plain numbers."""
    try:
        return np.array(values if type(values) in _PLAIN else None)
    except (ValueError, TypeError, OverflowError):
        return np.array(None)


def _enlist(given: Any, room: Array) -> int:
    """Copy a flat list of integers there, and say how many they are."""
    if type(given) is not _ARRAY:
        given = _as_array(given)
    count = given.size
    if given.dtype not in _WHOLE_NUMBERS or given.ndim > 1 or count > len(room):
        return _UNUSUAL
    room[:count] = given
    return count


@entry
def _commit(both: Array, listed: Array, fields: int, arcs: int, nodes: int) -> bool:
    """Check the staged `fields`, for so many listed arcs and nodes, and copy them only if all are plainly right."""
    all_arcs, all_nodes, update = listed[_ARCS], listed[_NODES], listed[_UPDATES] + 1
    places, marks = listed[_HEADER : _HEADER + all_arcs + all_nodes], listed[_HEADER + all_arcs + all_nodes :]
    old = _split(both[0], all_arcs, all_nodes)
    new = _split(both[1], all_arcs, all_nodes)
    listed[_UPDATES] = update
    arcs = _listing(places[:all_arcs], marks[:all_arcs], arcs, fields & 7, update)
    nodes = _listing(places[all_arcs:], marks[all_arcs:], nodes, fields >> SUPPLY & 3, update)
    is_right = arcs >= 0 and nodes >= 0 and (len(old.side_bound) > 0 or not fields >> SIDE_BOUND)
    for own in range(arcs if is_right else 0):  # what is not given is staged as it stands
        arc = unsigned(places[own])
        cost = new.cost[own] = new.cost[own] if fields & 1 << COST else old.cost[arc]
        capacity = new.capacity[own] = new.capacity[own] if fields & 1 << CAPACITY else old.capacity[arc]
        lower = new.lower[own] = new.lower[own] if fields & 1 << LOWER else old.lower[arc]
        is_right &= (abs(cost) < LARGEST) & _is_exact(cost) & _is_range(lower, capacity)
    for own in range(nodes if is_right else 0):
        low, high = old.supply[unsigned(places[all_arcs + own])], old.supply_max[unsigned(places[all_arcs + own])]
        if fields & 1 << SUPPLY:
            low, high = new.supply[own], new.supply[own] if low == high else high
        new.supply[own], new.supply_max[own] = low, new.supply_max[own] if fields & 1 << SUPPLY_MAX else high
        is_right &= _is_range(low, new.supply_max[own])
    rows = len(old.side_bound) if fields >> SIDE_BOUND else 0
    for row in range(rows):
        is_right &= abs(new.side_bound[row]) < LARGEST
    if not is_right:
        return False
    for own in range(arcs):
        arc = unsigned(places[own])
        old.cost[arc], old.capacity[arc], old.lower[arc] = new.cost[own], new.capacity[own], new.lower[own]
    for own in range(nodes):
        node = unsigned(places[all_arcs + own])
        old.supply[node], old.supply_max[node] = new.supply[own], new.supply_max[own]
    for row in range(rows):
        old.side_bound[row] = new.side_bound[row]
    listed[_CHANGED] |= fields
    return True


@step
def _split(buffer: Array, arcs: int, nodes: int) -> Fields:
    rest = buffer[3 * arcs :]
    return Fields(
        buffer[:arcs], buffer[arcs : 2 * arcs], buffer[2 * arcs : 3 * arcs], rest[:nodes], rest[nodes : 2 * nodes],
        rest[2 * nodes :],
    )  # fmt: skip


@step
def _listing(places: Array, marks: Array, count: int, fields: int, update: int) -> int:
    """How many are listed. _UNUSUAL if one does not exist, is forbidden or stands twice, or if they get no values."""
    if not fields:
        return 0 if count == _EVERY else _UNUSUAL
    for own in range(len(places) if count == _EVERY else 0):
        places[own] = own
    count = len(places) if count == _EVERY else count
    for own in range(count):
        place = unsigned(places[own])
        if not 0 <= places[own] < len(places) or marks[place] >= update:
            return _UNUSUAL
        marks[place] = update
    return count


@step
def _is_exact(value: float) -> bool:
    """Not if it may be an integer that has lost digits."""
    return (abs(value) < 2.0**53) | (abs(value) > 2.0**64)


@step
def _is_range(low: float, high: float) -> bool:
    return (low <= high) & (low < LARGEST) & (high > -LARGEST) & _is_exact(low) & _is_exact(high)

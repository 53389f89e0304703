"""The flow problem, validated once and then immutable."""

from __future__ import annotations

import math
from collections.abc import Hashable, Sequence
from typing import Any, Literal

import numpy as np

from netpivot.instances.arrays import Array, Owned, coarse_type, compact, constant, extremes, first, indices, numeric
from netpivot.instances.discrete import DISCRETE_FIELDS, Discrete, set_discrete_fields
from netpivot.instances.display import html_table
from netpivot.instances.errors import EntryError, InputError, require_choice, suggestion
from netpivot.instances.facts import (
    Origin,
    arc_label,
    forbidden_arcs,
    has_ranges,
    is_default,
    node_label,
    note_purity,
    origin,
    set_origin,
    stored_array,
    traits,
)
from netpivot.instances.foreign import way_to_network
from netpivot.instances.labels import aligned_to_names, aligned_together, has_series, labels_of
from netpivot.instances.limits import LARGEST, MAX_COUNT
from netpivot.instances.named import by_name, has_names, node_order, numbered_ends, numbered_sets
from netpivot.instances.side import Side, SideConstraint, SideConstraints, rows_of

Sense = Literal["min", "max"]

ARC_FIELDS = ("tail", "head", "cost", "capacity", "lower", "gain", "equal_set", "set_ratio")
NODE_FIELDS = ("supply", "supply_max")
_FIELDS = (*ARC_FIELDS, *NODE_FIELDS, *DISCRETE_FIELDS, "side", "sense", "node_names")
_AMOUNTS = ("supply", "supply_max", "capacity", "lower", "gain", "set_ratio")  # their rounding can cost feasibility


class Network(Discrete):
    """Minimize (or maximize) `cost . flow`, subject to

    - `supply <= outflow - sum(gain * inflow) <= supply_max` at each node (equality without `supply_max`);
    - `lower <= flow <= capacity` on each arc, with flow measured where it leaves the tail;
    - the same `flow / set_ratio` on all arcs that share an `equal_set` number (-1 is no set);
    - the `side` constraints: one SideConstraint, or SideConstraints;
    - whole flows where `integer`, which is True or a mask, asks for them.

    An arc that carries any flow pays its `fixed_cost`, and a node pays its `node_fixed_cost` if any of its arcs does.
    Those are added to a minimum, and taken off a maximum.

    Nodes count from 0. Every argument reads back as an attribute, and the arrays are read-only, with defaults
    filled in. A single number stands for the same value on every arc. An infinite cost forbids its arc.

    `tail` and `head` may be names, from `node_names` or with the supplies in dictionaries by name. `equal_set` may
    be labels, with None for no set. Both read back as numbers.
    """

    tail: Array
    head: Array
    cost: Array
    supply: Array
    capacity: Array
    lower: Array
    gain: Array
    equal_set: Array
    set_ratio: Array
    supply_max: Array
    side: Side | None
    sense: Sense
    node_names: Sequence[Hashable] | None

    def __init__(
        self,
        tail: Any,
        head: Any,
        cost: Any,
        supply: Any,
        capacity: Any = None,
        lower: Any = None,
        gain: Any = None,
        equal_set: Any = None,
        set_ratio: Any = None,
        supply_max: Any = None,
        side: Side | None = None,
        sense: Sense = "min",
        node_names: Any = None,
        *,
        integer: Any = None,
        fixed_cost: Any = None,
        node_fixed_cost: Any = None,
    ) -> None:
        require_choice("sense", sense, ("min", "max"))
        of_arcs = tail, head, cost, capacity, lower, gain, equal_set, set_ratio
        if has_labels := has_series((*of_arcs, supply, supply_max)):
            tail, head, cost, capacity, lower, gain, equal_set, set_ratio = aligned_together(
                dict(zip(ARC_FIELDS, of_arcs, strict=True))
            )
        if isinstance(supply, dict) or isinstance(supply_max, dict) or has_names(tail) or has_names(head):
            tail, head, supply, supply_max, node_names = _by_names(tail, head, supply, supply_max, node_names)
        if has_labels:
            supply, supply_max = _aligned_supplies(supply, supply_max, node_names)
        if equal_set is not None and has_names(equal_set):
            equal_set, labels = numbered_sets(equal_set)
            set_origin(self, Origin(set_labels=labels))
        amounts = supply, supply_max, capacity, lower, gain, set_ratio
        supply = numeric(supply, "supply", "node", bound=supply_max is not None)
        nodes = len(supply)
        tail = indices(tail, "tail", 0, nodes - 1)
        arcs = len(tail)
        if max(nodes, arcs) > MAX_COUNT:
            raise InputError(f"a network holds at most {MAX_COUNT:,} nodes and as many arcs")
        vars(self).update(
            tail=tail,
            head=indices(head, "head", 0, nodes - 1, arcs),
            cost=numeric(cost, "cost", "arc", arcs),
            capacity=constant(math.inf, arcs) if capacity is None else numeric(capacity, "capacity", "arc", arcs, True),
            lower=constant(0, arcs) if lower is None else numeric(lower, "lower", "arc", arcs, bound=True),
            gain=constant(1.0, arcs) if gain is None else numeric(gain, "gain", "arc", arcs),
            equal_set=constant(-1, arcs, np.int32)
            if equal_set is None
            else indices(equal_set, "equal_set", -1, 2**31 - 1, arcs),
            set_ratio=constant(1.0, arcs) if set_ratio is None else numeric(set_ratio, "set_ratio", "arc", arcs),
            supply=supply,
            supply_max=supply if supply_max is None else numeric(supply_max, "supply_max", "node", nodes, bound=True),
            side=side,
            sense=sense,
            node_names=None if node_names is None else _distinct_names(node_names, nodes),
        )
        coarse = vars(self)["_coarse_types"] = {}
        for name, given in zip(_AMOUNTS, amounts, strict=True):
            if given is not None and getattr(self, name).dtype.kind == "f" and (dtype := coarse_type(given)):
                coarse[name] = dtype
        if gain is None and equal_set is None:
            note_purity(self)
        self._check_costs_and_bounds(has_lower=lower is not None)
        if gain is not None or set_ratio is not None:
            self._check_factors()
        if side is not None:
            self._check_side()
        if supply_max is not None or supply.dtype.kind == "f":
            self._check_nodes()
        if not (integer is fixed_cost is node_fixed_cost is None):
            set_discrete_fields(self, integer, fixed_cost, node_fixed_cost, _first_labels(of_arcs))

    @property
    def num_nodes(self) -> int:
        return len(self.supply)

    @property
    def num_arcs(self) -> int:
        return len(self.tail)

    def replace(self, **changes: Any) -> Network:
        """A copy with some of the constructor's arguments changed. The other arrays are shared.

        A new `supply` alone moves the lower end of each range. A node that had no range still has none.
        """
        for name in changes.keys() - set(_FIELDS):
            raise InputError(f"a network has no field {name!r}; {suggestion(name, _FIELDS)}")
        if "supply" in changes and "supply_max" not in changes and has_ranges(self):
            changes["supply_max"] = self._tops_for(changes["supply"], changes.get("node_names", self.node_names))
        network = Network(**(self._arguments() | changes))
        if not changes.keys() & {"tail", "head"}:
            labels = origin(network if "equal_set" in changes else self).set_labels
            set_origin(network, origin(self)._replace(set_labels=labels))
        return network

    def _tops_for(self, supply: Any, node_names: Any) -> Any:
        """The `supply_max` that goes with this new supply."""
        if isinstance(supply, dict):
            place = {name: node for node, name in enumerate(self.node_names or ())}
            supply = by_name(supply, "supply", place, [0] * self.num_nodes)
        low = numeric(aligned_to_names(supply, node_names, "supply"), "supply", "node", bound=True)
        if len(low) != self.num_nodes:
            raise InputError(f"supply has {len(low):,} entries, but there are {self.num_nodes:,} nodes with ranges")
        follows = (self.supply == self.supply_max) & (low > -math.inf)
        tops = stored_array(self, "supply_max")
        if low.dtype.kind == tops.dtype.kind == "f":
            return np.where(follows, low.astype(coarse_type(supply) or float), tops)
        return [new if own else old for own, new, old in zip(follows, low.tolist(), tops.tolist(), strict=True)]

    def _arguments(self) -> dict[str, Any]:
        """Constructor arguments that rebuild this network. Defaults stay defaults, to follow a change of size."""
        arguments = {name: getattr(self, name) for name in _FIELDS}
        for name in (*ARC_FIELDS, *NODE_FIELDS, *DISCRETE_FIELDS):
            arguments[name] = None if is_default(self, name) else Owned(stored_array(self, name))
        arguments["node_names"] = Owned(self.node_names)
        return arguments

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickle, (self._arguments(), *origin(self))

    def _require(self, name: str, holds: Array, rule: str) -> None:
        if (arc := first(~holds)) is not None:
            value = getattr(self, name)[arc]
            raise EntryError(f"{arc_label(self, arc)}: {name} is {value}, but must be {rule}", "arc", arc)

    def _check_costs_and_bounds(self, has_lower: bool) -> None:
        if self.cost.dtype.kind == "f" and not all(abs(extreme) < LARGEST for extreme in extremes(self.cost)):
            usable = np.abs(self.cost) < LARGEST
            usable[forbidden_arcs(self)] = True
            self._require("cost", usable, "below 1e100 in size, or inf to forbid an arc that may be empty")
        if not has_lower and extremes(self.capacity)[0] >= 0:
            return
        capacity, lower = compact(self.capacity), compact(self.lower)
        self._require("lower", lower < LARGEST, "a number below 1e100, or -inf")
        self._require("capacity", capacity > -LARGEST, "a number above -1e100, or inf")
        if (arc := first(capacity < lower)) is not None:
            cause = f"capacity {self.capacity[arc]} is below the lower bound {self.lower[arc]}"
            raise EntryError(f"{arc_label(self, arc)}: {cause}", "arc", arc)

    def _check_factors(self) -> None:
        gain, ratio = np.abs(compact(self.gain)), compact(self.set_ratio)
        is_usable = (gain == 0) | ((gain > 1 / LARGEST) & (gain < LARGEST))
        self._require("gain", is_usable, "0, or between 1e-100 and 1e100 in size")
        self._require("set_ratio", (ratio > 1 / LARGEST) & (ratio < LARGEST), "between 1e-100 and 1e100")

    def _check_side(self) -> None:
        if not isinstance(self.side, SideConstraint | SideConstraints):
            raise InputError(f"side must be a SideConstraint or SideConstraints, not {type(self.side).__name__}")
        if isinstance(self.side, SideConstraint) and (weights := len(self.side.weights)) != self.num_arcs:
            raise InputError(f"the side constraint has {weights:,} weights, but there are {self.num_arcs:,} arcs")
        if isinstance(self.side, SideConstraints) and (columns := rows_of(self.side).arcs) != self.num_arcs:
            raise InputError(
                f"the side constraints' matrix has {columns:,} columns, but there are {self.num_arcs:,} arcs"
            )

    def _check_nodes(self) -> None:
        low, high = self.supply, self.supply_max
        if (node := first(~((low <= high) & (low < LARGEST) & (high > -LARGEST)))) is None:
            return
        if high is low:
            cause = f"supply is {low[node]}, but must be finite and below 1e100 in size"
        else:
            cause = f"supply {low[node]} and supply_max {high[node]} do not form a range"
        raise EntryError(f"node {node_label(self, node)}: {cause}", "node", node)

    def __repr__(self) -> str:
        return f"Network({', '.join(traits(self))})"

    def _repr_html_(self) -> str:
        shown = [name for name in (*ARC_FIELDS[2:], *DISCRETE_FIELDS[:2]) if not is_default(self, name)]
        rows = [
            [node_label(self, self.tail[arc]), node_label(self, self.head[arc])]
            + [getattr(self, name)[arc] for name in shown]
            for arc in range(min(self.num_arcs, 10))
        ]
        return html_table(repr(self), ["from", "to", *shown], rows, self.num_arcs)


def require_network(network: object) -> None:
    if not isinstance(network, Network):
        if hasattr(network, "num_commodities"):
            raise InputError("this takes a Network of one commodity, and not a MultiCommodity")
        raise InputError(f"expected a Network, not {type(network).__name__}; {way_to_network(network)}")


def _first_labels(arguments: Sequence[Any]) -> Any:
    return next((labels for labels in map(labels_of, arguments) if labels is not None), None)


def _aligned_supplies(supply: Any, supply_max: Any, node_names: Any) -> list[Any]:
    names = node_names.array if isinstance(node_names, Owned) else node_names
    given = {"supply": supply, "supply_max": supply_max}
    if names is None:
        given = dict(zip(given, aligned_together(given), strict=True))
    return [aligned_to_names(values, names, name) for name, values in given.items()]


def _by_names(tail: Any, head: Any, supply: Any, supply_max: Any, node_names: Any) -> tuple[Any, ...]:
    """The same arguments, by number. If any end is not a number, or no nodes are listed, all ends are names."""
    names = node_names.array if isinstance(node_names, Owned) else node_names
    are_names = names is None or has_names(tail) or has_names(head)
    if names is None and isinstance(tail, Owned):  # in `replace`
        raise InputError("supplies by name need a network with node_names")
    names = node_order(tail, head, supply, supply_max) if names is None else names
    names = _distinct_names(names, len(names) if hasattr(names, "__len__") else 0)
    place = {name: node for node, name in enumerate(names or ())}
    if are_names:
        tail, head = (
            own if isinstance(own, Owned) else numbered_ends(own, role, place)
            for own, role in ((tail, "tail"), (head, "head"))
        )
    supply = by_name(supply, "supply", place, [0] * len(place))
    lows = supply.array if isinstance(supply, Owned) else aligned_to_names(supply, names, "supply")
    return tail, head, supply, by_name(supply_max, "supply_max", place, lows), Owned(names)


def _unpickle(arguments: dict[str, Any], *source: Any) -> Network:
    network = Network(**arguments)
    set_origin(network, Origin(*source))
    return network


def _distinct_names(names: Any, nodes: int) -> Sequence[Hashable] | None:
    if isinstance(names, Owned):
        if names.array is None or len(names.array) == nodes:
            return names.array
        names = names.array
    if names is None or (isinstance(names, range) and len(names) == nodes):
        return names
    try:
        listed = tuple(names.tolist() if isinstance(names, np.ndarray) else names)
        distinct = len(set(listed))
    except TypeError:
        raise InputError("node_names must be a list of names that can be dictionary keys") from None
    if len(listed) != nodes:
        raise InputError(f"node_names has {len(listed):,} entries, but there are {nodes:,} nodes")
    if distinct < nodes:
        last = {name: node for node, name in enumerate(listed)}
        node = next(node for node, name in enumerate(listed) if last[name] != node)
        raise InputError(f"nodes {node} and {last[listed[node]]} are both named {listed[node]!r}")
    return listed

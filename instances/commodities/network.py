"""The problem of several commodities that share a network, validated once and then immutable."""

from __future__ import annotations

import math
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from netpivot.instances.arrays import Array, Owned, first, frozen, numeric
from netpivot.instances.commodities.supplies import Place, Supplies, read_supplies
from netpivot.instances.discrete import DISCRETE_FIELDS, Discrete, set_discrete_fields
from netpivot.instances.errors import EntryError, InputError, suggestion
from netpivot.instances.facts import Origin, arc_label, discrete_traits, is_default, node_label, origin, set_origin
from netpivot.instances.foreign import real_array
from netpivot.instances.labels import aligned, aligned_to_names, labels_of, only_counts
from netpivot.instances.limits import LARGEST
from netpivot.instances.named import by_name
from netpivot.instances.network import Network, Sense
from netpivot.instances.side import Side, SideConstraint, SideConstraints, rows_of

_OF_LANES = ("tail", "head", "capacity", "lower", "gain", "sense", "node_names")
_OF_COMMODITIES = ("cost", "supply", "supply_max", "weight", "node_capacity", "transit", "side", "commodity_names")
_FIELDS = (*_OF_LANES, *_OF_COMMODITIES, *DISCRETE_FIELDS)


class MultiCommodity(Discrete):
    """Each commodity has its own supplies and flows, which are never negative, and all share the capacities.

    cost: by arc, or a row for each commodity. An infinite cost closes the arc to that commodity.
    supply, supply_max: a row for each commodity and a column for each node, dense or sparse. They read back dense.
    capacity, lower: by arc. They bound its load, which is the sum of its flows times their commodities' `weight`.
    gain: by arc, for every commodity.
    node_capacity: by node. It bounds the load that a node sends if it has any supply, and otherwise what it receives.
    transit: by node. Where it is False, a commodity may leave only if it has supply there, and enter only with demand.
    side: constraints on the total flows by arc, or with a column for each commodity and arc, commodity by commodity.
    integer: True, or a mask of the arcs on which each commodity's flow is whole.
    fixed_cost, node_fixed_cost: paid once for an arc or a node, if any commodity uses it.
    """

    tail: Array
    head: Array
    cost: Array
    capacity: Array
    lower: Array
    gain: Array
    weight: Array
    node_capacity: Array
    transit: Array
    side: Side | None
    sense: Sense
    node_names: Sequence[Hashable] | None
    commodity_names: Sequence[Hashable] | None
    _supplies: Supplies
    _lanes: Network

    def __init__(
        self,
        tail: Any,
        head: Any,
        cost: Any,
        supply: Any,
        capacity: Any = None,
        *,
        weight: Any = None,
        supply_max: Any = None,
        lower: Any = None,
        gain: Any = None,
        node_capacity: Any = None,
        transit: Any = None,
        side: Side | None = None,
        sense: Sense = "min",
        node_names: Any = None,
        commodity_names: Any = None,
        integer: Any = None,
        fixed_cost: Any = None,
        node_fixed_cost: Any = None,
    ) -> None:
        commodity_names, node_names = _or_labels(commodity_names, supply, 0), _or_labels(node_names, supply, 1)
        tables = (_in_order(own, commodity_names, node_names) for own in (supply, supply_max))
        count, nodes = (supplies := read_supplies(*tables)).shape
        labels = labels_of(tail)
        cost = aligned(cost, labels, "cost", "tail", axis=getattr(cost, "ndim", 1) - 1)
        capacity, lower, gain = (aligned(own, labels, "an argument", "tail") for own in (capacity, lower, gain))
        lanes = Network(tail, head, 0, np.zeros(nodes, int), capacity, lower, gain, sense=sense, node_names=node_names)
        vars(self).update({name: getattr(lanes, name) for name in _OF_LANES}, _lanes=lanes, _supplies=supplies)
        vars(self).update(commodity_names=_distinct(commodity_names, count), side=side)
        vars(self).update(
            cost=self._costs(cost),
            weight=numeric(self._by_commodity(1 if weight is None else weight), "weight", "commodity", count),
            node_capacity=self._by_node(node_capacity, "node_capacity", math.inf),
            transit=frozen(self._by_node(transit, "transit", 1) != 0),
        )
        self._check_arcs()
        self._check_amounts()
        self._check_side()
        set_discrete_fields(self, integer, fixed_cost, node_fixed_cost, labels)

    @property
    def num_commodities(self) -> int:
        return self._supplies.shape[0]

    @property
    def num_nodes(self) -> int:
        return self._supplies.shape[1]

    @property
    def num_arcs(self) -> int:
        return len(self.tail)

    @property
    def supply(self) -> Array:
        return frozen(self._supplies.dense(self._supplies.low))

    @property
    def supply_max(self) -> Array:
        return frozen(self._supplies.dense(self._supplies.high))

    def replace(self, **changes: Any) -> MultiCommodity:
        """A copy with some of the constructor's arguments changed.

        A new `supply` alone moves the lower end of each range. Where there was no range, there still is none.
        """
        for name in changes.keys() - set(_FIELDS):
            raise InputError(f"a MultiCommodity has no field {name!r}; {suggestion(name, _FIELDS)}")
        names = [changes.get(name, getattr(self, name)) for name in ("commodity_names", "node_names")]
        if "supply" in changes and "supply_max" not in changes and not isinstance(changes["supply"], Supplies):
            changes["supply"] = self._supplies.with_low(read_supplies(_in_order(changes["supply"], *names), None))
        network = MultiCommodity(**(self._arguments() | changes))
        if not changes.keys() & {"tail", "head"}:
            set_origin(network, origin(self))
        return network

    def _arguments(self) -> dict[str, Any]:
        arguments = {name: getattr(self, name) for name in _FIELDS if not name.startswith("supply")}
        arguments |= {name: None for name in ("capacity", "lower", "gain") if is_default(self._lanes, name)}
        arguments |= {name: None for name in DISCRETE_FIELDS if is_default(self, name)}
        return arguments | {"supply": self._supplies}

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickle, (self._arguments(), *origin(self))

    def _by_commodity(self, values: Any) -> Any:
        place = {name: index for index, name in enumerate(self.commodity_names or range(self.num_commodities))}
        if isinstance(values, dict):
            for name in values.keys() - place.keys():
                raise InputError(f"weight names {name!r}, which is not a commodity")
            return [values.get(name, 1) for name in place]
        return aligned_to_names(values, self.commodity_names, "weight", "the commodities")

    def _by_node(self, values: Any, name: str, default: float) -> Array:
        if isinstance(values, dict):
            place = {label: node for node, label in enumerate(self.node_names or range(self.num_nodes))}
            values = by_name(values, name, place, [default] * self.num_nodes)
        values = aligned_to_names(default if values is None else values, self.node_names, name)
        return numeric(values, name, "node", self.num_nodes, bound=True)

    def _costs(self, cost: Any) -> Array:
        if getattr(cost, "ndim", 0) == 2 and self.commodity_names is not None:
            cost = aligned(cost, self.commodity_names, "cost", "the commodities")
        if hasattr(cost, "tocoo"):
            raise InputError("cost must be dense, since a missing entry could mean a free arc or a closed one")
        if (values := real_array(cost, "cost")).ndim < 2:
            return numeric(values, "cost", "arc", self.num_arcs)
        if values.shape != (shape := (self.num_commodities, self.num_arcs)):
            raise InputError(
                f"cost has the shape {values.shape}, but there are {shape[0]} commodities and {shape[1]} arcs"
            )
        return frozen(values.astype(np.int64 if values.dtype.kind == "i" else float))

    def _check_arcs(self) -> None:
        cost = np.atleast_2d(self.cost)
        closes = (cost >= LARGEST) | ((cost <= -LARGEST) & (self.sense == "max"))
        if (place := first(~(closes | (np.abs(cost) < LARGEST)).ravel())) is not None:
            row, arc = divmod(place, self.num_arcs)
            whose = f" of {commodity_label(self, row)}" * (self.cost.ndim == 2)
            cause = f"the cost{whose} is {cost[row, arc]}, but must be below 1e100 in size, or inf to close the arc"
            raise EntryError(f"{arc_label(self, arc)}: {cause}", "arc", arc)
        for name in ("lower", "gain"):
            if (wrong := first((values := getattr(self, name)) < 0)) is not None:
                cause = f"{name} is {values[wrong]}, but must be 0 or more with several commodities"
                raise EntryError(f"{arc_label(self, wrong)}: {cause}", "arc", wrong)

    def _check_amounts(self) -> None:
        if (
            index := first(~((self.weight == 0) | ((self.weight > 1 / LARGEST) & (self.weight < LARGEST))))
        ) is not None:
            cause = f"weight is {self.weight[index]}, but must be 0, or between 1e-100 and 1e100"
            raise EntryError(f"commodity {commodity_label(self, index)}: {cause}", "commodity", index)
        if (node := first(~(self.node_capacity >= 0))) is not None:
            cause = f"node_capacity is {self.node_capacity[node]}, but must be 0 or more"
            raise EntryError(f"node {node_label(self, node)}: {cause}", "node", node)
        commodity, nodes, low, high, _ = self._supplies
        if (index := first(~((low <= high) & (low < LARGEST) & (high > -LARGEST)))) is not None:
            cause = f"supply {low[index]} and supply_max {high[index]} do not form a range"
            if high is low:
                cause = f"supply is {low[index]}, but must be finite and below 1e100 in size"
            raise InputError(f"{place_label(self, commodity[index], nodes[index])}: {cause}")

    def _check_side(self) -> None:
        if self.side is None:
            return
        if not isinstance(self.side, SideConstraint | SideConstraints):
            raise InputError(f"side must be a SideConstraint or SideConstraints, not {type(self.side).__name__}")
        if (columns := rows_of(self.side).arcs) not in (arcs := self.num_arcs, arcs * self.num_commodities):
            needed = f"{arcs:,}, one for each arc, or {arcs * self.num_commodities:,} for each commodity's flows"
            raise InputError(f"side has {columns:,} weights in a constraint, but needs {needed}")

    def __repr__(self) -> str:
        return f"MultiCommodity({', '.join(commodity_traits(self))})"


def supplies_of(network: MultiCommodity) -> Supplies:
    return network._supplies


def lanes_of(network: MultiCommodity) -> Network:
    """Its arcs with their bounds and gains, and its nodes with their names. It has no costs and no supplies."""
    return network._lanes


def commodity_label(network: MultiCommodity, commodity: Any) -> Hashable:
    return int(commodity) if network.commodity_names is None else network.commodity_names[commodity]


def place_label(network: MultiCommodity, commodity: Any, node: Any) -> Place:
    return Place(commodity_label(network, commodity), node_label(network, node))


def costs_to_minimize(network: MultiCommodity) -> Array:
    """As floats, in one row or in a row for each commodity. A closed arc costs plus infinity."""
    cost = np.atleast_2d(network.cost) * (1.0 if network.sense == "min" else -1.0)
    return np.where((np.abs(cost) >= LARGEST) | (np.abs(cost) == 2.0**63), np.inf, cost + 0.0)


def commodity_traits(network: MultiCommodity) -> list[str]:
    """Its size, its features and its sense, in words."""
    count = network.num_commodities
    sides = 0 if network.side is None else len(rows_of(network.side).low)
    words = [f"{network.num_nodes:,} nodes", f"{network.num_arcs:,} arcs"]
    words.append(f"{count:,} commodit{'y' if count == 1 else 'ies'}")
    words += ["gains"] * (not is_default(network._lanes, "gain")) + ["supply ranges"] * network._supplies.has_ranges
    words += ["node capacities"] * bool(np.isfinite(network.node_capacity).any()) + discrete_traits(network)
    return [*words, *[f"{sides:,} side constraint{'s' * (sides > 1)}"] * bool(sides), f"{network.sense}imize"]


def _or_labels(names: Any, supply: Any, axis: int) -> Any:
    """A frame of supplies names the commodities and the nodes."""
    labels = labels_of(supply, axis) if names is None and getattr(supply, "ndim", 0) == 2 else None
    return names if labels is None or only_counts(labels) else labels.tolist()


def _in_order(table: Any, commodity_names: Any, node_names: Any) -> Any:
    for axis, (names, owner) in enumerate(((commodity_names, "the commodities"), (node_names, "the nodes"))):
        if names is not None and not isinstance(names, Owned):
            table = aligned(table, names, "supply", owner, axis)
    return table


def _distinct(names: Any, count: int) -> Sequence[Hashable] | None:
    if names is None:
        return None
    try:
        listed = tuple(names.tolist() if hasattr(names, "tolist") else names)
        last = {name: index for index, name in enumerate(listed)}
    except TypeError:
        raise InputError("commodity_names must be a list of names that can be dictionary keys") from None
    if len(listed) != count:
        raise InputError(f"commodity_names has {len(listed):,} entries, but supply has {count:,} rows")
    for index, name in enumerate(listed):
        if last[name] != index:
            raise InputError(f"commodities {index} and {last[name]} are both named {name!r}")
    return listed


def _unpickle(arguments: dict[str, Any], *source: Any) -> MultiCommodity:
    network = MultiCommodity(**arguments)
    set_origin(network, Origin(*source))
    return network

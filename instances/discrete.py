"""Whole flows and fixed costs, as fields of a network of one commodity or of several."""

from __future__ import annotations

from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from netpivot.instances.arrays import Array, compact, constant, first, frozen, numeric
from netpivot.instances.errors import EntryError, InputError, notice
from netpivot.instances.facts import arc_label, is_default, node_label, remembered
from netpivot.instances.labels import aligned, aligned_to_names
from netpivot.instances.limits import LARGEST
from netpivot.instances.named import by_name
from netpivot.instances.side import Immutable

DISCRETE_FIELDS = ("integer", "fixed_cost", "node_fixed_cost")


class Discrete(Immutable):
    """The defaults are only made when they are read, so that a continuous network pays nothing for them."""

    _is_discrete = False
    tail: Array

    @cached_property
    def integer(self) -> Array:
        return constant(False, len(self.tail), np.bool_)

    @cached_property
    def fixed_cost(self) -> Array:
        return constant(0, len(self.tail))

    @cached_property
    def node_fixed_cost(self: Any) -> Array:
        return constant(0, self.num_nodes)


AnyNetwork = TypeVar("AnyNetwork", bound=Discrete)


def is_discrete(network: Discrete) -> bool:
    """Whether it has whole flows or fixed costs."""
    return network._is_discrete


def continuous(network: AnyNetwork) -> AnyNetwork:
    """The same network without whole flows and fixed costs."""
    return _without_discrete_fields(network) if is_discrete(network) else network


@remembered
def _without_discrete_fields(network: Any) -> Any:
    return network.replace(**dict.fromkeys(DISCRETE_FIELDS))


def linear_relaxation(network: Any) -> Any:
    """Each unit of an arc's capacity pays its share of the fixed cost."""
    if not is_discrete(network):
        return network
    if (node := first(network.node_fixed_cost > 0)) is not None:
        raise InputError(f"node {node_label(network, node)}: a node's fixed cost has no relaxation; leave out --relax")
    if (arc := first((network.fixed_cost > 0) & np.isinf(network.capacity))) is not None:
        raise InputError(
            f"{arc_label(network, arc)}: without a capacity, its fixed cost cannot be spread over the flow"
        )
    notice(
        "this is the linear relaxation: flows may be fractions, and any fixed cost is spread over its arc's capacity"
    )
    if is_default(network, "fixed_cost"):
        return continuous(network)
    share = np.divide(network.fixed_cost, network.capacity, out=np.zeros(network.num_arcs), where=network.capacity > 0)
    share = share * network.weight[:, None] if hasattr(network, "weight") else share
    return continuous(network).replace(cost=network.cost + (share if network.sense == "min" else -share))


def require_continuous(network: Discrete, what: str) -> None:
    if is_discrete(network):
        raise InputError(f"{what} needs continuous flows without fixed costs, and this network has {_listed(network)}")


def _listed(network: Any) -> str:
    return " and ".join(name for name in DISCRETE_FIELDS if not is_default(network, name))


def set_discrete_fields(network: Any, integer: Any, fixed_cost: Any, node_fixed_cost: Any, arc_labels: Any) -> None:
    """Only for a network that is being built, and has all its other fields. The labels are those of a Series."""
    fields, arcs = vars(network), network.num_arcs
    if integer is not None:
        fields["integer"] = _mask(network, aligned(integer, arc_labels, "integer", "tail"))
    if fixed_cost is not None:
        fields["fixed_cost"] = numeric(aligned(fixed_cost, arc_labels, "fixed_cost", "tail"), "fixed_cost", "arc", arcs)
    if node_fixed_cost is not None:
        fields["node_fixed_cost"] = _by_node(network, node_fixed_cost)
    _check_fixed_costs(network)
    fields["_is_discrete"] = bool(_listed(network))


def _mask(network: Any, given: Any) -> Array:
    values = numeric(given, "integer", "arc", network.num_arcs)
    if (arc := first(compact((values != 0) & (values != 1)))) is not None:
        cause = f"integer is {values[arc]}, but must be True or False; give a mask, and not the numbers of arcs"
        raise EntryError(f"{arc_label(network, arc)}: {cause}", "arc", arc)
    return frozen(values != 0)


def _by_node(network: Any, values: Any) -> Array:
    if isinstance(values, dict):
        place = {name: node for node, name in enumerate(network.node_names or range(network.num_nodes))}
        values = by_name(values, "node_fixed_cost", place, [0] * network.num_nodes)
    values = aligned_to_names(values, network.node_names, "node_fixed_cost")
    return numeric(values, "node_fixed_cost", "node", network.num_nodes)


def _check_fixed_costs(network: Any) -> None:
    rule = "must be from 0 to 1e100" + ", since it is taken off a maximum" * (network.sense == "max")
    of_arcs, of_nodes = network.fixed_cost, network.node_fixed_cost
    if (arc := first(~((of_arcs >= 0) & (of_arcs < LARGEST)))) is not None:
        raise EntryError(f"{arc_label(network, arc)}: fixed_cost is {of_arcs[arc]}, but {rule}", "arc", arc)
    if (node := first(~((of_nodes >= 0) & (of_nodes < LARGEST)))) is not None:
        cause = f"the fixed cost is {of_nodes[node]}, but {rule}"
        raise EntryError(f"node {node_label(network, node)}: {cause}", "node", node)
    is_charged = (of_arcs > 0) | (of_nodes[network.tail] > 0) | (of_nodes[network.head] > 0)
    if (arc := first(is_charged & (network.lower < 0))) is not None:
        whose = "a fixed cost" if of_arcs[arc] else "the fixed cost of its node"
        cause = f"lower is {network.lower[arc]}, but {whose} needs a flow that cannot be negative"
        raise EntryError(f"{arc_label(network, arc)}: {cause}; give each way an arc of its own", "arc", arc)


def open_nodes(network: Any, flow: Array) -> Array:
    """By node: whether any of its arcs carries flow."""
    is_open = np.zeros(network.num_nodes, np.bool_)
    is_open[network.tail[flow != 0]] = is_open[network.head[flow != 0]] = True
    return is_open


def fixed_costs_paid(network: Any, flow: Array) -> int | float:
    """For these total flows by arc. Whole costs add up exactly."""
    return sum(network.fixed_cost[flow != 0].tolist()) + sum(
        network.node_fixed_cost[open_nodes(network, flow)].tolist()
    )

"""A network with whole flows and fixed costs as a mixed-integer program: a continuous network, a mask and switches."""

from typing import Any, NamedTuple

import numpy as np

from netpivot.instances.arrays import Array
from netpivot.instances.commodities.expansion import Expansion
from netpivot.instances.commodities.network import MultiCommodity
from netpivot.instances.discrete import continuous
from netpivot.instances.facts import arc_label, closed, node_label
from netpivot.instances.network import Network


class Switches(NamedTuple):
    """A switch is a fixed cost, which is paid if any of its groups of arcs has a load.

    A group's load is the sum of its flows times their weights. An arc's switch has one group. A node's has one for
    what enters and one for what leaves, so that each can be matched with a capacity.
    """

    cost: Array  # by switch, like `place`
    place: Array  # its arc in the user's network, or its node plus the number of arcs
    owner: Array  # by group: its switch
    group: Array  # by member, like the rest
    arc: Array
    weight: Array  # positive

    def loads(self, flow: Array) -> Array:
        return np.bincount(self.group, self.weight * flow[self.arc], len(self.owner)).astype(float)

    def are_on(self, flow: Array) -> Array:
        return np.bincount(self.owner, self.loads(flow) > 0, len(self.cost)) > 0


class MixedNetwork(NamedTuple):
    network: Network  # continuous, with its forbidden arcs closed. For several commodities, it is their copies
    integer: Array  # by its arcs
    switches: Switches
    source: Any  # the user's network
    source_arc: Array

    def without_costs(self) -> "MixedNetwork":
        """Switches then restrict nothing."""
        none = Switches._make(own[:0] for own in self.switches)
        return self._replace(network=self.network.replace(cost=0), switches=none)

    def switch_label(self, switch: int) -> str:
        place, arcs = int(self.switches.place[switch]), self.source.num_arcs
        return arc_label(self.source, place) if place < arcs else f"node {node_label(self.source, place - arcs)}"


def mixed_network(source: Network | MultiCommodity, copies: Expansion | None = None) -> MixedNetwork:
    """`copies` are those of a MultiCommodity."""
    if isinstance(source, Network):
        network = closed(continuous(source))
        arc = np.arange(source.num_arcs)
        weight = np.ones(source.num_arcs)
    else:
        assert copies is not None
        network, arc, weight = closed(copies.network), copies.arc, source.weight[copies.commodity] * 1.0
    return MixedNetwork(network, source.integer[arc], _switches(source, arc, weight), source, arc)


def _switches(source: Network | MultiCommodity, arc: Array, weight: Array) -> Switches:
    cost, arcs = np.append(source.fixed_cost, source.node_fixed_cost), source.num_arcs
    place = np.concatenate([arc, arcs + source.tail[arc], arcs + source.head[arc]])
    weight = np.concatenate([weight, weight, weight * np.abs(source.gain[arc])])
    paid = np.flatnonzero(cost[place])
    (role, member), weight = np.divmod(paid, max(len(arc), 1)), weight[paid]
    kinds = 6  # three roles, and for each the members that weigh nothing, which no capacity limits
    keys, group = np.unique(kinds * place[paid] + 2 * role + (weight == 0), return_inverse=True)
    places, owner = np.unique(keys // kinds, return_inverse=True)
    return Switches(cost[places], places, owner, group, member, np.where(weight > 0, weight, 1.0))

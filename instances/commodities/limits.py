"""All that ties the commodities together, as rows: lanes' bounds, side constraints and nodes' capacities."""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np

from netpivot.instances.arrays import Array
from netpivot.instances.commodities.network import MultiCommodity, supplies_of
from netpivot.instances.facts import node_label, remembered
from netpivot.instances.limits import LARGEST
from netpivot.instances.node_rows import node_rows
from netpivot.instances.side import Entries, Rows, names_of, rows_of

EVERY = -1  # in place of a commodity


@dataclass(frozen=True)
class Limits:
    """The rows are the capacities of the arcs `capped`, the lower bounds of `floored`, and then the constraints.

    The constraints are the side constraints and then the nodes' capacities. A row that `is_of_load` counts each flow
    times its commodity's weight. An entry counts the flow of one `commodity`, or of EVERY one.
    """

    rows: Rows
    commodity: Array
    is_of_load: Array
    capped: Array
    floored: Array
    constraint_names: tuple[Hashable, ...]

    @property
    def lanes(self) -> int:
        """How many rows come before the constraints."""
        return len(self.capped) + len(self.floored)

    def use(self, flows: Entries, weight: Array, arcs: int) -> Array:
        """By row. `flows` are in order, by commodity and then by arc."""
        rows, amount = self.rows, flows.value.astype(float)
        total, load = (np.bincount(flows.column, own, arcs) for own in (amount, amount * weight[flows.row]))
        counted = np.where(self.is_of_load[rows.row], load[rows.arc], total[rows.arc])
        if len(own := np.flatnonzero(self.commodity != EVERY)):
            places = np.append(flows.row * arcs + flows.column, -1)
            wanted = self.commodity[own] * arcs + rows.arc[own]
            found = np.searchsorted(places[:-1], wanted)
            counted[own] = np.where(places[found] == wanted, np.append(amount, 0)[found], 0)
        return rows.totals(rows.weight * counted)

    def charges(self, prices: Array) -> tuple[Array, Array]:
        """By arc: what a unit of load pays at these prices, and what a unit of any flow pays besides."""
        return self.rows.charges(prices * self.is_of_load), self.rows.charges(prices * ~self.is_of_load)

    def prices(self, arc_price: Array, side_dual: Array, sign: int) -> Array:
        """By row. Its sign says which bound an arc's price is for. `sign` is -1 for a maximum."""
        own = sign * arc_price
        return np.concatenate(
            [sign * np.minimum(own[self.capped], 0), sign * np.maximum(own[self.floored], 0), side_dual]
        )

    def arc_prices(self, prices: Array) -> Array:
        return np.bincount(np.append(self.capped, self.floored), prices[: self.lanes], self.rows.arcs) + 0.0


@remembered
def limits_of(network: MultiCommodity) -> Limits:
    arcs = network.num_arcs
    capped, floored = np.flatnonzero(network.capacity < LARGEST), np.flatnonzero(network.lower > 0)
    parts = [
        _bounds(capped, -np.inf, network.capacity[capped], arcs),
        _bounds(floored, network.lower[floored], np.inf, arcs),
        _bounds(capped[:0], 0, 0, arcs) if network.side is None else rows_of(network.side),
    ]
    of_nodes, names = _node_rows(network)
    counts = [len(part.low) for part in (*parts, of_nodes)]
    shifted = [part._replace(row=part.row + sum(counts[:index])) for index, part in enumerate((*parts, of_nodes))]
    row, column, weight, low, high = (np.concatenate([part[field] for part in shifted]) for field in range(5))
    is_of_load = np.repeat([True, True, False, True], counts)
    commodity = np.where(is_of_load[row] | (parts[2].arcs == arcs), EVERY, column // max(arcs, 1))
    sides = () if network.side is None else names_of(network.side)
    rows = Rows(row, column % max(arcs, 1), weight, low, high, arcs)
    return Limits(rows, commodity, is_of_load, capped, floored, (*sides, *names))


def _bounds(own: Array, low: Array | float, high: Array | float, arcs: int) -> Rows:
    return Rows(np.arange(len(own)), own, np.ones(len(own)), np.zeros(len(own)) + low, np.zeros(len(own)) + high, arcs)


def _node_rows(network: MultiCommodity) -> tuple[Rows, list[str]]:
    """As for one commodity, a node with both supply and demand has a row for each way."""
    supplies, nodes, limit = supplies_of(network), network.num_nodes, network.node_capacity
    has_supply, has_demand = (
        np.bincount(supplies.node, own, nodes) > 0 for own in (supplies.high > 0, supplies.low < 0)
    )
    sends, receives = (limit < LARGEST) & has_supply, (limit < LARGEST) & (~has_supply | has_demand)
    return node_rows(network, limit, sends, receives)


def limit_label(network: MultiCommodity, row: int) -> str:
    limits = limits_of(network)
    if row >= limits.lanes:
        return f"constraint {limits.constraint_names[row - limits.lanes]}"
    is_capacity = row < len(limits.capped)
    arc = limits.capped[row] if is_capacity else limits.floored[row - len(limits.capped)]
    ends = f"{node_label(network, network.tail[arc])} -> {node_label(network, network.head[arc])}"
    return f"the {'capacity' if is_capacity else 'lower bound'} of {ends}"

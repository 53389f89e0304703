"""What a solve of several commodities returns."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import pairwise
from typing import Any

import numpy as np

from netpivot.engine.paths import FlowPath, Flows, decompose
from netpivot.engine.solution import WITH_PLAN, Solution, answer, constraint_table, node_names
from netpivot.instances.arrays import Array
from netpivot.instances.carried import with_carried
from netpivot.instances.commodities.limits import EVERY, limits_of
from netpivot.instances.commodities.network import MultiCommodity, commodity_label, costs_to_minimize, supplies_of
from netpivot.instances.errors import optional_module
from netpivot.instances.facts import origin
from netpivot.instances.side import Entries, entries_of, summed

MOST_COLUMNS = 20  # commodities that each get a column in the table of arcs


@dataclass(frozen=True, eq=False, repr=False)
class CommoditySolution(Solution):  # type: ignore[misc]
    """The outcome of `solve` for a MultiCommodity.

    `flow` is the total by arc, and `commodity_flow` a SciPy sparse array with a row for each commodity. `potential`,
    `reduced_cost` and `shortfall` have such rows too. `arc_price` is what one more unit of an arc's capacity, or of its
    lower bound, could at best do to the objective. `side_dual` is the same for each row of `side_table`.
    """

    commodity_flow: Any = answer()
    arc_price: Array = answer()

    @property
    def _problem(self) -> MultiCommodity:
        return self.network  # type: ignore[return-value]

    @cached_property
    def reduced_cost(self) -> Array:
        network, limits, potential = self._problem, limits_of(self._problem), self.potential
        prices, sign = limit_prices(self), 1 if network.sense == "min" else -1
        reduced = (
            sign * costs_to_minimize(network) - potential[:, network.tail] + network.gain * potential[:, network.head]
        )
        rows, own = limits.rows, limits.commodity != EVERY
        of_load, of_flow = limits.charges(prices)
        charges = rows.weight[own] * prices[rows.row[own]]
        np.subtract.at(reduced, (limits.commodity[own], rows.arc[own]), charges)
        return reduced - network.weight[:, None] * of_load - of_flow + np.bincount(rows.arc[own], charges, rows.arcs)

    def _each_path(self) -> Iterator[FlowPath]:
        network, (row, arc, amount, _) = self._problem, flows_of(self)
        cost = _unit_costs(network, row, arc)
        for first, last in pairwise([*np.flatnonzero(np.diff(row, prepend=-1)).tolist(), len(row)]):
            own = arc[first:last]
            flows = Flows(
                own, network.tail[own], network.head[own], amount[first:last], network.gain[own], cost[first:last]
            )
            yield from decompose(flows, network.node_names, commodity_label(network, row[first]))

    def arc_table(self) -> dict[str, Array]:
        """Columns of results in arc order, with one for each commodity's flow if there are few."""
        network, names, (row, arc, amount, _) = self._problem, node_names(self.network), flows_of(self)
        table = {"from": names[network.tail], "to": names[network.head], "flow": self.flow}
        for index in range(network.num_commodities) if network.num_commodities <= MOST_COLUMNS else ():
            label, own = f"flow of {commodity_label(network, index)}", row == index
            table[label + f" ({index})" * (label in table)] = np.bincount(arc[own], amount[own], network.num_arcs)
        table |= {"received": self.flow * network.gain} if (network.gain != 1).any() else {}
        table |= {"load": self._load()} if (network.weight != 1).any() else {}
        table |= {
            "capacity": network.capacity,
            "use": self._use(),
            **({"cost": network.cost} if network.cost.ndim == 1 else {}),
        }
        table["total_cost"] = np.bincount(arc, amount * _unit_costs(network, row, arc), network.num_arcs)
        return with_carried(self._with_fixed_costs(table) | {"price": self.arc_price}, origin(network).arc_columns)

    def _load(self) -> Array:
        row, arc, amount, (_, arcs) = flows_of(self)
        return np.bincount(arc, amount * self._problem.weight[row], arcs)

    def node_table(self) -> dict[str, Array]:
        """A row for each commodity's supply or demand at a node, with its net outflow and its price."""
        network, places = self._problem, node_table_places(self)
        commodity, node = np.divmod(places, network.num_nodes)
        table = {
            "node": node_names(self.network)[node],
            "commodity": commodity_names(network)[commodity],
            "net_outflow": net_outflows(network, flows_of(self), places),
            "price": self.potential[commodity, node],
        }
        table |= {} if self.shortfall is None else {"shortfall": self.shortfall[commodity, node]}
        is_first = np.isin(np.arange(len(node)), np.unique(node, return_index=True)[1])  # so that the column adds up
        table |= {name: paid[node] * is_first for name, paid in self._openings().items()}
        columns = origin(network).node_columns or {}
        shapes = (network.num_nodes,), (network.num_commodities, network.num_nodes)
        fitting = {name: np.broadcast_to(own, shapes[1]) for name, own in columns.items() if own.shape in shapes}
        return with_carried(table, {name: own[commodity, node] for name, own in fitting.items()})

    def commodity_table(self) -> dict[str, Array]:
        """What each commodity sends, what it delivers, and what that costs."""
        network, flows, nodes = self._problem, flows_of(self), node_table_places(self)
        net = net_outflows(network, flows, nodes)
        own = nodes // network.num_nodes
        count = network.num_commodities
        return {
            "commodity": commodity_names(network),
            "sent": np.bincount(own, np.maximum(net, 0), count),
            "delivered": np.bincount(own, np.maximum(-net, 0), count),
            "total_cost": np.bincount(flows.row, flows.value * _unit_costs(network, flows.row, flows.column), count),
        }

    def side_table(self) -> dict[str, Array]:
        """For the side constraints, and then the nodes' capacities."""
        network, limits, flows = self._problem, limits_of(self._problem), flows_of(self)
        use, rows = limits.use(flows, network.weight, network.num_arcs)[limits.lanes :], limits.rows
        low, high = rows.low[limits.lanes :], rows.high[limits.lanes :]
        return constraint_table(limits.constraint_names, use, np.abs(use), low, high, np.asarray(self.side_dual))


def node_table_places(solution: Any) -> Array:
    """In the dense table of supplies: where there is any, or any shortfall, and one for a node with a fixed cost."""
    changed = np.empty(0, int) if solution.shortfall is None else np.flatnonzero(solution.shortfall)
    places, network = np.union1d(supplies_of(solution._problem).places, changed), solution._problem
    return np.union1d(places, np.setdiff1d(np.flatnonzero(network.node_fixed_cost), places % network.num_nodes))


def commodity_names(network: MultiCommodity) -> Array:
    names, count = network.commodity_names, network.num_commodities
    return np.arange(count) if names is None else np.fromiter(names, object, count)


def _unit_costs(network: MultiCommodity, commodity: Array, arc: Array) -> Array:
    return network.cost[commodity, arc] if network.cost.ndim == 2 else network.cost[arc]


def net_outflows(network: MultiCommodity, flows: Entries, places: Array) -> Array:
    """At these places of the table of supplies, which are in order."""
    net, listed = np.zeros(len(places)), np.append(places, -1)
    for end, factor in ((network.tail, 1), (network.head, -network.gain[flows.column])):
        found = np.searchsorted(places, own := flows.row * network.num_nodes + end[flows.column])
        net += np.bincount(found, flows.value * factor * (listed[found] == own), len(listed))[:-1]
    return net


def _as_sparse(flows: Entries) -> Any:
    sparse = optional_module("scipy.sparse", "sparse")
    return sparse.csr_array((flows.value, (flows.row, flows.column)), flows.shape, copy=True)


def flow_fields(flows: Entries) -> dict[str, Any]:
    """`flow` and `commodity_flow`. SciPy is loaded only for whoever reads the second."""
    total = np.zeros(flows.shape[1], flows.value.dtype)
    np.add.at(total, flows.column, flows.value)
    return {"flow": total, "commodity_flow": partial(_as_sparse, flows)}


def flows_of(solution: Any) -> Entries:
    """In order, by commodity and then by arc."""
    if isinstance(stored := vars(solution).get("commodity_flow"), partial) and solution.status in WITH_PLAN:
        return stored.args[0]
    row, arc, amount, shape = entries_of(solution.commodity_flow)
    return Entries(*summed(row, arc, amount, shape[1]), shape)


def limit_prices(solution: Any) -> Array:
    """By row of the limits."""
    sign = 1 if solution.network.sense == "min" else -1
    return limits_of(solution.network).prices(solution.arc_price, solution.side_dual, sign)

"""The constrained problem on a few arcs, the core, while all the others keep their flows.

The variables are changes to a flow that the network allows. Along a path without branches they are tied together, so
the program has about three columns for each independent cycle of the core, however long the cycles are.
"""

import numpy as np

from netpivot.engine.core.lines import clean_sums
from netpivot.engine.core.outcome import Outcome
from netpivot.engine.core.tolerances import CANCELLATION, SIDE_FEASIBILITY
from netpivot.engine.lagrangian.quasi_newton import Probe
from netpivot.engine.lagrangian.relaxation import Relaxation
from netpivot.engine.model.model import Model, Problem
from netpivot.engine.model.program import free_nodes
from netpivot.engine.model.state import State
from netpivot.engine.solution import Status
from netpivot.instances.arrays import Array
from netpivot.instances.network import Network
from netpivot.instances.side import Rows, summed
from netpivot.instances.ties import tie

Entries = tuple[Array, Array, Array]  # rows, columns and values


class Core:
    """`problem` changes the flow of the `best` probe, and `start` has that probe's duals.

    Within a `box` for the prices, a relaxed row may be missed, at the price on the box's side.
    """

    def __init__(self, relaxation: Relaxation, arcs: Array, best: Probe, box: tuple[Array, Array] | None) -> None:
        self._relaxation = relaxation
        self._arcs = arcs
        self._flow = best.outcome.flow
        count = len(best.prices)
        network, rows = relaxation.model.network, relaxation.model.rows
        self._low, self._high = network.supply, network.supply_max  # by node, and then by row that is not relaxed
        if rows is not None:
            self._low, self._high = np.append(self._low, rows.low), np.append(self._high, rows.high)
        parts, columns = [self._tie_arcs()], self._columns
        row, own, weight = relaxation.weights_of(arcs)
        self._weights = row, column, weight = clean_sums(row, self._group[own], weight * self._factor[own], columns)
        mean_square = np.bincount(row, weight**2, count) / np.bincount(row, None, count).clip(1)
        self._unit = unit = np.exp2(np.frexp(np.sqrt(mean_square))[1])
        parts.append((self._balances + row, column, weight / unit[row]))
        cost, (lower, upper) = self._by_column(relaxation.cost[arcs]), self._column_bounds()
        if box is not None:
            each = np.arange(2 * count)
            parts.append((self._balances + each % count, columns + each, np.where(each < count, -1.0, 1.0)))
            cost = np.concatenate([cost, -box[0] * unit, box[1] * unit])
            lower = np.append(lower, np.zeros(2 * count))
            upper = np.append(upper, np.full(2 * count, np.inf))
        node = np.zeros(len(cost), np.int32)  # any linear program is a model: loops at one free node, and side rows
        loops = Network(node, node, 0.0, [-np.inf], upper, lower, supply_max=[np.inf])
        rows = Rows._make([*map(np.concatenate, zip(*parts, strict=True)), *self._row_ranges(unit), len(cost)])
        duals = np.zeros(len(self._low))
        if best.outcome.potential is not None:
            duals[: network.num_nodes], duals[network.num_nodes :] = best.outcome.potential, best.outcome.side_dual
        duals = np.concatenate(
            [[0], duals[self._nodes], np.zeros(self._balances - len(self._nodes)), best.prices * unit]
        )
        self.problem = Problem(Model(loops, rows), cost)
        self.start = State(loops, rows, potential=duals)

    def restate(self, found: Outcome) -> tuple[Outcome, bool]:
        """By the network's arcs and the relaxed rows. Also whether one of those was missed."""
        (row, column, weight), unit = self._weights, self._unit
        side_dual = 0.0 if found.potential is None else found.side_dual[self._balances :] / unit
        if found.status == Status.INFEASIBLE:
            return Outcome(found.status, side_dual=side_dual), False
        flow = self._flow + self._by_arc(found.flow)
        missed = found.flow[self._columns :].reshape(-1, len(unit)) * unit
        ray = None if found.ray is None else self._by_arc(found.ray)
        size = np.abs(self._relaxation.rows.bound) + np.bincount(row, np.abs(weight * found.flow[column]), len(unit))
        return Outcome(found.status, flow, None, ray, side_dual), bool((missed > SIDE_FEASIBILITY * size).any())

    def _tie_arcs(self) -> Entries:
        """Make one column of each path without branches and of each set. Returns the balances that are left."""
        network, arcs = self._relaxation.model.network, self._arcs
        node, own, value = _balances(self._relaxation.model, arcs)
        is_passed = (np.bincount(node)[node] == 2) & (self._low == self._high)[node]
        passes = np.flatnonzero(is_passed).reshape(-1, 2).T
        members = np.flatnonzero(network.equal_set[arcs] >= 0)
        members = members[np.argsort(network.equal_set[arcs[members]], kind="stable")]
        pairs = np.stack([members[:-1], members[1:]])[:, np.diff(network.equal_set[arcs[members]]) == 0]
        ratios = np.divide(*network.set_ratio[arcs[pairs]]), -value[passes[1]] / value[passes[0]]
        one, other = np.hstack([pairs, own[passes]])
        self._group, self._factor, used = tie(len(arcs), one, other, np.concatenate(ratios))
        self._columns = int(self._group.max(initial=-1)) + 1
        kept = np.ones(len(node), bool)
        kept[passes[:, used[pairs.shape[1] :]]] = False
        self._nodes, row = np.unique(node[kept], return_inverse=True)
        loose = np.flatnonzero(~used[: pairs.shape[1]])  # ties of sets whose ratios are far apart stay as rows
        self._balances = len(self._nodes) + len(loose)
        own = np.concatenate([own[kept], *pairs[:, loose]])
        row = np.concatenate([row, *[len(self._nodes) + np.arange(len(loose))] * 2])
        value = np.concatenate([value[kept], np.ones(len(loose)), -ratios[0][loose]])
        return clean_sums(row, self._group[own], value * self._factor[own], self._columns)

    def _by_column(self, of_arcs: Array) -> Array:
        terms = of_arcs * self._factor
        total, size = (np.bincount(self._group, own, self._columns) for own in (terms, np.abs(terms)))
        return np.where(np.abs(total) > CANCELLATION * size, total, 0.0)

    def _by_arc(self, of_columns: Array) -> Array:
        values = np.zeros(len(self._flow))
        values[self._arcs] = self._factor * of_columns[self._group]
        return values

    def _column_bounds(self) -> tuple[Array, Array]:
        network, arcs = self._relaxation.model.network, self._arcs
        rooms = np.sort(
            [(bound[arcs] - self._flow[arcs]) / self._factor for bound in (network.lower, network.capacity)], 0
        )
        lower, upper = np.full(self._columns, -np.inf), np.full(self._columns, np.inf)
        np.maximum.at(lower, self._group, rooms[0])
        np.minimum.at(upper, self._group, rooms[1])
        return np.minimum(lower, 0.0), np.maximum(upper, 0.0)

    def _row_ranges(self, unit: Array) -> tuple[Array, Array]:
        model, rows, used = self._relaxation.model, self._relaxation.rows, np.flatnonzero(self._flow)
        network = model.network
        sent = self._flow[used]
        ties = np.zeros(self._balances - len(self._nodes))
        net = np.bincount(network.tail[used], sent, network.num_nodes)
        net = net - np.bincount(network.head[used], sent * network.gain[used], network.num_nodes)
        net = (net if model.rows is None else np.append(net, model.rows.use(self._flow)))[self._nodes]
        low, high = self._low[self._nodes], self._high[self._nodes]
        net, use = np.clip(net, low, high), self._relaxation.use(self._flow)
        use = np.where(np.abs(use - rows.bound) <= CANCELLATION * np.abs(use), rows.bound, use)
        least = np.concatenate([low - net, ties, (rows.low - use) / unit])
        return least, np.concatenate([high - net, ties, (rows.high - use) / unit])


def _balances(model: Model, arcs: Array) -> Entries:
    """The arcs' entries at the nodes that are not free and in the side rows. Columns are positions among `arcs`."""
    network, rows = model.network, model.rows
    node, own = np.append(network.tail[arcs], network.head[arcs]), np.tile(np.arange(len(arcs)), 2)
    value = np.append(np.ones(len(arcs)), -network.gain[arcs]) * ~free_nodes(network)[node]
    if rows is not None:
        position = np.full(rows.arcs, -1)
        position[arcs] = np.arange(len(arcs))
        met = np.flatnonzero(position[rows.arc] >= 0)
        entries = network.num_nodes + rows.row[met], position[rows.arc[met]], rows.weight[met]
        node, own, value = map(np.append, (node, own, value), entries)
    return summed(node, own, value, len(arcs))

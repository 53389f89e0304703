"""Why an MPS file has no optimum, in its own rows, columns, units and directions.

The network that was found in it has rows that are scaled and reflected, so its sources and sinks mean nothing to the
file's author.
"""

import numpy as np

from netpivot.engine.proof.claims import sets_of
from netpivot.engine.proof.diagnosis import listing
from netpivot.engine.solution import Certificate, format_number
from netpivot.instances.arrays import Array
from netpivot.instances.model import BOUND, LOWER_SIDE, NODE, Model, first_entries
from netpivot.instances.network import Network
from netpivot.instances.side import names_of, rows_of

_SHOWN = 8
_SAME = 1e-9


def _limit(model: Model, row: int, is_low: bool) -> str:
    low, high = model.low[row], model.high[row]
    sense = "=" if low == high else ">=" if is_low else "<="
    return f"row {model.row_names[row]} ({sense} {format_number(low if is_low else high)})"


class InModel:
    def __init__(self, network: Network, model: Model) -> None:
        self._network, self._model = network, model
        self._rows = np.flatnonzero(model.role == NODE)
        self._first = first_entries(model.row, model.value, len(model.role))

    @property
    def row_units(self) -> Array:
        """By node: how much of its row one unit of its balance is."""
        units = np.ones(self._network.num_nodes)
        units[: len(self._rows)] = 1 / np.abs(self._model.row_scale[self._rows])
        return units

    def row_of(self, node: int, needs_more: bool) -> tuple[int, float]:
        """The row behind the lower or the upper end of a node's range, and its activity for a net outflow of 1.

        Rows that are multiples of each other share a node, and the tightest counts.
        """
        model, leader = self._model, self._rows[node]
        rows = np.flatnonzero(model.leader == leader)
        factor = self._first[rows] / self._first[leader] / model.row_scale[leader]
        ends = np.where((factor > 0) == needs_more, model.low[rows], model.high[rows]) / factor
        tightest = ends.argmax() if needs_more else ends.argmin()
        return int(rows[tightest]), float(factor[tightest])

    def node_limit(self, node: int, needs_more: bool) -> str:
        row, factor = self.row_of(node, needs_more)
        return _limit(self._model, row, (factor > 0) == needs_more)

    def column_bound(self, arc: int, at_capacity: bool) -> tuple[bool, float]:
        """Whether that bound of an arc is its column's upper one, and its value for the column."""
        scale, network = self._model.column_scale[arc], self._network
        bound = network.capacity[arc] if at_capacity else network.lower[arc]
        return bool((scale > 0) == at_capacity), float(bound / scale) + 0.0

    def arc_limit(self, arc: int, at_capacity: bool) -> str:
        """A column's own bound, or the row with one entry that it came from."""
        model, (is_upper, bound) = self._model, self.column_bound(arc, at_capacity)
        name = model.column_names[arc]
        for own in np.flatnonzero((model.column == arc) & (model.role[model.row] == BOUND)).tolist():
            row, is_low = model.row[own], (model.value[own] > 0) != is_upper
            if np.isclose((model.low if is_low else model.high)[row] / model.value[own], bound, _SAME, 0):
                return f"{_limit(model, row, is_low)} on column {name}"
        return f"column {name} ({'<=' if is_upper else '>='} {format_number(bound)})"

    def reason(self, proof: Certificate) -> str:
        if proof.ray is not None:
            return self._why_unbounded(proof.ray)
        assert proof.node_weight is not None
        return self._why_infeasible(proof.node_weight.astype(float), np.atleast_1d(proof.side_weight))

    def _why_infeasible(self, weight: Array, side_weight: Array) -> str:
        """The rows that the certificate weighs, and the bounds that it leans on."""
        network, model = self._network, self._model
        nodes, sides = np.flatnonzero(weight[: len(self._rows)]), np.flatnonzero(side_weight)
        if not (len(nodes) or len(sides)):
            return self._why_ties_conflict()
        shown = []
        if network.side is not None:
            row_of = {name: row for row, name in enumerate(model.row_names)}
            names = names_of(network.side)
            for index in sides[:_SHOWN].tolist():
                row = row_of.get(str(names[index]).removesuffix(LOWER_SIDE))
                shown.append(
                    f"constraint {names[index]}" if row is None else _limit(model, row, side_weight[index] > 0)
                )
        shown += [self.node_limit(node, weight[node] > 0) for node in nodes[: _SHOWN - len(shown)].tolist()]
        terms = weight[network.tail], network.gain * weight[network.head]
        charge = 0.0 if network.side is None else rows_of(network.side).charges(side_weight)
        rate = terms[0] - terms[1] + charge
        is_held = np.abs(rate) > _SAME * (np.abs(terms[0]) + np.abs(terms[1]) + np.abs(charge))
        bound = np.where(rate > 0, network.capacity, network.lower)
        is_usual = (bound == 0) & ((model.column_scale > 0) != (rate > 0))  # a column's lower bound of 0
        arcs = np.flatnonzero(is_held & np.isfinite(bound) & ~is_usual)
        bounds = listing([self.arc_limit(arc, rate[arc] > 0) for arc in arcs[:_SHOWN].tolist()], len(arcs))
        count = len(nodes) + len(sides)
        return f"no values meet {listing(shown, count)}{' together' * (count > 1)}" + f", given {bounds}" * bool(bounds)

    def _why_ties_conflict(self) -> str:
        network, sets = self._network, sets_of(self._network)
        low, high = (bound[sets.members] / sets.ratio for bound in (network.lower, network.capacity))
        worst = np.argmax(low - sets.high[sets.group])
        raised, capped = sets.members[[worst, np.argmin(np.where(sets.group == sets.group[worst], high, np.inf))]]
        limits = f"{self.arc_limit(raised, False)} and {self.arc_limit(capped, True)}"
        return f"no values meet {limits} together, since rows hold those columns in proportion"

    def _why_unbounded(self, ray: Array) -> str:
        model, moves = self._model, []
        for verb, sign in (("raising", 1), ("lowering", -1)):
            if len(columns := np.flatnonzero(sign * ray / model.column_scale > 0)):
                names = listing([model.column_names[column] for column in columns[:_SHOWN]], len(columns))
                moves.append(f"{verb} column{'s' * (len(columns) > 1)} {names}")
        return f"the objective improves without limit by {' and '.join(moves)}"

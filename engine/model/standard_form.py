"""A network restated as the simplex methods want it: equalities only, and every column between 0 and a capacity."""

from functools import cached_property

import numpy as np

from netpivot.engine.core.outcome import Outcome
from netpivot.engine.solution import Status
from netpivot.instances.arrays import Array, compact
from netpivot.instances.errors import InputError
from netpivot.instances.facts import is_default
from netpivot.instances.network import Network
from netpivot.instances.side import Rows
from netpivot.kernels.pieces import mean_pieces

# In exact solves, all flows together stay below FLOW_LIMIT. A bound beyond WHOLE_INFINITY is cut down to it.
FLOW_LIMIT = 2**61
WHOLE_INFINITY = 2**62


class Overflow(InputError):
    """The whole numbers of this network are too large for an exact solve."""

    def __init__(self, cause: str) -> None:
        super().__init__(f"{cause}, which could overflow 64-bit integers; rescale the data to larger units")


class Split:
    """Variables with any bounds, as columns that start from zero.

    A variable is its anchor, the point of its range nearest to zero, plus a forward column, minus a backward column
    where it can go below the anchor. Shifting by the lower bound instead would drown a flow of 0.001 in a bound of
    -1e12. Columns are numbered forward ones first.
    """

    def __init__(self, lower: Array, upper: Array) -> None:
        self.count = len(lower)
        self.anchor: Array | None = None
        self.backward, self.capacity = np.empty(0, np.intp), upper
        if compact(lower).any():
            anchor = np.clip(0, lower, upper)
            self.anchor, self.backward = anchor, np.flatnonzero(lower < anchor)
            self.capacity = np.concatenate([upper - anchor, (anchor - lower)[self.backward]])

    def spread(self, values: Array, backward_values: Array) -> Array:
        """A value for each column, given each variable's value forwards and backwards."""
        return np.concatenate([values, backward_values[self.backward]]) if len(self.backward) else values

    def gather(self, columns: Array, anchored: bool = True) -> Array:
        """The variables' values, given the columns', which may be overwritten. A ray is not `anchored`."""
        values = columns[: self.count]
        values[self.backward] -= columns[self.count :]
        return values + self.anchor if anchored and self.anchor is not None else values


class StandardForm:
    """The arcs as columns. Those in equal-flow sets or in side rows are closed here, and left to `Columns`.

    After the network's nodes come the side rows, and then the hub. A node or a row with a range has its slack on an
    arc from the hub. A backward column is an arc the other way round, which for a pure network is the whole story.
    """

    def __init__(self, network: Network, exact: bool, rows: Rows | None = None) -> None:
        self.network, self.exact, self.rows = network, exact, rows
        convert = _to_whole if exact else _to_float
        low, high, lower, upper = network.supply, network.supply_max, convert(network.lower), convert(network.capacity)
        self.closed = np.empty(0, np.intp)
        if rows is not None or not is_default(network, "equal_set"):
            is_closed = network.equal_set >= 0
            if rows is not None:
                low = np.append(low, rows.low)
                high = np.append(high, rows.high)
                is_closed[rows.arc] = True
            self.closed = np.flatnonzero(is_closed)
            lower, upper = (np.where(is_closed, 0.0, bound) for bound in (lower, upper))
        self.hub = len(low)
        self.ranged = np.flatnonzero(low != high)
        low = convert(low)
        high = convert(high)
        self.fixed_supply = np.append(low, low.dtype.type(0))
        self.fixed_supply[self.ranged] = 0
        self.variable_tail = self._with_ranges(network.tail, np.full(len(self.ranged), self.hub, np.int32))
        self.variable_head = self._with_ranges(network.head, self.ranged.astype(np.int32))
        self.split = Split(self._with_ranges(lower, low[self.ranged]), self._with_ranges(upper, high[self.ranged]))
        self.tail = self.split.spread(self.variable_tail, self.variable_head).view(np.uint32)
        self.head = self.split.spread(self.variable_head, self.variable_tail).view(np.uint32)
        self.capacity = self.split.capacity

    def _with_ranges(self, of_arcs: Array, of_ranges: Array) -> Array:
        return np.concatenate([of_arcs, of_ranges]) if len(of_ranges) else of_arcs

    def variable_values(self, of_arcs: Array, of_ranges: float) -> Array:
        return self._with_ranges(of_arcs, np.full(len(self.ranged), of_ranges, of_arcs.dtype))

    def column_costs(self, cost: Array) -> Array:
        """Costs or side weights by column."""
        cost = self.variable_values(cost, 0)
        return self.split.spread(cost, -cost) if len(self.split.backward) else cost

    def restate(self, outcome: Outcome) -> Outcome:
        """An outcome by columns, as one by the network's arcs and nodes."""
        arcs = self.network.num_arcs
        return outcome._replace(
            flow=None if outcome.flow is None else self.split.gather(outcome.flow)[:arcs],
            potential=None if outcome.potential is None else outcome.potential[: self.hub],
            ray=None if outcome.ray is None else self.split.gather(outcome.ray, anchored=False)[:arcs],
        )

    def anchored(self, potential: Array) -> Array:
        """With supply ranges, the hub's potential must be zero. Otherwise the offset is free, and the least is."""
        return potential - (potential[-1] if len(self.ranged) or self.hub == 0 else potential[:-1].min())

    def infeasible(self, weight: Array) -> Outcome:
        """`weight` is 1 where supply is stuck, and -1 where demand is unmet."""
        return Outcome(Status.INFEASIBLE, potential=weight - (weight[-1] if len(self.ranged) else 0))

    @cached_property
    def mean_pieces(self) -> float:
        return mean_pieces(self.tail, self.head)

    @cached_property
    def supply(self) -> tuple[Array, Array]:
        """What each node of a pure network has left to send with all columns at zero, and the size of that sum."""
        supply, anchor = self.fixed_supply.copy(), self.split.anchor
        size = np.abs(supply, dtype=float)
        if len(self.ranged):
            supply[self.hub], size[self.hub] = -supply.sum(), size.sum()
        if anchor is not None:
            np.subtract.at(supply, self.variable_tail, anchor)
            np.add.at(supply, self.variable_head, anchor)
            for end in (self.variable_tail, self.variable_head):
                size += np.bincount(end, np.abs(anchor), len(size))
        if self.exact and size.sum() >= FLOW_LIMIT * 0.999:
            raise Overflow(f"the supplies and lower bounds add up to {size.sum():.3g}")
        return supply, size

    @cached_property
    def extra_keys(self) -> Array:
        arcs, backward = self.network.num_arcs, self.split.backward
        reversed_keys = backward.copy()
        reversed_keys[backward >= arcs] = arcs + self.ranged[backward[backward >= arcs] - arcs]
        return np.concatenate([arcs + self.ranged, arcs + self.hub + reversed_keys])

    def keys(self, columns: Array) -> Array:
        """Names for columns that stay the same when bounds and supplies change."""
        keys, arcs = columns.astype(np.int32), self.network.num_arcs
        keys[columns >= arcs] = self.extra_keys[columns[columns >= arcs] - arcs]
        return keys

    def columns(self, keys: Array) -> Array:
        """The columns with those keys, or -1 where this form has none."""
        columns, arcs = keys.astype(np.int64), self.network.num_arcs
        extra, known = keys >= arcs, np.append(self.extra_keys, -1)
        position = np.searchsorted(known[:-1], keys[extra])
        columns[extra] = np.where(known[position] == keys[extra], arcs + position, -1)
        return columns


def largest_safe_capacity(capacity: Array, supply_size: Array) -> int:
    """Arcs wider than this count as unlimited, so that no basis can hold a flow of FLOW_LIMIT.

    Such widths nearly always stand for "no limit". An answer in which one of them matters is refused.
    """
    room = FLOW_LIMIT * 0.999 - supply_size.sum()
    if capacity.sum(dtype=float) < room:
        return FLOW_LIMIT
    if (widths := capacity[capacity < room]).sum(dtype=float) < room:
        return int(room)
    widths = np.sort(widths)
    too_wide = widths[np.cumsum(widths, dtype=float) >= room]
    return int(too_wide[0]) - 1 if len(too_wide) else int(room)


def _to_float(values: Array) -> Array:
    return np.broadcast_to(compact(values).astype(np.float64, copy=False), len(values))


def _to_whole(values: Array) -> Array:
    stored = compact(values)
    if stored.dtype.kind == "f" or (len(stored) and max(int(stored.max()), -int(stored.min())) > WHOLE_INFINITY):
        stored = np.clip(stored, -WHOLE_INFINITY, WHOLE_INFINITY).astype(np.int64)
    return np.broadcast_to(stored, len(values))

"""What one more unit, or one less, is really worth at an optimum, and within which costs its flow stays optimal."""

from functools import cached_property
from typing import Any

import numpy as np

from netpivot.engine.kept.budget import fits_in_memory
from netpivot.engine.kept.optimum import optimum_of
from netpivot.engine.kept.ranging import Ranging, Slopes
from netpivot.engine.proof.leeway import RELATIVE, ROUNDING
from netpivot.engine.proof.verify import verify
from netpivot.engine.solution import NoSolutionError, Solution, Status, format_number, node_names
from netpivot.instances.arrays import Array, frozen, in_order
from netpivot.instances.changes import places
from netpivot.instances.discrete import require_continuous
from netpivot.instances.display import html_table
from netpivot.instances.errors import InputError
from netpivot.instances.facts import calvin_segments, closed, forbidden_arcs, origin
from netpivot.instances.side import names_of

UP, DOWN = 1.0, -1.0


def sensitivity(solution: Solution, arcs: Any = None, nodes: Any = None) -> "Sensitivity":
    """The true one-sided values of capacities, supplies and side bounds at an optimum, and the ranges of its costs.

    arcs, nodes: those to report on, as for `Solver.update`. Without them, all.
    """
    if not isinstance(solution, Solution):
        raise InputError(f"expected a Solution, not {type(solution).__name__}; solve the network first")
    require_continuous(solution.network, "the sensitivity")
    if solution.status != Status.OPTIMAL:
        cause = f"there is no sensitivity: the status is {solution.status}; {solution.message}"
        raise NoSolutionError(cause, solution.status)
    arcs, nodes = places(solution.network, arcs, "arc"), places(solution.network, nodes, "node")
    if not fits_in_memory(solution.network):
        raise InputError(f"the sensitivity of {solution.network!r} would need over half of this machine's memory")
    if not (report := verify(solution.network, solution)):
        raise InputError(f"the solution is {report}")
    return Sensitivity(solution, arcs, nodes)


def largest_gains(solution: Solution, count: int) -> Array:
    """By arc, what one whole unit more of capacity gains. Only so many of the largest are sure to be there.

    A steep slope may hold for a trace of a unit, so this follows each curve to the unit's end. A reduced cost is a
    bound on the gain, and arcs are tried in that order until none can beat those found.
    """
    report, gains = sensitivity(solution, nodes=[]), np.zeros(solution.network.num_arcs)
    form, reduced = report._form, report._ranging.optimum.reduced
    rise = np.where(report._is_forbidden, 0.0, np.minimum(report._gaps[1], 1.0)) * form.per_flow
    bound = -reduced[form.column] * rise * abs(form.objective_unit)
    waiting, batch = np.argsort(-bound, kind="stable")[: np.count_nonzero(bound > 0)], 4 * count
    while len(waiting) and np.count_nonzero(gains >= (1 - RELATIVE) * bound[waiting[0]]) < count:
        arcs, waiting, batch = waiting[:batch], waiting[batch:], 2 * batch
        gains[arcs] = report._ranging.gains(form.column[arcs], rise[arcs])
    return gains


class Sensitivity:
    """Arrays in the order asked, each computed when it is first read.

    A value is the objective's change for each unit more (`_up`) or less (`_down`), as that begins. Where no flow would
    be feasible it is the worst infinity. A supply with a range moves at both ends.
    """

    def __init__(self, solution: Solution, arcs: Array, nodes: Array, ranging: Ranging | None = None) -> None:
        self._solution, self._arcs, self._nodes, network = solution, arcs, nodes, solution.network
        self._sign = 1.0 if network.sense == "min" else -1.0
        if (change := solution.shortfall) is not None:
            network = network.replace(supply=network.supply + change, supply_max=network.supply_max + change)
        self._network, self._ranging = network, ranging or Ranging(optimum_of(network, solution))
        self._form = self._ranging.optimum.form
        self._sides = np.arange(network.num_nodes, self._form.matrix.rows)

    @cached_property
    def capacity_up(self) -> Array:
        return self._values(self._more_capacity(with_lengths=False))

    @cached_property
    def capacity_down(self) -> Array:
        return self._values(self._less_capacity(with_lengths=False))

    @cached_property
    def supply_up(self) -> Array:
        return self._values(self._of_rows(self._nodes, UP))

    @cached_property
    def supply_down(self) -> Array:
        return self._values(self._of_rows(self._nodes, DOWN))

    @cached_property
    def side_up(self) -> Array:
        return self._values(self._of_rows(self._sides, UP))

    @cached_property
    def side_down(self) -> Array:
        return self._values(self._of_rows(self._sides, DOWN))

    @cached_property
    def cost_low(self) -> Array:
        return self._cost_limit(DOWN)

    @cached_property
    def cost_high(self) -> Array:
        return self._cost_limit(UP)

    def arc_table(self) -> dict[str, Array]:
        """Each value with how many units it `_holds` for.

        A CALVIN file's amounts are measured at the head, as it has them. An MPS file's costs are those of its columns.
        """
        network, arcs, names = self._network, self._arcs, node_names(self._network)
        segments = calvin_segments(network)
        unit = 1 if segments is None else network.gain[arcs]
        ends = names[network.tail[arcs]], names[network.head[arcs]]
        table = {"arc": arcs} | (
            dict(zip(("from", "to"), ends, strict=True)) if segments is None else
            dict(zip("ijk", (*ends, segments[arcs]), strict=True))
        )  # fmt: skip
        table |= {"flow": self._solution.flow[arcs] * unit, "capacity": network.capacity[arcs] * unit}
        table |= self._columns("capacity", self._capacity_lengths, unit)
        costs = {"cost": network.cost[arcs], "cost_low": self.cost_low, "cost_high": self.cost_high}
        if (model := origin(network).model) is not None:
            scale = model.column_scale[arcs]
            table = {"column": np.array(model.column_names, object)[arcs]} | table
            low, high = in_order(self.cost_low * scale, self.cost_high * scale)
            costs = {"cost": network.cost[arcs] * scale + 0.0, "cost_low": low + 0.0, "cost_high": high + 0.0}
        return table | {name: own if segments is None else own / unit for name, own in costs.items()}

    def node_table(self) -> dict[str, Array]:
        """Each value with how many units it `_holds` for."""
        table = {"node": node_names(self._network)[self._nodes], "price": self._solution.potential[self._nodes]}
        return table | self._columns("supply", self._supply_lengths)

    def side_table(self) -> dict[str, Array]:
        """Each value with how many units it `_holds` for."""
        names = () if self._network.side is None else names_of(self._network.side)
        table = {"constraint": np.fromiter(names, object, len(names))}
        table["price"] = np.atleast_1d(self._solution.side_dual)[: len(names)]
        return table | self._columns("side", self._side_lengths)

    def _columns(self, name: str, lengths: list[Array], unit: Any = 1) -> dict[str, Array]:
        """The values are the arrays', since other pivots on the way could change their last digits."""
        return {
            f"{name}_up": getattr(self, f"{name}_up") / unit, f"{name}_up_holds": lengths[0] * unit,
            f"{name}_down": getattr(self, f"{name}_down") / unit, f"{name}_down_holds": lengths[1] * unit,
        }  # fmt: skip

    @cached_property
    def _capacity_lengths(self) -> list[Array]:
        return [moved(with_lengths=True).length for moved in (self._more_capacity, self._less_capacity)]

    @cached_property
    def _supply_lengths(self) -> list[Array]:
        return [self._of_rows(self._nodes, way, with_lengths=True).length for way in (UP, DOWN)]

    @cached_property
    def _side_lengths(self) -> list[Array]:
        return [self._of_rows(self._sides, way, with_lengths=True).length for way in (UP, DOWN)]

    def _values(self, slopes: Slopes) -> Array:
        return frozen(self._sign * slopes.slope + 0.0)

    def _of_rows(self, rows: Array, way: float, with_lengths: bool = False) -> Slopes:
        columns = len(self._ranging.optimum.cost) - 2 * self._form.matrix.rows + rows
        return self._ranging.slopes(columns, (way, way), self._form.use_unit[rows], with_lengths)

    @cached_property
    def _gaps(self) -> tuple[Array, Array]:
        """By arc, in its own flow: how far its capacity lies above its set's, and how far below that of the rest."""
        column, limit = self._form.column, closed(self._network).capacity * self._form.per_flow
        tightest = self._ranging.optimum.upper[column]
        others = np.full(len(self._ranging.optimum.upper), np.inf)
        is_tight = np.isclose(limit, tightest, ROUNDING, 0)
        np.minimum.at(others, column[~is_tight], limit[~is_tight])
        is_alone = is_tight & (np.bincount(column, is_tight)[column] == 1) & (limit < np.inf)
        with np.errstate(invalid="ignore"):
            above = np.where(is_tight, 0.0, limit - tightest)
            below = np.where(is_alone, others[column] - limit, 0.0)
        return (above * self._form.flow_unit)[self._arcs], (below * self._form.flow_unit)[self._arcs]

    @cached_property
    def _is_forbidden(self) -> Array:
        return np.isin(self._arcs, forbidden_arcs(self._network))

    def _bounds_moving(self, is_asked: Array, rates: tuple[float, float], **options: bool) -> Slopes:
        """For the others, nothing changes however far they go."""
        arcs = self._arcs[is_asked]
        slopes = Slopes(np.zeros(len(is_asked)), np.full(len(is_asked), np.inf))
        found = self._ranging.slopes(self._form.column[arcs], rates, self._form.flow_unit[arcs], **options)
        slopes.slope[is_asked], slopes.length[is_asked] = found
        return slopes

    def _more_capacity(self, with_lengths: bool) -> Slopes:
        """It only counts while no other arc of the set is as tight. And since values only fall, a value of 0 stays."""
        lead, is_held = self._gaps[1], self._ranging.optimum.reduced[self._form.column[self._arcs]] < 0
        slope, length = self._bounds_moving(
            is_held & (lead > 0) & ~self._is_forbidden, (0, UP), with_lengths=with_lengths
        )
        return Slopes(slope, np.where(slope == 0, np.inf, np.minimum(length, lead)))

    def _less_capacity(self, with_lengths: bool) -> Slopes:
        """It costs nothing until it is the tightest of its set. A forbidden arc can give up all that it has."""
        capacity, lag, optimum = self._network.capacity[self._arcs], self._gaps[0], self._ranging.optimum
        is_free = (lag > 0) | (optimum.value < optimum.upper)[self._form.column[self._arcs]]
        is_asked = (capacity < np.inf) & (with_lengths | ~is_free) & ~self._is_forbidden
        slope, length = self._bounds_moving(is_asked, (0, DOWN), with_lengths=with_lengths)
        slope, length = np.where(lag > 0, 0.0, slope), np.where((lag > 0) & (slope != 0), lag, lag + length)
        slope[self._is_forbidden & (capacity == 0)], length[self._is_forbidden] = np.inf, capacity[self._is_forbidden]
        return Slopes(slope, length)

    def _cost_limit(self, way: float) -> Array:
        """A cost can move until it pays for the cheapest change of the flow that it tempts to."""
        network, arcs, rate = self._network, self._arcs, -way * self._sign
        can_move = self._can_move(rate)
        optimum, column = self._ranging.optimum, self._form.column[arcs]
        is_at_bound = (optimum.value == (optimum.lower if rate > 0 else optimum.upper))[column] & ~self._is_forbidden
        slope = self._bounds_moving(can_move & is_at_bound, (max(rate, 0), min(rate, 0)), with_lengths=False).slope
        slope += self._bounds_moving(can_move & ~is_at_bound, (rate, rate), with_lengths=False, is_pinned=True).slope
        slope = np.where(can_move, np.where(self._is_forbidden, slope, np.maximum(slope, 0.0)), np.inf)
        cost = closed(network).cost[arcs].astype(float)
        limit = cost + way * slope
        limit[np.abs(limit) <= ROUNDING * np.abs(cost)] = 0.0
        return frozen(limit)

    def _can_move(self, rate: float) -> Array:
        """Whether the bounds let each arc's flow go that way. A forbidden arc has its own back for this."""
        optimum, column, network = self._ranging.optimum, self._form.column, self._network
        can_move = (optimum.value < optimum.upper if rate > 0 else optimum.value > optimum.lower)[column]
        if len(forbidden := forbidden_arcs(network)):
            is_closed = closed(network).capacity <= 0 if rate > 0 else closed(network).lower >= 0
            has_room = network.capacity > 0 if rate > 0 else network.lower < 0
            can_move[forbidden] = (has_room & (np.bincount(column, is_closed)[column] == 1))[forbidden]
        return can_move[self._arcs]

    def __reduce__(self) -> tuple[Any, ...]:
        return Sensitivity, (self._solution, self._arcs, self._nodes)

    def __repr__(self) -> str:
        return (
            f"Sensitivity({len(self._arcs):,} arcs, {len(self._nodes):,} nodes, {len(self._sides):,} side constraints)"
        )

    def _repr_html_(self) -> str:
        table = Sensitivity(self._solution, self._arcs[:10], self._nodes, self._ranging).arc_table()
        rows = [list(map(format_number, row)) for row in zip(*table.values(), strict=True)]
        return html_table(repr(self), table, rows, len(self._arcs))

"""The master problem between pivots: its pool of paths, the rows that it watches, and its basis.

Most limits never bind. A row is watched only from the round in which it is first nearly full, and the pivots see no
others. A row that they have overfilled meanwhile starts with an excess, like any other.
"""

from typing import NamedTuple

import numpy as np

from netpivot.engine.commodities.pivots import BLOCKED, run_pivots
from netpivot.engine.commodities.smoothing import sweep
from netpivot.engine.commodities.trees import PathList
from netpivot.engine.commodities.working_basis import (
    CURSOR,
    OVER,
    PIVOTS,
    SIZE,
    SLACK,
    WORK,
    Choices,
    MasterBasis,
    MasterScratch,
    PathColumns,
    Terms,
    add_column,
    length_of,
)
from netpivot.engine.core.dense import inverse
from netpivot.engine.core.outcome import OPTIMAL, WORK_BETWEEN_CHECKS, Steps
from netpivot.engine.core.run import Run
from netpivot.engine.core.tolerances import typical
from netpivot.engine.solution import SolverError
from netpivot.instances.arrays import Array
from netpivot.instances.commodities.limits import Limits
from netpivot.instances.commodities.trips import Trips
from netpivot.kernels.jit import entry

NEARLY_FULL = 0.9  # of its limit
IDLE_ROUNDS = 3  # out of the basis, after which a path may leave the pool
INVERSE_LIFE = 20  # pivots for each row of the working basis, after which it is inverted afresh
CANDIDATES = 20  # eligible paths, of which the steepest enters
BLOCK = 1000  # paths, after pricing which fewer candidates will do
SWEEPS = 30  # in a round of smoothing
SLOPE = 0.1  # of a typical trip's cost: how far a smooth toll rises where the use is twice the limit
OWN_SLOPE = 1.0  # likewise of the toll itself, so that tolls of any size are soon reached
GIVE = 1e-12  # of a typical trip
EXCESS_NOISE = 2e-11  # of a limit, or of a typical trip


class _ByArc(NamedTuple):
    """The limits' entries, by arc."""

    start: Array
    row: Array
    value: Array
    is_of_load: Array  # by row


class Master:
    """Rows are scaled so that their largest entry is 1. A path without arcs stands for leaving its trip unserved."""

    def __init__(self, trips: Trips, limits: Limits, cost: Array, first: PathList) -> None:
        """`first` has a path for each trip, in order."""
        rows, sizes = limits.rows, np.diff(trips.groups.start)
        self.amount, self.arc_cost, self._arcs = trips.amount, cost, rows.arcs
        self._cost_row, weight = np.repeat(trips.groups.cost_row, sizes), np.repeat(trips.groups.weight, sizes)
        heaviest = weight.max(initial=0) or 1.0
        largest = np.zeros(len(rows.high))
        np.maximum.at(largest, rows.row, rows.weight)
        largest[largest == 0] = 1.0
        self.scale = 1 / (largest * np.where(limits.is_of_load, heaviest, 1))
        self.limit = rows.high * self.scale
        self._weight = weight / heaviest
        order = np.argsort(rows.arc, kind="stable")
        start = np.append(0, np.cumsum(np.bincount(rows.arc, minlength=rows.arcs)))
        self._by_arc = _ByArc(start, rows.row[order], (rows.weight / largest[rows.row])[order], limits.is_of_load)
        self.unit, self.is_watched = typical(trips.amount) or 1.0, np.zeros(len(largest), np.bool_)
        self.paths, self.cost, self._idle = first, self._costs(first), np.zeros(len(first.trip), np.int32)
        count, slots = len(first.trip), np.empty(0, np.int64)
        self.basis = MasterBasis(
            np.arange(count), trips.amount.copy(), np.ones(count, np.bool_), slots, slots, np.empty((0, 0)),
            np.full(len(largest), SLACK), np.zeros(len(largest)), self.limit.copy(), np.zeros(WORK + 1, np.int64),
        )  # fmt: skip
        self._age, self._least, self._most = 0, np.zeros(len(largest)), np.zeros(len(largest))

    def _costs(self, paths: PathList) -> Array:
        cost = np.empty(len(paths.trip))
        _add_up_costs(paths, self.arc_cost, self._cost_row, cost)
        return cost

    def add(self, new: PathList) -> None:
        """Paths that have long been idle go, once they are half of the pool."""
        basis, count = self.basis, len(new.trip)
        self._idle = np.where(basis.is_basic | (self.paths.length == 0), 0, self._idle + 1)
        if 2 * np.count_nonzero(is_kept := self._idle <= IDLE_ROUNDS) < len(is_kept) + len(self.amount):
            number, (trip, length, arcs) = np.cumsum(is_kept) - 1, self.paths
            self.paths = PathList(trip[is_kept], length[is_kept], arcs[np.repeat(is_kept, length)])
            self.cost, self._idle, size = self.cost[is_kept], self._idle[is_kept], basis.counts[SIZE]
            basis.path_at[:size] = number[basis.path_at[:size]]
            basis = basis._replace(key=number[basis.key], flow=basis.flow[is_kept], is_basic=basis.is_basic[is_kept])
        self.paths = PathList._make(map(np.concatenate, zip(self.paths, new, strict=True)))
        self.cost, self._idle = np.append(self.cost, self._costs(new)), np.append(self._idle, np.zeros(count, np.int32))
        flow = np.append(basis.flow, np.zeros(count))
        is_basic = np.append(basis.is_basic, np.zeros(count, np.bool_))
        self.basis = basis._replace(flow=flow, is_basic=is_basic)

    @property
    def excess(self) -> Array:
        """By row, without rounding."""
        over = -self.basis.room
        return np.where(over > EXCESS_NOISE * np.maximum(self.limit, self.unit), over, 0.0)

    @property
    def is_boxed_in(self) -> bool:
        """Whether a box holds some toll back."""
        return bool(((self.basis.place == OVER) | ((self.basis.place == SLACK) & (self._least > 0))).any())

    @property
    def unserved(self) -> Array:
        """By trip."""
        return np.bincount(self.paths.trip, self.flows() * (self.paths.length == 0), len(self.amount))

    def flows(self) -> Array:
        """By path, without traces."""
        flow = self.basis.flow
        return np.where(flow > GIVE * self.amount[self.paths.trip], flow, 0.0)

    def watch(self) -> bool:
        """Measure every row's use. Returns whether one that was not watched is overfilled."""
        basis, on_arcs = self.basis, np.zeros((2, self._arcs))
        _measure_rooms(self.paths, self._weight, self._by_arc, self.limit, basis, on_arcs)
        is_missed = (self.excess > 0) & ~self.is_watched
        self.is_watched |= basis.room < (1 - NEARLY_FULL) * self.limit
        basis.place[is_missed] = OVER
        return bool(is_missed.any())

    def set_box(self, reach: float) -> None:
        """So far to either side of the present tolls. A row whose excess is no more than rounding is slack."""
        basis = self.basis
        self._least, self._most = np.maximum(basis.toll - reach, 0), np.maximum(basis.toll, 0) + reach
        basis.place[(basis.place == OVER) & (self.excess == 0)] = SLACK

    def smooth(self, run: Run, cost: Array, trip_cost: float) -> Array:
        """Some sweeps towards the optimum, without a working basis. Returns the length of each trip's main path."""
        columns = self._columns(cost)
        choices = self._choices()
        watched = np.flatnonzero(self.is_watched)
        basis = self.basis
        slope = (SLOPE * trip_cost + OWN_SLOPE * basis.toll) / np.maximum(
            self.limit, max(0.25 * typical(self.limit[watched]), self.unit)
        )
        multiplier, by_row = basis.toll.copy(), np.zeros(len(slope))
        for _ in range(SWEEPS):
            sweep(columns, choices, watched, basis, multiplier, slope, by_row)
        run.record("smoothing", SWEEPS, 4 * len(self.paths.arcs) + 3 * SWEEPS * len(columns.row))
        order = np.lexsort([basis.flow, self.paths.trip])
        basis.key[:], basis.is_basic[:] = order[np.cumsum(np.bincount(self.paths.trip)) - 1], basis.flow > 0
        _find_lengths(columns, basis, lengths := np.empty(len(self.amount)))
        return lengths

    def take_main_paths(self) -> None:
        """From smooth flows to a first basis, in which each trip has only its key."""
        basis = self.basis
        basis.flow[:], basis.is_basic[:] = 0, False
        basis.flow[basis.key], basis.is_basic[basis.key] = self.amount, True
        self.is_watched |= basis.toll > 0
        self.watch()
        basis.place[:] = np.where(self.excess > 0, OVER, SLACK)

    def optimize(self, run: Run, cost: Array, tolerance: float) -> Steps[Array]:
        """For these costs by path. Returns the length of each trip's key path under the tolls."""
        columns = self._columns(cost)
        choices = self._choices()
        watched = np.flatnonzero(self.is_watched)
        terms = Terms(self._least, self._most, tolerance, GIVE * self.unit, CANDIDATES, BLOCK)
        ending = None
        run.spend(4 * len(self.paths.arcs))
        self.basis.counts[CURSOR] = 0
        while True:
            self._refresh(run, columns, is_afresh=ending == BLOCKED)
            size, counts = len(self.basis.path_at), self.basis.counts
            blockers = 2 * size + len(watched) + 1
            scratch = MasterScratch(
                np.zeros(size), np.zeros(len(self.limit)), np.zeros(len(self.amount)),
                np.empty((blockers, 2), np.int64), np.empty((blockers, 2)), np.empty(size, np.int64), np.empty(size),
            )  # fmt: skip
            counts[PIVOTS] = counts[WORK] = 0
            was = ending
            ending = run_pivots(columns, choices, watched, self.basis, scratch, terms, WORK_BETWEEN_CHECKS)
            run.record("master", counts[PIVOTS], counts[WORK])
            self._age += int(counts[PIVOTS])
            if ending == OPTIMAL and not counts[PIVOTS]:
                _find_lengths(columns, self.basis, lengths := np.empty(len(self.amount)))
                return lengths
            if was == ending == BLOCKED and not counts[PIVOTS]:
                raise SolverError("rounding has spoilt the master problem's basis")
            yield None

    def _columns(self, cost: Array) -> PathColumns:
        by_arc, is_kept = self._by_arc, self.is_watched[self._by_arc.row]
        start = np.append(0, np.cumsum(is_kept))[by_arc.start]
        own = by_arc._replace(start=start, row=by_arc.row[is_kept], value=by_arc.value[is_kept])
        entries = int(np.diff(start).astype(np.int32)[self.paths.arcs].sum(dtype=np.int64))
        starts = np.zeros(len(cost) + 1, np.uint64)
        columns = PathColumns(starts, np.empty(entries, np.uint32), np.empty(entries), cost, self.paths.trip)
        _list_entries(self.paths, self._weight, own, columns)
        return columns

    def _choices(self) -> Choices:
        counts = np.bincount(self.paths.trip)
        own = np.flatnonzero(counts[self.paths.trip] > 1)
        return Choices(
            np.append(0, np.cumsum(counts[counts > 1])), own[np.argsort(self.paths.trip[own], kind="stable")]
        )

    def _refresh(self, run: Run, columns: PathColumns, is_afresh: bool) -> None:
        """Make room in the working basis, and take the rounding out of its inverse, the flows and the tolls."""
        basis, size = self.basis, int(self.basis.counts[SIZE])
        if size + 1 >= len(basis.path_at):
            more = size // 2 + 64
            path_at, row_at, wider = (np.pad(own, (0, more)) for own in (basis.path_at, basis.row_at, basis.inverse))
            self.basis = basis = basis._replace(path_at=path_at, row_at=row_at, inverse=wider)
        elif is_afresh or self._age > INVERSE_LIFE * (size + 10):
            _list_working_basis(columns, basis, matrix := np.zeros((size, size)))
            basis.inverse[:size, :size], self._age = inverse(matrix), 0
            run.spend(size**3 // 4)
        basis.toll[basis.place < 0] = np.where(basis.place == OVER, self._most, self._least)[basis.place < 0]
        _refine(columns, basis, np.empty(size))
        run.spend(2 * size**2)


@entry
def _add_up_costs(paths: PathList, arc_cost: Array, cost_row: Array, cost: Array) -> None:
    at = 0
    for path, trip in enumerate(paths.trip):
        total = 0.0
        for arc in paths.arcs[at : at + paths.length[path]]:
            total += arc_cost[cost_row[trip], arc]
        cost[path], at = total, at + paths.length[path]


@entry
def _measure_rooms(
    paths: PathList, weight: Array, by_arc: _ByArc, limit: Array, basis: MasterBasis, on_arcs: Array
) -> None:
    at = 0
    for path, flow in enumerate(basis.flow):
        for arc in paths.arcs[at : at + paths.length[path] * (flow != 0)]:
            on_arcs[0, arc] += flow
            on_arcs[1, arc] += flow * weight[paths.trip[path]]
        at += paths.length[path]
    for row in range(len(limit)):
        basis.room[row] = limit[row]
    for arc in range(len(by_arc.start) - 1):
        for index in range(by_arc.start[arc], by_arc.start[arc + 1]):
            row = by_arc.row[index]
            basis.room[row] -= by_arc.value[index] * on_arcs[1 if by_arc.is_of_load[row] else 0, arc]


@entry
def _list_entries(paths: PathList, weight: Array, by_arc: _ByArc, columns: PathColumns) -> None:
    at = count = 0
    for path, trip in enumerate(paths.trip):
        for arc in paths.arcs[at : at + paths.length[path]]:
            for index in range(by_arc.start[arc], by_arc.start[arc + 1]):
                columns.row[count] = row = by_arc.row[index]
                columns.value[count] = by_arc.value[index] * (weight[trip] if by_arc.is_of_load[row] else 1.0)
                count += 1
        columns.start[path + 1], at = count, at + paths.length[path]


@entry
def _list_working_basis(columns: PathColumns, basis: MasterBasis, matrix: Array) -> None:
    """By slot and place."""
    for slot in range(len(matrix)):
        own = basis.path_at[slot]
        for path, sign in ((own, 1.0), (basis.key[columns.trip[own]], -1.0)):
            for index in range(columns.start[path], columns.start[path + 1]):
                place = basis.place[columns.row[index]]
                if place >= 0:
                    matrix[slot, place] += sign * columns.value[index]


@entry
def _refine(columns: PathColumns, basis: MasterBasis, by_slot: Array) -> None:
    """Move the flows until the tight rows have no room, and the tolls until each basic path is as long as its key."""
    size = len(by_slot)
    for _ in range(2):  # after a change of the box, the first step is no small one
        for slot, path in enumerate(basis.path_at[:size]):
            key = basis.key[columns.trip[path]]
            by_slot[slot] = length_of(columns, basis.toll, path) - length_of(columns, basis.toll, key)
        for place in range(size):
            change = 0.0
            for slot in range(size):
                change += basis.inverse[place, slot] * by_slot[slot]
            basis.toll[basis.row_at[place]] -= change
    for slot in range(size):
        by_slot[slot] = 0.0
    for place in range(size):
        room = basis.room[basis.row_at[place]]
        for slot in range(size):
            by_slot[slot] += room * basis.inverse[place, slot]
    for slot, path in enumerate(basis.path_at[:size]):
        for own, change in ((path, by_slot[slot]), (basis.key[columns.trip[path]], -by_slot[slot])):
            basis.flow[own] += change
            add_column(columns, own, -change, basis.room)


@entry
def _find_lengths(columns: PathColumns, basis: MasterBasis, lengths: Array) -> None:
    for trip, key in enumerate(basis.key):
        lengths[trip] = length_of(columns, basis.toll, key)

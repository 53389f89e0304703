"""Column generation on paths (Ford and Fulkerson, 1958), with one tree of shortest paths for each origin.

Each round improves the master problem, and then looks for paths that are shorter under its tolls. The first rounds only
smooth it, which finds most of the paths, and tolls that are nearly right. The simplex then starts in a small box round
those tolls, where few trips have a reason to move. The box follows the tolls and widens while it holds any back.
"""

import copy
from typing import NamedTuple

import numpy as np

from netpivot.engine.commodities.master import Master
from netpivot.engine.commodities.trees import Lengths, PathList, joined, make_graph, shorter_paths, tree_work
from netpivot.engine.core.outcome import WORK_BETWEEN_CHECKS, Steps
from netpivot.engine.core.run import Run
from netpivot.engine.core.tolerances import typical
from netpivot.engine.solution import SolverError
from netpivot.instances.arrays import Array, inner
from netpivot.instances.commodities.limits import limits_of
from netpivot.instances.commodities.network import MultiCommodity, costs_to_minimize
from netpivot.instances.commodities.trips import Trips

SMOOTH_ROUNDS = 25  # at most
SETTLED = 6e-5  # of the objective: smoothing ends when new paths and slack under a toll account for no more
FIRST_REACH = 0.005  # of the box, as a share of a typical trip's cost
WIDENING = 2.0  # in each round
FAR_REACH = 64  # times that cost. From here on, it widens only once the rounds have ended with an excess
STEEP_WIDENING = 16.0
MOST_REACH = 1e40  # likewise. Whatever is still in excess then is rounding
PRICE_NOISE = 1e-11  # of a typical trip's cost
TOLL_NOISE = 1e-13  # of the largest toll or trip's cost
TRUSTED_ROUNDS = 8  # after which the tolls are tried as a proof of infeasibility
DOUBT_PERIOD = 4  # rounds between such tries
FIRST_UNSERVED = 4  # times the dearest trip's cost: the first price of leaving a unit unserved
FAINT_TOLLS = (0.2, 0.0)  # shares of the largest, below which a toll may be no part of the infeasibility
SHORTAGE = 1e-11  # of its terms, by which a proof of infeasibility must win
ZERO_TOLL = 0.01  # of the pricing's tolerance: a smaller toll is zero


class Infeasible(NamedTuple):
    """At these tolls, by limit, the trips would pay more than all the limits can take in."""

    toll: Array


class Generation:
    """It keeps all its progress, so that a copy can go on after a time limit."""

    def __init__(self, network: MultiCommodity, trips: Trips, hint: Array | None = None) -> None:
        """The first paths are the shortest under the tolls of the `hint`."""
        self.network = network
        self.trips = trips
        self._limits = limits_of(network)
        self._graph = make_graph(network)
        self._cost, self._hint = costs_to_minimize(network), hint
        self._master: Master | None = None
        self._cost_factor, self._unserved_price, self._reach, self._trip_cost = 1.0, np.inf, 0.0, 1.0
        self._smooth_rounds, self._rounds = SMOOTH_ROUNDS, 0  # still to come, and done in all
        self._is_stuck = False  # whether some trip has no path at all

    @property
    def master(self) -> Master:
        assert self._master is not None
        return self._master

    @property
    def has_begun(self) -> bool:
        return self._master is not None

    def copy(self) -> "Generation":
        twin = copy.copy(self)
        twin._master = copy.deepcopy(self._master, {id(self._cost): self._cost})
        return twin

    @property
    def toll(self) -> Array:
        """By limit, in the network's own units."""
        toll = self.master.basis.toll
        return np.where(toll > ZERO_TOLL * self._tolerance(), toll, 0.0) * self.master.scale

    def solve(self, run: Run) -> Steps[Infeasible | None]:
        if self._master is None:
            yield from self._begin(run)
        if self._is_stuck and self._unserved_price == np.inf:
            return Infeasible(np.zeros(len(self.master.limit)))
        while True:
            is_settled = yield from (self._smooth(run) if self._smooth_rounds else self._optimize(run))
            if is_settled and not self.master.is_boxed_in:
                return None
            self._rounds += 1
            is_doubtful = is_settled or (self._rounds >= TRUSTED_ROUNDS and self._rounds % DOUBT_PERIOD == 0)
            if is_doubtful and self._unserved_price == np.inf and (proof := (yield from self._disprove(run))):
                return proof
            if is_settled:
                self._widen(STEEP_WIDENING)
            yield None

    def fall_short(self, run: Run) -> Steps[Array]:
        """The cheapest flows among those that leave least unserved. Returns tolls that prove how much that is."""
        if self._unserved_price == np.inf:
            self._master, self._hint = None, None
            yield from self._begin(run)
            own = np.flatnonzero(self.master.paths.length).astype(np.int32)
            self.master.add(PathList(own, np.zeros_like(own), np.empty(0, np.uint32)))
            self._unserved_price = FIRST_UNSERVED * max(self.master.cost.max(initial=0), self._trip_cost)
            self._smooth_rounds, self._trip_cost = SMOOTH_ROUNDS, self._unserved_price / FIRST_UNSERVED
        yield from self.solve(run)
        free = self.copy()
        free._cost_factor, free._trip_cost = 0.0, self._unserved_price
        free._widen(1)
        yield from free.solve(run)
        least = free.master.unserved.sum()
        while self.master.unserved.sum() > least + SHORTAGE * self.trips.amount.sum():
            self._unserved_price *= STEEP_WIDENING
            self._reach = self._unserved_price
            self._widen(1)
            yield from self.solve(run)
        return free.toll / free._unserved_price

    def _begin(self, run: Run) -> Steps[None]:
        toll = np.zeros(len(self._limits.rows.high)) if self._hint is None else self._hint
        distance, paths = yield from self._search(run, 1.0, toll, np.full(len(self.trips.amount), np.inf))
        length = np.zeros(len(distance), np.int32)
        length[paths.trip], self._is_stuck = paths.length, len(paths.trip) < len(distance)
        first = PathList(np.arange(len(distance), dtype=np.int32), length, paths.arcs)
        self._master = master = Master(self.trips, self._limits, self._cost, first)
        self._trip_cost = typical(master.cost) or typical(self._cost.ravel()) or 1.0
        master.basis.toll[:], self._reach = toll / master.scale, FIRST_REACH * self._trip_cost
        master.is_watched |= toll > 0
        master.watch()

    def _costs(self) -> Array:
        """By path."""
        return np.where(self.master.paths.length > 0, self._cost_factor * self.master.cost, self._unserved_price)

    def _smooth(self, run: Run) -> Steps[bool]:
        """One round. After the last, the simplex has its first basis."""
        master, cost = self.master, self._costs()
        lengths, is_missed = master.smooth(run, cost, self._trip_cost), master.watch()
        distance, paths = yield from self._search(run, 1.0, self.toll, lengths - self._tolerance())
        saving = inner(master.amount, np.maximum(lengths - distance, 0)) + inner(
            master.basis.toll, np.abs(master.basis.room)
        )
        is_near = not is_missed and saving <= SETTLED * inner(cost, master.basis.flow)
        run.record("rounds", 1, 0)
        master.add(paths)
        self._smooth_rounds = 0 if is_near else self._smooth_rounds - 1
        if not self._smooth_rounds:
            master.take_main_paths()
            master.set_box(self._reach)
        return False

    def _tolerance(self) -> float:
        unserved = self._unserved_price if self._unserved_price < np.inf else 0.0
        largest = max(self.master.basis.toll.max(initial=0), self._reach * self.master.is_boxed_in, unserved)
        dearest = self._cost_factor * self.master.cost[self.master.basis.key].max(initial=0)
        return PRICE_NOISE * self._trip_cost + TOLL_NOISE * max(largest, dearest)

    def _widen(self, factor: float) -> None:
        self._reach *= factor
        self.master.set_box(self._reach)
        if self._reach > MOST_REACH * self._trip_cost:
            raise SolverError("rounding keeps the flows beyond their limits; the numbers may span too many digits")

    def _optimize(self, run: Run) -> Steps[bool]:
        """One round. Returns whether the next would change nothing."""
        master, tolerance = self.master, self._tolerance()
        lengths = yield from master.optimize(run, self._costs(), tolerance)
        is_missed = master.watch()
        _, paths = yield from self._search(run, self._cost_factor, self.toll, lengths - 4 * tolerance)
        run.record("rounds", 1, 0)
        is_widening = master.is_boxed_in and self._reach < FAR_REACH * self._trip_cost
        if not (len(paths.trip) or is_missed or is_widening or self._tolerance() < tolerance / 2):
            return True
        master.add(paths)
        if is_widening:
            self._widen(WIDENING)
        return False

    def _disprove(self, run: Run) -> Steps[Infeasible | None]:
        """With as few tolls as will do, since they name the limits that are too small."""
        scaled = self.master.basis.toll
        for share in FAINT_TOLLS if self.master.excess.any() else ():
            toll = np.where(scaled > share * scaled.max(), self.toll / scaled.max(), 0.0)
            distance, _ = yield from self._search(run, 0.0, toll, np.zeros(len(self.trips.amount)))
            if inner(self.trips.amount, distance) > (1 + SHORTAGE) * inner(toll, self._limits.rows.high):
                return Infeasible(toll)
        return None

    def _search(self, run: Run, cost_factor: float, toll: Array, to_beat: Array) -> Steps[tuple[Array, PathList]]:
        cost = self._cost if cost_factor else np.where(self._cost < np.inf, 0.0, np.inf)
        lengths = Lengths(cost, *self._limits.charges(toll))
        groups = self.trips.groups
        work = tree_work(self._graph)
        threads, count, distances, found = run.device.threads, len(groups.root), [np.empty(0)], []
        for first in range(0, count, each := threads * (1 + 4 * WORK_BETWEEN_CHECKS // work)):
            chosen = range(first, min(first + each, count))
            distance, paths = shorter_paths(
                self._graph, lengths, groups, self.trips.destination, to_beat, chosen, threads
            )
            distances.append(distance)
            found.append(paths)
            run.spend(work * len(chosen), "rounds")
            if chosen.stop < count:
                yield None
        return np.concatenate(distances), joined(found)

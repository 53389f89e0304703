"""The exact curve of the objective against a side constraint's bound, or against an arc's capacity.

The limit is taken out of the network and its use is priced instead. Each price gives a point of the curve, and each
solve starts from the basis of the last.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from netpivot.engine.analysis.series import series_solver
from netpivot.engine.core.options import Options
from netpivot.engine.core.outcome import Outcome
from netpivot.engine.core.run import Run, TimeUp
from netpivot.engine.core.tolerances import CANCELLATION
from netpivot.engine.lagrangian.one_row import Piece, measured
from netpivot.engine.lagrangian.relaxation import PRICE_ROUNDINGS
from netpivot.engine.model.model import Model, Problem
from netpivot.engine.model.tiers import minimize_in_tiers
from netpivot.engine.route.route import Route
from netpivot.engine.solution import NoSolutionError, SolverError, Status
from netpivot.instances.arrays import Array
from netpivot.instances.changes import constraint_number, constraint_numbers, places, with_entries
from netpivot.instances.discrete import require_continuous
from netpivot.instances.errors import InputError
from netpivot.instances.facts import arc_label, closed, coarse_types, forbidden_arcs, is_plain
from netpivot.instances.network import Network, require_network
from netpivot.instances.side import SideConstraints, constraint_label, rows_of, senses_of, some_of

TREE_ARCS = 5000  # on fewer, the kept pivots need half the time, and on four times as many twice the time
_BEND = 1e-11  # a point is a breakpoint if it lies this share of its size off the line through its neighbours


class Breakpoint(NamedTuple):
    bound: float
    objective: float


@dataclass(frozen=True)
class Frontier(Sequence[Breakpoint]):
    """A sequence of (bound, objective) by rising bound. The objective is linear between neighbours.

    Beyond the first and the last breakpoint it goes on at `slope_before` and `slope_after`. None means that no flow
    meets a bound out there.
    """

    breakpoints: tuple[Breakpoint, ...]
    slope_before: float | None
    slope_after: float | None
    _axis: str = field(default="bound on the side constraint", repr=False, compare=False)

    def __len__(self) -> int:
        return len(self.breakpoints)

    def __getitem__(self, index: Any) -> Any:
        return self.breakpoints[index]


class _Point(NamedTuple):
    use: float
    cost: float
    use_size: float
    cost_size: float


class _Limit(NamedTuple):
    """`weight . flow <sense> bound`, and the network without it."""

    network: Network
    weight: Array
    sense: str
    axis: str


def frontier(
    network: Network, *, time_limit: float | None = None, arc: int | None = None, constraint: Any = None
) -> Frontier:
    """The optimal objective for every bound on a side constraint. Its own bound plays no part.

    arc: the number of an arc, whose capacity is then the bound.
    constraint: the name of one among several side constraints, or its number if they have no names.

    Where there is no curve, or none within `time_limit` seconds, this raises NoSolutionError, with a `status`.
    """
    require_network(network)
    require_continuous(network, "a frontier")
    if arc is not None and constraint is not None:
        raise InputError("a frontier is against an arc's capacity or against a constraint's bound, not both")
    limit = _side_limit(network, constraint) if arc is None else _capacity_limit(network, arc)
    try:
        return _trace(limit, _PricedUse(limit, Run(Options(time_limit=time_limit))))
    except TimeUp:
        cause = f"there is no frontier: stopped at the time limit of {time_limit:g} s"
        raise NoSolutionError(cause, Status.LIMIT) from None


def _trace(limit: _Limit, row: "_PricedUse") -> Frontier:
    left, left_price = _end(row, 1.0, None)
    right, right_price = _end(row, -1.0, None if limit.sense == "==" else Piece(np.empty(0), 0.0, 1.0, 1.0))
    if left_price is None and right_price is None and not _apart(left, right):  # one use, and cost not yet considered
        right = row.point(row.at(0.0))
    points = _without_straight_points(_between(row, left, right), left_price, right_price)
    turn, sense = row.turn, row.sense
    breakpoints = [Breakpoint(turn * point.use + 0.0, sense * point.cost + 0.0) for point in points[::turn]]
    before, after = (
        None if price is None else -turn * sense * price + 0.0 for price in (left_price, right_price)[::turn]
    )
    return Frontier(tuple(breakpoints), before, after, limit.axis)


def _side_limit(network: Network, name: Any) -> _Limit:
    if (side := network.side) is None:
        raise InputError("a frontier needs a side constraint, or an arc whose capacity is to vary")
    if name is None and isinstance(side, SideConstraints) and len(side) != 1:
        raise InputError(
            f"a frontier is drawn for one SideConstraint; name one of these {len(side):,} as its constraint"
        )
    index, rows = constraint_number(constraint_numbers(network), name), rows_of(side)
    is_own = np.arange(len(rows.low)) == index
    others = some_of(side, ~is_own) if isinstance(side, SideConstraints) and len(side) > 1 else None
    axis = f"bound on {constraint_label(side, index)}"
    return _Limit(closed(network).replace(side=others), rows.charges(is_own), senses_of(side)[index], axis)


def _capacity_limit(network: Network, given: Any) -> _Limit:
    if len(arcs := places(network, given, "arc")) != 1:
        raise InputError(f"a frontier is against the capacity of one arc, not of {len(arcs):,}")
    weight, unlimited = np.bincount(arcs, minlength=network.num_arcs) + 0.0, closed(network)
    if arcs[0] not in forbidden_arcs(network):
        unlimited = unlimited.replace(capacity=with_entries(unlimited, "capacity", arcs, np.array([np.inf])))
    return _Limit(unlimited, weight, "<=", f"capacity of {arc_label(network, arcs[0])}")


class _PricedUse:
    """Minimizes `cost + price * weight`. A maximization and a `>=` are turned round."""

    def __init__(self, limit: _Limit, run: Run) -> None:
        self.sense = 1 if limit.network.sense == "min" else -1
        self.turn = -1 if limit.sense == ">=" else 1
        self.cost, self.weight = self.sense * limit.network.cost.astype(float), self.turn * limit.weight
        self._network, self._run = limit.network.replace(sense="min"), run
        self._solver = _kept_tree(self._network, run) or series_solver(self._network, run)

    def extreme(self, direction: float) -> Outcome:
        """The least use for a direction of 1, and the most for -1."""
        return self._minimize(direction * self.weight, None)

    def at(self, price: float) -> Outcome:
        cost, size = self.cost + price * self.weight, np.abs(self.cost) + np.abs(price * self.weight)
        cost[np.abs(cost) <= CANCELLATION * size] = 0.0
        return self._minimize(cost, PRICE_ROUNDINGS * size if price else None)

    def _minimize(self, cost: Array, noise: Array | None) -> Outcome:
        self._run.check_time()
        if isinstance(self._solver, Route):
            return self._run.finish(minimize_in_tiers(self._solver.minimize, self._network, cost, noise))
        self._solver.numbers.update(None, None, (cost, None, None, None, None, None))
        if (solution := self._solver.solve()).status == Status.LIMIT:
            raise TimeUp
        flow = solution.flow if solution.status == Status.OPTIMAL else None
        return Outcome(solution.status, flow, ray=solution.certificate and solution.certificate.ray)

    def point(self, outcome: Outcome) -> _Point:
        if outcome.status != Status.OPTIMAL:
            raise _no_frontier(outcome)
        piece = measured(self.cost, self.weight, outcome.flow)
        return _Point(piece.use, piece.cost, piece.use_size, float(abs(self.cost * outcome.flow).sum()))


def _kept_tree(network: Network, run: Run) -> Route | None:
    """A large pure network keeps the network simplex itself, whose pivots for new costs are far cheaper."""
    suits_tree = is_plain(network) and network.num_arcs >= TREE_ARCS and not coarse_types(network)
    return Route(Problem(Model(network), network.cost), run) if suits_tree else None


def _no_frontier(outcome: Outcome) -> NoSolutionError:
    return NoSolutionError(
        f"there is no frontier: the network is {outcome.status} whatever the bound", Status(outcome.status)
    )


def _end(row: _PricedUse, direction: float, ray: Piece | None) -> tuple[_Point, float | None]:
    """A point at the low end of the use (direction 1) or the high end, and the price of the ray beyond it, if any.

    An inequality's slack is such a ray, which costs nothing.
    """
    for _ in range(500):
        outcome = row.extreme(direction) if ray is None else row.at(ray.breakeven)
        if outcome.status != Status.UNBOUNDED:
            return row.point(outcome), None if ray is None else ray.breakeven
        ray = measured(row.cost, row.weight, outcome.ray)
        if direction * ray.use >= 0:
            raise _no_frontier(outcome)
    raise SolverError("the search for the frontier's end does not settle")


def _depth(point: _Point, anchor: _Point, price: float) -> float:
    """How far a point lies below the line through `anchor` at that price, in units of what rounding could explain."""
    noise = _BEND * (point.cost_size + anchor.cost_size + abs(price) * (point.use_size + anchor.use_size))
    return (anchor.cost - point.cost + price * (anchor.use - point.use)) / (noise or 1e-300)


def _apart(left: _Point, right: _Point) -> bool:
    return right.use - left.use > _BEND * (left.use_size + right.use_size)


def _price(left: _Point, right: _Point) -> float:
    return (left.cost - right.cost) / (right.use - left.use)


def _between(row: _PricedUse, left: _Point, right: _Point) -> list[_Point]:
    """Price each chord at its own slope: the optimum there is a new point below it, or else the chord is an edge."""
    done, ahead = [left], [right]
    while ahead:
        if not _apart(done[-1], ahead[-1]):
            done[-1] = min(done[-1], ahead.pop(), key=lambda point: point.cost)
            continue
        price = _price(done[-1], ahead[-1])
        found = row.point(row.at(price))
        if _depth(found, done[-1], price) > 1:
            ahead.append(found)
        else:
            done.append(ahead.pop())
    return done


def _without_straight_points(points: list[_Point], left_price: float | None, right_price: float | None) -> list[_Point]:
    kept: list[_Point] = []
    for point in points:
        while len(kept) > 1 and _depth(kept[-1], point, _price(kept[-2], point)) <= 1:
            kept.pop()
        kept.append(point)
    for end, inner, price in ((0, 1, left_price), (-1, -2, right_price)):
        if price is not None and len(kept) > 1 and _depth(kept[end], kept[inner], price) <= 1:
            del kept[end]
    return kept

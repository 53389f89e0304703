"""What a solve returns."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import MISSING, dataclass, field, replace
from enum import StrEnum
from functools import cached_property, partial
from typing import Any

import numpy as np

from netpivot.engine.paths import FlowPath, Flows, decompose
from netpivot.instances.arrays import NEVER_REACHED, Array
from netpivot.instances.carried import with_carried
from netpivot.instances.discrete import open_nodes
from netpivot.instances.display import html_table
from netpivot.instances.facts import calvin_segments, closed, forbidden_arcs, is_default, is_exact, is_pure, origin
from netpivot.instances.model import model_tables
from netpivot.instances.network import Network
from netpivot.instances.side import SideConstraints, names_of, rows_of

_SLACK_NOISE = 1e-11  # of the terms of a constraint's use


class Status(StrEnum):
    OPTIMAL = "optimal"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    LIMIT = "limit"
    FEASIBLE = "feasible"  # a search for whole flows or fixed costs has stopped with a plan


WITH_PLAN = (Status.OPTIMAL, Status.FEASIBLE)


class NoSolutionError(RuntimeError):
    """A result was read from a solve that found none. `status` is how that solve ended."""

    def __init__(self, message: str = "", status: Status | None = None) -> None:
        super().__init__(message)
        self.status = status


class SolverError(RuntimeError):
    """The solver could not produce an answer that passes verification."""


@dataclass
class StageReport:
    """A stage of `Stats.route`: why it ran, what it took, and how it ended."""

    name: str
    reason: str
    work: int = 0
    seconds: float = 0.0
    outcome: str = "limit"


@dataclass(frozen=True)
class Stats:
    """How a solve went. docs/python.md lists the keys of its dictionaries."""

    iterations: int = 0
    seconds: float = 0.0
    device: str = "cpu"
    device_reason: str = ""
    method: str = ""
    pivot: str = "single"
    pricing: str = ""
    warm: bool = False
    rounds: int = 0
    scan_seconds: float = 0.0
    pivots: dict[str, int] = field(default_factory=dict)
    phases: dict[str, int] = field(default_factory=dict)
    step_seconds: dict[str, float] = field(default_factory=dict)
    start: str = ""
    route: tuple[StageReport, ...] = ()
    search_nodes: int = 0


def in_turn(first: Stats, last: Stats) -> Stats:
    """Of two attempts at one solve."""
    counts: dict[str, Any] = {
        name: dict(Counter(getattr(first, name)) + Counter(getattr(last, name))) for name in ("pivots", "phases")
    }
    iterations, seconds = first.iterations + last.iterations, first.seconds + last.seconds
    return replace(last, iterations=iterations, seconds=seconds, route=first.route + last.route, **counts)


@dataclass(frozen=True, eq=False)
class Certificate:
    """The proof that there is no optimum.

    Infeasible: the node balances weighted by `node_weight`, plus the side constraints weighted by `side_weight`, ask
    for more than any flow within the arc bounds can give. Unbounded: `flow` is feasible, and stays so while any
    multiple of `ray` is added, which improves the objective.
    """

    node_weight: Array | None = None
    side_weight: float | Array = 0.0  # an array for SideConstraints
    flow: Array | None = None
    ray: Array | None = None


class _Answer:
    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, solution: Any, owner: type) -> Any:
        if solution is None:
            return None  # the field's default
        if solution.status not in WITH_PLAN:
            cause = f"there is no {self._name}: the status is {solution.status}; {solution.message}"
            raise NoSolutionError(cause, solution.status)
        if type(value := solution.__dict__[self._name]) is partial:
            value = solution.__dict__[self._name] = value()
        return value

    def __set__(self, solution: Any, value: Any) -> None:
        vars(solution)[self._name] = value


class _Deferred(_Answer):
    def __init__(self, default: Any) -> None:
        self._default = default

    def __get__(self, solution: Any, owner: type) -> Any:
        if solution is None:
            if self._default is MISSING:
                raise AttributeError(self._name)  # which tells a dataclass that the field is required
            return self._default
        if isinstance(value := vars(solution)[self._name], partial):
            value = vars(solution)[self._name] = value()
        return value


def answer() -> Any:
    """A field that only a solution with a plan has. It may be deferred too."""
    return _Answer()


def deferred(default: object = MISSING) -> Any:
    """A field that may be set to a `partial`, which is called when the field is first read."""
    return _Deferred(default)


@dataclass(frozen=True, eq=False, repr=False)
class Solution:
    """The outcome of `solve`. Unless the status is optimal or feasible, reading a result raises NoSolutionError.

    `reduced_cost = cost - potential[tail] + gain * potential[head] - side_dual * weight`, for either sense.
    For SideConstraints, `side_dual` is an array, and the last term is `side_dual @ matrix`.
    With whole flows or fixed costs, all prices are those with the plan's whole flows and open arcs held fixed.
    """

    network: Network = deferred()
    status: Status = field()  # type: ignore[misc]
    objective: int | float = answer()
    flow: Array = answer()
    potential: Array = answer()
    side_dual: float | Array = answer()
    stats: Stats = deferred(Stats())
    message: str = ""
    certificate: Certificate | None = None
    best_side_value: float | None = None  # the nearest that `weights . flow` comes to a bound that it cannot reach
    shortfall: Array | None = None  # how far each node's net outflow is from what was asked, if that could not be met
    _state: Any = deferred(None)  # for a warm start
    _shortfall_proof: Certificate | None = None  # weights that show that no smaller shortfall would do
    _afresh: Solution | None = None  # of a stored plan: our own answer, for `verify` to measure it against
    _bound: float | None = None  # from a search

    @property
    def bound(self) -> int | float:
        """No plan has a better objective. For continuous flows it is the optimum itself."""
        return self.objective if self._bound is None else self._bound

    @property
    def gap(self) -> float:
        """By what share of its objective the plan may be worse than the best. It is infinite without a plan."""
        has_only_bound = self.status == Status.LIMIT and self._bound is not None
        return math.inf if has_only_bound else relative_gap(self.objective, self.bound)

    @cached_property
    def reduced_cost(self) -> Array:
        network = closed(self.network)
        potential = self.potential
        forbidden = forbidden_arcs(self.network)
        at_head = potential[network.head] if is_pure(network) else network.gain * potential[network.head]
        fits = is_exact(network) and not len(forbidden) and network.cost.max(initial=0) < 2**62
        reduced = network.cost.astype(potential.dtype if fits else float, copy=False) - (
            potential[network.tail] - at_head
        )
        if len(forbidden):
            reduced[forbidden] = np.inf if network.sense == "min" else -np.inf
        if isinstance(network.side, SideConstraints):
            return reduced - rows_of(network.side).charges(np.asarray(self.side_dual))
        return reduced if network.side is None else reduced - self.side_dual * network.side.weights

    def arc_table(self) -> dict[str, Array]:
        """Columns of results in arc order, with the nodes' names. `pandas.DataFrame` accepts it as it is.

        For an MPS file, it starts with each column's name, value, cost and reduced cost in the file's own terms.
        """
        network, sent = self.network, self.flow
        received = sent if is_pure(network) else sent * network.gain
        names = node_names(self.network)
        tails, heads = names[network.tail], names[network.head]
        if (model := origin(network).model) is not None:
            return model_tables(model, self, {"from": tails, "to": heads, "flow": sent})[0]
        if (segments := calvin_segments(network)) is not None:  # CALVIN measures flows and costs at the head
            return {
                "i": tails, "j": heads, "k": segments, "flow": received, "sent": sent,
                "cost": network.cost / network.gain, "reduced_cost": self.reduced_cost / network.gain,
            }  # fmt: skip
        table = {
            "from": tails, "to": heads, "flow": sent, "received": received, "cost": network.cost,
            "reduced_cost": self.reduced_cost, "capacity": network.capacity, "use": self._use(),
            "total_cost": closed(network).cost * sent.astype(float) + 0.0,
        }  # fmt: skip
        return with_carried(self._with_fixed_costs(table), origin(network).arc_columns)

    def _with_fixed_costs(self, table: dict[str, Array]) -> dict[str, Array]:
        """A table of arcs, whose total costs then include what each has paid for being used."""
        if is_default(network := self.network, "fixed_cost"):
            return table
        paid = network.fixed_cost * (self.flow != 0)
        return table | {
            "total_cost": table["total_cost"] + (paid if network.sense == "min" else -paid),
            "fixed_cost_paid": paid,
        }

    def _openings(self) -> dict[str, Array]:
        """By node, if any has a fixed cost: what each has paid for being open."""
        if is_default(network := self.network, "node_fixed_cost"):
            return {}
        return {"fixed_cost_paid": network.node_fixed_cost * open_nodes(network, self.flow)}

    def _load(self) -> Array:
        """By arc: what counts against its capacity."""
        return self.flow

    def _use(self) -> Array:
        """The share of its capacity that each arc takes, or NaN where that is none or has no limit."""
        capacity, use = self.network.capacity, np.full(self.network.num_arcs, np.nan)
        return np.divide(self._load(), capacity, out=use, where=(capacity > 0) & (capacity < NEVER_REACHED))

    def paths(self) -> list[FlowPath]:
        """Who gets what from where. Together, the cycles and the paths are the flow."""
        return list(self._each_path())

    def _each_path(self) -> Iterator[FlowPath]:
        network, used = self.network, np.flatnonzero(self.flow)
        columns = network.tail, network.head, self.flow, network.gain, network.cost
        return decompose(Flows(used, *(own[used] for own in columns)), network.node_names)

    def node_table(self) -> dict[str, Array]:
        """Each node's net outflow and its price: the best that one more unit of supply there could do to the objective.

        For an MPS file, instead, each row's name, role, activity and price in the file's own terms.
        """
        if (model := origin(self.network).model) is not None:
            return model_tables(model, self)[1]
        table = {
            "node": node_names(self.network),
            "net_outflow": net_outflow(self.network, self.flow),
            "price": self.potential,
        }
        table |= {} if self.shortfall is None else {"shortfall": self.shortfall}
        return with_carried(table | self._openings(), origin(self.network).node_columns)

    def side_table(self) -> dict[str, Array]:
        """Each side constraint's use, its slack, and its price: the best change that a bound 1 higher could make."""
        flow, side = self.flow, self.network.side
        if side is None:
            return {name: np.empty(0) for name in ("constraint", "use", "sense", "bound", "slack", "price")}
        rows = rows_of(side)
        size = rows.totals(np.abs(rows.weight * flow[rows.arc]))
        return constraint_table(
            names_of(side), rows.use(flow), size, rows.low, rows.high, np.atleast_1d(self.side_dual)
        )

    def __repr__(self) -> str:
        outcome = f"objective {format_number(self.objective)}" if self.status in WITH_PLAN else self.message
        outcome += f", gap {format_gap(self.gap)}" if self.status == Status.FEASIBLE else ""
        return f"Solution({self.status}, {outcome}, {self.stats.iterations:,} iterations, {self.stats.seconds:.3g} s)"

    def _repr_html_(self) -> str:
        if self.status not in WITH_PLAN:
            return html_table(repr(self), [], [], 0)
        table, used = self.arc_table(), np.flatnonzero(self.flow)
        rows = [[format_number(column[arc]) for column in table.values()] for arc in used[:10]]
        return html_table(f"{self!r}: the arcs in use", table, rows, len(used))


def constraint_table(
    names: Sequence[Hashable], use: Array, size: Array, low: Array, high: Array, price: Array
) -> dict[str, Array]:
    """`size` is that of the terms of each use."""
    slack = np.minimum(high - use, use - low)
    return {
        "constraint": np.fromiter(names, object, len(names)),
        "use": use,
        "sense": np.where(low == high, "==", np.where(high < np.inf, "<=", ">=")).astype(object),
        "bound": np.where(high < np.inf, high, low),
        "slack": np.where(slack <= _SLACK_NOISE * size, 0.0, slack),
        "price": price,
    }


def node_names(network: Network) -> Array:
    names, count = network.node_names, network.num_nodes
    return np.arange(count) if names is None else np.fromiter(names, dtype=object, count=count)


def net_outflow(network: Network, flow: Array) -> Array:
    net = np.zeros(network.num_nodes, flow.dtype)
    np.add.at(net, network.tail, flow)
    np.subtract.at(net, network.head, flow if is_pure(network) else flow * network.gain)
    return net


def relative_gap(objective: float, bound: float) -> float:
    return 0.0 if objective == bound else abs(objective - bound) / abs(objective) if objective else math.inf


def format_gap(gap: float) -> str:
    return f"{100 * gap:.3g}%" if gap < 10 else "over 1000%"


def format_number(value: object) -> str:
    """Integers in full, and floats without their rounding noise."""
    return f"{value + 0.0:.13g}" if isinstance(value, float) else str(value)

"""Why a network is infeasible, and the least change to its supplies that repairs it."""

import math
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from netpivot.engine.analysis.conflicts import least_conflict
from netpivot.engine.analysis.series import series_solver
from netpivot.engine.attempts.proved import solve_in
from netpivot.engine.core.options import Options
from netpivot.engine.core.run import Run
from netpivot.engine.core.tolerances import ROUNDING
from netpivot.engine.proof.diagnosis import NO_WHOLE_PLAN, conflict
from netpivot.engine.proof.in_model import InModel
from netpivot.engine.proof.verify import verify
from netpivot.engine.solution import Certificate, Solution, SolverError, Status, format_number
from netpivot.instances.arrays import Array
from netpivot.instances.elastic import elastic_network
from netpivot.instances.facts import calvin_segments, closed, forbidden_arcs, is_exact, node_label, origin
from netpivot.instances.model import Model
from netpivot.instances.network import Network
from netpivot.instances.side import SideConstraints, entries, names_of, rows_of, senses_of, some_of, widened

_PRICE_NOISE = 1e-9  # the elastic network's costs are 0 and 1
_WEIGHT_NOISE = 1e-14
_SHOWN = 8


class Bottleneck(NamedTuple):
    """An arc whose bound stands in the way. Easing the bound by one unit lowers the imbalance by up to `relief`."""

    arc: int
    tail: Hashable
    head: Hashable
    limit: str  # "capacity", "lower bound", or "forbidden" by its cost
    bound: float
    relief: float


@dataclass(frozen=True)
class Explanation:
    """`imbalances` gives, by node, the change of supply in one least repair, and `total_imbalance` their summed sizes.

    A positive change means that the node is short of that much; a negative one, that it cannot get rid of it.
    `conflicts` names side constraints that no flow meets together, where the network is feasible without them.

    For a MultiCommodity, its keys are pairs of a commodity and a node, the repair keeps to all the limits, and
    `conflicts` names the constraints that stand in its way.

    For an MPS file, `imbalances` is by row and in its units: positive where the row is short of its lower bound, and
    negative where it is over its upper one. A bottleneck's `arc` is a column, with the bound as the file has it.
    """

    status: Status
    total_imbalance: float = 0
    imbalances: dict[Hashable, float] = field(default_factory=dict)
    bottlenecks: tuple[Bottleneck, ...] = ()
    message: str = ""
    conflicts: tuple[Hashable, ...] = ()
    _text: str = field(default="", repr=False)  # for an MPS file, in its own terms

    def __str__(self) -> str:
        if self._text:
            return self._text
        if not self.imbalances:
            return f"The network is {self.status}: {self.message}." if self.message else "The network is feasible."
        lines = [f"The network is infeasible. The least total imbalance that repairs it is {self.total_imbalance:.8g}."]
        nodes = [
            f"{node} is short by {amount:.8g}" if amount > 0 else f"{node} has {-amount:.8g} that it cannot send"
            for node, amount in list(self.imbalances.items())[:_SHOWN]
        ]
        lines += _section("Nodes:", nodes, len(self.imbalances))
        arcs = [
            f"{b.tail} -> {b.head} is "
            + (b.limit if b.limit == "forbidden" else f"at its {b.limit} of {format_number(b.bound)}")
            for b in self.bottlenecks[:_SHOWN]
        ]
        if arcs:
            lines += _section("Bottleneck arcs:", arcs, len(self.bottlenecks))
        if self.conflicts:
            lines += _section("Constraints in the way:", list(map(str, self.conflicts[:_SHOWN])), len(self.conflicts))
        elif self.message == NO_WHOLE_PLAN:
            lines.append(f"As it stands, {self.message}.")
        elif not arcs or "supply_max" in self.message:  # unequal totals, which no wider arc would mend
            lines.append(("Besides," if arcs else "No arc's bound is to blame:") + f" {self.message}.")
        return "\n".join(lines)


def _section(title: str, shown: list[str], total: int) -> list[str]:
    return [title, *(f"  {line}" for line in shown), *[f"  and {total - len(shown):,} more"] * (total > len(shown))]


def explain_solution(solution: Solution, time_limit: float | None = None) -> Explanation:
    network, run = closed(solution.network), Run(Options(time_limit=time_limit))
    model = origin(network).model
    if solution.status != Status.INFEASIBLE or solution.best_side_value is not None:
        return Explanation(solution.status, message=solution.message)
    if isinstance(network.side, SideConstraints):
        if len(rows := least_conflict(run, solution)):
            names, message = names_of(network.side), conflict(network.side, rows)
            if model is not None:
                needed = some_of(network.side, np.isin(np.arange(len(names)), rows))
                trial = solve_in(run, network.replace(cost=0, side=needed))
                message = (trial if trial.status == Status.INFEASIBLE else solution).message
            return Explanation(solution.status, message=message, conflicts=tuple(names[row] for row in rows.tolist()))
        solution = solve_in(run, solution.network.replace(side=None))
    solver = series_solver(elastic_network(network, 1 if model is None else InModel(network, model).row_units), run)
    least = solver.solve()
    if least.status != Status.OPTIMAL:  # a set contradicts itself, which no change of supplies mends, or time is up
        return Explanation(
            solution.status, math.inf if least.status == Status.INFEASIBLE else math.nan, message=solution.message
        )
    # Of the many least repairs, users expect the one that is made where the supplies and demands are.
    elsewhere = np.concatenate([np.zeros(network.num_arcs, bool), network.supply_max >= 0, network.supply <= 0])
    solver.numbers.replace(_optimal_face(least).replace(cost=elsewhere))
    placed = solver.solve()
    change = _supply_change(network, (placed if placed.status == Status.OPTIMAL else least).flow)
    nodes = np.flatnonzero(np.abs(change) > _PRICE_NOISE * (not is_exact(network)) * least.objective)
    nodes = nodes[np.argsort(-np.abs(change[nodes]), kind="stable")]
    imbalances = {node_label(network, node): change[node].item() for node in nodes}
    found = Explanation(
        solution.status, least.objective, imbalances, _bottlenecks(solution.network, least, nodes), solution.message
    )
    return found if model is None else _by_rows_and_columns(found, InModel(network, model), model, nodes, change)


def _by_rows_and_columns(found: Explanation, terms: InModel, model: Model, nodes: Array, change: Array) -> Explanation:
    imbalances, rows = dict[Hashable, float](), []
    for node in nodes.tolist():
        row, factor = terms.row_of(node, change[node] < 0)
        imbalances[model.row_names[row]] = short = float(-change[node] * factor)
        rows.append(
            f"{terms.node_limit(node, change[node] < 0)} is {'short' if short > 0 else 'over'} by {abs(short):.8g}"
        )
    bottlenecks = []
    for arc in found.bottlenecks:
        is_upper, bound = terms.column_bound(arc.arc, arc.limit != "lower bound")
        relief = arc.relief * abs(float(model.column_scale[arc.arc]))
        bottlenecks.append(arc._replace(limit="capacity" if is_upper else "lower bound", bound=bound, relief=relief))
    total = math.fsum(map(abs, imbalances.values()))
    lines = [f"The model is infeasible. The least total change of right-hand sides that repairs it is {total:.8g}."]
    lines += _section("Rows:", rows[:_SHOWN], len(rows))
    if bounds := [terms.arc_limit(arc.arc, arc.limit != "lower bound") for arc in found.bottlenecks[:_SHOWN]]:
        lines += _section("Bounds in the way:", bounds, len(bottlenecks))
    lines.append(f"As it stands, {found.message}.")
    return replace(
        found, total_imbalance=total, imbalances=imbalances, bottlenecks=tuple(bottlenecks), _text="\n".join(lines)
    )


def _supply_change(network: Network, elastic_flow: Array) -> Array:
    given, taken = elastic_flow[network.num_arcs :].reshape(2, -1)
    return given - taken


def _pressure(least: Solution) -> Array:
    """The reduced costs of the least repair, with each set's total on all its arcs, and noise removed."""
    network, reduced = least.network, least.reduced_cost.astype(float)
    members = np.flatnonzero(network.equal_set >= 0)
    group = np.unique(network.equal_set[members], return_inverse=True)[1]
    reduced[members] = np.bincount(group, reduced[members] * network.set_ratio[members])[group]
    return np.where(np.abs(reduced) > _PRICE_NOISE, reduced, 0.0)


def _bottlenecks(network: Network, least: Solution, short_nodes: Array) -> tuple[Bottleneck, ...]:
    """The arcs that their bounds hold back, nearest to the short nodes first."""
    pressure, flow = _pressure(least)[: network.num_arcs], least.flow[: network.num_arcs]
    bound = np.where(pressure < 0, closed(network).capacity, closed(network).lower)
    forbidden = set(forbidden_arcs(network))
    binding = (pressure != 0) & np.isclose(flow, bound, rtol=1e-9, atol=0) & ((pressure < 0) | (bound != 0))
    arcs, hops = np.flatnonzero(binding), np.full(network.num_nodes, 99)
    hops[short_nodes], passable = 0, (pressure == 0) & (least.potential[network.tail] != 0)
    tail, head = network.tail[passable], network.head[passable]
    for _ in range(30):
        np.minimum.at(hops, tail, hops[head] + 1)
        np.minimum.at(hops, head, hops[tail] + 1)
    arcs = arcs[np.argsort(np.minimum(hops[network.tail[arcs]], hops[network.head[arcs]]), kind="stable")]
    unit = network.gain if calvin_segments(network) is not None else np.broadcast_to(1, network.num_arcs)
    return tuple(
        Bottleneck(
            int(arc),
            node_label(network, network.tail[arc]),
            node_label(network, network.head[arc]),
            "forbidden" if arc in forbidden else "capacity" if pressure[arc] < 0 else "lower bound",
            (bound[arc] * unit[arc]).item(),
            float(abs(pressure[arc]) / unit[arc]),
        )
        for arc in arcs
    )


def with_least_shortfall(run: Run, solution: Solution, at_terminals: bool = False) -> Solution:
    """The cheapest flow among those with the least total imbalance.

    Those flows are the optimal face of the elastic network, which its duals describe. The cheapest point on the face
    fixes the supplies, and a last solve with those supplies gives duals that `verify` can check.

    `at_terminals`, or where side constraints are in the way, it only lowers supplies and demands, if that is enough.
    Goods that appear at a depot might be cheaper, but would not say which customers go short.
    """
    network = closed(solution.network)
    if solution.status != Status.INFEASIBLE:
        return solution
    for elastic in _elastics(network):
        least = step = solve_in(run, elastic)
        if step.status == Status.OPTIMAL:
            extra, face = np.zeros(2 * network.num_nodes, np.int64), _optimal_face(step)
            side = widened(network.side, len(extra)) if face.side is None and network.side is not None else face.side
            face = face.replace(cost=np.append(network.cost, extra), side=side, sense=network.sense)
            asked = np.maximum(np.append(-network.supply_max, network.supply), 0)
            lowered = np.minimum(face.capacity, np.append(face.capacity[: network.num_arcs], asked))
            for capacity in [lowered] * (at_terminals or elastic.side is not None) + [face.capacity]:
                if (
                    step := solve_in(run, face.replace(capacity=np.maximum(capacity, face.lower)))
                ).status != Status.INFEASIBLE:
                    break
        if step.status != Status.INFEASIBLE:
            break
    if step.status == Status.INFEASIBLE:
        return solution
    if step.status == Status.LIMIT:
        return Solution(network, step.status, stats=step.stats, message=step.message)
    change = _supply_change(network, step.flow if step.certificate is None else step.certificate.flow)  # type: ignore[arg-type]
    if change.dtype.kind == "f":  # a supply that is dropped altogether must leave no trace, or that could not be met
        asked = np.clip(0.0, network.supply, network.supply_max)
        change = np.where(np.abs(asked + change) <= ROUNDING * np.abs(asked), -asked, change) + 0.0
    repaired = solve_in(run, network.replace(supply=network.supply + change, supply_max=network.supply_max + change))
    if repaired.shortfall is not None:
        change = change + repaired.shortfall
    message = repaired.message * (repaired.status != Status.OPTIMAL)
    vars(repaired).update(network=solution.network, shortfall=change, message=message, _shortfall_proof=_weights(least))
    if repaired.status != Status.LIMIT and not (report := verify(solution.network, repaired)):
        raise SolverError(f"the flow with the least shortfall is {report}")
    return repaired


def _elastics(network: Network) -> Iterator[Network]:
    """Without the side constraints, which is quicker and often enough, and then with them."""
    yield elastic_network(network)
    if network.side is not None:
        yield elastic_network(network, keeps_side=True)


def shortfall_proof(network: Network) -> Certificate | None:
    """Weights from which `verify` can tell the least total imbalance."""
    *_, elastic = _elastics(closed(network))
    return _weights(least) if (least := solve_in(Run(Options()), elastic)).status == Status.OPTIMAL else None


def _weights(least: Solution) -> Certificate:
    of_nodes, of_rows = (
        np.where(np.abs(own) > _WEIGHT_NOISE, own, 0) for own in (least.potential[:-1], least.side_dual)
    )
    return Certificate(of_nodes, of_rows if of_rows.ndim else float(of_rows))


def _optimal_face(least: Solution) -> Network:
    elastic = least.network
    held, priced = _pressure(least) != 0, np.abs(least.potential) > _PRICE_NOISE
    level = np.where(least.potential > 0, elastic.supply, elastic.supply_max)
    if (side := elastic.side) is not None:
        rows = rows_of(side)
        largest = np.zeros(len(rows.low))
        np.maximum.at(largest, rows.row, np.abs(rows.weight))
        senses = np.where(np.abs(least.side_dual) * largest > _PRICE_NOISE, "==", senses_of(side)).tolist()
        side = SideConstraints(entries(side), senses, rows.bound)
    return elastic.replace(
        side=side,
        lower=np.where(held, least.flow, elastic.lower),
        capacity=np.where(held, least.flow, elastic.capacity),
        supply=np.where(priced, level, elastic.supply),
        supply_max=np.where(priced, level, elastic.supply_max),
    )

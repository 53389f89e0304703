"""`synthesize`: the cheapest capacities that let each pair of nodes, in turn, exchange its required flow."""

import math
from collections.abc import Callable
from contextlib import suppress
from typing import Any, Literal

import numpy as np

from netpivot.engine.core.options import Options
from netpivot.engine.core.run import Progress, Run, TimeUp
from netpivot.engine.solution import SolverError, Stats, Status
from netpivot.engine.synthesis.basis import PINNED, CutBasis
from netpivot.engine.synthesis.cuts import NOISE, SHORTAGE, Cuts
from netpivot.engine.synthesis.design import BindingCut, Design
from netpivot.engine.synthesis.dual import DualSynthesis
from netpivot.engine.synthesis.min_cuts import find_short_cuts, make_graph
from netpivot.engine.synthesis.primal import PrimalSynthesis
from netpivot.engine.synthesis.reduction import dominating_tree, reasonable_links, spanning_forest
from netpivot.instances.arrays import Array, first
from netpivot.instances.design_problem import DesignProblem, Pairs
from netpivot.instances.errors import InputError, require_choice

METHODS = ("dual", "primal")
MAX_NODES = 5000  # the basis and the table of distances are dense
MAX_SPREAD = 1e9  # between the largest and the smallest requirement that matters; beyond it, the smallest is noise
_CHECK = 1e-8  # the share by which a checked flow or the duality gap may be off


def synthesize(
    links: Any,
    requirements: Any = None,
    method: Literal["dual", "primal"] = "dual",
    *,
    existing: Any = None,
    time_limit: float | None = None,
    progress: Callable[[Progress], object] | None = None,
) -> Design:
    """Choose link capacities at least cost. Requirements are met one at a time, not simultaneously.

    links: rows (a, b, unit_cost), a NetworkX graph, or a DesignProblem, which brings its own requirements.
    requirements: rows (a, b, amount), or a graph.
    method: "dual", or "primal", which has a feasible design in hand whenever the time limit strikes.
    existing: the capacity that each link already has, at no cost.
    """
    require_choice("method", method, METHODS)
    if isinstance(links, DesignProblem) and not (requirements is None and existing is None):
        raise InputError("a DesignProblem already holds its requirements and its existing capacities")
    problem = links if isinstance(links, DesignProblem) else DesignProblem(links, requirements, existing)
    run, nodes = Run(Options(device="cpu", time_limit=time_limit), progress), len(problem.nodes)
    if nodes > MAX_NODES:
        raise InputError(f"synthesis takes at most {MAX_NODES:,} nodes, not {nodes:,}")
    if message := _why_infeasible(problem):
        return Design(problem, Status.INFEASIBLE, math.inf, message=message, stats=Stats(method=method))

    dominant = dominating_tree(nodes, problem._requirements)
    buildable = reasonable_links(nodes, problem._links, run.is_late)
    if len(dominant.value) == 0:
        return Design(problem, Status.OPTIMAL, stats=Stats(method=method), _added=np.zeros(len(problem.existing)))
    if (largest := dominant.value.max()) > MAX_SPREAD * (smallest := dominant.value.min()):
        raise InputError(f"the requirements run from {smallest:g} to {largest:g}, more than {MAX_SPREAD:g} times apart")
    flow_unit, cost_unit = _power_of_two(dominant.value), _power_of_two(problem._links.value[buildable])
    one, other, cost = problem._links
    built = np.flatnonzero(problem.existing)
    cuts = Cuts(
        nodes,
        Pairs(one[buildable], other[buildable], cost[buildable] / cost_unit),
        Pairs(one[built], other[built], problem.existing[built] / flow_unit),
        dominant._replace(value=dominant.value / flow_unit),
        run.check_time,
    )
    basis = CutBasis(cuts)
    report = run.begin(f"{method} simplex", f"Gomory and Hu's {method} method generates the cuts")
    with suppress(TimeUp), run.charging(report):
        (DualSynthesis if method == "dual" else PrimalSynthesis)(basis, run).solve()
        report.outcome = "optimal"
    status = Status(report.outcome)

    added = None
    if status == Status.OPTIMAL or method == "primal":
        added, values = np.zeros(len(cost)), basis.values()
        added[buildable] = basis.spread(np.where(values > NOISE, values, 0.0)) * flow_unit
        _require_feasible(problem, dominant, added)
    design = Design(
        problem,
        status,
        _lower_bound(basis) * flow_unit * cost_unit,
        _binding_cuts(problem, basis, flow_unit, cost_unit) if status == Status.OPTIMAL else (),
        Stats(run.phases.total(), run.seconds, method=method, phases=dict(run.phases), route=(report,)),
        "" if status == Status.OPTIMAL else f"stopped at the time limit of {time_limit:g} s",
        added,
    )
    if (
        status == Status.OPTIMAL
        and design.cost - design.lower_bound > _CHECK * design.cost + NOISE * flow_unit * cost_unit
    ):
        raise SolverError(f"the design costs {design.cost}, but its prices only prove {design.lower_bound}")
    return design


def _power_of_two(values: Array) -> float:
    return math.ldexp(1.0, math.frexp(values.max(initial=0))[1])


def _why_infeasible(problem: DesignProblem) -> str | None:
    """Links that can grow join their ends as one. Between such groups, the capacity that exists must do."""
    links, nodes = problem._links, len(problem.nodes)
    _, group = spanning_forest(nodes, links, np.flatnonzero(links.value < np.inf))
    one, other, amount = dominating_tree(nodes, problem._requirements)
    apart = np.flatnonzero(group[one] != group[other])
    if len(apart) == 0:
        return None
    graph = make_graph(nodes, group[links.one], group[links.other], problem.existing)
    enough, flow = amount[apart] * (1 - SHORTAGE / 2), np.empty(len(apart))
    find_short_cuts(
        graph, group[one[apart]], group[other[apart]], enough, flow, np.empty((len(apart), nodes), np.bool_)
    )
    if (index := first(flow < enough)) is None:
        return None
    ends = f"{problem.nodes[one[apart[index]]]} and {problem.nodes[other[apart[index]]]}"
    if not flow[index]:
        return f"no links connect {ends}, which have a requirement"
    return f"{ends} require {amount[apart[index]]:g}, but links that cannot grow limit them to {flow[index]:g}"


def _require_feasible(problem: DesignProblem, dominant: Pairs, added: Array) -> None:
    """Check the design by maximum flows, in the user's own units and on all the links."""
    graph = make_graph(len(problem.nodes), problem._links.one, problem._links.other, problem.existing + added)
    enough = dominant.value * (1 - _CHECK) - 4 * NOISE * dominant.value.max()
    flow = np.empty(len(dominant.value))
    find_short_cuts(
        graph, dominant.one, dominant.other, enough, flow, np.empty((len(flow), len(problem.nodes)), np.bool_)
    )
    for pair in np.flatnonzero(flow < enough)[:1]:
        ends = f"{problem.nodes[dominant.one[pair]]} and {problem.nodes[dominant.other[pair]]}"
        raise SolverError(f"rounding left the design short between {ends}")


def _lower_bound(basis: CutBasis) -> float:
    """The better of two feasible dual solutions.

    One is the basis's prices, cut down until no link is overpriced. The other prices each node's own cut at half
    its cheapest link, which is of use while the primal method's prices are still wild.
    """
    cuts, cost = basis.cuts, basis.cost
    prices = np.where(basis.rows == PINNED, 0.0, np.maximum(basis.prices(), 0.0))
    prices[basis.crossing[:, cost == 0].any(axis=1)] = 0.0
    load = basis.across(prices)
    over = load > cost
    from_basis = (cost[over] / load[over]).min(initial=1.0) * float((prices * basis.need).sum())
    cheapest, needed = np.full(cuts.nodes, np.inf), np.zeros(cuts.nodes)
    for end in range(2):
        np.minimum.at(cheapest, cuts.links[end], cost)
        np.maximum.at(needed, cuts.requirements[end], cuts.requirements.value)
    for end in range(2):
        np.subtract.at(needed, cuts.existing[end], cuts.existing.value)
    growing = (needed > 0) & (cheapest < np.inf)
    return max(from_basis, float((cheapest[growing] * needed[growing]).sum()) / 2)


def _binding_cuts(
    problem: DesignProblem, basis: CutBasis, flow_unit: float, cost_unit: float
) -> tuple[BindingCut, ...]:
    """Each by its smaller side, dearest first."""
    binding = []
    for cut, price in zip(basis.rows, basis.prices().tolist(), strict=True):
        side = basis.cuts.sides[cut]
        members = np.flatnonzero(side if 2 * side.sum() <= len(side) else ~side)
        requirement = float(basis.cuts.requirement[cut]) * flow_unit
        if requirement > 0:
            binding.append(
                BindingCut(frozenset(problem.nodes[node] for node in members), requirement, max(price, 0.0) * cost_unit)
            )
    return tuple(sorted(binding, key=lambda cut: -cut.price))

"""From a network with whole flows and switches to a plan, its bound, and its prices."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from netpivot.engine.attempts.answers import amended, total_cost
from netpivot.engine.attempts.proved import solve_in
from netpivot.engine.core.control import core_count
from netpivot.engine.core.options import Options
from netpivot.engine.core.run import Run
from netpivot.engine.integer.formulation import Formulation, slopes
from netpivot.engine.integer.limits import find_limits
from netpivot.engine.integer.proof import plan_problems
from netpivot.engine.integer.search import MixedSearch
from netpivot.engine.proof.diagnosis import NO_WHOLE_PLAN
from netpivot.engine.solution import WITH_PLAN, Certificate, Solution, SolverError, Status, format_gap, relative_gap
from netpivot.instances.arrays import Array, is_whole
from netpivot.instances.facts import is_exact
from netpivot.instances.load_limits import Limits
from netpivot.instances.side import SideConstraints
from netpivot.instances.switches import MixedNetwork

METHOD, REASON = "branch and cut", "the relaxation has fractions, or does not pay its fixed costs in full"
_NEARLY_WHOLE = 1e-7  # a flow that is whole at a vertex, but was computed in floats
_SAME_OBJECTIVE = 1e-7  # of its terms, between the search's plan and the one that is solved again for its prices


def solve_mixed(run: Run, mixed: MixedNetwork, hint: Array | None = None) -> Solution:
    """The answer is by the arcs of `mixed.network`. `hint` is an earlier plan's flow."""
    network, switches, sign = mixed.network, mixed.switches, 1 if mixed.network.sense == "min" else -1
    if isinstance(limits := find_limits(run, mixed, lambda: any_plan(run, mixed)), Solution):
        return limits
    shares = np.bincount(switches.arc, slopes(mixed, limits.load)[switches.group] * switches.weight, network.num_arcs)
    relaxed = solve_in(run, network.replace(cost=network.cost + sign * shares) if shares.any() else network)
    if relaxed.status == Status.UNBOUNDED:
        return _unbounded_if_feasible(run, mixed, relaxed)
    if relaxed.status != Status.OPTIMAL:
        return relaxed
    if not len(limits.load) and is_whole(relaxed.flow[mixed.integer]):
        return replace(relaxed, _bound=relaxed.objective)
    if relaxed.shortfall is not None:  # the rounding of coarse supplies
        network = network.replace(
            supply=network.supply + relaxed.shortfall, supply_max=network.supply_max + relaxed.shortfall
        )
    found = _searched(run, mixed._replace(network=network), limits, relaxed, hint)
    if relaxed.shortfall is None or found.status not in WITH_PLAN:
        return found
    return replace(
        found, shortfall=relaxed.shortfall, message="; ".join(filter(None, [found.message, relaxed.message]))
    )


def _searched(run: Run, mixed: MixedNetwork, limits: Limits, relaxed: Solution, hint: Array | None) -> Solution:
    """The search sees huge costs cut down, which keeps its bound true. If its plan pays one, it starts again."""
    in_use = relaxed.flow != 0
    while True:
        form = Formulation(mixed, limits, in_use)
        start = None if hint is None else form.values(hint, mixed.switches.are_on(hint))
        least = form.sign * relaxed.objective
        search = MixedSearch(
            form.program, form.point(relaxed), form.objective_step(), run.options.gap * (1 - 1e-9), start
        )
        found = _answer(run, form, search, stop := _watch(run, form, search, least), relaxed)
        if stop or found.status != Status.FEASIBLE or not form.has_cut_costs or not (found.flow[~in_use] != 0).any():
            return found
        in_use, hint = in_use | (found.flow != 0), found.flow


def any_plan(run: Run, mixed: MixedNetwork) -> Solution:
    """Whatever it costs."""
    return solve_mixed(run, mixed.without_costs())


def _unbounded_if_feasible(run: Run, mixed: MixedNetwork, relaxed: Solution) -> Solution:
    """Some multiple of the relaxation's ray is whole, and the fixed costs are paid only once."""
    if (plan := any_plan(run, mixed)).status not in WITH_PLAN:
        return amended(plan, _bound=None)
    assert relaxed.certificate is not None
    proof = Certificate(flow=plan.flow, ray=relaxed.certificate.ray)
    return Solution(mixed.network, Status.UNBOUNDED, stats=run.stats(), message=relaxed.message, certificate=proof)


def _watch(run: Run, form: Formulation, search: MixedSearch, least: float) -> str:
    """Run the search, and report on it. Returns what has stopped it, unless it has come to its end."""
    stage, shown, stop = run.begin(METHOD, REASON), math.inf, ""

    def report(end: str = "") -> None:
        nonlocal shown
        work, pivots, nodes = search.totals()
        run.nodes = before[2] + nodes
        objective = search.best.objective * form.cost_unit
        bound = max(search.bound * form.cost_unit, least)
        has_plan = objective < math.inf
        gap = relative_gap(objective, min(bound, objective)) if has_plan else None
        run.standing = form.sign * objective if has_plan else None, form.sign * bound, gap
        run.record(METHOD, before[1] + pivots - run.phases[METHOD], before[0] + work - run.work)
        if objective < shown or end or run.log.is_due(run.seconds):
            finder = search.best.plans[-1].finder if objective < shown else search.prover.phase
            run.log.search(run.seconds, run.nodes, run.standing, end or finder)
            shown = objective

    with run.charging(stage):
        before, turns = (
            (run.work, run.phases[METHOD], run.nodes),
            search.turns(run.device.threads or core_count(), run.is_late),
        )
        try:
            for _ in turns:
                report()
                if run.is_late() and not search.has_ended:
                    stop = f"stopped at the time limit of {run.options.time_limit:g} s"
                    break
        except KeyboardInterrupt:
            turns.close()
            if not search.best.plans:
                raise
            stop = "stopped by Ctrl-C"
        turns.close()
        stage.outcome = "limit" if stop else "optimal" if search.best.plans else "infeasible"
        report(stage.outcome)
    return stop


def _answer(run: Run, form: Formulation, search: MixedSearch, stop: str, relaxed: Solution) -> Solution:
    """The best plan is the first to pass its proof. After an early stop, the relaxation's flow may be the only one."""
    network, sign = form.mixed.network, form.sign
    bound = max(search.bound * form.cost_unit, sign * relaxed.objective)
    plans = [search.part.lifted(plan.x) for plan in reversed(search.best.plans) if search.part]
    plans += [form.values(relaxed.flow, form.mixed.switches.are_on(relaxed.flow))] * bool(stop)
    priced = (_priced(run, form, x) for x in plans)
    found, run.method, run.start, run.pricing = next(filter(None, priced), None), METHOD, "", ""
    if found is None and stop:
        return Solution(
            network, Status.LIMIT, stats=run.stats(), message=f"{stop}, without a plan", _bound=sign * bound
        )
    if found is None and bound == math.inf:
        return Solution(network, Status.INFEASIBLE, stats=run.stats(), message=NO_WHOLE_PLAN)
    if found is None:
        raise SolverError(
            "rounding has kept the search from a plan and from a proof; the numbers may span too many digits"
        )
    objective, terms = sign * found.objective, total_cost(np.abs(network.cost), np.abs(found.flow))
    terms += abs(objective) + form.cost_unit
    is_exhausted = search.bound >= search.best.objective and objective - bound <= _SAME_OBJECTIVE * terms
    bound = objective if is_exhausted or bound >= objective else bound
    if (gap := relative_gap(objective, bound)) <= run.options.gap:
        return replace(found, stats=run.stats(), _bound=sign * bound)
    message = f"{stop or 'rounding has kept the search from its end'}, with a gap of {format_gap(gap)}"
    return replace(found, status=Status.FEASIBLE, stats=run.stats(), message=message, _bound=sign * bound)


def _priced(run: Run, form: Formulation, x: Array) -> Solution | None:
    """The optimum with the plan's whole flows and switches held, and with the fixed costs that it pays."""
    mixed, (flow, is_held, is_on) = form.mixed, form.decisions(x)
    network, switches, is_shut = mixed.network, mixed.switches, np.zeros(len(flow), np.bool_)
    is_shut[switches.arc[~is_on[switches.owner[switches.group]]]] = True
    flow, is_held = np.where(is_shut, 0.0, flow), is_held | is_shut
    no_duals: Any = np.zeros(len(network.side)) if isinstance(network.side, SideConstraints) else 0.0
    found = Solution(network, Status.OPTIMAL, 0.0, flow, np.zeros(network.num_nodes), no_duals)
    if not is_held.all():
        sets = None if is_held[network.equal_set >= 0].all() else network.equal_set
        lower, capacity = (np.where(is_held, flow, own) for own in (network.lower, network.capacity))
        try:
            with run.aside("prices", Options(device="cpu")) as aside:
                found = solve_in(aside, network.replace(lower=lower, capacity=capacity, equal_set=sets))
        except SolverError:
            return None
        if found.status != Status.OPTIMAL or found.shortfall is not None:
            return None
    flow = np.where(
        mixed.integer & (np.abs(found.flow - np.rint(found.flow)) <= _NEARLY_WHOLE), np.rint(found.flow), found.flow
    )
    is_in_integers = is_exact(network) and is_whole(flow)
    flow, potential = flow.astype(np.int64) if is_in_integers else flow + 0.0, found.potential
    objective = total_cost(network.cost, flow) + form.sign * sum(switches.cost[switches.are_on(flow)].tolist())
    if any(plan_problems(mixed, flow, objective)):
        return None
    return Solution(
        network, Status.OPTIMAL, objective, flow, potential if is_in_integers else potential * 1.0, found.side_dual
    )

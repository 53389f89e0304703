"""`solve`, `verify` and `explain` for a Network or a MultiCommodity with whole flows or fixed costs."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from netpivot.engine.analysis.explain import Explanation
from netpivot.engine.attempts.answers import amended
from netpivot.engine.attempts.proved import in_the_files_terms
from netpivot.engine.commodities.by_copies import from_copies
from netpivot.engine.commodities.proof import flow_on_copies
from netpivot.engine.core.options import Options
from netpivot.engine.core.run import Run
from netpivot.engine.integer.method import any_plan, solve_mixed
from netpivot.engine.integer.proof import fractions, plan_problems
from netpivot.engine.integer.shortfall import least_imbalance, supply_change, with_least_shortfall
from netpivot.engine.proof.claims import Malformed, vector
from netpivot.engine.proof.verify import Report, verify
from netpivot.engine.solution import WITH_PLAN, Solution, Status, format_gap, format_number, relative_gap
from netpivot.instances.commodities.expansion import Expansion, expand
from netpivot.instances.commodities.network import MultiCommodity, place_label
from netpivot.instances.facts import node_label
from netpivot.instances.network import Network
from netpivot.instances.switches import MixedNetwork, mixed_network


def _mixed(network: Network | MultiCommodity, with_names: bool = False) -> tuple[MixedNetwork, Expansion | None]:
    copies = expand(network, with_names) if isinstance(network, MultiCommodity) else None
    return mixed_network(network, copies), copies


def solve_discrete(
    run: Run, network: Network | MultiCommodity, earlier: Solution | None, allow_shortfall: bool
) -> Solution:
    mixed, copies = _mixed(network)
    hint = None
    if earlier is not None and earlier.status in WITH_PLAN:
        hint = earlier.flow if copies is None else _earlier_flow(earlier, copies)
    run.warm, found = hint is not None, solve_mixed(run, mixed, hint)
    if allow_shortfall and found.status == Status.INFEASIBLE:
        found = with_least_shortfall(run, mixed, found, at_terminals=copies is not None)
    found = amended(found, stats=replace(found.stats, warm=hint is not None), _state=None)
    if isinstance(network, MultiCommodity) and copies is not None:
        return from_copies(network, copies, amended(found, network=copies.network))
    return in_the_files_terms(amended(found, network=network))


def _earlier_flow(earlier: Any, copies: Expansion) -> Any:
    """None if it uses an arc that is now closed, or has other commodities."""
    try:
        return flow_on_copies(earlier.network, earlier, copies)
    except Malformed:
        return None


def verify_discrete(network: Network | MultiCommodity, solution: Any) -> Report:
    mixed, copies = _mixed(network, with_names=True)
    try:
        with np.errstate(invalid="ignore", over="ignore"):
            if solution.status == Status.INFEASIBLE:
                return _check_infeasibility(mixed, solution)
            if solution.status not in (*WITH_PLAN, Status.UNBOUNDED):
                return Report(False, (f"the status {solution.status} claims nothing that could be proved",))
            mixed, shortfall = _with_claimed_supplies(mixed, getattr(solution, "shortfall", None))
            if solution.status == Status.UNBOUNDED:
                return replace(_check_ray(mixed, solution), shortfall=shortfall)
            flow = solution.flow if copies is None else flow_on_copies(mixed.source, solution, copies)
            return replace(
                _check_plan(mixed, solution, vector(flow, "flow", mixed.network.num_arcs)), shortfall=shortfall
            )
    except Malformed as fault:
        return Report(False, (str(fault),))


def _with_claimed_supplies(mixed: MixedNetwork, change: Any) -> tuple[MixedNetwork, float]:
    if change is None:
        return mixed, 0.0
    network, change = mixed.network, vector(np.ravel(change), "shortfall", mixed.network.num_nodes)
    network = network.replace(supply=network.supply + change, supply_max=network.supply_max + change)
    return mixed._replace(network=network), float(np.abs(change).sum())


def _check_infeasibility(mixed: MixedNetwork, solution: Any) -> Report:
    """No short certificate shows that only fractions would do, so that claim is searched again."""
    if (proof := getattr(solution, "certificate", None)) is not None and proof.node_weight is not None:
        return verify(mixed.network, Solution(mixed.network, Status.INFEASIBLE, certificate=proof))
    if any_plan(Run(Options(device="cpu")), mixed).status != Status.INFEASIBLE:
        return Report(False, ("the network has a plan, so it is not infeasible",))
    return Report(True, _caveat="that rests on a second search for a plan, since there is no certificate")


def _check_ray(mixed: MixedNetwork, solution: Any) -> Report:
    proof: Any = getattr(solution, "certificate", None)
    if not (report := verify(mixed.network, Solution(mixed.network, Status.UNBOUNDED, certificate=proof))):
        return report
    return Report(not (problems := tuple(fractions(mixed, np.asarray(proof.flow)))), problems)


def _check_plan(mixed: MixedNetwork, solution: Any, flow: Any) -> Report:
    sign, objective = 1 if mixed.network.sense == "min" else -1, solution.objective
    problems, bound = list(plan_problems(mixed, flow, objective)), getattr(solution, "bound", objective)
    if not sign * bound <= sign * objective:
        problems.append(f"its bound of {format_number(bound)} is worse than the plan itself")
    caveat = "only as a plan that keeps every constraint: nothing is claimed of how good it is"
    if abs(bound) < math.inf:
        gap = format_gap(relative_gap(objective, bound))
        caveat = f"only as a plan: its bound of {format_number(bound)}, a gap of {gap}, rests on the search"
    return Report(not problems, tuple(problems), _caveat=caveat)


def explain_whole_flows(solution: Solution, time_limit: float | None) -> Explanation:
    """For a network that only fractional flows could serve."""
    (mixed, copies), network = _mixed(solution.network), solution.network
    least = least_imbalance(Run(Options(time_limit=time_limit)), mixed)
    if least.status != Status.OPTIMAL:
        total = math.inf if least.status == Status.INFEASIBLE else math.nan
        return Explanation(solution.status, total, message=solution.message)
    change, imbalances = supply_change(mixed, least.flow), {}
    for node in np.argsort(-np.abs(change), kind="stable")[: np.count_nonzero(change)].tolist():
        label = (
            node_label(network, node) if copies is None else place_label(mixed.source, *divmod(node, network.num_nodes))
        )
        imbalances[label] = change[node].item()
    return Explanation(solution.status, least.objective, imbalances, message=solution.message)

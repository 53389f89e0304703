"""Prove a solution from the network's bounds and balances and the solution's duals.

Nothing here is shared with the solvers. Whole-number answers are checked exactly, and `leeway` has the rule for others.
"""

import math
from dataclasses import dataclass, field, replace
from types import SimpleNamespace
from typing import Any

import numpy as np

from netpivot.engine.proof.certificates import check_infeasibility, check_unboundedness, shortage
from netpivot.engine.proof.claims import Flow, Malformed, vector
from netpivot.engine.proof.feasibility import violations
from netpivot.engine.proof.leeway import RELATIVE, ROUNDING, forced_amounts
from netpivot.engine.proof.optimality import Optimality
from netpivot.instances.arrays import EXACT_IN_FLOAT, Array
from netpivot.instances.elastic import elastic_network
from netpivot.instances.facts import arc_label, closed, coarse_types, forbidden_arcs, is_exact
from netpivot.instances.network import Network, require_network


@dataclass(frozen=True)
class Report:
    """`ok` says that the status and the numbers are proved. Otherwise `problems` says what fails, and where.

    `gap` is how far a stored plan that is feasible falls short of the optimum. A `shortfall` other than 0 says that
    the proof is for supplies changed by that much in all, and that no smaller change makes the network feasible.

    With whole flows or fixed costs, the plan is proved. Its bound, and that its shortfall is the least, are not.
    """

    ok: bool
    problems: tuple[str, ...] = ()
    gap: float | None = None
    shortfall: float = 0.0
    _is_ill_conditioned: bool = field(default=False, repr=False, compare=False)
    _caveat: str = ""  # what rests on a search, with whole flows or fixed costs

    def __bool__(self) -> bool:
        return self.ok

    def __str__(self) -> str:
        if not self.ok:
            return "not verified: " + "; ".join(self.problems)
        caveats = [f"only with the supplies changed by {self.shortfall:.8g} in all"] * bool(self.shortfall)
        caveats += [self._caveat] * bool(self._caveat)
        return "verified" + ", but " * bool(caveats) + ", and ".join(caveats)


def verify(network: Network, solution: Any) -> Report:
    """Check an optimum against its duals, or an infeasible or unbounded outcome against its certificate."""
    require_network(network)
    forbidden, network = forbidden_arcs(network), closed(network)
    if (status := str(solution.status)) not in ("optimal", "infeasible", "unbounded"):
        return Report(False, (f"the status {solution.status} claims nothing that could be proved",))
    try:
        with np.errstate(invalid="ignore", over="ignore"):
            if status == "infeasible":  # a shortfall would only make that easier to claim
                return _report(*check_infeasibility(network, getattr(solution, "certificate", None)))
            if (change := getattr(solution, "shortfall", None)) is not None:
                change = vector(change, "shortfall", network.num_nodes)
                proof = getattr(solution, "_shortfall_proof", None)
                if proof is None or not np.any(proof.side_weight):
                    _require_least(network, change, proof and proof.node_weight)
                else:
                    flow = solution.flow if status == "optimal" else getattr(solution.certificate, "flow", None)
                    _require_least_within_rows(network, change, vector(flow, "flow", network.num_arcs), proof)
                network = network.replace(supply=network.supply + change, supply_max=network.supply_max + change)
            if status == "optimal":
                report = _check_optimum(network, solution, forbidden)
            else:
                report = _report(*check_unboundedness(network, getattr(solution, "certificate", None)))
    except Malformed as fault:
        return _report(str(fault))
    return report if change is None else replace(report, shortfall=float(np.abs(change, dtype=float).sum()))


def _report(*problems: str) -> Report:
    return Report(not problems, problems)


def _require_least(network: Network, change: Array, weight: Array | None) -> None:
    """A change of supplies must be within the rounding of coarse input, or be shown necessary by nodes' weights."""
    unexplained = np.abs(change)
    noise = 0.0 if is_exact(network) else RELATIVE * forced_amounts(network).sum()
    if types := coarse_types(network).values():
        share = max(float(np.finfo(dtype).eps) for dtype in types) * (2 + math.log2(network.num_nodes + 1) / 2)
        limit = np.where(change > 0, network.supply_max, network.supply)
        unexplained = np.maximum(unexplained - share * np.abs(np.where(np.isfinite(limit), limit, 0.0)), 0.0)
    least = 0
    if weight is not None and (largest := np.abs(weight).max(initial=0)):
        least = shortage(network.replace(side=None), weight, 0.0)
        least = least if largest == 1 else least / largest
    if not sum(unexplained[unexplained > 0].tolist()) <= max(least, 0) + (noise and noise + RELATIVE * least):
        raise _unproved(change)


def _require_least_within_rows(network: Network, change: Array, flow: Array, proof: Any) -> None:
    """Where side constraints are in the way, the flow and the change must be an optimum of the elastic network."""
    potential = np.append(vector(proof.node_weight, "proof of the shortfall", network.num_nodes), 0)
    flows = np.concatenate([flow, np.maximum(change, 0), np.maximum(-change, 0)])
    claim = SimpleNamespace(
        objective=np.abs(change).sum(), flow=flows, potential=potential, side_dual=proof.side_weight
    )
    if not _check_optimum(elastic_network(network, keeps_side=True), claim, np.empty(0, np.intp)):
        raise _unproved(change)


def _unproved(change: Array) -> Malformed:
    total = f"{np.abs(change, dtype=float).sum():.8g}"
    return Malformed(f"the answer changes the supplies by {total} in all, and does not prove that so much is needed")


def _check_optimum(network: Network, solution: Any, forbidden: Array) -> Report:
    potential = vector(solution.potential, "potential", network.num_nodes)
    has_every_digit = potential.dtype.kind != "f" or np.abs(potential).max(initial=0) < EXACT_IN_FLOAT
    flow = Flow(network, solution.flow, "flow", has_every_digit)
    claim = Optimality(flow, potential, network.side is None or solution.side_dual)
    leeway = None if flow.exact else claim.leeway
    used = forbidden[np.abs(flow.values[forbidden]) > (leeway.floor if leeway else 0)]
    broken = [f"{arc_label(network, arc)} is forbidden, but carries {flow.values[arc]}" for arc in used[:1]]
    broken = broken or list(violations(flow, leeway))
    allowed = leeway.of_objective if leeway else _rounding_of(solution.objective, flow.cost)
    misstated = []
    if not abs(flow.cost - solution.objective) <= allowed:
        misstated = [f"the flow costs {flow.cost}, not {solution.objective}"]
    if broken:  # then its prices say nothing of interest
        return _report(*broken, *misstated)
    if not (unproved := list(claim.problems())):
        return Report(not misstated, tuple(misstated), _is_ill_conditioned=claim.is_ill_conditioned)
    verdict, gap = _against_afresh(network, flow.cost, allowed, getattr(solution, "_afresh", None))
    return Report(False, (verdict, *misstated, *unproved), gap)


def _rounding_of(stated: Any, cost: int) -> float:
    """An exact objective that is stated as a float may have lost its last digits."""
    return ROUNDING * abs(cost) if isinstance(stated, float) and abs(cost) > 2**53 else 0


def _against_afresh(network: Network, objective: float, allowed: float, afresh: Any) -> tuple[str, float | None]:
    """What to say of a feasible flow that its prices do not prove optimal, and how much worse than the best it is."""
    if afresh is not None and verify(network, afresh):
        if afresh.status == "unbounded":
            return "the plan is feasible, but not optimal: the network is unbounded", np.inf
        if afresh.status == "optimal" and (gap := abs(objective - afresh.objective)) > 1e-4 * allowed:
            mine, best, by = (
                f"{value:.13g}" if isinstance(value, float) else value for value in (objective, afresh.objective, gap)
            )
            worse = f"{by} {'more' if network.sense == 'min' else 'less'} than the optimum of {best}"
            return f"the plan is feasible, but not optimal: its objective is {mine}, which is {worse}", gap
    return "the flow is feasible, but its prices do not prove it optimal", None

"""The check of a plan: its constraints, its whole flows, and its objective with the fixed costs."""

from collections.abc import Iterator

import numpy as np

from netpivot.engine.proof.claims import Flow, first
from netpivot.engine.proof.feasibility import violations
from netpivot.engine.proof.leeway import RELATIVE, ROUNDING, Leeway
from netpivot.instances.arrays import Array
from netpivot.instances.facts import arc_label
from netpivot.instances.switches import MixedNetwork


def plan_problems(mixed: MixedNetwork, values: Array, objective: float) -> Iterator[str]:
    """Any flow at all pays its fixed cost, however small."""
    flow, switches = Flow(mixed.network, values, "flow"), mixed.switches
    leeway = None if flow.exact else Leeway(flow)
    yield from violations(flow, leeway)
    yield from fractions(mixed, values)
    fixed = sum(switches.cost[switches.are_on(np.abs(values))].tolist())
    cost = flow.cost + (fixed if mixed.network.sense == "min" else -fixed)
    is_whole = leeway is None and isinstance(cost, int) and isinstance(objective, int)
    allowed = 0 if is_whole else (leeway.of_objective if leeway else 0) + ROUNDING * (abs(flow.cost) + fixed)
    if not abs(cost - objective) <= allowed:
        yield f"the plan comes to {cost}" + f" with fixed costs of {fixed}" * bool(fixed) + f", not {objective}"


def fractions(mixed: MixedNetwork, values: Array) -> Iterator[str]:
    for arc in first(mixed.integer & (np.abs(values - np.rint(values)) > RELATIVE)):
        yield f"{arc_label(mixed.source, mixed.source_arc[arc])}: the flow {values[arc]} is not whole"

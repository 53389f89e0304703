"""One-line reasons for infeasible and unbounded outcomes, read off their certificates."""

from collections.abc import Sequence

import numpy as np

from netpivot.engine.proof.claims import sets_of
from netpivot.engine.solution import format_number
from netpivot.instances.arrays import Array
from netpivot.instances.facts import arc_label, is_default, is_exact, node_label
from netpivot.instances.network import Network
from netpivot.instances.side import SideConstraint, SideConstraints, names_of

_SHOWN = 5
NO_WHOLE_PLAN = "fractional flows could meet every constraint, but a search has shown that whole ones cannot"


def listing(items: Sequence[object], total: int, separator: str = ", ") -> str:
    return separator.join(map(str, items)) + (f" and {total - len(items):,} more" if total > len(items) else "")


def _nodes(network: Network, nodes: Array) -> str:
    names = listing([node_label(network, node) for node in nodes[:_SHOWN]], len(nodes))
    return f"node {names}" if len(nodes) == 1 else f"nodes {names}"


def why_infeasible(network: Network, weight: Array, side_weight: Array, best_side_value: float | None) -> str:
    if best_side_value is not None and isinstance(network.side, SideConstraint):
        wanted = f"{network.side.sense} {format_number(network.side.bound)}"
        return (
            f"no flow makes the side constraint {wanted}; the best reachable value is {format_number(best_side_value)}"
        )
    if isinstance(network.side, SideConstraints) and side_weight.any():
        return conflict(network.side, np.flatnonzero(side_weight))
    if not weight.any() and is_default(network, "equal_set"):  # rounding can leave that, and it proves nothing
        return "the supplies do not balance"
    if not weight.any():
        return f"the bounds on the arcs of equal-flow set {contradictory_set(network)} have no flow in common"
    degree = np.bincount(network.tail, minlength=len(weight)) + np.bincount(network.head, minlength=len(weight))
    stranded = np.flatnonzero((degree == 0) & ((network.supply > 0) | (network.supply_max < 0)))
    causes = [f"no arcs lead to or from {_nodes(network, stranded)}, where there is supply or demand"] * bool(
        len(stranded)
    )
    if causes := causes + list(filter(None, [unequal_totals(network)])):
        return "; ".join(causes)
    stuck = np.flatnonzero((weight > 0) & (network.supply > 0))
    short = np.flatnonzero((weight < 0) & (network.supply_max < 0))
    causes = [f"the supply at {_nodes(network, stuck)} cannot all get out"] * bool(len(stuck))
    causes += [f"the demand at {_nodes(network, short)} cannot all be met"] * bool(len(short))
    extreme = np.flatnonzero(np.abs(weight) == np.abs(weight).max())
    return ", and ".join(causes) or f"the arcs' bounds leave no way to balance {_nodes(network, extreme)}"


def conflict(side: SideConstraints, rows: Array) -> str:
    names = names_of(side)
    shown = [f"{names[row]} ({side.senses[row]} {format_number(side.bounds[row])})" for row in rows[: 2 * _SHOWN]]
    if len(rows) == 1:
        return f"no flow meets side constraint {shown[0]}"
    return f"no flow meets these side constraints together: {listing(shown, len(rows))}"


def unequal_totals(network: Network) -> str:
    """Without gains, what is sent must arrive. Says so, and the way out, if the supplies do not allow it."""
    if not is_default(network, "gain"):
        return ""
    for limit, sign in ((network.supply, 1), (network.supply_max, -1)):
        sent, wanted = sum(limit[limit > 0].tolist()), -sum(limit[limit < 0].tolist())
        if sign * (sent - wanted) > (0 if is_exact(network) else 1e-12 * min(sent, wanted)):
            spare = "a source may keep some of its supply" if sign > 0 else "a demand may go partly unmet"
            return (
                f"the supplies add up to {format_number(sent)}, but the demands to {format_number(wanted)}. "
                "Use --allow-shortfall (allow_shortfall=True) for the cheapest flow that comes closest, "
                f"or a range from supply to supply_max where {spare}"
            )
    return ""


def contradictory_set(network: Network) -> int:
    sets = sets_of(network)
    return int(network.equal_set[sets.members[sets.leader[np.argmax(sets.low - sets.high)]]])


def why_unbounded(network: Network, ray: Array) -> str:
    arcs = np.flatnonzero(ray)
    forward = ray[arcs] > 0
    starts = np.where(forward, network.tail[arcs], network.head[arcs]).tolist()
    onward = dict(zip(starts, np.where(forward, network.head[arcs], network.tail[arcs]).tolist(), strict=True))
    walk = [min(set(starts) - set(onward.values()) or starts)]
    while walk[-1] in onward and len(walk) <= len(arcs):
        walk.append(onward.pop(walk[-1]))
    if len(walk) <= len(arcs):
        route = "on " + listing([arc_label(network, arc) for arc in arcs[:_SHOWN]], len(arcs))
    else:
        names = listing([node_label(network, node) for node in walk[: 4 * _SHOWN]], len(walk), " -> ")
        route = f"{'round the cycle' if walk[0] == walk[-1] else 'along'} {names}"
    return f"the objective improves without limit by sending flow {route}"

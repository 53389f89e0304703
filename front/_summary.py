"""What a manager asks first: how the solve ended, what the plan costs, what is full and what is short."""

from typing import Any, NamedTuple

import numpy as np

from netpivot._tables import Tables
from netpivot.engine.commodities.solution import CommoditySolution
from netpivot.engine.solution import Solution, format_gap, node_names
from netpivot.instances.arrays import Array
from netpivot.instances.commodities.network import place_label
from netpivot.instances.discrete import fixed_costs_paid, is_discrete, open_nodes
from netpivot.instances.facts import origin

MOST_ROWS = 25  # in each part
_FULL = 1 - 1e-9  # of a capacity


class Summary(NamedTuple):
    facts: dict[str, Any]
    parts: Tables  # by title


def falls_short(solution: Solution) -> bool:
    """As opposed to having absorbed some rounding, which its message reports."""
    return solution.shortfall is not None and "absorbed" not in solution.message


def shortfalls(solution: Solution) -> dict[Any, float]:
    """By node, or by commodity and node: how much more it lacks, or with a minus, how much it cannot send."""
    if solution.shortfall is None or not falls_short(solution):
        return {}
    network: Any = solution.network
    places = np.argwhere(solution.shortfall).tolist()
    names = node_names(network)
    return {
        place_label(network, *place) if len(place) == 2 else names[place].tolist()[0]: solution.shortfall[*place].item()
        for place in places
    }


def full_arcs(solution: Solution) -> Array:
    return solution._use() >= _FULL


def summary_of(solution: Solution, tables: Tables) -> Summary:
    network, short, full = solution.network, shortfalls(solution), np.flatnonzero(full_arcs(solution))
    facts: dict[str, Any] = {"Status": f"{solution.status}" + ", but short of what was asked" * bool(short)}
    facts["Total cost" if network.sense == "min" else "Total value"] = solution.objective
    if is_discrete(network):
        facts |= {"Fixed costs": paid} if (paid := fixed_costs_paid(network, solution.flow)) else {}
        facts |= (
            {"Bound, by the search": solution.bound, "Gap": format_gap(solution.gap)} if solution.gap < np.inf else {}
        )
        facts["Prices"] = "with whole flows and open arcs held fixed"
    facts |= {"Arcs in use": int(np.count_nonzero(solution.flow)), "Arcs that are full": len(full)}
    facts["Demand not met"] = sum(amount for amount in short.values() if amount > 0)
    facts |= {"Note": solution.message} if solution.message else {}
    parts = {"By commodity": tables["commodities"]} if "commodities" in tables else {}
    if short:
        order = sorted(short, key=lambda place: (short[place] < 0, -abs(short[place])))
        is_multiple = isinstance(solution, CommoditySolution)
        parts["What is short"] = {
            "node": [place.node if is_multiple else place for place in order],
            **({"commodity": [place.commodity for place in order]} if is_multiple else {}),
            "short": [short[place] if short[place] > 0 else None for place in order],
            "not sent": [-short[place] if short[place] < 0 else None for place in order],
        }
    if opened := _opened(solution):
        parts["What is opened"] = opened
    if len(full):
        parts["What is full"] = _full(solution, full)
    if "constraints" in tables and len(binding := np.flatnonzero(tables["constraints"]["slack"] == 0)):
        own = tables["constraints"]
        rows = binding[np.argsort(-np.abs(own["price"][binding]), kind="stable")]
        parts["Limits that bind"] = {name: own[name][rows] for name in ("constraint", "sense", "bound", "price")}
    return Summary(facts, dict(_shortened(title, part) for title, part in parts.items()))


def _opened(solution: Solution) -> dict[str, Any]:
    """The nodes and arcs whose fixed costs are paid, the dearest first."""
    network, names = solution.network, node_names(solution.network)
    if origin(network).model is not None:
        return {}
    nodes = np.flatnonzero(network.node_fixed_cost * open_nodes(network, solution.flow))
    arcs = np.flatnonzero(network.fixed_cost * (solution.flow != 0))
    labels = [*map(str, names[nodes]), *(f"{names[network.tail[arc]]} -> {names[network.head[arc]]}" for arc in arcs)]
    costs = np.append(network.node_fixed_cost[nodes], network.fixed_cost[arcs])
    order = np.argsort(-costs, kind="stable")
    return {"node or arc": [labels[own] for own in order], "fixed cost": costs[order]} if labels else {}


def _full(solution: Solution, arcs: Array) -> dict[str, Any]:
    """The dearest first. A price is the most that one more unit of capacity could do to the objective."""
    network, names = solution.network, node_names(solution.network)
    price = (solution.arc_price if isinstance(solution, CommoditySolution) else solution.reduced_cost)[arcs]
    price = np.minimum(price, 0) if network.sense == "min" else np.maximum(price, 0)
    order = np.argsort(-np.abs(price), kind="stable")
    arcs, model = arcs[order], origin(network).model
    if model is not None:
        return {"column": [model.column_names[arc] for arc in arcs]}
    ends = {"from": names[network.tail[arcs]], "to": names[network.head[arcs]]}
    return ends | {"capacity": network.capacity[arcs], "price": price[order]}


def _shortened(title: str, part: dict[str, Any]) -> tuple[str, dict[str, Any]]:
    count = len(next(iter(part.values())))
    title += f" (the first {MOST_ROWS} of {count:,})" * (count > MOST_ROWS)
    return title, {name: own[:MOST_ROWS] for name, own in part.items()}

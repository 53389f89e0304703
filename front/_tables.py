"""A solution's tables, as files and reports show them."""

from typing import Any

import numpy as np

from netpivot.engine.commodities.solution import CommoditySolution
from netpivot.engine.solution import Solution
from netpivot.instances.errors import InputError, notice
from netpivot.instances.facts import origin
from netpivot.instances.model import values_by_row
from netpivot.instances.side import SideConstraints

Tables = dict[str, dict[str, Any]]
MOST_STEPS = 3_000_000  # of all the routes together. Over many periods, they can be far more than the arcs
_MOST_STOPS = 500  # that a route's cell names. A spreadsheet's holds 32,767 characters


def tables_of(solution: Solution, with_sensitivity: bool = False) -> Tables:
    tables, side = {"arcs": solution.arc_table(), "nodes": solution.node_table()}, solution.network.side
    if isinstance(solution, CommoditySolution):
        require_one_commodity(solution.network, with_sensitivity)
        tables |= {"constraints": solution.side_table()} if len(np.atleast_1d(solution.side_dual)) else {}
        return tables | {"commodities": solution.commodity_table()}
    if isinstance(side, SideConstraints) or (with_sensitivity and side is not None):
        tables["constraints"] = solution.side_table()
    if not with_sensitivity:
        return tables
    from netpivot.engine.analysis.sensitivity import sensitivity

    report = sensitivity(solution)
    added = {"arcs": report.arc_table(), "nodes": report.node_table(), "constraints": report.side_table()}
    if (model := origin(solution.network).model) is not None:
        added["nodes"] = values_by_row(model, added["nodes"], added["constraints"])
    del added["arcs"]["arc"]
    return {
        name: table | {key: own for key, own in added[name].items() if key not in table}
        for name, table in tables.items()
    }


def require_one_commodity(network: Any, is_needed: bool) -> None:
    if is_needed and hasattr(network, "num_commodities"):
        raise InputError("the sensitivity and a plan as a matrix are for one commodity; the results do have the prices")


def routes_of(solution: Solution) -> Tables:
    """The table of `solution.paths()`. An MPS file has none, since its network is only our reading of it."""
    if origin(solution.network).model is not None:
        return {}
    names, rows, steps = ("commodity", "from", "to", "via", "amount", "delivered", "cost", "kind"), [], 0
    for path in solution._each_path():
        if (steps := steps + len(path.arcs)) > MOST_STEPS:
            notice(f"there is no table of routes, since they take over {MOST_STEPS:,} steps; solution.paths() has them")
            return {}
        start, *stops, end = path.nodes
        via = " > ".join(map(str, stops[:_MOST_STOPS])) + " > ..." * (len(stops) > _MOST_STOPS)
        kind = "cycle" if path.is_cycle else "path"
        rows.append((path.commodity, start, end, via, path.amount, path.delivered, path.cost, kind))
    table = {name: np.fromiter((row[index] for row in rows), object, len(rows)) for index, name in enumerate(names)}
    table |= {name: np.array(table[name].tolist()) for name in ("amount", "delivered", "cost")}
    if not isinstance(solution, CommoditySolution):
        del table["commodity"]
    return {"routes": table}

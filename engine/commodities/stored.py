"""The stored form of a solution for several commodities. Its flows are listed, and its tables are flattened."""

from typing import Any

import numpy as np

from netpivot.engine.commodities.by_paths import METHOD, with_node_prices
from netpivot.engine.commodities.solution import CommoditySolution, flow_fields, flows_of
from netpivot.engine.proof.stored import FORMAT, search_fields, solution_fields, stored_bound
from netpivot.engine.solution import WITH_PLAN, Certificate, Solution, Status
from netpivot.instances.arrays import indices, numeric
from netpivot.instances.commodities.limits import limits_of
from netpivot.instances.commodities.network import MultiCommodity
from netpivot.instances.commodities.trips import trips_of
from netpivot.instances.errors import InputError
from netpivot.instances.side import Entries, summed


def stored_fields(solution: Solution) -> dict[str, Any]:
    """Of any solution. After column generation, the nodes' prices are left out, since the arcs' imply them."""
    if not isinstance(solution, CommoditySolution):
        return solution_fields(solution)
    network: Any = solution.network
    fields: dict[str, Any] = {"format": FORMAT, "version": 3, "status": str(solution.status), "objective": None}
    fields |= {"message": solution.message, "shape": [network.num_commodities, network.num_nodes, network.num_arcs]}
    if solution.status in WITH_PLAN:
        fields |= dict(zip(("flow_commodity", "flow_arc", "flow_amount"), flows_of(solution)[:3], strict=True))
        fields |= {name: getattr(solution, name) for name in ("objective", "flow", "arc_price", "side_dual")}
        fields |= {} if solution.stats.method == METHOD else {"potential": solution.potential.ravel()}
    if solution.shortfall is not None:
        fields["shortfall"] = solution.shortfall.ravel()
    for prefix, proof in (("", solution.certificate), ("least_", solution._shortfall_proof)):
        parts = () if proof is None else (proof.node_weight, proof.side_weight, proof.flow, proof.ray)
        names = "node_weight", "side_weight", "feasible_flow", "ray"
        fields |= {prefix + name: part for name, part in zip(names, parts, strict=False) if part is not None}
    return fields | search_fields(solution)


def commodity_solution(fields: dict[str, Any], network: MultiCommodity) -> CommoditySolution:
    """As it claims to be."""
    count, nodes, arcs = shape = [network.num_commodities, network.num_nodes, network.num_arcs]
    if fields.get("shape") != shape:
        raise InputError(f"it is not a solution for {count:,} commodities on {nodes:,} nodes and {arcs:,} arcs")

    def numbers(name: str) -> Any:
        return None if fields.get(name) is None else numeric(fields[name], name, "entry")

    def proof(prefix: str) -> Certificate | None:
        if (weight := fields.get(f"{prefix}side_weight")) is None:
            return None
        weight = weight if isinstance(weight, int | float) else numbers(f"{prefix}side_weight")
        return Certificate(numbers(f"{prefix}node_weight"), weight, numbers("feasible_flow"), numbers("ray"))

    claims: dict[str, Any] = {"message": str(fields.get("message", "")), "certificate": proof("")}
    claims |= {"_shortfall_proof": proof("least_"), "_bound": stored_bound(fields, network.sense)}
    for name in fields.keys() & {"shortfall", "potential"}:
        claims[name] = numeric(fields[name], name, "entry", count * nodes).reshape(count, nodes)
    if (status := Status(fields["status"])) not in WITH_PLAN:
        return CommoditySolution(network, status, **claims)  # type: ignore[arg-type]
    if not (isinstance(fields.get("objective"), int | float) and abs(fields["objective"]) < 1e308):
        raise InputError("the objective must be a number")
    amount = numeric(fields.get("flow_amount"), "flow_amount", "entry")
    row, arc = (
        indices(fields.get(name), name, 0, size - 1, len(amount))
        for name, size in (("flow_commodity", count), ("flow_arc", arcs))
    )
    row, arc, total = summed(row, arc, amount, arcs)
    claims |= flow_fields(Entries(row, arc, amount if np.array_equal(amount, total) else total, (count, arcs)))
    lengths = {"flow": arcs, "arc_price": arcs, "side_dual": len(limits_of(network).constraint_names)}
    claims |= {name: numeric(fields.get(name), name, "entry", length) for name, length in lengths.items()}
    solution = CommoditySolution(network, status, fields["objective"], **claims)  # type: ignore[arg-type]
    if "potential" not in claims and trips_of(network) is None:
        raise InputError("it has no prices for the nodes, so it is a solution of another model")
    return solution if "potential" in claims else with_node_prices(solution)

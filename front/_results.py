"""Solutions in files: tables, JSON, .npz, and DIMACS's solution format."""

import json
import os
from collections.abc import Callable
from dataclasses import asdict, replace
from functools import partial
from itertools import repeat
from pathlib import Path
from typing import IO, Any

import numpy as np

from netpivot._summary import summary_of
from netpivot._tables import Tables, require_one_commodity, routes_of, tables_of
from netpivot.engine.analysis.explain import shortfall_proof
from netpivot.engine.attempts.answers import total_cost
from netpivot.engine.commodities.stored import commodity_solution, stored_fields
from netpivot.engine.proof.stored import ARRAYS, FORMAT, SIDE_ARRAYS, VERSION, pack, stored_bound
from netpivot.engine.proof.verify import verify
from netpivot.engine.solution import WITH_PLAN, Certificate, Solution, Status
from netpivot.engine.solve import solve
from netpivot.instances.arrays import is_whole, numeric
from netpivot.instances.commodities.network import MultiCommodity
from netpivot.instances.discrete import fixed_costs_paid, is_discrete
from netpivot.instances.errors import InputError, located, notice
from netpivot.instances.facts import closed, is_exact, origin
from netpivot.instances.files import TABLES, as_path
from netpivot.instances.formats.matrix import plan_matrix
from netpivot.instances.formats.npz import require_version
from netpivot.instances.formats.plan import ArcFinder, read_dimacs_plan, read_plan_table, spread
from netpivot.instances.formats.records import as_name, write_records
from netpivot.instances.formats.storage import damage_as_input_error, extension, load_arrays, read_lines, replacing
from netpivot.instances.model import WHOLE
from netpivot.instances.network import Network, require_network
from netpivot.instances.side import SideConstraints
from netpivot.instances.tables.output import TABLE_EXTENSIONS, write_tables

WITH_CERTIFICATES = (".json", ".npz")
EXTENSIONS = (*TABLE_EXTENSIONS, *WITH_CERTIFICATES, ".sol", ".html")


def require_writable(path: Path, extensions: tuple[str, ...]) -> None:
    """Worth asking before a long solve."""
    if extension(path) not in extensions:
        raise InputError(f"cannot write {path}: the extension must be one of {', '.join(extensions)}")
    if not path.parent.is_dir() or path.is_dir():
        raise InputError(
            f"cannot write {path}: " + ("it is a folder" if path.is_dir() else "its folder does not exist")
        )


def write_solution(
    solution: Solution, path: str | os.PathLike[str], *, matrix: bool = False, sensitivity: bool = False
) -> None:
    """Write atomically, by extension: .csv, .tsv, .parquet, .xlsx, .html, .json, .npz, or .sol for DIMACS.

    JSON and .npz hold any outcome with its proof. The others hold only a plan.

    matrix: write a transport plan as one table, with sources down and destinations across, as in a cost matrix.
    sensitivity: add the columns of `netpivot.sensitivity` to the tables, which all but .npz and .sol have.
    """
    target = as_path(path)
    require_writable(target, writable_extensions(matrix, sensitivity))
    write_with_tables(solution, target, matrix, partial(tables_of, solution, sensitivity))


def writable_extensions(matrix: bool, sensitivity: bool) -> tuple[str, ...]:
    if matrix and sensitivity:
        raise InputError("a plan in the shape of a matrix has no room for the sensitivity; ask for one or the other")
    return TABLE_EXTENSIONS if matrix else (*TABLE_EXTENSIONS, ".json", ".html") if sensitivity else EXTENSIONS


def write_with_tables(solution: Solution, target: Path, matrix: bool, tables: Callable[[], Tables]) -> None:
    kind = extension(target)
    require_one_commodity(solution.network, matrix)
    if matrix:
        write_tables(target, {"plan": plan_matrix(solution.network, solution.flow)})
        return
    if kind in TABLE_EXTENSIONS:
        own = tables() | routes_of(solution)
        write_tables(target, own, summary_of(solution, own) if kind == ".xlsx" else ({}, {}))
        return
    with replacing(target) as file:
        if kind == ".sol":
            _write_dimacs(solution, file)
        elif kind == ".html":
            from netpivot._page import page_of

            title = target.name[: target.name.lower().rindex(kind)]
            file.write(page_of(solution, tables() | routes_of(solution), title).encode(errors="backslashreplace"))
        elif kind == ".npz":
            file.write(pack(stored_fields(solution)))
        else:
            fields = stored_fields(solution) | {"stats": asdict(solution.stats)}
            if solution.status in WITH_PLAN:
                fields |= tables() | routes_of(solution)
            file.write(json.dumps(fields, default=json_value).encode() + b"\n")


def json_value(value: Any) -> Any:
    if isinstance(value, np.ndarray) and value.dtype.kind == "f":  # strict JSON has no infinity for a forbidden arc
        value = value if np.isfinite(value).all() else np.ma.masked_invalid(value)
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else str(value)


def _write_dimacs(solution: Solution, file: IO[bytes]) -> None:
    if isinstance(network := solution.network, MultiCommodity):
        raise InputError("a DIMACS solution cannot hold several commodities")
    file.write(f"s {solution.objective}\n".encode())
    write_records(file, "f", [network.tail + 1, network.head + 1, solution.flow])


def read_solution(
    path: str | os.PathLike[str], network: Network | MultiCommodity, *, decimal: str | None = None
) -> Solution:
    """A stored solution of this network, as it claims to be: `verify` says whether it is.

    Tables, matrices and DIMACS solutions, ours or anyone's, are read for their flows, which go to the arcs by their
    ends. Their duals come from a fresh solve, which proves no less, since optimal duals fit every optimal flow and no
    other. With whole flows or fixed costs, they claim only to be feasible.

    `decimal` is a table's decimal mark, where that is in doubt.
    """
    source, objective = as_path(path), None
    if isinstance(network, MultiCommodity):
        with located(path):
            if extension(source) not in WITH_CERTIFICATES:
                raise InputError("a solution for several commodities is read from .json or .npz, which hold its prices")
            return commodity_solution(_read_fields(source), network)
    require_network(network)
    with located(path):
        if extension(source) in WITH_CERTIFICATES:
            claim = _from_fields(_in_the_networks_order(_read_fields(source), network), network)
            if is_discrete(network):
                return claim
            if claim.shortfall is not None:
                vars(claim)["_shortfall_proof"] = shortfall_proof(network)
                return claim
            if claim.status != Status.OPTIMAL or verify(network, claim):
                return claim
            return replace(claim, _afresh=solve(network))
        if extension(source) in (*TABLES, ".xls", ".ods"):
            flow = read_plan_table(source, network, decimal)
        else:
            objective, flow = read_dimacs_plan(source, network)
    flow = flow.astype(np.int64) if is_exact(network) and is_whole(flow) else flow
    sign = 1 if network.sense == "min" else -1
    if objective is None:
        objective = total_cost(closed(network).cost, flow if is_exact(network) else flow.astype(float))
        objective += sign * fixed_costs_paid(network, flow)
    side_dual = np.zeros(len(network.side)) if isinstance(network.side, SideConstraints) else 0.0
    unpriced = objective, flow, np.zeros(network.num_nodes), side_dual
    if is_discrete(network):
        return Solution(network, Status.FEASIBLE, *unpriced, _bound=-sign * np.inf)
    own = solve(network)
    if own.status == Status.OPTIMAL:
        return replace(own, objective=objective, flow=flow, _afresh=own)
    return Solution(network, Status.OPTIMAL, *unpriced, _afresh=own)


def _read_fields(path: Path) -> dict[str, Any]:
    with damage_as_input_error("solution file"):
        if extension(path) == ".json":
            fields = json.load(read_lines(path)[0])
        else:
            archive = load_arrays(path)
            fields = json.loads(archive.pop("header").tobytes()) | archive
    require_version(fields, FORMAT, VERSION)
    if not isinstance(status := fields.get("status"), str) or status not in list(Status):
        raise InputError(f"the status is {status!r}, not one of {', '.join(Status)}")
    return dict(fields)


def _from_fields(fields: dict[str, Any], network: Network) -> Solution:
    if "shape" in fields:
        raise InputError("it is a solution for several commodities, and this network has one")
    status = fields["status"]
    arrays = {name: numeric(fields[name], name, "entry") for name in ARRAYS if name in fields}
    scalars = {name: fields.get(name, 0.0) for name in ("objective", "side_dual", "side_weight")}
    listed = [name for name in SIDE_ARRAYS if isinstance(scalars[name], list | np.ndarray)]
    if not all(
        isinstance(value, int | float) and abs(value) < 1e308
        for name, value in scalars.items()
        if name not in listed and (name != "objective" or status in WITH_PLAN)
    ):
        raise InputError("the objective and the side constraint's dual must be numbers")
    scalars |= {name: numeric(scalars[name], name, "constraint").astype(float) for name in listed}
    proof = Certificate(
        arrays.get("node_weight"), scalars["side_weight"], arrays.get("feasible_flow"), arrays.get("ray")
    )
    return Solution(
        network,
        Status(str(status)),
        scalars["objective"],
        arrays.get("flow", np.empty(0)),
        arrays.get("potential", np.empty(0)),
        scalars["side_dual"],
        message=str(fields.get("message", "")),
        certificate=proof if status in ("infeasible", "unbounded") else None,
        best_side_value=fields.get("best_side_value"),
        shortfall=arrays.get("shortfall"),
        _bound=stored_bound(fields, network.sense),
    )


def _in_the_networks_order(fields: dict[str, Any], network: Network) -> dict[str, Any]:
    """A JSON file's arrays follow its tables of arcs and nodes, which need not be in this network's order."""
    arcs, nodes = fields.get("arcs"), fields.get("nodes")
    if not (isinstance(arcs, dict) and isinstance(nodes, dict) and isinstance(fields.get("flow"), list)):
        return fields
    if "column" in arcs:  # of an MPS file, whose order is its own
        listed, model = arcs.get("flow"), origin(network).model
        listed = [own for own in listed if own is not None] if isinstance(listed, list) else []  # a binary has none
        named = zip(fields["flow"], model.column_names if model else repeat(""), strict=False)
        if listed != [own for own, name in named if not name.endswith(WHOLE)]:
            raise InputError("its flow differs from the one in its table of arcs")
        return fields
    tails, heads, sent = (arcs.get(name) for name in (("i", "j", "sent") if "i" in arcs else ("from", "to", "flow")))
    names, flow = nodes.get("node"), fields["flow"]
    if not (isinstance(tails, list) and isinstance(heads, list) and isinstance(names, list)):
        raise InputError("its tables lack the names of the nodes, or the ends of the arcs")
    if sent != flow or not len(tails) == len(heads) == len(flow):
        raise InputError("its flow differs from the one in its table of arcs")
    finder = ArcFinder(network)
    places = finder.ends(map(as_name, names), ())[0]
    if not np.array_equal(np.sort(places), np.arange(network.num_nodes)):
        notice("the solution's nodes are not named as the network's, so its arcs and nodes are taken in order")
        return fields
    order = finder.arcs(list(map(as_name, tails)), list(map(as_name, heads)), lambda row: f"arc {row}")
    by_node = {
        name: numeric(fields[name], name, "node", len(places)) for name in ("potential", "shortfall") if name in fields
    }
    moved = {name: values[np.argsort(places)] for name, values in by_node.items()}
    return fields | moved | {"flow": spread(network, order, numeric(flow, "flow", "arc"))}

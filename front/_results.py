"""Solutions in files: tables, JSON, .npz, and DIMACS's solution format."""

import json
import os
from collections import defaultdict
from dataclasses import asdict, replace
from pathlib import Path
from typing import IO, Any

import numpy as np

from netpivot.engine.attempts import total_cost
from netpivot.engine.proof.stored import ARRAYS, FORMAT, VERSION, pack, solution_fields
from netpivot.engine.solution import Certificate, Solution, Status
from netpivot.engine.solve import solve
from netpivot.instances.arrays import Array, is_whole, numeric
from netpivot.instances.errors import InputError, located
from netpivot.instances.facts import calvin_segments, is_exact
from netpivot.instances.files import as_path
from netpivot.instances.formats.npz import require_version
from netpivot.instances.formats.records import read_records, write_records
from netpivot.instances.formats.storage import damage_as_input_error, extension, read_lines, replacing, require_zip_size
from netpivot.instances.formats.table_output import TABLE_EXTENSIONS, write_tables
from netpivot.instances.formats.table_sources import header_among, load_table
from netpivot.instances.network import Network, require_network

WITH_CERTIFICATES = (".json", ".npz")
EXTENSIONS = (*TABLE_EXTENSIONS, *WITH_CERTIFICATES, ".sol")


def require_writable(path: Path, extensions: tuple[str, ...]) -> None:
    """Worth asking before a long solve."""
    if extension(path) not in extensions:
        raise InputError(f"cannot write {path}: the extension must be one of {', '.join(extensions)}")
    if not path.parent.is_dir() or path.is_dir():
        raise InputError(
            f"cannot write {path}: " + ("it is a folder" if path.is_dir() else "its folder does not exist")
        )


def write_solution(solution: Solution, path: str | os.PathLike[str]) -> None:
    """Write atomically, by extension: .csv, .tsv, .parquet, .xlsx, .json, .npz, or .sol for DIMACS.

    JSON and .npz hold any outcome with its proof. The others hold only an optimum.
    """
    target = as_path(path)
    require_writable(target, EXTENSIONS)
    kind = extension(target)
    if kind in TABLE_EXTENSIONS:
        write_tables(target, {"arcs": solution.arc_table(), "nodes": solution.node_table()})
        return
    with replacing(target) as file:
        if kind == ".sol":
            _write_dimacs(solution, file)
        elif kind == ".npz":
            file.write(pack(solution_fields(solution)))
        else:
            fields = solution_fields(solution) | {"stats": asdict(solution.stats)}
            if solution.status == Status.OPTIMAL:
                fields |= {"arcs": solution.arc_table(), "nodes": solution.node_table()}
            file.write(json.dumps(fields, default=json_value).encode() + b"\n")


def json_value(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else str(value)


def _write_dimacs(solution: Solution, file: IO[bytes]) -> None:
    network = solution.network
    file.write(f"s {solution.objective}\n".encode())
    write_records(file, "f", [network.tail + 1, network.head + 1, solution.flow])


def read_solution(path: str | os.PathLike[str], network: Network) -> Solution:
    """A stored solution of this network, as it claims to be: `verify` says whether it is.

    Tables and DIMACS solutions, ours or anyone's, are read for their flows. Their duals come from a fresh solve,
    which proves no less, since optimal duals fit every optimal flow and no other.
    """
    require_network(network)
    source = as_path(path)
    with located(path):
        if extension(source) in WITH_CERTIFICATES:
            return _from_fields(_read_fields(source), network)
        objective, flow = (_read_table if extension(source) in TABLE_EXTENSIONS else _read_dimacs)(source, network)
        if not (np.abs(flow, dtype=float) < 1e150).all():
            raise InputError("a flow is not a finite number")
    flow = flow.astype(np.int64) if is_exact(network) and is_whole(flow) else flow
    objective = (
        total_cost(network.cost, flow if is_exact(network) else flow.astype(float)) if objective is None else objective
    )
    own = solve(network)
    if own.status == Status.OPTIMAL:
        return replace(own, objective=objective, flow=flow)
    return Solution(network, Status.OPTIMAL, objective, flow, np.zeros(network.num_nodes), 0.0)


def _read_fields(path: Path) -> dict[str, Any]:
    with damage_as_input_error("solution file"):
        if extension(path) == ".json":
            fields = json.load(read_lines(path)[0])
        else:
            require_zip_size(path)
            with np.load(path, allow_pickle=False) as archive:
                fields = json.loads(archive["header"].tobytes()) | {
                    name: archive[name] for name in ARRAYS if name in archive
                }
    require_version(fields, FORMAT, VERSION)
    return dict(fields)


def _from_fields(fields: dict[str, Any], network: Network) -> Solution:
    if (status := fields.get("status")) not in list(Status):
        raise InputError(f"the status is {status!r}, not one of {', '.join(Status)}")
    arrays = {name: numeric(fields[name], name, "entry") for name in ARRAYS if name in fields}
    scalars = {name: fields.get(name, 0.0) for name in ("objective", "side_dual", "side_weight")}
    if not all(
        isinstance(value, int | float) and abs(value) < 1e308
        for name, value in scalars.items()
        if name != "objective" or status == "optimal"
    ):
        raise InputError("the objective and the side constraint's dual must be numbers")
    proof = Certificate(
        arrays.get("node_weight"), scalars["side_weight"], arrays.get("feasible_flow"), arrays.get("ray")
    )
    return Solution(
        network,
        Status(str(status)),
        scalars["objective"],
        arrays.get("flow"),
        arrays.get("potential"),
        scalars["side_dual"],
        message=str(fields.get("message", "")),
        certificate=proof if status in ("infeasible", "unbounded") else None,
        best_side_value=fields.get("best_side_value"),
        shortfall=arrays.get("shortfall"),
    )


def _read_table(path: Path, network: Network) -> tuple[None, Array]:
    table = load_table(path, header_among(["from", "to", "i", "j", "flow"]), sheet="arcs")
    column = table.column("flow" if calvin_segments(network) is None else "sent")
    if len(table.lines) != network.num_arcs:
        raise InputError(f"it has {len(table.lines):,} rows, but the network has {network.num_arcs:,} arcs")
    return None, table.numbers({column: None})[column]


def _read_dimacs(path: Path, network: Network) -> tuple[Any, Array]:
    objectives: list[Any] = []
    gathered, _ = read_records(path, "sf", lambda words: _take_long_objective(words, objectives))
    objectives += gathered["s"].fields("OBJECTIVE").columns[0].tolist()
    if len(objectives) != 1:
        raise InputError("a DIMACS solution needs one line 's OBJECTIVE'")
    lines = gathered["f"].fields("TAIL HEAD FLOW")
    tail, head, amount = lines.columns
    if np.array_equal(tail - 1, network.tail) and np.array_equal(head - 1, network.head):
        return objectives[0], amount
    # Arcs without flow may be left out, so the flow between two nodes goes to their parallel arcs, best first.
    totals: dict[tuple[int, int], Any] = defaultdict(int)
    parallel = defaultdict(list)
    for arc in np.argsort(network.cost if network.sense == "min" else -network.cost, kind="stable").tolist():
        parallel[int(network.tail[arc]) + 1, int(network.head[arc]) + 1].append(arc)
    for index, (pair, value) in enumerate(
        zip(zip(tail.tolist(), head.tolist(), strict=True), amount.tolist(), strict=True)
    ):
        if pair not in parallel:
            raise InputError(f"{lines.place(index)}: the network has no arc from {pair[0]} to {pair[1]}")
        totals[pair] += value
    flow = [0] * network.num_arcs
    for pair, left in totals.items():
        arcs = parallel[pair]
        for position, arc in enumerate(arcs):
            owed = sum(max(network.lower[later].item(), 0) for later in arcs[position + 1 :])
            flow[arc] = left if arc == arcs[-1] else min(left - owed, network.capacity[arc].item())
            left -= flow[arc]
    return objectives[0], numeric(flow, "flow", "arc")


def _take_long_objective(words: list[str], objectives: list[Any]) -> list[str] | None:
    """An exact objective may not fit in 64 bits."""
    if len(words) == 2 and words[0] == "s" and words[1].removeprefix("-").isdecimal() and len(words[1]) < 60:
        objectives.append(int(words[1]))
        return None
    return words

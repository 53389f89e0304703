"""`transport`."""

import sys
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

import typer

import netpivot
from netpivot._cli import common


def transport(
    sources: Annotated[Path, typer.Argument(metavar="FROM", help="A table of points, or a cost matrix.")],
    targets: Annotated[Path | None, typer.Argument(metavar="[TO]", help="The second table of points.")] = None,
    metric: Annotated[
        str | None, typer.Option(metavar="NAME", help="sqeuclidean (default), euclidean, cityblock, chebyshev, cosine.")
    ] = None,
    coordinates: Annotated[str | None, typer.Option(metavar="NAME,...", help="The columns that place a point.")] = None,
    normalize: Annotated[bool, typer.Option("--normalize", help="Divide each side's weights by their total.")] = False,
    partial: Annotated[float | None, typer.Option(metavar="AMOUNT", help="Move only this much.")] = None,
    column: common.Column = None,
    decimal: common.Decimal = None,
    maximize: common.Maximize = False,
    json: common.Json = False,
    out: common.Out = None,
    plot: common.Plot = None,
    device: common.Device = "auto",
    time_limit: common.TimeLimit = None,
) -> None:
    """Move the weights of one set of points onto another's at the least cost."""
    from netpivot.engine.transport.solve import solve_transport
    from netpivot.instances.formats.transport import read_cost_matrix, read_point_sets

    common.check_outputs(out, common.REPORT_EXTENSIONS, plot, sources, targets)
    if targets is not None:
        axes = [name.strip() for name in coordinates.split(",")] if coordinates else None
        mapped = common.assignments(column, "--column")
        given = read_point_sets(sources, targets, metric or "sqeuclidean", mapped, axes, decimal)
    elif metric or coordinates or column:
        raise netpivot.InputError("--metric, --coordinates and --column go with two tables of points")
    else:
        given = read_cost_matrix(sources, decimal)
    problem = given.problem("max" if maximize else "min", partial, normalize)
    with common.progress_line() as progress:
        plan = solve_transport(problem, device, None, time_limit, progress)
    tables = _tables(given, problem, plan) if plan.status == "optimal" else {}
    fields = {"status": plan.status, "objective": plan.objective if tables else None, "message": plan.message}
    fields |= {"rows": plan.shape[0], "columns": plan.shape[1], **asdict(plan.stats)}
    if out is not None and tables:
        common.write_report(out, fields | tables, tables)
    if plot is not None and tables:
        netpivot.plot(plan, plot)
    for path in filter(None, () if tables else (out, plot)):
        print(f"netpivot: {path} was not written, since there is no optimum", file=sys.stderr)
    common.print_json(fields) if json else _print_plan(plan, tables)
    raise typer.Exit(common.EXIT_CODES[plan.status])


def _tables(given: Any, problem: Any, plan: Any) -> dict[str, dict[str, Any]]:
    pairs = {
        "from": [given.sources[row] for row in plan.rows.tolist()],
        "to": [given.targets[column] for column in plan.columns.tolist()],
        "flow": plan.amounts,
    }
    nodes = {
        "node": [*given.sources, *given.targets],
        "side": ["from"] * plan.shape[0] + ["to"] * plan.shape[1],
        "weight": problem.a.tolist() + problem.b.tolist(),
        "price": plan.row_price.tolist() + plan.column_price.tolist(),
    }
    return {"arcs": pairs, "nodes": nodes}


def _print_plan(plan: Any, tables: dict[str, Any]) -> None:
    stats, fields = plan.stats, {"problem": f"{plan.shape[0]:,} by {plan.shape[1]:,}", "status": plan.status}
    fields |= {"objective": plan.objective} if tables else {"cause": plan.message}
    how = f"{stats.iterations:,} iterations, {stats.rounds:,} scans on the {stats.device.upper()}"
    common.print_fields(fields | {"solve": f"{how}, {stats.seconds:.3g} s"})
    if tables and len(plan.rows) <= common.ROWS_SHOWN:
        common.print_table(tables["arcs"])

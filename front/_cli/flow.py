"""`solve`, `verify` and `frontier`."""

import sys
from contextlib import nullcontext
from dataclasses import asdict
from functools import cache, partial
from itertools import pairwise, takewhile
from pathlib import Path
from typing import Annotated, Any

import typer

import netpivot
from netpivot._cli import common
from netpivot._cli.common import print_fields, print_json, print_table

_WITH_PLAN = ("optimal", "feasible")
_VALUE_ENDINGS = ("_up", "_down", "_holds", "_low", "_high")


def solve(
    file: common.File,
    nodes: common.Nodes = None,
    side: common.Side = None,
    column: common.Column = None,
    decimal: common.Decimal = None,
    maximize: common.Maximize = False,
    origin: common.Origin = None,
    relax: common.Relax = False,
    trips: common.Trips = None,
    json: common.Json = False,
    out: common.Out = None,
    matrix: Annotated[bool, typer.Option("--matrix", help="Show and write a transport plan as a matrix.")] = False,
    plot: common.Plot = None,
    method: common.Method = "auto",
    start: common.Start = "auto",
    pivot: common.Pivot = "auto",
    pricing: common.Pricing = "auto",
    device: common.Device = "auto",
    block_size: common.BlockSize = None,
    time_limit: common.TimeLimit = None,
    gap: common.Gap = None,
    allow_shortfall: common.Shortfall = False,
    log: Annotated[bool, typer.Option("--log", help="Print each stage and its progress on standard error.")] = False,
    sensitivity: Annotated[
        bool, typer.Option("--sensitivity", help="Add what one unit more or less is worth, and the costs' ranges.")
    ] = False,
) -> None:
    """Find and verify an optimal flow, or explain why there is none."""
    extensions = None
    if matrix or sensitivity:
        from netpivot._results import writable_extensions

        extensions = writable_extensions(matrix, sensitivity)
    common.check_outputs(out, extensions, plot, file, nodes, trips, *side or [])
    network = common.load(file, nodes, side, column, decimal, maximize, origin, relax, trips)
    if matrix or sensitivity:
        from netpivot._tables import require_one_commodity

        require_one_commodity(network, True)
    if sensitivity:
        from netpivot.instances.discrete import require_continuous

        require_continuous(network, "the sensitivity")
    if matrix:
        from netpivot.instances.formats.matrix import grid_nodes

        grid_nodes(network)  # which refuses other networks, before the work
    choices: dict[str, Any] = {"pivot": pivot, "pricing": pricing, "device": device, "method": method, "start": start}
    choices |= {} if gap is None else {"gap": gap}
    with nullcontext() if log else common.progress_line() as progress:
        solution = netpivot.solve(
            network,
            time_limit=time_limit,
            progress=progress,
            block_size=block_size,
            allow_shortfall=allow_shortfall,
            log=log,
            **choices,
        )
    explanation = None
    if solution.status == "infeasible":
        from netpivot.engine.explain import explanation_of

        explanation = explanation_of(solution, time_limit)
    tables = cache(partial(_tables, solution, sensitivity))
    _write_outputs(solution, out, plot, matrix, tables)
    values = tables() if sensitivity and solution.status == "optimal" else None
    if json:
        _print_solution_as_json(solution, explanation, values)
    else:
        _print_solution(solution, explanation, matrix)
        _print_sensitivity(values or {})
    raise typer.Exit(common.EXIT_CODES[solution.status])


def _tables(solution: Any, sensitivity: bool) -> Any:
    from netpivot._tables import tables_of

    return tables_of(solution, sensitivity)


def _write_outputs(solution: Any, out: Path | None, plot: Path | None, matrix: bool, tables: Any) -> None:
    def write(solution: Any, path: Path) -> None:
        from netpivot._results import write_with_tables

        write_with_tables(solution, path, matrix, tables)

    for path, is_plot in ((out, False), (plot, True)):
        if path is not None and (solution.status in _WITH_PLAN or {".json", ".npz"} & set(path.suffixes)):
            (netpivot.plot if is_plot else write)(solution, path)
        elif path is not None:
            print(f"netpivot: {path} was not written, since there is no optimum", file=sys.stderr)


def _shortfalls(solution: Any) -> dict[Any, float]:
    if solution.shortfall is None:
        return {}
    from netpivot._summary import shortfalls

    return shortfalls(solution)


def _has_constraints(solution: Any) -> bool:
    """Whether an optimum has a table of them."""
    if isinstance(solution.network, netpivot.MultiCommodity):
        return bool(len(solution.side_dual))
    return isinstance(solution.network.side, netpivot.SideConstraints)


def _print_solution_as_json(solution: Any, explanation: Any, values: Any) -> None:
    from netpivot.instances.facts import origin

    network, optimal = solution.network, solution.status in _WITH_PLAN
    fields = {"status": solution.status, "objective": solution.objective if optimal else None}
    fields |= {"verified": solution.status != "limit", "message": solution.message}
    fields |= {} if solution._bound is None else {"bound": solution.bound, "gap": solution.gap}
    fields |= {"nodes": network.num_nodes, "arcs": network.num_arcs, **asdict(solution.stats)}
    if network.side is not None:
        fields |= {"side_dual": solution.side_dual if optimal else None, "best_side_value": solution.best_side_value}
    if is_multiple := isinstance(network, netpivot.MultiCommodity):
        fields["commodities"] = network.num_commodities
    if optimal and _has_constraints(solution):
        table = solution.side_table()
        fields["constraints"] = [dict(zip(table, row, strict=True)) for row in zip(*table.values(), strict=True)]
    if explanation is not None and (is_multiple or isinstance(network.side, netpivot.SideConstraints)):
        fields["conflicts"] = explanation.conflicts
    if short := _shortfalls(solution):
        fields |= {"total_imbalance": abs(solution.shortfall).sum(), "imbalances": short}
    if explanation is not None:
        fields |= {"total_imbalance": explanation.total_imbalance, "imbalances": explanation.imbalances}
        model = origin(network).model
        fields["bottlenecks"] = [
            arc._asdict() | ({"column": model.column_names[arc.arc]} if model else {})
            for arc in explanation.bottlenecks
        ]
    print_json(fields | ({} if values is None else {"sensitivity": values}))


def _print_sensitivity(tables: dict[str, Any]) -> None:
    """Of a long table, the rows where one unit more matters most."""
    import numpy as np

    labels = ("column", "from", "to", "i", "j", "k", "node", "row", "constraint")
    for table in tables.values():
        shown = {name: own for name, own in table.items() if name in labels or name.endswith(_VALUE_ENDINGS)}
        up = np.abs(next(own for name, own in shown.items() if name.endswith("_up")))
        if len(up):
            is_long = len(up) > common.ROWS_SHOWN
            print_table(shown, np.argsort(-np.where(up < np.inf, up, 0), kind="stable") if is_long else None)


def _status_text(solution: Any) -> str:
    if solution.status == "limit":
        return "limit"
    if solution._bound is not None:
        return f"{solution.status}; the plan is verified, and the bound rests on the search"
    is_searched = solution.status == "infeasible" and solution.certificate is None
    return "infeasible, by a search" if is_searched else f"{solution.status}, verified"


def _print_solution(solution: Any, explanation: Any, matrix: bool) -> None:
    from netpivot.engine.solution import format_gap
    from netpivot.instances.commodities.network import commodity_traits
    from netpivot.instances.facts import is_pure, origin, traits

    stats, optimal, short = solution.stats, solution.status in _WITH_PLAN, _shortfalls(solution)
    is_multiple = isinstance(solution.network, netpivot.MultiCommodity)
    fields = {
        "network": ", ".join((commodity_traits if is_multiple else traits)(solution.network)),
        "status": _status_text(solution),
    }
    if optimal:
        fields["objective"] = solution.objective
    if solution._bound is not None:
        fields |= {"bound": solution.bound} | ({"gap": format_gap(solution.gap)} if optimal else {})
    if optimal and not is_multiple and isinstance(solution.network.side, netpivot.SideConstraint):
        fields["side dual"] = solution.side_dual
    if short:
        fields["shortfall"] = f"{abs(solution.shortfall).sum():.8g} in all: the network as given is infeasible"
    if optimal and solution.message:
        fields["note"] = solution.message
    how = stats.method + f", {stats.pricing} pricing on the {stats.device.upper()}" * bool(stats.pricing)
    if stats.method == "network simplex" and stats.start not in ("", "simplex", "warm"):
        how = f"{stats.start} start, then {how}"
    nodes = f"{stats.search_nodes:,} nodes, " * bool(stats.search_nodes)
    fields["solve"] = f"{stats.iterations:,} iterations, {nodes}{stats.seconds:.3g} s, {how}"
    if optimal and solution._bound is not None:
        fields["prices"] = "with the whole flows and the open arcs held fixed"
    print_fields(fields)
    if not optimal:
        print("\n" + common.printable(explanation or solution.message))
    elif matrix:
        from netpivot.instances.formats.matrix import plan_matrix

        plan = plan_matrix(solution.network, solution.flow)
        if len(plan) <= common.ROWS_SHOWN:
            print_table(plan)
    elif len(used := solution.flow.nonzero()[0]) <= common.ROWS_SHOWN:
        hidden = {"reduced_cost", "capacity", "use"}
        hidden |= {"received"} if not is_multiple and is_pure(solution.network) else set()
        hidden |= set() if origin(solution.network).model is None else {"from", "to", "flow"}
        results = dict(takewhile(lambda column: column[0] != "total_cost", (table := solution.arc_table()).items()))
        results |= {name: table[name] for name in table.keys() & {"fixed_cost_paid"}}
        used = used if "column" not in table else table["value"].nonzero()[0]
        print_table({name: values for name, values in results.items() if name not in hidden}, used, None)
    if optimal and is_multiple and solution.network.num_commodities <= common.ROWS_SHOWN:
        print_table(solution.commodity_table())
    if optimal and _has_constraints(solution):
        count = len((table := solution.side_table())["price"])
        shown = range(count) if count <= common.ROWS_SHOWN else table["price"].nonzero()[0]
        if 0 < len(shown) <= common.ROWS_SHOWN:
            print_table(table, shown)
    if short:
        print_table(
            {"node": list(map(str, short)) if is_multiple else list(short), "change of supply": list(short.values())}
        )


def verify(
    file: common.File,
    solution: Annotated[Path, typer.Argument(help="A solution: .json, .npz, a table, a matrix, or a DIMACS solution.")],
    nodes: common.Nodes = None,
    side: common.Side = None,
    column: common.Column = None,
    decimal: common.Decimal = None,
    maximize: common.Maximize = False,
    origin: common.Origin = None,
    relax: common.Relax = False,
    trips: common.Trips = None,
    json: common.Json = False,
) -> None:
    """Prove a stored solution, ours or another solver's. Exits 0 if it holds, and 1 if not."""
    network = common.load(file, nodes, side, column, decimal, maximize, origin, relax, trips)
    claim = netpivot.read_solution(solution, network, decimal=decimal)
    report = netpivot.verify(network, claim)
    objective = claim.objective if report.ok and claim.status in _WITH_PLAN else None
    if json:
        fields = {"status": claim.status if report.ok else "error", "objective": objective, "verified": report.ok}
        fields |= {"note": str(report)} if report.ok and report._caveat else {}
        print_json(
            fields | {"problems": report.problems, "gap": report.gap, "total_imbalance": report.shortfall * report.ok}
        )
    elif report.ok:
        verdict, comma, caveat = str(report).partition(",")
        print(f"{verdict}: {claim.status} {common.printable(objective)}".rstrip() + comma + caveat)
    else:
        print(common.printable(report))
    raise typer.Exit(0 if report.ok else common.FAILURE)


def frontier(
    file: common.File,
    nodes: common.Nodes = None,
    side: Annotated[
        list[str] | None, typer.Option(metavar="COLUMN", help="The column to bound, alone (<=), or any as for solve.")
    ] = None,
    column: common.Column = None,
    decimal: common.Decimal = None,
    maximize: common.Maximize = False,
    origin: common.Origin = None,
    json: common.Json = False,
    out: common.Out = None,
    plot: common.Plot = None,
    time_limit: common.TimeLimit = None,
    arc: Annotated[
        str | None, typer.Option(metavar="FROM,TO", help="Vary this arc's capacity. It may be given by number, from 0.")
    ] = None,
    constraint: Annotated[str | None, typer.Option(metavar="NAME", help="Which side constraint to vary.")] = None,
) -> None:
    """The exact curve of the objective against a side constraint's bound, or an arc's capacity."""
    common.check_outputs(out, common.REPORT_EXTENSIONS, plot, file, nodes, *side or [])
    if side and len(side) == 1 and arc is constraint is None and ("=" not in side[0] or side[0].endswith("=")):
        side = [side[0] + ("0" if side[0].endswith("=") else "<=0")]
    network = common.load(file, nodes, side or None, column, decimal, maximize, origin)
    try:
        number = None if arc is None else _arc_number(network, arc)
        curve = netpivot.frontier(network, time_limit=time_limit, arc=number, constraint=constraint)
    except netpivot.NoSolutionError as error:
        status = str(error.status)
        print_json({"status": status, "objective": None, "message": str(error)}) if json else print(error)
        raise typer.Exit(common.EXIT_CODES[status]) from None
    bounds, objectives = (list(values) for values in zip(*curve, strict=True))
    slopes = [(b.objective - a.objective) / (b.bound - a.bound) for a, b in pairwise(curve)]
    table = {"bound": bounds, "objective": objectives, "slope_after": [*slopes, curve.slope_after]}
    fields = {"status": "optimal", "objective": (min if network.sense == "min" else max)(objectives)}
    fields |= {
        "breakpoints": [point._asdict() for point in curve],
        "slope_before": curve.slope_before,
        "slope_after": curve.slope_after,
    }
    if out is not None:
        common.write_report(out, fields, {"frontier": table})
    if plot is not None:
        netpivot.plot(curve, plot)
    if json:
        print_json(fields)
        return
    ends = {"below": curve.slope_before, "above": curve.slope_after}
    print_fields(
        {"breakpoints": len(curve)}
        | {name: "infeasible" if slope is None else f"slope {slope:.10g}" for name, slope in ends.items()}
    )
    print_table(table, most=None if out is None else common.ROWS_SHOWN)


def _arc_number(network: Any, text: str) -> int:
    from netpivot.instances.facts import node_label

    if text.isdecimal():
        return int(text)
    names = [str(node_label(network, node)) for node in range(network.num_nodes)]
    ends = enumerate(zip(network.tail.tolist(), network.head.tolist(), strict=True))
    found = [
        arc for arc, (tail, head) in ends if text in (f"{names[tail]},{names[head]}", f"{names[tail]}, {names[head]}")
    ]
    if len(found) != 1:
        cause = f"arcs {', '.join(map(str, found[:9]))} all go that way" if found else "no arc has those two ends"
        raise netpivot.InputError(f"--arc {text}: {cause}; give FROM,TO or the number of one arc")
    return found[0]

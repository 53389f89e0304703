"""`batch`."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer

import netpivot
from netpivot._cli import common

_OPTION_TYPES: dict[str, Callable[[str], Any]] = {
    "block_size": int,
    "time_limit": float,
    "gap": float,
    "allow_shortfall": {"yes": True, "no": False}.__getitem__,
}


def batch(
    inputs: Annotated[
        list[str], typer.Argument(metavar="INPUT...", help="Files, folders, globs, or names such as netgen-8:8-14.")
    ],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for results. Run again to resume.")],
    workers: Annotated[
        int | None, typer.Option(metavar="N", help="Local worker processes; one a core by default.")
    ] = None,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Use this dask cluster instead.")] = None,
    memory_limit: Annotated[
        str | None, typer.Option(metavar="SIZE", help="For each local worker, such as 4GB.")
    ] = None,
    compare: Annotated[
        list[str] | None, typer.Option(metavar="OPTION=VALUE,...", help="An option set. Repeatable.")
    ] = None,
    scenarios: Annotated[Path | None, typer.Option(metavar="FILE", help="A table of changes to the one input.")] = None,
    nodes: common.Nodes = None,
    side: common.Side = None,
    column: common.Column = None,
    decimal: common.Decimal = None,
    maximize: common.Maximize = False,
    origin: common.Origin = None,
    relax: common.Relax = False,
    trips: common.Trips = None,
    save_solutions: Annotated[bool, typer.Option("--save-solutions", help="Keep the flows and duals.")] = False,
    pivot: common.Pivot = "auto",
    pricing: common.Pricing = "auto",
    device: common.Device = "auto",
    block_size: common.BlockSize = None,
    time_limit: common.TimeLimit = None,
    allow_shortfall: common.Shortfall = False,
    method: common.Method = "auto",
    start: common.Start = "auto",
    gap: common.Gap = None,
    json: common.Json = False,
) -> None:
    """Solve and verify many instances on dask workers. Exits 1 if any row is an error."""
    from netpivot.batch.head_start import start_worker_template

    if scheduler is None:
        start_worker_template()
    from netpivot.batch.files import applicable
    from netpivot.batch.inputs import expand, without_companions
    from netpivot.instances.files import detect

    settings: dict[str, Any] = {"client": scheduler, "out": out, "workers": workers, "memory_limit": memory_limit}
    settings |= {
        "compare": {text: _option_set(text) for text in compare} if compare else None,
        "save_solutions": save_solutions,
    }
    settings |= {
        "pivot": pivot,
        "pricing": pricing,
        "device": device,
        "block_size": block_size,
        "time_limit": time_limit,
    }
    settings |= {"allow_shortfall": allow_shortfall, "method": method, "start": start}
    settings |= {} if gap is None else {"gap": gap}
    reading = common.reading(nodes, side, column, decimal, maximize, origin, relax, trips)
    if scenarios and len(inputs) != 1:
        raise netpivot.InputError("--scenarios takes one input, the base network")
    try:
        with _progress_bar() as progress:
            if scenarios is not None:
                base = netpivot.read(inputs[0], **applicable(reading, detect(inputs[0])))
                rows = netpivot.solve_scenarios(base, scenarios, decimal=decimal, progress=progress, **settings)
            else:
                instances = without_companions([name for item in inputs for name in expand(item)])
                rows = netpivot.solve_many(instances, reading=reading, progress=progress, **settings)
    except (KeyboardInterrupt, OSError):
        print(f"netpivot: stopped; what is finished is in {out}, and the same command resumes", file=sys.stderr)
        raise
    failed = [index for index, row in enumerate(rows) if row.status == "error"]
    if json:
        common.print_json(
            {
                "status": "error" if failed else "ok",
                "objective": None,
                "rows": len(rows),
                "errors": len(failed),
                "out": out,
            }
        )
    else:
        _print_summary(rows, failed, out)
    raise typer.Exit(common.FAILURE if failed else 0)


def _option_set(text: str) -> dict[str, Any]:
    given = {
        name.replace("-", "_"): value or "" for name, value in common.assignments(text.split(","), "--compare").items()
    }
    try:
        return {name: _OPTION_TYPES.get(name, str)(value) for name, value in given.items()}
    except (ValueError, KeyError):
        raise netpivot.InputError(
            f"--compare {text}: sizes and limits must be numbers, and allow-shortfall yes or no"
        ) from None


@contextmanager
def _progress_bar() -> Iterator[Callable[[int, int], None]]:
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn

    with Progress(
        "solving", BarColumn(), MofNCompleteColumn(), TimeElapsedColumn(), console=Console(stderr=True)
    ) as bar:
        task = bar.add_task("", total=None)
        yield lambda finished, known: bar.update(task, completed=finished, total=known)


def _print_summary(rows: list[Any], failed: list[int], out: Path) -> None:
    from netpivot.batch.report import summary

    shown = ["instance", *["variant"] * any(row.variant for row in rows), "status", "objective"]
    shown += [*["bound"] * any(row.bound is not None for row in rows), "iterations"]
    columns = {name: [getattr(row, name) for row in rows] for name in shown}
    if len(rows) <= common.ROWS_SHOWN:
        common.print_table(columns | {"seconds": [row.seconds and round(row.seconds, 4) for row in rows]})
    header, lines = summary(rows)
    common.print_table({name: [line[index] for line in lines] for index, name in enumerate(header)})
    for index in failed[:10]:
        print(common.printable(f"error: {rows[index].instance}: {rows[index].error}"), file=sys.stderr)
    print(f"\nResults are in {out / 'results.csv'}, and a report in {out / 'report.html'}.")

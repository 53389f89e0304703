"""The options, exit codes and ways of printing that the commands share."""

import json
import math
import os
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer

import netpivot

FAILURE, USAGE, INTERRUPTED = 1, 2, 130
EXIT_CODES = {"optimal": 0, "infeasible": 3, "unbounded": 4, "limit": 5, "feasible": 5}
ROWS_SHOWN = 40

File = Annotated[
    str, typer.Argument(metavar="FILE", help="A network's file, or a generator name such as netgen-8:12a.")
]
Nodes = Annotated[Path | None, typer.Option(metavar="FILE", help="The table of nodes that goes with the first table.")]
Trips = Annotated[Path | None, typer.Option(metavar="FILE", help="A table of trips: origin, destination and amount.")]
Side = Annotated[
    list[str] | None,
    typer.Option(
        metavar="COLUMN<=BOUND", help="A constraint on a column (<=, >= or ==), or a table of constraints. Repeatable."
    ),
]
Relax = Annotated[bool, typer.Option("--relax", help="Solve the linear relaxation of whole flows and fixed costs.")]
Column = Annotated[
    list[str] | None,
    typer.Option(metavar="ROLE=NAME", help="Which column plays a role, or with the role ignore, none. Repeatable."),
]
Decimal = Annotated[
    str | None, typer.Option(metavar="MARK", help="The decimal mark, '.' or ',', where it is in doubt.")
]
Origin = Annotated[int | None, typer.Option(metavar="ZONE", help="For TNTP: take the trips from this zone.")]
Maximize = Annotated[bool, typer.Option("--maximize", help="Maximize the objective.")]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]
Out = Annotated[Path | None, typer.Option(metavar="FILE", help="Write the results, in the extension's format.")]
Plot = Annotated[Path | None, typer.Option(metavar="FILE", help="Draw a picture: .png, .svg or .pdf.")]
Pivot = Annotated[str, typer.Option(metavar="RULE", help="auto, single or double.")]
Pricing = Annotated[str, typer.Option(metavar="RULE", help="auto, block, dantzig, candidate, first or sifting.")]
Device = Annotated[str, typer.Option(metavar="NAME", help="auto, cpu or gpu.")]
BlockSize = Annotated[int | None, typer.Option(metavar="ARCS", help="Arcs in a block or a candidate list.")]
TimeLimit = Annotated[float | None, typer.Option(metavar="SECONDS", help="Stop a solve after this long.")]
Gap = Annotated[
    float | None, typer.Option(metavar="SHARE", help="How far from the best a plan with whole flows may be: 0.0001.")
]
Shortfall = Annotated[
    bool, typer.Option("--allow-shortfall", help="If infeasible, find the cheapest least-short flow.")
]
Start = Annotated[
    str,
    typer.Option(metavar="NAME", help="auto, simplex, max-flow, shortest-paths, windows, cost-scaling or transport."),
]
Method = Annotated[str, typer.Option(metavar="NAME", help="primal, dual or, for flows, barrier or auto.")]


def assignments(texts: list[str] | None, option: str) -> dict[str, str | None]:
    """From NAME=VALUE texts. An empty value is None."""
    for text in texts or []:
        if "=" not in text:
            raise netpivot.InputError(f"{option} takes NAME=VALUE, not {text!r}")
    return {name.strip(): value.strip() or None for name, _, value in (text.partition("=") for text in texts or [])}


def reading(
    nodes: Path | None,
    side: list[str] | None,
    column: list[str] | None,
    decimal: str | None,
    maximize: bool,
    origin: int | None,
    relax: bool = False,
    trips: Path | None = None,
) -> dict[str, Any]:
    """The arguments of `read` that were given."""
    given: dict[str, Any] = {
        "nodes": nodes,
        "side": side[0] if side and len(side) == 1 else side or None,
        "columns": assignments(column, "--column") or None,
        "decimal": decimal,
    }
    given |= {"sense": "max" if maximize else None, "origin": origin, "relax": relax or None, "trips": trips}
    return {name: value for name, value in given.items() if value is not None}


def load(file: str, *options: Any) -> Any:
    """`options` are those of `reading`."""
    return netpivot.read(file, **reading(*options))


def check_outputs(out: Path | None, extensions: tuple[str, ...] | None, plot: Path | None, *inputs: Any) -> None:
    """Before the work, not after it. `extensions` of None are those of a flow's solution."""
    if out is None and plot is None:
        return
    from netpivot._results import EXTENSIONS, require_writable
    from netpivot.instances.errors import optional_module

    if out is not None:
        require_writable(out, extensions or EXTENSIONS)
        require_distinct(out, *inputs)
        if out.suffix.lower() == ".xlsx":
            optional_module("openpyxl", "excel")
    if plot is not None:
        from netpivot._plot import EXTENSIONS as PICTURES

        optional_module("matplotlib", "plot")
        require_writable(plot, PICTURES)


def require_distinct(out: Path, *inputs: Any) -> None:
    from netpivot.instances.formats.storage import companion
    from netpivot.instances.tables.sources import companion_paths

    given = [Path(path) for path in inputs if path is not None and os.path.isfile(path)]
    read = given + [
        beside
        for path in given[:1]
        for role in ("nodes", "requirements", "constraints", "trips", "products")
        for beside in companion_paths(path, role)
    ]
    for target in (out, *(companion(out, role) for role in ("nodes", "constraints", "routes", "commodities"))):
        if target.exists() and any(path.exists() and path.samefile(target) for path in read):
            raise netpivot.InputError(f"cannot write {target}: it is one of the inputs")


@contextmanager
def progress_line() -> Iterator[Callable[[Any], None]]:
    """On a terminal, one line that is rewritten. In a log, a line every few seconds."""
    terminal, due = sys.stderr.isatty(), 0.5 if sys.stderr.isatty() else 2.0

    def show(progress: Any) -> None:
        nonlocal due
        if progress.seconds >= due:
            due = progress.seconds + (0.2 if terminal else max(2.0, progress.seconds / 5))
            text = f"{progress.phase}: {progress.iterations:,} iterations, {progress.seconds:.1f} s"
            if progress.bound is not None:
                from netpivot.engine.solution import format_gap

                plan = "no plan yet" if progress.gap is None else f"objective {progress.objective:.8g}"
                text = f"{progress.seconds:.1f} s: {plan}, bound {progress.bound:.8g}"
                text += "" if progress.gap is None else f", gap {format_gap(progress.gap)}"
            print(f"\r\x1b[K{text}" if terminal else text, end="" if terminal else "\n", file=sys.stderr, flush=True)

    try:
        yield show
    finally:
        if terminal:
            print("\r\x1b[K", end="", file=sys.stderr, flush=True)


def to_json(value: Any) -> Any:
    """Strict JSON has no infinities, and only strings for keys."""
    if isinstance(value, Mapping):
        return {str(key): to_json(item) for key, item in value.items()}
    if hasattr(value, "tolist"):
        return to_json(value.tolist())
    if isinstance(value, list | tuple):
        return [to_json(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if value is None or isinstance(value, int | str) else str(value)


def print_json(fields: Mapping[str, Any]) -> None:
    print(json.dumps(to_json(fields)))


def print_fields(fields: Mapping[str, Any]) -> None:
    width = max(map(len, fields))
    for name, value in fields.items():
        print(f"{name:<{width}}  {printable(value)}")


def printable(value: Any) -> str:
    """A name from a file must not steer the terminal."""
    text = "" if value is None else f"{value + 0.0:.13g}" if isinstance(value, float) else str(value)
    return "".join(char if char.isprintable() or char == "\n" else repr(char)[1:-1] for char in text)


def print_table(columns: Mapping[str, Any], rows: Any = None, most: int | None = ROWS_SHOWN) -> None:
    """The chosen rows, or all. Numbers are aligned to the right."""
    rows = range(len(next(iter(columns.values())))) if rows is None else rows
    padded = []
    for name, column in columns.items():
        values = [column[row] for row in rows[:most]]
        cells = [name, *(printable(float(f"{value:.10g}") if isinstance(value, float) else value) for value in values)]
        width, textual = max(map(len, cells)), any(isinstance(value, str) for value in values)
        padded.append([cell.ljust(width) if textual else cell.rjust(width) for cell in cells])
    print("\n" + "\n".join("  ".join(line).rstrip() for line in zip(*padded, strict=True)))
    if most is not None and len(rows) > most:
        print(f"and {len(rows) - most:,} more; --out writes them all")


def write_report(out: Path, fields: Mapping[str, Any], tables: Mapping[str, Any]) -> None:
    """The JSON object, or else the tables."""
    from netpivot.instances.formats.storage import extension, replacing
    from netpivot.instances.tables.output import write_tables

    if extension(out) != ".json":
        write_tables(out, tables)
        return
    with replacing(out) as file:
        file.write(json.dumps(to_json(fields)).encode() + b"\n")


TABLE_EXTENSIONS = (".csv", ".tsv", ".parquet", ".xlsx")
REPORT_EXTENSIONS = (*TABLE_EXTENSIONS, ".json")

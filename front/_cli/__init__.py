"""The command line. Commands import what they need as they run, so that a small solve starts quickly."""

import atexit
import gc
import os
import sys
from typing import Annotated

import typer

from netpivot._cli import batch, design, flow, tools, transport
from netpivot._cli.common import FAILURE, INTERRUPTED, USAGE, print_json
from netpivot.batch.version import VERSION

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (
    flow.solve, transport.transport, batch.batch, flow.frontier, design.synthesize, design.cut_tree,
    tools.generate, tools.convert, flow.verify, tools.info, tools.compile,
):  # fmt: skip
    app.command()(command)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"netpivot {VERSION}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Network flows: minimum cost, transport, gains and equal flows, side constraints, and network design.

    Exit codes: 0 optimal, 1 failure, 2 bad usage or input, 3 infeasible, 4 unbounded, 5 limit.
    """


def main() -> None:
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")  # names need not fit the terminal's encoding
    try:
        app(prog_name="netpivot")
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(FAILURE)
    except Exception as error:
        from netpivot import InputError, NoSolutionError, SolverError

        if not isinstance(error, InputError | NoSolutionError | SolverError | OSError | MemoryError):
            raise
        cause = "out of memory" if isinstance(error, MemoryError) else str(error)
        print(f"netpivot: {cause}", file=sys.stderr)
        if "--json" in sys.argv:
            print_json({"status": "error", "objective": None, "error": cause})
        sys.exit(USAGE if isinstance(error, InputError) else FAILURE)
    finally:
        atexit.register(gc.freeze)  # or Python would end by collecting the compiler's objects, which takes a second

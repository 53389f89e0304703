"""The race, and its table."""

import importlib.metadata
import math
import os
import platform
import re
import statistics
import sys
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import numpy as np
import psutil

import netpivot

Named = Iterable[tuple[str, netpivot.Network]]
Runner = Callable[[], Any]
printed: list[str] = []  # the lines of the suite that is running


def called(shape: Callable[..., netpivot.Network], *sizes: object) -> tuple[str, netpivot.Network]:
    """A model, with the call that makes it as its label."""
    return f"`{shape.__name__}({', '.join(map(str, sizes))})`", shape(*sizes)


def made(makers: dict[str, Callable[[], netpivot.Network]]) -> Named:
    return ((label, make()) for label, make in makers.items())


def ours(network: netpivot.Network | netpivot.MultiCommodity, **options: Any) -> Runner:
    """From arrays to solution: the time includes validating the arrays into a Network."""
    arguments = {name: getattr(value, "array", value) for name, value in network._arguments().items()}
    arguments["node_names"] = None
    return lambda: netpivot.solve(type(network)(**arguments), **options).objective


def race(runners: dict[str, Runner], seconds: float = 3.0, runs: int = 9) -> dict[str, float]:
    """Each runner's best time. They take turns, so that a slow spell of the machine hits them all.

    A runner runs again only while it has used less than `seconds`. The first is ours, and its first run does not
    count towards that, since it may load or compile code. A runner that returns None has given up.
    """
    times: dict[str, list[float]] = {name: [] for name in runners}
    answers = {}
    for turn in range(runs):
        for position, (name, runner) in enumerate(runners.items()):
            if sum(times[name][position == 0 :]) < seconds or (position == 0 and turn < 2):
                started = time.perf_counter()
                answers[name] = runner()
                times[name].append(time.perf_counter() - started if answers[name] is not None else math.inf)
    first = next(iter(answers.values()))
    if not all(answer is None or math.isclose(answer, first, rel_tol=1e-7) for answer in answers.values()):
        raise SystemExit(f"the objectives differ: {answers}")
    return {name: min(taken) for name, taken in times.items()}


def say(line: str) -> None:
    printed.append(line)
    print(line, flush=True)


def heading(*names: str) -> None:
    say("")
    row(*names)
    say("|---" * len(names) + "|")


def _text(cell: object) -> str:
    if isinstance(cell, float) and not math.isfinite(cell):
        return "-"
    if isinstance(cell, float) and cell < 1000:
        return np.format_float_positional(cell, 3, fractional=False, trim="-")
    return f"{cell:,.0f}" if isinstance(cell, int | float) else str(cell)


def row(*cells: object) -> None:
    say("| " + " | ".join(map(_text, cells)) + " |")


def marked(ratio: float) -> str:
    """A loss is bold."""
    return f"**{_text(ratio)}**" if ratio < 1 else _text(ratio)


def conclude(what: str, ratios: Iterable[float]) -> None:
    ratios = list(ratios)
    say(f"\n{what}: geometric mean {statistics.geometric_mean(ratios):.2f}, least {min(ratios):.2f}.")


def machine() -> None:
    cpu = re.findall(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text()) if sys.platform == "linux" else []
    packages = (
        "numba",
        "numpy",
        "distributed",
        "pylmcf",
        "ortools",
        "highspy",
        "cylp",
        "piqp",
        "POT",
        "scipy",
        "lap",
        "networkx",
        "PyMaxflow",
        "igraph",
    )
    versions = ", ".join(f"{name} {importlib.metadata.version(name)}" for name in packages)
    memory = psutil.virtual_memory().total / 2**30
    say(f"\n{os.cpu_count()} cores of {cpu[0] if cpu else platform.processor()}, with {memory:.0f} GiB.")
    say(f"Python {platform.python_version()}, {versions}.")

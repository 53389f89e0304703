"""Start-up, reading, and growth with size. Each measurement has a process of its own."""

import json
import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import netpivot
from benchmarks import rivals
from benchmarks.common import heading, race, row, say
from benchmarks.data import calvin_file, is_present
from benchmarks.page import README, ROOT

EXAMPLES = ROOT / "instances/examples"
_GENERATED = {"netgen-8:8a": "min", "netgen-gain:8a": "efpgn", "planted-10:35970a": "efpgn"}
_MEASURE = """
import json, re, sys, time, netpivot
network = netpivot.read(sys.argv[1])
loaded = time.perf_counter()
solution = netpivot.solve(network)
assert solution.status == "optimal" and netpivot.verify(network, solution).ok
peak = 1024 * int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
print(json.dumps(dict(solve=time.perf_counter() - loaded, peak=peak, arcs=network.num_arcs,
                      iterations=solution.stats.iterations, objective=solution.objective)))
"""


def measure(source: object, warm_up: object = None) -> dict[str, Any]:
    """Load, solve and verify. The peak is the whole process's, Python and numba included. Needs Linux."""
    for name in (warm_up or source, source):
        output = subprocess.run([sys.executable, "-c", _MEASURE, str(name)], capture_output=True, check=True).stdout
    return json.loads(output)


def _python(*arguments: object, **environment: str) -> int:
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, check=True, env=os.environ | environment).returncode


def _small_runs(folder: Path) -> Iterator[tuple[str, tuple[object, ...]]]:
    """Labels, and arguments for Python."""
    yield "The README's Python example", ("-c", re.findall(r"```python(.*?)```", README.read_text("utf-8"), re.S)[0])
    for name in ("shipping", "water", "goods"):
        yield f"`solve` {name}.csv", ("-m", "netpivot", "solve", EXAMPLES / f"{name}.csv")
    for name, kind in _GENERATED.items():
        netpivot.write(netpivot.generate(name), path := folder / f"{name.replace(':', '-')}.{kind}")
        yield f"`solve` {path.name}", ("-m", "netpivot", "solve", path)
    (points := folder / "points.csv").write_text("x,y\n" + "".join(f"{k},{k * k % 17}\n" for k in range(50)))
    yield "`transport` points.csv", ("-m", "netpivot", "transport", points, points)


def startup() -> None:
    heading("Command", "First run (s)", "Times `import numba`", "Later runs (s)", "Times `import numba`")
    with tempfile.TemporaryDirectory() as folder:
        for label, arguments in _small_runs(Path(folder)):

            def first_run(arguments: tuple[object, ...] = arguments) -> int:
                return _python(*arguments, NUMBA_CACHE_DIR=tempfile.mkdtemp(dir=folder))

            later_run = partial(_python, *arguments, NUMBA_CACHE_DIR=tempfile.mkdtemp(dir=folder))
            later_run(), later_run()  # the second compiles, if the first was slow for not doing so
            runners = {"first": first_run, "later": later_run, "numba": partial(_python, "-c", "import numba")}
            first, later, numba = race(runners, seconds=10, runs=4).values()
            row(label, first, first / numba, later, later / numba)


def netgen_scale() -> None:
    heading("Instance", "Arcs", "Solve and verify (s)", "Iterations", "Peak (MB)", "Bytes an arc")
    for size in (17, 19, 21):
        run = measure(f"netgen-8:{size}a", warm_up="netgen-8:14a")
        row(
            f"netgen-8:{size}a",
            run["arcs"],
            run["solve"],
            run["iterations"],
            run["peak"] / 1e6,
            run["peak"] / run["arcs"],
        )


def calvin_scale() -> None:
    from tests.oracle import linear_program

    if not is_present("calvin"):
        return
    heading("Years of CALVIN", "Arcs", "Solve and verify (s)", "Iterations", "Peak (MB)")
    paths = {years: calvin_file(f"{years}_years") for years in (10, 82)}
    for years, path in paths.items():
        ours = measure(path, warm_up=calvin_file())
        row(years, ours["arcs"], ours["solve"], ours["iterations"], ours["peak"] / 1e6)
    times = race(rivals.highs(linear_program(netpivot.read(paths[10]))), runs=1)
    say(f"\nHiGHS's best method takes {min(times.values()):.1f} s for the 10 years.")

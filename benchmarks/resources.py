"""Start-up, reading, and growth with size. Each measurement has a process of its own."""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import netpivot
from benchmarks import rivals
from benchmarks.common import DATA, heading, race, row, say

EXAMPLES = Path(__file__).parents[1] / "instances/examples"
_SMALL, _EXAMPLES = {"netgen-8:8a": "min", "netgen-gain:8a": "efpgn"}, ("shipping", "water", "goods")
_MEASURE = """
import json, re, sys, time, netpivot
started = time.perf_counter()
network = netpivot.read(sys.argv[1])
loaded = time.perf_counter()
solution = netpivot.solve(network)
assert solution.status == "optimal" and netpivot.verify(network, solution).ok
peak = 1024 * int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
print(json.dumps(dict(load=loaded - started, solve=time.perf_counter() - loaded, peak=peak, arcs=network.num_arcs,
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


def startup() -> None:
    heading("Command", "First run (s)", "Times `import numba`", "Later runs (s)", "Times `import numba`")
    with tempfile.TemporaryDirectory() as folder:
        files = {name: Path(folder) / f"{name.replace(':', '-')}.{kind}" for name, kind in _SMALL.items()}
        for name, path in files.items():
            netpivot.write(netpivot.generate(name), path)
        (points := Path(folder) / "points.csv").write_text("x,y\n" + "".join(f"{k},{k * k % 17}\n" for k in range(50)))
        commands = [("solve", path) for path in (*files.values(), *(EXAMPLES / f"{name}.csv" for name in _EXAMPLES))]
        for index, command in enumerate([*commands, ("transport", points, points)]):

            def run(command: tuple[Any, ...] = command, cache: str = f"{folder}/{index}") -> int:
                return _python("-m", "netpivot", *command, NUMBA_CACHE_DIR=cache)

            started = time.perf_counter()
            run()
            first = time.perf_counter() - started
            run()  # which compiles, if the first was slow for not doing so
            own, numba = race({"netpivot": run, "numba": lambda: _python("-c", "import numba")}, seconds=2).values()
            row(f"`{command[0]}` {command[1].name}", first, first / numba, own, own / numba)


def netgen_scale() -> None:
    heading("Instance", "Arcs", "Solve and verify (s)", "Iterations", "Peak (MB)", "Bytes an arc")
    for size in (16, 18, 20, 22):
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

    if not (DATA / "calvin").is_dir():
        print(f"{DATA / 'calvin'} is absent")
        return
    heading("Years of CALVIN", "Arcs", "Read (s)", "Solve and verify (s)", "Iterations", "Peak (MB)")
    paths = {
        years: DATA / f"calvin/statewide_{name}.csv.xz"
        for years, name in ((1, "wy2003"), (10, "10_years"), (82, "82_years"))
    }
    for years, path in paths.items():
        ours = measure(path, warm_up=paths[1])
        row(years, ours["arcs"], ours["load"], ours["solve"], ours["iterations"], ours["peak"] / 1e6)
    times = race(rivals.highs(linear_program(netpivot.read(paths[10]))), runs=1)
    say(f"\nHiGHS's best method takes {min(times.values()):.1f} s for the 10 years.")

"""Reading large files, beside LEMON's DIMACS reader and pyarrow's CSV parser."""

import lzma
import math
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow
import pyarrow.csv

import netpivot
from benchmarks.common import heading, race, row
from benchmarks.data import calvin_file

_PEAK = "import sys, netpivot; netpivot.read(sys.argv[1]); print(open('/proc/self/status').read())"


def reading() -> None:
    with tempfile.TemporaryDirectory() as folder:
        _dimacs(Path(folder))
        heading("Table", "MB", "Arcs", "Nodes", "netpivot (s)", "pyarrow (s)", "Times as long", "Peak (MB)")
        for name, path in _tables(Path(folder)):
            _table(name, path)


def _dimacs(folder: Path) -> None:
    netpivot.write(network := netpivot.generate("netgen-8:17a"), path := folder / "x.min")
    own, theirs = race({"netpivot": lambda: netpivot.read(path).num_arcs})["netpivot"], math.nan
    if shutil.which("dimacs-solver"):  # it prints the time to read before it starts to solve
        command = ["dimacs-solver", "-long", str(path)]
        with subprocess.Popen(command, stderr=subprocess.PIPE, stdout=subprocess.DEVNULL, text=True) as lemon:
            line = next(line for line in lemon.stderr or () if line.startswith("Read the file"))
            lemon.kill()
        theirs = float(re.findall(r"real: ([\d.e-]+)s", line)[0])
    heading("DIMACS arcs", "netpivot (s)", "LEMON (s)")
    row(network.num_arcs, own, theirs)


def _tables(folder: Path, arcs: int = 5_000_000) -> Iterator[tuple[str, Path]]:
    base, rng = netpivot.generate("netgen-8:20a"), np.random.default_rng(0)
    plain = pyarrow.csv.WriteOptions(quoting_style="none")
    columns = {
        "from": base.tail[:arcs],
        "to": base.head[:arcs],
        "cost": base.cost[:arcs],
        "capacity": base.capacity[:arcs],
    }
    pyarrow.csv.write_csv(pyarrow.table(columns), path := folder / "numbers.csv", plain)
    terminals = np.flatnonzero(base.supply)
    pyarrow.csv.write_csv(
        pyarrow.table({"node": terminals, "supply": base.supply[terminals]}), folder / "numbers.nodes.csv"
    )
    yield "NETGEN, numbers for names", path
    names = pyarrow.array([f"depot-{node:07}" for node in range(500_000)])
    ends = {end: names.take(rng.integers(0, len(names), arcs)) for end in ("from", "to")}
    pyarrow.csv.write_csv(
        pyarrow.table(columns | ends | {"cost": columns["cost"] / 100}), path := folder / "names.csv", plain
    )
    yield "Long names in random order, decimal costs", path
    if (packed := calvin_file("82_years")).exists():
        (path := folder / "calvin.csv").write_bytes(lzma.decompress(packed.read_bytes()))
        yield "CALVIN, 82 years", path


def _table(name: str, path: Path) -> None:
    runners = {"netpivot": lambda: netpivot.read(path).num_arcs, "pyarrow": lambda: len(pyarrow.csv.read_csv(path))}
    own, theirs = race(runners, seconds=8).values()
    status = subprocess.run([sys.executable, "-c", _PEAK, path], capture_output=True, text=True, check=True).stdout
    peak, network = int(re.findall(r"VmHWM:\s*(\d+)", status)[0]) * 1024, netpivot.read(path)
    row(name, path.stat().st_size / 1e6, network.num_arcs, network.num_nodes, own, theirs, own / theirs, peak / 1e6)

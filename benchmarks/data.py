"""The public instances, which are not part of the project. docs/benchmarks/data.md says where each comes from."""

import os
import sys
import tempfile
from pathlib import Path

import netpivot
from benchmarks.shapes.calvin import write_years
from benchmarks.shapes.graphs import road_grid

DATA = Path(os.environ.get("NETPIVOT_DATA") or Path(__file__).parents[2] / "shared/data")
FOLDERS = ("calvin", "commodities", "dimacs", "dotmark", "integer", "mps")


def is_present(folder: str) -> bool:
    if not (found := (DATA / folder).is_dir()):
        print(f"{DATA / folder} is absent, so its instances are left out", file=sys.stderr)
    return found


def public(name: str) -> netpivot.Network:
    """A file of the LEMON benchmark, or our generator's stand-in where that is absent."""
    for path in (DATA / "dimacs" / f"{name}.min", DATA / "dimacs" / f"{name}.min.xz"):
        if path.exists():
            return netpivot.read(path)
    family, _, size = name.replace("_", "-").rpartition("-")
    print(f"{path} is absent; using a generated stand-in", file=sys.stderr)
    return road_grid(100) if family.startswith("road") else netpivot.generate(f"{family}:{size}")


def calvin_file(name: str = "wy2003") -> Path:
    return DATA / f"calvin/statewide_{name}.csv.xz"


def calvin_years(years: int) -> netpivot.Network:
    with tempfile.TemporaryDirectory() as folder:
        return netpivot.read(write_years(calvin_file(), years, Path(folder) / "calvin.csv"))


def mps_file(name: str) -> Path:
    return next((DATA / "mps").glob(f"{name}.mps.*"))

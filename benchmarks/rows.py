"""Many side constraints, and MPS files, against the fastest of HiGHS, Clp and PIQP."""

import tempfile
from pathlib import Path
from typing import Any

import numpy as np

import netpivot
from benchmarks import rivals
from benchmarks.common import called, conclude, heading, marked, race, row
from benchmarks.data import is_present, mps_file, public
from benchmarks.generalized import against_solvers
from benchmarks.shapes import gains, ties
from benchmarks.shapes.rows import capped_storage, capped_supply_chain, commodities
from netpivot.instances.embedding import embedded_network
from netpivot.instances.formats.mps_syntax import read_program
from netpivot.instances.formats.storage import read_content

PROGRAMS = ("shell", "czprob", "ship04l", "ship12l", "sierra", "ken-07", "pds-02")
LARGE_PROGRAMS = ("ken-11", "ken-13", "cre-d", "pds-06", "pds-30")


def rows() -> None:
    counts = {"netgen_8_14a": 3, "netgen_8_12a": 10, "road_flow_01_DC_a": 5}
    budgeted = [(f"{name}, {count} budgets", ties.with_budgets(public(name), count)) for name, count in counts.items()]
    against_solvers([*budgeted, called(commodities, 40, 20), ("Storage, with daily caps", capped_storage(2160, 10))])


def row_models() -> None:
    base, lakes, chain = public("netgen_8_12a"), gains.reservoirs(365, 12, 7), gains.supply_chain(104, 10, 200, 0)
    weights = np.random.default_rng(0).uniform(0, 1, (6, lakes.num_arcs))
    networks = {
        "netgen_8_12a, 60 budgets": ties.with_budgets(base, 60),
        "netgen_8_12a, 600 rows of 40 arcs": ties.with_scattered_rows(base, 600, 40, among_used=False),
        "Supply chain, 52 caps on emissions": capped_supply_chain(104, 10, 200, 52),
        "Supply chain, 3,000 rows of 5 arcs": ties.with_scattered_rows(chain, 3000, 5, among_used=True),
        "Reservoirs with sets, 6 budgets": ties.with_halfway_rows(lakes, weights, lakes.cost + weights.sum(0)),
    }
    against_solvers(networks.items())


def mps(names: tuple[str, ...] = PROGRAMS) -> None:
    """Ours includes finding the network, and the rivals have the file's own rows. Reading the text is timed apart."""
    if not is_present("mps"):
        return
    heading("Instance", "Rows", "Side constraints", "netpivot (s)", "Best rival", "Its time (s)", "Ratio", "Reading")
    ratios = []
    for name in names:
        program, theirs, reading = _read_by_both(mps_file(name))

        def solve(program: Any = program) -> float:
            return netpivot.solve(embedded_network(program)).objective

        times = race({"netpivot": solve} | rivals.linear_solvers(theirs, solve()), seconds=1.5)
        own, best, sides = times.pop("netpivot"), min(times, key=times.__getitem__), embedded_network(program).side
        ratios.append(times[best] / own)
        row(name, len(program.low), len(sides or ()), own, best, times[best], marked(ratios[-1]), marked(reading))
    conclude("Against the best rival", ratios)


def large_mps() -> None:
    mps(LARGE_PROGRAMS)


def _read_by_both(packed: Path) -> tuple[Any, Any, float]:
    """Our program and HiGHS's. And HiGHS's time to read the plain file, over ours to read it into a network."""
    import highspy

    (highs := highspy.Highs()).setOptionValue("output_flag", False)
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "x.mps").write_bytes(read_content(packed))
        readers = {
            "netpivot": lambda: bool(netpivot.read(path).num_arcs),
            "HiGHS": lambda: highs.readModel(str(path)) is not None,
        }
        own, theirs = race(readers, seconds=1.0).values()
        return read_program(path), highs.getLp(), theirs / own

"""Awkward instances of a few thousand nodes, with zero costs, ties, wild units and gains next to 1, against HiGHS."""

import time
from collections.abc import Iterator

import netpivot
from benchmarks.common import heading, row, say
from benchmarks.shapes.rows import without_costs
from netpivot.instances.facts import closed
from tests import mid_size
from tests.oracle import linear_program, run_highs

SEEDS = 100
NAMED = ("grows 92", "grows 29", "grows 12", "gside 82", "prows 18", "prows 397", "prows 23", "sets 25")
SLOW_SECONDS, SLOW_RATIO = 1.0, 10.0
TIME_LIMIT = 10.0


def _instances() -> Iterator[tuple[str, netpivot.Network]]:
    yield "No costs, 200 equations", without_costs()
    for name in dict.fromkeys([*NAMED, *(f"{kind} {seed}" for kind in mid_size.KINDS for seed in range(SEEDS))]):
        kind, seed = name.split()
        yield name, mid_size.Instance(kind, int(seed)).network


def _ours(network: netpivot.Network) -> tuple[float, str]:
    started = time.perf_counter()
    try:
        status = str(netpivot.solve(network, time_limit=TIME_LIMIT).status)
    except netpivot.SolverError:
        status = "error"
    return time.perf_counter() - started, status


def awkward() -> None:
    """Lists the instances that have a name, and any other that is slow."""
    heading("Instance", "Status", "netpivot (s)", "HiGHS (s)", "Times as long")
    slow = 0
    for count, (name, network) in enumerate(_instances(), 1):
        own, status = _ours(network)
        if (is_named := count <= 1 + len(NAMED)) or own > SLOW_SECONDS:
            own, program, started = min(own, _ours(network)[0]), linear_program(closed(network)), time.perf_counter()
            run_highs(program, time_limit=TIME_LIMIT)
            theirs = time.perf_counter() - started
            slow += (is_slow := own > max(SLOW_SECONDS, SLOW_RATIO * theirs))
            if is_named or is_slow:
                row(name, status, own, theirs, own / theirs)
    say(f"\nOf {count} instances, {slow} took both over a second and over ten times as long as HiGHS.")

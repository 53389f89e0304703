"""Which methods race the first lane, and after what head start. Lengths of work are in passes over the model."""

import numpy as np

from netpivot.engine.core.options import Options
from netpivot.engine.route.features import Case
from netpivot.engine.route.race import Rival
from netpivot.instances.facts import is_pure
from netpivot.instances.limits import BARRIER_BYTES
from netpivot.kernels.machine import machine_memory

LEAST_HEAD_START = 1e7  # work units, so that no other method is compiled for a solve of some hundredths of a second
RACED_SIZE = 20_000  # nodes, arcs and weights, from which another method may start at once
HEAD_START = 50  # before the barrier
LARGE_HEAD_START = 1200  # from LARGE_SIZE on, where the barrier's memory counts: 82 years of CALVIN end within it
LARGE_SIZE = 2_000_000
LARGE_SETS_HEAD_START = 3000  # on a shallow network with large sets: what the barrier itself takes, as its factor fills
CLEAR_HEAD_START = 1500  # on a shallow network with few terminals. The simplex takes less on all but huge NETGEN
PATHS_HEAD_START = 45  # before cost scaling, beside shortest paths
LARGE_PATHS_HEAD_START = 200  # likewise from LARGE_SIZE on
HUBS_HEAD_START = 300  # of cost scaling, before the simplex
OUTSIDER_HEAD_START = 1500  # more, before the dual simplex takes on a pure network


def _after(passes: float, case: Case) -> float:
    return max(LEAST_HEAD_START, passes * case.model.size)


def general_rivals(case: Case) -> list[Rival]:
    """The barrier starts at once where it is the likelier winner: its factor is small if a few hubs hold all together.

    A search on a pure network is quick, however many arcs its side rows weigh.
    """
    model = case.model
    handicap = _after(HEAD_START if case.model.size < LARGE_SIZE else LARGE_HEAD_START, case)
    is_searched = model.relaxed.all() and model.row_count and is_pure(model.network)
    if BARRIER_BYTES * model.size > machine_memory() / 2:
        handicap = np.iinfo(np.int64).max // 2
    elif model.size >= RACED_SIZE and not is_searched and (case.is_tangled or case.is_mostly_at_hubs):
        handicap = 0
    elif case.kind == "general" and case.sets and case.has_large_sets and case.suits_pdhg:
        handicap = _after(LARGE_SETS_HEAD_START, case)
    return [Rival(Options(device="cpu", method="barrier"), handicap, "barrier")]


def pure_rivals(case: Case) -> list[Rival]:
    """On a busy network, shortest paths have their turn in the first lane, and on others in the second."""
    size, start = case.model.size, "cost-scaling" if case.is_busy else "shortest-paths"
    if not case.is_busy:
        handicap = _after(CLEAR_HEAD_START if case.is_shallow else 0, case)
    elif case.is_busy_at_hubs:
        handicap, start = _after(HUBS_HEAD_START, case), "simplex"
    elif size >= RACED_SIZE:
        handicap = case.may_serve_itself * (PATHS_HEAD_START if size < LARGE_SIZE else LARGE_PATHS_HEAD_START) * size
    else:
        handicap = LEAST_HEAD_START
    return [
        Rival(Options(device="cpu", start=start), handicap, "start"),
        Rival(Options(device="cpu", method="dual"), handicap + _after(OUTSIDER_HEAD_START, case), "dual"),
    ]

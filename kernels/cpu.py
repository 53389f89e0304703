"""One sifting round on the CPU: the best arc of each segment, and every violated set."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np

from netpivot.kernels.arcs import NONE, Arcs, Array, Sets
from netpivot.kernels.jit import entry
from netpivot.kernels.rules import best_in_range

WARP = 32
ARCS_PER_THREAD = 1 << 19  # less work than this does not repay starting a thread


def scan_on_cpu(arcs: Arcs, sets: Sets | None, potential: Array, segment: int, threads: int) -> Array:
    """For each segment and then each set, the candidate's number or NONE. Sets are numbered after the arcs."""
    segments = -(-len(arcs.state) // segment)
    winners = np.empty(segments + (0 if sets is None else len(sets.state)), np.int32)
    threads = min(threads, len(arcs.state) // ARCS_PER_THREAD)
    if threads > 1:
        edges = [segments * part // threads for part in range(threads + 1)]
        with ThreadPoolExecutor(threads) as pool:
            list(pool.map(lambda a, b: _scan_arcs(arcs, potential, segment, a, b, winners), edges, edges[1:]))
    else:
        _scan_arcs(arcs, potential, segment, 0, segments, winners)
    if sets is not None:
        _scan_sets(arcs, sets, potential, np.empty((2, WARP)), winners[segments:])
    return winners


@entry
def _scan_arcs(arcs: Arcs, potential: Array, segment: int, first: int, last: int, winners: Array) -> None:
    for index in range(first, last):
        start = index * segment
        winners[index], _ = best_in_range(arcs, potential, start, min(start + segment, len(arcs.state)))


@entry
def _scan_sets(arcs: Arcs, sets: Sets, potential: Array, lanes: Array, winners: Array) -> None:
    """Sums run in the order of a GPU warp, strided and then folded in halves, so that both round alike."""
    for index in range(len(sets.state)):
        for lane in range(WARP):
            lanes[0, lane] = lanes[1, lane] = 0.0
        for offset in range(sets.start[index + 1] - sets.start[index]):
            position = sets.start[index] + offset
            term = sets.coefficient[position] * potential[sets.node[position]]
            lanes[0, offset % WARP] += term
            lanes[1, offset % WARP] += abs(term)
        half = WARP // 2
        while half:
            for lane in range(half):
                lanes[0, lane] += lanes[0, lane + half]
                lanes[1, lane] += lanes[1, lane + half]
            half //= 2
        noise = arcs.floor + arcs.relative * lanes[1, 0]  # type: ignore[union-attr]
        violated = sets.state[index] * (lanes[0, 0] - sets.cost[index]) > noise
        winners[index] = len(arcs.state) + index if violated else NONE

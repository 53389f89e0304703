"""Which column enters: the bound-flipping ratio test, with Harris's tolerance. And which link may stop it early."""

import numpy as np

from netpivot.engine.dual.candidates import HEAPED, RATE, RELIEF, RISE, Candidates, is_current, pop, push
from netpivot.engine.dual.queue import Queue, own_weight
from netpivot.engine.generalized.direction import Direction
from netpivot.engine.generalized.forest import Forest, Problem
from netpivot.kernels.arcs import NONE
from netpivot.kernels.jit import signed, step

_STABLE_SHARE = 0.02  # of the largest rate among the columns passed, below which one of those enters instead
_STABLE_BLOCK = 0.01  # the least that a link must move, for each unit on the entering column, to stop it early


@step
def choose(problem: Problem, found: Candidates, beyond: float, risen: float, may_be_stale: bool) -> tuple[int, int]:
    """The entering candidate, or NONE if all that are listed cannot take up the excess. Also how many go over to their
    other bound before it, since they cannot: the first so many of `passed`.
    """
    table, passed, count, chosen, flips, strongest, limit = found.table, found.passed, 0, NONE, 0, 0.0, np.inf
    while found.counts[HEAPED] and table[found.heap[0], RISE] <= limit:
        listed = pop(found)
        if may_be_stale and not is_current(problem, found, listed):
            continue
        passed[count], count, size = listed, count + 1, abs(table[listed, RATE])
        if chosen == NONE:
            beyond, strongest = beyond - table[listed, RELIEF], max(strongest, size)
            chosen, flips = listed if beyond <= 0 else NONE, count - 1
        elif size > 2 * abs(table[chosen, RATE]):
            chosen = listed
        if chosen != NONE:
            limit = min(limit, max(table[listed, RISE], risen) + found.tolerance / size)
    while chosen != NONE and abs(table[chosen, RATE]) < _STABLE_SHARE * strongest and flips:
        chosen, flips = signed(passed[flips - 1]), flips - 1
    for position in range(flips, count):
        if passed[position] != chosen:
            push(found, passed[position])
    return chosen, flips


@step
def find_block(
    forest: Forest, direction: Direction, queue: Queue, leaving: int, length: float, heaviest: float, backwards: bool
) -> tuple[int, float]:
    """The first link with a row of at most this weight that the step would push over a bound, and the step up to there.

    Without one, `leaving` and `length`. If steps may go `backwards`, a link that is already over the bound counts too.
    Its excess then joins the leaving link's, and a chain of such links costs one scan instead of one each.
    """
    blocking, least = leaving, -np.inf if backwards else -queue.slack
    for position in range(direction.length[0]):
        link = signed(direction.links[position])
        rate = direction.sent[link] * forest.unit[link]
        room = forest.high[link] - forest.value[link] if rate > 0 else forest.value[link] - forest.low[link]
        if least <= room < length * abs(rate) - queue.slack and abs(direction.sent[link]) >= _STABLE_BLOCK:
            is_whole_tree = link < len(forest.potential) and forest.on_cycle[link]
            if link != leaving and not is_whole_tree and own_weight(forest, link) + queue.extra[link] <= heaviest:
                blocking, length = link, room / abs(rate)
    return blocking, length

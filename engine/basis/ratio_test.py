"""The primal ratio test: which basic variable leaves, and how long the step is."""

import numpy as np

from netpivot.engine.basis.forest import Forest
from netpivot.engine.basis.ftran import Direction
from netpivot.engine.core.tolerances import RATE_NOISE, ROUNDING
from netpivot.kernels.arcs import NONE
from netpivot.kernels.jit import step

_STABLE_SHARE = 0.1  # of the largest rate among the basic variables that block together


@step
def confirm_gain(forest: Forest, direction: Direction, own_cost: float, noisy: bool) -> tuple[bool, float]:
    """Whether the direction's own costs bear out the potentials, which carry more noise. Also the largest rate."""
    change, size, largest = own_cost, abs(own_cost), 1.0
    for position in range(direction.length[0]):
        basic = direction.basics[position]
        term = direction.sent[basic] * forest.offset[basic] if abs(direction.sent[basic]) > RATE_NOISE * noisy else 0.0
        change += term
        size += abs(term)
        largest = max(largest, abs(direction.sent[basic]))
    return change < -ROUNDING * size, largest


@step
def _room(forest: Forest, basic: int, rate: float) -> float:
    above, below = forest.high[basic] - forest.value[basic], forest.value[basic] - forest.low[basic]
    return above if rate > 0 else below


@step
def find_leaving(
    forest: Forest, direction: Direction, span: float, slack: float, largest_noisy: float, by_index: bool
) -> tuple[int, float]:
    """The basic variable that blocks, or NONE if the entering column runs its whole `span`, and the step.

    This is Harris's test. The first pass finds how far the step may go if each bound gives by `slack`. The second
    chooses among the variables that block by then. `largest_noisy` is the largest rate, if rates carry noise, else 0.
    """
    longest, count, noise = span, 0, RATE_NOISE * largest_noisy
    for position in range(direction.length[0]):
        basic = direction.basics[position]
        rate = direction.sent[basic] * forest.unit[basic]
        room = _room(forest, basic, rate)
        if room <= longest * abs(rate) and abs(direction.sent[basic]) > noise and room < np.inf:
            longest = min(longest, max(room + slack, 0.0) / abs(rate))
            direction.shortlist[count] = basic
            count += 1
    if longest >= span:
        return NONE, span
    kept, strongest = 0, 0.0
    for position in range(count):
        basic = direction.shortlist[kept] = direction.shortlist[position]
        rate = direction.sent[basic] * forest.unit[basic]
        if max(_room(forest, basic, rate), 0.0) / abs(rate) <= longest:
            kept, strongest = kept + 1, max(strongest, abs(rate))
    leaving = _break_tie(forest, direction, kept, 0.0 if by_index else _STABLE_SHARE * strongest, by_index)
    rate = direction.sent[leaving] * forest.unit[leaving]
    return leaving, max(_room(forest, leaving, rate), 0.0) / abs(rate)


@step
def _break_tie(forest: Forest, direction: Direction, count: int, weakest: float, by_index: bool) -> int:
    """Bland's lowest column if `by_index`. Otherwise the variable that would block first if each node had a little
    more to send, which stalls far less: it is the rule of strongly feasible trees, carried over to gains.
    """
    nodes, best, least = len(forest.potential), direction.shortlist[0], np.inf
    for position in range(count):
        basic = direction.shortlist[position]
        if by_index:
            score = float(forest.arc[basic]) if basic < nodes else 2.0**32 + basic
        else:
            score = -float(forest.tree.size[basic]) / direction.sent[basic] if basic < nodes else 0.0
        if score < least and abs(direction.sent[basic] * forest.unit[basic]) >= weakest:
            best, least = basic, score
    return best

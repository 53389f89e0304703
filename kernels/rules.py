"""The pricing rules that pick the next entering arc, for use inside a compiled pivot loop."""

import math
from typing import NamedTuple

import numpy as np

from netpivot.kernels.arcs import IDLE, MAX_RANGE, NONE, OFFSET_BITS, OFFSET_MASK, Arcs, Array
from netpivot.kernels.jit import step
from netpivot.kernels.lanes import best_key, rank
from netpivot.kernels.pieces import NO_PIECES, standing_piece

POSITION, PRICED, LISTED, MINOR_LEFT = range(4)  # slots of Rule.cursor


class Rule(NamedTuple):
    """A block of one arc is the first-eligible rule, and a block of every arc is Dantzig's."""

    block: int
    candidates: Array  # int64; empty unless this is the candidate-list rule
    cursor: Array  # int64
    pieces: Array  # the links among parallel arcs, or empty


def make_rule(pricing: str, arcs: int, block_size: int | None, scale: float = 1.0, pieces: Array = NO_PIECES) -> Rule:
    """The rule of that name for this many arcs. Without a `block_size`, a block is `scale * sqrt(arcs)`."""
    cursor = np.zeros(MINOR_LEFT + 1, np.int64)
    if pricing == "candidate":
        return Rule(1, np.empty(min(block_size or max(10, math.isqrt(arcs) // 4), arcs), np.int64), cursor, pieces)
    block = {"first": 1, "dantzig": arcs}.get(pricing, block_size or max(2, int(scale * math.sqrt(arcs))))
    return Rule(max(1, min(block, arcs)), np.empty(0, np.int64), cursor, pieces)


@step
def best_in_range(arcs: Arcs, potential: Array, start: int, stop: int) -> tuple[int, int]:
    """The best arc in a range of at most MAX_RANGE, and its rank."""
    best = best_key(arcs, potential, start, stop)
    return (start + OFFSET_MASK - (best & OFFSET_MASK) if best >= 0 else NONE), best >> OFFSET_BITS


@step
def select_entering(arcs: Arcs, potential: Array, rule: Rule) -> int:
    if len(rule.candidates):
        return _best_candidate(arcs, potential, rule)
    return standing_piece(arcs, potential, rule.pieces, _best_in_next_block(arcs, potential, rule))


@step
def _next_range(arcs: Arcs, rule: Rule, length: int) -> tuple[int, int]:
    """Advance the cursor by up to `length` arcs, wrapping round at the end."""
    start = rule.cursor[POSITION]
    stop = min(start + min(length, MAX_RANGE), len(arcs.state))
    rule.cursor[POSITION] = stop if stop < len(arcs.state) else 0
    rule.cursor[PRICED] += stop - start
    return start, stop


@step
def _best_in_next_block(arcs: Arcs, potential: Array, rule: Rule) -> int:
    best, best_rank = NONE, -1
    unseen = len(arcs.state)
    while unseen > 0 and best == NONE:
        left = rule.block
        while left > 0:
            start, stop = _next_range(arcs, rule, left)
            arc, arc_rank = best_in_range(arcs, potential, start, stop)
            if arc_rank > best_rank:
                best, best_rank = arc, arc_rank
            left -= stop - start
        unseen -= rule.block
    return best


@step
def select_two_entering(arcs: Arcs, potential: Array, rule: Rule) -> tuple[int, int]:
    """The two best arcs of the next block that has any. The second may be NONE.

    A running second-best would not vectorize. So the block is scanned in parts: the runner-up is the winner of
    another part, or else lies in the winner's part, which is scanned again without the winner.
    """
    best, best_rank, second, second_rank, best_start, best_stop = NONE, -1, NONE, -1, 0, 0
    part = max(64, (rule.block // 4 + 15) & -16)
    unseen = len(arcs.state)
    while unseen > 0 and best == NONE:
        left = rule.block
        while left > 0:
            start, stop = _next_range(arcs, rule, min(left, part))
            arc, arc_rank = best_in_range(arcs, potential, start, stop)
            if arc_rank > best_rank:
                second, second_rank = best, best_rank
                best, best_rank, best_start, best_stop = arc, arc_rank, start, stop
            elif arc_rank > second_rank:
                second, second_rank = arc, arc_rank
            left -= stop - start
        unseen -= rule.block
    if best != NONE:
        state, arcs.state[best] = arcs.state[best], IDLE
        arc, arc_rank = best_in_range(arcs, potential, best_start, best_stop)
        arcs.state[best] = state
        if arc_rank > second_rank:
            second = arc
    best = standing_piece(arcs, potential, rule.pieces, best)
    second = standing_piece(arcs, potential, rule.pieces, second)
    return best, second if second != best else NONE


@step
def _best_candidate(arcs: Arcs, potential: Array, rule: Rule) -> int:
    """Pivot on a short list of eligible arcs for a few turns, then gather a new list."""
    best = _best_listed(arcs, potential, rule) if rule.cursor[MINOR_LEFT] > 0 else NONE
    if best == NONE:
        _gather_candidates(arcs, potential, rule)
        best = _best_listed(arcs, potential, rule)
    return best


@step
def _gather_candidates(arcs: Arcs, potential: Array, rule: Rule) -> None:
    count, unseen = 0, len(arcs.state)
    while unseen > 0 and count < len(rule.candidates):
        arc, _ = _next_range(arcs, rule, 1)
        rule.candidates[count] = arc
        count += rank(arcs, potential, arc) >= 0
        unseen -= 1
    rule.cursor[LISTED], rule.cursor[MINOR_LEFT] = count, max(3, count // 4)


@step
def _best_listed(arcs: Arcs, potential: Array, rule: Rule) -> int:
    """Also drops the listed arcs that are no longer eligible."""
    best, best_rank, kept = NONE, -1, 0
    for position in range(rule.cursor[LISTED]):
        arc = rule.candidates[kept] = rule.candidates[position]
        arc_rank = rank(arcs, potential, arc)
        kept += arc_rank >= 0
        if arc_rank > best_rank:
            best, best_rank = arc, arc_rank
    rule.cursor[LISTED] = kept
    rule.cursor[MINOR_LEFT] -= 1
    return best

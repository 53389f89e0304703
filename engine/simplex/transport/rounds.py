"""What happens between two scans: the best pairs become the pool, and the simplex solves that.

Every node starts as an anchor at its estimated price. While weight is unsent, each round widens the gap between the
parts that have too much and those that have too little, by a growing penalty. So prices leave their estimates only
as far as they must, and a huge cost that the plan can do without never touches them.
"""

import math

import numpy as np

from netpivot.engine.core.tree import ROOT
from netpivot.engine.simplex.transport.pivots import Pool, pivot_on
from netpivot.engine.simplex.transport.pool import ask_for_scan, cost_between, fill_pool, reduced_cost
from netpivot.engine.simplex.transport.workspace import (
    BINS,
    BLURRED,
    CROSSING,
    GRID,
    HEAVIEST,
    INFEASIBLE,
    OPTIMAL,
    PENALTY,
    PIVOTING,
    PIVOTS,
    POOLED,
    PRICING,
    ROUNDS,
    SLIVER,
    STAGE,
    TOLERATED,
    WHOLE_COSTS,
    Buffers,
    Workspace,
    carve,
)
from netpivot.kernels.jit import entry, signed, step
from netpivot.kernels.lanes import LANES
from netpivot.kernels.pairs import Costs
from netpivot.kernels.vectors import bits_of, from_bits

GRID_BITS = 47  # of the largest price. The six that a float has left are room for sums.
CLEAR_BITS = 20  # a number this many bits below another is of a different order
GAP_BITS = 14  # without a cost, between two orders of size
NEAR = 128  # steps of the grid, within which a reduced cost is a tie: rounding adds up along its cycle
FIRST_PENALTY = 4.0  # times a typical reduced cost
GROWTH = 4.0  # of the penalty, from one round to the next
BLOCK_SCALE = 0.25  # in units of sqrt(pool)


@entry
def advance(buffers: Buffers, costs: Costs, budget: int) -> int:
    """Take in the scan that was asked for, and work until another is needed. Returns the stage."""
    state = carve(buffers)
    stage = state.counts[STAGE]
    if stage != PIVOTING:
        state.counts[ROUNDS] += 1
        fill_pool(buffers, costs)
        stage = state.counts[STAGE] = _judge(state, costs)
    if stage == PIVOTING:
        count, drift = state.counts[POOLED], state.levels[GRID] * 2.0 ** (GRID_BITS + 3)
        pool = Pool(state.pool.tail[:count], state.pool.head[:count], state.pool.cost[:count])
        block = max(LANES, int(BLOCK_SCALE * math.sqrt(count)))
        pivots, is_done = pivot_on(
            pool, state.tree, state.clusters, state.flow, state.potential, block, _noise(state), drift, budget
        )
        state.counts[PIVOTS] += pivots
        stage = PRICING if is_done else PIVOTING
    if stage <= CROSSING:
        ask_for_scan(buffers, signed(stage))
    return stage


@step
def _judge(state: Workspace, costs: Costs) -> int:
    """The next stage. An optimum takes a scan of all pairs, at prices that the tree gives afresh, with no violation."""
    counts, levels, unsent = state.counts, state.levels, _unsent(state)
    largest, lowest, penalty = _largest_price(state), math.inf, 0.0
    for arc in range(counts[POOLED]):
        lowest = min(lowest, reduced_cost(state, arc))
    if counts[STAGE] == CROSSING:
        if unsent <= counts[TOLERATED] and lowest > max(largest, levels[HEAVIEST]) * 2.0**CLEAR_BITS:
            counts[SLIVER] = unsent  # the weights' rounding, which no ordinary pair can carry
            return PRICING
        if counts[POOLED] == 0:
            return INFEASIBLE
        penalty = levels[PENALTY] = max(levels[PENALTY], 2 * lowest + 4 * _noise(state))
    elif unsent > counts[SLIVER]:
        if levels[PENALTY] == 0:
            levels[PENALTY] = max(_first_penalty(state, largest), counts[WHOLE_COSTS])
        elif levels[PENALTY] < levels[HEAVIEST] * len(state.flow):
            levels[PENALTY] *= GROWTH
        penalty = levels[PENALTY]
    has_moved = _settle(state, costs, max(largest + penalty, -lowest), penalty)
    verdict = CROSSING if unsent > counts[SLIVER] else PRICING
    if verdict == PRICING and not has_moved:
        verdict = BLURRED if _is_blurred(state, costs) else OPTIMAL
    grid, noise, is_violated = levels[GRID], _noise(state), False
    for arc in range(counts[POOLED]):
        state.pool.cost[arc] = np.rint(state.pool.cost[arc] * (1 / grid)) * grid
        is_violated |= reduced_cost(state, arc) < -noise
    return PIVOTING if is_violated else verdict


@step
def _noise(state: Workspace) -> float:
    return min(NEAR * state.levels[GRID], 0.5 if state.counts[WHOLE_COSTS] else math.inf)


@step
def _unsent(state: Workspace) -> int:
    excess = deficit = 0
    anchor = state.tree.next[ROOT]
    while anchor != ROOT:
        excess, deficit = excess + max(state.flow[anchor], 0), deficit - min(state.flow[anchor], 0)
        anchor = state.tree.next[state.tree.last[anchor]]
    return min(excess, deficit)


@step
def _largest_price(state: Workspace) -> float:
    """In size, once the potentials have all been moved alike, so that they straddle zero."""
    low, high, potential = math.inf, -math.inf, state.potential
    for node in range(1, len(potential)):
        if state.supply[node]:
            low, high = min(low, potential[node]), max(high, potential[node])
    offset = low if low > 0 else high if high < 0 else 0.0
    for node in range(len(potential)):
        potential[node] = potential[node] - offset if state.supply[node] else 0.0
    return max(abs(high - offset), abs(low - offset)) if low <= high else 0.0


@step
def _first_penalty(state: Workspace, largest: float) -> float:
    """By the lower quartile of the pool's reduced costs, leaving out the ties, and those of a different order."""
    histogram, noise, count = state.histogram, NEAR * largest * 2.0**-GRID_BITS, 0
    for exponent in range(BINS):
        histogram[exponent] = 0
    for arc in range(state.counts[POOLED]):
        reduced = reduced_cost(state, arc)
        if reduced > noise:
            histogram[bits_of(reduced) >> 52] += 1
            count += 1
    left, found = count // 4 + 1, 0
    for exponent in range(bits_of(noise) >> 52, BINS):
        if left <= 0 or (found and exponent > found + CLEAR_BITS):
            break
        if histogram[exponent]:
            left, found = left - histogram[exponent], exponent
    typical = from_bits(found << 52)
    return FIRST_PENALTY * typical if found and not 0 < largest < typical * 2.0**-CLEAR_BITS else max(largest, 1e-200)


@step
def _settle(state: Workspace, costs: Costs, scale: float, penalty: float) -> bool:
    """Choose a grid for the scale, lower the anchors that have too little, and price the rest from the anchors.

    Returns whether any potential has moved.
    """
    tree, potential, grid = state.tree, state.potential, state.levels[GRID]
    wanted = from_bits(max((bits_of(scale) >> 52) + 1 - GRID_BITS, 100) << 52)
    if not wanted / 4 <= grid <= 4 * wanted:
        state.levels[GRID] = grid = wanted
    coarse = max(grid, state.counts[WHOLE_COSTS])
    node = tree.next[ROOT]
    heaviest = 0.0
    has_moved = False
    while node != ROOT:
        above, old = tree.parent[node], potential[node]
        if above == ROOT:
            potential[node] = (
                np.rint(old / coarse) - (np.ceil(penalty / coarse) if state.flow[node] < 0 else 0)
            ) * coarse
        else:
            cost = np.rint(cost_between(state, costs, node, above) * (1 / grid)) * grid
            potential[node], heaviest = potential[above] + (cost if node < above else -cost), max(heaviest, abs(cost))
        has_moved |= potential[node] != old
        node = tree.next[node]
    state.levels[HEAVIEST] = heaviest
    return has_moved


@step
def _is_blurred(state: Workspace, costs: Costs) -> bool:
    """Whether the noise may have decided the plan.

    That takes a tie. And beside the prices, either the plan's mean cost is tiny, or the costs that count fall into
    two orders of size, of which the lower one is.
    """
    pool, parent, seen, noise = state.pool, state.tree.parent, state.histogram, _noise(state)
    if state.counts[WHOLE_COSTS]:
        return state.levels[GRID] > 1
    has_tie, total, moved = False, 0.0, 0.0
    for exponent in range(BINS):
        seen[exponent] = 0
    for arc in range(state.counts[POOLED]):
        if reduced_cost(state, arc) < noise:
            has_tie |= parent[pool.tail[arc]] != pool.head[arc] and parent[pool.head[arc]] != pool.tail[arc]
            seen[bits_of(abs(pool.cost[arc])) >> 52] = 1
    if not has_tie:
        return False
    for node in range(1, len(parent)):
        cost = abs(cost_between(state, costs, node, parent[node])) if parent[node] != ROOT else 0.0
        amount = abs(float(state.flow[node])) if cost else 0.0
        total, moved, seen[bits_of(cost) >> 52] = total + cost * amount, moved + amount, 1
    tiny, below = noise * 2.0**CLEAR_BITS, 0
    for exponent in range(1, (bits_of(tiny) >> 52) + GAP_BITS):
        if seen[exponent]:
            below = exponent
        elif below and exponent >= below + GAP_BITS:
            return True
    return total < tiny * moved

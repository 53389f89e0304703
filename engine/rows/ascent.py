"""Nearly the right prices, by quasi-Newton steps.

The bound that the prices give is piecewise linear, but on a large network its pieces are so small that from afar it is
smooth. Nothing rests on that: it only chooses where the exact search begins.
"""

import numpy as np

from netpivot.engine.rows.pricing import Priced, Probe
from netpivot.engine.solution import Status
from netpivot.instances.arrays import Array

FIRST_STEP, GROWTH = 0.5, 3.0  # in the prices' units, and as a multiple of the longest step so far
NEAR_SHARE, NEAR_ARCS = 0.1, 100  # it ends with a step that changes so few of the arcs in use
LEAST_STEPS, STEPS_PER_ROW = 12, 3


def ascend(priced: Priced, best: Probe) -> tuple[Probe, Probe, bool]:
    """The best probe, another near it, and whether the steps have settled."""
    unit, total = priced.units(best.outcome.flow)
    count, other, reach = len(unit), best, FIRST_STEP
    curvature: Array | None = None
    for _ in range(LEAST_STEPS + STEPS_PER_ROW * count):
        slope = best.slope * unit / total
        moves = np.where(slope > 0, best.prices < priced.most, best.prices > priced.least) & (slope != 0)
        if not moves.any():
            return best, other, True
        if curvature is None:
            curvature = np.eye(count) * np.abs(slope[moves]).sum() / FIRST_STEP
        step = _step(curvature, slope, moves, (priced.least - best.prices) / unit, (priced.most - best.prices) / unit)
        is_cut_short = np.abs(step).sum() > GROWTH * reach
        step *= GROWTH * reach / np.abs(step).sum() if is_cut_short else 1.0
        probe, reach = priced.at(best.prices + step * unit), max(reach, float(np.abs(step).sum()))
        if probe.outcome.status != Status.OPTIMAL:
            return best, probe, True
        fall = slope - probe.slope * unit / total
        curvature = _updated(curvature, step, fall)
        changed = np.count_nonzero(probe.outcome.flow != best.outcome.flow)
        best, other = (probe, best) if probe.value > best.value else (best, probe)
        if step @ fall > 0.3 * step @ slope and changed <= NEAR_ARCS + NEAR_SHARE * np.count_nonzero(best.outcome.flow):
            return best, other, True
    return best, other, False


def _step(curvature: Array, slope: Array, moves: Array, least: Array, most: Array) -> Array:
    """Newton's. A price that would change its sign is held at zero, and the others are found again."""
    step = np.zeros(len(slope))
    while moves.any():
        held = curvature[np.ix_(moves, ~moves)] @ step[~moves]
        step[moves] = np.linalg.lstsq(curvature[np.ix_(moves, moves)], slope[moves] - held)[0]
        within = (least <= step) & (step <= most)
        if within.all():
            break
        step, moves = np.clip(step, least, most), moves & within
    return step


def _updated(curvature: Array, step: Array, fall: Array) -> Array:
    """By the formula of BFGS, damped as Powell does where the slope has hardly changed."""
    expected = curvature @ step
    if not step @ expected > 0:
        return curvature
    if step @ fall < 0.2 * step @ expected:
        share = 0.8 * (step @ expected) / (step @ expected - step @ fall)
        fall = share * fall + (1 - share) * expected
    return curvature + np.outer(fall, fall) / (step @ fall) - np.outer(expected, expected) / (step @ expected)

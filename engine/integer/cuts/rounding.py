"""Complemented mixed-integer rounding of a sum of rows (Marchand and Wolsey, 2001).

With each guarded flow written as its limit times its switch, less a slack, it gives flow covers and dicuts. From a row
of the tableau it gives Gomory's cut.
"""

from typing import NamedTuple

import numpy as np

from netpivot.engine.integer.cuts.sums import CutPool, Sum, add_term, store_cut
from netpivot.engine.integer.program import CONTINUOUS, INTEGRALITY, IntegerProgram
from netpivot.engine.integer.simplex import WORK, Simplex, open_simplex
from netpivot.instances.arrays import Array
from netpivot.kernels.handles import HandleType
from netpivot.kernels.jit import entry, signed, step

# Forms of a term: a continuous or a whole column measured from a bound, and a guarded flow.
FLOW, WHOLE, GUARDED = range(3)
# Of a term's record. AT is its distance from the bound. WAY is -1 if that is the upper one; a guarded flow is then
# measured from its limit, with its switch measured from 1. SWITCH is that switch's own distance.
FORM, COLUMN, RATE, AT, WAY, LIMIT, SWITCH = range(7)
MOST_DIVISORS = 8
MOST_TURNS = 6  # fractional terms that are tried from their other bound
LEAST_FRACTION = 1e-3  # of the right-hand side, from a whole number. With less, the cut's entries would span too much
LEAST_EFFICACY = 1e-4  # the distance by which a cut must remove the point
FAR_BOUND = 1e6  # measured from beyond this, a column would lose too many digits
_NOISE = 1e-11
LEAST_DIVISOR = 1e-6  # and the share by which two divisors must differ
LARGEST_QUOTIENT = 1e7  # of the right-hand side by a divisor, beyond which its fraction has too few digits


class Separation(NamedTuple):
    program: IntegerProgram
    guard: Array  # by column: its tightest switch, or -1
    total: Sum  # of rows, each with its activity, and so equal to zero
    cut: Sum
    terms: Array  # those that are away from their bounds come first
    divisors: Array
    pool: CutPool


HANDLES = HandleType[Separation]()
open_separation = HANDLES.open


@entry
def round_total(lp_words: Array, words: Array, sign: float) -> bool:
    """Store the best cut that follows from `sign * total <= 0`, if it removes the point."""
    lp, own = open_simplex(lp_words), open_separation(words)
    active, count, bound = _list_terms(lp, own, sign)
    lp.status[WORK] += 12 * own.total.length[0] + 30
    divisor, best = 0.0, 0.0
    for index in range(_list_divisors(own, active) if count >= 0 else 0):
        efficacy = _efficacy(lp, own.terms, active, bound, own.divisors[index])
        if efficacy > best:
            divisor, best = own.divisors[index], efficacy
    if not best > LEAST_EFFICACY:
        return False
    first = divisor
    for halvings in range(1, 4):
        efficacy = _efficacy(lp, own.terms, active, bound, first / 2**halvings)
        if efficacy > best:
            divisor, best = first / 2**halvings, efficacy
    turns = 0
    for index in range(active):
        if turns < MOST_TURNS and _is_turnable(own.terms, index):
            turns, moved = turns + 1, _turn(own.terms, index)
            efficacy = _efficacy(lp, own.terms, active, bound + moved, divisor)
            if efficacy > best:
                bound, best = bound + moved, efficacy
            else:
                _turn(own.terms, index)
    return store_cut(lp, own.program, own.cut, _write_cut(lp, own, count, bound, divisor), own.pool, LEAST_EFFICACY)


@step
def _list_terms(lp: Simplex, own: Separation, sign: float) -> tuple[int, int, float]:
    """Returns how many are active, how many there are, or -1 if a column has no near bound, and the right-hand side."""
    terms, columns, active, count, bound = own.terms, len(own.guard), 0, 0, 0.0
    for column in own.total.listed[: own.total.length[0]]:
        rate, lower, upper, value = sign * own.total.value[column], lp.lower[column], lp.upper[column], lp.value[column]
        if lower == upper or abs(rate) < _NOISE:
            nearest = lower if rate > 0 else upper
            bound -= rate * nearest if abs(nearest) < np.inf else 0.0
            continue
        if min(abs(lower), abs(upper)) > FAR_BOUND:
            return 0, -1, 0.0
        form = WHOLE if column < columns and own.program.kind[column] != CONTINUOUS else FLOW
        is_up, switch = upper - value < value - lower, 0.0
        if column < columns and own.guard[column] >= 0 and lower == 0 and upper < FAR_BOUND:
            form, switch = GUARDED, lp.value[own.guard[column]]
            is_up = switch > 0.5 and upper * switch - value <= value
        at = upper - value if is_up else value - lower
        bound -= rate * (upper if is_up else lower)
        place, count = count, count + 1
        if at > _NOISE or (form == GUARDED and switch > _NOISE and not is_up):
            for field in range(SWITCH + 1):
                terms[place, field] = terms[active, field]
            place, active = active, active + 1
        terms[place, FORM], terms[place, COLUMN], terms[place, RATE] = form, column, -rate if is_up else rate
        terms[place, AT], terms[place, WAY], terms[place, LIMIT] = at, -1.0 if is_up else 1.0, upper - lower
        terms[place, SWITCH] = 1 - switch if is_up else switch
    return active, count, bound


@step
def _is_turnable(terms: Array, index: int) -> bool:
    own = terms[index, SWITCH] if terms[index, FORM] == GUARDED else terms[index, AT]
    return terms[index, FORM] != FLOW and terms[index, LIMIT] < FAR_BOUND and own > INTEGRALITY


@step
def _turn(terms: Array, index: int) -> float:
    """Measure a term from its other bound. Returns what that adds to the right-hand side."""
    rate, limit = terms[index, RATE], terms[index, LIMIT]
    terms[index, RATE], terms[index, WAY], terms[index, AT] = -rate, -terms[index, WAY], limit - terms[index, AT]
    terms[index, SWITCH] = 1 - terms[index, SWITCH]
    return -rate * limit


@step
def _list_divisors(own: Separation, active: int) -> int:
    """The entries of the whole terms that are away from their bounds. Twice the largest serves for a dicut."""
    terms, count, largest = own.terms, 0, 0.0
    for index in range(active):
        is_guarded = terms[index, FORM] == GUARDED
        size = abs(terms[index, RATE]) * (terms[index, LIMIT] if is_guarded else 1.0)
        is_whole = terms[index, FORM] != FLOW and (not is_guarded or terms[index, SWITCH] > INTEGRALITY)
        if is_whole and size > LEAST_DIVISOR:
            largest, is_new = max(largest, size), count < MOST_DIVISORS - 1
            for other in range(count):
                is_new &= abs(own.divisors[other] - size) > LEAST_DIVISOR * size
            own.divisors[count], count = size, count + is_new
    own.divisors[count] = largest
    return count + (count == MOST_DIVISORS - 1)


@step
def _rounded(rate: float, fraction: float) -> float:
    below = np.floor(rate + _NOISE)
    return below + max(rate - below - fraction, 0.0) / (1 - fraction)


@step
def _entries(terms: Array, index: int, divisor: float, fraction: float) -> tuple[float, float]:
    """The cut's entries for a term and for its switch, both as they are measured."""
    rate, limit = terms[index, RATE] / divisor, terms[index, LIMIT]
    plain = min(rate, 0.0) / (1 - fraction)
    if terms[index, FORM] != GUARDED:
        return plain if terms[index, FORM] == FLOW else _rounded(rate, fraction), 0.0
    if terms[index, WAY] < 0:  # the term is the limit times the switch, plus a slack
        return plain, _rounded(rate * limit, fraction) - plain * limit
    of_slack = min(-rate, 0.0) / (1 - fraction)  # or less a slack
    of_flow, of_switch = -of_slack, _rounded(rate * limit, fraction) + of_slack * limit
    gain = (of_flow - plain) * terms[index, AT] + of_switch * terms[index, SWITCH]
    return (
        (of_flow, of_switch)
        if gain > _NOISE or (gain >= -_NOISE and rate < 0 and of_switch > plain * limit)
        else (plain, 0.0)
    )


@step
def _efficacy(lp: Simplex, terms: Array, active: int, bound: float, divisor: float) -> float:
    """By the active terms alone."""
    below = np.floor(bound / divisor)
    fraction, violation, squares = bound / divisor - below, -below, 0.0
    if not LEAST_FRACTION < fraction < 1 - LEAST_FRACTION or abs(below) > LARGEST_QUOTIENT:
        return 0.0
    for index in range(active):
        own, of_switch = _entries(terms, index, divisor, fraction)
        violation += own * terms[index, AT] + of_switch * terms[index, SWITCH]
        squares += own * own + of_switch * of_switch
    lp.status[WORK] += 6 * active + 10
    return violation / np.sqrt(squares + _NOISE)


@step
def _write_cut(lp: Simplex, own: Separation, count: int, bound: float, divisor: float) -> float:
    """Over the simplex's columns. Returns the most that it may add up to."""
    terms, most = own.terms, np.floor(bound / divisor)
    fraction = bound / divisor - most
    for index in range(count):
        column, way = signed(terms[index, COLUMN]), terms[index, WAY]
        of_column, of_switch = _entries(terms, index, divisor, fraction)
        if of_column:
            add_term(own.cut, column, way * of_column)
            most += of_column * (lp.lower[column] if way > 0 else -lp.upper[column])
        if of_switch:
            add_term(own.cut, own.guard[column], way * of_switch)
            most -= of_switch * (way < 0)
    return most

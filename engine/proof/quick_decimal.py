"""The proof of an optimum in floating point, as one compiled pass. Whatever it does not accept is left to `verify`.

It forgives less than `verify` does. Where leeway.py takes a median of some numbers, this takes the least of them, and
it gives up a margin for the rounding of its own plain sums. Whole data must be met exactly.
"""

from typing import NamedTuple

import numpy as np

from netpivot.engine.proof.claims import sets_of, side_rows
from netpivot.engine.proof.leeway import CARRIED, HEADROOM, RELATIVE, ROUNDING
from netpivot.engine.proof.optimality import GAP
from netpivot.instances.arrays import Array
from netpivot.instances.facts import is_plain
from netpivot.instances.network import Network
from netpivot.kernels.jit import step

UNPROVED, PROVED, PROVED_WHOLE = range(3)
_MARGIN = 0.7  # the share of each leeway that is granted
_EPSILON = float(np.finfo(float).eps)
_WHOLE_LIMIT = 2.0**51  # below which sums of a few whole floats are exact
_NO_SET = -1
_NET, _TERMS, _LIGHTEST, _HEAVIEST = range(4)  # of a row's record: a node's, or a side constraint's
_LEVEL, _LOW, _HIGH, _REDUCED, _OWN_LEEWAY, _PRICES, _RATIOS = range(7)  # of a set's


class Structure(NamedTuple):
    """All of a network but its costs, bounds and supplies, with room for the proof's sums."""

    tail: Array
    head: Array
    gain: Array
    set_of: Array  # by arc, counted from 0. Empty without sets
    ratio: Array
    side_row: Array  # of each side weight, like the next two
    side_arc: Array
    side_weight: Array
    side_range: Array  # by side constraint: its range, if its bound were zero
    sign: float  # -1 for a maximization
    is_plain: int  # whether there are no gains, sets or side constraints
    rows: Array
    sets: Array
    charges: Array  # by arc: that of the side constraints, and the size of its terms. Empty without any


def structure_of(network: Network) -> Structure:
    sets, rows, nodes = sets_of(network), side_rows(network), network.num_nodes
    set_of = np.full(network.num_arcs * bool(len(sets.members)), _NO_SET, np.int32)
    set_of[sets.members] = sets.group
    records = np.tile([0.0, 0.0, np.inf, 0.0], (nodes + len(rows.low), 1))
    np.minimum.at(records[:, _LIGHTEST], nodes + rows.row, np.abs(rows.weight))
    np.maximum.at(records[:, _HEAVIEST], nodes + rows.row, np.abs(rows.weight))
    records[:, _LIGHTEST] = np.minimum(records[:, _LIGHTEST], records[:, _HEAVIEST])
    return Structure(
        tail=network.tail.astype(np.uint32),
        head=network.head.astype(np.uint32),
        gain=np.array(network.gain, float),
        set_of=set_of,
        ratio=np.array(network.set_ratio[: len(set_of)], float),
        side_row=(nodes + rows.row).astype(np.uint32),
        side_arc=rows.arc.astype(np.uint32),
        side_weight=rows.weight.copy(),
        side_range=rows.range_at_zero,
        sign=1.0 if network.sense == "min" else -1.0,
        is_plain=int(is_plain(network)),
        rows=records,
        sets=np.zeros((len(sets.leader), _RATIOS + 1)),
        charges=np.zeros((network.num_arcs * bool(len(rows.arc)), 2)),
    )


class _Sizes(NamedTuple):
    least_amount: float  # among the bounds and supplies that are not zero
    least_cost: float
    forced: float  # the total of the amounts that ranges insist on
    is_whole: bool


class _Wrongs(NamedTuple):
    """The worst of the reduced costs that point away from a variable with room, beyond a share of its own cost."""

    plain: float
    beyond_rounding: float  # of its prices
    prices: float  # the size of the largest prices that such a reduced cost has


@step
def prove(
    structure: Structure, cost: Array, capacity: Array, lower: Array, supply: Array, supply_max: Array,
    side_bound: Array, flow: Array, price: Array,
) -> tuple[int, float]:  # fmt: skip
    """The verdict and the objective. `price` is by node and then by side constraint."""
    sizes = _measure(structure, cost, capacity, lower, supply, supply_max)
    _sum_side_rows(structure, flow, price)
    is_feasible, objective, terms, paid, largest, wrongs = _sum_arcs(structure, cost, capacity, lower, flow, price)
    worth = 0.0
    if len(structure.sets):
        are_equal, worth, wrongs = _check_sets(structure, cost, capacity, lower, flow, price, wrongs)
        is_feasible &= are_equal
    if not is_feasible:
        return UNPROVED, objective
    if sizes.is_whole:
        is_small = max(terms, largest * len(flow)) < _WHOLE_LIMIT
        is_proved = is_small and _is_exactly_optimal(structure, cost, capacity, lower, supply, supply_max, flow, price)
        return PROVED_WHOLE if is_proved else UNPROVED, objective
    floor, is_plausible = _MARGIN * RELATIVE * sizes.least_cost, largest <= HEADROOM * sizes.forced
    if not (wrongs.plain <= floor or (wrongs.beyond_rounding <= floor and wrongs.prices <= HEADROOM * paid)):
        return UNPROVED, objective
    worth += _worth_of_misses(structure, supply, supply_max, side_bound, price, sizes, is_plausible)
    leeway = RELATIVE * abs(objective) + ROUNDING * terms * is_plausible + floor * sizes.least_amount
    is_objective_sure = _EPSILON * terms * np.sqrt(len(flow)) <= leeway
    return PROVED if is_objective_sure and worth <= _MARGIN * GAP * leeway else UNPROVED, objective


@step
def _measure(
    structure: Structure, cost: Array, capacity: Array, lower: Array, supply: Array, supply_max: Array
) -> _Sizes:
    least, cheapest, forced, is_whole = np.inf, np.inf, 0.0, structure.is_plain != 0
    for lows, highs in ((lower, capacity), (supply, supply_max)):
        for index in range(len(lows)):
            low, high = lows[index], highs[index]
            least = min(least, min(abs(low) if low else np.inf, abs(high) if high else np.inf))
            forced += max(low, 0.0) + max(-high, 0.0)
        for index in range(len(lows) if is_whole else 0):
            is_whole &= (lows[index] == np.floor(lows[index])) & (highs[index] == np.floor(highs[index]))
    for arc in range(len(cost)):
        cheapest = min(cheapest, abs(cost[arc]) if cost[arc] else np.inf)
    for arc in range(len(cost) if is_whole else 0):
        is_whole &= cost[arc] == np.floor(cost[arc])
    return _Sizes(least if forced else min(least, 1.0), cheapest if cheapest < np.inf else 1.0, forced, is_whole)


@step
def _sum_side_rows(structure: Structure, flow: Array, price: Array) -> None:
    """Also clears the sums of the nodes."""
    rows, charges = structure.rows, structure.charges
    for row in range(len(rows)):
        rows[row, _NET] = rows[row, _TERMS] = 0.0
    for arc in structure.side_arc:
        charges[arc, 0] = charges[arc, 1] = 0.0
    for own in range(len(structure.side_arc)):
        row, arc, weight = structure.side_row[own], structure.side_arc[own], structure.side_weight[own]
        rows[row, _NET] += weight * flow[arc]
        rows[row, _TERMS] += abs(weight * flow[arc])
        charges[arc, 0] += weight * price[row]
        charges[arc, 1] += abs(weight * price[row])


@step
def _reduced(structure: Structure, cost: Array, price: Array, arc: int) -> tuple[float, float]:
    """For a minimization, and with the size of its prices."""
    at_tail, at_head = price[structure.tail[arc]], structure.gain[arc] * price[structure.head[arc]]
    reduced, size = cost[arc] + (at_head - at_tail), abs(at_tail) + abs(at_head)
    if len(structure.charges):
        reduced, size = reduced - structure.charges[arc, 0], size + structure.charges[arc, 1]
    return structure.sign * reduced, size


@step
def _with_wrong(wrongs: _Wrongs, excess: float, prices: float) -> _Wrongs:
    beyond = excess - _MARGIN * ROUNDING * prices
    return _Wrongs(max(wrongs.plain, excess), max(wrongs.beyond_rounding, beyond), max(wrongs.prices, prices))


@step
def _sum_arcs(
    structure: Structure, cost: Array, capacity: Array, lower: Array, flow: Array, price: Array
) -> tuple[bool, float, float, float, float, _Wrongs]:
    """Whether all keep their bounds; the objective, its terms' size, the costs paid, the largest flow; the wrongs."""
    rows, is_feasible, wrongs = structure.rows, True, _Wrongs(0.0, 0.0, 0.0)
    objective, terms, paid, largest = 0.0, 0.0, 0.0, 0.0
    for arc in range(len(flow)):
        sent, tail, head = flow[arc], structure.tail[arc], structure.head[arc]
        reduced, prices = _reduced(structure, cost, price, arc)
        is_feasible &= (lower[arc] <= sent) & (sent <= capacity[arc]) & (prices < np.inf)
        excess = max(reduced if sent > lower[arc] else 0.0, -reduced if sent < capacity[arc] else 0.0)
        excess -= _MARGIN * GAP * RELATIVE * abs(cost[arc])
        if excess > 0 and (not len(structure.set_of) or structure.set_of[arc] == _NO_SET):
            wrongs = _with_wrong(wrongs, excess, prices)
        if sent:
            rows[tail, _NET] += sent
            rows[tail, _TERMS] += abs(sent)
            rows[head, _NET] -= structure.gain[arc] * sent
            rows[head, _TERMS] += abs(structure.gain[arc] * sent)
            objective, terms = objective + cost[arc] * sent, terms + abs(cost[arc] * sent)
            paid, largest = paid + abs(cost[arc]), max(largest, abs(sent))
    return is_feasible and largest < np.inf, objective + 0.0, terms, paid, largest, wrongs


@step
def _check_sets(
    structure: Structure, cost: Array, capacity: Array, lower: Array, flow: Array, price: Array, wrongs: _Wrongs
) -> tuple[bool, float, _Wrongs]:
    """Whether their flows are equal to the last digits, what those digits are worth, and the wrongs with theirs."""
    sets, are_equal, worth = structure.sets, True, 0.0
    for index in range(len(sets)):
        sets[index, _LOW], sets[index, _HIGH] = -np.inf, np.inf
        sets[index, _REDUCED] = sets[index, _OWN_LEEWAY] = sets[index, _PRICES] = sets[index, _RATIOS] = 0.0
    for arc in range(len(flow)):
        if structure.set_of[arc] != _NO_SET:
            own, ratio = sets[structure.set_of[arc]], structure.ratio[arc]
            (reduced, prices), level = _reduced(structure, cost, price, arc), flow[arc] / ratio
            own[_LEVEL] = own[_LEVEL] if own[_RATIOS] else level
            are_equal &= abs(level - own[_LEVEL]) <= _MARGIN * ROUNDING * abs(level)
            worth += abs(reduced * ratio) * (abs(level - own[_LEVEL]) + _EPSILON * abs(level))
            own[_LOW], own[_HIGH] = max(own[_LOW], lower[arc] / ratio), min(own[_HIGH], capacity[arc] / ratio)
            own[_REDUCED], own[_PRICES] = own[_REDUCED] + ratio * reduced, own[_PRICES] + ratio * prices
            own[_OWN_LEEWAY] += ratio * _MARGIN * GAP * RELATIVE * abs(cost[arc])
            own[_RATIOS] += ratio
    for own in sets:
        room = own[_LEVEL] - own[_LOW] if own[_REDUCED] > 0 else own[_HIGH] - own[_LEVEL]
        excess = abs(own[_REDUCED]) - own[_OWN_LEEWAY]
        if excess > 0 and room > ROUNDING * abs(own[_LEVEL]):
            wrongs = _with_wrong(wrongs, excess / own[_RATIOS], own[_PRICES] / own[_RATIOS])
    return are_equal, worth, wrongs


@step
def _worth_of_misses(
    structure: Structure, supply: Array, supply_max: Array, side_bound: Array, price: Array, sizes: _Sizes,
    is_plausible: bool,
) -> float:  # fmt: skip
    """Of each row's distance from its range, or from the end that its price points to. Infinite if one is too far."""
    rows, nodes, worth = structure.rows, len(supply), 0.0
    for row in range(len(rows)):
        net, terms, pull = rows[row, _NET], rows[row, _TERMS], structure.sign * price[row]
        if row < nodes:
            low, high, lightest, heaviest = supply[row], supply_max[row], 1.0, 1.0
        else:
            low = side_bound[row - nodes] + structure.side_range[row - nodes, 0]
            high = side_bound[row - nodes] + structure.side_range[row - nodes, 1]
            lightest, heaviest = rows[row, _LIGHTEST], rows[row, _HEAVIEST]
        is_priced = not abs(pull) * heaviest <= _MARGIN * RELATIVE * sizes.least_cost
        due = (low if pull > 0 else high) if is_priced else min(max(net, low), high)
        miss = abs(net - due) + _EPSILON * terms
        allowed = RELATIVE * (sizes.least_amount * lightest + abs(due))
        if is_plausible:
            allowed += CARRIED * min(terms, sizes.forced * lightest) + ROUNDING * terms
        if not miss <= _MARGIN * allowed < np.inf:
            return np.inf
        worth += abs(pull) * miss
    return worth


@step
def _is_exactly_optimal(
    structure: Structure, cost: Array, capacity: Array, lower: Array, supply: Array, supply_max: Array,
    flow: Array, price: Array,
) -> bool:  # fmt: skip
    agree = True
    for node in range(len(supply)):
        net, pull = structure.rows[node, _NET], structure.sign * price[node]
        agree &= (
            (pull == np.floor(pull)) & (abs(pull) < _WHOLE_LIMIT) & (supply[node] <= net) & (net <= supply_max[node])
        )
        agree &= ((pull <= 0) | (net == supply[node])) & ((pull >= 0) | (net == supply_max[node]))
    for arc in range(len(flow)):
        reduced, sent = _reduced(structure, cost, price, arc)[0], flow[arc]
        agree &= ((reduced <= 0) | (sent == lower[arc])) & ((reduced >= 0) | (sent == capacity[arc]))
        agree &= sent == np.floor(sent)
    return agree

"""Taking out the nodes whose balance leaves little choice.

In series: a node's columns form two bundles, each of parallel columns with one gain. Each bundle is a convex cost, and
so are the two together. A dead end is the case of one bundle.

At a funnel: one wide column is the only way out, or the only way in. It carries whatever the others do.
"""

from typing import NamedTuple

import numpy as np

from netpivot.engine.core.sparse import clean_sum
from netpivot.engine.core.tolerances import CANCELLATION
from netpivot.engine.model.program import GROUND
from netpivot.engine.presolve.ledger import (
    DEAR,
    DROPPED,
    GONE,
    MADE,
    RETIRED,
    SETTLED,
    TAKEN,
    WAITING,
    WIDTH,
    Ledger,
    append,
    entry_at,
    far_side,
)
from netpivot.instances.arrays import Array
from netpivot.kernels.arcs import NONE
from netpivot.kernels.jit import entry, signed, step

MOST_ENDS = 48  # at a node in series, and gained by any but the ground. Else a chain would pile up into a hub
_MOST_DEAR = 4  # columns dropped with a node. One that has more is the hub that feeds the others
_MORE, _LESS, _PRICE, _SENT = range(4)  # of a bundle's rows: room to send more and less, the cost, and what it sends


class Bundles(NamedTuple):
    """The two bundles of the node in hand, each cheapest first."""

    ends: Array
    rows: Array
    sizes: Array


def make_bundles() -> Bundles:
    return Bundles(np.empty((2, MOST_ENDS), np.int64), np.empty((2, MOST_ENDS, 4)), np.zeros(2, np.int64))


@entry
def sweep(ledger: Ledger, bundles: Bundles, wide: float) -> None:
    """Look at each waiting node once. A column that can carry `wide` is taken to have no limit."""
    for node in range(1, len(ledger.mark)):
        if ledger.mark[node] != WAITING:
            continue
        ledger.mark[node], first_new = SETTLED, ledger.counts[MADE]
        ends, dear = _tidy(ledger, node)
        if first_new + 2 * ends > len(ledger.kind):
            continue
        drops, spout = dear <= _MOST_DEAR, NONE
        for dropping in (False, drops):
            if spout == NONE:
                spout, drops = _find_spout(ledger, node, dropping, ends, wide), dropping
        if (
            ends <= MOST_ENDS
            and _sort_into_bundles(ledger, bundles, node, drops)
            and _balance(ledger, bundles, node, wide)
        ):
            _join_bundles(ledger, bundles)
            spout = NONE
        elif spout != NONE:
            _pour(ledger, node, spout, drops)
            ledger.gained[ledger.ends[spout ^ 1, 0]] += ends - drops * dear - 2
        else:
            continue
        _retire(ledger, node, drops)
        record = ledger.taken[ledger.counts[TAKEN]]
        record[0], record[1], record[2] = node, first_new, spout
        ledger.counts[TAKEN] += 1


@step
def _tidy(ledger: Ledger, node: int) -> tuple[int, int]:
    """Unlink the ends that went with other nodes. Returns how many are left, and how many of those are dear."""
    end, before, ends, dear = signed(ledger.first_end[node]), NONE, 0, 0
    while end != NONE:
        following, kind = signed(ledger.ends[end, 1]), ledger.kind[end >> 1]
        if kind < RETIRED:
            before, ends, dear = end, ends + 1, dear + (kind == DEAR)
        elif before == NONE:
            ledger.first_end[node] = following
        else:
            ledger.ends[before, 1] = following
        end = following
    return ends, dear


@step
def _next_end(ledger: Ledger, end: int, drops: bool) -> int:
    """From this end on, the first that is not about to be dropped."""
    while end != NONE and drops and ledger.kind[end >> 1] == DEAR:
        end = ledger.ends[end, 1]
    return signed(end)


@step
def _sort_into_bundles(ledger: Ledger, bundles: Bundles, node: int, drops: bool) -> bool:
    """False if there are more than two."""
    sizes, end = bundles.sizes, _next_end(ledger, ledger.first_end[node], drops)
    sizes[0] = sizes[1] = 0
    while end != NONE:
        (other, ratio, cost), own = far_side(ledger, end), 0
        while own < 2 and sizes[own]:
            known, known_ratio, _ = far_side(ledger, bundles.ends[own, 0])
            if known == other and (other == GROUND or not clean_sum(ratio, -known_ratio)):
                break
            own += 1
        if own == 2:
            return False
        rows = bundles.rows[own]
        place = sizes[own]
        reach = entry_at(ledger, end) * ledger.values[end >> 1, WIDTH]
        while place and rows[place - 1, _PRICE] > cost:
            for field in range(_SENT + 1):
                rows[place, field] = rows[place - 1, field]
            bundles.ends[own, place], place = bundles.ends[own, place - 1], place - 1
        rows[place, _MORE], rows[place, _LESS], rows[place, _PRICE] = max(reach, 0.0), max(-reach, 0.0), cost
        rows[place, _SENT], bundles.ends[own, place] = 0.0, end
        sizes[own] += 1
        end = _next_end(ledger, ledger.ends[end, 1], drops)
    return True


@step
def _balance(ledger: Ledger, bundles: Bundles, node: int, wide: float) -> bool:
    """Send the supply, with each bundle at its least cost. False if that is impossible, or takes a huge flow."""
    left = ledger.supply[node, 0]
    for own in range(2):
        rows, size = bundles.rows[own], bundles.sizes[own]
        cheap, dear = 0, size - 1
        while cheap < dear and rows[cheap, _PRICE] < rows[dear, _PRICE]:
            amount = min(rows[cheap, _MORE], rows[dear, _LESS])
            if amount >= wide:
                return False
            _send(rows[cheap], amount)
            _send(rows[dear], -amount)
            cheap, dear = cheap + (rows[cheap, _MORE] == 0), dear - (rows[dear, _LESS] == 0)
        for position in range(size):
            row = rows[position if left > 0 else size - 1 - position]
            amount = min(max(left, -row[_LESS]), row[_MORE])
            _send(row, amount)
            left = clean_sum(left, -amount)
    return abs(left) <= CANCELLATION * ledger.supply[node, 1]


@step
def _send(row: Array, amount: float) -> None:
    row[_MORE] = clean_sum(row[_MORE], -amount)
    row[_LESS], row[_SENT] = clean_sum(row[_LESS], amount), row[_SENT] + amount


@step
def _join_bundles(ledger: Ledger, bundles: Bundles) -> None:
    """In each direction, the cheapest way out that has room goes with the cheapest way in."""
    for own in range(2):
        out, back = bundles.rows[own], bundles.rows[1 - own]
        for position in range(bundles.sizes[own]):
            _fix_flow(ledger, bundles.ends[own, position], out[position, _SENT])
        cheap, dear = 0, bundles.sizes[1 - own] - 1
        while cheap < bundles.sizes[own] and dear >= 0:
            width = min(out[cheap, _MORE], back[dear, _LESS])
            if width:
                _join(ledger, bundles.ends[own, cheap], bundles.ends[1 - own, dear], width)
            if width == np.inf:
                break
            out[cheap, _MORE] = clean_sum(out[cheap, _MORE], -width)
            back[dear, _LESS] = clean_sum(back[dear, _LESS], -width)
            cheap, dear = cheap + (out[cheap, _MORE] == 0), dear - (back[dear, _LESS] == 0)


@step
def _find_spout(ledger: Ledger, node: int, drops: bool, ends: int, wide: float) -> int:
    """The end of a funnel's wide column, or NONE."""
    end = _next_end(ledger, ledger.first_end[node], drops)
    ways_out = 0
    ways_in = 0
    way_out = NONE
    way_in = NONE
    while end != NONE and min(ways_out, ways_in) < 2:
        reach = entry_at(ledger, end) * ledger.values[end >> 1, WIDTH]
        ways_out, way_out = ways_out + (reach > 0), end if reach >= wide else way_out
        ways_in, way_in = ways_in + (reach < 0), end if reach <= -wide else way_in
        end = _next_end(ledger, ledger.ends[end, 1], drops)
    supply, spout = ledger.supply[node, 0], NONE
    if ways_out == 1 and 0 <= supply < wide:
        spout = way_out
    if spout == NONE and ways_in == 1 and -wide < supply <= 0:
        spout = way_in
    other = GROUND if spout == NONE else ledger.ends[spout ^ 1, 0]
    return spout if other == GROUND or ledger.gained[other] + ends <= MOST_ENDS else NONE


@step
def _pour(ledger: Ledger, node: int, spout: int, drops: bool) -> None:
    _fix_flow(ledger, spout, ledger.supply[node, 0])
    end = _next_end(ledger, ledger.first_end[node], drops)
    while end != NONE:
        if end != spout:
            out, back = (spout, end) if entry_at(ledger, spout) > 0 else (end, spout)
            _join(ledger, out, back, abs(entry_at(ledger, end)) * ledger.values[end >> 1, WIDTH])
        end = _next_end(ledger, ledger.ends[end, 1], drops)


@step
def _fix_flow(ledger: Ledger, end: int, sent: float) -> None:
    if sent:
        other, ratio, _ = far_side(ledger, end)
        ledger.flow[end >> 1] = sent / entry_at(ledger, end)
        ledger.supply[other, 0] = clean_sum(ledger.supply[other, 0], -ratio * sent)
        ledger.supply[other, 1] += abs(ratio * sent)


@step
def _join(ledger: Ledger, out: int, back: int, width: float) -> None:
    """A column on which the node sends more along `out`, and as much less along `back`."""
    (one, at_one, cost), (other, at_other, saving) = far_side(ledger, out), far_side(ledger, back)
    if one == other:
        at_one, other = clean_sum(at_one, -at_other), GROUND
    column = append(ledger, (one if at_one else GROUND, other), (at_one, -at_other), clean_sum(cost, -saving), width)
    ledger.sources[column, 0], ledger.sources[column, 1] = out, back


@step
def _retire(ledger: Ledger, node: int, drops: bool) -> None:
    end, ledger.mark[node] = signed(ledger.first_end[node]), GONE
    while end != NONE:
        ledger.kind[end >> 1] = DROPPED if drops and ledger.kind[end >> 1] == DEAR else RETIRED
        if ledger.mark[ledger.ends[end ^ 1, 0]] == SETTLED:
            ledger.mark[ledger.ends[end ^ 1, 0]] = WAITING
        end = signed(ledger.ends[end, 1])

"""Finding the network in a linear program.

A row with one entry is a bound, and rows that are multiples of each other are one range. Of the others, as many as
possible become nodes, with at most two in any column. They are scaled and reflected so that gains come out as 1 where
they can. What is left is a side constraint, unless it only ties two columns in proportion: those make equal-flow sets.
"""

from typing import Any

import numpy as np

from netpivot.instances.arrays import Array, Owned, in_order
from netpivot.instances.facts import Origin, origin, set_origin
from netpivot.instances.model import (
    BOUND,
    CONSTANT,
    FREE,
    INTEGER,
    LOWER_SIDE,
    NODE,
    REPEAT,
    SIDE,
    TIE,
    WHOLE,
    LinearProgram,
    Model,
    first_entries,
)
from netpivot.instances.network import Network
from netpivot.instances.side import Entries, SideConstraints
from netpivot.instances.switched import switch_entries, without_switches
from netpivot.instances.ties import tie
from netpivot.kernels.jit import entry

OUTSIDE = "(outside)"  # the free node, for columns that meet fewer than two nodes
_SAME = 1e-13  # the share by which two entries may differ and count as equal
_WIDEST_SCALING = 1e6  # between the factors of two rows


def discrete_network(program: LinearProgram) -> Network:
    """With its integer columns whole, and with fixed costs for the binaries that switch a column on.

    A column whose flow would come out negative keeps its binary.
    """
    own, binary = switch_entries(program, (program.kind == INTEGER) & (program.lower == 0) & (program.upper == 1))
    while True:
        rest, switched, fixed_cost = without_switches(program, own, binary)
        network = embedded_network(rest, rest.kind == INTEGER)
        model = origin(network).model
        assert model is not None
        if (is_forward := model.column_scale[switched.column] > 0).all():
            break
        own, binary = own[is_forward], binary[is_forward]
    network = network.replace(fixed_cost=np.append(fixed_cost, np.zeros(network.num_arcs - len(fixed_cost))))
    set_origin(network, Origin(model=model._replace(switched=switched if len(own) else None)))
    return network


def embedded_network(program: LinearProgram, is_whole: Array | None = None) -> Network:
    """The program's nonzeros are in the order of their rows. Only the columns of the mask are kept whole."""
    is_whole = np.zeros(len(program.cost), np.bool_) if is_whole is None else is_whole
    role = np.where(np.isinf(program.low) & np.isinf(program.high), FREE, SIDE).astype(np.int8)
    lower, upper = _take_bounds(program, role)
    given, (leader, program) = program, _take_repeats(program, role)
    is_tie = _are_ties(program)
    role[_choose_nodes(program, role == SIDE, is_tie)] = NODE
    ends, entries = _ends(program, role == NODE)
    row_scale = _row_scales(program, ends, entries)
    node_of = np.append(np.cumsum(role == NODE) - 1, (role == NODE).sum())
    fields, scale = _arcs(ends, entries * row_scale[ends], node_of, is_whole)
    fields["lower"], fields["capacity"] = in_order(lower * scale + 0.0, upper * scale + 0.0)
    fields |= {"cost": program.cost / scale + 0.0, **_take_sets(program, role, is_tie, scale)}
    nodes, names = np.flatnonzero(role == NODE), program.column_names
    low, high = in_order(*(bound[nodes] * row_scale[nodes] + 0.0 for bound in (program.low, program.high)))
    if is_whole.any():
        fields, names, scale = _with_whole_arcs(fields, names, scale, is_whole, len(nodes))
    if program.constant:
        loop = {"tail": len(nodes), "head": len(nodes), "cost": program.constant, "equal_set": -1, "integer": False}
        fields = {name: np.append(values, loop.get(name, 1)) for name, values in fields.items()}
        names, scale = [*names, CONSTANT], np.append(scale, 1.0)
    node_names = [program.row_names[row] for row in nodes.tolist()]
    if max(fields["tail"].max(initial=-1), fields["head"].max(initial=-1)) == len(nodes):
        low, high = np.append(low, -np.inf), np.append(high, np.inf)
        node_names.append(OUTSIDE + " " * (OUTSIDE in node_names))
    is_apart = role[leader] == SIDE  # side constraints keep their own names and bounds
    role[is_apart], leader[is_apart] = SIDE, np.flatnonzero(is_apart)
    side = _side_constraints(given, role == SIDE, scale)
    network = Network(
        **fields, supply=low, supply_max=high, side=side, sense=program.sense, node_names=Owned(tuple(node_names))
    )
    model = Model._make(
        [tuple(program.row_names), tuple(names), *given[2:7], role, leader, row_scale[:-1], scale, None]
    )
    set_origin(network, Origin(model=model))
    return network


def _take_bounds(program: LinearProgram, role: Array) -> tuple[Array, Array]:
    """Rows that contradict their column's other bounds stay rows, so that a solve can prove it."""
    own = np.flatnonzero((np.bincount(program.row)[program.row] == 1) & (role[program.row] == SIDE))
    row = program.row[own]
    column = program.column[own]
    lower = program.lower.copy()
    upper = program.upper.copy()
    least, most = in_order(program.low[row] / program.value[own], program.high[row] / program.value[own])
    np.maximum.at(lower, column, least)
    np.minimum.at(upper, column, most)
    agree = lower <= upper
    role[row[agree[column]]] = BOUND
    return np.where(agree, lower, program.lower), np.where(agree, upper, program.upper)


def _take_repeats(program: LinearProgram, role: Array) -> tuple[Array, LinearProgram]:
    """Each row's leader, and the program in which that has the range that they have in common, if they have one."""
    rows, start = len(role), np.searchsorted(program.row, np.arange(len(role) + 1))
    first, leader, known = first_entries(program.row, program.value, rows), np.arange(rows), dict[bytes, int]()
    shape, mark = program.value / first[program.row], _by_row(program, np.sin(program.column + 1.0))
    _, group, count = np.unique(mark, return_inverse=True, return_counts=True)
    for row in np.flatnonzero((role == SIDE) & (count[group] > 1)).tolist():  # those that may have the same columns
        own = slice(start[row], start[row + 1])
        leader[row] = known.setdefault(program.column[own].tobytes() + shape[own].tobytes(), row)
    least, most = in_order(*(bound * (first[leader] / first) for bound in (program.low, program.high)))
    low, high = program.low.copy(), program.high.copy()
    np.maximum.at(low, leader, least)
    np.minimum.at(high, leader, most)
    leader = np.where((low <= high)[leader], leader, np.arange(rows))
    role[leader != np.arange(rows)] = REPEAT
    return leader, program._replace(
        low=np.where(low <= high, low, program.low), high=np.where(low <= high, high, program.high)
    )


def _by_row(program: LinearProgram, terms: Array) -> Array:
    return np.bincount(program.row, terms, len(program.low))


def _are_ties(program: LinearProgram) -> Array:
    is_pair = (_by_row(program, program.value > 0) == 1) & (_by_row(program, program.value < 0) == 1)
    return is_pair & (program.low == 0) & (program.high == 0)


def _sizes(program: LinearProgram) -> Array:
    """By row: the size that all its entries have, or 0 if they differ."""
    least, most = np.full(len(program.low), np.inf), np.zeros(len(program.low))
    np.minimum.at(least, program.row, np.abs(program.value))
    np.maximum.at(most, program.row, np.abs(program.value))
    return np.where(least == most, most, 0.0)


def _choose_nodes(program: LinearProgram, is_open: Array, is_tie: Array) -> Array:
    """Greedily, in a few orders that suit different models. The one that leaves the least work wins.

    Thousands of short side constraints cost far more than two long ones with as many weights. So a row counts for the
    square root of its length.
    """
    start = np.searchsorted(program.row, np.arange(len(is_open) + 1))
    length, heights = np.diff(start), np.bincount(program.column, is_open[program.row], len(program.cost))
    crowding = _by_row(program, heights[program.column] > 2) / np.maximum(length, 1)
    column = program.column.astype(np.int64)
    is_loose, is_uneven, choices = program.low < program.high, _sizes(program) == 0, []
    # Numpy sorts keys of 16 bits in linear time.
    crowding, short = (
        np.unique(own, return_inverse=True)[1].astype(np.min_scalar_type(len(own))) for own in (crowding, length)
    )
    for keys in (
        (is_tie, is_loose, is_uneven, crowding, short),
        (is_loose, crowding, is_uneven, short),
        (is_tie, is_uneven, is_loose, crowding, short),
        (is_tie, crowding, short),
        (is_tie, is_loose, is_uneven, crowding, ~short),
        (is_tie,),
        (is_tie, short),
    ):
        order, chosen = np.lexsort(keys[::-1]), np.zeros(len(length), bool)
        _take_in_order(start, column, order[is_open[order]], np.zeros(len(heights), np.int8), chosen)
        choices.append(chosen)
    return min(choices, key=lambda chosen: (np.sqrt(length[is_open & ~chosen & ~is_tie]).sum(), -chosen.sum()))


@entry
def _take_in_order(start: Array, column: Array, order: Array, height: Array, chosen: Array) -> None:
    for row in order:
        chosen[row] = True
        for position in range(start[row], start[row + 1]):
            chosen[row] &= height[column[position]] < 2
        for position in range(start[row], start[row + 1]):
            height[column[position]] += chosen[row]


def _ends(program: LinearProgram, is_node: Array) -> tuple[Array, Array]:
    """Each column's two node rows, and its entries there. The row after the last stands in for a missing one."""
    own = np.flatnonzero(is_node[program.row])
    column, first = program.column[own], np.full(len(program.cost), len(program.row))
    np.minimum.at(first, column, own)
    place = (own > first[column]).astype(np.intp), column
    ends, entries = np.full((2, len(program.cost)), len(is_node)), np.zeros((2, len(program.cost)))
    ends[place], entries[place] = program.row[own], program.value[own]
    return ends, entries


def _row_scales(program: LinearProgram, ends: Array, entries: Array) -> Array:
    """Those that leave no gains, if there are such. Otherwise rows are only reflected, and even ones scaled to 1."""
    rows, is_arc = len(program.low) + 1, entries[1] != 0
    (one, other), ratio = ends[:, is_arc], -entries[1, is_arc] / entries[0, is_arc]
    group, scale, _ = tie(rows, one, other, ratio)
    leaves_no_gains = np.allclose(scale[one], ratio * scale[other], _SAME, 0)
    if leaves_no_gains and np.ptp(np.log(np.abs(scale))) < np.log(_WIDEST_SCALING):
        least = np.full(rows, np.inf)
        np.minimum.at(least, group[ends].ravel(), np.where(entries != 0, np.abs(entries * scale[ends]), np.inf).ravel())
        scale /= np.where(least < np.inf, least, 1.0)[group]
    else:
        group, scale, _ = tie(rows, one, other, np.sign(ratio))
        scale /= np.append(np.where((sizes := _sizes(program)) > 0, sizes, 1.0), 1.0)
    return scale * np.where(np.bincount(group, np.sign(scale)) < 0, -1, 1)[group]


def _arcs(ends: Array, entries: Array, node_of: Array, is_whole: Array) -> tuple[dict[str, Array], Array]:
    """The arcs' ends and gains, and their flows for each unit of their columns.

    A tail has the larger entry. For a whole column it has an entry of 1 or none, if that keeps the flow whole too.
    """
    entries = np.where(np.abs(np.abs(entries) - 1) <= _SAME, np.sign(entries), entries)
    worth = np.where(is_whole & (entries == 1), np.inf, entries)
    is_lone = is_whole & (entries[1] == 0) & (np.abs(entries[0]) != 1)
    is_turned = (worth[1] > worth[0]) | is_lone
    (tail, head), (sent, taken) = (np.where(is_turned, own[::-1], own) for own in (ends, entries))
    scale = np.where(sent != 0, sent, np.where((taken != 0) & ~is_lone, -taken, 1.0))
    gain = np.where((taken == 0) | (np.abs(taken + scale) <= _SAME * np.abs(scale)), 1.0, -taken / scale)
    return {"tail": node_of[tail], "head": node_of[head], "gain": gain}, scale


def _with_whole_arcs(
    fields: dict[str, Any], names: list[str], scale: Array, is_whole: Array, outside: int
) -> tuple[dict[str, Any], list[str], Array]:
    """Where an arc carries a multiple of its column, a loop at the free node is tied to it, and is the whole one."""
    own, sets, ratio = np.flatnonzero(is_whole & (np.abs(scale) != 1)), fields["equal_set"], fields["set_ratio"]
    sets[own] = np.where(sets[own] >= 0, sets[own], sets.max() + 1 + np.arange(len(own)))
    fields["integer"] = is_whole & (np.abs(scale) == 1)
    loops = {"tail": outside, "head": outside, "gain": 1.0, "lower": -np.inf, "capacity": np.inf, "cost": 0.0}
    loops |= {"equal_set": sets[own], "set_ratio": ratio[own] / np.abs(scale[own]), "integer": True}
    fields = {name: np.append(values, np.broadcast_to(loops[name], len(own))) for name, values in fields.items()}
    return fields, [*names, *(names[column] + WHOLE for column in own.tolist())], np.append(scale, np.sign(scale[own]))


def _take_sets(program: LinearProgram, role: Array, is_tie: Array, scale: Array) -> dict[str, Any]:
    pairs = np.flatnonzero((is_tie & (role == SIDE))[program.row]).reshape(-1, 2).T
    weights = program.value[pairs] / scale[program.column[pairs]]
    pairs, ratio = pairs[:, weights.prod(0) < 0], (-weights[1] / weights[0])[weights.prod(0) < 0]
    group, factor, used = tie(len(scale), program.column[pairs[0]], program.column[pairs[1]], ratio)
    role[program.row[pairs[0, used]]] = TIE
    is_set = np.bincount(group) > 1
    return {"equal_set": np.where(is_set, np.cumsum(is_set) - 1, -1)[group], "set_ratio": factor}


def _side_constraints(program: LinearProgram, is_side: Array, scale: Array) -> SideConstraints | None:
    """A row with a range is two of them."""
    if not is_side.any():
        return None
    low, high = program.low, program.high
    is_range, parts = is_side & (low < high) & np.isfinite(low) & np.isfinite(high), []
    for kept, first in ((is_side, 0), (is_range, is_side.sum())):
        own = kept[program.row]
        parts.append((first + np.cumsum(kept)[program.row[own]] - 1, program.column[own], program.value[own]))
    row, column, value = map(np.concatenate, zip(*parts, strict=True))
    senses = np.select([low == high, high < np.inf], ["==", "<="], ">=")[is_side].tolist() + [">="] * is_range.sum()
    names = [program.row_names[own] for own in np.flatnonzero(is_side).tolist()]
    names += [program.row_names[own] + LOWER_SIDE for own in np.flatnonzero(is_range).tolist()]
    bounds = np.append(np.where(high < np.inf, high, low)[is_side], low[is_range])
    return SideConstraints(Entries(row, column, value / scale[column], (len(names), len(scale))), senses, bounds, names)

"""Pure problems that are something simpler in disguise: a maximum flow, or a cost matrix."""

from typing import NamedTuple

import numpy as np

from netpivot.engine.model.standard_form import StandardForm
from netpivot.instances.arrays import Array, frozen

LEAST_FILLED = 0.25  # the share of a matrix's pairs that must have an arc
_SAMPLE = 64  # costs, which rule out a maximum flow in nearly every other problem
_FORCED_PAIRS = 2**24  # that a matrix may have however few arcs fill it, if the user has asked for it


class Reward(NamedTuple):
    """With `node` at the potential `shift` and the others at zero, only `column` has a reduced cost: `cost`."""

    column: int = -1
    cost: int = 0
    node: int = 0
    shift: int = 0


def find_reward(form: StandardForm, cost: Array) -> Reward | None:
    """A maximum flow may be posed by an arc back from the sink, a reward on all that is sent, or a dear bypass."""
    sample = np.flatnonzero(cost[:: len(cost) // _SAMPLE + 1]) * (len(cost) // _SAMPLE + 1)
    if len(sample) > 1 and not _meeting_nodes(form, sample):
        return None
    paid = np.flatnonzero(cost != 0)
    paid = paid[form.capacity[paid] > 0]
    if (form.tail[paid] == form.head[paid]).any():
        return None
    if len(paid) <= 1:
        return Reward(int(paid[0]), int(cost[paid[0]])) if len(paid) else Reward()
    for node in _meeting_nodes(form, paid):
        columns = np.flatnonzero((form.tail == node) != (form.head == node))
        columns = columns[form.capacity[columns] > 0]
        outward = np.where(form.tail[columns] == node, cost[columns], -cost[columns])
        shift = int(np.sort(outward[:3])[1])
        if len(odd := columns[outward != shift]) == 0:
            return Reward(node=node, shift=shift)
        if len(odd) == 1:
            return Reward(
                int(odd[0]), int(cost[odd[0]]) + (-shift if form.tail[odd[0]] == node else shift), node, shift
            )
    return None


def _meeting_nodes(form: StandardForm, columns: Array) -> list[int]:
    tail, head = form.tail[columns], form.head[columns]
    return [int(node) for node in (tail[0], head[0]) if ((tail == node) | (head == node)).all()]


class CostMatrix(NamedTuple):
    sources: Array
    sinks: Array
    values: Array
    place: Array  # by arc, in the flattened values


def as_matrix(form: StandardForm, cost: Array, is_forced: bool) -> CostMatrix | None:
    """If the arcs all join sources to sinks, enough pairs have one, and no capacity can bind."""
    supply, sends, receives = form.supply[0], *np.zeros((2, form.hub + 1), np.bool_)
    stride = len(cost) // 1000 + 1
    if (
        not len(cost)
        or (supply[form.tail[::stride]] < 0).any()
        or np.isin(form.tail[::stride], form.head[::stride]).any()
    ):
        return None
    sends[form.tail], receives[form.head] = True, True
    if ((sends & receives) | ((supply > 0) & ~sends) | ((supply < 0) & ~receives)).any():
        return None
    sources, sinks = np.flatnonzero(sends), np.flatnonzero(receives)
    if len(sources) * len(sinks) > max(len(cost) / LEAST_FILLED, _FORCED_PAIRS * is_forced):
        return None
    if (
        form.capacity.min() < np.abs(supply).max()
        and (form.capacity < np.minimum(supply[form.tail], -supply[form.head])).any()
    ):
        return None
    number = np.zeros(len(supply), np.int64)
    number[sources], number[sinks] = len(sinks) * np.arange(len(sources)), np.arange(len(sinks))
    place, values = number[form.tail] + number[form.head], np.full((len(sources), len(sinks)), np.inf)
    values.reshape(-1)[place] = cost
    has_parallel_arcs = np.count_nonzero(values < np.inf) < len(cost)
    return None if has_parallel_arcs else CostMatrix(sources, sinks, frozen(values), place)

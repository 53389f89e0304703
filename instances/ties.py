"""Variables that must keep fixed proportions, gathered into groups."""

import numpy as np

from netpivot.instances.arrays import Array
from netpivot.kernels.jit import entry, step


def tie(count: int, one: Array, other: Array, ratio: Array) -> tuple[Array, Array, Array]:
    """Under `x[one] = ratio * x[other]`: each variable's group, counted from 0, and its multiple of the group's value.

    Also which ties were used. The others close cycles, or would make the multiples too unlike.
    """
    leader, factor, used = np.arange(count), np.ones(count), np.zeros(len(one), bool)
    _tie(one.astype(np.int64), other.astype(np.int64), ratio.astype(np.float64), leader, factor, used)
    return (np.cumsum(leader == np.arange(count)) - 1)[leader], factor, used


@entry
def _tie(one: Array, other: Array, ratio: Array, leader: Array, factor: Array, used: Array) -> None:
    for index in range(len(one)):
        own, theirs = _find(leader, factor, one[index]), _find(leader, factor, other[index])
        multiple = ratio[index] * factor[other[index]] / factor[one[index]]
        if own != theirs and 1e-6 < abs(multiple) < 1e6:
            leader[own], factor[own], used[index] = theirs, multiple, True
    for variable in range(len(leader)):
        _find(leader, factor, variable)


@step
def _find(leader: Array, factor: Array, variable: int) -> int:
    """Afterwards, everything on the way points straight at the leader."""
    top, total = variable, 1.0
    while leader[top] != top:
        top, total = leader[top], total * factor[top]
    while variable != top:
        following, own = leader[variable], factor[variable]
        leader[variable], factor[variable] = top, total
        variable, total = following, total / own
    return top

"""From a linear or mixed-integer program, from any source, to a network. And whether that is worth solving here."""

from typing import Any

import numpy as np

from netpivot.instances.arrays import Array, first, is_whole
from netpivot.instances.discrete import is_discrete
from netpivot.instances.embedding import discrete_network, embedded_network
from netpivot.instances.errors import InputError, notice
from netpivot.instances.facts import is_pure, origin
from netpivot.instances.model import CONTINUOUS, INTEGER, ON, SEMI, SEMI_INTEGER, SIDE, LinearProgram, Model
from netpivot.instances.network import Network

_FEW_ROWS = 3  # so many side constraints leave any model a network
_MOST_ROWS = 0.6  # beyond those, one in which they are this share of the rows is hardly a network
_FEW_COLUMNS = 30  # integer ones, of which any branch and bound makes short work


def network_of(program: LinearProgram, relax: bool = False) -> Network:
    """Its nonzeros are in the order of their rows."""
    discrete, is_semi = np.flatnonzero(program.kind), program.kind >= SEMI
    hull = program._replace(
        lower=np.where(is_semi, np.minimum(program.lower, 0), program.lower),
        upper=np.where(is_semi, np.maximum(program.upper, 0), program.upper),
    )
    if is_semi.any() and not relax:
        return discrete_network(_with_binaries(program, hull))
    network = embedded_network(hull)
    if not len(discrete) or (not is_semi.any() and _is_whole_anyway(network, discrete)):
        return network
    if not relax:
        return discrete_network(program)
    kind = "semi-continuous" if is_semi[discrete].all() else "integer"
    count = f"{len(discrete):,} {kind} column{'s' * (len(discrete) > 1)}, such as {program.column_names[discrete[0]]!r}"
    notice(f"this is the linear relaxation: {count}, may take any value within the bounds")
    return network


def model_of(network: Network) -> Model:
    model = origin(network).model
    assert model is not None
    return model


def _is_whole_anyway(network: Network, columns: Array) -> bool:
    """Every vertex of a pure network with whole bounds and supplies is whole."""
    amounts = network.lower, network.capacity, network.supply, network.supply_max
    return (
        is_pure(network)
        and network.side is None
        and bool((np.abs(model_of(network).column_scale[columns]) == 1).all())
        and all(is_whole(values, bound=True) for values in amounts)
    )


def _with_binaries(program: LinearProgram, hull: LinearProgram) -> LinearProgram:
    """A column that is zero or else within its bounds lies between those bounds times a binary."""
    own = np.flatnonzero((program.lower != hull.lower) | (program.upper != hull.upper))
    if (endless := first(np.isinf(program.lower[own]) | np.isinf(program.upper[own]))) is not None:
        name = program.column_names[own[endless]]
        raise InputError(f"column {name!r} is semi-continuous, and so needs finite bounds, unless it is relaxed")
    count, names = len(own), [program.column_names[column] for column in own.tolist()]
    binaries, none = len(program.cost) + np.arange(count), np.zeros(count)
    bounds = np.append(program.lower[own], program.upper[own])
    kind = np.select([program.kind == SEMI, program.kind == SEMI_INTEGER], [CONTINUOUS, INTEGER], program.kind)
    more: dict[str, Any] = {
        "row": len(program.low) + np.repeat(np.arange(2 * count), 2),
        "column": np.tile(np.column_stack([own, binaries]), (2, 1)),
        "value": np.column_stack([np.ones(2 * count), -bounds]),
        "low": [none, none - np.inf], "high": [none + np.inf, none], "cost": none, "lower": none, "upper": none + 1,
    }  # fmt: skip
    more = {name: np.append(getattr(hull, name), added) for name, added in more.items()}
    return hull._replace(
        row_names=[*program.row_names, *(name + end for end in (" (least)", " (most)") for name in names)],
        column_names=[*program.column_names, *(name + ON for name in names)],
        kind=np.append(kind, np.full(count, INTEGER)),
        **more,
    )


def doubt_about(network: Network) -> str:
    """Why a general solver would be the better choice, or nothing."""
    role = model_of(network).role
    if (sides := np.count_nonzero(role == SIDE)) > max(_FEW_ROWS, _MOST_ROWS * len(role)):
        return (
            f"there is little network in this model: {sides:,} of its {len(role):,} rows are side constraints, "
            f"so a general {'MIP' if is_discrete(network) else 'LP'} solver will do better"
        )
    loops = np.count_nonzero(network.integer & (network.tail == network.head) & (network.equal_set < 0))
    if loops > max(_FEW_COLUMNS, network.integer.sum() / 2):
        return (
            f"{loops:,} of its integer columns meet no balance of flows, and are not just the switch of one arc, so a "
            "general MIP solver will probably prove the optimum sooner"
        )
    return ""

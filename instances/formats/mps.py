"""A network from an MPS file."""

from pathlib import Path

import numpy as np

from netpivot.instances.arrays import is_whole
from netpivot.instances.embedding import embedded_network
from netpivot.instances.errors import InputError, notice
from netpivot.instances.facts import is_pure, origin
from netpivot.instances.formats.mps_syntax import read_program
from netpivot.instances.model import INTEGER, SEMI, SIDE, LinearProgram
from netpivot.instances.network import Network

_FEW_ROWS, _MOST_ROWS = 3, 0.6  # a model with more side constraints, and this share of its rows, is hardly a network


def read_mps(path: Path, relax: bool) -> Network:
    program = read_program(path)
    network = embedded_network(program)
    model, discrete = origin(network).model, np.flatnonzero(program.kind)
    assert model is not None
    if len(discrete) and not _is_whole_anyway(program, network, model.column_scale):
        kind = "integer" if (program.kind == INTEGER).any() else "semi-continuous"
        count = (
            f"{len(discrete):,} {kind} column{'s' * (len(discrete) > 1)}, such as {program.column_names[discrete[0]]!r}"
        )
        if not relax:
            raise InputError(
                f"it has {count}, and is not a pure network with whole data, so the flows may be fractions; "
                "use --relax (relax=True) to solve its linear relaxation"
            )
        notice(f"this is the linear relaxation: {count}, may take any value within the bounds")
    if (sides := np.count_nonzero(model.role == SIDE)) > max(_FEW_ROWS, _MOST_ROWS * len(model.role)):
        notice(
            f"there is little network in this model: {sides:,} of its {len(model.role):,} rows are side constraints, "
            "so a general LP solver will do better"
        )
    return network


def _is_whole_anyway(program: LinearProgram, network: Network, scale: np.ndarray) -> bool:
    """Every vertex of a pure network with whole bounds and supplies is whole."""
    amounts = network.lower, network.capacity, network.supply, network.supply_max
    return (
        is_pure(network)
        and network.side is None
        and not (program.kind == SEMI).any()
        and bool((np.abs(scale[np.flatnonzero(program.kind)]) == 1).all())
        and all(is_whole(values, bound=True) for values in amounts)
    )

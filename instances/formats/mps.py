"""A network from an MPS file."""

from pathlib import Path

import numpy as np

from netpivot.instances.arrays import is_whole
from netpivot.instances.discrete import is_discrete
from netpivot.instances.embedding import discrete_network, embedded_network
from netpivot.instances.errors import InputError, notice
from netpivot.instances.facts import is_pure, origin
from netpivot.instances.formats.mps_syntax import read_program
from netpivot.instances.model import INTEGER, SEMI, SIDE, LinearProgram
from netpivot.instances.network import Network, Sense

_FEW_ROWS, _MOST_ROWS = 3, 0.6  # a model with more side constraints, and this share of its rows, is hardly a network
_FEW_COLUMNS = 30  # integer ones, of which any branch and bound makes short work


def read_mps(path: Path, relax: bool, sense: Sense | None) -> Network:
    """`sense` replaces the file's own. It decides which binaries are fixed costs."""
    program = read_program(path)
    program = program._replace(sense=sense or program.sense)
    network = embedded_network(program)
    model, discrete = origin(network).model, np.flatnonzero(program.kind)
    assert model is not None
    if len(discrete) and not _is_whole_anyway(program, network, model.column_scale):
        is_semi = program.kind == SEMI
        if relax:
            kind = "integer" if (program.kind == INTEGER).any() else "semi-continuous"
            count = _count(program, discrete, kind)
            notice(f"this is the linear relaxation: {count}, may take any value within the bounds")
        elif is_semi.any():
            raise InputError(
                f"it has {_count(program, np.flatnonzero(is_semi), 'semi-continuous')}, which netpivot cannot model; "
                "use --relax (relax=True) to solve its linear relaxation"
            )
        else:
            network = discrete_network(program)
            model = origin(network).model or model
    if (sides := np.count_nonzero(model.role == SIDE)) > max(_FEW_ROWS, _MOST_ROWS * len(model.role)):
        notice(
            f"there is little network in this model: {sides:,} of its {len(model.role):,} rows are side constraints, "
            f"so a general {'MIP' if is_discrete(network) else 'LP'} solver will do better"
        )
    elif is_discrete(network) and (others := _other_wholes(network)) > max(_FEW_COLUMNS, network.integer.sum() / 2):
        notice(
            f"{others:,} of its integer columns meet no balance of flows, and are not just the switch of one arc, so a "
            "general MIP solver will probably prove the optimum sooner"
        )
    return network


def _count(program: LinearProgram, columns: np.ndarray, kind: str) -> str:
    return f"{len(columns):,} {kind} column{'s' * (len(columns) > 1)}, such as {program.column_names[columns[0]]!r}"


def _other_wholes(network: Network) -> int:
    """The integer arcs that only side constraints hold."""
    return int(np.count_nonzero(network.integer & (network.tail == network.head) & (network.equal_set < 0)))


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

"""Which side constraints become nodes, and which are left to the search on their prices."""

from collections.abc import Iterator

import numpy as np

from netpivot.engine.core.control import Method, Run
from netpivot.engine.methods import first_method, repair_methods
from netpivot.engine.rows.lifting import LiftedBasis, LiftedMethod, Lifting, are_nodes, free_nodes
from netpivot.engine.rows.search import RowSearch
from netpivot.engine.solution import Solution, Status
from netpivot.instances.arrays import Array
from netpivot.instances.facts import has_same_arcs
from netpivot.instances.network import Network
from netpivot.instances.side import Rows, rows_of

# A row with so many weights is dense: in the working basis, it would make every pivot's row long. That matters less
# in a small network.
DENSE_WEIGHTS, DENSE_WEIGHTS_IF_SMALL, SMALL_NODES = 250, 1000, 2000
MOST_DENSE = 400  # beyond so many, the steps of the search cost too much, and only the densest are left to it


def methods_for_rows(network: Network, run: Run, earlier: Solution | None) -> Iterator[Method]:
    """The first to try, and then those for when an answer fails verification."""
    assert network.side is not None
    rows, free = rows_of(network.side), free_nodes(network)
    is_dense, prices = _are_dense(network, rows, free), _earlier_prices(network, earlier)
    if is_dense.all() and is_dense.any():
        bare = network.replace(side=None)
        yield RowSearch(first_method(bare, run, earlier), bare, rows, run, prices)
    elif is_dense.any():
        lifting = Lifting(network, rows.only(~is_dense), free)
        method = _first_lifted(lifting, run, earlier)
        search = RowSearch(method, lifting.network, lifting.rows(rows.only(is_dense)), run, prices[is_dense])
        yield LiftedMethod(search, lifting, ~is_dense)
    lifting, every = Lifting(network, rows, free), np.ones(len(prices), bool)
    yield LiftedMethod(_first_lifted(lifting, run, earlier), lifting, every)
    yield from (LiftedMethod(method, lifting, every) for method in repair_methods(lifting.network, run))


def _are_dense(network: Network, rows: Rows, free: Array) -> Array:
    weights = np.bincount(rows.row, minlength=len(rows.low))
    if free.any():
        weights[are_nodes(network, rows, free)] = 0
    least = DENSE_WEIGHTS if network.num_nodes >= SMALL_NODES else DENSE_WEIGHTS_IF_SMALL
    while np.count_nonzero(weights >= least) > MOST_DENSE:
        least *= 2
    return weights >= least


def _earlier_prices(network: Network, earlier: Solution | None) -> Array:
    assert network.side is not None
    prices = np.zeros(len(rows_of(network.side).low))
    if earlier is not None and earlier.status == Status.OPTIMAL and np.size(earlier.side_dual) == len(prices):
        prices += earlier.side_dual if network.sense == "min" else -earlier.side_dual
    return prices


def _first_lifted(lifting: Lifting, run: Run, earlier: Solution | None) -> Method:
    """From the earlier basis, if that was for the same arcs."""
    network, saved = lifting.network, earlier and earlier._basis
    if not (isinstance(saved, LiftedBasis) and has_same_arcs(saved.network, network)):
        return first_method(network, run)
    return first_method(network, run, Solution(network, Status.LIMIT, _basis=saved.basis))

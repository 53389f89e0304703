"""SciPy's `linprog`, matchings and maximum flow, with their signatures, results and exceptions."""

import operator
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from netpivot._linprog import linprog
from netpivot.engine.solution import Status
from netpivot.engine.transport.matching import small_matching
from netpivot.engine.transport.solve import assignment
from netpivot.instances.arrays import Array
from netpivot.instances.errors import InputError
from netpivot.instances.foreign import on_host
from netpivot.instances.limits import LARGEST

__all__ = ["linear_sum_assignment", "linprog", "maximum_flow", "min_weight_full_bipartite_matching"]

_INVALID = "matrix contains invalid numeric entries"
_TOP_ORDER, _WIDEST_GAP = 300, 110  # in powers of two. No sum of 53-bit numbers reaches across that gap


def linear_sum_assignment(cost_matrix: Any, maximize: bool = False) -> tuple[Array, Array]:
    """The rows, ascending, and their columns. Where the diagonal is optimal, it is the answer."""
    is_ready = type(cost_matrix) is np.ndarray and cost_matrix.ndim == 2 and cost_matrix.itemsize <= 8
    if is_ready and (small := small_matching(cost_matrix, -1 if maximize else 1)):
        return small.rows, small.columns
    cost = np.asarray(on_host(cost_matrix), float if isinstance(cost_matrix, list | tuple) else None)
    if not np.can_cast(cost.dtype, np.float64):
        raise TypeError(f"Cannot cast array data from {cost.dtype!r} to dtype('float64') according to the rule 'safe'")
    if cost.ndim != 2:
        raise ValueError(f"expected a matrix (2-D array), got a {cost.ndim} array")
    if maximize and cost.size and cost.max() == np.inf:
        raise ValueError(_INVALID)
    cost = cost.astype(np.float64) if cost.dtype.kind in "iu" and cost.itemsize == 8 and _is_huge(cost) else cost
    try:
        plan = assignment(_tamed(cost), sense="max" if maximize else "min")
    except InputError as error:
        raise ValueError(f"{_INVALID}: {error}") from None
    if plan.status != Status.OPTIMAL:
        raise ValueError("cost matrix is infeasible")
    diagonal = np.arange(len(plan.rows))
    if np.array_equal(np.sort(cost.diagonal()), np.sort(cost[plan.rows, plan.columns])):
        return diagonal, diagonal.copy()
    return plan.rows, plan.columns


def _is_huge(cost: Array) -> bool:
    return bool(cost.size) and max(int(cost.max()), -int(cost.min())) >= 2**60 // sum(cost.shape)


def _tamed(cost: Array) -> Array:
    """To SciPy, a finite cost never forbids its pair. So those beyond our limit are brought down by powers of two.

    Wide gaps between their orders of size are narrowed first, which changes no comparison of sums.
    """
    if cost.dtype.kind != "f" or cost.itemsize < 8 or not cost.size or max(cost.max(), -cost.min()) < LARGEST:
        return cost
    is_finite = np.isfinite(cost)
    if not (is_finite & (np.abs(cost) >= LARGEST)).any():
        return cost
    fraction, order = np.frexp(cost)
    orders = np.unique(order[is_finite & (cost != 0)])
    below_top = np.append(np.cumsum(np.minimum(np.diff(orders), _WIDEST_GAP)[::-1])[::-1], 0)
    return np.ldexp(fraction, _TOP_ORDER - below_top[np.searchsorted(orders, order).clip(max=len(orders) - 1)])


def min_weight_full_bipartite_matching(biadjacency: Any, maximize: bool = False) -> tuple[Array, Array]:
    """The same for a sparse matrix, in which a zero is no edge."""
    if not hasattr(biadjacency, "tocsr") or biadjacency.format not in ("csr", "csc", "coo"):
        raise TypeError("graph must be sparse, in CSC, CSR, or COO format")
    if biadjacency.dtype.kind not in "biuf":
        raise ValueError(f"expected a matrix containing numerical entries, got {biadjacency.dtype}")
    graph = biadjacency.tocsr().astype(np.float64)
    if not graph.data.all():
        warnings.warn("explicit zero weights are removed before matching", stacklevel=2)
        graph.eliminate_zeros()
    graph.data = _tamed(graph.data)
    plan = assignment(graph, sense="max" if maximize else "min")
    if plan.status != Status.OPTIMAL:
        raise ValueError("no full matching exists")
    return plan.rows, plan.columns


@dataclass(repr=False, eq=False)
class _MaximumFlowResult:
    flow_value: int
    flow: Any

    def __repr__(self) -> str:
        return f"MaximumFlowResult with value of {self.flow_value}"


def maximum_flow(csgraph: Any, source: int, sink: int, *, method: str = "dinic") -> Any:
    """An object with `flow_value`, and `flow`, a skew-symmetric sparse matrix. `method` is checked, and not used."""
    from netpivot.engine.max_flow import max_flow

    if getattr(csgraph, "format", None) != "csr":
        raise TypeError("graph must be in CSR format")
    if csgraph.dtype.kind not in "iu":
        raise ValueError("graph capacities must be integers")
    if method not in ("dinic", "edmonds_karp"):
        raise ValueError(f"{method} method is not supported yet.")
    nodes, source, sink = csgraph.shape[0], operator.index(source), operator.index(sink)
    if csgraph.shape != (nodes, nodes):
        raise ValueError("graph must be specified as a square matrix.")
    if source == sink:
        raise ValueError("source and sink vertices must differ")
    for name, node in (("source", source), ("sink", sink)):
        if not 0 <= node < nodes:
            raise ValueError(f"{name} value ({node}) must be between 0 and {nodes - 1}")
    arcs = csgraph.tocoo()
    cut = max_flow(arcs.row, arcs.col, np.maximum(arcs.data, 0), source, sink)
    if cut.status != Status.OPTIMAL:
        raise ValueError("the maximum flow does not fit in 64-bit integers")
    sent: Any = cut.flow.astype(np.int32 if cut.flow.sum(dtype=float) < 2**31 else np.int64)
    ends = np.append(arcs.row, arcs.col), np.append(arcs.col, arcs.row)
    return _MaximumFlowResult(int(cut.value), type(csgraph)((np.append(sent, -sent), ends), shape=csgraph.shape))

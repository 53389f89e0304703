"""Small assignments, as a tracker makes for every frame. Most of their time would be Python's, so this does little."""

import math
from functools import partial
from time import perf_counter
from typing import Any

import numpy as np

from netpivot.engine.solution import StageReport, Stats, Status
from netpivot.engine.transport.augmenting import LARGEST_WHOLE, VECTORS, match
from netpivot.engine.transport.plan import Plan
from netpivot.instances.arrays import Array
from netpivot.instances.limits import LARGEST
from netpivot.kernels.device import NO_WORK
from netpivot.kernels.jit import seconds_compiling
from netpivot.kernels.lanes import LANES

METHOD = "shortest augmenting paths"
REASON = "the matching is small, and its searches are short"
MOST_PAIRS = 1 << 20  # beyond which the simplex is as fast on easy matrices, and needs no copy
_REAL, _WHOLE, _OPTIMAL = np.dtype(float), np.dtype(np.int64), Status.OPTIMAL
_empty, _new, _set = np.empty, object.__new__, object.__setattr__


def small_matching(cost: Array, sign: int, unmatched: float = math.inf) -> Plan | None:
    """None if the matrix is too large or too hard, has other than plain numbers, or has no optimum beyond doubt."""
    started, is_whole, limit = perf_counter() - seconds_compiling(), False, LARGEST
    rows, columns = shape = cost.shape
    few, many = shape if rows < columns else (columns, rows)
    if not 0 < few * many <= MOST_PAIRS:
        return None
    if cost.dtype is not _REAL or not cost.flags.carray:  # the one form that is compiled for, which most come in
        if (kind := cost.dtype.kind) not in "fiub":
            return None
        is_whole = kind != "f" and (unmatched == math.inf or unmatched % 1 == 0)
        cost, limit = np.array(cost, _REAL, order="C"), LARGEST if kind == "f" else LARGEST_WHOLE
    pairs, prices = _empty((3, few), _WHOLE), _empty(rows + columns + 1)
    scratch = _empty((few + VECTORS) * (many + LANES))
    count = match(cost, sign, unmatched, limit, is_whole, scratch, pairs, prices)
    if count < 0:
        return None
    objective: Any = prices.item(-1)
    if is_whole:
        objective, prices = int(objective), prices.astype(_WHOLE)
    pairs, plan = pairs if count == few else pairs[:, :count], _new(Plan)  # its constructor would outlast the solve
    _set(plan, "__dict__", {
        "status": _OPTIMAL, "shape": shape, "objective": objective, "rows": pairs[0], "columns": pairs[1],
        "amounts": pairs[2], "row_price": prices[:rows], "column_price": prices[rows:-1], "_sign": sign,
        "stats": partial(_stats, rows, columns, perf_counter() - seconds_compiling() - started),
    })  # fmt: skip
    return plan


def _stats(rows: int, columns: int, seconds: float) -> Stats:
    """An iteration is one augmenting path. The work is that of the passes which every solve makes."""
    paths = min(rows, columns)
    stage = StageReport(METHOD, REASON, 2 * rows * columns, seconds, "optimal")
    return Stats(paths, seconds, "cpu", NO_WORK, METHOD, phases={"optimality": paths}, start="cold", route=(stage,))

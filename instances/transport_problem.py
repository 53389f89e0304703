"""A transport problem, with its shapes and types checked.

Its values are checked by the solve's own first pass, which costs next to nothing. Only when that finds something
unusual are `check_weights` and `plain_costs` called, to name the fault.
"""

import math
import numbers
from typing import Any, NamedTuple

import numpy as np

from netpivot.instances.arrays import EXACT_IN_FLOAT, INT64_MAX, Array, first, is_whole
from netpivot.instances.distances import Distances
from netpivot.instances.errors import InputError, require_choice
from netpivot.instances.foreign import on_host, real_array, require_all
from netpivot.instances.labels import aligned, labels_of
from netpivot.instances.limits import LARGEST, MAX_COUNT

# By the bytes of the coarser weights: the share by which the two totals may differ, as rounding.
TOLERANCES = {8: 1e-9, 4: 1e-6, 2: 4e-3}


class Listed(NamedTuple):
    """The allowed pairs, by row and then column."""

    rows: Array
    columns: Array
    values: Array
    shape: tuple[int, int]


class TransportProblem(NamedTuple):
    """With a stack of matrices, the weights may have a row for each."""

    a: Array
    b: Array
    cost: Any  # an array, Distances or Listed
    sign: int  # -1 to maximize
    partial: float | None
    unmatched: float | None = (
        None  # what each unit of weight left over costs. Any amount may then move, and `partial` is 0
    )

    @property
    def tolerance(self) -> float:
        return TOLERANCES[min(self.a.itemsize, self.b.itemsize)]

    @property
    def has_whole_amounts(self) -> bool:
        return self.a.dtype.kind == self.b.dtype.kind == "i" and not (self.partial or 0) % 1

    @property
    def has_whole_costs(self) -> bool:
        cost = self.cost.values if isinstance(self.cost, Listed) else self.cost
        is_price_whole = self.unmatched is None or (self.unmatched % 1 == 0 and abs(self.unmatched) < INT64_MAX / 2)
        return isinstance(cost, np.ndarray) and cost.dtype.kind == "i" and is_price_whole

    def member(self, index: int) -> "TransportProblem":
        a, b = (weights[index] if weights.ndim == 2 else weights for weights in (self.a, self.b))
        return self._replace(a=a, b=b, cost=self.cost[index])


def as_costs(cost: Any) -> Any:
    """A masked entry forbids its pair."""
    if isinstance(cost, Distances | Listed):
        return cost
    if hasattr(cost, "tocsr"):
        return _listed(cost)
    cost = real_array(cost, "cost", masked=math.inf)
    if cost.ndim not in (2, 3):
        raise InputError(f"cost must be a matrix, a stack of matrices or Distances, not of shape {cost.shape}")
    return cost


def _listed(matrix: Any) -> Listed:
    if len(matrix.shape) != 2:
        raise InputError(f"a sparse cost must be a matrix, not of shape {matrix.shape}")
    matrix = matrix.tocsr(copy=True)
    matrix.sum_duplicates()
    rows = np.repeat(np.arange(matrix.shape[0]), np.diff(on_host(matrix.indptr)))
    return Listed(rows, on_host(matrix.indices).astype(np.int64), real_array(matrix.data, "cost"), matrix.shape)


def transport_problem(a: Any, b: Any, cost: Any, sense: str = "min", partial: Any = None) -> TransportProblem:
    if sense != "min":
        require_choice("sense", sense, ("min", "max"))
    if partial is not None:
        amount = real_array(partial, "partial")
        if amount.ndim or isinstance(partial, bool) or not 0 <= amount < math.inf:
            raise InputError(f"partial must be the amount to move, a number of at least 0, not {partial!r}")
        partial = partial if isinstance(partial, numbers.Integral) else amount.item()
    a, b = _aligned_weights(a, b, cost)
    cost = as_costs(cost)
    *stack, rows, columns = cost.shape
    if rows + columns > MAX_COUNT:
        raise InputError(f"{rows:,} rows and {columns:,} columns are too many: the limit is {MAX_COUNT:,} together")
    a, b = _weights(a, "a", stack, rows, "row"), _weights(b, "b", stack, columns, "column")
    return TransportProblem(a, b, cost, 1 if sense == "min" else -1, partial)


def assignment_problem(cost: Any, sense: str, unmatched: Any) -> TransportProblem:
    cost = as_costs(cost)
    rows, columns = cost.shape[-2:]
    weights = np.ones(max(rows, columns), np.int64)
    moved = None if rows == columns else min(rows, columns)
    problem = transport_problem(weights[:rows], weights[:columns], cost, sense, moved)
    if unmatched is None:
        return problem
    price = real_array(unmatched, "unmatched")
    if price.ndim or isinstance(unmatched, bool | np.bool_) or not abs(price.item()) < LARGEST / 2:
        wanted = "what a row or a column without a partner costs, one number below 5e99 in size"
        raise InputError(f"unmatched must be {wanted}, not {unmatched!r:.60}")
    return problem._replace(partial=0, unmatched=price.item())


def _aligned_weights(a: Any, b: Any, cost: Any) -> tuple[Any, Any]:
    if isinstance(cost, np.ndarray):
        return a, b
    rows, columns = cost._labels if isinstance(cost, Distances) else (labels_of(cost), labels_of(cost, 1))
    return aligned(a, rows, "a", "the cost's rows"), aligned(b, columns, "b", "the cost's columns")


def _weights(given: Any, name: str, stack: list[int], count: int, kind: str) -> Array:
    weights = real_array(given, name)
    if weights.shape != (count,) and weights.shape != (*stack, count):
        if weights.ndim == 1:
            raise InputError(f"{name} has {len(weights):,} weights, but the cost has {count:,} {kind}s")
        wanted = f"({count},)" + (f" or {(*stack, count)}" if stack else "")
        raise InputError(f"{name} must have a weight for each {kind}, in the shape {wanted}, not {weights.shape}")
    return weights


def check_weights(problem: TransportProblem) -> None:
    for name, weights in (("a", problem.a), ("b", problem.b)):
        require_all(weights, (weights >= 0) & np.isfinite(weights), name, "a finite weight of at least 0")
    sent, wanted = totals(problem)
    larger, partial = max(sent, wanted), problem.partial
    if larger and not 1 / LARGEST < larger < LARGEST:
        raise InputError(f"the weights add up to {larger:g}, but must to between 1e-100 and 1e100; rescale them")
    is_exact = larger <= EXACT_IN_FLOAT and is_whole(problem.a) and is_whole(problem.b) and not (partial or 0) % 1
    slack = 0 if is_exact or problem.has_whole_amounts else problem.tolerance * larger
    if partial is None and abs(sent - wanted) > slack:
        raise InputError(
            f"the totals differ: a adds up to {sent:.15g}, and b to {wanted:.15g}. "
            "Divide each by its total, or give partial, the amount to move"
        )
    if partial is not None and partial > min(sent, wanted) + slack:
        name = "a" if sent < wanted else "b"
        raise InputError(f"partial is {partial:.15g}, but {name} adds up to only {min(sent, wanted):.15g}")


def totals(problem: TransportProblem) -> tuple[Any, Any]:
    """Exact for integers."""
    with np.errstate(over="ignore"):
        return _total(problem.a), _total(problem.b)


def _total(weights: Array) -> Any:
    total = float(weights.sum(dtype=float))
    if weights.dtype.kind != "i":
        return total
    return int(weights.sum()) if total < EXACT_IN_FLOAT else sum(weights.tolist())


def is_forbidden(values: Array, sign: int) -> Array:
    """By the rule for a network's arcs."""
    if values.dtype.kind == "i":
        return (values == INT64_MAX) if sign > 0 else (values <= -INT64_MAX)
    return np.abs(values) >= np.float64(LARGEST)


def check_costs(cost: Array | Listed, sign: int) -> None:
    values = cost.values if isinstance(cost, Listed) else cost
    wanted = "above -1e100, or inf to forbid the pair"
    is_good = values > np.float64(-LARGEST) if sign > 0 else values == values
    if not isinstance(cost, Listed):
        require_all(values, is_good, "cost", f"a number {wanted}" if sign > 0 else "a number")
    elif (pair := first(~is_good)) is not None:
        place = f"cost[{cost.rows[pair]}, {cost.columns[pair]}]"
        raise InputError(f"{place} is {values[pair]}, but must be a number" + f" {wanted}" * (sign > 0))


def plain_costs(matrix: Array, sign: int) -> Array:
    """A copy in float64, in which every forbidden pair is as bad as can be."""
    check_costs(matrix, sign)
    return np.where(is_forbidden(matrix, sign), sign * math.inf, matrix.astype(np.float64, copy=False))

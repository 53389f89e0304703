"""POT's exact transport, with its signatures, results, warnings and exceptions. docs/transport.md has more."""

import math
import sys
import warnings
from typing import Any

import numpy as np

from netpivot._pot_distances import dist, unif
from netpivot._pot_result import OTResult
from netpivot.engine.solution import Status
from netpivot.engine.transport.plan import Plan
from netpivot.engine.transport.solve import solve_transport
from netpivot.engine.transport.traces import with_traces
from netpivot.instances.arrays import Array
from netpivot.instances.foreign import on_device, real_array
from netpivot.instances.transport_problem import Listed, as_costs, transport_problem

__all__ = ["dist", "emd", "emd2", "solve", "unif"]

_DEFAULT_ITERATIONS = 100_000
_SOLVE_ITERATIONS = 1_000_000
_ON_HOST = (np.ndarray, list, tuple)
_OUTCOMES = {
    Status.INFEASIBLE: (0, "Problem infeasible. Check that a and b are in the simplex"),
    Status.OPTIMAL: (1, None),
    Status.LIMIT: (3, "numItermax reached before optimality. Try to increase numItermax."),
}


def emd(
    a: Any,
    b: Any,
    M: Any,
    numItermax: int = _DEFAULT_ITERATIONS,
    log: bool = False,
    center_dual: bool = True,
    numThreads: int | str = 1,
    check_marginals: bool = True,
    potentials_init: Any = None,
) -> Any:
    """The optimal plan as a matrix, and with `log` also a dictionary with its cost and duals."""
    call = _Call(a, b, M, check_marginals, numThreads)
    plan = call.solve(call.b, numItermax, potentials_init)
    if not log:
        return call.matrix(plan)
    return call.matrix(plan), {"cost": _cost(plan)} | call.log(plan, call.b, center_dual)


def emd2(
    a: Any,
    b: Any,
    M: Any,
    processes: int = 1,
    numItermax: int = _DEFAULT_ITERATIONS,
    log: bool = False,
    return_matrix: bool = False,
    center_dual: bool = True,
    numThreads: int | str = 1,
    check_marginals: bool = True,
    potentials_init: Any = None,
) -> Any:
    """The optimal cost, or a list of them if `b` has a histogram in each column."""
    call = _Call(a, b, M, check_marginals, numThreads)

    def result(given: Any, weights: Array) -> Any:
        plan = call.solve(weights, numItermax, potentials_init)
        cost = call.with_gradients(plan, a, given, M)
        if not (log or return_matrix):
            return cost
        fields = {"cost": cost} | call.log(plan, weights, center_dual)
        return [cost, fields | {"G": call.matrix(plan)} if return_matrix else fields]

    if call.b.ndim == 1:
        return result(b, call.b)
    return [result(b[:, k] if hasattr(b, "detach") else None, call.b[:, k]) for k in range(call.b.shape[1])]


def solve(
    M: Any, a: Any = None, b: Any = None, reg: float | None = None, c: Any = None, reg_type: Any = "KL",
    unbalanced: Any = None, unbalanced_type: str = "KL", method: str | None = None, n_threads: int = 1,
    max_iter: int | None = None, plan_init: Any = None, potentials_init: Any = None, tol: float | None = None,
    verbose: bool = False, grad: str = "autodiff",
) -> OTResult:  # fmt: skip
    """The exact case: an object with `value`, `plan` and `potentials`. The weights are equal unless they are given.

    `reg`, `unbalanced` and `method` ask for other problems or solvers, and are refused. The arguments that only those
    need are not used.
    """
    for name, given in (("reg", reg or None), ("unbalanced", unbalanced), ("method", method)):
        if given is not None:
            raise NotImplementedError(f"netpivot solves only exact, balanced transport; for {name}={given!r}, use POT")
    most = _SOLVE_ITERATIONS if max_iter is None else max_iter
    value, log = emd2(a, b, M, 1, most, return_matrix=True, numThreads=n_threads, potentials_init=potentials_init)
    return OTResult(value, log["G"], (log["u"], log["v"]), log["warning"] or "Converged")


def _cost(plan: Plan) -> float:
    return float(plan.objective) if plan.status == Status.OPTIMAL else math.nan


class _Call:
    """The arguments on the host, and the way back to the caller's kind of array."""

    def __init__(self, a: Any, b: Any, M: Any, check_marginals: bool, threads: int | str) -> None:
        self.cost = _listed(M) if _is_sparse_tensor(M) else as_costs(M)
        self._resident = None if _is_sparse_tensor(M) else on_device(M)
        if len(self.cost.shape) != 2:
            raise ValueError(f"M must be a matrix, not of shape {self.cost.shape}")
        given = [own for own in (a, b) if own is not None and len(own)]
        arrays = [own for own in given if not isinstance(own, list)]
        self._like = arrays[0] if arrays else M
        self.a, self.b = (
            real_array(own, name).astype(float) if own is not None and len(own) else np.ones(size) / size
            for own, name, size in zip((a, b), "ab", self.cost.shape, strict=True)
        )
        dtype = getattr(self._like, "dtype", None)
        self._dtype = dtype if isinstance(dtype, np.dtype) and (arrays or dtype.kind == "f") else np.dtype(float)
        if (len(self.a), len(self.b)) != tuple(self.cost.shape):
            raise AssertionError("Dimension mismatch, check dimensions of M with a and b")
        self._total = self.a.sum()
        if check_marginals and (abs(self._total - self.b.sum(0)) >= 1.5e-6).any():
            raise AssertionError(f"a and b vector must have the same sum, not {self._total} and {self.b.sum(0)}")
        if threads != 1:
            warnings.warn("The 'numThreads' parameter is deprecated, and is ignored", DeprecationWarning, stacklevel=3)

    def solve(self, b: Array, most_pivots: int, potentials: Any) -> Plan:
        shape, total = self.cost.shape, b.sum()
        if (self.a < 0).any() or (b < 0).any() or (total == 0 and self._total):
            plan = Plan(Status.INFEASIBLE, shape)
        else:
            b = b if total == self._total else b * (self._total / total)
            is_capped = potentials is None and 0 < most_pivots < self._pivots_of_pot(b, most_pivots)
            problem = transport_problem(self.a, b, self.cost)
            limit = most_pivots if is_capped else math.inf
            plan = solve_transport(
                problem, warm_start=_estimate(potentials, shape), most_pivots=limit, resident=self._resident
            )
            plan = with_traces(plan, problem) if plan.status == Status.OPTIMAL else plan
        if plan.status != Status.OPTIMAL:
            warnings.warn(str(_OUTCOMES[plan.status][1]), UserWarning, stacklevel=3)
        if self._dtype.kind != "f":
            warnings.warn("Input histogram consists of integers, so the plan is cast to them", stacklevel=3)
        return plan

    def _pivots_of_pot(self, b: Array, cap: int) -> int:
        """No more than POT would count. Our pivots are not its, so only a cap that would surely stop it stops us.

        It starts by giving each column to its cheapest row, and a pivot then balances at most two more rows.
        """
        if isinstance(self.cost, Listed) or cap >= min(len(self.a), _DEFAULT_ITERATIONS) or not self._total:
            return 0
        rows = np.flatnonzero(self.a)
        taken = np.bincount(self.cost[rows].argmin(axis=0), b, len(rows))
        return int(np.count_nonzero(~np.isclose(taken, self.a[rows], atol=0))) // 2

    def matrix(self, plan: Plan) -> Any:
        none = np.empty(0, np.int64)
        rows, columns, amounts = (
            (plan.rows, plan.columns, plan.amounts) if plan.status == Status.OPTIMAL else [none] * 3
        )
        dtype = self._dtype if self._dtype.kind == "f" else np.dtype(float)
        if not isinstance(self.cost, Listed):
            matrix = np.zeros(plan.shape, dtype)
            matrix[rows, columns] = amounts
            return self._returned(matrix)
        if hasattr(self._like, "new_tensor"):
            values = self._returned(amounts.astype(float))
            places = sys.modules["torch"].as_tensor(np.stack([rows, columns]), device=values.device)
            return sys.modules["torch"].sparse_coo_tensor(places, values, plan.shape, check_invariants=False)
        from scipy.sparse import coo_array

        return coo_array((amounts.astype(np.promote_types(dtype, np.float32)), (rows, columns)), plan.shape)

    def log(self, plan: Plan, b: Array, center: bool) -> dict[str, Any]:
        u, v = (np.full(size, math.nan) for size in plan.shape)
        if plan.status == Status.OPTIMAL:
            u, v = plan.row_price, plan.column_price
        elif plan.status == Status.LIMIT:  # the prices so far, for `potentials_init`
            reached = np.nan_to_num(plan._basis.potential, posinf=0.0, neginf=0.0)
            u, v = reached[1 : len(u) + 1], -reached[len(u) + 2 : -1]
        if plan.status != Status.INFEASIBLE:
            shift = (b @ v / b.sum() - self.a @ u / self._total) / 2 if center and self._total else 0.0
            u, v = u + shift, v - shift
        code, warning = _OUTCOMES[plan.status]
        return {"u": self._returned(u), "v": self._returned(v), "warning": warning, "result_code": code}

    def with_gradients(self, plan: Plan, a: Any, b: Any, M: Any) -> Any:
        """The cost. For tensors that record gradients, plus terms that are zero but have the right slopes."""
        cost = (
            _cost(plan)
            if isinstance(self._like, _ON_HOST) or hasattr(self._like, "tocsr")
            else self._returned(np.float64(_cost(plan)))
        )
        if plan.status != Status.OPTIMAL:
            return cost
        for given, price in ((a, plan.row_price), (b, plan.column_price)):
            if getattr(given, "requires_grad", False) and len(given):
                cost = cost + ((given - given.detach()) * given.new_tensor(price - price.mean())).sum()
        if getattr(M, "requires_grad", False):
            if isinstance(pairs := self.cost, Listed):
                listed, wanted = (own.rows * plan.shape[1] + own.columns for own in (pairs, plan))
                used = _coalesced(M).values()[np.searchsorted(listed, wanted).tolist()]
            else:
                used = M[plan.rows.tolist(), plan.columns.tolist()]
            cost = cost + ((used - used.detach()) * used.new_tensor(plan.amounts)).sum()
        return cost

    def _returned(self, values: Any) -> Any:
        like = self._like
        if hasattr(like, "new_tensor"):
            return sys.modules["torch"].as_tensor(values, device=like.device).to(like.dtype)
        if hasattr(like, "__cuda_array_interface__") and "cupy" in sys.modules:
            return sys.modules["cupy"].asarray(values, like.dtype)
        return values.astype(self._dtype, copy=False) if self._dtype.kind == "f" else values


def _is_sparse_tensor(M: Any) -> bool:
    return "sparse" in str(getattr(M, "layout", ""))


def _coalesced(M: Any) -> Any:
    """A sparse tensor with each pair once, by row and then column."""
    return (M if M.is_sparse else M.to_sparse_coo()).coalesce()


def _listed(M: Any) -> Listed:
    pairs = _coalesced(M.detach())
    rows, columns = real_array(pairs.indices(), "M")
    return Listed(rows, columns, real_array(pairs.values(), "M"), tuple(M.shape))


def _estimate(potentials: Any, shape: tuple[int, int]) -> Plan | None:
    """Duals to start from, in the guise of an earlier plan."""
    if potentials is None:
        return None
    u, v = (real_array(own, "potentials_init") for own in potentials)
    if (u.shape, v.shape) != (shape[:1], shape[1:]) or not (np.isfinite(u).all() and np.isfinite(v).all()):
        raise ValueError(f"potentials_init must be {shape[0]} and {shape[1]} finite numbers")
    return Plan(Status.OPTIMAL, shape, row_price=u, column_price=v)

"""SciPy's `linprog`: its arguments as a program, and the answer as its result."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from netpivot._programs import Answer, solve_program
from netpivot.engine.solution import SolverError
from netpivot.instances.arrays import Array
from netpivot.instances.errors import optional_module
from netpivot.instances.formats.mps_contents import INFINITY
from netpivot.instances.model import SEMI_INTEGER, LinearProgram
from netpivot.instances.side import summed

_METHODS = ("highs", "highs-ds", "highs-ipm", "simplex", "revised simplex", "interior-point")
_OPTIONS = {"time_limit": "time_limit", "mip_rel_gap": "gap", "disp": "log"}
# These say how another solver is to work. Without them, ours still reaches a proved optimum.
_IDLE_OPTIONS = (
    "maxiter", "mip_max_nodes", "presolve", "tol", "dual_feasibility_tolerance", "primal_feasibility_tolerance",
    "ipm_optimality_tolerance", "simplex_dual_edge_weight_strategy",
)  # fmt: skip
_ENDINGS = {
    "optimal": (0, "Optimization terminated successfully."),
    "feasible": (1, "The search has stopped."),
    "limit": (1, "Time limit reached."),
    "infeasible": (2, "The problem is infeasible."),
    "unbounded": (3, "The problem is unbounded."),
    "error": (4, "Numerical difficulties encountered."),
}


def linprog(
    c: Any,
    A_ub: Any = None,
    b_ub: Any = None,
    A_eq: Any = None,
    b_eq: Any = None,
    bounds: Any = (0, None),
    method: str = "highs",
    callback: Any = None,
    options: Mapping[str, Any] | None = None,
    x0: Any = None,
    integrality: Any = None,
) -> Any:
    """Minimize `c @ x`, subject to `A_ub @ x <= b_ub`, `A_eq @ x == b_eq` and the bounds. Returns an OptimizeResult.

    `method` is checked, and chooses nothing, and `x0` is not used. Of the options, `time_limit`, `mip_rel_gap` and
    `disp` count. With `integrality`, the marginals are those with the integers fixed.
    """
    optimize = optional_module("scipy.optimize", "sparse")
    if method.lower() not in _METHODS:
        raise ValueError(f"Unknown solver '{method}'")
    if callback is not None:
        raise NotImplementedError("netpivot does not support the callback interface.")
    given = dict(options or {})
    if unknown := {name: value for name, value in given.items() if name not in (*_OPTIONS, *_IDLE_OPTIONS)}:
        warnings.warn(f"Unrecognized options detected: {unknown}.", optimize.OptimizeWarning, stacklevel=2)
    cost = _vector(c, "c", None)
    blocks = _rows(A_ub, b_ub, "ub", len(cost)), _rows(A_eq, b_eq, "eq", len(cost))
    program = _program(cost, blocks, _bounds(bounds, len(cost)), _kinds(integrality, len(cost)))
    try:
        answer = solve_program(program, **{ours: given.get(theirs) for theirs, ours in _OPTIONS.items()})
    except SolverError as error:
        answer = Answer("error", str(error))
    return _result(optimize.OptimizeResult, program, len(blocks[0][3]), answer)


def _invalid(cause: str) -> ValueError:
    return ValueError(f"Invalid input for linprog: {cause}")


def _floats(values: Any, name: str) -> Array:
    try:
        return np.array(values, float)
    except (ValueError, TypeError) as error:
        raise TypeError(f"Invalid input for linprog: {name} must be an array of numbers") from error


def _require_finite(values: Array, name: str) -> None:
    if not np.isfinite(values).all():
        raise _invalid(f"{name} must not contain values inf, nan, or None")


def _vector(values: Any, name: str, length: int | None) -> Array:
    if values is None and length is None:
        raise TypeError(f"Invalid input for linprog: {name} must be an array of numbers")
    vector = np.atleast_1d(_floats([] if values is None else values, name).squeeze())
    if vector.ndim != 1 or (len(vector) != length if length is not None else not len(vector)):
        needed = "at least one value" if length is None else f"a value for each of the {length:,} rows of A{name[1:]}"
        raise _invalid(f"{name} must be a 1-D array with {needed}, but its shape is {vector.shape}")
    _require_finite(vector, name)
    return vector


def _rows(matrix: Any, limits: Any, kind: str, columns: int) -> tuple[Array, Array, Array, Array]:
    """Each nonzero's row, column and value, and the right-hand sides."""
    name = f"A_{kind}"
    if not hasattr(matrix, "tocoo"):
        matrix = np.zeros((0, columns)) if matrix is None else _floats(matrix, name)
    if len(matrix.shape) != 2 or matrix.shape[1] != columns:
        raise _invalid(f"{name} must have two dimensions, and a column for each of the {columns:,} entries of c")
    if hasattr(matrix, "tocoo"):
        row, column, value = (stored := matrix.tocoo()).row, stored.col, _floats(stored.data, name)
    else:
        row, column = np.nonzero(matrix)
        value = matrix[row, column]
    _require_finite(value, name)
    return row.astype(np.int64), column.astype(np.int64), value, _vector(limits, f"b_{kind}", matrix.shape[0])


def _bounds(bounds: Any, columns: int) -> tuple[Array, Array]:
    """None, which becomes NaN, stands for no bound."""
    try:
        pairs = np.atleast_2d(np.array((0, None) if bounds is None else bounds, float))
    except (ValueError, TypeError) as error:
        raise type(error)(f"Invalid input for linprog: unable to interpret bounds: {error}") from error
    pairs = pairs if pairs.size else np.array([[0, np.inf]])
    if pairs.shape != (columns, 2):
        if pairs.shape not in ((1, 2), (2, 1)):
            raise _invalid(f"bounds must be one pair, or a {columns} x 2 array, but its shape is {pairs.shape}")
        pairs = np.tile(pairs.ravel(), (columns, 1))
    lower, upper = _or_endless(np.where(np.isnan(pairs), [-np.inf, np.inf], pairs)).T
    return lower, upper


def _or_endless(values: Array) -> Array:
    return np.where(np.abs(values) < INFINITY, values, np.copysign(np.inf, values))


def _kinds(integrality: Any, columns: int) -> Array:
    """SciPy's four codes are our own."""
    kinds = np.broadcast_to(integrality if np.any(integrality) else 0, columns)
    if not np.isin(kinds, range(SEMI_INTEGER + 1)).all():
        raise _invalid("integrality must hold only 0, 1, 2 and 3")
    return kinds.astype(np.int8)


def _program(cost: Array, blocks: tuple[Any, Any], bounds: tuple[Array, Array], kind: Array) -> LinearProgram:
    (*below, most), (row, *equal, exactly) = blocks
    row, column, value = map(np.append, below, (row + len(most), *equal))
    rows = [f"A_{name}[{index}]" for name, own in (("ub", most), ("eq", exactly)) for index in range(len(own))]
    low = np.append(np.full(len(most), -np.inf), exactly)
    high = np.append(np.where(most < INFINITY, most, np.inf), exactly)
    names, matrix = [f"x[{index}]" for index in range(len(cost))], summed(row, column, value, len(cost))
    return LinearProgram(rows, names, *matrix, low, high, cost, *bounds, kind, 0.0, "min")


def _result(result_type: Any, program: LinearProgram, inequalities: int, answer: Answer) -> Any:
    (status, message), solution, x = _ENDINGS[answer.status], answer.solution, None
    parts: list[Any] = [(None, None)] * 4
    if answer.values is not None:
        x, reduced, activity, price = answer.values
        parts = [
            *zip(np.split(program.high - activity, [inequalities]), np.split(price, [inequalities]), strict=True),
            (x - program.lower, np.where(program.lower > -np.inf, np.maximum(reduced, 0.0), 0.0)),
            (program.upper - x, np.where(program.upper < np.inf, np.minimum(reduced, 0.0), 0.0)),
        ]
    result = result_type(
        x=x, fun=None if x is None else float(program.cost @ x), slack=parts[0][0], con=parts[1][0], status=status,
        success=status == 0, message=message + f" ({answer.message})" * bool(answer.message), crossover_nit=0,
        nit=solution.stats.iterations if solution else 0,
    )  # fmt: skip
    for name, (residual, marginals) in zip(("ineqlin", "eqlin", "lower", "upper"), parts, strict=True):
        result[name] = result_type(residual=residual, marginals=marginals)
    if solution is not None and x is not None:
        result.update(
            mip_node_count=solution.stats.search_nodes, mip_dual_bound=float(solution.bound), mip_gap=solution.gap
        )
    return result

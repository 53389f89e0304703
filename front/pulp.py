"""A solver for PuLP: `problem.solve(netpivot.pulp.NETPIVOT(timeLimit=60, gapRel=0.01))`."""

from typing import Any

import numpy as np

from netpivot._programs import Values as _Values
from netpivot._programs import solve_program as _solve_program
from netpivot.engine.solution import SolverError as _SolverError
from netpivot.instances.errors import InputError as _InputError
from netpivot.instances.errors import optional_module as _optional_module
from netpivot.instances.formats.mps_contents import INFINITY as _INFINITY
from netpivot.instances.model import LinearProgram as _LinearProgram
from netpivot.instances.side import summed as _summed

__all__ = ["NETPIVOT"]

_pulp = _optional_module("pulp", "pulp")
_HAS_STATS = hasattr(_pulp, "LpSolveStats")  # from PuLP 4 on, a solve returns these, and the problem has no status
# PuLP 4's status. Then PuLP 3's, where only the solution's own status tells a stopped search's plan from an optimum.
_STATUSES = {
    "optimal": ("Optimal", "LpStatusOptimal", "LpSolutionOptimal"),
    "feasible": ("TimeLimit", "LpStatusOptimal", "LpSolutionIntegerFeasible"),
    "limit": ("TimeLimit", "LpStatusNotSolved", "LpSolutionNoSolutionFound"),
    "infeasible": ("Infeasible", "LpStatusInfeasible", "LpSolutionInfeasible"),
    "unbounded": ("Unbounded", "LpStatusUnbounded", "LpSolutionUnbounded"),
}


class NETPIVOT(_pulp.LpSolver):  # type: ignore[name-defined]
    """It sets the status, each variable's `varValue` and `dj`, and each constraint's `pi` and `slack`.

    mip: False solves the linear relaxation.
    msg: print the log on standard error.
    timeLimit, gapRel: `solve`'s `time_limit` and `gap`. Other solvers' options are accepted, and not used.

    A `pi` is the change in the objective for a right-hand side that is 1 higher, whether it is minimized or maximized.
    """

    name = "NETPIVOT"

    def __init__(
        self,
        mip: bool = True,
        msg: bool = True,
        timeLimit: float | None = None,
        gapRel: float | None = None,
        **options: Any,
    ) -> None:
        super().__init__(mip=mip, msg=msg, timeLimit=timeLimit, gapRel=gapRel, **options)

    def available(self) -> bool:
        return True

    def copy(self) -> "NETPIVOT":
        return NETPIVOT(self.mip, self.msg, self.timeLimit, **self.optionsDict)

    def actualSolve(self, lp: Any, **options: Any) -> Any:
        if lp.has_sos() if _HAS_STATS else (lp.sos1 or lp.sos2):
            raise _pulp.PulpSolverError("NETPIVOT: special ordered sets are not supported")
        start = _pulp.apis.core.clocks() if _HAS_STATS else None
        variables = lp.variables()
        constraints = list(lp.constraints() if callable(lp.constraints) else lp.constraints.values())
        try:
            program = _program(lp, variables, constraints, self.mip)
            answer = _solve_program(
                program, time_limit=self.timeLimit, gap=self.optionsDict.get("gapRel"), log=bool(self.msg)
            )
        except (_InputError, _SolverError) as error:
            raise _pulp.PulpSolverError(f"NETPIVOT: {error}") from error
        _assign(variables, constraints, answer.values)
        status, *older = _STATUSES[answer.status]
        if not _HAS_STATS:
            lp.assignStatus(*(getattr(_pulp, name) for name in older))
            return lp.status
        bound = float(answer.solution.bound) if answer.solution is not None and answer.values is not None else None
        return self.buildStats(lp, _pulp.LpSolveStatus[status], bound is not None, start=start, best_bound=bound)


def _program(lp: Any, variables: list[Any], constraints: list[Any], is_mip: bool) -> _LinearProgram:
    """Variables are told apart by their hashes, which PuLP keeps distinct, since two may have one name."""
    place = {hash(variable): index for index, variable in enumerate(variables)}
    cost = np.zeros(len(variables))
    for variable, value in lp.objective.items() if lp.objective is not None else ():
        cost[place[hash(variable)]] = value
    entries = [
        (row, place[hash(variable)], value) for row, own in enumerate(constraints) for variable, value in own.items()
    ]
    row, column, value = np.array(entries, float).reshape(-1, 3).T
    rows = [f"{own.name or 'constraint'} (row {index})" for index, own in enumerate(constraints)]
    return _LinearProgram(
        rows, [variable.name for variable in variables],
        *_summed(row.astype(np.int64), column.astype(np.int64), value, len(variables)),
        _limits([own.getLb() for own in constraints], -np.inf), _limits([own.getUb() for own in constraints], np.inf),
        cost, _limits([own.lowBound for own in variables], -np.inf),
        _limits([own.upBound for own in variables], np.inf),
        np.array([is_mip and own.cat == _pulp.LpInteger for own in variables], np.int8),
        0.0 if lp.objective is None else float(lp.objective.constant), "max" if lp.sense == _pulp.LpMaximize else "min",
    )  # fmt: skip


def _limits(values: list[Any], missing: float) -> Any:
    limits = np.array([missing if value is None else value for value in values], float)
    return np.where(limits * np.sign(missing) >= _INFINITY, missing, limits)


def _assign(variables: list[Any], constraints: list[Any], values: _Values | None) -> None:
    """Without a plan, no earlier values are left. A slack is the right-hand side less the left, as with CBC."""
    x, reduced, activity, price = (
        [[None] * max(len(variables), len(constraints))] * 4 if values is None else map(np.ndarray.tolist, values)
    )
    for variable, value, cost in zip(variables, x, reduced, strict=False):
        variable.varValue, variable.dj = value, cost
    for constraint, total, dual in zip(constraints, activity, price, strict=False):
        constraint.pi, constraint.slack = dual, None if total is None else 0 - (constraint.constant + total)

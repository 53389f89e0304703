"""Solving a linear or mixed-integer program that another library has built, and answering in its rows and columns."""

from typing import Any, NamedTuple

import numpy as np

from netpivot.engine.solution import WITH_PLAN, Solution
from netpivot.engine.solve import solve
from netpivot.instances.arrays import Array
from netpivot.instances.call_sites import is_first_from_this_line
from netpivot.instances.errors import notice
from netpivot.instances.model import INTEGER, SEMI_INTEGER, LinearProgram, model_tables
from netpivot.instances.programs import doubt_about, model_of, network_of

_doubts: set[str] = set()  # that have been voiced


class Values(NamedTuple):
    """A price or a reduced cost is the change in the objective for one unit more of the bound that holds."""

    x: Array
    reduced_cost: Array
    activity: Array
    price: Array


class Answer(NamedTuple):
    status: str
    message: str
    solution: Solution | None = None  # None if the bounds alone settle it
    values: Values | None = None


def solve_program(program: LinearProgram, **options: Any) -> Answer:
    """The options are those of `solve`, and one that is None keeps its default."""
    for column in np.flatnonzero(
        ~((program.lower <= program.upper) & (program.lower < np.inf) & (program.upper > -np.inf))
    ):
        bounds = f"{program.lower[column]:g} to {program.upper[column]:g}"
        return Answer("infeasible", f"column {program.column_names[column]!r} has no value from {bounds}")
    network = network_of(program)
    if (doubt := doubt_about(network)) and is_first_from_this_line("little network") and doubt not in _doubts:
        _doubts.add(doubt)
        notice(doubt)
    solution = solve(network, **{name: value for name, value in options.items() if value is not None})
    if solution.status not in WITH_PLAN:
        return Answer(solution.status, solution.message, solution)
    columns, rows = model_tables(model_of(network), solution)
    x, reduced = (columns[name][: len(program.cost)].astype(float) for name in ("value", "reduced_cost"))
    x = np.where(np.isin(program.kind, (INTEGER, SEMI_INTEGER)), np.rint(x), x) + 0.0
    activity, price = (rows[name][: len(program.low)].astype(float) for name in ("activity", "price"))
    return Answer(solution.status, solution.message, solution, Values(x, reduced, activity, price))

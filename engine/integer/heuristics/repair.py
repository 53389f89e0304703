"""A first plan where rounding and diving find none: let the rows be missed at a price, and search the misses away."""

from collections.abc import Iterator

import numpy as np

from netpivot.engine.core.matrix import from_lengths, joined, transposed
from netpivot.engine.integer.diving import NEAREST
from netpivot.engine.integer.effort import Incumbent
from netpivot.engine.integer.guards import are_switches
from netpivot.engine.integer.heuristics.neighbourhoods import Neighbourhood
from netpivot.engine.integer.heuristics.subproblems import Subproblems
from netpivot.engine.integer.program import CONTINUOUS, FEASIBILITY, INTEGRALITY, IntegerProgram, Root, StartingPoint
from netpivot.engine.integer.relaxation import LinearRelaxation, first_basis
from netpivot.engine.integer.tree import TreeSearch
from netpivot.instances.arrays import Array

PENALTY = 100.0  # for a unit by which a row is missed, in dearest costs or prices
DIVE_BUDGETS = 30
PATIENCE = 12  # neighbourhoods in a row that mend nothing


def elastic_program(program: IntegerProgram, penalty: float) -> IntegerProgram:
    """With a column for each bound of a row. The rows of switches get none, since opening one always mends them."""
    is_rigid = (
        np.bincount(
            program.by_column.row, np.repeat(are_switches(program), np.diff(program.by_column.start)), len(program.low)
        )
        > 0
    )
    below, above = (np.flatnonzero(np.isfinite(own) & ~is_rigid) for own in (program.low, program.high))
    count = len(below) + len(above)
    misses = from_lengths(
        np.ones(count, int), np.append(below, above), np.repeat([1.0, -1.0], [len(below), len(above)]), len(program.low)
    )
    by_column = joined(program.by_column, misses)
    added = {"cost": penalty, "lower": 0.0, "upper": np.inf, "kind": np.int8(CONTINUOUS)}
    fields = {name: np.append(getattr(program, name), np.full(count, value)) for name, value in added.items()}
    return program._replace(by_column=by_column, by_row=transposed(by_column), **fields)  # type: ignore[arg-type]


def repair(real: Subproblems, guide: Root, x: Array) -> Iterator[None]:
    """A dive from `x` cannot fail there. Each neighbourhood is a region round a row that is still missed."""
    program, columns = real.program, len(x)
    dearest = max(np.abs(program.cost).max(), np.abs(real.price).max(initial=0), 1.0)
    elastic = Subproblems(Incumbent(elastic_program(program, PENALTY * dearest), 0.0, 0.0), real.effort, real.price)
    elastic.rng, none = real.rng, np.zeros(len(elastic.program.cost) - columns)
    guide = guide._replace(x=np.append(guide.x, none), reduced=np.append(guide.reduced, none + dearest))
    near = StartingPoint(np.append(x, none), real.price)
    lp = LinearRelaxation(elastic.program, first_basis(elastic.program, near), real.effort)
    dive = TreeSearch(elastic.whole, lp, NEAREST, 0, seed=int(real.rng.integers(2**30)))
    yield from dive.run(elastic.best, "repair", real.effort.work + DIVE_BUDGETS * real.budget, 1)
    if not elastic.best.plans:
        yield from elastic.around(np.rint(near.x + are_switches(elastic.program) * (0.5 - INTEGRALITY)), "repair")
    kind, least, failures = Neighbourhood("repair", True, "all"), np.inf, 0
    while elastic.best.plans and not real.best.plans and failures < PATIENCE:
        plan, misses = np.split(elastic.best.plans[-1].x, [columns])
        if not (misses > FEASIBILITY).any():
            yield from real.around(plan, "repair")
            return
        failures, least = (failures + 1) * (misses.sum() >= least), min(least, misses.sum())
        least_gain = PENALTY * dearest * misses[misses > FEASIBILITY].min() / 2  # or it would polish the costs
        elastic.best.gap = least_gain / max(abs(elastic.best.objective), least_gain)
        yield from elastic.near_plan(kind, guide, 1 + failures / 2, columns + np.flatnonzero(misses > FEASIBILITY))
        yield

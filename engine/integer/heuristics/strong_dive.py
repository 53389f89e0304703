"""A dive on the strong relaxation, which settles the switches."""

from collections.abc import Generator

import numpy as np

from netpivot.engine.integer.effort import Effort
from netpivot.engine.integer.guards import are_switches, find_guards
from netpivot.engine.integer.heuristics.strong_relaxation import StrongRelaxation
from netpivot.engine.integer.presolve import presolve
from netpivot.engine.integer.program import Restriction, StartingPoint

FIRST_STEPS = 400  # of PDHG, which leave its bound within about half a per cent
LATER_STEPS = 160  # after each round of fixing
SHUT = 0.01  # a switch below this is settled
OPEN = 0.95  # and so is one above this
SHARE_OPENED = 0.15  # of the others, in a round


def dive_on_switches(strong: StrongRelaxation, effort: Effort) -> Generator[None, None, StartingPoint | None]:
    """Each round opens the switches that are most open, and closes those that are next to shut."""
    part, price = Restriction.whole(strong.program), strong.point().price
    rows = np.arange(len(price))
    while len(switches := np.flatnonzero(are_switches(program := part.program))):
        (x, price[rows]), lower, upper = strong.point(), program.lower.copy(), program.upper.copy()
        upper[switches[x[switches] < SHUT]], lower[switches[x[switches] > OPEN]] = 0.0, 1.0
        unsure = switches[lower[switches] < upper[switches]]
        lower[unsure[np.argsort(-x[unsure], kind="stable")[: int(SHARE_OPENED * len(unsure)) + 1]]] = 1.0
        rest, kept, work = presolve(program, lower, upper)
        effort.work += work
        if rest is None:
            return None
        part, rows, x = rest.within(part), rows[kept], x[rest.columns]
        strong = StrongRelaxation(
            part.program, find_guards(part.program, effort), StartingPoint(x, price[rows]), effort, strong.weight
        )
        yield from strong.advance(LATER_STEPS)
    x, price[rows] = strong.point()
    return StartingPoint(part.lifted(x), price)

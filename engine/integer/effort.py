"""The work that one lane of the search has done, and the best plan that it knows."""

import math
from dataclasses import dataclass

import numpy as np

from netpivot.engine.integer.program import IntegerProgram, Restriction
from netpivot.instances.arrays import Array, inner

SLICE = 2_000_000  # work units, after which a compiled loop returns to its lane
CALL_WORK = 50_000  # what a few dozen calls into numpy take
_IMPROVEMENT = 1e-10  # of the terms of the objective: a plan that gains less is no better
_STEP_NOISE = 1e-6  # of a step of the objective
_CLEAR_STEP = 100  # times the objective's noise, from which its step counts
_MOST_STEPS = 1e7  # in a bound, beyond which it has too few digits to be rounded up to one


@dataclass
class Effort:
    work: int = 0
    pivots: int = 0
    nodes: int = 0


@dataclass(frozen=True)
class FoundPlan:
    x: Array  # by column of the presolved program
    objective: float
    finder: str


class Incumbent:
    """`cutoff` is the objective from which a plan is no better. Nodes from `enough` on are within the gap."""

    def __init__(self, program: IntegerProgram, step: float, gap: float) -> None:
        self.program, self.step, self.gap = program, step, gap
        self.plans: list[FoundPlan] = []  # the best comes last
        self.objective = self.cutoff = self.enough = math.inf

    def offer(self, part: Restriction, x: Array, finder: str) -> bool:
        values = part.lifted(x)
        return self.take(FoundPlan(values, self.program.objective(values), finder))

    def take(self, plan: FoundPlan) -> bool:
        if not plan.objective < self.cutoff:
            return False
        self.plans, self.objective = [*self.plans[-3:], plan], plan.objective
        noise = _IMPROVEMENT * (inner(np.abs(self.program.cost), np.abs(plan.x)) + abs(self.program.offset) + 1)
        self.cutoff = plan.objective - noise
        if self.step > _CLEAR_STEP * noise:
            below = self.step * (math.ceil((plan.objective - noise) / self.step - _STEP_NOISE) - 1)
            self.cutoff = below + max(10 * noise, 1e-3 * self.step)
        self.enough = min(plan.objective - self.gap * abs(plan.objective), self.cutoff)
        return True

    def rounded_up(self, bound: float) -> float:
        """No plan's objective lies between this bound and the result."""
        if bound >= self.cutoff:
            return self.objective
        if not self.step or not abs(bound) < _MOST_STEPS * self.step:
            return bound
        return min(max(bound, self.step * math.ceil(bound / self.step - 0.01)), self.objective)

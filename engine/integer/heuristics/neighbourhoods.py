"""Neighbourhoods of a plan: which whole columns are set free, while the others keep their values."""

from dataclasses import KW_ONLY, dataclass

import numpy as np

from netpivot.engine.integer.effort import FoundPlan, Incumbent
from netpivot.engine.integer.heuristics.regions import distances
from netpivot.engine.integer.program import INTEGER, IntegerProgram, Root
from netpivot.instances.arrays import Array

FIRST_SIZE = 60  # columns that a neighbourhood sets free
LEAST_SIZE = 4
GROWTH = 1.25
LARGE_GAIN = 0.003  # a share of the objective that counts as one gain more
MOST_CREDIT = 10.0  # such gains, for one better plan
CORE_SHARE = 2.0  # promising columns for each that the plan or the relaxation uses
DISPUTED = 1e-3  # by which a column differs between the plan and the relaxation


@dataclass
class Improver:
    """How a way of improving the plan has fared."""

    name: str
    _: KW_ONLY
    work: int = 0
    tries: int = 0
    gains: float = 0.0

    def note(self, best: Incumbent, before: FoundPlan, work: int) -> None:
        """A gain counts for more if it is large."""
        self.tries, self.work = self.tries + 1, self.work + work
        if (after := best.plans[-1]) is not before and after.finder == self.name:
            self.gains += 1 + min(
                (before.objective - after.objective) / (LARGE_GAIN * abs(before.objective) + 1e-9), MOST_CREDIT
            )

    def price(self) -> float:
        return self.work / (1 + self.gains)


@dataclass
class Neighbourhood(Improver):
    """Its size grows while its subproblems are solved within their work, and shrinks when they are not."""

    is_local: bool
    among: str  # "all"; "core" for those in use or with small reduced costs; "disputed" where the relaxation disagrees
    size: float = FIRST_SIZE

    def resize(self, was_solved: bool, columns: int) -> None:
        factor = GROWTH + (self.tries < 4)
        self.size = min(max(self.size * factor if was_solved else self.size / GROWTH**2, LEAST_SIZE), columns)

    def free_columns(
        self, program: IntegerProgram, plan: Array, root: Root, rng: np.random.Generator, starts: Array | None
    ) -> Array:
        whole, is_disputed = np.flatnonzero(program.kind >= INTEGER), np.abs(plan - root.x) > DISPUTED
        is_used = (plan > program.lower) | is_disputed
        dearness = np.abs(root.reduced) * rng.uniform(0.5, 1.5, len(plan)) + 1e-9 * rng.random(len(plan))
        dearness[is_disputed] = 0.0
        key = rng.random(len(whole))
        if self.is_local:
            scale = np.median(dearness[:: len(plan) // 200 + 1]) + 1e-9
            length = rng.uniform(0.3, 1.0, len(plan)) + np.where(is_used, 0.0, 1 + 3 * np.minimum(dearness / scale, 2))
            if starts is None:
                starts = whole[is_disputed[whole]] if is_disputed[whole].any() else whole
            key += 1e3 * np.minimum(distances(program, length, int(rng.choice(starts)))[whole], 1e6)
        if self.among != "all":
            own = dearness[whole] * (~is_used[whole] | (self.among == "disputed"))
            count = max(np.count_nonzero(own == 0) * (CORE_SHARE if self.among == "core" else 1), self.size)
            key[own > np.partition(own, last := min(int(count), len(own)) - 1)[last]] = np.inf
        return whole[np.argpartition(key, (size := min(int(self.size), len(whole))) - 1)[:size]]


def neighbourhoods() -> list[Neighbourhood]:
    return [
        Neighbourhood("disputed", False, "disputed"),
        Neighbourhood("disputed region", True, "disputed"),
        Neighbourhood("core region", True, "core"),
        Neighbourhood("region", True, "all"),
    ]

"""Neighbourhoods of a plan: which whole columns are set free, while the others keep their values."""

from dataclasses import dataclass

import numpy as np

from netpivot.engine.integer.branch_and_cut import Root
from netpivot.engine.integer.heuristics.regions import distances
from netpivot.engine.integer.program import INTEGER, Program
from netpivot.instances.arrays import Array

FIRST_SIZE, LEAST_SIZE = 60, 4  # columns
GROWTH = 1.25
CORE_SHARE = 2.0  # promising columns for each that the plan or the relaxation uses


@dataclass
class Neighbourhood:
    """Its size grows while its subproblems are solved within their work, and shrinks when they are not."""

    name: str
    is_local: bool
    among: str  # "all"; "core" for those in use or with small reduced costs; "disputed" where the relaxation disagrees
    size: float = FIRST_SIZE
    work: int = 0
    tries: int = 0
    gains: int = 0

    def adapt(self, was_solved: bool, columns: int) -> None:
        factor = GROWTH + (self.tries < 4)
        self.size = min(max(self.size * factor if was_solved else self.size / GROWTH**2, LEAST_SIZE), columns)

    def free_columns(self, program: Program, plan: Array, root: Root, rng: np.random.Generator) -> Array:
        whole, is_disputed = np.flatnonzero(program.kind >= INTEGER), np.abs(plan - root.x) > 1e-3
        is_used = (plan > program.lower) | is_disputed
        dearness = np.abs(root.reduced) * rng.uniform(0.5, 1.5, len(plan)) + 1e-9 * rng.random(len(plan))
        dearness[is_disputed] = 0.0
        key = rng.random(len(whole))
        if self.is_local:
            scale = np.median(dearness[:: len(plan) // 200 + 1]) + 1e-9
            length = rng.uniform(0.3, 1.0, len(plan)) + np.where(is_used, 0.0, 1 + 3 * np.minimum(dearness / scale, 2))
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

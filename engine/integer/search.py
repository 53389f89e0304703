"""The search: one lane that proves and one that looks for plans, which tell each other what they have at fixed points.

The points are counted in work, so the answer is the same on one core and on two.
"""

import math
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import ExitStack
from threading import Event

import numpy as np

from netpivot.engine.integer.branch_and_cut import THOROUGH, BranchAndCut
from netpivot.engine.integer.effort import Effort, Incumbent
from netpivot.engine.integer.heuristics.lane import Heuristics
from netpivot.engine.integer.presolve import presolve
from netpivot.engine.integer.program import IntegerProgram, Restriction, StartingPoint
from netpivot.instances.arrays import Array
from netpivot.kernels.jit import wait_for_compiler

HEAD_START = 4_000_000  # work units of the first turn. On a small program it is the proof's alone, and mostly enough
SMALL_PROGRAM = 4000  # entries, columns and rows
LONGEST_TURN = 30_000_000  # Turns grow to this, since each ends with one lane waiting
POLL_SECONDS = 0.005


class Lane:
    def __init__(self, steps: Iterator[None], effort: Effort, best: Incumbent) -> None:
        self.steps, self.effort, self.best, self.has_ended = steps, effort, best, False

    def advance(self, until: float, must_stop: Callable[[], bool]) -> None:
        while self.effort.work < until and not (self.has_ended or must_stop()):
            self.has_ended = next(self.steps, self) is self


def _wait_for(running: Future[None], is_late: Callable[[], bool], stop: Event) -> None:
    """Time that the other thread spends compiling is no part of the solve."""
    while not wait([running], POLL_SECONDS).done:
        wait_for_compiler()
        if is_late():
            stop.set()
    running.result()


class MixedSearch:
    """`part` is None if the presolve has shown that there is no plan."""

    def __init__(
        self, program: IntegerProgram, near: StartingPoint, step: float, gap: float, hint: Array | None = None
    ) -> None:
        self.part, rows, _ = presolve(program, program.lower, program.upper)
        own, columns = (program, np.arange(len(program.cost))) if self.part is None else self.part[:2]
        self.best, self.efforts = Incumbent(own, step, gap), (Effort(), Effort())
        self.prover = BranchAndCut(self.best, self.efforts[0], "branching", THOROUGH)
        self.lanes = list[Lane]()
        if self.part is None:
            self.prover.bound = math.inf
            return
        near, beside = StartingPoint(near.x[columns], near.price[rows]), Incumbent(own, step, gap)
        self._heuristics = Heuristics(beside, self.efforts[1], near, None if hint is None else hint[columns])
        self.lanes.append(
            Lane(self.prover.solve(Restriction.whole(own), own.lower, own.upper, near), self.efforts[0], self.best)
        )
        self.lanes.append(Lane(self._heuristics.run(), self.efforts[1], beside))
        self._head_start = HEAD_START if hint is None and own.size() < SMALL_PROGRAM else 0

    @property
    def bound(self) -> float:
        return self.best.rounded_up(
            max(self.prover.bound, self.prover.outside.objective if self.prover.outside else -math.inf)
        )

    @property
    def has_ended(self) -> bool:
        return not self.lanes or self.lanes[0].has_ended or self.bound >= self.best.enough

    def totals(self) -> tuple[int, int, int]:
        """The work, the pivots and the nodes of both lanes."""
        one, other = self.efforts
        return one.work + other.work, one.pivots + other.pivots, one.nodes + other.nodes

    def turns(self, threads: int, is_late: Callable[[], bool]) -> Generator[None, None, None]:
        """Whatever ends it, Ctrl-C included, `best` then has the best plan of both lanes."""
        with ExitStack() as stack:
            stack.callback(self._exchange)
            pool, until, stop = None, float(HEAD_START), Event()
            while not self.has_ended:
                (prover, other), beside = self.lanes, until - self._head_start
                if threads > 1 and pool is None and beside > 0:
                    pool = stack.enter_context(ThreadPoolExecutor(1))
                    stack.callback(stop.set)
                running = None if pool is None else pool.submit(other.advance, beside, stop.is_set)
                prover.advance(until, is_late)
                if running is None:
                    other.advance(beside, is_late)
                else:
                    _wait_for(running, is_late, stop)
                self._exchange()
                yield
                until += min(until / 4 + HEAD_START, LONGEST_TURN)

    def _exchange(self) -> None:
        if self.lanes:
            other = self.lanes[1].best
            for giver, taker in ((other, self.best), (self.best, other)):
                for plan in giver.plans[-1:]:
                    taker.take(plan)
            self._heuristics.root, self.prover.outside = self.prover.root, self._heuristics.strong

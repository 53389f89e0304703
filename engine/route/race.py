"""Two routes at once, where no rule can tell which is faster: on two threads, or by turns on one.

The winner is the one that finishes with the lower score, whichever is first by the clock. A lane's score is the most
that its work and its forecast of more have ever come to, and it runs until that is beyond the other's final score. So
the answer and the statistics are the same on every run and on any number of cores.

Lanes slow each other down. So where the barrier is the favourite from the start, and then finds that its iterations
are cheap, its score stands still for as long as it is sure of itself, and the simplex waits.
"""

import math
import threading
from collections.abc import Callable
from dataclasses import dataclass, field, replace

from netpivot.engine.core.options import Options
from netpivot.engine.core.outcome import Outcome, Steps, Stop
from netpivot.engine.core.run import Counts, Run
from netpivot.engine.method import Method
from netpivot.engine.model.model import Problem
from netpivot.engine.model.state import State
from netpivot.engine.solution import SolverError
from netpivot.instances.arrays import Array
from netpivot.kernels.jit import wait_for_compiler

WAITING_SECONDS = 0.01  # for the other thread, between looks at the clock


@dataclass
class _Lane:
    """`history` has its score and its run's counts at each pause."""

    route: Method
    score: float
    origin: int  # its run's work when its score was zero
    is_favourite: bool = False
    ending: Outcome | BaseException | None = None
    history: list[tuple[float, Counts]] = field(default_factory=list)

    @classmethod
    def of(cls, route: Method, state: State, work: int) -> "_Lane":
        route.load(state)
        return cls(route, work, route.run.work - work, history=[(work, route.run.counts())])

    @property
    def work(self) -> int:
        return self.route.run.work - self.origin

    @property
    def final_score(self) -> float:
        return self.score if isinstance(self.ending, Outcome) else math.inf

    @property
    def is_sure(self) -> bool:
        return self.is_favourite and self.ending is None and self.route.run.work < self.route.run.sure_until

    def is_running(self, other: "_Lane") -> bool:
        return self.ending is None and self.score <= (other.score if other.is_sure else other.final_score)

    def advance(self) -> None:
        run = self.route.run
        ending: Outcome | SolverError | None
        try:
            ending = None if (outcome := self.route.advance()).status == Stop.OUT_OF_WORK else outcome
        except SolverError as error:
            ending = error
        score = self.score if self.is_sure else max(self.score, self.work + run.forecast)
        self.history.append((score, run.counts()))
        self.score, self.ending = score, ending  # in this order, since the other thread may look at any time


@dataclass(frozen=True)
class _Standing:
    """Of an unfinished race, for each lane."""

    states: tuple[State, State]
    work: tuple[int, int]


class Race(Method):
    """The simplex's route runs on this thread and on the solve's own run. Its `head_start` is in work units."""

    def __init__(self, problem: Problem, run: Run, solver: Callable[..., Method], head_start: float) -> None:
        super().__init__(problem, run)
        self._solver, self._head_start = solver, head_start
        self._leader: Method | None = None

    def flow(self) -> Array | None:
        return None if self._leader is None else self._leader.flow()

    def _solve(self) -> Steps[Outcome]:
        run, other_run = self.run, self.run.beside(Options(device="cpu", method="barrier"))
        standing = self.state.progress.get(_Standing) or _Standing((State(), State()), (0, int(self._head_start)))
        simplex, barrier = (
            _Lane.of(self._solver(self.problem, own), state, work)
            for own, state, work in zip((run, other_run), standing.states, standing.work, strict=True)
        )
        barrier.is_favourite = not self._head_start
        self._leader, self._reached = simplex.route, lambda: _standing(simplex, barrier)
        try:
            yield from self._by_turns(simplex, barrier, until_both_run=run.device.threads > 1)
            yield from self._at_once(simplex, barrier)
            winner = self._judge(simplex, barrier)
        finally:
            for lane in (simplex, barrier):
                lane.route.interrupt()
            run.absorb(other_run, has_won=self._leader is barrier.route)
        self._reached = winner.route.save
        assert isinstance(winner.ending, Outcome)
        return winner.ending

    def _is_on(self, simplex: _Lane, barrier: _Lane) -> bool:
        """An answer that is there when the time is up wins."""
        if self.run.is_late() and min(simplex.final_score, barrier.final_score) < math.inf:
            return False
        return barrier.is_running(simplex) or simplex.is_running(barrier)  # once the first is false, it stays so

    def _by_turns(self, simplex: _Lane, barrier: _Lane, until_both_run: bool) -> Steps[None]:
        """The lane that is behind goes on. With a thread to spare, that ends when the head start does."""
        while self._is_on(simplex, barrier):
            is_simplex_behind = simplex.score < barrier.score or not barrier.is_running(simplex)
            lane = simplex if simplex.is_running(barrier) and is_simplex_behind else barrier
            if until_both_run and lane is barrier:
                return
            lane.advance()
            self.run.spend(0, "barrier" if lane is barrier else "")  # its own run has no `progress` to call
            if self._is_on(simplex, barrier):
                yield None

    def _at_once(self, simplex: _Lane, barrier: _Lane) -> Steps[None]:
        if not self._is_on(simplex, barrier):
            return
        is_stopped, threads, device = threading.Event(), self.run.device.threads, barrier.route.run.device

        def run_barrier() -> None:
            try:
                while barrier.is_running(simplex) and not is_stopped.is_set():
                    device.threads = threads - simplex.is_running(barrier)
                    barrier.advance()
            except BaseException as error:
                barrier.ending = error

        (thread := threading.Thread(target=run_barrier, name="netpivot barrier")).start()
        try:
            while self._is_on(simplex, barrier):
                if simplex.is_running(barrier):
                    simplex.advance()
                else:
                    thread.join(WAITING_SECONDS)
                    self.run.spend(0, "barrier")
                wait_for_compiler()
                if self._is_on(simplex, barrier):
                    yield None
        finally:
            is_stopped.set()
            thread.join()

    def _judge(self, simplex: _Lane, barrier: _Lane) -> _Lane:
        """The loser's counts go back to where it fell behind for good."""
        if isinstance(barrier.ending, BaseException) and not isinstance(barrier.ending, SolverError | MemoryError):
            raise barrier.ending
        winner, loser = (simplex, barrier) if simplex.final_score <= barrier.final_score else (barrier, simplex)
        if isinstance(winner.ending, BaseException):
            raise winner.ending
        loser.route.interrupt()
        counts = next((counts for score, counts in loser.history if score > winner.score), loser.history[-1][1])
        loser.route.run.go_back(counts, "lost the race")
        self._leader = winner.route
        return winner


def _standing(simplex: _Lane, barrier: _Lane) -> State:
    """For another problem, what the simplex has reached is the better start."""
    standing = _Standing((simplex.route.save(), barrier.route.save()), (simplex.work, barrier.work))
    return replace(standing.states[0].without_progress(), progress={_Standing: standing})

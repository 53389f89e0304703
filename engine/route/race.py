"""Several routes at once, where no rule can tell which is the fastest: on threads, or by turns on one.

The winner is the one that finishes with the lowest score, whichever is first by the clock. A lane's score is the most
that its work and its forecast of more have ever come to, and it runs until that is beyond another's final score. So
the answer and the statistics are the same on every run and on any number of cores.

Lanes slow each other down, and take memory. So a lane may start with a handicap, and it begins only when the others'
scores have reached that. One that has none, and is sure of itself, keeps its score for a while, and the others wait.
That work is never counted: it is spent, and says nothing of which lane is nearer to its end.
"""

import copy
import math
import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from netpivot.engine.core.options import Options
from netpivot.engine.core.outcome import WORK_BETWEEN_CHECKS, Outcome, Steps, Stop
from netpivot.engine.core.run import Counts, Run
from netpivot.engine.method import Method
from netpivot.engine.model.model import Problem
from netpivot.engine.model.state import State
from netpivot.engine.solution import SolverError
from netpivot.instances.arrays import Array
from netpivot.kernels.jit import wait_for_compiler

WAITING_SECONDS = 0.01  # for another thread, between looks at the clock
LONE_TURN = 0.1  # of the work between checks. With shorter turns, the bookkeeping would show in small solves
THREAD_NAME = "netpivot race"


class Rival(NamedTuple):
    """A lane beside the first. `phase` is what `progress` hears while only this one runs."""

    options: Options
    handicap: float  # in work units
    phase: str


@dataclass(eq=False)
class _Lane:
    """`history` has its score and its run's counts at each pause."""

    route: Method
    phase: str
    score: float
    origin: int  # its run's work when its score was zero
    is_favourite: bool
    history: list[tuple[float, Counts]] = field(default_factory=list)
    ending: Outcome | BaseException | None = None
    is_taken: bool = False  # by a thread

    @classmethod
    def of(cls, route: Method, rival: Rival, state: State, work: int) -> "_Lane":
        route.load(state)
        return cls(route, rival.phase, work, route.run.work - work, not rival.handicap, [(work, route.run.counts())])

    @property
    def work(self) -> int:
        return self.route.run.work - self.origin

    @property
    def final_score(self) -> float:
        return self.score if isinstance(self.ending, Outcome) else math.inf

    @property
    def is_sure(self) -> bool:
        return self.is_favourite and self.ending is None and self.route.run.work < self.route.run.sure_until

    def advance(self, alone_until: float) -> tuple[float, Outcome | BaseException | None]:
        """Returns its new score and its ending. Below the score at which another lane starts, its turns are longer."""
        run, before = self.route.run, self.route.run.work
        work = min(LONE_TURN * WORK_BETWEEN_CHECKS, alone_until - self.score)
        ending: Outcome | SolverError | None
        try:
            ending = None if (outcome := self.route.advance(work)).status == Stop.OUT_OF_WORK else outcome
        except SolverError as error:
            ending = error
        if self.is_sure:
            self.origin += run.work - before
        score = self.score if self.is_sure else max(self.score, self.work + run.forecast)
        self.history.append((score, run.counts()))
        return score, ending


@dataclass(frozen=True)
class _Standing:
    """Of an unfinished race, for each lane."""

    states: tuple[State, ...]
    work: tuple[int, ...]


class Race(Method):
    """The first lane runs on this thread and on the solve's own run. A race within a stage keeps to this thread."""

    def __init__(self, problem: Problem, run: Run, solver: Callable[..., Method], rivals: Sequence[Rival]) -> None:
        super().__init__(problem, run)
        self._solver, self._rivals = solver, rivals
        self._leader: Method | None = None
        self._change = threading.Condition()  # guards the lanes' scores and endings, and who has taken which

    def flow(self) -> Array | None:
        return None if self._leader is None else self._leader.flow()

    def _solve(self) -> Steps[Outcome]:
        run, key = self.run, (_Standing, self.problem.model.row_count)
        rivals, runs = [Rival(run.options, 0, ""), *self._rivals], [run, *(run.beside(r.options) for r in self._rivals)]
        handicaps = tuple(int(rival.handicap) for rival in rivals)
        standing = self.state.progress.get(key) or _Standing((State(),) * len(rivals), handicaps)
        self._lanes = lanes = [
            _Lane.of(self._solver(copy.copy(self.problem) if own is not run else self.problem, own), rival, state, work)
            for own, rival, state, work in zip(runs, rivals, standing.states, standing.work, strict=True)
        ]
        self._alone_until = min(rival.handicap for rival in self._rivals)
        self._leader, self._reached = lanes[0].route, lambda: _saved(lanes, key)
        self._threads, self._is_over, place = run.device.threads, False, len(run.route)
        try:
            yield from self._run(min(self._threads, len(lanes)) - 1 if run.stage is None else 0)
            winner = self._judge()
        finally:
            for lane in lanes:
                lane.route.interrupt()
            for lane in sorted(lanes[1:], key=lambda own: own.route is self._leader):
                run.absorb(lane.route.run, lane.route is self._leader, place)
            run.device.threads, run.forecast, self._lanes = self._threads, 0, []
        self._reached = winner.route.save
        assert isinstance(winner.ending, Outcome)
        return winner.ending

    def _running(self) -> list[_Lane]:
        """Those that can still win, the lowest score first. An answer that is there when the time is up wins."""
        best = min(lane.final_score for lane in self._lanes)
        if self._is_over or (best < math.inf and self.run.is_late()):
            return []
        lanes = (lane for lane in self._lanes if lane.ending is None and lane.score <= best)
        return sorted(lanes, key=lambda lane: lane.score)

    def _ready(self) -> list[_Lane]:
        """Those of them that a thread may take."""
        running = self._running()
        waits = any(lane.is_sure for lane in running)
        return [
            lane
            for lane in running
            if not lane.is_taken and (lane.score <= running[0].score or (len(lane.history) > 1 and not waits))
        ]

    def _take_turn(self, may_take_first: bool) -> _Lane | None:
        """Advance the lane that is furthest behind, or else wait for a change. Returns that lane."""
        with self._change:
            if (lane := next((own for own in self._ready() if may_take_first or own.phase), None)) is None:
                if self._running():
                    self._change.wait(WAITING_SECONDS)
                return None
            others = sum(own.is_taken for own in self._lanes)
            lane.is_taken, lane.route.run.device.threads = True, max(1, self._threads - others)
        score, ending = lane.score, None
        try:
            score, ending = lane.advance(self._alone_until)
        except BaseException as error:
            if not (lane.phase and isinstance(ending := error, Exception)):
                raise
        finally:
            with self._change:
                lane.score, lane.ending, lane.is_taken = score, ending, False
                self._change.notify_all()
        return lane

    def _is_on(self) -> bool:
        with self._change:
            return bool(self._running())

    def _help(self) -> None:
        while self._is_on():
            self._take_turn(may_take_first=False)

    def _run(self, helpers: int) -> Steps[None]:
        """A thread starts only once there is a lane for it."""
        threads: list[threading.Thread] = []
        try:
            while self._is_on():
                with self._change:
                    is_wanted = len(threads) < helpers and any(lane.phase for lane in self._ready())
                if is_wanted:
                    threads.append(threading.Thread(target=self._help, name=THREAD_NAME))
                    threads[-1].start()
                lane = self._take_turn(may_take_first=True)
                if threads:
                    wait_for_compiler()
                if running := self._running():
                    self.run.spend(0, (lane or running[0]).phase)  # the other lanes have no `progress` to call
                    yield None
        finally:
            with self._change:
                self._is_over = True
                self._change.notify_all()
            for thread in threads:
                thread.join()

    def _judge(self) -> _Lane:
        """The losers' counts go back to where they fell behind for good."""
        winner = min(self._lanes, key=lambda lane: lane.final_score)
        for lane in self._lanes:
            if isinstance(lane.ending, BaseException) and not isinstance(lane.ending, SolverError | MemoryError):
                raise lane.ending
        if isinstance(winner.ending, BaseException):
            raise winner.ending
        for lane in self._lanes:
            if lane is not winner:
                lane.route.interrupt()
                counts = next((counts for score, counts in lane.history if score > winner.score), lane.history[-1][1])
                lane.route.run.go_back(counts, "lost the race")
        self._leader = winner.route
        return winner


def _saved(lanes: list[_Lane], key: object) -> State:
    """For another problem, what the first lane has reached is the best start."""
    standing = _Standing(tuple(lane.route.save() for lane in lanes), tuple(lane.work for lane in lanes))
    return replace(standing.states[0].without_progress(), progress={key: standing})

"""The interface of every method: load a state, change the costs or the bounds, advance by so much work, go on later.

A method knows its problem and the `State` that it was given. It never chooses, subclasses or reaches into another.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from netpivot.engine.core.outcome import Outcome, Steps, Stop
from netpivot.engine.core.run import Run
from netpivot.engine.model.model import Problem
from netpivot.engine.model.state import State
from netpivot.instances.arrays import Array


class Method(ABC):
    def __init__(self, problem: Problem, run: Run) -> None:
        self.problem, self.run, self.state = problem, run, State()
        self._steps: Steps[Outcome] | None = None
        self._reached: Callable[[], State] | None = None  # set by `_solve`, once it has got beyond `state`

    @abstractmethod
    def _solve(self) -> Steps[Outcome]:
        """From `self.state`. It counts its work, and yields only after some, so that every turn gets somewhere."""

    def load(self, state: State) -> None:
        """Start from any state for the same arcs. What the method cannot use of it is ignored."""
        self.interrupt()
        self.state, self._reached = state, None

    def set_costs(self, cost: Array, size: Array | None = None) -> None:
        state, self.problem = self.save(), Problem(self.problem.model, cost, size)
        self.load(state.without_progress())

    def set_bounds(self, lower: Array, capacity: Array) -> None:
        state = self.save()
        model, cost, size = (self.problem.model, self.problem.cost, self.problem.size)
        self.problem = Problem(model.with_network(model.network.replace(lower=lower, capacity=capacity)), cost, size)
        self.load(state.without_progress())

    def advance(self, work: float = 0) -> Outcome:
        """Go on to the first pause after so many work units. Pauses change nothing in how the method goes on."""
        if self._steps is None:
            self._settle()
            self._steps = self._solve()
        steps, self._steps, enough = self._steps, None, self.run.work + work
        try:
            while (stop := next(steps)) is None and self.run.work < enough:
                pass
        except StopIteration as ending:
            return ending.value
        self._steps = steps
        return Outcome(stop or Stop.OUT_OF_WORK)

    def minimize(self, cost: Array, size: Array | None = None) -> Steps[Outcome]:
        """For other costs, as a part of some longer computation."""
        self.set_costs(cost, size)
        while (outcome := self.advance()).status == Stop.OUT_OF_WORK:
            yield None
        return outcome

    def interrupt(self) -> None:
        """Undo whatever was changed for a while, such as a perturbation. The next turn starts from what was reached."""
        if self._steps is not None:
            self._steps.close()
            self._steps = None

    def save(self) -> State:
        self.interrupt()
        self._settle()
        return self.state

    def _settle(self) -> None:
        if self._reached is not None:
            self.state, self._reached = self._reached(), None

    def flow(self) -> Array | None:
        """By arc, if the method has one yet. It need not be feasible."""
        state = self.state if self._reached is None else self._reached()
        if state.flow is None or state.network is not self.problem.model.network:
            return None
        form = self.problem.model.form
        program = None if state.set_flow is None else state.presolved or self.problem.model.program
        flow = np.zeros(len((program or form).tail))
        flow[program.columns_of(state.columns) if program else form.columns(state.columns)] = state.flow
        if program is None or state.set_flow is None:
            return form.split.gather(flow)[: form.network.num_arcs]
        return program.arc_flows(flow, state.set_flow)

    def _stamped(self, state: State, progress: object = None) -> State:
        """With the constraints that it is for, and this method's record of its progress beside those of others."""
        model, records = self.problem.model, dict(self.state.progress)
        if progress is not None:
            records[type(progress)] = progress
        return replace(state, network=model.network, rows=model.rows, presolved=self.state.presolved, progress=records)

    def _spend_passes(self, passes: float, phase: str = "") -> None:
        """Count work that is proportional to the size of the model, as setting up is."""
        self.run.spend(passes * self.problem.model.size, phase)

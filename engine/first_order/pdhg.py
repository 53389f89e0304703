"""The primal-dual hybrid gradient method, for rough flows and prices from which a simplex has little left to do.

A pivot that moves sets may touch much of the network, and a set that starts far from its optimum takes many such
pivots to get there. A few hundred PDHG steps cost about as much as one such journey, and move every set and price at
once. Nothing rests on the result being right, so single precision will do.

Chambolle and Pock's method (2011), with the primal weight of PDLP (Applegate and others, 2021), and reflected and
restarted with Halpern's anchor as by Lu and Yang (2024).
"""

import math
from dataclasses import dataclass

import numpy as np

from netpivot.engine.core.outcome import WORK_BETWEEN_CHECKS, Outcome, Steps, Stop
from netpivot.engine.core.run import Run
from netpivot.engine.core.tolerances import typical, typical_supply
from netpivot.engine.first_order.offload import take_on_gpu
from netpivot.engine.first_order.steps import Epoch, set_step_sizes, take_steps, variables
from netpivot.engine.method import Method
from netpivot.engine.model.model import Problem
from netpivot.engine.model.program import GROUND, starting_state
from netpivot.engine.model.shape import cheapest, segment_length
from netpivot.engine.model.state import State
from netpivot.instances.arrays import Array
from netpivot.kernels.arcs import IDLE, GainArcs
from netpivot.kernels.scanner import Scanner

FIRST_EPOCHS = 14  # between restarts, which are always run
SHORTEST_EPOCH = 40  # steps. Later epochs grow, since the arcs in use have settled
NEARLY_FEASIBLE = 0.05  # the primal infeasibility, as a share of the supplies, up to which the prices are of use
MARGIN = 0.1  # an arc this near to entering, as a share of a typical cost, is worth keeping at hand
VISIT_WORK = 1  # work units for a column or a node in a step


@dataclass
class _Iterate:
    arcs: Array  # the columns in use, and the best of the rest
    flow: Array
    set_flow: Array
    potential: Array
    primal_weight: float
    steps: int = 0
    visits: int = 0
    most_visits: float | None = None  # while it goes on beyond the first epochs
    infeasibility: float = math.inf

    @property
    def is_usable(self) -> bool:
        return bool(self.infeasibility <= NEARLY_FEASIBLE and np.isfinite(self.potential).all())


class Pdhg(Method):
    """It gives up if its flow stays far from feasible, and its state is then the one that it was given.

    After the first epochs, or after an earlier run, it does `extra` times the work so far again, or stops at an
    infeasibility that is `close` enough. A `thorough` one keeps more arcs at hand.
    """

    def __init__(self, problem: Problem, run: Run, thorough: bool = True, extra: float = 0, close: float = 0) -> None:
        super().__init__(problem, run)
        self._thorough, self._extra, self._close = thorough, extra, close

    def _solve(self) -> Steps[Outcome]:
        program, arc_cost, given = self.problem.program, self.problem.program_costs[0], self.state
        cost_scale, arcs = self._prepare(), cheapest(arc_cost, self._waiting, 4 * program.nodes)
        weight = (typical(arc_cost[arcs]) or cost_scale) / self._flow_scale
        at = given.progress_of(_Iterate)
        at = at or _Iterate(arcs, np.zeros(len(arcs)), np.zeros(program.sets), np.zeros(program.nodes), weight)
        self._reached = lambda: self._stamped(self._state_at(at) if at.is_usable else given, at)
        while at.steps < FIRST_EPOCHS * SHORTEST_EPOCH:
            yield from self._epoch(at, SHORTEST_EPOCH)
        if at.most_visits is None and (at.is_usable or (self._close and at.infeasibility < 1)):
            at.most_visits = at.visits * (1 + self._extra)
        while at.visits < (at.most_visits or 0) and at.infeasibility > self._close:
            yield from self._epoch(at, max(SHORTEST_EPOCH, at.steps // 5))
        at.most_visits = None
        return Outcome(Stop.HANDED_OVER if at.is_usable else Stop.GAVE_UP)

    def _state_at(self, at: _Iterate) -> State:
        program = self.problem.program
        potential = (at.potential * (1.0 if program.unit is None else program.unit))[1:]
        return State(columns=program.keys(at.arcs), flow=at.flow, set_flow=at.set_flow, potential=potential)

    def _prepare(self) -> float:
        """Returns a typical cost."""
        program, (arc_cost, set_cost) = self.problem.program, self.problem.program_costs
        self._waiting = waiting = starting_state(program.lower, program.upper)
        self._status, cost_scale = waiting.copy(), typical(arc_cost) or typical(set_cost) or 1.0
        eager = arc_cost - MARGIN * cost_scale * waiting
        segment = segment_length(program.nodes, len(waiting))
        nearly = GainArcs(program.tail, program.head, eager, self._status, program.gain, 1e-200, 0.0)
        self._scanner = Scanner(self.run.device, nearly, segment // 4 if self._thorough else 2 * segment)
        self._lines = program.by_set._replace(value=program.by_set.value.astype(np.float32))
        counts = np.diff(self._lines.start), np.bincount(self._lines.place)[1:]  # of entries, by set and by node
        self._longest_of_sets = int(max(own.max(initial=0) for own in counts))
        self._set_step, self._set_load = set_step_sizes(program.by_set)
        self._flow_scale = typical_supply(program.supply_size[1:]) or typical(program.upper) or 1.0
        amounts = program.supply[1:], program.lower, program.upper, program.set_lower, program.set_upper
        self._all_amounts = sum(np.abs(own).sum(where=np.isfinite(own)) for own in amounts)
        return cost_scale

    def _epoch(self, at: _Iterate, steps: int) -> Steps[None]:
        program, (arc_cost, set_cost), chosen = self.problem.program, self.problem.program_costs, at.arcs
        tail, head, gain, nodes = program.tail[chosen], program.head[chosen], program.gain[chosen], program.nodes
        with np.errstate(all="ignore"), self.run.timing("estimate"):
            # A node's one arc to the ground may have to carry as much as all its other arcs together.
            ends, grounded = np.maximum(tail, head), (tail == GROUND) | (head == GROUND)
            degree = np.bincount(tail, minlength=nodes) + np.bincount(head, minlength=nodes)
            share = degree / np.maximum(1, np.bincount(ends[grounded], minlength=nodes))
            step = np.where(grounded, np.maximum(1, share[ends] / 4), 1) / (1 + gain**2)
            reach = step * (1 + np.abs(gain))  # with these loads, the steps are short enough to converge
            load = np.bincount(tail, reach, nodes) + np.bincount(head, reach * np.abs(gain), nodes) + self._set_load
            load[GROUND], weight, gain = 1e300, at.primal_weight, gain.astype(np.float32)
            arcs = variables(arc_cost[chosen], program.lower[chosen], program.upper[chosen], step / weight, at.flow)
            sets = variables(set_cost, program.set_lower, program.set_upper, self._set_step / weight, at.set_flow)
            prices = variables(program.supply, load, load, weight / load, at.potential)
        size = len(chosen) + len(program.by_set.value) + nodes
        epoch = Epoch(tail, head, gain, self._lines, arcs, sets, prices)
        epochs_left = FIRST_EPOCHS - at.steps // steps
        with self.run.timing("estimate"):
            longest = self._longest_of_sets + int(degree[1:].max(initial=0))
            is_taken = take_on_gpu(self.run, epoch, steps, max(epochs_left, 1), longest)
        for first in range(0, steps, length := WORK_BETWEEN_CHECKS // size + 1):  # the same work on either device
            if first:
                yield None
            with self.run.timing("estimate"):
                last = min(first + length, steps)
                take_steps(*epoch, last if is_taken else first, last)
            self.run.spend(VISIT_WORK * (last - first) * size, "estimate")
        with np.errstate(all="ignore"), self.run.timing("estimate"):
            moved = ((arcs.trial - at.flow) ** 2 / step).sum() + (
                (sets.trial - at.set_flow) ** 2 / self._set_step
            ).sum()
            repriced = ((prices.trial - at.potential) ** 2 * load)[1:].sum()
            if 0 < moved < np.inf and 0 < repriced < np.inf:  # balance the progress of flows and potentials
                at.primal_weight = np.sqrt(weight * np.sqrt(repriced / moved))
            at.set_flow, at.potential = sets.trial.astype(float), prices.trial.astype(float)
            drives = (grounded & ~program.is_side_row[ends]) | (arcs.cost < 0)  # ranges and rewards move flow, too
            drawn = min(np.abs(arcs.trial[drives]).sum(), self._all_amounts)  # more is running round an unbounded cycle
            total = max(np.abs(program.supply[1:]).sum(), drawn, self._flow_scale)
            at.infeasibility = np.abs(prices.slope - program.supply)[1:].sum() / total
            self._status[chosen] = np.where(used := arcs.trial != 0, IDLE, self._waiting[chosen])
            fresh = self._scanner.scan(at.potential)
            at.arcs = np.append(chosen[used], fresh)
            at.flow = np.append(arcs.trial[used], np.zeros(len(fresh)))
        at.steps, at.visits = at.steps + steps, at.visits + steps * size
        self._spend_passes(2)
        yield None

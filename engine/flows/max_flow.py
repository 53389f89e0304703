"""Maximum flow, for problems in which at most one column has a cost once one node's potential is shifted."""

from dataclasses import dataclass

import numpy as np

from netpivot.engine.core.outcome import Outcome, Steps, Stop
from netpivot.engine.core.residual import Residual, make_residual, reached_from
from netpivot.engine.flows.boykov_kolmogorov import augment_by_forests
from netpivot.engine.flows.cut_graph import cut_arcs
from netpivot.engine.flows.pseudoflow import close_terminals, open_terminals, serve_neighbours
from netpivot.engine.flows.residual_method import EDGE_WORK, SETUP_PASSES, ResidualMethod
from netpivot.engine.model.standard_form import FLOW_LIMIT
from netpivot.engine.model.state import State
from netpivot.engine.model.structure import Reward
from netpivot.instances.arrays import Array, frozen

FOREST_PASSES = 30  # for Boykov and Kolmogorov's method: about what the pseudoflow method needs for an easy problem


@dataclass
class _Preflow:
    """While flow is sent round the rewarded column, which is closed meanwhile."""

    flow: Array
    excess: Array
    value: int | None = None  # once that is known, and what is stuck is on its way back


class MaximumFlow(ResidualMethod):
    """With other costs, it hands over a flow that is merely feasible."""

    def _solve(self) -> Steps[Outcome]:
        grid, reward, self._preflow = self.problem.integer_form, self.problem.reward, self.state.progress_of(_Preflow)
        flow = grid.flow_in(self.state) if self._preflow is None else self._preflow.flow
        potential = np.zeros(grid.nodes, np.int64)
        self._spend_passes(SETUP_PASSES)
        if self._preflow is None and (excess := grid.excess(flow)).any():
            if proof := (yield from self._balance(grid, graph := self._lay_out(flow), excess)):
                return proof
            flow = graph.flows()
        source_side = None
        if reward is not None and reward.column >= 0:
            if self._preflow is None:
                flow, source_side = self._grow_forests(reward, flow)
            if source_side is None:
                graph = self._lay_out(flow)
                back = graph.back[reward.column]
                self._carried, edge = graph.room[back], graph.reverse[back] if reward.cost < 0 else back
                if (source_side := (yield from self._fill(graph, edge, grid.total))) is None:
                    return Outcome(Stop.GAVE_UP)
                flow = graph.flows()
            np.multiply(source_side, abs(reward.cost), out=potential)
        last_flow, self._preflow = np.zeros(len(grid.tail), np.int64) if flow is None else flow, None
        self._reached = lambda: self._stamped(grid.state(last_flow, potential))
        if reward is None:
            return Outcome(Stop.HANDED_OVER)
        potential[reward.node] += reward.shift
        return grid.outcome(last_flow, potential, is_optimal=True)

    def _lay_out(self, flow: Array | None) -> Residual:
        """The graph whose flow is from now on the one that has been reached."""
        grid, reward = self.problem.integer_form, self.problem.reward
        graph = make_residual(grid.nodes, grid.tail, grid.head, grid.capacity, flow=flow)

        def reached() -> State:
            flow = graph.flows()
            if self._preflow is not None and reward is not None:
                flow[reward.column], self._preflow.flow = self._carried, flow
            return self._stamped(grid.state(flow, np.zeros(grid.nodes, np.int64)), self._preflow)

        self._reached = reached
        return graph

    def _grow_forests(self, reward: Reward, flow: Array | None) -> tuple[Array | None, Array | None]:
        """A flow that is no worse, and if it is the best, the source's side of a cut that it fills."""
        grid, column, sign = self.problem.integer_form, reward.column, 1 if reward.cost < 0 else -1
        carried = 0 if flow is None else int(flow[column])
        most = min(int(grid.capacity[column]) - carried if sign > 0 else carried, grid.total)
        source, sink = (int(grid.head[column]), int(grid.tail[column]))[::sign]
        start = frozen(grid.capacity[:0] if flow is None else flow)
        arcs = cut_arcs(grid.tail, grid.head, grid.capacity, start, source, sink, column, most)
        found = augment_by_forests(arcs, grid.nodes, FOREST_PASSES * self.problem.model.size, self.run.device.threads)
        self.run.spend(EDGE_WORK * found.work, "start")
        if found.value >= most:
            return flow, None
        found.flow[column] += sign * found.value
        return found.flow, found.source_side

    def _fill(self, graph: Residual, edge: int, total: int) -> Steps[Array | None]:
        """Send all that can go round through this edge. Returns the source's side of a cut, empty if the edge is full.

        None if the flow is too large for 64 bits, or unbounded.
        """
        reverse = graph.reverse[edge]
        (source, sink), (room, carried) = graph.head[[edge, reverse]].tolist(), graph.room[[edge, reverse]].tolist()
        graph.room[edge] = graph.room[reverse] = 0
        most = min(room, total)
        if self._preflow is None:
            leaving = graph.room[graph.start[source] : graph.start[source + 1]]
            entering = graph.room[graph.reverse[graph.start[sink] : graph.start[sink + 1]]]
            if max(np.minimum(rooms, most).sum(dtype=float) for rooms in (leaving, entering)) >= FLOW_LIMIT:
                return None
            self._preflow = _Preflow(graph.room[:0], excess := np.zeros(graph.nodes, np.int64))
            open_terminals(graph, excess, source, sink, most)
            serve_neighbours(graph, excess, source, sink)
        if (preflow := self._preflow).value is None:
            yield from self._route(graph, preflow.excess, source, sink)
            preflow.value = _close(graph, preflow.excess, source, sink, most)
        if preflow.excess.any():
            yield from self._route(graph, preflow.excess)
        if (value := preflow.value) == most < room:  # only unlimited arcs carry so much
            return None
        source_side = reached_from(graph, np.array([source] if value < room else [], np.intp))
        graph.room[edge], graph.room[reverse] = room - value, carried + value
        return source_side


def _close(graph: Residual, excess: Array, source: int, sink: int, most: int) -> int:
    """The value of the flow. The terminals are left with deficits for what is stuck, and for all beyond `most`."""
    sent, excess[source], excess[sink] = -int(excess[source]), 0, 0
    stuck, unmet = int(np.maximum(excess, 0).sum()), int(np.minimum(excess, 0).sum())
    close_terminals(graph, excess, source, sink)
    value = min(sent - stuck, most)
    excess[source] += value - sent
    excess[sink] += sent - stuck - unmet - value
    return value

"""How each round of the pure simplex adds nodes and arcs to its working set."""

import numpy as np

from netpivot.engine.core.control import Run
from netpivot.engine.core.paths import Paths
from netpivot.engine.prepare.shape import SEED_DEGREE, cheapest, interleave, is_dense, segment_length
from netpivot.engine.pure.working_set import WorkingSet
from netpivot.engine.start.choice import choose_opening
from netpivot.engine.start.opening import Position
from netpivot.engine.start.terminals import INSIDE_SHARE
from netpivot.instances.arrays import Array, frozen
from netpivot.kernels.arcs import NONE, WholeArcs
from netpivot.kernels.scanner import Scanner

GROWTH = 0.25  # paths brought in by one round, for each node inside


class Sifter:
    """Grows a working set until no arc outside it is violated. `potential` then covers every node."""

    def __init__(self, work: WorkingSet, run: Run) -> None:
        self.work, self.form, self.run = work, work.form, run
        self.nodes = work.form.hub + 1
        self.potential = np.zeros(self.nodes, np.int64)
        self.paths: Paths | None = None
        self._cost = np.empty(0, np.int64)
        self._scanner: Scanner | None = None

    def set_costs(self, cost: Array) -> None:
        self._cost, self._scanner = cost, None
        if self.paths is not None:
            self.paths.set_costs(cost)

    def start(self, longest: int) -> int | None:
        """Make the first working set, or complete a restored one.

        Where nodes are left outside, returns the typical distance from a source to the nearest sink.
        """
        work, run, cost = self.work, self.run, self._cost
        position = Position(self.form, work.supply, cost, longest, work.position != 0, run.pricing)
        opening = choose_opening(position)
        for nodes, via in ((opening.at_root, np.full(len(opening.at_root), NONE)), (opening.hung, opening.via)):
            if len(nodes):
                work.add_nodes(nodes, via, cost)
        self.paths = opening.paths
        if run.pricing == "auto":
            run.pricing = "sifting" if self.paths is not None or is_dense(self.nodes, len(cost)) else "block"
        if run.pricing != "sifting":
            self._add_every_arc()
        elif position.cold and self.paths is None:
            seeds = min(SEED_DEGREE * self.nodes, len(cost) // 2)
            work.add_arcs(interleave(cheapest(cost, work.outside, max(seeds, 1))), cost)
        return opening.distance

    def _add_every_arc(self) -> None:
        self.work.add_arcs(interleave(np.flatnonzero(self.work.outside)), self._cost)

    def bring_in_every_node(self) -> None:
        """The nodes hang along the paths of the last round, and so keep the potentials that it gave them."""
        if self.paths is not None:
            nodes, via = self.paths.follow(np.arange(self.nodes, dtype=np.uint32), self.work.position)
            self.work.add_nodes(nodes, via, self._cost)
            self.paths = None

    def next_round(self) -> int:
        """Price everything outside an optimal working set, and bring in the best. Returns how many were violated."""
        work, form = self.work, self.form
        inside = work.links.potential[1:] - work.links.potential[0]
        if self.paths is None:
            self.potential[work.nodes] = inside
        else:  # no arc into a node at the highest potential can be violated, so the search stops there
            self.paths.extend(work.nodes, inside, inside.max() if len(inside) else 0, self.potential)
        if not work.outside.any():
            return 0
        if self._scanner is None:
            arcs = WholeArcs(frozen(form.tail), frozen(form.head), self._cost, work.outside, work.arcs.shift)
            self._scanner = Scanner(self.run.device, arcs, segment_length(self.nodes, len(self._cost)))
        violated = self._scanner.scan(self.potential)
        if len(violated) and self.paths is None:
            work.add_arcs(violated, self._cost)
        elif len(violated) and len(work.nodes) > INSIDE_SHARE * self.nodes:
            self.bring_in_every_node()
            self._add_every_arc()
        elif len(violated):
            self._add_with_paths(violated)
        return len(violated)

    def _add_with_paths(self, columns: Array) -> None:
        work, form = self.work, self.form
        assert self.paths is not None
        if len(columns) > (most := max(64, int(GROWTH * len(work.nodes)))):
            reduced = self._cost[columns] - self.potential[form.tail[columns]] + self.potential[form.head[columns]]
            columns = columns[np.sort(np.argsort(reduced, kind="stable")[:most])]
        ends = np.concatenate([form.head[columns], form.tail[columns]])
        nodes, via = self.paths.follow(ends, work.position)
        if len(nodes):
            work.add_nodes(nodes, via, self._cost)
        work.add_arcs(columns[work.outside[columns] != 0], self._cost)

"""Which nodes and arcs the pure simplex starts with, and how each round adds to them."""

import numpy as np

from netpivot.engine.control import Run
from netpivot.engine.pure.paths import Paths
from netpivot.engine.pure.working_set import WorkingSet
from netpivot.engine.shape import SEED_DEGREE, cheapest, interleave, is_dense, segment_length
from netpivot.instances.arrays import Array, frozen
from netpivot.kernels.arcs import NONE, WholeArcs
from netpivot.kernels.scanner import Scanner

PATH_NODES = 12_000  # smaller trees stay in cache, and the searches cost more than they save
TERMINAL_SHARE = 1 / 24  # with more sources and sinks than this, most nodes carry flow
INSIDE_SHARE = 0.6  # once this many nodes are inside, the rest may as well be
GROWTH = 0.25  # paths brought in by one round, for each node inside
ROAD_DEGREE, ROAD_DEPTH = 6, 16  # so few arcs and such deep trees mark a road map or a grid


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
        work, run, arcs = self.work, self.run, len(self._cost)
        cold, dense = len(work.nodes) == 0, is_dense(self.nodes, arcs)
        textbook = run.pricing not in ("auto", "sifting")
        if cold and not textbook and not dense and self._crash_along_wide_arcs(longest):
            pass
        elif not textbook and not dense and self._suits_paths():
            run.pricing = "sifting"
            return self._start_from_terminals(longest, cold)
        elif cold and not textbook and arcs < ROAD_DEGREE * self.nodes:
            self._crash(self.form.capacity > 0, longest, least_depth=ROAD_DEPTH)
        self._add_at_root(work.position == 0)
        if run.pricing == "auto":
            run.pricing = "sifting" if dense else "block"
        if run.pricing != "sifting":
            self._add_every_arc()
        elif cold:
            seeds = min(SEED_DEGREE * self.nodes, arcs // 2)
            work.add_arcs(interleave(cheapest(self._cost, work.outside, max(seeds, 1))), self._cost)
        return None

    def _suits_paths(self) -> bool:
        return bool(
            (self.nodes >= PATH_NODES or self.run.pricing == "sifting")
            and np.count_nonzero(self.work.supply) <= TERMINAL_SHARE * self.nodes
            and np.count_nonzero(self._cost < 0) <= TERMINAL_SHARE * self.nodes
            and len(self.work.nodes) <= INSIDE_SHARE * self.nodes
        )

    def _start_from_terminals(self, longest: int, cold: bool) -> int | None:
        work, form = self.work, self.form
        self.paths = Paths(form.tail, form.head, form.capacity > 0, self._cost, self.nodes)
        self._add_at_root((work.supply != 0) & (work.position == 0))
        if not cold or not (work.supply > 0).any():
            return None
        self._search_from_sinks(self.paths, longest)
        return int(np.median(self.potential[work.supply > 0]))

    def _search_from_sinks(self, paths: Paths, longest: int) -> None:
        sinks = np.flatnonzero(self.work.supply < 0).astype(np.uint32)
        paths.extend(sinks, np.zeros(len(sinks), np.int64), longest, self.potential)

    def _crash_along_wide_arcs(self, longest: int) -> bool:
        """Where a few arcs that could carry everything span the network, they are a feasible start.

        It spares the long search for feasibility on networks that are otherwise saturated.
        """
        wide = self.form.capacity >= max(self.work.supply[self.work.supply > 0].sum(), 1e-300)
        return self.nodes / 2 < int(np.count_nonzero(wide)) < len(wide) / 2 and self._crash(
            wide, longest, least_depth=0
        )

    def _crash(self, usable: Array, longest: int, least_depth: int) -> bool:
        """Hang every node without supply on its shortest path to a sink, if most have one and they are this deep."""
        work, form = self.work, self.form
        paths = Paths(form.tail, form.head, usable, self._cost, self.nodes)
        self._search_from_sinks(paths, longest)
        sources = np.flatnonzero(work.supply > 0).astype(np.uint32)
        if np.count_nonzero(self.potential < longest) < self.nodes / 2 or not (self.potential[sources] < longest).any():
            return False
        sample = sources[:: len(sources) // 8 + 1]
        if len(paths.follow(sample, work.position.copy())[0]) < least_depth * len(sample):
            return False
        self._add_at_root(work.supply != 0)
        work.add_nodes(*paths.follow(np.arange(self.nodes, dtype=np.uint32), work.position), self._cost)
        return True

    def _add_at_root(self, chosen: Array) -> None:
        if len(nodes := np.flatnonzero(chosen)):
            self.work.add_nodes(nodes, np.full(len(nodes), NONE), self._cost)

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

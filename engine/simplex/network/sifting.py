"""How each round of the pure simplex adds nodes and arcs to its working set."""

import numpy as np

from netpivot.engine.core.rounds import Rounds
from netpivot.engine.core.run import Run
from netpivot.engine.model.shape import SEED_DEGREE, cheapest, interleave, is_dense, segment_length
from netpivot.engine.simplex.network.crash import INSIDE_SHARE, Position, choose_crash
from netpivot.engine.simplex.network.paths import Paths
from netpivot.engine.simplex.network.working_set import WorkingSet
from netpivot.instances.arrays import Array, frozen
from netpivot.kernels.arcs import AT_UPPER, NONE, WholeArcs

GROWTH = 0.25  # paths brought in by one round, for each node inside
SPARE = 3  # arcs in the first working set, for each that the supplies will fill
MET_SHARE = 0.9  # of the nodes, which the cheapest arcs must meet to be the first working set
FAILED_SHARE = 0.5  # of the nodes unserved, or of the arcs full, after the first round: every arc then joins
SEARCH_WORK = 8  # work units for each arc, in the search that prices the nodes outside
SURE_PASSES = 1000  # for which the other lanes of a race wait, if the simplex need not search for a feasible flow
LEAST_PATHS = 64  # that a round may always bring in


class Sifting:
    """Grows a working set until no arc outside it is violated. `potential` then covers every node."""

    def __init__(self, subset: WorkingSet, run: Run) -> None:
        self.subset, self.form, self.run = subset, subset.form, run
        self.nodes = subset.form.hub + 1
        self.potential = np.zeros(self.nodes, np.int64)
        self.paths: Paths | None = None
        self.pricing = run.options.pricing_rule  # `start` settles "auto"
        self._cost = np.empty(0, np.int64)
        self._rounds: Rounds | None = None
        self._is_on_trial = False

    def set_costs(self, cost: Array) -> None:
        self._cost, self._rounds = cost, None
        if self.paths is not None:
            self.paths.set_costs(cost)

    def start(self, longest: int) -> int | None:
        """Make the first working set, or complete a restored one.

        Where nodes are left outside, returns the typical distance from a source to the nearest sink.
        """
        subset, run, cost = self.subset, self.run, self._cost
        position = Position(self.form, subset.supply, cost, longest, subset.position != 0, self.pricing)
        crash = choose_crash(position)
        for nodes, via in ((crash.at_root, np.full(len(crash.at_root), NONE)), (crash.hung, crash.via)):
            if len(nodes):
                subset.add_nodes(nodes, via, cost)
        self.paths = crash.paths
        if crash.carries_all:
            run.sure_until = run.work + SURE_PASSES * (self.nodes + len(cost))
        if self.pricing == "auto":
            bundles = int(len(cost) / self.form.mean_pieces)
            self.pricing = "sifting" if is_dense(self.nodes, bundles) or self.paths is not None else "block"
        if self.pricing != "sifting":
            self._add_every_arc()
        elif position.cold and self.paths is None:
            subset.add_arcs(interleave(self._seeds()), cost)
            self._is_on_trial = run.options.pricing == "auto"
        return crash.distance

    def _arcs_to_fill(self) -> float:
        """About how many arcs it takes just to carry the supplies away."""
        supply, capacity = self.subset.supply, self.form.capacity[:: len(self._cost) // 4001 | 1]
        return supply[supply > 0].sum(dtype=float) / (capacity.mean(dtype=float) or np.inf) if len(capacity) else 0.0

    def _seeds(self) -> Array:
        """The cheapest arcs. If those pass many nodes by, the cheapest beside the others at their ends."""
        form, cost, outside = self.form, self._cost, self.subset.outside
        count = max(1, int(min(max(SEED_DEGREE * self.nodes, SPARE * self._arcs_to_fill()), len(cost) // 2)))
        seeds, is_met = cheapest(cost, outside, count), np.zeros(self.nodes, bool)
        is_met[form.tail[seeds]] = is_met[form.head[seeds]] = True
        if is_met.mean() >= MET_SHARE:
            return seeds
        for ends in (form.tail, form.head):
            least = np.full(self.nodes, cost.max(initial=0))
            np.minimum.at(least, ends, cost)
            cost = cost - least[ends]
        return cheapest(cost, outside, count)

    def _add_every_arc(self) -> None:
        self.subset.add_arcs(interleave(np.flatnonzero(self.subset.outside)), self._cost)

    def paths_from_outside(self) -> tuple[Array, Array]:
        """The nodes outside, and the arcs that they can hang by and keep the potentials of the last round."""
        assert self.paths is not None
        return self.paths.follow(np.arange(self.nodes, dtype=np.uint32), self.subset.position.copy())

    def next_round(self) -> int:
        """Price everything outside an optimal working set, and bring in the best. Returns how many were violated."""
        subset, form = self.subset, self.form
        inside = subset.basics.potential[1:] - subset.basics.potential[0]
        if self.paths is None:
            self.potential[subset.nodes] = inside
        else:  # no arc into a node at the highest potential can be violated, so the search stops there
            self.paths.extend(subset.nodes, inside, inside.max() if len(inside) else 0, self.potential)
            self.run.spend(SEARCH_WORK * len(self._cost))
        if not subset.outside.any():
            return 0
        if self._rounds is None:
            arcs = WholeArcs(frozen(form.tail), frozen(form.head), self._cost, subset.outside, subset.arcs.shift)
            self._rounds = Rounds(self.run, arcs, segment_length(self.nodes, len(self._cost)))
        violated = self._rounds.next(self.potential, 0 if self.paths else len(subset.arc_id))
        if len(violated) and self._seeds_have_failed():
            self._add_every_arc()
        elif len(violated) and self.paths is None:
            subset.add_arcs(violated, self._cost)
        elif len(violated) and len(subset.nodes) > INSIDE_SHARE * self.nodes:
            subset.add_nodes(*self.paths_from_outside(), self._cost)
            self.paths = None
            self._add_every_arc()
        elif len(violated):
            self._add_with_paths(violated)
        return len(violated)

    def _seeds_have_failed(self) -> bool:
        """Whether the first round leaves many nodes unserved, or most arcs full. Each later one would start over."""
        if not self._is_on_trial:
            return False
        self._is_on_trial, is_overrun = False, bool(np.mean(self.subset.arcs.state == AT_UPPER) > FAILED_SHARE)
        return is_overrun or bool(np.count_nonzero(self.subset.artificial_flows()) > FAILED_SHARE * self.nodes)

    def _add_with_paths(self, columns: Array) -> None:
        subset, form = self.subset, self.form
        assert self.paths is not None
        if len(columns) > (most := max(LEAST_PATHS, int(GROWTH * len(subset.nodes)))):
            reduced = self._cost[columns] - self.potential[form.tail[columns]] + self.potential[form.head[columns]]
            columns = columns[np.sort(np.argsort(reduced, kind="stable")[:most])]
        ends = np.concatenate([form.head[columns], form.tail[columns]])
        nodes, via = self.paths.follow(ends, subset.position)
        if len(nodes):
            subset.add_nodes(nodes, via, self._cost)
        subset.add_arcs(columns[subset.outside[columns] != 0], self._cost)

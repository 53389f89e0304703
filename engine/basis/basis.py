"""The working set of a generalized solve and the basis on it: how they start, grow, are refreshed and are saved."""

import copy

import numpy as np

from netpivot.engine.basis.btran import make_row
from netpivot.engine.basis.forest import BETWEEN, Forest, Subproblem
from netpivot.engine.basis.ftran import make_direction
from netpivot.engine.basis.recompute import correct_flows, mark_sides, price_sets, rebuild_basics, solve_for_rhs
from netpivot.engine.basis.working_basis import ORDER, UPDATES, basic_sets, factored, make_working_basis
from netpivot.engine.core.tolerances import LAST_DIGITS, LOCAL_FEASIBILITY, PRICE_RELATIVE, ROUNDING, SUPPLY_GIVE
from netpivot.engine.core.tree import grow
from netpivot.engine.model.program import ARTIFICIAL, OPEN, Program, starting_state
from netpivot.engine.model.state import SavedBasis, SavedForest, State
from netpivot.engine.solution import SolverError
from netpivot.instances.arrays import Array
from netpivot.kernels.arcs import AT_LOWER, AT_UPPER, IDLE, NONE, GainArcs


class Basis:
    """It starts all artificial, with an empty working set. A balance may miss by `ignored` without being corrected.

    A working basis that has become singular is repaired so many times.
    """

    def __init__(self, program: Program, ignored: float = 0.0, repairs: int = 0) -> None:
        self.ignored = ignored
        self.columns = columns = copy.copy(program)  # whose supplies may be changed for a while
        self.price_noise = LAST_DIGITS if ignored else PRICE_RELATIVE
        self._repairs_left, nodes, sets = repairs, columns.nodes, columns.sets
        self.outside = starting_state(columns.lower, columns.upper)  # by arc column; IDLE once it is inside
        self.arc_id = np.empty(0, np.int64)
        ends, reals = np.empty(0, np.uint32), np.empty(0)
        arcs = GainArcs(ends, ends, reals, np.empty(0, np.int8), reals, 0.0, PRICE_RELATIVE)
        set_bounds = columns.set_lower, columns.set_upper
        self.problem = Subproblem(
            arcs, reals, reals, columns.by_set, columns.by_node, np.zeros(sets), np.zeros(sets, np.int8),
            *set_bounds, columns.set_size, 0.0,
        )  # fmt: skip
        value, low, high, unit, ratio, offset = np.zeros((6, nodes + sets))
        unit[1:] = 1.0
        self.forest = Forest(
            grow(np.zeros(nodes, np.uint32)), np.full(nodes, ARTIFICIAL, np.int32), np.zeros(nodes + sets, np.int8),
            value, low, high, unit, ratio, offset, np.zeros(nodes), np.ones(nodes),
            np.zeros(nodes, np.uint32), np.ones(nodes),
            np.zeros(nodes, np.bool_), np.zeros(nodes),
        )  # fmt: skip
        self.working, self.direction = make_working_basis(nodes, sets), make_direction(nodes + sets)
        self.row = make_row(nodes, sets)
        self.sets_outside = np.zeros(sets, np.int8)  # like `outside`

    def add_arcs(self, chosen: Array, cost: Array) -> None:
        columns, problem = self.columns, self.problem
        whole = (columns.tail, columns.head, cost, self.outside, columns.gain, columns.lower, columns.upper)
        held = (*problem.arcs[:5], problem.lower, problem.upper)
        *arcs, lower, upper = (np.concatenate([old, new[chosen]]) for old, new in zip(held, whole, strict=True))
        self.problem = problem._replace(arcs=GainArcs._make([*arcs, *problem.arcs[5:]]), lower=lower, upper=upper)
        self.arc_id = np.concatenate([self.arc_id, chosen])
        self.outside[chosen] = IDLE

    def rest_sets_at(self, flow: Array) -> None:
        """Start the sets at these flows, or as near as their bounds allow. Those on a bound wait outside."""
        lower, upper = self.columns.set_lower, self.columns.set_upper
        self.forest.value[self.columns.nodes :] = flow = np.clip(flow, lower, upper)
        self.sets_outside[:] = starting_state(lower - flow, upper - flow)
        self.problem.set_state[:] = np.where((lower < flow) & (flow < upper), BETWEEN, IDLE)

    def add_sets(self, chosen: Array) -> None:
        self.problem.set_state[chosen], self.sets_outside[chosen] = self.sets_outside[chosen], IDLE

    def set_costs(self, arc_cost: Array, set_cost: Array, floor: float, penalty: float) -> None:
        arcs = self.problem.arcs._replace(cost=arc_cost[self.arc_id], floor=floor, relative=self.price_noise)
        self.problem = self.problem._replace(arcs=arcs, set_cost=set_cost, penalty=penalty)
        self.compute_potentials()

    def raise_floor(self) -> None:
        """Ignore more of the reduced costs. That ends any cycle on noise, and verification judges what comes of it."""
        arcs = self.problem.arcs
        floor = max(4 * arcs.floor, np.finfo(float).eps * float(np.abs(self.forest.potential).max()))
        self.problem = self.problem._replace(arcs=arcs._replace(floor=float(floor)))

    def compute_potentials(self) -> None:
        rebuild_basics(self.problem, self.forest)
        if self.working.counts[ORDER]:
            price_sets(self.problem, self.forest, self.working)

    def factor(self) -> None:
        """Factor the working basis afresh, if it has any updates."""
        working = self.working
        if working.counts[UPDATES]:
            self._factor(basic_sets(working), working.root_at[working.root_at >= 0])

    def _factor(self, sets: Array, roots: Array) -> None:
        try:
            self.working = factored(self.problem, self.forest, self.working, sets, roots, self.row.rho)
        except SolverError:
            if not self._repairs_left:
                raise
            self._repairs_left -= 1
            self._drop_sets(sets, roots)

    def _drop_sets(self, sets: Array, roots: Array) -> None:
        """Repair a singular working basis: its sets rest where they are, and artificial variables take their place."""
        forest, problem, basics = self.forest, self.problem, self.columns.nodes + sets
        lower, upper = problem.set_lower[sets], problem.set_upper[sets]
        forest.value[basics], forest.side[basics] = np.clip(forest.value[basics], lower, upper), 0
        states = starting_state(lower - forest.value[basics], upper - forest.value[basics])
        problem.set_state[sets] = np.where(
            (lower < forest.value[basics]) & (forest.value[basics] < upper), BETWEEN, states
        )
        forest.arc[roots], forest.value[roots], forest.side[roots], forest.rest[roots] = ARTIFICIAL, 0.0, 0, 0.0
        self.working.slot_of.fill(NONE)
        self._factor(sets[:0], roots[:0])
        rebuild_basics(problem, forest)

    def compute_flows(self) -> Array:
        """Returns the size of the terms that each basic variable's flow is made of."""
        self.factor()
        for _ in range(2):  # the second round is one of iterative refinement
            size = self.columns.supply_size.copy()
            self.direction.rhs[: self.columns.nodes] = self.columns.supply
            correct_flows(self.problem, self.forest, self.working, self.direction, size, self.ignored)
        return size + self.ignored / LOCAL_FEASIBILITY if self.ignored else size

    def absorb_violations(self) -> bool:
        """After a feasibility phase, change the supplies by traces, if that is all that the violations amount to.

        The potentials say how much each supply counts. Gains and ratios can make that millions, so the rounding of the
        data alone may put a basic variable well beyond its bound.
        """
        forest, columns = self.forest, self.columns
        beyond = np.where(forest.side > 0, forest.value - forest.low, forest.high - forest.value)[forest.side != 0]
        weight = forest.potential[: columns.nodes]
        size = self.compute_flows() - self.ignored / LOCAL_FEASIBILITY
        give = self.ignored + ROUNDING * size + SUPPLY_GIVE * np.abs(columns.supply)
        if not 0 < (violation := beyond.clip(0).sum()) <= (most := np.abs(weight) @ give):
            return False
        self.direction.rhs[: columns.nodes] = change = -np.sign(weight) * give * (violation / most)
        columns.supply = columns.supply + change
        solve_for_rhs(self.problem, forest, self.working, self.direction)
        return True

    def refresh(self, slack: float, lenient: bool = False) -> int:
        """Recompute everything from the basis alone. Returns how many basic variables lie beyond a bound."""
        size = self.compute_flows()
        beyond = mark_sides(self.problem, self.forest, self.working, size, slack, lenient)
        self.compute_potentials()
        if not (np.isfinite(self.forest.value).all() and np.isfinite(self.forest.potential).all()):
            raise SolverError("the flows or potentials overflow floating point; the gains compound too far")
        return beyond

    def restore_states(self, columns: Array, states: Array) -> None:
        arcs, is_set = len(self.arc_id), columns >= len(self.arc_id)
        self.problem.arcs.state[columns[~is_set]] = states[~is_set]
        self.problem.set_state[columns[is_set] - arcs] = states[is_set]

    def _working_flows(self, of_basics: Array) -> Array:
        flow, nodes = np.zeros(len(self.arc_id)), np.flatnonzero(self.forest.arc >= 0)
        flow[self.forest.arc[nodes]] = of_basics[nodes]
        return flow

    def _arc_flows(self) -> Array:
        problem, state = self.problem, self.problem.arcs.state
        flow = np.where(state == AT_LOWER, problem.lower, self._working_flows(self.forest.value))
        return np.where(state == AT_UPPER, problem.upper, flow)

    def flows(self) -> tuple[Array, Array]:
        """By arc column and by set."""
        of_arcs, problem = np.zeros(len(self.outside)), self.problem
        of_arcs[self.arc_id] = self._arc_flows()
        return of_arcs, np.clip(self.forest.value[self.columns.nodes :], problem.set_lower, problem.set_upper)

    def ray(self, entering: int) -> tuple[Array, Array]:
        """The direction that the pivot loop found nothing to block, by arc column and by set."""
        of_basics, of_arcs = self.direction.sent * self.forest.unit, np.zeros(len(self.outside))
        of_columns = np.append(self._working_flows(of_basics), of_basics[self.columns.nodes :])
        of_columns[entering] = self.direction.sign[0]
        of_arcs[self.arc_id], of_sets = np.split(of_columns, [len(self.arc_id)])
        return of_arcs, of_sets

    def save(self) -> State:
        forest, columns = self.forest, self.columns
        by_node = forest.tree.parent.copy(), forest.mate.copy(), forest.rest.copy()
        saved = SavedForest(*by_node, basic_sets(self.working), np.flatnonzero(self.sets_outside == IDLE))
        return State(
            columns=columns.keys(self.arc_id), flow=self._arc_flows(), set_flow=forest.value[columns.nodes :].copy(),
            potential=(forest.potential * (1.0 if columns.unit is None else columns.unit))[1:],
            basis=SavedBasis(self.problem.arcs.state.copy(), forest.arc.copy(), forest=saved),
        )  # fmt: skip

    def restore(self, saved: State, cost: Array) -> None:
        """Into an empty basis, from a state that has a forest for this program."""
        assert saved.basis is not None and saved.basis.forest is not None and saved.network is not None
        assert saved.flow is not None and saved.set_flow is not None
        columns, (status, basic, *_), forest = self.columns, saved.basis, saved.basis.forest
        kept = (chosen := columns.columns_of(saved.columns)) >= 0
        self.add_arcs(chosen[kept], cost)
        problem, nodes = self.problem, np.flatnonzero(basic >= 0)
        state, was = problem.arcs.state, status[kept]
        state[(was == AT_LOWER) & (state != IDLE) & np.isfinite(problem.lower)] = AT_LOWER
        state[(was == AT_UPPER) & (state != IDLE) & np.isfinite(problem.upper)] = AT_UPPER
        self.rest_sets_at(saved.set_flow)
        self.add_sets(forest.working_sets[self.sets_outside[forest.working_sets] != IDLE])
        self.forest = self.forest._replace(tree=grow(forest.parent.copy()), arc=basic.copy(), mate=forest.mate.copy())
        self.forest.arc[nodes], self.forest.rest[:] = (np.cumsum(kept) - 1)[basic[nodes]], forest.artificial_cost
        state[self.forest.arc[nodes]] = problem.set_state[forest.basic_sets] = self.sets_outside[forest.basic_sets] = (
            IDLE
        )
        if np.array_equal(saved.network.supply, columns.network.supply):  # computed anew, they might leave their bounds
            self.forest.value[nodes] = saved.flow[basic[nodes]]
        rebuild_basics(problem, self.forest)
        self._factor(forest.basic_sets, np.flatnonzero(basic == OPEN))

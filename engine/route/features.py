"""What the rules can know of a problem: its measurable shape, its warm start, and how the stages so far have ended."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from netpivot.engine.core.outcome import Stop
from netpivot.engine.core.run import Run
from netpivot.engine.core.tolerances import typical
from netpivot.engine.method import Method
from netpivot.engine.model.integer_form import PRICE_LIMIT
from netpivot.engine.model.model import Problem
from netpivot.engine.model.shape import TERMINAL_SHARE, find_hubs, hub_share, is_dense, is_shallow
from netpivot.engine.model.state import State

HANDFUL = 100  # so many sources and sinks are few, in however small a network
TIED_COSTS = 8  # different ones, in a sample
WINDOWED_NODES = 2**15  # from here on, arcs to hubs may stand in for supplies that are spread
LEAST_STRETCHES = 16  # with fewer, the windows soon are the whole network
HUB_SHARE = 0.75  # of the arcs, as in an assignment
LARGE_SET_SHARE = 1 / 64  # of the nodes, as the arcs in a mean set
PDHG_NODES = 150  # on fewer, pivots are cheap enough
PDHG_DEPTH = 8  # arcs. A PDHG step only reaches neighbouring nodes, so it converges slowly where the diameter is large
PDHG_COST_SPREAD = 1e5  # one step size must suit most costs
STALLING_NODES = 2000  # from here on, pivots among nodes without flow take most of the primal's time
FEW_TERMINALS = 0.2  # of the nodes
PENALTY_COST = 300  # times a typical cost
TANGLED_SHARE = 0.25  # of the arcs


Role = Literal["solve", "lane", "subproblem"]


class Care(NamedTuple):
    """For a solve that follows an answer that has failed its proof. Flows may miss by `tolerance`."""

    tolerance: float
    keeps_tree: bool = False


@dataclass
class Case:
    """`solver` makes a route for a subproblem. A repeat has new costs for constraints that were just solved.

    A lane does not race again, and a subproblem is never left to the barrier.
    """

    problem: Problem
    run: Run
    state: State
    solver: Callable[..., Method]
    care: Care | None = None
    is_repeat: bool = False
    role: Role = "solve"
    ends: tuple[tuple[str, Stop], ...] = ()

    def __post_init__(self) -> None:
        self.model = self.problem.model
        self.nodes = self.model.network.num_nodes + self.model.row_count + 1  # with the side rows and the hub

    @property
    def kind(self) -> str:
        return "relaxed" if self.model.relaxed.any() else "pure" if self.model.is_pure else "general"

    @property
    def request(self) -> str:
        request = self.run.options.request
        return "auto" if request == "barrier" and self.role == "subproblem" else request

    @property
    def stage_problem(self) -> Problem:
        """Between the presolve and the postsolve, it has the smaller program."""
        smaller = self.state.presolved
        return self.problem if smaller is None else self.problem.presolved(smaller, smaller.arc_cost)

    def gave_up(self, stage: str) -> bool:
        return (stage, Stop.GAVE_UP) in self.ends

    def follows(self, stage: str, stop: Stop = Stop.HANDED_OVER) -> bool:
        return self.ends[-1:] == ((stage, stop),)

    @property
    def has_tree(self) -> bool:
        return self.state.is_pure and self.state.basis is not None

    @property
    def has_flow(self) -> bool:
        return self.state.is_pure and self.state.flow is not None

    @property
    def has_prices(self) -> bool:
        """For the dual simplex and the primal. A basis of theirs has prices too."""
        return self.state.prices_for(self.stage_problem.program) is not None

    @property
    def has_whole_basis(self) -> bool:
        """One with all the side rows in it, as the barrier leaves it, though some might be relaxed."""
        return self.state.rows is not None and len(self.state.rows.low) == self.model.row_count and self.has_forest

    @property
    def has_forest(self) -> bool:
        return self.state.basis is not None and self.state.has_forest_for(self.stage_problem.program)

    @property
    def is_cold(self) -> bool:
        return self.state.potential is None and self.state.basis is None and self.state.multipliers is None

    @property
    def is_tangled(self) -> bool:
        """Whether sets and side rows take in so many arcs that they will be much of the basis."""
        is_taken = self.model.network.equal_set >= 0
        if self.model.rows is not None:
            is_taken[self.model.rows.arc] = True
        is_much = np.count_nonzero(is_taken) > TANGLED_SHARE * len(is_taken)
        return bool(is_much and (self.model.rows or not self.has_large_sets))

    @property
    def is_warm(self) -> bool:
        is_for_tree = self.care.keeps_tree if self.care else self.model.is_pure and self.run.options.request != "dual"
        return self.has_tree or self.has_flow if is_for_tree else self.has_prices

    @property
    def columns(self) -> int:
        return len(self.model.form.tail)

    @property
    def is_dense(self) -> bool:
        return is_dense(self.nodes, self.columns)

    @property
    def has_short_paths(self) -> bool:
        """Whether the methods without a tree can add up the costs along any path in 64 bits."""
        return self.problem.integer_costs.longest < PRICE_LIMIT // 2

    @cached_property
    def is_busy(self) -> bool:
        """Whether sources, sinks or negative costs are all over the network."""
        negative = np.count_nonzero(self.problem.integer_costs.whole < 0)
        return bool(np.count_nonzero(self.model.form.supply[0]) + negative > max(TERMINAL_SHARE * self.nodes, HANDFUL))

    @cached_property
    def is_busy_at_hubs(self) -> bool:
        return self.is_busy and not self.is_dense and self.is_mostly_at_hubs

    @property
    def may_serve_itself(self) -> bool:
        """Whether few shortest paths may do. In a dense network that takes costs that tie, since each scans it all."""
        cost = self.problem.integer_costs.whole
        return self.is_busy and (not self.is_dense or len(np.unique(cost[:: len(cost) // 1000 | 1])) <= TIED_COSTS)

    @property
    def is_shallow(self) -> bool:
        return self.is_dense or is_shallow(self.model.form.tail, self.model.form.head, self.nodes, PDHG_DEPTH)

    @property
    def is_long_and_busy(self) -> bool:
        if self.is_dense or not (self.is_busy or self.nodes > WINDOWED_NODES):
            return False
        at_hubs = find_hubs(self.model.form.tail, self.model.form.head, self.nodes)[1]
        is_spread = self.is_busy or at_hubs > TERMINAL_SHARE * self.nodes
        return is_spread and self.problem.stretches[0].max() + 1 >= LEAST_STRETCHES

    @property
    def sets(self) -> int:
        """Equal-flow sets, and other arcs that side rows weigh."""
        return self.model.program.sets

    @property
    def has_large_sets(self) -> bool:
        return self.model.program.set_size.sum() >= (self.nodes - 1) * max(LARGE_SET_SHARE * self.sets, 0.5)

    @property
    def is_mostly_at_hubs(self) -> bool:
        network = self.model.network
        return hub_share(network.tail, network.head, network.num_nodes) >= HUB_SHARE

    @cached_property
    def suits_pdhg(self) -> bool:
        program, cost = self.model.program, self.problem.program_costs[0]
        sizes = np.abs(cost[:: len(cost) // 5000 | 1])
        if self.nodes < PDHG_NODES or not sizes.any():
            return False
        low, high = np.quantile(sizes[sizes > 0], [0.02, 0.9])
        return bool(high < PDHG_COST_SPREAD * low) and is_shallow(program.tail, program.head, self.nodes, PDHG_DEPTH)

    @property
    def has_even_costs(self) -> bool:
        """PDHG takes very many steps to raise prices to a penalty, and they settle nothing where arcs are free."""
        cost = self.problem.cost
        return bool(2 * np.count_nonzero(cost) > len(cost) and np.abs(cost).max() <= PENALTY_COST * typical(cost))

    @property
    def has_few_terminals(self) -> bool:
        least = max(STALLING_NODES, np.count_nonzero(self.model.program.supply) / FEW_TERMINALS)
        return self.nodes >= least and not self.is_dense

    @property
    def fills_many_arcs(self) -> bool:
        """Whether PDHG has just ended with more full arcs than there are nodes."""
        if not self.follows("PDHG") or (flow := self.state.flow) is None:
            return False
        upper = self.model.program.upper[self.model.program.columns_of(self.state.columns)]
        return bool(np.count_nonzero(flow >= upper.astype(np.float32)) > self.nodes)

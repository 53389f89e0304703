"""Which method takes which problem, and why.

The first rule of `RULES` that fits runs its stages in order, each from the state that the last has left. The first
answer ends the solve. If a rule ends without one, the table is read again without it. features.py measures what the
conditions ask about. Nothing here rests on a clock, so the route is the same on every run.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from netpivot.engine.core.options import STARTS
from netpivot.engine.core.outcome import Stop
from netpivot.engine.model.folding import are_nodes, slack_nodes
from netpivot.engine.model.shape import SMALL_ARCS
from netpivot.engine.route.features import PDHG_NODES, Case, Role
from netpivot.engine.route.lanes import RACED_SIZE, general_rivals, pure_rivals
from netpivot.engine.route.stages import (
    BARRIER,
    CERTIFICATE,
    COLD_SIMPLEX,
    COST_SCALING,
    CROSSOVER,
    DUAL,
    ELASTIC_BARRIER,
    LU_DUAL,
    MANY_ROW_SEARCH,
    MAXIMUM_FLOW,
    NETWORK_SIMPLEX,
    ONE_ROW_SEARCH,
    PDHG,
    POSTSOLVE,
    PRESOLVE,
    PRIMAL,
    RACE,
    RELAXED_START,
    ROUGH_ROW_SEARCH,
    SHORTEST_PATHS,
    TRANSPORT,
    TWO_CYCLE_SIMPLEX,
    WARM_SIMPLEX,
    WINDOWS,
    Condition,
    Stage,
)  # fmt: skip
from netpivot.instances.arrays import Array
from netpivot.instances.facts import is_pure
from netpivot.instances.network import Network
from netpivot.instances.side import Rows, SideConstraint

MATRIX_ARCS = 2**15  # on fewer, the network simplex is about as fast, and nothing more need be compiled
DUAL_NODES = 500  # on fewer, either simplex takes milliseconds, and the dual need not be compiled
PRESOLVE_NODES = 2000  # likewise
DUAL_PATIENCE = 450  # passes over the program, which is about what PDHG needs
SMALL_PATIENCE = 4000  # below RACED_SIZE, where setting up the next methods takes as long as most solves
SETS_PATIENCE = 15_000  # from which on the dual has most likely stalled
FIRST_CREDIT = 3  # passes that rounds of shortest paths may spend before they must keep up their pace
WARM_CREDIT = 20  # likewise from an earlier optimum, which is lost if they give up
LONG_CREDIT = 200  # which they earn by sending all the supplies, where those are few and cost scaling is slow
SETS_PER_PDHG = 200  # the work of PDHG's first epochs is done again for so many sets
MOST_PDHG = 5.5  # but no more often than this
CLOSE = 3e-4  # the primal infeasibility from which on more pivots are cheaper than more PDHG steps
DENSE_WEIGHTS = 250  # a side row with so many would make every pivot's row long, if it were in the basis
DENSE_WEIGHTS_IF_SMALL = 1000  # that matters less in a network of fewer than SMALL_NODES
SMALL_NODES = 2000
MOST_RELAXED = 400  # rows. With more, the search's steps cost too much, and only the densest are left to it

ANY = (*STARTS, "dual", "barrier")  # the values of `Options.request`
AUTO = ("auto",)
AUTO_OR_DUAL = ("auto", "dual")
BARRIER_ONLY = ("barrier",)
FORCED_STARTS = STARTS[2:]
SMALL = "the network is small, and setting up anything else would take longer"


class Rule(NamedTuple):
    kind: str  # of model: "relaxed" if `relaxed_rows` has chosen some, "pure", or "general" with gains, sets or rows
    requests: tuple[str, ...]
    when: Condition
    stages: tuple[Stage, ...]
    reason: str

    def fits(self, case: Case) -> bool:
        return self.kind == case.kind and case.request in self.requests and bool(self.when(case))


def _always(case: Case) -> bool:
    return True


def _asked(start: str, stage: Stage) -> Rule:
    return Rule(
        "pure",
        (start,),
        lambda c: c.has_short_paths and c.role != "lane",
        (stage, ON_A_TREE),
        f"start {start!r} was asked for",
    )


ON_A_TREE = NETWORK_SIMPLEX.only_if(_always, "the answer so far is only near the optimum")
CLEANUP = "the basis is optimal only for perturbed costs, or up to a tolerance"
PRIMAL_CLEANUP = PRIMAL.using(penalties=()).finishing(CLEANUP)
PURE_CLEANUP = NETWORK_SIMPLEX.finishing(CLEANUP)
NO_OPTIMUM = "the barrier has found no optimum, and a simplex can show why"
SHRINK = PRESOLVE.only_if(
    lambda c: c.nodes >= PRESOLVE_NODES and not c.is_dense and not c.has_prices,
    "large sparse networks often have chains and parallel arcs",
)
EXPAND = (
    POSTSOLVE.only_if(lambda c: c.state.presolved, "the basis is one of the presolved network"),
    DUAL.finishing("").only_if(lambda c: c.follows("postsolve"), "the presolve may have guessed wrong"),
)
WARMED_PRIMAL = (
    PDHG.only_if(
        lambda c: c.run.options.may_sift and not c.has_prices and c.has_few_terminals and c.suits_pdhg,
        "with few terminals, most pivots would only price nodes that carry nothing",
    ),
    PDHG.using(thorough=False).only_if(
        lambda c: c.run.options.may_sift and not (c.ends or c.has_prices) and c.sets and c.nodes >= PDHG_NODES,
        "sets make pivots dear, and PDHG moves them all at once",
    ),
    PRIMAL,
)


def _patience(case: Case) -> float:
    """Sets alone seldom make the rows long, and without them the estimated weights are nearly exact."""
    if case.model.rows or case.is_tangled:
        return SMALL_PATIENCE if case.model.size < RACED_SIZE else DUAL_PATIENCE
    return SETS_PATIENCE if case.sets else np.inf


def _has_crossed_over(case: Case) -> bool:
    return (CROSSOVER.name, Stop.HANDED_OVER) in case.ends


def _after(stage: Stage, stop: Stop = Stop.HANDED_OVER) -> Condition:
    return lambda case: case.follows(stage.name, stop)


# The forest's dual runs while its rows stay short. Then the one on an LU factorization takes over, and hands back.
PATIENT_DUAL = DUAL.using(patience=_patience).optional()
FRESH_LU_DUAL = LU_DUAL.using(afresh=True)
LONG_ROWS = "sets and side rows make the dual's rows long, and exact weights then save pivots"
BACK_TO_A_FOREST = (
    FRESH_LU_DUAL.finishing("").only_if(
        lambda c: c.follows(LU_DUAL.name, Stop.GAVE_UP) and _has_crossed_over(c),
        "the crossover's basis was a bad start",
    ),
    CROSSOVER.only_if(_after(LU_DUAL), "the other methods and warm starts keep the basis as a forest"),
    DUAL.finishing("").only_if(
        lambda c: c.follows(LU_DUAL.name, Stop.GAVE_UP) or c.follows(CROSSOVER.name, Stop.GAVE_UP),
        "rounding has stopped the last stage",
    ),
)
IF_ROWS_GROW = (
    LU_DUAL.using(is_near=_has_crossed_over).finishing("").only_if(_after(DUAL, Stop.GAVE_UP), LONG_ROWS),
    *BACK_TO_A_FOREST,
)
EITHER_DUAL = (PATIENT_DUAL, *IF_ROWS_GROW)
RESTARTED_DUAL = (
    PATIENT_DUAL,
    PDHG.using(extra=MOST_PDHG, close=CLOSE).only_if(
        lambda c: c.follows(DUAL.name, Stop.GAVE_UP) and c.has_even_costs,
        "the side rows make the dual's pivots dear",
    ),
    CROSSOVER.only_if(_after(PDHG), "PDHG's flows suggest a basis"),
    LU_DUAL.using(afresh=lambda c: not c.has_even_costs, is_near=_has_crossed_over).only_if(
        lambda c: c.gave_up(DUAL.name), LONG_ROWS
    ),
    *BACK_TO_A_FOREST,
)
BY_BARRIER = (
    SHRINK,
    BARRIER,
    CROSSOVER.only_if(_always, "an interior point has no basis"),
    PATIENT_DUAL.finishing("the crossover's basis may not be quite feasible"),
    *IF_ROWS_GROW,
    *EXPAND,
)
GENERAL_RACE, PURE_RACE = (
    RACE.using(solver=lambda c: partial(c.solver, role="lane"), rivals=rivals)
    for rivals in (general_rivals, pure_rivals)
)
PURE_DUAL = (SHRINK, DUAL, *EXPAND, PURE_CLEANUP)
NOT_PURE = ("general", "relaxed")


def _is_first_answer(case: Case) -> bool:
    return not (case.care or case.is_repeat)


def _as(role: Role) -> Condition:
    return lambda case: case.role == role and _is_first_answer(case)


# fmt: off
RULES = (
    # From scratch, the barrier races whatever the rest of this table chooses.
    *(Rule(kind, AUTO, lambda c: c.is_cold and _as("solve")(c), (GENERAL_RACE,),
           "the simplex may be far faster than the barrier or far slower, and no shape tells which")
      for kind in NOT_PURE),
    *(Rule(kind, BARRIER_ONLY, _as("lane"), (*BY_BARRIER, PRIMAL_CLEANUP),
           "the simplex may need many dear pivots, so the barrier races it") for kind in NOT_PURE),

    # The barrier, if the user has named it. And what follows, in a race too, if it finds no optimum.
    *(Rule(kind, BARRIER_ONLY, _as("solve"), (*BY_BARRIER, PURE_CLEANUP if kind == "pure" else PRIMAL_CLEANUP),
           "method 'barrier' was asked for") for kind in ("pure", *NOT_PURE)),
    *(Rule(kind, BARRIER_ONLY, _is_first_answer, (ELASTIC_BARRIER, CERTIFICATE),
           "the barrier has found no optimum, so there may be no feasible flow") for kind in NOT_PURE),
    *(Rule(kind, BARRIER_ONLY, _is_first_answer, (FRESH_LU_DUAL.finishing(""), *BACK_TO_A_FOREST, PRIMAL_CLEANUP),
           NO_OPTIMUM) for kind in NOT_PURE),
    Rule("pure", BARRIER_ONLY, _is_first_answer, (COLD_SIMPLEX.finishing(""),),
         NO_OPTIMUM),

    # A basis that has the dense side rows in it is kept.
    Rule("relaxed", ANY, lambda c: c.care and c.has_whole_basis, (PRIMAL.using(tolerance=lambda c: c.care.tolerance),),
         "an answer has failed its proof"),
    Rule("relaxed", ANY, lambda c: c.has_whole_basis and c.role != "subproblem", (*EITHER_DUAL, PRIMAL_CLEANUP),
         "the warm start's basis stays dual feasible under new bounds and supplies"),

    # Side rows that are priced out of the model. Each of the search's subproblems reads this table for itself.
    Rule("relaxed", ANY, lambda c: c.model.row_count == 1 and is_pure(c.model.network) and not c.care,
         (ROUGH_ROW_SEARCH, TWO_CYCLE_SIMPLEX.optional().finishing("the optima on either side are few pivots apart"),
          ONE_ROW_SEARCH.finishing("the two-cycle pivots did not end")),
         "without its one side constraint, the network is pure"),
    Rule("relaxed", ANY, lambda c: c.model.row_count == 1, (ONE_ROW_SEARCH,),
         "one side constraint needs only a search along a line"),
    Rule("relaxed", ANY, _always, (MANY_ROW_SEARCH,),
         "dense side constraints in the basis would make every pivot long"),

    # Whatever was asked for: repairs, and new costs for constraints that were just solved.
    Rule("pure", ANY, lambda c: c.care and c.care.keeps_tree,
         (NETWORK_SIMPLEX.using(tolerance=lambda c: c.care.tolerance),), "an answer has failed its proof"),
    *(Rule(kind, ANY, lambda c: c.care, (PRIMAL.using(tolerance=lambda c: c.care.tolerance),),
           "an answer has failed its proof") for kind in ("pure", "general")),
    Rule("pure", ANY, lambda c: c.is_repeat, (NETWORK_SIMPLEX,), "only the costs have changed"),
    Rule("general", ANY, lambda c: c.is_repeat, (PRIMAL,), "only the costs have changed"),

    # The lanes that race the network simplex.
    Rule("pure", ("shortest-paths",), _as("lane"),
         (SHORTEST_PATHS.using(credit=FIRST_CREDIT, for_all=LONG_CREDIT), ON_A_TREE),
         "few supplies may need few paths, however long those are"),
    Rule("pure", ("shortest-paths", "cost-scaling"), _as("lane"), (COST_SCALING, ON_A_TREE),
         "the simplex may stall, and the work of cost scaling does not depend on degeneracy"),
    Rule("pure", ("dual",), _as("lane"), PURE_DUAL,
         "the other methods are slow, and the dual fills many arcs in one pivot"),

    # Pure networks, by a method that the user has named.
    Rule("pure", ("dual",), _always, PURE_DUAL, "method 'dual' was asked for"),
    _asked("max-flow", MAXIMUM_FLOW),
    _asked("transport", TRANSPORT),
    _asked("cost-scaling", COST_SCALING),
    _asked("shortest-paths", SHORTEST_PATHS),
    _asked("windows", WINDOWS.using(is_forced=True)),

    # Pure networks.
    Rule("pure", ANY, lambda c: c.has_tree, (WARM_SIMPLEX,),
         "the warm start has a spanning tree"),
    Rule("pure", ANY, lambda c: c.has_flow and (c.request != "auto" or c.columns < SMALL_ARCS),
         (WARM_SIMPLEX,), "the warm start has a flow, from which a tree is soon made"),
    Rule("pure", ("simplex",), _always, (COLD_SIMPLEX,),
         "the primal simplex, or one of its options, was asked for"),
    Rule("pure", AUTO, lambda c: c.columns < SMALL_ARCS, (COLD_SIMPLEX,),
         SMALL),
    Rule("pure", ANY, lambda c: not c.has_short_paths, (COLD_SIMPLEX,),
         "the costs are so large that other methods could overflow"),
    Rule("pure", ANY, lambda c: c.request != "auto", (COLD_SIMPLEX,),
         "the last method cannot take this network, and the simplex takes any"),

    # The first lane of their race.
    Rule("pure", AUTO, lambda c: c.role == "lane" and c.is_busy_at_hubs, (COST_SCALING, ON_A_TREE),
         "most arcs meet a hub, whose subtree the simplex would price again at most pivots"),
    Rule("pure", AUTO, lambda c: c.role == "lane" and c.may_serve_itself,
         (SHORTEST_PATHS.using(credit=FIRST_CREDIT), ON_A_TREE),
         "supplies or negative costs are all over the network, and may be served nearby or at equal costs"),
    Rule("pure", AUTO, lambda c: c.role == "lane" and c.is_long_and_busy, (WINDOWS, ON_A_TREE),
         "the network is long, and each stretch of it may mostly serve itself"),
    Rule("pure", AUTO, lambda c: c.role == "lane", (COLD_SIMPLEX,),
         "the network has no shape that settles the choice, and the simplex suits most"),

    # Shapes that settle the choice, and otherwise the race.
    Rule("pure", AUTO, lambda c: c.problem.reward, (MAXIMUM_FLOW, ON_A_TREE),
         "apart from a common charge at one node, at most one arc has a cost"),
    Rule("pure", AUTO, lambda c: c.has_flow, (SHORTEST_PATHS.using(credit=WARM_CREDIT), ON_A_TREE),
         "the warm start has a flow and prices, and a small change needs few paths"),
    Rule("pure", AUTO, lambda c: c.is_dense and c.columns >= MATRIX_ARCS and c.problem.matrix, (TRANSPORT, ON_A_TREE),
         "the arcs form a cost matrix, which is priced without being listed"),
    Rule("pure", AUTO, _always, (PURE_RACE,),
         "no shape tells which method is the fastest"),

    # Gains, sets and sparse side rows, where the primal simplex (GenNetEq) is the better one.
    Rule("general", FORCED_STARTS, lambda c: c.run.options.names_primal, (RELAXED_START, PRIMAL),
         "a start was asked for, and it takes the network without its side constraints"),
    Rule("general", FORCED_STARTS, _always, (RELAXED_START, SHRINK, *EITHER_DUAL, *EXPAND, PRIMAL_CLEANUP),
         "a start was asked for, and it takes the network without its side constraints"),
    Rule("general", ("simplex",), _always, WARMED_PRIMAL,
         "the primal simplex, or one of its options, was asked for"),
    Rule("general", AUTO, lambda c: c.nodes <= DUAL_NODES, WARMED_PRIMAL,
         SMALL),
    Rule("general", AUTO, lambda c: c.sets and c.has_large_sets, WARMED_PRIMAL,
         "large sets tie everything together, so every row of the dual would be dense"),
    Rule("general", AUTO, lambda c: not c.sets and (c.is_dense or c.is_mostly_at_hubs), WARMED_PRIMAL,
         "the network is dense or most arcs meet a hub, so every cut that the dual scans would be huge"),
    Rule("general", AUTO, lambda c: c.gave_up("dual simplex"), (PDHG,),
         "the dual's rows have grown to span the network"),
    Rule("general", AUTO, lambda c: c.fills_many_arcs, (PDHG.using(extra=1, close=CLOSE), DUAL, PRIMAL_CLEANUP),
         "many arcs are full, and the primal would take a pivot to fill each"),
    Rule("general", AUTO, lambda c: c.gave_up("dual simplex"), (PRIMAL,),
         "the dual has given up, and few arcs are full"),

    # The rest goes to the dual simplex.
    Rule("general", AUTO_OR_DUAL, lambda c: c.has_prices, (*EITHER_DUAL, PRIMAL_CLEANUP),
         "the warm start's basis stays dual feasible under new bounds and supplies"),
    Rule("general", AUTO_OR_DUAL, lambda c: c.model.rows,
         (SHRINK, *RESTARTED_DUAL, *EXPAND, PRIMAL_CLEANUP),
         "sparse side constraints may be a detail or the whole problem, and only the pivots can tell"),
    Rule("general", AUTO_OR_DUAL, lambda c: c.sets and c.suits_pdhg,
         (PDHG.using(extra=lambda c: min(c.sets / SETS_PER_PDHG - 0.5, MOST_PDHG)), SHRINK, *EITHER_DUAL, *EXPAND,
          PRIMAL_CLEANUP),
         "the network is shallow and has small sets, so rough prices save many dear pivots"),
    Rule("general", AUTO, lambda c: c.suits_pdhg,
         (SHRINK, DUAL.using(patience=DUAL_PATIENCE), *EXPAND, PRIMAL_CLEANUP),
         "the network is sparse but shallow, so the dual's rows may stay short or may not"),
    Rule("general", AUTO_OR_DUAL, _always, (SHRINK, *EITHER_DUAL, *EXPAND, PRIMAL_CLEANUP),
         "the dual's rows stay short on a sparse network, and it fills many arcs in one pivot"),
)
# fmt: on


def relaxed_rows(network: Network, rows: Rows) -> Array:
    """By side constraint: whether it is left to a Lagrangian search. The others are rows of the basis, or nodes."""
    if isinstance(network.side, SideConstraint):
        return np.ones(1, bool)
    weights = np.bincount(rows.row, minlength=len(rows.low))
    if (free := slack_nodes(network)).any():
        weights[are_nodes(network, rows, free)] = 0
    least = DENSE_WEIGHTS if network.num_nodes >= SMALL_NODES else DENSE_WEIGHTS_IF_SMALL
    while np.count_nonzero(weights >= least) > MOST_RELAXED:
        least *= 2
    return weights >= least

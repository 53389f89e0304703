"""The parts of branch and cut, each against what must hold for every plan."""

import itertools

import numpy as np
import pytest

import netpivot
from benchmarks.shapes import integer as models
from benchmarks.shapes import planning
from netpivot.engine.core.matrix import transposed_product
from netpivot.engine.core.outcome import OPTIMAL
from netpivot.engine.integer.branch_and_bound import meets_rows
from netpivot.engine.integer.cuts.rounds import find_cuts
from netpivot.engine.integer.diving import NEAREST, UPWARDS
from netpivot.engine.integer.effort import Effort, Incumbent
from netpivot.engine.integer.formulation import Formulation
from netpivot.engine.integer.guards import find_guards
from netpivot.engine.integer.heuristics.repair import repair
from netpivot.engine.integer.heuristics.strong_relaxation import StrongRelaxation
from netpivot.engine.integer.heuristics.subproblems import Subproblems
from netpivot.engine.integer.presolve import presolve
from netpivot.engine.integer.program import Restriction, Root, StartingPoint
from netpivot.engine.integer.relaxation import LinearRelaxation, first_basis
from netpivot.engine.integer.tree import TreeSearch
from netpivot.instances.load_limits import load_limits
from netpivot.instances.switches import mixed_network


def finished(steps):
    while True:
        try:
            next(steps)
        except StopIteration as ending:
            return ending.value


def relaxed(network):
    """The formulation, what the presolve leaves of it, and that at its relaxation's optimum."""
    form = Formulation(mixed := mixed_network(network), load_limits(mixed), np.ones(network.num_arcs, bool))
    part = presolve(form.program, form.program.lower, form.program.upper).part
    start = StartingPoint(np.zeros(len(part.columns)), np.zeros(len(part.program.low)))
    lp = LinearRelaxation(part.program, first_basis(part.program, start), Effort())
    assert finished(lp.optimize()) == OPTIMAL
    return form, part, lp


@pytest.mark.parametrize(
    ("make", "share"),
    [
        (lambda seed: models.lot_sizing(3, 10, seed), 0.9),
        (lambda seed: models.depots(2, 8, 25, seed), 0.7),
        (lambda seed: models.pipelines(20, 8, seed), 0.7),
        (lambda seed: models.truckloads(2, 3, 4, seed), 0.4),
    ],
)
def test_cuts_close_the_gap_and_keep_the_optimum(make, share):
    closed = []
    for seed in range(4):
        if (best := netpivot.solve(network := make(seed), gap=0)).status != "optimal":
            continue
        form, part, lp = relaxed(network)
        plan, first = form.values(best.flow, form.mixed.switches.are_on(best.flow))[part.columns], lp.objective
        guards = find_guards(lp.program, lp.effort)
        for turn in range(1, 25):
            cuts, low = find_cuts(lp, guards, turn)
            for point, is_met in ((plan, True), (lp.x.copy(), False)):
                transposed_product(cuts, point, totals := np.empty(len(low)))
                assert ((totals >= low - 1e-8) == is_met).all()
            lp = lp.with_rows(~lp.idle_cuts(), cuts, low)
            assert finished(lp.optimize()) == OPTIMAL
        closed.append((lp.objective - first) / (best.objective / form.cost_unit - first))
    assert share < np.mean(closed) and max(closed) < 1 + 1e-6


def test_the_strong_relaxation_bounds_the_optimum_from_its_first_steps():
    optimum = netpivot.solve(network := models.depots(3, 15, 60), gap=0).objective
    form, _, lp = relaxed(network)
    strong, bounds = StrongRelaxation(lp.program, find_guards(lp.program, lp.effort), lp.point(), lp.effort), []
    for _ in range(12):
        finished(strong.advance(40))
        bounds.append(strong.root().objective * form.cost_unit)
    assert lp.objective * form.cost_unit < 0.95 * optimum and 0.97 * optimum < bounds[-1] <= max(bounds) <= optimum


@pytest.mark.parametrize("rule", [NEAREST, UPWARDS])
def test_a_dive_ends_with_a_plan_near_the_bound(rule):
    _, part, lp = relaxed(planning.crews(6, 50, 600).replace(integer=True))
    best, bound = Incumbent(part.program, 0.0, 0.0), lp.objective
    finished(TreeSearch(Restriction.whole(part.program), lp, rule, 0).run(best, "dive", np.inf, 4))
    assert bound < best.objective < bound + 0.05 * abs(bound) and meets_rows(part.program, best.plans[-1].x)
    assert np.array_equal(lp.upper, part.program.upper)


def test_repair_finds_a_plan_from_a_rounding_that_is_none():
    _, part, lp = relaxed(models.truckloads(4, 30, 8))
    own = Subproblems(Incumbent(part.program, 0.0, 0.0), lp.effort, lp.point().price)
    finished(own.around(lp.x, "rounding"))
    assert not own.best.plans
    finished(repair(own, Root(lp.x, lp.reduced_costs(), lp.objective, True, None), lp.x))
    totals = part.program.activities(own.best.plans[-1].x)
    assert ((part.program.low - 1e-8 <= totals) & (totals <= part.program.high + 1e-8)).all()


@pytest.mark.parametrize("gains", [(0.8, 1.25), (2, 3), (0.5, 1 / 3), (6, 10), (0.95, 1)])
def test_divisibility_narrows_to_the_values_that_plans_take(gains):
    for demand in range(1, 25):
        plans = [own for own in itertools.product(range(41), repeat=2) if abs(np.dot(own, gains) - demand) < 1e-9]
        network = netpivot.Network(
            [0, 0], [1, 1], 1, [0, -demand], 40, gain=gains, supply_max=[99, -demand], integer=True
        )
        program = Formulation(mixed := mixed_network(network), load_limits(mixed), np.ones(2, bool)).program
        part = presolve(program, program.lower, program.upper).part
        assert (part is None) == (not plans)
        if plans:
            ends = [part.lifted(own).tolist() for own in (part.program.lower, part.program.upper)]
            assert ends == [np.min(plans, 0).tolist(), np.max(plans, 0).tolist()]

"""The table of rules, what a solve says of its route, and the interface that every method shares."""

import ast
import itertools
import json
import pickle
import re
from collections import Counter
from dataclasses import asdict

import numpy as np
import pytest

import netpivot
from benchmarks.shapes import gains, markets
from benchmarks.shapes.rows import without_costs
from netpivot.engine.core.options import STARTS, Options
from netpivot.engine.core.outcome import Stop
from netpivot.engine.core.run import Run
from netpivot.engine.model.model import Model, Problem
from netpivot.engine.model.shape import DENSE_DEGREE
from netpivot.engine.route import rules
from netpivot.engine.route.route import Route
from netpivot.engine.simplex.network.method import NetworkSimplex
from netpivot.engine.simplex.primal.method import PrimalSimplex
from netpivot.kernels import device
from tests.commands import ROOT
from tests.engine.test_rows import budgeted, sparsely_capped
from tests.engine.test_starts import clusters, image, tracks
from tests.oracle import constrained_network, solve_and_check
from tests.restarts import in_thirds, solve_in_thirds


def with_one_budget(network):
    weights = np.random.default_rng(0).integers(1, 101, network.num_arcs)
    return network.replace(side=netpivot.SideConstraint(weights, "<=", 0.9 * weights @ netpivot.solve(network).flow))


def matrix():
    cost = np.random.default_rng(0).integers(0, 10_000, (300, 300))
    tail, head = np.divmod(np.arange(cost.size), 300)
    return netpivot.Network(tail, 300 + head, cost.ravel(), [7] * 300 + [-7] * 300)


def torus():
    network = netpivot.generate("goto-8:11a")
    return network.replace(supply=np.sign(network.supply) * 50_000, capacity=np.minimum(network.capacity, 10_000))


def generated(name):
    return lambda: netpivot.generate(name)


def names(result):
    return [stage.name for stage in result.stats.route]


SEARCH, TREE, PRIMAL, DUAL = "Lagrangian search", "network simplex", "primal simplex", "dual simplex"
ROUTES = {
    "small": (generated("netgen-8:6a"), [TREE], TREE),
    "netgen": (generated("netgen-8:13a"), [TREE], TREE),
    "image": (image, ["maximum flow"], "maximum flow"),
    "tracks": (tracks, ["shortest paths"], "shortest paths"),
    "clusters": (clusters, ["cost scaling"], "cost scaling"),
    "matrix": (matrix, ["transport simplex"], "transport simplex"),
    "gains": (generated("netgen-gain:9a"), [DUAL, PRIMAL], DUAL),
    "sets": (generated("planted-10:35970a"), ["PDHG", PRIMAL], "generalized simplex"),
    "budget": (
        lambda: with_one_budget(netpivot.generate("netgen-8:9a")),
        [SEARCH, TREE, TREE, "two-cycle simplex"],
        TREE,
    ),
}


@pytest.mark.parametrize("name", ROUTES)
def test_the_route_lists_what_ran(name, monkeypatch):
    monkeypatch.setattr(device, "usable_cores", lambda: 1)  # on more, the seconds of a race's lanes overlap
    make, stages, method = ROUTES[name]
    solution = netpivot.solve(network := make())
    route = solution.stats.route
    assert (names(solution), solution.stats.method) == (stages, method)
    assert route[-1].outcome == "optimal" and all(stage.reason and stage.work > 0 for stage in route)
    assert min(stage.seconds for stage in route) > 0
    assert sum(stage.seconds for stage in route) <= solution.stats.seconds
    assert [stage.work for stage in netpivot.solve(network).stats.route] == [stage.work for stage in route]
    assert pickle.loads(pickle.dumps(solution)).stats == solution.stats
    assert json.loads(json.dumps(asdict(solution.stats)))["route"][0]["name"] == stages[0]


def test_the_route_says_how_each_stage_ended():
    def outcomes(network, **options):
        return [(stage.name, stage.outcome) for stage in netpivot.solve(network, **options).stats.route]

    network = netpivot.generate("netgen-8:8a")
    assert outcomes(network, start="transport") == [("transport simplex", "gave up"), (TREE, "optimal")]
    assert outcomes(network, start="max-flow") == [("maximum flow", "handed over"), (TREE, "optimal")]
    assert outcomes(network.replace(capacity=1), start="cost-scaling") == [("cost scaling", "infeasible")]
    assert solve_in_thirds(network, pause=1000)[0].stats.route[-1].outcome == "limit"


def test_plans_and_designs_have_routes_too():
    for size, name in itertools.product((5, 300), ("transport simplex", "shortest augmenting paths")):
        cost, ones = np.random.default_rng(0).random((size, size)), np.ones(size)
        plan = netpivot.transport(ones, ones, cost) if "simplex" in name else netpivot.assignment(cost)
        assert [(stage.name, stage.outcome) for stage in plan.stats.route] == [(name, "optimal")]
        assert plan.stats.route[0].work > 0
    assert names(netpivot.synthesize([(1, 2, 1), (2, 3, 1)], [(1, 3, 1)])) == [DUAL]


@pytest.mark.parametrize("sense", ["min", "max"])
def test_the_log_has_each_stage_and_its_progress(sense, capsys):
    network = netpivot.generate("netgen-gain:9a").replace(sense=sense)
    quiet = netpivot.solve(network)
    assert "simplex" not in capsys.readouterr().err
    solution, (out, err) = netpivot.solve(network, log=True), capsys.readouterr()
    assert out == "" and solution.stats.iterations == quiet.stats.iterations
    assert [line for line in err.splitlines() if line[0] != " "] == [
        f"{s.name}: {s.reason}" for s in solution.stats.route
    ]
    work, objective, infeasibility = re.findall(r"work (\S+) +objective (\S+) +infeasibility (\S+) +optimal", err)[-1]
    assert float(objective) == pytest.approx(solution.objective) and float(infeasibility) < 1e-6
    assert float(work) == pytest.approx(sum(stage.work for stage in solution.stats.route), rel=0.01)


def test_a_log_changes_nothing(monkeypatch, capsys):
    monkeypatch.setattr("netpivot.engine.core.log.SECONDS_BETWEEN_LINES", 0.0)
    cases = [(torus(), {"start": start}) for start in STARTS] + [(constrained_network(seed), {}) for seed in range(40)]
    cases += [(make(), {"method": "dual"}) for make in (budgeted, sparsely_capped, lambda: gains.reservoirs(400, 6, 7))]
    for network, options in [*cases, (image(), {}), (matrix(), {}), *((make(), {}) for make, *_ in ROUTES.values())]:
        quiet, logged = (netpivot.solve(network, log=log, **options) for log in (False, True))
        assert (logged.status, logged.stats.phases) == (quiet.status, quiet.stats.phases)
        assert quiet.status != "optimal" or np.array_equal(logged.flow, quiet.flow)
    assert capsys.readouterr().err.count("infeasibility") > 100


RESTARTED = {
    **{start: (torus, {"start": start}) for start in STARTS},
    "dual": (generated("netgen-8:12a"), {"method": "dual"}),
    "decimal cost scaling": (lambda: torus().replace(cost=torus().cost / 7), {"start": "cost-scaling"}),
    "double pivots": (generated("netgen-8:12a"), {"pivot": "double"}),
    "infeasible": (lambda: torus().replace(supply=torus().supply * 3), {"start": "simplex"}),
    "matrix": (matrix, {}),
    "primal with gains": (generated("netgen-gain:12a"), {"method": "primal"}),
    "textbook primal": (generated("netgen-gain:10a"), {"pricing": "block"}),
    "sets": (generated("planted-10:35970a"), {}),
    "barrier": (lambda: gains.reservoirs(400, 6, 7), {"method": "barrier"}),
    "iterative barrier": (generated("netgen-gain:12a"), {"method": "barrier"}),
    "barrier, infeasible": (lambda: gains.reservoirs(400, 6, 7).replace(capacity=3), {"method": "barrier"}),
    "LU dual": (lambda: without_costs(1200, 100), {"method": "dual"}),
    "race": (lambda: markets.blending(1000, 100), {}),
    "one budget": (lambda: with_one_budget(netpivot.generate("netgen-8:12a")), {}),
    "one budget with gains": (lambda: with_one_budget(netpivot.generate("netgen-gain:10a")), {}),
}


@pytest.mark.parametrize("name", RESTARTED)
def test_ten_restarts_with_a_third_of_the_time_reach_the_answer(name):
    make, options = RESTARTED[name]
    assert solve_in_thirds(make(), **options)[-1].stats.warm


def test_so_they_do_for_a_plan():
    points = netpivot.Distances(*np.random.default_rng(0).random((2, 1500, 2)))
    assert in_thirds(lambda **more: netpivot.assignment(points, **more))[-1].stats.warm


@pytest.mark.parametrize("name", ["cost-scaling", "windows", "dual", "primal with gains", "one budget"])
def test_a_stopped_solve_is_left_as_it_was_and_starts_other_problems(name):
    make, options = RESTARTED[name]
    stopped = solve_in_thirds(network := make(), **options)[0]
    again = [netpivot.solve(network, warm_start=stopped, **options) for _ in range(2)]
    assert again[0].stats.phases == again[1].stats.phases
    for other in (network.replace(cost=network.cost[::-1]), network.replace(capacity=network.capacity + 3)):
        for way in (options, {}):
            assert netpivot.solve(other, warm_start=stopped, **way).objective == pytest.approx(
                netpivot.solve(other).objective
            )


def test_each_solve_under_allow_shortfall_chooses_its_own_pricing(monkeypatch):
    """The network is just short of dense. With the elastic arcs it is dense, and so is sifted."""
    chosen, real = [], NetworkSimplex.save
    monkeypatch.setattr(NetworkSimplex, "save", lambda self: (chosen.append(self.run.pricing), real(self))[1])
    full = netpivot.generate("netgen-sr:10a")
    kept = np.sort(np.random.default_rng(0).permutation(full.num_arcs)[: DENSE_DEGREE * full.num_nodes])
    network = netpivot.Network(
        full.tail[kept], full.head[kept], full.cost[kept], full.supply, full.capacity[kept] // 200
    )
    netpivot.solve(network, method="primal")
    first = chosen.pop()
    solution = netpivot.solve(network, method="primal", allow_shortfall=True)
    assert solution.shortfall.any() and chosen[0] == first and len(set(chosen)) == 2


@pytest.mark.parametrize("start", STARTS[2:5] + STARTS[5:6])
@pytest.mark.parametrize("make", [sparsely_capped, budgeted])
def test_a_start_is_honoured_with_side_constraints(make, start):
    assert solve_and_check(make(), start=start).stats.start == start


def test_starts_on_all_kinds_of_side_constraints():
    networks = (
        network for network in map(constrained_network, range(600)) if netpivot.instances.facts.is_pure(network)
    )
    seen = Counter()
    for seed, network in enumerate(networks):
        solution = solve_and_check(network, start="cost-scaling", method=("auto", "primal")[seed % 2])
        seen[str(solution.status)] += 1
        assert "cost scaling" in names(solution)
    assert len(seen) == 3


def finished(method, work=np.inf):
    while (outcome := method.advance(work)).status == Stop.OUT_OF_WORK:
        pass
    return outcome


@pytest.mark.parametrize(
    ("kind", "name"),
    [
        (NetworkSimplex, "netgen-8:13a"),
        (PrimalSimplex, "netgen-gain:11a"),
        (Route, "netgen-8:13a"),
        (Route, "netgen-gain:12a"),
    ],
)
def test_a_method_goes_on_in_slices_and_takes_new_costs_and_bounds(kind, name):
    network = netpivot.generate(name)

    def fresh():
        return kind(Problem(Model(network), network.cost * 1.0), Run(Options()))

    whole, sliced = fresh(), fresh()
    assert sliced.advance(1).status == Stop.OUT_OF_WORK
    assert np.array_equal(finished(sliced, 1).flow, finished(whole).flow) and sliced.run.work == whole.run.work
    cold, cost, capacity = (
        whole.run.phases.total(),
        network.cost + np.arange(network.num_arcs) % 3.0,
        network.capacity + 1,
    )
    whole.set_costs(cost)
    assert cost @ finished(whole).flow == pytest.approx(netpivot.solve(network.replace(cost=cost)).objective)
    whole.set_bounds(network.lower, capacity)
    changed = network.replace(cost=cost, capacity=capacity)
    assert cost @ finished(whole).flow == pytest.approx(netpivot.solve(changed).objective)
    assert whole.run.phases.total() < 1.5 * cold
    (other := fresh()).load(sliced.save())
    assert finished(other).status == "optimal" and other.run.phases.total() < cold / 100


def test_every_kind_of_model_and_request_has_a_rule_of_last_resort():
    always = rules._always, rules._is_first_answer  # repairs and repeats have their own rules for any request
    for kind in ("relaxed", "general"):
        for request in rules.ANY:
            assert any(r.kind == kind and request in r.requests and r.when in always for r in rules.RULES)
    assert all(rule.reason and rule.stages for rule in rules.RULES)


def test_no_two_public_classes_of_the_engine_share_a_name():
    trees = (ast.parse(path.read_text()) for path in (ROOT / "engine").rglob("*.py"))
    classes = Counter(node.name for tree in trees for node in tree.body if isinstance(node, ast.ClassDef))
    assert len(classes) > 50 and [name for name, count in classes.items() if count > 1 and name[0] != "_"] == []

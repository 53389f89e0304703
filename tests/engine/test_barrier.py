"""The barrier and its crossover."""

from collections import Counter

import numpy as np
import pytest

import netpivot
from benchmarks.shapes import gains, markets, operations, planning, ties, timelines
from benchmarks.shapes.rows import without_costs
from netpivot.engine.attempts import candidates
from netpivot.engine.barrier import method, normal
from netpivot.engine.crossover.independent import independent_columns
from tests import campaign, mid_size, oracle
from tests.engine.test_route import names, with_one_budget
from tests.engine.test_rows import budgeted, sparsely_capped
from tests.oracle import solve_and_check

MODELS = {
    "pure": lambda: netpivot.generate("netgen-8:10a"),
    "gains": lambda: netpivot.generate("netgen-gain:10a"),
    "large sets": lambda: netpivot.generate("planted-10:9000a"),
    "level canals": lambda: gains.reservoirs(400, 6, 7),
    "contracts": lambda: gains.supply_chain(24, 3, 90, 4),
    "blending": lambda: markets.blending(500, 60),
    "packages": lambda: ties.with_packages(timelines.fleet(8, 100, 1500, 20), 100),
    "refinery": lambda: operations.refinery(12, 50, 100),
    "containers": lambda: operations.containers(15, 20, 3),
    "recipes": lambda: planning.processes(300, 1000),
    "hosting": lambda: planning.hosting(600, 30),
    "one budget": lambda: with_one_budget(netpivot.generate("netgen-8:9a")),
    "budgets": budgeted,
    "sparse rows": sparsely_capped,
    "no costs": lambda: without_costs(600, 60),
}


@pytest.fixture(params=["direct", "iterative"])
def equations(request, monkeypatch):
    """Only the one way of solving the normal equations, and no second attempt if its answer fails the proof."""
    monkeypatch.setattr(method, "SMALL_FACTOR", np.inf if request.param == "direct" else -np.inf)
    monkeypatch.delattr(normal.Iterative if request.param == "direct" else normal.Direct, "prepare")
    monkeypatch.setattr(candidates, "_answers", campaign.first_answer)


def test_small_networks_of_every_kind_and_status(equations):
    seen = Counter(str(campaign.by_barrier(seed)[0].status) for seed in range(1, 400) if seed % 25)
    assert min(seen[status] for status in ("optimal", "infeasible", "unbounded")) > 10


@pytest.mark.parametrize("name", [name for name in MODELS if name not in ("pure", "no costs")])
def test_it_leaves_the_simplex_next_to_nothing(name, equations):
    """A spanning tree needs degenerate pivots to hold the prices, and without costs any trace is a dual's to settle."""
    solution = solve_and_check(network := MODELS[name](), method="barrier")
    stats, outcomes = solution.stats, {stage.name: stage.outcome for stage in solution.stats.route}
    assert (stats.method, outcomes["barrier"], outcomes["crossover"]) == ("barrier", "handed over", "handed over")
    assert 3 < stats.phases["barrier"] < 50
    assert stats.iterations - stats.phases["barrier"] - stats.phases.get("crossover", 0) < 0.05 * network.num_nodes


@pytest.mark.parametrize("name", ["no costs", "packages", "containers"])
def test_the_answer_is_a_vertex_where_optima_tie(name, equations):
    network = MODELS[name]()
    flow, program = netpivot.solve(network, method="barrier").flow, oracle.linear_program(network)
    is_inside = (flow > network.lower + 1e-7) & (flow < network.capacity - 1e-7)
    columns = np.where(network.equal_set >= 0, network.num_arcs + network.equal_set, np.arange(network.num_arcs))
    assert len(np.unique(columns[is_inside])) <= program.num_row_


def test_whole_data_gets_a_whole_answer():
    network = MODELS["pure"]()
    solution = netpivot.solve(network.replace(cost=network.cost % 3), method="barrier")
    assert solution.flow.dtype.kind == "i" and isinstance(solution.objective, int) and "crossover" in names(solution)


@pytest.mark.parametrize("name", ["pure", "level canals", "one budget", "budgets", "sparse rows"])
def test_its_answer_is_a_warm_start(name):
    first = netpivot.solve(network := MODELS[name](), method="barrier")
    again = netpivot.solve(network, warm_start=first)
    assert again.stats.warm and again.stats.iterations < 10 and again.objective == pytest.approx(first.objective)
    changed = network.replace(capacity=network.capacity + 1)
    warm, cold = solve_and_check(changed, warm_start=first), netpivot.solve(changed, method="dual")
    assert warm.stats.warm and "barrier" not in names(warm) and warm.stats.iterations < cold.stats.iterations
    assert not netpivot.solve(changed, method="barrier", warm_start=first).stats.warm


@pytest.mark.parametrize("name", ["level canals", "contracts", "gains"])
def test_it_finds_its_own_certificate_of_infeasibility(name, equations):
    network = MODELS[name]()
    solution = solve_and_check(network.replace(capacity=np.minimum(network.capacity, 1)), method="barrier")
    assert solution.status == "infeasible" and names(solution)[-2:] == ["elastic barrier", "certificate"]


def test_an_unbounded_model_ends_with_a_ray():
    network = MODELS["contracts"]()
    solution = solve_and_check(network.replace(cost=np.where(network.cost == 200, -5, network.cost)), method="barrier")
    assert solution.status == "unbounded" and solution.certificate.ray.any()


def test_a_budget_that_cannot_be_met_still_gets_its_best_value():
    side = (network := MODELS["one budget"]()).side
    network = network.replace(side=netpivot.SideConstraint(side.weights, "<=", 1.0))
    least = netpivot.solve(network.replace(cost=side.weights, side=None)).objective
    assert solve_and_check(network, method="barrier").best_side_value == pytest.approx(least)


@pytest.mark.parametrize("kind", mid_size.KINDS)
def test_awkward_instances(kind):
    assert all(mid_size.solve_and_check(kind, seed, method="barrier").status != "limit" for seed in range(2))


def test_the_whole_factor_is_used_only_where_it_is_small(monkeypatch):
    used = []
    monkeypatch.setattr(method, "Path", lambda own, *more, real=method.Path: (used.append(own), real(own, *more))[1])
    for network in (gains.reservoirs(1000, 6, 7), netpivot.generate("netgen-gain:12a")):
        netpivot.solve(network, method="barrier")
    assert list(map(type, used)) == [normal.Direct, normal.Iterative]


def test_it_turns_to_the_whole_factor_once_the_gradients_cost_more(monkeypatch):
    used = []
    monkeypatch.setattr(method, "SMALL_FACTOR", 0)
    monkeypatch.setattr(method, "FILL", 1)
    for kind in (normal.Direct, normal.Iterative):
        monkeypatch.setattr(
            kind, "prepare", lambda own, *more, real=kind.prepare: (used.append(own), real(own, *more))[1]
        )
    solution = solve_and_check(MODELS["level canals"](), method="barrier")
    assert list(map(type, dict.fromkeys(used))) == [normal.Iterative, normal.Direct]
    assert solution.stats.phases["barrier"] < 50


def test_it_is_named_as_the_method_after_a_postsolve():
    node, supply = np.arange(3000), np.append(5, np.zeros(3000))
    pipeline = netpivot.Network(node, node + 1, 1, supply - 9 * (supply[::-1] > 0), 9, gain=0.9999, supply_max=supply)
    solution = solve_and_check(pipeline, method="barrier")
    assert "postsolve" in names(solution) and solution.stats.method == "barrier"


def test_it_takes_no_start():
    with pytest.raises(netpivot.InputError, match="cannot go with method 'barrier'"):
        netpivot.solve(MODELS["pure"](), method="barrier", start="cost-scaling")


@pytest.mark.parametrize(("rows", "columns", "share"), [(40, 90, 0.03), (90, 40, 0.05), (60, 200, 0.5), (1, 1, 1)])
def test_the_crash_finds_as_many_independent_columns_as_there_are(rows, columns, share):
    for seed in range(20):
        rng = np.random.default_rng(seed)
        matrix = rng.choice([-1, 0.5, 1], (rows, columns)) * (rng.random((rows, columns)) < share)
        matrix[rows // 2 :: 3] = matrix[0] - matrix[rows // 4] / 2 if rows > 1 else 1.0
        chosen, pivots, _ = independent_columns(*matrix.nonzero(), matrix[matrix != 0] / 1.5)
        assert len(chosen) == np.linalg.matrix_rank(matrix) == np.linalg.matrix_rank(matrix[np.ix_(pivots, chosen)])


def test_arcs_that_nothing_can_reach_are_left_out_and_still_priced(equations, monkeypatch):
    """A long dead branch pays well, and feeds a live node."""
    widths, network = [], MODELS["gains"]()
    monkeypatch.setattr(
        method, "Path", lambda *own, real=method.Path: (widths.append(len(own[0].columns.cost)), real(*own))[1]
    )
    branch = network.num_nodes + np.arange(300)
    more = {"tail": branch, "head": np.append(branch[1:], 0), "cost": -50.0, "capacity": 9, "gain": 1.01}
    arcs = {name: np.append(getattr(network, name), own + 0 * branch) for name, own in more.items()}
    ranges = {name: np.append(getattr(network, name), 0 * branch) for name in ("supply", "supply_max")}
    netpivot.solve(network, method="barrier")
    solution = solve_and_check(netpivot.Network(**arcs, **ranges), method="barrier")
    assert widths[1] <= widths[0] and solution.stats.phases["optimality"] < 5

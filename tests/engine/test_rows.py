"""Any number of side constraints: as rows of the working basis, and by the Lagrangian search."""

import itertools
import pickle
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
import scipy.sparse as sparse

import netpivot
from netpivot import SideConstraints
from netpivot.engine.attempts import answers
from netpivot.engine.route import lanes, rules
from netpivot.engine.simplex.dual import batches
from netpivot.engine.simplex.dual.method import DualSimplex
from tests.oracle import constrained_network, solve_and_check, wide_constrained_network
from tests.restarts import less_patient, solve_in_thirds


@pytest.fixture(autouse=True)
def first_method_only(monkeypatch):
    """A second method must not cover for a fault in the first."""
    every = answers._models
    monkeypatch.setattr(answers, "_models", lambda *given, **named: itertools.islice(every(*given, **named), 1))


def survey(seeds, **options):
    seen = Counter()
    for seed in seeds:
        solution = solve_and_check(constrained_network(seed), **options)
        seen.update({str(solution.status): 1, **solution.stats.phases})
    assert seen["optimal"] and seen["infeasible"] and seen["unbounded"]
    return seen


@pytest.mark.parametrize("method", ["primal", "dual"])
def test_rows_in_the_basis(method):
    assert survey(range(400), method=method)["core"] == 0


@pytest.mark.parametrize("least", [1, 12], ids=["all dense", "some dense"])
def test_the_search_on_prices(least, monkeypatch):
    monkeypatch.setattr(rules, "DENSE_WEIGHTS_IF_SMALL", least)
    assert survey(range(120))["core"] > 100


def test_numbers_of_many_sizes():
    assert {str(solve_and_check(wide_constrained_network(seed)).status) for seed in range(6)} >= {"optimal"}


def budgeted(count=4, name="netgen-8:9a", tightness=1.0):
    network = netpivot.generate(name)
    weights = np.random.default_rng(0).integers(1, 101, (count, network.num_arcs))
    mix = (netpivot.solve(network).flow + 2 * netpivot.solve(network.replace(cost=weights.sum(0))).flow) / 3
    return network.replace(side=SideConstraints(weights, "<=", tightness * (weights @ mix)))


def with_bounds(network, bounds):
    return network.replace(side=SideConstraints(network.side.matrix, network.side.senses, bounds, network.side.names))


@pytest.mark.parametrize("name", ["netgen-8:9a", "netgen-gain:9a"])
def test_dense_budgets_and_their_warm_starts(name, monkeypatch):
    monkeypatch.setattr(lanes, "LEAST_HEAD_START", 1e15)  # so that the search gives the answer
    for module in (lanes, rules):
        monkeypatch.setattr(module, "RACED_SIZE", np.inf)
    first = solve_and_check(network := budgeted(name=name))
    assert first.stats.phases["core"] and (first.side_dual < 0).any()
    again = solve_and_check(with_bounds(network, network.side.bounds * 1.001), warm_start=first)
    assert again.stats.warm and again.stats.iterations < first.stats.iterations / 2


def test_budgets_that_cannot_be_met():
    assert solve_and_check(budgeted(tightness=0.5)).status == "infeasible"


def sparsely_capped(seed=0):
    network, rng = netpivot.generate("netgen-8:9a"), np.random.default_rng(seed)
    flow = netpivot.solve(network).flow
    other = netpivot.solve(network.replace(cost=network.cost * rng.uniform(0.5, 1.5, network.num_arcs))).flow
    places = np.repeat(np.arange(60), 4), rng.choice(np.flatnonzero(flow + other), 240)
    matrix = sparse.coo_array((np.ones(240), places), (60, network.num_arcs))
    return network.replace(side=SideConstraints(matrix, "<=", matrix @ (flow + other) / 2))


def test_sparse_rows_and_their_warm_starts():
    first = solve_and_check(network := sparsely_capped())
    again = solve_and_check(with_bounds(network, network.side.bounds + 1), warm_start=first)
    assert again.stats.warm and again.stats.iterations < first.stats.iterations / 4


def test_any_solution_of_the_same_arcs_is_a_safe_warm_start():
    dense = budgeted()
    one = netpivot.SideConstraint(dense.side.matrix.toarray()[0], "<=", dense.side.bounds[0])
    networks = [
        dense,
        budgeted(2),
        sparsely_capped(),
        sparsely_capped(1),
        dense.replace(side=None),
        dense.replace(side=one),
    ]
    solutions = [netpivot.solve(network) for network in networks]
    for cold, earlier in itertools.product(solutions, solutions):
        assert netpivot.solve(cold.network, warm_start=earlier).objective == pytest.approx(cold.objective, rel=1e-9)


def test_a_solve_that_ran_out_of_time_carries_on():
    for network in (budgeted(), sparsely_capped()):
        assert solve_in_thirds(network, pause=20_000)[-1].status == "optimal"


def roads(bounds, senses="<=", **more):
    """Ten units take three roads, which cost 1, 2 and 5."""
    side = SideConstraints([[1, 0, 0], [0, 2, 0], [1, 1, 1], [0, 0, 1]], senses, bounds, ["a", "b", "all", "c"])
    return netpivot.Network([0, 0, 0], [1, 1, 1], [1, 2, 5], [10, -10], side=side, **more)


def test_results_by_name():
    solution = solve_and_check(roads([3, 8, 50, 9]))
    table = {name: values.tolist() for name, values in solution.side_table().items()}
    assert table == {
        "constraint": ["a", "b", "all", "c"], "use": [3, 8, 10, 3], "sense": ["<="] * 4, "bound": [3, 8, 50, 9],
        "slack": [0, 0, 40, 6], "price": [-4, -1.5, 0, 0],
    }  # fmt: skip
    assert solution.side_dual.tolist() == table["price"] and not solution.reduced_cost.any()
    assert solve_and_check(roads([3, 8, 50, 9], sense="max")).side_dual.tolist() == [0, 0, 0, 3]


def test_verify_names_the_constraint_at_fault():
    solution = netpivot.solve(network := roads([3, 8, 50, 9]))
    assert "constraint b 8.0, which is not <= 7.0" in str(
        netpivot.verify(with_bounds(network, [3, 7, 50, 9]), solution)
    )
    assert "constraint a: the side dual" in str(netpivot.verify(with_bounds(network, [4, 8, 50, 9]), solution))
    assert "list of 4 finite numbers" in str(netpivot.verify(network, replace(solution, side_dual=0.0)))
    proof = netpivot.solve(roads([3, 8, 50, 2]))
    assert not netpivot.verify(network, proof) and not netpivot.verify(network.replace(side=None), proof)


def test_explain_names_a_least_conflict():
    explanation = netpivot.explain(roads([3, 8, 50, 2]))
    assert explanation.conflicts == ("a", "b", "c") and explanation.total_imbalance == 0
    assert "together: a (<= 3), b (<= 8), c (<= 2)" in str(explanation)
    assert netpivot.explain(roads([30, 80, 9, 90])).conflicts == ("all",)
    short = netpivot.explain(roads([3, 8, 50, 2], capacity=1))
    assert short.conflicts == () and short.total_imbalance == 14
    assert netpivot.explain(roads([3, 8, 50, 9])).conflicts == ()


def test_each_conflict_is_needed():
    checked = 0
    for network in map(constrained_network, range(80)):
        if conflicts := netpivot.explain(network).conflicts:
            side, checked = network.side, checked + 1
            for dropped in (None, *conflicts):
                kept = [row for row in conflicts if row != dropped]
                fewer = SideConstraints(side.matrix[kept], [side.senses[row] for row in kept], side.bounds[kept])
                assert (netpivot.solve(network.replace(side=fewer)).status == "infeasible") == (dropped is None)
    assert checked > 5


def test_a_shortfall_keeps_to_the_constraints():
    solution = netpivot.solve(roads([1, 8, 50, 9], capacity=3), allow_shortfall=True)
    assert solution.flow.tolist() == [1, 3, 3] and netpivot.verify(solution.network, solution).shortfall == 6
    solution = netpivot.solve(roads([3, 8, 50, 9], capacity=3), allow_shortfall=True)
    assert solution.flow.tolist() == [3, 3, 3] and netpivot.verify(solution.network, solution)


def test_caps_on_arcs_from_a_free_node_need_no_sets():
    side = SideConstraints([[2, 2, 0, 0], [0, 0, -1, 0]], ["<=", ">="], [10, -1])
    ends = [2, 2, 2, 2], [0, 1, 0, 1]
    network = netpivot.Network(*ends, [1, 1, 3, 9], [-4, -3, 0], supply_max=[-4, -3, np.inf], side=side)
    solution = solve_and_check(network)
    assert solution.stats.method == "network simplex" and solution.side_dual.tolist() == [-4, 6]


@pytest.mark.parametrize("gain", [1.0, 0.9])
@pytest.mark.parametrize("count", [1, 2], ids=["alone", "beside a cap that is a node"])
def test_one_dense_budget_on_a_network_that_cannot_be_served_anyway(gain, count):
    routes = rules.DENSE_WEIGHTS_IF_SMALL + 200
    weights = [[0] + [3] * routes, [2] + [0] * routes][:count]
    network = netpivot.Network(
        [0] + [1] * routes, [1] + [2] * routes, np.arange(routes + 1), [0, 0, -2 * routes], [np.inf] + [1] * routes,
        gain=gain, supply_max=[np.inf, 0, -2 * routes], side=SideConstraints(weights, "<=", [1e6] * count),
    )  # fmt: skip
    solution = solve_and_check(network)
    assert solution.status == "infeasible" and solution.stats.route[0].name == "Lagrangian search"
    assert solution.certificate.side_weight.tolist() == [0] * count


@pytest.mark.parametrize(
    "matrix",
    [[[1, 0, 3]], np.array([[1, 0, 3]], np.float32), sparse.csc_matrix([[1, 0, 3]]),
     sparse.coo_array(([1, 1, 2, 0], ([0] * 4, [0, 2, 2, 1])))],
)  # fmt: skip
def test_every_kind_of_matrix(matrix):
    side = pickle.loads(pickle.dumps(SideConstraints(matrix, np.array(["<="]), [4], ["x"])))
    assert (side.matrix.toarray().tolist(), side.senses, side.names, len(side)) == ([[1, 0, 3]], ("<=",), ("x",), 1)


def test_no_constraints_at_all():
    solution = solve_and_check(roads([1] * 4).replace(side=SideConstraints(np.zeros((0, 3)), [], [])))
    assert solution.objective == 10 and solution.side_dual.shape == (0,)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([1, 2, 3], "<=", 1), "a row for each constraint"),
        (([[1, 2, 3], [1]], "<=", 1), "differ in length"),
        (([[1, 2]], "<=", 1), "has 2 columns, but there are 3 arcs"),
        (([[1, None, 3]], "<=", 1), "constraint 0, arc 1: the weight is None"),
        (([[1, np.nan, 3]], "<=", 1, ["co2"]), "constraint co2: the weight of arc 1 is nan"),
        (([[1, 2, 3]], ["<"], 1, ["co2"]), "constraint co2: unknown sense '<'"),
        (([[1, 2, 3]], ["<=", "<="], 1), "senses has 2 entries, but there are 1"),
        (([[1, 2, 3]], "<=", [1, 2]), "bounds has 2 entries"),
        (([[1, 2, 3]], "<=", [np.inf]), "constraint 0: the bound is inf"),
        (([[1, 2, 3]] * 2, "<=", 1, ["a", "a"]), "constraints 0 and 1 are both named 'a'"),
        (([[1, 2, 3]] * 2, "<=", 1, "ab"), "names must be a list"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(netpivot.InputError, match=message):
        roads([1] * 4).replace(side=SideConstraints(*arguments))


def test_the_callers_arrays_are_not_shared():
    matrix, bounds = sparse.csr_array([[1.0, 2, 3]]), np.array([4.0])
    side = SideConstraints(matrix, "<=", bounds)
    matrix.data[:], bounds[:], side.matrix.data[:] = 0, 0, 0
    assert (side.matrix.toarray().tolist(), side.bounds.tolist()) == ([[1, 2, 3]], [4])


def test_a_frontier_needs_one_constraint():
    with pytest.raises(netpivot.InputError, match="one SideConstraint"):
        netpivot.frontier(roads([9] * 4))


@less_patient(DualSimplex, 1e-4)
def test_slow_pivots_start_again_from_the_prices_of_pdhg(monkeypatch):
    monkeypatch.setattr(batches, "WORK_BETWEEN_CHECKS", 4000)
    for seed in range(3):
        assert "estimate" in solve_and_check(sparsely_capped(seed)).stats.step_seconds
    network = sparsely_capped()
    assert solve_and_check(with_bounds(network, network.side.bounds - 500)).status == "infeasible"
    for seed in range(6, 10):
        solve_and_check(wide_constrained_network(seed), method="dual")

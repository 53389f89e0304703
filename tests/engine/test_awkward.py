"""Ordinary models with awkward numbers, at the sizes where other methods take over, get their optima."""

import numpy as np
import pytest

import netpivot
from netpivot.engine.attempts import candidates
from netpivot.engine.attempts.stand_ins import without_stand_ins
from netpivot.engine.core.options import STARTS
from tests import mid_size
from tests.campaign import campaign, first_answer, mid_sized
from tests.mid_size_shapes import grid_shape
from tests.oracle import highs_answer


@pytest.mark.long
def test_a_sample_of_the_campaign():
    seen, failures = campaign(mid_sized, range(64))
    assert not failures and seen["optimal"] > 50 and not seen["error"]


@pytest.mark.parametrize(
    ("kind", "seed", "scale", "options"),
    [
        ("pside", 1, 1, {}),  # a trace of flow on an arc that costs 1e12
        ("prows", 326, 1, {}),  # big-M costs beside tiny units
        ("sets", 382, 1, {}),  # ratios from 0.001 to 1,000
        ("gain", 211, 4, {}),  # gains within 1e-7 of 1, and data that is only feasible up to its rounding
        ("gside", 390, 1, {}),
        ("sets", 281, 1, {}),
        ("grows", 309, 1, {"method": "primal"}),  # a working basis that becomes singular
        ("gside", 199, 1, {}),
        ("float", 27, 1, {}),  # free cycles with capacities of 1e12
        ("gside", 170, 1, {}),  # nodes whose units are a million apart
    ],
)
def test_hard_instances_reach_the_optimum_of_highs(kind, seed, scale, options):
    solution = mid_size.solve_and_check(kind, seed, scale, **options)
    flow = mid_size.highs_flow(solution.network, 60)
    assert solution.objective == pytest.approx(solution.network.cost[flow != 0] @ flow[flow != 0], rel=1e-8)


def test_a_shortage_that_passes_for_rounding_is_found_by_the_correction():
    """One node lacks 0.1, beside flows of 7e9."""
    solution = mid_size.solve_and_check("float", 1192)
    assert solution.status == "infeasible" and "node 1113 cannot all get out" in solution.message


def with_dear_imports(limit, nodes=520, arcs=13_000):
    """Free arcs can carry all the decimal supplies, so the optimum is 0. Dear imports and exports go up to `limit`."""
    rng, ports, dock = np.random.default_rng(0), np.arange(20), np.full(20, nodes)
    tail, head = rng.integers(0, nodes, (2, arcs))
    flow = rng.uniform(1, 50, arcs) * (rng.random(arcs) < 0.3)
    supply = np.bincount(tail, flow, nodes) - np.bincount(head, flow, nodes)
    capacity = np.r_[flow + rng.uniform(0, 60, arcs), np.full(40, limit)]
    return netpivot.Network(
        np.r_[tail, dock, ports], np.r_[head, ports, dock + 1], np.r_[np.zeros(arcs), np.full(40, 1e6)],
        np.r_[supply, 0, -limit], capacity, supply_max=np.r_[supply, limit, 0],
    )  # fmt: skip


@pytest.mark.parametrize("limit", [1e7, 1e9, 1e12, 1e15, 1e30])
@pytest.mark.parametrize("start", STARTS)
def test_stand_ins_cost_no_start_its_digits(limit, start):
    assert netpivot.solve(with_dear_imports(limit), start=start).objective == 0


@pytest.mark.parametrize("start", ["max-flow", "shortest-paths", "cost-scaling"])
def test_a_coarse_grid_is_only_a_start(start, monkeypatch):
    """Here the stand-ins reach the start, and no repair follows it."""
    monkeypatch.setattr(candidates, "_answers", first_answer)
    monkeypatch.setattr(candidates, "without_stand_ins", lambda network: network)
    assert netpivot.solve(with_dear_imports(1e12), start=start).objective == pytest.approx(0, abs=1e-3)


def test_only_bounds_beyond_all_the_others_are_stand_ins():
    network = netpivot.Network([0, 0, 0], [1, 1, 1], 1.5, [0, -7], [5, 300, 1e9], [-1e12, 0, 0], supply_max=[1e15, -7])
    lifted = without_stand_ins(network)
    assert (lifted.capacity.tolist(), lifted.lower.tolist()) == ([5, 300, np.inf], [-np.inf, 0, 0])
    assert (lifted.supply.tolist(), lifted.supply_max.tolist()) == ([0, -7], [np.inf, -7])


def test_a_stand_in_that_binds_is_honoured():
    paying = netpivot.Network([0, 0], [1, 1], [-1.5, 1.5], [0, -np.inf], [1e12, 9], supply_max=[np.inf, -0.25])
    assert netpivot.solve(paying).flow.tolist() == [1e12, 0]
    lossy = paying.replace(cost=[0, 1.5], supply=[0, -0.25], capacity=[2e6, 9], gain=[1e-7, 1])
    assert netpivot.solve(lossy).flow == pytest.approx([2e6, 0.05])


def test_a_true_ray_is_found_beside_a_cycle_that_a_stand_in_stops():
    cost, capacity = [-9.5, 0, -0.5, 0], [1e12, 1e12, np.inf, np.inf]
    solution = netpivot.solve(netpivot.Network([0, 1, 1, 2], [1, 0, 2, 1], cost, [0.1, 0, -0.1], capacity))
    assert solution.status == "unbounded" and solution.certificate.flow.max() < 1 and "1 -> 2" in solution.message


@pytest.mark.parametrize("spread", [1e-5, 1e-7])
@pytest.mark.parametrize("seed", range(3))
def test_gains_next_to_one_on_a_tight_grid(seed, spread):
    rng = np.random.default_rng(seed)
    _, tail, head = grid_shape(rng, 2500, 0)
    gain = 1 + spread * rng.normal(size=len(tail))
    flow = rng.integers(1, 50, len(tail)) * (rng.random(len(tail)) < 0.3)
    supply, cost = np.bincount(tail, flow) - np.bincount(head, gain * flow), rng.integers(1, 1000, len(tail))
    capacity = flow + rng.integers(1, 60, len(tail)) * (rng.random(len(tail)) < 0.3)
    solution = netpivot.solve(netpivot.Network(tail, head, cost, supply, capacity, gain=gain))
    assert solution.objective <= cost @ flow and mid_size.worst_miss(solution.network, solution.flow, flow) < 1e-9


@pytest.mark.parametrize("kind", [int, float])
def test_whole_costs_of_1e15_that_must_be_paid(kind):
    rng = np.random.default_rng(0)
    cost = np.where(rng.random((3000, 15)) < 0.6, 10**15, rng.integers(0, 3, (3000, 15)))
    cost[:20] = 10**15
    tail, head = np.divmod(np.arange(cost.size), 15)
    network = netpivot.Network(tail, 3000 + head, cost.ravel().astype(kind), np.r_[np.ones(3000), np.full(15, -200)])
    dear, small = divmod(round(highs_answer(network.replace(cost=np.minimum(network.cost, 10**5)))[1]), 10**5)
    assert netpivot.solve(network).objective == dear * 10**15 + small
    plan = netpivot.transport(np.ones(3000, int), np.full(15, 200), cost.astype(kind))
    assert sum(cost[plan.rows, plan.columns].tolist()) == dear * 10**15 + small


@pytest.mark.parametrize("scale", [1e-150, 1e-300])
def test_tiny_costs(scale):
    cost = np.random.default_rng(0).random((30, 30))
    assert netpivot.assignment(cost * scale).columns.tolist() == netpivot.assignment(cost).columns.tolist()
    network = netpivot.generate("netgen-gain:5a")
    solution = netpivot.solve(tiny := network.replace(cost=network.cost * scale))
    assert solution.objective / scale == pytest.approx(netpivot.solve(network).objective)
    assert netpivot.verify(tiny, solution).ok

"""Costs that stand for "forbidden", and supplies that are equal only up to their own precision."""

import json
import math
import pickle
import sys

import numpy as np
import pandas as pd
import pytest

import netpivot
from netpivot import Network
from tests.oracle import highs_answer, random_network

STAND_INS = [math.inf, sys.maxsize, float(sys.maxsize), sys.float_info.max]


def proved(network, **options):
    solution = netpivot.solve(network, **options)
    assert netpivot.verify(network, solution).ok and solution.network is network
    return solution


def assignment(cost, **more):
    return Network([0, 0, 1, 1], [2, 3, 2, 3], cost, [1, 1, -1, -1], **more)


@pytest.mark.parametrize("huge", [*STAND_INS, sys.maxsize - 1, sys.maxsize // 2, 10**18])
def test_a_forbidden_arc_leaves_the_answer_exact(huge):
    solution = proved(assignment([huge, 4, 2, huge]))
    assert (solution.objective, type(solution.objective)) == (6, int) and solution.reduced_cost[[0, 3]].max() > 1e17
    assert proved(assignment([-huge, 4, 2, 1], sense="max")).objective == 6
    assert proved(assignment([huge, 4.5, 2, 1])).objective == 6.5


@pytest.mark.parametrize("huge", STAND_INS)
def test_a_forbidden_arc_is_never_used(huge):
    network = assignment([huge, huge, 2, 1])
    assert proved(network).status == "infeasible" and "is forbidden" in str(netpivot.explain(network))
    assert proved(network, allow_shortfall=True).objective == 1
    assert proved(network.replace(cost=[1, 9, 2, 1])).objective == 2


def test_forbidding_is_closing_in_every_kind_of_network():
    for seed in range(200):
        network = random_network(seed, decimal=seed % 2, gains=seed % 3 == 0, sets=seed % 4 == 0, side=seed % 5 == 0)
        shut = (np.arange(network.num_arcs) % 4 == 0) & (network.lower <= 0) & (network.capacity >= 0)
        bounds = {name: np.where(shut, 0, getattr(network, name)) for name in ("lower", "capacity")}
        solution = proved(network.replace(cost=np.where(shut, math.inf, network.cost)))
        status, objective = highs_answer(network.replace(**bounds))
        assert solution.status == status and (
            objective is None or solution.objective == pytest.approx(objective, abs=1e-7)
        )


def test_forbidden_arcs_in_files_and_frontiers(tmp_path):
    network = assignment([math.inf, 4, 2, 1])
    for name in ("x.csv", "x.min", "x.npz", "x.xlsx"):
        netpivot.write(network, tmp_path / name)
        assert proved(netpivot.read(tmp_path / name)).objective == 6
    netpivot.write_solution(proved(network), tmp_path / "x.json")
    assert json.loads((tmp_path / "x.json").read_text())["arcs"]["cost"] == [None, 4, 2, 1]
    (tmp_path / "plan.csv").write_text("from,to,flow\n0,2,1\n1,3,1\n")
    assert "is forbidden" in str(netpivot.verify(network, netpivot.read_solution(tmp_path / "plan.csv", network)))
    assert list(netpivot.frontier(network.replace(side=netpivot.SideConstraint([0, 1, 1, 0], "<=", 9)))) == [(2, 6)]


def transport(a, b, cost, **more):
    tail, head = np.divmod(np.arange(len(a) * len(b)), len(b))
    return Network(tail, len(a) + head, np.ravel(cost), np.concatenate([a, -b]), **more)


A, B = np.float32([3, 5, 6]) / np.float32(14), np.float32([2, 1, 4, 4]) / np.float32(11)
COST = [[2, 7, 4, 6], [5, 1, 8, 3], [9, 4, 2, 5]]


def test_single_precision_is_remembered_wherever_the_network_goes(tmp_path):
    network = transport(A, B, COST)
    for name in ("x.npz", "x.parquet"):
        netpivot.write(network, tmp_path / name)
    arcs = {"from": network.tail, "to": network.head, "cost": network.cost}
    for same in (
        network,
        network.replace(capacity=9),
        network.replace(supply=[*A, *-B]),
        pickle.loads(pickle.dumps(network)),
        netpivot.read(tmp_path / "x.npz"),
        netpivot.read(tmp_path / "x.parquet"),
        netpivot.from_tables(arcs, pd.DataFrame({"node": range(7), "demand": np.concatenate([-A, B])})),
    ):
        solution = proved(same)
        assert (
            solution.objective == pytest.approx(2.5, rel=1e-6) and "rounding of the float32 input" in solution.message
        )
    assert netpivot.explain(network).total_imbalance == 0
    assert netpivot.frontier(network.replace(side=netpivot.SideConstraint(network.cost, "<=", 9)))[
        0
    ].objective == pytest.approx(2.5)


def test_more_than_the_types_own_rounding_is_infeasible():
    assert proved(transport(A.astype(float), B.astype(float), COST)).status == "infeasible"
    assert "add up to" in proved(transport(A * np.float32(1.00001), B, COST)).message
    assert proved(transport(np.float32([10**7]), np.float32([10**7 - 1]), [1])).status == "infeasible"


@pytest.mark.parametrize("dtype", [np.float32, np.float16])
def test_rounding_is_absorbed_in_parts_and_through_gains_and_bounds(dtype):
    for seed in range(40):
        rng = np.random.default_rng(seed)
        a, b, c, d = (
            w / w.sum() for w in (rng.random(size).astype(dtype) + dtype(0.1) for size in rng.integers(2, 30, 4))
        )
        apart = np.full((len(a) + len(c), len(b) + len(d)), np.inf)
        apart[: len(a), : len(b)] = apart[len(a) :, len(b) :] = 1
        for network, objective in (
            (transport(np.append(a, c), np.append(b, d), apart), 2),
            (transport(a, b * dtype(0.75), np.ones((len(a), len(b))), gain=0.75), 1),
            (Network([0] * len(a), [1] * len(a), 1, [1, -1], a), 1),
        ):
            assert proved(network).objective == pytest.approx(objective, rel=20 * float(np.finfo(dtype).eps))


@pytest.mark.parametrize("supply", [[10, 25, -15, -15], [10, 10, -15, -15]])
def test_unequal_totals_come_with_the_way_out(supply):
    network = Network([0, 0, 1, 1], [2, 3, 2, 3], [4, 9, 7, 3], supply)
    for text in (
        proved(network).message,
        str(netpivot.explain(network)),
        str(netpivot.explain(network.replace(capacity=6))),
    ):
        assert "--allow-shortfall" in text and "supply_max" in text
    assert proved(network, allow_shortfall=True).objective == (120 if supply[1] == 25 else 70)

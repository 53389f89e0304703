"""The compiled proof of a step accepts nothing that `verify` would refuse."""

from collections import Counter

import numpy as np
import pytest

import netpivot
from netpivot.engine.kept.numbers import buffer_of, fields_of
from netpivot.engine.proof.quick_decimal import prove, structure_of
from netpivot.kernels.jit import entry
from tests import changes_oracle, oracle


@entry
def verdict_of(structure, own, flow, price):
    return prove(structure, own.cost, own.capacity, own.lower, own.supply, own.supply_max, own.side_bound, flow, price)


def judged(network, flow, price):
    verdict, objective = verdict_of(structure_of(network), fields_of(buffer_of(network), network), flow, price)
    side_dual = price[network.num_nodes :]
    side_dual = side_dual if isinstance(network.side, netpivot.SideConstraints) else side_dual.sum()
    claim = netpivot.Solution(network, "optimal", objective, flow, price[: network.num_nodes], side_dual)
    return bool(verdict), bool(verdict) and bool(netpivot.verify(network, claim))


@pytest.mark.parametrize(("make", "seeds"), [(changes_oracle.some_network, 240), (oracle.wide_network, 12)])
def test_spoiled_answers_pass_only_where_the_full_proof_lets_them(make, seeds):
    seen = Counter()
    for seed in range(seeds):
        network, rng = make(seed), np.random.default_rng(seed)
        if (solution := netpivot.solve(network)).status != "optimal":
            continue
        duals = [] if network.side is None else solution.side_dual
        parts = solution.flow.astype(float), np.append(solution.potential, duals).astype(float)
        seen["right", judged(network, *parts)] += 1
        for size in (*10.0 ** np.arange(-14, 1), np.nan, np.inf):
            for which in range(2):
                spoiled = [own.copy() for own in parts]
                spoiled[which][rng.integers(len(parts[which]))] += rng.choice([-size, size])
                seen["spoiled", judged(network, *spoiled)] += 1
    assert not seen["right", (True, False)] + seen["spoiled", (True, False)]
    assert seen["right", (True, True)] > 4 * seen["right", (False, False)]
    assert seen["spoiled", (False, False)] > seen["spoiled", (True, True)] > 0


def test_a_flow_that_idles_round_a_huge_cycle_hides_no_miss():
    network = netpivot.Network([0, 1, 0], [1, 0, 1], [0, 0, 1.5], [0.001, -0.001], [1e15, 1e15, 1])
    assert judged(network, np.array([0.001, 0, 0]), np.zeros(2)) == (True, True)
    assert judged(network, np.array([1e14, 1e14, 0]), np.zeros(2)) == (False, False)

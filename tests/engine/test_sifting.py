"""Dense networks whose optimum is not among their cheapest few arcs. The work is counted in rounds and pivots."""

import numpy as np
import pytest

import netpivot
from tests.oracle import solve_and_check

SIZE = 160
ROWS = np.arange(SIZE)
TAIL, HEAD = np.repeat(ROWS, SIZE), np.tile(SIZE + ROWS, SIZE)


def pairs(each, cost):
    """Each row takes so many columns, and each column so many rows."""
    return netpivot.Network(TAIL, HEAD, np.ravel(cost), np.repeat([each, -each], SIZE), np.ones(SIZE**2, int))


def costs(top=1000):
    return np.random.default_rng(0).integers(0, top, (SIZE, SIZE))


@pytest.mark.parametrize("gain", [1.0, 0.95])
def test_dear_arcs_from_a_common_source_come_in_together(gain):
    source, sink = np.full((2, SIZE), [[2 * SIZE], [2 * SIZE + 1]])
    tail, head = np.r_[TAIL, source, SIZE + ROWS], np.r_[HEAD, ROWS, sink]
    cost, capacity = np.r_[costs().ravel(), 2000 + ROWS, 2000 + ROWS], np.r_[np.ones(SIZE**2), np.full(2 * SIZE, 2)]
    supply = np.r_[np.zeros(2 * SIZE), SIZE, -SIZE * gain]
    network = netpivot.Network(tail, head, cost, supply, capacity, gain=np.where(cost < 2000, gain, 1))
    stats = solve_and_check(network).stats
    assert stats.pricing == "sifting" and stats.rounds < 30


def test_supplies_that_fill_many_arcs_take_few_rounds_or_none():
    assert solve_and_check(pairs(2, costs())).stats.pricing == "sifting"
    assert solve_and_check(pairs(SIZE // 2, costs())).stats.start == "cost-scaling"
    assert solve_and_check(pairs(SIZE // 2, costs()), start="simplex").stats.rounds == 1
    assert solve_and_check(pairs(SIZE // 2, costs()), pricing="sifting").stats.rounds < 12


def test_nor_are_rewards_that_fill_many_arcs():
    """Debts that run in circles are cancelled."""
    debts = netpivot.Network(TAIL, HEAD - SIZE, -1, np.zeros(SIZE, int), 1 + costs().ravel())
    assert solve_and_check(debts).stats.start == "shortest-paths"


def test_a_charge_on_each_row_does_not_hide_its_arcs():
    network = pairs(2, costs() + 1000 * ROWS[:, None])
    assert solve_and_check(network, pricing="sifting").stats.rounds < 6


def test_sifting_is_given_up_when_the_cheap_arcs_serve_few():
    x, y = np.random.default_rng(0).normal(size=(2, SIZE, 2))
    network = pairs(2, (1000 * ((x[:, None] - y - 4) ** 2).sum(axis=2)).astype(int))
    assert solve_and_check(network).stats.rounds == 1 < solve_and_check(network, pricing="sifting").stats.rounds

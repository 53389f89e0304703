import numpy as np
import pytest

from netpivot.kernels import cpu
from netpivot.kernels.arcs import GainArcs, WeightedArcs, WholeArcs
from netpivot.kernels.jit import entry
from netpivot.kernels.rules import make_rule, select_entering, select_two_entering
from tests.kernels.rounds import expected_winners, random_potential, random_round


@pytest.mark.parametrize("kind", [WholeArcs, GainArcs, WeightedArcs])
@pytest.mark.parametrize("threads", [1, 3])
def test_rounds_match_numpy(kind, threads, monkeypatch):
    monkeypatch.setattr(cpu, "ARCS_PER_THREAD", 10)
    rng = np.random.default_rng(0)
    for count, segment in [(0, 5), (1, 1), (7, 16), (8, 8), (100, 9), (1000, 64), (70_000, 65_536)]:
        (arcs, sets), potential = random_round(kind, count, rng), random_potential(kind, rng)
        assert cpu.scan_on_cpu(arcs, sets, potential, segment, threads).tolist() == expected_winners(
            arcs, sets, potential, segment
        )


@entry
def one(arcs, potential, rule):
    return select_entering(arcs, potential, rule)


@entry
def two(arcs, potential, rule):
    return select_two_entering(arcs, potential, rule)


def test_each_rule_picks_what_its_name_says():
    rng = np.random.default_rng(1)
    arcs, _ = random_round(WholeArcs, 70_000, rng)
    arcs, potential = (
        arcs._replace(cost=rng.integers(-(10**9), 10**9, 70_000), shift=0),
        random_potential(WholeArcs, rng),
    )
    violation = arcs.state * (potential[arcs.tail] - potential[arcs.head] - arcs.cost)
    eligible = np.flatnonzero(violation > 0)
    assert one(arcs, potential, make_rule("dantzig", 70_000, None)) == violation.argmax()
    assert one(arcs, potential, make_rule("first", 70_000, None)) == eligible[0]
    assert one(arcs, potential, make_rule("candidate", 70_000, 20)) == eligible[violation[eligible[:20]].argmax()]
    rule = make_rule("block", 70_000, None)
    assert [one(arcs, potential, rule) for _ in range(2)] == [
        violation[:264].argmax(),
        264 + violation[264:528].argmax(),
    ]
    rule = make_rule("block", 70_000, 500)
    for start in range(0, 20_000, 500):
        assert list(two(arcs, potential, rule)) == (start + np.argsort(-violation[start : start + 500])[:2]).tolist()

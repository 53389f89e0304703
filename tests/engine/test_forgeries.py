"""Right answers of every class, spoiled a little, must fail. No idle number or trick of the author's saves them."""

import dataclasses

import numpy as np
import pytest

import netpivot
from netpivot import Network
from netpivot.engine.attempts import proved as attempts
from netpivot.engine.proof.leeway import forced_amounts
from netpivot.engine.proof.quick import is_proved_quickly
from netpivot.engine.simplex.network import small
from netpivot.engine.solution import Certificate, Solution, Status
from netpivot.instances.side import widened
from netpivot.kernels import interpreter
from tests.commands import netpivot_command
from tests.oracle import constrained_network, random_network

CLASSES = {
    "whole": random_network,
    "decimal": lambda seed: random_network(seed, decimal=True),
    "gains": lambda seed: random_network(seed, decimal=True, gains=True),
    "sets": lambda seed: random_network(seed, gains=seed % 2, sets=True),
    "one row": lambda seed: random_network(seed, decimal=True, side=True),
    "rows": constrained_network,
}
THREE = Network([0, 0, 1], [1, 2, 2], [1, 5, 1], [4, 0, -4], [3, 9, 9])


def with_arcs(network, claim, tail, head, cost, capacity, flow, lower=0):
    added = {"tail": tail, "head": head, "cost": cost, "capacity": capacity, "lower": lower}
    added |= {"gain": 1, "equal_set": -1, "set_ratio": 1}
    fields = {name: np.append(getattr(network, name), np.broadcast_to(new, len(tail))) for name, new in added.items()}
    network = network.replace(**fields, side=network.side and widened(network.side, len(tail)))
    return network, dataclasses.replace(claim, flow=np.append(claim.flow, np.broadcast_to(flow, len(tail))))


def as_it_is(network, claim, huge):
    return network, claim


def with_stand_in_bounds(network, claim, huge):
    low, high = ("lower", "supply"), ("capacity", "supply_max")
    limits = {name: np.clip(getattr(network, name), -huge, huge) for name in (*low, *high)}
    return network.replace(**limits), claim


def with_dear_idle_arcs(network, claim, huge):
    """So many that they are the typical ones."""
    ends = np.random.default_rng(0).integers(0, network.num_nodes, (2, 5 * network.num_arcs))
    return with_arcs(network, claim, *ends, huge if network.sense == "min" else -huge, huge, 0)


def with_idle_loops(network, claim, huge):
    nodes = np.arange(network.num_nodes)
    return with_arcs(network, claim, nodes, nodes, 0, np.inf, huge)


def with_an_idle_circulation(network, claim, huge):
    """Through every node, to a new one and back."""
    nodes, count = np.arange(network.num_nodes), network.num_nodes
    network = network.replace(
        **{name: np.append(getattr(network, name), 0 * nodes) for name in ("supply", "supply_max")}
    )
    claim = dataclasses.replace(claim, potential=np.tile(claim.potential, 2))
    return with_arcs(network, claim, np.r_[nodes, count + nodes], np.r_[count + nodes, nodes], 0, 2 * huge, huge)


def with_huge_supplies_apart(network, claim, huge):
    """Only where the network needs some amount of its own. Otherwise nothing but these would say what is small."""
    if not len(forced_amounts(network)):
        return network, claim
    pairs, count = 2 * network.num_nodes, network.num_nodes
    more = np.repeat([1e12, -1e12], pairs)
    network = network.replace(**{name: np.append(getattr(network, name), more) for name in ("supply", "supply_max")})
    claim = dataclasses.replace(claim, potential=np.append(claim.potential, 0 * more))
    return with_arcs(network, claim, count + np.arange(pairs), count + pairs + np.arange(pairs), 0, np.inf, 1e12)


def with_an_offset(network, claim, huge):
    return network, dataclasses.replace(claim, potential=claim.potential + huge)


def with_flat_prices(network, claim, huge):
    return network, dataclasses.replace(claim, potential=np.full(network.num_nodes, huge))


HARMLESS = [
    as_it_is, with_stand_in_bounds, with_dear_idle_arcs, with_idle_loops, with_an_idle_circulation,
    with_huge_supplies_apart,
]  # fmt: skip


def claiming(network, best, flow):
    return dataclasses.replace(best, flow=flow, objective=float(network.cost @ flow))


def spoiled(network, best, rng):
    """A flow that misses a balance, and a feasible one that is slightly dearer, each with its own true cost."""
    is_equal = network.supply == network.supply_max
    if len(arcs := np.flatnonzero(is_equal[network.tail] & (network.tail != network.head))):
        yield claiming(network, best, best.flow + 1e-4 * (np.arange(network.num_arcs) == rng.choice(arcs)))
    other = netpivot.solve(network.replace(cost=network.cost[::-1]))
    if other.status == "optimal" and abs(network.cost @ other.flow - best.objective) > 0.1:
        yield claiming(network, best, best.flow + 1e-3 * (other.flow - best.flow))
        yield claiming(network, other, other.flow)
    yield dataclasses.replace(best, objective=best.objective + 1e-4)


@pytest.mark.parametrize("kind", CLASSES)
def test_a_spoiled_optimum_fails_beside_any_idle_number(kind):
    refuted, rng = 0, np.random.default_rng(0)
    for seed in range(60):
        network, huge = CLASSES[kind](seed), [1e9, 1e12, 1e15, 1e20, 1e30][seed % 5]
        if (best := netpivot.solve(network)).status != "optimal":
            continue
        for disguise in HARMLESS:
            assert netpivot.verify(*disguise(network, best, huge)).ok, (seed, disguise)
        for claim in spoiled(network, best, rng):
            for disguise in (*HARMLESS, with_an_offset, with_flat_prices):
                assert not netpivot.verify(*disguise(network, claim, huge)).ok, (seed, disguise)
            assert not netpivot.verify(*with_an_offset(*with_an_idle_circulation(network, claim, huge), huge)).ok, seed
            refuted += 1
    assert refuted > 60


@pytest.mark.parametrize("offset", [1e6, 1e9, 1e12, 1e16])
@pytest.mark.parametrize("gain", [1, 0.5])
def test_prices_that_prove_nothing_fail_at_any_height(offset, gain):
    """With a gain, the offset is in the units of each node, where it changes no reduced cost."""
    network = THREE.replace(cost=[1.5, 5.5, 1.5], gain=[gain, gain, 1], supply=[4, 0, -4 * gain])
    claim = claiming(network, netpivot.solve(network), np.array([0.0, 4, 0]))
    for prices in ([0, 0, 0], [5.5, 0, 0], [5.5, 4, 0]):
        potential = np.array(prices) + offset * np.array([gain, 1, 1])
        assert not netpivot.verify(network, dataclasses.replace(claim, potential=potential)).ok


def test_side_duals_that_cancel_hide_nothing():
    network = THREE.replace(side=netpivot.SideConstraints([[1, 1, 0]] * 2, "==", 4))
    claim = claiming(network, netpivot.solve(network), np.array([0.0, 4, 0]))
    assert not netpivot.verify(network, dataclasses.replace(claim, side_dual=np.array([1e15, -1e15]))).ok


def test_whole_answers_are_checked_exactly_whatever_their_type():
    network = Network([0, 0], [1, 1], [10**12, 10**12 + 1], [5, -5])
    best = netpivot.solve(network)
    assert netpivot.verify(network, dataclasses.replace(best, flow=best.flow * 1.0, potential=best.potential + 0.5)).ok
    dearer = claiming(network, best, np.array([4.0, 1.0]))
    assert not netpivot.verify(network, dataclasses.replace(dearer, potential=best.potential + 0.5)).ok


def test_a_trace_on_a_dear_arc_is_no_trifle():
    network = Network([0, 0], [1, 1], [1.5, 1e12], [4.5, -4.5])
    assert "gap" in str(netpivot.verify(network, claiming(network, netpivot.solve(network), np.array([4.5, 1e-10]))))
    assert "worth" in str(netpivot.verify(network, claiming(network, netpivot.solve(network), np.array([4.5, -1e-10]))))


@pytest.mark.parametrize("kind", CLASSES)
def test_no_offset_or_idle_number_proves_a_feasible_network_infeasible_or_a_bounded_one_unbounded(kind):
    rng = np.random.default_rng(0)
    for seed in range(80):
        network, huge = CLASSES[kind](seed), [1e9, 1e12, 1e15][seed % 3]
        if (best := netpivot.solve(network)).status != "optimal":
            continue
        side = 0 * best.side_dual
        for _ in range(4):
            proof = Certificate(rng.integers(-2, 3, network.num_nodes) + huge * rng.choice([-1, 1]), side)
            assert not netpivot.verify(network, Solution(network, Status.INFEASIBLE, certificate=proof)).ok, seed
            ray = rng.integers(-1, 2, network.num_arcs) * (rng.random(network.num_arcs) < 0.4) * 0.5
            wider, idling = with_an_idle_circulation(network, dataclasses.replace(best, flow=ray), huge)
            wider = wider.replace(capacity=np.where(wider.capacity == 2 * huge, np.inf, wider.capacity))
            proof = Certificate(flow=np.append(best.flow, np.zeros(2 * network.num_nodes)), ray=idling.flow)
            assert not netpivot.verify(wider, Solution(wider, Status.UNBOUNDED, certificate=proof)).ok, seed


@pytest.mark.parametrize("offset", [1e10, 1e12, 1e15])
def test_raised_weights_do_not_hide_the_arcs_of_a_cut(offset):
    network = Network([0], [1], [1.5], [80, -80])
    proof = Certificate(np.array([1.0, -1.0]) + offset)
    assert not netpivot.verify(network, Solution(network, Status.INFEASIBLE, certificate=proof)).ok


@pytest.mark.parametrize("unit", [1, 0.1])
def test_a_shortfall_must_be_the_least_and_is_reported(unit, tmp_path):
    feasible, tight = (THREE.replace(supply=THREE.supply * unit, capacity=most * unit) for most in (9, 1))
    short = netpivot.solve(tight, allow_shortfall=True)
    report = netpivot.verify(tight, short)
    assert report.ok and report.shortfall == pytest.approx(4 * unit) and "only with the supplies changed" in str(report)
    for network, honest in ((feasible, netpivot.solve(feasible)), (tight, short)):
        nothing = {"flow": 0 * honest.flow, "objective": 0, "potential": np.zeros(3), "shortfall": -network.supply}
        assert "does not prove that so much" in str(netpivot.verify(network, dataclasses.replace(honest, **nothing)))
        for claim, holds in ((honest, True), (dataclasses.replace(honest, **nothing), False)):
            netpivot.write_solution(claim, tmp_path / "x.npz")
            assert netpivot.verify(network, netpivot.read_solution(tmp_path / "x.npz", network)).ok == holds


def test_a_shortfall_proves_no_network_infeasible():
    claim = Solution(THREE, Status.INFEASIBLE, certificate=Certificate(np.ones(3)), shortfall=np.array([1, 0, 0]))
    assert not netpivot.verify(THREE, claim).ok


def test_the_command_refuses_a_plan_that_ships_too_little(tmp_path):
    (tmp_path / "x.csv").write_text("from,to,cost\nspring,village,1.5\nspring,lake,0\n")
    (tmp_path / "x.nodes.csv").write_text("node,supply,supply_max\nspring,0,90\nvillage,-80,\nlake,-1e15,0\n")
    for amount, code in ((3, 1), (79.999, 1), (80, 0)):
        (tmp_path / "plan.csv").write_text(f"from,to,flow\nspring,village,{amount}\n")
        assert netpivot_command("verify", tmp_path / "x.csv", tmp_path / "plan.csv").returncode == code


def test_the_compiled_proof_agrees_with_verify():
    rng, verdicts = np.random.default_rng(0), set()
    for seed in range(400):
        if (best := netpivot.solve(random_network(seed))).status != "optimal":
            continue
        assert is_proved_quickly(best)
        name = ["flow", "potential"][seed % 2]
        values = getattr(best, name).copy()
        values[rng.integers(len(values))] += rng.choice([-1, 1, 2**62, -(2**62)])
        claim = dataclasses.replace(best, **{name: values})
        claim = dataclasses.replace(claim, objective=int(best.network.cost.astype(int).astype(object) @ claim.flow))
        verdict = is_proved_quickly(claim), netpivot.verify(best.network, claim).ok
        assert verdict != (True, False), seed
        verdicts.add(verdict)
    assert {(True, True), (False, False)} <= verdicts


@pytest.mark.parametrize("options", [{"time_limit": 60}, {"start": "cost-scaling"}, {"method": "dual"}])
def test_a_wrong_whole_answer_is_never_returned(options, monkeypatch):
    real = attempts.Attempt.solve

    def wrong(*arguments, **named):
        return dataclasses.replace(real(*arguments, **named), flow=np.array([0, 4, 0]), objective=20)

    monkeypatch.setattr(attempts.Attempt, "solve", wrong)
    with pytest.raises(netpivot.SolverError, match="reduced cost"):
        netpivot.solve(THREE, **options)


def test_the_one_call_for_small_networks_proves_its_answer_too(monkeypatch):
    """As Python, with pivots that stop at the first feasible flow, because they take every cost for zero."""

    def blind(arcs, *rest):
        for arc in range(len(arcs.cost)):
            arcs.cost[arc] = 0
        return pivots(arcs, *rest)

    body = interpreter.as_python(small._solve.py_func)
    pivots, network = body.__globals__["run_single_pivots"], THREE.replace(cost=[1, 1, 5])
    outer = interpreter.as_python(small._solve_decimal.py_func)
    monkeypatch.setattr(small, "_solve_decimal", lambda *arguments: outer(*interpreter._plain(arguments)))
    assert small.solve_small(network, "").objective == 4
    monkeypatch.setitem(body.__globals__, "run_single_pivots", blind)
    assert small.solve_small(network, "") is None

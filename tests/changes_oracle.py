"""HiGHS as the judge of a kept solver's steps, and of one-sided values."""

import highspy
import numpy as np
import pytest

import netpivot
from netpivot.instances.side import rows_of, with_bounds
from tests import oracle

KINDS = oracle.pure_network, oracle.mixed_network, oracle.constrained_network, oracle.chained_network
FIELDS = "cost", "capacity", "lower", "supply", "supply_max"


def some_network(seed):
    return KINDS[seed % len(KINDS)](seed // len(KINDS))


def random_update(network, base, rng):
    """Arguments for `update`, and the network that they should give. It stays near the base, to stay feasible."""
    new, arguments = {name: np.array(getattr(network, name), float) for name in FIELDS}, {}
    unit = rng.choice([1, 1, 1, 0.5, 0.1])

    def near(name, where):
        return getattr(base, name)[where] + unit * rng.integers(-1, 2, len(where)) * (rng.random(len(where)) < 0.3)

    if rng.random() < 0.7:
        arcs = rng.permutation(network.num_arcs)[: rng.choice([1, 3, network.num_arcs])]
        if rng.random() < 0.5:
            arguments["cost"] = new["cost"][arcs] = near("cost", arcs)
        if rng.random() < 0.3:
            lower = np.where(rng.random(len(arcs)) < 0.05, -np.inf, near("lower", arcs))
            arguments["lower"] = new["lower"][arcs] = np.minimum(lower, new["capacity"][arcs])
        if not arguments or rng.random() < 0.5:
            capacity = np.where(rng.random(len(arcs)) < 0.05, np.inf, near("capacity", arcs))
            arguments["capacity"] = new["capacity"][arcs] = np.maximum(capacity, new["lower"][arcs])
        arguments["arcs"] = arcs
    if rng.random() < 0.5:
        shift = np.zeros(network.num_nodes)
        np.add.at(shift, rng.integers(0, len(shift), 2), unit * rng.integers(0, 2) * np.array([1, -1]))
        for name in FIELDS[3:]:
            arguments[name] = new[name] = getattr(base, name) + shift
    if network.side is not None and rng.random() < 0.5:
        arguments["side_bound"] = rows_of(base.side).bound + unit * rng.integers(-1, 2) * (rng.random() < 0.5)
        new["side"] = with_bounds(base.side, arguments["side_bound"])
    return arguments, network.replace(**new)


def steps_agree(seed, steps=12, make=some_network):
    network = base = make(seed)
    solver, rng, solutions = netpivot.Solver(network), np.random.default_rng([seed, 5]), []
    for _ in range(steps):
        solutions.append(solution := solver.solve())
        status, objective = oracle.highs_answer(network)
        assert solution.status == status
        assert objective is None or solution.objective == pytest.approx(objective, rel=1e-7, abs=1e-7)
        assert (report := netpivot.verify(network, solution)), report
        assert all(np.array_equal(getattr(solution.network, name), getattr(network, name)) for name in FIELDS)
        arguments, network = random_update(network, base, rng)
        solver.update(**arguments)
    return solutions


class Judge:
    """The network with a column for each arc, so that each of its numbers is one of the program's."""

    def __init__(self, network):
        self.network, self.sign, self.highs = network, 1 if network.sense == "min" else -1, highspy.Highs()
        self.program = oracle.linear_program(network.replace(equal_set=None))
        for name, value in {"output_flag": False, "presolve": "off"}.items():
            self.highs.setOptionValue(name, value)
        for name in ("primal_feasibility_tolerance", "dual_feasibility_tolerance"):
            self.highs.setOptionValue(name, 1e-9)
        self.highs.passModel(self.program)
        for label in np.unique(network.equal_set[network.equal_set >= 0]):
            first, *others = np.flatnonzero(network.equal_set == label)
            for other in others:
                weights = network.set_ratio[[other, first]] * [1.0, -1.0]
                self.highs.addRow(0, 0, 2, np.array([first, other], np.int32), weights)
        self.base = self.least()

    def least(self):
        """The objective of the minimization."""
        for strategy in (1, 4, 1):  # the dual simplex, and if that cannot tell, the primal from scratch
            self.highs.setOptionValue("simplex_strategy", strategy)
            self.highs.run()
            if (status := self.highs.getModelStatus().name) in ("kOptimal", "kInfeasible", "kUnbounded"):
                break
            self.highs.clearSolver()
        return {"kOptimal": self.highs.getObjectiveValue(), "kInfeasible": np.inf, "kUnbounded": -np.inf}[status]

    def with_capacity(self, arc, change):
        lower, capacity = float(self.network.lower[arc]), float(self.network.capacity[arc])
        if capacity + change < lower - 1e-12:
            return np.inf
        self.highs.changeColBounds(arc, lower, max(capacity + change, lower))
        least = self.least()
        self.highs.changeColBounds(arc, lower, capacity)
        return least - self.base

    def with_row(self, row, change):
        low, high = self.program.row_lower_[row], self.program.row_upper_[row]
        self.highs.changeRowBounds(row, low + change, high + change)
        least = self.least()
        self.highs.changeRowBounds(row, low, high)
        return least - self.base

    def regret(self, arc, cost, flow):
        """How much worse than the best this flow is, at that cost."""
        self.highs.changeColCost(arc, self.sign * cost)
        least = self.least()
        self.highs.changeColCost(arc, self.sign * float(self.network.cost[arc]))
        return self.base + self.sign * (cost - self.network.cost[arc]) * flow - least


def check_value(change_at, slope, length, noise):
    """`change_at` is convex, so it is a line up to `length` if it is on that line there and on the way."""
    if slope == np.inf:
        assert length == 0 and change_at(1e-4) == np.inf
        return
    assert length > 0
    for step in (min(length, 100.0) * share for share in (1e-2, 1 - 1e-9)):
        assert change_at(step) == pytest.approx(slope * step, rel=1e-6, abs=noise)
    if length < 100:
        assert change_at(length + 10) > slope * (length + 10) + noise / 100
        assert change_at(length + 0.01) > slope * (length + 0.01) + noise / 1e4


def values_agree(seed, most=12, make=some_network):
    """Each value, length and cost range of some arcs and nodes, against small steps and whole ones."""
    network, rng = make(seed), np.random.default_rng([seed, 6])
    if (solution := netpivot.solve(network)).status != "optimal":
        return [solution]
    arcs, nodes = (rng.permutation(count)[:most] for count in (network.num_arcs, network.num_nodes))
    report, judge = netpivot.sensitivity(solution, arcs, nodes), Judge(network)
    noise = 1e-7 + 1e-11 * np.abs(network.cost * solution.flow).sum() + 1e-13 * np.abs(network.cost).max()
    sides = network.num_nodes + np.arange(len(report.side_up))
    for name, table, places, change_at in (
        ("capacity", report.arc_table(), arcs, judge.with_capacity),
        ("supply", report.node_table(), nodes, judge.with_row),
        ("side", report.side_table(), sides, judge.with_row),
    ):
        for column, way in ((f"{name}_up", 1), (f"{name}_down", -1)):
            assert np.array_equal(getattr(report, column), table[column])
            for place, value, length in zip(places.tolist(), table[column], table[f"{column}_holds"], strict=True):
                check_value(lambda step: change_at(place, way * step), judge.sign * value, length, noise)  # noqa: B023
    for limits, way in ((report.cost_low, -1), (report.cost_high, 1)):
        for arc, limit in zip(arcs.tolist(), limits, strict=True):
            cost, flow = float(network.cost[arc]), solution.flow[arc]
            assert way * (limit - cost) >= 0
            room = min(way * (limit - cost), 1e3) * (1 - 1e-7)
            assert judge.regret(arc, cost + way * room, flow) <= noise * (1 + room)
            assert abs(limit) > 1e4 or judge.regret(arc, limit + way * 0.01, flow) > noise / 1e4
    return [solution]

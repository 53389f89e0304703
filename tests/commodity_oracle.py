"""Seeded models with several commodities, and HiGHS on a formulation that shares nothing with ours."""

import numpy as np
import pytest
import scipy.sparse as sparse
from scipy.sparse.csgraph import dijkstra

import netpivot
from tests.oracle import make_program, run_highs


def _whole_model(network):
    """The costs, the upper bounds, the matrix and its rows' ranges. The first rows are the balances."""
    count, nodes, arcs = network.num_commodities, network.num_nodes, network.num_arcs
    leaving = sparse.csr_array((np.ones(arcs), (network.tail, np.arange(arcs))), (nodes, arcs))
    entering = sparse.csr_array((network.gain * 1.0, (network.head, np.arange(arcs))), (nodes, arcs))
    low, high, weight = network.supply, network.supply_max, np.array([network.weight], float)
    blocks = [(sparse.kron(sparse.eye(count), leaving - entering), low.ravel(), high.ravel())]
    blocks.append(
        (sparse.kron(weight, sparse.eye(arcs)), np.where(network.lower > 0, network.lower, -np.inf), network.capacity)
    )
    sends = (high > 0).any(axis=0)
    for ends, counts in ((leaving, sends), (entering, ~sends | (low < 0).any(axis=0))):
        blocks.append(
            (sparse.kron(weight, ends), np.full(nodes, -np.inf), np.where(counts, network.node_capacity, np.inf))
        )
    if (side := network.side) is not None:
        matrix, senses = side.matrix, np.array(side.senses)
        matrix = matrix if matrix.shape[1] == count * arcs else sparse.kron(np.ones((1, count)), matrix)
        blocks.append(
            (matrix, np.where(senses == "<=", -np.inf, side.bounds), np.where(senses == ">=", np.inf, side.bounds))
        )
    cost = np.broadcast_to(network.cost, (count, arcs)) * (1.0 if network.sense == "min" else -1.0)
    is_open = (
        np.isfinite(cost)
        & (network.transit | (high > 0))[:, network.tail]
        & (network.transit | (low < 0))[:, network.head]
    )
    matrix, lows, highs = (
        sparse.vstack([own[0] for own in blocks]).tocsr(),
        *(np.concatenate([own[end] for own in blocks]) for end in (1, 2)),
    )
    own = np.isfinite(lows) | np.isfinite(highs) | (np.arange(len(lows)) < count * nodes)
    return np.where(is_open, cost, 0).ravel(), np.where(is_open, np.inf, 0).ravel(), matrix[own], lows[own], highs[own]


def linear_program(network):
    cost, upper, matrix, low, high = _whole_model(network)
    return make_program(cost, np.zeros(len(cost)), upper, matrix.tocsc(), low, high)


def highs_answer(network):
    status, objective = run_highs(program := linear_program(network), presolve="off")
    if status == "kOptimal":
        return "optimal", objective * (1 if network.sense == "min" else -1)
    program.col_cost_ = np.zeros(program.num_col_)
    return "unbounded" if run_highs(program, presolve="off")[0] == "kOptimal" else "infeasible", None


def least_imbalance(network):
    """None if no change of the supplies would do."""
    cost, upper, matrix, low, high = _whole_model(network)
    slack = sparse.eye(len(low), places := network.num_commodities * network.num_nodes)
    cost, upper = np.append(0 * cost, np.ones(2 * places)), np.append(upper, np.full(2 * places, np.inf))
    status, least = run_highs(
        make_program(cost, 0 * cost, upper, sparse.hstack([matrix, slack, -slack]).tocsc(), low, high)
    )
    return least if status == "kOptimal" else None


def solve_and_check(network, **options):
    solution, (status, objective) = netpivot.solve(network, **options), highs_answer(network)
    assert solution.status == status
    assert netpivot.verify(network, solution).ok
    if status == "optimal":
        assert solution.objective == pytest.approx(objective, rel=1e-7, abs=1e-7)
        _, upper, matrix, low, high = _whole_model(network)
        use = matrix @ (flows := solution.commodity_flow.toarray().ravel())
        assert (flows >= 0).all() and (flows <= upper).all() and (use > low - 1e-6).all() and (use < high + 1e-6).all()
    return solution


def check_shortfall(network):
    """For an infeasible one."""
    solution, least = netpivot.solve(network, allow_shortfall=True), least_imbalance(network)
    assert netpivot.verify(network, solution).ok
    if least is None:
        assert solution.status == "infeasible"
        return solution
    assert np.abs(solution.shortfall).sum() == pytest.approx(least, rel=1e-6, abs=1e-7)
    return solution


def check_model(seed):
    network = random_model(seed)
    solution = solve_and_check(network)
    return [solution, check_shortfall(network)] if solution.status == "infeasible" else [solution]


def _roads(rng, nodes, more):
    """A ring both ways, with chords."""
    ring = np.arange(nodes)
    tail = np.concatenate([ring, np.roll(ring, 1), rng.integers(0, nodes, more)])
    return tail, np.concatenate([np.roll(ring, 1), ring, rng.integers(0, nodes, more)])


def random_trips(seed, largest=14):
    """Each commodity has one source or one sink."""
    rng = np.random.default_rng(seed)
    nodes, count, is_decimal = int(rng.integers(3, largest)), int(rng.integers(1, largest)), rng.random() < 0.4
    tail, head = _roads(rng, nodes, int(rng.integers(0, 3 * nodes)))
    arcs, supply = len(tail), np.zeros((count, nodes))

    def amounts(top, size):
        return rng.random(size) * top if is_decimal else rng.integers(0, int(top) + 1, size) * 1.0

    for own in supply:
        hub, *others = rng.permutation(nodes)[: rng.integers(2, 6)]
        own[others] = amounts(rng.choice([1, 9]), len(others)) * rng.choice([-1, -1, 1])
        own[hub] = -own.sum()
    load, more = np.abs(supply).sum() / 2 * rng.choice([0.1, 0.25, 0.5]) + 1, {}
    capacity = np.where(rng.random(arcs) < 0.15, np.inf, np.ceil(load / 2) + amounts(load, arcs))
    capacity[rng.random(arcs) < 0.03] = 0
    cost = amounts(rng.choice([1, 5, 100]), (count, arcs) if rng.random() < 0.3 else arcs)
    cost[rng.random(cost.shape) < rng.choice([0, 0.08])] = np.inf
    if rng.random() < 0.3:
        more["weight"] = rng.choice([0, 0.5, 1, 1, 2.5], count)
    if rng.random() < 0.3:
        more["node_capacity"] = np.where(rng.random(nodes) < 0.4, np.ceil(load) + amounts(2 * load, nodes), np.inf)
    if rng.random() < 0.2:
        more["transit"] = rng.random(nodes) < 0.85
    if rng.random() < 0.3:
        weights = amounts(30, (2, arcs)) * (rng.random((2, arcs)) < 0.5)
        more["side"] = netpivot.SideConstraints(weights, "<=", 10 * load + amounts(60 * load, 2))
    if rng.random() < 0.15:
        cost, more["sense"] = -cost, "max"
    return netpivot.MultiCommodity(tail, head, cost, supply, capacity, **more)


def random_products(seed):
    """With several sources and sinks, and perhaps ranges, gains, rewards, lower bounds and any side constraints."""
    rng, network = np.random.default_rng([seed, 1]), random_trips(seed, 8)
    count, arcs = network.num_commodities, network.num_arcs
    supply = network.supply + np.roll(network.supply, 1, axis=1) * (rng.random((count, 1)) < 0.6)
    changes = {"supply": supply, "capacity": 2 * network.capacity}
    if rng.random() < 0.6:
        changes |= {"supply": np.minimum(supply, 0), "supply_max": np.where(supply > 0, 2 * supply, supply)}
        changes |= {"gain": rng.choice([0.8, 0.95, 1, 1, 1.1], arcs)} if rng.random() < 0.5 else {}
    if rng.random() < 0.3:
        changes["cost"] = network.cost - rng.integers(0, 4, arcs) * (rng.random(arcs) < 0.3)
    if rng.random() < 0.2:
        changes["lower"] = np.minimum(changes["capacity"], 2) * (rng.random(arcs) < 0.15)
    if rng.random() < 0.3:
        weights = rng.integers(-2, 4, (3, width := rng.choice([arcs, count * arcs]))) * (rng.random((3, width)) < 0.3)
        changes["side"] = netpivot.SideConstraints(weights, rng.choice(["<=", ">=", "=="], 3), rng.integers(0, 12, 3))
    return network.replace(**changes)


def random_model(seed):
    return random_products(seed) if seed % 2 else random_trips(seed)


def _with_trips(rng, tail, head, cost, origin, destination, amount, crowding):
    """The capacities are near the loads of some other routing, so that it is feasible and many of them bind."""
    nodes, load = max(tail.max(), head.max()) + 1, np.zeros(len(tail))
    roots, commodity = np.unique(origin, return_inverse=True)
    arc_of = dict(zip(zip(tail.tolist(), head.tolist(), strict=True), range(len(tail)), strict=True))
    for index, root in enumerate(roots):
        lengths = sparse.csr_array((cost * rng.uniform(1, 1 + crowding, len(cost)), (tail, head)), (nodes, nodes))
        before = dijkstra(lengths, indices=root, return_predecessors=True)[1]
        for node, own in zip(destination[commodity == index], amount[commodity == index], strict=True):
            while node != root:
                load[arc_of[before[node], node]] += own
                node = before[node]
    places = np.tile(commodity, 2), np.append(origin, destination)
    supply = sparse.coo_array((np.append(amount, -amount), places), (len(roots), nodes))
    return netpivot.MultiCommodity(
        tail, head, cost, supply, np.ceil(load * (1 + 0.1 / crowding) + load.mean() / crowding**2 / 2)
    )


def town(side, origins, trips, seed=0, crowding=1):
    rng, node = np.random.default_rng(seed), np.arange(side * side).reshape(side, side)
    one, other = np.append(node[:-1], node[:, :-1]), np.append(node[1:], node[:, 1:])
    tail, head, cost = np.append(one, other), np.append(other, one), np.tile(rng.integers(10, 60, len(one)), 2)
    ends = rng.choice(rng.permutation(node.size)[:origins], trips), rng.integers(0, node.size, trips)
    return _with_trips(rng, tail, head, cost, *ends, rng.lognormal(2, 1, trips).round(1), crowding)


def backbone(nodes, trips, seed=0):
    """Every trip is 1 and every link costs 1, so nearly everything ties."""
    rng = np.random.default_rng(seed)
    tail, head = np.unique(np.array(_roads(rng, nodes, 2 * nodes)), axis=1)
    ends = rng.integers(0, nodes, (2, trips))
    return _with_trips(rng, tail, head, np.ones(len(tail), int), *ends, np.ones(trips, int), 3)


def supply_chain(products, plants, depots, customers, seed=0):
    rng = np.random.default_rng(seed)
    place, (plant, depot, customer) = (
        rng.random((nodes := plants + depots + customers, 2)),
        np.split(np.arange(nodes), [plants, plants + depots]),
    )
    near = depot[np.linalg.norm(place[customer, None] - place[depot], axis=2).argsort()[:, :5]]
    tail = np.append(np.repeat(plant, depots), near)
    head = np.append(np.tile(depot, plants), np.repeat(customer, near.shape[1]))
    low, high = np.zeros((2, products, nodes))
    low[:, customer] = high[:, customer] = -rng.integers(0, 20, (products, customers))
    total = -low.sum()
    high[:, plant] = np.ceil(rng.uniform(1, 3, (products, plants)) * total / products / plants)
    cost = np.rint(
        100 * np.linalg.norm(place[tail] - place[head], axis=1) * rng.uniform(0.8, 1.2, (products, len(tail)))
    )
    capacity = np.where(tail < plants, np.ceil(5 * total / plants / depots), 8 * products)
    limit = np.where(np.isin(np.arange(nodes), depot), np.ceil(1.5 * total / depots), np.inf)
    return netpivot.MultiCommodity(tail, head, cost, low, capacity, supply_max=high, node_capacity=limit)

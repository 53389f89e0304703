"""HiGHS as the judge of flow problems, and the small, degenerate instances that it judges."""

import itertools

import highspy
import numpy as np
import pytest
import scipy.sparse as sparse

import netpivot


def linear_program(network):
    """One column for each free arc and each set."""
    nodes, arcs = network.num_nodes, network.num_arcs
    each = np.arange(arcs)
    entries = np.append(np.ones(arcs), -network.gain), (np.append(network.tail, network.head), np.append(each, each))
    matrix = sparse.csr_matrix(entries, shape=(nodes, arcs))
    row_lower, row_upper = network.supply.astype(float), network.supply_max.astype(float)
    if isinstance(side := network.side, netpivot.SideConstraints):
        matrix, senses = sparse.vstack([matrix, side.matrix]), np.array(side.senses, str)
        row_lower = np.append(row_lower, np.where(senses == "<=", -np.inf, side.bounds))
        row_upper = np.append(row_upper, np.where(senses == ">=", np.inf, side.bounds))
    elif side is not None:
        matrix = sparse.vstack([matrix, sparse.csr_matrix(side.weights.astype(float))])
        row_lower = np.append(row_lower, -np.inf if side.sense == "<=" else side.bound)
        row_upper = np.append(row_upper, np.inf if side.sense == ">=" else side.bound)
    in_set = network.equal_set >= 0
    labels, column = np.unique(np.where(in_set, arcs + network.equal_set.astype(np.int64), each), return_inverse=True)
    ratio = np.where(in_set, network.set_ratio, 1.0)
    merge = sparse.csc_matrix((ratio, (each, column)), shape=(arcs, len(labels)))
    lower, upper = np.full(len(labels), -np.inf), np.full(len(labels), np.inf)
    np.maximum.at(lower, column, network.lower / ratio)
    np.minimum.at(upper, column, network.capacity / ratio)
    cost = merge.T @ network.cost.astype(float) * (1 if network.sense == "min" else -1)
    return make_program(cost, lower, upper, matrix @ merge, row_lower, row_upper)


def make_program(cost, lower, upper, matrix, row_lower, row_upper):
    matrix, program = sparse.csc_matrix(matrix), highspy.HighsLp()
    program.num_row_, program.num_col_ = matrix.shape
    program.col_cost_, program.col_lower_, program.col_upper_ = cost, lower, upper
    program.row_lower_, program.row_upper_ = row_lower, row_upper
    program.a_matrix_.start_, program.a_matrix_.index_, program.a_matrix_.value_ = (
        matrix.indptr,
        matrix.indices,
        matrix.data,
    )
    return program


def run_highs(program, **options):
    highs = highspy.Highs()
    for name, value in {"output_flag": False, **options}.items():
        highs.setOptionValue(name, value)
    highs.passModel(program)
    highs.run()
    return highs.getModelStatus().name, highs.getObjectiveValue()


def highs_answer(network):
    """The status and the objective. Feasibility is settled first, since HiGHS may leave it open beside a ray."""
    program = linear_program(network)
    status, objective = run_highs(program, presolve="off")
    if status == "kOptimal":
        return "optimal", objective * (1 if network.sense == "min" else -1)
    program.col_cost_ = np.zeros(program.num_col_)
    return "unbounded" if run_highs(program, presolve="off")[0] == "kOptimal" else "infeasible", None


def solve_and_check(network, answer=None, **options):
    solution = netpivot.solve(network, **options)
    status, objective = answer or highs_answer(network)
    assert solution.status == status
    if objective is not None:
        assert solution.objective == pytest.approx(objective, rel=1e-7, abs=1e-7)
    report = netpivot.verify(network, solution)
    assert report.ok, report
    return solution


def random_network(seed, decimal=False, gains=False, sets=False, side=False, largest=9):
    """Few distinct values, so ties and degenerate bases abound. Most are built round a feasible flow."""
    rng = np.random.default_rng(seed)
    nodes = int(rng.integers(1, largest + 1))
    arcs = int(rng.integers(1, 4 * nodes + 2))

    def sometimes(usual, unusual, share):
        return np.where(rng.random(len(usual)) < share * rng.integers(0, 2), unusual, usual)

    tail, head = rng.integers(0, nodes, (2, arcs))
    cost = rng.integers(rng.choice([-3, 0]), 5, arcs).astype(float)
    flow = sometimes(rng.integers(0, 3, arcs) * rng.integers(0, 2, arcs), -1, 0.15).astype(float)
    gain = rng.choice([0, 0.5, 0.8, 1, 1, 1, 1.25, 2, 3], arcs) if gains else np.ones(arcs)
    equal_set, ratio = np.full(arcs, -1), np.ones(arcs)
    if sets:
        count = int(rng.integers(1, 2 + nodes // 2))
        equal_set = np.where(rng.random(arcs) < 0.45, rng.integers(0, count, arcs), -1)
        ratio = sometimes(ratio, rng.choice([0.5, 2, 3], arcs), 0.5)
        flow = np.where(equal_set >= 0, rng.integers(0, 3, count)[equal_set] * ratio, flow)
    lower = sometimes(sometimes(np.minimum(flow, 0), flow - rng.integers(0, 3, arcs), 0.3), -np.inf, 0.06)
    capacity = sometimes(np.maximum(flow, lower) + rng.integers(0, 4, arcs), np.inf, 0.4)
    supply = np.bincount(tail, flow, nodes) - np.bincount(head, gain * flow, nodes)
    if rng.random() < 0.2:
        supply[rng.integers(0, nodes, 2)] += [2, -2]
    supply_max = sometimes(supply, supply + rng.choice([1, 2, np.inf], nodes), 0.25)
    supply = sometimes(supply, supply - rng.choice([1, np.inf], nodes), 0.2)
    if decimal:
        unit = rng.choice([0.1, 1 / 3, 7.7])
        cost = cost * rng.choice([0.1, 1 / 7]) + sometimes(np.zeros(arcs), rng.random(arcs), 0.5)
        flow, lower, capacity, supply, supply_max = (v * unit for v in (flow, lower, capacity, supply, supply_max))
    constraint = None
    if side:
        weights = rng.integers(rng.choice([-2, 0]), 4, arcs)
        bound = weights @ flow + rng.choice([0, 0, 0, 0.5, -0.5, 3, -3])
        constraint = netpivot.SideConstraint(weights, str(rng.choice(["<=", ">=", "=="])), bound)
    sense = "max" if rng.random() < 0.25 else "min"
    return netpivot.Network(
        tail, head, cost, supply, capacity, lower, gain, equal_set, ratio, supply_max, constraint, sense
    )


def pure_network(seed):
    """Whole or decimal, of up to 60 nodes. Two in five have the costs of a maximum flow, in one of its forms."""
    rng = np.random.default_rng([seed, 1])
    network = random_network(seed, decimal=seed % 3 == 0, side=seed % 11 == 0, largest=int(rng.choice([4, 9, 60])))
    if seed % 5 < 2:
        cost, node = np.zeros(network.num_arcs), network.tail[0]
        if seed % 5:
            cost += rng.choice([-2, 3]) * ((network.tail == node) * 1.0 - (network.head == node))
        cost[rng.integers(len(cost))] += rng.choice([-5, -1, 0, 2])
        return network.replace(cost=cost)
    return network


def compact_synthesis_program(problem):
    """Capacities, and a flow within them for each requirement of a maximum spanning tree."""
    import networkx as nx

    number = {node: index for index, node in enumerate(problem.nodes)}
    one, other, cost = np.array([(number[a], number[b], c) for a, b, c in problem.links]).T
    wanted = nx.MultiGraph()
    wanted.add_weighted_edges_from((number[a], number[b], amount) for a, b, amount in problem.requirements if a != b)
    pairs = list(nx.maximum_spanning_tree(wanted).edges(data="weight"))
    nodes, links, each = len(number), len(cost), np.arange(len(cost))
    incidence = sparse.csr_matrix(
        (np.repeat([1, -1], links), (np.append(one, other), np.tile(each, 2))), (nodes, links)
    )
    same, copies = sparse.eye(links), sparse.eye(len(pairs))
    balances = sparse.kron(copies, sparse.hstack([incidence, -incidence]))
    limits = [sparse.vstack([-same] * len(pairs)), sparse.kron(copies, sparse.hstack([same, same]))]
    supply = np.zeros((len(pairs), nodes))
    for index, (a, b, amount) in enumerate(pairs):
        supply[index, [a, b]] = amount, -amount
    columns = links * (1 + 2 * len(pairs))
    return make_program(
        np.append(cost, np.zeros(columns - links)),
        np.zeros(columns),
        np.full(columns, np.inf),
        sparse.bmat([[None, balances], limits]),
        np.append(supply, np.full(links * len(pairs), -np.inf)),
        np.append(supply, np.tile(problem.existing, len(pairs))),
    )


def euclidean_design(nodes, seed=0):
    """A complete graph in the unit square, with requirements size[i] * size[j]."""
    rng = np.random.default_rng(seed)
    place, size = rng.random((nodes, 2)), rng.integers(1, 21, nodes).tolist()
    pairs = [(a, b) for a in range(nodes) for b in range(a)]
    links = [(a, b, float(np.hypot(*(place[a] - place[b])))) for a, b in pairs]
    return netpivot.DesignProblem(
        links, [(a, b, size[a] * size[b]) for a, b in pairs], coordinates=dict(enumerate(place))
    )


def wide_network(seed):
    """Some hundreds of nodes, with costs and amounts that each span six orders of magnitude. Most are feasible."""
    rng = np.random.default_rng(seed)
    nodes = int(rng.integers(100, 600))
    arcs, sets = nodes * int(rng.integers(2, 7)), int(rng.choice([0, 5, nodes // 8, nodes // 2]))

    def sizes(count):
        return 10 ** rng.uniform(-2, 4, count)

    tail = rng.integers(0, nodes, arcs)
    head = (tail + rng.integers(-6, 7, arcs)) % nodes if seed % 2 else rng.integers(0, nodes, arcs)
    gain = np.where(rng.random(arcs) < rng.choice([0, 0.3, 1]), np.round(rng.uniform(0.5, 1.5, arcs), 2), 1.0)
    equal_set = np.where(rng.random(arcs) < 3 * sets / arcs, rng.integers(0, max(sets, 1), arcs), -1)
    flow = np.where(equal_set >= 0, sizes(max(sets, 1))[equal_set], sizes(arcs) * (rng.random(arcs) < 0.4))
    cost = sizes(arcs) * np.where(rng.random(arcs) < 0.1, -1, 1)
    is_open = (rng.random(arcs) < 0.2) & ((cost > 0) | (seed % 7 == 0))
    supply = np.bincount(tail, flow, nodes) - np.bincount(head, gain * flow, nodes)
    supply[rng.integers(nodes)] += 3e4 * (seed % 11 == 0)
    spare = np.where(rng.random(nodes) < 0.1, sizes(nodes), 0)
    capacity = np.where(is_open, np.inf, flow + sizes(arcs))
    return netpivot.Network(tail, head, cost, supply - spare, capacity, None, gain, equal_set, None, supply + spare)


def mixed_network(seed):
    """Small and degenerate, of every kind in turn, some with negative gains."""
    gains, sets = seed % 4 > 1, seed % 2 == 1
    network = random_network(seed, seed % 3 == 0, gains, sets, side=seed % 10 == 9, largest=[9, 18, 40][seed // 4 % 3])
    if not (gains and seed % 5 < 2):
        return network
    turned = np.random.default_rng(seed).random(network.num_arcs) < 0.3
    flow = (
        np.clip(0, network.lower, network.capacity)
        if (best := netpivot.solve(network)).status != "optimal"
        else best.flow
    )
    change = np.bincount(network.head, 2 * network.gain * flow * turned, network.num_nodes)
    supplies = {name: getattr(network, name) + change for name in ("supply", "supply_max")}
    return network.replace(gain=np.where(turned, -network.gain, network.gain), **supplies)


def chained_network(seed):
    """Long ways with convex costs, funnels and dead ends between a few junctions, and dear slack at many nodes."""
    rng = np.random.default_rng(seed)
    junctions = nodes = int(rng.integers(2, 12))
    arcs = []
    for _ in range(3 * junctions):
        inner = list(range(nodes, nodes := nodes + int(rng.integers(0, 5))))
        way = [rng.integers(0, nodes - len(inner)), *inner, rng.integers(-1, junctions)][
            : 9 if rng.random() < 0.85 else -1
        ]
        for tail, head in itertools.pairwise(way):
            gain, is_wide = rng.choice([1, 1, 0.9, 0.5, 1.25, -1 if seed % 5 == 0 else 1]), rng.random() < 0.3
            for _ in range(1 if is_wide else rng.integers(1, 4)):
                cost = rng.integers(1, 9) if is_wide else rng.integers(-6, 9)
                most = rng.choice([1e9, np.inf]) if is_wide else rng.integers(1, 9) / 2
                arcs.append((tail, head, cost, most, rng.choice([0, 0, 0, 0, 0.5, -2]), gain))
    for node in np.flatnonzero(rng.random(nodes) < (1 if seed % 4 else 0.8)):
        arcs += [(-1, node, 1e6, np.inf, 0, 1), (node, -1, 1e6 if node >= junctions else 0, np.inf, 0, 1)]
    arcs += [(-1, node, 3, 20, 0, 1) for node in range(junctions)]
    tail, head, cost, capacity, lower, gain = np.array(arcs).T
    sets = np.where(rng.random(len(arcs)) < 0.03 * (seed % 3 == 0), rng.integers(0, 3, len(arcs)), -1)
    supply = rng.choice([0, 0, 0, 0, 0.3, -0.2], nodes)
    ends, ranges = (end.astype(int) % (nodes + 1) for end in (tail, head)), np.append(supply, np.inf)
    return netpivot.Network(*ends, cost, np.append(supply, -np.inf), capacity, lower, gain, sets, None, ranges)


def constrained_network(seed, largest=None):
    """Small and degenerate, with 2 to 8 side constraints of all senses, some repeated and some contradictory."""
    gains, sets = seed % 4 > 1, seed % 8 in (1, 3)
    network = random_network(seed, seed % 3 == 0, gains, sets, largest=largest or [9, 18, 40][seed // 4 % 3])
    rng = np.random.default_rng([seed, 1])
    count, arcs = int(rng.integers(2, 9)), network.num_arcs
    flows = []
    for _ in range(2):  # most bounds are met by a mix of two flows
        boxed = {"lower": np.maximum(network.lower, -9), "capacity": np.minimum(network.capacity, 99)}
        some = netpivot.solve(network.replace(cost=rng.integers(-2, 5, arcs), **boxed))
        flows.append(some.flow if some.status == "optimal" else np.zeros(arcs))
    weights = rng.integers(rng.choice([-2, 0], (count, 1)), 4, (count, arcs)) * 1.0
    weights *= rng.random(weights.shape) < rng.choice([0.1, 0.3, 1], (count, 1))
    senses = rng.choice(["<=", ">=", "=="], count, p=[0.45, 0.35, 0.2])
    eased = rng.choice([0, 0, 0, 0.5, 3, -0.5], count, p=[0.2, 0.2, 0.2, 0.2, 0.17, 0.03])
    if seed % 3 == 1:
        weights[-1] = weights[0] * rng.choice([1, 2, -1])
    bounds = weights @ np.mean(flows, 0) + eased * np.select([senses == "<=", senses == ">="], [1, -1], eased < 0)
    if seed % 13 == 0:
        weights[1], senses[:2], bounds[1] = weights[0], ["<=", ">="], bounds[0] + 1
    return network.replace(side=netpivot.SideConstraints(weights, senses, bounds))


def wide_constrained_network(seed):
    """A `wide_network` under dense and sparse side constraints, whose weights differ in size from row to row."""
    network, rng = wide_network(seed), np.random.default_rng([seed, 2])
    count, arcs = int(rng.integers(2, 40)), network.num_arcs
    capped = network.replace(capacity=np.minimum(network.capacity, 1e5))
    some = [netpivot.solve(capped.replace(cost=network.cost * rng.uniform(0, 2, arcs))) for _ in range(2)]
    flow = np.mean([own.flow if own.status == "optimal" else np.zeros(arcs) for own in some], 0)
    weights = rng.uniform(rng.choice([-1, 0], (count, 1)), 2, (count, arcs)) * 10 ** rng.uniform(-2, 3, (count, 1))
    weights *= rng.random(weights.shape) < rng.choice([0.003, 0.02, 1], (count, 1), p=[0.5, 0.3, 0.2])
    senses = rng.choice(["<=", ">=", "=="], count, p=[0.6, 0.3, 0.1])
    eased = np.select([senses == "<=", senses == ">="], [1, -1]) * (-0.3 if seed % 9 == 0 else 1e-3)
    return network.replace(
        side=netpivot.SideConstraints(weights, senses, weights @ flow + eased * (abs(weights) @ flow))
    )


def changed(network, seed):
    rng = np.random.default_rng(seed)

    def nudge(values):
        return values + rng.integers(-2, 3, len(values)) * (rng.random(len(values)) < 0.2) * rng.integers(0, 2)

    lower, shift = nudge(network.lower), np.zeros(network.num_nodes)
    np.add.at(shift, rng.integers(0, network.num_nodes, 2), rng.integers(0, 2) * np.array([1, -1]))
    return network.replace(
        cost=nudge(network.cost),
        lower=lower,
        capacity=np.maximum(lower, nudge(network.capacity)),
        supply=network.supply + shift,
        supply_max=network.supply_max + shift,
    )


def every_cut_optimum(problem):
    """The program with all its cuts written out, and none of our reductions."""
    sides = [
        dict(zip(problem.nodes, (0, *bits), strict=True))
        for bits in itertools.product((0, 1), repeat=len(problem.nodes) - 1)
    ]
    matrix = np.array([[side[a] != side[b] for a, b, _ in problem.links] for side in sides], float)
    need = [max(amount * (side[a] != side[b]) for a, b, amount in problem.requirements) for side in sides]
    cost = np.array([row[2] for row in problem.links], float)
    return run_highs(
        make_program(
            cost, 0 * cost, cost + np.inf, matrix, need - matrix @ problem.existing, np.full(len(need), np.inf)
        )
    )


def random_design(seed):
    rng = np.random.default_rng(seed)
    nodes, decimal = int(rng.integers(2, 10)), seed % 3 == 0

    def rows(count, high):
        values = rng.integers(0, high, count) * (rng.random(count) if decimal else 1)
        return [(*rng.integers(0, nodes, 2).tolist(), value) for value in values.tolist()]

    links = rows(int(rng.integers(nodes, 4 * nodes)), 4)
    existing = rng.integers(0, 4, len(links)) * (rng.random(len(links)) < 0.3) if seed % 2 else None
    return netpivot.DesignProblem(links, rows(int(rng.integers(1, 2 * nodes)), 7), existing)

"""HiGHS as the judge of whole flows and fixed costs, and the seeded instances that it judges."""

import highspy
import numpy as np
import pytest
import scipy.sparse as sparse

import netpivot
from tests import oracle


def _side_rows(side, columns, arcs):
    if side is None:
        return sparse.csr_array((0, columns)), np.empty(0), np.empty(0)
    if isinstance(side, netpivot.SideConstraint):
        side = netpivot.SideConstraints([side.weights], side.sense, side.bound)
    senses, matrix = np.array(side.senses, str), side.matrix
    matrix = matrix if matrix.shape[1] == columns else sparse.hstack([matrix] * (columns // arcs))
    return matrix, np.where(senses == "<=", -np.inf, side.bounds), np.where(senses == ">=", np.inf, side.bounds)


def _ties(network):
    """Each arc of a set in proportion to the set's first."""
    members = np.flatnonzero(network.equal_set >= 0)
    _, first, own = np.unique(network.equal_set[members], return_index=True, return_inverse=True)
    one, other = (arcs[members != members[first][own]] for arcs in (members, members[first][own]))
    entries = np.append(network.set_ratio[other], -network.set_ratio[one])
    matrix = sparse.csr_array(
        (entries, (np.tile(np.arange(len(one)), 2), np.append(one, other))), (len(one), network.num_arcs)
    )
    return matrix, np.zeros(len(one)), np.zeros(len(one))


def mixed_program(network, most=None):
    """The textbook's model: a column for each commodity and arc, and a binary for each fixed cost.

    `most` bounds the flow of an arc without a capacity. By default it is all the supply.
    """
    count, nodes, arcs = getattr(network, "num_commodities", 1), network.num_nodes, network.num_arcs
    each, sign = np.arange(arcs), 1 if network.sense == "min" else -1
    leaves = sparse.csr_array((np.ones(arcs), (network.tail, each)), (nodes, arcs))
    enters = sparse.csr_array((np.ones(arcs), (network.head, each)), (nodes, arcs))
    supply, supply_max = network.supply.ravel() * 1.0, network.supply_max.ravel() * 1.0
    blocks = [(sparse.block_diag([leaves - enters * network.gain] * count), supply, supply_max)]
    blocks.append(_side_rows(network.side, count * arcs, arcs))
    cost = sign * np.broadcast_to(network.cost, (count, arcs)).ravel() * 1.0
    most = np.minimum(np.maximum(supply_max, 0).sum(), np.maximum(-supply, 0).sum()) if most is None else most
    weight, widest = getattr(network, "weight", [1]), np.where(network.capacity < np.inf, network.capacity, most)
    if isinstance(network, netpivot.MultiCommodity):
        assert min(weight) > 0 and network.transit.all()
        load = sparse.hstack([sparse.eye_array(arcs) * own for own in weight], format="csr")
        lower, upper = np.zeros(count * arcs), np.where(np.isinf(cost), 0, np.inf)
        widest = np.where(network.capacity < np.inf, network.capacity, most * max(weight))
        blocks.append((load, network.lower * 1.0, network.capacity * 1.0))
        if len(limited := np.flatnonzero(network.node_capacity < np.inf)):
            assert not network.supply_max[:, limited].any()
            intake = (enters * network.gain).tocsr()[limited] @ load
            blocks.append((intake, np.zeros(len(limited)), network.node_capacity[limited]))
    else:
        load, lower, upper = (
            sparse.eye_array(arcs, format="csr"),
            network.lower * 1.0,
            np.where(np.isinf(cost), 0.0, network.capacity),
        )
        blocks.append(_ties(network))
    paid = np.append(network.fixed_cost, network.node_fixed_cost)
    owner, arc = sparse.vstack([sparse.eye_array(arcs), leaves + enters], format="csr")[np.flatnonzero(paid)].nonzero()
    switches = sparse.csr_array((-1.0 * widest[arc], (np.arange(len(arc)), owner)), (len(arc), np.count_nonzero(paid)))
    matrices, lows, highs = zip(*blocks, (load[arc], np.full(len(arc), -np.inf), np.zeros(len(arc))), strict=True)
    matrix = sparse.bmat([[sparse.vstack(matrices[:-1]), None], [matrices[-1], switches]])
    is_whole, ones = (
        np.append(np.tile(network.integer, count), np.ones(switches.shape[1], bool)),
        np.ones(switches.shape[1]),
    )
    columns = (
        np.append(np.where(np.isinf(cost), 0, cost), paid[paid > 0]),
        np.append(lower, 0 * ones),
        np.append(upper, ones),
    )
    program = oracle.make_program(*columns, matrix, np.concatenate(lows), np.concatenate(highs))
    program.integrality_ = [highspy.HighsVarType(int(own)) for own in is_whole]
    return program


def highs_answer(network, most=500):
    """The status and the objective. Its presolve has been seen to lose optima, so the better of two runs counts."""
    program, exact = (
        mixed_program(network, most),
        {"mip_rel_gap": 0, "mip_abs_gap": 0, "mip_feasibility_tolerance": 1e-8},
    )
    runs = [oracle.run_highs(program, presolve=own, time_limit=20.0, **exact) for own in ("off", "on")]
    whole, program.integrality_ = program.integrality_, []
    is_endless = oracle.run_highs(program, presolve="off")[0] not in ("kOptimal", "kInfeasible")
    if not is_endless and (optima := [objective for status, objective in runs if status == "kOptimal"]):
        return "optimal", min(optima) * (1 if network.sense == "min" else -1)
    program.col_cost_, program.integrality_ = np.zeros(program.num_col_), whole
    has_plan = any(oracle.run_highs(program, presolve=own, time_limit=20.0)[0] == "kOptimal" for own in ("off", "on"))
    return "unbounded" if has_plan else "infeasible", None


def solve_and_check(network, most=500, **options):
    solution, (status, objective) = (
        netpivot.solve(network, gap=0, time_limit=60, **options),
        highs_answer(network, most),
    )
    assert solution.status == status, (solution, status, objective)
    if objective is not None:
        assert solution.objective == pytest.approx(objective, rel=1e-6, abs=1e-6), (solution, objective)
        assert solution.bound == solution.objective and solution.gap == 0
    report = netpivot.verify(network, solution)
    assert report.ok, report
    return solution


def _discrete_fields(rng, network):
    """Whole flows, fixed costs on arcs and fixed costs on nodes, each on some or all, and at least one kind."""
    kinds, arcs, fields = int(rng.integers(1, 8)), network.num_arcs, {}
    unit, may_pay = rng.choice([1, 1, 0.37]), network.lower >= 0
    if kinds & 1:
        fields["integer"] = rng.random(arcs) < rng.choice([0.5, 1])
    if kinds & 2:
        fields["fixed_cost"] = unit * rng.integers(0, 12, arcs) * may_pay * (rng.random(arcs) < rng.choice([0.5, 1]))
    if kinds & 4:
        fields["node_fixed_cost"] = (
            unit * rng.integers(0, 20, network.num_nodes) * (rng.random(network.num_nodes) < 0.6)
        )
        fields["node_fixed_cost"][np.append(network.tail[~may_pay], network.head[~may_pay])] = 0
    return fields


def random_products(rng, largest):
    count, nodes = int(rng.integers(2, 4)), int(rng.integers(2, largest))
    tail, head = rng.integers(0, nodes, (2, arcs := int(rng.integers(nodes, 5 * nodes))))
    weight, gain = rng.choice([1, 1, 2, 2.5], count), rng.choice([1, 1, 0.5, 2], arcs) ** (rng.random() < 0.2)
    flow = rng.integers(0, 5, (count, arcs)) * (rng.random((count, arcs)) < 0.3) / rng.choice([1, 1, 1, 2])
    supply = np.array([np.bincount(tail, own, nodes) - np.bincount(head, gain * own, nodes) for own in flow])
    capacity = np.where(rng.random(arcs) < 0.3, np.inf, weight @ flow + rng.integers(0, 6, arcs))
    cost = np.where((flow == 0) & (rng.random(flow.shape) < 0.1), np.inf, rng.integers(0, 6, flow.shape))
    use = rng.integers(0, 4, arcs)
    side = netpivot.SideConstraint(use, "<=", use @ flow.sum(0)) if rng.random() < 0.3 else None
    return netpivot.MultiCommodity(tail, head, cost, supply, capacity, weight=weight, gain=gain, side=side)


def random_model(seed, largest=9):
    """Every mixture of gains, sets, side constraints and commodities. Whole flows have bounds, so searches end."""
    rng = np.random.default_rng([seed, 28])
    if seed % 5 == 4:
        network = random_products(rng, largest * 2 // 3)
    else:
        gains, sets, decimal = rng.random(3) < (0.4, 0.4, 0.15)
        network = oracle.random_network(seed, decimal, gains, sets, side=seed % 5 == 1, largest=largest)
    if seed % 5 in (2, 3) and rng.random() < 0.6:
        weights = rng.integers(-1, 9, (3, network.num_arcs)) * (rng.random((3, network.num_arcs)) < 0.6)
        flows = [netpivot.solve(bounded(network, True).replace(cost=own)) for own in (network.cost, weights.sum(0))]
        if all(own.status == "optimal" for own in flows):
            bounds = np.round(weights @ (flows[0].flow + flows[1].flow) / 2, 1)
            network = network.replace(
                side=netpivot.SideConstraints(weights, rng.choice(["<=", "<=", "<=", ">=", "=="], 3), bounds)
            )
    fields = _discrete_fields(rng, network)
    if "integer" in fields and not (network.side is None and (network.gain == 1).all() and seed % 5 == 0):
        network = bounded(network, fields["integer"])
    return network.replace(**fields)


def bounded(network, is_bounded):
    lower = np.where(is_bounded, np.maximum(network.lower, -30), network.lower)
    return network.replace(
        lower=lower,
        capacity=np.where(is_bounded, np.minimum(network.capacity, 30 + np.maximum(lower, 0)), network.capacity),
    )


def check_small(seed, largest=9):
    """A network whose fixed costs have no limit is given capacities."""
    try:
        return [solve_and_check(network := random_model(seed, largest))]
    except netpivot.InputError as error:
        assert "give it a capacity" in str(error)
        return [solve_and_check(bounded(network, True))]


def check_middling(seed):
    """Large enough for cuts, restarts and the heuristics to take part."""
    from benchmarks.shapes import integer as models

    rng, kind = np.random.default_rng(seed), seed % 8
    shapes = (
        lambda: models.lot_sizing(int(rng.integers(2, 5)), 7, seed),
        lambda: models.depots(2, 8, 20, seed),
        lambda: models.pipelines(16, 7, seed),
        lambda: models.shared_links(8, 5, seed),
        lambda: models.truckloads(2, 2, 4, seed),
        lambda: models.weekly_flights(3, 40, seed),
    )
    return [solve_and_check(shapes[kind](), 2000)] if kind < len(shapes) else check_small(10**6 + seed, 25)


def check_rescaled(seed):
    """Other units, and huge numbers that play no part, change nothing."""
    rng = np.random.default_rng([seed, 5])
    plain = (check_small(seed, 12) if seed % 2 else check_middling(seed // 2))[0]
    if plain.status != "optimal" or isinstance(network := plain.network, netpivot.MultiCommodity):
        return [plain]
    money, amount = 10.0 ** rng.integers(-7, 10, 2)
    amount = 1 if network.integer.any() else amount
    scaled = {name: getattr(network, name) * amount for name in ("supply", "supply_max", "lower", "capacity")}
    scaled |= {name: getattr(network, name) * money for name in ("fixed_cost", "node_fixed_cost")}
    if network.side is not None:
        matrix, low, high = _side_rows(network.side, network.num_arcs, network.num_arcs)
        senses = np.where(low == high, "==", np.where(high < np.inf, "<=", ">="))
        scaled["side"] = netpivot.SideConstraints(matrix / amount, senses, np.where(high < np.inf, high, low))
    network = network.replace(**scaled, cost=network.cost * money / amount)
    if (has_dear_arcs := rng.random() < 0.5) or rng.random() < 0.5:
        network = network.replace(capacity=np.minimum(network.capacity, rng.choice([1e4, 1e9, 1e12]) * amount))
    if has_dear_arcs:
        is_dear = (plain.flow == 0) & (network.lower == 0) & (rng.random(network.num_arcs) < 0.3)
        dear = is_dear * rng.choice([1e7, 1e12, 1e25]) * money
        cost = network.cost + dear / amount * (1 if network.sense == "min" else -1)
        network = network.replace(**{"cost": cost} if seed % 3 else {"fixed_cost": network.fixed_cost + dear})
    solution = netpivot.solve(network, gap=0, time_limit=60)
    assert solution.status == "optimal" and netpivot.verify(network, solution), solution
    assert solution.objective == pytest.approx(plain.objective * money, rel=1e-6, abs=1e-6 * money), (solution, plain)
    return [solution]

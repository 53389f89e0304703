"""Every class of problem and every option against HiGHS, on many seeded instances: `make campaign`."""

import argparse
import contextlib
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from unittest import mock

import numpy as np
import pytest

import netpivot
from netpivot.engine.attempts import candidates
from netpivot.engine.attempts.answers import first_answers
from netpivot.engine.attempts.repairs import repriced
from netpivot.engine.barrier import method as barrier
from netpivot.engine.commodities import route as commodities
from netpivot.engine.core.options import STARTS
from netpivot.engine.route import route, rules
from netpivot.engine.simplex.transport import tall
from netpivot.instances.facts import is_pure
from netpivot.kernels import pair_cpu
from tests import changes_oracle, commodity_oracle, integer_oracle, mid_size, oracle, program_oracle, transport_oracle

METHODS = [{"method": "primal"}, {"method": "dual"}]
SEEDS_IN_A_TASK = 500
LU_DUAL_FIRST = (
    rules.Rule(
        "general",
        ("dual",),
        lambda case: not (case.care or case.is_repeat),
        (rules.FRESH_LU_DUAL, *rules.BACK_TO_A_FOREST, rules.PRIMAL_CLEANUP),
        "a small model would never get that far",
    ),
    *rules.RULES,
)


def networks(make, seed, ways=METHODS):
    network = make(seed)
    answer = oracle.highs_answer(network)
    return [oracle.solve_and_check(network, answer, time_limit=60, **way) for way in ways]


def middling_network(seed):
    """Large enough for a start from PDHG."""
    return oracle.random_network(seed // 4, gains=bool(seed & 1), sets=bool(seed & 2), decimal=seed & 1, largest=400)


def by_barrier(seed):
    """Every kind of small network in turn, and now and then one of some hundred nodes."""
    kinds = oracle.pure_network, oracle.mixed_network, oracle.constrained_network, oracle.chained_network
    larger = middling_network, oracle.wide_network, oracle.wide_constrained_network
    make = larger[seed // 25 % 3] if seed % 25 == 0 else kinds[seed % 4]
    return networks(make, seed // 4, [{"method": "barrier"}])


def defaults(seed):
    return [oracle.solve_and_check((oracle.pure_network if seed % 2 else oracle.mixed_network)(seed // 2))]


def options(seed):
    """A random choice of them, and a warm start from the optimum of a changed network."""
    rng = np.random.default_rng([seed, 3])
    network = (oracle.pure_network, oracle.mixed_network, oracle.constrained_network)[seed % 3](10**6 + seed // 3)
    way = {"pricing": str(rng.choice(["auto", "block", "dantzig", "candidate", "first", "sifting"]))}
    way["method"] = str(rng.choice(["auto", "primal", "dual", "barrier"]))
    if way["pricing"] in ("block", "candidate") and rng.random() < 0.5:
        way["block_size"] = int(rng.integers(1, 9))
    if is_pure(network) and network.side is None and rng.random() < 0.5:
        way["pivot"] = "double"
    if rng.random() < 0.5:
        way["warm_start"] = netpivot.solve(oracle.changed(network, seed))
    return [oracle.solve_and_check(network, time_limit=60, **way)]


def mid_sized(seed):
    """One that is too slow is counted as "limit", and is no failure."""
    kinds = mid_size.KINDS
    return [mid_size.solve_and_check(kinds[seed % len(kinds)], seed // len(kinds), time_limit=20)]


def transports(seed):
    way = {"time_limit": 60} if seed % 2 else {}  # a limit takes the way of large problems
    return [transport_oracle.solve_and_check(seed, 14 if seed % 19 else 90, **way)]


def maximum_flows(seed):
    rng = np.random.default_rng(seed)
    nodes = int(rng.choice([3, 8, 40]))
    tail, head = rng.integers(0, nodes, (2, 4 * nodes))
    capacity = rng.integers(0, 6, 4 * nodes) * rng.choice([1, 0.1, np.pi])
    circle = np.append(tail, 1), np.append(head, 0), np.append(0 * tail, 1), np.zeros(nodes)
    _, most = oracle.highs_answer(netpivot.Network(*circle, np.append(capacity, np.inf), sense="max"))
    found = netpivot.max_flow(tail, head, capacity, 0, 1)
    assert found.value == pytest.approx(most, abs=1e-9)
    return [found]


def designs(seed):
    problem = oracle.random_design(seed)
    status, cost = oracle.every_cut_optimum(problem)
    found = [netpivot.synthesize(problem, method=method) for method in ("dual", "primal")]
    for design in found:
        assert design.status == ("optimal" if status == "kOptimal" else "infeasible")
        assert status != "kOptimal" or design.cost == pytest.approx(cost, rel=1e-7, abs=1e-7)
    return found


# For each: its check, its instances, and settings that let small instances take the ways of large ones.
PARTS = {
    "defaults": (defaults, 70_000),
    "options": (options, 20_000),
    "methods": (partial(networks, oracle.mixed_network), 20_000),
    "starts": (partial(networks, oracle.pure_network, ways=[{"start": start} for start in STARTS]), 10_000),
    "middling": (partial(networks, middling_network, ways=[{}, *METHODS]), 6200),
    "wide": (partial(networks, oracle.wide_network), 600),
    "chained": (partial(networks, oracle.chained_network), 2000, rules, {"PRESOLVE_NODES": 0}),
    "rows": (partial(networks, oracle.constrained_network), 10_000),
    "searched-rows": (partial(networks, oracle.constrained_network), 2000, rules, {"DENSE_WEIGHTS_IF_SMALL": 1}),
    "wide-rows": (partial(networks, oracle.wide_constrained_network), 200),
    "barrier": (by_barrier, 20_000),
    "iterative-barrier": (by_barrier, 4000, barrier, {"FILL": 0, "SMALL_FACTOR": -1}),
    "lu-dual": (partial(networks, oracle.constrained_network, ways=METHODS[1:]), 6000, route, {"RULES": LU_DUAL_FIRST}),
    "mid-size": (mid_sized, 3200),
    "commodities": (commodity_oracle.check_model, 5000),
    "trips": (
        commodity_oracle.check_model,
        5000,
        commodities,
        {"FEW_COMMODITIES": 0, "SMALL_COPIES": 0, "BARRIER_BYTES": np.inf},
    ),
    "integer": (integer_oracle.check_small, 10_000),
    "middling-integer": (integer_oracle.check_middling, 1000),
    "rescaled-integer": (integer_oracle.check_rescaled, 2000),
    "programs": (program_oracle.check_all, 4000),
    "steps": (changes_oracle.steps_agree, 3000),
    "wide-steps": (partial(changes_oracle.steps_agree, make=oracle.wide_constrained_network), 100),
    "sensitivity": (changes_oracle.values_agree, 8000),
    "middling-sensitivity": (partial(changes_oracle.values_agree, make=middling_network), 600),
    "transport": (transports, 50_000),
    "tall": (transports, 5000, tall, {"LEAST_ROWS": 0, "ROWS_FOR_A_COLUMN": 1, "FIRST_CORE": 0.3}),
    "tiles": (transports, 10_000, pair_cpu, {"LEAST_TILED": 1}),
    "matching": (transport_oracle.match_and_check, 20_000),
    "max-flow": (maximum_flows, 15_000),
    "design": (designs, 5000),
}
FIRST_SEEDS = {
    "iterative-barrier": 100_000,
    "lu-dual": 200_000,
    "methods": 100_000,
    "starts": 100_000,
    "searched-rows": 100_000,
    "tall": 100_000,
    "trips": 100_000,
}  # so none repeats


def first_answer(run, network, earlier):
    """In place of `candidates._answers`, so that no repair can cover for a wrong flow from the chosen method."""
    yield (found := next(first_answers(run, network, earlier)))
    if getattr(found, "status", None) == "optimal":
        yield from repriced(run, network, found)


def campaign(check, seeds):
    """The statuses and pivots seen, and the failures."""
    seen, failures = Counter(), []
    for seed in seeds:
        try:
            for result in check(seed):
                seen.update({str(result.status): 1, **getattr(getattr(result, "stats", None), "pivots", {})})
        except Exception as error:
            failures.append(f"seed {seed}: {error!r}")
    return seen, failures


def run_task(part, repairs, seeds):
    check, _, *setting = PARTS[part]
    if not repairs:
        candidates._answers = first_answer
    with mock.patch.multiple(setting[0], **setting[1]) if setting else contextlib.nullcontext():
        return campaign(check, seeds)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)}; without one, all")
    parser.add_argument("--share", type=float, default=1.0, help="of the instances in each part")
    parser.add_argument("--no-repairs", action="store_true", help="fail where a second attempt would be needed")
    arguments, total, failed = parser.parse_args(), 0, 0
    with ProcessPoolExecutor() as pool:
        for part in arguments.parts or PARTS:
            seeds = range(first := FIRST_SEEDS.get(part, 0), first + round(PARTS[part][1] * arguments.share))
            tasks = 8 + len(seeds) // SEEDS_IN_A_TASK
            task = partial(run_task, part, not arguments.no_repairs)
            counts, lists = zip(*pool.map(task, (seeds[start::tasks] for start in range(tasks))), strict=True)
            failures, seen = [line for own in lists for line in own], dict(sum(counts, Counter()))
            print(
                f"{part}: {len(seeds):,} instances, {len(failures)} failures; {seen}", *failures, sep="\n", flush=True
            )
            total, failed = total + len(seeds), failed + len(failures)
    print(f"{total - failed} passed, {failed} failed")
    sys.exit(failed > 0)

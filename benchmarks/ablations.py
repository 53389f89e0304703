"""What each rule and device is worth: a model's time without it, over its time with it."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, nullcontext
from functools import partial
from typing import Any, NamedTuple
from unittest import mock

import netpivot
from benchmarks.common import heading, row
from benchmarks.data import calvin_years, is_present, mps_file, public
from benchmarks.shapes import cuts, gains, graphs, markets, matchings, operations, planning, ties, timelines
from netpivot import generate
from netpivot.engine.flows.dijkstra import UNFINISHED
from netpivot.engine.route import route, rules

MOST_SLOWER = 10
RUNS = 3
Removal = Callable[[], AbstractContextManager[Any]]


class Ablation(NamedTuple):
    device: str
    removal: Removal
    model: partial[netpivot.Network]
    method: str = "auto"  # or "alone", for the route without the barrier's lane


def _setting(name: str, value: object) -> Removal:
    return lambda: mock.patch(f"netpivot.engine.{name}", value)


def _no_rule(words: str) -> Removal:
    """Without the rules whose reason has these words."""
    others = tuple(rule for rule in rules.RULES if words not in rule.reason)
    if len(others) == len(rules.RULES):
        raise SystemExit(f"no rule says {words!r}")
    return lambda: mock.patch.object(route, "RULES", others)


def _feature(name: str, value: bool) -> Removal:
    return _setting(f"route.features.Case.{name}", value)


def _no_crash(name: str) -> Removal:
    return _setting(f"simplex.network.crash.{name}", lambda position: None)


def _no_stage(name: str, result: object = None) -> Removal:
    def skipped(*arguments: object) -> Iterator[None]:
        yield from ()
        return result

    return _setting(name, skipped)


def program(name: str) -> netpivot.Network:
    return netpivot.read(mps_file(name))


def tied_netgen(pairs: int) -> netpivot.Network:
    return ties.with_equal_pairs(public("netgen_8_14a"), pairs)


def road_budgets(count: int) -> netpivot.Network:
    return ties.with_budgets(public("road_flow_01_DC_a"), count)


def awkward(kind: str, seed: int) -> netpivot.Network:
    from tests.mid_size import Instance

    return Instance(kind, seed).network


def _pure() -> Iterator[Ablation]:
    clusters, fringes = partial(matchings.balanced_clusters, 50_000, 10), partial(graphs.interferogram, 400)
    strip, volume = partial(graphs.grid, 4096, 16), partial(cuts.segmentation, 50, 50, 50)
    netgen, reviewers = partial(public, "netgen_8_14a"), partial(matchings.reviewers, 2000, 500)
    sifting = "simplex.network.sifting"
    yield Ablation("Maximum flow", _no_rule("common charge"), volume)
    yield Ablation("Its search trees", _setting("flows.max_flow.FOREST_PASSES", 0), volume)
    yield Ablation("Their two halves", _setting("flows.boykov_kolmogorov.HALVED_ARCS", math.inf), volume)
    yield Ablation("Cost matrices", _no_rule("cost matrix"), partial(matchings.with_fees, 1500, 1, 0))
    yield Ablation("Cost scaling first at hubs", _no_rule("whose subtree"), clusters)
    yield Ablation("Its head start", _setting("route.lanes.HUBS_HEAD_START", 0), clusters)
    yield Ablation("Shortest paths first", _no_rule("served nearby"), fringes)
    yield Ablation("Their head start", _setting("route.lanes.PATHS_HEAD_START", 0), fringes)
    yield Ablation("Their single searches", _no_stage("flows.shortest_paths.augment", UNFINISHED), fringes)
    yield Ablation("Their use on dense ties", _setting("route.features.TIED_COSTS", 0), partial(graphs.netting, 600))
    yield Ablation("Their own lane", _no_rule("few supplies"), partial(timelines.evacuation, 300, 150, 2))
    yield Ablation("Windows", _no_rule("network is long"), strip)
    yield Ablation("Waiting for a sure lane", _setting("route.race._Lane.is_sure", False), strip)
    no_dual = _setting("route.lanes.OUTSIDER_HEAD_START", 1e9)
    yield Ablation("The dual's lane", no_dual, partial(timelines.caching, 30_000, 2))
    yield Ablation("The simplex's head start", _setting("route.lanes.CLEAR_HEAD_START", 0), netgen)
    yield Ablation("Sifting by paths", _no_crash("_from_terminals"), netgen)
    yield Ablation("Its low first big-M", _setting("simplex.network.method.FIRST_BIG_M", 1e9), netgen)
    yield Ablation("The crash along wide arcs", _no_crash("_along_wide_arcs"), partial(public, "goto_8_12a"))
    roads = partial(public, "road_flow_01_DC_a")
    yield Ablation("The crash along shortest paths", _no_crash("_along_shortest_paths"), roads)
    unordered = _setting("simplex.network.method.RENUMBER_VISITS", 10**6)
    yield Ablation("Renumbering the tree", unordered, partial(graphs.congestion, 15_000, 6))
    yield Ablation("Wider rounds", _setting("core.rounds.STEADY_ROUNDS", math.inf), partial(matchings.agency, 500))
    fees, loads = partial(matchings.with_fees, 500, 2, 1000), partial(matchings.with_fees, 500, 40, 0)
    yield Ablation("First arcs at every node", _setting(f"{sifting}.MET_SHARE", 0), fees)
    yield Ablation("Enough of them for the supplies", _setting(f"{sifting}.SPARE", 0), loads, "primal")
    yield Ablation("Giving sifting up", _setting(f"{sifting}.FAILED_SHARE", 2), partial(matchings.distant_clouds, 500))
    yield Ablation("Scaling only the arcs in doubt", _setting("flows.phases.SHRUNK_SHARE", 0), reviewers)
    yield Ablation("Its exact rounds", _setting("flows.cost_scaling.EXACT_LEVELS", ()), reviewers)
    yield Ablation("Its offsets for rewards", _setting("flows.phases._offset_rewards", lambda *own: None), reviewers)


def _general() -> Iterator[Ablation]:
    planted, barter = partial(generate, "planted-10:287760a"), partial(markets.barter, 8000)
    pairs, jobs = partial(tied_netgen, 600), partial(markets.jobs_on_machines, 40, 4000)
    yield Ablation("The primal for large sets", _no_rule("large sets tie"), planted)
    yield Ablation("Its head start", _setting("route.lanes.LARGE_SETS_HEAD_START", 50), planted)
    yield Ablation("The primal at hubs", _no_rule("every cut"), jobs, "alone")
    few = partial(generate, "netgen-gain:14c")
    yield Ablation("PDHG for few terminals", _feature("has_few_terminals", False), few, "primal")
    yield Ablation("PDHG for small sets", _no_rule("has small sets"), pairs, "alone")
    yield Ablation("More of it for more sets", _setting("route.rules.SETS_PER_PDHG", math.inf), pairs, "alone")
    yield Ablation("Giving the dual up", _no_rule("sparse but shallow"), barter, "alone")
    yield Ablation("Resuming it from PDHG", _no_rule("many arcs are full"), barter, "alone")
    steepest = _setting("simplex.dual.batches.MOST_POWER", 1.0)
    yield Ablation("Its favour for short rows", steepest, partial(markets.advertising, 1000, 20_000, 8), "dual")
    with_sets = _no_stage("simplex.dual.phase.DualPhase.solve_without_sets")
    yield Ablation("The dual's start without sets", with_sets, partial(gains.supply_chain, 104, 10, 200, 4))
    yield Ablation("Relaxing dense rows", _setting("route.rules.MOST_RELAXED", 0), partial(road_budgets, 5))
    yield Ablation(
        "Conjugate gradients", _setting("barrier.method.FILL", 1e12), partial(planning.processes, 2000, 8000)
    )
    harvests, lots = partial(planning.harvests, 52, 40, 8), partial(operations.lot_sizing, 400, 52, 20)
    yield Ablation(
        "Leaving them for the whole factor", _setting("barrier.method.DEARER", math.inf), harvests, "barrier"
    )
    yield Ablation("Gondzio's correctors", _setting("barrier.path.MOST_CORRECTORS", 0), lots, "barrier")
    trusting = _setting("barrier.path.SHORT_STEP", 0)
    yield Ablation("Distrust of a blocked predictor", trusting, partial(awkward, "grows", 100), "barrier")
    if is_present("calvin"):
        yield Ablation("The presolve", _setting("route.rules.PRESOLVE_NODES", math.inf), partial(calvin_years, 3))
    if is_present("mps"):
        yield Ablation("The duals for sparse rows", _no_rule("sparse side constraints"), partial(program, "ken-07"))
        czprob = partial(program, "czprob")
        yield Ablation("Their patience if small", _setting("route.rules.SMALL_PATIENCE", rules.DUAL_PATIENCE), czprob)
        relaxing = _setting("route.rules.DENSE_WEIGHTS_IF_SMALL", rules.DENSE_WEIGHTS)
        yield Ablation("Longer rows in a small basis", relaxing, czprob)
        yield Ablation("No PDHG on uneven costs", _feature("has_even_costs", True), partial(program, "pds-06"))


def _seconds(network: netpivot.Network, method: str, limit: float) -> float:
    with _setting("route.lanes.BARRIER_BYTES", math.inf)() if method == "alone" else nullcontext():
        started = time.perf_counter()
        solution = netpivot.solve(network, method=method.replace("alone", "auto"), time_limit=limit)
    return time.perf_counter() - started if solution.status == "optimal" else math.inf


def ablations() -> None:
    heading("Without", "Model", "Method", "Times as long")
    for device, removal, model, method in (*_pure(), *_general()):
        network, usual, without = model(), math.inf, math.inf
        for run in range(RUNS):
            usual = min(usual, _seconds(network, method, 3600))
            if run:  # the first may have loaded code
                with removal():
                    without = min(without, _seconds(network, method, MOST_SLOWER * usual))
        label = f"`{model.func.__name__}({', '.join(map(str, model.args))})`"
        row(device, label, method, without / usual if without < math.inf else f"over {MOST_SLOWER}")

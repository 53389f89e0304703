"""A small pure network, solved by one compiled call. The general route would spend longer setting up.

Its costs and amounts must have at most six decimal places, so that the arithmetic is exact in their last ones.
It runs the same pivots from the same artificial start, and then the proof. Whatever is not a plain optimum is left to
the general route.
"""

import math
import time
from functools import partial

import numpy as np

from netpivot.engine.core.outcome import OPTIMAL
from netpivot.engine.core.tree import ROOT, Tree
from netpivot.engine.model.integer_costs import DECIMAL_PLACES
from netpivot.engine.model.shape import SMALL_ARCS
from netpivot.engine.model.standard_form import FLOW_LIMIT
from netpivot.engine.model.state import SavedBasis, State
from netpivot.engine.proof.quick import arcs_agree, nodes_agree
from netpivot.engine.simplex.network.single_pivots import PIVOT_TYPES, VISITED, run_single_pivots
from netpivot.engine.simplex.network.tree_arcs import ARTIFICIAL, BasicArcs, Limits
from netpivot.engine.solution import Solution, StageReport, Stats, Status
from netpivot.instances.arrays import Array
from netpivot.instances.facts import is_pure
from netpivot.instances.network import Network
from netpivot.kernels.arcs import AT_LOWER, AT_UPPER, IDLE, WholeArcs
from netpivot.kernels.device import NO_WORK
from netpivot.kernels.jit import entry, seconds_compiling, signed, step, unsigned
from netpivot.kernels.rules import PRICED, Rule

_COST_LIMIT = 2**31  # with so few arcs and nodes, no sum of such costs overflows
_AMOUNT_LIMIT = 2**44  # nor one of such amounts
_UNLIMITED = 3 * FLOW_LIMIT
_OBJECTIVE, _COST_SCALE, _CURSOR = range(VISITED + 1, VISITED + 4)  # places in the results, after the counts
_HEADER = _CURSOR + 4
_EXACT_LIMIT = 2.0**50


def is_small_and_pure(network: Network) -> bool:
    """Whether `solve_small` may be tried. It takes no side constraints, and no ranges of supply."""
    is_small = 1 < len(network.tail) < SMALL_ARCS and 1 < len(network.supply) < SMALL_ARCS
    return is_small and network.side is None and network.supply_max is network.supply and is_pure(network)


def solve_small(network: Network, reason: str) -> Solution | None:
    arcs, nodes = len(network.tail), len(network.supply)
    started = time.perf_counter() - seconds_compiling()
    numbers, results = np.empty(3 * arcs + nodes), np.empty(_HEADER + arcs + nodes, np.int64)
    numbers[:arcs], numbers[arcs : 2 * arcs] = network.cost, network.lower
    numbers[2 * arcs : 3 * arcs], numbers[3 * arcs :] = network.capacity, network.supply
    kept, narrow = np.empty(arcs + nodes + 1, np.int32), np.empty(2 * arcs + 5 * nodes + 5, np.uint32)
    wide, state = np.empty(5 * arcs + 4 * nodes + 3, np.int64), np.empty(arcs, np.int8)
    sense = 1 if network.sense == "min" else -1
    if not (scale := _solve_decimal(network.tail, network.head, numbers, sense, results, kept, state, wide, narrow)):
        return None
    solution = object.__new__(Solution)  # its constructor, the statistics and the basis would double the time
    objective = results.item(_OBJECTIVE)
    answer = results[_HEADER:] if scale == 1 else numbers[: arcs + nodes]
    vars(solution).update(
        network=network,
        status=Status.OPTIMAL,
        objective=objective if scale == 1 else objective / scale,
        flow=answer[:arcs],
        potential=answer[arcs:],
        side_dual=0.0,
        stats=partial(_stats, results, time.perf_counter() - seconds_compiling() - started, reason),
        _state=partial(_state, network, kept, state, results, sense),
    )
    return solution


def _stats(results: Array, seconds: float, reason: str) -> Stats:
    pivots = dict(zip(PIVOT_TYPES, results[:VISITED].tolist(), strict=True))
    work = results[VISITED] + len(results)
    stage = StageReport("network simplex", reason, int(work + results[_CURSOR + PRICED]), seconds, "optimal")
    return Stats(
        pivots["single"], seconds, "cpu", NO_WORK, stage.name, pricing="block", pivots=pivots,
        phases={"optimality": pivots["single"]}, start="simplex", route=(stage,),
    )  # fmt: skip


def _state(network: Network, kept: Array, status: Array, results: Array, sense: int) -> State:
    potential, scale = results[_HEADER + len(status) :], sense * float(results[_COST_SCALE])
    basis = SavedBasis(status, kept[len(status) + 1 :], np.arange(len(potential), dtype=np.uint32))
    return State(network, columns=kept[: len(status)], potential=potential, scale=scale, basis=basis)


@entry
def _solve_decimal(
    tail: Array, head: Array, numbers: Array, sense: int,
    results: Array, kept: Array, state: Array, wide: Array, narrow: Array,
) -> int:  # fmt: skip
    """How many units of the objective make 1, or 0 without an answer.

    `numbers` has the costs, lower bounds, capacities and supplies. They give way to the flows and potentials as floats.
    """
    count, whole = len(tail), wide[: len(numbers)]
    cost_scale, scale = _in_last_places(numbers[:count], whole[:count]), _in_last_places(numbers[count:], whole[count:])
    if not (cost_scale and scale):
        return 0
    bounds, rest = (whole[count : 2 * count], whole[2 * count : 3 * count]), wide[len(numbers) :]
    if not _solve(tail, head, whole[:count], *bounds, whole[3 * count :], sense, results, kept, state, rest, narrow):
        return 0
    for place in range(len(results) - _HEADER):
        numbers[place] = results[_HEADER + place] / (scale if place < count else cost_scale)
    results[_COST_SCALE] = cost_scale
    return cost_scale * scale


@step
def _in_last_places(values: Array, whole: Array) -> int:
    """Write them in units of the last decimal place that any has. Returns how many of those make 1, or 0 if too many.

    A huge value is cut down, to still more than any cost or amount that is taken.
    """
    scale = 1
    for value in values:
        while value != np.floor(value) and np.rint(value * scale) / scale != value:
            if scale == 10**DECIMAL_PLACES:
                return 0
            scale *= 10
    for place in range(len(values)):
        whole[place] = signed(np.rint(min(max(values[place] * scale, -_EXACT_LIMIT), _EXACT_LIMIT)))
    return scale


@step
def _solve(
    tail: Array, head: Array, cost: Array, lower: Array, capacity: Array, supply: Array, sense: int,
    results: Array, kept: Array, state: Array, wide: Array, narrow: Array,
) -> bool:  # fmt: skip
    """`kept` becomes the basis: the arcs in the order that they are priced, and the tree arcs."""
    count, size = len(tail), len(supply) + 1
    arcs = WholeArcs(narrow[:count], narrow[count : 2 * count], wide[:count], state, 0)
    limits = Limits(wide[count : 2 * count], _UNLIMITED, FLOW_LIMIT, 0)
    words, rest = narrow[2 * count :], wide[2 * count :]
    tree = Tree(
        words[:size], words[size : 2 * size], words[2 * size : 3 * size], words[3 * size : 4 * size], words[4 * size :]
    )
    basics = BasicArcs(kept[count:], rest[:size], rest[size : 2 * size], rest[2 * size :])
    excess, stride, position, dearest = basics.potential, int(math.sqrt(count)) + 1, 0, 0
    for node in range(size - 1):
        excess[node + 1] = supply[node]
        if not -_AMOUNT_LIMIT <= supply[node] <= _AMOUNT_LIMIT:
            return False
    for first in range(stride):  # as `interleave` orders them
        for arc in range(first, count, stride):
            least, most = lower[arc], capacity[arc]
            if not (0 <= least <= _AMOUNT_LIMIT and -_COST_LIMIT < cost[arc] < _COST_LIMIT):
                return False
            arcs.tail[position], arcs.head[position] = tail[arc] + 1, head[arc] + 1
            arcs.cost[position], dearest = sense * cost[arc], max(dearest, abs(cost[arc]))
            limits.capacity[position] = most - least if most <= _AMOUNT_LIMIT else _UNLIMITED
            state[position], kept[position], position = AT_LOWER if most > least else IDLE, arc, position + 1
            excess[tail[arc] + 1] -= least
            excess[head[arc] + 1] += least
    _hang_from_root(tree, basics, size * dearest + 1)
    for slot in range(_HEADER):
        results[slot] = 0
    rule = Rule(min(count, max(2, int(math.sqrt(count)))), wide[:0], results[_CURSOR:_HEADER], kept[:0])
    if run_single_pivots(arcs, limits, tree, basics, rule, results, signed(0), count, signed(FLOW_LIMIT)) != OPTIMAL:
        return False
    flow, potential, lowest, total = results[_HEADER : _HEADER + count], results[_HEADER + count :], FLOW_LIMIT, 0.0
    for position in range(count):
        flow[kept[position]] = limits.capacity[position] if state[position] == AT_UPPER else 0
    for node in range(1, size):
        basic, lowest = basics.arc[node], min(lowest, basics.potential[node])
        if basic != ARTIFICIAL:
            flow[kept[basic]] = basics.down[node] if arcs.tail[basic] == node else basics.up[node]
        elif min(basics.up[node], basics.down[node]):
            return False
    for node in range(1, size):
        potential[node - 1] = sense * (basics.potential[node] - lowest)
    for arc in range(count):
        flow[arc] += lower[arc]
        if flow[arc] > capacity[arc]:
            return False
        results[_OBJECTIVE] += cost[arc] * flow[arc]
        total += abs(cost[arc]) * float(flow[arc])
    net = wide[: size - 1]
    for node in range(size - 1):
        net[node] = 0
    is_proved = arcs_agree(tail, head, cost, lower, capacity, flow, potential, sense, net, 1) == results[_OBJECTIVE]
    return total < FLOW_LIMIT and is_proved and nodes_agree(supply, supply, potential, sense, net)


@step
def _hang_from_root(tree: Tree, basics: BasicArcs, big_m: int) -> None:
    """The potentials come in as the supplies."""
    size = len(tree.parent)
    for node in range(size):
        supply = basics.potential[node] if node != ROOT else 0
        tree.parent[node], tree.size[node], tree.last[node] = ROOT, 1, node
        tree.next[node], tree.previous[node] = node + 1, unsigned(node - 1)
        basics.up[node], basics.down[node] = (_UNLIMITED, supply) if supply >= 0 else (-supply, _UNLIMITED)
        basics.arc[node], basics.potential[node] = ARTIFICIAL, big_m if supply >= 0 else -big_m
    tree.size[ROOT], tree.last[ROOT], tree.previous[ROOT], tree.next[size - 1] = size, size - 1, size - 1, ROOT
    basics.potential[ROOT] = 0

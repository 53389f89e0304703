"""Ford and Fulkerson's primal-dual method, in rounds that serve all the excesses at once.

A round raises the prices until every excess has a path of tight edges to a deficit. Then it pushes and relabels on the
tight edges, as for a maximum flow. The next round does the same from the other side, since excesses that compete for
one deficit are each the nearest to some other. Where costs tie, or the supplies need not displace each other, a few
dozen rounds do it. No edge with room ever has a negative reduced cost, so a flow that is balanced is optimal.
"""

import math
from typing import NamedTuple

import numpy as np

from netpivot.engine.core.outcome import Steps
from netpivot.engine.core.residual import Residual
from netpivot.engine.core.run import Run
from netpivot.engine.flows.dijkstra import DONE, STUCK, UNFINISHED
from netpivot.engine.flows.edge_bits import (
    SCAN_WORK,
    PricedFlow,
    fill_negative_edges,
    offer,
    priced_flow,
    push,
    rows_of,
    take_edge,
    usable,
)
from netpivot.engine.flows.price_update import NODE_WORK, UNLABELLED, make_search, update_prices
from netpivot.engine.flows.push_relabel import Scratch, dequeue, enqueue, make_scratch, queue_excesses
from netpivot.instances.arrays import Array
from netpivot.kernels.jit import entry, signed, step, wide

LABEL_RISE = 8  # in one round. A node that would rise further is most likely cut off, and waits for new prices
HALVING_PASSES = 8  # earned each time that the excess is halved. At that pace, the rounds take less than cost scaling


class Credit(NamedTuple):
    """In passes over the graph. To send all the excess earns `for_all`, and each halving of it earns some too.

    The first few halvings earn less, since they come easily on any network.
    """

    at_first: float = math.inf
    for_all: float = 0.0

    def with_share_left(self, share: float) -> float:
        halvings = -math.log2(share)
        return self.at_first + self.for_all * (1 - share) + halvings * min(abs(halvings), HALVING_PASSES)


def unsent(excess: Array) -> float:
    return float(np.maximum(excess, 0).sum(dtype=float))


def serve_in_rounds(
    graph: Residual, excess: Array, potential: Array, run: Run, credit: Credit, at_first: float = 0
) -> Steps[int]:
    """DONE, STUCK if the flow cannot be balanced, or UNFINISHED if the excess falls too slowly from `at_first`."""
    fill_negative_edges(flow := priced_flow(graph, potential, excess))
    search = make_search(flow)
    scratch = make_scratch(graph.nodes)
    spent = 0
    at_first = max(at_first, unsent(excess))
    is_pulling = False
    while left := unsent(excess):
        if spent > credit.with_share_left(left / at_first) * graph.size:
            return UNFINISHED
        flow = flow.mirrored() if is_pulling else flow
        unreached, work = update_prices(flow, search, 0)
        if not unreached:
            np.add(search.label, LABEL_RISE, out=search.raised)
            work += _push_on_tight_edges(flow, scratch, search.label, search.raised, work)
        flow, is_pulling, spent = flow.upright(), not is_pulling, spent + work
        run.spend(SCAN_WORK * work, "start")
        if unreached or excess.sum():
            return STUCK
        yield None
    return STUCK if excess.any() else DONE


@entry
def _push_on_tight_edges(flow: PricedFlow, scratch: Scratch, label: Array, highest: Array, budget: int) -> int:
    """Excess moves to lower labels, first in and first out. Returns the work done."""
    graph, excess, first, last, work = flow.graph, flow.excess, 0, queue_excesses(flow, scratch), 0
    while first < last and work < budget:
        node, first = dequeue(flow, scratch, first, last), first + 1
        start, stop = graph.start[node], graph.start[node + np.uint32(1)]
        while excess[node] > 0 and label[node] < UNLABELLED:
            edge, least, scanned = _first_downhill(flow, label, node, scratch.current[node], stop)
            work += NODE_WORK + scanned
            if edge < stop:
                scratch.current[node] = edge
                push(flow, node, edge, excess[node])
                last = enqueue(flow, scratch, graph.head[edge], last)
                continue
            if scratch.current[node] != start:
                _, earlier, scanned = _first_downhill(flow, label, node, start, scratch.current[node])
                least, work = min(least, earlier), work + scanned
            label[node] = max(signed(label[node]), least + 1) if least < highest[node] else UNLABELLED
            scratch.current[node] = start
        scratch.is_queued[node] = False
    return work + len(excess)


@step
def _first_downhill(flow: PricedFlow, label: Array, node: int, start: int, stop: int) -> tuple[int, int, int]:
    """The first tight edge with room to a lower label, or `stop`. Also the least label so far, and the work."""
    least, own, work = UNLABELLED, flow.potential[node], 0
    for row in rows_of(start, stop):
        word, work = usable(flow, flow.ahead, row, start, stop), work + 1
        while word:
            edge, word = take_edge(row, word)
            beyond = signed(label[flow.graph.head[edge]]) + UNLABELLED * (offer(flow, edge) != own)
            least, work = min(least, beyond), work + 1
            if least < label[node]:
                return edge, least, work
    return wide(stop), least, work

"""Networks with the parameters and structure of NETGEN (Klingman, Napier and Stutz), from our own random stream.

Each source heads a chain of transshipment nodes, and its supply is dealt to a few sinks that hang from the chain.
This skeleton is dear but wide enough, so the network is feasible. Random arcs fill up the rest.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from netpivot.instances.arrays import Array, Owned
from netpivot.instances.generators.random import Stream, draw
from netpivot.instances.network import Network
from netpivot.kernels.jit import entry


@dataclass(frozen=True)
class Parameters:
    """As in all five LEMON families, no source or sink transships, and every arc has a capacity."""

    nodes: int
    sources: int
    sinks: int
    arcs: int
    supply: int
    costs: tuple[int, int] = (1, 10_000)
    capacities: tuple[int, int] = (1, 1_000)


class _Arcs(NamedTuple):
    tail: Array
    head: Array
    cost: Array
    capacity: Array


def netgen(parameters: Parameters, stream: Stream, gains: bool = False) -> Network:
    """With `gains`, each random arc has a gain from 0.5 to 1.5. The skeleton keeps gain 1, and so its feasibility."""
    p = parameters
    supply = np.zeros(p.nodes, np.int64)
    supply[: p.sources] = _deal(p.supply, p.sources, stream)
    skeleton = _skeleton(p, supply, stream)
    senders = p.nodes - p.sinks
    arcs = _Arcs(*np.empty((2, p.arcs), np.int32), *np.empty((2, p.arcs), np.int64))
    random_arcs = np.empty(p.arcs, np.bool_)
    taken = np.full(p.nodes, -1, np.int32)
    _add_random_arcs(stream.state, skeleton, senders, p.sources, p.costs, p.capacities, taken, arcs, random_arcs)
    gain = np.where(random_arcs, stream.integers(50, 150, p.arcs) / 100, 1.0) if gains else None
    return Network(Owned(arcs.tail), Owned(arcs.head), Owned(arcs.cost), supply, Owned(arcs.capacity), gain=gain)


def _deal(total: int, parts: int, stream: Stream) -> Array:
    """Each part keeps a random piece of an even share, and passes the rest of it to a random part."""
    share = total // parts
    amounts = stream.integers(min(1, share), share, parts)
    np.add.at(amounts, stream.integers(0, parts - 1, parts), share - amounts)
    amounts[stream.integers(0, parts - 1, 1)] += total % parts
    return amounts


def _skeleton(p: Parameters, supply: Array, stream: Stream) -> _Arcs:
    """The chains and their arcs to sinks, sorted by tail. Fills in the sinks' demands."""
    between, first_sink = p.nodes - p.sources - p.sinks, p.nodes - p.sinks
    owner = stream.integers(0, p.sources - 1, between)
    evenly = between * 3 // 5
    owner[:evenly] = np.arange(evenly) % p.sources
    members = p.sources + stream.permutation(between)[np.argsort(owner, kind="stable")]
    chains = np.split(members, np.cumsum(np.bincount(owner, minlength=p.sources))[:-1])
    tails, heads, widths = [], [], []
    for source, chain in enumerate(chains):
        count = min(max(2, 2 * len(chain) * p.sinks // between), p.sinks)
        sinks = first_sink + stream.permutation(p.sinks)[:count]
        if source == p.sources - 1:
            sinks = np.union1d(sinks, first_sink + np.flatnonzero(supply[first_sink:] == 0))
        supply[sinks] -= _deal(int(supply[source]), len(sinks), stream)
        path = np.append(source, chain)
        exits = np.append(path[-1], path[stream.integers(0, len(chain), len(sinks) - 1)])
        tails += [path[:-1], exits]
        heads += [chain, sinks]
        widths.append(np.full(len(chain) + len(sinks), max(supply[source], p.capacities[0])))
    tail = np.concatenate(tails)
    order = np.argsort(tail, kind="stable")
    return _Arcs(
        tail[order], np.concatenate(heads)[order], np.full(len(tail), p.costs[1]), np.concatenate(widths)[order]
    )


@entry
def _add_random_arcs(
    state: Array,
    skeleton: _Arcs,
    senders: int,
    sources: int,
    costs: tuple[int, int],
    capacities: tuple[int, int],
    taken: Array,
    arcs: _Arcs,
    is_random: Array,
) -> None:
    """Write each sender's skeleton arcs, then a random number of others. Heads repeat only when they run out."""
    nodes, arc, copied = len(taken), 0, 0
    spare = len(arcs.tail) - len(skeleton.tail)
    for tail in range(senders):
        taken[tail], free = tail, nodes - sources - (tail >= sources)
        while copied < len(skeleton.tail) and skeleton.tail[copied] == tail:
            arcs.tail[arc], arcs.head[arc], is_random[arc] = tail, skeleton.head[copied], False
            arcs.cost[arc], arcs.capacity[arc] = skeleton.cost[copied], skeleton.capacity[copied]
            taken[skeleton.head[copied]] = tail
            arc, copied, free = arc + 1, copied + 1, free - 1
        mean = (spare + draw(state, 0, senders - tail - 1)) // (senders - tail)
        count = spare if tail == senders - 1 else min(spare, draw(state, min(1, mean), max(0, 2 * mean - 1)))
        spare -= count
        for _ in range(count):
            head = draw(state, sources, nodes - 1)
            while head == tail or (free > 0 and taken[head] == tail):
                head = draw(state, sources, nodes - 1)
            taken[head] = tail
            arcs.tail[arc], arcs.head[arc], is_random[arc] = tail, head, True
            arcs.cost[arc] = draw(state, costs[0], costs[1])
            arcs.capacity[arc] = draw(state, capacities[0], capacities[1])
            arc, free = arc + 1, free - 1

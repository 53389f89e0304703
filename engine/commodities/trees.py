"""Trees of shortest paths under the limits' tolls, one for each group of trips, on all cores."""

from typing import NamedTuple

import numpy as np

from netpivot.engine.core.heap import Heap, heap_pop, heap_push, make_heap
from netpivot.instances.arrays import Array
from netpivot.instances.commodities.network import MultiCommodity
from netpivot.instances.commodities.trips import Groups
from netpivot.kernels.jit import entry, signed, step
from netpivot.kernels.threads import at_once

SEARCH_WORK = 12  # for each node and arc of a tree's graph
THREAD_WORK = 300_000  # less than this does not repay starting a thread
PATH_ROOM = 1 << 16  # arcs of new paths, after which a search hands them over


class RoadGraph(NamedTuple):
    """Its edges are the arcs, in the order of the nodes that they leave."""

    start: Array
    tail: Array
    head: Array
    arc: Array
    transit: Array


class Lengths(NamedTuple):
    """By arc. Its length is its `cost` in a group's row, plus the group's weight times `of_load`, plus `of_flow`."""

    cost: Array
    of_load: Array
    of_flow: Array


class PathList(NamedTuple):
    trip: Array
    length: Array  # in arcs
    arcs: Array  # one path after another


class _Search(NamedTuple):
    length: Array  # by edge
    distance: Array
    key: Array  # the same memory as integers, which are in the same order, since no distance is negative
    via: Array  # by node: the edge into it
    is_wanted: Array
    heap: Heap


def make_graph(network: MultiCommodity, backwards: bool = False) -> RoadGraph:
    tail, head = (network.head, network.tail) if backwards else (network.tail, network.head)
    arc, start = (
        np.argsort(tail, kind="stable"),
        np.append(0, np.cumsum(np.bincount(tail, minlength=network.num_nodes))),
    )
    return RoadGraph._make(
        [*(own.astype(np.uint32) for own in (start, tail[arc], head[arc], arc)), network.transit.copy()]
    )


def _make_search(graph: RoadGraph) -> _Search:
    nodes, edges, distance = len(graph.transit), len(graph.arc), np.empty(len(graph.transit))
    via, is_wanted = np.empty(nodes, np.uint32), np.zeros(nodes, np.bool_)
    return _Search(np.empty(edges), distance, distance.view(np.int64), via, is_wanted, make_heap(edges + 1))


def tree_work(graph: RoadGraph) -> int:
    return SEARCH_WORK * (len(graph.transit) + len(graph.arc))


def shorter_paths(
    graph: RoadGraph, lengths: Lengths, groups: Groups, destination: Array, to_beat: Array, chosen: range, threads: int
) -> tuple[Array, PathList]:
    """For the trips of the `chosen` groups: their distances, and the paths that are shorter than `to_beat`."""
    distance = np.empty(len(destination))

    def search(part: range) -> list[PathList]:
        own, found, trip = _make_search(graph), [], int(groups.start[part.start])
        while trip < groups.start[part.stop]:
            room = PATH_ROOM + len(graph.transit)
            paths = PathList(np.empty(room, np.int32), np.empty(room, np.int32), np.empty(room, np.uint32))
            first = int(np.searchsorted(groups.start, trip, "right")) - 1
            trip, count, arcs = _find_paths(
                graph, lengths, groups, destination, to_beat, first, part.stop, trip, own, distance, paths
            )
            found.append(PathList(paths.trip[:count], paths.length[:count], paths.arcs[:arcs]))
        return found

    found = [paths for part in at_once(search, _parts(graph, chosen, threads), threads) for paths in part]
    return distance[groups.start[chosen.start] : groups.start[chosen.stop]], joined(found)


def joined(parts: list[PathList]) -> PathList:
    empty = PathList(np.empty(0, np.int32), np.empty(0, np.int32), np.empty(0, np.uint32))
    return PathList._make(map(np.concatenate, zip(empty, *parts, strict=True)))


def distances(graph: RoadGraph, lengths: Lengths, groups: Groups, chosen: range, threads: int) -> Array:
    """From the root of each chosen group to every node, and infinite where there is no way."""
    table = np.empty((len(chosen), len(graph.transit)))

    def search(part: range) -> None:
        _find_distances(
            graph, lengths, groups, part.start, _make_search(graph), table[part.start - chosen.start :][: len(part)]
        )

    at_once(search, _parts(graph, chosen, threads), threads)
    return table


def _parts(graph: RoadGraph, chosen: range, threads: int) -> list[range]:
    count = max(1, min(threads, len(chosen), len(chosen) * tree_work(graph) // THREAD_WORK))
    return [chosen[part * len(chosen) // count : (part + 1) * len(chosen) // count] for part in range(count)]


@entry
def _find_paths(
    graph: RoadGraph, lengths: Lengths, groups: Groups, destination: Array, to_beat: Array, first: int, last: int,
    trip: int, search: _Search, distance: Array, paths: PathList,
) -> tuple[int, int, int]:  # fmt: skip
    """From this trip on, until the room is used up. Returns the next trip, and how many paths and arcs there are."""
    count = arcs = 0
    for group in range(first, last):
        _set_lengths(graph, lengths, groups, group, group == first, search)
        wanted, root, end = 0, groups.root[group], groups.start[group + 1]
        for own in range(trip, end):
            wanted, search.is_wanted[destination[own]] = wanted + (not search.is_wanted[destination[own]]), True
        _grow_tree(graph, root, wanted, search)
        while trip < end:
            node, before = signed(destination[trip]), arcs
            distance[trip] = search.distance[node]
            if distance[trip] < to_beat[trip]:
                if arcs + len(graph.transit) > len(paths.arcs):
                    return trip, count, arcs
                while node != root:
                    paths.arcs[arcs], arcs = graph.arc[search.via[node]], arcs + 1
                    node = signed(graph.tail[search.via[node]])
                paths.trip[count], paths.length[count], count = trip, arcs - before, count + 1
            trip += 1
    return trip, count, arcs


@entry
def _find_distances(
    graph: RoadGraph, lengths: Lengths, groups: Groups, first: int, search: _Search, table: Array
) -> None:
    for index in range(len(table)):
        _set_lengths(graph, lengths, groups, first + index, index == 0, search)
        _grow_tree(graph, groups.root[first + index], 1, search)
        for node in range(len(search.distance)):
            table[index, node] = search.distance[node]


@step
def _set_lengths(
    graph: RoadGraph, lengths: Lengths, groups: Groups, group: int, is_first: bool, search: _Search
) -> None:
    row, weight = groups.cost_row[group], groups.weight[group]
    if is_first or row != groups.cost_row[group - 1] or weight != groups.weight[group - 1]:
        for edge, arc in enumerate(graph.arc):
            search.length[edge] = lengths.cost[row, arc] + weight * lengths.of_load[arc] + lengths.of_flow[arc]


@step
def _grow_tree(graph: RoadGraph, root: int, wanted: int, search: _Search) -> None:
    """Dijkstra's search, until so many of the wanted nodes are reached. Afterwards none is wanted."""
    distance, heap = search.distance, search.heap
    for node in range(len(distance)):
        distance[node] = np.inf
    distance[root], size = 0.0, heap_push(heap, 0, 0, root)
    while size and wanted:
        key, nearest = heap.key[0], heap.item[0]
        size = heap_pop(heap, size)
        if key != search.key[nearest]:
            continue
        wanted -= search.is_wanted[nearest]
        if graph.transit[nearest] or nearest == root:
            for edge in range(graph.start[nearest], graph.start[nearest + np.uint32(1)]):
                head, offer = graph.head[edge], distance[nearest] + search.length[edge]
                if offer < distance[head]:
                    distance[head], search.via[head] = offer, edge
                    size = heap_push(heap, size, search.key[head], head)
    for node in range(len(distance)):
        search.is_wanted[node] = False

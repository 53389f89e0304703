"""An order of elimination that makes little fill: approximate minimum degree, choosing by the mean fill.

The quotient graph and its bound on the degrees are those of Amestoy, Davis and Duff (1996), and the score is that of
Rothberg and Eisenstat (1998). An eliminated vertex is an element, which stands for the clique of its neighbours. The
others are variables, and those with the same neighbours merge into one of greater weight. A hub, whose list
would be scanned for each of its many neighbours, is only brought up to date now and then.
"""

from typing import NamedTuple

import numpy as np

from netpivot.engine.core.matrix import SparseMatrix
from netpivot.instances.arrays import Array
from netpivot.kernels.arcs import NONE
from netpivot.kernels.jit import entry, signed, step, unsigned

FINISHED, PAUSED, NO_ROOM = range(3)
USED, ORDERED, LOWEST, STAMP, VISITS, FLOPS = range(6)  # slots of the counts
# Of a vertex's record, which fills one line of the cache.
_START, _LENGTH, _ELEMENTS, _WEIGHT, _DEGREE, _MARK, _AFTER, _BEFORE = range(8)
_NEXT, _LAST, _SAME_HASH, _BUCKET, _DUE = range(5)  # of its links
HUB_LENGTH = 48  # of a list, from which new elements may just be added to it
HUB_RATIO = 3  # if it is so many times as long as they are
HUB_GROWTH = 6  # until it has grown by one part in so many
_ABSORBED = 0  # the mark of an element that lies within another


class QuotientGraph(NamedTuple):
    """A variable's list has its elements and then its neighbours, and an element's has its variables."""

    pool: Array  # uint32: all the lists
    record: Array  # by vertex, and then the heads of a ring of variables for each score. A merged one weighs nothing
    links: Array  # by vertex: the chain of those merged into it, a hash table, and how long its list may grow
    order: Array
    counts: Array


def quotient_graph(cliques: SparseMatrix, by_vertex: SparseMatrix) -> QuotientGraph:
    """Each column of `cliques` joins all its rows. `by_vertex` is the transpose."""
    vertices, length = cliques.rows, np.diff(cliques.start).astype(np.int64)
    edges = min(int(length @ (length - 1)), vertices**2)
    record, links = np.zeros((2 * vertices + 1, 8), np.int64), np.full((vertices, 5), NONE, np.int32)
    pool, order = np.empty(2 * edges + 8 * vertices, np.uint32), np.empty(vertices, np.int64)
    graph = QuotientGraph(pool, record, links, order, np.zeros(FLOPS + 1, np.int64))
    _list_neighbours(cliques, by_vertex, graph)
    return graph


def with_more_room(graph: QuotientGraph) -> QuotientGraph:
    pool = np.empty(2 * len(graph.pool), np.uint32)
    pool[: graph.counts[USED]] = graph.pool[: graph.counts[USED]]
    return graph._replace(pool=pool)


@entry
def _list_neighbours(cliques: SparseMatrix, by_vertex: SparseMatrix, graph: QuotientGraph) -> None:
    record, used, vertices = graph.record, 0, len(graph.order)
    for head in range(vertices, len(record)):
        record[head, _AFTER] = record[head, _BEFORE] = head
    for vertex in range(vertices - 1, -1, -1):
        record[vertex, _START], graph.links[vertex, _SAME_HASH] = used, vertex
        for own in range(by_vertex.start[vertex], by_vertex.start[vertex + 1]):
            clique = by_vertex.row[own]
            for position in range(cliques.start[clique], cliques.start[clique + 1]):
                other = graph.pool[used] = cliques.row[position]
                used += graph.links[other, _SAME_HASH] != vertex
                graph.links[other, _SAME_HASH] = vertex
            graph.counts[VISITS] += cliques.start[clique + 1] - cliques.start[clique]
        record[vertex, _LENGTH] = record[vertex, _DEGREE] = used - record[vertex, _START]
        record[vertex, _WEIGHT], record[vertex, _MARK], graph.links[vertex, _LAST] = 1, 1, vertex
        _file(graph, vertex, record[vertex, _DEGREE])
        used = record[vertex, _START] + _set_due(graph, vertex)
    graph.counts[USED], graph.counts[STAMP] = used, 2


@entry
def eliminate(graph: QuotientGraph, most_visits: int) -> int:
    """FLOPS counts the multiplications that factoring will take in the vertices that are ordered so far."""
    record, counts, vertices = graph.record, graph.counts, len(graph.order)
    while counts[ORDERED] < vertices:
        if counts[VISITS] >= most_visits:
            return PAUSED
        if counts[USED] + vertices > len(graph.pool):
            return NO_ROOM
        while record[vertices + counts[LOWEST], _AFTER] >= vertices:
            counts[LOWEST] += 1
        pivot = record[vertices + counts[LOWEST], _AFTER]
        _unfile(graph, pivot)
        first, weight = counts[USED], record[pivot, _WEIGHT]
        degree = _form_element(graph, pivot)
        _measure_elements(graph, first)
        gone = _prune_lists(graph, pivot, first)
        counts[STAMP] += vertices + 1
        _merge_twins(graph, first)
        _finish_element(graph, pivot, first, weight + gone, degree - gone)
    return FINISHED


@step
def _file(graph: QuotientGraph, vertex: int, score: int) -> None:
    record, head = graph.record, len(graph.order) + score
    record[vertex, _AFTER], record[vertex, _BEFORE] = record[head, _AFTER], head
    record[unsigned(record[vertex, _AFTER]), _BEFORE] = record[head, _AFTER] = vertex
    graph.counts[LOWEST] = min(graph.counts[LOWEST], score)


@step
def _unfile(graph: QuotientGraph, vertex: int) -> None:
    record = graph.record
    after, before = unsigned(record[vertex, _AFTER]), unsigned(record[vertex, _BEFORE])
    record[before, _AFTER], record[after, _BEFORE] = after, before


@step
def _cells(graph: QuotientGraph, vertex: int, first: int, last: int) -> range:
    start = graph.record[vertex, _START]
    return range(np.uint64(start + first), np.uint64(start + last))


@step
def _set_due(graph: QuotientGraph, vertex: int) -> int:
    """No list is longer after pruning than it was at first, so it always has this much room."""
    length = graph.record[vertex, _LENGTH]
    graph.links[vertex, _DUE] = due = length + length // HUB_GROWTH if length >= HUB_LENGTH else length
    return due


@step
def _can_wait(graph: QuotientGraph, vertex: int, first: int) -> bool:
    length = graph.record[vertex, _LENGTH]
    return length > HUB_RATIO * (graph.counts[USED] - first) and length < graph.links[vertex, _DUE]


@step
def _form_element(graph: QuotientGraph, pivot: int) -> int:
    """List the pivot's neighbours at the end of the pool, their weights negated as a mark. Returns their weight."""
    record, pool, used, degree = graph.record, graph.pool, graph.counts[USED], 0
    record[pivot, _WEIGHT], elements = 0, record[pivot, _ELEMENTS]
    for index in range(elements + 1):
        owner = signed(pool[record[pivot, _START] + index]) if index < elements else pivot
        if index < elements and record[owner, _MARK] == _ABSORBED:
            continue
        for cell in _cells(graph, owner, 0 if index < elements else elements, record[owner, _LENGTH]):
            vertex = pool[cell]
            if record[vertex, _WEIGHT] > 0:
                pool[used], used, degree = vertex, used + 1, degree + record[vertex, _WEIGHT]
                record[vertex, _WEIGHT] = -record[vertex, _WEIGHT]
                _unfile(graph, vertex)
        graph.counts[VISITS] += record[owner, _LENGTH]
        record[owner, _MARK] = _ABSORBED
    graph.counts[USED] = used
    return degree


@step
def _measure_elements(graph: QuotientGraph, first: int) -> None:
    """Mark each element that touches the new one with the stamp plus the weight that it has outside it."""
    record, stamp = graph.record, graph.counts[STAMP]
    for vertex in graph.pool[first : graph.counts[USED]]:
        for cell in _cells(graph, vertex, 0, 0 if _can_wait(graph, vertex, first) else record[vertex, _ELEMENTS]):
            element = graph.pool[cell]
            mark = record[element, _MARK]
            fresh = mark if mark >= stamp else stamp + record[element, _DEGREE]
            record[element, _MARK] = fresh + record[vertex, _WEIGHT] if mark != _ABSORBED else _ABSORBED


@step
def _prune_lists(graph: QuotientGraph, pivot: int, first: int) -> int:
    """Drop what the new element covers from its variables' lists. Returns the weight of those left with no more."""
    record, pool, links, stamp, gone = graph.record, graph.pool, graph.links, graph.counts[STAMP], 0
    for vertex in pool[first : graph.counts[USED]]:
        start = end = np.uint64(record[vertex, _START])
        if _can_wait(graph, vertex, first):
            _add_element(graph, vertex, pivot, record[vertex, _ELEMENTS], record[vertex, _LENGTH])
            record[vertex, _AFTER] = 0
            continue
        outside = key = 0
        for cell in _cells(graph, vertex, 0, record[vertex, _ELEMENTS]):
            element = pool[end] = pool[cell]
            beyond = max(record[element, _MARK] - stamp, 0)
            record[element, _MARK] *= beyond > 0
            outside += beyond
            key += signed(element) * (beyond > 0)
            end += np.uint64(beyond > 0)
        middle = end
        for cell in _cells(graph, vertex, record[vertex, _ELEMENTS], record[vertex, _LENGTH]):
            other = pool[end] = pool[cell]
            weight = max(record[other, _WEIGHT], 0)
            outside += weight
            key += signed(other) * (weight > 0)
            end += np.uint64(weight > 0)
        graph.counts[VISITS] += 8 + record[vertex, _LENGTH]
        if outside == 0:
            gone -= record[vertex, _WEIGHT]
            _merge(graph, vertex, pivot)
            continue
        # The pivot, or one of its elements, has left the list.
        _add_element(graph, vertex, pivot, signed(middle - start), signed(end - start))
        _set_due(graph, vertex)
        record[vertex, _DEGREE], bucket = min(record[vertex, _DEGREE], outside), unsigned(key) % unsigned(len(links))
        record[vertex, _AFTER], links[vertex, _SAME_HASH], links[bucket, _BUCKET] = (
            bucket,
            links[bucket, _BUCKET],
            vertex,
        )
    return gone


@step
def _add_element(graph: QuotientGraph, vertex: int, element: int, elements: int, length: int) -> None:
    start = graph.record[vertex, _START]
    graph.pool[np.uint64(start + length)] = graph.pool[np.uint64(start + elements)]
    graph.pool[np.uint64(start + elements)] = element
    graph.record[vertex, _ELEMENTS], graph.record[vertex, _LENGTH] = elements + 1, length + 1
    graph.counts[VISITS] += 4


@step
def _merge(graph: QuotientGraph, vertex: int, into: int) -> None:
    links, graph.record[vertex, _WEIGHT] = graph.links, 0
    links[links[into, _LAST], _NEXT], links[into, _LAST] = vertex, links[vertex, _LAST]


@step
def _merge_twins(graph: QuotientGraph, first: int) -> None:
    """While a variable is out of its ring, _AFTER holds its bucket of the hash table."""
    record, links = graph.record, graph.links
    for vertex in graph.pool[first : graph.counts[USED]]:
        if not record[vertex, _WEIGHT]:
            continue
        one, links[record[vertex, _AFTER], _BUCKET] = links[record[vertex, _AFTER], _BUCKET], NONE
        while one != NONE:
            other = links[one, _SAME_HASH] if record[one, _WEIGHT] else NONE
            for cell in _cells(graph, one, 0, record[one, _LENGTH] if other != NONE else 0):
                record[graph.pool[cell], _MARK] = graph.counts[STAMP]
            while other != NONE:
                if record[other, _WEIGHT] and _has_marked_list(graph, other, record[one, _LENGTH]):
                    record[one, _WEIGHT] += record[other, _WEIGHT]
                    _merge(graph, other, one)
                other = links[other, _SAME_HASH]
            graph.counts[STAMP] += 1
            one = links[one, _SAME_HASH]


@step
def _has_marked_list(graph: QuotientGraph, vertex: int, length: int) -> bool:
    if graph.record[vertex, _LENGTH] != length:
        return False
    unmarked = 0
    for cell in _cells(graph, vertex, 0, length):
        unmarked += graph.record[graph.pool[cell], _MARK] != graph.counts[STAMP]
    return unmarked == 0


@step
def _finish_element(graph: QuotientGraph, pivot: int, first: int, weight: int, degree: int) -> None:
    """Score its variables by the side of the square that has as many entries as each would fill, for each unit."""
    record, counts, member, used = graph.record, graph.counts, pivot, first
    while member != NONE:
        graph.order[counts[ORDERED]], member = member, signed(graph.links[member, _NEXT])
        counts[ORDERED] += 1
    for vertex in graph.pool[first : counts[USED]]:
        own = record[vertex, _WEIGHT] = -record[vertex, _WEIGHT]
        if own:
            clique = degree - own
            reach = record[vertex, _DEGREE] = min(
                record[vertex, _DEGREE] + clique, len(graph.order) - counts[ORDERED] - own
            )
            _file(graph, vertex, int(np.sqrt(max(reach * reach - clique * clique, 0) / own)))
            graph.pool[used], used = vertex, used + 1
    record[pivot, _START], record[pivot, _LENGTH], record[pivot, _DEGREE] = first, used - first, degree
    record[pivot, _MARK], counts[USED] = 1, used
    counts[FLOPS] += ((degree + weight) ** 3 - degree**3) // 6

"""All that the factorization of A W A' + diag can know before it sees the weights W.

A long column would join all its rows. It becomes a vertex of its own instead, with the pivot -1 / weight, which makes
the system quasidefinite and leaves the ordering free to put it last (Vanderbei, 1995). Dense vertices are ordered last.
"""

from typing import NamedTuple

import numpy as np

from netpivot.engine.cholesky import ordering
from netpivot.engine.cholesky.assembly import Products, list_products
from netpivot.engine.cholesky.fringe import LONGEST, fringe_slices, number_fringe
from netpivot.engine.cholesky.schedule import FLOP_WORK, make_tasks
from netpivot.engine.cholesky.symbolic import Panels, elimination_tree, find_panels, postorder
from netpivot.engine.core.matrix import SparseMatrix, from_lengths, lengths, only_columns, transposed
from netpivot.engine.core.outcome import WORK_BETWEEN_CHECKS, Steps
from netpivot.engine.core.run import Run
from netpivot.engine.core.slices import sliced
from netpivot.instances.arrays import Array
from netpivot.kernels.arcs import NONE
from netpivot.kernels.jit import entry, signed

LONG_COLUMN = 12  # entries outside the dense rows
DENSE = 10  # a vertex with so many times the square root of their number in entries would slow the ordering down
LEAST_DENSE = 100  # entries
MOST_VALUES = 2**32 - 64  # of a factor, whose addresses have 32 bits
# Work units, as measured on the benchmarks.
VISIT_WORK = 1.8  # for a visit of the ordering
ENTRY_WORK = 21  # for an entry of the matrix, in the analysis
ADDRESS_WORK = 2  # for looking up where a product goes
PRODUCT_WORK = 0.42  # for adding it there, or for an entry of the fringe in a solve
VALUE_WORK = 0.22  # for an entry of a panel in a solve, or for clearing one
VERTEX_WORK = 1  # in a factorization, and in a solve
PANEL_WORK = 20  # in a solve


class Analysis(NamedTuple):
    vertex_of: Array  # uint32: by row, and then by long column. The other vertices only pad the fringe
    long: Array  # those columns
    long_squares: SparseMatrix  # the squares of their entries
    long_address: Array  # by entry of theirs: its place in the factor
    long_value: Array
    short: Array  # the other columns, in the order of the next
    products: Products
    fringe: Products
    panels: Panels
    tasks: Array
    task_work: Array
    fringe_work: float  # with that of the assembly
    solve_work: float
    suits_threads: bool  # not if most of the work is a chain of small panels, as in a band


def analyze(matrix: SparseMatrix, run: Run, most_work: float) -> Steps[Analysis | None]:
    """None as soon as it is clear that one factorization would take more than so much work."""
    length, limit = lengths(matrix), max(LEAST_DENSE, DENSE * matrix.rows**0.5)
    is_dense = np.bincount(matrix.row, minlength=matrix.rows) > limit
    is_long = _without_rows(matrix, is_dense)[1] > LONG_COLUMN
    short, long = np.flatnonzero(~is_long), np.flatnonzero(is_long)
    graph = _with_long_vertices(matrix, short, long)
    run.spend(ENTRY_WORK * len(matrix.row) / 3)
    yield None
    order = yield from _order(graph, np.append(is_dense, length[long] > limit), run, most_work)
    if order is None:
        return None
    if (is_tall := length[short] > LONGEST).any():  # only by its dense rows. As a first vertex, it makes the same fill
        short, long = short[~is_tall], np.append(long, short[is_tall])
        graph, order = _with_long_vertices(matrix, short, long), np.append(graph.rows + np.arange(is_tall.sum()), order)
    vertex_of = np.empty(graph.rows, np.uint32)
    vertex_of[order] = np.arange(graph.rows)
    parent, count = elimination_tree(_edges(graph, vertex_of, graph.rows))
    run.spend(count.sum() / 2)
    if FLOP_WORK * np.square(count, dtype=float).sum() / 2 > most_work:
        return None
    yield None
    vertex_of, parent, count = _renumbered(postorder(parent, count), graph.rows, vertex_of, parent, count)
    number, fringe, vertices = number_fringe(parent, count)
    vertex_of, parent, count = _renumbered(number, vertices, vertex_of, parent, count)
    panels, above = find_panels(_edges(graph, vertex_of, vertices), parent, count, fringe)
    run.spend(2 * len(panels.row) + 2 * ENTRY_WORK * len(matrix.row) / 3)
    tasks, task_work, suits_threads = make_tasks(panels, above)
    products = PRODUCT_WORK * (_triangles(length[short]) + _triangles(count[:fringe] - 1))
    fringe_work = products + VALUE_WORK * panels.value_start[-1] + VERTEX_WORK * vertices
    if fringe_work + task_work.sum() > most_work or panels.value_start[-1] > MOST_VALUES:
        return None
    run.spend(ADDRESS_WORK / PRODUCT_WORK * products)
    graph, of_long = graph._replace(row=vertex_of[graph.row], rows=vertices), only_columns(matrix, long)
    by_length = np.argsort(length[short].astype(np.uint8), kind="stable")
    pairs = _products(graph, np.arange(len(short), len(graph.start) - 1), panels).address[: len(of_long.row)]
    return Analysis(
        vertex_of,
        long,
        of_long._replace(value=of_long.value**2),
        pairs,
        of_long.value,
        short[by_length],
        _products(graph, by_length, panels),
        list_products(fringe_slices(panels), count[:fringe].astype(np.intp) - 1, panels),
        panels,
        tasks,
        task_work,
        float(fringe_work),
        _solve_work(panels),
        suits_threads,
    )


def _triangles(length: Array) -> float:
    return float(np.square(length, dtype=float).sum() + length.sum()) / 2


def _solve_work(panels: Panels) -> float:
    of_fringe, count = panels.value_start[panels.fringe], len(panels.first) - panels.fringe
    entries = PRODUCT_WORK * of_fringe + VALUE_WORK * (panels.value_start[-1] - of_fringe)
    return float(entries + PANEL_WORK * count + VERTEX_WORK * panels.first[-1])


def _renumbered(number: Array, vertices: int, vertex_of: Array, parent: Array, count: Array) -> tuple[Array, ...]:
    """A number that no vertex gets becomes one without edges."""
    new_parent, new_count = np.full(vertices, NONE, np.int32), np.ones(vertices, np.int32)
    new_parent[number], new_count[number] = np.append(number, np.int32(NONE))[parent], count
    return number[vertex_of].view(np.uint32), new_parent, new_count


def _without_rows(matrix: SparseMatrix, is_dropped: Array) -> tuple[Array, Array]:
    """Which entries are kept, and how many of each column."""
    is_kept = ~is_dropped[matrix.row]
    return is_kept, np.diff(np.append(0, np.cumsum(is_kept))[matrix.start]) if is_dropped.any() else lengths(matrix)


def _with_long_vertices(matrix: SparseMatrix, short: Array, long: Array) -> SparseMatrix:
    """The short columns, and then a pair for each entry of a long one: its row, and that column's vertex."""
    if not len(long):
        return matrix
    kept, split = only_columns(matrix, short), only_columns(matrix, long)
    pairs = np.column_stack([split.row, matrix.rows + np.repeat(np.arange(len(long)), lengths(split))])
    length = np.append(lengths(kept), np.full(len(pairs), 2))
    value = np.append(kept.value, np.repeat(split.value, 2))
    return from_lengths(length, np.append(kept.row, pairs), value, matrix.rows + len(long))


def _order(graph: SparseMatrix, is_dense: Array, run: Run, most_work: float) -> Steps[Array | None]:
    sparse, dense = np.flatnonzero(~is_dense), np.flatnonzero(is_dense)
    if len(dense):
        is_kept, length = _without_rows(graph, is_dense)
        graph = from_lengths(length, (np.cumsum(~is_dense) - 1)[graph.row[is_kept]], graph.value[is_kept], len(sparse))
    quotient, outcome = ordering.quotient_graph(graph, transposed(graph)), ordering.PAUSED
    while outcome != ordering.FINISHED:
        outcome = ordering.eliminate(quotient, WORK_BETWEEN_CHECKS // 20)
        run.spend(VISIT_WORK * quotient.counts[ordering.VISITS])
        quotient.counts[ordering.VISITS] = 0
        if FLOP_WORK * (int(quotient.counts[ordering.FLOPS]) + len(dense) ** 3 / 6) > most_work:
            return None
        if outcome == ordering.NO_ROOM:
            quotient = ordering.with_more_room(quotient)
        if outcome == ordering.PAUSED:
            yield None
    return np.append(sparse[quotient.order], dense)


def _edges(graph: SparseMatrix, vertex_of: Array, vertices: int) -> SparseMatrix:
    edges = SparseMatrix(np.zeros(vertices + 2, np.uint32), np.empty_like(graph.row), graph.value[:0], vertices)
    _join_to_first(graph, vertex_of, edges)
    return edges


@entry
def _join_to_first(graph: SparseMatrix, vertex_of: Array, edges: SparseMatrix) -> None:
    for row in graph.row:
        edges.start[vertex_of[row] + 2] += 1
    for vertex in range(2, len(edges.start)):
        edges.start[vertex] += edges.start[vertex - 1]
    for column in range(len(graph.start) - 1):
        first = edges.rows
        for position in range(graph.start[column], graph.start[column + 1]):
            first = min(first, signed(vertex_of[graph.row[position]]))
        for position in range(graph.start[column], graph.start[column + 1]):
            after = vertex_of[graph.row[position]] + 1
            edges.row[edges.start[after]] = first
            edges.start[after] += 1


def _products(graph: SparseMatrix, columns: Array, panels: Panels) -> Products:
    _sort_entries(part := only_columns(graph, columns))
    return list_products(sliced(part), lengths(part), panels)


@entry
def _sort_entries(matrix: SparseMatrix) -> None:
    """By insertion, since the columns are short."""
    for column in range(len(matrix.start) - 1):
        start = signed(matrix.start[column])
        for position in range(start + 1, signed(matrix.start[column + 1])):
            row, value, place = matrix.row[position], matrix.value[position], position
            while place > start and matrix.row[place - 1] > row:
                matrix.row[place], matrix.value[place] = matrix.row[place - 1], matrix.value[place - 1]
                place -= 1
            matrix.row[place], matrix.value[place] = row, value

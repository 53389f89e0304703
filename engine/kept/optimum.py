"""An optimal basis of the kept form, from nothing but a solution's flows and prices. Any method may have found them."""

from typing import NamedTuple

import numpy as np

from netpivot.engine.core.lines import descending_order
from netpivot.engine.core.matrix import SparseMatrix, add_product, lengths, only_columns, transposed_product
from netpivot.engine.crossover.crash import Trees, single_nodes, span, take_open_trees
from netpivot.engine.kept.form import TYPICAL_COST, KeptForm, costs_and_bounds, kept_form
from netpivot.engine.kept.numbers import buffer_of, fields_of
from netpivot.engine.model.program import GROUND
from netpivot.engine.proof.claims import Flow
from netpivot.engine.proof.leeway import CARRIED, RELATIVE, Leeway, price_floor
from netpivot.engine.proof.optimality import PRICE_NOISE
from netpivot.engine.solution import Solution
from netpivot.instances.arrays import Array
from netpivot.instances.facts import closed, is_exact
from netpivot.instances.network import Network


class Optimum(NamedTuple):
    """By column. What the proof would take for a bound or for zero is exactly that here."""

    form: KeptForm
    cost: Array  # an artificial variable costs its row's price
    lower: Array
    upper: Array
    value: Array
    reduced: Array
    basic: Array  # the columns of a basis. Some that lie between their bounds may be missing, if they depend on others


def optimum_of(network: Network, solution: Solution) -> Optimum:
    """The solution is optimal for this network."""
    flow = Flow(network := closed(network), solution.flow, "flow", may_be_exact=False)
    sizes = (1.0, 1.0) if is_exact(network) else (Leeway(flow).typical, price_floor(flow) / RELATIVE)
    form = kept_form(network, *sizes)
    cost, lower, upper = costs_and_bounds(form, fields_of(buffer_of(network), network))
    matrix = form.matrix
    rows = form.matrix.rows
    share = 0.0 if flow.values.dtype != solution.flow.dtype else RELATIVE
    sized, first = matrix._replace(value=np.abs(matrix.value)), len(cost) - 2 * rows

    value, noise, use, terms = *np.zeros((2, len(cost))), *np.zeros((2, rows))
    value[form.column] = flow.values * form.per_flow
    add_product(matrix, value, 1.0, use)
    add_product(sized, np.abs(value), CARRIED * (share > 0), terms)
    value[first:-rows], noise[first:-rows] = use, terms
    for bound in (lower, upper):
        value = np.where(np.abs(value - bound) <= share * (1 + np.abs(value)) + noise, bound, value)
    value = np.clip(value, lower, upper)

    price = np.append(solution.potential, solution.side_dual)[:rows] * form.use_unit / form.objective_unit
    cost[-rows:], priced = price, np.empty(len(cost))
    transposed_product(matrix, price, priced)
    transposed_product(sized, np.abs(price), noise)
    reduced = cost - priced
    is_held = np.where(reduced > 0, value == lower, value == upper)
    is_clear = np.abs(reduced) > (share > 0) * (RELATIVE * (TYPICAL_COST + np.abs(cost)) + PRICE_NOISE * noise)
    reduced = np.where(is_held & is_clear, reduced, 0.0)
    room = np.minimum(value - lower, upper - value)
    return Optimum(
        form, cost, lower, upper, value, reduced, basis_among(matrix, room, (reduced == 0) & (lower < upper))
    )


def basis_among(matrix: SparseMatrix, room: Array, is_tied: Array) -> Array:
    """First the columns between their bounds, as in the crossover. Then those that could move at no cost.

    The second kind only joins trees that no longer column meets, which keeps the basis regular.
    """
    length, inside, nodes = lengths(matrix), np.flatnonzero(room > 0), matrix.rows + 1
    is_arc = (length == 1) | (length == 2)
    is_basic = np.zeros(len(room), bool)
    trees = single_nodes(nodes)
    ends = _as_arcs(matrix, length)
    arcs, longer = inside[is_arc[inside]], inside[length[inside] > 2]
    span(*ends, arcs[descending_order(room[arcs])], trees, is_basic)
    is_root = _open_roots(trees)
    if len(longer):
        part = only_columns(matrix, longer)
        index, node = np.repeat(np.arange(len(longer)), length[longer]), part.row + np.uint32(1)
        chosen, roots, _ = take_open_trees(trees, index, node, part.value)
        is_basic[longer[chosen]], is_root[roots] = True, False
        trees.is_closed[trees.leader[node[is_basic[longer[index]]]]] = True
    is_root &= ~_open_roots(trees)
    span(*ends, np.flatnonzero(is_tied & is_arc & (room == 0)), trees, is_basic)
    is_basic[len(room) - matrix.rows :] = (is_root | _open_roots(trees))[1:]
    return np.flatnonzero(is_basic)


def _open_roots(trees: Trees) -> Array:
    return (trees.leader == np.arange(len(trees.leader))) & ~trees.is_closed


def _as_arcs(matrix: SparseMatrix, length: Array) -> tuple[Array, Array, Array]:
    """A tail, a head and a gain for each column of one or two entries. Row i is node i + 1."""
    first, is_pair = matrix.start[:-1], length == 2
    second = first + is_pair
    head = np.where(is_pair, matrix.row[second] + np.uint32(1), np.uint32(GROUND))
    return matrix.row[first] + np.uint32(1), head, np.where(is_pair, -matrix.value[second] / matrix.value[first], 0.0)

"""A network as a linear program whose columns stay the same whatever its costs, bounds and supplies become.

The program is to minimize c'x subject to A x = 0 and l <= x <= u. Its rows are the nodes and then the side constraints.
Its columns are the arcs outside sets and the sets; then each row's activity, bounded by the supply or the side bound;
and last an artificial variable for each row. That is fixed at zero, so it may have any cost: where it is basic, it
holds its row's price. All scaling is by powers of two, which changes no digit.
"""

from typing import NamedTuple

import numpy as np

from netpivot.engine.core.lines import clean_sums
from netpivot.engine.core.matrix import SparseMatrix, from_lengths, joined
from netpivot.engine.kept.numbers import Fields
from netpivot.engine.model.columns import node_units
from netpivot.engine.model.folding import row_units
from netpivot.engine.model.matrix_form import power_of_two, scale_columns
from netpivot.engine.proof.claims import side_rows
from netpivot.instances.arrays import Array
from netpivot.instances.network import Network
from netpivot.kernels.jit import entry, step

# A typical cost in the program. The dual simplex's tolerance is absolute, and must lie far below what a proof forgives.
TYPICAL_COST = 1024.0


class KeptForm(NamedTuple):
    matrix: SparseMatrix
    column: Array  # uint32, by arc
    flow_unit: Array  # by arc: its flow for a unit of its column
    per_flow: Array  # by arc: the inverse of that
    use_unit: Array  # by row: its net outflow or its use, for a unit of its activity
    objective_unit: float  # negative for a maximization
    side_range: Array  # by side constraint: its range, if its bound were zero


def kept_form(network: Network, typical_flow: float, typical_cost: float) -> KeptForm:
    rows, arcs, nodes = side_rows(network), np.arange(network.num_arcs), network.num_nodes
    column, ratio, height = arcs, np.ones(len(arcs)), nodes + len(rows.low)
    if (in_set := network.equal_set >= 0).any():
        label = np.where(in_set, len(arcs) + network.equal_set.astype(np.int64), arcs)
        column, ratio[in_set] = np.unique(label, return_inverse=True)[1], network.set_ratio[in_set]
    arc = np.concatenate([arcs, arcs, rows.arc])
    row = np.concatenate([network.tail, network.head, nodes + rows.row])
    value = np.concatenate([np.ones(len(arcs)), -network.gain, rows.weight])
    owner, row, value = clean_sums(column[arc], row, value * ratio[arc], height)
    unit = np.ones(column.max(initial=-1) + 1)
    matrix = from_lengths(np.bincount(owner, minlength=len(unit)), row, value.astype(float), height)
    row_unit = node_units(network, rows if len(rows.low) else None)
    row_unit = np.append(np.ones(nodes), 1 / np.abs(row_units(rows))) if row_unit is None else row_unit[1:].copy()
    scale_columns(matrix, row_unit, unit)
    singles = np.ones(2 * height, int), np.tile(np.arange(height), 2), np.repeat([-1.0, 1.0], height)
    amount, sense = power_of_two(typical_flow), 1.0 if network.sense == "min" else -1.0
    return KeptForm(
        matrix=joined(matrix, from_lengths(*singles, height)),
        column=column.astype(np.uint32),
        flow_unit=(flow_unit := ratio * unit[column] * amount),
        per_flow=1 / flow_unit,
        use_unit=amount / row_unit,
        objective_unit=sense * amount * power_of_two(typical_cost) / TYPICAL_COST,
        side_range=rows.range_at_zero,
    )


@step
def first_activity(form: KeptForm) -> int:
    """The column of the first row's activity, which is also the number of arcs outside sets, and sets."""
    return len(form.matrix.start) - 1 - 2 * form.matrix.rows


@step
def set_costs(form: KeptForm, fields: Fields, cost: Array) -> None:
    """Those of the artificial variables stay as they are."""
    for column in range(first_activity(form) + form.matrix.rows):
        cost[column] = 0.0
    factor = 1 / form.objective_unit
    for arc in range(len(form.column)):
        cost[form.column[arc]] += fields.cost[arc] * form.flow_unit[arc] * factor


@step
def set_arc_bounds(form: KeptForm, fields: Fields, lower: Array, upper: Array) -> None:
    """If a set's arcs have no flow in common, its bounds are made equal. No answer then passes its proof."""
    for column in range(first_activity(form)):
        lower[column], upper[column] = -np.inf, np.inf
    for arc in range(len(form.column)):
        column = form.column[arc]
        upper[column] = min(upper[column], fields.capacity[arc] * form.per_flow[arc])
        lower[column] = min(max(lower[column], fields.lower[arc] * form.per_flow[arc]), upper[column])


@step
def set_row_bounds(form: KeptForm, fields: Fields, lower: Array, upper: Array) -> None:
    first, nodes = first_activity(form), len(fields.supply)
    for node in range(nodes):
        factor = 1 / form.use_unit[node]
        lower[first + node], upper[first + node] = fields.supply[node] * factor, fields.supply_max[node] * factor
    for row in range(len(fields.side_bound)):
        bound, factor = fields.side_bound[row], 1 / form.use_unit[nodes + row]
        lower[first + nodes + row] = (bound + form.side_range[row, 0]) * factor
        upper[first + nodes + row] = (bound + form.side_range[row, 1]) * factor


def costs_and_bounds(form: KeptForm, fields: Fields) -> Array:
    """Three rows, by column: the costs, the lower bounds and the upper bounds."""
    _set_all(form, fields, *(table := np.zeros((3, len(form.matrix.start) - 1))))
    return table


@entry
def _set_all(form: KeptForm, fields: Fields, cost: Array, lower: Array, upper: Array) -> None:
    set_costs(form, fields, cost)
    set_arc_bounds(form, fields, lower, upper)
    set_row_bounds(form, fields, lower, upper)

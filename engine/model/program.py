"""A model as the columns of a linear program, which is all that the primal, the dual and PDHG know of it.

Its rows are called nodes: the ground, the network's nodes, and then the side rows. The ground has no balance and a
potential of zero. An arc's column has 1 at its tail and -gain at its head, and zero as one of its bounds. Any other
column is called a set: it is an equal-flow set, or a single arc that side rows weigh.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from netpivot.engine.core.lines import Lines
from netpivot.engine.core.tolerances import FEASIBILITY, typical, typical_supply
from netpivot.instances.arrays import Array
from netpivot.instances.network import Network
from netpivot.instances.side import Rows
from netpivot.kernels.pieces import mean_pieces

GROUND = 0
OPEN = -1  # in place of a node's basic arc: the sets take up its balance
ARTIFICIAL = -2  # or an artificial variable does


def starting_state(lower: Array, upper: Array) -> Array:
    """Each column starts at zero, which is its lower bound, its upper bound, or both."""
    return (upper > 0).view(np.int8) - (lower < 0).view(np.int8)


def free_nodes(network: Network) -> Array:
    return np.isneginf(network.supply) & np.isposinf(network.supply_max)


class Program:
    network: Network
    rows: Rows | None
    is_presolved: bool
    unit: Array | None  # by node: what its balance is scaled by

    nodes: int
    is_side_row: Array  # by node
    supply: Array
    supply_size: Array  # of the terms that each supply is the sum of

    tail: Array
    head: Array
    gain: Array
    lower: Array
    upper: Array

    sets: int
    by_set: Lines
    by_node: Lines
    set_lower: Array
    set_upper: Array
    set_size: Array

    members: Array  # closed arcs, which add up to the sets
    set_of: Array  # by member
    member_unit: Array  # by member: its flow for a unit on its set

    @cached_property
    def flow_tolerance(self) -> float:
        """By how much a flow may overstep a bound: a share of a typical supply or range, whichever is less."""
        widths = np.concatenate([self.upper - self.lower, self.set_upper - self.set_lower])
        supplies = typical_supply(self.supply_size[1:])
        scales = [supplies, typical(widths), 1e3 * widths[widths > 0].min(initial=np.inf)]
        return FEASIBILITY * max(1e-3 * supplies, min((scale for scale in scales if 0 < scale < np.inf), default=1.0))

    @cached_property
    def mean_pieces(self) -> float:
        return mean_pieces(self.tail, self.head)

    @property
    def size(self) -> int:
        """Its nodes, its arcs and the side rows' weights."""
        return self.nodes + len(self.tail) + (0 if self.rows is None else len(self.rows.arc))

    def times_arcs(self, by_node: Array) -> Array:
        """By arc: its column times this vector."""
        return by_node[self.tail] - self.gain * by_node[self.head]

    def keys(self, columns: Array) -> Array:
        """Names for arc columns that stay the same when bounds and supplies change."""
        return columns.copy()

    def columns_of(self, keys: Array) -> Array:
        """The arc columns with those keys, or -1 where there is none."""
        return keys

    def arc_flows(self, of_arcs: Array, of_sets: Array, anchored: bool = True) -> Array:
        """By arc of the network, from the columns' values, which may be overwritten. A ray is not `anchored`."""
        raise NotImplementedError


class Vertex(NamedTuple):
    """A basic solution, without the shape of its trees."""

    flow: Array  # by arc, like `is_basic`
    is_basic: Array
    potential: Array
    is_root: Array  # by node: whether it has no basic arc of its own
    open_roots: Array  # those roots whose balance the basic sets take up
    set_flow: Array
    basic_sets: Array

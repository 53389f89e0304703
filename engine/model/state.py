"""The one form in which a method's results reach another: the next stage of a route, or a later solve."""

from __future__ import annotations

import copy
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, TypeVar

import numpy as np

from netpivot.engine.model.program import OPEN, Program, Vertex, free_nodes
from netpivot.instances.arrays import Array
from netpivot.instances.facts import is_pure
from netpivot.instances.network import Network
from netpivot.instances.side import Rows

Record = TypeVar("Record")


class SavedForest(NamedTuple):
    """What a basis with gains or sets has beyond a spanning tree's. basis/forest.py describes the arrays by node."""

    parent: Array
    mate: Array
    artificial_cost: Array
    basic_sets: Array
    working_sets: Array


class SavedBasis(NamedTuple):
    status: Array  # by column of the state: AT_LOWER, AT_UPPER, or IDLE if it is basic or fixed
    basic: Array  # by node: the position of its basic column among the state's, or a negative code
    nodes: Array | None = None  # of a spanning tree, which may leave nodes without flow outside
    outside: tuple[Array, Array] | None = None  # those nodes, and the keys of arcs that lead from them to the tree
    forest: SavedForest | None = None


@dataclass(frozen=True)
class State:
    """A start that is never changed. Any part may be missing, and no answer rests on any part being right."""

    network: Network | None = None  # with `rows`, the constraints that it was reached on
    rows: Rows | None = None
    presolved: Any = None  # a smaller program, if the arrays are for that one
    columns: Array = field(default_factory=lambda: np.empty(0, np.int32))  # by their keys; all others are at zero
    flow: Array | None = None  # by those columns
    set_flow: Array | None = None
    potential: Array | None = None  # by node and then by row, for costs that were multiplied by `scale`
    scale: float = 1.0
    multipliers: Array | None = None  # of the relaxed rows
    basis: SavedBasis | None = None
    # What each method needs to go on just where it stopped, by the type of its record. It is for one problem only.
    progress: Mapping[object, Any] = field(default_factory=dict)

    def progress_of(self, kind: type[Record]) -> Record | None:
        return copy.deepcopy(self.progress.get(kind))

    def without_progress(self) -> State:
        """For other costs or bounds."""
        return self if not self.progress else replace(self, progress={}) if self.presolved is None else State()

    @property
    def is_pure(self) -> bool:
        return self.network is not None and self.rows is None and self.presolved is None and is_pure(self.network)

    def has_matrix_of(self, program: Program) -> bool:
        """Whether it was reached on columns with the entries of this program's."""
        if self.network is None or self.presolved is not None or program.is_presolved:
            return self.presolved is program
        arrays = (
            (own.network.gain, own.network.equal_set, own.network.set_ratio, *(own.rows or (None,) * 3)[:3])
            for own in (self, program) if own.network is not None
        )  # fmt: skip
        return all(one is other or np.array_equal(one, other) for one, other in zip(*arrays, strict=True))

    def has_forest_for(self, program: Program) -> bool:
        """Whether it holds a basis of this program."""
        if self.network is None or self.basis is None or self.basis.forest is None or not self.has_matrix_of(program):
            return False
        basic = program.columns_of(self.columns[self.basis.basic[self.basis.basic >= 0]])
        return bool((basic >= 0).all()) and np.array_equal(free_nodes(self.network), free_nodes(program.network))

    def prices_for(self, program: Program) -> Array | None:
        """Its potentials in the program's terms, if it has any for that matrix."""
        if self.potential is None or not self.has_matrix_of(program) or len(self.potential) != program.nodes - 1:
            return None
        return np.append(0.0, self.potential / self.scale) / (1.0 if program.unit is None else program.unit)


def vertex_of(program: Program, state: State) -> Vertex:
    assert state.basis is not None and state.basis.forest is not None and state.set_flow is not None
    assert state.flow is not None
    potential = state.prices_for(program)
    assert potential is not None
    flow = np.zeros(len(program.tail))
    is_basic = np.zeros(len(program.tail), bool)
    basic = state.basis.basic
    columns = program.columns_of(state.columns)
    flow[columns[columns >= 0]] = state.flow[columns >= 0]
    is_basic[columns[basic[basic >= 0]]] = True
    open_roots = np.flatnonzero(basic == OPEN)
    return Vertex(flow, is_basic, potential, basic < 0, open_roots, state.set_flow, state.basis.forest.basic_sets)

"""Side constraints: one, or any number. Inside the package, both kinds are `Rows`."""

from __future__ import annotations

import numbers
from collections.abc import Hashable, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from netpivot.instances.arrays import Array, first, frozen, numeric
from netpivot.instances.errors import EntryError, InputError, located, optional_module, require_choice
from netpivot.instances.labels import aligned, aligned_to_names, aligned_together, labels_of, only_counts
from netpivot.instances.limits import LARGEST

SENSES = ("<=", ">=", "==")


class Immutable:
    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"a {type(self).__name__} cannot be changed; make a new one")


class Rows(NamedTuple):
    """The nonzero weights, by row and then by arc, and the range of each row's use."""

    row: Array
    arc: Array
    weight: Array
    low: Array
    high: Array
    arcs: int

    @property
    def bound(self) -> Array:
        return np.where(np.isfinite(self.high), self.high, self.low)

    @property
    def range_at_zero(self) -> Array:
        """Both ends of each row's range, if its bound were zero."""
        return np.column_stack([self.low, self.high]) - self.bound[:, None]

    def totals(self, terms: Array) -> Array:
        """By row, from a term for each weight."""
        return np.bincount(self.row, terms, len(self.low)).astype(float)

    def use(self, flow: Array) -> Array:
        return self.totals(self.weight * flow[self.arc])

    def charges(self, prices: Array) -> Array:
        """By arc: its weights times their rows' prices."""
        return np.bincount(self.arc, self.weight * prices[self.row], self.arcs).astype(float)

    def only(self, is_kept: Array) -> Rows:
        own, number = is_kept[self.row], np.cumsum(is_kept) - 1
        entries = number[self.row[own]], self.arc[own], self.weight[own]
        return Rows(*entries, self.low[is_kept], self.high[is_kept], self.arcs)


class SideConstraint(Immutable):
    """The constraint `weights . flow <sense> bound`, where `sense` is "<=", ">=" or "=="."""

    weights: Array
    sense: str
    bound: float

    def __init__(self, weights: Any, sense: str, bound: float) -> None:
        require_choice("side constraint sense", sense, SENSES)
        if not isinstance(bound, numbers.Real) or not abs(bound) < LARGEST:
            raise InputError(f"the side constraint's bound must be a finite number, not {bound!r}")
        weights = numeric(weights, "side weight", "arc")
        if (arc := first(~(np.abs(weights) < LARGEST))) is not None:
            raise EntryError(f"arc {arc}: side weight is {weights[arc]}, but must be finite", "arc", arc)
        vars(self).update(weights=weights, sense=sense, bound=float(bound))

    @cached_property
    def _rows(self) -> Rows:
        arcs, ranges = np.flatnonzero(self.weights), _ranges([self.sense], np.array([self.bound]))
        return Rows(np.zeros(len(arcs), np.intp), arcs, self.weights[arcs].astype(float), *ranges, len(self.weights))

    def __repr__(self) -> str:
        return f"SideConstraint({len(self.weights):,} weights {self.sense} {self.bound:.12g})"


class SideConstraints(Immutable):
    """The constraints `matrix[k] . flow <senses[k]> bounds[k]`.

    matrix: SciPy sparse or dense, with a row for each constraint and a column for each arc.
    senses, bounds: one for each constraint, or one for all.
    names: distinct, for results and messages. Without them, the constraints are numbered from 0.
    """

    senses: tuple[str, ...]
    bounds: Array
    names: tuple[Hashable, ...] | None
    _rows: Rows

    def __init__(self, matrix: Any, senses: Any, bounds: Any, names: Any = None) -> None:
        senses, bounds = _aligned_limits(matrix, senses, bounds, names)
        row, arc, weight, (count, arcs) = matrix if isinstance(matrix, Entries) else entries_of(matrix)
        vars(self)["names"] = None if names is None else _distinct(names, count)
        senses = _listed([senses] * count if isinstance(senses, str) else senses, "senses", count)
        for index, sense in enumerate(senses):
            if not (isinstance(sense, str) and sense in SENSES):
                with located(constraint_label(self, index)):
                    require_choice("sense", sense, SENSES)
        bounds = frozen(numeric(bounds, "bounds", "constraint", count).astype(float))
        if (wrong := first(~(np.abs(bounds) < LARGEST))) is not None:
            cause = f"the bound is {bounds[wrong]}, but must be finite and below 1e100 in size"
            raise EntryError(f"{constraint_label(self, wrong)}: {cause}", "constraint", wrong)
        rows = Rows._make([*map(frozen, (*summed(row, arc, weight, arcs), *_ranges(senses, bounds))), arcs])
        if (wrong := first(~(np.abs(rows.weight) < LARGEST))) is not None:
            cause = f"the weight of arc {rows.arc[wrong]} is {rows.weight[wrong]}, but must be finite and below 1e100"
            raise EntryError(f"{constraint_label(self, rows.row[wrong])}: {cause}", "arc", int(rows.arc[wrong]))
        vars(self).update(senses=tuple(map(str, senses)), bounds=bounds, _rows=rows)

    @property
    def matrix(self) -> Any:
        """A copy, as a SciPy sparse array."""
        rows, sparse = self._rows, optional_module("scipy.sparse", "sparse")
        return sparse.csr_array((rows.weight, (rows.row, rows.arc)), (len(self), rows.arcs), copy=True)

    def __len__(self) -> int:
        return len(self.bounds)

    def __reduce__(self) -> tuple[Any, ...]:
        return SideConstraints, (entries(self), self.senses, self.bounds, self.names)

    def __repr__(self) -> str:
        return f"SideConstraints({len(self):,} on {self._rows.arcs:,} arcs, {len(self._rows.arc):,} weights)"


Side = SideConstraint | SideConstraints


class Entries(NamedTuple):
    """A sparse matrix, for callers inside the package. Its places are within its shape, and may repeat."""

    row: Array
    column: Array
    value: Array
    shape: tuple[int, int]


def rows_of(side: Side) -> Rows:
    return side._rows


def entries(side: Side) -> Entries:
    rows = side._rows
    return Entries(rows.row, rows.arc, rows.weight, (len(rows.low), rows.arcs))


def senses_of(side: Side) -> tuple[str, ...]:
    return (side.sense,) if isinstance(side, SideConstraint) else side.senses


def names_of(side: Side) -> Sequence[Hashable]:
    return ("side",) if isinstance(side, SideConstraint) else side.names or range(len(side))


def constraint_label(side: Side, index: Any) -> str:
    if isinstance(side, SideConstraint):
        return "the side constraint"
    return f"constraint {index if side.names is None else side.names[index]}"


def with_bounds(side: Side, bounds: Array) -> Side:
    if isinstance(side, SideConstraint):
        return SideConstraint(side.weights, side.sense, bounds[0])
    return SideConstraints(entries(side), side.senses, bounds, side.names)


def widened(side: Side, more: int) -> Side:
    """For a network with so many more arcs, which it does not weigh."""
    if isinstance(side, SideConstraint):
        return SideConstraint(np.append(side.weights, np.zeros(more, np.int64)), side.sense, side.bound)
    wider = entries(side)._replace(shape=(len(side), side._rows.arcs + more))
    return SideConstraints(wider, side.senses, side.bounds, side.names)


def joined(one: Side, other: Side) -> SideConstraints:
    """For the same arcs."""
    (row, *rest, (count, arcs)), more = entries(one), entries(other)
    arc, weight = (np.append(own, added) for own, added in zip(rest, more[1:3], strict=True))
    matrix = Entries(np.append(row, more.row + count), arc, weight, (count + more.shape[0], arcs))
    bounds = np.append(rows_of(one).bound, rows_of(other).bound)
    return SideConstraints(matrix, [*senses_of(one), *senses_of(other)], bounds, [*names_of(one), *names_of(other)])


def with_row(side: Side | None, weights: Array, most: float) -> SideConstraints:
    """With `weights . flow <= most` as one more, and without names."""
    own = SideConstraints(weights[None], "<=", most, [object()])
    both = own if side is None else joined(side, own)
    return SideConstraints(entries(both), both.senses, both.bounds)


def some_of(side: SideConstraints, is_kept: Array) -> SideConstraints:
    rows, kept, names = side._rows.only(is_kept), np.flatnonzero(is_kept).tolist(), names_of(side)
    matrix = Entries(*rows[:3], (len(kept), rows.arcs))
    return SideConstraints(matrix, [side.senses[k] for k in kept], side.bounds[kept], [names[k] for k in kept])


def summed(row: Array, column: Array, value: Array, width: int) -> tuple[Array, Array, Array]:
    """The entries in order, with those that share a place added up, and without zeros."""
    place, value = row.astype(np.int64) * width + column, value.astype(float)
    if (np.diff(place) <= 0).any():
        place, own = np.unique(place, return_inverse=True)
        with np.errstate(invalid="ignore", over="ignore"):
            value = np.bincount(own, value)
    return *np.divmod(place[value != 0], max(width, 1)), value[value != 0]


def _aligned_limits(matrix: Any, senses: Any, bounds: Any, names: Any) -> list[Any]:
    """By the labels of the matrix's rows or, if it has none, by the constraints' names."""
    limits = {"senses": senses, "bounds": bounds}
    if (rows := labels_of(matrix)) is not None and not only_counts(rows):
        return [aligned(values, rows, name, "the matrix's rows") for name, values in limits.items()]
    if names is None:
        return aligned_together(limits)
    return [aligned_to_names(values, names, name, "the constraints") for name, values in limits.items()]


def _ranges(senses: Sequence[str], bounds: Array) -> tuple[Array, Array]:
    kinds = np.array(senses, "U2")
    return np.where(kinds == "<=", -np.inf, bounds), np.where(kinds == ">=", np.inf, bounds)


def entries_of(matrix: Any) -> Entries:
    shape_rule = "the matrix needs a row for each constraint and a column for each arc"
    if hasattr(matrix, "tocoo"):
        if len(matrix.shape) != 2:
            raise InputError(f"{shape_rule}, but its shape is {matrix.shape}")
        stored = matrix.tocoo()
        row, column = np.asarray(stored.row), np.asarray(stored.col)
        if any(((own < 0) | (own >= size)).any() for own, size in zip((row, column), stored.shape, strict=True)):
            raise InputError("the sparse matrix has entries outside its shape")
        return Entries(row, column, numeric(stored.data, "the weight", "entry"), tuple(map(int, stored.shape)))  # type: ignore[arg-type]
    try:
        dense = np.asanyarray(matrix)
    except (ValueError, TypeError):
        raise InputError(f"{shape_rule}, but its rows differ in length") from None
    if dense.ndim != 2:
        raise InputError(f"{shape_rule}, but its shape is {dense.shape}")
    try:
        values = numeric(dense.reshape(-1) if type(dense) is not np.matrix else dense.A1, "the weight", "entry")
    except EntryError as error:
        index, arc = divmod(error.index, dense.shape[1])
        raise InputError(f"constraint {index}, arc {arc}: {str(error).partition(': ')[2]}") from None
    places = np.flatnonzero(values)
    return Entries(*np.divmod(places, max(dense.shape[1], 1)), values[places], (dense.shape[0], dense.shape[1]))


def _listed(values: Any, name: str, count: int) -> tuple[Any, ...]:
    if isinstance(values, str | bytes | set | frozenset) or not hasattr(values, "__iter__"):
        raise InputError(f"{name} must be a list with one entry for each constraint, not {values!r}")
    listed = tuple(values.tolist() if isinstance(values, np.ndarray) and values.ndim else values)
    if len(listed) != count:
        raise InputError(f"{name} has {len(listed):,} entries, but there are {count:,} constraints")
    return listed


def _distinct(names: Any, count: int) -> tuple[Hashable, ...]:
    listed, seen = _listed(names, "names", count), dict[Hashable, int]()
    for index, name in enumerate(listed):
        try:
            if seen.setdefault(name, index) != index:
                raise EntryError(f"constraints {seen[name]} and {index} are both named {name!r}", "constraint", index)
        except TypeError:
            raise InputError(f"constraint {index}: the name {name!r} cannot be a dictionary key") from None
    return listed

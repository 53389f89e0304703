"""The supplies of several commodities, kept sparse, since most commodities have none at most nodes."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np

from netpivot.instances.arrays import Array, frozen
from netpivot.instances.errors import InputError
from netpivot.instances.foreign import real_array

_SHAPE_RULE = "needs a row for each commodity and a column for each node"


def commodity_title(name: Hashable) -> str:
    """A bare number would be taken for a node."""
    return name if isinstance(name, str) else f"commodity {name}"


class Place(NamedTuple):
    """A commodity at a node, by their names."""

    commodity: Hashable
    node: Hashable

    def __str__(self) -> str:
        return f"{commodity_title(self.commodity)} at {self.node}"


class Supplies(NamedTuple):
    """The ranges that are not just zero, by commodity and then by node. Without any range, `high` is `low`."""

    commodity: Array
    node: Array
    low: Array
    high: Array
    shape: tuple[int, int]

    @classmethod
    def of(cls, commodity: Array, node: Array, low: Array, high: Array, shape: tuple[int, int]) -> Supplies:
        """From entries in any order. Those that share a place add up."""
        places, own = np.unique(commodity.astype(np.int64) * shape[1] + node, return_inverse=True)
        sums = [np.zeros(len(places), values.dtype) for values in (low, high)]
        with np.errstate(invalid="ignore", over="ignore"):
            for total, values in zip(sums, (low, high), strict=True):
                np.add.at(total, own, values)
        is_kept = (sums[0] != 0) | (sums[1] != 0)
        low, high = (frozen(total[is_kept]) for total in sums)
        commodity, node = map(frozen, np.divmod(places[is_kept], max(shape[1], 1)))
        return cls(commodity, node, low, low if np.array_equal(low, high, equal_nan=True) else high, shape)

    @property
    def has_ranges(self) -> bool:
        return bool((self.low != self.high).any())

    @property
    def places(self) -> Array:
        """In the dense table, row by row."""
        return self.commodity * self.shape[1] + self.node

    def dense(self, values: Array) -> Array:
        table = np.zeros(self.shape, values.dtype)
        table[self.commodity, self.node] = values
        return table

    def plus(self, other: Supplies) -> Supplies:
        commodity, node, low, high = (np.append(own, more) for own, more in zip(self[:4], other[:4], strict=True))
        return Supplies.of(commodity, node, low, high, self.shape)

    def with_low(self, new: Supplies) -> Supplies:
        """The top of each range stays."""
        if not self.has_ranges:
            return new
        if new.shape != self.shape:
            raise InputError(f"supply has the shape {new.shape}, but the supply_max that stays has {self.shape}")
        own = self.low != self.high
        tops = Supplies(self.commodity[own], self.node[own], np.zeros(own.sum(), int), self.high[own], self.shape)
        return new._replace(high=np.where(np.isin(new.places, tops.places), 0, new.high)).plus(tops)


def read_supplies(supply: Any, supply_max: Any) -> Supplies:
    """From dense or sparse tables."""
    low = supply if isinstance(supply, Supplies) else _entries(supply, "supply")
    if supply_max is None:
        return low
    if (high := _entries(supply_max, "supply_max")).shape != low.shape:
        raise InputError(f"supply_max has the shape {high.shape}, but supply has {low.shape}")
    return low._replace(high=np.zeros_like(low.low)).plus(high._replace(low=np.zeros_like(high.low)))


def _entries(table: Any, name: str) -> Supplies:
    if not hasattr(table, "tocoo"):
        table = real_array(table, name)
    if len(table.shape) != 2 or not table.shape[0]:
        raise InputError(f"{name} {_SHAPE_RULE}, but its shape is {table.shape}")
    if isinstance(table, np.ndarray):
        commodity, node = np.nonzero(table)
        values = table[commodity, node]
    else:
        stored = table.tocoo()
        commodity, node, values = np.asarray(stored.row), np.asarray(stored.col), real_array(stored.data, name)
        if any(((own < 0) | (own >= size)).any() for own, size in zip((commodity, node), table.shape, strict=True)):
            raise InputError(f"{name} has entries outside its shape")
    return Supplies.of(commodity, node, values, values, (int(table.shape[0]), int(table.shape[1])))

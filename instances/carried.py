"""The input's other columns, such as a lane's carrier or a customer's region, which the results carry along."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from netpivot.instances.arrays import Array
from netpivot.instances.facts import origin
from netpivot.instances.limits import LARGEST
from netpivot.instances.tables.roles import plain_name

if TYPE_CHECKING:
    from netpivot.instances.commodities.network import MultiCommodity
    from netpivot.instances.network import Network

AXES = ("x", "lon", "lng", "long", "longitude"), ("y", "lat", "latitude")


def with_carried(table: dict[str, Array], columns: Mapping[str, Array] | None) -> dict[str, Array]:
    """After the results. One that has the name of a result is marked as the input's."""
    rows, taken = len(next(iter(table.values()))), {name.casefold() for name in table}
    for name, values in (columns or {}).items():
        if len(values) == rows:
            table[f"input {name}" if name.casefold() in taken else name] = values
    return table


def coordinates(network: Network | MultiCommodity) -> tuple[Array, bool] | None:
    """By node, with NaN where it has none, and whether they are longitudes and latitudes."""
    columns = {plain_name(name): own for name, own in (origin(network).node_columns or {}).items()}
    found = [next((word for word in words if word in columns), None) for words in AXES]
    if None in found or any(columns[str(word)].shape[-1] != network.num_nodes for word in found):
        return None
    cells = [np.atleast_2d(columns[str(word)])[0].tolist() for word in found]
    place = np.array([[cell if isinstance(cell, int | float) else np.nan for cell in own] for own in cells], float).T
    place[~(np.abs(place) < LARGEST).all(axis=1)] = np.nan
    return None if np.isnan(place).all() else (place, found[0] != "x")

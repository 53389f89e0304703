"""Nodes' capacities as rows over the arcs, for one commodity or for many."""

from typing import TYPE_CHECKING

import numpy as np

from netpivot.instances.arrays import Array
from netpivot.instances.facts import node_label
from netpivot.instances.side import Rows

if TYPE_CHECKING:
    from netpivot.instances.commodities.network import MultiCommodity
    from netpivot.instances.network import Network


def node_rows(
    network: "Network | MultiCommodity", limit: Array, sends: Array, receives: Array
) -> tuple[Rows, list[str]]:
    """A row and its name for what each node that `sends` puts out, and then for what each that `receives` takes in."""
    leaving, entering = np.flatnonzero(sends[network.tail]), np.flatnonzero(receives[network.head])
    number = np.cumsum(np.append(sends, receives)) - 1
    row = np.append(number[network.tail[leaving]], number[network.num_nodes + network.head[entering]])
    weight = np.append(np.ones(len(leaving)), network.gain[entering])
    high = np.append(limit[sends], limit[receives])
    rows = Rows(row, np.append(leaving, entering), weight, np.full(len(high), -np.inf), high * 1.0, network.num_arcs)
    names = [f"{node_label(network, node)} capacity" for node in np.flatnonzero(sends)]
    names += [
        f"{node_label(network, node)} capacity" + " (in)" * bool(sends[node]) for node in np.flatnonzero(receives)
    ]
    return rows, names

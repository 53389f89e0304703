"""A node's capacity, which limits what passes through it."""

import numpy as np

from netpivot.instances.arrays import Array, first
from netpivot.instances.errors import InputError, notice
from netpivot.instances.facts import arc_label, node_label
from netpivot.instances.network import Network
from netpivot.instances.node_rows import node_rows
from netpivot.instances.side import Entries, SideConstraints, joined


def with_node_capacities(network: Network, nodes: Array, capacity: Array | None) -> Network:
    """Each becomes a side constraint, so that the arcs and the nodes stay the user's own.

    It bounds what a node sends if the node has supply, and otherwise what it receives. A node that has neither supply
    nor a way in can pass nothing on, so its capacity is what it can supply.
    """
    if capacity is None or not np.isfinite(capacity).any():
        return network
    limit = np.full(network.num_nodes, np.inf)
    limit[nodes] = capacity
    is_limited = np.isfinite(limit)
    is_odd = ((network.lower < 0) | (network.gain < 0)) & (is_limited[network.tail] | is_limited[network.head])
    if (arc := first(is_odd)) is not None:
        cause = "may carry flow backwards, which a capacity on its node cannot count; give each way an arc of its own"
        raise InputError(f"{arc_label(network, arc)} {cause}")
    has_way_in = np.bincount(network.head, minlength=network.num_nodes) > 0
    is_source = is_limited & ~has_way_in & (network.supply == 0) & (network.supply_max == 0)
    if (node := first(is_source)) is not None:
        notice(
            f"a node with a capacity, no supply and no way in, such as {node_label(network, node)}, can supply so much"
        )
        network = network.replace(supply_max=np.where(is_source, limit, network.supply_max))
    is_limited &= ~is_source
    sends = is_limited & (network.supply_max > 0)
    receives = is_limited & (~sends | (network.supply < 0))
    if not is_limited.any():
        return network
    rows, names = node_rows(network, limit, sends, receives)
    matrix = Entries(rows.row, rows.arc, rows.weight, (len(names), rows.arcs))
    own = SideConstraints(matrix, "<=", rows.high, names)
    return network.replace(side=own if network.side is None else joined(network.side, own))

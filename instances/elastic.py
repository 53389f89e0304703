"""The elastic network, whose optimum is the least total change of supplies that makes a network feasible."""

from typing import Any

import numpy as np

from netpivot.instances.network import ARC_FIELDS, Network
from netpivot.instances.side import widened


def elastic_network(network: Network, price: Any = 1, keeps_side: bool = False) -> Network:
    """The network without costs, plus a free node that gives to or takes from any other, at a `price` for each unit.

    The arcs that give follow the network's own, and then come those that take.
    """
    nodes, own = network.num_nodes, np.arange(network.num_nodes)
    free = np.full(nodes, nodes)
    added: tuple[Any, ...] = (np.append(free, own), np.append(own, free), 1, np.inf, 0, 1, -1, 1)
    columns: dict[str, Any] = {
        name: np.append(getattr(network, name), np.broadcast_to(more, 2 * nodes))
        for name, more in zip(ARC_FIELDS, added, strict=True)
    }
    columns["cost"] = np.append(np.zeros(network.num_arcs, np.int64), np.tile(np.broadcast_to(price, nodes), 2))
    side = widened(network.side, 2 * nodes) if keeps_side and network.side is not None else None
    return Network(
        **columns,
        side=side,
        supply=np.append(network.supply, -np.inf),
        supply_max=np.append(network.supply_max, np.inf),
    )

"""The notice for whoever gives whole numbers and gets fractions back."""

import numpy as np

from netpivot.instances.arrays import Array, is_whole
from netpivot.instances.call_sites import is_first_from_this_line
from netpivot.instances.commodities.network import MultiCommodity, supplies_of
from netpivot.instances.errors import notice
from netpivot.instances.facts import is_default, origin
from netpivot.instances.network import Network
from netpivot.instances.side import rows_of

_TRACE = 1e-6  # of a unit: less is rounding


def mention_fractions(network: Network | MultiCommodity, flow: Array) -> None:
    """Once for a network, and once for a loop. An MPS file has said for itself which columns are whole."""
    if (
        flow.dtype.kind != "f"
        or "_is_mentioned" in vars(network)
        or origin(network).model
        or not is_default(network, "integer")
    ):
        return
    if _has_whole_data(network) and (count := int(np.count_nonzero(np.abs(flow - np.rint(flow)) > _TRACE))):
        vars(network)["_is_mentioned"] = True
        if is_first_from_this_line("fractions"):
            arcs = f"{count:,} arc{'s carry' if count > 1 else ' carries'}"
            advice = "for whole flows, give integer=True or a column named integer"
            notice(f"the data is whole, but {arcs} a fraction, and rounding may break the balances; {advice}")


def _has_whole_data(network: Network | MultiCommodity) -> bool:
    """The costs play no part in that."""
    if isinstance(network, MultiCommodity):
        own = [network.weight, network.node_capacity, supplies_of(network).low, supplies_of(network).high]
    else:
        own = [network.supply, network.supply_max, network.set_ratio]
    own += [] if network.side is None else [rows_of(network.side).weight, rows_of(network.side).bound]
    return all(is_whole(values, bound=True) for values in (network.gain, network.capacity, network.lower, *own))

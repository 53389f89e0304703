"""`verify`, for one commodity or several."""

from typing import Any

from netpivot.engine.proof import verify as of_network
from netpivot.engine.proof.verify import Report
from netpivot.instances.commodities.network import MultiCommodity
from netpivot.instances.network import Network


def verify(network: Network | MultiCommodity, solution: Any) -> Report:
    """Check an optimum against its duals, or an infeasible or unbounded outcome against its certificate."""
    if not isinstance(network, MultiCommodity):
        return of_network.verify(network, solution)
    from netpivot.engine.commodities.proof import verify_commodities

    return verify_commodities(network, solution)

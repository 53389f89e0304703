"""`verify`, for one commodity or several."""

from typing import Any

from netpivot.engine.proof import verify as of_network
from netpivot.engine.proof.verify import Report
from netpivot.instances.commodities.network import MultiCommodity
from netpivot.instances.discrete import Discrete, is_discrete
from netpivot.instances.network import Network


def verify(network: Network | MultiCommodity, solution: Any) -> Report:
    """Check an optimum against its duals, or an infeasible or unbounded outcome against its certificate.

    With whole flows or fixed costs it checks the plan, and its report says that the bound rests on the search.
    """
    if isinstance(network, Discrete) and is_discrete(network):
        from netpivot.engine.integer.discrete import verify_discrete

        return verify_discrete(network, solution)
    if not isinstance(network, MultiCommodity):
        return of_network.verify(network, solution)
    from netpivot.engine.commodities.proof import verify_commodities

    return verify_commodities(network, solution)

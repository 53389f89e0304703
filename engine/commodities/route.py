"""Which way several commodities are solved. Either way, nothing is handed back that has not been proved."""

from typing import Any

from netpivot.engine.commodities.by_copies import solve_by_copies
from netpivot.engine.commodities.solution import CommoditySolution
from netpivot.engine.core.run import Run
from netpivot.engine.solution import SolverError, Status
from netpivot.instances.commodities.expansion import expand
from netpivot.instances.commodities.network import MultiCommodity
from netpivot.instances.commodities.trips import trips_of
from netpivot.instances.limits import BARRIER_BYTES, machine_memory

FEW_COMMODITIES = 4  # their copies are soon solved, and their paths may be as many as the nodes and as long
SMALL_COPIES = 600  # arcs in all, for which nothing more is worth compiling
MANY_TRIPS = "each of many commodities has one source or one sink, so few paths stand for all the copies of the arcs"


def solve_commodities(
    run: Run, network: MultiCommodity, earlier: Any = None, allow_shortfall: bool = False
) -> CommoditySolution:
    size = network.num_commodities * network.num_arcs
    is_many = network.num_commodities > FEW_COMMODITIES and size > SMALL_COPIES
    if is_many and run.options.request == "auto" and (trips := trips_of(network)) is not None and len(trips.amount):
        from netpivot.engine.commodities.by_paths import solve_by_paths
        from netpivot.engine.commodities.proof import verify_commodities

        try:
            solution = solve_by_paths(run, network, trips, earlier, allow_shortfall, MANY_TRIPS)
            if solution.status == Status.LIMIT or (report := verify_commodities(network, solution)):
                return solution
            raise SolverError(f"the answer is {report}; the numbers may span too many digits")
        except SolverError:
            if BARRIER_BYTES * size > machine_memory():
                raise
            run.route[-1].outcome = "failed"
    return solve_by_copies(run, network, expand(network), earlier, allow_shortfall)

"""The kept solver on which a question makes its series of solves."""

from netpivot.engine.attempts.proved import solve_in
from netpivot.engine.core.options import Options
from netpivot.engine.core.run import Run
from netpivot.engine.kept.solver import KeptSolver
from netpivot.engine.solution import Solution
from netpivot.instances.network import Network

KEPT_ARCS = 500  # on fewer, a solve by the route takes a millisecond or two, and the kept pivots need not be compiled


def series_solver(network: Network, run: Run) -> KeptSolver:
    """Its solves by the route share what is left of the run's time. The pivots between them are always short."""

    def route(network: Network, earlier: Solution | None, _: float | None) -> Solution:
        limit = run.options.time_limit
        return solve_in(Run(Options(time_limit=limit and max(limit - run.seconds, 0.0))), network, earlier)

    return KeptSolver(network, route, may_pivot=network.num_arcs >= KEPT_ARCS)

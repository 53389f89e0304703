"""Whether a step pivots from the kept basis or goes by the route, judged by the work that each has needed.

The kept pivots set up nothing, but each is dearer than one on a tree. So every step earns them what the route would
have cost, and they go on as long as they can pay. After they have run out, they rest for longer and longer.
"""

from netpivot.engine.solution import Solution
from netpivot.instances.discrete import is_discrete
from netpivot.instances.facts import is_plain
from netpivot.instances.network import Network
from netpivot.kernels.machine import machine_memory

PURE_ARCS = 20_000  # from which the network simplex's warm start takes no longer than a kept step without any pivot
KEPT_BYTES = 400  # for each node and arc
OVERHEAD = 2e6  # work units that the Python of a solve by the route is worth
PURE_OVERHEAD = 1e6  # likewise on a pure network
PASSES = 90  # over the nodes and arcs, which the route takes to set up from a warm start
PURE_PASSES = 25  # likewise on a pure network
WARM_SHARE = 0.1  # of a cold solve's work: the guess for the pivots of a warm one, until that has been seen
FIRST_CREDIT = 2  # solves by the route, whose work the kept pivots may spend at first
MOST_CREDIT = 8  # that they can save up
LONGEST_REST = 63  # solves


def fits_in_memory(network: Network) -> bool:
    return KEPT_BYTES * (network.num_nodes + network.num_arcs) < machine_memory() / 2


def suits_kept_pivots(network: Network) -> bool:
    is_large_and_pure = network.num_arcs >= PURE_ARCS and is_plain(network)
    return network.num_arcs > 0 and fits_in_memory(network) and not (is_large_and_pure or is_discrete(network))


class Budget:
    """`quick_steps` counts those that have ended in one compiled call, and `rest` the solves left to the route."""

    def __init__(self, network: Network) -> None:
        self._overhead, self._warm_share = (PURE_OVERHEAD, 0.0) if is_plain(network) else (OVERHEAD, WARM_SHARE)
        self._set_up = (PURE_PASSES if is_plain(network) else PASSES) * (network.num_nodes + network.num_arcs)
        self._route_work = self._credit = 0.0
        self.quick_steps = self.rest = self._next_rest = 0

    def note_route(self, solution: Solution) -> None:
        work = sum(stage.work for stage in solution.stats.route)
        guess = work if solution.stats.warm else self._set_up + self._warm_share * work
        self._route_work = self._overhead + max(guess, self._set_up)
        self._credit, self.quick_steps = (FIRST_CREDIT - 1) * self._route_work, 0

    def allowance(self) -> float:
        """For a step that has not been quick. A quick one is taken to have saved half."""
        self._credit, self.quick_steps = self._credit + (1 + self.quick_steps / 2) * self._route_work, 0
        if self._credit >= MOST_CREDIT * self._route_work:
            self._credit, self._next_rest = MOST_CREDIT * self._route_work, 0
        return self._credit

    def spend(self, work: float) -> None:
        self._credit = max(self._credit - work, 0.0)

    def note_failure(self) -> None:
        self.rest, self._next_rest = self._next_rest, min(2 * self._next_rest + 1, LONGEST_REST)

"""`Solver`, the way in for a network that is solved again and again."""

import inspect
from collections.abc import Mapping
from functools import partial
from typing import Any

from netpivot.engine.core.options import Options
from netpivot.engine.core.run import require_callback
from netpivot.engine.kept.solver import KeptSolver
from netpivot.engine.solution import Solution
from netpivot.engine.solve import checked_options, solve
from netpivot.instances.errors import require_choice
from netpivot.instances.network import Network, require_network

_DEFAULTS = {name: own.default for name, own in inspect.signature(solve).parameters.items() if name != "network"}


class Solver:
    """A network whose costs, bounds and supplies change step by step, with the basis of its last solve.

    The options are those of `solve`, by keyword. They hold for every solve, but `warm_start` only for the first.
    """

    def __init__(self, network: Network, **options: Any) -> None:
        require_network(network)
        self._kept = kept_solver(network, options)
        self._options: dict[str, Any] = options | {"warm_start": None}

    @property
    def network(self) -> Network:
        """With all updates so far."""
        return self._kept.numbers.network()

    def update(
        self, *, arcs: Any = None, nodes: Any = None, cost: Any = None, capacity: Any = None, lower: Any = None,
        supply: Any = None, supply_max: Any = None, side_bound: Any = None,
    ) -> None:  # fmt: skip
        """Change some numbers. If any is refused, none changes.

        arcs, nodes: the numbers of those that the values are for, or a mask. Without them, the values are for all.
            A node may also be given by its name, unless that is a whole number.
        cost, capacity, lower, supply, supply_max: a value for each of those, or one for all of them.
            Under a new `supply` alone, a node without a range keeps having none, and a range keeps its upper end.
        side_bound: a bound for each side constraint, or a mapping of some by name.
        """
        self._kept.numbers.update(arcs, nodes, (cost, capacity, lower, supply, supply_max, side_bound))

    def solve(self) -> Solution:
        """The proved answer for the network as it now stands. Later updates do not change it."""
        return self._kept.solve()

    def __reduce__(self) -> tuple[Any, ...]:
        """A pickled solver has the numbers and the options, and finds its basis anew."""
        return partial(Solver, **self._options), (self.network,)

    def __copy__(self) -> "Solver":
        """A copy goes on from the same basis by itself."""
        other = Solver(self.network, **self._options)
        other._kept.start_from(self._kept)
        return other

    def __deepcopy__(self, known: dict[int, Any]) -> "Solver":
        return self.__copy__()

    def __repr__(self) -> str:
        return f"Solver({self.network!r})"


def kept_solver(network: Network, given: Mapping[str, Any]) -> KeptSolver:
    """Whoever names a method other than the dual simplex, or a part of one, gets that in every solve."""
    for name in given:
        require_choice("option", name, _DEFAULTS)
    options = _DEFAULTS | dict(given)
    own = checked_options(network, Options(**{name: options[name] for name in vars(Options())}), options["warm_start"])
    require_callback(options["progress"])
    return KeptSolver(
        network,
        partial(_by_route, {name: own for name, own in options.items() if name not in ("warm_start", "time_limit")}),
        earlier=options["warm_start"],
        may_pivot=own.request in ("auto", "dual"),
        **{name: options[name] for name in ("time_limit", "progress", "log", "allow_shortfall")},
    )


def _by_route(options: dict[str, Any], network: Network, earlier: Solution | None, limit: float | None) -> Solution:
    return solve(network, warm_start=earlier, time_limit=limit, **options)

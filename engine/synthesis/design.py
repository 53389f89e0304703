"""What `synthesize` returns."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from netpivot.engine.solution import NoSolutionError, Stats, Status, format_number
from netpivot.instances.arrays import Array
from netpivot.instances.design_problem import DesignProblem


class BindingCut(NamedTuple):
    """The links between `nodes` and the rest hold exactly `requirement`. One unit more costs at least `price`."""

    nodes: frozenset[Hashable]
    requirement: float
    price: float


@dataclass(frozen=True, eq=False, repr=False)
class Design:
    """Capacities that meet each requirement, one at a time.

    With the status "limit", the primal method's design is feasible and costs at most `cost - lower_bound` too much.
    Where there is no feasible design, reading `cost` or `capacity` raises NoSolutionError.
    """

    problem: DesignProblem
    status: Status
    lower_bound: float = 0.0
    cuts: tuple[BindingCut, ...] = ()
    stats: Stats = field(default_factory=Stats)
    message: str = ""
    _added: Array | None = None

    @property
    def added(self) -> Array:
        """The capacity to build on each link."""
        if self._added is None:
            raise NoSolutionError(f"there is no design: the status is {self.status}; {self.message}", self.status)
        return self._added

    @property
    def capacity(self) -> Array:
        """Each link's capacity in the finished design: what it had, plus what is added."""
        return self.problem.existing + self.added

    @property
    def cost(self) -> float:
        return float((self.problem._links.value[self.added > 0] * self.added[self.added > 0]).sum())

    def link_table(self) -> dict[str, Any]:
        ones, others, costs = ([row[column] for row in self.problem.links] for column in range(3))
        return {"a": ones, "b": others, "unit_cost": costs, "added": self.added, "capacity": self.capacity}

    def __repr__(self) -> str:
        outcome = self.message if self._added is None else f"cost {format_number(self.cost)}"
        return f"Design({self.status}, {outcome}, {self.stats.iterations:,} iterations, {self.stats.seconds:.3g} s)"

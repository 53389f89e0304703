"""Names that any worker can unpickle.

A node may be named by an object of any class, which a worker need not be able to import. A worker only ever prints a
name, so such a one travels as its text.
"""

import copy
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import TypeVar

from netpivot.instances.commodities.network import MultiCommodity
from netpivot.instances.design_problem import DesignProblem
from netpivot.instances.network import Network
from netpivot.instances.side import SideConstraints, entries

Problem = TypeVar("Problem", bound=Network | MultiCommodity | DesignProblem)
_PLAIN = {str, int, float, bool, bytes, type(None)}


@dataclass(frozen=True)
class _Shown:
    position: int  # which keeps apart two names that print alike
    text: str

    def __repr__(self) -> str:
        return self.text


def _is_plain(name: object) -> bool:
    return type(name) in _PLAIN or (type(name) is tuple and all(map(_is_plain, name)))


def _portable(names: Sequence[Hashable] | None) -> tuple[Hashable, ...] | None:
    """None if they can travel as they are."""
    if names is None or isinstance(names, range) or set(map(type, names)) <= _PLAIN or all(map(_is_plain, names)):
        return None
    return tuple(name if _is_plain(name) else _Shown(place, str(name)) for place, name in enumerate(names))


def with_portable_names(problem: Problem) -> Problem:
    if isinstance(problem, DesignProblem):
        if (nodes := _portable(problem.nodes)) is None:
            return problem
        vars(twin := copy.copy(problem)).update(nodes=nodes, coordinates={})
        return twin
    changes: dict[str, object] = {}
    if (nodes := _portable(problem.node_names)) is not None:
        changes["node_names"] = nodes
    if isinstance(side := problem.side, SideConstraints) and (names := _portable(side.names)) is not None:
        changes["side"] = SideConstraints(entries(side), side.senses, side.bounds, names)
    if isinstance(problem, MultiCommodity) and (names := _portable(problem.commodity_names)) is not None:
        changes["commodity_names"] = names
    return problem.replace(**changes) if changes else problem  # type: ignore[return-value, union-attr]

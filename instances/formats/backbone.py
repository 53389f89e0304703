"""What an SNDlib file says, in either of its formats, and how much of that a design problem can hold."""

import math
from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple

from netpivot.instances.design_problem import DesignProblem
from netpivot.instances.errors import InputError, notice, on_lines


class Link(NamedTuple):
    line: int
    one: str
    other: str
    installed: float
    installed_cost: float
    routing_cost: float
    setup_cost: float
    modules: list[tuple[float, float]]  # capacity and cost


class Demand(NamedTuple):
    line: int
    one: str
    other: str
    unit: float  # the capacity that one unit of the value takes up
    value: float
    most_hops: float


@dataclass
class Backbone:
    nodes: dict[str, tuple[float, float] | None] = field(default_factory=dict)  # with their coordinates
    links: list[Link] = field(default_factory=list)
    demands: list[Demand] = field(default_factory=list)
    has_paths: bool = False
    unknown: dict[str, None] = field(default_factory=dict)  # sections or elements that the format does not have

    def check(self) -> None:
        for entry in (*self.links, *self.demands):
            for name in (name for name in (entry[1], entry[2]) if name not in self.nodes):
                raise InputError(f"line {entry[0]}: node {name!r} is not among the NODES")
        if not self.links:
            raise InputError("it has no LINKS")
        if self.unknown:
            notice(f"these are not part of SNDlib's format, and are not read: {', '.join(list(self.unknown)[:10])}")


def design_problem(backbone: Backbone) -> DesignProblem:
    """A link's unit cost is that of its best module, and without modules it cannot grow."""
    links, demands = backbone.links, backbone.demands
    if not demands:
        raise InputError("it has no DEMANDS")
    for link in (link for link in links if not all(0 < capacity < math.inf for capacity, _ in link.modules)):
        raise InputError(f"line {link.line}: a module needs a positive capacity, to give the link a unit cost")
    for demand in (demand for demand in demands if not demand.unit > 0):
        raise InputError(f"line {demand.line}: the routing unit is {demand.unit}, but must be positive")
    with on_lines(link=lambda i: f"line {links[i].line}", requirement=lambda i: f"line {demands[i].line}"):
        problem = DesignProblem(
            [(a.one, a.other, min((cost / size for size, cost in a.modules), default=math.inf)) for a in links],
            [(demand.one, demand.other, demand.unit * demand.value) for demand in demands],
            [link.installed for link in links],
            {name: place for name, place in backbone.nodes.items() if place is not None},
        )
    _mention_what_is_left_out(backbone)
    return problem


def _mention_what_is_left_out(backbone: Backbone) -> None:
    """SNDlib leaves it to a separate model file which of these apply. Each could only make the design dearer."""
    links, demands = backbone.links, backbone.demands
    present = {
        "module sizes": any(link.modules for link in links),
        "setup costs": any(link.setup_cost for link in links),
        "routing costs": any(link.routing_cost for link in links),
        "costs of pre-installed capacity": any(link.installed_cost for link in links),
        "hop limits (maximum path lengths)": any(demand.most_hops < math.inf for demand in demands),
        "admissible paths": backbone.has_paths,
    }
    if left_out := [what for what, is_there in present.items() if is_there]:
        notice(f"these play no part, and a design that heeds them may cost more: {', '.join(left_out)}")
    if max(Counter(frozenset((demand.one, demand.other)) for demand in demands).values()) > 1:
        notice("of several demands between two nodes, only the largest counts")


def capacities(backbone: Backbone) -> list[tuple[str, str, float]]:
    """The installed capacities, or else each link's first module."""
    links = backbone.links
    if any(link.installed for link in links):
        notice("a cut tree takes the installed capacities; modules, costs and demands play no part")
        return [(link.one, link.other, link.installed) for link in links]
    notice("no capacity is installed, so each link counts as its first module; costs and demands play no part")
    return [(link.one, link.other, link.modules[0][0] if link.modules else 0) for link in links]

"""What the other packages need to know about a network, and users need not."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Hashable
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

import numpy as np

from netpivot.instances.arrays import INT64_MAX, Array, compact, is_whole, largest_size
from netpivot.instances.limits import LARGEST
from netpivot.instances.model import Model
from netpivot.instances.side import SideConstraint

if TYPE_CHECKING:
    from netpivot.instances.commodities.network import MultiCommodity
    from netpivot.instances.network import Network

Fact = TypeVar("Fact")
_DEFAULTS = {"capacity": math.inf, "lower": 0, "gain": 1, "equal_set": -1, "set_ratio": 1}
_DEFAULTS |= {"integer": False, "fixed_cost": 0, "node_fixed_cost": 0}
FORBIDDING_COST = 2**62  # a smaller cost forbids no arc


def remembered(fact: Callable[[Any], Fact]) -> Callable[[Any], Fact]:
    """A network never changes, so it can keep the answer."""
    key = f"_{fact.__name__}"

    @functools.wraps(fact)
    def recall(network: Any) -> Fact:
        if key not in (known := vars(network)):
            known[key] = fact(network)
        return known[key]

    return recall


def is_default(network: Network | MultiCommodity, field: str) -> bool:
    if field == "supply_max":
        return not has_ranges(network)
    return field in _DEFAULTS and bool((compact(getattr(network, field)) == _DEFAULTS[field]).all())


@remembered
def has_ranges(network: Network) -> bool:
    return network.supply_max is not network.supply and bool((network.supply_max != network.supply).any())


@remembered
def is_pure(network: Network) -> bool:
    """Whether it has neither gains nor sets."""
    return is_default(network, "gain") and is_default(network, "equal_set")


def is_plain(network: Network) -> bool:
    """Whether it is pure, and has no side constraints either."""
    return is_pure(network) and network.side is None


def note_purity(network: Network) -> None:
    """Only for a network that is being built with neither."""
    vars(network)["_is_pure"] = True


@remembered
def is_exact(network: Network) -> bool:
    """Whether it is solved in integers."""
    anchors = compact(network.lower), network.supply, network.supply_max
    return (
        is_plain(network)
        and is_whole(closed(network).cost)
        and is_whole(network.capacity, bound=True)
        and all(is_whole(values if values.dtype.kind == "i" else values[np.isfinite(values)]) for values in anchors)
    )


@remembered
def dearest(network: Network) -> Any:
    """The size of the largest cost. NaN if a cost is."""
    return largest_size(network.cost)


@remembered
def forbidden_arcs(network: Network) -> Array:
    """Those that can be empty, and whose cost is infinite, or the largest number that its type holds.

    When maximizing, the negatives of those forbid too. `sys.maxsize` then forbids only as a negative.
    """
    cost, sign = network.cost, 1 if network.sense == "min" else -1
    if dearest(network) < FORBIDDING_COST:
        return np.empty(0, np.intp)
    endless = (cost >= LARGEST) | (cost == sign * INT64_MAX)
    if sign < 0:
        endless |= (cost <= -LARGEST) | (cost == -INT64_MAX - 1)
    return np.flatnonzero(endless & (network.lower <= 0) & (network.capacity >= 0))


def closed(network: Network) -> Network:
    """The same problem with finite costs, for arithmetic: forbidden arcs cost nothing and hold nothing."""
    return _with_arcs_closed(network) if len(forbidden_arcs(network)) else network


@remembered
def _with_arcs_closed(network: Network) -> Network:
    fields = {name: stored_array(network, name).copy() for name in ("cost", "lower", "capacity")}
    for values in fields.values():
        values[forbidden_arcs(network)] = 0
    return network.replace(**fields)


def coarse_types(network: Network) -> dict[str, np.dtype]:
    """The fields, other than the cost, that came as float32 or float16."""
    return vars(network)["_coarse_types"]


def stored_array(network: Network, field: str) -> Array:
    """A field in the type that it came in, if that says how far it can be trusted."""
    values = getattr(network, field)
    return values.astype(coarse_types(network).get(field, values.dtype), copy=False)


class Grid(NamedTuple):
    """How a cost matrix was laid out. Its rows are the first nodes, and its columns the rest."""

    corner: str
    rows: tuple[str, ...]
    columns: tuple[str, ...]
    last_column: str  # the labels of the margins
    last_row: str
    transposed: bool  # whether the sources run across


class Origin(NamedTuple):
    """What a file said beyond the problem, so that results can follow its conventions."""

    segments: Array | None = None  # CALVIN's column k
    grid: Grid | None = None
    model: Model | None = None  # of an MPS file
    arc_columns: dict[str, Array] | None = None  # of a table, which no role has taken
    node_columns: dict[str, Array] | None = None
    set_labels: dict[int, str] | None = None


def origin(network: Network | MultiCommodity) -> Origin:
    return vars(network).get("_origin", Origin())


def set_origin(network: Network | MultiCommodity, source: Origin) -> None:
    """Only for whoever has just built the network."""
    vars(network)["_origin"] = source


def calvin_segments(network: Network) -> Array | None:
    return origin(network).segments


def node_label(network: Network | MultiCommodity, node: Any) -> Hashable:
    return int(node) if network.node_names is None else network.node_names[node]


def arc_label(network: Network | MultiCommodity, arc: int) -> str:
    return f"arc {arc} ({node_label(network, network.tail[arc])} -> {node_label(network, network.head[arc])})"


def traits(network: Network) -> list[str]:
    """Its size, its features and its sense, in words."""
    words = [f"{network.num_nodes:,} nodes", f"{network.num_arcs:,} arcs"]
    if not is_default(network, "gain"):
        words.append("gains")
    if not is_default(network, "equal_set"):
        sets = len(np.unique(network.equal_set[network.equal_set >= 0]))
        words.append(f"{sets:,} equal-flow set{'s' * (sets > 1)}")
    if has_ranges(network):
        words.append("supply ranges")
    words += discrete_traits(network)
    if isinstance(side := network.side, SideConstraint):
        words.append(f"side constraint {side.sense} {side.bound:.12g}")
    elif side is not None:
        words.append(f"{len(side):,} side constraint{'s' * (len(side) != 1)}")
    return [*words, f"{network.sense}imize"]


def discrete_traits(network: Network | MultiCommodity) -> list[str]:
    whole = np.count_nonzero(network.integer)
    fixed = np.count_nonzero(network.fixed_cost) + np.count_nonzero(network.node_fixed_cost)
    counts = {"integer arc": whole, "fixed cost": fixed}
    return [f"{count:,} {noun}{'s' * int(count > 1)}" for noun, count in counts.items() if count]


def has_same_arcs(one: Network | MultiCommodity, other: Network | MultiCommodity) -> bool:
    """The same nodes too, and in the same order."""
    return one.num_nodes == other.num_nodes and all(map(np.array_equal, (one.tail, one.head), (other.tail, other.head)))

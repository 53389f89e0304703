"""What the other packages need to know about a network, and users need not."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Hashable
from typing import TYPE_CHECKING, Any

import numpy as np

from netpivot.instances.arrays import Array, compact, is_whole

if TYPE_CHECKING:
    from netpivot.instances.network import Network

_DEFAULTS = {"capacity": math.inf, "lower": 0, "gain": 1, "equal_set": -1, "set_ratio": 1}


def _remembered(fact: Callable[[Network], bool]) -> Callable[[Network], bool]:
    """A network never changes, so it can keep the answer."""
    key = f"_{fact.__name__}"

    @functools.wraps(fact)
    def recall(network: Network) -> bool:
        if key not in (known := vars(network)):
            known[key] = fact(network)
        return known[key]

    return recall


def is_default(network: Network, field: str) -> bool:
    if field == "supply_max":
        return not has_ranges(network)
    return field in _DEFAULTS and bool((compact(getattr(network, field)) == _DEFAULTS[field]).all())


@_remembered
def has_ranges(network: Network) -> bool:
    return network.supply_max is not network.supply and bool((network.supply_max != network.supply).any())


@_remembered
def is_pure(network: Network) -> bool:
    """Whether it has neither gains nor sets."""
    return is_default(network, "gain") and is_default(network, "equal_set")


@_remembered
def is_exact(network: Network) -> bool:
    """Whether it is solved in integers."""
    anchors = compact(network.lower), network.supply, network.supply_max
    return (
        is_pure(network)
        and network.side is None
        and is_whole(network.cost)
        and is_whole(network.capacity, bound=True)
        and all(is_whole(values if values.dtype.kind == "i" else values[np.isfinite(values)]) for values in anchors)
    )


def calvin_segments(network: Network) -> Array | None:
    """CALVIN's column k. Where it is known, results follow CALVIN's convention."""
    return vars(network).get("_segments")


def set_calvin_segments(network: Network, segments: Array | None) -> None:
    """Only for whoever has just built the network."""
    vars(network)["_segments"] = segments


def node_label(network: Network, node: Any) -> Hashable:
    return int(node) if network.node_names is None else network.node_names[node]


def arc_label(network: Network, arc: int) -> str:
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
    if network.side is not None:
        words.append(f"side constraint {network.side.sense} {network.side.bound:.12g}")
    return [*words, f"{network.sense}imize"]

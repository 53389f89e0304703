"""Crash bases: the first tree of the network simplex."""

from typing import NamedTuple

import numpy as np

from netpivot.engine.model.shape import TERMINAL_SHARE, is_dense
from netpivot.engine.model.standard_form import StandardForm
from netpivot.engine.simplex.network.paths import Paths
from netpivot.instances.arrays import Array

PATH_NODES = 12_000  # smaller trees stay in cache, and pricing by shortest paths costs more than it saves
INSIDE_SHARE = 0.6  # once this many nodes are inside the tree, the rest may as well be
ROAD_DEGREE = 6  # arcs a node, below which a network may be a road map or a grid
ROAD_DEPTH = 16  # and is one, if its shortest paths to the sinks have so many arcs
_NO_NODES = np.empty(0, np.int64)


class Position(NamedTuple):
    """A pure problem before its first pivot."""

    form: StandardForm
    supply: Array  # by node of the form
    cost: Array  # by column, int64
    longest: int  # more than the cost of any path
    inside: Array  # by node: whether a restored basis holds it
    pricing: str

    @property
    def nodes(self) -> int:
        return len(self.supply)

    @property
    def cold(self) -> bool:
        return not self.inside.any()

    def paths_along(self, usable: Array) -> Paths:
        return Paths(self.form.tail, self.form.head, usable, self.cost, self.nodes)

    def distances_to_sinks(self, paths: Paths) -> Array:
        """By node, and `longest` where there is no way. `paths` can then follow the ways."""
        sinks = np.flatnonzero(self.supply < 0).astype(np.uint32)
        distance = np.empty(self.nodes, np.int64)
        paths.extend(sinks, np.zeros(len(sinks), np.int64), self.longest, distance)
        return distance


class Crash(NamedTuple):
    """The nodes to add to the first tree."""

    at_root: Array  # each on an artificial arc
    hung: Array = _NO_NODES  # each without flow, by its column in `via`
    via: Array = _NO_NODES
    paths: Paths | None = None  # if given, the other nodes stay outside the tree, and these paths price them
    distance: int | None = None  # with paths: the typical distance from a source to the nearest sink
    carries_all: bool = False  # whether there is one source, with a path in the tree that is wide enough


def choose_crash(position: Position) -> Crash:
    """The first that suits the problem. A pricing rule that is named gets the textbook's, all artificial."""
    if position.pricing in ("auto", "sifting") and not is_dense(position.nodes, len(position.cost)):
        for start in (_along_wide_arcs, _from_terminals, _along_shortest_paths):
            if (crash := start(position)) is not None:
                return crash
    return Crash(np.flatnonzero(~position.inside))


def _along_wide_arcs(position: Position) -> Crash | None:
    """Where a few arcs that could carry everything span a saturated network, they spare the search for feasibility."""
    if not position.cold:
        return None
    wide = position.form.capacity >= max(position.supply[position.supply > 0].sum(), 1e-300)
    if not position.nodes / 2 < int(np.count_nonzero(wide)) < len(wide) / 2:
        return None
    crash = _hang_on_paths(position, wide, least_depth=0)
    return crash and crash._replace(carries_all=int(np.count_nonzero(position.supply > 0)) == 1)


def _from_terminals(position: Position) -> Crash | None:
    """Only the sources and sinks, where those are few. Other nodes join as the flow comes to need them."""
    nodes, supply = position.nodes, position.supply
    if not (
        (nodes >= PATH_NODES or position.pricing == "sifting")
        and np.count_nonzero(supply) <= TERMINAL_SHARE * nodes
        and np.count_nonzero(position.cost < 0) <= TERMINAL_SHARE * nodes
        and np.count_nonzero(position.inside) <= INSIDE_SHARE * nodes
    ):
        return None
    paths, distance = position.paths_along(position.form.capacity > 0), None
    if position.cold and (supply > 0).any():
        distance = int(np.median(position.distances_to_sinks(paths)[supply > 0]))
    return Crash(np.flatnonzero((supply != 0) & ~position.inside), paths=paths, distance=distance)


def _along_shortest_paths(position: Position) -> Crash | None:
    """On road maps and grids, where pivots would build those paths arc by arc."""
    if not position.cold or len(position.cost) >= ROAD_DEGREE * position.nodes:
        return None
    return _hang_on_paths(position, position.form.capacity > 0, ROAD_DEPTH)


def _hang_on_paths(position: Position, usable: Array, least_depth: int) -> Crash | None:
    """Hang every node without supply on its shortest path to a sink, if most have one and they are this deep."""
    paths, nodes = position.paths_along(usable), position.nodes
    reaches = position.distances_to_sinks(paths) < position.longest
    sources = np.flatnonzero(position.supply > 0).astype(np.uint32)
    if np.count_nonzero(reaches) < nodes / 2 or not reaches[sources].any():
        return None
    sample = sources[:: len(sources) // 8 + 1]
    if len(paths.follow(sample, np.zeros(nodes, np.uint32))[0]) < least_depth * len(sample):
        return None
    terminal = position.supply != 0
    return Crash(np.flatnonzero(terminal), *paths.follow(np.arange(nodes, dtype=np.uint32), terminal.astype(np.uint32)))

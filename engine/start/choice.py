"""Which way the pure simplex starts."""

from netpivot.engine.prepare.shape import is_dense
from netpivot.engine.start.artificial import from_artificial_links
from netpivot.engine.start.opening import Opening, Position, Start
from netpivot.engine.start.shortest_paths import along_shortest_paths
from netpivot.engine.start.terminals import from_terminals
from netpivot.engine.start.wide_arcs import along_wide_arcs

_FOR_SPARSE_NETWORKS: tuple[Start, ...] = (along_wide_arcs, from_terminals, along_shortest_paths)


def choose_opening(position: Position) -> Opening:
    """The first start that suits the problem. A pricing rule asked for by name gets the textbook's."""
    if position.pricing in ("auto", "sifting") and not is_dense(position.nodes, len(position.cost)):
        for start in _FOR_SPARSE_NETWORKS:
            if (opening := start(position)) is not None:
                return opening
    return from_artificial_links(position)

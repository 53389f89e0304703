"""Cut a long network, such as a model over many periods, into stretches that only their neighbours touch."""

import numpy as np

from netpivot.engine.core.residual import Residual, edges_of
from netpivot.engine.model.integer_form import IntegerForm
from netpivot.engine.model.shape import find_hubs
from netpivot.instances.arrays import Array
from netpivot.kernels.jit import entry

STRETCH_NODES = 2048  # at least, in each: two stretches of this size still fit the cache
STRETCH_LAYERS = 16  # at least, in each: most cycles then lie within a window
HUB = -1
_UNSEEN = -2


def find_stretches(grid: IntegerForm, is_forced: bool = False) -> tuple[Array, Array]:
    """By node, its stretch or HUB. Also the nodes that are no hubs, in the order of the stretches."""
    is_hub, least = find_hubs(grid.tail, grid.head, grid.nodes)[0], (STRETCH_NODES, STRETCH_LAYERS)
    stretch, order = np.where(is_hub, HUB, _UNSEEN).astype(np.int32), np.empty(grid.nodes, np.uint32)
    least = (min(STRETCH_NODES, grid.nodes // 8), 1) if is_forced else least
    return stretch, order[: _search(grid.graph or grid.residual(), stretch, order, *least)]


@entry
def _search(graph: Residual, stretch: Array, order: Array, least_nodes: int, least_layers: int) -> int:
    """Breadth first, without regard to direction, and not through hubs. A stretch is some layers in a row."""
    done = queued = current = begun = layers = 0
    for top in range(len(stretch)):
        if stretch[top] == _UNSEEN:
            stretch[top], order[queued], queued = current, top, queued + 1
        while done < queued:
            layer_ends, layers = queued, layers + 1
            if layer_ends - begun >= least_nodes and layers >= least_layers:
                current, begun, layers = current + 1, layer_ends, 0
            for position in range(done, layer_ends):
                for edge in edges_of(graph, order[position]):
                    if stretch[graph.head[edge]] == _UNSEEN:
                        stretch[graph.head[edge]], order[queued], queued = current, graph.head[edge], queued + 1
            done = layer_ends
    return queued

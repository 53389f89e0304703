"""The textbook's start, which suits every problem."""

import numpy as np

from netpivot.engine.start.opening import Opening, Position


def from_artificial_links(position: Position) -> Opening:
    return Opening(np.flatnonzero(~position.inside))

"""The working basis of the cut program: as many binding rows as there are links in use, and no more."""

import numpy as np

from netpivot.engine.core.dense import inverse
from netpivot.engine.synthesis.cuts import Cuts
from netpivot.instances.arrays import Array
from netpivot.kernels.jit import entry

PINNED = -1  # a row that is no cut, but holds one link at its starting value: the paper's u variables
PIVOT_NOISE = 1e-9  # the matrix holds zeros and ones, so this needs no scale
_REFRESH_PERIOD = 100
ZERO = 1e-13  # a smaller entry of the inverse or of a direction is rounding


class CutBasis:
    """`inverse[i, j]` is how link `links[i]` grows when row j's right-hand side does."""

    def __init__(self, cuts: Cuts) -> None:
        self.cuts, self.cost = cuts, cuts.links.value
        self.links, self.rows = np.empty((2, 0), np.int64)
        self.crossing = np.empty((0, len(self.cost)), np.bool_)  # by row, a flag for every link
        self.need, self.inverse = np.empty(0), np.empty((0, 0))
        self._changes = 0

    def pin(self, links: Array, values: Array) -> None:
        self.links, self.rows = links, np.full(len(links), PINNED)
        self.crossing = np.arange(len(self.cost)) == links[:, None]
        self.need, self.inverse = values, np.eye(len(links))

    def values(self) -> Array:
        """The capacity of each link in use."""
        return _times(self.inverse, self.need)

    def spread(self, values: Array) -> Array:
        every = np.zeros(len(self.cost))
        every[self.links] = values
        return every

    def prices(self) -> Array:
        return self.in_rows(self.cost[self.links])

    def in_rows(self, weights: Array) -> Array:
        """The combination of rows that has these weights on the links in use."""
        combination = np.zeros(len(weights))
        _add_rows(self.inverse, weights.astype(np.float64), combination)
        return combination

    def across(self, row_weights: Array) -> Array:
        """For every link, the summed weights of the rows that it crosses."""
        total = np.zeros(len(self.cost))
        _add_rows(self.crossing, row_weights, total)
        return total

    def response(self, link: int) -> Array:
        """How much each link in use must shrink for a unit on this one."""
        return _times(self.inverse, self.crossing[:, link].astype(np.float64))

    def exchange(self, entering_link: int | None, slack_row: int | None, leaving: int | None, cut: int | None) -> None:
        """Either a new link or a row's slack enters. Either the link at position `leaving` or a cut's slack leaves."""
        if entering_link is not None and cut is not None:
            self._grow(entering_link, cut)
        elif entering_link is not None and leaving is not None:
            _pivot_rows(self.inverse, self.response(entering_link), leaving)
            self.links[leaving] = entering_link
        elif slack_row is not None and cut is not None:
            crossing = self.cuts.crossing(cut)
            _pivot_columns(self.inverse, self.in_rows(crossing[self.links]), slack_row)
            self.rows[slack_row], self.need[slack_row], self.crossing[slack_row] = cut, self.cuts.need[cut], crossing
        elif slack_row is not None and leaving is not None:
            _pivot_rows(self.inverse, self.inverse[:, slack_row].copy(), leaving)
            self.inverse = np.ascontiguousarray(np.delete(np.delete(self.inverse, leaving, 0), slack_row, 1))
            self.links, self.rows = np.delete(self.links, leaving), np.delete(self.rows, slack_row)
            self.need, self.crossing = np.delete(self.need, slack_row), np.delete(self.crossing, slack_row, 0)
        self._changes += 1
        if self._changes >= _REFRESH_PERIOD:
            self.refresh()

    def _grow(self, link: int, cut: int) -> None:
        crossing, order = self.cuts.crossing(cut), len(self.links)
        response, bordered = self.response(link), np.zeros((order + 1, order + 1))
        bordered[:order, :order], bordered[order] = self.inverse, np.append(-self.in_rows(crossing[self.links]), 1.0)
        _pivot_rows(bordered, np.append(response, crossing[link] - response[crossing[self.links]].sum()), order)
        self.inverse, self.links, self.rows = bordered, np.append(self.links, link), np.append(self.rows, cut)
        self.need, self.crossing = np.append(self.need, self.cuts.need[cut]), np.vstack([self.crossing, crossing])

    def refresh(self) -> bool:
        """Invert from scratch. False if nothing had changed since the last time."""
        changed, self._changes = self._changes > 0, 0
        if changed:
            self.inverse = inverse(np.ascontiguousarray(self.crossing[:, self.links], np.float64))
            self.inverse[np.abs(self.inverse) < ZERO] = 0.0
        return changed


def _times(matrix: Array, vector: Array) -> Array:
    return np.einsum("ij,j->i", matrix, vector)  # not BLAS, whose threads cost more than they save at this size


@entry
def _add_rows(matrix: Array, weights: Array, total: Array) -> None:
    for row in range(len(weights)):
        weight = weights[row]
        if weight:
            for column in range(len(total)):
                total[column] += weight * matrix[row, column]


@entry
def _pivot_rows(matrix: Array, response: Array, pivot: int) -> None:
    for column in range(matrix.shape[1]):
        matrix[pivot, column] /= response[pivot]
    for row in range(len(response)):
        factor = response[row]
        if row != pivot and abs(factor) > ZERO:
            for column in range(matrix.shape[1]):
                matrix[row, column] -= factor * matrix[pivot, column]


@entry
def _pivot_columns(matrix: Array, response: Array, pivot: int) -> None:
    for row in range(len(matrix)):
        factor = matrix[row, pivot] / response[pivot]
        if abs(factor) > ZERO:
            for column in range(len(response)):
                matrix[row, column] -= factor * response[column]
        matrix[row, pivot] = factor

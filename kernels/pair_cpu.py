"""Passes over all pairs on the CPU: shared among threads, and by tiles where a sample shows that to be less work."""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property, partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from netpivot.kernels import pair_scan
from netpivot.kernels.arcs import Array
from netpivot.kernels.forecasts import CPU_PAIR, pair_seconds
from netpivot.kernels.lanes import LANES
from netpivot.kernels.pairs import CLASSES, KEYS, ROW_PRICES, Costs, Keys, Matrix, Points, exchanged, padded, tags_up_to
from netpivot.kernels.tile_scan import COLUMN_KEYS, PRICES, ROW_KEYS, Search, make_path, search_tiles
from netpivot.kernels.tiles import Tiles, fit_tiles, has_bounds, make_tiles
from netpivot.kernels.views import frozen

PAIRS_PER_THREAD = 1 << 18  # less work than this does not repay waking a thread
PAIRS_BETWEEN_PAUSES = 1 << 26
LEAST_TILED = 600  # points on each side. A search from one point takes as long as a full scan of nearly so many
SAMPLED_POINTS = 32
KEPT_DIMENSIONS = 12  # from which on distances are computed once and kept
KEPT_PAIRS = 1 << 24  # if there are no more of them than this

Task = Callable[[int, int, int], Any]  # takes a thread's number and a range of rows or points


class Pass(NamedTuple):
    """One that is ready to be made."""

    pairs: int  # that a full pass gets through in the same time
    make: Callable[[], None]


def suits_tiles(costs: Costs, shape: tuple[int, int]) -> bool:
    return isinstance(costs, Points) and min(shape) >= LEAST_TILED and has_bounds(costs)


def is_worth_keeping(costs: Costs, shape: tuple[int, int]) -> bool:
    return isinstance(costs, Points) and costs.x.shape[1] >= KEPT_DIMENSIONS and math.prod(shape) <= KEPT_PAIRS


class CpuPairs:
    """`pause` is called some ten times a second during a long pass, and may raise."""

    def __init__(self, costs: Costs, shape: tuple[int, int], threads: int, pause: Callable[[], None]) -> None:
        self.costs = costs
        self._shape = shape
        self._pause = pause
        self._pairs = math.prod(shape)
        self._keeps = False
        self._threads = max(1, min(threads, self._work(self._pairs) // PAIRS_PER_THREAD, shape[0]))
        self._helpers = ThreadPoolExecutor(self._threads - 1) if self._threads > 1 else None  # ends when collected

    def keep_distances(self) -> None:
        """If they are worth it, the next pass turns `costs` into a matrix."""
        self._keeps = is_worth_keeping(self.costs, self._shape)

    def seconds_for(self, pairs: int) -> float:
        return pairs * (CPU_PAIR if self._keeps else pair_seconds(self.costs)) / self._threads

    def prepare(self, goal: int, row_price: Array, column_price: Array, keys: Keys) -> Pass:
        """It lowers one side's prices, or else the keys, which must come as infinity."""
        by_tiles = suits_tiles(self.costs, self._shape) and self._by_tiles(goal, row_price, column_price, keys)
        return by_tiles or Pass(self._pairs, partial(self.make_in_full, goal, row_price, column_price, keys))

    def survey(self, limit: float) -> Array | None:
        """Each row's lowest cost in a matrix. None unless all are smaller in size than the limit, or plus infinity."""
        costs, lowest = self.costs, np.empty(self._shape[0])
        assert isinstance(costs, Matrix)
        return lowest if all(self._share(lambda _, *rows: pair_scan.survey(costs, limit, lowest, *rows))) else None

    def make_in_full(self, goal: int, row_price: Array, column_price: Array, keys: Keys) -> None:
        if self._keeps and isinstance(self.costs, Points):
            matrix = np.empty((self._shape[0], padded(self._shape[1])))
            self._share(lambda _, *rows: pair_scan.write_out(self.costs, matrix, *rows))
            self.costs = Matrix(frozen(matrix), 1.0)
        costs, by_column = self.costs, keys.of_columns if goal == KEYS else column_price
        if goal == ROW_PRICES:
            self._share(lambda _, *rows: pair_scan.lower_rows(costs, row_price, column_price, *rows))
            return
        copies = [by_column, *(by_column.copy() for _ in range(1, self._threads))]
        if goal == KEYS:
            scan = partial(pair_scan.scan, costs, row_price, column_price, self._tags)
            self._share(lambda k, *rows: scan(Keys(keys.of_rows, copies[k]), *rows))
        else:
            self._share(lambda k, *rows: pair_scan.lower_columns(costs, row_price, copies[k], *rows))
        for copy in copies[1:]:
            np.minimum(by_column, copy, out=by_column)

    def _by_tiles(self, goal: int, row_price: Array, column_price: Array, keys: Keys) -> Pass | None:
        """None if that is more work. What the sample has found is what any pass finds, and so does no harm."""
        (rows, columns), own_price = self._shape, (row_price, column_price)
        if goal == KEYS:
            wanted = {0: (ROW_KEYS, keys.of_rows.reshape(rows, LANES)), 1: (COLUMN_KEYS, np.empty((columns, CLASSES)))}
        else:
            wanted = {int(goal != ROW_PRICES): (PRICES, own_price[goal != ROW_PRICES].reshape(-1, 1))}
        tasks, pairs = [], 0
        for side, (kind, found) in wanted.items():
            other_price = np.append(row_price, np.full(-rows % LANES, -np.inf)) if side else column_price
            task, work = self._sampled(side, Search(kind, own_price[side], other_price, self._tags, found))
            tasks.append((task, self._shape[side], work))
            if (pairs := pairs + work) > self._pairs:
                return None

        def make() -> None:
            for own in tasks:
                self._share(*own)
            if goal == KEYS:
                keys.of_columns.reshape(CLASSES, -1)[:, :columns] = wanted[1][1].T

        return Pass(pairs, make)

    def _sampled(self, side: int, search: Search) -> tuple[Task, int]:
        """The search from the rows, or from the columns, and its work in pairs of a full scan."""
        costs, others, tiles = self._sides[side]
        fit_tiles(others, search.other_price, tiles)

        def task(_: int, first: int, last: int, stride: int = 1) -> int:
            return search_tiles(costs, tiles, search, make_path(tiles), first, last, stride)

        stride = 1 + len(costs.x) // SAMPLED_POINTS
        return task, 1 + stride * task(0, stride // 2, len(costs.x), stride)

    @cached_property
    def _sides(self) -> list[tuple[Points, Array, Tiles]]:
        """For searches from the rows, and from the columns: the costs, the other side's points, and their tiles."""
        assert isinstance(self.costs, Points)
        one, other = self.costs, exchanged(self.costs, self._shape[1])
        return [(costs, points, make_tiles(*points.shape)) for costs, points in ((one, other.x), (other, one.x))]

    @cached_property
    def _tags(self) -> Array:
        return tags_up_to(padded(max(self._shape)))

    def _work(self, pairs: int) -> int:
        """In pairs of a matrix."""
        return int(pairs * pair_seconds(self.costs) / CPU_PAIR)

    def _share(self, task: Task, count: int = 0, pairs: int = 0) -> list[Any]:
        """Call it for ranges that cover the rows, or else `count` points, which take as long as so many pairs."""
        count, work = count or self._shape[0], self._work(pairs or self._pairs)
        threads = max(1, min(self._threads, work // PAIRS_PER_THREAD))
        parts = threads * (1 + work // (threads * PAIRS_BETWEEN_PAUSES))
        results, ranges = [], list(pairwise(count * part // parts for part in range(parts + 1)))
        task(0, 0, 0)  # any compiling is done here, where the clock knows of it
        for start in range(0, parts, threads):
            own, *others = ranges[start : start + threads]
            futures = [self._helpers.submit(task, k, *rows) for k, rows in enumerate(others, 1) if self._helpers]
            results += [task(0, *own), *(future.result() for future in futures)]
            self._pause()
        return results

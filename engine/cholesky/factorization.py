"""The factor of A W A' + diag for one analysis, made anew for each set of weights W."""

import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from netpivot.engine.cholesky.analysis import Analysis
from netpivot.engine.cholesky.assembly import Factor, assemble, eliminate_fringe
from netpivot.engine.cholesky.numeric import UPDATE, Tasks, factor_panels
from netpivot.engine.cholesky.substitution import substitute
from netpivot.engine.cholesky.tiles import TileScratch, make_scratch
from netpivot.engine.core.matrix import add_product
from netpivot.engine.core.outcome import WORK_BETWEEN_CHECKS, Steps
from netpivot.engine.core.run import Run
from netpivot.instances.arrays import Array
from netpivot.kernels.indexed import vector_zeros, whole_vectors
from netpivot.kernels.jit import entry
from netpivot.kernels.lanes import LANES

RAISED_SHARE = 1e-14  # of the diagonal. Balances are often dependent, and with gains next to 1 nearly so
LONG_SHARE = 1e-12  # of what the long columns would add to the diagonal. Their rows may have nothing else to pivot on
THREAD_WORK = 2_500_000  # less than this does not repay starting a thread
WORK_BETWEEN_PAUSES = WORK_BETWEEN_CHECKS  # at each of which the threads wait for one another


class Cholesky:
    raised: Array  # by row: what the last factorization has added to the diagonal

    def __init__(self, analysis: Analysis, run: Run) -> None:
        self._analysis, self._run, panels = analysis, run, analysis.panels
        vertices, self._rows = int(panels.first[-1]), analysis.long_squares.rows
        sign = np.ones(vertices)
        sign[analysis.vertex_of[self._rows :]] = -1.0
        values = vector_zeros(panels.value_start[-1] + LANES)
        pivots, inverses, size = map(vector_zeros, [vertices] * 3)
        self._factor = Factor(values, pivots, inverses, sign, size)
        self._fringe = analysis.fringe._replace(columns=analysis.fringe.columns._replace(value=values))
        self._weight = vector_zeros(whole_vectors(len(analysis.short)))
        self._work = (vector_zeros(vertices), vector_zeros(vertices + LANES))
        self._scratches = list[TileScratch]()
        self.factor_work = analysis.fringe_work + float(analysis.task_work.sum())
        self.solve_work = analysis.solve_work

    def factor(self, weight: Array, diagonal: Array) -> Steps[None]:
        """The weights are by column, and positive. The diagonal is by row."""
        analysis = self._analysis
        self._assemble(weight, diagonal)
        eliminate_fringe(self._fringe, self._factor)
        self._run.spend(analysis.fringe_work)
        tasks = Tasks(analysis.tasks, np.zeros(1, np.int64), np.zeros(len(analysis.panels.first), np.int64))
        done, first = np.cumsum(analysis.task_work), 0
        while first < len(done):
            last = min(len(done), 1 + int(np.searchsorted(done, done[first] + WORK_BETWEEN_PAUSES)))
            tasks.taken[0], work = first, analysis.task_work[first:last].sum()
            self._run_tasks(
                tasks, last, int(min(self._run.device.threads, 1 + analysis.suits_threads * work // THREAD_WORK))
            )
            self._run.spend(work)
            if (first := last) < len(done):
                yield None

    def _assemble(self, weight: Array, diagonal: Array) -> None:
        analysis, factor = self._analysis, self._factor
        factor.values.fill(0.0)
        factor.pivots.fill(0.0)
        factor.values[analysis.long_address] = analysis.long_value
        np.take(weight, analysis.short, out=self._weight[: len(analysis.short)], mode="clip")
        assemble(analysis.products, self._weight, factor)
        add_product(analysis.long_squares, weight[analysis.long], 1.0, of_long := np.zeros(self._rows))
        self.raised = np.empty(self._rows)
        _finish_diagonal(analysis.vertex_of, diagonal, of_long, weight[analysis.long], factor, self.raised)

    def _run_tasks(self, tasks: Tasks, last: int, threads: int) -> None:
        def work(scratch: TileScratch) -> None:
            cursor = np.zeros(UPDATE + 1, np.int64)
            while not factor_panels(self._analysis.panels, self._factor, tasks, last, scratch, cursor):
                time.sleep(0)

        self._scratches += [make_scratch(len(self._work[0])) for _ in range(threads - len(self._scratches))]
        if threads == 1:
            work(self._scratches[0])
            return
        with ThreadPoolExecutor(threads - 1) as pool:
            helpers = [pool.submit(work, scratch) for scratch in self._scratches[1:threads]]
            try:
                work(self._scratches[0])
            except BaseException:  # such as Ctrl-C. The helpers must not wait for this thread's panel
                tasks.taken[0], tasks.is_done[:] = last, 1
                raise
            for helper in helpers:
                helper.result()

    def solve(self, rhs: Array) -> Array:
        analysis, result = self._analysis, np.empty(self._rows)
        substitute(analysis.panels, self._fringe.columns, self._factor, analysis.vertex_of, rhs, result, *self._work)
        self._run.spend(self.solve_work)
        return result


@entry
def _finish_diagonal(
    vertex_of: Array, diagonal: Array, of_long: Array, long_weight: Array, factor: Factor, raised: Array
) -> None:
    for row in range(len(raised)):
        own = factor.pivots[vertex_of[row]] + diagonal[row] + LONG_SHARE * of_long[row]
        raised[row] = RAISED_SHARE * own if own else 1.0  # an empty row must not get a huge unknown
        factor.pivots[vertex_of[row]], factor.size[vertex_of[row]] = own + raised[row], own + of_long[row]
    for index, weight in enumerate(long_weight):
        factor.pivots[vertex_of[len(raised) + index]], factor.size[vertex_of[len(raised) + index]] = (
            -1 / weight,
            1 / weight,
        )

"""Time limits that strike at the same place on every run."""

import sys
from collections import Counter
from unittest import mock

import pytest

import netpivot
from netpivot.engine.core.run import Run


def _count_work_as_time(patch):
    """The lanes of a race have started at the same moment, and so share a clock."""
    spend, spent = Run.spend, Counter()

    def counted(run, work, phase=""):
        spent[run._started] += int(work)
        spend(run, work, phase)

    patch.setattr(Run, "spend", counted)
    patch.setattr(Run, "seconds", property(lambda run: spent[run._started] * 1e-9))


def in_thirds(solve, pause=100_000):
    """Each result, from a first solve with a third of the time that a whole one takes, and up to ten warm restarts.

    The clock counts work units. Loops pause after so many, so that a small problem has the pauses of a large one.
    """
    whole = solve()  # which imports the methods
    with pytest.MonkeyPatch.context() as patch:
        for name, module in list(sys.modules.items()):
            if name.startswith("netpivot.engine") and hasattr(module, "WORK_BETWEEN_CHECKS"):
                patch.setattr(module, "WORK_BETWEEN_CHECKS", pause)
        _count_work_as_time(patch)
        patch.setattr("netpivot.kernels.device.usable_cores", lambda: 1)  # a second thread would not heed that clock
        third = solve(time_limit=60).stats.seconds / 3
        results = [solve(time_limit=third)]
        while results[-1].status == "limit" and len(results) <= 10:
            results.append(solve(time_limit=third, warm_start=results[-1]))
    assert len(results) > 1, "the limit never struck"
    assert results[-1].status == whole.status
    assert whole.status != "optimal" or results[-1].objective == pytest.approx(whole.objective, rel=1e-9)
    return results


def solve_in_thirds(network, pause=100_000, **options):
    results = in_thirds(lambda **more: netpivot.solve(network, **options, **more), pause)
    assert netpivot.verify(network, results[-1]).ok and not netpivot.verify(network, results[0]).ok
    return results


def less_patient(kind, factor):
    """A patch for a method, under which its patience is so many times what the rules give it."""
    real = kind.__init__

    def made(self, problem, run, patience=float("inf"), **settings):
        real(self, problem, run, patience=patience * factor, **settings)

    return mock.patch.object(kind, "__init__", made)

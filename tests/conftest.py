import os

import pytest

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the tests already run in parallel


@pytest.fixture
def shared():
    """The folder of public instances, which is not part of the project."""
    from benchmarks.data import DATA

    if not DATA.is_dir():
        pytest.skip("the public instances are not in ../shared/data, or in the folder that NETPIVOT_DATA names")
    return DATA


@pytest.fixture
def simplex_alone(monkeypatch):
    """No other method joins the race."""
    from netpivot.engine.route import lanes, rules

    monkeypatch.setattr(lanes, "LEAST_HEAD_START", 1e18)
    for module in (lanes, rules):
        monkeypatch.setattr(module, "RACED_SIZE", 1e18)

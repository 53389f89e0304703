import pytest

from netpivot.kernels import gpu
from tests.kernels.fake_cupy import FakeCupy


@pytest.fixture
def fake(monkeypatch):
    return FakeCupy(monkeypatch)


@pytest.fixture(params=["harness", pytest.param("real", marks=pytest.mark.gpu)])
def device(request, monkeypatch):
    if request.param == "harness":
        FakeCupy(monkeypatch)
    elif not gpu.probe()[0]:
        pytest.skip(gpu.probe()[1])

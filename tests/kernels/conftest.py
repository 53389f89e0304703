import pytest

from netpivot.engine.first_order import offload
from netpivot.kernels import gpu, pair_scanner
from netpivot.kernels.forecasts import Forecast
from tests.kernels.fake_cupy import FakeCupy


@pytest.fixture
def fake(monkeypatch):
    return FakeCupy(monkeypatch)


@pytest.fixture
def hopeful(monkeypatch):
    """Every forecast favours the GPU, so that "auto" takes it for small problems."""
    for module, name in ((pair_scanner, "for_pairs"), (offload, "for_pdhg")):
        monkeypatch.setattr(module, name, lambda *_: Forecast(on_cpu=100, on_gpu=1, on_host=1))
    monkeypatch.setattr("netpivot.kernels.device.PATIENCE", float("inf"))


@pytest.fixture(params=["harness", pytest.param("real", marks=pytest.mark.gpu)])
def device(request, monkeypatch):
    if request.param == "harness":
        FakeCupy(monkeypatch)
    elif not gpu.probe()[0]:
        pytest.skip(gpu.probe()[1])

"""Runs POT's own tests of `emd` and `emd2` with ours in their place: `python pot_suite.py POT.tar.gz`.

POT's source archive has the tests, but not the fixtures that they use. Those are given here.
"""

import os
import sys
import tarfile
from pathlib import Path

os.environ["POT_BACKEND_DISABLE_CUPY"] = "1"  # CuPy is installed for our kernels, and there may be no GPU

import ot
import pytest

from netpivot import pot


class Backends:
    @pytest.fixture(params=ot.backend.get_backend_list(), ids=str)
    def nx(self, request):
        return request.param


def counted(name, calls):
    return lambda *arguments, **named: (calls.add(name), getattr(pot, name)(*arguments, **named))[1]


if __name__ == "__main__":
    with tarfile.open(sys.argv[1]) as archive:
        member = next(member for member in archive if member.name.endswith("/test/test_ot.py"))
        Path("test_ot.py").write_bytes(archive.extractfile(member).read())
    calls = set()
    for name in pot.__all__:
        setattr(ot, name, counted(name, calls))
    pytest.skip_backend = lambda *_, **__: lambda test: test  # only tests that are not chosen below use it
    chosen = ["-k", "emd or test_warnings or test_dual_variables"]
    code = pytest.main(["-q", "-p", "no:cacheprovider", "--tb=short", *chosen, "test_ot.py"], plugins=[Backends()])
    sys.exit(code or not calls >= {"dist", "emd", "emd2"})

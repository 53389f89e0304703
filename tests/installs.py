"""Installs into clean environments outside the checkout: `make test-installs` and `make test-lowest`."""

import re
import subprocess
import sys
import tempfile
import tomllib
import venv
from pathlib import Path

ROOT = Path(__file__).parents[1]
COMPILE_KERNELS = """
from cupy._core import core
from cupy.cuda import nvrtc
from netpivot.kernels import gpu, pair_gpu
with_headers = getattr(core, "add_runtime_include_dirs", core.assemble_cupy_compiler_options)  # as in RawKernel
for source, variants in ((gpu.SOURCE, gpu.VARIANTS.values()), (pair_gpu.SOURCE, pair_gpu.VARIANTS)):
    for variant in variants:
        options = with_headers(gpu.compile_options(variant))
        program = nvrtc.createProgram("#include <cuda_fp16.h>\\n" + source.read_text(), source.name, (), ())
        nvrtc.compileProgram(program, [*options, "-arch=sm_80"])
        assert nvrtc.getCUBIN(program)
"""
LOWEST_TESTS = [
    "engine/test_pure.py", "engine/test_transport.py", "front/test_cli.py", "instances/test_tables.py",
    "batch/test_clusters.py", "test_traps.py",
]  # fmt: skip


def lowest_versions():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    wanted = project["dependencies"] + [
        own for extra in ("excel", "networkx", "plot") for own in project["optional-dependencies"][extra]
    ]
    return [re.sub(">=", "==", requirement) for requirement in wanted]


def check(kind, folder):
    venv.create(folder / "env", with_pip=True)
    python = folder / "env" / ("Scripts" if sys.platform == "win32" else "bin") / "python"

    def run(*arguments):
        subprocess.run([python, *arguments], cwd=folder, check=True)

    def pip(*arguments):
        run("-m", "pip", "--quiet", "--disable-pip-version-check", *arguments)

    if kind == "git":
        pip("install", f"git+{ROOT.as_uri()}")
    else:
        pip("wheel", "--no-deps", ROOT)
        (wheel,) = folder.glob("*.whl")
        if kind == "lowest":
            pip("install", wheel, *lowest_versions(), "cryptography", "highspy", "pandas", "polars", "pytest", "scipy")
        else:
            pip("install", wheel if kind == "wheel" else f"{wheel}[{kind}]")
    if kind.startswith("cuda"):
        run("-c", COMPILE_KERNELS)
    elif kind == "lowest":
        run("-m", "pytest", "-q", "-p", "no:cacheprovider", *(ROOT / "tests" / name for name in LOWEST_TESTS))
    else:
        run("-m", "netpivot", "batch", "netgen-8:8", "--out", "results")


if __name__ == "__main__":
    for kind in sys.argv[1:]:
        with tempfile.TemporaryDirectory() as folder:
            check(kind, Path(folder))
        print(f"{kind}: passed", flush=True)

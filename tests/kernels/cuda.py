"""Checks against the real NVRTC and the real CuPy, which need no GPU."""

import importlib
import inspect
import re
from functools import reduce

from netpivot.kernels import gpu

ARCHITECTURES = [75, 80, 86, 89, 90, 100, 120]


def compile_with_nvrtc(code, variant, architecture):
    from cupy.cuda import nvrtc

    program = nvrtc.createProgram(code, "pricing.cu", (), ())
    try:
        nvrtc.compileProgram(
            program, [*gpu.compile_options(variant), "-ftz=true", f"-arch=sm_{architecture}"]
        )  # CuPy adds -ftz
        assert not nvrtc.getProgramLog(program).strip("\0 \n")
        return nvrtc.getPTX(program).decode(), nvrtc.getCUBIN(program)
    finally:
        nvrtc.destroyProgram(program)


def real_signature(name):
    """Cython keeps some signatures only as the first line of a docstring."""
    package, *path = name.split(".")
    target = reduce(getattr, path, importlib.import_module(package))
    documented = reduce(getattr, path[:-1], importlib.import_module(package)) if path[-1] == "__init__" else target
    match = re.match(r"(?:[\w.]+\.)?\w+\((.*)\)", (documented.__doc__ or "").strip().partition("\n")[0])
    if match is None:
        return inspect.signature(target)
    parameters = [re.sub(r"^[\w.]+ (?=\w)|:[^=]*", "", part.strip()) for part in match[1].split(",") if part.strip()]
    parameters = ["self"] * (path[-1] == "__init__") + [re.sub(r"=.*", "=None", part) for part in parameters]
    return inspect.signature(eval(f"lambda {', '.join(parameters)}: None"))


def assert_calls_fit_cupy(calls):
    for name, count, keywords in {(name, len(arguments), tuple(keywords)) for name, arguments, keywords in calls}:
        signature = real_signature(name)
        signature.bind(*range(count), **dict.fromkeys(keywords))
        assert set(keywords) <= set(signature.parameters), name

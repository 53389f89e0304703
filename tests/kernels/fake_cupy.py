"""The part of CuPy that we use, backed by host memory and harness.cpp. Every call is logged."""

import ctypes
import functools
import subprocess
import sys
import tempfile
from pathlib import Path
from types import SimpleNamespace

import numpy as np

from netpivot.kernels import gpu, scanner


@functools.cache
def build(code, options):
    """Fused multiply-add is on unless the kernel's own options forbid it, as with NVRTC."""
    flags = [{"--fmad=false": "-ffp-contract=off"}.get(option, option) for option in options]
    with tempfile.TemporaryDirectory() as folder:
        source, library = Path(folder) / "kernel.cu", Path(folder) / "kernel.so"
        source.write_text(code)
        command = ["g++", "-O1", "-march=native", "-shared", "-fPIC", "-fno-strict-aliasing", *flags]
        subprocess.run(
            [*command, f'-DKERNEL_SOURCE="{source}"', Path(__file__).with_name("harness.cpp"), "-o", library],
            check=True,
        )
        loaded = ctypes.CDLL(str(library))
    loaded.parameters.restype = ctypes.c_char_p
    return loaded


class FakeCupy:
    """`calls` holds (the real function's dotted name, arguments, keywords). `fail_at` launches run out of memory."""

    def __init__(self, monkeypatch):
        self.calls, self.launches, self.fail_at, self.device = [], 0, None, 0
        fake = self

        def logged(name):
            def decorate(function):
                def call(*arguments, **keywords):
                    fake.calls.append((name, arguments, keywords))
                    return function(*arguments, **keywords)

                return call

            return decorate

        class DeviceArray:
            def __init__(self, memory):
                self.memory = memory

            def __getitem__(self, part):
                return DeviceArray(self.memory[part])

            @logged("cupy.ndarray.set")
            def set(self, source, stream=None):
                assert source.dtype == self.memory.dtype and source.shape == self.memory.shape
                self.memory[:] = source

            @logged("cupy.ndarray.get")
            def get(self, stream=None, out=None):
                assert out.dtype == self.memory.dtype and out.shape == self.memory.shape
                out[:] = self.memory

        class Stream:
            @logged("cupy.cuda.Stream.__init__")
            def __init__(self, non_blocking=False):
                pass

            @logged("cupy.cuda.Stream.__enter__")
            def __enter__(self):
                return self

            def __exit__(self, *error):
                pass

            @logged("cupy.cuda.Stream.synchronize")
            def synchronize(self):
                pass

        class RawKernel:
            @logged("cupy.RawKernel.__init__")
            def __init__(self, code, name, options=()):
                assert f"void {name}(" in code
                self.library = build(code, options)

            @logged("cupy.RawKernel.__call__")
            def __call__(self, grid, block, args):
                fake.launches += 1
                if fake.fail_at is not None and fake.launches >= fake.fail_at:
                    raise MemoryError("Out of memory allocating 512 bytes")
                on_device = [isinstance(argument, DeviceArray) for argument in args]
                values = [
                    argument.memory if there else argument for argument, there in zip(args, on_device, strict=True)
                ]
                assert all(
                    there or isinstance(value, np.generic) for value, there in zip(values, on_device, strict=True)
                )
                types = ["*" * there + value.dtype.str[1:] for value, there in zip(values, on_device, strict=True)]
                assert types == self.library.parameters().decode().split()
                assert grid[0] > 0 and 0 < block[0] <= 1024
                cells = [
                    np.array(value.ctypes.data if there else value)
                    for value, there in zip(values, on_device, strict=True)
                ]
                pointers = (ctypes.c_void_p * len(cells))(*(cell.ctypes.data for cell in cells))
                assert self.library.launch(grid[0], block[0], pointers), "the kernel deadlocks"

        def pool(kind):
            return SimpleNamespace(
                free_all_blocks=functools.partial(logged(f"cupy.cuda.{kind}.free_all_blocks")(id), kind)
            )

        def garbage(shape, dtype):
            return np.full(shape, 0x55555555, dtype)

        runtime = SimpleNamespace(
            getDevice=logged("cupy.cuda.runtime.getDevice")(lambda: fake.device),
            getDeviceCount=logged("cupy.cuda.runtime.getDeviceCount")(lambda: 2),
            setDevice=logged("cupy.cuda.runtime.setDevice")(lambda device: setattr(fake, "device", device)),
            getDeviceProperties=logged("cupy.cuda.runtime.getDeviceProperties")(
                lambda device: {"name": b"Host harness"}
            ),
        )
        cupy = SimpleNamespace(
            RawKernel=RawKernel,
            get_default_memory_pool=logged("cupy.get_default_memory_pool")(lambda: pool("MemoryPool")),
            get_default_pinned_memory_pool=logged("cupy.get_default_pinned_memory_pool")(
                lambda: pool("PinnedMemoryPool")
            ),
            asarray=logged("cupy.asarray")(lambda array: DeviceArray(np.array(array))),
            empty=logged("cupy.empty")(lambda shape, dtype: DeviceArray(garbage(shape, dtype))),
            cuda=SimpleNamespace(Stream=Stream, runtime=runtime),
        )
        monkeypatch.setitem(sys.modules, "cupy", cupy)
        monkeypatch.setitem(sys.modules, "cupyx", SimpleNamespace(empty_pinned=logged("cupyx.empty_pinned")(garbage)))
        monkeypatch.setattr(gpu, "_probes", {})
        monkeypatch.setattr(scanner, "_agreed", {})

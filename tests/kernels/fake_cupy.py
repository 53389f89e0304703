"""The part of CuPy that we use, backed by host memory and harness.cpp. Every call is logged."""

import ctypes
import functools
import subprocess
import sys
import tempfile
import threading
import weakref
from pathlib import Path
from types import SimpleNamespace

import numpy as np

from netpivot.kernels import device, gpu


@functools.cache
def build(code, name, options):
    """Fused multiply-add is on unless the kernel's own options forbid it, as with NVRTC."""
    flags = [{"--fmad=false": "-ffp-contract=off"}.get(option, option) for option in options]
    flags += [f"-DKERNEL={name}", *["-DNEVER_WAITS"] * ("_sync" not in code)]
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
    """`calls` holds (the real function's dotted name, its arguments' sizes, keywords). `fail_at` launches fail.

    `alive` has the arrays on the device, and `kept` how many there were when the pool was last emptied.
    """

    def __init__(self, monkeypatch):
        self.calls, self.launches, self.fail_at, self.device = [], 0, None, 0
        self.alive, self.kept, self.bytes_up, self.bytes_down = weakref.WeakSet(), None, 0, 0
        fake = self

        def logged(name):
            def decorate(function):
                def call(*arguments, **keywords):
                    fake.calls.append((name, [getattr(own, "size", None) for own in arguments], keywords))
                    return function(*arguments, **keywords)

                return call

            return decorate

        class DeviceArray:
            def __init__(self, memory):
                self.memory = memory
                fake.alive.add(self)

            @logged("cupy.ndarray.fill")
            def fill(self, value):
                self.memory[:] = value

            def __getitem__(self, part):
                return DeviceArray(self.memory[part])

            @logged("cupy.ndarray.set")
            def set(self, source, stream=None):
                assert source.dtype == self.memory.dtype and source.shape == self.memory.shape
                self.memory[:], fake.bytes_up = source, fake.bytes_up + source.nbytes

            @logged("cupy.ndarray.get")
            def get(self, stream=None, out=None):
                assert out.dtype == self.memory.dtype and out.shape == self.memory.shape
                out[:], fake.bytes_down = self.memory, fake.bytes_down + out.nbytes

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
                self.library = build(code, name, options)
                fake.library = self.library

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
                across, down = (*grid, 1)[:2]
                assert across > 0 and 0 < down < 2**16 and 0 < block[0] <= 1024
                cells = [
                    np.array(value.ctypes.data if there else value)
                    for value, there in zip(values, on_device, strict=True)
                ]
                pointers = (ctypes.c_void_p * len(cells))(*(cell.ctypes.data for cell in cells))
                assert self.library.launch(across, down, block[0], pointers), "the kernel deadlocks"

        def pool(kind):
            free = logged(f"cupy.cuda.{kind}.free_all_blocks")(lambda _: setattr(fake, "kept", len(fake.alive)))
            return SimpleNamespace(free_all_blocks=functools.partial(free, kind))

        def garbage(shape, dtype):
            return np.full(shape, 0x55555555).astype(dtype)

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
            asarray=logged("cupy.asarray")(lambda there, order: DeviceArray(there.get().ravel())),
            empty=logged("cupy.empty")(lambda shape, dtype: DeviceArray(garbage(shape, dtype))),
            cuda=SimpleNamespace(Stream=Stream, runtime=runtime),
        )
        monkeypatch.setitem(sys.modules, "cupy", cupy)
        monkeypatch.setitem(sys.modules, "cupyx", SimpleNamespace(empty_pinned=logged("cupyx.empty_pinned")(garbage)))
        monkeypatch.setattr(gpu, "_probes", {})
        monkeypatch.setattr(gpu, "_has_allocated", threading.Event())
        monkeypatch.setattr(device, "_agreed", {})

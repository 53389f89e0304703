"""Other libraries' objects: arrays from lists, frames, CuPy, PyTorch or DLPack, and advice on the rest."""

import numbers
import os
from decimal import Decimal
from typing import Any

import numpy as np

from netpivot.instances.arrays import INT64_MAX, Array
from netpivot.instances.errors import InputError

_DLPACK_CPU = 1
_WAYS_TO_NETWORK = {
    "networkx": "netpivot.from_networkx(graph) makes one",
    "igraph": "netpivot.from_networkx(graph.to_networkx()) makes one from an igraph graph",
    "rustworkx": "netpivot.Network(*zip(*graph.weighted_edge_list()), supply) makes one from a rustworkx graph "
    "whose edges hold their costs",
    "scipy": "netpivot.from_sparse(cost, supply) makes one",
    **dict.fromkeys(("pandas", "polars", "pyarrow"), "netpivot.from_tables(arcs, nodes) makes one"),
}


def on_host(values: Any) -> Any:
    """A numpy array for another library's, without a copy where it is in main memory. Anything else stays as it is."""
    if isinstance(values, np.ndarray) or not hasattr(values, "__dlpack_device__"):
        return values
    values = values.detach() if hasattr(values, "detach") else values
    if values.__dlpack_device__()[0] != _DLPACK_CPU:
        if not hasattr(values, "cpu"):
            return values.get() if hasattr(values, "get") else np.asarray(values)
        values = values.cpu()
    return np.from_dlpack(values)


def on_device(values: Any) -> Any:
    """The array, if it is a matrix in a CUDA device's memory with numbers that a kernel can scan. Otherwise None."""
    if isinstance(values, np.ndarray):
        return None
    values = values.detach() if hasattr(values, "detach") else values
    try:
        layout = values.__cuda_array_interface__
    except (AttributeError, TypeError, RuntimeError, KeyError):  # PyTorch raises these for what it cannot describe
        return None
    return values if len(layout["shape"]) == 2 and layout["typestr"] in ("<f4", "<f8") else None


def real_array(values: Any, name: str, masked: float = np.nan) -> Array:
    """As int64, or in the float type that it has. Masked entries become `masked`."""
    if type(values) is np.ndarray and values.dtype == np.float64:
        return values
    if isinstance(values, np.ma.MaskedArray):
        values = np.ma.filled(values.astype(float), masked) if np.ma.is_masked(values) else values.data
    try:
        array = np.asarray(on_host(values))
    except (ValueError, TypeError, RuntimeError, BufferError) as error:
        raise InputError(f"{name} must be an array of numbers, with rows of equal length ({error})") from None
    if array.dtype.kind in "ib" or (array.dtype.kind == "u" and array.max(initial=0) <= INT64_MAX):
        return array.astype(np.int64, copy=False)
    if array.dtype.kind == "f":
        return array.astype(f"f{min(array.dtype.itemsize, 8)}", copy=False)
    for place, item in np.ndenumerate(array):
        item = item.item() if isinstance(item, np.generic) else item
        if not isinstance(item, numbers.Real | Decimal):
            raise InputError(f"{entry_name(name, place)} is {item!r:.60}, not a number")
        if isinstance(item, numbers.Integral) and abs(int(item)) > INT64_MAX:
            raise InputError(
                f"{entry_name(name, place)} would overflow 64-bit integers; rescale the data, or pass floats"
            )
    return array.astype(np.int64 if all(isinstance(item, numbers.Integral) for item in array.flat) else np.float64)


def entry_name(name: str, place: tuple[Any, ...]) -> str:
    return f"{name}[{', '.join(map(str, place))}]" if place else name


def require_all(array: Array, is_good: Array, name: str, wanted: str) -> None:
    if not is_good.all():
        place = np.unravel_index(is_good.argmin(), is_good.shape)
        raise InputError(f"{entry_name(name, place)} is {array[place]}, but must be {wanted}")


def library_of(value: object) -> str:
    """The package that defines the value's class or, for a class of the user's own, the one that it derives from."""
    homes = [kind.__module__.partition(".")[0] for kind in type(value).__mro__]
    return next((home for home in homes if home in _WAYS_TO_NETWORK), homes[0])


def way_to_network(value: object) -> str:
    """The call that makes a Network of it."""
    if isinstance(value, str | os.PathLike):
        return "netpivot.read makes one from a file or a generator's name"
    return _WAYS_TO_NETWORK.get(library_of(value), "netpivot.read and netpivot.generate make one")

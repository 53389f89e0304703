"""Turn what users pass into read-only int64 or float64 arrays, losing nothing."""

import math
import numbers
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

from netpivot.instances.errors import EntryError, InputError

Array = NDArray[Any]

EXACT_IN_FLOAT = 2**53
INT64_MAX = 2**63 - 1
_NEVER_REACHED = 2**62  # no exact solve carries this much flow, so a bound beyond it may be rounded


class Owned:
    """Marks an array that nobody else will write to, or names known to be distinct. It spares a copy or a check."""

    def __init__(self, array: Any) -> None:
        self.array = array


def numeric(values: Any, name: str, kind: str, length: int | None = None, bound: bool = False) -> Array:
    """One number for each `kind` ("arc" or "node"). A single number stands for all when `length` is known."""
    owned = isinstance(values, Owned)
    given = values.array if owned else values
    array = _as_numbers(given, name, kind, bound)
    if array.ndim == 0 and length is not None:
        return np.broadcast_to(array.copy(), length)
    if array.ndim != 1:
        raise InputError(f"{name} must be a flat list with one number for each {kind}, not of shape {array.shape}")
    if length is not None and len(array) != length:
        raise InputError(f"{name} has {len(array):,} entries, but there are {length:,} {kind}s")
    if is_constant(array):
        return np.broadcast_to(array[:1].copy(), len(array))
    if not owned and np.may_share_memory(array, np.asarray(given) if hasattr(given, "__array__") else 0):
        array = array.copy()
    return frozen(array)


def indices(values: Any, name: str, low: int, high: int, length: int | None = None) -> Array:
    """One whole number in `low`..`high` for each arc, as int32."""
    given = values.array if isinstance(values, Owned) else values
    if isinstance(given, np.ndarray) and given.ndim == 1 and given.dtype.kind == "i" and length in (None, len(given)):
        array = given
    else:
        array = numeric(given, name, "arc", length)
    if len(array) and not (array.dtype.kind == "i" and low <= array.min() and array.max() <= high):
        wrong = first(~((array >= low) & (array <= high) & (array == np.floor(array))))
        if wrong is not None:
            span = f"a whole number from {low} to {high}" if low <= high else "a node, and there are none"
            raise EntryError(f"arc {wrong}: {name} is {array[wrong]}, but must be {span}", "arc", wrong)
    return frozen(array.astype(np.int32, copy=not isinstance(values, Owned)))


def coarse_type(values: Any) -> np.dtype | None:
    """The type that the numbers came in, if it is a float with fewer digits than float64."""
    given = values.array if isinstance(values, Owned) else values
    if isinstance(given, list | tuple):
        kinds = {kind for kind in set(map(type, given)) if issubclass(kind, np.floating)}
        dtype = np.result_type(*kinds) if kinds and kinds <= {np.float16, np.float32} else None
        with np.errstate(over="ignore"):  # plain numbers such as 0 may stand among them, if they fit
            return dtype if dtype and np.array_equal(np.array(given, dtype), np.array(given, float)) else None
    dtype = np.asarray(given).dtype
    return dtype if dtype in (np.float16, np.float32) else None


def frozen(array: Array) -> Array:
    """A contiguous, read-only view. Numba compiles anew for arrays that differ in either respect."""
    array = np.ascontiguousarray(array).view()
    array.flags.writeable = False
    return array


def is_constant(array: Array) -> bool:
    """Whether one number is stored for all entries, as it is for defaults."""
    return array.strides == (0,) and len(array) > 0


def compact(array: Array) -> Array:
    """The entries that differ in memory: enough for any test of values, and free for a default."""
    return array[:1] if is_constant(array) else array


def first(mask: Array) -> int | None:
    return int(mask.argmax()) if mask.any() else None


def is_whole(array: Array, bound: bool = False) -> bool:
    """Whether every entry is a whole number known exactly. A `bound` may be larger, or infinite."""
    if array.dtype.kind == "i":
        return True
    array = compact(array)
    return bool((np.rint(array) == array).all() and (bound or (np.abs(array) <= EXACT_IN_FLOAT).all()))


def _as_numbers(values: Any, name: str, kind: str, bound: bool) -> Array:
    if isinstance(values, np.ma.MaskedArray):
        values = np.ma.filled(values.astype(float), np.nan) if np.ma.is_masked(values) else values.data
    try:
        array = np.asarray(values)
    except (ValueError, TypeError, OverflowError):
        raise InputError(f"{name} must be a flat list of numbers") from None
    if array.dtype.kind in "ib" or (array.dtype.kind == "u" and array.max(initial=0) <= INT64_MAX):
        return array.astype(np.int64, copy=False)
    if array.dtype.kind == "f":
        may_have_rounded = isinstance(values, list | tuple) and (np.abs(array[np.isfinite(array)]) >= 2**53).any()
        if not may_have_rounded:
            return array.astype(np.float64, copy=False)
    if array.ndim > 1:
        raise InputError(f"{name} must be a flat list of numbers")
    items = list(values) if isinstance(values, list | tuple) else array.reshape(-1).tolist()
    return _from_objects(items, name, kind, bound).reshape(array.shape)


def _from_objects(items: list[Any], name: str, kind: str, bound: bool) -> Array:
    """The slow path, for lists that mix types or hold very large integers."""

    def refuse(index: int, cause: str) -> EntryError:
        return EntryError(f"{kind} {index}: {name} {cause}", kind, index)

    for index, item in enumerate(items):
        if not isinstance(item, numbers.Real | Decimal):
            raise refuse(index, f"is {item!r}, not a number")
    if all(isinstance(item, numbers.Integral) and abs(int(item)) <= INT64_MAX for item in items):
        return np.array(items, dtype=np.int64)
    floats = np.array([_to_float(item) for item in items], dtype=np.float64)
    if is_whole(floats, bound=True):
        for index, item in enumerate(items):
            if (
                not isinstance(item, numbers.Integral)
                or abs(int(item)) == INT64_MAX
                or (bound and abs(int(item)) >= _NEVER_REACHED)
            ):
                continue
            if abs(int(item)) > INT64_MAX:
                raise refuse(index, "would overflow 64-bit integers; rescale the data, or pass floats")
            if float(int(item)) != int(item):
                raise refuse(index, f"{item} would lose digits beside infinite or float entries; pass only integers")
    return floats


def _to_float(item: Any) -> float:
    try:
        return float(item)
    except OverflowError:
        return math.inf if item > 0 else -math.inf
    except ValueError:
        return math.nan

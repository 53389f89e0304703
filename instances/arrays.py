"""Turn what users pass into read-only int64 or float64 arrays, losing nothing."""

import functools
import math
import numbers
import operator
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

from netpivot.instances.errors import EntryError, InputError
from netpivot.kernels.views import frozen as frozen

Array = NDArray[Any]

EXACT_IN_FLOAT = 2**53
INT64_MAX = 2**63 - 1
NEVER_REACHED = 2**62  # no exact solve carries this much flow, so a bound beyond it may be rounded
_PLAIN_TYPES = np.dtype(np.int64), np.dtype(np.float64)
_SHORT = 4096  # up to this length, a call into numpy costs more than its work


class Owned:
    """Marks an array that nobody else will write to, or names known to be distinct. It spares a copy or a check."""

    def __init__(self, array: Any) -> None:
        self.array = array


def numeric(values: Any, name: str, kind: str, length: int | None = None, bound: bool = False) -> Array:
    """One number for each `kind` ("arc" or "node"). A single number stands for all when `length` is known."""
    if (plain := _plain(values, length)) is not None:
        return plain
    if type(values) in (int, float) and length is not None and (type(values) is float or abs(values) < INT64_MAX):
        return constant(values, length)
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
    if _is_short_and_within(values, low, high) and length in (None, len(values)):
        return _sealed(np.array(values, np.int32))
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


def extremes(array: Array) -> tuple[Any, Any]:
    """The least and the greatest entry, or zeros without any. Both are NaN if an entry is."""
    if len(array) > _SHORT:
        array = compact(array)
        return array.min(), array.max()
    return (array.item(array.argmin()), array.item(array.argmax())) if len(array) else (0, 0)


def largest_size(array: Array) -> Any:
    """The largest absolute value, as a Python number. NaN if an entry is."""
    least, most = (np.asarray(extreme).item() for extreme in extremes(array))
    return max(most, -least)


@functools.lru_cache(maxsize=256, typed=True)
def constant(value: float, length: int, dtype: Any = None) -> Array:
    """Read-only, and stored once."""
    stored = np.array(value, dtype or (np.float64 if type(value) is float else np.int64))
    stored.setflags(write=False)
    return np.broadcast_to(stored, length)


def _is_short_and_within(values: Any, low: int, high: int) -> bool:
    if type(values) is list:
        return 0 < len(values) <= _SHORT and _all_int(values) and low <= min(values) and max(values) <= high
    if type(values) is not np.ndarray or values.dtype.kind != "i" or values.ndim != 1 or not 0 < len(values) <= _SHORT:
        return False
    return low <= values.item(values.argmin()) and values.item(values.argmax()) <= high


def _all_int(values: list[Any]) -> bool:
    return operator.countOf(map(type, values), int) == len(values)


def _sealed(array: Array) -> Array:
    """`frozen`, for a fresh array."""
    array.setflags(write=False)
    return array


def _plain(values: Any, length: int | None) -> Array | None:
    """The short way, for a list of integers or an ordinary array that is already of the right type and length."""
    if type(values) is np.ndarray and values.dtype in _PLAIN_TYPES and values.ndim == 1 and values.strides[0]:
        array = values.copy()
    elif type(values) is list and 0 < len(values) <= _SHORT and _all_int(values):
        try:
            array = np.array(values, np.int64)
        except OverflowError:
            return None
    else:
        return None
    return _sealed(array) if length is None or len(array) == length else None


def coarse_type(values: Any) -> np.dtype | None:
    """The type that the numbers came in, if it is a float with fewer digits than float64."""
    given = values.array if isinstance(values, Owned) else values
    if isinstance(given, list | tuple):
        kinds = {kind for kind in set(map(type, given)) if issubclass(kind, np.floating)}
        if not (kinds and kinds <= {np.float16, np.float32}):
            return None
        dtype = np.result_type(*kinds)
        with np.errstate(over="ignore"):  # plain numbers such as 0 may stand among them, if they fit
            return dtype if np.array_equal(np.array(given, dtype), np.array(given, float)) else None
    dtype = np.asarray(given).dtype
    return dtype if dtype.kind == "f" and dtype.itemsize < 8 else None


def is_constant(array: Array) -> bool:
    """Whether one number is stored for all entries, as it is for defaults."""
    return array.strides == (0,) and len(array) > 0


def compact(array: Array) -> Array:
    """The entries that differ in memory: enough for any test of values, and free for a default."""
    return array[:1] if is_constant(array) else array


def first(mask: Array) -> int | None:
    return index if len(mask) and mask[index := int(mask.argmax())] else None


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
                or (bound and abs(int(item)) >= NEVER_REACHED)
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


def in_order(one: Array, other: Array) -> tuple[Array, Array]:
    """The lesser and the greater of each pair, with a NaN last. Numpy's sort is very slow on short rows."""
    return np.fmin(one, other), np.maximum(one, other)


def inner(one: Array, other: Array) -> float:
    """The dot product without BLAS, whose threads would spin on the other cores for a tenth of a second afterwards."""
    return float(np.einsum("i,i", one, other))

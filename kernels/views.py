"""The one form in which compiled code is given the arrays that it only reads."""

from typing import Any

import numpy as np
from numpy.typing import NDArray


def frozen(array: NDArray[Any]) -> NDArray[Any]:
    """A contiguous, read-only view. Numba compiles anew for arrays that differ in either respect."""
    array = np.ascontiguousarray(array).view()
    array.setflags(False)  # type: ignore[call-arg]  # by position, which is quicker
    return array

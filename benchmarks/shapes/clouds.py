"""Two weighted clouds of points."""

from typing import Any

import numpy as np


def clouds(count: int, dimensions: int = 2, has_equal_weights: bool = False) -> tuple[Any, Any, Any, Any]:
    """The weights, which add up to 1, and the points. The second cloud is wider, and off to one side."""
    rng = np.random.default_rng(1)
    a, b = np.ones((2, count)) if has_equal_weights else rng.random((2, count)) + 0.1
    x, y = rng.normal(size=(2, count, dimensions))
    return a / a.sum(), b / b.sum(), x, 1.5 * y + 1

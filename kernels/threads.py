"""A few compiled calls at the same time."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

Part = TypeVar("Part")
Result = TypeVar("Result")


def at_once(function: Callable[[Part], Result], parts: Sequence[Part], threads: int) -> list[Result]:
    """The function's result for each part. The first is worked out on this thread."""
    if min(threads, len(parts)) < 2:
        return [function(part) for part in parts]
    with ThreadPoolExecutor(min(threads, len(parts)) - 1) as pool:
        later = pool.map(function, parts[1:])
        return [function(parts[0]), *later]

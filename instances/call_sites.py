"""Advice is given once for each line of the user's program, like Python's warnings, so that a loop gets it once."""

import sys
from types import FrameType

_PASSED_THROUGH = ("netpivot", "pulp")
_advised: set[tuple[str, str, int]] = set()


def is_first_from_this_line(topic: str) -> bool:
    frame: FrameType = sys._getframe()
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] in _PASSED_THROUGH:
        frame = frame.f_back
    site = topic, frame.f_code.co_filename, frame.f_lineno
    is_first = site not in _advised
    _advised.add(site)
    return is_first

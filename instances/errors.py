"""The error for bad input, and helpers that word it."""

import difflib
import logging
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import Any


class InputError(ValueError):
    """The input cannot be used. The message names the place and the cause."""


class EntryError(InputError):
    """A fault in one arc, node, link or requirement. File readers use `kind` and `index` to name the line."""

    def __init__(self, message: str, kind: str = "", index: int = 0) -> None:
        super().__init__(message)
        self.kind, self.index = kind, index


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put `place`, such as a file's name, before the message of any InputError raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


@contextmanager
def on_lines(**lines: Any) -> Iterator[None]:
    """Put a line's name before an EntryError's message. Each keyword is a kind, with a function of the index."""
    try:
        yield
    except EntryError as error:
        if error.kind not in lines:
            raise
        raise InputError(f"{lines[error.kind](error.index)}: {error}") from None


def notice(text: str) -> None:
    """Say on standard error that something in the input was passed over, or taken in a way that may surprise."""
    logging.getLogger("netpivot").warning("netpivot: %s", text)


def suggestion(word: object, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest choice, or else lists them."""
    choices = list(choices)
    near = difflib.get_close_matches(str(word), choices, n=1)
    return f"did you mean {near[0]!r}?" if near else f"choose from {', '.join(choices)}"


def require_choice(option: str, value: object, choices: Iterable[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"unknown {option} {value!r}; {suggestion(value, choices)}")


def optional_module(name: str, extra: str) -> Any:
    """Import a package that only some users install."""
    try:
        return import_module(name)
    except ImportError:
        package = name.partition(".")[0]
        raise InputError(f"this needs the {package} package: install it, or netpivot's {extra!r} extra") from None

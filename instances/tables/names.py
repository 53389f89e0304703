"""From columns of names to the numbers of nodes."""

import unicodedata
from collections.abc import Hashable, Iterable, Sequence

import numpy as np

from netpivot.instances.arrays import Array, first
from netpivot.instances.errors import EntryError, InputError, notice
from netpivot.instances.tables.table import Coded, Table, composed


class Ends:
    """The names in a table's two columns of ends."""

    def __init__(self, table: Table, tail: int, head: int, as_text: bool) -> None:
        tails, heads = table.columns[tail], table.columns[head]
        self._number_of: dict[Hashable, int] = {}
        self._pool = tails.pool if isinstance(tails, Coded) else None
        if self._pool is None:
            pairs = zip(table.names(tail, as_text), table.names(head, as_text), strict=True)
            both = number_names((name for pair in pairs for name in pair), self._number_of)
            self._codes = both[::2], both[1::2]
        else:
            self._codes = tails.codes, heads.codes

    def include(self, names: Sequence[Hashable]) -> Array:
        """Whether each of these names is an end of some row."""
        if self._pool is None:
            return np.array([isinstance(name, Hashable) and name in self._number_of for name in names], np.bool_)
        return np.isin(self._pool.add_names(names), np.concatenate(self._codes))

    def number(self, listed: Sequence[Hashable] = ()) -> tuple[Array, Array, tuple[Hashable, ...]]:
        """The tails, the heads, and the nodes' names: the listed nodes first, and then the others row by row.

        This uses the columns up.
        """
        if self._pool is None:
            codes = number_names(listed, self._number_of)
            order = np.array(list(dict.fromkeys([*codes.tolist(), *range(len(self._number_of))])), np.intp)
            number = np.argsort(order).astype(np.int32)
            tail, head = (number[end] for end in self._codes)
            known = list(self._number_of)
            names = tuple(known[code] for code in order.tolist())
        else:
            codes = self._pool.add_names(listed)
            tail, head, number, order = self._pool.renumber(codes, *self._codes)
            names = (*listed, *self._pool.names(order[len(listed) :]))
        if (index := first(number[codes] != np.arange(len(codes)))) is not None:
            raise EntryError(f"node {listed[index]!r} is listed twice", "node", index)
        if self._pool is None or self._pool.may_have_lookalikes():
            mention_lookalikes(names)
        return tail, head, names


def mention_lookalikes(names: Iterable[Hashable], kind: str = "nodes") -> None:
    """Two spellings of one name make two nodes, and perhaps a wrong model that solves. They may also be meant."""
    seen: dict[str, str] = {}
    for name in names:
        if isinstance(name, str):
            other = seen.setdefault(unicodedata.normalize("NFKC", name).casefold().removesuffix(".0").rstrip("."), name)
            if other != name:
                notice(f"{other!r} and {name!r} are different {kind}")
                return


def number_names(names: Iterable[Hashable], number_of: dict[Hashable, int]) -> Array:
    """Give each new name the next number."""
    try:
        return np.fromiter((number_of.setdefault(name, len(number_of)) for name in names), np.int32)
    except TypeError:
        raise InputError("a name must be text, a number or a tuple") from None


def text_of(name: object) -> str:
    """A name as it comes back from any table."""
    name = name.item() if isinstance(name, np.generic) else name
    return "" if name is None else str(int(name)) if isinstance(name, float) and name.is_integer() else _trim(name)


def _trim(name: object) -> str:
    text = composed(str(name)).strip()
    return text[:-2] if text.endswith(".0") and text[:-2].lstrip("-").isdecimal() else text

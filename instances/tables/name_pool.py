"""Millions of names, numbered in compiled code, so that only the distinct ones ever become Python strings."""

from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow

from netpivot.instances.arrays import Array
from netpivot.instances.limits import require_room
from netpivot.kernels.jit import entry, prefetch, signed, step, unsigned, word_at

_LOOKAHEAD = 32
_LONGEST = 255  # that the last byte of a hashed key can give as the length
_CODE_BITS, _CODE_MASK = 29, 2**29 - 1
_WORD = 8  # a name of fewer bytes is its own key, and needs no comparing
_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)
_SPACE, _DELETE, _POINT, _ZERO = b" \x7f.0"


class Keyed(NamedTuple):
    """Names as bytes: name i is `text[start[i]:start[i + 1]]`. Equal names have equal keys."""

    text: Array
    start: Array
    key: Array


def keyed(strings: Any) -> Keyed:
    """From an Arrow array of large binary values or strings. It may run on any thread."""
    _, offsets, data = strings.buffers()
    start = np.frombuffer(offsets, np.int64)[strings.offset : strings.offset + len(strings) + 1]
    return _with_keys(np.frombuffer(data or b"", np.uint8), start, fold=False)


def _with_keys(text: Array, start: Array, fold: bool) -> Keyed:
    text, start = text.view(), start.view()
    text.flags.writeable = start.flags.writeable = False  # numba compiles anew for arrays that differ in this
    names = Keyed(text, start, np.empty(len(start) - 1, np.uint64))
    _make_keys(names, fold)
    return names


class _Slots(NamedTuple):
    """An open hash table, and the distinct names in order of arrival."""

    entry: Array  # uint64 rows: the key, and where the name starts, above the bits of its number plus 1
    shift: int  # leaves the bits of a hash that choose a row
    text: Array
    start: Array


class NamePool:
    def __init__(self) -> None:
        self.count = 0
        self._slots = _Slots(np.zeros((16, 2), np.uint64), 60, np.empty(64, np.uint8), np.zeros(9, np.int64))

    def add(self, names: Keyed) -> Array:
        """The number of each name. New ones get the next."""
        codes, done = np.empty(len(names.key), np.int32), 0
        while True:
            done, self.count = _intern(self._slots, self.count, names, codes, done)
            if done == len(codes):
                return codes
            self._grow(int(names.start[done + 1] - names.start[done]))

    def add_names(self, names: Sequence[Hashable]) -> Array:
        try:
            strings = pyarrow.array(names, pyarrow.large_binary())
        except UnicodeError:
            strings = pyarrow.array([str(name).encode(errors="replace") for name in names], pyarrow.large_binary())
        return self.add(keyed(strings))

    def _grow(self, length: int) -> None:
        slots = self._slots
        if self.count + 1 < len(slots.start):
            self._slots = slots._replace(
                text=np.concatenate([slots.text, np.empty(len(slots.text) + length, np.uint8)])
            )
            return
        bits = 2 if self.count < 2**20 else 1
        require_room(self.count << bits, 0)
        start = np.zeros((self.count << bits) + 1, np.int64)
        start[: self.count + 1] = slots.start
        self._slots = _Slots(np.zeros((len(slots.entry) << bits, 2), np.uint64), slots.shift - bits, slots.text, start)
        _move_entries(slots.entry, self._slots)

    def _contents(self) -> tuple[Array, Array]:
        start = self._slots.start[: self.count + 1]
        return self._slots.text[: start[-1]], start

    def _strings(self, kind: Any) -> Any:
        text, start = map(pyarrow.py_buffer, self._contents())
        return pyarrow.Array.from_buffers(kind, self.count, [None, start, text])

    def raw_names(self) -> list[bytes]:
        return self._strings(pyarrow.large_binary()).to_pylist()

    def names(self, codes: Array) -> list[str]:
        return self._strings(pyarrow.large_string()).take(codes).to_numpy(zero_copy_only=False).tolist()

    def is_plain(self, special: bytes = b"") -> bool:
        """Whether the names are printable ASCII without these bytes, and neither empty nor padded."""
        text, start = self._contents()
        if not np.diff(start).all() or text.min(initial=_SPACE) < _SPACE or text.max(initial=0) >= _DELETE:
            return False
        padded = (text[start[:-1]] == _SPACE) | (text[start[1:] - 1] == _SPACE)
        return not (padded.any() or any(map(text.tobytes().__contains__, special)))

    def may_have_lookalikes(self) -> bool:
        """False only if no two names differ just in letter case or in a closing '.' or '.0'."""
        if not self.is_plain():
            return True
        keys = np.sort(_with_keys(*self._contents(), fold=True).key)
        return bool((keys[1:] == keys[:-1]).any())

    def renumber(self, listed: Array, tail: Array, head: Array) -> tuple[Array, Array, Array, Array]:
        """Number the listed names, and then the others row by row.

        Returns `tail` and `head`, overwritten with those numbers; each code's number; and each number's code.
        """
        number, order = np.full((2, self.count), -1, np.int32)
        count = _renumber(listed.copy(), listed.copy(), number, order, 0)
        return tail, head, number, order[: _renumber(tail, head, number, order, count)]


@entry
def _make_keys(names: Keyed, fold: bool) -> None:
    """If `fold`, letter case and closing points make no difference. The top bit marks a key that is only a hash."""
    case = np.uint64(0x2020202020202020 * fold)
    for index in range(len(names.key)):
        start, stop = names.start[index], names.start[index + 1]
        if fold and stop > start + 1 and names.text[stop - 1] == _ZERO and names.text[stop - 2] == _POINT:
            stop -= 1
        while fold and stop > start and names.text[stop - 1] == _POINT:
            stop -= 1
        key = np.uint64(stop - start)
        if stop - start < _WORD:
            for position in range(np.uint64(start), np.uint64(stop)):
                key = key << np.uint64(8) | np.uint64(names.text[position]) | case & np.uint64(255)
        else:
            position = start
            while position < stop - _WORD:
                key, position = _mixed(key ^ (word_at(names.text, position) | case)), position + _WORD
            key = _mixed(key ^ (word_at(names.text, stop - _WORD) | case))  # the last word overlaps the one before
            key = key << np.uint64(8) | np.uint64(min(stop - start, _LONGEST)) | np.uint64(1 << 63)
        names.key[index] = key


@step
def _mixed(word: Any) -> Any:
    word = (word ^ word >> np.uint64(32)) * _MULTIPLIER
    return (word ^ word >> np.uint64(29)) * _MULTIPLIER >> np.uint64(8)


@step
def _home(slots: _Slots, key: int) -> int:
    return signed(((key ^ key >> np.uint64(31)) * _MULTIPLIER) >> np.uint64(slots.shift))


@entry
def _intern(slots: _Slots, count: int, names: Keyed, codes: Array, first: int) -> tuple[int, int]:
    """Stops at the first new name for which there is no room. Returns how far it came, and the new count."""
    for index in range(first, len(codes)):
        if index + _LOOKAHEAD < len(codes):
            prefetch(slots.entry, 2 * _home(slots, names.key[index + _LOOKAHEAD]))
            if signed(names.key[index + _LOOKAHEAD // 2]) < 0:  # its row has arrived by now, and says where to compare
                soon = signed(slots.entry[_home(slots, names.key[index + _LOOKAHEAD // 2]), 1])
                prefetch(slots.text, soon >> _CODE_BITS)
        key, start, length = names.key[index], names.start[index], names.start[index + 1] - names.start[index]
        row = _find(slots, key, names.text, start, length)
        place = signed(slots.entry[row, 1])
        if not place:
            end = slots.start[count]
            if count + 1 == len(slots.start) or end + length > len(slots.text):
                return index, count
            for offset in range(length):
                slots.text[end + offset] = names.text[start + offset]
            count += 1
            place = end << _CODE_BITS | count
            slots.start[count], slots.entry[row, 0], slots.entry[row, 1] = end + length, key, place
        codes[index] = (place & _CODE_MASK) - 1
    return len(codes), count


@step
def _find(slots: _Slots, key: int, text: Array, start: int, length: int) -> int:
    """The name's row, or the empty one where it belongs."""
    row = unsigned(_home(slots, key))
    while slots.entry[row, 1]:
        if slots.entry[row, 0] == key and (
            length < _WORD or _is_stored(slots, signed(slots.entry[row, 1]), text, start, length)
        ):
            break
        row = unsigned((row + 1) & (len(slots.entry) - 1))
    return row


@step
def _is_stored(slots: _Slots, place: int, text: Array, start: int, length: int) -> bool:
    own, differ, offset = place >> _CODE_BITS, np.uint64(0), 0
    if length >= _LONGEST and slots.start[place & _CODE_MASK] - own != length:
        return False
    while offset < length - _WORD:
        differ |= word_at(slots.text, own + offset) ^ word_at(text, start + offset)
        offset += _WORD
    return (differ | word_at(slots.text, own + length - _WORD) ^ word_at(text, start + length - _WORD)) == 0


@entry
def _move_entries(old: Array, slots: _Slots) -> None:
    for index in range(len(old)):
        if old[index, 1]:
            row = _home(slots, old[index, 0])
            while slots.entry[row, 1]:
                row = (row + 1) & (len(slots.entry) - 1)
            slots.entry[row, 0], slots.entry[row, 1] = old[index, 0], old[index, 1]


@entry
def _renumber(tail: Array, head: Array, number: Array, order: Array, count: int) -> int:
    for row in range(len(tail)):
        for codes in (tail, head):
            code = unsigned(codes[row])
            if number[code] < 0:
                number[code], order[count] = count, code
                count += 1
            codes[row] = number[code]
    return count

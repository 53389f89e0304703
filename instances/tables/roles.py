"""Which row is a table's header, and which of its columns plays each role."""

import difflib
import re
from collections.abc import Callable, Iterable, Mapping, Sequence

from netpivot.instances.errors import InputError, notice, suggestion

MAX_COLUMNS = 16_384  # as in Excel

Roles = Mapping[str, tuple[str, ...]]  # for each thing that a column can mean, its usual names
Mapped = Mapping[str, str | None]  # the user's own names for some roles. None says that no column plays it
# Given a row's cells as text: None if it is not the header, the cells if it is, or a header to put before it.
HeaderTest = Callable[[list[str]], list[str] | None]

END_ROLES = {
    "from": ("from", "source", "tail", "origin", "src", "start", "from_node"),
    "to": ("to", "target", "head", "destination", "dest", "dst", "end", "to_node"),
}


# Names such as UpperBound and nodeid are these words run together.
_WORD = "upper|lower|bound|max|min|flow|unit|cost|per|from|to|node|supply|equal|set|ratio|name|id|capacity|side"
# Most tables have none of these, so only a slip of one letter is taken for them: "interest" is not "integer".
_RARE_ROLES = ("integer", "fixed_cost", "node_fixed_cost")
FIXED_COST_WORDS = ("fixed_cost", "fixedcost", "fixed_charge", "setup_cost", "opening_cost")
IGNORE = "ignore"  # in place of a role: columns, with commas between them, that are to play no part


def plain_name(name: str) -> str:
    """In lower case, without a unit in brackets, and with underscores between words."""
    plain = re.sub(r"[\W_]+", "_", re.sub(r"[(\[].*?[)\]]", "", name[:200].casefold())).strip("_")
    return "_".join(re.findall(_WORD, plain)) if re.fullmatch(f"(?:{_WORD}|_)+", plain) else plain


def words_of(name: str) -> str:
    """The plain name, with a capital letter taken to start a new word."""
    return plain_name(re.sub(r"(?<=[a-z])(?=[A-Z])", "_", name[:200]))


def ignored_columns(header: Sequence[str], mapped: Mapped | None) -> list[int]:
    given = (mapped or {}).get(IGNORE) or ""
    names = {given, *map(str.strip, given.split(","))} - {""}
    return [
        column
        for column, name in enumerate(header)
        if name in names or plain_name(name) in {plain_name(own) for own in names} - {""}
    ]


def is_unnamed(name: str) -> bool:
    """Empty, or one of the names that pandas makes up for an index."""
    return re.fullmatch(r"|Unnamed: \d+|index|level_\d|__index_level_\d__", name) is not None


def known_words(roles: Roles, mapped: Mapped | None = None) -> set[str]:
    own = [name for role, name in (mapped or {}).items() if name and role in roles]
    return set(map(plain_name, [*own, *(word for words in roles.values() for word in words)]))


def header_among(words: set[str], least: int = 2) -> HeaderTest:
    return lambda cells: cells if len(words.intersection(map(plain_name, cells[:MAX_COLUMNS]))) >= least else None


def header_after_index(words: set[str]) -> HeaderTest:
    """For a table whose names are a frame's index: one known word will do, after an unnamed first cell."""
    test = header_among(words, least=1)
    return lambda cells: test(cells) if cells and is_unnamed(cells[0]) else None


def column_named(header: Sequence[str], name: str) -> int:
    for matches in ([own == name for own in header], [plain_name(own) == plain_name(name) for own in header]):
        if sum(matches) == 1:
            return matches.index(True)
    if name in header:
        raise InputError(f"there are two columns named {name!r}")
    raise InputError(f"there is no column {name!r}; {suggestion(name, filter(None, header))}")


def find_columns(
    header: Sequence[str],
    roles: Roles,
    required: Iterable[str],
    mapped: Mapped | None = None,
    claimed: Iterable[int] = (),
    by_position: Mapping[str, int] | None = None,
    check_unused: Callable[[list[int], set[str]], None] | None = None,
) -> dict[str, int]:
    """The column for each role that has one.

    mapped: None if the user has no way to map this table's columns, so that no message advises it.
    claimed: columns that have another use, and are not to be reported as unused.
    by_position: unnamed columns, for the roles that no named one plays.
    check_unused: is given the columns that are left over, and the roles that are settled.
    """
    given, claimed = mapped or {}, set(claimed)
    found = {role: column_named(header, name) for role, name in given.items() if role in roles and name is not None}
    left_out = {*found.values(), *ignored_columns(header, mapped)}
    plain = {index: plain_name(name) for index, name in enumerate(header) if index not in left_out}
    for role in (role for role in roles if role not in given):
        matches = [index for index, name in plain.items() if name in roles[role]]
        matches = [index for index in matches if index not in claimed] or [i for i in matches if plain[i] == role]
        if len(matches) > 1:
            names = " and ".join(repr(header[index]) for index in matches)
            remedy = "remove one" if mapped is None else f"choose one (--column {role}={header[matches[0]]})"
            raise InputError(f"columns {names} could each be the {role}; {remedy}")
        if matches:
            found[role] = matches[0]
    found = {**(by_position or {}), **found}
    left = [i for i in plain if not (i in found.values() or i in claimed or is_unnamed(header[i]))]
    unused = [header[i] for i in left]
    if check_unused is not None:
        check_unused(left, {*found, *given})
    _refuse_near_misses(unused, {role: roles[role] for role in roles if role not in {*found, *given}}, mapped)
    for role in (role for role in required if role not in found):
        have = ", ".join(repr(name[:30]) for name in header[:12])
        raise InputError(f"there is no column for the {role} (such as {' or '.join(roles[role][:3])}) among {have}")
    if unused:
        notice(f"columns not used: {', '.join(map(repr, unused))}")
    return found


def _resembles(column: str, role: str, usual: tuple[str, ...]) -> bool:
    name = plain_name(column)
    if role in _RARE_ROLES:
        return bool(difflib.get_close_matches(name, usual[:1], cutoff=0.85))
    contains = usual[0] in words_of(column).split("_") or (len(role) > 1 and name.startswith(role))
    return contains or bool(difflib.get_close_matches(name, [word for word in usual if len(word) > 2], cutoff=0.75))


def _refuse_near_misses(unused: list[str], absent: Roles, mapped: Mapped | None) -> None:
    for column in unused:
        for role, usual in absent.items():
            if _resembles(column, role, usual):
                mapping = f", or map the {role} to it (--column {role}={column}) or to nothing (--column {role}=)"
                remedy = "rename it" + ("" if mapped is None else mapping)
                raise InputError(f"column {column!r} is not known, but looks like {role!r}; {remedy}")

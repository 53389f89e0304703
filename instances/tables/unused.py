"""Columns that no role takes, but that would change the answer if they were heeded. They are refused."""

import math
import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from netpivot.instances.errors import InputError
from netpivot.instances.tables.numerals import read_numeral
from netpivot.instances.tables.roles import words_of
from netpivot.instances.tables.table import Table


class Meaning(NamedTuple):
    pattern: str  # for a column's name, in words that are joined by underscores
    what: str
    remedy: str
    idle: tuple[object, ...] = (0,)  # values that change nothing. So does an empty cell
    role: str = ""  # it only counts if no column has this role


def _with_word(words: str) -> str:
    return rf"(\w+_)?({words})(_\w+)?"


WORDS_FOR = {0: ("no", "n", "false", "-", "none"), 1: ("yes", "y", "true", "x")}
_COSTS = "costs?|charges?|fees?"
_LOSS = _with_word("loss|losses|leak|leakage|evaporation|shrinkage")
_ONE_WAY = "an arc runs one way, so give the way back a row of its own"
_CLOSE_IT = "give a closed arc the capacity 0"
_FIXED = rf"fixed|setup|(\w+_)?(fixed|set_?up|open|opening|start_?up|build|building)_?({_COSTS})(_\w+)?"
_ONE_FIXED_COST = Meaning(_FIXED, "a further fixed cost", "add it to the fixed cost")


def _misnamed(pattern: str, what: str, role: str, idle: float) -> Meaning:
    return Meaning(pattern, what, f"use --column {role}=NAME", (idle,), role)


OF_ARCS = (
    _misnamed(_FIXED, "a fixed cost", "fixed_cost", 0),
    _ONE_FIXED_COST,
    _misnamed(r"(is_)?(integer|integral|whole)", "a call for whole flows", "integer", 0),
    Meaning(r"(is_)?binary", "a call for flows of 0 or 1", "name it integer, and give those arcs the capacity 1"),
    Meaning(r"(lot|batch)_size", "a call for whole lots", "count the flow in lots, and mark the arc as integer"),
    Meaning(_LOSS, "a loss", "give the share that arrives as the gain", role="gain"),
    _misnamed(_with_word("yield"), "a gain", "gain", 1),
    _misnamed(_with_word("max|maximum|upper|cap|limit"), "a capacity", "capacity", math.inf),
    _misnamed(_with_word("minimum") + r"|min_\w+", "a lower bound", "lower", 0),
    Meaning(
        rf"(handling|extra|additional|variable|production|storage|holding|penalty)_?({_COSTS})(_\w+)?|surcharge",
        "a further cost",
        "add it to the cost",
    ),
    Meaning(r"(is_)?(bi_?directional|undirected|two_?way|both_?(ways|directions)|reversible)", "a direction", _ONE_WAY),
    Meaning(r"(is_)?(one_?way|directed)", "a direction", _ONE_WAY, (1,)),
    Meaning(r"(is_)?(enabled|active|open|allowed)", "a switch", _CLOSE_IT, (1,)),
    Meaning(r"(is_)?(disabled|inactive|closed|forbidden|blocked)", "a switch", _CLOSE_IT),
)
OF_NODES = (
    _misnamed(_FIXED, "a fixed cost", "node_fixed_cost", 0),
    _ONE_FIXED_COST,
    Meaning(_with_word(f"{_COSTS}|revenue|profit|penalty"), "a node's cost", "add it to the costs of the node's arcs"),
    Meaning(_LOSS, "a node's loss", "give the node's arcs a gain"),
    Meaning(_with_word("gain|efficiency|yield"), "a node's gain", "give it to the node's arcs", (1,)),
    Meaning(
        r"(min|max|minimum|maximum|lower|upper)(_(bound|demand|supply|flow|production|output|throughput))?"
        r"|(demand|supply|production)_(min|max)|available|availability|stock|inventory|production|requirements?",
        "an amount",
        "a node has only supply, supply_max, demand, capacity and fixed_cost",
        (),
    ),
    _misnamed(_with_word("capacity"), "a capacity", "node_capacity", math.inf),
)


def meaningful(
    header: list[str], columns: Iterable[int], meanings: tuple[Meaning, ...], roles: Iterable[str]
) -> Iterator[tuple[int, Meaning]]:
    """Those of these columns whose names say something. `roles` are those that are settled."""
    settled = set(roles)
    for column in columns:
        name = words_of(header[column])
        for meaning in meanings:
            if meaning.role not in settled and re.fullmatch(meaning.pattern, name):
                yield column, meaning
                break


def refuse_meaningful(table: Table, meanings: tuple[Meaning, ...], unused: list[int], roles: set[str]) -> None:
    """A column whose cells change nothing may stay."""
    for column, meaning in meaningful(table.header, unused, meanings, roles):
        idle = {"", *(word for value, words in WORDS_FOR.items() if value in meaning.idle for word in words)}
        for row in range(len(table)):
            text, name = table.text(row, column), table.header[column]
            if text.lower() not in idle and not any(read_numeral(text, mark) in meaning.idle for mark in ".,"):
                cause = f"{text[:30]!r} looks like {meaning.what}, which would change the answer"
                remedy = f"{meaning.remedy.replace('NAME', name)}. To solve without it, use --column ignore={name}"
                raise InputError(f"{table.place(row, column)}: {cause}; {remedy}")

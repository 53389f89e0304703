"""Links files of CALVIN, the California water model.

CALVIN measures a link's flow where it arrives, and we measure it where it leaves, so costs, bounds and side weights
are converted by the amplitude. SOURCE and SINK have no balance.
"""

import contextlib
from typing import Any

import numpy as np

from netpivot.instances.arrays import Owned, first, frozen
from netpivot.instances.errors import InputError, on_lines
from netpivot.instances.facts import Origin, calvin_segments, node_label, set_origin
from netpivot.instances.formats.side_terms import Limits
from netpivot.instances.network import Network, Sense
from netpivot.instances.tables.asides import without_asides
from netpivot.instances.tables.names import Ends
from netpivot.instances.tables.numerals import is_numeral
from netpivot.instances.tables.roles import find_columns, known_words, plain_name
from netpivot.instances.tables.rows import NAME, NUMBER
from netpivot.instances.tables.table import TEXT, Table
from netpivot.instances.tables.text import Uses

ROLES = {
    "i": ("i",),
    "j": ("j",),
    "k": ("k",),
    "cost": ("cost", "c"),
    "amplitude": ("amplitude", "a"),
    "lower_bound": ("lower_bound", "l", "lb", "lower"),
    "upper_bound": ("upper_bound", "u", "ub", "upper"),
    "link": ("link",),
}
HEADER = list(ROLES)[:7]
FREE_NODES = ("SOURCE", "SINK")
NO_LIMIT = 1e12
_CLOSING = "; "  # the end of an AMPL statement


def is_calvin(header: list[str]) -> bool:
    return {"i", "j", "k"} <= set(map(plain_name, header))


def implied_header(cells: list[str]) -> list[str] | None:
    """The header for a file without one, if this row is a link: perhaps a name, two nodes, and five numbers.

    A faulty first link counts too, or it would be skipped as a title.
    """
    cells = [cell.rstrip(_CLOSING) for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    numeric = list(map(is_numeral, cells[:9]))
    if len(cells) in (7, 8) and sum(numeric[-5:]) >= 3 and not any(numeric[:-5]):
        return ["link"] * (len(cells) - 7) + HEADER
    return None


def uses(header: list[str], side_words: set[str]) -> Uses:
    numeric = known_words({role: ROLES[role] for role in HEADER[2:]}) | side_words
    plain = dict(enumerate(map(plain_name, header)))
    ends = {column: NAME for column, name in plain.items() if name in ("i", "j")}
    return Uses({column: NUMBER for column, name in plain.items() if name in numeric} | ends, _CLOSING)


def read_calvin(table: Table, limits: Limits, sense: Sense) -> Network:
    weights, claimed = limits.columns_in(table.header)
    found = find_columns(table.header, ROLES, HEADER, claimed=claimed)
    if getattr(last := table.columns[-1], "dtype", None) == TEXT and len(last):
        last[-1] = last[-1].rstrip(_CLOSING)
    wanted = dict.fromkeys(weights, 0) | {found[role]: None for role in HEADER[2:]}
    table = without_asides(table, [found["i"], found["j"]], list(wanted))
    values = table.numbers(wanted)
    segment, cost, amplitude, lower, upper = (values[found[role]] for role in HEADER[2:])
    if (row := first(~((amplitude > 0) & (amplitude < np.inf)))) is not None:
        raise InputError(
            f"{table.place(row, found['amplitude'])}: the amplitude is {amplitude[row]}, but must be positive"
        )
    if (row := first(~((np.abs(segment) < 2**31) & (segment == np.rint(segment))))) is not None:
        raise InputError(f"{table.place(row, found['k'])}: the segment is {segment[row]}, but must be a whole number")
    tail, head, names = Ends(table, found["i"], found["j"], as_text=True).number()
    reach = np.zeros(len(names))
    for name in FREE_NODES:
        with contextlib.suppress(ValueError):
            reach[names.index(name)] = np.inf
    if not reach.any():
        raise InputError(
            "it is laid out like a CALVIN links file, but has no SOURCE or SINK; a table of arcs needs a header"
        )
    with on_lines(arc=table.place), np.errstate(over="ignore", invalid="ignore"):
        amplitude = amplitude.astype(float, copy=False)
        upper = np.where(upper >= NO_LIMIT, np.inf, upper)
        lower = np.where(lower <= -NO_LIMIT, -np.inf, lower)
        bounds = Owned(np.divide(upper, amplitude, out=upper)), Owned(np.divide(lower, amplitude, out=lower))
        network = Network(
            Owned(tail), Owned(head), Owned(cost * amplitude), 0 - reach, *bounds, Owned(amplitude), supply_max=reach,
            sense=sense, node_names=Owned(names),
        )  # fmt: skip
    set_origin(network, Origin(frozen(segment.astype(np.int64, copy=False))))
    with on_lines(arc=table.place), np.errstate(over="ignore"):
        return limits.imposed(network, table)


def calvin_columns(network: Network) -> dict[str, Any]:
    names = np.array([str(node_label(network, node)) for node in range(network.num_nodes)], object)
    reach = np.where(np.isin(names, FREE_NODES), np.inf, 0.0)
    if not (
        reach.any()
        and (network.supply == -reach).all()
        and (network.supply_max == reach).all()
        and (network.gain > 0).all()
    ):
        raise InputError(
            "a CALVIN file holds only free nodes SOURCE and SINK, other nodes without supply, and gains above 0"
        )
    bounds = [bound * network.gain for bound in (network.lower, network.capacity)]
    if any((np.isfinite(bound) & (np.abs(bound) >= NO_LIMIT)).any() for bound in bounds):
        raise InputError("a CALVIN file cannot hold a finite bound of 1e12 or more")
    segments = np.arange(network.num_arcs) if calvin_segments(network) is None else calvin_segments(network)
    columns = names[network.tail], names[network.head], segments, network.cost / network.gain, network.gain
    return dict(zip(HEADER, (*columns, *(np.clip(bound, -NO_LIMIT, NO_LIMIT) for bound in bounds)), strict=True))

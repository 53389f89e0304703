"""Links files of CALVIN, the California water model.

CALVIN measures a link's flow where it arrives, and we measure it where it leaves, so costs and bounds are converted
by the amplitude. SOURCE and SINK have no balance.
"""

from collections.abc import Hashable
from typing import Any

import numpy as np

from netpivot.instances.arrays import first, frozen
from netpivot.instances.errors import InputError, on_lines
from netpivot.instances.facts import calvin_segments, node_label, set_calvin_segments
from netpivot.instances.formats.numerals import read_numeral
from netpivot.instances.formats.table import TEXT, Table, number_ends, plain_name
from netpivot.instances.network import Network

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


def is_calvin(header: list[str]) -> bool:
    return {"i", "j", "k"} <= set(map(plain_name, header))


def implied_header(cells: list[str]) -> list[str] | None:
    """The header for a file without one, if this row is a link: perhaps a name, two nodes, and five numbers.

    A faulty first link counts too, or it would be skipped as a title.
    """
    cells = [cell.rstrip("; ") for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    numeric = [any(read_numeral(cell, point) is not None for point in ".,") for cell in cells[:9]]
    if len(cells) in (7, 8) and sum(numeric[-5:]) >= 3 and not any(numeric[:-5]):
        return ["link"] * (len(cells) - 7) + HEADER
    return None


def read_calvin(table: Table) -> Network:
    found = table.find(ROLES, HEADER, {})
    if (last := table.columns[-1]).dtype == TEXT and len(last):
        last[-1] = last[-1].rstrip("; ")  # the end of an AMPL statement
    values = table.numbers({found[role]: None for role in HEADER[2:]})
    segment, cost, amplitude, lower, upper = (values[found[role]].astype(float) for role in HEADER[2:])
    if (row := first(~((amplitude > 0) & (amplitude < np.inf)))) is not None:
        raise InputError(
            f"{table.place(row, found['amplitude'])}: the amplitude is {amplitude[row]}, but must be positive"
        )
    if (row := first(~((np.abs(segment) < 2**31) & (segment == np.rint(segment))))) is not None:
        raise InputError(f"{table.place(row, found['k'])}: the segment is {segment[row]}, but must be a whole number")
    number_of: dict[Hashable, int] = {}
    tail, head = number_ends(table.names(found["i"], as_text=True), table.names(found["j"], as_text=True), number_of)
    reach = np.zeros(len(number_of))
    reach[[number_of[name] for name in FREE_NODES if name in number_of]] = np.inf
    if not reach.any():
        raise InputError(
            "it is laid out like a CALVIN links file, but has no SOURCE or SINK; a table of arcs needs a header"
        )
    upper[upper >= NO_LIMIT], lower[lower <= -NO_LIMIT] = np.inf, -np.inf
    with on_lines(arc=table.place), np.errstate(over="ignore", invalid="ignore"):
        bounds = upper / amplitude, lower / amplitude
        network = Network(
            tail, head, cost * amplitude, 0 - reach, *bounds, amplitude, supply_max=reach, node_names=number_of
        )
    set_calvin_segments(network, frozen(segment.astype(np.int64)))
    return network


def calvin_columns(network: Network) -> dict[str, Any]:
    names = np.array([str(node_label(network, node)) for node in range(network.num_nodes)], object)
    reach = np.where(np.isin(names, FREE_NODES), np.inf, 0.0)
    if not (
        reach.any() and (network.supply == -reach).all() and (network.supply_max == reach).all() and network.gain.all()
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

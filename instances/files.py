"""`read` and `write`: from a path to the right format."""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from netpivot.instances.commodities.network import MultiCommodity
from netpivot.instances.discrete import linear_relaxation
from netpivot.instances.errors import InputError, located, require_choice
from netpivot.instances.facts import calvin_segments, is_default
from netpivot.instances.formats.storage import extension, replacing, text_chunks
from netpivot.instances.network import Network, Sense, require_network

DIMACS = (".min", ".max", ".asn", ".efpgn", ".dimacs")
TABLES = (".csv", ".tsv", ".parquet", ".pq", ".xlsx", ".xlsm")
READABLE = (*DIMACS, *TABLES, ".npz", ".tntp", ".mps", ".lp")

_LP_START = rb"(\s|\\[^\r\n]*+)*+(min|max)(imi[sz]e|imum)?\s[\s\S]*?[\r\n][ \t]*(subject to|such that|st|s\.t\.)\s"

_ALL = {"gains", "equal-flow sets", "set ratios", "supply ranges", "a side constraint", "maximization"}
_ALL |= {"whole flows", "fixed costs"}
_HOLDS = {
    "min": set(),
    "asn": set(),
    "max": {"supply ranges", "maximization"},
    "efpgn": {"gains", "equal-flow sets"},
    "calvin": {"gains", "supply ranges"},
    "table": _ALL - {"a side constraint", "maximization"},
    "npz": _ALL,
    "mps": _ALL,
}


def is_generator_name(source: object) -> bool:
    """Whether this is meant as a generator's name, valid or not. A file of that name comes first."""
    return (
        isinstance(source, str)
        and re.fullmatch(r"[A-Za-z][\w-]+:[\w-]*", source) is not None
        and not os.path.exists(source)
    )


def as_path(path: Any) -> Path:
    if not isinstance(path, str | os.PathLike) or not Path(path).name or "\0" in str(path):
        raise InputError(f"expected the path of a file, not {path!r}")
    return Path(path)


def read(
    path: str | os.PathLike[str],
    nodes: Any = None,
    *,
    side: Any = None,
    columns: Mapping[str, str | None] | None = None,
    decimal: str | None = None,
    origin: int | None = None,
    sense: Sense | None = None,
    relax: bool = False,
    trips: Any = None,
) -> Any:
    """A network from a DIMACS, efpgn, CALVIN, TNTP, MPS, LP, table or .npz file, or from a generator's name.

    It is a MultiCommodity if there are several products or a table of trips, and otherwise a Network.

    nodes, trips, side, columns, decimal: for tables and TNTP files, as in `from_tables`. A table of side constraints
        goes with any kind.
    origin: for a TNTP file, the zone whose trips are the supplies. `trips` or `nodes` may name their file.
    sense: "min" or "max", in place of the file's own.
    relax: give the linear relaxation, in which whole flows may be fractions and fixed costs are paid by the unit.
    """
    kind = detect(path)
    if kind == "tntp":
        from netpivot.instances.formats.tntp import read_tntp

        return read_tntp(Path(path), nodes, trips, origin, side, columns, sense or "min")
    if origin is not None:
        raise InputError(f"{path}: an origin goes with a TNTP road network, which this is not")
    if kind == "table":
        from netpivot.instances.formats.from_tables import from_tables

        network = from_tables(
            path, nodes, side=side, columns=columns, decimal=decimal, sense=sense or "min", trips=trips
        )
        with located(path):
            return linear_relaxation(network) if relax else network
    if trips is not None:
        raise InputError(f"{path}: trips go with a table of arcs or a TNTP road network, which this is not")
    refusal = InputError(f"{path}: nodes, side, columns and decimal go with a table of arcs, which this is not")
    if nodes is not None or columns or (decimal and side is None):
        raise refusal
    if side is None:
        network = _read_whole(path, kind, relax, sense)
    else:
        from netpivot.instances.formats.side_table import is_text, read_limits

        if any(map(is_text, side if isinstance(side, list | tuple) else [side])):
            raise refusal
        limits, network = read_limits(side, decimal=decimal), _read_whole(path, kind, relax, sense)
        if isinstance(network, MultiCommodity):
            raise InputError(
                f"{path}: a stored MultiCommodity takes no more side constraints; give them with its tables"
            )
        network = limits.imposed(network)
    return network if sense in (None, network.sense) else network.replace(sense=sense)


def _read_whole(path: Any, kind: str, relax: bool, sense: Sense | None) -> Any:
    """From a source that holds all of a network."""
    if kind == "name":
        from netpivot.instances.generators.names import generate

        return generate(str(path))
    with located(path):
        if kind == "npz":
            from netpivot.instances.formats.npz import read_npz

            return linear_relaxation(read_npz(Path(path))) if relax else read_npz(Path(path))
        if kind in ("mps", "lp"):
            from netpivot.instances.formats.models import read_model

            return read_model(Path(path), kind, relax, sense)
        from netpivot.instances.formats.dimacs import read_dimacs

        return read_dimacs(Path(path))


def detect(source: Any) -> str:
    """What `read` takes it for: "name", "dimacs", "npz", "tntp", "mps", "lp" or "table"."""
    if is_generator_name(source):
        return "name"
    with located(source):
        return _detect(as_path(source))


def _detect(path: Path) -> str:
    """By the extension where that is known, and else by the content."""
    suffix = extension(path)
    if suffix in READABLE or suffix in (".xls", ".ods"):
        return "dimacs" if suffix in DIMACS else "table" if suffix in (*TABLES, ".xls", ".ods") else suffix[1:]
    if not path.is_file() and path.exists() and not path.is_dir():  # a pipe can be read only once
        return "dimacs"
    start = next(text_chunks(path), b"")
    if re.search(rb"<END OF METADATA>", start, re.IGNORECASE):
        return "tntp"
    if re.search(rb"(^|[\r\n])ROWS[ \t]*[\r\n]\s*[NELG][ \t]", start):
        return "mps"
    if re.match(_LP_START, start, re.IGNORECASE):
        return "lp"
    if re.search(rb"\?SNDlib|<[\w:]*networkStructure", start, re.IGNORECASE):
        raise InputError("an SNDlib file is a design problem: use `netpivot synthesize`, or read_design")
    return "dimacs" if re.search(rb"(^|[\r\n])[ \t]*p[ \t]+[a-z]+[ \t]+\d", start, re.IGNORECASE) else "table"


def write(network: Network | MultiCommodity, path: str | os.PathLike[str], *, format: str | None = None) -> None:
    """Write a network atomically, in the format that the extension names. Whatever that cannot hold is refused.

    A table's nodes go to a second sheet, or to NAME.nodes.EXT. A network read from a CALVIN file is written to a
    table as one. `format` overrides all that: min, max, asn, efpgn, calvin, table, npz or mps.
    """
    target = as_path(path)
    if isinstance(network, MultiCommodity):
        _write_commodities(network, target, format or extension(target)[1:])
        return
    require_network(network)
    kind = format or _format_for(network, target)
    require_choice("format", kind, _HOLDS)
    if lost := sorted(_features(network) - _HOLDS[kind]):
        raise InputError(
            f"{path}: the {kind} format cannot hold {' or '.join(lost)}; write .npz, which holds everything"
        )
    if kind in ("table", "calvin"):
        from netpivot.instances.formats.arc_table import network_tables
        from netpivot.instances.formats.calvin import calvin_columns
        from netpivot.instances.tables.output import write_tables

        with located(path):
            tables = network_tables(network) if kind == "table" else {"links": calvin_columns(network)}
        write_tables(target, tables)
        return
    from netpivot.instances.formats import dimacs, mps_export, npz

    if kind == "npz" and target.suffix.lower() != ".npz":
        raise InputError(f"{path}: the npz format is packed already, and needs the extension .npz")
    with replacing(target) as file, located(path):
        if kind in ("npz", "mps"):
            (npz.write_npz if kind == "npz" else mps_export.write_mps)(network, file)
        else:
            dimacs.write_dimacs(network, file, kind)


def _write_commodities(network: MultiCommodity, target: Path, kind: str) -> None:
    from netpivot.instances.formats.mps_export import write_mps
    from netpivot.instances.formats.npz import write_npz

    if kind == "mps" or (kind == "npz" and target.suffix.lower() == ".npz"):
        with replacing(target) as file, located(target):
            (write_mps if kind == "mps" else write_npz)(network, file)
    else:
        raise InputError(f"{target}: only .npz and .mps can hold several commodities")


def _format_for(network: Network, path: Path) -> str:
    suffix = extension(path)
    if suffix in TABLES:
        as_calvin = calvin_segments(network) is not None and _features(network) <= _HOLDS["calvin"]
        return "calvin" if as_calvin else "table"
    if suffix[1:] in _HOLDS or suffix == ".dimacs":
        return suffix[1:].replace("dimacs", "min")
    known = ".min, .max, .asn, .efpgn, .csv, .tsv, .parquet, .xlsx, .npz or .mps"
    raise InputError(f"{path}: the extension must be {known}, with .gz or .xz after a text format if you like")


def _features(network: Network) -> set[str]:
    fields = {"gain": "gains", "equal_set": "equal-flow sets", "set_ratio": "set ratios", "supply_max": "supply ranges"}
    fields |= {"integer": "whole flows", "fixed_cost": "fixed costs", "node_fixed_cost": "fixed costs"}
    features = {feature for field, feature in fields.items() if not is_default(network, field)}
    features |= {"a side constraint"} if network.side is not None else set()
    return features | {"maximization"} if network.sense == "max" else features

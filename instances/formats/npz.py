"""Our own lossless format: a zip of plain arrays, with a version. Nothing in it is ever unpickled."""

import json
from pathlib import Path
from typing import IO, Any

import numpy as np

from netpivot.instances.arrays import Owned, indices, numeric
from netpivot.instances.commodities.network import MultiCommodity, lanes_of, supplies_of
from netpivot.instances.commodities.supplies import Supplies
from netpivot.instances.discrete import DISCRETE_FIELDS, is_discrete
from netpivot.instances.errors import InputError
from netpivot.instances.facts import Origin, calvin_segments, is_default, origin, set_origin, stored_array
from netpivot.instances.formats.records import name_from_json, name_to_json
from netpivot.instances.formats.storage import damage_as_input_error, load_arrays
from netpivot.instances.model import NODE, ROLES, TIE, Model
from netpivot.instances.network import ARC_FIELDS, NODE_FIELDS, Network
from netpivot.instances.side import Entries, Side, SideConstraint, SideConstraints, entries, rows_of
from netpivot.instances.switched import Switched

# Version 2 adds SideConstraints and models, 3 commodities, and 4 whole flows and fixed costs. A network is written in
# the oldest that can hold it.
FORMAT, VERSION = "netpivot network", 4
_OF_COMMODITIES = ("cost", "weight", "node_capacity", "transit")
_SUPPLY_ARRAYS = ("supply_commodity", "supply_node", "supply_low", "supply_high")
_MODEL_ARRAYS = Model._fields[2:-1]
_SIDE_ARRAYS = ("side_row", "side_arc", "side_weight", "side_bounds")


def require_version(found: Any, name: str, version: int) -> None:
    """`found` is a stored format's header."""
    if not isinstance(found, dict) or found.get("format") != name or not isinstance(found.get("version"), int):
        raise InputError(f'it is not a {name}, which has "format": "{name}" and a whole number as its "version"')
    if found["version"] > version:
        raise InputError(
            f"it has format version {found['version']}, and this netpivot reads up to {version}; upgrade netpivot"
        )


def write_npz(network: Network | MultiCommodity, file: IO[bytes]) -> None:
    header: dict[str, Any] = {"format": FORMAT, "version": 1, "sense": network.sense}
    own = lanes_of(network) if isinstance(network, MultiCommodity) else network
    arrays: dict[str, Any] = {
        name: stored_array(own, name) for name in (*ARC_FIELDS, *NODE_FIELDS) if not is_default(own, name)
    }
    if isinstance(side := network.side, SideConstraint):
        header["side"], arrays["side_weights"] = [side.sense, side.bound], side.weights
    elif side is not None:
        header |= {"version": 2, "side_senses": side.senses, "side_names": name_to_json(side.names)}
        arrays |= dict(zip(_SIDE_ARRAYS, (*entries(side)[:3], side.bounds), strict=True))
    if (model := origin(network).model) is not None:
        header |= {"version": 2, "row_names": model.row_names, "column_names": model.column_names}
        arrays |= {f"model_{name}": getattr(model, name) for name in _MODEL_ARRAYS}
        if model.switched is not None:
            header |= {"binary_names": model.switched.binary_names, "switch_row_names": model.switched.row_names}
            arrays |= {f"switch_{name}": getattr(model.switched, name) for name in Switched._fields[2:]}
    if network.node_names is not None:
        arrays["node_names"] = np.frombuffer(name_to_json(tuple(network.node_names)).encode(), np.uint8)
    if calvin_segments(own) is not None:
        arrays["calvin_segments"] = calvin_segments(own)
    if any(labels := origin(network)[3:]):
        arrays["labels"] = np.frombuffer(json.dumps(labels, default=np.ndarray.tolist).encode(), np.uint8)
    if isinstance(network, MultiCommodity):
        header |= {"version": 3, "commodities": network.num_commodities}
        header["commodity_names"] = name_to_json(network.commodity_names)
        header["side_columns"] = 0 if side is None else rows_of(side).arcs
        arrays |= {f"commodity_{name}": getattr(network, name) for name in _OF_COMMODITIES}
        arrays |= dict(zip(_SUPPLY_ARRAYS, supplies_of(network)[:4], strict=True))
    if is_discrete(network):
        header["version"] = VERSION
        arrays |= {name: getattr(network, name) for name in DISCRETE_FIELDS if not is_default(network, name)}
    np.savez_compressed(file, header=np.frombuffer(json.dumps(header).encode(), np.uint8), **arrays)


def read_npz(path: Path) -> Network | MultiCommodity:
    with damage_as_input_error("netpivot .npz file"):
        archive = load_arrays(path)
        header = json.loads(archive["header"].tobytes()) if "header" in archive else None
        require_version(header, FORMAT, VERSION)
        assert header is not None
        fields: dict[str, Any] = {name: Owned(archive[name]) for name in (*ARC_FIELDS, *NODE_FIELDS) if name in archive}
        side = _read_side(header, archive)
        names = name_from_json(archive["node_names"].tobytes().decode()) if "node_names" in archive else None
        if "commodities" in header:
            lanes = Network(**fields, sense=header["sense"], node_names=names)
            set_origin(whole := _read_commodities(header, archive, lanes, side), _read_labels(archive))
            return whole
        network = Network(**fields, **_discrete_fields(archive), side=side, sense=header["sense"], node_names=names)
        set_origin(network, _read_labels(archive))
        if "calvin_segments" in archive:
            segments = indices(archive["calvin_segments"], "k", -(2**31), 2**31 - 1, network.num_arcs)
            set_origin(network, Origin(segments))
        if "row_names" in header:
            set_origin(network, Origin(model=_read_model(header, archive, network)))
        return network


def _discrete_fields(archive: Any) -> dict[str, Any]:
    return {name: archive[name] for name in DISCRETE_FIELDS if name in archive}


def _read_labels(archive: Any) -> Origin:
    """The input's other columns, and the labels of its sets."""
    *tables, sets = json.loads(archive["labels"].tobytes()) if "labels" in archive else (None, None, None)
    of_arcs, of_nodes = ({name: np.array(list(cells), object) for name, cells in (own or {}).items()} for own in tables)
    labels = {int(number): str(label) for number, label in (sets or {}).items()}
    return Origin(arc_columns=of_arcs, node_columns=of_nodes, set_labels=labels)


def _read_commodities(header: dict[str, Any], archive: Any, lanes: Network, side: Side | None) -> MultiCommodity:
    commodity, node, low, high = (archive[name] for name in _SUPPLY_ARRAYS)
    shape = len(archive["commodity_weight"]), lanes.num_nodes
    commodity, node, low, _ = _checked_entries(commodity, node, low, shape)
    supplies = Supplies.of(commodity, node, low, numeric(high, "supply_max", "entry", len(low)), shape)
    own = {name: archive[f"commodity_{name}"] for name in _OF_COMMODITIES}
    own |= {name: getattr(lanes, name) for name in ("tail", "head", "capacity", "lower", "gain", "sense", "node_names")}
    own |= _discrete_fields(archive)
    return MultiCommodity(**own, supply=supplies, side=side, commodity_names=name_from_json(header["commodity_names"]))


def _read_side(header: dict[str, Any], archive: Any) -> Side | None:
    if "side_senses" not in header:
        return SideConstraint(archive["side_weights"], *header["side"]) if "side" in header else None
    row, arc, weight, bounds = (archive[name] for name in _SIDE_ARRAYS)
    matrix = _checked_entries(
        row, arc, weight, (len(header["side_senses"]), header.get("side_columns", len(archive["tail"])))
    )
    return SideConstraints(matrix, header["side_senses"], bounds, name_from_json(header["side_names"]))


def _checked_entries(row: Any, column: Any, value: Any, shape: tuple[int, int]) -> Entries:
    value = numeric(value, "a weight", "entry")
    row, column = (
        indices(own, "a place", 0, size - 1, len(value)) for own, size in zip((row, column), shape, strict=True)
    )
    return Entries(row, column, value, shape)


def _read_model(header: dict[str, Any], archive: Any, network: Network) -> Model:
    rows, columns = (tuple(map(str, header[name])) for name in Model._fields[:2])
    row, column, value, *others = (archive[f"model_{name}"] for name in _MODEL_ARRAYS)
    matrix = _checked_entries(row, column, value, (len(rows), len(columns)))
    sizes = [len(rows)] * 5 + [network.num_arcs]
    checked = (numeric(own, "the model", "entry", size) for own, size in zip(others, sizes, strict=True))
    model = Model._make([rows, columns, *matrix[:3], *checked, _read_switched(header, archive, matrix.shape)])
    role = indices(model.role, "a role", 0, len(ROLES) - 1)
    model = model._replace(leader=indices(model.leader, "a row", 0, len(rows) - 1))
    ties_are_pairs = (np.bincount(matrix.row, minlength=len(rows))[role == TIE] == 2).all()
    if len(columns) != network.num_arcs or np.count_nonzero(role == NODE) > network.num_nodes or not ties_are_pairs:
        raise InputError("its model does not fit its network")
    return model


def _read_switched(header: dict[str, Any], archive: Any, shape: tuple[int, int]) -> Switched | None:
    if "binary_names" not in header:
        return None
    names = [tuple(map(str, header[name])) for name in ("binary_names", "switch_row_names")]
    count, (rows, columns), stored = len(names[0]), shape, [archive[f"switch_{name}"] for name in Switched._fields[2:]]
    sizes = columns + count, rows + count, columns
    places = [indices(own, "a place", 0, size - 1, count) for own, size in zip(stored, sizes, strict=False)]
    if len(names[1]) != count or any(len(np.unique(own)) < count for own in places):
        raise InputError("its model does not fit its network")
    return Switched._make([*names, *places, *(numeric(own, "the model", "entry", count) for own in stored[3:])])

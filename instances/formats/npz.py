"""Our own lossless format: a zip of plain arrays, with a version. Nothing in it is ever unpickled."""

import json
from pathlib import Path
from typing import IO, Any

import numpy as np

from netpivot.instances.arrays import Owned, indices
from netpivot.instances.errors import InputError
from netpivot.instances.facts import Origin, calvin_segments, is_default, set_origin, stored_array
from netpivot.instances.formats.records import name_from_json, name_to_json
from netpivot.instances.formats.storage import damage_as_input_error, require_zip_size
from netpivot.instances.network import ARC_FIELDS, NODE_FIELDS, Network, SideConstraint

FORMAT, VERSION = "netpivot network", 1


def require_version(found: Any, name: str, version: int) -> None:
    """`found` is a stored format's header."""
    if not isinstance(found, dict) or found.get("format") != name or not isinstance(found.get("version"), int):
        raise InputError(f'it is not a {name}, which has "format": "{name}" and a whole number as its "version"')
    if found["version"] > version:
        raise InputError(
            f"it has format version {found['version']}, and this netpivot reads up to {version}; upgrade netpivot"
        )


def write_npz(network: Network, file: IO[bytes]) -> None:
    header: dict[str, Any] = {"format": FORMAT, "version": VERSION, "sense": network.sense}
    arrays: dict[str, Any] = {
        name: stored_array(network, name) for name in (*ARC_FIELDS, *NODE_FIELDS) if not is_default(network, name)
    }
    if network.side is not None:
        header["side"], arrays["side_weights"] = [network.side.sense, network.side.bound], network.side.weights
    if network.node_names is not None:
        arrays["node_names"] = np.frombuffer(name_to_json(tuple(network.node_names)).encode(), np.uint8)
    if calvin_segments(network) is not None:
        arrays["calvin_segments"] = calvin_segments(network)
    np.savez_compressed(file, header=np.frombuffer(json.dumps(header).encode(), np.uint8), **arrays)


def read_npz(path: Path) -> Network:
    with damage_as_input_error("netpivot .npz file"):
        require_zip_size(path)
        with np.load(path, allow_pickle=False) as archive:
            header = json.loads(archive["header"].tobytes()) if "header" in archive else None
            require_version(header, FORMAT, VERSION)
            assert header is not None
            fields = {name: Owned(archive[name]) for name in (*ARC_FIELDS, *NODE_FIELDS) if name in archive}
            side = SideConstraint(archive["side_weights"], *header["side"]) if "side" in header else None
            names = name_from_json(archive["node_names"].tobytes().decode()) if "node_names" in archive else None
            network = Network(**fields, side=side, sense=header["sense"], node_names=names)
            if "calvin_segments" in archive:
                segments = indices(archive["calvin_segments"], "k", -(2**31), 2**31 - 1, network.num_arcs)
                set_origin(network, Origin(segments))
            return network

"""The stored form of a solution, which JSON and .npz files share."""

import io
import json
import math
from typing import Any

import numpy as np

from netpivot.engine.solution import WITH_PLAN, Solution
from netpivot.instances.discrete import is_discrete
from netpivot.instances.errors import InputError
from netpivot.instances.side import SideConstraints

# Each is written in the oldest version that can hold it. Commodities need 3, and whole flows or fixed costs need 4.
FORMAT, VERSION = "netpivot solution", 4
SIDE_ARRAYS = ("side_dual", "side_weight")  # arrays from version 2 on, for SideConstraints, and else numbers
ARRAYS = ("flow", "potential", "shortfall", "node_weight", "feasible_flow", "ray")


def solution_fields(solution: Solution) -> dict[str, Any]:
    """Whatever `verify` needs, for any status. The fields named in ARRAYS are arrays, and the rest are plain."""
    fields: dict[str, Any] = {
        "status": str(solution.status),
        "objective": None,
        "message": solution.message,
        "shortfall": solution.shortfall,
    }
    if solution.status in WITH_PLAN:
        fields |= {name: getattr(solution, name) for name in ("objective", "flow", "potential", "side_dual")}
    if (proof := solution.certificate) is not None:
        fields |= {
            "node_weight": proof.node_weight,
            "side_weight": proof.side_weight,
            "feasible_flow": proof.flow,
            "ray": proof.ray,
        }
        fields["best_side_value"] = solution.best_side_value
    kept = {name: value for name, value in fields.items() if value is not None or name == "objective"}
    version = 2 if isinstance(solution.network.side, SideConstraints) else 1  # which older releases can read
    return {"format": FORMAT, "version": version, **kept} | search_fields(solution)


def search_fields(solution: Solution) -> dict[str, Any]:
    """A bound or a gap that is infinite is stored as null."""
    if not is_discrete(solution.network):
        return {}
    claims = {} if solution._bound is None else {"bound": solution.bound, "gap": solution.gap}
    return {"version": VERSION} | {name: own if abs(own) < math.inf else None for name, own in claims.items()}


def stored_bound(fields: dict[str, Any], sense: str) -> float | None:
    if "bound" not in fields:
        return None
    if (bound := fields["bound"]) is None:
        return -math.inf if sense == "min" else math.inf
    if not (isinstance(bound, int | float) and abs(bound) < 1e308):
        raise InputError("the bound must be a number")
    return bound


def pack(fields: dict[str, Any]) -> bytes:
    """An .npz file: the arrays by name, and everything else as JSON in `header`."""
    arrays: dict[str, Any] = {name: value for name, value in fields.items() if isinstance(value, np.ndarray)}
    header = json.dumps({name: value for name, value in fields.items() if name not in arrays})
    np.savez_compressed(file := io.BytesIO(), header=np.frombuffer(header.encode(), np.uint8), **arrays)
    return file.getvalue()

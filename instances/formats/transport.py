"""A transport problem from files: two tables of points, or one cost matrix."""

from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np

from netpivot.instances.arrays import INT64_MAX, Array
from netpivot.instances.distances import Distances
from netpivot.instances.errors import InputError
from netpivot.instances.facts import forbidden_arcs, origin, stored_array
from netpivot.instances.files import read
from netpivot.instances.formats.matrix import grid_nodes
from netpivot.instances.formats.point_table import read_points
from netpivot.instances.tables.roles import Mapped
from netpivot.instances.transport_problem import TransportProblem, check_weights, totals, transport_problem


class NamedTransport(NamedTuple):
    """A side without weights has equal ones. A matrix has no pair where `is_missing`."""

    sources: Sequence[Hashable]
    targets: Sequence[Hashable]
    a: Array | None
    b: Array | None
    cost: Any
    is_missing: Array | None = None
    may_keep: bool = False  # whether the sources' weights are only limits

    def problem(self, sense: str, partial: float | None, normalize: bool) -> TransportProblem:
        a, b = (
            np.ones(len(names), np.int64) if own is None else own
            for names, own in zip(self[:2], self[2:4], strict=True)
        )
        if normalize or (partial is None and self.a is None and self.b is None and len(a) != len(b)):
            a, b = (own / (own.sum(dtype=float) or 1) for own in (a, b))
        elif partial is None and (self.a is None) != (self.b is None):
            a, b = (a * b.sum(dtype=float) / len(a), b) if self.a is None else (a, b * a.sum(dtype=float) / len(b))
        cost = self.cost
        if self.is_missing is not None:
            endless = INT64_MAX if cost.dtype.kind == "i" else np.inf
            cost = np.where(self.is_missing, endless if sense == "min" else -endless, cost)
        problem = transport_problem(a, b, cost, sense, partial)
        sent, wanted = totals(problem)
        if self.may_keep and partial is None and sent > wanted:
            problem = problem._replace(partial=wanted)
        try:
            check_weights(problem)
        except InputError:
            if partial is not None or not 0 < abs(sent - wanted) < np.inf:
                raise
            raise InputError(
                f"the totals differ: {sent:.15g} is to be sent, and {wanted:.15g} received. "
                "Use --normalize to divide each side by its total, or --partial with the amount to move"
            ) from None
        return problem


def read_point_sets(
    sources: Any, targets: Any, metric: str, mapped: Mapped, axes: Sequence[str] | None, decimal: str | None
) -> NamedTransport:
    one, other = read_points([sources, targets], mapped, axes, decimal)
    cost = Distances(one.points, other.points, metric)
    return NamedTransport(one.names, other.names, one.weights, other.weights, cost)


def read_cost_matrix(path: Any, decimal: str | None) -> NamedTransport:
    try:
        network = read(path, decimal=decimal)
    except InputError as error:
        raise InputError(f"{error}. One file must be a cost matrix; points come in two") from None
    if origin(network).grid is None:
        raise InputError(f"{path}: this is a network, not a cost matrix; use `netpivot solve`")
    grid, sources, targets = grid_nodes(network)
    names = (grid.columns, grid.rows) if grid.transposed else (grid.rows, grid.columns)
    sources, targets = (targets, sources) if grid.transposed else (sources, targets)
    cost = np.zeros((len(sources), len(targets)), network.cost.dtype)
    is_missing = np.ones((len(sources), len(targets)), bool)
    pairs = network.tail - sources[0], network.head - targets[0]
    cost[pairs], is_missing[pairs] = network.cost, np.isin(np.arange(network.num_arcs), forbidden_arcs(network))
    most = stored_array(network, "supply_max" if network.supply_max is not network.supply else "supply")
    return NamedTransport(
        *names, most[sources], 0 - most[targets], cost, is_missing, network.supply_max is not network.supply
    )

"""How a scenario's optimum differs from the base case's."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from netpivot.batch.result import Result, as_dict
from netpivot.engine.commodities.solution import flows_of, net_outflows, node_table_places
from netpivot.engine.core.tolerances import typical
from netpivot.engine.solution import WITH_PLAN, Solution, net_outflow
from netpivot.instances.arrays import Array
from netpivot.instances.commodities.network import MultiCommodity, place_label
from netpivot.instances.facts import arc_label, calvin_segments, node_label

SHOWN = 5  # arcs, and nodes
_NOISE = 1e-9  # of the two values that are compared, and of a typical one


@dataclass(frozen=True, slots=True)
class Compared(Result):
    """A scenario's row, on its way to the journal and the report. Users get the plain row."""

    comparison: dict[str, Any] = field(default_factory=dict)


def plain(row: Result) -> Result:
    return Result(**as_dict(row)) if isinstance(row, Compared) else row  # type: ignore[arg-type]


def compared(row: Result, comparison: dict[str, Any] | None) -> Result:
    return row if comparison is None else Compared(**as_dict(row), comparison=comparison)  # type: ignore[arg-type]


def comparison(base: Solution, scenario: Solution) -> dict[str, Any]:
    """In JSON's types. `base` is its objective, or its status if it has none.

    `arcs` has a label and both flows for those that changed most. `nodes` has a label, both net outflows and both
    prices, first for those whose net outflow changed most and then for those whose price did.
    """
    found: dict[str, Any] = {"base": base.objective if base.status in WITH_PLAN else str(base.status)}
    if base.status not in WITH_PLAN or scenario.status not in WITH_PLAN:
        return found
    network, both = base.network, (base, scenario)
    flows = [own.flow if calvin_segments(network) is None else own.flow * network.gain for own in both]
    nets, prices, label = _at_nodes(both)
    arcs, by_net = _by_change(flows), _by_change(nets, typical(base.flow))
    nodes = np.append(by_net, (by_price := _by_change(prices))[~np.isin(by_price, by_net)])
    return found | {
        "changed_arcs": len(arcs),
        "changed_nodes": len(nodes),
        "arcs": [[arc_label(network, arc), *(own[arc].item() for own in flows)] for arc in arcs[:SHOWN]],
        "nodes": [[str(label(node)), *(own[node].item() for own in (*nets, *prices))] for node in nodes[:SHOWN]],
    }


def _at_nodes(both: tuple[Solution, Solution]) -> tuple[list[Array], list[Array], Callable[[int], object]]:
    """Both net outflows, both prices, and the label of each entry. With commodities, an entry is one at a node."""
    network: Any = both[0].network
    if not isinstance(network, MultiCommodity):
        return (
            [net_outflow(network, own.flow) for own in both],
            [own.potential for own in both],
            partial(node_label, network),
        )
    places = np.union1d(*map(node_table_places, both))
    nets = [net_outflows(network, flows_of(own), places) for own in both]
    prices = [own.potential.ravel()[places] for own in both]
    return nets, prices, lambda index: place_label(network, *divmod(places[index], network.num_nodes))


def _by_change(both: list[Array], size: float | None = None) -> Array:
    """The places where they differ by more than rounding, with the largest change first."""
    old, new = both
    change, noise = np.abs(new - old), 0.0
    if change.dtype.kind == "f":
        noise = _NOISE * (np.abs(old) + np.abs(new) + (typical(old) if size is None else size))
    changed = np.flatnonzero(change > noise)
    return changed[np.argsort(-change[changed], kind="stable")]

"""NetworkX's backend "netpivot". The functions are those of `netpivot.networkx`, and work on the user's own graph."""

import functools
import inspect
import numbers
from collections.abc import Callable
from decimal import Decimal
from typing import Any

import networkx as nx
import numpy as np

from netpivot import networkx as drop_in
from netpivot._edge_flows import edge_data, fits_cut_tree

_OWN_FLOW_FUNCTIONS = ("boykov_kolmogorov", "dinitz", "edmonds_karp", "preflow_push", "shortest_augmenting_path")
_NUMBERS = numbers.Real | Decimal | np.bool_


def __getattr__(name: str) -> Callable[..., Any]:
    if name not in drop_in.__all__:
        raise AttributeError(name)
    return functools.partial(_call, getattr(drop_in, name))


def _call(function: Callable[..., Any], *args: Any, **kwargs: Any) -> Any:
    """NetworkX would keep the graph as its own conversion, and warn at the next call that this may be stale."""
    graph = next(iter(_arguments(function, args, kwargs).values()))
    (getattr(graph, "__networkx_cache__", None) or {}).get("backends", {}).pop("netpivot", None)
    return function(*args, **kwargs)


def _arguments(function: Callable[..., Any], args: Any, kwargs: Any) -> dict[str, Any]:
    bound = _signature(function).bind(*args, **kwargs)
    bound.apply_defaults()
    return bound.arguments


_signature = functools.cache(inspect.signature)


def convert_from_nx(graph: Any, *args: Any, **kwargs: Any) -> Any:
    return graph


def convert_to_nx(result: Any, *, name: str | None = None) -> Any:
    return result


def should_run(name: str, args: Any, kwargs: Any) -> bool:
    return True


def can_run(name: str, args: Any, kwargs: Any) -> bool | str:
    """True, or the reason why NetworkX must do it."""
    given = _arguments(getattr(drop_in, name), args, kwargs)
    graph, flow_func = next(iter(given.values())), given.get("flow_func")
    if callable(flow_func) and not any(flow_func is getattr(nx.flow, own) for own in _OWN_FLOW_FUNCTIONS):
        return "a flow_func of your own would not be called"
    if given.get("kwargs", {}).get("residual") is not None:
        return "a residual network would be neither read nor filled in"
    listed, kinds = edge_data(graph), set[type]()
    for attribute in (given.get(role) for role in ("capacity", "weight")):
        if attribute is not None and not callable(attribute):
            kinds |= {type(data.get(attribute, 0)) for data in listed}
    if "weight" in given:
        kinds.update(type(amount) for _, amount in graph.nodes(given.get("demand", "demand"), 0))
    if strange := sorted(kind.__name__ for kind in kinds if not issubclass(kind, _NUMBERS)):
        return f"an attribute has the type {strange[0]}, which is not a real number"
    if name == "gomory_hu_tree" and not fits_cut_tree(graph, given["capacity"]):
        return "the capacities need more than 64 bits"
    return True

"""Several commodities from tables: products named among the nodes, or a table of trips."""

import math
from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np

from netpivot.instances.arrays import Array, first
from netpivot.instances.commodities.network import MultiCommodity
from netpivot.instances.commodities.supplies import Supplies as Amounts
from netpivot.instances.discrete import DISCRETE_FIELDS
from netpivot.instances.errors import InputError, located, notice, on_lines, suggestion
from netpivot.instances.facts import Origin, arc_label, set_origin
from netpivot.instances.formats.node_table import Supplies
from netpivot.instances.formats.other_columns import PRODUCT_WORDS, Columns, by_node, product_column, products_in
from netpivot.instances.formats.side_terms import Limits
from netpivot.instances.network import Network
from netpivot.instances.tables.asides import without_asides
from netpivot.instances.tables.names import mention_lookalikes
from netpivot.instances.tables.roles import END_ROLES, Mapped, find_columns, header_among, known_words, plain_name
from netpivot.instances.tables.sources import load_table, table_name
from netpivot.instances.tables.table import Table

_TRIP_ROLES = END_ROLES | {"amount": ("amount", "trips", "demand", "quantity", "volume", "flow")}
_PRODUCT_ROLES = {"product": (*PRODUCT_WORDS, "name"), "weight": ("weight", "volume", "size", "load")}


class Demands(NamedTuple):
    """What the commodities are, and their supplies."""

    names: list[Hashable]
    products: list[str | None]  # by commodity
    amounts: Amounts


class Lanes(NamedTuple):
    """The table of arcs, as a network without supplies."""

    network: Network
    table: Table
    products: list[str | None]  # by arc
    columns: Columns
    source: str


def asks_for_products(parts: Sequence[Supplies], lanes: Lanes) -> bool:
    """Whether two products can meet. Where each has a copy of the network to itself, they are only labels."""
    if all(part.products is None for part in parts):
        return False
    network, place = lanes.network, _places(lanes.network)
    leader = list(range(network.num_nodes))

    def find(node: int) -> int:
        while leader[node] != node:
            leader[node] = node = leader[leader[node]]
        return node

    for tail, head in zip(network.tail.tolist(), network.head.tolist(), strict=True):
        leader[find(tail)] = find(head)
    named = [(place[name], product) for part in parts for name, product in part.rows() if product]
    named += [(tail, product) for tail, product in zip(network.tail.tolist(), lanes.products, strict=True) if product]
    seen: dict[int, str] = {}
    return any(seen.setdefault(find(node), product) != product for node, product in named)


def _places(network: Network) -> dict[Hashable, int]:
    return {name: node for node, name in enumerate(network.node_names or ())}


def products_demands(parts: Sequence[Supplies], lanes: Network) -> Demands:
    """A node with a capacity, no supply and no way in can supply the products that its rows name, or else any."""
    products = list(dict.fromkeys(product for part in parts for _, product in part.rows() if product))
    mention_lookalikes(products, "products")
    number, place, entries = {name: index for index, name in enumerate(products)}, _places(lanes), []
    for part in parts:
        high = part.low if part.high is None else part.high
        commodity = np.array([number.get(product, -1) for _, product in part.rows()], np.int64)  # type: ignore[arg-type]
        if (row := first((commodity < 0) & ((part.low != 0) | (high != 0)))) is not None:
            raise InputError(f"{part.place(row)}: a supply or a demand must name its product, since others do")
        node, own = np.array([place[name] for name in part.names], np.int64), commodity >= 0
        entries.append((commodity[own], node[own], part.low[own], high[own]))
    commodity, node, low, high = (np.concatenate(own) for own in zip(*entries, strict=True))
    is_source = np.isfinite(node_capacities(parts, lanes)) & (np.bincount(lanes.head, minlength=lanes.num_nodes) == 0)
    is_source[node[(low != 0) | (high != 0)]] = False
    shape = len(products), lanes.num_nodes
    amounts = Amounts.of(commodity, node, low, high, shape)
    if (source := first(is_source)) is not None:
        name = (lanes.node_names or ())[source]
        notice(f"a node with a capacity, no supply and no way in, such as {name}, can supply so much")
        makes = np.zeros(shape, np.bool_)
        makes[commodity, node] = True
        commodity, node = np.nonzero(is_source & (makes | ~makes.any(axis=0)))
        amounts = amounts.plus(Amounts(commodity, node, np.zeros(len(node), int), np.full(len(node), np.inf), shape))
    return Demands(list(products), list(products), amounts)


def node_capacities(parts: Sequence[Supplies], lanes: Network) -> Array:
    """A node's rows for different products may repeat its capacity."""
    capacity, place = np.full(lanes.num_nodes, np.inf), _places(lanes)
    for part in parts:
        for row in () if part.capacity is None else np.flatnonzero(np.isfinite(part.capacity)).tolist():
            node, own = place[part.names[row]], part.capacity[row]  # type: ignore[index]
            if capacity[node] not in (own, np.inf):
                cause = f"node {part.names[row]!r} has the capacity {own:g}, but {capacity[node]:g} in another row"
                advice = "all products share it. To limit what a node supplies of one product, use supply_max"
                raise InputError(f"{part.place(row)}: {cause}, and {advice}")
            capacity[node] = own
    return capacity


def read_trips(source: Any, lanes: Network, mapped: Mapped, decimal: str | None, as_text: bool) -> tuple[Demands, str]:
    """Also the title of their sheet."""
    with located(table_name(source, "trips")):
        table = load_table(source, "trips", header_among(known_words(_TRIP_ROLES)), decimal=decimal)
        column = product_column(table.header, mapped)
        found = find_columns(table.header, _TRIP_ROLES, _TRIP_ROLES, claimed=[column] if column is not None else [])
        table = without_asides(table, [found["from"], found["to"]], [found["amount"]])
        amount = table.numbers({found["amount"]: None})[found["amount"]]
        if (row := first(~((amount >= 0) & (amount < 1e100)))) is not None:
            raise InputError(f"{table.place(row, found['amount'])}: {amount[row]} must be finite, and 0 or more")
        place = {str(name) if as_text else name: node for name, node in _places(lanes).items()}
        origin, destination = (_nodes(table, found[role], place, as_text) for role in END_ROLES)
        products = products_in(table, column)
        if any(products) and None in products:
            raise InputError(
                f"{table.place(products.index(None), column)}: a trip must name its product, since others do"
            )
        return trips_demands(origin, destination, amount, products, lanes), table.sheet


def _nodes(table: Table, column: int, place: dict[Hashable, int], as_text: bool) -> Array:
    names = table.names(column, as_text)
    nodes = np.array([place.get(name, -1) if isinstance(name, Hashable) else -1 for name in names], np.int64)
    if (row := first(nodes < 0)) is not None:
        hint = f"; {suggestion(names[row], map(str, place))}" if 0 < len(place) < 30 else ""
        raise InputError(f"{table.place(row, column)}: there is no node {names[row]!r}{hint}")
    return nodes


def trips_demands(
    origin: Array, destination: Array, amount: Array, products: list[str | None], lanes: Network
) -> Demands:
    """A commodity for each origin, and for each product there. A trip that ends where it starts uses no arc."""
    if not len(amount):
        raise InputError("it has no trips")
    if amount.dtype.kind == "i" and amount.sum(dtype=float) >= 2**62:
        amount = amount.astype(float)
    number: dict[tuple[int, str | None], int] = {}
    commodity = np.array([number.setdefault(key, len(number)) for key in zip(origin.tolist(), products, strict=True)])
    amount, nodes = amount * (origin != destination), lanes.node_names or ()
    supply = np.append(amount, -amount)
    amounts = Amounts.of(
        np.tile(commodity, 2), np.append(origin, destination), supply, supply, (len(number), len(nodes))
    )
    names = [nodes[node] if product is None else f"{product} from {nodes[node]}" for node, product in number]
    return Demands(names, [product for _, product in number], amounts)


def read_weights(source: Any, demands: Demands, decimal: str | None) -> tuple[list[Any], str]:
    """By commodity, from a table of products. Also the title of its sheet, if it has weights."""
    with located(table_name(source, "products")):
        words = known_words(_PRODUCT_ROLES)
        table = load_table(source, "products", header_among(words), decimal=decimal)
        if set(_PRODUCT_ROLES["weight"]).isdisjoint(map(plain_name, table.header)):
            return [1] * len(demands.names), ""
        found = find_columns(table.header, _PRODUCT_ROLES, _PRODUCT_ROLES)
        table = without_asides(table, [found["product"]], [found["weight"]])
        names = table.names(found["product"], as_text=True)
        values = table.numbers({found["weight"]: 1})[found["weight"]]
        weight: dict[Hashable, Any] = {}
        for row, (name, value) in enumerate(zip(names, values.tolist(), strict=True)):
            if name in weight or not (value == 0 or 1e-100 < value < 1e100):
                cause = (
                    "is listed twice"
                    if name in weight
                    else f"has the weight {value}, but must have 0, or between 1e-100 and 1e100"
                )
                raise InputError(f"{table.place(row)}: product {name!r} {cause}")
            weight[name] = value
        for product in (product for product in demands.products if product not in weight):
            raise InputError(f"it gives no weight for product {product!r}")
        return [weight[product] for product in demands.products], table.sheet


def assemble(lanes: Lanes, demands: Demands, parts: Sequence[Supplies], limits: Limits, **more: Any) -> MultiCommodity:
    network, number = lanes.network, {name: index for index, name in enumerate(demands.names)}
    capacity = node_capacities(parts, network)
    with located(lanes.source), on_lines(arc=lanes.table.place):
        if (arc := first(network.equal_set >= 0)) is not None:
            raise InputError(f"{lanes.table.place(arc)}: an equal-flow set cannot go with several commodities")
        whole = MultiCommodity(
            network.tail, network.head, _costs(lanes, demands.products), demands.amounts, network.capacity,
            lower=network.lower, gain=network.gain, node_capacity=capacity, sense=network.sense,
            side=limits.on_commodities(network, lanes.table, demands.products), node_names=network.node_names,
            commodity_names=demands.names, **{name: getattr(network, name) for name in DISCRETE_FIELDS}, **more,
        )  # fmt: skip
    rows = ((part.names, np.array([number.get(key[1], -1) for key in part.rows()]), part.columns) for part in parts)
    count = len(number) * any(part.products for part in parts)
    set_origin(whole, Origin(arc_columns=lanes.columns, node_columns=by_node(rows, network.node_names or (), count)))
    return whole


def _costs(lanes: Lanes, products: list[str | None]) -> Array:
    """A row that names a product is an arc of its own, which is closed to the others."""
    network, known = lanes.network, dict.fromkeys(filter(None, products))
    if not any(lanes.products):
        return network.cost
    for row in (row for row, product in enumerate(lanes.products) if product and product not in known):
        hint = f"; {suggestion(lanes.products[row], known)}" if 0 < len(known) < 30 else ""
        raise InputError(f"{lanes.table.place(row)}: no supply or demand is of product {lanes.products[row]!r}{hint}")
    limited: dict[tuple[int, int], int] = {}
    for arc in np.flatnonzero(network.capacity < math.inf).tolist():
        other = limited.setdefault((network.tail[arc], network.head[arc]), arc)
        if lanes.products[other] != lanes.products[arc]:
            advice = "to make them share one, give them a constraint with their from and to"
            notice(f"{arc_label(network, arc)} has rows for different products, each with its own capacity; {advice}")
            break
    named = np.array([product or "" for product in lanes.products], object)
    return np.where((named == "") | (named == np.array(products, object)[:, None]), network.cost, np.inf)

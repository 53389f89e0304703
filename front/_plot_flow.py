"""The picture of a flow: a map where there are coordinates, and otherwise a diagram or, if it is large, a summary."""

from collections import Counter
from typing import Any, NamedTuple

import numpy as np

from netpivot._drawing import FLOW, FULL, IDLE, MOST_LABELS, PLAIN, SINK, SOURCE, Labels, draw_nodes
from netpivot._layout import filled_in, layered
from netpivot._summary import full_arcs, shortfalls
from netpivot.engine.analysis.sensitivity import largest_gains
from netpivot.engine.commodities.solution import CommoditySolution, flows_of
from netpivot.engine.solution import Solution, Status, format_gap
from netpivot.instances.arrays import Array
from netpivot.instances.carried import coordinates
from netpivot.instances.commodities.network import commodity_label
from netpivot.instances.commodities.supplies import commodity_title
from netpivot.instances.discrete import is_discrete
from netpivot.instances.display import short_number
from netpivot.instances.errors import InputError, notice
from netpivot.instances.facts import node_label, origin
from netpivot.instances.side import SideConstraints, rows_of

MOST_NODES, MOST_ARCS, MOST_BARS = 60, 150, 12
_PRODUCTS = ("#0072b2", "#009e73", "#cc79a7", "#8c6d1f", "#56b4e9", "#5d3a9b", "#333333", "#999933")
_SETS = ("#cc79a7", "#009e73", "#e69f00", "#56b4e9", "#f0e442")
_SHARED = "#f5a25d"
_ALONG = (0.42, 0.58, 0.3, 0.7, 0.5, 0.36, 0.64, 0.22, 0.78)  # where on its arrow a label may stand


class _Strands(NamedTuple):
    """One for each arc in use or, with a few products, for each product on it."""

    arc: Array
    amount: Array
    colour: list[str]
    keys: dict[str, str]  # the colours by their meaning


def draw_flow(figure: Any, solution: Solution) -> None:
    network, flow, located = solution.network, solution.flow, coordinates(solution.network)
    everything = network.num_arcs <= MOST_LABELS and network.num_nodes <= MOST_NODES
    arcs = np.arange(network.num_arcs) if everything else np.flatnonzero(flow)
    nodes = np.arange(network.num_nodes) if everything else np.union1d(network.tail[arcs], network.head[arcs])
    in_use = "" if everything else f"; {len(arcs):,} of {network.num_arcs:,} arcs carry flow"
    gap = f", with a gap of {format_gap(solution.gap)}" if solution.status == Status.FEASIBLE else ""
    figure.suptitle(f"Objective {short_number(solution.objective, 2)}{gap}{in_use}")
    is_small = len(nodes) <= MOST_NODES and len(arcs) <= MOST_ARCS
    if located is None and not is_small:
        _draw_summary(figure, solution)
        return
    axes, strands, net = figure.subplots(), _strands(solution), _net_outflow(solution)
    halos = _halos(solution, strands)
    keys = [(name, colour, 3) for name, colour in strands.keys.items()]
    keys += [(name, colour, 9) for name, colour in dict(halos.values()).items()][:6]
    keys += [("unused", IDLE, 1)] * bool((located is not None or everything) and not flow.all())
    handles = [axes.plot([], [], color=colour, lw=width, alpha=1 - 0.5 * (width > 3))[0] for _, colour, width in keys]
    figure.legend(
        handles, [key[0] for key in keys], loc="outside lower center", ncols=min(len(keys), 5) or 1, frameon=False
    )
    if located is None:
        place = np.zeros((network.num_nodes, 2))
        ends = (np.searchsorted(nodes, end[arcs]) for end in (network.tail, network.head))
        place[nodes] = layered(len(nodes), next(ends), next(ends), np.flatnonzero(net[nodes] > 0))
        figure.set_figheight(max(6, 1 + 0.5 * np.unique(place[nodes, 0], return_counts=True)[1].max(initial=0)))
        names = [f"{node_label(network, node)!s:.24}" + _signed(net[node]) for node in nodes]
        texts = draw_nodes(axes, place[nodes], names, [_node_colour(amount) for amount in net[nodes]])
        boxes = dict(zip(nodes.tolist(), (text.get_bbox_patch() for text in texts), strict=True))
        labels = Labels(axes, texts)
    else:
        place, boxes = filled_in(located[0], network.tail, network.head), {}
        labels = _draw_map(axes, solution, place, net, is_globe=located[1])
    if is_small:
        idle = arcs[flow[arcs] == 0] if located is None else arcs[:0]
        _draw_arrows(axes, solution, strands, idle, halos, place, boxes, labels)
    else:
        _draw_lines(axes, solution, strands, halos, place, labels)


def _signed(amount: Any) -> str:
    return f"\n{'+' * bool(amount > 0)}{short_number(amount)}" if amount else ""


def _node_colour(amount: float) -> str:
    return SOURCE if amount > 0 else SINK if amount < 0 else PLAIN


def _net_outflow(solution: Solution) -> Array:
    network, flow = solution.network, solution.flow.astype(float)
    net = np.bincount(network.tail, flow, network.num_nodes) - np.bincount(
        network.head, flow * network.gain, network.num_nodes
    )
    return np.where(np.abs(net) > 1e-9 * np.abs(flow).max(initial=0), net, 0.0)


def _strands(solution: Solution) -> _Strands:
    network: Any = solution.network
    if isinstance(solution, CommoditySolution) and network.num_commodities <= len(_PRODUCTS):
        row, arc, amount, _ = flows_of(solution)
        keys = {
            f"{commodity_title(commodity_label(network, index)):.30}": _PRODUCTS[index]
            for index in range(network.num_commodities)
        }
        return _Strands(arc, amount, [_PRODUCTS[index] for index in row], keys)
    arc = np.flatnonzero(solution.flow)
    full = full_arcs(solution)[arc]
    keys = {"flow (width by amount)": FLOW} | ({"at capacity": FULL} if full.any() else {})
    return _Strands(arc, solution.flow[arc], [FULL if own else FLOW for own in full], keys)


def _halos(solution: Solution, strands: _Strands) -> dict[int, tuple[str, str]]:
    """By arc: the meaning and the colour of a band behind it."""
    network, halos = solution.network, {}
    if isinstance(solution, CommoditySolution):
        full = np.flatnonzero(full_arcs(solution)) if FULL not in strands.keys.values() else np.empty(0, int)
        return dict.fromkeys(full.tolist(), ("full", _SHARED))
    if isinstance(network.side, SideConstraints):
        rows, table = rows_of(network.side), solution.side_table()
        is_shared = (
            (table["slack"] == 0)
            & (rows.high < np.inf)
            & (np.bincount(rows.row, minlength=len(rows.low)) < network.num_arcs / 2)
        )
        arcs = rows.arc[is_shared[rows.row] & (solution.flow[rows.arc] != 0)]
        halos = dict.fromkeys(arcs.tolist(), ("a shared limit is full", _SHARED))
    members, labels = np.flatnonzero(network.equal_set >= 0), origin(network).set_labels or {}
    sets, order = np.unique(network.equal_set[members], return_inverse=True)
    names = [f"equal-flow set {labels.get(number, number)!s:.30}" for number in sets.tolist()]
    return halos | {
        arc: (names[own], _SETS[own % len(_SETS)]) for arc, own in zip(members.tolist(), order, strict=True)
    }


def _draw_map(axes: Any, solution: Solution, place: Array, net: Array, is_globe: bool) -> Labels:
    """The nodes, the unused arcs, and the names of the nodes that matter most."""
    from matplotlib.collections import LineCollection

    network, idle = solution.network, np.flatnonzero(solution.flow == 0)
    stretch = 1 / max(np.cos(np.radians(place[:, 1].mean())), 0.1) if is_globe else 1
    width, height = np.ptp(place, axis=0)
    axes.figure.set_figheight(np.clip(1 + 9 * stretch * height / (width or 1), 5, 11))
    axes.set_axis_off()
    axes.set_aspect(stretch, adjustable="datalim")
    lines: Any = np.stack([place[network.tail[idle]], place[network.head[idle]]], axis=1)
    axes.add_collection(LineCollection(lines, colors=IDLE, linewidths=0.5, alpha=0.6, zorder=0))
    size = min(60.0, 6000 / len(place))
    axes.scatter(*place.T, size, list(map(_node_colour, net)), edgecolors="#444444", linewidths=size / 80, zorder=4)
    axes.margins(0.08)
    labels, on_page = Labels(axes), axes.transData.transform(place)
    ends = np.append(network.tail, network.head)
    weight = np.abs(net) + 0.1 * np.bincount(ends, np.tile(np.abs(solution.flow), 2), len(place))
    short = {getattr(own, "node", own) for own, amount in shortfalls(solution).items() if amount > 0}
    named = np.argsort(-weight, kind="stable")[: MOST_NODES if len(place) <= MOST_NODES else 20]
    labels.keep_clear(on_page[named], size**0.5 / 2)
    for node in named:
        name = node_label(network, node)
        text = f"{name!s:.24}" + " (short)" * (name in short)
        labels.add(text, [on_page[node]], FULL if name in short else "black", is_beside=True)
    return labels


def _draw_arrows(
    axes: Any, solution: Solution, strands: _Strands, idle: Array, halos: dict[int, tuple[str, str]], place: Array,
    boxes: dict[int, Any], labels: Labels,
) -> None:  # fmt: skip
    """Those between the same two nodes bend apart. The largest amounts have the first choice of a place."""
    from matplotlib.patches import FancyArrowPatch

    network, on_page, seen = solution.network, axes.transData.transform(place), Counter[tuple[int, int]]()
    widest = np.abs(strands.amount).max(initial=0) or 1
    step = np.diff(np.unique(place[:, 0])).min(initial=1)
    order = np.argsort(-np.abs(strands.amount), kind="stable")
    arrows = [(strands.arc[own], strands.amount[own], strands.colour[own]) for own in order]
    arrows += [(arc, 0, IDLE) for arc in idle]
    totals = Counter((int(network.tail[arc]), int(network.head[arc])) for arc, _, _ in arrows)
    for arc, amount, colour in arrows:
        one, other = pair = int(network.tail[arc]), int(network.head[arc])
        width, along = 0.7 + 5 * abs(amount) / widest, on_page[other] - on_page[one]
        text = short_number(amount) + f" \u2192 {short_number(amount * network.gain[arc])}" * bool(
            network.gain[arc] != 1
        )
        if not (length := np.hypot(*along)):
            labels.add(f"\u21ba {text}", [on_page[one] + (0, 12 * labels.point)], colour, is_beside=True)
            continue
        is_straight = pair[::-1] not in totals and (not boxes or 0 < place[other, 0] - place[one, 0] < 1.5 * step)
        rank, seen[pair] = seen[pair] - is_straight * (totals[pair] - 1) / 2, seen[pair] + 1
        bend = min(0.2, 17 * labels.point / length) * rank + 0.14 * (not is_straight)
        shape: dict[str, Any] = {
            "connectionstyle": f"arc3,rad={bend}",
            "patchA": boxes.get(one),
            "patchB": boxes.get(other),
        }
        shape |= {"joinstyle": "miter", "shrinkA": 2 if boxes else 5, "shrinkB": 2 if boxes else 6}
        if arc in halos:
            band = {"arrowstyle": "-", "lw": width + 8, "color": halos[arc][1], "alpha": 0.5, "zorder": 1}
            axes.add_patch(FancyArrowPatch(place[one], place[other], **band, **shape))
        arrow = {
            "arrowstyle": "-|>",
            "mutation_scale": 9 + width,
            "lw": width,
            "color": colour,
            "zorder": 1 + bool(amount),
        }
        axes.add_patch(FancyArrowPatch(place[one], place[other], **arrow, **shape))
        if amount and len(strands.arc) <= 2 * MOST_LABELS:
            aside = 2 * bend * np.array([along[1], -along[0]])
            places = (on_page[one] + share * along + share * (1 - share) * aside for share in _ALONG)
            labels.add(text, places, colour if isinstance(solution, CommoditySolution) else "black")


def _draw_lines(
    axes: Any, solution: Solution, strands: _Strands, halos: dict[int, tuple[str, str]], place: Array, labels: Labels
) -> None:
    """An arc's strands lie side by side, to the right of its direction, so that the way back shows too."""
    from matplotlib.collections import LineCollection

    network, on_page, total = solution.network, axes.transData.transform(place), np.abs(solution.flow)
    scale = min(6, 1 + 120 / len(strands.arc) ** 0.5) / total.max()
    width, before = 0.25 + scale * np.abs(strands.amount), np.zeros(network.num_arcs)
    offset = np.empty(len(width))
    for strand, arc in enumerate(strands.arc.tolist()):
        offset[strand], before[arc] = before[arc] + width[strand] / 2, before[arc] + width[strand]

    def draw(arcs: Array, offsets: Array, **style: Any) -> None:
        ends = np.stack([on_page[network.tail[arcs]], on_page[network.head[arcs]]], axis=1)
        along = ends[:, 1] - ends[:, 0]
        aside = along[:, ::-1] * (1, -1) * (offsets * labels.point / np.maximum(np.hypot(*along.T), 1e-9))[:, None]
        lines = axes.transData.inverted().transform((ends + aside[:, None]).reshape(-1, 2)).reshape(-1, 2, 2)
        axes.add_collection(LineCollection(lines, **style), autolim=False)

    if len(marked := np.array(list(halos), int)):
        colours = [colour for _, colour in halos.values()]
        draw(marked, before[marked] / 2, colors=colours, linewidths=before[marked] + 4, alpha=0.6, zorder=1)
    draw(strands.arc, offset, colors=strands.colour, linewidths=width, zorder=2)


def _worth_of_capacities(solution: Solution, full: Array) -> tuple[str, Array]:
    """A title, and a value by arc."""
    if isinstance(solution, CommoditySolution):
        return "Price of the capacity", np.abs(solution.arc_price) * full
    if is_discrete(solution.network):
        gain = solution.reduced_cost * (-1.0 if solution.network.sense == "min" else 1.0)
        return "Price of the capacity, with the integers fixed", np.where(full, np.maximum(gain, 0), 0.0)
    title = "Gain from one more unit of capacity"
    try:
        return title, largest_gains(solution, MOST_BARS)
    except InputError as error:  # a stored plan that is not optimal, or a network that is too large
        notice(f"the picture shows no gains: {error}")
        return title, np.zeros(len(full))


def _draw_summary(figure: Any, solution: Solution) -> None:
    """For a network too large to draw: the largest flows, the dearest bottlenecks, and how full the arcs are."""
    network, flow, full = solution.network, solution.flow.astype(float), full_arcs(solution)
    panels = figure.subplot_mosaic([["flows", "limits"], ["load", "prices"]], height_ratios=[3, 2])
    worth, saving = _worth_of_capacities(solution, full)
    for name, values, title in (
        ("flows", np.abs(flow), "Largest flows (orange: at capacity)"),
        ("limits", saving, worth),
    ):
        top = np.argsort(-values, kind="stable")[: min(MOST_BARS, np.count_nonzero(values))][::-1]
        labels = [
            f"{node_label(network, network.tail[arc])!s:.22} \u2192 {node_label(network, network.head[arc])!s:.22}"
            for arc in top
        ]
        panels[name].barh(np.arange(len(top)), values[top], color=np.where(full[top] | (name == "limits"), FULL, FLOW))
        panels[name].set_yticks(np.arange(len(top)), labels, size=7)
        panels[name].set_title(title, size=9.5)
        panels[name].xaxis.set_major_formatter(lambda value, _: short_number(value))
    use = solution._use()
    panels["load"].hist(np.minimum(100 * use[use > 0], 100), bins=np.linspace(0, 100, 21), color=FLOW)
    title = f"{np.count_nonzero(full):,} arcs are at capacity"
    panels["load"].set(title=title, xlabel="flow as % of capacity, on arcs in use", ylabel="arcs")
    prices = solution.potential.astype(float)
    panels["prices"].plot(np.linspace(0, 100, 99), np.quantile(prices, np.linspace(0.01, 0.99, 99)), color=FLOW)
    panels["prices"].set(title="Node prices", xlabel="percentile of nodes")
    panels["prices"].yaxis.set_major_formatter(lambda value, _: short_number(value))

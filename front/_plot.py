"""Pictures of flows, plans, frontiers, designs and cut trees."""

import os
import warnings
from typing import TYPE_CHECKING, Any

import numpy as np

from netpivot._layout import layered, spread_out
from netpivot._plot_plan import draw_plan
from netpivot.engine.analysis.frontier import Frontier
from netpivot.engine.analysis.sensitivity import largest_gains
from netpivot.engine.solution import Solution, net_outflow
from netpivot.engine.synthesis.cut_tree import CutTree
from netpivot.engine.synthesis.design import Design
from netpivot.engine.transport.plan import Plan
from netpivot.instances.arrays import Array
from netpivot.instances.errors import InputError, notice, optional_module
from netpivot.instances.facts import node_label
from netpivot.instances.files import as_path
from netpivot.instances.formats.storage import replacing

if TYPE_CHECKING:
    from matplotlib.figure import Figure

EXTENSIONS = (".png", ".svg", ".pdf")
MOST_NODES, MOST_ARCS, MOST_LABELS, MOST_LINKED_NODES = 60, 150, 50, 400
MOST_BARS = 12
FLOW, FULL, IDLE, SOURCE, SINK, PLAIN = "#0072b2", "#d55e00", "#bbbbbb", "#cdebd9", "#fde3b8", "#f2f2f2"
_SET_COLOURS = ("#cc79a7", "#009e73", "#e69f00", "#56b4e9", "#f0e442")


def plot(result: Solution | Plan | Frontier | Design | CutTree, path: str | os.PathLike[str] | None = None) -> "Figure":
    """A matplotlib figure of a result, also saved to `path` (.png, .svg or .pdf) if that is given."""
    drawers: dict[type, Any] = {
        Solution: _draw_flow,
        Plan: draw_plan,
        Frontier: _draw_frontier,
        Design: _draw_design,
        CutTree: _draw_cut_tree,
    }
    if type(result) not in drawers:
        raise InputError(
            f"only a Solution, a Plan, a Frontier, a Design or a CutTree can be drawn, not a {type(result).__name__}"
        )
    matplotlib = optional_module("matplotlib", "plot")
    with matplotlib.rc_context({"text.parse_math": False, "font.size": 9}):  # a name may hold dollar signs
        figure = optional_module("matplotlib.figure", "plot").Figure(figsize=(10, 6), layout="constrained")
        drawers[type(result)](figure, result)
        if path is not None:
            if (target := as_path(path)).suffix.lower() not in EXTENSIONS:
                raise InputError(f"cannot write {path}: the extension must be one of {', '.join(EXTENSIONS)}")
            with replacing(target) as file, warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Glyph")
                figure.savefig(file, format=target.suffix[1:].lower(), dpi=130)
    return figure


def _short(value: float) -> str:
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e12 else f"{value:.4g}"


def _draw_nodes(axes: Any, place: Array, names: list[str], colours: list[str]) -> list[Any]:
    """Returns each node's box, for arrows to stop at."""
    axes.set_axis_off()
    axes.update_datalim(place)
    axes.margins(0.07, 0.1)
    axes.autoscale_view()
    size = 9 if len(names) <= 25 else 6.5
    boxes = [{"boxstyle": "round,pad=0.3", "fc": colour, "ec": "#555555", "lw": 0.6} for colour in colours]
    texts = [
        axes.text(*at, name, ha="center", va="center", size=size, bbox=box, zorder=4)
        for at, name, box in zip(place, names, boxes, strict=True)
    ]
    return [text.get_bbox_patch() for text in texts]


def _draw_flow(figure: Any, solution: Solution) -> None:
    network, flow = solution.network, solution.flow
    full = (flow != 0) & np.isclose(flow, network.capacity, rtol=1e-9, atol=0)
    everything = network.num_arcs <= MOST_LABELS and network.num_nodes <= MOST_NODES
    arcs = np.arange(network.num_arcs) if everything else np.flatnonzero(flow)
    nodes = np.arange(network.num_nodes) if everything else np.union1d(network.tail[arcs], network.head[arcs])
    figure.suptitle(
        f"Objective {solution.objective:,.10g}"
        + ("" if everything else f"; {len(arcs):,} of {network.num_arcs:,} arcs carry flow")
    )
    if len(nodes) > MOST_NODES or len(arcs) > MOST_ARCS:
        _draw_summary(figure, solution, full)
        return
    tail, head = np.searchsorted(nodes, network.tail[arcs]), np.searchsorted(nodes, network.head[arcs])
    net = net_outflow(solution.network, solution.flow)[nodes].astype(float)
    net[np.abs(net) <= 1e-9 * np.abs(flow).max(initial=0)] = 0
    place, axes = layered(len(nodes), tail, head, np.flatnonzero(net > 0)), figure.subplots()
    names = [
        f"{node_label(network, node)!s:.24}" + (f"\n{amount:+.4g}" if amount else "")
        for node, amount in zip(nodes, net, strict=True)
    ]
    boxes = _draw_nodes(axes, place, names, [SOURCE if amount > 0 else SINK if amount < 0 else PLAIN for amount in net])
    sets = np.unique(network.equal_set[arcs][network.equal_set[arcs] >= 0]).tolist()
    _draw_arcs(axes, solution, arcs, list(zip(tail, head, strict=True)), place, boxes, full, sets)
    keys = [
        ("flow (width by amount)", FLOW, 3, True),
        ("at capacity", FULL, 3, full.any()),
        ("unused", IDLE, 1, not flow[arcs].all()),
    ]
    keys += [(f"equal-flow set {label}", _SET_COLOURS[index % 5], 7, index < 5) for index, label in enumerate(sets)]
    handles = [
        axes.plot([], [], color=colour, lw=width, label=label)[0] for label, colour, width, shown in keys if shown
    ]
    figure.legend(handles=handles, loc="outside lower center", ncols=len(handles), frameon=False)


def _draw_arcs(
    axes: Any,
    solution: Solution,
    arcs: Array,
    ends: list[Any],
    place: Array,
    boxes: list[Any],
    full: Array,
    sets: list[int],
) -> None:
    from matplotlib.patches import FancyArrowPatch

    network, flow = solution.network, solution.flow
    widest, step = np.abs(flow).max(initial=0) or 1, np.diff(np.unique(place[:, 0])).min(initial=1)
    axes.figure.draw_without_rendering()  # fixes the page coordinates, in which arcs bend
    on_page = axes.transData.transform(place)
    for position, (arc, (one, other)) in enumerate(zip(arcs, ends, strict=True)):
        width, colour = 0.7 + 6 * abs(flow[arc]) / widest, FULL if full[arc] else FLOW if flow[arc] else IDLE
        if one == other:
            axes.annotate(
                f"\u21ba {_short(flow[arc])}",
                place[one],
                (0, 20),
                textcoords="offset points",
                ha="center",
                color=colour,
            )
            continue
        bend = 0.2 * ends[:position].count((one, other)) + 0.14 * (not 0 < place[other, 0] - place[one, 0] < 1.5 * step)
        shape = {
            "connectionstyle": f"arc3,rad={bend}",
            "patchA": boxes[one],
            "patchB": boxes[other],
            "joinstyle": "miter",
        }
        if network.equal_set[arc] >= 0:
            halo = _SET_COLOURS[sets.index(network.equal_set[arc]) % 5]
            axes.add_patch(
                FancyArrowPatch(place[one], place[other], arrowstyle="-", lw=width + 8, color=halo, alpha=0.45, **shape)
            )
        arrow = {
            "arrowstyle": "-|>",
            "mutation_scale": 9 + width,
            "lw": width,
            "color": colour,
            "zorder": 2 if flow[arc] else 1,
        }
        axes.add_patch(FancyArrowPatch(place[one], place[other], **arrow, **shape))
        if flow[arc] and len(arcs) <= MOST_LABELS:
            along = on_page[other] - on_page[one]
            middle = on_page[one] + 0.42 * along + 0.49 * bend * np.array([along[1], -along[0]])
            arrives = "" if network.gain[arc] == 1 else f" \u2192 {_short(flow[arc] * network.gain[arc])}"
            _label(axes, axes.transData.inverted().transform(middle), _short(flow[arc]) + arrives)


def _label(axes: Any, at: Any, text: str) -> None:
    axes.text(
        *at,
        text,
        ha="center",
        va="center",
        size=8,
        zorder=3,
        bbox={"boxstyle": "round,pad=0.15", "fc": "white", "ec": "none"},
    )


def _draw_summary(figure: Any, solution: Solution, full: Array) -> None:
    """For a network too large to draw: the largest flows, the dearest bottlenecks, and how full the arcs are."""
    network, flow = solution.network, solution.flow.astype(float)
    panels = figure.subplot_mosaic([["flows", "limits"], ["load", "prices"]], height_ratios=[3, 2])
    try:
        saving = largest_gains(solution, MOST_BARS)
    except InputError as error:  # a stored plan that is not optimal, or a network that is too large
        saving = np.zeros(len(flow))
        notice(f"the picture shows no gains: {error}")
    for name, values, title in (
        ("flows", np.abs(flow), "Largest flows"),
        ("limits", saving, "Gain from one more unit of capacity"),
    ):
        top = np.argsort(-values, kind="stable")[: min(MOST_BARS, np.count_nonzero(values))][::-1]
        labels = [
            f"{node_label(network, network.tail[arc])!s:.22} \u2192 {node_label(network, network.head[arc])!s:.22}"
            for arc in top
        ]
        panels[name].barh(np.arange(len(top)), values[top], color=np.where(full[top] | (name == "limits"), FULL, FLOW))
        panels[name].set_yticks(np.arange(len(top)), labels, size=7)
        panels[name].set_title(title + " (orange: at capacity)" * (name == "flows"), size=9.5)
    limited = (flow > 0) & np.isfinite(network.capacity)
    panels["load"].hist(100 * flow[limited] / network.capacity[limited], bins=np.linspace(0, 100, 21), color=FLOW)
    panels["load"].set(
        title=f"{np.count_nonzero(full):,} arcs are at capacity",
        xlabel="flow as % of capacity, on arcs in use",
        ylabel="arcs",
    )
    prices = solution.potential.astype(float)
    panels["prices"].plot(np.linspace(0, 100, 99), np.quantile(prices, np.linspace(0.01, 0.99, 99)), color=FLOW)
    panels["prices"].set(title="Node prices", xlabel="percentile of nodes")


def _draw_frontier(figure: Any, curve: Frontier) -> None:
    bounds, objectives = np.array(curve.breakpoints).T
    axes, reach = figure.subplots(), 0.15 * (np.ptp(bounds) or abs(bounds[0]) or 1)
    axes.plot(bounds, objectives, "o-" if len(curve) <= 100 else "-", color=FLOW, markersize=4)
    for end, slope, step in ((0, curve.slope_before, -reach), (-1, curve.slope_after, reach)):
        if slope is None:
            axes.axvspan(bounds[end], bounds[end] + step, color=PLAIN)
            axes.text(
                bounds[end] + step / 2,
                0.5,
                "infeasible",
                ha="center",
                color="#777777",
                transform=axes.get_xaxis_transform(),
            )
        else:
            axes.plot(
                [bounds[end], bounds[end] + step], [objectives[end], objectives[end] + slope * step], "--", color=FLOW
            )
    axes.set(
        xlabel=curve._axis,
        ylabel="optimal objective",
        title=f"{len(curve):,} breakpoints",
        xmargin=0,
    )
    axes.grid(color="#e5e5e5")


def _draw_design(figure: Any, design: Design) -> None:
    figure.suptitle(f"Cost {design.cost:,.10g}; width by capacity. Requirements are met one at a time.")
    one, other, _ = design.problem._links
    _draw_links(figure, design.problem.nodes, one, other, design.capacity, design.problem.coordinates)


def _draw_cut_tree(figure: Any, tree: CutTree) -> None:
    figure.suptitle("Cut tree: the maximum flow between two nodes is the least value on the path between them")
    children = np.arange(1, len(tree.nodes))
    _draw_links(
        figure, tree.nodes, children, np.array(tree._parent, int)[children], np.array(tree._value, float)[children], {}
    )


def _draw_links(figure: Any, nodes: Any, one: Array, other: Array, value: Array, coordinates: dict[Any, Any]) -> None:
    axes, used = figure.subplots(), value > 0
    if len(nodes) > MOST_LINKED_NODES:
        axes.hist(value[used], bins=30, color=FLOW)
        axes.set(title=f"{len(nodes):,} nodes are too many to draw", xlabel="capacity", ylabel="links")
        return
    if coordinates and all(node in coordinates for node in nodes):
        place = np.array([coordinates[node] for node in nodes], float)
    else:
        place = spread_out(len(nodes), one[used], other[used])
    for link in np.flatnonzero(used | (len(value) <= 3 * len(nodes))):
        style = (
            {"color": FLOW, "lw": 0.8 + 6 * value[link] / value.max()}
            if used[link]
            else {"color": IDLE, "lw": 0.7, "ls": ":"}
        )
        axes.plot(*place[[one[link], other[link]]].T, **style)
        if used[link] and np.count_nonzero(used) <= MOST_LABELS:
            _label(axes, place[[one[link], other[link]]].mean(axis=0), _short(value[link]))
    _draw_nodes(axes, place, [f"{node!s:.24}" for node in nodes], [PLAIN] * len(nodes))

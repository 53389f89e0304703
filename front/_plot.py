"""Pictures of flows, plans, frontiers, designs and cut trees."""

import io
import os
import warnings
from typing import IO, TYPE_CHECKING, Any

import numpy as np

from netpivot._drawing import FLOW, IDLE, MOST_LABELS, PLAIN, Labels, draw_nodes
from netpivot._layout import spread_out
from netpivot._plot_flow import draw_flow
from netpivot._plot_plan import draw_plan
from netpivot.engine.analysis.frontier import Frontier
from netpivot.engine.solution import Solution
from netpivot.engine.synthesis.cut_tree import CutTree
from netpivot.engine.synthesis.design import Design
from netpivot.engine.transport.plan import Plan
from netpivot.instances.arrays import Array
from netpivot.instances.display import short_number
from netpivot.instances.errors import InputError, optional_module
from netpivot.instances.files import as_path
from netpivot.instances.formats.storage import replacing

if TYPE_CHECKING:
    from matplotlib.figure import Figure

EXTENSIONS = (".png", ".svg", ".pdf")
MOST_LINKED_NODES = 400
_MOST_CURVES = 2000


def plot(result: Solution | Plan | Frontier | Design | CutTree, path: str | os.PathLike[str] | None = None) -> "Figure":
    """A matplotlib figure of a result, also saved to `path` (.png, .svg or .pdf) if that is given."""
    if path is None:
        return _draw(result, None, "")
    if (target := as_path(path)).suffix.lower() not in EXTENSIONS:
        raise InputError(f"cannot write {path}: the extension must be one of {', '.join(EXTENSIONS)}")
    with replacing(target) as file:
        return _draw(result, file, target.suffix[1:].lower())


def picture_of(solution: Solution) -> tuple[str, bytes]:
    """For a page: its media type and its content. A large map is smaller in pixels."""
    kind, file = "png" if solution.network.num_arcs > _MOST_CURVES else "svg", io.BytesIO()
    _draw(solution, file, kind)
    return f"image/{kind}" + "+xml" * (kind == "svg"), file.getvalue()


def _draw(result: Any, file: IO[bytes] | None, kind: str) -> "Figure":
    drawers: dict[type, Any] = {
        Solution: draw_flow,
        Plan: draw_plan,
        Frontier: _draw_frontier,
        Design: _draw_design,
        CutTree: _draw_cut_tree,
    }
    if (drawer := next((own for known, own in drawers.items() if isinstance(result, known)), None)) is None:
        raise InputError(
            f"only a Solution, a Plan, a Frontier, a Design or a CutTree can be drawn, not a {type(result).__name__}"
        )
    matplotlib = optional_module("matplotlib", "plot")
    with matplotlib.rc_context({"text.parse_math": False, "font.size": 9}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # a name may hold any character, and dollar signs too
        figure = optional_module("matplotlib.figure", "plot").Figure(figsize=(10, 6), layout="constrained")
        drawer(figure, result)
        if file is not None:
            figure.savefig(file, format=kind, dpi=130)
    return figure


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
    figure.suptitle(f"Cost {short_number(design.cost, 2)}; width by capacity. Requirements are met one at a time.")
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
    labels = Labels(axes, draw_nodes(axes, place, [f"{node!s:.24}" for node in nodes], [PLAIN] * len(nodes)))
    for link in np.flatnonzero(used) if np.count_nonzero(used) <= MOST_LABELS else ():
        start, end = axes.transData.transform(place[[one[link], other[link]]])
        labels.add(
            short_number(value[link]), (start + share * (end - start) for share in (0.5, 0.35, 0.65, 0.25, 0.75))
        )

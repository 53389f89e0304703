"""The picture of a transport plan: lines between its points, or else its pairs in the matrix."""

from typing import Any

import numpy as np

from netpivot.engine.transport.plan import Plan
from netpivot.instances.arrays import Array

ROWS, COLUMNS, LINES = "#0072b2", "#d55e00", "#555555"
MOST_LINES = 20_000


def draw_plan(figure: Any, plan: Plan) -> None:
    figure.suptitle(f"Objective {plan.objective:,.10g}; {len(plan.rows):,} pairs in use")
    (_draw_matrix if plan._points is None or not len(plan.rows) else _draw_points)(figure.subplots(), plan)


def _sizes(amounts: Array, largest: float) -> Array:
    return largest * amounts / (amounts.max(initial=0) or 1)


def _draw_matrix(axes: Any, plan: Plan) -> None:
    from matplotlib.ticker import MaxNLocator

    largest = np.clip((300 / max(*plan.shape, 1)) ** 2, 3, 900)
    axes.scatter(plan.columns, plan.rows, _sizes(plan.amounts, largest), ROWS, linewidths=0)
    axes.set(xlabel="column (area by amount)", ylabel="row")
    axes.set(xlim=(-0.5, max(plan.shape[1], 1) - 0.5), ylim=(max(plan.shape[0], 1) - 0.5, -0.5))
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(integer=True))


def _draw_points(axes: Any, plan: Plan) -> None:
    from matplotlib.collections import LineCollection

    x, y = _in_the_plane(axes, plan._points.x, plan._points.y)
    shown = np.argsort(-plan.amounts, kind="stable")[:MOST_LINES]
    scale = np.clip(15 / np.sqrt(len(shown)), 0.25, 3)
    segments = np.stack([x[plan.rows[shown]], y[plan.columns[shown]]], axis=1)
    label = "pairs (width by amount)" if len(shown) == len(plan.rows) else f"the {len(shown):,} largest pairs"
    widths = _sizes(plan.amounts[shown], 1.5 * scale)
    axes.add_collection(LineCollection(list(segments), linewidths=widths, colors=LINES, alpha=0.6, label=label))
    for points, ends, colour, name in ((x, plan.rows, ROWS, "from"), (y, plan.columns, COLUMNS, "to")):
        moved = np.bincount(ends, plan.amounts, len(points))
        axes.scatter(*points[moved == 0].T, 4 * scale, "none", edgecolors=colour, linewidths=0.4)
        axes.scatter(*points.T, _sizes(moved, 25 * scale**1.5), colour, linewidths=0, zorder=3, label=name)
    axes.figure.legend(loc="outside lower center", ncols=3, frameon=False)


def _in_the_plane(axes: Any, x: Array, y: Array) -> list[Array]:
    if x.shape[1] == 1:
        axes.set_yticks([])
        return [np.column_stack([x, np.ones(len(x))]), np.column_stack([y, np.zeros(len(y))])]
    axes.set_aspect("equal", "datalim")
    if x.shape[1] == 2:
        return [x, y]
    both = np.concatenate([x, y])
    both -= both.mean(axis=0)
    axes.set(xlabel="first principal component", ylabel="second principal component")
    return np.split(both @ np.linalg.eigh(both.T @ both)[1][:, :-3:-1], [len(x)])

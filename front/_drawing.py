"""What the pictures share: their colours, boxes for nodes, and labels that keep out of each other's way."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from netpivot.instances.arrays import Array

MOST_LABELS = 50
FLOW, FULL, IDLE, SOURCE, SINK, PLAIN = "#0072b2", "#d55e00", "#bbbbbb", "#cdebd9", "#fde3b8", "#f2f2f2"


def draw_nodes(axes: Any, place: Array, names: list[str], colours: list[str]) -> list[Any]:
    """Returns each node's text, which has a box for arrows to stop at."""
    axes.set_axis_off()
    axes.update_datalim(place)
    axes.margins(0.07, 0.1)
    axes.autoscale_view()
    size = 9 if len(names) <= 25 else 6.5
    boxes = [{"boxstyle": "round,pad=0.3", "fc": colour, "ec": "#555555", "lw": 0.6} for colour in colours]
    return [
        axes.text(*at, name, ha="center", va="center", size=size, bbox=box, zorder=4)
        for at, name, box in zip(place, names, boxes, strict=True)
    ]


class Labels:
    """Each goes to the first of its places that is free, or is left out. The axes must not change afterwards."""

    def __init__(self, axes: Any, texts: Iterable[Any] = ()) -> None:
        axes.figure.draw_without_rendering()
        axes.figure.set_layout_engine("none")
        axes.autoscale(False)
        self._axes, self.point = axes, axes.figure.dpi / 72
        self._taken = [text.get_bbox_patch().get_window_extent().extents for text in texts]

    def keep_clear(self, on_page: Array, points: float) -> None:
        self._taken += list(np.hstack([on_page - points * self.point, on_page + points * self.point]))

    def add(self, text: str, places: Iterable[Array], colour: str = "black", is_beside: bool = False) -> None:
        """The places are on the page. A label that `is_beside` its place tries each side of it."""
        box = {"boxstyle": "round,pad=0.12", "fc": "white", "ec": "none", "alpha": 0.9}
        label = self._axes.text(0, 0, text, ha="center", va="center", size=8, color=colour, zorder=5, bbox=box)
        half, taken = label.get_window_extent().size / 2 + 1.5 * self.point, np.reshape(self._taken, (-1, 4))
        sides = np.array(
            [(0, 1), (0, -1), (1, 0), (-1, 0), (1, 1), (-1, -1), (1, -1), (-1, 1)] if is_beside else [(0, 0)]
        )
        page = self._axes.figure.bbox
        for centre in (place + side * (half + 5 * self.point) for place in places for side in sides):
            low, high = centre - half, centre + half
            is_hidden = ((low < taken[:, 2:]) & (high > taken[:, :2])).all(axis=1).any()
            if not is_hidden and page.contains(*low) and page.contains(*high):
                label.set_position(self._axes.transData.inverted().transform(centre))
                self._taken.append(np.append(low, high))
                return
        label.remove()

"""Tables for notebooks."""

import html
import math
from collections.abc import Iterable
from typing import Any


def html_table(caption: str, header: Iterable[str], rows: list[Any], total: int) -> str:
    """A table whose cells are all escaped. `total` says how many rows there would be in full."""

    def line(tag: str, cells: Iterable[object]) -> str:
        return "<tr>" + "".join(f"<{tag}>{html.escape(str(cell))}</{tag}>" for cell in cells) + "</tr>"

    more = f"<p>and {total - len(rows):,} more</p>" if total > len(rows) else ""
    body = line("th", header) + "\n".join(line("td", row) for row in rows)
    return f"<table><caption>{html.escape(caption)}</caption>{body}</table>{more}"


def short_number(value: float, decimals: int = 0) -> str:
    """With grouped thousands, at least four digits and at least so many `decimals`, and no zeros at the end."""
    if value and not 1e-4 <= abs(value) < 1e15:
        return f"{value:.4g}"
    text = f"{value + 0.0:,.{max(decimals, 3 - math.floor(math.log10(abs(value) or 1)), 0)}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text

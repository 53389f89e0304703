"""Tables for notebooks."""

import html
from collections.abc import Iterable
from typing import Any


def html_table(caption: str, header: Iterable[str], rows: list[Any], total: int) -> str:
    """A table whose cells are all escaped. `total` says how many rows there would be in full."""

    def line(tag: str, cells: Iterable[object]) -> str:
        return "<tr>" + "".join(f"<{tag}>{html.escape(str(cell))}</{tag}>" for cell in cells) + "</tr>"

    more = f"<p>and {total - len(rows):,} more</p>" if total > len(rows) else ""
    body = line("th", header) + "\n".join(line("td", row) for row in rows)
    return f"<table><caption>{html.escape(caption)}</caption>{body}</table>{more}"

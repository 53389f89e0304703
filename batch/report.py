"""A batch's results as one HTML page that needs no other file and runs no script."""

import math
from collections import Counter
from collections.abc import Sequence
from html import escape

from netpivot.batch.comparison import Compared
from netpivot.batch.result import Result
from netpivot.engine.solution import format_gap, format_number
from netpivot.instances.network import html_table

_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")
_STYLE = """
body { font: 14px system-ui, sans-serif; margin: 2em; color: #222 }
table { border-collapse: collapse; margin: 1.5em 0 } caption { text-align: left; font-weight: bold; padding: .4em 0 }
td, th { padding: .25em .8em; border-bottom: 1px solid #ddd; text-align: left; font-variant-numeric: tabular-nums }
svg { font-size: 12px; margin-right: 1em }
"""
_NODE_HEADER = ["node", "base net outflow", "net outflow", "change", "base price", "price", "change"]
_MOST_OPEN = 10  # scenarios. With more, each one's details start folded
_WIDTH, _HEIGHT, _LEFT, _BOTTOM, _MARGIN = 460, 320, 64, 44, 20


def summary(rows: Sequence[Result]) -> tuple[list[str], list[list[str]]]:
    """A header, and a line for each option set."""
    lines = []
    for variant in dict.fromkeys(row.variant for row in rows):
        own = [row for row in rows if row.variant == variant]
        statuses = ", ".join(f"{count:,} {status}" for status, count in Counter(row.status for row in own).items())
        totals = f"{sum(row.iterations or 0 for row in own):,}", f"{sum(row.seconds or 0 for row in own):.3g}"
        lines.append([variant or "default", statuses, *totals])
    return ["options", "outcomes", "iterations", "seconds"], lines


def render_report(rows: Sequence[Result]) -> str:
    variants = list(dict.fromkeys(row.variant for row in rows))
    legend = " ".join(
        f'<span style="color:{_COLOURS[index % len(_COLOURS)]}">&#9679;</span> {escape(variant)}'
        for index, variant in enumerate(variants if len(variants) > 1 else [])
    )
    header = ["instance", "options", "status", "objective", "nodes", "arcs", "iterations", "seconds", "note"]
    lines = [
        ["" if cell is None else format_number(cell) for cell in (
            row.instance, row.variant, row.status, row.objective, row.nodes, row.arcs, row.iterations,
            row.seconds and round(row.seconds, 4), row.error or row.message,
        )] for row in rows
    ]  # fmt: skip
    if any(row.bound is not None for row in rows):
        header[4:4] = "bound", "gap"
        for line, row in zip(lines, rows, strict=True):
            line[4:4] = (
                "" if row.bound is None else format_number(row.bound),
                "" if row.gap is None else format_gap(row.gap),
            )
    return (
        f'<!doctype html>\n<html lang="en"><meta charset="utf-8"><title>netpivot batch</title><style>{_STYLE}</style>\n'
        f"<h1>netpivot batch</h1>\n{html_table('Summary', *summary(rows), 0)}\n<p>{legend}</p>\n"
        f"{_against_the_base([row for row in rows if isinstance(row, Compared)])}"
        f"{_scatter(rows, variants, 'arcs')}{_scatter(rows, variants, 'nodes')}\n"
        f"{html_table('Results', header, lines, 0)}\n</html>\n"
    )


def _against_the_base(rows: Sequence[Compared]) -> str:
    """A line for each scenario, and then the arcs and nodes that changed most in each."""
    if not rows:
        return ""
    base, lines, details = rows[0].comparison["base"], [], []
    for row in rows:
        name, found = row.instance + f" ({row.variant})" * bool(row.variant), row.comparison
        if "arcs" not in found or row.objective is None:
            lines.append([name, row.status if row.objective is None else format_number(row.objective), *[""] * 4])
            continue
        change = row.objective - found["base"]
        share = f"{change / abs(found['base']):+.2%}" if found["base"] else ""
        counts = (f"{found[kind]:,}" for kind in ("changed_arcs", "changed_nodes"))
        lines.append([name, format_number(row.objective), _change(found["base"], row.objective), share, *counts])
        arcs = [[label, *_before_and_after(*flows)] for label, *flows in found["arcs"]]
        nodes = [[label, *_before_and_after(*own[:2]), *_before_and_after(*own[2:])] for label, *own in found["nodes"]]
        tables = (
            ("Arcs that changed most", ["arc", "base flow", "flow", "change"], arcs, found["changed_arcs"]),
            ("Nodes that changed most", _NODE_HEADER, nodes, found["changed_nodes"]),
        )
        content = "".join(html_table(*table) for table in tables if table[2]) or "<p>No flow or price has changed.</p>"
        details.append(
            f"<details{' open' * (len(rows) <= _MOST_OPEN)}><summary>{escape(name)}</summary>{content}</details>\n"
        )
    caption = (
        f"Against the base case, {'which is' if isinstance(base, str) else 'whose objective is'} {format_number(base)}"
    )
    header = ["scenario", "objective", "change", "in per cent", "arcs changed", "nodes changed"]
    return f"{html_table(caption, header, lines, 0)}\n{''.join(details)}"


def _change(old: float, new: float) -> str:
    if isinstance(old, int) and isinstance(new, int):
        return f"{new - old:+}" if new != old else "0"
    return f"{new - old:+.8g}" if abs(new - old) > 1e-11 * abs(old) else "0"


def _before_and_after(old: float, new: float) -> list[str]:
    return [*(f"{value:.8g}" if isinstance(value, float) else str(value) for value in (old, new)), _change(old, new)]


def _scatter(rows: Sequence[Result], variants: list[str], size: str) -> str:
    """Seconds against a size, on logarithmic axes."""
    points = [
        (math.log10(getattr(row, size)), math.log10(row.seconds), row)
        for row in rows
        if row.seconds and getattr(row, size)
    ]
    if not points:
        return ""
    across, up = (
        range(math.floor(min(axis)), math.floor(max(axis)) + 2)
        for axis in ([p[0] for p in points], [p[1] for p in points])
    )

    def x(value: float) -> float:
        return round(_LEFT + (value - across[0]) / (len(across) - 1) * (_WIDTH - _LEFT - _MARGIN), 1)

    def y(value: float) -> float:
        return round(_HEIGHT - _BOTTOM - (value - up[0]) / (len(up) - 1) * (_HEIGHT - _BOTTOM - _MARGIN), 1)

    parts = [f'<svg width="{_WIDTH}" height="{_HEIGHT}" role="img" aria-label="seconds against {size}">']
    for power in across:
        parts.append(f'<path d="M{x(power)} {y(up[0])}V{y(up[-1])}" stroke="#ddd"/>')
        parts.append(f'<text x="{x(power)}" y="{y(up[0]) + 16}" text-anchor="middle">{10**power:,}</text>')
    for power in up:
        parts.append(f'<path d="M{x(across[0])} {y(power)}H{x(across[-1])}" stroke="#ddd"/>')
        parts.append(f'<text x="{_LEFT - 6}" y="{y(power) + 4}" text-anchor="end">{10.0**power:g} s</text>')
    parts.append(f'<text x="{(_LEFT + _WIDTH) / 2}" y="{_HEIGHT - 6}" text-anchor="middle">{size}</text>')
    for along, height, row in points:
        colour = _COLOURS[variants.index(row.variant) % len(_COLOURS)]
        parts.append(
            f'<circle cx="{x(along)}" cy="{y(height)}" r="3.5" fill="{colour}" opacity=".7">'
            f"<title>{escape(row.instance)}</title></circle>"
        )
    return "".join(parts) + "</svg>"

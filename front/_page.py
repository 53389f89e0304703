"""A solution as one page of HTML, which needs no other file and runs no script."""

import base64
import html
import math
from typing import Any

import numpy as np

from netpivot._summary import summary_of
from netpivot._tables import Tables
from netpivot.engine.solution import Solution
from netpivot.instances.display import short_number
from netpivot.instances.errors import InputError, notice

MOST_ROWS = 1000  # of each table. A workbook or a CSV file has them all
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #1c1c1c; background: #fff }
body { max-width: 72rem; margin: auto; padding: 1.5rem }
h1 { font-size: 1.6rem } h2 { font-size: 1.15rem; margin: 2rem 0 .5rem } img { max-width: 100% }
dl { display: flex; flex-wrap: wrap; gap: .75rem }
dl div { background: #f1f4f7; padding: .6rem 1rem; border-radius: 6px }
dt { font-size: .8rem; color: #555 } dd { margin: 0; font-size: 1.25rem; font-weight: 600 }
.rows { overflow: auto; max-height: 34rem } table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { padding: .25rem .7rem; text-align: left; border-bottom: 1px solid #e3e3e3; white-space: nowrap }
th { position: sticky; top: 0; background: #f1f4f7 } .n { text-align: right } p { color: #555; margin: .3rem 0 }
@media print { .rows { max-height: none; overflow: visible } }
"""
_NAMES = {"from", "to", "node", "commodity", "constraint", "i", "j"}  # which are not written as amounts


def page_of(solution: Solution, tables: Tables, title: str) -> str:
    facts, parts = summary_of(solution, tables)
    cards = "".join(f"<div><dt>{name}</dt><dd>{_cell(name, value)}</dd></div>" for name, value in facts.items())
    sections = [f"<h2>{html.escape(name)}</h2>{_table(part)}" for name, part in parts.items()]
    sections.append(_picture(solution))
    for name in sorted(tables.keys() - {"commodities"}, key=["routes", "arcs", "nodes", "constraints"].index):
        sections.append(f"<h2>{name.title()}</h2>{_table(tables[name], solution.flow if name == 'arcs' else None)}")
    return "\n".join(
        [
            '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">',
            f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f"<title>{html.escape(title)}</title><style>{_STYLE}</style></head>",
            f"<body><h1>{html.escape(title)}</h1><dl>{cards}</dl>",
            *sections,
            "<p>A price is the most that one more unit could do to the objective.</p></body></html>\n",
        ]
    )


def _picture(solution: Solution) -> str:
    from netpivot._plot import picture_of

    try:
        kind, content = picture_of(solution)
    except InputError as error:
        notice(f"the page has no picture: {error}")
        return ""
    return f'<h2>Picture</h2><img alt="The flows" src="data:{kind};base64,{base64.b64encode(content).decode()}">'


def _table(table: dict[str, Any], size: Any = None) -> str:
    """Of a long one, the first rows, or those of the largest `size`."""
    count, note = len(next(iter(table.values()))), ""
    rows = np.arange(min(count, MOST_ROWS))
    if count > MOST_ROWS:
        rows = rows if size is None else np.argsort(-np.abs(size), kind="stable")[:MOST_ROWS]
        which = "first" if size is None else "largest"
        note = f"<p>The {which} {MOST_ROWS:,} of {count:,} rows. A workbook or a CSV file has them all.</p>"
    columns = {name: [_plain(own[row]) for row in rows] for name, own in table.items()}
    marks = {
        name: ' class="n"' * (name not in _NAMES and not any(isinstance(cell, str) for cell in own))
        for name, own in columns.items()
    }
    share = "use" if "capacity" in table else None
    head = "".join(f"<th{marks[name]}>{html.escape(name.replace('_', ' '))}</th>" for name in columns)
    body = "\n".join(
        "<tr>"
        + "".join(f"<td{marks[name]}>{_cell(name, own[row], name == share)}</td>" for name, own in columns.items())
        + "</tr>"
        for row in range(len(rows))
    )
    return f'{note}<div class="rows"><table><thead><tr>{head}</tr></thead><tbody>\n{body}</tbody></table></div>'


def _plain(cell: Any) -> Any:
    return cell.item() if isinstance(cell, np.generic) else cell


def _cell(column: str, value: Any, is_share: bool = False) -> str:
    if value is None or (isinstance(value, float) and not math.isfinite(value)):
        return ""
    if column in _NAMES or isinstance(value, bool) or not isinstance(value, int | float):
        return html.escape(str(value))
    return f"{value:.0%}" if is_share else short_number(value, decimals=2)

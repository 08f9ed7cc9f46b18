"""Results as text for a terminal, and as HTML for a notebook. Users' text is never markup."""

import base64
from collections.abc import Iterable, Sequence
from html import escape
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from . import _core
from ._options import Record

Named: TypeAlias = Sequence[tuple[str, NDArray[Any]]]

_MOST_ROWS = 16
_MOST_COLUMNS = 12
_MOST_CURVES = 28


def _cell(value: object) -> str:
    if isinstance(value, float):
        if value.is_integer() and abs(value) < 1e12:
            return str(int(value))
        return "" if np.isnan(value) else f"{value:.6g}"
    return "" if value is None else str(value)


def _ends(count: int, most: int) -> list[int | None]:
    """All places, or the first and the last few with None between them."""
    if count <= most:
        return list(range(count))
    return [*range(most // 3), None, *range(count - most // 3, count)]


def _grid(columns: Named) -> list[list[str]]:
    rows = _ends(len(columns[0][1]), _MOST_ROWS)
    shown = [None if c is None else columns[c] for c in _ends(len(columns), _MOST_COLUMNS)]
    return [
        [column[0] if column else "…" for column in shown],
        *(
            [_cell(column[1][row]) if column and row is not None else "…" for column in shown]
            for row in rows
        ),
    ]


def _size(columns: Named) -> str:
    rows = len(columns[0][1])
    return f"{rows:,} row{'' if rows == 1 else 's'}, {len(columns):,} columns"


def table_text(title: str, columns: Named, remarks: Iterable[str]) -> str:
    grid = _grid(columns)
    widths = [max(map(len, cells)) for cells in zip(*grid, strict=True)]
    lines = ["  ".join(map(str.rjust, row, widths)) for row in grid]
    return "\n".join([f"{title}: {_size(columns)}", *lines, *remarks])


def table_html(columns: Named) -> str:
    def line(tag: str, cells: list[str]) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    header, *rows = _grid(columns)
    body = "".join(line("td", row) for row in rows)
    return (
        f"<div><table class='dataframe'><thead>{line('th', header)}</thead><tbody>{body}</tbody></table>"
        f"<p><small>{_size(columns)}</small></p></div>"
    )


def listing_html(text: str) -> str:
    # Jupyter's own style for it is not always monospaced.
    look = "margin:0;font-family:monospace;font-size:13px;line-height:1.3"
    return f'<pre style="{look}">{escape(text.rstrip())}</pre>'


def picture(figure: Record) -> str | None:
    """As SVG, unless it has more curves than could be told apart."""
    curves = sum(len(panel["series"]) for panel in figure["panels"])
    return _core.svg(figure) if curves <= _MOST_CURVES else None


def html(title: str, remarks: Iterable[str], body: str, svg: str | None = None) -> str:
    image = ""
    if svg:
        # As an image, its styles and names cannot meet those of the notebook.
        data = base64.b64encode(svg.encode("utf-8", "replace")).decode()
        image = (
            f'<img alt="{escape(title)}" style="max-width:min(100%,560px)" '
            f'src="data:image/svg+xml;base64,{data}">'
        )
    lines = "".join(f"<p>{escape(remark)}</p>" for remark in remarks)
    # The classes keep a notebook from reading text between dollar signs as TeX.
    return (
        f'<div class="tex2jax_ignore mathjax_ignore"><p><b>{escape(title)}</b></p>{lines}'
        '<div style="display:flex;flex-wrap:wrap;gap:1em 2em;align-items:flex-start">'
        f"{body}{image}</div></div>"
    )

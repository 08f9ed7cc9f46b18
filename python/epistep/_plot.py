"""The library's figures, drawn with Matplotlib."""

from typing import Any

import numpy as np

from . import _core
from ._errors import InputError, optional_module
from ._options import Record

_FEW_POINTS = 8
_MOST_IN_LEGEND = 28


def draw(figure: Record, given: Any) -> Any:
    panels = figure["panels"]
    if given is None:
        pyplot = optional_module("matplotlib.pyplot", "plot()")
        height = 1 + 3 * len(panels)
        _, given = pyplot.subplots(len(panels), figsize=(7, height), layout="constrained")
    axes = list(np.ravel(given))
    if len(axes) != len(panels):
        raise InputError(f"ax: the figure needs {len(panels)} Axes, not {len(axes)}")
    for panel, ax in zip(panels, axes, strict=True):
        _draw_panel(panel, ax)
    return axes[0] if len(axes) == 1 else axes


def _draw_panel(panel: Record, ax: Any) -> None:
    # Curves that are there already keep their colours to themselves.
    first = len(ax.lines)
    named = []
    bands: list[int | None] = []
    points = sum(len(each["x"]) for each in panel["series"] if each["style"] == "points")
    for place, series in enumerate(panel["series"]):
        artist = _draw_series(series, first + place, bands.count(series["colour"]), ax)
        if series["style"] == "points" and points <= _FEW_POINTS:
            artist.set_markersize(7)
        if series["style"] == "band":
            bands.append(series["colour"])
        if series["name"]:
            named.append((artist, series["name"]))
    ax.set_title(panel["title"] or ax.get_title(), parse_math=False)
    for name in "xy":
        axis = panel[name]
        getattr(ax, f"set_{name}label")(axis["label"], parse_math=False)
        if axis.get("categories"):
            places = range(len(axis["categories"]))
            getattr(ax, f"set_{name}ticks")(places, axis["categories"], parse_math=False)
        if axis["log"]:
            getattr(ax, f"set_{name}scale")("log", nonpositive="mask")
        if axis["low"] is not None or axis["high"] is not None:
            getattr(ax, f"set_{name}lim")(axis["low"], axis["high"])
    if 0 < len(named) <= _MOST_IN_LEGEND:
        _add_legend(named, ax, among_points=points > _FEW_POINTS)


def _draw_series(series: Record, place: int, depth: int, ax: Any) -> Any:
    style = series["style"]
    colour, dashes = _core.stroke({"style": style, "colour": series["colour"]}, place)
    x, y = series["x"], series["y"]
    look = {"color": colour, "label": series["name"] or None}
    if style == "bars":
        return ax.barh(y, x, series["upper"] - y, align="edge", **look)
    if style == "cells":
        cells = ax.pcolormesh(x, y, series["upper"].reshape(len(y) - 1, len(x) - 1))
        ax.figure.colorbar(cells, ax=ax)
        return cells
    if style == "band":
        # An inner band is darker, so that the legend tells the two apart.
        look["alpha"] = min(0.18 + 0.14 * depth, 0.6)
        return ax.fill_between(x, y, series["upper"], linewidth=0, **look)
    if style == "faint":
        look |= {"alpha": 0.3, "linewidth": 0.8}
    if style == "points":
        is_cloud = len(x) > 500
        look |= {"markersize": 2 if is_cloud else 4, "alpha": 0.5 if is_cloud else 1}
        return ax.plot(x, y, "o", markeredgewidth=0, **look)[0]
    if dashes != "none":
        look["dashes"] = [float(length) / 1.5 for length in dashes.split()]
    if style == "line and points":
        look |= {"marker": "o", "markersize": 4}
    return ax.plot(x, y, **look)[0]


def _add_legend(named: list[tuple[Any, str]], ax: Any, *, among_points: bool) -> None:
    own = [artist for artist, _ in named]
    earlier = [
        entry for entry in zip(*ax.get_legend_handles_labels(), strict=True) if entry[0] not in own
    ]
    artists, names = zip(*earlier, *named, strict=True)
    beside: Record = {"loc": "upper left", "bbox_to_anchor": (1, 1), "fontsize": "small"}
    beside["ncols"] = 1 if len(names) <= 14 else 2
    # Inside, its marks would be taken for points of the figure.
    place = beside if len(names) > 5 or among_points else {}
    legend = ax.legend(artists, names, frameon=False, **place)
    for text in legend.get_texts()[len(earlier) :]:
        text.set_parse_math(False)

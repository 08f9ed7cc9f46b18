"""The figures' common style: Okabe-Ito colours, and the same bytes for the same numbers."""

import io
import re
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .command import Run

BLUE = "#0072B2"
VERMILION = "#D55E00"
GREEN = "#009E73"
ORANGE = "#E69F00"
PURPLE = "#CC79A7"
BLACK = "#000000"

# A reference is a broad pale band, so that a curve that agrees with it hides neither.
REFERENCE: dict[str, Any] = {"color": BLACK, "alpha": 0.22, "linewidth": 3.2, "zorder": 1}
DASHED = (0, (3.5, 2))

YEARS = "time (years)"
INFECTIOUS = "I (share of population)"

matplotlib.rcdefaults()
matplotlib.rcParams.update(
    {
        "axes.formatter.limits": (-4, 6),
        "axes.spines.right": False,
        "axes.spines.top": False,
        "axes.titlelocation": "left",
        "axes.titlesize": 9.5,
        "axes.xmargin": 0.01,
        "font.size": 9,
        "legend.fontsize": 8.5,
        "legend.frameon": False,
        "lines.linewidth": 1.1,
        "lines.markersize": 4,
        # Thins the curves: drops the points that move a line by less than this, in pixels.
        "path.simplify_threshold": 0.15,
        "svg.hashsalt": "epistep",
    }
)


def grid(rows: int, columns: int, row_height: float = 2.5) -> tuple[Figure, list[Axes]]:
    """A figure as wide as the page, and its panels in reading order."""
    figure = Figure(figsize=(9.6, rows * row_height), layout="constrained")
    return figure, [figure.add_subplot(rows, columns, n + 1) for n in range(rows * columns)]


def label(panel: Axes, title: str, x: str, y: str, legend: str | None = "upper right") -> None:
    """Names a panel and its axes; `legend` is the legend's place, or None for no legend."""
    panel.set(title=title, xlabel=x, ylabel=y)
    if legend:
        panel.legend(loc=legend)  # type: ignore[call-overload]


def level_line(panel: Axes, level: float) -> None:
    panel.axhline(level, color=BLACK, linewidth=0.5, zorder=0)


def plot_overflow(panel: Axes, run: Run, name: str, colour: str, legend: str) -> None:
    """Draws log10 of a column's size at each step, with hollow marks where it is negative."""
    size = np.log10(np.abs(run[name]))
    negative = run[name] < 0
    panel.plot(run.time, size, "o-", color=colour, label=legend)
    panel.plot(run.time[negative], size[negative], "o", color=colour, markerfacecolor="white")
    panel.margins(x=0.04)


def label_overflow(panel: Axes, title: str, x: str, y: str) -> None:
    """Names a panel of `plot_overflow`, with a legend that explains the hollow marks."""
    label(panel, title, x, y, None)
    panel.legend(loc="upper left", title="hollow: negative")


def to_svg(figure: Figure) -> bytes:
    stream = io.StringIO()
    figure.savefig(stream, format="svg", metadata={"Date": None, "Creator": None})
    # A hundredth of a point is finer than any screen. Only outlines are rounded, not transforms.
    svg = re.sub(
        r' d="[^"]*"',
        lambda path: re.sub(r"(\.\d\d)\d+", r"\1", re.sub(r"\s+", " ", path[0])),
        stream.getvalue(),
    )
    return re.sub(r"(?m)^ +| +$", "", svg).encode()

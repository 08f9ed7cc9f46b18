"""Collects the Markdown page and its figures, and writes them once every experiment has passed."""

import re
import textwrap
from collections.abc import Iterable, Sequence
from pathlib import Path

from matplotlib.figure import Figure

from .command import Report, Run
from .figures import to_svg

WIDTH = 100
FIGURES = "figures/papers"
CONTENTS = "<!-- contents -->"


def percent(share: float) -> str:
    """A share as a percentage, to two digits and with no exponent."""
    return f"{float(f'{100 * share:.2g}'):g}%"


class Page:
    def __init__(self) -> None:
        self._blocks: list[str] = []
        self._papers: list[str] = []
        self._figures: dict[str, bytes] = {}

    def heading(self, level: int, title: str) -> None:
        self._blocks.append(f"{'#' * level} {title}")

    def contents(self) -> None:
        """Marks the place of the list of papers."""
        self._blocks.append(CONTENTS)

    def paper(self, title: str, finding: str) -> None:
        """Opens a paper's section; `finding` is its line in the list of papers."""
        anchor = re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-")
        self._papers.append(f"| [{title}](#{anchor}) | {finding} |")
        self.heading(2, title)

    def text(self, paragraphs: str) -> None:
        for paragraph in re.split(r"\n\s*\n", paragraphs.strip()):
            words = " ".join(paragraph.split())
            self._blocks.append(textwrap.fill(words, WIDTH, break_on_hyphens=False))

    def table(self, header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
        lines = [header, ["---"] * len(header), *rows]
        self._blocks.append("\n".join(f"| {' | '.join(cells)} |" for cells in lines))

    def commands(self, *results: Run | Report) -> None:
        lines = []
        for result in results:
            # Break before an option, never between an option and its value.
            line, *options = re.split(r" (?=--)", result.command)
            for option in options:
                if len(f"{line} {option} \\") > WIDTH:
                    lines.append(f"{line} \\")
                    line = "   "
                line += f" {option}"
            lines.append(line)
        self._blocks.append("\n".join(["```sh", *lines, "```"]))

    def figure(self, name: str, figure: Figure, description: str) -> None:
        self._figures[f"{name}.svg"] = to_svg(figure)
        self._blocks.append(f"![{description}]({FIGURES}/{name}.svg)")

    def save(self, docs: Path) -> None:
        (docs / FIGURES).mkdir(parents=True, exist_ok=True)
        for name, svg in self._figures.items():
            (docs / FIGURES / name).write_bytes(svg)
        contents = "\n".join(["| Paper | In short |", "| --- | --- |", *self._papers])
        text = "\n\n".join(self._blocks).replace(CONTENTS, contents)
        (docs / "papers.md").write_text(text + "\n", encoding="utf-8")

"""Writes docs/papers.md and its figures: python3 -m papers --epistep build/epistep."""

import argparse
import sys
from pathlib import Path

from . import ali, anguelov, arenas, farooqi, gonzalez_parra
from .command import Epistep, ExperimentError
from .page import Page

PAPERS = (arenas, ali, gonzalez_parra, farooqi, anguelov)


def main() -> int:
    parser = argparse.ArgumentParser(prog="python3 -m papers", description=__doc__)
    parser.add_argument("--epistep", type=Path, required=True, help="the program to run")
    parser.add_argument("--docs", type=Path, default=Path("docs"), help="where to write (docs)")
    arguments = parser.parse_args()

    epistep = Epistep(arguments.epistep)
    page = Page()
    page.heading(1, "The five papers, redrawn")
    page.text("""
        epistep's nonstandard schemes come from five papers. This page repeats their experiments
        with the ordinary commands and sets each published result beside ours. `make papers` writes
        it from the scripts in `papers/`, and fails if a run contradicts the text: edit the scripts,
        not the page.

        The published results are those that the papers state in their text, captions, labels and
        tables; no value is read off their curves. Only the first paper states where its runs start,
        so for the others the heights and times of outbreaks need not match. "Accurate" means the
        default method, `auto`. `h` is the step, and `phi` is what a nonstandard scheme divides by
        in place of `h`. To see a model, run `epistep models NAME`.
    """)
    page.contents()
    try:
        for paper in PAPERS:
            paper.write(epistep, page)
        page.save(arguments.docs)
    except (ExperimentError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())

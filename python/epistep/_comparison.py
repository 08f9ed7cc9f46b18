"""The methods, and the result of `compare`."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from . import _core
from ._options import Floats, Record
from ._results import Columns, Result, shown

if TYPE_CHECKING:
    from ._model import Model


@dataclass(frozen=True)
class Method:
    """What a method declares about itself, with its default options."""

    summary: str
    order: int
    positive: str
    """When it keeps populations from going negative: "always", "never", or "if ..."."""
    keeps_totals: str
    """Likewise."""
    fixed_step: bool
    """It takes `step=`."""
    adaptive: bool
    """It takes `tol=`."""


def methods() -> dict[str, Method]:
    """The values of `method=` other than "own", "gillespie" and "binomial"."""
    found = {}
    for record in _core.methods():
        for name in ("positive", "keeps_totals"):
            kind, condition = record[name]["kind"], record[name]["condition"]
            record[name] = f"if {condition}" if kind == "conditional" else kind
        name = record.pop("name")
        found[name] = Method(**record)
    return found


@dataclass(frozen=True, eq=False)
class Trial:
    """One method at one step or tolerance. What could not be measured is None."""

    method: str
    step: float | None
    tol: float | None
    error: float | None
    """The largest of any column, as a share of that column's largest value."""
    order: float | None
    """Observed, from the method's trial before this one."""
    smallest: float | None
    drift: float | None
    """The largest relative change of a conserved total."""
    peak_shift: float | None
    """Of the peak that moves most. Positive is late."""
    peak_times: Floats
    seconds: float | None
    steps: int
    settles: bool | None
    """Whether, run for long enough, it comes to rest where the model does."""
    status: str
    """Either "ok", or why it failed."""


class Comparison(Result, Columns):
    """Methods side by side against an accurate solution, with a row for each trial."""

    _page_of = _core.comparison_page
    _figure_of = _core.comparison_figure

    focus: str
    """The column whose peaks are timed."""
    peak_times: Floats
    """Of the accurate solution."""
    reference_tol: float

    def __init__(self, model: "Model", options: Record, record: Record) -> None:
        super().__init__(model, options, record)
        vars(self).update(shown("Comparison", record))
        self.trials = [Trial(**shown("Trial", each)) for each in record["trials"]]

    def _columns(self) -> list[tuple[str, NDArray[Any]]]:
        numbers = ["step", "tol", "error", "order", "smallest", "drift", "peak_shift", "seconds"]
        kinds: dict[str, type] = {"method": object, **dict.fromkeys(numbers, float)}
        kinds |= {"steps": int, "settles": object, "status": object}
        return [
            (name, np.array([getattr(trial, name) for trial in self.trials], dtype=kind))
            for name, kind in kinds.items()
        ]

    def _csv(self) -> str:
        return _core.comparison_csv(self._record)

    def _title(self) -> str:
        return f"Methods compared on {self.model.name}"

    def __repr__(self) -> str:
        return _core.comparison_text(self.model._native, self._record).rstrip()

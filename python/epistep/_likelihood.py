"""The result of `likelihood`."""

from typing import TYPE_CHECKING, Any

from . import _core
from ._fit import Compared
from ._options import Record

if TYPE_CHECKING:
    from ._model import Model


class Likelihood(Compared):
    """A log-likelihood, and a row for each time, as for a `Fit`."""

    _page_of = _core.likelihood_page
    _figure_of = _core.likelihood_figure

    def __init__(self, model: "Model", options: Record, record: Record, notes: list[str]) -> None:
        super().__init__(model, options, record["fit"])
        self.log_likelihood: float = record["log_likelihood"]
        """Of several filters, the logarithm of their mean."""
        self.standard_error: float = record["standard_error"]
        """Its Monte Carlo error: 0 for a deterministic method, and NaN for a single filter."""
        self.derived: dict[str, float] = {
            each["name"]: each["value"] for each in record["fit"]["derived"]
        }
        """Those that are one number. One that changes with time is a column, with its band."""
        self.notes = [*notes, *record["notes"]]
        self._whole = record

    def _outcome(self) -> Any:
        return self._whole

    def _title(self) -> str:
        return f"A likelihood of {self.model.name}"

    def _text(self) -> str:
        return _core.likelihood_text(self._whole)

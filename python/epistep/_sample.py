"""The result of `sample`."""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from . import _core
from ._errors import optional_module
from ._fit import Fitted
from ._options import Floats, Record, watched
from ._results import arrays_of, shown

if TYPE_CHECKING:
    import pandas

    from ._model import Model


class Marginal(NamedTuple):
    """The posterior of one quantity. `lower` and `upper` are its 2.5 % and 97.5 % quantiles."""

    mean: float
    sd: float
    median: float
    lower: float
    upper: float
    ess_bulk: float
    ess_tail: float
    rhat: float


def _marginals(records: list[Record]) -> dict[str, Marginal]:
    return {each["name"]: Marginal(*(each[key] for key in Marginal._fields)) for each in records}


class Sample(Fitted):
    """Draws from a posterior, and a row for each time.

    The rows have each column of the data, its median `COLUMN_fitted`, and bands such as
    `COLUMN_q0.025`.
    """

    _page_of = _core.sample_page
    _figure_of = _core.sample_figure

    estimates: dict[str, Marginal]
    converged: bool
    """Whether the draws pass every diagnostic. If not, the warnings say why."""
    divergences: int
    chains: int
    thinning: int
    """The most transitions from one draw to the next."""
    gradients: int
    step: float | None
    """The longest, if the chains solved in fixed steps."""
    step_error: float | None
    """The standard deviation over the draws of the error that those make in the log-likelihood."""

    def __init__(self, model: "Model", options: Record, record: Record, data: Record) -> None:
        super().__init__(model, options, record["fit"], record["draws"])
        fields = shown("Sample", record)
        del fields["warnings"]
        vars(self).update(fields)
        self.estimates = _marginals(record["estimates"])
        self.derived = _marginals(record["derived"])
        """Those that are one number. One that changes with time is a column, with its band."""
        self.notes = [*data["notes"], *record["notes"]]
        self._whole = record
        self._data = data

    def summary(self) -> "pandas.DataFrame":
        """A row for each unknown and derived number, with the fields of `Marginal`."""
        rows = self.estimates | self.derived
        pd = optional_module("pandas", "summary()")
        frame: pandas.DataFrame = pd.DataFrame(list(rows.values()), index=list(rows))
        return frame

    def to_arviz(self, *, log_likelihood: bool = True) -> Any:
        """The draws, their divergences and the data, as ArviZ takes them.

        Args:
            log_likelihood: Also gives that of each value at each draw, for `arviz.loo` and
                `arviz.compare`. It takes a run for each draw.
        """
        arviz = optional_module("arviz", "to_arviz()")

        def by_chain(values: Floats) -> Floats:
            return np.reshape(values, (self.chains, -1, *values.shape[1:]))

        draws = arrays_of(self._whole["draws"]) | arrays_of(self._whole["derived_draws"])
        groups: dict[str, dict[str, Any]] = {
            "posterior": {name: by_chain(draws[name]) for name in self.estimates | self.derived},
            "sample_stats": {
                "diverging": by_chain(self._whole["diverging"]) > 0,
                "lp": by_chain(self._whole["log_densities"]),
            },
        }
        all_series = []
        if log_likelihood:
            arguments = (self.model._native, self._data, self._fit_options(), self._whole["draws"])
            all_series = watched(_core.pointwise_likelihood, None, *arguments)
            groups["observed_data"] = {each["name"]: each["observed"] for each in all_series}
            groups["log_likelihood"] = {
                each["name"]: by_chain(each["log_likelihood"].reshape(-1, len(each["time"])))
                for each in all_series
            }
        if len(all_series) > 1:
            # `loo` and `compare` want one array, of all the values that the model has to predict.
            for group in "observed_data", "log_likelihood":
                groups[group] = {"observed": np.concatenate(list(groups[group].values()), axis=-1)}
            rows = [f"{each['name']} at {t:g}" for each in all_series for t in each["time"]]
            labels: Record = {"coords": {"row": rows}, "dims": {"observed": ["row"]}}
        else:
            labels = {
                "coords": {f"{each['name']}_time": each["time"] for each in all_series},
                "dims": {each["name"]: [f"{each['name']}_time"] for each in all_series},
            }
        if arviz.__version__.startswith("0."):
            return arviz.from_dict(**groups, **labels)
        return arviz.from_dict(groups, **labels)

    def _outcome(self) -> Any:
        return self._whole

    def _title(self) -> str:
        return f"A sample of {self.model.name}"

    def _text(self) -> str:
        return _core.sample_text(self._whole)

"""The options and the result of `fit`, and what `sample` shares with them."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

from . import _core
from ._data import Data, hub_options
from ._errors import InputError, optional_module
from ._files import write
from ._filter import filter_of
from ._options import (
    SOLVER_KEYWORDS,
    FilePath,
    Floats,
    Names,
    Record,
    Time,
    names_of,
    numbers_of,
    run_options,
    time_of,
)
from ._results import Listed, arrays_of, shown
from ._runs import OverTime

if TYPE_CHECKING:
    import pandas

    from ._model import Model

Unknowns: TypeAlias = Names | Mapping[str, tuple[Time | None, Time | None] | None]


def pairs_of(given: Mapping[str, str] | None, keyword: str) -> list[tuple[str, str]]:
    if not isinstance(given, Mapping | None):
        raise TypeError(f"{keyword}: expected a dict of texts by name, not {given!r}")
    return list((given or {}).items())


def observations_of(observe: Mapping[str, str] | None) -> list[Record]:
    if observe is None:
        return []
    if not isinstance(observe, Mapping):
        raise TypeError(f'observe: expected a dict such as {{"in_bed": "I"}}, not {observe!r}')
    return [{"column": column, "expression": text} for column, text in observe.items()]


def unknowns_of(model: _core.Model, estimate: Unknowns | None) -> list[Record]:
    if not isinstance(estimate, Mapping):
        return [_core.parse_unknown(model, text) for text in names_of(estimate, "estimate")]
    unknowns = []
    for name, bounds in estimate.items():
        try:
            lower, upper = (None, None) if bounds is None else bounds
        except (TypeError, ValueError):
            raise TypeError(
                f"estimate {name}: expected (lower, upper) or None, not {bounds!r}; "
                "a first guess goes in parameters="
            ) from None
        lower, upper = (time_of(model, end, "estimate") for end in (lower, upper))
        unknowns.append({"name": name, "lower": lower, "upper": upper})
    return unknowns


def noises_of(noise: Names | Mapping[str, str], observe: Mapping[str, str]) -> list[str]:
    if not isinstance(noise, Mapping):
        return names_of(noise, "noise")
    if set(noise) != set(observe):
        raise InputError(f"noise: a dict needs just the columns of observe: {', '.join(observe)}")
    return [noise[column] for column in observe]


def forecast_options(model: _core.Model, forecast: Time | None) -> Record:
    if isinstance(forecast, str):
        time, is_ahead = _core.parse_forecast(model, forecast)
        return {"forecast": time, "forecast_is_ahead": is_ahead}
    return {"forecast": time_of(model, forecast, "forecast")}


def fit_options(model: _core.Model, given: Record) -> Record:
    """From the keywords of `likelihood`, `fit` or `sample`, of which any may be missing."""
    get = given.get
    levels = get("levels")
    solver = {name: given[name] for name in given if name in SOLVER_KEYWORDS}
    plain = [
        "counted_over",
        "dated",
        "replicates",
        "negatives",
        "starts",
        "seed",
        "intervals",
        "threads",
        "priors",
        "sum_over",
        "keep_draws",
        "particles",
    ]
    return {
        "run": run_options(
            model, get("parameters"), get("from_"), get("until"), get("every"), None, solver
        ),
        "observe": observations_of(get("observe")),
        "estimate": unknowns_of(model, get("estimate")),
        "noise": noises_of(get("noise", "normal"), get("observe") or {}),
        "since": time_of(model, get("since"), "since"),
        "by": pairs_of(get("by"), "by"),
        "incomplete": numbers_of(get("incomplete"), "incomplete"),
        "derive": [f"{name}={text}" for name, text in pairs_of(get("derive"), "derive")],
        "fix": names_of(get("fix"), "fix"),
        "levels": _core.parse_levels(levels)
        if isinstance(levels, str)
        else numbers_of(levels, "levels"),
        **{name: get(name) for name in plain},
        **forecast_options(model, get("forecast")),
    }


class Estimate(NamedTuple):
    """With its 95 % interval, whose ends are NaN under `intervals=False`.

    Where the data set no limit, the end is the bound, which may be infinite.
    """

    value: float
    lower: float
    upper: float


def _estimate(record: Record) -> Estimate:
    return Estimate(record["value"], record["lower"], record["upper"])


@dataclass(frozen=True)
class FittedSeries:
    """One column of the data, as it was fitted."""

    expression: str
    noise: str
    spread: Estimate | None
    """`sd` of normal noise, `sdlog` of log-normal noise, or `size` of the negative binomial."""
    count: int
    rss: float


def _series(record: Record) -> FittedSeries:
    spread = record["spread"] and _estimate(record["spread"])
    fields: Record = shown("FittedSeries", record) | {"spread": spread}
    return FittedSeries(**fields)


class Compared(OverTime, Listed):
    """A model beside data."""

    def __init__(self, model: "Model", options: Record, record: Record) -> None:
        super().__init__(model, options, record)
        self.filter = filter_of(record["filter"])
        """Under a stochastic method, what the particle filters saw; and else None."""

    def hub(
        self,
        columns: Mapping[str, Any] | None = None,
        *,
        series: Names | None = None,
        samples: int | None = None,
    ) -> Data:
        """The forecast by weeks as a hubverse table, whose `to_csv` writes the file of `--hub`.

        Args:
            columns: Such as `{"location": "US"}`. A `target` or `reference_date` replaces the default.
            series: Only these, if not all.
            samples: Adds so many sample paths to the quantiles.
        """
        options = hub_options(columns, series, samples)
        return Data(_core.fit_hub(self._fit_options(), self._record, options))

    def _fit_options(self) -> Record:
        options: Record = self._options.get("fit", self._options)
        return options


class Fitted(Compared):
    """What the results of `fit` and `sample` share."""

    estimates: Mapping[str, Any]

    def __init__(self, model: "Model", options: Record, record: Record, draws: Record) -> None:
        super().__init__(model, options, record)
        self.parameters: dict[str, float] = dict(record["parameters"])
        """Those that were given and those estimated, for `model.run(parameters=...)`."""
        self._draws = draws

    @property
    def draws(self) -> dict[str, Floats]:
        """`.chain`, `.iteration`, `.draw` and each unknown. `sweep` takes them as its `table`."""
        if not self._draws["names"]:
            raise InputError("this fit took no draws; give it keep_draws=True")
        return arrays_of(self._draws)

    def save_draws(self, path: FilePath) -> None:
        """Writes the draws as CSV, as `--save-draws` does."""
        write(_core.table_csv({"names": list(self.draws), "columns": self._draws["columns"]}), path)

    def save(self, path: FilePath) -> None:
        """Writes the model with its fitted values, as `--save` does."""
        native, folder = self.model._native, os.path.dirname(path)
        write(_core.fitted_model_text(native, self._fit_options(), self._record, folder), path)

    def _advice(self, name: Any) -> str:
        if name in list(self.estimates):
            return f'its estimate is .estimates["{name}"]'
        return super()._advice(name)


class Fit(Fitted):
    """Estimates, and a row for each time: each column of the data, and `COLUMN_fitted`.

    A forecast adds later rows, and columns such as `COLUMN_q0.025`.
    """

    _page_of = _core.fit_page
    _figure_of = _core.fit_figure

    converged: bool
    log_likelihood: float
    rss: float
    """The sum of squared residuals, whatever the noise."""
    aic: float
    starts: int
    starts_at_best: int
    is_bayesian: bool
    """The estimates are a posterior's mode, and the intervals are its quantiles."""
    estimates: dict[str, Estimate]

    def __init__(self, model: "Model", options: Record, record: Record, notes: list[str]) -> None:
        super().__init__(model, options, record, record["draws"])
        vars(self).update(shown("Fit", record))
        self.estimates = {each["name"]: _estimate(each) for each in record["estimates"]}
        self.r0: Estimate | None = record["r0"] and _estimate(record["r0"])
        self.derived = {each["name"]: _estimate(each) for each in record["derived"]}
        """Those that are one number. One that changes with time is a column, with its band."""
        self.series = {each["column"]: _series(each) for each in record["series"]}
        self.notes = [*notes, *record["notes"]]
        """How the table and its rows were understood."""

    def summary(self) -> "pandas.DataFrame":
        """The estimates, R0 and what is derived, with the columns `value`, `lower` and `upper`."""
        rows = [*self.estimates.items(), *([("R0", self.r0)] if self.r0 else [])]
        rows += self.derived.items()
        pd = optional_module("pandas", "summary()")
        names, estimates = zip(*rows, strict=True)
        frame: pandas.DataFrame = pd.DataFrame(list(estimates), index=list(names))
        return frame

    def _title(self) -> str:
        return f"A fit of {self.model.name}"

    def _text(self) -> str:
        return _core.fit_text(self._record)

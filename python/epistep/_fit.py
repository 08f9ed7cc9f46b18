"""The options and the result of `fit`."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

from . import _core, _display
from ._errors import InputError, optional_module
from ._files import write
from ._options import FilePath, Names, Record, Time, names_of, time_of
from ._results import shown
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


def unknowns_of(model: _core.Model, estimate: Unknowns) -> list[Record]:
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


class Estimate(NamedTuple):
    """With its 95 % profile-likelihood interval, whose ends are NaN under `intervals=False`.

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


class Fit(OverTime):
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

    def __init__(self, model: "Model", options: Record, record: Record, notes: list[str]) -> None:
        super().__init__(model, options, record)
        vars(self).update(shown("Fit", record))
        self.estimates = {each["name"]: _estimate(each) for each in record["estimates"]}
        self.r0: Estimate | None = record["r0"] and _estimate(record["r0"])
        self.derived = {each["name"]: _estimate(each) for each in record["derived"]}
        """Those that are one number. One that changes with time is a column, with its band."""
        self.series = {each["column"]: _series(each) for each in record["series"]}
        self.parameters: dict[str, float] = dict(record["parameters"])
        """Those that were given and those estimated, for `model.run(parameters=...)`."""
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

    def save(self, path: FilePath) -> None:
        """Writes the model with its fitted values, as `--save` does."""
        folder = os.path.dirname(path)
        write(
            _core.fitted_model_text(self.model._native, self._options, self._record, folder), path
        )

    def _advice(self, name: Any) -> str:
        if name in list(self.estimates):
            return f'its estimate is .estimates["{name}"]'
        return super()._advice(name)

    def _title(self) -> str:
        return f"A fit of {self.model.name}"

    def __repr__(self) -> str:
        return "\n".join([_core.fit_text(self._record).rstrip(), *self._remarks()])

    def _repr_html_(self) -> str:
        listing = _display.listing_html(_core.fit_text(self._record))
        return _display.html(self._title(), self._remarks(), listing, self._picture())

"""`score`, and its result and that of `backtest`."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any, NamedTuple, Unpack

from . import _core
from ._data import (
    READING_KEYWORDS,
    Data,
    ReadingKeywords,
    Table,
    hub_options,
    reading_options,
    understand,
)
from ._decisions import Tabulated
from ._errors import warn_of
from ._options import Names, Record, refuse_unknown, watched
from ._results import Drawn

if TYPE_CHECKING:
    from ._model import Model


@dataclass(frozen=True)
class Score:
    """Means over some forecasts."""

    count: int
    wis: float
    """The weighted interval score, which is the sum of the next three."""
    dispersion: float
    underprediction: float
    overprediction: float
    coverage: dict[float, float]
    """By the level of a central interval, such as 0.95: the share of values within it."""
    relative_wis: float | None
    """In a back-test: over that of the forecast of no change."""
    horizons: "dict[float, Score]"


def _score(record: Record) -> Score:
    own: Record = {each.name: record.get(each.name) for each in fields(Score)}
    own["coverage"] = {float(level): share for level, share in record["coverage"]}
    own["horizons"] = {float(each["name"]): _score(each) for each in record.get("horizons", [])}
    return Score(**own)


class Scores(Drawn, Tabulated):
    """The fields of a `Score` over all forecasts, and a row for each."""

    count: int
    wis: float
    dispersion: float
    underprediction: float
    overprediction: float
    coverage: dict[float, float]
    relative_wis: float | None
    horizons: dict[float, Score]

    def __init__(self, record: Record) -> None:
        self._record = record
        vars(self).update(vars(_score(record)))
        self.targets: dict[str, Score] = {each["name"]: _score(each) for each in record["targets"]}

    def _figure(self, log: bool) -> Record:
        return _core.scores_figure(self._record, bool(log))

    def _page(self, log: bool) -> str:
        return _core.scores_page(self._record, bool(log))

    def _title(self) -> str:
        return "Scores of forecasts"

    def _text(self) -> str:
        return _core.scores_text(self._record)


class Refit(NamedTuple):
    """The fit at one origin."""

    origin: float
    converged: bool
    warnings: list[str]
    failure: str | None


class Backtest(Scores):
    """The scores of a model's forecasts from past origins."""

    def __init__(self, model: "Model", options: Record, record: Record) -> None:
        super().__init__(record)
        self.model = model
        """The model that gave this result."""
        self.origins = [
            Refit(each["origin"], each["converged"], each["warnings"], each["failure"] or None)
            for each in record["origins"]
        ]
        self._options = options

    def hub(self, columns: Mapping[str, Any] | None = None, *, series: Names | None = None) -> Data:
        """All its forecasts as a hubverse table; see `Fit.hub`."""
        return Data(_core.backtest_hub(self._record, hub_options(columns, series, None)))

    def _page(self, log: bool) -> str:
        return _core.backtest_page(self.model._native, self._options, self._record, bool(log))

    def _title(self) -> str:
        return f"A back-test of {self.model.name}"


def score(
    forecast: "Table",
    data: "Table",
    *,
    observed: str | None = None,
    target: str | None = None,
    sum_over: float | None = None,
    **reading: Unpack[ReadingKeywords],
) -> Scores:
    """Scores the quantiles, or else the samples, in a hubverse table.

    Args:
        forecast: A file, a DataFrame, or the result of `hub()`.
        data: What was observed. It takes the keywords of `read_data`.
        observed: Its column, or "diff(COLUMN)" for a running total, where that cannot be told.
        target: Scores only this one.
        sum_over: Adds up the data over so many days to each target's date.
    """
    refuse_unknown(reading, READING_KEYWORDS, score)
    forecasts = understand(forecast, {}, "forecast")
    table = understand(data, reading_options(reading), "data")
    options = {"observed": observed, "target": target, "sum_over": sum_over}
    record = watched(_core.score, None, forecasts, table, options)
    record["notes"] = [*forecasts["notes"], *table["notes"], *record["notes"]]
    warn_of(record["warnings"])
    return Scores(record)

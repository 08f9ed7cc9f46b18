"""The results of `run` and `sweep`."""

import functools
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from . import _core, _display
from ._options import Floats, Record
from ._results import Columns, Result, columns_of, remarks_on, time_column

if TYPE_CHECKING:
    from ._model import Model


class OverTime(Result, Columns):
    """A result whose rows are times: `time`, `date` if the model has a `start`, then values."""

    def __init__(self, model: "Model", options: Record, record: Record) -> None:
        super().__init__(model, options, record)
        self.notes: list[str] = record["notes"]
        """What was assumed, rounded, pooled or left out."""

    @property
    def time(self) -> Floats:
        """In the model's unit."""
        times: Floats = self._record["table"]["columns"][time_column(self._record["table"])]
        return times

    @property
    def warnings(self) -> list[str]:
        """They were also issued, as `EpistepWarning`."""
        return list(self._record["warnings"])

    def __getitem__(self, name: str) -> NDArray[Any]:
        # A sampler reads a column of each run, and must not pay for the dates.
        table = self._record["table"]
        if isinstance(name, str) and name in table["names"][time_column(table) :]:
            column: Floats = table["columns"][table["names"].index(name)]
            return column
        return super().__getitem__(name)

    def _columns(self) -> list[tuple[str, NDArray[Any]]]:
        columns = columns_of(self._record["table"])
        if time_column(self._record["table"]) > 0:
            columns[0] = ("run", columns[0][1].astype(np.int64))
        return columns

    def _csv(self) -> str:
        return _core.table_csv(self._record["table"])

    def _remarks(self) -> list[str]:
        return remarks_on(self.warnings, self.notes)


class Run(OverTime):
    """One trajectory, or with `runs` one after another. `run["I"]` is a column as a NumPy array."""

    _page_of = _core.run_page
    _figure_of = _core.run_figure

    @property
    def steps(self) -> int:
        """How many the method took, or the events of `gillespie`. With `runs` it is 0."""
        return int(self._record["steps"])

    @property
    def rejected_steps(self) -> int:
        """How many more it tried."""
        return int(self._record["rejected_steps"])

    def _title(self) -> str:
        return f"A run of {self.model.name}"

    def _advice(self, name: object) -> str:
        strata = [column for column in self if column.startswith(f"{name}[")]
        if not strata:
            return super()._advice(name)
        return f"name a stratum, such as '{strata[0]}', or run with columns=[\"sum({name})\"]"

    def _picture(self) -> str | None:
        if self._options["runs"]:
            return None
        # With a spacing of rows, the figure takes them as they are and solves nothing again.
        options = self._options | {"every": 1}
        return _display.picture(_core.run_figure(self.model._native, options, self._record, False))


class Bands(OverTime):
    """Quantiles of a sweep over time, in columns such as `I_q0.05`."""

    _page_of = _core.bands_page
    _figure_of = _core.bands_figure

    def __init__(self, model: "Model", options: Record, record: Record, levels: Floats) -> None:
        super().__init__(model, options, record)
        self.quantiles: list[float] = levels.tolist()
        """The levels."""

    def _outcome(self) -> Any:
        return self._record, self.quantiles

    def _title(self) -> str:
        return f"Bands of {self.model.name}"


def failure_warnings(options: Record, sweep: Record) -> list[str]:
    """One, if any run failed. Raises it as a `ComputationError` if all did."""
    if not sweep["failures"]:
        return []
    # The numbers of the runs are all that it needs of the table.
    numbers = {"names": ["run"], "columns": sweep["table"]["columns"][:1]}
    return [_core.judge_failures(options, {"table": numbers, "failures": sweep["failures"]})]


@dataclass(frozen=True)
class Share:
    """How often a condition came true at one point of a sweep, with Wilson's 95 % interval."""

    measure: str
    point: dict[str, float]
    runs: int
    share: float
    lower: float
    upper: float


class Sweep(Result, Columns):
    """Many runs, one to a row: `run`, the varied names, the measures, and `status`.

    The measures of a run that failed are NaN, and its `status` is the reason in place of "ok".
    """

    _page_of = _core.sweep_page
    _figure_of = _core.sweep_figure

    @property
    def failures(self) -> dict[int, str]:
        """The reasons, by row from 0."""
        return dict(self._record["failures"])

    @property
    def warnings(self) -> list[str]:
        """They were also issued, as `EpistepWarning`."""
        return [*self._record["warnings"], *failure_warnings(self._options, self._record)]

    @property
    def notes(self) -> list[str]:
        """What was rounded or left out."""
        return list(self._record["notes"])

    @functools.cached_property
    def shares(self) -> list[Share]:
        """For each `first(CONDITION)`, and each measure such as `final(I > 0)`."""
        found = _core.shares(self.model._native, self._options, self._record | {"curves": None})
        for each in found:
            each["point"] = dict(each["point"])
        return [Share(**each) for each in found]

    @property
    def time(self) -> Floats:
        """The times of `curves`."""
        times: Floats = self._record["curves"]["time"]
        return times

    @property
    def curves(self) -> dict[str, Floats]:
        """For each of the `columns=` of the sweep, an array of runs by times."""
        curves = self._record["curves"]
        shape = (len(self), len(curves["names"]), len(self.time))
        values = curves["values"].reshape(shape)
        return {name: values[:, k] for k, name in enumerate(curves["names"])}

    def __len__(self) -> int:
        return len(self._record["table"]["columns"][0])

    @functools.cached_property
    def _status(self) -> NDArray[Any]:
        status = np.empty(len(self), dtype=object)
        status[:] = "ok"
        for row, reason in self._record["failures"].items():
            status[row] = reason
        return status

    def _columns(self) -> list[tuple[str, NDArray[Any]]]:
        (run, numbers), *others = columns_of(self._record["table"])
        return [(run, numbers.astype(np.int64)), *others, ("status", self._status)]

    def _advice(self, name: object) -> str:
        if name in list(self.curves):
            return f'its curves are in .curves["{name}"]'
        return super()._advice(name)

    def _picture(self) -> str | None:
        return None

    def _figure(self, log: bool) -> Record:
        if len(self._record["table"]["names"]) > 1 + len(self._options["vary"]):
            return super()._figure(log)
        shown = np.unique(np.linspace(0, len(self) - 1, min(len(self), 100)).astype(int))
        label = f"Time ({self.model.time_unit})" if self.model.time_unit else "Time"
        look = {"name": "", "style": "faint" if len(shown) > 10 else "line", "colour": 0}
        panels = [
            {
                "title": f"{len(shown)} of {len(self):,} runs" if len(shown) < len(self) else "",
                "x": {"label": label, "log": False, "low": None, "high": None},
                "y": {"label": name, "log": log, "low": None, "high": None},
                "series": [look | {"x": self.time, "y": curve} for curve in curves[shown]],
            }
            for name, curves in self.curves.items()
        ]
        return {"panels": panels}

    def _csv(self) -> str:
        return _core.sweep_csv(self._record | {"curves": None})

    def _title(self) -> str:
        return f"A sweep of {self.model.name}"

    def _remarks(self) -> list[str]:
        kept = [f"curves: {name} at {len(self.time):,} times" for name in self.curves]
        return [*kept, *remarks_on(self.warnings, self.notes)]

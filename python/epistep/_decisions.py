"""The results of `scenarios` and `sensitivity`."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

from numpy.typing import NDArray

from . import _core
from ._data import Data
from ._options import Floats, Record
from ._results import Listed, Result, arrays_of, columns_of, remarks_on

if TYPE_CHECKING:
    from ._model import Model


class Tabulated(Listed):
    """A result whose columns are those of its command's CSV."""

    _record: Record

    @property
    def warnings(self) -> list[str]:
        """Those that the call has issued."""
        return list(self._record["warnings"])

    @property
    def notes(self) -> list[str]:
        """What was assumed or left out."""
        return list(self._record["notes"])

    def _columns(self) -> list[tuple[str, NDArray[Any]]]:
        return Data(self._record["table"])._columns()

    def _csv(self) -> str:
        return _core.data_csv(self._record["table"])

    def _remarks(self) -> list[str]:
        return remarks_on(self.warnings, self.notes)


class Summary(NamedTuple):
    """Over the runs. `lower` and `upper` are the 2.5 % and 97.5 % quantiles."""

    mean: float
    median: float
    lower: float
    upper: float


@dataclass(frozen=True)
class ScenarioMeasure:
    """A measure in one scenario, as in a `Summary`."""

    mean: float
    median: float
    lower: float
    upper: float
    difference: Summary
    """Each run less the same run of the baseline."""
    share_lower: float
    """Of those differences that are negative."""


def _measure(record: Record) -> ScenarioMeasure:
    fields: Record = record | {"difference": Summary(**record["difference"])}
    del fields["name"]
    return ScenarioMeasure(**fields)


class Scenarios(Result, Tabulated):
    """Scenarios side by side, with a row for each scenario and measure."""

    _page_of = _core.scenarios_page
    _figure_of = _core.scenarios_figure

    def __init__(self, model: "Model", options: Record, record: Record) -> None:
        super().__init__(model, options, record)
        each = {own["name"]: own for own in record["scenarios"]}
        self.scenarios: dict[str, dict[str, ScenarioMeasure]] = {
            name: {measure["name"]: _measure(measure) for measure in own["measures"]}
            for name, own in each.items()
        }
        """By scenario, then by measure. The baseline is first."""
        self.runs: int = record["runs"]
        """Of each scenario."""
        self.values: dict[str, dict[str, Floats]] = {
            name: arrays_of(own["runs"]) for name, own in each.items()
        }
        """By scenario, the columns of its sweep."""
        self.bands = {name: dict(columns_of(own["bands"])) for name, own in each.items()}
        """By scenario, `time` and quantiles such as `I_q0.025`."""

    def _title(self) -> str:
        return f"Scenarios of {self.model.name}"

    def _text(self) -> str:
        return _core.scenarios_text(self._record)


class Indices(NamedTuple):
    """Sobol's indices and the partial rank correlation, with their 95 % bootstrap intervals."""

    first: float
    first_lower: float
    first_upper: float
    total: float
    total_lower: float
    total_upper: float
    prcc: float
    prcc_lower: float
    prcc_upper: float


class Sensitivity(Result, Tabulated):
    """How much each parameter matters, with a row for each measure and parameter."""

    _page_of = _core.sensitivity_page
    _figure_of = _core.sensitivity_figure

    def __init__(self, model: "Model", options: Record, record: Record) -> None:
        super().__init__(model, options, record)
        self.measures: dict[str, dict[str, Indices]] = {
            measure["name"]: {
                each["name"]: Indices(*map(each.get, Indices._fields))
                for each in measure["parameters"]
            }
            for measure in record["measures"]
        }
        """By measure, then by parameter."""
        self.samples: int = record["samples"]
        self.runs: int = record["runs"]

    def _title(self) -> str:
        return f"The sensitivity of {self.model.name}"

    def _text(self) -> str:
        return _core.sensitivity_text(self._record)

"""Users' tables, from files and from memory."""

import datetime
import numbers
import os
from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, TypedDict, Unpack

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _core
from ._errors import InputError
from ._keywords import SolverKeywords
from ._options import FilePath, Names, Record, names_of, refuse_unknown
from ._results import Columns, dates_of

if TYPE_CHECKING:
    import pandas

Table: TypeAlias = "FilePath | Data | pandas.DataFrame | pandas.Series | Mapping[str, ArrayLike]"


class ReadingKeywords(TypedDict, total=False):
    time_column: str | None
    where: Mapping[str, object] | None
    decimal: Literal["point", "comma"] | None
    dates: Literal["day-first", "month-first", "year-first"] | None
    weeks: Literal["iso", "mmwr"] | None
    sheet: str | None
    count_by: Names | None
    keep: Names | None
    wide: bool


READING_KEYWORDS = ReadingKeywords.__annotations__.keys()


class Data(Columns):
    """A table as it was understood. Its columns hold numbers, dates or text."""

    def __init__(self, record: Record) -> None:
        self._record = record
        self.notes: list[str] = record["notes"]
        """What was skipped, and how doubts were settled."""
        place = record["time_column"]
        self.time_column: str | None = None if place is None else record["columns"][place]["name"]
        """The column that a fit takes for the time."""

    def _columns(self) -> list[tuple[str, NDArray[Any]]]:
        return self._cells(lambda labels: labels, "D")

    def _frame_columns(self, pd: Any) -> list[tuple[str, Any]]:
        # pandas then converts each label once, and no date.
        return self._cells(lambda labels: pd.Series(labels).array, "s")

    def _cells(
        self, as_text: Callable[[NDArray[Any]], Any], date_unit: str
    ) -> list[tuple[str, Any]]:
        columns = []
        for place, column in enumerate(self._record["columns"]):
            cells = column["values"]
            if column["kind"] == "text":
                labels, places = _core.labels_of(self._record, place)
                cells = as_text(np.array(labels, dtype=object)).take(places)
            elif column["kind"] == "date":
                cells = dates_of(cells, date_unit)
            columns.append((column["name"], cells))
        return columns

    def _csv(self) -> str:
        return _core.data_csv(self._record)

    def _title(self) -> str:
        return str(self._record["name"])

    def _remarks(self) -> list[str]:
        return [f"note: {text}" for text in self.notes]


def read_data(table: Table, **options: Unpack[ReadingKeywords]) -> Data:
    """Reads a text file, a workbook, a DataFrame or a dict of columns, as `epistep data` does.

    Args:
        time_column: The column of times, where it cannot be told.
        where: Keeps only the rows with these values, such as `{"region": "North"}`.
        decimal, dates, weeks: Settle what the table leaves open.
        sheet: Of a workbook, in place of the first.
        count_by: For a line list: "day" or "week", and then any columns of labels.
        keep: Labels of rows that only look like totals or notes.
        wide: Leaves dates across the header as the names of columns.
    """
    refuse_unknown(options, READING_KEYWORDS, read_data)
    return Data(understand(table, reading_options(options), "table"))


class TableAndSolverKeywords(SolverKeywords, ReadingKeywords):
    pass


TABLE_AND_SOLVER_KEYWORDS = TableAndSolverKeywords.__annotations__.keys()


def reading_options(keywords: Mapping[str, Any]) -> Record:
    options = {name: value for name, value in keywords.items() if name in READING_KEYWORDS}
    where = options.get("where")
    if where is not None:
        if not isinstance(where, Mapping):
            raise TypeError(f"where: expected a dict of columns and values, not {where!r}")
        options["where"] = [(name, _text_of(value)) for name, value in where.items()]
    for name in ("count_by", "keep"):
        options[name] = names_of(options.get(name), name)
    return options


def hub_options(
    columns: Mapping[str, Any] | None, series: Names | None, samples: int | None
) -> Record:
    if not isinstance(columns, Mapping | None):
        raise TypeError(f'columns: expected a dict such as {{"location": "US"}}, not {columns!r}')
    return {
        "columns": [(name, _text_of(value)) for name, value in (columns or {}).items()],
        "series": names_of(series, "series"),
        "samples": samples,
    }


def understand(table: Any, options: Record, name: str) -> Record:
    """`name` stands in the messages on a table that has none of its own."""
    if isinstance(table, (str, os.PathLike)):
        return _core.read_data(os.fsdecode(table), options)
    if isinstance(table, Data):
        if not any(value for key, value in options.items() if key not in ("keep", "wide")):
            return table._record
        name = table._record["name"]
    columns = [(str(label), _given_cells(cells, label)) for label, cells in _split(table, name)]
    record: Record = _core.make_data(name, columns, options)
    if isinstance(table, Data) and not options.get("count_by"):
        # Dates, once they are text again, no longer show that they stand for weeks or months.
        before = {column["name"]: column for column in table._record["columns"]}
        for column in record["columns"]:
            for key in ("holds_weeks", "holds_months"):
                column[key] |= before.get(column["name"], column)[key]
    return record


def is_frame(table: object) -> bool:
    return hasattr(table, "iloc")


def _split(table: Any, name: str) -> Iterable[tuple[object, Any]]:
    if isinstance(table, Columns):
        return table._columns()
    if isinstance(table, Mapping):
        return table.items()
    if not is_frame(table):
        raise TypeError(
            f"{name}: expected a path, a DataFrame or a dict of columns, not {type(table).__name__}"
        )
    frame = table.to_frame() if table.ndim == 1 else table
    levels = [frame.index.get_level_values(k) for k in range(frame.index.nlevels)]
    # An index of whole numbers with no name only counts the rows.
    return [
        *(
            (level.name or "index", level)
            for level in levels
            if level.name not in frame.columns and (level.name or level.dtype.kind not in "iu")
        ),
        *frame.items(),
    ]


def _given_cells(cells: Any, label: object) -> NDArray[np.float64] | list[str]:
    if hasattr(cells, "isna") and cells.dtype.kind not in "m":
        if cells.dtype.kind in "iufb":
            return np.ascontiguousarray(cells.to_numpy(dtype=np.float64, na_value=np.nan))
        cells = np.where(cells.isna(), None, cells.to_numpy(dtype=object))
    if isinstance(cells, np.ma.MaskedArray):
        cells = cells.tolist()  # with None for what is masked
    array = np.asarray(cells, dtype=object if isinstance(cells, (list, tuple)) else None)
    if array.ndim != 1:
        raise InputError(f"the column '{label}' must be a list of values, one for each row")
    if array.dtype.kind == "m":
        raise InputError(f"the column '{label}' holds durations; give numbers or dates")
    if array.dtype.kind in "iufb":
        return array.astype(np.float64)
    if all(cell is None or isinstance(cell, numbers.Real) for cell in array):
        return np.array([np.nan if cell is None else cell for cell in array], dtype=np.float64)
    return [_text_of(cell) for cell in array]


def _text_of(cell: Any) -> str:
    if isinstance(cell, np.datetime64):
        cell = cell.astype("datetime64[us]").item()
    cell = getattr(cell, "start_time", cell)  # A period of pandas is dated by its first day.
    if cell is None or (isinstance(cell, float) and np.isnan(cell)):
        return ""
    if isinstance(cell, datetime.datetime):
        at_midnight = cell.time() == datetime.time()
        return cell.date().isoformat() if at_midnight else cell.strftime("%Y-%m-%d %H:%M:%S")
    if isinstance(cell, (float, bool)) and float(cell).is_integer():
        return str(int(cell))
    return str(cell)

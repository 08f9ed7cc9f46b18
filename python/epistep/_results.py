"""What results share: columns by name, figures, pages, and how they display."""

import abc
import functools
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, overload

import numpy as np
from numpy.typing import NDArray

from . import _core, _display, _plot
from ._errors import NoSuchColumn, optional_module, suggestion
from ._files import write
from ._options import FilePath, Floats, Record

if TYPE_CHECKING:
    import pandas
    from matplotlib.axes import Axes

    from ._model import Model


def dates_of(days: Floats, unit: str = "D") -> NDArray[np.datetime64]:
    """From days since 1970, as the command's CSV has them. `unit` is "D" or "s"."""
    ticks: NDArray[np.int64] = _core.date_ticks(days, 86_400 if unit == "s" else 1)
    return ticks.view(f"datetime64[{unit}]")


def time_column(table: Record) -> int:
    return 1 if table["names"][:2] == ["run", "time"] else 0


def columns_of(table: Record) -> list[tuple[str, NDArray[Any]]]:
    """In the order of the command's CSV."""
    columns = list(zip(table["names"], table["columns"], strict=True))
    if calendar := table["calendar"]:
        place = time_column(table)
        days = calendar["start"] + columns[place][1] * calendar["days_per_unit"]
        columns.insert(place + 1, ("date", dates_of(days)))
    return columns


def arrays_of(table: Record) -> dict[str, Floats]:
    return dict(zip(table["names"], table["columns"], strict=True))


def remarks_on(warnings: list[str], notes: list[str]) -> list[str]:
    return [*(f"warning: {text}" for text in warnings), *(f"note: {text}" for text in notes)]


def shown(kind: str, record: Record) -> Record:
    """The fields that the library declares public, which are also the keys of `--json`."""
    return {
        name: record[name] or None if empty_is_none else record[name]
        for name, empty_is_none in _core.shown_fields[kind].items()
    }


class Columns(abc.ABC):
    """Named NumPy arrays of one length. As with a DataFrame, `len` counts the rows."""

    @abc.abstractmethod
    def _columns(self) -> list[tuple[str, NDArray[Any]]]: ...

    @abc.abstractmethod
    def _csv(self) -> str: ...

    @abc.abstractmethod
    def _title(self) -> str: ...

    def _frame_columns(self, pd: Any) -> list[tuple[str, Any]]:
        return self._columns()

    def _remarks(self) -> list[str]:
        return []

    def _picture(self) -> str | None:
        return None

    @functools.cached_property
    def _by_name(self) -> dict[str, NDArray[Any]]:
        return dict(self._columns())

    @property
    def columns(self) -> list[str]:
        """Their names, as in the header of the command's CSV."""
        return [name for name, _ in self._columns()]

    def __getitem__(self, name: str) -> NDArray[Any]:
        if isinstance(name, str) and name in self._by_name:
            return self._by_name[name]
        raise NoSuchColumn(f"there is no column '{name}'; {self._advice(name)}")

    def _advice(self, name: object) -> str:
        return suggestion(name, self._by_name)

    def __contains__(self, name: object) -> bool:
        return name in self._by_name

    def __iter__(self) -> Iterator[str]:
        return iter(self._by_name)

    def __len__(self) -> int:
        return len(next(iter(self._by_name.values())))

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        # NumPy and pandas would else make an array of the names.
        raise TypeError("take a column by its name, or all with .to_pandas()")

    def keys(self) -> list[str]:
        """The names of the columns, so that `dict(result)` works."""
        return list(self._by_name)

    def to_pandas(self) -> "pandas.DataFrame":
        """The columns of the command's CSV. The numbers are shared with this result, not copied."""
        pd = optional_module("pandas", "to_pandas()")
        columns = self._frame_columns(pd)
        # By place, as two columns may have the same name.
        by_place = {k: cells for k, (_, cells) in enumerate(columns)}
        frame: pandas.DataFrame = pd.DataFrame(by_place, copy=False)
        frame.columns = [name for name, _ in columns]
        return frame

    @overload
    def to_csv(self, path: None = None) -> str: ...
    @overload
    def to_csv(self, path: FilePath) -> None: ...
    def to_csv(self, path: FilePath | None = None) -> str | None:
        """Writes the command's CSV, or without a path gives it as text."""
        return write(self._csv(), path)

    def __repr__(self) -> str:
        return _display.table_text(self._title(), self._columns(), self._remarks())

    def _repr_html_(self) -> str:
        return _display.html(
            self._title(), self._remarks(), _display.table_html(self._columns()), self._picture()
        )


class Listed(Columns):
    """A result that prints as its command does."""

    @abc.abstractmethod
    def _text(self) -> str: ...

    def __repr__(self) -> str:
        return "\n".join([self._text().rstrip(), *self._remarks()])

    def _repr_html_(self) -> str:
        listing = _display.listing_html(self._text())
        return _display.html(self._title(), self._remarks(), listing, self._picture())


class Drawn(abc.ABC):
    """What has a figure and a page."""

    @abc.abstractmethod
    def _figure(self, log: bool) -> Record: ...

    @abc.abstractmethod
    def _page(self, log: bool) -> str: ...

    def _picture(self) -> str | None:
        return _display.picture(self._figure(False))

    def plot(self, ax: "Axes | Sequence[Axes] | None" = None, *, log: bool = False) -> Any:
        """Draws the figure of `--plot` with Matplotlib.

        Args:
            ax: Where to draw: one Axes for each panel. By default, a new figure.
            log: Gives the values a logarithmic scale.

        Returns:
            The Axes, or a list of them if there are several panels.
        """
        return _plot.draw(self._figure(log), ax)

    @overload
    def to_svg(self, path: None = None, *, log: bool = False) -> str: ...
    @overload
    def to_svg(self, path: FilePath, *, log: bool = False) -> None: ...
    def to_svg(self, path: FilePath | None = None, *, log: bool = False) -> str | None:
        """Writes the figure of `--plot`, or gives it as text. It needs no Matplotlib."""
        return write(_core.svg(self._figure(log)), path)

    @overload
    def report(self, path: None = None, *, log: bool = False) -> str: ...
    @overload
    def report(self, path: FilePath, *, log: bool = False) -> None: ...
    def report(self, path: FilePath | None = None, *, log: bool = False) -> str | None:
        """Writes the HTML page of `--report`, which works offline, or gives it as text."""
        return write(self._page(log), path)


class Result(Drawn):
    """The outcome of work on a model, which can be drawn and shared."""

    _page_of: ClassVar[Callable[[_core.Model, Record, Any, bool], str]]
    _figure_of: ClassVar[Callable[[_core.Model, Record, Any, bool], Record]]

    def __init__(self, model: "Model", options: Record, record: Record) -> None:
        self.model = model
        """The model that gave this result."""
        self._options = options
        self._record = record

    def _outcome(self) -> Any:
        """As the library's figures and pages take it."""
        return self._record

    def _figure(self, log: bool) -> Record:
        return type(self)._figure_of(self.model._native, self._options, self._outcome(), bool(log))

    def _page(self, log: bool) -> str:
        return type(self)._page_of(self.model._native, self._options, self._outcome(), bool(log))

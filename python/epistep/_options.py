"""Keywords, as the options that the library takes."""

import datetime
import os
import re
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _core
from ._errors import InputError, suggestion, warn_of
from ._keywords import SchemeKeywords, SolverKeywords

Record: TypeAlias = dict[str, Any]
Floats: TypeAlias = NDArray[np.float64]
FilePath: TypeAlias = str | os.PathLike[str]
Time: TypeAlias = float | str | datetime.date | np.datetime64
Parameters: TypeAlias = Mapping[str, Time]
Names: TypeAlias = str | Iterable[str]
Vary: TypeAlias = Mapping[str, ArrayLike | Iterable[Time]] | Names
Progress: TypeAlias = Callable[[float], object]


SCHEME_KEYWORDS = SchemeKeywords.__annotations__.keys()
SOLVER_KEYWORDS = SolverKeywords.__annotations__.keys()


def refuse_unknown(
    given: Iterable[str],
    known: Collection[str],
    of: Callable[..., Any],
    model: _core.Model | None = None,
) -> None:
    """Python cannot do this for a function that takes `**options`."""
    for name in given:
        if name not in known:
            code = of.__code__
            own = code.co_varnames[1 : code.co_argcount + code.co_kwonlyargcount]
            near = suggestion(name, [*own, *known])
            if name == "set":
                near = "write parameters="
            elif model is not None and name in model.values({}):
                near = f"write parameters={{'{name}': ...}}"
            raise TypeError(f"{of.__name__}() has no keyword '{name}'; {near}")


def names_of(given: Names | None, what: str) -> list[str]:
    """From a list, or from one text with commas as on the command line."""
    if given is None:
        return []
    if isinstance(given, str):
        return _core.split_list(given)
    if what == "measures" and isinstance(given, Mapping):
        return [f"{name}={measure}" for name, measure in given.items()]
    if not isinstance(given, Iterable):
        raise TypeError(f"{what}: expected text or a list of it, not {given!r}")
    return list(given)


def numbers_of(given: ArrayLike | None, what: str) -> Floats:
    """A copy, as a result keeps its options while the caller's array may change."""
    try:
        # NumPy would cast these without a word, and times in a unit of its own.
        kind = np.asarray(given).dtype.kind
        if kind in "cmM":
            raise TypeError("they are complex" if kind == "c" else "they are dates or durations")
        numbers = np.array(() if given is None else given, dtype=np.float64, ndmin=1)
    except (TypeError, ValueError) as error:
        raise TypeError(f"{what}: expected a list of numbers, but {error}") from None
    if numbers.ndim != 1:
        raise InputError(f"{what}: expected a list of numbers, not an array of {numbers.shape}")
    return numbers


def parameters_of(model: _core.Model, given: Parameters | None) -> Record:
    if given is None:
        return {}
    if not hasattr(given, "items"):
        raise TypeError(f"parameters: expected a dict of names and values, not {given!r}")
    return {name: _value_of(model, value, "parameters", name) for name, value in given.items()}


def time_of(model: _core.Model, given: Time | None, keyword: str) -> Any:
    if given is None or isinstance(given, (int, float)):
        return given
    if str(given) == "NaT":
        raise InputError(f"{keyword}: the date is missing")
    if isinstance(given, np.datetime64):
        given = given.astype("datetime64[us]").item()
    if isinstance(given, datetime.datetime):
        if given.time() != datetime.time():
            raise InputError(
                f"{keyword}: a date has no time of day, but {given} has; give a number"
            )
        given = given.date()
    if isinstance(given, (str, datetime.date)):
        return model.read_time(str(given), keyword)
    return given


def _value_of(model: _core.Model, given: Any, keyword: str, name: str) -> Any:
    """A date as the model's time, and anything else as it is."""
    if isinstance(given, np.timedelta64):
        raise TypeError(f"{name}: expected a number in the model's unit, not a duration")
    is_date = isinstance(given, (datetime.date, np.datetime64)) or (
        isinstance(given, str) and re.match(r"\d{4}-\d\d-\d\d", given)
    )
    return time_of(model, given, f"{keyword} {name}") if is_date else given


def run_options(
    model: _core.Model,
    parameters: Parameters | None,
    from_: Time | None,
    until: Time | None,
    every: float | None,
    columns: Names | None,
    solver: Mapping[str, object],
) -> Record:
    return {
        "parameters": parameters_of(model, parameters),
        "from": time_of(model, from_, "from_"),
        "until": time_of(model, until, "until"),
        "every": every,
        "columns": names_of(columns, "columns"),
        "solver": solver,
    }


def _listed(model: _core.Model, name: str, given: Any) -> Floats:
    try:
        values = np.atleast_1d(given)
    except ValueError:  # ragged, which numbers_of explains
        values = np.empty(0)
    if values.dtype.kind in "MOU" and values.ndim == 1 and given is not None:
        given = [_value_of(model, value, "vary", name) for value in values]
    return numbers_of(given, f"vary {name}")


def variations_of(model: _core.Model, vary: Vary | None) -> list[Record]:
    if not isinstance(vary, Mapping):
        texts = [vary] if isinstance(vary, str) else names_of(vary, "vary")
        return [_core.parse_variation(model, text) for text in texts]
    return [
        _core.parse_variation(model, f"{name}={values}")
        if isinstance(values, str)
        else {"name": name, "kind": "list", "values": _listed(model, name, values)}
        for name, values in vary.items()
    ]


def watched(work: Callable[..., Any], progress: Progress | None, *arguments: object) -> Any:
    """Calls the library, and passes on its warnings, also those before a failure."""
    texts: list[str] = []
    try:
        return work(*arguments, _core.Watch(progress, texts))
    finally:
        if texts:
            warn_of(texts)

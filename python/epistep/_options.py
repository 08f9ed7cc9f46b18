"""Keywords, as the options that the library takes."""

import datetime
import os
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Any, Literal, TypeAlias, TypedDict

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _core
from ._errors import InputError, suggestion, warn_of

Record: TypeAlias = dict[str, Any]
Floats: TypeAlias = NDArray[np.float64]
FilePath: TypeAlias = str | os.PathLike[str]
Parameters: TypeAlias = Mapping[str, float]
Time: TypeAlias = float | str | datetime.date | np.datetime64
Names: TypeAlias = str | Iterable[str]
Vary: TypeAlias = Mapping[str, ArrayLike] | Names
Progress: TypeAlias = Callable[[float], object]


class SchemeKeywords(TypedDict, total=False):
    atol: float | None
    phi: str | None
    damping: float | None
    corrections: int | None
    correction_tol: float | None
    theta: float | None
    theta_hat: float | None
    engine: Literal["auto", "jit", "interpreter"]


class SolverKeywords(SchemeKeywords, total=False):
    method: str | None
    step: float | None
    tol: float | None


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
    if not isinstance(given, Iterable):
        raise TypeError(f"{what}: expected text or a list of it, not {given!r}")
    return list(given)


def numbers_of(given: ArrayLike | None, what: str) -> Floats:
    """A copy, as a result keeps its options while the caller's array may change."""
    try:
        if np.iscomplexobj(given):  # type: ignore[arg-type]
            raise TypeError("they are complex")
        numbers = np.array(() if given is None else given, dtype=np.float64, ndmin=1)
    except (TypeError, ValueError) as error:
        raise TypeError(f"{what}: expected a list of numbers, but {error}") from None
    if numbers.ndim != 1:
        raise InputError(f"{what}: expected a list of numbers, not an array of {numbers.shape}")
    return numbers


def parameters_of(given: Parameters | None) -> Record:
    if given is None:
        return {}
    if not hasattr(given, "items"):
        raise TypeError(f"parameters: expected a dict of names and values, not {given!r}")
    return dict(given.items())


def time_of(model: _core.Model, given: Time | None, flag: str) -> Any:
    if given is None or isinstance(given, (int, float)):
        return given
    if str(given) == "NaT":
        raise InputError(f"{flag}: the date is missing")
    if isinstance(given, np.datetime64):
        given = given.astype("datetime64[us]").item()
    if isinstance(given, datetime.datetime):
        if given.time() != datetime.time():
            raise InputError(f"{flag}: a date has no time of day, but {given} has; give a number")
        given = given.date()
    if isinstance(given, (str, datetime.date)):
        return model.read_time(str(given), flag)
    return given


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
        "parameters": parameters_of(parameters),
        "from": time_of(model, from_, "--from"),
        "until": time_of(model, until, "--until"),
        "every": every,
        "columns": names_of(columns, "columns"),
        "solver": solver,
    }


def variations_of(vary: Vary | None) -> list[Record]:
    if not isinstance(vary, Mapping):
        texts = [vary] if isinstance(vary, str) else names_of(vary, "vary")
        return [_core.parse_variation(text) for text in texts]
    return [
        _core.parse_variation(f"{name}={values}")
        if isinstance(values, str)
        else {"name": name, "kind": "list", "values": numbers_of(values, f"vary {name}")}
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

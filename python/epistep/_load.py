"""Where models come from: files, text and pickles."""

import functools
import os
import pickle
from collections.abc import Callable, Mapping
from typing import TypeAlias

from . import _core
from ._data import Table, understand
from ._errors import InputError, suggestion
from ._model import Model
from ._options import FilePath, Record

_Reader: TypeAlias = Callable[[str, Record], Record | str]


def load(model: FilePath, *, tables: "Mapping[str, Table] | None" = None) -> Model:
    """Reads a model file, `.epi` or SBML, or else takes the built-in model of that name.

    Args:
        tables: What to use in place of files that the model names, such as
            `{"contacts.csv": frame}`. The rows of a matrix are labelled by its index.

    Raises:
        InputError: With the file, line and column at fault.
    """
    path = os.fsdecode(model)
    if "\n" in path:
        raise InputError("load() takes a path or a name; for a model's text, use epistep.parse()")
    return _define(lambda reader: _core.load(path, reader), os.path.dirname(path), tables or {})


def parse(
    text: str,
    *,
    name: str = "model",
    folder: FilePath = "",
    tables: "Mapping[str, Table] | None" = None,
) -> Model:
    """Makes a model of its text, in the model language or SBML.

    Args:
        name: Stands in messages and titles.
        folder: Where the paths in the text start.
        tables: As for `load`.

    Raises:
        InputError: With the line and column at fault.
    """
    home = os.fsdecode(folder)
    return _define(lambda reader: _core.parse(text, name, home, reader), home, tables or {})


def models() -> dict[str, str]:
    """The names of the built-in models, with their titles."""
    return _core.builtin_models()


def _key(path: str, options: Record) -> tuple[str, str]:
    return os.path.normpath(path), repr(options)


def _define(
    make: Callable[[_Reader], _core.Model], folder: str, tables: "Mapping[str, Table]"
) -> Model:
    given = {os.path.normpath(os.path.join(folder, name)): name for name in tables}
    read: dict[tuple[str, str], Record] = {}

    def read_table(path: str, options: Record) -> Record | str:
        key = _key(path, options)
        name = given.get(key[0])
        try:
            read[key] = understand(path if name is None else tables[name], options, name or path)
        except InputError as error:
            return str(error)
        return read[key]

    native = make(read_table)
    used = [path for path, _ in read]
    for path, name in given.items():
        if path not in used:
            names = [os.path.relpath(each, folder or ".") for each in used]
            near = suggestion(name, names) if names else "it reads none"
            raise InputError(f"tables: {native.name()} reads no table '{name}'; {near}")
    # All that it takes to make the model again, where its files are not. Stochastic runs need the
    # reactions of SBML, which its text in the model language has lost.
    recipe = (native.sbml() or native.text(), native.name(), folder, native.notes(), read)
    return Model(native, native.notes(), (_restore, (pickle.dumps(recipe),)))


@functools.lru_cache(maxsize=8)
def _restore(recipe: bytes) -> Model:
    """A worker is sent the same model with each task, and so compiles it only once."""
    text, name, folder, notes, read = pickle.loads(recipe)
    native = _core.parse(text, name, folder, lambda path, options: read[_key(path, options)])
    return Model(native, notes, (_restore, (recipe,)))

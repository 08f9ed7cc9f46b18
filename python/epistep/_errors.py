"""Exceptions and warnings, whose messages are the command's, with keywords for flags."""

import importlib
import os
import sys
import warnings
from collections.abc import Iterable
from types import FrameType
from typing import Any

from . import _core


class Error(Exception):
    """The base of the package's own exceptions."""

    __module__ = "epistep"


class InputError(Error, ValueError):
    """A model, option or table is at fault. The command exits with status 2."""

    __module__ = "epistep"


class ComputationError(Error, RuntimeError):
    """The input was valid, but the work could not be finished. The command exits with status 1."""

    __module__ = "epistep"


class EpistepWarning(UserWarning):
    """What the command prints after "warning:"."""

    __module__ = "epistep"


class NoSuchColumn(InputError, KeyError):
    def __str__(self) -> str:
        return str(self.args[0])  # A KeyError would put it in quotes.


def suggestion(word: object, choices: Iterable[str]) -> str:
    return _core.suggest_or_list(str(word), list(choices))


def warn_of(texts: Iterable[str]) -> None:
    """Issues warnings that point at the caller's own line."""
    for text in texts:
        level = 1
        frame: FrameType | None = sys._getframe()
        while frame and frame.f_code.co_filename.startswith(os.path.dirname(__file__) + os.sep):
            frame = frame.f_back
            level += 1
        warnings.warn(text, EpistepWarning, stacklevel=level)


def optional_module(name: str, needed_by: str) -> Any:
    package = name.partition(".")[0]
    try:
        return importlib.import_module(name)
    except ModuleNotFoundError as error:
        if error.name not in (package, name):
            raise
        raise ModuleNotFoundError(
            f"{needed_by} needs {package}: pip install {package}", name=package
        ) from None

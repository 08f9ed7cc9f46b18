"""The result of `scheme`."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, overload

from . import _core, _display
from ._files import write
from ._options import FilePath, Record
from ._results import shown

if TYPE_CHECKING:
    from ._model import Model

Format = Literal["text", "latex", "python", "r", "matlab", "c"]


@dataclass(frozen=True)
class Counterexample:
    """One step of that length from that state shows the fault."""

    state: dict[str, float]
    step: float
    flags: list[str]
    """With which the command `run` takes that step."""


@dataclass(frozen=True)
class Property:
    """It holds only by a proof, and fails only by a counterexample."""

    status: Literal["holds", "fails", "undecided"]
    reason: str
    counterexample: Counterexample | None


def _property(record: Record) -> Property:
    found = record["counterexample"]
    example = Counterexample(dict(found["state"]), found["step"], found["flags"]) if found else None
    return Property(record["status"], record["reason"], example)


class Scheme:
    """The recurrence that a method gives for a model, with its verdict."""

    method: str
    order: int | None
    """0 if it is not consistent."""
    notes: list[str]

    def __init__(self, model: "Model", options: Record, record: Record) -> None:
        vars(self).update(shown("Scheme", record))
        self.model = model
        self.recurrence: list[tuple[str, dict[str, str]]] = [
            (block["title"], {each["name"]: each["expression"] for each in block["equations"]})
            for block in record["recurrence"]
        ]
        """Blocks of equations, each with its title and from left sides to right."""
        self.consistent: Property = _property(record["consistent"])
        self.positive: Property = _property(record["positive"])
        self.conservative: Property = _property(record["conservative"])
        self.keeps_equilibria: Property = _property(record["keeps_equilibria"])
        self.keeps_stability: Property = _property(record["keeps_stability"])
        self._options = options
        self._record = record

    @overload
    def write(self, format: Format, path: None = None) -> str: ...
    @overload
    def write(self, format: Format, path: FilePath) -> None: ...
    def write(self, format: Format, path: FilePath | None = None) -> str | None:
        """Writes what `--format` does, or without a path gives it as text."""
        return write(_core.write_scheme(self.model._native, self._options, format), path)

    @overload
    def report(self, path: None = None) -> str: ...
    @overload
    def report(self, path: FilePath) -> None: ...
    def report(self, path: FilePath | None = None) -> str | None:
        """Writes the HTML page of `--report`, which works offline, or gives it as text."""
        return write(_core.scheme_page(self.model._native, self._options, self._record), path)

    def __repr__(self) -> str:
        return _core.scheme_text(self._record).rstrip()

    def _repr_html_(self) -> str:
        title = f"A scheme for {self.model.name}"
        return _display.html(title, [], _display.listing_html(repr(self)))

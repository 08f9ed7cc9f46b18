"""The result of `check`."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from . import _core, _display
from ._options import Record
from ._results import shown

if TYPE_CHECKING:
    from ._model import Model


@dataclass(frozen=True)
class Total:
    """A sum of compartments that the model conserves."""

    compartments: list[str]
    value: float
    closed: bool
    """If not, births balance deaths."""
    in_transit: bool
    """It includes those in a delayed flow."""


class Check:
    """A model's equations, what it conserves, and warnings."""

    events: list[str]
    warnings: list[str]
    inferred_flows: list[str]
    """Those of compartments that are given by differential equations."""
    observations: list[str]
    """The `observe` lines."""
    delays: list[str]
    """How accurate each distributed delay is."""
    priors: list[str]
    scenarios: list[str]
    """The `scenario` lines."""

    def __init__(
        self, model: "Model", record: Record, given: dict[str, float] | None = None
    ) -> None:
        vars(self).update(shown("Check", record))
        self.equations: dict[str, str] = _by_name(record["equations"])
        """The derivative of each compartment and variable."""
        self.definitions: dict[str, str] = _by_name(record["definitions"])
        """Each `let`."""
        self.conserved: list[Total] = [Total(**total) for total in record["conserved"]]
        self._name = model.name
        self._model = model
        self._given = given or {}
        self._text = _core.check_text(model._native, record).rstrip()

    def latex(self) -> str:
        """A document with the equations, the Jacobian, the next-generation matrix and R0."""
        return _core.model_latex(self._model._native, self._given)

    def _remarks(self) -> list[str]:
        return [f"warning: {text}" for text in self.warnings]

    def __repr__(self) -> str:
        return "\n".join([self._text, *self._remarks()])

    def _repr_html_(self) -> str:
        title = f"A check of {self._name}"
        return _display.html(title, self._remarks(), _display.listing_html(self._text))


def _by_name(equations: list[Record]) -> dict[str, str]:
    return {equation["name"]: equation["expression"] for equation in equations}

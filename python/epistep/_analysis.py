"""The results of `analyze`. What does not apply to a model is None."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import NDArray

from . import _core, _display
from ._options import Floats, Record
from ._results import Columns, Result, shown

if TYPE_CHECKING:
    from ._model import Model


@dataclass(frozen=True, eq=False)
class Equilibrium:
    """A state at which the model rests."""

    kind: Literal["disease-free", "endemic", "other"]
    state: dict[str, float]
    """NaN for what only accumulates, and so never rests."""
    stable: bool
    neutral: bool
    """Some disturbance neither grows nor fades."""
    eigenvalues: NDArray[np.complex128]
    """Rightmost first, within the conserved totals."""
    period: float | None
    """Of the least damped oscillation."""
    spectral_radius: float | None
    """Of the scheme's step."""
    largest_step: float | None
    """Up to here the scheme is as stable or unstable as the model. It may be infinite."""
    spectral_radii: Floats
    """At each of `Analysis.steps`."""
    invasion_numbers: dict[str, float] = field(default_factory=dict)
    """For each strain that is absent here, by its first compartment. Above 1, it can invade."""


@dataclass(frozen=True)
class Condition:
    """A hypothesis of a theorem. It holds or fails only by proof."""

    status: Literal["holds", "fails", "undecided"]
    reason: str


@dataclass(frozen=True)
class GlobalStability:
    """Whether every solution in a region tends to the disease-free equilibrium."""

    proved: bool
    theorem: str
    region: str
    conditions: dict[str, Condition]


def _state(record: Record, states: list[str]) -> dict[str, float]:
    return dict(zip(states, record["state"].tolist(), strict=True))


def _equilibria(records: list[Record], states: list[str]) -> list[Equilibrium]:
    named: list[Record] = [
        record
        | {"state": _state(record, states), "invasion_numbers": dict(record["invasion_numbers"])}
        for record in records
    ]
    return [Equilibrium(**record) for record in named]


def _stability(record: Record | None) -> GlobalStability | None:
    if record is None:
        return None
    conditions = {c["name"]: Condition(c["status"], c["reason"]) for c in record["conditions"]}
    fields: Record = record | {"conditions": conditions}
    return GlobalStability(**fields)


class Analysis(Result):
    """R0, the equilibria and their stability, for a model and for a scheme."""

    _page_of = _core.analysis_page
    _figure_of = _core.analysis_figure

    infected: list[str]
    infected_are_inferred: bool
    new_infections: list[str]
    """The flows that count as such."""
    r0: float | None
    """The basic reproduction number; Floquet's if there is a `forcing_period`."""
    r0_formula: str | None
    forcing_period: float | None
    r0_of_average: float | None
    r_initial: float | None
    """With the susceptibles of the initial state."""
    elasticities: dict[str, float]
    """The relative change of R0 over that of a parameter, the largest in size first."""
    growth_rate: float | None
    doubling_time: float | None
    herd_immunity: float | None
    extinction: dict[str, float]
    """For a case in each infected compartment, the chance that its chain dies out."""
    herd_immunity_of: dict[str, float]
    """With hosts and vectors: the share of each that would do alone."""
    threshold: float | None
    """The value of the parameter `threshold=` at which R0 is 1."""
    equilibria: list[Equilibrium]
    """Those that a numerical search has found."""
    global_stability: GlobalStability | None
    method: str | None
    """The scheme that was analysed."""
    step: float | None
    phi: float | None
    steps: Floats
    scheme_global_stability: GlobalStability | None
    notes: list[str]
    """What was assumed, and what does not apply."""

    def __init__(self, model: "Model", options: Record, record: Record) -> None:
        super().__init__(model, options, record)
        vars(self).update(shown("Analysis", record))
        self.elasticities = dict(record["elasticities"])
        self.extinction = dict(record["extinction"])
        self.herd_immunity_of = dict(record["herd_immunity_of"])
        self.equilibria = _equilibria(record["equilibria"], model.states)
        self.global_stability = _stability(record["global_stability"])
        self.scheme_global_stability = _stability(record["scheme_global_stability"])

    def __repr__(self) -> str:
        return _core.analysis_text(self.model._native, self._options, self._record).rstrip()

    def _repr_html_(self) -> str:
        picture = self._picture() if self.method else None
        title = f"An analysis of {self.model.name}"
        return _display.html(title, [], _display.listing_html(repr(self)), picture)


@dataclass(frozen=True)
class BranchPoint:
    """R0 and the equilibria at one value of a parameter."""

    value: float
    r0: float | None
    equilibria: list[Equilibrium]
    regime: str = ""
    """The kind of its stable equilibrium, or "multistable", or "none stable"."""


@dataclass(frozen=True)
class Bifurcation:
    """A value of a parameter at which an equilibrium changes its stability."""

    kind: Literal["transcritical", "fold", "hopf"]
    value: float
    state: dict[str, float]
    period: float | None
    """Of the cycle that is born at a Hopf point."""


class Branches(Result, Columns):
    """R0 and the equilibria along a parameter, with a row for each equilibrium at each value."""

    _page_of = _core.branches_page
    _figure_of = _core.branches_figure

    parameter: str
    warnings: list[str]

    def __init__(self, model: "Model", options: Record, record: Record) -> None:
        super().__init__(model, options, record)
        vars(self).update(shown("Branches", record))
        states = model.states
        self.points = [
            BranchPoint(
                each["value"], each["r0"], _equilibria(each["equilibria"], states), each["regime"]
            )
            for each in record["points"]
        ]
        self.bifurcations = [
            Bifurcation(each["kind"], each["value"], _state(each, states), each["period"])
            for each in record["bifurcations"]
        ]

    def _columns(self) -> list[tuple[str, NDArray[Any]]]:
        nothing: list[Equilibrium | None] = [None]
        rows = [(point, each) for point in self.points for each in point.equilibria or nothing]
        found = [each for _, each in rows]
        columns: list[tuple[str, NDArray[Any]]] = [
            (self.parameter, np.array([point.value for point, _ in rows])),
            ("r0", np.array([point.r0 for point, _ in rows], dtype=float)),
            ("kind", np.array([each and each.kind for each in found], dtype=object)),
            ("stable", np.array([each is not None and each.stable for each in found])),
        ]
        for name in self.model.states:
            columns.append((name, np.array([each and each.state[name] for each in found], float)))
        radii = np.array([each and each.spectral_radius for each in found], dtype=float)
        return columns if np.isnan(radii).all() else [*columns, ("spectral_radius", radii)]

    def _csv(self) -> str:
        return _core.branches_csv(self._record)

    def _title(self) -> str:
        return f"Equilibria of {self.model.name} along {self.parameter}"


class StabilityMap(Result, Columns):
    """The equilibria over two parameters: `Branches` along the first, at each value of the second."""

    _page_of = _core.map_page
    _figure_of = _core.map_figure

    def __init__(self, model: "Model", options: Record, record: Record) -> None:
        super().__init__(model, options, record)
        self.parameter: str = record["parameter"]
        """The second."""
        self.values: Floats = record["values"]
        self.warnings: list[str] = record["warnings"]
        self.lines = [
            Branches(
                model,
                options | {"parameters": options["parameters"] | {self.parameter: value}},
                line,
            )
            for value, line in zip(self.values.tolist(), record["lines"], strict=True)
        ]

    def _columns(self) -> list[tuple[str, NDArray[Any]]]:
        points = [each for line in self._record["lines"] for each in line["points"]]
        together = Branches(
            self.model, self._options, self._record["lines"][0] | {"points": points}
        )
        rows = [max(len(each["equilibria"]), 1) for each in points]
        values = np.repeat(self.values, len(self.lines[0].points))
        regimes = np.array([each["regime"] for each in points], dtype=object)
        more = [(self.parameter, np.repeat(values, rows)), ("regime", np.repeat(regimes, rows))]
        return [*together._columns(), *more]

    def _csv(self) -> str:
        return _core.map_csv(self._record)

    def _title(self) -> str:
        first = self.lines[0].parameter
        return f"Equilibria of {self.model.name} over {first} and {self.parameter}"

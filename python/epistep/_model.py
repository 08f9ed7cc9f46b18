"""A model, and all the work that can be done with it."""

from collections.abc import Iterable
from typing import Any, Unpack, overload

from numpy.typing import ArrayLike

from . import _core, _display
from ._analysis import Analysis, Branches, StabilityMap
from ._check import Check
from ._comparison import Comparison
from ._errors import InputError, warn_of
from ._experiments import Experiments
from ._inference import Inference
from ._keywords import SchemeKeywords, SolverKeywords
from ._options import (
    SCHEME_KEYWORDS,
    SOLVER_KEYWORDS,
    Names,
    Parameters,
    Progress,
    Time,
    Vary,
    names_of,
    numbers_of,
    parameters_of,
    refuse_unknown,
    run_options,
    variations_of,
    watched,
)
from ._runs import Run
from ._scheme import Scheme


class _AnalyzeKeywords(SolverKeywords, total=False):
    parameters: Parameters | None
    threshold: str | None
    infected: Names | None
    scenario: str | None
    progress: Progress | None


class Model(Experiments, Inference):
    """A checked model, from `load` or `parse`.

    It never changes, and threads may share it. It remembers what was compiled for it, so only the
    first call pays for that. It pickles with the tables that it has read.

    Keywords have the names of the command's options, but `--set` is `parameters`, `--from` is
    `from_` and `--measure` is `measures`. These are shared:

    - `parameters`: values in place of the model's, for parameters and initial values. One that
      is a time may be a date, here and in `vary`.
    - `scenario`: the name of one of the model's, which acts on those values.
    - `from_`, `until`: the span, as times, or as dates if the model has a `start`.
    - `method`, `step`, `tol`: the default is the adaptive "auto", or "nsfd" with a step.
    - `phi`, `atol` and the other options of single methods, which `epistep run --help` lists.
    - `engine`: "auto", "jit" or "interpreter".
    - `progress`: a function, called now and then with the share that is done.

    Bad input raises `InputError`, and work that cannot be finished `ComputationError`.
    """

    def __init__(self, native: _core.Model, notes: list[str], recipe: tuple[Any, ...]) -> None:
        self._native = native
        self._notes = notes
        self._recipe = recipe

    def __reduce__(self) -> tuple[Any, ...]:
        return self._recipe

    def _in_scenario(self, name: str | None) -> "Model":
        if name is None:
            return self
        return Model(self._native.scenario(name), self._notes, (Model._in_scenario, (self, name)))

    @property
    def name(self) -> str:
        """Its path, or the name that it was given."""
        return self._native.name()

    @property
    def text(self) -> str:
        """In the model language, also if it was read from SBML."""
        return self._native.text()

    @property
    def time_unit(self) -> str | None:
        """Such as "days"."""
        return self._native.time_unit() or None

    @property
    def notes(self) -> list[str]:
        """How its tables, or its SBML, were understood."""
        return list(self._notes)

    @property
    def states(self) -> list[str]:
        """The compartments and variables, which are the columns of a run."""
        return self._native.states()

    @property
    def parameters(self) -> dict[str, float]:
        """A copy of their values. To use others, give `parameters=` to a method."""
        states = set(self.states)
        return {name: x for name, x in self._native.values({}).items() if name not in states}

    @property
    def initial_values(self) -> dict[str, float]:
        """A copy, in the order of `states`."""
        values = self._native.values({})
        return {name: values[name] for name in self.states}

    def check(self, *, parameters: Parameters | None = None) -> Check:
        """Gives the equations, what they conserve, and warnings."""
        given = parameters_of(self._native, parameters)
        return Check(self, self._native.check(given), given)

    def run(
        self,
        *,
        parameters: Parameters | None = None,
        from_: Time | None = None,
        until: Time | None = None,
        every: float | None = None,
        columns: Names | None = None,
        phase: Names | None = None,
        runs: int | None = None,
        seed: int = 0,
        threads: int | None = None,
        observations: bool = False,
        scenario: str | None = None,
        progress: Progress | None = None,
        **solver: Unpack[SolverKeywords],
    ) -> Run:
        """Solves the model once. `Model` describes the shared keywords.

        Args:
            every: The time between rows. It never changes the steps.
            columns: Expressions such as "I / N" or "incidence(infection)", in place of every
                compartment and variable.
            phase: Two expressions, such as "S,I", which make the figure a phase portrait.
            runs: How often to repeat a stochastic method. The first column is then `run`.
            seed: The same seed gives the same runs.
            threads: At most so many cores share the `runs`.
            observations: Adds a drawn value for each `observe` line, as synthetic data.
        """
        refuse_unknown(solver, SOLVER_KEYWORDS, Model.run, self._native)
        options = run_options(self._native, parameters, from_, until, every, columns, solver)
        options |= {
            "phase": names_of(phase, "phase"),
            "runs": runs,
            "seed": seed,
            "threads": threads,
            "observations": observations,
        }
        model = self._in_scenario(scenario)
        return Run(model, options, watched(_core.run, progress, model._native, options))

    def compare(
        self,
        methods: Names | None = None,
        *,
        steps: ArrayLike | None = None,
        tols: ArrayLike | None = None,
        columns: Names | None = None,
        parameters: Parameters | None = None,
        from_: Time | None = None,
        until: Time | None = None,
        progress: Progress | None = None,
        **scheme: Unpack[SchemeKeywords],
    ) -> Comparison:
        """Sets methods side by side against an accurate solution.

        Args:
            methods: By default, a selection. An option such as `phi` goes to those that take it.
            steps: Fixed steps to try each with.
            tols: Tolerances to try the adaptive ones with.
            columns: What to compare, in place of every compartment.
        """
        refuse_unknown(scheme, SCHEME_KEYWORDS, Model.compare, self._native)
        options = {
            "run": run_options(self._native, parameters, from_, until, None, columns, scheme),
            "methods": names_of(methods, "methods"),
            "steps": numbers_of(steps, "steps"),
            "tols": numbers_of(tols, "tols"),
        }
        return Comparison(self, options, watched(_core.compare, progress, self._native, options))

    @overload
    def analyze(self, *, vary: None = None, **options: Unpack[_AnalyzeKeywords]) -> Analysis: ...
    @overload
    def analyze(self, *, vary: Vary, **options: Unpack[_AnalyzeKeywords]) -> Any: ...
    def analyze(
        self,
        *,
        vary: Vary | None = None,
        parameters: Parameters | None = None,
        threshold: str | None = None,
        infected: Names | None = None,
        scenario: str | None = None,
        progress: Progress | None = None,
        **solver: Unpack[SolverKeywords],
    ) -> Analysis | Branches | StabilityMap:
        """Finds R0, the equilibria and their stability; with `method` or `step`, a scheme's too.

        Args:
            vary: One name and its values, as for `sweep`, to give `Branches` along it; or two,
                to give a `StabilityMap`.
            threshold: The parameter for which to find the value that makes R0 equal 1.
            infected: The infected compartments, in place of those that are inferred.
        """
        refuse_unknown(solver, SOLVER_KEYWORDS, Model.analyze, self._native)
        model = self._in_scenario(scenario)
        native = model._native
        options = {
            "parameters": parameters_of(native, parameters),
            "threshold": threshold,
            "infected": names_of(infected, "infected"),
            "solver": solver,
        }
        if vary is None:
            return Analysis(model, options, watched(_core.analyze, progress, native, options))
        along = variations_of(native, vary)
        if len(along) == 2:
            record = watched(_core.analyze_over, progress, native, along, options)
            warn_of(record["warnings"])
            return StabilityMap(model, options, record)
        if len(along) != 1:
            raise InputError(f"analyze() varies one parameter or two, not {len(along)}")
        record = watched(_core.analyze_along, progress, native, along[0], options)
        warn_of(record["warnings"])
        return Branches(model, options, record)

    def scheme(
        self, *, parameters: Parameters | None = None, **solver: Unpack[SolverKeywords]
    ) -> Scheme:
        """Gives the recurrence of a fixed-step method, and what can be proved of it.

        The default method is the model's own scheme, or else "nsfd". With `step`, stability is
        judged at that step alone.
        """
        refuse_unknown(solver, SOLVER_KEYWORDS, Model.scheme, self._native)
        options = {"parameters": parameters_of(self._native, parameters), "solver": solver}
        return Scheme(self, options, watched(_core.describe_scheme, None, self._native, options))

    def __repr__(self) -> str:
        return f"<epistep.Model {self.name}: {_some(self.states)}; {_some(self.parameters)}>"

    def _repr_html_(self) -> str:
        lines = self.text.strip().splitlines()
        shown = lines if len(lines) <= 60 else [*lines[:50], f"… and {len(lines) - 50} more lines"]
        listing = _display.listing_html("\n".join(shown))
        remarks = [f"note: {text}" for text in self._notes]
        return _display.html(self.name, remarks, listing, _core.flow_diagram(self._native))


def _some(names: Iterable[str]) -> str:
    """Without their strata."""
    bare = list(dict.fromkeys(name.partition("[")[0] for name in names))
    return ", ".join(bare if len(bare) <= 12 else [*bare[:10], "…"]) or "no parameters"

"""A model, and all the work that can be done with it."""

import operator
from collections.abc import Iterable
from typing import Any, Unpack, overload

from numpy.typing import ArrayLike

from . import _cluster, _core, _display
from ._analysis import Analysis, Branches, StabilityMap
from ._check import Check
from ._cluster import Executor
from ._comparison import Comparison
from ._data import TABLE_AND_SOLVER_KEYWORDS, Table, TableAndSolverKeywords, is_frame, reading_options, understand
from ._errors import InputError, warn_of
from ._inference import Inference
from ._keywords import SchemeKeywords, SolverKeywords
from ._options import (
    SCHEME_KEYWORDS,
    SOLVER_KEYWORDS,
    Names,
    Parameters,
    Progress,
    Record,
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
from ._runs import Bands, Run, Sweep, failure_warnings
from ._scheme import Scheme


class _SweepKeywords(TableAndSolverKeywords, total=False):
    table: "Table | None"
    samples: int | None
    runs: int | None
    seed: int
    measures: Names | None
    by: str | None
    columns: Names | None
    every: float | None
    parameters: Parameters | None
    from_: Time | None
    until: Time | None
    shard: str | tuple[int, int] | None
    threads: int | None
    executor: "Executor | None"
    tasks: int | None
    progress: Progress | None


class _AnalyzeKeywords(SolverKeywords, total=False):
    parameters: Parameters | None
    threshold: str | None
    infected: Names | None
    progress: Progress | None


class Model(Inference):
    """A checked model, from `load` or `parse`.

    It never changes, and threads may share it. It remembers what was compiled for it, so only the
    first call pays for that. It pickles with the tables that it has read.

    Keywords have the names of the command's options, but `--set` is `parameters`, `--from` is
    `from_` and `--measure` is `measures`. These are shared:

    - `parameters`: values in place of the model's, for parameters and initial values. One that
      is a time may be a date, here and in `vary`.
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
        return Run(self, options, watched(_core.run, progress, self._native, options))

    @overload
    def sweep(
        self, vary: Vary | None = None, *, quantiles: None = None, **options: Unpack[_SweepKeywords]
    ) -> Sweep: ...
    @overload
    def sweep(
        self, vary: Vary | None = None, *, quantiles: ArrayLike, **options: Unpack[_SweepKeywords]
    ) -> Bands: ...
    def sweep(
        self,
        vary: Vary | None = None,
        *,
        table: "Table | None" = None,
        samples: int | None = None,
        runs: int | None = None,
        seed: int = 0,
        measures: Names | None = None,
        quantiles: ArrayLike | None = None,
        by: str | None = None,
        columns: Names | None = None,
        every: float | None = None,
        parameters: Parameters | None = None,
        from_: Time | None = None,
        until: Time | None = None,
        shard: str | tuple[int, int] | None = None,
        threads: int | None = None,
        executor: "Executor | None" = None,
        tasks: int | None = None,
        progress: Progress | None = None,
        **options: Unpack[TableAndSolverKeywords],
    ) -> Sweep | Bands:
        """Solves the model many times. `Model` describes the shared keywords.

        A run that fails does not stop the others; only if all do is there a `ComputationError`.

        Args:
            vary: For each name, its values, or text such as "1:2:11" or "uniform(0.3, 0.6)".
                Several make a grid, in which the last changes fastest.
            table: A run for each row of a DataFrame, a dict of columns or a file. It takes the
                keywords of `read_data`.
            samples, seed: How many draws to take from the distributions, and which.
            runs: How often a stochastic method repeats each point. It needs nothing to vary.
            measures: Such as "peak(I)", "peak_time(I)", "at(I, 30)", "first(I == 0)" or "R0()".
                One such as "size=final(R)" names its column.
            quantiles: Levels such as `[0.05, 0.5, 0.95]`, for `Bands` in place of measures.
            by: A varied name, whose values each get bands of their own.
            columns, every: The expressions and the spacing of the bands. Without `quantiles`,
                the curves of every run are kept, in `Sweep.curves`.
            shard: `(K, N)` does share K of N, counted from 1.
            threads: At most so many cores. By default all, or one for each task of an executor.
            executor: A Dask client or a `concurrent.futures` executor, to do the runs.
            tasks: How many the executor gets. By default, four for each of its workers' threads.
        """
        refuse_unknown(options, TABLE_AND_SOLVER_KEYWORDS, Model.sweep, self._native)
        if is_frame(vary):
            raise TypeError("vary makes a grid; for a run of each row of a DataFrame, use table=")
        if tasks is not None and executor is None:
            raise InputError("tasks needs an executor")
        request = {
            "run": run_options(self._native, parameters, from_, until, every, columns, options)
            | {"runs": runs},
            "vary": self._rows_of(table, reading_options(options))
            + variations_of(self._native, vary),
            "samples": samples,
            "seed": seed,
            "by": by,
            "measures": names_of(measures, "measures"),
            "threads": threads,
            **_shard_of(shard),
        }
        if quantiles is not None:
            return self._bands(request, quantiles, executor, tasks, progress)
        if executor is None:
            record = watched(_core.sweep, progress, self._native, request)
        else:
            record = _cluster.sweep(executor, self, request, tasks, progress)
            warn_of(record["warnings"])
        warn_of(failure_warnings(request, record))
        return Sweep(self, request, record)

    def _rows_of(self, table: "Table | None", reading: Record) -> list[Record]:
        if table is not None:
            return _core.variations_from_table(self._native, understand(table, reading, "table"))
        if any(reading.values()):
            raise InputError("the options of a table need table=")
        return []

    def _bands(
        self,
        request: Record,
        quantiles: ArrayLike,
        executor: "Executor | None",
        tasks: int | None,
        progress: Progress | None,
    ) -> Bands:
        levels = numbers_of(quantiles, "quantiles")
        if executor is None:
            record = watched(_core.quantiles, progress, self._native, request, levels)
        else:
            record = _cluster.bands(executor, self, request, levels, tasks, progress)
            warn_of(record["warnings"])
        return Bands(self, request, record, levels)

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
        native = self._native
        options = {
            "parameters": parameters_of(native, parameters),
            "threshold": threshold,
            "infected": names_of(infected, "infected"),
            "solver": solver,
        }
        if vary is None:
            return Analysis(self, options, watched(_core.analyze, progress, native, options))
        along = variations_of(native, vary)
        if len(along) == 2:
            return StabilityMap(
                self, options, watched(_core.analyze_over, progress, native, along, options)
            )
        if len(along) != 1:
            raise InputError(f"analyze() varies one parameter or two, not {len(along)}")
        record = watched(_core.analyze_along, progress, native, along[0], options)
        return Branches(self, options, record)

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


def _shard_of(shard: str | tuple[int, int] | None) -> Record:
    try:
        parts = map(int, shard.split("/")) if isinstance(shard, str) else shard or (1, 1)
        share, shares = map(operator.index, parts)
    except (TypeError, ValueError):
        raise InputError(f'shard: write (K, N) or "K/N", such as (1, 4), not {shard!r}') from None
    return {"shard": share, "shards": shares}

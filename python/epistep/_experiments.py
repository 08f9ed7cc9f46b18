"""The methods of a model that take many runs."""

import operator
from typing import TYPE_CHECKING, Unpack, cast, overload

from numpy.typing import ArrayLike

from . import _cluster, _core
from ._cluster import Executor
from ._data import (
    TABLE_AND_SOLVER_KEYWORDS,
    Table,
    TableAndSolverKeywords,
    is_frame,
    reading_options,
    understand,
)
from ._decisions import Scenarios, Sensitivity
from ._errors import InputError, warn_of
from ._keywords import SolverKeywords
from ._options import (
    SOLVER_KEYWORDS,
    Names,
    Parameters,
    Progress,
    Record,
    Time,
    Vary,
    names_of,
    numbers_of,
    refuse_unknown,
    run_options,
    variations_of,
    watched,
)
from ._runs import Bands, Sweep, failure_warnings

if TYPE_CHECKING:
    from ._model import Model


class _SweepKeywords(TableAndSolverKeywords, total=False):
    table: "Table | None"
    samples: int | None
    runs: int | None
    seed: int
    measures: Names | None
    by: str | None
    design: str | None
    scenario: str | None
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


class Experiments:
    """A part of `Model`."""

    _native: _core.Model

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
        design: str | None = None,
        scenario: str | None = None,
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
            design: Places the draws at "random", or by "lhs" or "sobol".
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
        refuse_unknown(options, TABLE_AND_SOLVER_KEYWORDS, Experiments.sweep, self._native)
        model = cast("Model", self)._in_scenario(scenario)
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
            "design": design,
            "measures": names_of(measures, "measures"),
            "threads": threads,
            **_shard_of(shard),
        }
        if quantiles is not None:
            return _bands(model, request, quantiles, executor, tasks, progress)
        if executor is None:
            record = watched(_core.sweep, progress, model._native, request)
        else:
            record = _cluster.sweep(executor, model, request, tasks, progress)
            warn_of(record["warnings"])
        warn_of(failure_warnings(request, record))
        return Sweep(model, request, record)

    def scenarios(
        self,
        vary: Vary | None = None,
        *,
        table: "Table | None" = None,
        scenario: Names | None = None,
        baseline: str = "baseline",
        measures: Names | None = None,
        samples: int | None = None,
        design: str | None = None,
        runs: int | None = None,
        seed: int = 0,
        columns: Names | None = None,
        every: float | None = None,
        parameters: Parameters | None = None,
        from_: Time | None = None,
        until: Time | None = None,
        threads: int | None = None,
        progress: Progress | None = None,
        **options: Unpack[TableAndSolverKeywords],
    ) -> Scenarios:
        """Compares the model's scenarios on the same draws and random numbers.

        It takes the keywords of `sweep`, and needs nothing to vary.

        Args:
            table: Such as the `draws` of a posterior.
            scenario: Only these, if not all.
            baseline: The scenario that the others are compared with.
            columns, every: The expressions and the spacing of the bands over time.
        """
        native = self._native
        refuse_unknown(options, TABLE_AND_SOLVER_KEYWORDS, Experiments.scenarios, native)
        if is_frame(vary):
            raise TypeError("vary makes a grid; for a run of each row of a DataFrame, use table=")
        sweep = {
            "run": run_options(native, parameters, from_, until, every, columns, options)
            | {"runs": runs},
            "vary": self._rows_of(table, reading_options(options)) + variations_of(native, vary),
            "measures": names_of(measures, "measures"),
            "samples": samples,
            "design": design,
            "seed": seed,
            "threads": threads,
        }
        request = {
            "sweep": sweep,
            "scenarios": names_of(scenario, "scenario"),
            "baseline": baseline,
        }
        record = watched(_core.scenarios, progress, native, request)
        return Scenarios(cast("Model", self), request, record)

    def sensitivity(
        self,
        vary: Vary,
        *,
        measures: Names | None = None,
        samples: int = 4096,
        design: str = "sobol",
        runs: int | None = None,
        seed: int = 0,
        scenario: str | None = None,
        parameters: Parameters | None = None,
        from_: Time | None = None,
        until: Time | None = None,
        threads: int | None = None,
        progress: Progress | None = None,
        **solver: Unpack[SolverKeywords],
    ) -> Sensitivity:
        """Gives Sobol indices and partial rank correlations, with bootstrap intervals.

        Args:
            vary: For each name, a distribution such as "uniform(0.3, 0.6)".
            measures: As for `sweep`, such as "peak(I)" or "R0()".
            samples: Each takes a run for each varied name, and two more.
            runs: Under a stochastic method, each point has the mean of so many.
        """
        refuse_unknown(solver, SOLVER_KEYWORDS, Experiments.sensitivity, self._native)
        model = cast("Model", self)._in_scenario(scenario)
        native = model._native
        request = {
            "run": run_options(native, parameters, from_, until, None, None, solver)
            | {"runs": runs},
            "vary": variations_of(native, vary),
            "measures": names_of(measures, "measures"),
            "samples": samples,
            "design": design,
            "seed": seed,
            "threads": threads,
        }
        return Sensitivity(model, request, watched(_core.sensitivity, progress, native, request))

    def _rows_of(self, table: "Table | None", reading: Record) -> list[Record]:
        if hasattr(table, "save_draws"):
            raise TypeError("table: for the draws of a fit or a sample, give its .draws")
        if table is not None:
            return _core.variations_from_table(self._native, understand(table, reading, "table"))
        if any(reading.values()):
            raise InputError("the options of a table need table=")
        return []


def _bands(
    model: "Model",
    request: Record,
    quantiles: ArrayLike,
    executor: "Executor | None",
    tasks: int | None,
    progress: Progress | None,
) -> Bands:
    levels = numbers_of(quantiles, "quantiles")
    if executor is None:
        record = watched(_core.quantiles, progress, model._native, request, levels)
    else:
        record = _cluster.bands(executor, model, request, levels, tasks, progress)
        warn_of(record["warnings"])
    return Bands(model, request, record, levels)


def _shard_of(shard: str | tuple[int, int] | None) -> Record:
    try:
        parts = map(int, shard.split("/")) if isinstance(shard, str) else shard or (1, 1)
        share, shares = map(operator.index, parts)
    except (TypeError, ValueError):
        raise InputError(f'shard: write (K, N) or "K/N", such as (1, 4), not {shard!r}') from None
    return {"shard": share, "shards": shares}

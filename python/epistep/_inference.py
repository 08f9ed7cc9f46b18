"""The methods of a model that take data."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Unpack, cast

from numpy.typing import ArrayLike

from . import _cluster, _core
from ._cluster import Executor
from ._data import (
    TABLE_AND_SOLVER_KEYWORDS,
    Table,
    TableAndSolverKeywords,
    reading_options,
    understand,
)
from ._fit import Fit, Unknowns, fit_options
from ._likelihood import Likelihood
from ._options import Names, Parameters, Progress, Time, names_of, refuse_unknown, time_of, watched
from ._sample import Sample
from ._scores import Backtest

if TYPE_CHECKING:
    from ._model import Model


class _LikelihoodKeywords(TableAndSolverKeywords, total=False):
    observe: Mapping[str, str] | None
    noise: Names | Mapping[str, str]
    forecast: Time | None
    every: float | None
    parameters: Parameters | None
    from_: Time | None
    since: Time | None
    until: Time | None
    counted_over: float | None
    dated: str | None
    by: Mapping[str, str] | None
    replicates: bool
    negatives: str | None
    incomplete: ArrayLike | None
    derive: Mapping[str, str] | None
    levels: ArrayLike | None
    sum_over: float | None
    particles: int | None
    seed: int
    threads: int | None


class _SampleKeywords(_LikelihoodKeywords, total=False):
    estimate: Unknowns | None
    priors: bool
    fix: Names | None
    starts: int


class Inference:
    """A part of `Model`."""

    _native: _core.Model

    def _as_model(self) -> "Model":
        return cast("Model", self)

    def likelihood(
        self,
        data: "Table",
        *,
        runs: int | None = None,
        executor: "Executor | None" = None,
        progress: Progress | None = None,
        **options: Unpack[_LikelihoodKeywords],
    ) -> Likelihood:
        """Gives the log-likelihood at the model's values; under a stochastic method, by filters.

        It takes the keywords of `fit`, but for those on what to estimate and how to search.

        Args:
            runs: How many independent particle filters, whose spread gives the error. By default 10.
            executor: A Dask client or a `concurrent.futures` executor, to do those.
        """
        known = frozenset(_LikelihoodKeywords.__annotations__)
        refuse_unknown(options, known, Inference.likelihood, self._native)
        request = {"fit": fit_options(self._native, dict(options)), "runs": runs}
        table = understand(data, reading_options(options), "data")
        filters = None
        if executor is not None:
            filters = _cluster.filters(executor, self._as_model(), table, request, progress)
        record = watched(_core.likelihood, progress, self._native, table, request, filters)
        return Likelihood(self._as_model(), request, record, table["notes"])

    def fit(
        self,
        data: "Table",
        *,
        observe: Mapping[str, str] | None = None,
        estimate: Unknowns | None = None,
        noise: Names | Mapping[str, str] = "normal",
        forecast: Time | None = None,
        every: float | None = None,
        parameters: Parameters | None = None,
        from_: Time | None = None,
        since: Time | None = None,
        until: Time | None = None,
        counted_over: float | None = None,
        dated: str | None = None,
        by: Mapping[str, str] | None = None,
        replicates: bool = False,
        negatives: str | None = None,
        incomplete: ArrayLike | None = None,
        derive: Mapping[str, str] | None = None,
        levels: ArrayLike | None = None,
        sum_over: float | None = None,
        priors: bool = True,
        fix: Names | None = None,
        keep_draws: bool = False,
        particles: int | None = None,
        starts: int = 32,
        seed: int = 0,
        intervals: bool = True,
        threads: int | None = None,
        executor: "Executor | None" = None,
        progress: Progress | None = None,
        **options: Unpack[TableAndSolverKeywords],
    ) -> Fit:
        """Finds the maximum of the likelihood, or with priors or a walk that of the posterior.

        Under a stochastic method it searches by iterated filtering. `Model` describes the shared
        keywords.

        Args:
            data: A DataFrame, a dict of columns or a file. It takes the keywords of `read_data`.
            observe: What each column measures, such as `{"cases": "rho * incidence(infection)"}`.
                By default, the model's `observe` lines say so.
            estimate: Names of parameters or initial values, or a dict of their bounds such as
                `{"beta": (0.5, 3), "gamma": None}`. Their present values are the first guess.
                Whatever has a prior is estimated too.
            noise: "normal", "poisson", "negbin" or "lognormal"; or one for each column.
            forecast, every: Gives bands up to this time or date, or as "+14" so far beyond the
                data; and their spacing, if not that of the data.
            since, until: Earlier and later rows are left out.
            counted_over: How long each row counts, if not up to the next.
            dated: Whether a row's time is the "start" or the "end" of that interval.
            by: For an index, the column of a long table that holds its labels.
            replicates: Rows at one time are repeated measurements, whatever their labels.
            negatives: "drop" a negative count, "merge" it with the rows before, or "stop".
            incomplete: How many of the last rows to leave out, or the share of each that is in.
            derive: Further quantities with their intervals, such as `{"Rt": "Rt()"}`.
            levels: The quantiles of the bands, or "hub" for the usual 23.
            sum_over: Forecasts the totals over intervals of this length.
            priors: With False, what has a prior is estimated by its likelihood alone.
            fix: Names that keep their values, though they have a prior.
            keep_draws: Gives `draws`, even if no band needs them.
            particles: Of the filters of a stochastic method. By default it chooses.
            starts, seed: How many points to search from, and which.
            intervals: With False there are none, and no R0.
            threads: At most so many cores. By default all, or one for each task of an executor.
            executor: A Dask client or a `concurrent.futures` executor, for the searches. Each
                task takes 8 starts; the intervals and the forecast are computed here.
        """
        given = locals() | options
        refuse_unknown(options, TABLE_AND_SOLVER_KEYWORDS, Inference.fit, self._native)
        native = self._native
        request = fit_options(native, given)
        table = understand(data, reading_options(options), "data")
        found = None
        if executor is not None:
            found = _cluster.search(executor, self._as_model(), table, request, progress)
        record = watched(_core.fit, progress, native, table, request, found)
        return Fit(self._as_model(), request, record, table["notes"])

    def sample(
        self,
        data: "Table",
        *,
        draws: int = 4000,
        chains: int = 16,
        warmup: int = 200,
        prior_only: bool = False,
        executor: "Executor | None" = None,
        progress: Progress | None = None,
        **options: Unpack[_SampleKeywords],
    ) -> Sample:
        """Draws from the posterior. It takes the keywords of `fit`.

        It uses Hamiltonian Monte Carlo, or under a stochastic method particle MCMC.

        Args:
            draws: How many to keep, of all chains together.
            chains: Each core runs eight at once.
            warmup: Transitions of each chain before its draws.
            prior_only: Draws from the priors, to see what they imply for the data.
            executor: A Dask client or a `concurrent.futures` executor. Each task takes 8 chains.
        """
        refuse_unknown(
            options, frozenset(_SampleKeywords.__annotations__), Inference.sample, self._native
        )
        request = {
            "fit": fit_options(self._native, dict(options)),
            "draws": draws,
            "chains": chains,
            "warmup": warmup,
            "prior_only": prior_only,
        }
        table = understand(data, reading_options(options), "data")
        groups = None
        if executor is not None:
            groups = _cluster.chains(executor, self._as_model(), table, request, progress)
        record = watched(_core.sample, progress, self._native, table, request, groups)
        return Sample(self._as_model(), request, record, table)

    def backtest(
        self,
        data: "Table",
        *,
        origins: str | Iterable[Time],
        known: Names | None = None,
        draws: int = 4000,
        chains: int = 16,
        warmup: int = 200,
        executor: "Executor | None" = None,
        progress: Progress | None = None,
        **options: Unpack[_SampleKeywords],
    ) -> Backtest:
        """Samples at each origin from the rows known by then, forecasts, and scores.

        It takes the keywords of `sample`. `forecast` counts from each origin, as in "+28", and is
        four horizons by default. A horizon is a row of the data, or `sum_over`.

        Args:
            origins: Times or dates, or text such as "2020-09-05:2020-11-28:7".
            known: Series of the model that are known in advance. Others end at each origin.
            executor: A Dask client or a `concurrent.futures` executor. Each task takes an origin.
        """
        native = self._native
        refuse_unknown(
            options, frozenset(_SampleKeywords.__annotations__), Inference.backtest, native
        )
        fit = fit_options(native, dict(options))
        request = {
            "sample": {"fit": fit, "draws": draws, "chains": chains, "warmup": warmup},
            "origins": _core.parse_origins(native, origins)
            if isinstance(origins, str)
            else [time_of(native, each, "origins") for each in origins],
            "known": names_of(known, "known"),
        }
        table = understand(data, reading_options(options), "data")
        refits = None
        if executor is not None:
            refits = _cluster.refits(executor, self._as_model(), table, request, progress)
        record = watched(_core.backtest, progress, native, table, request, refits)
        record["notes"] = [*table["notes"], *record["notes"]]
        return Backtest(self._as_model(), request, record)

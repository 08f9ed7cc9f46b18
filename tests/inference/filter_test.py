"""Particle filters, and the fits and posteriors on them, against likelihoods that are exact."""

import shutil
from pathlib import Path

import arviz
import epistep
import numpy as np
import pandas as pd
import pytest
from scipy import integrate, linalg, optimize, special, stats

SOURCE = Path(__file__).parents[2]
MEASLES = SOURCE.parent / "shared/data/measles"
BINOMIAL = {"method": "binomial", "step": 0.25}
GILLESPIE = {"method": "gillespie"}
both_methods = pytest.mark.parametrize("solver", [BINOMIAL, GILLESPIE], ids=["steps", "events"])
pytestmark = pytest.mark.filterwarnings("ignore::epistep.EpistepWarning")


def parse(text):
    return epistep.parse(text.replace(" | ", "\n"))


def assert_estimates(result, exact, largest_error=0.03):
    assert result.standard_error < largest_error
    assert result.log_likelihood == pytest.approx(exact, abs=4.5 * result.standard_error)


# An infection without immunity on a ward of 20, whose only state is the number I.

WARD = """
    time 0 to 30
    parameter beta = 0.9
    parameter gamma = 0.4
    compartment S = 20 - I
    compartment I = 2
    infection: S -> I @ (beta * I / 20 + 0.02) * S
    recovery: I -> S @ gamma * I
    observe seen ~ binomial(I, 0.8)
"""
SIZES = np.arange(21)
SEEN = [2, 4, 3, 6, 7, 10, 8, 11, 9, 12, 7, 8, 10, 6, 9, 11, 8, 5, 7, 10, 9, 12, 10, 8]
ROWS = {"t": np.arange(1, 25), "seen": SEEN}


def transitions(solver, beta=0.9, gamma=0.4, span=1):
    force = beta * SIZES / 20 + 0.02
    if solver == GILLESPIE:
        rates = np.diag((force * (20 - SIZES))[:-1], 1) + np.diag(gamma * SIZES[1:], -1)
        return linalg.expm(span * (rates - np.diag(rates.sum(axis=1))))
    h = solver["step"]
    stay = stats.binom.pmf(SIZES, SIZES[:, None], np.exp(-h * gamma))
    come = stats.binom.pmf(SIZES, 20 - SIZES[:, None], -np.expm1(-h * force[:, None]))
    step = [np.convolve(a, b)[:21] for a, b in zip(stay, come, strict=True)]
    return np.linalg.matrix_power(step, round(span / h))


def chances(seen):
    return np.nan_to_num(stats.binom.pmf(np.array(seen)[:, None], SIZES, 0.8), nan=1)


WEIGHTS = chances(SEEN)


def forward(matrices, weights=WEIGHTS, start=2):
    """The forward recursion: each row's log-likelihood, and the distribution of I after it."""
    law = (SIZES == start).astype(float)
    shares, laws = [], []
    for matrix, weight in zip(
        np.broadcast_to(matrices, (len(weights), 21, 21)), weights, strict=True
    ):
        law = law @ matrix * weight
        shares.append(np.log(law.sum()))
        laws.append(law := law / law.sum())
    return np.array(shares), np.array(laws)


def exact(*arguments, **keywords):
    return forward(*arguments, **keywords)[0].sum()


@both_methods
def test_a_filter_is_unbiased_with_few_particles(solver):
    few = {name: values[:6] for name, values in ROWS.items()}
    result = parse(WARD).likelihood(few, particles=8, runs=40_000, **solver)
    errors = result.filter.log_likelihoods - exact(transitions(solver), WEIGHTS[:6])
    assert np.exp(errors).mean() == pytest.approx(1, abs=4.5 * stats.sem(np.exp(errors)))
    assert result.standard_error == pytest.approx(stats.sem(np.exp(errors)), rel=0.1)
    assert np.median(errors) < -0.2, "so a mean of logarithms would fail this test"


@both_methods
def test_shares_states_and_forecasts_with_missing_values(solver):
    seen = np.where(np.isin(ROWS["t"], [1, 9, 10]), np.nan, SEEN)
    result = parse(WARD).likelihood(
        ROWS | {"seen": seen}, particles=4000, runs=40, forecast=26, **solver
    )
    matrix = transitions(solver)
    shares, laws = forward(matrix, chances(seen))
    assert_estimates(result, shares.sum())
    known = ~np.isnan(seen)
    own = result.filter
    assert own.time.tolist() == ROWS["t"][known].tolist()
    assert own.conditional_log_likelihood.sum() == pytest.approx(result.log_likelihood)
    errors = np.sqrt(1 / own.effective_particles / 40)
    assert np.all(abs(own.conditional_log_likelihood - shares[known]) < 4.5 * errors)

    def assert_quantiles(values, level, laws):
        # Some 2,000 of the particles behind a band are independent.
        error = 4.5 * np.sqrt(level * (1 - level) / 2000)
        low, high = ((laws.cumsum(axis=1) < level + e).sum(axis=1) for e in (-error, error))
        assert np.all((low <= values) & (values <= high))

    ahead = np.array([laws[-1] @ matrix, laws[-1] @ matrix @ matrix])
    reports = ahead @ stats.binom.pmf(SIZES, SIZES[:, None], 0.8)
    for level, name in (0.025, "lower"), (0.5, "value"), (0.975, "upper"):
        assert_quantiles(getattr(own.states["I"], name), level, np.vstack([laws, ahead]))
        assert_quantiles(result[f"seen_q{level}"][-2:], level, reports)
    assert result["I_filtered"].tolist() == own.states["I"].value.tolist()


def test_the_effective_number_of_particles():
    result = parse(WARD).likelihood({"t": [1], "seen": [5]}, particles=50_000, **BINOMIAL)
    law, weight = transitions(BINOMIAL)[2], chances([5])[0]
    share = (law @ weight) ** 2 / (law @ weight**2)
    assert result.filter.effective_particles[0] == pytest.approx(
        50_000 * share, rel=4.5 / np.sqrt(50_000 * share)
    )


@both_methods
def test_events_and_rates_that_jump(solver):
    text = WARD.replace("gamma * I", "gamma * if(t < 15, 1, 1.5) * I")
    model = parse(text + "at 5.5: beta = 1.2 | at 10.5: move S from S to I")
    half = [
        transitions(solver, 0.9 if t < 5.5 else 1.2, 0.4 if t < 15 else 0.6, 0.5)
        for t in np.arange(0, 24, 0.5)
    ]
    half[20] = half[20] @ np.tile(SIZES == 20, (21, 1))
    matrices = [a @ b for a, b in zip(half[::2], half[1::2], strict=True)]
    assert_estimates(model.likelihood(ROWS, particles=8000, runs=40, **solver), exact(matrices))


@both_methods
def test_a_trigger_acts_in_each_particle_apart(solver):
    model = parse(
        "time 0 to 2 | parameter closed = 0 | compartment A = 0 | -> A @ 3 | "
        "when A >= 3: closed = 1 | observe a ~ poisson(A + 0.5) | "
        "observe b ~ normal(closed, 0.5)"
    )
    data = {"t": [1, 2], "a": [1, np.nan], "b": [0.2, 0.9]}
    n, m = np.ogrid[:40, :40]
    total = (
        stats.poisson.pmf(n, 3)
        * stats.poisson.pmf(m, 3)
        * stats.poisson.pmf(1, n + 0.5)
        * stats.norm.pdf(0.2, n >= 3, 0.5)
        * stats.norm.pdf(0.9, n + m >= 3, 0.5)
    )
    assert_estimates(model.likelihood(data, runs=40, **solver), np.log(total.sum()))


@both_methods
def test_strata_are_series_of_their_own(solver):
    model = parse(
        "time 0 to 30 | index ward = a, b | parameter beta[ward] = 0.9, 0.6 | "
        "compartment S[ward] = 18 | compartment I[ward] = 2 | "
        "S -> I @ (beta * I / 20 + 0.02) * S | I -> S @ 0.4 * I | "
        "observe seen[w in ward] ~ binomial(I[w], 0.8)"
    )
    other = [1, 2, np.nan, 4, 3, 5, 4, 6]
    data = pd.DataFrame(
        {"t": [*range(1, 9)] * 2, "ward": ["a"] * 8 + ["b"] * 8, "seen": SEEN[:8] + other}
    )
    expected = exact(transitions(solver), WEIGHTS[:8]) + exact(
        transitions(solver, 0.6), chances(other)
    )
    assert_estimates(model.likelihood(data, particles=4000, runs=40, **solver), expected)


@pytest.mark.parametrize(
    ("solver", "delay", "cdf"),
    [
        (GILLESPIE, "1.3", lambda x: x > 1.3),
        (GILLESPIE, "gamma(3, 2.5)", stats.gamma(3, scale=1 / 2.5).cdf),
        (BINOMIAL, "1", lambda x: x > 1),
    ],
)
def test_those_in_transit_stay_with_their_particle(solver, delay, cdf):
    """Births are Poisson, and so are those of them who arrive on the second day."""
    model = parse(
        f"time 0 to 2 | compartment A = 0 | sent: -> A @ 8 after {delay} | "
        "observe left ~ normal(incidence(sent), 1) | observe came ~ normal(arrivals(sent), 1)"
    )
    data = {"t": [1, 2], "left": [13, np.nan], "came": [np.nan, 9]}
    early = 8 * integrate.quad(lambda s: 1.0 * cdf(2 - s) - cdf(1 - s), 0, 1, points=[0.7])[0]
    late = 8 * integrate.quad(lambda s: cdf(2 - s), 1, 2)[0]
    both, first, second = np.ogrid[:40, :40, :40]
    total = (
        stats.poisson.pmf(both, early)
        * stats.poisson.pmf(first, max(8 - early, 0))
        * stats.poisson.pmf(second, late)
        * stats.norm.pdf(13, both + first)
        * stats.norm.pdf(9, both + second)
    )
    result = model.likelihood(data, particles=4000, runs=40, counted_over=1, **solver)
    assert_estimates(result, np.log(total.sum()))


WALK = """
    time 0 to 30
    parameter s = 0.5
    series drift ~ walk(2, s)
    compartment A = 5
    A -> @ 0.1 * A
    observe y ~ normal(drift, 0.4)
"""
LEVELS = np.random.default_rng(1).normal(size=30).cumsum() * 0.4


def walk_likelihood(s):
    shares = np.clip(np.arange(1, 31)[:, None] / 2 - np.arange(15), 0, 1)
    return stats.multivariate_normal(cov=s**2 * shares @ shares.T + 0.16 * np.eye(30)).logpdf(
        LEVELS
    )


@both_methods
def test_a_walk_is_integrated_out(solver):
    data = {"t": np.arange(1, 31), "y": LEVELS}
    result = parse(WALK).likelihood(data, particles=10_000, runs=20, **solver)
    assert_estimates(result, walk_likelihood(0.5), 0.05)


def test_the_spread_of_a_walk_is_estimated():
    fit = parse(WALK).fit({"t": np.arange(1, 31), "y": LEVELS}, estimate="s", **BINOMIAL)
    best = max(map(walk_likelihood, np.linspace(0.1, 2, 200)))
    own = fit.estimates["s"]
    assert list(fit.estimates) == ["s"]
    assert walk_likelihood(own.value) > best - 0.1
    for end in own.lower, own.upper:
        assert best - walk_likelihood(end) == pytest.approx(1.92, abs=0.5)


def test_the_school_meets_its_exact_likelihood():
    model = epistep.load(SOURCE / "examples/school-chance.epi")
    result = model.likelihood(
        SOURCE / "examples/boarding-school.csv",
        method="binomial",
        step=0.1,
        particles=20_000,
        runs=40,
    )
    assert_estimates(result, -59.955865)


@pytest.mark.skipif(not MEASLES.exists(), reason="it needs London's measles in ../shared")
def test_measles_meets_its_reference(tmp_path):
    shutil.copy(MEASLES / "london-covariates.csv", tmp_path)
    model = epistep.load(shutil.copy(SOURCE / "examples/measles.epi", tmp_path))
    result = model.likelihood(
        MEASLES / "london-cases.csv",
        time_column="time",
        method="binomial",
        step=1 / 365.25,
        particles=10_000,
    )
    assert result.log_likelihood == pytest.approx(-3801.4, abs=0.6 + 4 * result.standard_error)
    assert result.standard_error < 0.6


@pytest.mark.parametrize(
    ("solver", "start"), [(BINOMIAL, (0.03, 5)), (BINOMIAL, (9, 0.01)), (GILLESPIE, (0.05, 2))]
)
def test_iterated_filtering_finds_the_maximum_and_its_intervals(solver, start):
    guess = dict(zip(["beta", "gamma"], start, strict=True))
    fit = parse(WARD).fit(ROWS, estimate="beta,gamma", parameters=guess, **solver)

    def loss(logarithms):
        return -exact(transitions(solver, *np.exp(logarithms)))

    least = optimize.minimize(loss, [0, -1], method="Nelder-Mead").fun
    found = np.log([each.value for each in fit.estimates.values()])
    assert fit.converged
    # A tenth of a unit is less than half a standard error of any estimate.
    assert loss(found) < least + 0.1
    assert fit.log_likelihood == pytest.approx(-loss(found), abs=4.5 * fit.filter.standard_error)
    assert set(fit.filter.perturbations) == {"beta", "gamma"}
    assert 0 < fit.filter.cooling < 1
    for j, own in enumerate(fit.estimates.values()):
        for end in np.log([own.lower, own.upper]):
            profile = optimize.minimize_scalar(
                lambda other, j=j, end=end: loss(np.insert([other], j, end)),
                bounds=(-5, 4),
                method="bounded",
            )
            # Each point of a profile has an error of 0.1, which widens the interval.
            assert profile.fun - least == pytest.approx(1.92, abs=0.45)


def test_an_initial_value_is_estimated():
    seen = [13, 11, 10, 12, 9, 8]
    model = parse(WARD.replace("0.9", "0.3").replace("0.4", "0.15"))
    fit = model.fit({"t": range(1, 7), "seen": seen}, estimate={"I": (1, 20)}, **BINOMIAL)
    curve = np.array([exact(transitions(BINOMIAL, 0.3, 0.15), chances(seen), k) for k in SIZES[1:]])
    own = fit.estimates["I"]
    assert curve[round(own.value) - 1] > curve.max() - 0.15
    inside = SIZES[1:][curve > curve.max() - 1.92]
    assert (own.lower, own.upper) == pytest.approx((inside[0], inside[-1]), abs=1)


@both_methods
def test_particle_mcmc_matches_quadrature(solver):
    text = WARD.replace("0.9", "0.9 ~ lognormal(0, 0.7)").replace("0.4", "0.4 ~ lognormal(-1, 0.5)")
    sample = parse(text).sample(ROWS, **solver)
    assert sample.converged
    assert sample.divergences == 0
    axes = np.linspace(-2.5, 2, 41), np.linspace(-3, 1.2, 41)
    density = np.array(
        [[exact(transitions(solver, *np.exp([a, b]))) for b in axes[1]] for a in axes[0]]
    )
    density += stats.norm.logpdf(axes[0], 0, 0.7)[:, None] + stats.norm.logpdf(axes[1], -1, 0.5)
    a, b = np.meshgrid(*axes, indexing="ij")
    x, y = np.log(sample.draws["beta"]), np.log(sample.draws["gamma"])
    for moment in lambda a, _: a, lambda _, b: b, lambda a, _: a * a, lambda a, b: (a - b) ** 2:
        error = arviz.mcse(moment(x, y).reshape(sample.chains, -1)).item()
        expected = np.sum(special.softmax(density) * moment(a, b))
        assert moment(x, y).mean() == pytest.approx(expected, abs=4.5 * error)

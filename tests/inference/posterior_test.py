"""Posteriors against quadrature, closed forms and other samplers' results."""

import warnings
from pathlib import Path

import arviz
import epistep
import numpy as np
import pandas as pd
import pytest
from scipy import stats

SOURCE = Path(__file__).parents[2]
ITALY = SOURCE.parent / "shared/data/series/dpc-covid19-ita-andamento-nazionale.csv"

pytestmark = pytest.mark.filterwarnings("ignore::epistep.EpistepWarning")


def parse(text):
    return epistep.parse(text.replace(" | ", "\n"))


def by_chain(sample, values):
    return np.reshape(values, (sample.chains, -1)).astype(float)


def assert_mean(sample, values, expected, allowance=0):
    """Within four Monte Carlo errors, and the reference's own rounding."""
    error = arviz.mcse(by_chain(sample, values)).item()
    assert np.mean(values) == pytest.approx(expected, abs=4 * error + allowance)


def assert_quantile(sample, values, level, expected):
    assert_mean(sample, values < expected, level)


def said(result):
    return "\n".join(result.warnings)


@pytest.fixture(scope="module")
def school():
    model = epistep.load(SOURCE / "examples/school-priors.epi")
    return model.sample(SOURCE / "examples/boarding-school.csv")


@pytest.mark.parametrize(
    "solver", [{}, {"method": "dop853", "tol": 1e-7}, {"engine": "interpreter"}]
)
def test_the_school_matches_quadrature(solver):
    model = epistep.load(SOURCE / "examples/school-priors.epi")
    sample = model.sample(SOURCE / "examples/boarding-school.csv", **solver)
    assert sample.converged
    assert sample.warnings == []
    assert (sample.step is None) == ("method" in solver)
    for name, (mean, *quantiles) in {
        "beta": (1.73051, 1.63150, 1.72915, 1.83703),
        "gamma": (0.53731, 0.45387, 0.53586, 0.62854),
        "size": (9.9203, 3.2782, 8.7830, 23.185),
    }.items():
        assert_mean(sample, sample.draws[name], mean)
        for level, expected in zip([0.025, 0.5, 0.975], quantiles, strict=True):
            assert_quantile(sample, sample.draws[name], level, expected)


def test_the_random_walk_matches_stan():
    model = epistep.load(SOURCE / "tests/cases/random-walk.epi")
    sample = model.sample(SOURCE / "tests/cases/random-walk.csv")
    assert sample.converged
    assert len(sample.estimates) == 44
    assert_mean(sample, np.log(sample.draws["b"]), -1.03, 0.005)
    for name, mean, digit in [
        ("s", 0.162, 1e-3),
        ("I0", 58, 1),
        ("rho", 0.28, 0.01),
        ("size", 8.2, 0.1),
    ]:
        assert_mean(sample, sample.draws[name], mean, digit / 2)


def assert_diagnostics_are_those_of_arviz(sample):
    for name, own in sample.estimates.items():
        values = by_chain(sample, sample.draws[name])
        assert own.rhat == pytest.approx(arviz.rhat(values), rel=1e-9)
        assert own.ess_bulk == pytest.approx(arviz.ess(values, method="bulk"), rel=1e-9)
        assert own.ess_tail == pytest.approx(arviz.ess(values, method="tail"), rel=1e-9)
        assert own.sd == pytest.approx(values.std(ddof=1))
        assert [own.lower, own.upper] == pytest.approx(np.quantile(values, [0.025, 0.975]))


def test_the_diagnostics_are_those_of_arviz(school):
    assert_diagnostics_are_those_of_arviz(school)
    # Short chains of an odd length, which fail the diagnostics.
    short = school.model.sample(SOURCE / "examples/boarding-school.csv", draws=105, chains=5)
    assert_diagnostics_are_those_of_arviz(short)
    assert not short.converged
    assert "draws=" in said(short)


def test_arviz_gets_the_pointwise_likelihoods(school):
    data = school.to_arviz()
    assert data.posterior["beta"].shape == (16, 250)
    point = {name: data.posterior[name].values[3, 7] for name in school.estimates}
    means = school.model.run(parameters=point, every=1)["I"][1:]
    size = point["size"]
    exact = stats.nbinom.logpmf(data.observed_data["in_bed"], size, size / (size + means))
    np.testing.assert_allclose(data.log_likelihood["in_bed"][3, 7], exact, rtol=1e-5)
    with warnings.catch_warnings(action="ignore"):
        assert 1 < arviz.loo(data).p_loo < 5


@pytest.mark.parametrize("size", [5, 60, 500])
def test_bands_of_a_linear_normal_model_are_the_exact_ones(size):
    """Three noisy values of each unknown. The forecast is of their total, and of ten times one."""
    model = parse(
        f"time 0 to {size + 2} | index k = 1..{size} | parameter a[k] = 0 ~ normal(1, 2) | "
        "compartment X = 1 | observe y ~ normal("
        f'if(t <= {size}, a[column("which")], if(t <= {size + 1}, sum(a), 10 * a[1])), 1)'
    )
    times = np.repeat(np.arange(1, size + 1), 3)
    random = np.random.default_rng(0)
    values = random.normal(1, 2, (size, 1)) + random.normal(size=(size, 3))
    sample = model.sample({"t": times, "which": times, "y": values.ravel()}, forecast="+2")
    assert sample.converged
    variance = 1 / (3 + 1 / 4)
    means = variance * (values.sum(axis=1) + 1 / 4)
    lower, upper = sample["y_q0.025"], sample["y_q0.975"]
    for row, mean, factor in [(-2, means.sum(), size), (-1, 10 * means[0], 100), (0, means[0], 1)]:
        width = 2 * 1.959964 * np.sqrt(factor * variance + 1)
        assert upper[row] - lower[row] == pytest.approx(width, rel=0.05)
        assert (upper[row] + lower[row]) / 2 == pytest.approx(mean, abs=0.05 * width)


@pytest.mark.parametrize("noise", [1, 0.05])
def test_a_hierarchy_matches_quadrature_with_weak_or_strong_data(noise):
    """Rubin's eight schools, whose posterior has a funnel."""
    effects = np.array([28, 8, -3, 7, -1, 1, 18, 12])
    errors = noise * np.array([15, 10, 16, 11, 9, 11, 10, 18])
    model = parse(
        "time 0 to 8 | index k = 1..8 | parameter mu = 0 ~ normal(0, 5) | compartment X = 1 | "
        "parameter tau = 1 ~ halfnormal(10) | parameter theta[k] = 0 ~ normal(mu, tau) | "
        'observe y ~ normal(theta[column("k")], column("sd"))'
    )
    sample = model.sample({"t": np.arange(1, 9), "k": np.arange(1, 9), "y": effects, "sd": errors})
    assert sample.converged
    taus = np.arange(0.005, 70, 0.01)
    weights = stats.halfnorm.pdf(taus, scale=10) * [
        stats.multivariate_normal.pdf(effects, cov=np.diag(errors**2 + tau**2) + 25) for tau in taus
    ]
    levels = np.cumsum(weights) / weights.sum()
    for level in 0.025, 0.5, 0.975:
        assert_quantile(sample, sample.draws["tau"], level, np.interp(level, levels, taus + 0.005))


def test_a_funnel_that_is_hidden_in_the_likelihood_is_sampled_rightly_or_flagged():
    model = parse(
        "time 0 to 9 | index k = 1..9 | parameter v = 0 ~ normal(0, 3) | compartment X = 1 | "
        'parameter x[k] = 0.1 ~ uniform(-1e4, 1e4) | observe y ~ normal(x[column("k")], exp(v / 2))'
    )
    sample = model.sample(
        {"t": np.arange(1, 10), "k": np.arange(1, 10), "y": np.zeros(9)}, draws=1000
    )
    if sample.converged:
        assert_quantile(sample, sample.draws["v"], 0.02275, -6)
    else:
        assert "diverged" in said(sample) or "disagree" in said(sample)


def test_a_fit_of_many_unknowns_searches_by_the_adjoint_to_the_least_squares_solution():
    random = np.random.default_rng(3)
    rates = random.uniform(1, 3, 30)
    days = np.arange(1.0, 6)
    seen = np.outer(days, rates) + random.normal(0, 0.1, (5, 30))
    model = epistep.parse(
        """time 0 to 5
        index g = 1..30
        parameter rate[g] = 1
        compartment X[g] = 0
        -> X @ rate
        observe y[k in g] ~ normal(X[k], 0.1)"""
    )
    data = {"day": days} | {f"y[{k + 1}]": seen[:, k] for k in range(30)}
    fit = model.fit(data, estimate="rate", intervals=False)
    found = [each.value for each in fit.estimates.values()]
    np.testing.assert_allclose(found, days @ seen / (days @ days), rtol=1e-5)


def test_two_modes_are_flagged():
    model = parse(
        "time 0 to 9 | parameter a = 1 ~ normal(0, 3) | compartment X = 1 | "
        "observe y ~ normal(a^2, 0.3)"
    )
    sample = model.sample({"t": [1, 2, 3], "y": [4.1, 3.8, 4.2]})
    assert not sample.converged
    assert "different modes, most clearly in a" in said(sample)
    assert_diagnostics_are_those_of_arviz(sample)


def test_each_kind_of_prior_comes_back_where_the_data_say_nothing():
    laws = {
        "normal(1e3, 50)": stats.norm(1e3, 50),
        "lognormal(mean = 2, sd = 1)": stats.lognorm(np.log(1.25) ** 0.5, scale=2 / 1.25**0.5),
        "halfnormal(3)": stats.halfnorm(scale=3),
        "student(4, 1, 2)": stats.t(4, 1, 2),
        "uniform(-1, 3)": stats.uniform(-1, 4),
        "loguniform(1e-3, 10)": stats.loguniform(1e-3, 10),
        "exponential(4)": stats.expon(scale=0.25),
        "gamma(3, 2)": stats.gamma(3, scale=0.5),
        "beta(2, 9)": stats.beta(2, 9),
        "normal(0, 1)": stats.truncnorm(0.5, np.inf),
    }
    lines = [f"parameter p{k} = 0.2 ~ {law}" for k, law in enumerate(laws)]
    model = parse(
        " | ".join([*lines, "compartment X = 1 | time 0 to 2 | observe y ~ normal(X, 1)"])
    )
    for prior_only in False, True:
        sample = model.sample({"t": [1, 2], "y": [1, 1]}, estimate="p9=0.5:", prior_only=prior_only)
        assert sample.converged
        assert ("only repeats its prior" in said(sample)) != prior_only
        for k, law in enumerate(laws.values()):
            for level in 0.1, 0.9:
                assert_quantile(sample, sample.draws[f"p{k}"], level, law.ppf(level))


@pytest.mark.parametrize("kind", ["", "step"])
def test_a_walk_is_the_kalman_smoother_and_goes_on_at_random(kind):
    model = parse(
        f"time 0 to 20 | series m ~ walk(1, 0.5) {kind} | compartment X = 1 | observe y ~ normal(m, 1)"
    )
    times = np.arange(1, 21)
    values = np.random.default_rng(0).normal(np.sin(times / 3))
    sample = model.sample({"t": times, "y": values}, forecast="+16")
    prior = 0.25 * np.minimum.outer(times, times)
    covariance = np.linalg.inv(np.linalg.inv(prior) + np.eye(20))
    means = covariance @ values
    for k in 0, 9, 19:
        one_sd_above = means[k] + np.sqrt(covariance[k, k])
        assert_quantile(sample, sample.draws[f"m[{k + 1}]"], 0.841345, one_sd_above)
    width = 2 * 1.959964 * np.sqrt(covariance[-1, -1] + 16 * 0.25 + 1)
    assert sample["y_q0.975"][-1] - sample["y_q0.025"][-1] == pytest.approx(width, rel=0.05)
    # A sweep over the draws continues it too.
    later = model.sweep(table=sample.draws, until=36, measures="final(m)")["final(m)"]
    assert np.var(later - sample.draws["m[20]"]) == pytest.approx(4, rel=4 * np.sqrt(2 / 4000))

    fit = model.fit({"t": times, "y": values})
    assert fit.is_bayesian
    assert [each.value for each in fit.estimates.values()] == pytest.approx(means, abs=1e-4)


SIR = (
    "time 0 to 42 | parameter beta = 0.4 ~ lognormal(-0.9, 0.2) | "
    "parameter rho = 0.3 ~ beta(6, 14) | parameter size = 20 ~ lognormal(3, 0.5) | "
    "compartment S = 20000 | compartment I = 30 ~ lognormal(3.4, 0.5) | I -> @ I / 4 | "
    "observe cases ~ negbin(rho * incidence(infection), size) | "
    "infection: S -> I @ beta * S * I / 20000"
)
WALK = SIR + " * exp(m) | parameter s = 0.1 ~ halfnormal(0.15) | series m ~ walk(7, s)"


@pytest.mark.parametrize("text", [SIR, WALK], ids=["SIR", "walk"])
def test_simulation_based_calibration(text):
    """The rank of the truth among the draws is uniform (Talts et al. 2018)."""
    model = parse(text)
    random = np.random.default_rng(0)
    times = np.arange(3, 43, 3)
    ranks = []
    for seed in range(200):
        truth = {
            "beta": random.lognormal(-0.9, 0.2),
            "rho": random.beta(6, 14),
            "size": random.lognormal(3, 0.5),
            "I": random.lognormal(3.4, 0.5),
        }
        if "walk" in text:
            truth["s"] = abs(random.normal(0, 0.15))
            values = np.cumsum(random.normal(0, truth["s"], 6))
            truth |= {f"m[{k + 1}]": value for k, value in enumerate(values)}
        run = model.run(parameters=truth, every=3, columns="incidence(infection)")
        means, size = truth["rho"] * run["incidence(infection)"][1:], truth["size"]
        cases = random.negative_binomial(size, size / (size + means))
        options = {"draws": 400, "chains": 8, "starts": 8, "warmup": 100, "seed": seed}
        draws = model.sample({"t": times, "cases": cases}, **options).draws
        # Every tenth, so that they are as good as independent. A rank is from 0 to 39.
        ranks.append({name: np.sum(draws[name][::10][:39] < truth[name]) for name in truth})
    frame = pd.DataFrame(ranks)
    for name in frame:
        counts = np.bincount(frame[name] // 5, minlength=8)
        assert stats.chisquare(counts).pvalue > 0.01 / frame.shape[1], name


@pytest.mark.parametrize(
    ("more", "reason"),
    [
        ("at day: beta = 0.2", "the time of an event is unknown"),
        ("S -> @ 400 + 20 * day", "compartment empties"),
    ],
)
def test_what_the_adjoint_cannot_follow_is_sampled_by_the_default_method(more, reason):
    model = parse(
        "time 0 to 40 | parameter beta = 0.5 | parameter day = 15 ~ normal(15, 2) | "
        "compartment S = 20000 | compartment I = 30 | S -> I @ beta * S * I / 20000 | "
        f"I -> @ I / 4 | observe ill ~ poisson(I) | {more}"
    )
    run = model.run(every=4, parameters={"day": 16})
    counts = np.random.default_rng(0).poisson(run["I"][1:])
    sample = model.sample({"t": run.time[1:], "ill": counts}, draws=2000)
    assert reason in "".join(sample.notes)
    assert sample.step is None
    days = np.linspace(8, 24, 1601)
    curves = model.sweep({"day": days}, columns="I", every=4).curves["I"][:, 1:]
    logs = stats.poisson.logpmf(counts, curves).sum(axis=1) + stats.norm.logpdf(days, 15, 2)
    assert_mean(sample, sample.draws["day"], np.average(days, weights=np.exp(logs - logs.max())))


@pytest.mark.skipif(not ITALY.exists(), reason=f"there is no {ITALY}")
def test_italy_in_2020():
    model = epistep.load(SOURCE / "examples/italy.epi")
    sample = model.sample(ITALY, until="2020-12-31", forecast="+28", derive={"Rt": "Rt()"})
    assert sample.converged
    rows = sample.to_pandas().set_index("date")
    assert rows.loc["2020-04-20", "Rt_q0.975"] < 1 < rows.loc["2020-10-15", "Rt_q0.025"]
    assert rows.index[-1] == pd.Timestamp("2021-01-28")
    for name in "nuovi_positivi", "totale_ospedalizzati", "deceduti":
        known = rows.dropna(subset=name)
        inside = known[name].between(known[f"{name}_q0.025"], known[f"{name}_q0.975"])
        assert inside.mean() > 0.95 - 4 * np.sqrt(0.95 * 0.05 / len(known))

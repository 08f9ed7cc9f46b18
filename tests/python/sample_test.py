"""The options and outputs of `sample`, and priors in `fit`, from the command and from Python."""

import json
from pathlib import Path

import epistep
import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

EXAMPLES = Path(__file__).parents[2] / "examples"
MODEL = EXAMPLES / "school-priors.epi"

pytestmark = pytest.mark.filterwarnings("ignore::epistep.EpistepWarning")


@pytest.fixture
def model():
    return epistep.load(MODEL)


def test_the_command_and_python_agree_on_any_threads(model, in_bed, command):
    flags = "--forecast +3 --derive R=beta/gamma --derive Rt=Rt() --seed 3 --chains 20"
    shown = json.loads(command(f"sample {MODEL} flu.csv {flags} --json --save-draws draws.csv"))
    derive = {"R": "beta/gamma", "Rt": "Rt()"}
    own = model.sample(in_bed, forecast="+3", derive=derive, seed=3, chains=20, threads=1)
    assert shown["estimates"]["beta"] == own.estimates["beta"]._asdict()
    assert shown["derived"]["R"] == own.derived["R"]._asdict()
    assert shown["derived"]["Rt"]["upper"] == list(own["Rt_q0.975"])
    assert shown["forecast"]["series"]["in_bed"]["q0.5"] == list(own["in_bed_q0.5"][-3:])
    assert own.derived["R"].mean == pytest.approx(np.mean(own.draws["beta"] / own.draws["gamma"]))
    own.save_draws("own.csv")
    assert Path("own.csv").read_text() == Path("draws.csv").read_text()
    saved = pd.read_csv("draws.csv")
    assert list(saved) == [".chain", ".iteration", ".draw", "beta", "gamma", "size"]
    assert list(saved.iloc[-1, :3]) == [20, 200, 4000]
    assert list(own.summary().index) == ["beta", "gamma", "size", "R"]


def test_a_sweep_reads_saved_draws_as_they_are(in_bed, command):
    flags = "--observe in_bed=I --estimate beta,gamma --noise negbin --save-draws draws.csv"
    for name in "fit", "sample":
        command(f"{name} boarding-school flu.csv {flags}")
        command("sweep boarding-school --table draws.csv --measure R0() -o runs.csv")
        draws, runs = pd.read_csv("draws.csv"), pd.read_csv("runs.csv")
        assert "size of in_bed" in draws
        np.testing.assert_allclose(runs["R0()"], draws.beta / draws.gamma, rtol=0.01)


def test_levels_and_totals(model, in_bed):
    hub = model.sample(in_bed, levels="hub", until=10, forecast="+4")
    assert [name for name in hub.columns if "_q" in name][:4] == [
        f"in_bed_q{level}" for level in (0.01, 0.025, 0.05, 0.1)
    ]
    assert sum("_q" in name for name in hub.columns) == 23
    counts = epistep.parse(
        "time 0 to 9\nparameter r = 9 ~ gamma(2, 0.1)\ncompartment X = 0\nf: -> X @ r\n"
        "observe y ~ poisson(incidence(f))"
    )
    data = {"t": [1, 2, 3], "y": [20, 25, 15]}
    # The posterior is gamma(62, 3.1), so a week's total is negative binomial.
    exact = stats.nbinom(62, 3.1 / (3.1 + 7))
    for work in counts.sample, counts.fit:
        totals = work(data, forecast="+14", sum_over=7, levels=[0.1, 0.9])
        assert list(totals.time) == [1, 2, 3, 10, 17]
        for level in 0.1, 0.9:
            # Four standard errors for 1,500 independent draws, and one count.
            allowed = 4 * np.sqrt(0.09 / 1500) + exact.pmf(exact.ppf(level))
            assert exact.cdf(totals[f"y_q{level}"][-1]) == pytest.approx(level, abs=allowed)
        assert totals.report()


def test_fit_finds_the_posteriors_mode_and_says_so(model, in_bed):
    def log_likelihood(beta, gamma, size):
        means = model.run(parameters={"beta": beta, "gamma": gamma}, every=1, tol=1e-10)["I"][1:]
        return stats.nbinom.logpmf(in_bed.in_bed, size, size / (size + means)).sum()

    def top(has_priors):
        def loss(x):
            log_prior = stats.lognorm.logpdf(x, 1, scale=np.exp([0, -1, 2])).sum()
            return -log_likelihood(*x) - has_priors * log_prior

        options = {"xatol": 1e-7, "fatol": 1e-12}
        return optimize.minimize(loss, [1.7, 0.5, 8], method="Nelder-Mead", options=options).x

    for priors in True, False:
        fit = model.fit(in_bed, priors=priors)
        assert fit.converged
        assert fit.is_bayesian == priors == ("posterior's mode" in "".join(fit.notes))
        assert [each.value for each in fit.estimates.values()] == pytest.approx(top(priors), 1e-3)
    held = model.fit(in_bed, fix="size", parameters={"size": 5}, intervals=False)
    assert list(held.estimates) == ["beta", "gamma"]
    assert held.parameters["size"] == 5


def test_a_saved_fit_keeps_its_priors_and_its_walks():
    model = epistep.parse(
        "time 0 to 6\nindex k = a, b\nparameter r = 9 ~ gamma(2, 0.1)  # a rate\n"
        "series m[k] ~ walk(2, 0.3) step\ncompartment X[k] = 0\nf: -> X @ r * exp(m)\n"
        "observe y[j in k] ~ poisson(incidence(f[j]))"
    )
    data = {"t": np.arange(1, 11), "y_a": np.arange(10, 110, 10), "y_b": np.full(10, 12)}
    fit = model.fit(data, intervals=False)
    for _ in range(2):
        fit.save("saved.epi")
        saved = epistep.load("saved.epi")
        assert saved.check().priors == ["r ~ gamma(2, 0.1)"]
        run = saved.run(every=1, columns="incidence(f[a])")
        np.testing.assert_allclose(run["incidence(f[a])"][1:], fit["y[a]_fitted"], rtol=1e-6)
        fit = saved.fit(data, intervals=False)


WALK = "time 0 to 6\nseries m = [1, 2, 3] ~ walk(2, 0.3)\ncompartment X = 0\nf: -> X @ exp(m)\n"


def test_a_fit_cannot_start_apart_from_its_walk():
    model = epistep.parse(WALK + "observe y ~ poisson(incidence(f))")
    with pytest.raises(epistep.InputError, match="write 'time -2 to"):
        model.fit({"t": [1, 2, 3], "y": [1, 2, 3]}, from_=-2)


def test_a_table_of_draws_replaces_a_saved_walk(command):
    runs = 2000
    Path("walk.epi").write_text(WALK)
    Path("draws.csv").write_text("m[1],m[2]\n" + "0,-1\n" * runs)
    command("sweep walk.epi --table draws.csv --measure final(m) -o ends.csv")
    ends = pd.read_csv("ends.csv")["final(m)"]
    sd = 0.3  # of the one step that the table lacks
    assert ends.mean() == pytest.approx(-1, abs=4 * sd / np.sqrt(runs))
    assert ends.std() == pytest.approx(sd, rel=4 / np.sqrt(2 * runs))


def test_arviz_gets_several_series_as_one():
    model = epistep.parse(
        "time 0 to 2\nindex k = a, b\nparameter r = 9 ~ gamma(2, 0.1)\ncompartment X[k] = 0\n"
        "f: -> X @ r\nobserve y[j in k] ~ poisson(incidence(f[j]))"
    )
    sample = model.sample({"t": [1, 2], "y_a": [8, 9], "y_b": [12, 10]}, draws=800)
    pointwise = sample.to_arviz().log_likelihood
    assert list(pointwise.data_vars) == ["observed"]
    np.testing.assert_allclose(
        pointwise["observed"].sel(row="y[b] at 1").values.ravel(),
        stats.poisson.logpmf(12, sample.draws["r"]),
        rtol=1e-6,
    )


def test_a_posterior_against_a_bound_is_named(model, in_bed):
    cut = model.sample(in_bed, estimate={"beta": (2.2, 4)})
    assert "beta piles up at its bound of 2.2" in "".join(cut.warnings)
    assert "piles up" not in "".join(model.sample(in_bed, estimate={"beta": (1, 4)}).warnings)


def test_an_unknown_that_nothing_confines_is_named(in_bed):
    model = epistep.parse(MODEL.read_text() + "parameter idle = 1\nR -> @ idle * R")
    sample = model.sample(in_bed, estimate="idle", draws=1000)
    assert not sample.converged
    assert "the data set no limit to idle" in "".join(sample.warnings)
    assert "there is no prior for idle" in "".join(sample.notes)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--draws 20", "--draws must be from 128"),
        ("--chains 1", "--chains must be a whole number of at least 2"),
        ("--warmup 3", "--warmup must be a whole number of at least 20"),
        ("--levels 0.5,1", "between 0 and 1"),
        ("--sum-over 7", "applies to --forecast"),
        ("--sum-over 2.5 --forecast +9", "whole multiple"),
        ("--forecast +0", "must go beyond the data"),
        ("--fix I", "has no prior"),
        ("--prior-only --estimate I", "none for I"),
        ("--estimate beta=-3:-1", "bounds must rise"),
        ("--save-draws flu.csv", "is the input"),
    ],
)
def test_bad_options_are_refused(in_bed, command, flags, cause):
    assert cause in command(f"sample {MODEL} flu.csv {flags}", status=2)


def test_priors_in_a_circle_and_too_many_unknowns_are_refused():
    rest = "compartment X = 1\ntime 0 to 9\nobserve y ~ normal(X, 1)\n"
    for lines, cause in [
        ("parameter a = 1 ~ normal(b, 1)\nparameter b = 1 ~ normal(a, 1)", "depend on one another"),
        ("series m ~ walk(1e-4, 1)", "more than 5000 unknowns"),
    ]:
        with pytest.raises(epistep.InputError, match=cause):
            epistep.parse(rest + lines).sample({"t": [1, 2], "y": [1, 1]})


def test_the_knots_beyond_the_data_are_no_unknowns():
    text = "series m ~ walk(1, 0.1)\ncompartment X = 0\n-> X @ m^2\nobserve y ~ normal(m, 1)\n"
    data = {"t": [1, 2, 3], "y": [0.1, 0.3, 0.2]}
    long = epistep.parse("time 0 to 6000\n" + text).sample(data, draws=400)
    short = epistep.parse("time 0 to 3\n" + text).sample(data, draws=400)
    assert long.estimates["m[3]"].median == short.estimates["m[3]"].median


def test_too_large_a_forecast_is_refused_before_any_draw():
    model = epistep.parse(
        "time 0 to 3\nindex k = 1..200\nparameter r = 1 ~ lognormal(0, 1)\ncompartment X[k] = 1\n"
        "-> X @ r\nobserve y[a in k] ~ normal(X[a], 1)"
    )
    data = {"t": [1] * 200 + [2] * 200, "k": [*range(1, 201)] * 2, "y": [2] * 400}
    with pytest.raises(epistep.InputError, match="at most 1e6 values"):
        model.sample(data, forecast="+9000")

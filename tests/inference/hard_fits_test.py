"""Fits that are easy to get wrong in silence. Their models and data are in tests/cases/fit."""

import json
import shlex
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

CASES = Path(__file__).parents[1] / "cases/fit"


@pytest.fixture
def fit(epistep):
    def run(name, flags, data=None):
        files = CASES / f"{name}.epi", data or CASES / f"{name}.csv"
        return json.loads(epistep("fit", *files, "--json", *shlex.split(flags)))

    return run


def value(result, name, part="value"):
    return result["estimates"][name][part]


def warnings(result):
    return "\n".join(result["warnings"])


def test_bands_keep_their_width_with_sixty_unknowns(fit):
    result = fit("sixty", "--observe y=m --estimate a --starts 1 --no-intervals --forecast +2")
    groups = np.loadtxt(CASES / "sixty.csv", delimiter=",", skiprows=1)[:, 1].reshape(60, 6)
    sd = np.sqrt(groups.var(axis=1, ddof=1).mean())
    bands = result["forecast"]["series"]["y"]
    exact = [(groups.mean(axis=1).sum(), 60 / 6 + 1), (20 * groups[0].mean(), 400 / 6 + 1)]
    for row, (mean, variance) in enumerate(exact):
        law = stats.t(300, mean, sd * np.sqrt(variance))
        for level in 0.025, 0.975:
            # Such a quantile of 1,000 independent draws has a standard error of 0.085 sd.
            assert bands[f"q{level}"][row] == pytest.approx(law.ppf(level), abs=0.34 * law.std())
    assert not result["warnings"]


def test_a_longer_row_of_a_forecast_is_a_sum_of_draws(fit):
    flags = "--observe cases=incidence(f) --noise negbin --estimate r --forecast +14 --every 7"
    bands = fit("weekly-bands", flags)["forecast"]["series"]["cases"]
    assert bands["q0.025"] == pytest.approx([494] * 2, abs=0.34 * 112)
    assert bands["q0.975"] == pytest.approx([931] * 2, abs=0.34 * 112)


def test_a_count_has_the_covariate_of_its_own_week(fit):
    result = fit("covariate", "--observe pos=tests*incidence(f) --noise poisson --estimate p")
    assert value(result, "p") == pytest.approx(0.1)


def test_an_event_at_the_end_of_a_row_does_not_count_in_it(fit):
    result = fit("event-at-row", "--observe cases=rho*incidence(f) --noise poisson --estimate r")
    assert value(result, "r") == pytest.approx(100)


def test_a_guess_that_is_a_million_times_too_large(fit):
    result = fit("far-guess", "--observe cases=I --estimate beta=0:0.1,gamma=0:0.5")
    assert value(result, "beta") == pytest.approx(9.09562e-10, rel=1e-5, abs=0)
    assert result["rss"] == pytest.approx(2.75542e6, rel=1e-5)


def test_an_estimate_at_zero_has_an_upper_limit(fit):
    flags = "--observe cases=rho*incidence(inf) --estimate beta,gamma,rho,omega --noise poisson"
    assert value(fit("at-bound", flags), "omega", "upper") == pytest.approx(0.000492051, rel=1e-3)


def test_an_infinite_r0_has_a_lower_limit(fit):
    flags = "--observe cases=I --estimate beta=0:1e-8,gamma=0:0.5 --set I=45 --set beta=1e-9"
    result = fit("far-guess", flags)
    assert result["r0"]["lower"] == pytest.approx(1.83000, rel=1e-4)
    assert "another optimum" not in warnings(result)


def test_twin_optima_are_both_named_and_counted_apart(fit):
    result = fit("twins", "--observe cases=incidence(out) --estimate k1,k2 --noise poisson")
    assert "0.146075" in warnings(result) and "0.56292" in warnings(result)
    assert "fits as well as" in warnings(result)
    assert result["starts_at_best"] < 24


def test_a_delay_without_effect_has_no_limit(fit):
    result = fit("idle-delay", "--observe ill=I --estimate beta,gamma,rest")
    assert (value(result, "rest", "lower"), value(result, "rest", "upper")) == (0, None)
    assert "rest, which has next to no effect" in warnings(result)


@pytest.mark.parametrize("deaths", ["arrivals(dying)", "D-lag(D,1)"])
def test_deaths_are_counted_when_they_happen(fit, deaths):
    flags = f"--observe cases=incidence(onset) --observe deaths={deaths} --noise poisson"
    result = fit("arrivals", flags + " --estimate b0,b1,t1,E0,tau,f")
    assert value(result, "tau") == pytest.approx(11.5439, rel=1e-5)
    assert not result["warnings"]


def test_several_rows_at_one_time(fit):
    result = fit("replicates", "--observe ill=I --estimate beta,gamma")
    assert value(result, "beta") == pytest.approx(0.00212945, rel=1e-5)
    assert value(result, "gamma") == pytest.approx(0.424510, rel=1e-5)


def test_week_numbers_are_weeks(fit, tmp_path):
    result = fit("week-numbers", "--observe cases=I --estimate beta")
    assert "the numbers in 'week' are read as weeks" in result["notes"][0]
    rows = np.loadtxt(CASES / "week-numbers.csv", delimiter=",", skiprows=1) * [7, 1]
    np.savetxt(tmp_path / "days.csv", rows, "%g", ",", header="day,cases", comments="")
    in_days = fit("week-numbers", "--observe cases=I --estimate beta", "days.csv")
    assert result["estimates"] == in_days["estimates"]


def test_a_column_of_starts_dates_a_row_by_its_start(fit, tmp_path):
    counts = "2023-01-09,100\n2023-01-16,100\n2023-01-23,50\n2023-01-30,50\n"
    (tmp_path / "weeks.csv").write_text("week_start,cases\n" + counts)
    flags = "--observe cases=rho*incidence(f) --noise poisson --estimate r"
    assert value(fit("event-at-row", flags, "weeks.csv"), "r") == pytest.approx(100)


@pytest.mark.parametrize("more", ["--seed 0", "--seed 1", "--no-intervals"])
def test_bands_that_cannot_be_trusted_say_so(epistep, tmp_path, more):
    # The data fix only the product of a and a + b, which is a long and sharply bent ridge.
    (tmp_path / "bent.epi").write_text(
        "time 0 to 9\nparameter a = 1\nparameter b = 1\ncompartment X = a * (a + b)\n"
    )
    (tmp_path / "bent.csv").write_text("t,y\n1,5.0001\n2,4.9999\n3,5.0002\n4,4.9998\n5,5\n")
    flags = f"--observe y=X --estimate a,b --forecast +1 --json {more}".split()
    result = json.loads(epistep("fit", "bent.epi", "bent.csv", *flags))
    assert "the bands cannot be trusted" in warnings(result)

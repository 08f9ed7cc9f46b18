"""The fits of docs/surveillance.md, from the agencies' files as they are, against SciPy."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest
from scipy import integrate, stats

SOURCE = Path(__file__).parents[2]
RSV = SOURCE.parent / "shared/data/series/rsv_germany_rki_weekly.tsv"
ILI = SOURCE.parent / "shared/data/series/ILINet.csv"


def fit(epistep, model, data, flags):
    result = json.loads(epistep("fit", SOURCE / "examples" / model, data, "--json", *flags.split()))
    assert result["converged"]
    return result, {name: each["value"] for name, each in result["estimates"].items()}


def assert_is_the_top(log_likelihood, result, estimates):
    top = log_likelihood(estimates)
    assert result["log_likelihood"] == pytest.approx(top, abs=1e-2)
    for name, value in estimates.items():
        for factor in 0.995, 1.005:
            assert log_likelihood(estimates | {name: factor * value}) < top, name


@pytest.mark.skipif(not RSV.exists(), reason=f"there is no {RSV}")
def test_rsv_by_age(epistep):
    flags = "--where Region=Deutschland --estimate beta,imports,swing,peak=90:270,rho,size"
    result, estimates = fit(epistep, "rsv-germany.epi", RSV, flags)
    ages = ["00-04", "05-14", "15-34", "35-59", "60-79", "80+"]
    with RSV.open(encoding="utf-8-sig") as file:
        rows = [row for row in csv.DictReader(file, delimiter="\t") if row["Region_Id"] == "00"]
    counts = np.array([[int(r["Fallzahl"]) for r in rows if r["Altersgruppe"] == a] for a in ages])
    people = np.array([4.0, 7.9, 19.1, 28.5, 18.8, 6.1]) * 1e6
    contact = np.array([1, 0.7, 0.4, 0.35, 0.25, 0.25])

    def log_likelihood(p):
        def slopes(x, t, beta):
            mixed = contact @ x[6:] / (contact @ people)
            season = np.exp(p["swing"] * np.cos(2 * np.pi * (t - p["peak"]) / 364))
            new = contact * (beta * season * mixed + p["imports"] / people.sum()) * x[:6]
            return np.r_[-new, new - x[6:] / 7]

        ill, weekly = np.zeros(6), []
        for winter, weeks in enumerate([52, 52, 55]):
            times = 364 * winter + 7 * np.arange(weeks + 1)
            beta = (p[f"beta[{winter + 1}]"],)
            x = integrate.odeint(slopes, np.r_[people - ill, ill], times, beta, rtol=1e-12)
            ill = x[-1, 6:]
            weekly.extend(-np.diff(x[:, :6], axis=0))
        means = (np.array(weekly) * [p[f"rho[{age}]"] for age in ages]).T
        return stats.nbinom.logpmf(counts, p["size"], p["size"] / (p["size"] + means)).sum()

    assert list(result["series"]) == [f"Fallzahl[{age}]" for age in ages]
    assert_is_the_top(log_likelihood, result, estimates)


@pytest.mark.skipif(not ILI.exists(), reason=f"there is no {ILI}")
def test_three_seasons_of_visits(epistep):
    flags = "--since 2022-08-07 --estimate R0=1:1.5,seed,visits,background,winter,size"
    result, estimates = fit(epistep, "ili.epi", ILI, flags)
    rows = list(csv.DictReader(ILI.read_text().splitlines()[1:]))
    rows = [row for row in rows if (int(row["YEAR"]), int(row["WEEK"])) >= (2022, 32)]
    ill, patients = (np.array([int(r[n]) for r in rows]) for n in ("ILITOTAL", "TOTAL PATIENTS"))
    times = 7.0 * np.arange(len(rows) + 1)

    def slopes(x, _, r0):
        return -r0 / 3 * x[0] * x[1], (r0 * x[0] - 1) / 3 * x[1]

    def log_likelihood(p):
        share = p["background"] * np.exp(p["winter"] * np.cos(2 * np.pi * (times[1:] - 180) / 364))
        for s in range(3):
            seed, r0 = p[f"seed[{s + 1}]"], p[f"R0[{s + 1}]"]
            x = integrate.odeint(
                slopes, [1 - seed, seed], times[52 * s :], (r0,), rtol=1e-11, atol=1e-18
            )
            share[52 * s :] -= p["visits"] * np.diff(x[:, 0])
        size = p["size"]
        return stats.betabinom.logpmf(ill, patients, share * size, (1 - share) * size).sum()

    assert_is_the_top(log_likelihood, result, estimates)

"""The fit of docs/rsv.md, against a likelihood that is written out here and climbed by SciPy."""

import csv
import json
import math
from datetime import date
from functools import lru_cache
from pathlib import Path

import numba
import numpy as np
import pytest
from scipy import integrate, optimize, stats

SOURCE = Path(__file__).parents[2]
COUNTS = SOURCE.parent / "shared/data/series/rsv_nsw_weekly_2010_2022.csv"
UNKNOWNS = ["b0", "b1", "phase", "scale", "trend"]


@numba.njit
def slopes(x, t, b0, b1, phase):
    s, i, r, _ = x
    infection = b0 * (1 + b1 * math.cos(2 * math.pi * (t + phase))) * s * i
    return (
        0.013 - infection + 1.8 * r - 0.013 * s,
        infection - (36 + 0.013) * i,
        36 * i - (1.8 + 0.013) * r,
        infection,
    )


def likelihood_of_the_counts():
    with COUNTS.open() as file:
        rows = [(date.fromisoformat(row["date"]), row["npos"]) for row in csv.DictReader(file)]
    kept = [k for k, (day, _) in enumerate(rows) if 2014 <= day.year <= 2019]
    rows = rows[kept[0] - 1 : kept[-1] + 1]
    times = np.array([0] + [(day - date(2004, 1, 1)).days / 365.25 for day, _ in rows])
    counts = np.array([int(count) if count.isdigit() else -1 for _, count in rows[1:]])

    @lru_cache
    def infections(*rates):
        start = [0.9988, 0.0012, 0, 0]
        states = integrate.odeint(slopes, start, times, rates, rtol=1e-9, atol=1e-15, mxstep=99999)
        return np.maximum(np.diff(states[1:, 3]), 1e-300)

    def log_likelihood(b0, b1, phase, scale, trend, size):
        means = scale * np.exp(trend * (times[2:] - 13)) * infections(b0, b1, phase)
        return stats.nbinom.logpmf(counts, size, size / (size + means + 1e-9))[counts >= 0].sum()

    return log_likelihood


@pytest.mark.skipif(not COUNTS.exists(), reason=f"there is no {COUNTS}")
def test_no_start_of_scipy_finds_a_better_fit(epistep):
    flags = (
        "--observe npos=reported*incidence(infection) --noise negbin --json "
        "--estimate b0=40:400,b1=0:1,phase=-0.5:0.5,scale,trend "
        "--since 2014-01-01 --until 2019-12-31"
    )
    ours = json.loads(epistep("fit", SOURCE / "examples/rsv-nsw.epi", COUNTS, *flags.split()))
    estimates = [ours["estimates"][name]["value"] for name in UNKNOWNS]
    log_likelihood = likelihood_of_the_counts()
    size = ours["series"]["npos"]["spread"]["value"]
    assert ours["converged"]
    assert log_likelihood(*estimates, size) == pytest.approx(ours["log_likelihood"], abs=1e-3)

    def loss(x):
        return -log_likelihood(math.exp(x[0]), x[1], x[2], math.exp(x[3]), x[4], math.exp(x[5]))

    bounds = [(math.log(40), math.log(400)), (0, 1), (-0.5, 0.5), (5, 14), (-1, 1), (-2, 4)]
    # More of them near the threshold, where the likelihood changes fastest, and all of the right size.
    starts = []
    for excess, b1, phase in stats.qmc.Sobol(3, rng=1).random(16):
        rates = [math.log(36 + 4 * 91**excess), b1 / 2, phase - 0.5]
        starts.append(min(([*rates, scale, 0.3, 1] for scale in range(5, 15)), key=loss))
    options = {"eps": 1e-5, "maxiter": 60}
    theirs = [-optimize.minimize(loss, x, bounds=bounds, options=options).fun for x in starts]
    print("epistep", ours["log_likelihood"], "SciPy", sorted(theirs))
    assert ours["log_likelihood"] >= max(theirs) - 1e-3
    assert max(theirs) > ours["log_likelihood"] - 1, "SciPy has not been a fair rival"

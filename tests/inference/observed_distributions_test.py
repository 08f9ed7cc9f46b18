"""A fit under each distribution, against SciPy's density and the maximum that SciPy finds."""

import warnings

import epistep
import numpy as np
import pytest
from scipy import optimize, stats

DAYS = np.arange(1.0, 61)
X = np.exp(-DAYS / 40)


def rounded_normal(y, a, b):
    law = stats.norm(20 * a * X, b)
    return np.log(law.cdf(y + 0.5) - np.where(y > 0, law.cdf(y - 0.5), 0))


DENSITIES = {
    "normal(a * X, b * X)": lambda y, a, b: stats.norm.logpdf(y, a * X, b * X),
    "lognormal(a * X, b)": lambda y, a, b: stats.lognorm.logpdf(y, b, scale=np.exp(a * X)),
    "halfnormal(a * X^b)": lambda y, a, b: stats.halfnorm.logpdf(y, scale=a * X**b),
    "student(b, a * X, 0.1)": lambda y, a, b: stats.t.logpdf(y, b, a * X, 0.1),
    "exponential(a * X^b)": lambda y, a, b: stats.expon.logpdf(y, scale=1 / (a * X**b)),
    "gamma(b, a * X)": lambda y, a, b: stats.gamma.logpdf(y, b, scale=1 / (a * X)),
    "gamma(mean = X * b, sd = a)": lambda y, a, b: stats.gamma.logpdf(
        y, (X * b / a) ** 2, scale=a * a / (X * b)
    ),
    "beta(10 * a * X, b)": lambda y, a, b: stats.beta.logpdf(y, 10 * a * X, b),
    "poisson(90 * a * X^b)": lambda y, a, b: stats.poisson.logpmf(y, 90 * a * X**b),
    "negbin(90 * a * X, b)": lambda y, a, b: stats.nbinom.logpmf(y, b, b / (b + 90 * a * X)),
    "binomial(200, a * X^b)": lambda y, a, b: stats.binom.logpmf(y, 200, a * X**b),
    "betabinomial(50, a * X, b)": lambda y, a, b: stats.betabinom.logpmf(
        y, 50, a * X * b, (1 - a * X) * b
    ),
    "rounded_normal(20 * a * X, b)": rounded_normal,
}


@pytest.mark.parametrize("distribution", DENSITIES)
def test_the_fit_is_scipys(distribution):
    model = epistep.parse(
        "time 0 to 60\nparameter a = 0.4\nparameter b = 2.5\ncompartment X = 1\nX -> @ X / 40\n"
        f"observe y ~ {distribution}"
    )
    y = model.run(observations=True)["y"][1:]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        ours = model.fit({"t": DAYS, "y": y}, estimate="a,b", tol=1e-11, intervals=False)
    estimates = [ours.estimates[name].value for name in "ab"]
    density = DENSITIES[distribution]
    assert ours.converged
    assert ours.log_likelihood == pytest.approx(density(y, *estimates).sum(), abs=1e-7)
    theirs = optimize.minimize(
        lambda at: -density(y, *at).sum(), [0.4, 2.5], method="Nelder-Mead", tol=1e-11
    )
    assert estimates == pytest.approx(theirs.x, rel=1e-4)

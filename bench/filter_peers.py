"""The two bootstrap filters for pypomp.

It has the fastest setup found that agrees with the references: single precision, a step written for
all particles at once, and its own approximate quantile functions on one block of uniforms. Each
function returns the log-likelihood of each run, and the processor time without compiling.
"""

import os
import time

# XLA's threads, as sharing out the work doubles the processor time. It is read when JAX starts,
# which importing pypomp does, so this module must come before any other use of JAX.
os.environ["PJRT_NPROC"] = "1"

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pypomp
from jax.scipy.special import ndtr
from jax.scipy.stats import poisson
from numpy.typing import NDArray
from pypomp.random import binominv, gammainv, poissoninv

Floats = NDArray[np.float64]
# pypomp passes arguments by name, so the models below must take even those that they do not use.
Named = dict[str, jax.Array]

# These nearly halve the time, as XLA otherwise keeps to 256 bits. The resampler needs infinities.
COMPILER_OPTIONS = {
    "xla_cpu_prefer_vector_width": 512,
    "xla_cpu_enable_fast_min_max": True,
    "xla_cpu_enable_fast_math": True,
    "xla_cpu_fast_math_honor_division": False,
    "xla_cpu_fast_math_honor_functions": False,
    "xla_cpu_fast_math_honor_infs": True,
    "xla_cpu_fast_math_honor_nans": True,
}
YEAR = 365.25
TERMS = [(7, 100), (115, 199), (252, 300), (308, 356)]


def uniforms(key: jax.Array, rows: int, particles: int) -> jax.Array:
    """Above 0, where the quantile functions and the logarithm are finite."""
    return jax.random.uniform(key, (rows, particles), minval=2**-24)


def power(base: jax.Array, exponent: jax.Array) -> jax.Array:
    """XLA's own is slower."""
    return jnp.exp(exponent * jnp.log(base))


def timed_filter(model: pypomp.Pomp, particles: int, runs: int) -> tuple[Floats, float]:
    """By the functional interface, which can be compiled ahead and with options."""
    struct = model.to_struct()
    theta = model.theta.to_jax_array(model.canonical_param_names)
    # One row of keys makes the runs take turns, which is twice as fast as side by side.
    keys = jax.random.split(jax.random.key(0), (1, runs))

    def work(theta: jax.Array, keys: jax.Array) -> jax.Array:
        return pypomp.functional.pfilter(struct, theta, particles, keys)["logLik"][0]

    compiled = jax.jit(work).lower(theta, keys).compile(COMPILER_OPTIONS)
    before = time.process_time()
    results = np.array(compiled(theta, keys), dtype=np.float64)
    return results, time.process_time() - before


@jax.enable_x64(False)
def school_by_pypomp(in_bed: Floats, particles: int, runs: int) -> tuple[Floats, float]:
    """`in_bed` has a count for each day from day 1."""

    def start(theta_: Named, key: jax.Array, covars: Named, t0: float) -> dict[str, float]:
        return {"S": 762.0, "I": 1.0}

    @pypomp.vectorized
    def step(X_: Named, theta_: Named, key: jax.Array, covars: Named, t: float, dt: float) -> Named:
        u = uniforms(key, 2, len(X_["S"]))
        # Fewer exact terms than the default would be faster, but raise the log-likelihood by 0.02.
        infected = binominv(u[0], X_["S"], -jnp.expm1(-theta_["beta"] * dt / 763 * X_["I"]))
        recovered = binominv(u[1], X_["I"], -jnp.expm1(-theta_["gamma"] * dt))
        return {"S": X_["S"] - infected, "I": X_["I"] + infected - recovered}

    def log_weight(Y_: Named, X_: Named, theta_: Named, covars: Named, t: float) -> jax.Array:
        return poisson.logpmf(Y_["in_bed"], X_["I"] + 1e-6)

    model = pypomp.Pomp(
        ys=pd.DataFrame({"in_bed": np.asarray(in_bed, float)}, index=np.arange(len(in_bed)) + 1.0),
        theta=pypomp.PompParameters({"beta": 1.8, "gamma": 0.48}),
        statenames=["S", "I"],
        t0=0.0,
        rinit=start,
        rproc=step,
        dmeas=log_weight,
        nstep=10,
    )
    return timed_filter(model, particles, runs)


def measles_calendar(covariates: pd.DataFrame, days: Floats) -> pd.DataFrame:
    """What all particles share in the step that starts on each of `days`, counted from 1950.

    It is worked out here in doubles, as a single resolves a time near 1950 only to an hour.
    """
    people, births = (
        np.interp(1950 + days / YEAR, covariates["time"], covariates[name])
        for name in ("pop", "birthrate")
    )
    day = days % YEAR
    is_term = np.any([(first <= day) & (day <= last) for first, last in TERMS], axis=0)
    season = np.where(is_term, 1 + 0.554 * 0.2411 / 0.7589, 1 - 0.554)
    is_intake = np.abs(day - 251 / 365 * YEAR) < 0.5
    columns = {
        "contact": season * -np.expm1(-30.42 / YEAR) * YEAR / people,
        "recruits": births * (0.443 / YEAR + 0.557 * is_intake),
    }
    return pd.DataFrame(columns, index=days)


@jax.enable_x64(False)
def measles_by_pypomp(
    cases: pd.DataFrame, covariates: pd.DataFrame, particles: int, runs: int
) -> tuple[Floats, float]:
    """`cases` has `time` and `cases` for each week; `covariates` has `time`, `pop`, `birthrate`."""
    h = 1 / YEAR

    def start(theta_: Named, key: jax.Array, covars: Named, t0: float) -> dict[str, float]:
        return {"S": 100693.0, "E": 175.0, "I": 174.0, "recoveries": 0.0}

    def leave(u: jax.Array, size: jax.Array, hazard: jax.Array) -> tuple[jax.Array, jax.Array]:
        """All who leave a compartment, and those of them who do so alive."""
        total = hazard + 0.02 * h
        gone = binominv(u[0], size, -jnp.expm1(-total))
        return gone, gone - binominv(u[1], gone, 0.02 * h / total)

    @pypomp.vectorized
    def step(X_: Named, theta_: Named, key: jax.Array, covars: Named, t: float, dt: float) -> Named:
        u = uniforms(key, 9, len(X_["S"]))
        # gammainv is poor below a shape of 1. One boost is enough for four digits.
        variance = theta_["noise"] ** 2
        shape = h / variance
        noise = variance * gammainv(u[6], shape + 1, newton_steps=1) * power(u[7], 1 / shape)
        force = theta_["R0"] * covars["contact"] * power(X_["I"] + 2.9, theta_["mixing"])
        from_s, infected = leave(u[0:2], X_["S"], force * noise)
        from_e, onsets = leave(u[2:4], X_["E"], theta_["onset"] * h)
        from_i, recovered = leave(u[4:6], X_["I"], theta_["recovery"] * h)
        # The loops are for small means, and there are 60 recruits a day or more.
        recruits = poissoninv(u[8], covars["recruits"], max_newton_loops=0, max_inverse_cdf_loops=0)
        return {
            "S": X_["S"] + recruits - from_s,
            "E": X_["E"] + infected - from_e,
            "I": X_["I"] + onsets - from_i,
            "recoveries": X_["recoveries"] + recovered,
        }

    def log_weight(Y_: Named, X_: Named, theta_: Named, covars: Named, t: float) -> jax.Array:
        mean = 0.488 * X_["recoveries"]
        sd = jnp.maximum(jnp.sqrt(mean * (0.512 + 0.116**2 * mean)), 1e-18)
        # Mirrored into the lower tail: in the upper one, singles cancel to 0 beyond 5 sd.
        gap = -jnp.abs(Y_["cases"] - mean)
        below = jnp.where(Y_["cases"] > 0, ndtr((gap - 0.5) / sd), 0)
        return jnp.log(ndtr((gap + 0.5) / sd) - below + 1e-18)

    # pypomp's clock counts whole days, so that each step meets a row of the calendar exactly.
    ends = np.round((cases["time"].to_numpy() - 1950) * YEAR)
    values = {"R0": 56.8, "mixing": 0.976, "noise": 0.0878, "onset": 28.9, "recovery": 30.4}
    model = pypomp.Pomp(
        ys=pd.DataFrame({"cases": cases["cases"].to_numpy(float)}, index=ends),
        theta=pypomp.PompParameters(values),
        statenames=["S", "E", "I", "recoveries"],
        t0=-2.0,
        rinit=start,
        rproc=step,
        dmeas=log_weight,
        dt=1.0,
        accumvars=["recoveries"],
        covars=measles_calendar(covariates, np.arange(-2, ends[-1] + 1)),
    )
    return timed_filter(model, particles, runs)

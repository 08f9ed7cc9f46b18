"""B4's peer: SciPy's least_squares on solve_ivp, with right-hand sides that Numba compiles.

    scipy_fits.py school|rsv VALUES

VALUES has a time and a count on each line. For each setup this prints a line with its name, its
seconds and its estimates; the caller keeps the fastest whose optimum is as good as its own.
"""

import math
import sys
import time
from itertools import product
from typing import Any

import numba
import numpy as np
from numpy.typing import NDArray
from scipy.integrate import solve_ivp
from scipy.optimize import least_squares

Array = NDArray[np.float64]
Setup = tuple[str, float]
RSV_BOUNDS = ([40, 0, -1, 0, -np.inf], [400, 1, 1, np.inf, np.inf])


def sir(_t: float, x: Array, beta: float, gamma: float) -> Array:
    infection = beta * x[0] * x[1] / 763
    return np.array([-infection, infection - gamma * x[1]])


def sirs(t: float, x: Array, b0: float, b1: float, phase: float) -> Array:
    """As examples/rsv-nsw.epi, with the infections so far in place of R."""
    infection = b0 * (1 + b1 * math.cos(2 * math.pi * (t + phase))) * x[0] * x[1]
    waning = 1.8 * (1 - x[0] - x[1])
    return np.array([0.013 * (1 - x[0]) - infection + waning, infection - 36.013 * x[1], infection])


SIR = numba.njit(sir)
SIRS = numba.njit(sirs)


def solve(slope: Any, start: list[float], times: Array, rates: Array, setup: Setup) -> Any:
    method, tol = setup
    atol = tol * min(value for value in start if value > 0)
    span = (0, times[-1])
    return solve_ivp(slope, span, start, method, times, args=tuple(rates), rtol=tol, atol=atol).y


def school(unknowns: Array, times: Array, setup: Setup) -> Any:
    return solve(SIR, [762, 1], times, unknowns, setup)[1]


def rsv(unknowns: Array, times: Array, setup: Setup) -> Any:
    """The first time is the start of the first row's week."""
    weekly = np.diff(solve(SIRS, [0.9988, 0.0012, 0], times, unknowns[:3], setup)[2])
    return unknowns[3] * np.exp(unknowns[4] * (times[1:] - 13)) * weekly


def main(problem: str, path: str) -> None:
    predict = school if problem == "school" else rsv
    guess = np.array([1, 0.5] if problem == "school" else [60, 0.16, -0.2, 10000, 0])
    bounds = (-np.inf, np.inf) if problem == "school" else RSV_BOUNDS
    times, counts = np.loadtxt(path, unpack=True)
    counts = counts[-len(predict(guess, times, ("RK45", 1e-3))) :]
    known = ~np.isnan(counts)

    def residuals(unknowns: Array, setup: Setup) -> Any:
        return (predict(unknowns, times, setup) - counts)[known]

    # The default step of its differences can be lost in the solver's error, so others are tried.
    tolerances = [1e-3, 1e-4, 1e-5, 1e-6, 1e-7]
    for method, tol, step in product(["RK45", "DOP853", "LSODA"], tolerances, [1.5e-8, 1e-4]):
        options = {"x_scale": "jac", "diff_step": step, "ftol": 1e-6, "max_nfev": 40}
        least = math.inf
        for _ in range(5 if problem == "school" else 1):
            began = time.perf_counter()
            found = least_squares(residuals, guess, bounds=bounds, args=((method, tol),), **options)
            least = min(least, time.perf_counter() - began)
        print(f"{method},rtol={tol:.0e},diff_step={step:.0e}", least, *found.x)


if __name__ == "__main__":
    main(*sys.argv[1:])

"""B2 from Python, on one core: epistep beside heyoka, Diffrax and libRoadRunner."""

import os
import sys

# Before any library counts the cores.
os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import rsv_solvers as solvers
from harness import check_agreement, line, loosest_tolerance, race, seconds, target_at_least
from matplotlib import rc_context
from matplotlib.figure import Figure
from rsv_solvers import Array, Sweep

ALLOWED = 1e-6
CHECKED = np.linspace(50, 70, 256)


@dataclass
class Entrant:
    name: str
    build: Callable[..., Sweep]
    setups: list[dict[str, Any]]
    runs: int  # in a timed sweep; the slow ones take fewer


ENTRANTS = [
    Entrant("epistep", solvers.with_epistep, [{}], 16384),
    Entrant("heyoka", solvers.with_heyoka, [{"vectors": n} for n in (1, 2, 4, 8)], 16384),
    Entrant(
        "Diffrax",
        solvers.with_diffrax,
        [
            {"method": method, "batch": batch, "absolute": absolute}
            for method, batch, absolute in product(("Tsit5", "Dopri8"), (32, 256), (1, 1e-3))
        ],
        1024,
    ),
    Entrant(
        "libRoadRunner",
        solvers.with_roadrunner,
        [{"stiff": s, "absolute": a} for s, a in product((False, True), (1, 1e-3))],
        256,
    ),
]


def error_of(sweep: Sweep, accurate: Array) -> float:
    return float((np.abs(sweep(CHECKED) - accurate).max(axis=1) / accurate.max(axis=1)).max())


def fastest_setup(entrant: Entrant, accurate: Array) -> tuple[Sweep, dict[str, Any]]:
    found = []
    for setup in entrant.setups:
        build = partial(entrant.build, **setup)
        tol = loosest_tolerance(lambda tol, build=build: error_of(build(tol), accurate), ALLOWED)
        found.append((build(tol), {"tol": float(f"{tol:.3g}"), **setup}))
    times = race([partial(sweep, CHECKED) for sweep, _ in found], 5)
    return found[int(np.argmin(times))]


def seconds_to_compile(entrant: Entrant, setup: dict[str, Any]) -> float:
    solvers.forget_compiled_code()
    made = []
    first = seconds(lambda: made.append(entrant.build(**setup)) or made[0](CHECKED))
    # Noise can make the second call the longer one.
    return max(first - seconds(lambda: made[0](CHECKED)), 0)


def draw_error_against_cost(setups: list[dict[str, Any]], accurate: Array, path: str) -> None:
    figure = Figure(figsize=(6.4, 4), layout="constrained")
    axes = figure.subplots()
    for entrant, setup, marker in zip(ENTRANTS, setups, "osD^", strict=True):
        sweeps = [entrant.build(**setup | {"tol": 10.0**-k}) for k in range(5, 12)]
        errors = [error_of(sweep, accurate) for sweep in sweeps]
        values = np.linspace(50, 70, max(entrant.runs // 4, len(CHECKED)))
        times = np.array(race([partial(sweep, values) for sweep in sweeps], 3)) / len(values)
        axes.loglog(1e6 * times, errors, marker=marker, label=entrant.name)
    axes.axhline(ALLOWED, color="grey", linestyle=":", label="the error that B2 allows")
    axes.set(xlabel="µs a run, on one core", ylabel="largest error in weekly I, over its peak")
    axes.legend(frameon=False)
    axes.grid(alpha=0.2)
    with rc_context({"svg.fonttype": "none", "svg.hashsalt": "epistep"}):
        figure.savefig(path, metadata={"Date": None})
    line("error against cost is in", path)


def main(figure_path: str) -> None:
    print("\nB2  The same from Python, beside the fastest solvers that it has")
    accurate = solvers.with_heyoka(1e-16, 1)(CHECKED)
    chosen = [fastest_setup(entrant, accurate) for entrant in ENTRANTS]
    timed = [
        partial(sweep, np.linspace(50, 70, entrant.runs))
        for entrant, (sweep, _) in zip(ENTRANTS, chosen, strict=True)
    ]
    each, whole = [], []
    for entrant, (sweep, setup), time in zip(ENTRANTS, chosen, race(timed, 7), strict=True):
        check_agreement(f"the error of {entrant.name}", error_of(sweep, accurate), ALLOWED)
        compiling = seconds_to_compile(entrant, setup)
        each.append(time / entrant.runs)
        whole.append(1e5 * each[-1] + compiling)
        settings = ", ".join(f"{key} {value}" for key, value in setup.items())
        line(f"  {settings}", f"{each[-1] * 1e6:.4g} us a run, and {compiling:.2f} s to compile")
    target_at_least("times faster than the best of them", min(each[1:]) / each[0], 2)
    line("  for 1e5 runs with compiling", f"{min(whole[1:]) / whole[0]:.2f}")
    draw_error_against_cost([setup for _, setup in chosen], accurate, figure_path)


if __name__ == "__main__":
    main(*sys.argv[1:])

"""B11: nanoseconds for each particle and step of a filter, against pypomp and a scalar loop."""

import shutil
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from pathlib import Path

import epistep
import numpy as np
import pandas as pd
from filter_peers import Floats, measles_by_pypomp, school_by_pypomp
from harness import check_agreement, line, target_at_least

SOURCE = Path(__file__).parents[1]
MEASLES = SOURCE.parent / "shared" / "data" / "measles"
ROUNDS = 3
Filters = Callable[[], tuple[Floats, float]]


def by_epistep(path: Path, data: pd.DataFrame, step: float, particles: int, runs: int) -> Filters:
    """Whole calls: reading the model, the filters, and the bands and the filtered states."""

    def work() -> tuple[Floats, float]:
        before = time.process_time()
        result = epistep.load(path).likelihood(
            data, method="binomial", step=step, particles=particles, runs=runs, threads=1
        )
        assert result.filter is not None
        return result.filter.log_likelihoods, time.process_time() - before

    return work


def race(entrants: dict[str, Filters], work: int, reference: float, allowed: float) -> list[float]:
    """They take turns. Each must give the reference within `allowed` and its Monte Carlo error."""
    rounds = [[each() for each in entrants.values()] for _ in range(ROUNDS)]
    costs = []
    for name, own in zip(entrants, zip(*rounds, strict=True), strict=True):
        values = own[0][0]
        costs.append(1e9 * min(seconds for _, seconds in own) / (work * len(values)))
        line(name, f"{costs[-1]:.1f} ns")
        mean = np.logaddexp.reduce(values) - np.log(len(values))
        error = values.std(ddof=1) / np.sqrt(len(values))
        check_agreement("  its log-likelihood's error", abs(mean - reference), allowed + 4 * error)
    return costs


def school(loop: str) -> None:
    print("\nB11  The school's particle filter: time for a particle and step")
    particles, runs = 10_000, 100
    data = pd.read_csv(SOURCE / "examples/boarding-school.csv", comment="#")
    counts = data["in_bed"].to_numpy(float)

    def by_loop() -> tuple[Floats, float]:
        words = [loop, str(particles), "10", *(f"{each:.0f}" for each in counts)]
        seconds, *values = map(float, subprocess.check_output(words, text=True).split())
        return np.array(values), seconds

    entrants = {
        "epistep": by_epistep(SOURCE / "examples/school-chance.epi", data, 0.1, particles, runs),
        "pypomp": lambda: school_by_pypomp(counts, particles, runs),
        "a loop with std::binomial_distribution": by_loop,
    }
    # The peers' samplers are not quite exact.
    own, pypomp, scalar = race(entrants, particles * 140, -59.955865, 0.03)
    has_avx512 = "avx512dq" in Path("/proc/cpuinfo").read_text()
    target_at_least("times the scalar loop", scalar / own, 25 if has_avx512 else 12.5)
    target_at_least("times pypomp", pypomp / own, 4)


def measles() -> None:
    print("\nB11  The filter of measles in London: time for a particle and step")
    if not MEASLES.exists():
        line("skipped", f"it needs the data in {MEASLES}")
        return
    particles, runs = 5000, 16
    cases = pd.read_csv(MEASLES / "london-cases.csv")[["time", "cases"]]
    covariates = pd.read_csv(MEASLES / "london-covariates.csv")
    with tempfile.TemporaryDirectory() as folder:
        shutil.copy(MEASLES / "london-covariates.csv", folder)
        path = Path(shutil.copy(SOURCE / "examples/measles.epi", folder))
        entrants = {
            "epistep": by_epistep(path, cases, 1 / 365.25, particles, runs),
            "pypomp": lambda: measles_by_pypomp(cases, covariates, particles, runs // 2),
        }
        own, pypomp = race(entrants, particles * 5110, -3801.4, 0.6)
    target_at_least("times pypomp", pypomp / own, 3)


if __name__ == "__main__":
    warnings.simplefilter("ignore", epistep.EpistepWarning)
    school(sys.argv[1])
    measles()

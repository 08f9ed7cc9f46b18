"""Timing and reporting for the workloads in Python, as harness.hpp has for those in C++."""

import time
from collections.abc import Callable, Sequence


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def race(entrants: Sequence[Callable[[], object]], rounds: int) -> list[float]:
    """The least time of each. They take turns, so that a busy spell hits them alike."""
    times = [[seconds(work) for work in entrants] for _ in range(rounds)]
    return [min(own) for own in zip(*times, strict=True)]


def loosest_tolerance(error: Callable[[float], float], allowed: float) -> float:
    """From 1e-4 in thirds of a decade: the first at which it and the next are within `allowed`."""
    passed = None
    for k in range(12, 42):
        tol = 10 ** (-k / 3)
        if not error(tol) <= allowed:
            passed = None
        elif passed is None:
            passed = tol
        else:
            return passed
    raise SystemExit("error: no tolerance meets the error")


def line(what: str, result: str) -> None:
    print(f"  {what:<58} {result}", flush=True)


def target_at_least(what: str, ratio: float, least: float) -> None:
    line(what, f"{ratio:.2f}  (target: at least {least}, {'met' if ratio >= least else 'MISSED'})")


def check_agreement(what: str, difference: float, allowed: float) -> None:
    line(what, f"{difference:.1e}")
    if not difference <= allowed:
        raise SystemExit(f"error: {what} is too large")

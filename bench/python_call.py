"""B7: what a call of `model.run` costs, as a sampler makes it. docs/benchmarks.md describes it."""

import statistics

import epistep
import numpy as np
from harness import check_agreement, seconds
from scipy.integrate import odeint

MOST_MICROSECONDS = 100
BETAS = np.linspace(1.5, 1.9, 100).tolist()
DAYS = np.arange(15.0)
MODEL = epistep.load("boarding-school")


def by_day(beta, engine="auto"):
    return MODEL.run(until=14, every=1, parameters={"beta": beta}, engine=engine)["I"]


def with_scipy(beta):
    def rates(state, _):
        infections = beta * state[0] * state[1] / 763
        return -infections, infections - 0.44 * state[1], 0.44 * state[1]

    return odeint(rates, (762, 1, 0), DAYS)[:, 1]


def microseconds(call, betas):
    def work():
        for beta in betas:
            call(beta)

    return seconds(work) / len(betas) * 1e6


def main():
    entrants = {
        "a row a day": by_day,
        "the default 281 rows": lambda beta: MODEL.run(parameters={"beta": beta})["I"],
        'a row a day, engine="jit"': lambda beta: by_day(beta, "jit"),
        "SciPy's odeint": with_scipy,
    }
    first = {name: microseconds(call, BETAS[:1]) for name, call in entrants.items()}
    # They take turns, so that a busy spell of the machine hits them alike.
    rounds = [[microseconds(call, BETAS) for call in entrants.values()] for _ in range(60)]
    print("\nB7: a call of model.run on the boarding school, with a new beta each time")
    for (name, call), times in zip(entrants.items(), zip(*rounds, strict=True), strict=True):
        met = "met" if min(times) < MOST_MICROSECONDS else "MISSED"
        target = "" if call is with_scipy else f"  (target: under {MOST_MICROSECONDS}, {met})"
        print(
            f"  {name:<28} {min(times):6.1f} us, median {statistics.median(times):6.1f}, "
            f"first call {first[name] / 1000:5.1f} ms{target}"
        )
    difference = max(
        np.abs(by_day(beta, engine) - with_scipy(beta)).max() / with_scipy(beta).max()
        for beta in BETAS
        for engine in ("auto", "jit")
    )
    check_agreement("the difference from SciPy, of the peak", difference, 1e-5)


if __name__ == "__main__":
    main()

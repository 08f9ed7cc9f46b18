"""B10: effective draws for each second of processor time, against NumPyro, nutpie and CmdStan."""

import functools
import logging
import os
import sys
import time
from pathlib import Path

import arviz
import epistep
import numpy as np
import pandas as pd
from harness import check_agreement, line, target_at_least
from posterior_peers import Floats, Problem, by_cmdstan, by_numpyro, by_nutpie
from scipy.special import logit

SOURCE = Path(__file__).parents[1]
SEEDS = 5
WORK = {
    "school": ("examples/school-priors.epi", "examples/boarding-school.csv"),
    "random_walk": ("tests/cases/random-walk.epi", "tests/cases/random-walk.csv"),
}


def unbounded(sample: epistep.Sample) -> Floats:
    """By chain, draw and unknown, on the peers' scales."""
    columns = [
        (logit if name == "rho" else np.array if "[" in name else np.log)(sample.draws[name])
        for name in sample.estimates
    ]
    return np.stack(columns, axis=-1).reshape(sample.chains, -1, len(columns))


def sizes(draws: Floats) -> Floats:
    return arviz.ess(arviz.convert_to_dataset(draws), method="bulk")["x"].values


def measure(name: str, folder: Path) -> None:
    print(f"\nB10  The posterior of the {name.replace('_', ' ')}: the least bulk ESS a second")
    model_path, data_path = (SOURCE / each for each in WORK[name])
    frame = pd.read_csv(data_path, comment="#")
    # Whole calls at default settings: reading the model, compiling, the search and the bands.
    samples, seconds = [], 0.0
    for seed in range(SEEDS):
        before = time.process_time()
        samples.append(epistep.load(model_path).sample(frame, seed=seed, threads=1))
        seconds += time.process_time() - before
    if not all(each.converged for each in samples):
        raise SystemExit("error: epistep has not converged")
    own = sum(sizes(unbounded(each)).min() for each in samples) / seconds
    line(f"epistep, in {seconds / SEEDS:.2g} s", f"{own:.0f}")
    ours = np.concatenate([unbounded(each) for each in samples])

    problem = Problem(name, frame.iloc[:, 1].to_numpy(), np.median(ours, axis=(0, 1)))
    peers = {"NumPyro": by_numpyro, "nutpie": by_nutpie}
    if "CMDSTAN" in os.environ:
        peers["CmdStan"] = functools.partial(by_cmdstan, folder=folder)
    else:
        line("CmdStan", "skipped; it is installed with micromamba")
    best = 0.0
    for peer, work in peers.items():
        draws, seconds = work(problem)
        best = max(best, sizes(draws).min() / seconds)
        line(f"{peer}, in {seconds:.2g} s", f"{sizes(draws).min() / seconds:.3g}")
        errors = ours.std(axis=(0, 1)) * np.sqrt(1 / sizes(draws) + 1 / sizes(ours))
        gaps = np.abs(draws.mean(axis=(0, 1)) - ours.mean(axis=(0, 1))) / errors
        check_agreement("  its farthest mean from ours, in Monte Carlo errors", gaps.max(), 4.5)
    has_avx512 = "avx512dq" in Path("/proc/cpuinfo").read_text()
    target_at_least("times the best peer", own / best, 20 if has_avx512 else 10)


if __name__ == "__main__":
    logging.getLogger("cmdstanpy").disabled = True
    for each in WORK:
        measure(each, Path(sys.argv[1]))

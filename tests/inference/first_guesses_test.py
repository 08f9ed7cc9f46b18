"""Fits whose first guesses are wrong by up to nine orders of magnitude."""

import warnings

import epistep
import numpy as np

START = """time 0 to {days} days
parameter beta = 1
parameter gamma = 1
parameter I0 = 10
compartment S = {people}
compartment I = I0
compartment R = 0
I -> R @ gamma * I
"""
REPORTED = "parameter rho = 1\nparameter size = 1\nobserve y ~ negbin(rho * incidence(f), size)\n"
LATENT = "parameter sigma = 1\ncompartment E = 0\nE -> I @ sigma * E\n"
MODELS = [
    ("f: S -> I @ beta * S * I\nobserve y ~ poisson(I)", "beta gamma"),
    ("f: S -> I @ beta * S * I / {people}\nobserve y ~ normal(I, 5 + I / 20)", "beta gamma I0"),
    (REPORTED + "f: S -> I @ beta * S * I / {people}", "beta gamma rho size"),
    (
        LATENT + REPORTED + "f: S -> E @ beta * S * I / {people}\nobserve z ~ poisson(I / 10)",
        "beta sigma gamma rho",
    ),
]
ADMISSIONS = "has not found the optimum", "did not converge", "there may be a better one"


def test_each_of_200_fits_finds_the_optimum_or_says_that_it_has_not():
    random = np.random.default_rng(19)
    found = 0
    for seed in range(200):
        flows, unknowns = MODELS[seed % 4]
        people = round(10 ** random.uniform(3.5, 8))
        gamma, r0 = 10 ** random.uniform(-1.1, -0.2), random.uniform(1.5, 6)
        days = round(np.clip(3 * np.log(people / 10) / (gamma * (r0 - 1)), 20, 300))
        model = epistep.parse((START + flows).format(days=days, people=people))
        truth = {"beta": r0 * gamma / (people if seed % 4 == 0 else 1), "gamma": gamma}
        truth |= {"I0": 10, "rho": random.uniform(0.1, 0.9), "size": 20, "sigma": 0.4}
        truth = {name: truth[name] for name in model.parameters}
        data = model.run(parameters=truth, observations=True, seed=seed).to_pandas()
        guess = {name: truth[name] * 10 ** random.uniform(-9, 9) for name in unknowns.split()}
        options = {"estimate": unknowns.split(), "intervals": False, "seed": seed}
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            best = model.fit(data, parameters=truth, starts=1, **options)
            ours = model.fit(data, parameters=truth | guess, **options)
        is_found = ours.log_likelihood > best.log_likelihood - 0.01
        admits = any(words in text for words in ADMISSIONS for text in ours.warnings)
        assert is_found or admits, (seed, guess, truth, ours)
        found += is_found
    print(f"{found} of 200 found the optimum")
    assert found >= 190

"""`likelihood`, and `fit` and `sample` under stochastic methods: options, outputs and messages."""

import json
from pathlib import Path

import epistep
import numpy as np
import pandas as pd
import pytest
from scipy import stats

MODEL = Path(__file__).parents[2] / "examples/school-chance.epi"
STEPS = {"method": "binomial", "step": 0.25}
FLAGS = "flu.csv --method binomial --step 0.25"

pytestmark = pytest.mark.filterwarnings("ignore::epistep.EpistepWarning")


@pytest.fixture
def model():
    return epistep.load(MODEL)


def parse(text):
    return epistep.parse(text.replace(" | ", "\n"))


def test_a_deterministic_likelihood_is_that_of_its_run(model, in_bed):
    result = model.likelihood(in_bed, parameters={"beta": 1.7})
    mean = model.run(parameters={"beta": 1.7}, every=1, tol=1e-10)["I"][1:] + 1e-6
    expected = stats.poisson.logpmf(in_bed["in_bed"], mean).sum()
    assert result.log_likelihood == pytest.approx(expected, abs=1e-3)
    assert (result.standard_error, result.filter) == (0, None)


def test_the_command_and_python_agree(model, in_bed, command):
    line = f"likelihood {MODEL} {FLAGS} --particles 500 --runs 4 --seed 2 --forecast +2"
    shown = json.loads(command(line + " --json"))
    own = model.likelihood(in_bed, particles=500, runs=4, seed=2, forecast="+2", threads=1, **STEPS)
    assert (shown["log_likelihood"], shown["standard_error"]) == (
        own.log_likelihood,
        own.standard_error,
    )
    command(line + " -o rows.csv --report page.html --plot figure.svg")
    assert Path("rows.csv").read_text() == own.to_csv()
    assert pd.read_csv("rows.csv")["filter_log_likelihood"].sum() == pytest.approx(
        own.log_likelihood
    )
    for text in "Filtered states", "Where the filter struggled":
        assert text in Path("page.html").read_text()
    assert own.plot() is not None
    assert model.likelihood(in_bed, particles=500, runs=4, **STEPS).log_likelihood != (
        own.log_likelihood
    )


def test_a_fit_says_what_it_chose_and_is_saved(model, in_bed, command):
    flags = "--estimate beta,gamma --starts 8 --no-intervals"
    said = command(f"fit {MODEL} {FLAGS} {flags} --save fitted.epi")
    own = model.fit(in_bed, estimate="beta,gamma", starts=8, intervals=False, threads=1, **STEPS)
    assert epistep.load("fitted.epi").parameters["beta"] == own.estimates["beta"].value
    assert str(own.filter.search_particles) in said
    for word in "iterations", "cool", "perturbation":
        assert word in said


def test_a_forecast_starts_from_the_filtered_state():
    """The data hold A near 50 where free runs have 20, and each leaves at the rate 1."""
    model = parse(
        "time 0 to 9 | parameter r = 1 ~ lognormal(0, 0.001) | compartment A = 0 | compartment B = 0"
        " | -> A @ 20 * (t < 1) noise 0.7 | A -> B @ r * A * (t >= 1) | observe a ~ normal(A, 0.2)"
    )
    data = {"t": [1], "a": [50]}
    options = {"forecast": 2, "every": 1, "particles": 4000, "starts": 2} | STEPS
    law = stats.binom(50, np.exp(-1))
    for result in model.fit(data, **options), model.sample(data, chains=8, draws=800, **options):
        left = result.filter.states["A"]
        assert (left.lower[0], left.upper[0]) == (50, 50)
        assert (left.lower[-1], left.value[-1], left.upper[-1]) == pytest.approx(
            law.ppf([0.025, 0.5, 0.975]), abs=1
        )


@pytest.mark.parametrize("solver", [STEPS, {"method": "gillespie"}], ids=["steps", "events"])
@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        ("A -> @ 99 * A | observe y ~ poisson(A)", "the infection has died out"),
        ("A -> @ 0.1 * A | observe y ~ binomial(A, 0.5)", "a distribution that allows any count"),
        ("-> A @ 1 - 2 * t | observe y ~ poisson(A + 1)", "all their runs have failed"),
    ],
)
def test_when_all_particles_fail_it_names_the_row_and_the_cause(solver, lines, cause):
    Path("counts.csv").write_text("t,y\n0.25,0\n2,9\n")
    model = parse("time 0 to 3 | compartment A = 5 | " + lines)
    with pytest.raises(
        epistep.ComputationError, match=f"'y' = 9, on line 3 of counts.csv.*{cause}"
    ):
        model.likelihood("counts.csv", **solver)


def test_it_says_where_the_filter_struggles(model, in_bed):
    in_bed.loc[10, "in_bed"] = 200
    assert "struggles at t = 11" in "".join(model.likelihood(in_bed, **STEPS).warnings)


@pytest.mark.parametrize(
    ("words", "said"),
    [
        (f"{FLAGS} --particles 1", "--particles must be a whole number of at least 2"),
        (f"{FLAGS} --particles 1e9", "--particles"),
        (f"{FLAGS} --runs 2000000", "--runs must be at most"),
        (f"{FLAGS} --observe in_bed=I --noise negbin", "a filter needs a value"),
        (f"{FLAGS} --derive top=peak(I)", "stochastic"),
        ("flu.csv --runs 3", "needs a stochastic method"),
        ("flu.csv --particles 300", "needs a stochastic method"),
    ],
)
def test_refusals(in_bed, command, words, said):
    assert said in command(f"likelihood {MODEL} {words}", status=2)


@pytest.mark.parametrize("name", ["likelihood", "fit", "sample"])
def test_progress_can_stop_the_work(model, in_bed, name):
    def stop(_):
        raise KeyboardInterrupt

    options = {} if name == "likelihood" else {"estimate": "beta"}
    with pytest.raises(KeyboardInterrupt):
        getattr(model, name)(in_bed, particles=500_000, progress=stop, **options, **STEPS)


def test_arviz_gets_the_draws(model, in_bed):
    sample = model.sample(in_bed, estimate="beta", starts=4, chains=8, draws=400, **STEPS)
    posterior = sample.to_arviz().posterior
    assert posterior["beta"].values.ravel().tolist() == sample.draws["beta"].tolist()

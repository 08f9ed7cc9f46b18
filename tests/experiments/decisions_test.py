"""Scenarios, designs and sensitivity, against closed forms, SciPy and SALib."""

import json
import pickle
import re
import shlex
from pathlib import Path

import epistep
import numpy as np
import pandas as pd
import pytest
from SALib.analyze import sobol
from SALib.sample import sobol as sobol_sample
from scipy import stats

pytestmark = pytest.mark.filterwarnings("ignore::epistep.EpistepWarning")

DECAY = """
    time 0 to 4
    parameter period = 2
    parameter k = 1 / period
    parameter total = 1000
    compartment A = total - B
    compartment B = 100
    A -> B @ k * A
"""


def parse(text):
    return epistep.parse(text.replace(" | ", "\n"))


@pytest.mark.parametrize(
    ("lines", "given", "expected"),
    [
        ("k = 0.1", {}, 900 * np.exp(-0.4)),
        ("k = 0.1", {"k": 3}, 900 * np.exp(-0.4)),
        ("k = k / 2", {"period": 1}, 900 * np.exp(-2)),
        ("k = k / 2 | scenario x: k = k + 1", {"k": 1}, 900 * np.exp(-6)),
        ("period = 4, B = 2 * B", {"B": 200}, 600 * np.exp(-1)),
        ("A = A / 2", {"total": 500}, 200 * np.exp(-2)),
        ("A = A / 2", {"A": 0}, 0),
        ("A = A / 2", {"A": 50}, 25 * np.exp(-2)),
        ("k = 2 * k | scenario x: at 1: k = k / 4", {}, 900 * np.exp(-1.75)),
        ("at 1: period = 1", {}, 900 * np.exp(-3.5)),
        ("when A < 450: k = 0", {}, 450),
        ("at 0: move 400 from A to B | scenario y: k = 9", {}, 500 * np.exp(-2)),
    ],
)
def test_a_scenario_acts_on_the_values_that_are_given(lines, given, expected):
    model = parse(f"{DECAY} scenario x: {lines}")
    assert model.run(scenario="x", parameters=given)["A"][-1] == pytest.approx(expected, rel=1e-5)
    swept = model.sweep({name: [x] for name, x in given.items()} or "total=1000", scenario="x")
    assert swept["final(A)"][0] == pytest.approx(expected, rel=1e-5)
    assert model.run().to_csv() == parse(DECAY).run().to_csv()


def test_strata_delays_walks_and_tables_in_a_scenario():
    text = """
        time 0 to 6
        index g = a, b
        parameter k[g] = "k.csv"
        parameter wait = 1
        series w ~ walk(2, 0.1)
        compartment A[g] = 1
        compartment B[g] = 0
        A -> B @ k * exp(w) * A after gamma(2, 2 / wait)
    """
    lines = 'scenario "both, later": k[x in g] = k[x] + k[b], wait = 3 * wait'
    both = epistep.parse(text + lines, tables={"k.csv": pd.Series({"a": 0.1, "b": 0.3})})
    by_hand = epistep.parse(text, tables={"k.csv": pd.Series({"a": 0.4, "b": 0.6})})
    run = pickle.loads(pickle.dumps(both.run(scenario="both, later", parameters={"w[2]": 1})))
    expected = by_hand.run(parameters={"wait": 3, "w[2]": 1})
    for name in "B[a]", "B[b]":
        np.testing.assert_allclose(run[name], expected[name], rtol=1e-6, atol=1e-9)
    assert "in the scenario both, later" in run.report()


def test_analyze_takes_a_scenario():
    model = parse(epistep.load("boarding-school").text + "scenario half: beta = beta / 2")
    whole, half = model.analyze(threshold="beta"), model.analyze(scenario="half", threshold="beta")
    assert half.r0 == pytest.approx(whole.r0 / 2)
    assert half.threshold == pytest.approx(2 * whole.threshold)
    assert half.elasticities == pytest.approx(whole.elasticities)
    along = model.analyze(scenario="half", vary={"beta": [2 * model.parameters["beta"], 9]})
    assert along.points[0].r0 == pytest.approx(whole.r0)
    assert model.scenarios(measures="R0()").scenarios["half"]["R0()"].mean == pytest.approx(half.r0)


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("scenario x: kk = 1", "9:.*'kk'"),
        ("scenario x: k = A", "a parameter"),
        ("scenario x: at 3: kk = 1", "'kk'"),
        ("scenario baseline: k = 1", "the model as it is"),
        ("scenario x:", "a value or an event"),
        ("scenario x y: k = 1", "double quotes"),
        ("scenario x: move 1 from A to B", "needs a time"),
        ("scenario x: period = 1 / k", "which follows 'period'"),
        ("let q = 1 | scenario x: q = 2", "is computed"),
    ],
)
def test_a_fault_in_any_scenario_shows_at_once(line, said):
    with pytest.raises(epistep.InputError, match=said):
        parse(DECAY + line)


def test_the_word_is_still_a_name():
    model = parse(
        "time 0 to 1 | parameter scenario = 2 | parameter at = 1 | compartment A = 1 | "
        "scenario: A -> @ scenario * at * A | scenario at: at = 2"
    )
    assert model.run(scenario="at")["A"][-1] == pytest.approx(np.exp(-4), rel=1e-5)


def test_differences_are_paired_draw_by_draw():
    model = parse(DECAY + "scenario slow: k = k / 2 | scenario same: at 2: k = k")
    k = np.random.default_rng(0).lognormal(-1, 0.5, 500)
    result = model.scenarios(table={"k": k}, measures="left=final(A)", columns="A", every=1)
    own = result.scenarios["slow"]["left"]
    gain = 900 * (np.exp(-2 * k) - np.exp(-4 * k))
    assert own.difference == pytest.approx(
        (gain.mean(), *np.quantile(gain, [0.5, 0.025, 0.975])), rel=1e-5
    )
    assert (own.share_lower, result.runs) == (0, 500)
    assert abs(result.scenarios["same"]["left"].difference.upper) < 1e-2
    assert result.bands["slow"]["A_q0.975"][2] == pytest.approx(
        np.quantile(900 * np.exp(-k), 0.975), rel=1e-5
    )
    other = model.scenarios(
        table={"k": k}, measures="left=final(A)", baseline="slow", scenario="baseline"
    )
    assert list(other.scenarios) == ["slow", "baseline"]
    assert other.scenarios["baseline"]["left"].difference.mean == pytest.approx(
        -gain.mean(), rel=1e-5
    )


@pytest.mark.parametrize("solver", [{"method": "gillespie"}, {"method": "binomial", "step": 0.1}])
@pytest.mark.parametrize(
    "more",
    [
        "",
        "S -> I @ 0.02 * S * (1 + cos(3 * t))",
        "series w ~ walk(1.5, 0.5) | S -> I @ 0.02 * exp(w) * S",
        "S -> I @ 0.02 * S * (1 + cos(3 * t)) after 0.7",
        "variable W = 0 | W' = I - W | S -> I @ 1e-3 * W * S",
    ],
)
@pytest.mark.parametrize("event", ["at 5.05", "when t > 4 after 1.05"])
def test_stochastic_runs_are_identical_until_they_part(solver, more, event):
    model = parse(
        "time 0 to 9 | parameter beta = 0.7 | compartment S = 300 | compartment I = 9 | "
        f"S -> I @ beta * S * I / 300 | I -> @ 0.3 * I | {more} | scenario stop: {event}: beta = 0"
    )
    values = model.scenarios(runs=200, measures="at(I, 5),at(S, 5),final(S)", **solver).values
    for name in "at(I, 5)", "at(S, 5)":
        assert values["stop"][name].tolist() == values["baseline"][name].tolist()
    assert values["stop"]["final(S)"].mean() > values["baseline"]["final(S)"].mean()
    alone = model.sweep(runs=200, measures="final(S)", scenario="stop", **solver)
    assert alone["final(S)"].tolist() == values["stop"]["final(S)"].tolist()


INPUTS = "time 0 to 1 | compartment A = 1 | A -> @ A | " + " | ".join(
    f"parameter {x} = 0" for x in "xyz"
)
CUBE = dict.fromkeys("xyz", "uniform(0, 1)")


def points(design, samples, **options):
    sweep = parse(INPUTS).sweep(CUBE, samples=samples, design=design, **options)
    return np.column_stack([sweep[name] for name in "xyz"])


@pytest.mark.parametrize("samples", [1, 7, 1000])
def test_a_latin_hypercube_has_a_point_in_each_stratum(samples):
    own = points("lhs", samples)
    assert np.all(np.sort(np.floor(own * samples), axis=0).T == np.arange(samples))
    if samples == 1000:
        assert np.all(abs(np.corrcoef(own.T) - np.eye(3)) < 4.5 / np.sqrt(samples))
        assert own[500:].tolist() == points("lhs", samples, shard=(2, 2)).tolist()


def test_sobol_points_are_a_net_as_even_as_scipys():
    own = points("sobol", 1024)
    for bits in range(11):
        cells = np.floor(own[:, :2] * [2**bits, 2 ** (10 - bits)])
        assert len(np.unique(cells, axis=0)) == 1024
    theirs = [stats.qmc.discrepancy(stats.qmc.Sobol(3, seed=k).random(1024)) for k in range(20)]
    assert stats.qmc.discrepancy(own) < 2 * max(theirs)
    assert own.tolist() != points("sobol", 1024, seed=1).tolist()


def test_the_indices_of_ishigamis_function():
    vary = dict.fromkeys("xyz", f"uniform({-np.pi}, {np.pi})")
    result = parse(INPUTS).sensitivity(
        vary, measures="f=final(sin(x) + 7 * sin(y)^2 + 0.1 * z^4 * sin(x))"
    )
    parts = (1 + 0.1 * np.pi**4 / 5) ** 2 / 2, 49 / 8, 0.01 * np.pi**8 * 8 / 225
    first = np.array([*parts[:2], 0]) / sum(parts)
    total = np.array([parts[0] + parts[2], *parts[1:]]) / sum(parts)
    problem = {"num_vars": 3, "names": list("xyz"), "bounds": [[-np.pi, np.pi]] * 3}
    x, y, z = sobol_sample.sample(problem, 4096, calc_second_order=False, seed=0).T
    f = np.sin(x) + 7 * np.sin(y) ** 2 + 0.1 * z**4 * np.sin(x)
    theirs = sobol.analyze(problem, f, calc_second_order=False, num_resamples=400, seed=1)
    for name, exact, key in ("first", first, "S1"), ("total", total, "ST"):
        lower, upper = result[name + "_lower"], result[name + "_upper"]
        assert np.all((lower < exact) & (exact < upper))
        assert np.all(abs(result[name] - theirs[key]) < theirs[key + "_conf"])
        # Each width has an error of 5 %.
        np.testing.assert_allclose(upper - lower, 2 * theirs[key + "_conf"], rtol=0.3)


def test_partial_rank_correlations_of_a_linear_normal_model():
    weights = np.array([1, -2, 0])
    vary = dict.fromkeys("xyz", "normal(0, 1)")
    result = parse(INPUTS).sensitivity(vary, measures=["final(exp(x - 2 * y))", "final(y)"])
    spearman = 6 / np.pi * np.arcsin(weights / np.sqrt(5) / 2)
    exact = spearman / np.sqrt(1 - spearman @ spearman + spearman**2)
    assert np.all((result["prcc_lower"][:3] < exact) & (exact < result["prcc_upper"][:3]))
    assert result["prcc"][3:] == pytest.approx([0, 1, 0], abs=1e-3)


def test_bootstrap_intervals_cover_as_they_claim():
    model, held = parse(INPUTS), []
    for seed in range(150):
        own = model.sensitivity(
            CUBE, measures="final(x + 2 * y)", samples=500, design="random", seed=seed
        )
        held.append(
            [own[f"{name}_lower"][0] < 0.2 < own[f"{name}_upper"][0] for name in ("first", "total")]
        )
    assert np.mean(held, axis=0) == pytest.approx(0.95, abs=4.5 * np.sqrt(0.95 * 0.05 / 150))


def test_r0_and_chance():
    school = epistep.load("boarding-school")
    vary = {"beta": "lognormal(0.5, 0.2)", "gamma": "lognormal(-0.8, 0.1)"}
    own = school.sensitivity(vary, measures="R0()", samples=2048).measures["R0()"]["beta"]
    assert own.first_lower < np.expm1(0.04) / np.expm1(0.05) < own.first_upper
    # A Poisson count with a uniform mean has the variance 20 + 100 / 3.
    births = parse(
        "time 0 to 1 | parameter r = 1 | parameter idle = 1 | compartment A = 0 | -> A @ r"
    )
    result = births.sensitivity(
        {"r": "uniform(10, 30)", "idle": "uniform(0, 1)"}, method="gillespie"
    )
    r, idle = result.measures["final(A)"].values()
    assert r.first == pytest.approx(0.625, abs=1.15 * (r.first_upper - r.first_lower))
    assert (idle.first, idle.total) == (0, 0)


def test_measures_without_indices_say_why():
    result = parse(INPUTS).sensitivity(CUBE, measures=["final(2)", "first(x > 0.5)"], samples=64)
    assert np.isnan(result["total"][:3]).all()
    assert re.search("does not vary.*lacks a value at", " ".join(result.warnings))
    with pytest.raises(epistep.InputError, match="needs a distribution"):
        parse(INPUTS).sensitivity({"x": [1, 2]})


def test_the_commands_agree_with_python(epistep_program, tmp_path):
    (tmp_path / "m.epi").write_text(DECAY + 'scenario "<b>&": k = k / 2')
    model = epistep.load(tmp_path / "m.epi")
    flags = [
        "m.epi",
        "--vary",
        "k=uniform(0.1,1)",
        "--vary",
        "B=uniform(0,99)",
        "--samples",
        "64",
        "--measure",
        "final(A)",
    ]
    vary = {"k": "uniform(0.1,1)", "B": "uniform(0,99)"}
    for name, key, within in (
        ("scenarios", "scenarios", "<b>&"),
        ("sensitivity", "measures", "final(A)"),
    ):
        own = getattr(model, name)(vary, samples=64, measures="final(A)", threads=1)
        said = epistep_program(name, *flags, "-o", "t.csv", "--report", "p.html", "--plot", "f.svg")
        assert repr(own).startswith(said.rstrip())
        assert (tmp_path / "t.csv").read_text() == own.to_csv()
        assert (tmp_path / "f.svg").read_text() == own.to_svg()
        assert "<b>&" not in (tmp_path / "p.html").read_text()
        assert within in json.loads(epistep_program(name, *flags, "--json"))[key]
        assert own.plot() is not None


def test_a_grid_of_two_is_a_heat_map():
    sweep = parse(INPUTS).sweep({"x": "0:4:5", "y": [1, 10, 100, 1000]}, measures="final(x + y)")
    values = re.findall(r"<title>(.*?)</title>", sweep.to_svg())
    assert [float(each) for each in values] == [x + y for y in (1, 10, 100, 1000) for x in range(5)]
    ax = sweep.plot()
    assert (ax.get_yscale(), ax.collections[0].get_array().shape) == ("log", (4, 5))


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ("B = 0.5 * A, A = A - B", (450, 450, 0.5)),
        ("A = 0.5 * A, B = A", (450, 450, 0.5)),
        ("k = 0.8 * k, period = 4", (900, 100, 0.4)),
        ("period = 4, k = 0.8 * k", (900, 100, 0.2)),
    ],
)
def test_the_changes_of_a_scenario_act_in_order(changes, expected):
    run = parse(f"{DECAY} scenario x: {changes}").run(scenario="x", columns="A,B,k")
    assert (run["A"][0], run["B"][0], run["k"][0]) == pytest.approx(expected)


def test_a_value_that_would_follow_a_later_change_is_refused():
    with pytest.raises(epistep.InputError, match="reads 'A', which follows 'B'"):
        parse(f"{DECAY} scenario x: B = 0.5 * A")


def test_a_scenario_that_changes_nothing_is_a_tie_and_is_named():
    model = parse(f"{DECAY} scenario same: at 1.7: k = k | scenario cut: period = 9")
    with pytest.warns(epistep.EpistepWarning) as said:
        result = model.scenarios({"k": "uniform(0.3, 0.6)"}, samples=50, measures={"a": "final(A)"})
    assert [str(each.message).partition(" changes")[0] for each in said] == ["'same'", "'cut'"]
    assert list(result.to_pandas().share_lower) == [0, 0, 0]


def test_the_vaccination_tutorial_shows_what_its_commands_give(examples, epistep_program):
    page = Path(__file__).parents[2] / "docs/vaccination.md"
    outputs = [
        epistep_program(*shlex.split(each.replace("\\\n", ""))[1:]) for each in examples(page, "sh")
    ]
    shown = examples(page, "text")[1].split()
    for found, expected in zip(outputs[0].split(), shown, strict=False):
        assert found == expected or float(found) == pytest.approx(float(expected), rel=2e-3)
    assert re.search(r"gamma +0\.5[45]", outputs[1])


@pytest.mark.parametrize("sign", [">", ">="])
@pytest.mark.parametrize(
    "more",
    [
        "",
        "-> X @ 1 + cos(t)",
        "-> X @ t < 9",
        "variable W = 0 | W' = X",
        "compartment Y = 0 | X -> Y @ X after 1",
    ],
)
def test_an_exact_run_fires_a_trigger_of_time_on_time(sign, more):
    model = parse(
        "time 0 to 6 | parameter w = 0 | parameter n = 0 | compartment X = 0 | -> X @ 1 | "
        f"{more} | when t {sign} 4: w = t | when mod(t, 2) > 1.999: n = n + 1"
    )
    curves = model.sweep(method="gillespie", runs=50, every=1, columns="w,n").curves
    np.testing.assert_allclose(curves["w"], np.tile([0, 0, 0, 0, 4, 4, 4], (50, 1)), rtol=1e-12)
    assert (curves["n"] == [0, 0, 1, 1, 2, 2, 3]).all()

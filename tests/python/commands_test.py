"""The package does what the command does, to the bit."""

import dataclasses
import datetime
import io
import json
import math
import signal
from pathlib import Path

import epistep
import numpy as np
import pandas as pd
import pytest

IN_BED = {"in_bed": "I"}
FIT = "fit boarding-school flu.csv --observe in_bed=I"


def assert_same_table(result, csv):
    assert result.to_csv() == csv
    expected = pd.read_csv(io.StringIO(csv))
    frame = result.to_pandas()
    assert list(frame) == result.columns == list(expected)
    assert len(result) == len(expected)
    for name in expected:
        if name == "date":
            assert result[name].astype(str).tolist() == expected[name].tolist()
        elif name == "stable":
            assert result[name].tolist() == (expected[name] == "yes").tolist()
        else:
            np.testing.assert_array_equal(result[name], expected[name])
            np.testing.assert_array_equal(frame[name], expected[name])


@pytest.mark.parametrize(
    ("keywords", "flags"),
    [
        ({}, ""),
        (
            {"until": 10, "every": 1, "parameters": {"beta": 1.7, "I": np.int64(2)}},
            "--until 10 --every 1 --set beta=1.7 --set I=2",
        ),
        (
            {"from_": "1978-01-23", "until": datetime.date(1978, 2, 1), "tol": 1e-4},
            "--from 2 --until 11 --tol 1e-4",
        ),
        (
            {"from_": np.datetime64("1978-01-22"), "until": pd.Timestamp("1978-01-30")},
            "--from 1 --until 9",
        ),
        (
            {"columns": ["min(I, S)", "incidence(infection)"], "step": 0.1, "phi": "exp:1"},
            "--columns 'min(I, S),incidence(infection)' --step 0.1 --phi exp:1",
        ),
        (
            {"columns": "I, R", "method": "nsfd-pc", "step": 0.5, "damping": 1, "corrections": 2},
            "--columns I,R --method nsfd-pc --step 0.5 --damping 1 --corrections 2",
        ),
        (
            {"method": "nsfd-theta", "step": 0.1, "theta": 0.9, "theta_hat": 0.7},
            "--method nsfd-theta --step 0.1 --theta 0.9 --theta-hat 0.7",
        ),
        (
            {"method": "dopri5", "atol": 1e-3, "engine": "interpreter"},
            "--method dopri5 --atol 1e-3 --engine interpreter",
        ),
    ],
)
def test_run(school, command, keywords, flags):
    assert_same_table(school.run(**keywords), command(f"run boarding-school {flags}"))


@pytest.mark.parametrize(
    ("vary", "keywords", "flags"),
    [
        (
            {"beta": np.array([1, 1.5, 2]), "gamma": "0.3:0.5:3"},
            {"measures": ["peak(I)", "peak_time(I)"]},
            "--vary beta=1,1.5,2 --vary gamma=0.3:0.5:3 --measure 'peak(I),peak_time(I)'",
        ),
        ({"I": range(1, 4)}, {"step": 0.1, "threads": 1}, "--vary I=1,2,3 --step 0.1"),
        ("beta=1:2:11", {"shard": (2, 3)}, "--vary beta=1:2:11 --shard 2/3"),
        ("beta=1,2", {"shard": "1/3"}, "--vary beta=1,2 --shard 1/3"),
        (
            {"gamma": "uniform(0.3, 0.6)"},
            {"samples": 1e2, "seed": 7, "quantiles": [0.05, 0.5], "columns": "I", "every": 2},
            (
                "--vary 'gamma=uniform(0.3,0.6)' --samples 100 --seed 7 --quantiles 0.05,0.5 "
                "--columns I --every 2"
            ),
        ),
    ],
)
def test_sweep(school, command, vary, keywords, flags):
    assert_same_table(school.sweep(vary, **keywords), command(f"sweep boarding-school {flags}"))


def test_sweep_of_a_table(school, command):
    frame = pd.DataFrame({"place": ["a", "b", "a"], "beta": [1.1, 1.2, 1 / 0.7], "I": [1, 2, 3]})
    frame.to_csv("runs.csv", index=False)
    expected = command("sweep boarding-school --table runs.csv --where place=a --vary gamma=.3,.4")
    for table in (frame, Path("runs.csv"), frame.to_dict("list"), epistep.read_data("runs.csv")):
        sweep = school.sweep({"gamma": [0.3, 0.4]}, table=table, where={"place": "a"})
        assert_same_table(sweep, expected)


def test_a_sweep_keeps_curves(school):
    sweep = school.sweep({"beta": [1.2, 1.7]}, columns=["I", "R"], every=1)
    assert sweep.curves["R"].shape == (2, 15)
    for row, beta in enumerate(sweep["beta"]):
        run = school.run(parameters={"beta": beta}, every=1)
        np.testing.assert_array_equal(sweep.time, run.time)
        for name, curves in sweep.curves.items():
            np.testing.assert_allclose(curves[row], run[name], rtol=1e-6)


def test_failed_runs_of_a_sweep(school, command):
    with pytest.warns(epistep.EpistepWarning, match="1 of 3 runs failed; the first is run 2"):
        sweep = school.sweep({"beta": [1, -1, 2]})
    assert_same_table(sweep, command("sweep boarding-school --vary beta=1,-1,2"))
    assert sweep.failures == {1: sweep["status"][1]}
    assert sweep.report().count("1 of 3 runs failed") == 1


def test_analyze(command):
    analysis = epistep.load("measles").analyze(threshold="beta", step=0.01)
    line = "analyze measles --threshold beta --step 0.01"
    assert repr(analysis) == command(line).rstrip()
    expected = json.loads(command(line + " --json"))
    for ours, theirs in zip(analysis.equilibria, expected.pop("equilibria"), strict=True):
        for name in ("kind", "state", "stable", "neutral", "period", "spectral_radius"):
            assert getattr(ours, name) == theirs[name]
        assert ours.eigenvalues.tolist() == [complex(*root) for root in theirs["eigenvalues"]]
    assert dataclasses.asdict(analysis.global_stability) == expected.pop("global_stability")
    scheme = expected.pop("scheme")
    assert dataclasses.asdict(analysis.scheme_global_stability) == scheme["global_stability"]
    assert analysis.steps.tolist() == scheme["steps"]
    assert {name: getattr(analysis, name) for name in expected} == expected


def test_analyze_along_a_parameter(command):
    branches = epistep.load("measles").analyze(vary={"beta": [1e-6, 3e-6]}, step=0.1)
    assert_same_table(branches, command("analyze measles --vary beta=1e-6,3e-6 --step 0.1"))
    assert [len(point.equilibria) for point in branches.points] == [1, 2]


def test_compare(school, command):
    comparison = school.compare(["nsfd", "dopri5"], steps=[0.5, 0.1], tols=1e-5)
    line = "compare boarding-school --methods nsfd,dopri5 --steps 0.5,0.1 --tols 1e-5"
    expected = json.loads(command(line + " --json"))
    for ours, theirs in zip(comparison.trials, expected["trials"], strict=True):
        timeless = {"seconds": None}
        own = dataclasses.asdict(ours) | {"peak_times": ours.peak_times.tolist()}
        assert own | timeless == theirs | timeless
    assert comparison.columns == comparison.to_csv().splitlines()[0].split(",")
    assert comparison["error"].tolist() == [trial["error"] for trial in expected["trials"]]


@pytest.mark.parametrize(
    ("keywords", "flags"),
    [
        (
            {"estimate": ["beta", "gamma"], "noise": "negbin", "forecast": "+3", "seed": 3},
            "--estimate beta,gamma --noise negbin --forecast +3 --seed 3",
        ),
        (
            {"estimate": {"beta": (1, 3), "I": None}, "since": 2, "until": 12, "starts": 5},
            "--estimate beta=1:3,I --since 2 --until 12 --starts 5",
        ),
        (
            {"estimate": "beta=1:3, gamma", "noise": {"in_bed": "lognormal"}, "forecast": 16},
            "--estimate beta=1:3,gamma --noise lognormal --forecast 16",
        ),
    ],
)
@pytest.mark.filterwarnings("ignore::epistep.EpistepWarning")
def test_fit(school, in_bed, command, keywords, flags):
    fit = school.fit(in_bed, observe=IN_BED, **keywords)
    expected = json.loads(command(f"{FIT} {flags} --json"))
    for name in (
        "converged",
        "log_likelihood",
        "rss",
        "aic",
        "warnings",
        "notes",
        "starts_at_best",
    ):
        assert getattr(fit, name) == expected[name]
    series = fit.series["in_bed"]
    assert vars(series) | {"spread": series.spread._asdict()} == expected["series"]["in_bed"]
    assert fit.summary().to_dict("index") == expected["estimates"] | {"R0": expected["r0"]}
    text = command(f"{FIT} {flags} -o table.csv --save theirs.epi")
    assert repr(fit).startswith(text.rstrip())
    assert_same_table(fit, Path("table.csv").read_text())
    fit.save("ours.epi")
    assert Path("ours.epi").read_text() == Path("theirs.epi").read_text()


def test_a_fit_gives_the_parameters_of_its_curve(school, in_bed):
    fit = school.fit(in_bed, observe=IN_BED, estimate="beta,gamma", intervals=False)
    assert fit.r0 is None
    assert math.isnan(fit.estimates["beta"].lower)
    run = school.run(parameters=fit.parameters, every=1)
    np.testing.assert_allclose(run["I"][1:], fit["in_bed_fitted"], rtol=1e-5)
    assert fit.rss == pytest.approx(np.sum((run["I"][1:] - in_bed.in_bed) ** 2), rel=1e-5)


def test_check(school, command):
    check = school.check(parameters={"S": 99})
    assert repr(check) == command("check boarding-school --set S=99").rstrip()
    assert check.equations["R"] == "gamma * I"
    assert check.conserved == [epistep.Total(["S", "I", "R"], 100, True, False)]


def test_models_and_methods(school, command):
    listed = [line.split(maxsplit=1) for line in command("models").splitlines()]
    assert epistep.models() == dict(listed)
    assert school.text == command("models boarding-school")
    assert school.parameters == {"beta": 1.67, "gamma": 0.44}
    assert school.initial_values == {"S": 762, "I": 1, "R": 0}
    methods = epistep.methods()
    assert (methods["nsfd"].positive, methods["rk4"].order) == ("always", 4)
    assert command("--version").split() == ["epistep", epistep.__version__]


def test_figures_and_pages(school, command):
    command("run boarding-school --log --plot theirs.svg --report theirs.html")
    run = school.run()
    run.to_svg("ours.svg", log=True)
    assert Path("ours.svg").read_text() == Path("theirs.svg").read_text()
    # Only the command's page tells of a command line, in its footer.
    body = run.report(log=True).partition("<footer>")[0]
    assert body == Path("theirs.html").read_text().partition("<footer>")[0]


def test_the_package_holds_the_command(python, command):
    process = python("-X", "importtime", "-m", "epistep", "run", "boarding-school")
    output, imports = process.communicate()
    assert (process.returncode, output) == (0, command("run boarding-school"))
    assert "numpy" not in imports

    process = python("-m", "epistep", "run", "nothing")
    assert process.communicate()[1] == command("run nothing", status=2)
    assert process.returncode == 2

    # libRoadRunner, which other tests import, blocks the signal for all that this process starts.
    signal.pthread_sigmask(signal.SIG_UNBLOCK, {signal.SIGPIPE})
    process = python("-m", "epistep", "run", "boarding-school", "--every", "1e-5")
    process.stdout.close()
    assert process.stderr.read() == ""


OPENING = """
time 0 to 10 weeks
start 2020-03-01
parameter opens = 1
variable x = 0
x' = if(t > opens, 1, 0)
"""
FORTNIGHTS = pd.date_range("2020-03-15", periods=2, freq="14D")


@pytest.mark.parametrize(
    "dates",
    [
        FORTNIGHTS,
        FORTNIGHTS.to_numpy(),
        FORTNIGHTS.to_numpy().astype("datetime64[D]"),
        FORTNIGHTS.to_series(),
        list(FORTNIGHTS.date),
        ["2020-03-15", 4],
    ],
)
def test_a_date_stands_for_a_time_in_any_value(dates):
    model = epistep.parse(OPENING)
    for sweep in (model.sweep({"opens": dates}), model.sweep(table={"opens": FORTNIGHTS})):
        assert sweep["opens"].tolist() == [2, 4]
        np.testing.assert_allclose(sweep["final(x)"], [8, 6])
    run = model.run(parameters={"opens": next(iter(dates))})
    assert run["x"][-1] == pytest.approx(8)


def test_a_duration_is_not_taken_in_numpys_unit():
    model = epistep.parse(OPENING)
    with pytest.raises(TypeError, match="durations"):
        model.sweep({"opens": pd.to_timedelta([7, 14], "D")})
    with pytest.raises(TypeError, match="opens"):
        model.run(parameters={"opens": np.timedelta64(7, "ns")})


def test_standard_output_by_its_path_holds_the_table_alone(command):
    line = "analyze measles --vary beta=1e-6,3e-6 -o"
    assert command(f"{line} /dev/stdout") == command(f"{line} -")
    line = "sensitivity boarding-school --vary beta=uniform(1,2) --measure peak(I) -o"
    assert command(f"{line} /dev/stdout") == command(f"{line} -")

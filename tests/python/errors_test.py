"""Bad input, failures and warnings."""

import pickle
import sys
from pathlib import Path

import epistep
import numpy as np
import pandas as pd
import pytest

SWEEP = "sweep boarding-school --vary"


@pytest.mark.parametrize(
    ("call", "line", "status"),
    [
        (lambda m: epistep.load("measels"), "run measels", 2),
        (lambda m: m.run(method="rk5"), "run boarding-school --method rk5", 2),
        (lambda m: m.run(engine="jitt"), "run boarding-school --engine jitt", 2),
        (lambda m: m.run(until=-1), "run boarding-school --until -1", 2),
        (lambda m: m.run(parameters={"beta": -1}), "run boarding-school --set beta=-1", 1),
        (lambda m: m.sweep({"beta": [-1, -2]}), f"{SWEEP} beta=-1,-2", 1),
        (lambda m: epistep.read_data("absent.csv"), "data absent.csv", 2),
    ],
)
def test_exceptions_carry_the_commands_message(school, command, call, line, status):
    with pytest.raises(epistep.InputError if status == 2 else epistep.ComputationError) as raised:
        call(school)
    assert f"error: {raised.value}\n" == command(line, status)
    again = pickle.loads(pickle.dumps(raised.value))
    assert (type(again), str(again)) == (raised.type, str(raised.value))


def test_a_fault_in_a_model_shows_its_line(command):
    text = "parameter gamma = 1\ncompartment I = 1\nI -> @ gama * I\n"
    Path("m.epi").write_text(text)
    with pytest.raises(ValueError, match=r"m\.epi:3:8: unknown name 'gama'") as raised:
        epistep.parse(text, name="m.epi")
    assert f"error: {raised.value}\n" == command("check m.epi", 2)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda m: m.run(parameters={"gama": 1}), "^parameters: .*did you mean 'gamma'"),
        (lambda m: m.run(columns="J"), "^columns:.*unknown name 'J'"),
        (lambda m: m.run(correction_tol=1), "^correction_tol does not apply"),
        (lambda m: m.sweep({"beta": "1:2"}), "^vary beta=1:2: write NAME=LO:HI:COUNT"),
        (lambda m: m.sweep({"beta": [1]}, shard=(3, 2)), '^shard="K/N" needs K from 1 to N'),
        (lambda m: m.sweep("beta=1", parameters={"beta": 1}), "also fixed by parameters=$"),
        (lambda m: m.analyze(threshold="x"), "^threshold: .*'x'"),
    ],
)
def test_messages_name_keywords_and_not_flags(school, call, message):
    with pytest.raises(epistep.InputError, match=message) as raised:
        call(school)
    assert "--" not in str(raised.value)


DAYS = {"day": [1, 2, 3], "y": [3, 8, 26]}


def fit(model, data=DAYS, **keywords):
    return model.fit(data, **{"observe": {"y": "I"}, "estimate": "beta"} | keywords)


@pytest.mark.parametrize(
    ("call", "kind", "message"),
    [
        (lambda m: m.run(untill=3), TypeError, "no keyword 'untill'; did you mean 'until'"),
        (lambda m: m.run(beta=2), TypeError, r"write parameters=\{'beta': ...\}"),
        (lambda m: m.sweep("beta=1,2", measure="x"), TypeError, "did you mean 'measures'"),
        (lambda m: m.compare(step=1), TypeError, "did you mean 'steps'"),
        (lambda m: m.run(parameters=[1.7]), TypeError, "parameters: expected a dict"),
        (lambda m: m.run(parameters={"beta": "x"}), TypeError, "beta: expected a number"),
        (lambda m: m.run(parameters={"beta": [1, 2]}), TypeError, "beta: expected a number"),
        (lambda m: m.run(parameters={"beta": np.nan}), ValueError, "beta"),
        (lambda m: m.run(every="1"), TypeError, "every: expected a number"),
        (lambda m: m.run(until=np.inf), ValueError, "until"),
        (lambda m: m.run(until=pd.Timestamp("1978-01-30 12:00")), ValueError, "time of day"),
        (lambda m: m.run(until=pd.NaT), ValueError, "^until: the date is missing"),
        (
            lambda m: m.run(until=np.datetime64("NaT", "D")),
            ValueError,
            "^until: the date is missing",
        ),
        (lambda m: m.run(columns=3), TypeError, "columns: expected text"),
        (lambda m: m.run(progress=True), TypeError, "progress: expected a function"),
        (lambda m: m.run()["J"], KeyError, "^there is no column 'J'"),
        (lambda m: m.run()[0], KeyError, "there is no column '0'"),
        (lambda m: epistep.load("age-structured").run()["I"], KeyError, r"sum\(I\)"),
        (lambda m: pd.DataFrame(m.run()), TypeError, "to_pandas"),
        (lambda m: m.sweep(), ValueError, "needs something to vary"),
        (lambda m: m.sweep({"beta": []}), ValueError, "beta: it has no values"),
        (lambda m: m.sweep({"beta": np.ones((2, 2))}), ValueError, r"array of \(2, 2\)"),
        (lambda m: m.sweep({"beta": ["a"]}), TypeError, "vary beta: expected a list of numbers"),
        (lambda m: m.sweep({"beta": np.array([1j])}), TypeError, "complex"),
        (lambda m: m.sweep(pd.DataFrame({"beta": [1]})), TypeError, "use table="),
        (lambda m: m.sweep("beta=normal(1,1)", samples=-1), ValueError, "samples must be a whole"),
        (lambda m: m.sweep("beta=1,2", shard=1), ValueError, "shard: write"),
        (lambda m: m.sweep("beta=1,2", tasks=2), ValueError, "tasks needs an executor"),
        (lambda m: m.sweep("beta=1,2", executor=4), TypeError, "executor: expected"),
        (lambda m: m.sweep("beta=1,2", where={"a": 1}), ValueError, "need table="),
        (lambda m: m.analyze(vary={"beta": [1], "I": [1], "S": [1]}), ValueError, "not 3"),
        (lambda m: m.analyze().plot(), ValueError, "method= or vary="),
        (lambda m: fit(m, [1, 2]), TypeError, "data: expected a path"),
        (lambda m: fit(m, DAYS | {"y": [1, 2]}), ValueError, "'y' has 2 rows, but 'day' has 3"),
        (lambda m: fit(m, DAYS | {"y": [1, "<5", 9]}), ValueError, "data:1.*<5"),
        (lambda m: fit(m, pd.DataFrame(DAYS)[:0]), ValueError, "data has no rows"),
        (lambda m: fit(m, observe="y=I"), TypeError, "observe: expected a dict"),
        (lambda m: fit(m, estimate={"beta": 1.5}), TypeError, "first guess goes in parameters="),
        (lambda m: fit(m, noise={"z": "normal"}), ValueError, "the columns of observe: y"),
        (lambda m: epistep.load(m.text), ValueError, r"epistep\.parse"),
        (lambda m: epistep.load("measles", tables={"a.csv": DAYS}), ValueError, "reads no table"),
    ],
)
def test_bad_input_names_its_place_and_cause(school, call, kind, message):
    with pytest.raises(kind, match=message):
        call(school)


def test_warnings_point_at_the_caller_and_stay_with_the_result(school):
    with pytest.warns(epistep.EpistepWarning, match="its step; taking step=0.02$") as caught:
        run = school.run(method="rk4")
    assert [each.filename for each in caught] == [__file__]
    assert run.warnings == [str(caught[0].message)]


def test_a_warning_comes_also_before_a_failure(school):
    with pytest.warns(match="depends on its step"), pytest.raises(epistep.ComputationError):
        school.run(method="nsfd", parameters={"beta": -1})


@pytest.mark.parametrize(
    ("module", "method"), [("pandas", "to_pandas"), ("matplotlib.pyplot", "plot")]
)
def test_a_missing_extra_is_named(school, monkeypatch, module, method):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ModuleNotFoundError, match=f"pip install {module.partition('.')[0]}$"):
        getattr(school.run(), method)()


def test_a_list_of_columns_is_no_column_of_a_sweep(school):
    with pytest.raises(KeyError):
        school.sweep({"beta": [1, 2]})[["beta", "run"]]

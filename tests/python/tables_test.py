"""Arrays and DataFrames in and out, and pickles."""

import copy
import datetime
import gc
import pickle
import shutil

import epistep
import numpy as np
import pandas as pd
import pytest


def test_columns_are_not_copied_and_outlive_their_result(school):
    run = school.run()
    column, expected = run["I"], run["I"].copy()
    assert not column.flags.owndata
    assert np.shares_memory(column, run["I"])
    assert np.shares_memory(column, run.to_pandas()["I"].to_numpy())
    del run
    gc.collect()
    school.run(parameters={"beta": 1})
    np.testing.assert_array_equal(column, expected)


def test_a_result_reads_as_a_dict_and_keeps_its_options(school):
    values, betas = {"gamma": 0.4}, np.array([1.0, 2.0])
    sweep = school.sweep({"beta": betas}, parameters=values, measures="peak(I)")
    assert list(dict(sweep)) == list(sweep) == ["run", "beta", "peak(I)", "status"]
    assert "peak(I)" in sweep
    page = sweep.report()
    values["gamma"], betas[0] = 9, 9
    assert sweep.report() == page


def test_a_file_reads_as_the_command_shows_it(ages, command):
    data = epistep.read_data(ages.parent / "mobility.csv")
    assert data.to_csv() == command("data ages/mobility.csv")
    assert data.time_column == "date"
    assert data.to_pandas()["date"][1] == pd.Timestamp("2020-03-21")


DATES = pd.date_range("2020-03-01", periods=3)
CASES = [1.5, np.nan, 3]


@pytest.mark.parametrize(
    "table",
    [
        pd.DataFrame({"date": DATES, "cases": CASES}),
        pd.DataFrame({"date": DATES.tz_localize("Asia/Tokyo"), "cases": CASES}),
        pd.DataFrame({"date": DATES.to_period("D"), "cases": pd.array(CASES, dtype="Float64")}),
        pd.DataFrame({"date": DATES.date, "cases": [1.5, None, 3]}, index=[7, 3, 5]),
        pd.DataFrame({"date": pd.Categorical(DATES.astype(str)), "cases": ["1.5", "NA", "3"]}),
        pd.DataFrame({"cases": CASES}, index=DATES.rename("date")),
        pd.DataFrame({"date": DATES, "cases": CASES}).set_index("date", drop=False),
        pd.Series(CASES, index=DATES.rename("date"), name="cases"),
        {"date": DATES.to_numpy(), "cases": np.ma.masked_equal([1.5, 0, 3], 0)},
        {"date": [datetime.date(2020, 3, day) for day in (1, 2, 3)], "cases": (1.5, None, 3)},
    ],
)
def test_tables_in_memory(table):
    assert epistep.read_data(table).to_csv() == (
        "date,cases\n2020-03-01,1.5\n2020-03-02,\n2020-03-03,3\n"
    )


def test_numbers_in_memory_keep_every_bit():
    numbers = np.append(np.random.default_rng(1).lognormal(0, 50, 200), [1.304, 1e15, -0.1, 1e5])
    np.testing.assert_array_equal(epistep.read_data({"x": numbers})["x"], numbers)


def test_a_fit_takes_dates_from_the_index(school, in_bed):
    dated = in_bed.set_index(pd.Timestamp("1978-01-21") + pd.to_timedelta(in_bed.day.values, "D"))
    keywords = {"observe": {"in_bed": "I"}, "estimate": "beta,gamma", "intervals": False}
    expected = school.fit("flu.csv", **keywords)
    assert school.fit(dated.in_bed, **keywords).parameters == expected.parameters


def test_a_model_takes_frames_for_its_files(ages):
    expected = epistep.load(ages).run().to_csv()
    tables = {
        "people.csv": pd.Series({"young": 600.5, "old": 400}),
        "contacts.csv": pd.read_csv("ages/contacts.csv", index_col=0),
        "mobility.csv": pd.read_csv("ages/mobility.csv", parse_dates=["date"]),
    }
    for name in tables:
        (ages.parent / name).unlink()
    assert epistep.load(ages, tables=tables).run().to_csv() == expected
    assert epistep.parse(ages.read_text(), tables=tables).run().to_csv() == expected
    tables["contacts.csv"] = tables["contacts.csv"][:1]
    with pytest.raises(epistep.InputError, match=r"(?s)ages\.epi:6.*old"):
        epistep.load(ages, tables=tables)


def test_a_model_pickles_with_its_tables(ages, python):
    model = epistep.load(ages)
    path = ages.parent.with_suffix(".pickle")
    path.write_bytes(pickle.dumps(model))
    shutil.rmtree(ages.parent)
    script = f"import pickle; print(pickle.load(open('{path}', 'rb')).run().to_csv(), end='')"
    assert python("-c", script).communicate() == (model.run().to_csv(), "")
    again = copy.deepcopy(model)
    assert (again.name, again.text, again.notes) == (model.name, model.text, model.notes)


def test_a_model_is_not_confused_with_one_of_other_tables(ages):
    first = pickle.dumps(epistep.load(ages))
    (ages.parent / "people.csv").write_text("age,people\nyoung,5\nold,4\n")
    second = pickle.dumps(epistep.load(ages))
    assert [pickle.loads(each).parameters["pop[old]"] for each in (first, second)] == [400, 4]


def test_sbml_loads_converts_and_pickles(command, sbml):
    model = epistep.load(sbml)
    assert model.text == command(f"convert {sbml}")
    assert pickle.loads(pickle.dumps(model)).run().to_csv() == command(f"run {sbml}")

"""Hubverse tables, scores and back-tests, against hubdata, scoringrules and closed forms."""

import json
from pathlib import Path

import epistep
import hubdata
import numpy as np
import pandas as pd
import pytest
import scoringrules
from scipy import stats

pytestmark = pytest.mark.filterwarnings("ignore::epistep.EpistepWarning")

LEVELS = np.array([0.01, 0.025, *np.arange(1, 20) / 20, 0.975, 0.99])
QUICK = {"chains": 8, "draws": 2000, "starts": 4}
COUNTS = """
    start 2024-01-01
    time 0 to 100 days
    parameter r = 10 ~ gamma(2, 0.1)
    compartment A = 0
    f: -> A @ r
    observe cases ~ poisson(incidence(f))
"""


@pytest.fixture(autouse=True)
def in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def daily(days, seed=0):
    cases = np.random.default_rng(seed).poisson(10, days)
    return pd.DataFrame({"date": pd.date_range("2024-01-02", periods=days), "cases": cases})


def predictive(cases, days):
    """Of the total over so many days."""
    rate = 0.1 + len(cases)
    return stats.nbinom(2 + cases.sum(), rate / (rate + days))


def assert_quantiles(values, levels, law):
    # At least a thousand of the draws are independent.
    error = 4.5 * np.sqrt(levels * (1 - levels) / 1000)
    assert np.all((law.cdf(values) > levels - error) & (law.cdf(values - 1) < levels + error))


@pytest.mark.parametrize(
    "options", [{}, {"sum_over": 2}, {"method": "binomial", "step": 1, "starts": 2}]
)
def test_a_hubs_week_ends_on_saturday_and_takes_in_the_days_that_are_known(options):
    data = daily(23)  # To Wednesday, 24 January.
    # In the stochastic model, the events themselves are Poisson.
    exact = COUNTS.replace("poisson(incidence(f))", "binomial(incidence(f), 1)")
    model = epistep.parse(exact if "method" in options else COUNTS)
    table = model.sample(data, forecast="+20", **options).hub().to_pandas()
    assert list(table) == [
        "reference_date",
        "target",
        "horizon",
        "target_end_date",
        "output_type",
        "output_type_id",
        "value",
    ]
    assert set(table.reference_date) == {pd.Timestamp("2024-01-20")}
    assert set(table.target) == {"wk inc cases"}
    assert np.all(
        table.target_end_date - table.reference_date == pd.to_timedelta(7 * table.horizon, "D")
    )
    weeks = table.pivot(index="output_type_id", columns="horizon", values="value")
    assert (weeks.index.tolist(), list(weeks)) == (LEVELS.tolist(), [1, 2, 3])
    assert_quantiles(weeks[1] - data.cases[-4:].sum(), LEVELS, predictive(data.cases, 3))
    assert_quantiles(weeks[3], LEVELS, predictive(data.cases, 7))


@pytest.mark.parametrize(
    ("column", "first"), [("week_ending", "2024-01-13"), ("week_start", "2024-01-07")]
)
def test_weekly_rows_give_their_own_weeks(column, first):
    data = {column: pd.date_range(first, periods=3, freq="7D"), "cases": [70, 75, 66]}
    fit = epistep.parse(COUNTS).fit(data, forecast="+14", levels=[0.5])
    table = fit.hub({"reference_date": "2024-02-03"})
    assert table["horizon"].tolist() == [0, 1]
    assert table["target_end_date"].astype(str).tolist() == ["2024-02-03", "2024-02-10"]
    with pytest.raises(epistep.InputError, match="ends no week of the data"):
        fit.hub({"reference_date": "2024-02-04"})


def test_hubdata_reads_the_file(epistep_program):
    Path("m.epi").write_text(COUNTS + "observe total ~ normal(A, 30)")
    data = daily(26)
    data.assign(total=data.cases.cumsum()).to_csv("data.csv", index=False)
    task_ids = {
        "reference_date": ["2024-02-03"],
        "target": ["wk inc flu hosp"],
        "horizon": [0, 1],
        "location": ["06", "US"],
        "target_end_date": ["2024-02-03", "2024-02-10"],
    }
    value = {"type": "integer", "minimum": 0}
    task = {
        "task_ids": {name: {"required": None, "optional": each} for name, each in task_ids.items()},
        "output_type": {
            "quantile": {"output_type_id": {"required": LEVELS.tolist()}, "value": value},
            "sample": {"output_type_id_params": {"type": "character"}, "value": value},
        },
    }
    rounds = [{"round_id_from_variable": True, "round_id": "reference_date", "model_tasks": [task]}]
    for folder in "hub-config", "model-output/team-model":
        Path(folder).mkdir(parents=True)
    Path("hub-config/admin.json").write_text(json.dumps({"file_format": ["csv"]}))
    Path("hub-config/tasks.json").write_text(json.dumps({"rounds": rounds}))
    line = "sample m.epi data.csv --forecast +14 --hub-series cases --hub-samples 100 --hub model-output/team-model/2024-02-03-team-model.csv"
    columns = ["location=06", "reference_date=2024-02-03", "target=wk inc flu hosp"]
    epistep_program(*line.split(), *(word for each in columns for word in ("--hub-column", each)))
    table = hubdata.connect_hub(Path.cwd()).to_table().to_pandas()
    assert len(table) == 2 * (23 + 100)
    for name, allowed in task_ids.items():
        assert set(table[name].astype(str)) <= set(map(str, allowed))
    paths = table[table.output_type == "sample"].pivot(
        index="output_type_id", columns="horizon", values="value"
    )
    assert paths.shape == (100, 2)


def test_sample_paths_keep_their_correlation_and_strata_their_labels():
    text = COUNTS.replace("A = 0", "A[location] = 0").replace("cases ~", "cases[x in location] ~")
    model = epistep.parse(
        "index location = north, south\n"
        + text.replace("f:", "f[x in location]:")
        .replace("-> A", "-> A[x]")
        .replace("(f)", "(f[x])")
    )
    data = {"date": ["2024-01-05", "2024-01-06"], "cases[north]": [9, 12], "cases[south]": [7, 11]}
    table = model.sample(data, forecast="+14").hub(samples=2000).to_pandas()
    paths = table[table.output_type == "sample"].pivot(
        index="output_type_id", columns=["location", "horizon"], values="value"
    )
    shared = 49 * 41 / 4.1**2
    expected = np.arctanh(shared / (shared + 70))
    assert np.arctanh(paths.corr().loc[("north", 1), ("south", 2)]) == pytest.approx(
        expected, abs=4.5 / np.sqrt(1000)
    )


def a_teams_table():
    random = np.random.default_rng(1)
    dates = pd.date_range("2023-11-04", periods=12, freq="7D")
    truth = pd.DataFrame(
        [(day, place, random.poisson(100)) for day in dates for place in ("01", "US")],
        columns=["date", "location", "value"],
    )
    rows = [
        (day, "wk inc flu hosp", h, day + pd.Timedelta(days=7 * h), place, "quantile", level, value)
        for day in dates[1:9]
        for place in ("01", "US")
        for h in range(-1, 3)
        for level, value in zip(
            LEVELS, stats.norm(random.normal(100, 9), 12 + h).ppf(LEVELS).round(3), strict=True
        )
    ]
    names = [
        "reference_date",
        "target",
        "horizon",
        "target_end_date",
        "location",
        "output_type",
        "output_type_id",
        "value",
    ]
    return pd.DataFrame(rows, columns=names), truth


def test_scores_agree_with_scoringrules(epistep_program):
    table, truth = a_teams_table()
    other = table[:1].assign(
        target="wk flu hosp rate change", output_type="pmf", output_type_id="stable", value=1
    )
    pd.concat([table, other]).sample(frac=1, random_state=0).to_csv("hub.csv", index=False)
    truth.to_csv("truth.csv", index=False)
    own = json.loads(
        epistep_program("score", "hub.csv", "truth.csv", "--observed", "value", "--json")
    )
    wide = table.pivot(
        index=["horizon", "target_end_date", "location"], columns="output_type_id", values="value"
    )
    y = truth.set_index(["date", "location"]).value[wide.index.droplevel(0)].to_numpy(float)
    q = wide.to_numpy()
    # The weighted interval score is twice the mean quantile score.
    wis = scoringrules.crps_quantile(y, q, LEVELS, backend="numpy")
    intervals = scoringrules.interval_score(
        y, q[:, :11], q[:, :11:-1], 2 * LEVELS[:11], backend="numpy"
    )
    np.testing.assert_allclose((intervals @ LEVELS[:11] + abs(y - q[:, 11]) / 2) / 11.5, wis)
    for name, scores in [("all", own), *own["horizons"].items()]:
        rows = (wide.index.get_level_values(0).astype(str) == name) | (name == "all")
        assert scores["wis"] == pytest.approx(wis[rows].mean(), rel=1e-12)
        too_high = np.maximum(q[rows, :12] - y[rows, None], 0) @ ([1] * 11 + [0.5]) / 11.5
        assert scores["overprediction"] == pytest.approx(too_high.mean())
        assert scores["dispersion"] == pytest.approx(
            ((q[rows, :11:-1] - q[rows, :11]) @ LEVELS[:11]).mean() / 11.5
        )
        for level, k in ("0.5", 6), ("0.95", 1):
            assert scores["coverage"][level] == np.mean(
                (q[rows, k] <= y[rows]) & (y[rows] <= q[rows, 22 - k])
            )
    assert list(own["horizons"]) == ["-1", "0", "1", "2"]
    assert epistep.score(table, truth).wis == pytest.approx(own["wis"])


def by_day(truth):
    days = pd.concat(
        [
            truth.assign(date=truth.date - pd.Timedelta(days=k), value=truth.value / 7)
            for k in range(7)
        ]
    )
    return days.sort_values("date")


@pytest.mark.parametrize(
    "change",
    [
        lambda table, truth: (table.drop(columns="target_end_date"), truth, {}),
        lambda table, truth: (
            table.rename(columns={"reference_date": "origin_date"}).drop(columns="horizon"),
            truth,
            {},
        ),
        lambda table, truth: (table, by_day(truth), {}),
        lambda table, truth: (
            table,
            truth.assign(date=truth.date - pd.Timedelta(days=6)).rename(
                columns={"date": "week_start"}
            ),
            {},
        ),
        lambda table, truth: (
            table,
            pd.concat(
                [truth.assign(as_of="2024-03-01"), truth.assign(as_of="2024-02-01", value=0)]
            ).rename(columns={"value": "observation"}),
            {},
        ),
        lambda table, truth: (
            table,
            pd.concat(
                [truth.assign(target="wk inc flu hosp"), truth.assign(target="other", value=0)]
            ),
            {},
        ),
        lambda table, truth: (
            pd.concat([table, table.assign(target="other")]),
            truth,
            {"target": "wk inc flu hosp"},
        ),
        lambda table, truth: (
            table[table.horizon < 9],
            pd.concat(
                [
                    truth[:2].assign(date=pd.Timestamp("2023-10-28"), value=0),
                    truth.assign(value=truth.groupby("location").value.cumsum()),
                ]
            ),
            {"observed": "diff(value)"},
        ),
    ],
    ids=["no end", "no horizon", "daily", "starts", "versions", "targets", "one target", "totals"],
)
def test_other_layouts_give_the_same_score(change):
    forecast, data, options = change(*a_teams_table())
    own, usual = epistep.score(forecast, data, **options), epistep.score(*a_teams_table())
    assert (own.count, list(own.horizons)) == (usual.count, list(usual.horizons))
    assert own.wis == pytest.approx(usual.wis)


def test_samples_are_scored_by_their_quantiles():
    values = np.random.default_rng(0).gamma(9, 10, 100)
    table = {
        "target_end_date": ["2024-01-06"] * 100,
        "output_type": ["sample"] * 100,
        "output_type_id": range(100),
        "value": values,
    }
    expected = scoringrules.crps_quantile(
        120.0, np.quantile(values, LEVELS), LEVELS, backend="numpy"
    )
    assert epistep.score(table, {"date": ["2024-01-06"], "value": [120]}).wis == pytest.approx(
        expected
    )


@pytest.mark.parametrize(
    ("change", "said"),
    [
        (lambda table, truth: (table.drop(columns="output_type"), truth), "no hubverse table"),
        (lambda table, truth: (pd.concat([table, table[:1]]), truth), "on line 0 too"),
        (lambda table, truth: (table.assign(value=-table.value), truth), "is below that at 0.01"),
        (
            lambda table, truth: (table.assign(output_type_id=100 * table.output_type_id), truth),
            "between 0 and 1",
        ),
        (lambda table, truth: (table, truth[::2].drop(columns="location")), "differ in 'location'"),
        (
            lambda table, truth: (table[table.location == "US"], truth.drop(columns="location")),
            "both have a value",
        ),
        (
            lambda table, truth: (pd.concat([table, table.assign(target="x")]), truth),
            "several targets",
        ),
        (
            lambda table, truth: (table, truth.assign(date=truth.date + pd.Timedelta(days=1))),
            "no forecast has its value",
        ),
    ],
)
def test_what_cannot_be_scored_is_refused(change, said):
    with pytest.raises(epistep.InputError, match=said):
        epistep.score(*change(*a_teams_table()))


def test_a_backtest_has_the_exact_forecasts_and_baseline(epistep_program):
    data = daily(47)
    data.to_csv("data.csv", index=False)
    Path("m.epi").write_text(COUNTS)
    line = "backtest m.epi data.csv --origins 2024-01-27:2024-02-03:7 --sum-over 7 --forecast +14 -o rows.csv --hub hub.csv --report page.html"
    epistep_program(*line.split())
    own = epistep.load("m.epi").backtest(
        data, origins=["2024-01-27", "2024-02-03"], sum_over=7, forecast="+14", threads=1
    )
    assert (own.to_csv(), own.hub().to_csv()) == (
        Path("rows.csv").read_text(),
        Path("hub.csv").read_text(),
    )
    assert epistep.score("hub.csv", "data.csv").wis == pytest.approx(own.wis)
    assert "Calibration" in Path("page.html").read_text()
    rows = own.to_pandas()
    weeks = data.cases[5:].to_numpy().reshape(-1, 7).sum(axis=1)
    assert rows.observed.tolist() == weeks[[3, 4, 4, 5]].tolist()
    levels = np.array([0.025, 0.25, 0.5, 0.75, 0.975])
    assert_quantiles(
        rows.filter(like="q0").iloc[1].to_numpy(), levels, predictive(data.cases[:26], 7)
    )
    changes = np.diff(weeks[:4])
    baseline = weeks[3] + np.quantile([*changes, *-changes], LEVELS)
    assert rows.baseline_wis[2] == pytest.approx(
        scoringrules.crps_quantile(1.0 * weeks[4], baseline, LEVELS, backend="numpy")
    )
    assert own.relative_wis == pytest.approx(rows.wis.sum() / rows.baseline_wis.sum())
    assert len(own.plot()) == 2


@pytest.mark.parametrize("column", ["date", "week_start"])
def test_nothing_after_an_origin_reaches_its_forecast_without_a_warning(column):
    text = (
        COUNTS.replace("@ r", "@ r * mobility")
        + 'series mobility = "m.csv"\nobserve positive ~ binomial(column("tested"), r / 100)'
    )
    dates = pd.date_range("2024-01-08", periods=9, freq="7D")
    data = pd.DataFrame({column: dates, "cases": 70, "tested": 50, "positive": 5})
    mobility = pd.DataFrame({column: dates - pd.Timedelta(days=7), "mobility": 1.0})
    origin = pd.Timestamp("2024-02-01")
    last = origin - pd.Timedelta(days=6 * (column == "week_start"))

    def forecast(data, mobility, **options):
        model = epistep.parse(text, tables={"m.csv": mobility})
        result = model.backtest(data, origins=[origin], **QUICK, **options)
        return result.hub().to_csv(), result.warnings

    def changed(table):
        later = table[column] > last
        return table.assign(**{name: table[name] * (1 + 2 * later) for name in table.columns[1:]})

    usual, warnings = forecast(data, mobility)
    assert warnings == []
    assert forecast(changed(data), changed(mobility)) == (usual, [])
    assert forecast(data.drop(index=[6, 8]), mobility[:5])[0] == usual
    foreseen, warnings = forecast(data, changed(mobility), known="mobility")
    assert foreseen != usual
    assert "after their origins" in warnings[0]


def test_an_event_after_an_origin_is_warned_of():
    result = epistep.parse(COUNTS + "at 22: r = 2 * r").backtest(daily(26), origins=[20], **QUICK)
    assert "foresee the event 'at 22'" in result.warnings[0]


def test_a_backtest_passes_on_the_warnings_of_its_fits():
    data = daily(26)
    data.loc[12:, "cases"] = [0, 40] * 7
    (warning,) = epistep.parse(COUNTS).backtest(data, origins=[10, 20, 24], **QUICK).warnings
    assert warning.startswith("in the fit at 2024-01-25 and 1 before it, 'cases' is overdispersed")


def test_backtested_bands_cover_as_they_claim():
    """With parameters from the priors, coverage is exact, and errors one step ahead independent."""
    model = epistep.parse("""
        time 0 to 40
        parameter beta = 0.5 ~ lognormal(-0.7, 0.1)
        parameter noise = 0.1 ~ lognormal(-2.3, 0.3)
        series drift ~ walk(4, 0.1)
        compartment S = 1e5
        compartment I = 20
        S -> I @ beta * exp(drift) * S * I / 1e5
        I -> @ I / 4
        observe y ~ lognormal(log(I), noise)
    """)
    random, results = np.random.default_rng(0), []
    for seed in range(20):
        walk = {f"drift[{k}]": x for k, x in enumerate(random.normal(0, 0.1, 10).cumsum(), 1)}
        truth = model.run(parameters={"beta": random.lognormal(-0.7, 0.1)} | walk, every=2)["I"][1:]
        data = {
            "t": np.arange(2, 41, 2),
            "y": truth * random.lognormal(0, random.lognormal(-2.3, 0.3), 20),
        }
        results.append(model.backtest(data, origins="14:32:2", forecast="+8", seed=seed, **QUICK))
    for level in 0.5, 0.95:
        near, far = ([each.horizons[h].coverage[level] for each in results] for h in (1, 4))
        assert np.mean(near) == pytest.approx(level, abs=4 * np.sqrt(level * (1 - level) / 200))
        # Four steps ahead, four origins in a row share their errors.
        assert np.mean(far) == pytest.approx(level, abs=4 * np.sqrt(level * (1 - level) / 50))
    assert np.median([each.relative_wis for each in results]) < 1


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"origins": [26]}, "needs rows before and after"),
        ({"origins": [20, 10]}, "must rise"),
        ({"origins": "1:2"}, "FIRST:LAST:DT"),
        ({"origins": [10], "forecast": 20}, "counts from each origin"),
        ({"origins": [10], "sum_over": 2.5}, "whole multiple"),
        ({"origins": [10], "known": "r"}, "no series from a table"),
    ],
)
def test_bad_options_of_a_backtest(options, said):
    with pytest.raises(epistep.InputError, match=said):
        epistep.parse(COUNTS).backtest(daily(26), **options)

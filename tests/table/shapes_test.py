"""The shapes and formats in which tables are published."""

import gzip
import io
import zipfile
from pathlib import Path

import epistep
import numpy as np
import pandas as pd
import pytest

CASES = Path(__file__).parents[1] / "cases/tables"


def lines(data):
    return " | ".join(data.to_csv().splitlines())


@pytest.fixture
def read(tmp_path):
    def of(content, **options):
        path = tmp_path / "table"
        path.write_bytes(
            content if isinstance(content, bytes) else content.replace(" | ", "\n").encode()
        )
        return epistep.read_data(path, **options)

    return of


@pytest.mark.parametrize(
    ("name", "options", "column", "expected"),
    [
        ("padding_format.xlsx", {}, "cases", "5 120 1500"),
        ("builtin_31.xlsx", {}, "day", "2020-03-01 2020-03-02 2020-03-03"),
        ("builtin_31_1904.xlsx", {}, "date", "2020-03-01 2020-03-02 2020-03-03"),
        ("other_styles_name.xlsx", {}, "day", "2020-03-01 2020-03-02 2020-03-03"),
        ("other_book_name.xlsx", {}, "day", "2020-03-01 2020-03-02 2020-03-03"),
        ("early_1900.xlsx", {}, "day", "1900-02-27"),
        ("escaped_header.xlsx", {}, "new cases", "5"),
        ("chart_first.xlsx", {}, "cases", "5 120 1500"),
        ("merged_labels.xlsx", {"where": {"region": "North"}}, "cases", "10 11 12"),
        ("merged_header.xlsx", {}, "Men old", "90 91 92"),
        ("total_stratum.csv", {"where": {"age": "Total"}}, "cases", "5 8 9"),
        ("hash_label.csv", {}, "beta", "1.2 0.9 0.4"),
        ("spaces.txt", {}, "cases", "104 250 311"),
        ("wide_dates.csv", {}, "date", "2021-03-02 2021-03-03 2021-03-04 2021-03-13"),
        ("year_month_day.csv", {}, "date", "2021-03-30 2021-03-31 2021-04-01 2021-04-02"),
        ("month_year.csv", {}, "month", "2020-01-01 2020-02-01 2020-03-01"),
        ("week53.csv", {}, "week", "2014-12-14 2014-12-21 2014-12-28 2015-01-04"),
        ("percent.csv", {}, "pos", "0.045 0.05 0.07"),
        ("cases.csv.gz", {}, "cases", "4 5"),
        ("cases.ods", {}, "date", "2021-03-01 2021-03-02 2021-03-03"),
    ],
)
def test_files_at_the_edge_of_their_formats(name, options, column, expected):
    text = epistep.read_data(CASES / name, **options).to_csv()
    found = list(pd.read_csv(io.StringIO(text), dtype=str)[column])
    assert found[: len(expected.split())] == expected.split()


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        # Totals and notes
        ("age,n | a,1 | a,2 | Total,1 | Total,2", "age,n | a,1 | a,2 | Total,1 | Total,2"),
        ("age,n | a,1 | b,2 | Total,3", "age,n | a,1 | b,2"),
        ("age,n | a,1 | #b,5 | b,2 | # c,3", "age,n | a,1 | b,2"),
        ("t,n | 1,1 | #2,5 | 3,2", "t,n | 1,1 | 3,2"),
        ("t,n | 2021-03-01,1 | 2021-03-02,2 | All,3", "t,n | 2021-03-01,1 | 2021-03-02,2"),
        # Two rows of names
        ("t,a,a,b,b | ,u,v,u,v | 1,2,3,4,5", "t,a u,a v,b u,b v | 1,2,3,4,5"),
        (",a,,b, | t,u,v,u,v | 1,2,3,4,5", "t,a u,a v,b u,b v | 1,2,3,4,5"),
        ("t,a,,b, | ,u,v,u,v | 1,2,3,4,5", "t,a u,a v,b u,b v | 1,2,3,4,5"),
        ("t,a,, | ,x,y,z | 1,2,3,4", "t,x,y,z | 1,2,3,4"),
        ("t,n,m | ,(count),(count) | 1,2,3", "t,n,m | 1,2,3"),
        ("t,,n,,m | 1,2,3,4,5 | 2,3,4,5,6", "t,column2,n,column4,m | 1,2,3,4,5 | 2,3,4,5,6"),
        (",a,a,b,b | ,1,2,1,2 | t,,,, | 1,2,3,4,5", "t,a 1,a 2,b 1,b 2 | 1,2,3,4,5"),
        ("what,a,a | age,u,v | t,, | 1,2,3", "t,a u,a v | 1,2,3"),
        (",a,,b, | g,20,21,20,21 | u,2,3,4,5", "g,a 20,a 21,b 20,b 21 | u,2,3,4,5"),
        # R's row names, before a last column that is empty
        ('"t"\t"n"\t"m" | "1"\t0\t3\t | "2"\t7\t4\t', "column1,t,n,m | 1,0,3, | 2,7,4,"),
        # Spaces
        ("t n | 2021-03-01 12:00:00 3", "t n | 2021-03-01 12:00:00 3"),
        ("# by day | day   n  m  |   1 104  5 |  10 250 NA", "day,n,m | 1,104,5 | 10,250,"),
        ('"t" "n" | "1" 3 1.5 | "2" 4 2.5', "column1,t,n | 1,3,1.5 | 2,4,2.5"),
        ("t n | 1 1,5 | 2 2,5", "t,n | 1,1.5 | 2,2.5"),
        ("new cases | 950 | 1 104", "new cases | 950 | 1104"),
        (
            "date of report | 1 March 2020 | 2 March 2020",
            "date of report | 2020-03-01 | 2020-03-02",
        ),
        # Dates across
        ("2021-01-01,2021-01-02 | 3,4", "date,value | 2021-01-01,3 | 2021-01-02,4"),
        (",2021-W01,2021-W02 | a,3,4 | b,5,", "date,a,b | 2021-01-04,3,5 | 2021-01-11,4,"),
        ("g,Jan 2021,Feb 2021 | a,3,4", "g,date,value | a,2021-01-01,3 | a,2021-02-01,4"),
        ("d,2021-01-01,2021-01-02 | 2021-01-01,3,4", "d,2021-01-01,2021-01-02 | 2021-01-01,3,4"),
        # Parts of dates
        ("Jahr,Monat,Tag | 2021,März,3", "date,Jahr,Monat,Tag | 2021-03-03,2021,März,3"),
        ("year,month,n | 2021,03,3", "date,year,month,n | 2021-03-01,2021,03,3"),
        ("year,month,day | 2021,3,45", "year,month,day | 2021,3,45"),
        (
            "x,n | Dec-20,1 | Jan-21,2 | Feb-21,3",
            "x,n | 2020-12-01,1 | 2021-01-01,2 | 2021-02-01,3",
        ),
        ("x,n | Jan-30,1 | Jan-31,2 | Feb-01,3", "x,n | Jan-30,1 | Jan-31,2 | Feb-01,3"),
        ("month,n | 3/2020,1 | 11/2020,2", "month,n | 2020-03-01,1 | 2020-11-01,2"),
        ("month,n | 202003,1 | 202004,2", "month,n | 2020-03-01,1 | 2020-04-01,2"),
        ("x,n | 2020M03,1 | 2020 Apr,2", "x,n | 2020-03-01,1 | 2020-04-01,2"),
        (
            "year,month,day | 2021,3,NA | 2021,3,4",
            "date,year,month,day | ,2021,3, | 2021-03-04,2021,3,4",
        ),
        ("season,n | 2009-10,1 | 2010-11,2", "season,n | 2009-10,1 | 2010-11,2"),
        # Percentages
        ("t;p | 1;0 | 2;4,5 % | 3;-", "t,p | 1,0 | 2,0.045 | 3,"),
        ("t,p | 1,4% | 2,5", "t,p | 1,4% | 2,5"),
        ("t,5%,50% | 1,2,3", "t,5%,50% | 1,2,3"),
    ],
)
def test_shapes(read, text, expected):
    assert lines(read(text)) == expected


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ('t,n,by | 1,3," | 2,4,me | 3,5,"', "on line 2 opens a cell of several lines"),
        ("t,n | 1,3 | 2,4 | 3,4 | t,deaths | 1,0", "line 5 may be the header of another table"),
        ("place n | New York 3 | Ohio 4", "it has one column"),
    ],
)
def test_a_doubtful_reading_has_a_note(read, text, note):
    assert note in "".join(read(text).notes)


def test_a_row_that_is_asked_for_is_data(read):
    text = "age,n | a,1 | b,2 | Total,3"
    assert lines(read(text, where={"age": "total"})) == "age,n | Total,3"
    assert lines(read(text, keep="Total")) == text


def initial_values(tmp_path, table, statements):
    (tmp_path / "t.csv").write_text(table.replace(" | ", "\n"))
    model = epistep.parse(f"time 0 to 1\n{statements}".replace(" | ", "\n"), folder=tmp_path)
    return list(model.initial_values.values())


@pytest.mark.parametrize(
    ("name", "expected"),
    [("row_names", [10, 20, 30]), ("long_matrix", [10, 7]), ("bare_matrix", [10, 7])],
)
def test_tables_of_strata(name, expected):
    assert list(epistep.load(CASES / f"{name}.epi").initial_values.values()) == expected


@pytest.mark.parametrize(
    ("table", "index", "expected"),
    [
        (",g2,n | 0,1,20 | 1,0,10", "0..1", [10, 20]),
        ("Unnamed: 0,g2,n | 7,b,20 | 3,a,10", "a, b", [10, 20]),
        (",n | 2,20 | 1,10", "1..2", [10, 20]),
        (",g2,n | 1,b,20 | 2,a,10", '"t.csv"', [20, 10]),
        ("g,n | a,1 | b,2 | Total,3", "a, Total", [1, 3]),
    ],
)
def test_the_numbers_of_rows_are_no_labels(tmp_path, table, index, expected):
    statements = f'index g = {index} | compartment S[g] = "t.csv"'
    assert initial_values(tmp_path, table, statements) == expected


@pytest.mark.parametrize(
    "table",
    [
        "8 2 | 3 4",
        "V1,V2 | 8,2 | 3,4",
        "0,1 | 8,2 | 3,4",
        "met,g,n | a,a,8 | a,b,3 | b,a,2 | b,b,4",
        ",V1,V2 | 1,8,2 | 2,3,4",
        "b,a | 4,3 | 2,8",
        ",b,a | 0,4,3 | 1,2,8",
        ",who,a,b | 1,b,3,4 | 2,a,8,2",
        ",from,to,n | 1,a,a,8 | 2,b,a,3 | 3,a,b,2 | 4,b,b,4",
    ],
)
def test_matrices(tmp_path, table):
    statements = 'index g = a, b | compartment C[g, g] = "t.csv"'
    assert initial_values(tmp_path, table, statements) == [8, 2, 3, 4]


def test_a_matrix_that_lacks_a_column_is_not_taken_for_a_bare_one(tmp_path):
    with pytest.raises(epistep.InputError, match="no value for"):
        initial_values(
            tmp_path, "g,1 | 1,8 | 2,3", 'index g = 1..2 | compartment C[g, g] = "t.csv"'
        )


@pytest.mark.parametrize(("weeks", "rule"), [("iso", "W-SUN"), ("mmwr", "W-SAT")])
def test_a_line_list_is_counted_as_pandas_counts_it(weeks, rule):
    random = np.random.default_rng(1)
    onset = pd.Timestamp("2020-12-20") + pd.to_timedelta(random.exponential(20, 300), "D").round(
        "s"
    )
    cases = pd.DataFrame({"onset": onset, "age": random.choice(["young", "old"], 300)})
    cases.loc[:4, "onset"] = None
    daily = epistep.read_data(cases, count_by="day")
    assert list(daily["count"]) == list(cases.dropna().resample("D", on="onset").size())
    assert "no 'onset': 5" in daily.notes[-1]
    weekly = epistep.read_data(cases, count_by="week,age", weeks=weeks).to_pandas()
    expected = pd.crosstab(cases.onset.dt.to_period(rule).dt.start_time, cases.age)
    found = weekly.pivot_table(index="week_start", columns="age", values="count")
    assert (found.to_numpy() == expected.reindex(found.index, fill_value=0).to_numpy()).all()
    assert weekly["count"].sum() == 295


@pytest.mark.parametrize("form", ["%b-%y", "%Y-%m-%d"])
def test_a_month_counts_from_its_first_day(tmp_path, form):
    months = pd.date_range("2021-01-01", periods=3, freq="MS").strftime(form)
    pd.DataFrame({"month": months, "n": 30}).to_csv(tmp_path / "m.csv", index=False)
    model = epistep.parse("time 0 to 99 days\nstart 2021-01-01\ncompartment A = 0\nb: -> A @ 1")
    result = model.likelihood(tmp_path / "m.csv", observe={"n": "incidence(b)"}, noise="poisson")
    np.testing.assert_allclose(result["n_fitted"], [31, 28, 31])


def zipped(parts):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in parts.items():
            archive.writestr(name, text)
    return buffer.getvalue()


def opendocument(rows):
    return zipped(
        {"content.xml": f"<c><body><spreadsheet><table>{rows}</table></spreadsheet></body></c>"}
    )


def test_repeated_and_merged_cells_of_opendocument(read):
    def cell(value, more=""):
        own = f'value-type="float" value="{value}"' if isinstance(value, int) else ""
        return f"<table-cell {own} {more}><p><span>{value}</span></p></table-cell>"

    two, covered = 'number-rows-spanned="2"', "<covered-table-cell/>"
    rows = [
        cell("year") + cell("g") + cell("n") + cell("all"),
        cell(2020, 'number-rows-spanned="4"') + cell("a") + cell(1) + cell(3, two),
        covered
        + cell("b")
        + cell(2)
        + '<covered-table-cell/><table-cell number-columns-repeated="16000"/>',
    ]
    text = "".join(f"<table-row>{each}</table-row>" for each in rows)
    text += f"""<table-row-group><table-row number-rows-repeated="2">
        {cell(2021) + cell("c") + cell(7, 'number-columns-repeated="2"')}</table-row></table-row-group>
        <table-row number-rows-repeated="1048000"><table-cell/></table-row>"""
    expected = "year,g,n,all | 2020,a,1,3 | 2020,b,2, | 2021,c,7,7 | 2021,c,7,7"
    assert lines(read(opendocument(text))) == expected


def test_gzip_of_several_members(read):
    assert lines(read(gzip.compress(b"t,n\n1,2\n") + gzip.compress(b"2,3\n"))) == "t,n | 1,2 | 2,3"


FILLED = '<table-row number-rows-repeated="{}"><table-cell number-columns-repeated="{}"><p>a</p></table-cell></table-row>'


@pytest.mark.parametrize(
    ("make", "options", "message"),
    [
        (lambda: gzip.compress(b"t,n\n1,2\n" * 99)[:-9], {}, "damaged, or cut short"),
        (lambda: gzip.compress(b"0" * 2**20) * 257, {}, "unpacks to more than 256 MiB"),
        (lambda: opendocument(FILLED.format(1, 20000)), {}, "too many cells"),
        (lambda: opendocument(FILLED.format(10**11, 1)), {}, "more than 5e6 lines"),
        (lambda: b"PAR1\x15\x04", {}, "a Parquet file; give pandas.read_parquet"),
        (lambda: b"\xd0\xcf\x11\xe0", {}, r"\(.xls\); save it as xlsx"),
        (lambda: gzip.compress(b"X\n\0\0\0\3"), {}, "an RDS file"),
        (lambda: zipped({"a.csv": "1"}), {}, "no workbook; unpack it"),
        (lambda: "year,month,day | 2021,2,30", {}, ":2: the year 2021 has no day 30 in month 2"),
        (lambda: "t,g | 1,a | 1e7,b", {"count_by": "day"}, "more than 5e6 rows, from 1 on line 2"),
        (lambda: "t,g | 1,a", {"count_by": "month"}, "starts with day or week"),
        (lambda: "a,b | 2020-01-01,2020-01-02", {"count_by": "day"}, "give time_column"),
    ],
)
def test_refusals(read, make, options, message):
    with pytest.raises(epistep.InputError, match=message):
        read(make(), **options)


def test_numbers_and_dates_are_those_that_pandas_wrote(read):
    random = np.random.default_rng(2)
    frame = pd.DataFrame(
        {
            "date": pd.date_range("1999-12-25", periods=500, freq="7h"),
            "whole": random.integers(-(10**17), 10**17, 500) // 10 ** random.integers(0, 17, 500),
            "short": random.normal(0, 300, 500).round(3),
            "any": random.normal(size=500) * 10.0 ** random.integers(-20, 20, 500),
        }
    )
    for sep, decimal in [(",", "."), (";", ","), ("\t", "."), (" ", ".")]:
        data = read(frame.to_csv(sep=sep, decimal=decimal, index=False))
        written = pd.read_csv(io.StringIO(data.to_csv()))
        assert (pd.to_datetime(written.date, format="ISO8601") == frame.date).all()
        found = data.to_pandas()
        assert (found.iloc[:, 1:].to_numpy() == frame.iloc[:, 1:].to_numpy(float)).all()


def test_a_cell_of_a_million_separators_is_written():
    cell = ";" * 10**6
    assert epistep.read_data({"a": [cell, cell + "=1"]}).to_csv() == f'a\n{cell}\n"{cell}=1"\n'

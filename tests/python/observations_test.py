"""`observe` lines from Python give what the command gives."""

import json
import pickle
import re
from pathlib import Path

import epistep
import pandas as pd
import pytest

MODEL = """start 2024-01-01
time 0 to 40 days
index age = young, old
parameter beta = 0.5
parameter rho[age] = 0.2, 0.6
compartment S[age] = 5000
compartment I[age] = 10
compartment R[age] = 0
infection: S -> I @ beta * S * sum(I) / 10020
I -> R @ I / 5
observe diff(cases[a in age]) ~ poisson(rho[a] * incidence(infection[a]))
"""


def test_a_long_frame_fits_as_its_file_does(command):
    Path("ages.epi").write_text(MODEL)
    model = epistep.load("ages.epi")
    wide = model.run(observations=True, seed=3).to_pandas()
    command("run ages.epi --observations --seed 3 -o wide.csv")
    assert list(pd.read_csv("wide.csv")["cases[old]"]) == list(wide["cases[old]"])
    names = {"cases[young]": "young", "cases[old]": "old"}
    frame = wide.rename(columns=names).melt("time", ["young", "old"], "group", "cases")
    frame.to_csv("long.csv", index=False)

    derive = {"Rt": "Rt()", "ratio": "rho[old] / rho[young]"}
    options = {"by": {"age": "group"}, "incomplete": 2, "negatives": "merge", "derive": derive}
    fit = model.fit(frame, estimate="beta,rho", **options)
    flags = "--by age=group --incomplete 2 --negatives merge --estimate beta,rho --json"
    flags += " --derive Rt=Rt() --derive ratio=rho[old]/rho[young]"
    theirs = json.loads(command(f"fit ages.epi long.csv {flags}"))
    assert fit.series["cases[old]"].count == 38
    assert fit.derived["ratio"]._asdict() == theirs["derived"]["ratio"]
    assert fit.derived["ratio"].value == pytest.approx(3, rel=4 * (1 / 850 + 1 / 2500) ** 0.5)
    assert list(fit["Rt_q0.975"]) == theirs["derived"]["Rt"]["upper"]
    assert list(fit.summary().index)[-2:] == ["R0", "ratio"]

    pickle.loads(pickle.dumps(fit)).report("fit.html")
    assert "diff(cases[old])" in Path("fit.html").read_text()
    fit.save("fitted.epi")
    assert epistep.load("fitted.epi").check().observations == model.check().observations
    with pytest.raises(epistep.InputError, match="negatives is 'drop'"):
        model.fit(frame, estimate="beta", negatives="clip")


SIR = """time 0 to 60
parameter beta = 0.5
compartment S = 990
compartment I = 10
compartment R = 0
infection: S -> I @ beta * S * I / 1000
I -> R @ I / 10
"""


def test_figures_and_pages_show_drawn_observations(command):
    Path("sir.epi").write_text(SIR + "observe cases ~ poisson(I)")
    command("run sir.epi --observations --plot run.svg --report run.html")
    assert ">cases<" in Path("run.svg").read_text()
    assert "Simulated observations" in Path("run.html").read_text()
    many = "--method gillespie --runs 5 --plot many.svg --report many.html"
    assert command(f"run sir.epi --observations {many}").startswith("run,time,S,I,R,cases")
    assert "I, median" in Path("many.svg").read_text()


def test_a_page_keeps_its_labels_when_an_observation_displaces_a_state(command):
    Path("sir.epi").write_text(SIR + "observe I ~ poisson(I)")
    command("run sir.epi --observations -o run.csv --report run.html")
    rows = pd.read_csv("run.csv")
    cells = re.sub(r"(\s*<[^>]*>\s*)+", "|", Path("run.html").read_text())
    assert f"|I|{rows['I'].max():.0f}|{rows['time'][rows['I'].idxmax()]:.0f}|" in cells


def test_weeks_stay_weeks_when_a_table_that_was_read_is_narrowed():
    model = epistep.parse("start 2020-03-01\n" + SIR)
    counts = [110, 480, 330, 45, 10]
    lines = [f"2020-W{10 + k},{place},{n}" for place in "AB" for k, n in enumerate(counts)]
    Path("weeks.csv").write_text("\n".join(["week,region,cases", *lines]))
    options = {
        "where": {"region": "A"},
        "observe": {"cases": "incidence(infection)"},
        "estimate": "beta",
    }
    of_file = model.fit("weeks.csv", **options)
    of_table = model.fit(epistep.read_data("weeks.csv"), **options)
    assert list(of_table["time"]) == list(of_file["time"])
    assert of_table.parameters == of_file.parameters

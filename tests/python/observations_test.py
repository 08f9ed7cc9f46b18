"""`observe` lines from Python give what the command gives."""

import json
import pickle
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

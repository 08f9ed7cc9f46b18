"""What a release has offered or stored keeps working: docs/compatibility.md."""

import dataclasses
import inspect
import json
import re
import typing
from pathlib import Path

import epistep
import numpy as np
import pandas as pd
import pytest

RELEASED = Path(__file__).parent / "released"
FIT = "fit boarding-school flu.csv --observe in_bed=I --estimate beta,gamma --forecast +2"
SAMPLE = FIT.replace("fit", "sample")
CHANCE = "--method binomial --step 0.25 --noise poisson --particles 200"
FILTER = f"likelihood boarding-school flu.csv --observe in_bed=I+1 --forecast +2 {CHANCE}"
DECISIONS = (
    "scenarios age-structured --measure peak(I) --until 9",
    "sensitivity boarding-school --vary beta=uniform(1,2) --measure peak(I) --samples 256",
    SAMPLE.replace("sample", "backtest") + " --origins 12",
    "score hub.csv seen.csv",
)
# The keys within these are the user's own names.
BY_NAME = {"equations", "definitions", "state", "elasticities", "estimates", "series"}
BY_NAME |= {"invasion_numbers", "herd_immunity_of", "extinction"}
BY_NAME |= {"states", "perturbations", "profiles", "scenarios", "measures", "targets", "horizons"}
BY_NAME |= {"coverage"}


def flags(command):
    listed = command("--help").partition("Subcommands:")[2].partition("\n\n")[0]
    for name in re.findall(r"^  (\w+)", listed, re.MULTILINE):
        options = command(f"{name} --help").partition("Options:")[2].partition("\n\n")[0]
        for spellings in re.findall(r"^  (-\S+)", options, re.MULTILINE):
            yield from (f"epistep {name} {flag}" for flag in spellings.split(","))


def keys(value, path):
    for entry in value if isinstance(value, list) else []:
        yield from keys(entry, path)
    for key, entry in value.items() if isinstance(value, dict) else []:
        is_own = path.rpartition(".")[2] in BY_NAME or path.endswith(
            ("scenarios.NAME", "measures.NAME")
        )
        below = f"{path}.{'NAME' if is_own else key}"
        yield below
        yield from keys(entry, below)


def outputs(command):
    Path("hub.csv").write_text(
        "target_end_date,horizon,output_type,output_type_id,value\n2024-01-06,1,quantile,0.5,3\n"
    )
    Path("seen.csv").write_text("date,value\n2024-01-06,4\n")
    for line in (
        "check boarding-school",
        "compare boarding-school --methods nsfd --steps 1",
        "analyze measles --threshold beta --step 0.01",
        "analyze measles --vary beta=3e-6,4e-6",
        "analyze measles --vary beta=1e-6,4e-6 --vary gamma=70,73",
        "analyze measles --vary beta=1e-6,4e-6",
        "scheme boarding-school --method euler",
        FIT,
        SAMPLE,
        FILTER,
        FILTER.replace("likelihood", "fit") + " --estimate beta --starts 4",
        *DECISIONS,
    ):
        yield from keys(json.loads(command(line + " --json")), f"json {line.split()[0]} ")
    for line in (
        "run boarding-school",
        "sweep boarding-school --vary beta=1,2",
        "sweep boarding-school --vary beta=1,2 --quantiles 0.5",
        "compare boarding-school --methods nsfd --steps 1",
        "analyze measles --vary beta=3e-6,4e-6 --step 0.01",
        "analyze measles --vary beta=1e-6,4e-6 --vary gamma=70,73",
        FIT,
        SAMPLE,
        FILTER,
        *DECISIONS,
    ):
        command(line + " -o table.csv")
        yield f"csv {line.split()[0]} {Path('table.csv').read_text().splitlines()[0]}"


def arguments(name, function):
    yield name
    for place, each in enumerate(inspect.signature(function).parameters.values()):
        if each.kind == each.VAR_KEYWORD:
            (options,) = typing.get_args(each.annotation)
            yield from (f"{name}({keyword}=)" for keyword in options.__annotations__)
        elif each.kind == each.KEYWORD_ONLY:
            yield f"{name}({each.name}=)"
        elif each.name != "self":
            yield f"{name}({each.name} at {place})"


def python_names(results):
    by_class = {type(result): result for result in results}
    for name in epistep.__all__:
        value = getattr(epistep, name)
        if not inspect.isclass(value):
            yield from arguments(f"python {name}", value)
            continue
        yield f"python {name}"
        members = set(dir(by_class.get(value, value))) - set(dir(Exception)) - set(dir(tuple))
        if dataclasses.is_dataclass(value):
            members |= {field.name for field in dataclasses.fields(value)}
        for member in (each for each in members if not each.startswith("_")):
            function = getattr(value, member, None)
            path = f"python {name}.{member}"
            yield from arguments(path, function) if inspect.isfunction(function) else [path]


def test_no_public_name_comes_or_goes_unseen(school, in_bed, command):
    results = [
        school,
        school.check(),
        school.run(),
        school.sweep("beta=1,2"),
        school.sweep("beta=1,2", quantiles=[0.5]),
        school.compare(["nsfd"], steps=[1]),
        school.analyze(),
        school.analyze(vary="beta=1,2"),
        school.analyze(vary=["beta=1,2", "gamma=1,2"]),
        school.scheme(),
        school.fit(in_bed, observe={"in_bed": "I"}, estimate="beta,gamma"),
        school.sample(in_bed, observe={"in_bed": "I"}, estimate="beta,gamma"),
        school.likelihood(in_bed, observe={"in_bed": "I"}),
        epistep.load("age-structured").scenarios(until=9),
        school.sensitivity("beta=uniform(1,2)", samples=256),
        backtest := school.backtest(in_bed, observe={"in_bed": "I"}, estimate="beta", origins=[12]),
        epistep.Scores(backtest._record),
        epistep.read_data(in_bed),
    ]
    offered = {
        *flags(command),
        *outputs(command),
        *python_names(results),
        *(f"method {name}" for name in epistep.methods()),
        *(f"model {name}" for name in epistep.models()),
    }
    promised = set((RELEASED / "names.txt").read_text().splitlines())
    assert sorted(promised - offered) == [], "programs rely on these"
    assert sorted(offered - promised) == [], "add these to released/names.txt"


@pytest.mark.parametrize(
    "path", sorted(RELEASED.glob("*/*.epi")), ids=lambda path: f"{path.parent.name}/{path.name}"
)
def test_a_stored_model_keeps_its_meaning(path):
    """Beside each is what its release gave at `--tol 1e-10`."""
    stored = pd.read_csv(path.with_suffix(".run.csv")).drop(columns="date", errors="ignore")
    run = epistep.load(path).run(every=stored.time[1], tol=1e-10)
    assert [name for name in run.columns if name != "date"] == list(stored)
    for name in stored:
        np.testing.assert_allclose(run[name], stored[name], rtol=1e-6)

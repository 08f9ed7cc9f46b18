"""What the tests of the package share."""

import os
import shlex
import subprocess
import sys
from pathlib import Path

import epistep as package
import matplotlib
import pandas as pd
import pytest

matplotlib.use("Agg")

ROOT = Path(__file__).resolve().parents[2]


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    # The fixture `epistep` must find the program from there too.
    program = ROOT / os.environ.get("EPISTEP_PROGRAM", "build/epistep")
    monkeypatch.setenv("EPISTEP_PROGRAM", str(program))
    monkeypatch.setenv("PYTHONPATH", str(Path(package.__file__).parents[1]))
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def command(in_an_empty_folder):
    """Runs the program, whose results the package must match."""

    def run(line, status=0):
        words = [os.environ["EPISTEP_PROGRAM"], *shlex.split(line)]
        done = subprocess.run(words, capture_output=True, text=True, check=False)
        assert done.returncode == status, done.stderr
        return done.stderr if status else done.stdout

    return run


@pytest.fixture
def python():
    """Starts another Python."""

    def start(*words):
        pipes = dict.fromkeys(("stdout", "stderr"), subprocess.PIPE)
        started.append(subprocess.Popen([sys.executable, *words], text=True, **pipes))
        return started[-1]

    started = []
    yield start
    for process in started:
        with process:
            process.kill()


@pytest.fixture
def school():
    return package.load("boarding-school")


@pytest.fixture
def in_bed():
    """The observations, also as flu.csv."""
    frame = pd.read_csv(ROOT / "examples/boarding-school.csv", comment="#")
    frame.to_csv("flu.csv", index=False)
    return frame


@pytest.fixture
def ages():
    """The path of a model that reads a vector, a matrix and a series."""
    folder = Path("ages")
    folder.mkdir()
    (folder / "people.csv").write_text("age;people\nyoung;600,5\nold;400\n")
    (folder / "contacts.csv").write_text("age,old,young\nyoung,2,8\nold,4,3\n")
    (folder / "mobility.csv").write_text("date,work\n2020-03-01,1\n2020-03-21,0.4\n2020-05-30,1\n")
    (folder / "ages.epi").write_text("""
        time 0 to 60 days
        start 2020-03-01
        index age = "people.csv"
        parameter pop[age] = "people.csv"
        parameter C[age, age] = "contacts.csv"
        series mobility = "mobility.csv" column "work"
        parameter beta = 0.06
        compartment S[a in age] = pop[a] - 1
        compartment I[age] = 1
        let force[a in age] = beta * mobility * sum(b in age, C[a, b] * I[b] / pop[b])
        infection[a in age]: S[a] -> I[a] @ force[a] * S[a]
        recovery[a in age]: I[a] -> @ 0.2 * I[a]
    """)
    return folder / "ages.epi"

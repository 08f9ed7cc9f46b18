"""What the Python tests share."""

import os
import subprocess
from pathlib import Path

import pytest


@pytest.fixture
def epistep(tmp_path):
    """Runs the program in a folder of the test's own, and gives its standard output."""
    program = os.path.abspath(os.environ.get("EPISTEP_PROGRAM", "build/epistep"))

    def run(*words):
        done = subprocess.run(
            [program, *words], cwd=tmp_path, capture_output=True, text=True, check=False
        )
        assert done.returncode == 0, done.stderr
        return done.stdout

    return run


@pytest.fixture
def sbml(tmp_path):
    """The path of the manual's SBML model."""
    manual = (Path(__file__).parents[1] / "docs/sbml.md").read_text()
    path = tmp_path / "recovery.xml"
    path.write_text(manual.partition("```xml\n")[2].partition("```")[0])
    return path

"""What the Python tests share."""

import os
import subprocess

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

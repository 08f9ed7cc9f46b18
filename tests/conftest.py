"""What the Python tests share."""

import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call():
    """A build from your own packages may lack libSBML."""
    try:
        return (yield)
    except Exception as error:
        if os.environ.get("PACKAGES") == "own" and "built without libSBML" in str(error):
            pytest.skip("this build has no libSBML")
        raise


@pytest.fixture(scope="session")
def installed():
    """Gives the path of a program. Only from Debian's packages does `make test` install them all."""

    def find(name):
        path = shutil.which(name)
        if path is None and os.environ.get("PACKAGES") != "debian":
            pytest.skip(f"there is no {name}")
        assert path, f"'make test' should have installed {name}"
        return path

    return find


@pytest.fixture
def epistep(tmp_path):
    """Runs the program in a folder of the test's own, and gives its standard output."""
    program = Path(__file__).parents[1] / os.environ.get("EPISTEP_PROGRAM", "build/epistep")

    def run(*words):
        done = subprocess.run(
            [program, *words], cwd=tmp_path, capture_output=True, text=True, check=False
        )
        assert done.returncode == 0, done.stderr
        return done.stdout

    return run


@pytest.fixture
def epistep_program(epistep):
    """The same, for tests that also import the package."""
    return epistep


@pytest.fixture
def examples(tmp_path):
    """Gives a page's blocks in one language. Its models are saved under their first comment."""

    def blocks(page, language):
        text = page.read_text()
        for model, name in re.findall(
            r"^```(?:epi|xml)\n(\S+ (\S+):.*?)^```", text, re.MULTILINE | re.DOTALL
        ):
            (tmp_path / name).write_text(model)
        return re.findall(rf"^```{language}\n(.*?)^```", text, re.MULTILINE | re.DOTALL)

    return blocks


@pytest.fixture
def sbml(examples, tmp_path):
    """The path of the manual's SBML model."""
    examples(Path(__file__).parents[1] / "docs/sbml.md", "xml")
    return tmp_path / "recovery.xml"

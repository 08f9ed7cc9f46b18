"""These tests take what `make wheel deb` has built, and use it outside the checkout."""

import os
import subprocess

import pytest


@pytest.fixture(scope="session")
def call():
    """Runs a program that knows nothing of the build, and gives all that it prints."""

    def run(*words, cwd, status=0, **environment):
        inherited = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
        done = subprocess.run(
            words,
            cwd=cwd,
            env=inherited | environment,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            check=False,
        )
        assert done.returncode == status, done.stdout
        return done.stdout

    return run

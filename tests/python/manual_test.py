"""The manual's Python and shell examples."""

import os
import re
import subprocess
from pathlib import Path

import epistep
import pytest

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def has_jit():
    try:
        epistep.load("boarding-school").run(engine="jit")
    except epistep.InputError as error:
        if "this build has no JIT" not in str(error):
            raise
        return False
    return True


@pytest.mark.parametrize(
    "page", [page for page in PAGES if "```python" in page.read_text()], ids=lambda page: page.name
)
def test_the_python_of_a_page_runs(page, examples, python, monkeypatch):
    monkeypatch.setenv("MPLBACKEND", "Agg")
    code = "\n".join(examples(page, "python"))
    Path("page.py").write_text(code if has_jit() else code.replace(', engine="jit"', ""))
    process = python("-W", "error::UserWarning:__main__", "page.py")
    errors = process.communicate()[1]
    assert process.returncode == 0, errors


def test_the_packages_own_example(python):
    script = "import doctest, epistep; print(doctest.testmod(epistep))"
    assert re.match(
        r"TestResults\(failed=0, attempted=[1-9]", python("-c", script).communicate()[0]
    )


def test_the_jobs_of_the_slurm_array_make_the_whole_sweep(examples, command):
    job, join = examples(ROOT / "docs/clusters.md", "bash")
    path = f"{Path(os.environ['EPISTEP_PROGRAM']).parent}:{os.environ['PATH']}"
    for task in range(1, 9):
        slurm = {"PATH": path, "SLURM_ARRAY_TASK_ID": str(task), "SLURM_CPUS_PER_TASK": "4"}
        subprocess.run(["bash", "-c", job], env=os.environ | slurm, check=True)
    subprocess.run(["bash", "-c", join], check=True)
    whole = job.partition("\nepistep ")[2].partition("\\")[0]
    assert Path("sweep.csv").read_text() == command(whole)

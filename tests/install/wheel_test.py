"""The wheel, in a new environment."""

import re
import sys
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]

MAIN_JOB = """
import epistep, numpy as np
model = epistep.load("boarding-school")
betas = {"beta": np.linspace(1, 2, 101)}
peaks = [model.sweep(betas, measures="peak(I)", engine=e)["peak(I)"] for e in ("jit", "interpreter")]
np.testing.assert_allclose(*peaks, rtol=1e-6)
exact = 763 - 763 * 0.44 / betas["beta"] * (1 + np.log(762 * betas["beta"] / (763 * 0.44)))
np.testing.assert_allclose(peaks[0], exact, rtol=1e-6)
assert abs(model.analyze().r0 - 1.67 / 0.44) < 1e-9
run = model.run(parameters={"beta": 1.8}, every=1)
data = {"day": run.time, "in_bed": np.round(run["I"])}
fit = model.fit(data, observe={"in_bed": "I"}, estimate=["beta", "gamma"])
assert abs(fit.estimates["beta"].value - 1.8) < 0.01
assert "Chart.js" in fit.report()
"""

# Numba has an LLVM of its own.
NUMBA = """
import numba, numpy as np
@numba.njit(parallel=True)
def total(values):
    return (values * values).sum()
assert total(np.arange(4.0)) == 14
"""

# All that a wheel may ask of the system.
SYSTEM = {"ld-linux-x86-64", "libc", "libm", "libgcc_s", "libstdc++", "libz"}


@pytest.fixture(scope="module")
def wheel():
    (only,) = ROOT.glob("dist/*.whl")
    return only


@pytest.fixture(scope="module")
def home(wheel, call, tmp_path_factory):
    folder = tmp_path_factory.mktemp("home")
    call(sys.executable, "-m", "venv", "env", cwd=folder)
    pins = re.findall(
        r"^num(?:ba|py)==.*", (ROOT / "scripts/python-tools.txt").read_text(), re.MULTILINE
    )
    call("env/bin/pip", "install", "--only-binary", ":all:", wheel, *pins, cwd=folder)
    return folder


@pytest.fixture
def python(home, call):
    """With no compiler on its path."""
    return lambda script: call("env/bin/python", "-c", script, cwd=home, PATH=f"{home}/env/bin")


@pytest.mark.parametrize(
    "steps",
    [[MAIN_JOB], [NUMBA, MAIN_JOB, NUMBA], [MAIN_JOB, NUMBA, MAIN_JOB]],
    ids=["alone", "numba before", "numba after"],
)
def test_the_main_job(python, home, steps):
    assert python("".join(steps) + "print(epistep.__file__)").startswith(f"{home}/env/")


def test_the_command_comes_with_it(home, call, sbml):
    line = ["epistep", "run", sbml, "--until", "5", "--every", "5", "--engine", "jit"]
    last = call(*line, cwd=home, PATH=f"{home}/env/bin").splitlines()[-1]
    assert float(last.split(",")[1]) == pytest.approx(36.787944, rel=1e-6)


def test_it_loads_no_library_of_the_system_but_the_run_times(python, home, sbml):
    loaded = python(f"""if True:
        def libraries():
            return {{line.split()[-1] for line in open("/proc/self/maps") if ".so" in line}}
        import importlib, typing
        before = libraries()
        from epistep import _core
        _core.run_program(["epistep", "sweep", "{sbml}", "--vary", "gamma=1,2", "--engine", "jit",
                           "-o", "sweep.csv"])
        print(*libraries() - before)
    """).split()
    assert any("libsbml" in path for path in loaded)
    outside = {Path(path).name.partition(".")[0] for path in loaded if str(home) not in path}
    assert outside <= SYSTEM


def test_it_holds_types_and_the_licence_of_each_library(wheel):
    with zipfile.ZipFile(wheel) as archive:
        names = archive.namelist()
        (notices,) = (archive.read(name).decode() for name in names if "THIRD-PARTY" in name)
    assert {"epistep/py.typed", "epistep/_core.pyi"} < set(names)
    libraries = re.findall(r"epistep\.libs/(libicu|lib[a-z]+)", " ".join(names))
    assert libraries
    for name in [*libraries, "llvm", "nanobind"]:
        assert f"======== {name}" in notices


def test_pip_names_the_missing_system_packages(home, call):
    hide = "--config-settings=cmake.define.CMAKE_DISABLE_FIND_PACKAGE_{}=ON"
    hidden = [hide.format(name) for name in ("TBB", "Eigen3")]
    output = call("env/bin/pip", "install", ROOT, *hidden, cwd=home, status=1)
    assert "sudo apt-get install libtbb-dev libeigen3-dev" in output


def test_the_manuals_r_calls_the_command(home, call, examples, tmp_path):
    script = "\n".join(examples(ROOT / "docs/coming-from.md", "r"))
    (tmp_path / "page.R").write_text(script)
    output = call("Rscript", "page.R", cwd=tmp_path, PATH=f"{home}/env/bin:/usr/bin:/bin")
    assert "152.10" in output  # the peak at beta = 1

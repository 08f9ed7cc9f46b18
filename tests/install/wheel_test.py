"""The wheels, and what pip builds from a git URL, each in a new environment."""

import os
import re
import shutil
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
assert "<svg" in fit.report()
posterior = model.sample(data, observe={"in_bed": "I"}, estimate=["beta", "gamma"], noise="poisson")
assert abs(posterior.estimates["beta"].median - 1.8) < 0.01
# An error must cross the threads and the module's own C++ run time.
try:
    model.run(method="gillespie", runs=64, parameters={"gamma": -1})
    raise AssertionError("a negative rate was taken")
except epistep.ComputationError as error:
    assert "recovery" in str(error)
"""

# Numba has an LLVM of its own.
NUMBA = """
import numba, numpy as np
@numba.njit(parallel=True)
def total(values):
    return (values * values).sum()
assert total(np.arange(4.0)) == 14
"""

# manylinux_2_28 grants all these. Expat is for python-libsbml.
SYSTEM = {"ld-linux-x86-64", "libc", "libm", "librt", "libgcc_s", "libstdc++", "libz", "libexpat"}


# The wheel for 3.12 serves every later Python too.
PYTHONS = {"cp311": ROOT / "build/conda-3.11/bin/python", "cp312": ROOT / "build/conda/bin/python"}


@pytest.fixture(scope="module", params=PYTHONS)
def wheel(request):
    (only,) = ROOT.glob(f"dist/*-{request.param}-*.whl")
    return only


@pytest.fixture(scope="module")
def home(wheel, call, tmp_path_factory):
    folder = tmp_path_factory.mktemp("home")
    call(PYTHONS[wheel.name.split("-")[2]], "-m", "venv", "env", cwd=folder)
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


def test_auditwheel_confirms_the_tag(wheel, call, tmp_path):
    assert "manylinux_2_28_" in wheel.name
    shown = " ".join(call(sys.executable, "-m", "auditwheel", "show", wheel, cwd=tmp_path).split())
    (minor,) = re.findall(r'consistent with the following platform tag: "manylinux_2_(\d+)_', shown)
    assert int(minor) <= 28


def test_it_holds_types_and_the_licence_of_each_library(wheel):
    with zipfile.ZipFile(wheel) as archive:
        names = archive.namelist()
        (notices,) = (archive.read(name) for name in names if "THIRD-PARTY" in name)
    assert {"epistep/py.typed", "epistep/_core.pyi"} < set(names)
    libraries = re.findall(r"epistep\.libs/lib([a-z]+)", " ".join(names))
    assert libraries
    for name in [*libraries, "llvm", "libstdcxx", "nanobind"]:
        assert re.search(f"======== (lib)?{name}".encode(), notices), name


def test_pip_names_the_missing_system_packages(call, tmp_path):
    call(sys.executable, "-m", "venv", "env", cwd=tmp_path)
    hide = "--config-settings=cmake.define.CMAKE_DISABLE_FIND_PACKAGE_{}=ON"
    hidden = [hide.format(name) for name in ("TBB", "Eigen3")]
    output = call("env/bin/pip", "install", ROOT, *hidden, cwd=tmp_path, status=1)
    assert "sudo apt-get install libtbb-dev libeigen3-dev" in output


def test_pip_installs_from_a_git_url(call, tmp_path):
    """With the tools of the wheels, whose compiler cache holds most of the library."""
    origin = tmp_path / "origin"
    shutil.copytree(ROOT, origin, ignore=shutil.ignore_patterns(".git", "build", "dist"))
    git = ["git", "-c", "user.name=epistep", "-c", "user.email=epistep@example.invalid"]
    for words in (["init"], ["add", "."], ["commit", "-m", "All"]):
        call(*git, *words, cwd=origin)
    call(PYTHONS["cp312"], "-m", "venv", "env", cwd=tmp_path)
    script = '. scripts/wheel-environment; CMAKE_ARGS="$CMAKE_ARGS $1" "$2" install "$3"'
    words = [os.environ.get("CMAKE_FLAGS", ""), tmp_path / "env/bin/pip", f"git+{origin.as_uri()}"]
    call("sh", "-ec", script, "sh", *words, cwd=ROOT)
    call("env/bin/python", "-c", MAIN_JOB, cwd=tmp_path)

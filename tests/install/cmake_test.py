"""`cmake --install`, and the Debian packages."""

import shutil
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]


@pytest.fixture(params=["cmake --install", "deb"])
def prefix(request, call, tmp_path):
    if request.param == "deb":
        for package in ROOT.glob("dist/*.deb"):
            call("dpkg-deb", "--extract", package, ".", cwd=tmp_path)
    else:
        call("cmake", "--install", ROOT / "build", "--prefix", tmp_path / "usr", cwd=tmp_path)
    return tmp_path / "usr"


def test_the_command_runs_and_a_project_finds_the_library(prefix, call, examples, sbml, tmp_path):
    assert call(prefix / "bin/epistep", "run", sbml, cwd=tmp_path).startswith("time,I,R\n0,100,0")
    for path in prefix.rglob("*.cmake"):
        assert str(ROOT) not in path.read_text()

    (lines,) = examples(ROOT / "docs/install.md", "cmake")
    (tmp_path / "CMakeLists.txt").write_text(
        "cmake_minimum_required(VERSION 3.25)\nproject(mine CXX)\n"
        f"add_executable(my_program outbreak.cpp)\n{lines}"
    )
    shutil.copy(ROOT / "examples/outbreak.cpp", tmp_path)
    call("cmake", "-G", "Ninja", "-B", "build", f"-DCMAKE_PREFIX_PATH={prefix}", cwd=tmp_path)
    call("cmake", "--build", "build", cwd=tmp_path)
    assert "In bed on day 14: 25.3" in call("build/my_program", cwd=tmp_path)


def test_the_debian_packages_declare_what_they_need(call, tmp_path):
    (program,) = ROOT.glob("dist/epistep_*.deb")
    depends = call("dpkg-deb", "--field", program, "Depends", cwd=tmp_path)
    assert all(name in depends for name in ("libtbb12", "libsleef3", "libsbml5"))
    assert "llvm" not in depends
    plan = call("apt-get", "install", "--simulate", *ROOT.glob("dist/*.deb"), cwd=tmp_path)
    assert "Inst libepistep-dev" in plan

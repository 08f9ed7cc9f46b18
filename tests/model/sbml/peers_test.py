"""SBML models against libRoadRunner, which shares no solver and no translation with epistep."""

import io
import os
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
import roadrunner

PUBLISHED = Path(__file__).resolve().parents[4] / "shared/data/sbml"
LARGE = "MODEL2504120001.xml"
RENAMED = {"t", "pi", "and", "or", "not", "time"}


def watched(path):
    """The species, and what else rules change: libRoadRunner's names, and ours."""
    root = ElementTree.parse(path).getroot()
    points = {
        each.get("id")
        for each in root.iterfind(".//{*}listOfCompartments/{*}compartment")
        if float(each.get("spatialDimensions", 3)) == 0
    }
    names = {}
    for each in root.iterfind(".//{*}listOfSpecies/{*}species"):
        is_amount = each.get("hasOnlySubstanceUnits") == "true" or each.get("compartment") in points
        names[each.get("id")] = each.get("id") if is_amount else f"[{each.get('id')}]"
    for tag in ("rateRule", "assignmentRule"):
        for each in root.iterfind(f".//{{*}}{tag}"):
            names.setdefault(each.get("variable"), each.get("variable"))
    return {theirs: id + "_" * (id in RENAMED) for id, theirs in names.items()}


def reference(path, names, times, longest_step=0):
    runner = roadrunner.RoadRunner(str(path))
    runner.integrator.relative_tolerance = 1e-12
    # At a tighter one, it cannot pass the day on which the large model starts to vaccinate.
    runner.integrator.absolute_tolerance = 1e-10 if Path(path).name == LARGE else 1e-18
    runner.integrator.stiff = Path(path).name != LARGE
    runner.integrator.maximum_num_steps = 10**6
    runner.integrator.maximum_time_step = longest_step
    return np.array(runner.simulate(times=list(times), selections=list(names)))


def solution(epistep, model, names, until, every, *words):
    span = ["--until", str(until), "--every", str(every)]
    text = epistep("run", str(model), *span, "--columns", ",".join(names.values()), *words)
    rows = np.loadtxt(io.StringIO(text), delimiter=",", skiprows=1, ndmin=2)
    return rows[:, 0], rows[:, 1:]


def worst_error(ours, theirs):
    """As a share of each column's peak. A column of zeros must be matched exactly."""
    assert ours.shape == theirs.shape
    # 0/0, as in a share of the dead before anyone has died, is 0 here.
    theirs = np.vstack([np.nan_to_num(theirs[0]), theirs[1:]])
    peaks = np.maximum(np.abs(theirs).max(axis=0), 1e-300)
    return (np.abs(ours - theirs).max(axis=0) / peaks).max()


def error_of(epistep, path, until, every, *words, longest_step=0):
    """The converted model must give the very same numbers."""
    names = watched(path)
    times, direct = solution(epistep, path, names, until, every, *words)
    epistep("convert", str(path), "-o", "converted.epi")
    _, converted = solution(epistep, "converted.epi", names, until, every, *words)
    np.testing.assert_array_equal(converted, direct)
    return worst_error(direct, reference(path, names, times, longest_step))


def published():
    if paths := sorted(PUBLISHED.glob("*.xml")):
        return [pytest.param(path, id=path.stem) for path in paths]
    return [pytest.param(None, marks=pytest.mark.skip(f"there are no models in {PUBLISHED}"))]


@pytest.mark.parametrize("path", published())
@pytest.mark.parametrize("words", [(), ("--tol", "1e-10")], ids=["default", "tight"])
def test_a_published_model_agrees(epistep, path, words):
    # Rows fall between whole times, as a row at the very time of a jump may show either side.
    error = error_of(epistep, path, 730.3, 0.7001, *words, longest_step=0.25)
    print(f"{path.stem} {words}: {error:.1e}")
    assert error < 1e-5


@pytest.mark.skipif(not (PUBLISHED / LARGE).exists(), reason=f"there is no {PUBLISHED / LARGE}")
def test_965_species_load_and_run_within_5_seconds(epistep):
    # Processor time, so that other work on the machine does not count.
    before = os.times()
    text = epistep("run", str(PUBLISHED / LARGE))
    after = os.times()
    assert text.count(",", 0, text.index("\n")) > 900
    assert sum(after[2:4]) - sum(before[2:4]) < 5

"""The semantic cases of the SBML Test Suite: each is solved rightly, or is refused.

The suite is not part of the project. Set EPISTEP_SBML_SUITE to its folder `cases/semantic`.
"""

import io
import os
import re
import subprocess
from pathlib import Path
from xml.dom import minidom

import numpy as np
import pandas as pd
import pytest

SUITE = os.environ.get("EPISTEP_SBML_SUITE")
PROGRAM = Path(__file__).parents[3] / os.environ.get("EPISTEP_PROGRAM", "build/epistep")
LISTS = ["Parameters", "InitialAssignments", "Rules", "Constraints", "Reactions", "Events"]


def listed(text):
    return [each.strip() for each in text.split(",") if each.strip()]


def append(model, kind, xml):
    """Level 2 has its lists in a fixed order."""
    lists = {each.nodeName: each for each in model.childNodes}
    own = lists.get(f"listOf{kind}")
    if own is None:
        later = [lists.get(f"listOf{each}") for each in LISTS[LISTS.index(kind) :]]
        own = model.ownerDocument.createElement(f"listOf{kind}")
        model.insertBefore(own, next((each for each in later if each is not None), None))
    own.appendChild(minidom.parseString(xml).documentElement)


def with_outputs(path, settings):
    """The model, with a parameter for each amount or concentration that the case asks for."""
    document = minidom.parse(str(path))
    (model,) = document.documentElement.getElementsByTagName("model")
    species = {each.getAttribute("id"): each for each in model.getElementsByTagName("species")}
    sizeless = {
        each.getAttribute("id")
        for each in model.getElementsByTagName("compartment")
        if each.getAttribute("spatialDimensions") == "0" and not each.hasAttribute("size")
    }
    for k, name in enumerate(listed(settings["variables"])):
        formula = f"<ci>{name}</ci>"
        if name in species and (size := species[name].getAttribute("compartment")) not in sizeless:
            is_amount = species[name].getAttribute("hasOnlySubstanceUnits") == "true"
            if name in listed(settings["concentration" if is_amount else "amount"]):
                operation = "divide" if is_amount else "times"
                formula = f"<apply><{operation}/>{formula}<ci>{size}</ci></apply>"
        math = f'<math xmlns="http://www.w3.org/1998/Math/MathML">{formula}</math>'
        append(model, "Parameters", f'<parameter id="asked_{k}" constant="false"/>')
        append(model, "Rules", f'<assignmentRule variable="asked_{k}">{math}</assignmentRule>')
    return document.toxml()


@pytest.mark.skipif(not SUITE, reason="EPISTEP_SBML_SUITE is not set")
@pytest.mark.parametrize(
    "case", sorted(Path(SUITE).glob("[0-9]*")) if SUITE else [None], ids=lambda x: x and x.name
)
def test_a_case_is_right_or_refused(case, tmp_path):
    lines = (case / f"{case.name}-settings.txt").read_text()
    settings = dict(re.findall(r"(\w+):[ \t]*(.*)", lines))
    if not settings.get("duration"):
        pytest.skip("refused: it is no time course")
    source = max(case.glob("*-sbml-l?v?.xml"))
    (tmp_path / "case.xml").write_text(with_outputs(source, settings))
    expected = pd.read_csv(case / f"{case.name}-results.csv").to_numpy(float)
    start, duration = float(settings["start"]), float(settings["duration"])
    columns = ",".join(f"asked_{k}" for k in range(expected.shape[1] - 1))
    spacing = duration / int(settings["steps"])
    words = f"run case.xml --until {start + duration} --every {spacing} --columns {columns}"
    done = subprocess.run(
        [PROGRAM, *words.split()],
        cwd=tmp_path,
        capture_output=True,
        text=True,
        timeout=60,
        check=False,
    )
    if done.returncode in (1, 2):
        error = re.sub(r"'[^']*'|\d+", "_", done.stderr.partition("error: ")[2])
        pytest.skip(f"refused: {error[:150]}")
    assert done.returncode == 0
    found = pd.read_csv(io.StringIO(done.stdout), skip_blank_lines=False).to_numpy(float)
    np.testing.assert_allclose(
        found[-len(expected) :, 1:],
        expected[:, 1:],
        rtol=float(settings["relative"]),
        atol=float(settings["absolute"]),
    )

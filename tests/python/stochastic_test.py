"""Stochastic runs from Python, and the stochastic cases of the SBML Test Suite."""

import io
import pickle
import re
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import epistep
import numpy as np
import pandas as pd
import pytest

SUITE = Path(__file__).resolve().parents[3] / "shared/data/dsmts"


def test_runs_are_those_of_the_command(school, command):
    runs = school.run(method="gillespie", runs=3, seed=4, every=7)
    assert runs.to_csv() == command(
        "run boarding-school --method gillespie --runs 3 --seed 4 --every 7"
    )
    assert runs.columns == ["run", "time", "date", "S", "I", "R"]
    assert list(runs["run"]) == [1, 1, 1, 2, 2, 2, 3, 3, 3]
    assert list(runs.time) == [0, 7, 14] * 3
    assert list(pd.read_csv(io.StringIO(runs.to_csv())).date) == list(map(str, runs["date"]))
    assert len(runs.plot().lines) == 3 + 3 * 3
    assert "single runs" in runs.report()


def test_shares_and_histograms(school):
    sizes = school.sweep(method="gillespie", runs=500, measures=["small=final(R < 50)", "peak(I)"])
    (share,) = sizes.shares
    assert (share.measure, share.point, share.runs) == ("small", {}, 500)
    assert share.lower < share.share == sizes["small"].mean() < share.upper
    outline = sizes.plot()[1].lines[0].get_ydata()
    assert sum(outline) == pytest.approx(2)
    assert "How often" in sizes.report()


def test_an_executor_gives_the_same_runs_and_bands(school):
    options = {"method": "binomial", "step": 0.1, "runs": 3000, "seed": 2, "parameters": {"I": 1.2}}
    with ThreadPoolExecutor(2) as pool:
        for more in ({"measures": "peak(I)"}, {"quantiles": [0.1, 0.5], "every": 1}):
            there = school.sweep(executor=pool, tasks=7, **options, **more)
            here = school.sweep(**options, **more)
            assert there.to_csv() == here.to_csv()
            assert there.notes == here.notes != []


def reaction(name, takes, gives, rate):
    def side(kind, counts):
        each = "".join(
            f'<speciesReference species="{species}" stoichiometry="{count}" constant="true"/>'
            for species, count in counts.items()
        )
        return f"<listOf{kind}>{each}</listOf{kind}>" if each else ""

    return f"""<reaction id="{name}" reversible="false">
        {side("Reactants", takes)}{side("Products", gives)}
        <kineticLaw><math xmlns="http://www.w3.org/1998/Math/MathML">{rate}</math></kineticLaw>
        </reaction>"""


def sbml_of(*reactions):
    species = "".join(
        f'<species id="{name}" compartment="cell" initialAmount="{amount}" constant="false" '
        'hasOnlySubstanceUnits="false" boundaryCondition="false"/>'
        for name, amount in {"A": 21, "B": 0, "C": 0}.items()
    )
    return epistep.parse(f"""<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core"
        level="3" version="2"><model>
        <listOfCompartments><compartment id="cell" size="4" constant="true"/></listOfCompartments>
        <listOfSpecies>{species}</listOfSpecies>
        <listOfReactions>{"".join(reactions)}</listOfReactions></model></sbml>""")


@pytest.mark.filterwarnings("ignore:.*step is too long")
@pytest.mark.parametrize("solver", [{"method": "gillespie"}, {"method": "binomial", "step": 0.5}])
def test_a_reaction_fires_whole(solver):
    model = sbml_of(
        reaction("pair", {"A": 2}, {"B": 1}, "<ci>A</ci>"),
        reaction("burst", {}, {"C": 5}, "<cn>2</cn>"),
    )
    runs = model.sweep(runs=4000, until=100, **solver)
    # The columns are concentrations, as in any other run.
    assert set(4 * runs["final(A)"]) == {1}
    assert set(4 * runs["final(B)"]) == {10}
    bursts = 4 * runs["final(C)"] / 5
    assert abs(bursts.mean() - 200) < 4.5 * np.sqrt(200 / 4000)
    assert abs(bursts.var() / 200 - 1) < 4.5 * np.sqrt(2 / 4000)
    sent = pickle.loads(pickle.dumps(model))
    assert sent.sweep(runs=4000, until=100, **solver).to_csv() == runs.to_csv()
    with pytest.raises(epistep.InputError, match="'half' does not change 'A' by a whole"):
        sbml_of(reaction("half", {"A": 0.5}, {}, "<ci>A</ci>")).run(**solver)


@pytest.mark.skipif(
    not SUITE.exists(), reason="the SBML Test Suite's stochastic cases are not here"
)
@pytest.mark.parametrize(
    "path", sorted(SUITE.glob("*.xml")) or [None], ids=lambda path: path and path.name[:5]
)
def test_a_case_of_the_suite(path):
    """Evans, Gillespie and Wilkinson (2008): a right simulator misses a point now and then."""
    case = str(path).removesuffix("-sbml-l3v2.xml")
    names = re.search(r"variables: (.*)", Path(f"{case}-settings.txt").read_text())[1].split(", ")
    exact = pd.read_csv(f"{case}-results.csv")
    n = 10_000
    curves = (
        epistep.load(path)
        .sweep(method="gillespie", runs=n, until=50, every=1, columns=names)
        .curves
    )
    for name in names:
        mean, sd = exact[f"{name}-mean"].to_numpy(), exact[f"{name}-sd"].to_numpy()
        varies = sd > 0
        np.testing.assert_array_equal(curves[name][:, ~varies] - mean[~varies], 0)
        errors = (curves[name] - mean)[:, varies] / sd[varies]
        z = np.sqrt(n) * errors.mean(axis=0)
        y = np.sqrt(n / 2) * ((errors**2).mean(axis=0) - 1)
        assert sum(abs(z) >= 3) <= 3
        # The suite's limit takes y to have a standard deviation of 1, as for normal counts. In case 3
        # nearly all runs die out, the kurtosis reaches 100, and that deviation 7.
        spread = np.sqrt((errors**2).var(axis=0) / 2)
        assert sum(abs(y) >= np.maximum(5, 3 * spread)) <= 3


def test_a_phase_portrait_is_of_the_run_with_that_seed(command):
    def portrait(seed):
        command(f"run boarding-school --method gillespie --seed {seed} --phase S,I --plot run.svg")
        return Path("run.svg").read_text()

    assert portrait(1) == portrait(1) != portrait(2)

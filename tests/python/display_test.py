"""Matplotlib's figures, and what a notebook shows."""

import base64
import pickle
import pydoc
from html.parser import HTMLParser
from xml.etree import ElementTree

import epistep
import numpy as np
import pytest
from matplotlib import pyplot

HOSTILE = "<script>$\\x$&amp;"
MEASLES = epistep.load("measles").text

RESULTS = {
    "run": lambda m, data: m.run(),
    "sweep": lambda m, data: m.sweep("beta=1:2:5", measures="peak(I),final(S)"),
    "curves": lambda m, data: m.sweep("beta=1:2:200", columns="I"),
    "bands": lambda m, data: m.sweep("beta=1:2:9", quantiles=[0.1, 0.5, 0.9]),
    "comparison": lambda m, data: m.compare("nsfd,rk4", steps=[0.5, 0.1]),
    "analysis": lambda m, data: m.analyze(step=0.1),
    "branches": lambda m, data: epistep.parse(MEASLES, name=HOSTILE).analyze(
        vary="beta=1e-6:3e-6:5"
    ),
    "fit": lambda m, data: m.fit(
        data.rename(columns={"in_bed": HOSTILE}),
        observe={HOSTILE: "I"},
        estimate="beta,gamma",
        forecast=16,
    ),
    "sample": lambda m, data: m.sample(
        data.rename(columns={"in_bed": HOSTILE}),
        observe={HOSTILE: "I"},
        estimate="beta,gamma",
        forecast=16,
    ),
}


class Shown(HTMLParser):
    def __init__(self, thing):
        super().__init__()
        self.tags, self.text, self.images = [], "", []
        self.feed(thing._repr_html_())

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        if tag == "img":
            data = dict(attributes)["src"].removeprefix("data:image/svg+xml;base64,")
            self.images.append(ElementTree.fromstring(base64.b64decode(data)))

    def handle_data(self, data):
        self.text += data


@pytest.fixture(autouse=True)
def closed_figures():
    yield
    pyplot.close("all")


@pytest.mark.parametrize("kind", RESULTS)
def test_every_result_draws_displays_and_pickles(school, in_bed, kind):
    result = RESULTS[kind](epistep.parse(school.text, name=HOSTILE), in_bed)
    for log in (False, True):
        axes = np.ravel(result.plot(log=log))
        axes[0].figure.canvas.draw()
        assert all(ax.lines and ax.get_xlabel() and ax.get_ylabel() for ax in axes)
        assert ("log" in [ax.get_yscale() for ax in axes]) == (log or kind == "comparison")
    assert ElementTree.fromstring(result.to_svg()).tag.endswith("svg")
    assert HOSTILE not in result.report()
    shown = Shown(result)
    assert HOSTILE in shown.text
    assert "script" not in shown.tags
    assert len(shown.images) == (kind not in ("sweep", "curves"))
    assert repr(pickle.loads(pickle.dumps(result))) == repr(result)


def test_a_plot_holds_the_rows_and_shares_an_axes(school):
    run = school.run(every=1)
    ax = run.plot()
    np.testing.assert_array_equal(ax.lines[1].get_xydata().T, [run.time, run["I"]])
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("Time (days)", "Population")
    assert school.run(columns="I / 2, R / 2").plot(ax) is ax
    names = [text.get_text() for text in ax.get_legend().get_texts()]
    assert names == ["S", "I", "R", "I / 2", "R / 2"]
    assert len({line.get_color() for line in ax.lines}) == 5
    with pytest.raises(epistep.InputError, match="needs 2 Axes, not 1"):
        RESULTS["sweep"](school, None).plot(ax)


def test_a_model_shows_its_text_and_its_flows(school):
    model = epistep.parse(f"# {HOSTILE}\n{school.text}")
    shown = Shown(model)
    assert model.text.strip() in shown.text
    assert "recovery" in "".join(shown.images[0].itertext())
    assert "dR/dt = gamma * I" in Shown(model.check()).text
    assert repr(school) == "<epistep.Model boarding-school: S, I, R; beta, gamma>"


def test_cells_stay_text():
    shown = Shown(epistep.read_data({HOSTILE: [HOSTILE, "b"]}))
    assert shown.text.count(HOSTILE) == 2
    assert "script" not in shown.tags


def test_what_is_large_is_shown_in_brief():
    model = epistep.parse("index k = 1..300\ncompartment I[k] = 1\nd[j in k]: I[j] -> @ I[j]")
    run = model.run(until=1, every=1e-3)
    assert "1,001 rows, 301 columns" in repr(run)
    assert max(len(repr(run)), len(run._repr_html_()), len(model._repr_html_())) < 6000


def test_every_public_name_has_its_help():
    assert set(epistep.__all__) < set(dir(epistep))
    for name in epistep.__all__:
        thing = getattr(epistep, name)
        methods = [getattr(thing, each) for each in dir(thing) if not each.startswith("_")]
        assert all(each.__doc__ for each in [thing, *filter(callable, methods)]), name
    assert "Solves the model once" in pydoc.render_doc(epistep)

"""The pages of --report, as Chromium shows them."""

import csv
import io
import json
import os
import shlex
from xml.etree import ElementTree

import pytest
from playwright.sync_api import expect, sync_playwright

DESKTOP = {"viewport": {"width": 1100, "height": 800}}
PHONE = {"viewport": {"width": 360, "height": 740}, "is_mobile": True, "has_touch": True}
DAILY = "run boarding-school --every 1"
BANDS = "--samples 50 --quantiles 0.05,0.5,0.95"


@pytest.fixture(scope="module")
def browser(installed):
    path = installed("chromium")
    if os.environ.get("PACKAGES") != "debian" and not os.path.isdir(
        "/usr/share/javascript/chart.js"
    ):
        pytest.skip("there is no Chart.js")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture
def visit(browser, epistep, tmp_path):
    """Gives the page and the output of a command. No page may log, fail or ask for anything."""
    faults = []
    contexts = []

    def open_page(command, device=DESKTOP, **options):
        output = epistep(*shlex.split(command), "--report", "page.html")
        address = (tmp_path / "page.html").as_uri()
        contexts.append(browser.new_context(offline=True, **device, **options))
        page = contexts[-1].new_page()
        for event in ("pageerror", "console", "dialog"):
            page.on(event, lambda fault: faults.append(fault))
        page.on("request", lambda request: request.url == address or faults.append(request.url))
        page.goto(address)
        return page, output

    yield open_page
    for context in contexts:
        context.close()
    assert faults == []


def rows_of(output):
    return list(csv.DictReader(io.StringIO(output)))


def on_chart(page, expression, index=0):
    canvas = page.locator("canvas").nth(index)
    return canvas.evaluate(f"canvas => (chart => {expression})(Chart.getChart(canvas))")


def spot(page, x, y=0, index=0):
    place = (
        f"({{x: chart.scales.x.getPixelForValue({x}), y: chart.scales.y.getPixelForValue({y})}})"
    )
    return on_chart(page, place, index)


def ticks(page, axis):
    return on_chart(page, f"chart.scales.{axis}.ticks.map(tick => [tick.label].flat().join(' '))")


def legend(page, index=0):
    chart = page.locator(".chart").nth(index)
    return dict(zip(*(chart.locator(part).all_text_contents() for part in (".name", ".value"))))


def table_under(page, heading):
    section = page.locator("section, details").filter(has=page.locator(f"h2:text-is('{heading}')"))
    return section.locator("table").first.evaluate(
        "table => [...table.rows].map(row => [...row.cells].map(cell => cell.textContent))"
    )


@pytest.mark.parametrize(
    "command",
    [
        "run boarding-school",
        "run age-structured",
        "run whooping-cough --step 0.0001 --log",
        "sweep measles --vary beta=2e-6:4e-6:5 --vary gamma=52,73 --measure 'peak(I)'",
        "sweep age-structured --vary 'beta=loguniform(0.02,0.05)' --samples 20",
        f"sweep age-structured --vary 'beta=uniform(0.03,0.04)' {BANDS}",
        "compare whooping-cough --methods nsfd,euler,auto --steps 0.1,0.01",
        "analyze measles --step 0.01",
        "analyze age-structured",
        "analyze delayed-sir --vary tau=0:30:7",
    ],
)
def test_every_page_is_whole_and_fits_a_phone(visit, epistep, tmp_path, command):
    page, _ = visit(command, PHONE)
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    assert (tmp_path / "page.html").stat().st_size < 2e6
    expect(page.locator(".diagram .box").first).to_be_visible()
    expect(page.locator(".equations").filter(has_text="dS")).to_be_visible()
    expect(page.locator("footer")).to_contain_text(epistep("--version").strip())
    words = shlex.split(page.locator(".command").inner_text())
    assert words == ["epistep", *shlex.split(command), "--report", "page.html"]
    coloured_pixels = page.locator("canvas").evaluate_all(
        """all => all.map(canvas => {
             const {data} = canvas.getContext('2d').getImageData(0, 0, canvas.width, canvas.height);
             return data.filter((red, k) => k % 4 == 0 && Math.abs(red - data[k + 2]) > 60).length;
           })"""
    )
    assert min(coloured_pixels) > 20
    page.evaluate("document.querySelectorAll('details').forEach(each => each.open = true)")
    assert page.evaluate("document.documentElement.scrollWidth") == 360


def test_the_page_of_a_fit_has_its_estimates_and_forecast(visit, tmp_path):
    name = "<img src=x> & co"
    counts = [3, 8, 26, 76, 225, 298, 258, 233]
    rows = "".join(f"{day + 1},{count}\n" for day, count in enumerate(counts))
    (tmp_path / "flu.csv").write_text(f"day,{name}\n{rows}")
    flags = ["--observe", f"{name}=I", "--estimate", "beta,gamma", "--forecast", "+3", "--json"]
    page, output = visit(shlex.join(["fit", "boarding-school", "flu.csv", *flags]), PHONE)
    result = json.loads(output)
    beta = [float(cell) for cell in table_under(page, "Estimates")[1][1:]]
    assert beta == pytest.approx(list(result["estimates"]["beta"].values()), rel=1e-4)
    assert [row[1] for row in table_under(page, f"Forecast of {name}")[1:]] == result["forecast"][
        "date"
    ]
    assert list(legend(page)) == ["95 % band", "50 % band", "fitted", "observed", "forecast starts"]
    headings = page.locator("h2").all_inner_texts()
    assert headings[:4] == ["Model and data", "Reproduction number", "Residuals", "Estimates"]
    assert page.locator("img").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth") == 360


@pytest.mark.parametrize("way", ["mouse", "finger", "keys"])
def test_pointing_shows_the_values_of_the_csv(visit, way):
    page, output = visit(DAILY, PHONE if way == "finger" else DESKTOP)
    canvas = page.locator("canvas")
    if way == "keys":
        for key in ["ArrowRight"] * 8 + ["ArrowLeft"]:
            canvas.press(key)
    else:
        (canvas.tap if way == "finger" else canvas.hover)(position=spot(page, 6.2, 400))
    expect(page.locator(".position")).to_have_text("1978-01-27, t = 6")
    row = rows_of(output)[6]
    assert legend(page) == {name: f"{float(row[name]):.6g}" for name in "SIR"}


def test_the_scale_switches_and_follows_what_is_shown(visit):
    page, _ = visit(DAILY)
    assert ticks(page, "y")[-1] == "800"
    for name in "SR":
        page.get_by_role("button", name=name, exact=True).click()
    assert ticks(page, "y")[-1] == "300"
    page.get_by_role("button", name="Log scale").click()
    assert ticks(page, "y") == ["1", "10", "100", "1000"]
    opened_so, _ = visit(DAILY + " --log")
    expect(opened_so.get_by_role("button", name="Log scale", pressed=True)).to_be_visible()


@pytest.mark.parametrize(
    ("until", "first_ticks"),
    [
        (14, ["21 Jan 1978", "23 Jan"]),
        (300, ["Feb 1978", "Mar"]),
        (3000, ["1979", "1980"]),
        (1, ["0", "0.1"]),
    ],
)
def test_dates_suit_the_span_in_any_time_zone(visit, until, first_ticks):
    page, _ = visit(f"run boarding-school --until {until}", timezone_id="Pacific/Honolulu")
    assert ticks(page, "x")[:2] == first_ticks


def test_a_band_shows_both_its_edges(visit):
    vary = "--vary 'gamma=uniform(0.3,0.6)' --columns I --every 1"
    page, output = visit(f"sweep boarding-school {vary} {BANDS}")
    page.locator("canvas").hover(position=spot(page, 6, 100))
    low, middle, high = (float(rows_of(output)[6][f"I_q{q}"]) for q in (0.05, 0.5, 0.95))
    assert legend(page) == {
        "I, 5 to 95 %": f"{low:.4g} to {high:.4g}",
        "I, median": f"{middle:.6g}",
    }


def test_an_observation_draws_the_pointer_from_a_dense_line(visit):
    page, _ = visit(DAILY)
    page.evaluate(
        """() => {
             const x = Array.from({length: 1001}, (_, k) => k / 100);
             const look = {colour: '#000000', dashes: 'none'};
             const series = [{name: 'fitted', style: 'line', x, y: x.map(t => 2 * t), ...look},
                             {name: 'seen', style: 'points', x: [4.005, 7], y: [9, null], ...look}];
             const axis = {label: 't', log: false};
             new PanelChart({x: axis, y: axis, series}, document.querySelector('.charts'));
           }"""
    )
    page.locator("canvas").nth(1).hover(position=spot(page, 4.05, 5, index=1))
    assert legend(page, 1) == {"fitted": "≈ 8.01", "seen": "9"}
    page.locator("canvas").nth(1).hover(position=spot(page, 7, 5, index=1))
    assert legend(page, 1)["seen"] == ""


def test_strata_are_summed_and_then_shown_apart(visit):
    page, output = visit("run age-structured --every 10")
    totals = [sum(float(row[c]) for c in row if c.startswith("I[")) for row in rows_of(output)]
    peaks = {row[0]: row for row in table_under(page, "Solution")}
    assert float(peaks["I"][1]) == pytest.approx(max(totals), rel=1e-5)
    assert float(peaks["I"][2]) == 10 * totals.index(max(totals))
    assert list(legend(page, -1)) == ["R[child]", "R[young]", "R[adult]", "R[senior]"]


def test_a_sweep_tells_of_its_failures_and_sums_up_the_rest(visit):
    page, output = visit("sweep boarding-school --vary gamma=-1,0.3,0.5,0.9 --measure 'peak(I)'")
    expect(page.locator(".warning")).to_contain_text("1 of 4 runs failed")
    rows = rows_of(output)
    peaks = [float(row["peak(I)"]) for row in rows[1:]]
    summary = [float(cell) for cell in table_under(page, "Measures")[1][1:]]
    assert summary == pytest.approx([min(peaks), sum(peaks) / 3, max(peaks)], rel=1e-5)
    assert [row[-1] for row in table_under(page, "The runs")[1:]] == [r["status"] for r in rows]


def test_tables_agree_with_the_json(visit):
    page, output = visit("analyze measles --json")
    analysis = json.loads(output)
    expect(page.locator(".highlights dd").first).to_have_text(f"{analysis['r0']:.4g}")
    for name, *sizes in table_under(page, "Equilibria")[1:]:
        expected = [each["state"][name] for each in analysis["equilibria"]]
        assert [float(size) for size in sizes] == pytest.approx(expected, rel=1e-5)
    page, output = visit("compare boarding-school --methods nsfd,rk4 --steps 0.1 --json")
    errors = [f"{trial['error']:.1e}" for trial in json.loads(output)["trials"]]
    assert [row[2] for row in table_under(page, "Methods")[1:]] == errors


def test_columns_of_any_size_can_be_drawn(visit):
    columns = "0 * I,1e300 * I,1e-300 * I,-I,log(R),1 + 1e-15 * t"
    page, _ = visit(f"{DAILY} --columns '{columns}'")
    for name in columns.split(","):
        page.get_by_role("button", name="Log scale").first.click()
        assert 1 < len(ticks(page, "y")) < 12
        page.get_by_role("button", name=name, exact=True).first.click()


def test_without_scripts_a_drawing_stands_for_the_chart(visit):
    page, _ = visit(DAILY, PHONE, java_script_enabled=False)
    expect(page.locator(".charts > svg")).to_be_visible()
    expect(page.locator(".charts > svg")).to_contain_text("Population")


@pytest.mark.parametrize(
    "command",
    [
        "run {}",
        "sweep {} --vary β=1,2",
        "sweep {} --vary 'β=uniform(1,2)' " + BANDS,
        "compare {} --methods nsfd --steps 0.1",
        "analyze {} --step 0.1",
        "analyze {} --vary β=1,2",
    ],
)
def test_names_stay_text(visit, tmp_path, command):
    labels = ["</script><i>x</i>", "<!-- a~b &amp; 東京", "=1+1", "it's \\ {0}"]
    title = "</title><i>Flu</i> & co"
    name = "<i>a 'b'.epi"
    (tmp_path / "groups.csv").write_text("\n".join(["group", *labels]), encoding="utf-8")
    (tmp_path / name).write_text(
        f"""# {title}
        time 0 to 10
        index g = "groups.csv"
        parameter β = 1  # <i>rate</i>
        compartment S[g] = 99
        compartment I[g] = 1
        compartment R[g] = 0
        infection[a in g]: S[a] -> I[a] @ β * S[a] * sum(I) / 400
        recovery[a in g]: I[a] -> R[a] @ if(t<1e9, 0.5, 0) * I[a]
        """,
        encoding="utf-8",
    )
    page, _ = visit(command.format(shlex.quote(name)) + " --plot figure.svg")
    assert page.locator("i").count() == 0
    expect(page.locator("h1")).to_have_text(title)
    assert name in page.title()
    assert name in shlex.split(page.locator(".command").inner_text())
    for label in labels:
        expect(page.locator("main")).to_contain_text(f"dS[{label}]/dt")
    expect(page.locator("canvas").first).to_be_visible()
    figure = ElementTree.parse(tmp_path / "figure.svg")
    assert figure.find(".//{*}i") is None
    if command == "run {}":
        assert list(legend(page, -1)) == [f"R[{label}]" for label in labels]
        assert f"S[{labels[0]}]" in figure.getroot().itertext()

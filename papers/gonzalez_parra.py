"""González-Parra, Villanueva and Arenas: four matrix schemes, on whooping cough and RSV."""

import platform
import re
from dataclasses import dataclass
from pathlib import Path

from matplotlib.axes import Axes

from .command import Epistep, Run, require
from .figures import (
    BLUE,
    DASHED,
    INFECTIOUS,
    REFERENCE,
    VERMILION,
    YEARS,
    grid,
    label,
    label_overflow,
    plot_overflow,
)
from .page import Page, percent

COUGH = "whooping-cough --set beta=370 --set S=0.24 --set I=0.007 --set R=0.753"
TIMING_REPEATS = 3


@dataclass(frozen=True)
class Scheme:
    method: str
    h: float
    q: float | None = None  # The paper's lambda, or None for phi = h.

    @property
    def options(self) -> str:
        phi = f" --phi exp:{self.q:g}" if self.q else ""
        return f"--method {self.method} --step {self.h:g}{phi}"

    def __str__(self) -> str:
        return f"{self.method}, h = {self.h:g}" + (f", exp:{self.q:g}" if self.q else "")


TRUTH = Scheme("rk4", 0.0001)  # What the paper takes as the true solution.

# For each figure, its two schemes and what the paper finds.
Experiments = dict[int, tuple[Scheme, Scheme, str]]

COUGH_FIGURES: Experiments = {
    1: (Scheme("euler", 0.0005), Scheme("matrix-4", 0.0005), "The two agree."),
    2: (Scheme("euler", 0.01), Scheme("matrix-4", 0.01, 1), "Euler fails; scheme 4 settles."),
    3: (Scheme("matrix-1", 0.01), Scheme("matrix-1", 0.01, 1), "Settles; phi matters little."),
    4: (Scheme("matrix-2", 0.005), Scheme("matrix-2", 0.005, 1), "Settles; phi matters little."),
    5: (Scheme("matrix-3", 0.005), Scheme("matrix-3", 0.005, 10), "Settles; phi helps."),
    6: (Scheme("matrix-4", 0.005), Scheme("matrix-4", 0.005, 1), "Settles; best of the four."),
}

RSV_FIGURES: Experiments = {
    7: (Scheme("euler", 0.0001), Scheme("matrix-4", 0.0001), "The two agree."),
    8: (Scheme("euler", 0.001), Scheme("matrix-2", 0.001), "Both are accurate."),
    9: (Scheme("euler", 0.002), Scheme("matrix-2", 0.01), "Both fail."),
    10: (Scheme("matrix-3", 0.001), Scheme("matrix-4", 0.001), "Both fail."),
    11: (Scheme("euler", 0.005), Scheme("matrix-1", 0.005, 100), "phi improves on Euler."),
}


def write(epistep: Epistep, page: Page) -> None:
    page.paper(
        "González-Parra: matrix schemes",
        "The schemes settle, but two lose the total. On RSV, Euler is closer at the same step.",
    )
    page.text("""
        González-Parra, Villanueva and Arenas, *Matrix nonstandard numerical schemes for epidemic
        models*. Their schemes are `matrix-1` to `matrix-4`, and their lambda is the Q of
        `--phi exp:Q`. Like them, we take `rk4` at h = 0.0001 as the reference. An error is the
        largest gap in I over a span, on rows 0.01 years apart, as a share of the reference's peak
        in that span.
    """)
    whooping_cough(epistep, page)
    rsv(epistep, page)
    stiff_rsv(epistep, page)
    timings(epistep, page)


def solve_all(epistep: Epistep, model: str, experiments: Experiments) -> dict[Scheme, Run]:
    schemes = [TRUTH, *(s for first, second, _ in experiments.values() for s in (first, second))]
    return {s: epistep.run(f"{model} {s.options} --every 0.01") for s in schemes}


def plot_pairs(
    panels: list[Axes], experiments: Experiments, runs: dict[Scheme, Run], span: tuple[float, float]
) -> None:
    """Draws each figure's two schemes over the reference, all on one scale."""
    time = runs[TRUTH].time
    shown = runs[TRUTH].between(*span)
    top = max(run["I"][shown].max() for run in runs.values())
    for panel, (number, (first, second, _)) in zip(panels, experiments.items(), strict=True):
        panel.plot(time[shown], runs[TRUTH]["I"][shown], label="reference", **REFERENCE)
        panel.plot(time[shown], runs[first]["I"][shown], color=BLUE, label=str(first))
        panel.plot(
            time[shown],
            runs[second]["I"][shown],
            color=VERMILION,
            linestyle=DASHED,
            label=str(second),
        )
        panel.set_ylim(0, 1.65 * top)  # Leaves room for the legend.
        label(panel, f"Fig. {number}", YEARS, INFECTIOUS)


def whooping_cough(epistep: Epistep, page: Page) -> None:
    runs = solve_all(epistep, f"{COUGH} --until 50", COUGH_FIGURES)
    truth = runs[TRUTH]
    error = {scheme: run.error(truth, "I") for scheme, run in runs.items()}
    later = {scheme: run.error(truth, "I", after=1) for scheme, run in runs.items()}
    for scheme, run in runs.items():
        settled = run.ends_at({name: truth.final(name) for name in "SI"}, 1e-3)
        require(settled and run.smallest > 0, f"{scheme} stays positive and settles in S and I")
    euler, explicit = Scheme("euler", 0.01), Scheme("matrix-1", 0.01)
    require(runs[explicit].error(runs[euler], "I") < 1e-9, "matrix-1 with phi = h is Euler")
    second, third, fourth = (Scheme(f"matrix-{n}", 0.005) for n in (2, 3, 4))
    require(error[second] < min(error[third], error[fourth]), "matrix-2 beats 3 and 4")
    require(min(explicit, second, third, fourth, key=later.__getitem__) == fourth, "4 wins later")
    slowed = COUGH_FIGURES[5][1]
    require(later[slowed] < later[third], "exp:10 improves matrix-3 after the first year")
    require(error[slowed] >= error[third], "exp:10 does not improve matrix-3 over the whole run")
    require(min(runs[third].drift, runs[fourth].drift) > 1e-3, "3 and 4 lose the total")
    coarse = epistep.run(f"{COUGH} {Scheme('matrix-2', 0.05).options}")
    require(coarse["S"].min() < 0, "matrix-2 goes negative at h = 0.05")

    figure, panels = grid(3, 2, 2.3)
    plot_pairs(panels, COUGH_FIGURES, runs, (1, 12))

    page.heading(3, "Figs. 1 to 6: whooping cough")
    page.text("""
        The paper gives no initial state, so we take that of Fig. 4 in Arenas 2009. The panels start
        after the first outbreak, which would dwarf the rest. The runs last 50 years.
    """)
    page.figure("gonzalez-parra-1-6", figure, "The matrix schemes on whooping cough")
    rows = []
    for number, (a, b, published) in COUGH_FIGURES.items():
        errors = (f"{percent(by[a])}<br>{percent(by[b])}" for by in (error, later))
        drifts = (percent(runs[s].drift) if runs[s].drift > 1e-10 else "rounding" for s in (a, b))
        rows.append([str(number), published, f"{a}<br>{b}", *errors, "<br>".join(drifts)])
    page.table(
        ["Fig.", "Published", "Schemes", "Our error", "After year 1", "Drift of total"], rows
    )
    page.text(f"""
        Every run stays positive and settles at the right S and I. That includes Euler at h = 0.01,
        which fails in their Fig. 2, although it is the same recurrence as `matrix-1` with phi = h,
        which settles in their Fig. 3. After the first year, as published, `matrix-4` is the closest
        of Figs. 3 to 6 with phi = h, and `exp:10` improves `matrix-3`. Neither holds once the first
        outbreak counts.

        The paper holds that the schemes keep the model's essential properties. But `matrix-3` and
        `matrix-4` take infections out of S and add them to I at different time levels, so the total
        drifts by {percent(runs[third].drift)} and {percent(runs[fourth].drift)} at h = 0.005. And
        `matrix-2` takes S to {coarse["S"].min():.4f} at h = 0.05.
    """)
    page.commands(runs[COUGH_FIGURES[6][1]])


def rsv(epistep: Epistep, page: Page) -> None:
    gambia = solve_all(epistep, "rsv-gambia", RSV_FIGURES)
    valencia = solve_all(epistep, "rsv-valencia", RSV_FIGURES)
    plain, slowed, _ = RSV_FIGURES[11]
    for runs in (gambia, valencia):
        error = {scheme: run.error(runs[TRUTH], "I") for scheme, run in runs.items()}
        require(all(run.smallest >= 0 for run in runs.values()), "no RSV run goes negative")
        require(error[slowed] > error[plain], "exp:100 makes Euler worse")
        require(
            all(error[Scheme("euler", 0.001)] < error[Scheme(f"matrix-{n}", 0.001)] for n in "234"),
            "Euler beats the other schemes at h = 0.001",
        )

    figure, (*panels, total) = grid(3, 2, 2.3)
    plot_pairs(panels, RSV_FIGURES, gambia, (0, 5))
    for scheme, colour, line in zip(
        RSV_FIGURES[10][:2], (BLUE, VERMILION), ("-", DASHED), strict=True
    ):
        run = gambia[scheme]
        living = run["S"] + run["I"] + run["R"]
        total.plot(run.time, living, color=colour, linestyle=line, label=str(scheme))
    label(total, "The total in Fig. 10, which should stay 1", YEARS, "S + I + R (share)")

    page.heading(3, "Figs. 7 to 11: seasonal RSV")
    page.text("""
        The paper lists parameters for two regions and does not say which each figure uses, nor what
        counts as failing. We start from I = 0.0012 with nobody immune. The panels show The Gambia;
        the errors cover 10 years in both regions.
    """)
    page.figure("gonzalez-parra-7-11", figure, "The matrix schemes on RSV in The Gambia")
    page.table(
        ["Fig.", "Published", "Schemes", "Our errors, The Gambia", "Valencia"],
        (
            [
                str(number),
                published,
                f"{a}<br>{b}",
                *(
                    "<br>".join(percent(runs[s].error(runs[TRUTH], "I")) for s in (a, b))
                    for runs in (gambia, valencia)
                ),
            ]
            for number, (a, b, published) in RSV_FIGURES.items()
        ),
    )
    page.text("""
        No run goes negative or diverges, and at h = 0.001 Euler is closer than schemes 2, 3 and 4.
        Fig. 11 comes out the other way round: `exp:100` makes phi well below h, which slows every
        flow while the seasons keep their pace.
    """)
    page.commands(gambia[slowed])


def stiff_rsv(epistep: Epistep, page: Page) -> None:
    figure, panels = grid(2, 2)
    rows, shown = [], []
    for number, q, printed, reading, overflow, curves in (
        (12, 4500, "--set b1=1000", "--set b0=1000", panels[0], panels[2]),
        (13, 250, "--set b0=700 --set b1=100", "--set b0=700", panels[1], panels[3]),
    ):
        plain, slowed = Scheme("matrix-2", 0.01), Scheme("matrix-2", 0.01, q)
        model = "rsv-gambia --until 3"
        refused = epistep.run(f"{model} {printed}", may_fail=True)
        require(refused.failed and "is negative" in refused.messages, "auto refuses b1 above 1")
        for scheme, colour in ((plain, BLUE), (slowed, VERMILION)):
            run = epistep.run(f"{model} {printed} {scheme.options}", may_fail=True)
            require(run.overflows, f"{scheme} overflows in Fig. {number} as printed")
            plot_overflow(overflow, run, "I", colour, str(scheme))
        title = f"Fig. {number} as printed: {in_words(printed)}"
        label_overflow(overflow, title, YEARS, "log10 of abs(I) (share)")
        rows.append([str(number), f"as printed: {in_words(printed)}", "overflows", "overflows"])
        shown.append(run)

        truth = epistep.run(f"{model} {reading} {TRUTH.options} --every 0.002")
        run = epistep.run(f"{model} {reading} {plain.options}", may_fail=True)
        require(run.overflows, f"{plain} overflows with {reading}")
        run = epistep.run(f"{model} {reading} {slowed.options}")
        curves.plot(truth.time, truth["I"], label="reference", **REFERENCE)
        curves.plot(run.time, run["I"], color=VERMILION, label=str(slowed))
        label(curves, f"Fig. {number} with {in_words(reading)} alone", YEARS, INFECTIOUS)
        outcome = f"peaks at {run.peak_time('I'):.2f} years (reference: {truth.peak_time('I'):.2f})"
        if run["S"].min() < 0:
            outcome += f", and S dips to {run['S'].min():.2g}"
        rows.append([str(number), f"{in_words(reading)} alone", "overflows", outcome])
        shown.append(run)

    page.heading(3, "Figs. 12 and 13: stiff RSV")
    page.text("""
        The paper reports that `matrix-2` at h = 0.01 fails with phi = h, and gives a rough solution
        with a large lambda. With the captions' values both overflow here. Those values put b1 above
        the paper's own limit of 1, so transmission is negative for almost half the year, and `auto`
        stops with an error. Raising b0 alone, which is our guess at what was meant, does give the
        published contrast.
    """)
    page.figure("gonzalez-parra-12-13", figure, "matrix-2 on RSV with very fast transmission")
    page.table(["Fig.", "Parameters", "Ours with phi = h", "Ours with the paper's lambda"], rows)
    page.commands(*shown[:2])


def in_words(settings: str) -> str:
    return ", ".join(word.replace("=", " = ") for word in settings.split() if word != "--set")


def processor() -> str:
    info = Path("/proc/cpuinfo")
    name = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    return name[1] if name else platform.machine()


def timings(epistep: Epistep, page: Page) -> None:
    methods = ("euler", "matrix-2", "matrix-3", "matrix-4", "rk4")
    rows = []
    for table, model, h, years, published in (
        (3, COUGH, 0.0005, 25, (16.87, 16.84, 16.12, 16.26, 54.32)),
        (3, COUGH, 0.0005, 50, (73.9, 74.0, 77.2, 74.7, 240.3)),
        (4, "rsv-gambia", 0.0001, 3, (37.9, 36.0, 40.5, 34.6, 93.9)),
        (4, "rsv-gambia", 0.0001, 25, (83.2, 100.4, 88.8, 88.9, 256.9)),
    ):
        # One engine for every method, and the one that every machine has.
        arguments = (
            f"compare {model} --until {years} --methods {','.join(methods)} --steps {h:g} "
            "--columns I --engine interpreter"
        )
        reports = [epistep.report(arguments) for _ in range(TIMING_REPEATS)]
        ours = [min(r.data["trials"][n]["seconds"] for r in reports) for n in range(len(methods))]
        for source, seconds, euler in (
            ("published", published, f"{published[0]:g} s"),
            ("ours", ours, f"{1000 * ours[0]:.1f} ms"),
        ):
            ratios = (f"{time / seconds[0]:.1f}" for time in seconds[1:])
            rows.append([str(table), str(years), source, euler, *ratios])

    page.heading(3, "Tables 3 and 4: cost")
    page.text(f"""
        Each scheme's time is given as a multiple of Euler's, since the machines and languages
        differ. Table 3 is whooping cough at h = 0.0005, and Table 4 is RSV at h = 0.0001. Ours are
        the best of {TIMING_REPEATS} on the interpreter and one core ({processor()}). They last only
        milliseconds, so on a busy machine a ratio can change twofold between runs.
    """)
    page.table(["Table", "Years", "Source", "Euler's time", *(f"`{m}`" for m in methods[1:])], rows)
    page.commands(reports[0])

"""Anguelov, Dumont, Lubuma and Shillor (2013): theta schemes on the MSEIR model."""

import math

import numpy as np

from .command import Epistep, Run, require
from .figures import (
    BLACK,
    BLUE,
    DASHED,
    GREEN,
    PURPLE,
    REFERENCE,
    VERMILION,
    YEARS,
    grid,
    label,
    level_line,
)
from .page import Page, percent

# The paper's schemes, as (theta, theta hat).
SCHEMES = {"A": (0, 1), "B": (1, 1), "C": (0, 0), "D": (0.5, 0.5)}
STEPS = {"A": 2, "B": 2, "C": 10, "D": 10}  # Those of its Fig. 2.
COLOURS = {"m": PURPLE, "s": BLUE, "e": BLACK, "i": VERMILION, "r": GREEN}
SCHEME_D = "--method nsfd-theta --step 10"
DAYS = "time (days)"
SHARE = "share of population"
YEAR = 365  # Days, as in the model's death rate.


def endemic(beta: float) -> dict[str, float]:
    """The endemic s and i, by the paper's (55) and (56) with q = 0."""
    delta, epsilon, gamma, d = 1 / 180, 1 / 14, 1 / 7, 1 / (40 * YEAR)
    s = (epsilon + d) * (gamma + d) / (beta * epsilon)
    i = epsilon * delta * d / ((delta + d) * (gamma + d) * (epsilon + d)) * (1 - s)
    return {"s": s, "i": i}


def write(epistep: Epistep, page: Page) -> None:
    page.paper(
        "Anguelov 2013: MSEIR",
        "Positivity, global stability, second order and the standard methods' failures all hold.",
    )
    page.text("""
        Anguelov, Dumont, Lubuma and Shillor, *Dynamically consistent nonstandard finite difference
        schemes for epidemiological models*. Their schemes A to D are `nsfd-theta`, whose default
        phi is theirs; D is its default. We start with a fifth of the population in each
        compartment. Their general scheme (28) leaves a choice for each term, so it is
        [an example of an own scheme](../examples/schemes/anguelov-28.epi).
    """)
    order(epistep, page)
    four_schemes(epistep, page)
    stability(epistep, page)
    long_runs(epistep, page)
    standard_methods(epistep, page)


def distance(coarse: Run, fine: Run) -> float:
    """The paper's norm: Euclidean over compartments, and the largest over the coarse steps."""
    gaps = [coarse[name] - fine[name][::2] for name in coarse.columns]
    return float(np.linalg.norm(gaps, axis=0).max())


def order(epistep: Epistep, page: Page) -> None:
    published = {4: 1.905557, 2: 1.975479, 1: 1.993810, 0.5: 1.998449, 0.25: 1.999612}
    runs = {h: epistep.run(f"mseir --method nsfd-theta --step {h}") for h in (8, *published, 0.125)}
    ours = {
        h: math.log2(distance(runs[2 * h], runs[h]) / distance(runs[h], runs[h / 2]))
        for h in published
    }
    gap = max(abs(ours[h] - published[h]) for h in published)
    require(gap < 0.01, "the observed orders are the published ones")

    page.heading(3, "Table 1: the order of scheme D")
    page.table(
        ["h (days)", *(str(h) for h in published)],
        [
            ["Published", *(f"{value:.6f}" for value in published.values())],
            ["Ours", *(f"{value:.6f}" for value in ours.values())],
        ],
    )
    page.text(f"""
        Each order compares the runs at 2 h, h and h / 2 over {runs[1].end:g} days, in the paper's
        norm. The rows differ by at most {gap:.3f}; the paper's initial state and span are unknown.
    """)
    page.commands(runs[4])


def four_schemes(epistep: Epistep, page: Page) -> None:
    figure, panels = grid(2, 2)
    accurate = epistep.run("mseir --every 2")
    rows = []
    for panel, (name, (theta, hat)) in zip(panels, SCHEMES.items(), strict=True):
        h = STEPS[name]
        run = epistep.run(f"mseir --method nsfd-theta --theta {theta} --theta-hat {hat} --step {h}")
        require(run.smallest > 0 and run.drift < 1e-12, f"{name} keeps signs and the total")
        require(run.final("e") + run.final("i") < 1e-5, f"the infection dies out under {name}")
        for column in "meir":
            legend = "accurate" if column == "m" else None
            panel.plot(accurate.time, accurate[column], label=legend, **REFERENCE)
            panel.plot(run.time, run[column], color=COLOURS[column], label=column)
        label(panel, f"Fig. 2: scheme {name}, h = {h}", DAYS, SHARE, "center right")
        finals = (f"{run.final('m'):.4f}", f"{run.final('i'):.1e}")
        rows.append([name, str(theta), str(hat), str(h), *finals])
    rows.append(
        ["accurate", "", "", "", f"{accurate.final('m'):.4f}", f"{accurate.final('i'):.1e}"]
    )

    page.heading(3, "Fig. 2: the four schemes")
    page.figure("anguelov-2", figure, "Schemes A to D on the MSEIR model")
    page.text("""
        As published, the infection dies out under all four, nothing goes negative, and the total
        stays 1. The step affects only the accuracy.
    """)
    day = f"on day {accurate.end:g}"
    page.table(["Scheme", "`--theta`", "`--theta-hat`", "h", f"m {day}", f"i {day}"], rows)
    page.commands(run)


def stability(epistep: Epistep, page: Page) -> None:
    free, persists = (epistep.report(f"analyze mseir --set beta={beta}") for beta in (0.14, 0.17))
    for report, beta in ((free, 0.14), (persists, 0.17)):
        formula = 1 / endemic(beta)["s"]
        require(math.isclose(report.data["r0"], formula), "R0 follows the paper's formula")
    require(round(persists.data["r0"], 4) == 1.1883, "R0 is the published one at beta = 0.17")
    require(free.data["global_stability"]["proved"], "H1 to H5 hold at beta = 0.14")
    for name, (theta, hat) in SCHEMES.items():
        scheme = epistep.report(
            f"analyze mseir --method nsfd-theta --theta {theta} --theta-hat {hat} "
            f"--step {STEPS[name]}"
        )
        require(scheme.data["scheme"]["global_stability"]["proved"], f"D1 to D5 hold for {name}")

    page.heading(3, "R0 and global stability")
    page.text(f"""
        R0 is {free.data["r0"]:.6f} at beta = 0.14 and {persists.data["r0"]:.6f} at beta = 0.17; the
        paper prints 0.97857 and 1.1883, but its own formula gives our values. At beta = 0.14, the
        [conditions](analysis.md#global-stability) H1 to H5 hold for the model, and D1 to D5 for
        each of schemes A to D at its step in Fig. 2, so the disease-free state is globally stable
        under all four, as published.
    """)
    page.commands(persists, scheme)


def long_runs(epistep: Epistep, page: Page) -> None:
    free = epistep.run(f"mseir {SCHEME_D} --until {250 * YEAR}")
    model = f"mseir --set beta=0.17 --until {1000 * YEAR} --every 50"
    persists, accurate = epistep.run(f"{model} {SCHEME_D}"), epistep.run(model)
    state = endemic(0.17)
    require(free.smallest > 0 and free.final("s") > 0.99, "D nears the disease-free state")
    require(persists.smallest > 0 and persists.ends_at(state, 1e-2), "D nears the endemic state")
    returns = [run.peak_time("i", after=YEAR) / YEAR for run in (persists, accurate)]
    require(returns[0] > returns[1] and "phi / h" in persists.messages, "D runs slow, and warns")

    figure, (free_large, free_small, large, small) = grid(2, 2)
    years = persists.time / YEAR
    shown = (years >= 150) & (years <= 650)
    large.plot(accurate.time / YEAR, accurate["s"], label="accurate s", **REFERENCE)
    for column in "sr":
        free_large.plot(free.time / YEAR, free[column], color=COLOURS[column], label=column)
        large.plot(years, persists[column], color=COLOURS[column], label=column)
    for column, line in (("e", "-"), ("i", DASHED)):
        style = {"color": COLOURS[column], "linestyle": line, "label": column}
        free_small.semilogy(free.time / YEAR, free[column], **style)
        small.plot(years[shown], persists[column][shown], color=COLOURS[column], label=column)
    free_small.set_yticks([10.0**-power for power in range(0, 251, 50)])
    label(free_large, "Fig. 3 (i): beta = 0.14", YEARS, SHARE, "center right")
    label(free_small, "Fig. 3 (ii): beta = 0.14", YEARS, SHARE)
    label(large, "Fig. 5 (i): beta = 0.17", YEARS, SHARE, "center right")
    label(small, "Fig. 5 (ii): beta = 0.17, the outbreaks after the first", YEARS, SHARE)

    page.heading(3, "Figs. 3 and 5: scheme D over centuries, at h = 10")
    page.figure("anguelov-3-5", figure, "Scheme D approaching each equilibrium")
    page.table(
        ["Fig.", "Published", "Ours"],
        [
            [
                "3",
                "s tends to 1, while e and i vanish but stay positive.",
                (
                    f"The same: after {free.end / YEAR:g} years s = {free.final('s'):.3f} and "
                    f"i = {free.final('i'):.0e}."
                ),
            ],
            [
                "5",
                f"It converges to their (56): s = {state['s']:.4f}, i = {state['i']:.2e}.",
                (
                    f"The same: after {persists.end / YEAR:g} years "
                    f"s = {persists.final('s'):.4f} and "
                    f"i = {persists.final('i'):.2e}."
                ),
            ],
        ],
    )
    page.text(f"""
        At this step phi is well below h, so the scheme's clock runs slow, and epistep warns of it.
        The infection returns in year {returns[0]:.0f}, where the accurate solution has year
        {returns[1]:.0f}: {percent(returns[0] / returns[1] - 1)} late.
    """)
    page.commands(persists)


def standard_methods(epistep: Epistep, page: Page) -> None:
    ode45 = "--method dopri5 --tol 1e-3"
    span = f"--until {250 * YEAR}"
    heun = epistep.run(f"mseir --method heun --step 10 {span}")
    dopri5 = epistep.run(f"mseir {ode45} --until 1000 --every 1")
    faster = epistep.run(f"mseir --set beta=0.2 {ode45} {span} --every 10", may_fail=True)
    scheme_d = epistep.run(f"mseir --set beta=0.2 {SCHEME_D} {span}")
    false_peak = heun["i"][heun.time > YEAR].max()
    require(heun["e"].min() < 0 and false_peak > 0.01, "heun goes negative, with false outbreaks")
    require(dopri5["i"].min() < 0, "dopri5 goes negative")
    require(faster.failed and "without bound" in faster.messages, "dopri5 blows up at beta = 0.2")
    require(scheme_d.smallest > 0, "D stays positive at beta = 0.2")

    figure, (fixed, adaptive) = grid(1, 2, 2.7)
    shown = dopri5.time >= 220
    for column in "ei":
        fixed.plot(heun.time / YEAR, heun[column], color=COLOURS[column], label=column)
        adaptive.plot(
            dopri5.time[shown], 1e6 * dopri5[column][shown], color=COLOURS[column], label=column
        )
    level_line(adaptive, 0)
    label(fixed, "Fig. 4 (i): heun, h = 10", YEARS, SHARE)
    label(adaptive, "Fig. 4 (ii): dopri5, tolerance 0.001", DAYS, "millionths of the population")

    page.heading(3, "Fig. 4: standard methods")
    page.figure("anguelov-4", figure, "heun and dopri5 going negative on the MSEIR model")
    page.table(
        ["Published", "Ours"],
        [
            [
                "Second-order Runge-Kutta at h = 10 breaks the model's properties.",
                (
                    f"`heun` takes e to {heun['e'].min():.3f}, and invents outbreaks of up to "
                    f"i = {false_peak:.2f} where the infection should die out."
                ),
            ],
            ["So does Matlab's ode45.", f"`dopri5` takes i to {dopri5['i'].min():.1e}."],
            [
                "At beta = 0.2 Matlab's non-stiff solver blows up.",
                f"So does `dopri5`, after {faster.end / YEAR:.0f} years. Scheme D stays positive.",
            ],
        ],
    )
    page.commands(heun, dopri5, faster)

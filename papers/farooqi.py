"""Farooqi and others (2020): a predictor-corrector for measles."""

import math
from typing import Any

from .command import Epistep, Run, require
from .figures import (
    BLUE,
    DASHED,
    GREEN,
    ORANGE,
    REFERENCE,
    VERMILION,
    YEARS,
    grid,
    label,
    label_overflow,
    level_line,
    plot_overflow,
)
from .page import Page

DIES_OUT, PERSISTS = 1e-6, 3e-6  # The paper's two values of beta.
METHODS = {"heun": "heun", "rk4": "rk4", "nsfd-pc": "nsfd-pc --damping 2 --phi exp:1"}
STYLES: dict[str, dict[str, Any]] = {
    "nsfd-pc": {"color": BLUE},
    "rk4": {"color": GREEN},
    "heun": {"color": ORANGE, "linestyle": DASHED},
}


def equilibrium(beta: float) -> dict[str, float]:
    """The stable state, by the formulas in the paper's section 2."""
    n, mu, sigma, gamma = 5e7, 0.02, 45.6, 73
    r0 = sigma * beta * n / ((mu + sigma) * (mu + gamma))
    if r0 < 1:
        return {"S": n, "E": 0, "I": 0}
    return {"S": n / r0, "E": mu * n / (mu + sigma) * (1 - 1 / r0), "I": mu / beta * (r0 - 1)}


def write(epistep: Epistep, page: Page) -> None:
    page.paper(
        "Farooqi 2020: measles",
        "Table 1 and Fig. 2 hold. Large steps give the right equilibrium on a wrong time axis.",
    )
    page.text("""
        Farooqi and others, *An accurate predictor-corrector-type nonstandard finite difference
        scheme for an SEIR epidemic model*. Their scheme is `nsfd-pc --phi exp:1` with a damping of
        1 / epsilon. They leave epsilon open between 0 and 1, and we take 1/2. Their Euler
        predictor-corrector is `heun`. Measles dies out at beta = 1e-6 and persists at 3e-6.
    """)
    convergence(epistep, page)
    spectral_radius(epistep, page)
    small_steps(epistep, page)
    large_steps(epistep, page)
    side_by_side(epistep, page)


def solve(
    epistep: Epistep, method: str, beta: float, h: float, until: float, every: float | None = None
) -> Run:
    rows = f" --every {every:g}" if every else ""
    return epistep.run(
        f"measles --set beta={beta:g} --method {METHODS[method]} --step {h:g} "
        f"--until {until:.10g}{rows}",
        may_fail=method != "nsfd-pc" and h > 0.01,
    )


def convergence(epistep: Epistep, page: Page) -> None:
    steps = (0.01, 0.1, 100, 1000)
    rows = []
    for method in METHODS:
        cells = []
        for h in steps:
            published = "converges" if method == "nsfd-pc" or h == 0.01 else "diverges"
            for beta in (DIES_OUT, PERSISTS):
                run = solve(epistep, method, beta, h, until=1000 * max(h, 1), every=max(h, 100))
                converges = run.ends_at(equilibrium(beta), 1e-5, 1e-6)
                require(
                    converges if published == "converges" else run.overflows,
                    f"{method} {published} at h = {h} and beta = {beta}",
                )
            cells.append(f"{published} / {'converges' if converges else 'overflows'}")
        rows.append([f"`{method}`", *cells])

    last = solve(epistep, "nsfd-pc", PERSISTS, 1000, until=1e6)
    page.heading(3, "Table 1: which methods converge")
    page.text("""
        Each cell is published / ours, and holds for both values of beta. To converge, a run must
        end within 0.001% of the equilibrium after 1000 years or 1000 steps, whichever is longer.
    """)
    page.table(["Method", *(f"h = {h}" for h in steps)], rows)
    page.text(f"""
        The endemic state that `nsfd-pc` reaches at h = 1000 is S = {last.final("S"):.0f},
        E = {last.final("E"):.1f} and I = {last.final("I"):.3f}. Their Table 2 prints 2.435e7,
        1.125e4 and 7022.671, but their own formula gives I = {equilibrium(PERSISTS)["I"]:.3f}.
    """)
    page.commands(last)


def spectral_radius(epistep: Epistep, page: Page) -> None:
    shown = (0.01, 0.1, 1, 1000)
    figure, panels = grid(1, 2, 2.7)
    cases = (("a", DIES_OUT, "disease-free"), ("b", PERSISTS, "endemic"))
    rows = []
    for panel, (part, beta, kind) in zip(panels, cases, strict=True):
        analyze = f"analyze measles --set beta={beta:g} --method {METHODS['nsfd-pc']}"
        reports = [epistep.report(f"{analyze} --step {h:g}") for h in shown]
        states = [
            {state["kind"]: state for state in report.data["equilibria"]} for report in reports
        ]
        steps, radii = reports[0].data["scheme"]["steps"], states[0][kind]["spectral_radii"]
        at_shown = [state[kind]["spectral_radius"] for state in states]
        require(max(*radii, *at_shown) < 1, f"the {kind} state is stable at every step")
        require(math.isclose(at_shown[-1], radii[-1]), "longer steps change nothing")
        if beta == PERSISTS:
            repelling = states[0]["disease-free"]["spectral_radii"]
            require(min(repelling) > 1, "the disease-free state is unstable when R0 is above 1")
        panel.semilogx(steps, radii, color=BLUE)
        level_line(panel, 1)
        title = f"Fig. 2 ({part}): {kind}, beta = {beta:g}"
        label(panel, title, "h (years)", "spectral radius", None)
        ours = (f"{radius:.6f}" for radius in at_shown)
        rows.append([kind, f"{reports[-1].data['r0']:.3f}", "below 1", *ours])

    page.heading(3, "Fig. 2: the scheme's spectral radius")
    page.figure("farooqi-2", figure, "The spectral radius of nsfd-pc against the step")
    page.table(["Equilibrium", "R0", "Published", *(f"h = {h}" for h in shown)], rows)
    page.text(f"""
        As published, the radius is below 1 at every step that we try, from {steps[0]:g} to
        {steps[-1]:g} years. Longer steps change nothing, since phi has reached its limit of 1. With
        R0 above 1, the disease-free state has a radius above 1 at all these steps, as it should.
        The paper concludes that the scheme converges at any step, but the radius shows that only
        for runs that start near the equilibrium.
    """)
    page.commands(reports[1])


def small_steps(epistep: Epistep, page: Page) -> None:
    figure, panels = grid(2, 3)
    for number, (method, style) in zip((3, 5, 7), STYLES.items(), strict=True):
        legend = f"Fig. {number}: {method}"
        free = solve(epistep, method, DIES_OUT, 0.01, until=300, every=1)
        early = solve(epistep, method, DIES_OUT, 0.01, until=0.25)
        endemic = solve(epistep, method, PERSISTS, 0.01, until=300, every=0.05)
        runs = (free, early, early, endemic, endemic, endemic)
        for panel, run, name in zip(panels, runs, "SEISEI", strict=True):
            panel.plot(run.time, run[name] / (1e6 if name == "S" else 1e3), label=legend, **style)
    for n, (panel, name) in enumerate(zip(panels, "SEISEI", strict=True)):
        title = f"{name}, measles {'dies out' if n < 3 else 'persists'}"
        unit = "millions" if name == "S" else "thousands"
        label(panel, title, YEARS, f"{name} ({unit})", "upper right" if name == "I" else None)

    page.heading(3, "Figs. 3, 5 and 7: the three methods at h = 0.01")
    page.text("As published, all three approach both equilibria at this step.")
    page.figure("farooqi-3-5-7", figure, "Measles under nsfd-pc, rk4 and heun at h = 0.01")
    page.commands(endemic)


def large_steps(epistep: Epistep, page: Page) -> None:
    figure, panels = grid(4, 3, 1.9)
    outbreak = {}
    for column, h in enumerate((0.1, 10, 1000)):
        until = 300 * max(h, 1)
        free = solve(epistep, "nsfd-pc", DIES_OUT, h, until)
        early = solve(epistep, "nsfd-pc", DIES_OUT, h, 8 * h)
        endemic = solve(epistep, "nsfd-pc", PERSISTS, h, until)
        require(min(free.smallest, endemic.smallest) >= 0, f"nsfd-pc is positive at h = {h}")
        require(endemic.ends_at(equilibrium(PERSISTS), 0.1), f"nsfd-pc nears the state at h = {h}")
        require(h < 1 or "time axis" in endemic.messages, "epistep warns of the time axis")
        outbreak[h] = endemic.peak_time("I", after=h)
        rows = zip(panels[column::3], (free, early, endemic, endemic), "SISI", strict=True)
        for row, (panel, run, name) in enumerate(rows):
            scale, unit = (1e6, "millions") if name == "S" else (1e3, "thousands")
            panel.plot(run.time, run[name] / scale, ".-" if run is early else "-", color=BLUE)
            title = f"h = {h}, {'dies out' if row < 2 else 'persists'}"
            label(panel, title, YEARS, f"{name} ({unit})", None)
            panel.locator_params(axis="x", nbins=4)
    accurate = epistep.run("measles --every 0.01").peak_time("I", after=1)

    page.heading(3, "Fig. 4: large steps")
    page.figure("farooqi-4", figure, "Measles under nsfd-pc at steps of 0.1, 10 and 1000 years")
    page.text(f"""
        The scheme stays positive and heads for the equilibrium at every step, as published. The
        paper also calls these solutions realistic, but their time axes are not. phi = 1 - exp(-h)
        is below 1, so a step of 1000 years advances the model by about one. The largest outbreak
        belongs in year {accurate:.1f}. It comes in year {outbreak[0.1]:.1f} at h = 0.1, in year
        {outbreak[10]:.0f} at h = 10, and in year {outbreak[1000]:.0f} at h = 1000. epistep warns of
        this at the two larger steps.
    """)
    page.commands(endemic)


def side_by_side(epistep: Epistep, page: Page) -> None:
    figure, (by_rk4, by_heun, together) = grid(1, 3, 2.8)
    steps = []
    for number, panel, method in ((6, by_rk4, "rk4"), (8, by_heun, "heun")):
        for beta, colour in ((DIES_OUT, BLUE), (PERSISTS, VERMILION)):
            run = solve(epistep, method, beta, 0.1, until=100)
            require(run.overflows, f"{method} overflows at h = 0.1")
            plot_overflow(panel, run, "I", colour, f"beta = {beta:g}")
            steps.append(len(run.time))
        title = f"Fig. {number}: {method}, h = 0.1"
        label_overflow(panel, title, YEARS, "log10 of abs(I) (people)")

    accurate = epistep.run("measles --until 60 --every 0.01")
    peak = accurate.peak_time("I", after=1)
    shown = abs(accurate.time - peak) < 1.5
    together.plot(accurate.time[shown], accurate["I"][shown] / 1e3, label="accurate", **REFERENCE)
    error, rows = {}, []
    for method, style in STYLES.items():
        solved = solve(epistep, method, PERSISTS, 0.01, until=60)
        together.plot(solved.time[shown], solved["I"][shown] / 1e3, label=method, **style)
        error[method] = solved.error(accurate, "I")
        shift = solved.peak_time("I", after=1) - peak
        height = solved["I"].max() / accurate["I"].max()
        rows.append([f"`{method}`", f"{shift:+.2f}", f"{height:.3f}"])
    label(together, "Fig. 9: an outbreak, h = 0.01", YEARS, "I (thousands)")
    require(max(error, key=lambda method: error[method]) == "nsfd-pc", "nsfd-pc is least accurate")

    page.heading(3, "Figs. 6, 8 and 9: stability and accuracy")
    page.figure("farooqi-6-8-9", figure, "Overflow at h = 0.1, and an outbreak at h = 0.01")
    page.text(f"""
        As published, `rk4` and `heun` overflow at h = 0.1, here within {max(steps)} steps. The
        paper ranks its scheme above both in Fig. 9. That holds for stability. At h = 0.01, where
        all three work, `nsfd-pc` is the least accurate, as befits a first-order method.
    """)
    page.table(["Largest outbreak at h = 0.01", "Shift (years)", "Height / accurate height"], rows)
    page.commands(run)

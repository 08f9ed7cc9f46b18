"""Ali, Rafiq and Ahmad (2019): an SIR model with a fixed incubation period."""

import math

from matplotlib.axes import Axes

from .command import Epistep, ExperimentError, Run, require
from .figures import (
    BLACK,
    BLUE,
    DASHED,
    GREEN,
    ORANGE,
    VERMILION,
    grid,
    label,
    label_overflow,
    level_line,
    plot_overflow,
)
from .page import Page

DIES_OUT, PERSISTS = 0.01, 0.1  # The paper's two values of beta.
TIME = "time (model units)"
PEOPLE = "population (model units)"
A, MU, SIGMA, GAMMA = 0.95, 0.05, 0.1, 0.5


def reproduction_number(beta: float, tau: float) -> float:
    """R0, by the paper's formula."""
    return beta * A * math.exp(-MU * tau) / (MU * (SIGMA + MU + GAMMA))


def equilibrium(beta: float, tau: float) -> dict[str, float]:
    """The stable state, by the formulas in the paper's section 3.2."""
    r0 = reproduction_number(beta, tau)
    if r0 < 1:
        return {"S": A / MU, "I": 0}
    return {"S": A / (MU * r0), "I": A * MU * (1 - r0) / (MU * SIGMA * r0 - beta * A)}


def write(epistep: Epistep, page: Page) -> None:
    page.paper(
        "Ali 2019: an incubation delay",
        "The scheme's results and R0 hold. Their RK4 fails within 0.1 of the published steps.",
    )
    page.text("""
        Ali, Rafiq and Ahmad, *Numerical analysis of a modified SIR epidemic model with the effect
        of time delay*, Punjab University Journal of Mathematics 51(1). Their scheme is
        `nsfd-sequential`, once the sign of `beta I` in their (4.5) is corrected. The paper names no
        units and no initial state; we start from S = 15 and I = 2, with a constant history.
    """)
    runge_kutta(epistep, page)
    nonstandard(epistep, page)
    threshold(epistep, page)


def solve(epistep: Epistep, method: str, beta: float, h: float, tau: float) -> Run:
    model = "examples/schemes/ali-rk4.epi" if method == "own" else "delayed-sir"
    return epistep.run(
        f"{model} --set beta={beta:g} --set tau={tau:g} --method {method} --step {h:g}",
        may_fail=method != "nsfd-sequential",
    )


def plot_populations(panel: Axes, run: Run, title: str, marks: str = "-") -> None:
    panel.plot(run.time, run["S"], marks, color=BLUE, label="S")
    panel.plot(run.time, run["I"], marks, color=VERMILION, label="I")
    level_line(panel, 0)
    label(panel, title, TIME, PEOPLE, None)
    panel.legend(loc="right", bbox_to_anchor=(1, 0.3), ncol=2)


def rk4_outcome(run: Run, state: dict[str, float]) -> str:
    if run.overflows:
        return f"Overflows after t = {run.end:g}."
    ending = "Converges slowly" if run.ends_at(state, 0.02, 0.01) else "Does not settle"
    if run.ends_at(state, 1e-3, 1e-6):
        ending = "Converges"
    if run.smallest < 0:
        return f"{ending}, but a population dips to {run.smallest:.2g}."
    return f"{ending} and stays positive."


def first_overflow(epistep: Epistep, method: str, beta: float, steps_per_delay: int) -> float:
    """The first of the steps 1.0, 1.1, ... at which the method overflows within the model's span."""
    for tenths in range(10, 100):
        h = tenths / 10
        if solve(epistep, method, beta, h, steps_per_delay * h).overflows:
            return h
    raise ExperimentError(f"{method} overflows at no step below 10 with beta = {beta}")


def runge_kutta(epistep: Epistep, page: Page) -> None:
    experiments = (
        (2, DIES_OUT, 4, 4, "Converges."),
        (3, DIES_OUT, 5.2, 5.2, "Converges after a false outbreak."),
        (4, DIES_OUT, 5.3, 5.3, "Diverges."),
        (5, PERSISTS, 1.5, 6, "Converges."),
        (6, PERSISTS, 1.7, 6.8, "Oscillates and goes negative."),
        (7, PERSISTS, 1.8, 7.2, "Diverges."),
    )
    figure, panels = grid(2, 3)
    rows, runs = [], []
    for panel, (number, beta, h, tau, published) in zip(panels, experiments, strict=True):
        run = solve(epistep, "own", beta, h, tau)
        title = f"Fig. {number}: h = {h}, tau = {tau}"
        if run.overflows:
            plot_overflow(panel, run, "S", BLUE, "S")
            plot_overflow(panel, run, "I", VERMILION, "I")
            label_overflow(panel, title, TIME, "log10 of abs(population)")
        else:
            plot_populations(panel, run, title)
        ours = rk4_outcome(run, equilibrium(beta, tau))
        rows.append([str(number), str(beta), str(h), str(tau), published, ours])
        runs.append(run)

    limits, built_in = (
        (first_overflow(epistep, method, DIES_OUT, 1), first_overflow(epistep, method, PERSISTS, 4))
        for method in ("own", "rk4")
    )
    require(
        abs(limits[0] - 5.3) < 0.11 and abs(limits[1] - 1.8) < 0.11,
        "their RK4 fails within 0.1 of the published steps",
    )

    page.heading(3, "Figs. 2 to 7: where RK4 fails")
    page.figure("ali-2-7", figure, "RK4 on the delayed SIR model at six steps")
    page.table(["Fig.", "beta", "h", "tau", "Published", "Ours"], rows)
    page.text(f"""
        This is their (4.4) as it is printed, typed as [an own scheme](schemes.md#your-own-scheme).
        Raising the step by 0.1 at a time, it first overflows by t = {runs[0].end:g} at
        h = {limits[0]:g} in the first series (tau = h), and at
        h = {limits[1]:g} in the second (tau = 4 h). The published limits
        are 5.3 and 1.8, from initial states that we do not know. Their method adds the stage
        increments to the lagged values, which makes it of order 1. `rk4` interpolates the history,
        and first overflows at {built_in[0]:g} and {built_in[1]:g}.
    """)
    page.commands(runs[2])


def nonstandard(epistep: Epistep, page: Page) -> None:
    figure, (free, endemic, susceptible, infectious) = grid(2, 2)
    cases = []
    for number, panel, beta in ((8, free, DIES_OUT), (9, endemic, PERSISTS)):
        run = solve(epistep, "nsfd-sequential", beta, 10, 10)
        plot_populations(panel, run, f"Fig. {number}: beta = {beta}, h = tau = 10", ".-")
        cases.append((str(number), beta, 10, 10, run))
    for tau, colour in ((2, BLACK), (4, BLUE), (8, GREEN), (10, ORANGE)):
        run = solve(epistep, "nsfd-sequential", PERSISTS, 2, tau)
        susceptible.plot(run.time, run["S"], color=colour, label=f"tau = {tau}")
        infectious.plot(run.time, run["I"], color=colour, label=f"tau = {tau}")
        cases.append(("10, 11", PERSISTS, 2, tau, run))
    label(susceptible, "Fig. 10: susceptible, h = 2", TIME, "S (model units)", None)
    label(infectious, "Fig. 11: infectious, h = 2", TIME, "I (model units)")

    rows = []
    for numbers, beta, h, tau, run in cases:
        state = equilibrium(beta, tau)
        require(run.smallest >= 0, "nsfd-sequential stays positive")
        require(run.ends_at(state, 0.01, 1e-6), "nsfd-sequential nears the published equilibrium")
        published = f"{state['S']:.3f}, {state['I']:.4f}"
        ours = f"{run.final('S'):.3f}, {run.final('I'):.4f}"
        rows.append([numbers, str(beta), str(h), str(tau), published, ours])

    example = cases[1][-1]
    page.heading(3, "Figs. 8 to 11: large steps, and the effect of the delay")
    page.figure("ali-8-11", figure, "The nonstandard scheme at h = 10, and at four delays")
    page.text("""
        As published, the scheme stays positive and approaches the right equilibrium even at h = 10.
        A longer delay leaves more people susceptible and fewer infectious.
    """)
    page.table(
        ["Fig.", "beta", "h", "tau", "S, I by the paper's formula", f"Ours at t = {example.end:g}"],
        rows,
    )
    page.commands(example)


def threshold(epistep: Epistep, page: Page) -> None:
    marked_tau, marked_r0 = 21.4, 1.003  # The label on a point of the paper's curve.
    analyze = f"analyze delayed-sir --set beta={PERSISTS:g}"
    varied = epistep.report(f"{analyze} --vary tau=0:100:101")
    marked = epistep.report(f"{analyze} --set tau={marked_tau:g} --threshold tau")
    critical = marked.data["threshold"]
    require(round(marked.data["r0"], 3) == marked_r0, "R0 is the published one at the marked point")
    require(math.isclose(reproduction_number(PERSISTS, critical), 1), "R0 is 1 at the threshold")

    delays, numbers, infectious = [], [], []
    for point in varied.data["points"]:
        tau = point["value"]
        stable = [state for state in point["equilibria"] if state["stable"]]
        kind = "endemic" if tau < critical else "disease-free"
        require(
            [state["kind"] for state in stable] == [kind],
            f"only the {kind} state is stable at tau = {tau}",
        )
        require(
            math.isclose(point["r0"], reproduction_number(PERSISTS, tau))
            and math.isclose(stable[0]["state"]["I"], equilibrium(PERSISTS, tau)["I"]),
            f"R0 and I follow the paper's formulas at tau = {tau}",
        )
        delays.append(tau)
        numbers.append(point["r0"])
        infectious.append(stable[0]["state"]["I"])

    figure, (curve, branch) = grid(1, 2, 2.7)
    curve.plot(delays, numbers, color=BLUE, label="ours")
    curve.plot(marked_tau, marked_r0, "o", color=BLACK, label="the paper's marked point")
    level_line(curve, 1)
    branch.plot(delays, infectious, color=VERMILION)
    for panel in (curve, branch):
        panel.axvline(critical, color=GREEN, linestyle=DASHED, label=f"tau = {critical:.2f}")
    label(curve, f"Fig. 12: R0 at beta = {PERSISTS}", "tau (model units)", "R0")
    label(branch, "I at the stable equilibrium", "tau (model units)", "I (model units)")

    page.heading(3, "Fig. 12: the delay that ends the disease")
    page.figure("ali-12", figure, "R0 and the stable number of infectious against the delay")
    page.text(f"""
        As published, a long enough delay takes R0 below 1. The paper labels one point of its curve:
        at tau = {marked_tau} it has R0 = {marked_r0}, and we get {marked.data["r0"]:.5f} with the
        beta of its endemic case. R0 is 1 at
        tau = {critical:.5f}. The endemic state is stable at each of our delays below that, and the
        disease-free state at each above it. R0 and I agree with the paper's formulas to nine
        digits. The right panel is our addition.
    """)
    page.commands(varied, marked)

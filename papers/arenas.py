"""Arenas, González-Parra and Chen-Charpentier (2009): a predictor-corrector for whooping cough."""

from .command import Epistep, require
from .figures import (
    BLUE,
    DASHED,
    GREEN,
    INFECTIOUS,
    ORANGE,
    REFERENCE,
    VERMILION,
    YEARS,
    grid,
    label,
    level_line,
    plot_overflow,
)
from .page import Page

ONE_PASS = "--method nsfd-pc --damping 2000 --step 0.01"
REPEATED = "--correction-tol 1e-6"
PC = f"{ONE_PASS} {REPEATED}"


def endemic(beta: float) -> dict[str, float]:
    """The endemic state, by the formula in the paper's section 2."""
    mu, nu = 0.04, 24
    s = (mu + nu) / beta
    return {"S": s, "I": mu / (mu + nu) * (1 - s)}


def write(epistep: Epistep, page: Page) -> None:
    page.paper(
        "Arenas 2009: whooping cough",
        "With the corrector repeated to 1e-6, positivity and the better timing hold as published.",
    )
    page.text("""
        Arenas, González-Parra and Chen-Charpentier, *An accurate nonstandard scheme of
        predictor-corrector type for a SIR epidemic model*, technical report 2009-01. Their
        predictor is `nsfd`, and their whole scheme is `nsfd-pc --damping 2000`. They repeat the corrector
        until it changes little, without giving the threshold. At 1e-6 their claims hold, so that is
        what we run. We could not find the scheme of their reference 16, and leave it out.
    """)
    outbreaks(epistep, page)
    fast_transmission(epistep, page)


def outbreaks(epistep: Epistep, page: Page) -> None:
    model = "whooping-cough --until 300"
    accurate = epistep.run(f"{model} --every 0.01")
    pc = epistep.run(f"{model} {PC}")
    nsfd = epistep.run(f"{model} --method nsfd --step 0.01")
    rk4 = epistep.run(f"{model} --method rk4 --step 0.005")
    dopri5 = epistep.run(f"{model} --method dopri5 --tol 1e-3 --every 0.01")
    iterated = epistep.run(f"{model} {ONE_PASS} --correction-tol 1e-4")
    require(pc.smallest > 0 and pc.ends_at(endemic(123), 1e-4), "nsfd-pc is positive and settles")
    require(rk4.ends_at(endemic(123), 1e-4), "rk4 settles")
    require(dopri5["I"].min() < 0, "dopri5 takes I below zero")
    require(iterated["R"].min() < 0, "a threshold of 1e-4 takes R below zero")

    compare = "compare whooping-cough --columns I"
    large = epistep.report(
        f"{compare} --methods nsfd,nsfd-pc --damping 2000 {REPEATED} --steps 0.01"
    )
    small = epistep.report(f"{compare} --methods rk4 --steps 0.005")
    adaptive = epistep.report(f"{compare} --methods dopri5 --tols 1e-3")
    by_nsfd, by_pc = large.data["trials"]
    require(abs(by_pc["peak_shift"]) < abs(by_nsfd["peak_shift"]), "the corrector improves timing")
    peaks = {
        "accurate": large.data["peak_times"],
        "`rk4`, h = 0.005": small.data["trials"][0]["peak_times"],
        "`nsfd-pc`, h = 0.01": by_pc["peak_times"],
        "`nsfd`, h = 0.01": by_nsfd["peak_times"],
        "`dopri5`, tolerance 0.001": adaptive.data["trials"][0]["peak_times"],
    }

    figure, (linear, trough, second, later) = grid(2, 2)
    for panel, start, end in ((linear, 2.0, 40.0), (trough, 0.0, 13.0)):
        shown = accurate.between(start, end)
        panel.plot(accurate.time[shown], accurate["I"][shown], label="accurate", **REFERENCE)
        for run, colour, name in ((pc, BLUE, "nsfd-pc"), (dopri5, VERMILION, "dopri5")):
            panel.plot(run.time[shown], run["I"][shown], color=colour, label=name)
    label(linear, "Fig. 2: the outbreaks after the first", YEARS, INFECTIOUS)
    trough.set_yscale("symlog", linthresh=1e-9)
    trough.set_yticks([-1e-6, 0, 1e-6, 1e-3, 1])
    label(trough, "Fig. 2: the first trough (linear within 1e-9 of zero)", YEARS, INFECTIOUS, None)
    for panel, start, end in ((second, 10.4, 12), (later, 16, 32)):
        for run, name, style in (
            (accurate, "accurate", REFERENCE),
            (rk4, "rk4, h = 0.005", {"color": GREEN, "linestyle": DASHED}),
            (pc, "nsfd-pc, h = 0.01", {"color": BLUE}),
            (nsfd, "nsfd, h = 0.01", {"color": ORANGE}),
        ):
            shown = run.between(start, end)
            panel.plot(run.time[shown], run["I"][shown], label=name, **style)
    label(second, "Fig. 3: the second outbreak", YEARS, INFECTIOUS, None)
    label(later, "Fig. 3: later outbreaks", YEARS, INFECTIOUS)

    page.heading(3, "Figs. 2 and 3: positivity and the timing of outbreaks")
    page.figure("arenas-2-3", figure, "Whooping cough outbreaks under four methods")
    page.table(
        ["Fig.", "Published", "Ours"],
        [
            [
                "2",
                f"The scheme stays positive and reaches I = {endemic(123)['I']:.6f} at h = 0.01.",
                f"The same: I = {pc.final('I'):.6f} after {pc.end:g} years.",
            ],
            ["2", "RK4 gets there at h = 0.005.", f"The same: I = {rk4.final('I'):.6f}."],
            [
                "2",
                "Matlab's solvers go negative or do not settle.",
                (
                    f"`dopri5` dips to I = {dopri5['I'].min():.1e} and ends at "
                    f"{dopri5.final('I'):.6f}."
                ),
            ],
            [
                "3",
                "At h = 0.01 the predictor-corrector has the best timing.",
                (
                    f"The same: over 30 years its peaks are off by up to "
                    f"{abs(by_pc['peak_shift']):.2f} years, and those of `nsfd` by up to "
                    f"{abs(by_nsfd['peak_shift']):.2f}."
                ),
            ],
        ],
    )
    page.table(
        ["Time of the peak (years)", "First", "Second", "Third", "Fourth"],
        ([name, *(f"{time:.3f}" for time in times[:4])] for name, times in peaks.items()),
    )
    require(peaks["`dopri5`, tolerance 0.001"][1] < peaks["accurate"][1] - 1, "dopri5 is early")
    page.text(f"""
        After the first outbreak I falls to {accurate["I"].min():.0e}, far below what `dopri5`
        resolves with its absolute tolerance. Its error there seeds the second outbreak years early.

        The threshold matters: stopping the corrector at 1e-4 takes R to {iterated["R"].min():.2f} in this same experiment.
    """)
    page.commands(pc, dopri5, iterated, large)


def fast_transmission(epistep: Epistep, page: Page) -> None:
    model = "whooping-cough --set beta=36000 --set S=0.24 --set I=0.007 --set R=0.753 --until 5"
    accurate = epistep.run(f"{model} --every 0.0005")
    damped = epistep.run(f"{model} {PC}")
    once = epistep.run(f"{model} {ONE_PASS}")
    undamped = epistep.run(f"{model} --method nsfd-pc --step 0.01")
    rk4 = epistep.run(f"{model} --method rk4 --step 0.01", may_fail=True)
    state = endemic(36000)
    require(damped.smallest > 0 and damped["I"].max() < 1, "the scheme stays realistic")
    require(once["I"].max() > 1 and once["R"].min() < 0, "one pass leaves the range 0 to 1")
    require(damped.ends_at(state, 1e-4), "the damped scheme settles")
    require(undamped.smallest > 0 and undamped.ends_at(state, 1e-4), "no damping is safe")
    require(rk4.overflows, "rk4 overflows")

    figure, (infectious, recovered, explicit) = grid(1, 3, 2.7)
    for panel, column in ((infectious, "I"), (recovered, "R")):
        for run, name, style in (
            (accurate, "accurate", REFERENCE),
            (damped, "repeated to 1e-6", {"color": BLUE}),
            (once, "one pass", {"color": VERMILION, "linestyle": DASHED}),
        ):
            shown = run.time <= 0.3
            panel.plot(run.time[shown], run[column][shown], label=name, **style)
        level_line(panel, 0)
    label(infectious, "Fig. 4: nsfd-pc, infectious", YEARS, INFECTIOUS)
    label(recovered, "Fig. 4: nsfd-pc, recovered", YEARS, "R (share of population)", None)
    plot_overflow(explicit, rk4, "I", GREEN, "rk4")
    label(explicit, "Fig. 4: rk4 (hollow: negative)", YEARS, "log10 of abs(I) (share)", None)

    page.heading(3, "Fig. 4: very fast transmission")
    page.figure("arenas-4", figure, "Whooping cough with beta = 36000, at h = 0.01")
    page.table(
        ["Published", "Ours"],
        [
            [
                "The predictor-corrector stays realistic and settles.",
                (
                    f"The same: I peaks at {damped['I'].max():.3f}, and R stays at "
                    f"{damped['R'].min():.3f} or more."
                ),
            ],
            [
                "RK4 at h = 0.01 oscillates about the endemic state.",
                f"It overflows in step {len(rk4.time)}.",
            ],
        ],
    )
    page.text(f"""
        One pass is not enough, and takes R to {once["R"].min():.2f}. The damping holds S near its
        predicted value while the corrector infects at the new, much
        higher rate. So I gains more than S loses, and R pays the difference. With no damping, which
        is epistep's default, one pass will do: nothing goes negative and I peaks at {undamped["I"].max():.2f}
        (accurate: {accurate["I"].max():.2f}). We read the caption's beta as the N beta of
        the other figures. A step of 0.01 is then far beyond the stable range of RK4.
    """)
    page.commands(damped, once)

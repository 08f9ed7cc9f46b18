"""B9: Gillespie's method on an SIR outbreak, against rebop."""

from pathlib import Path

import epistep
import rebop
from harness import check_agreement, line, race, target_at_least

OUTBREAKS = 200_000
PEOPLE = 10_000_000


def main() -> None:
    print("\nB9  The same outbreaks, against rebop")
    model = epistep.load(Path(__file__).parents[1] / "examples/outbreak.epi")
    sizes = {}

    def ours() -> None:
        runs = model.sweep(method="gillespie", runs=OUTBREAKS, measures="final(R)", threads=1)
        sizes["ours"] = float(runs["final(R)"].mean())

    # Each call of rebop costs more than a small outbreak does, so it gets one large outbreak.
    peer = rebop.Gillespie()
    peer.add_reaction(0.5 / PEOPLE, ["S", "I"], ["I", "I"])
    peer.add_reaction(0.25, ["I"], ["R"])

    def theirs() -> None:
        start = {"S": PEOPLE - 100, "I": 100}
        sizes["rebop"] = float(peer.run(start, tmax=1000, nb_steps=1, rng=1)["R"][-1])

    times = race([ours, theirs], 3)
    check_agreement("our mean size from the exact one", abs(sizes["ours"] / 397.06623 - 1), 0.01)
    check_agreement("rebop's from the limit", abs(sizes["rebop"] / PEOPLE / 0.796812 - 1), 0.01)
    own = 1e9 * times[0] / (OUTBREAKS * (2 * sizes["ours"] - 1))
    other = 1e9 * times[1] / (2 * sizes["rebop"] - 100)
    line("rebop", f"{other:.3g} ns an event")
    line("epistep, one thread", f"{own:.3g} ns an event")
    has_avx512 = "avx512dq" in Path("/proc/cpuinfo").read_text()
    target_at_least("times faster than rebop", other / own, 10 if has_avx512 else 5)


if __name__ == "__main__":
    main()

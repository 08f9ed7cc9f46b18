"""B5: `epistep run` on SIR from start to exit, beside a script that does the same with SciPy."""

import subprocess
import sys

import numpy as np
from harness import check_agreement, line, race, target_at_least

SCRIPT = """
import sys
import numpy as np
from scipy.integrate import odeint

def rates(x, t):
    infections = 1.67 * x[0] * x[1] / 763
    return -infections, infections - 0.44 * x[1], 0.44 * x[1]

times = np.linspace(0, 14, 281)
rows = np.column_stack([times, odeint(rates, (762, 1, 0), times)])
np.savetxt(sys.stdout, rows, delimiter=",", header="time,S,I,R", comments="")
"""


def main(program: str) -> None:
    def ours() -> bytes:
        return subprocess.check_output([program, "run", "boarding-school"])

    def peer() -> bytes:
        return subprocess.check_output([sys.executable, "-c", SCRIPT])

    print("\nB5  The boarding school, from the start of a process to its CSV")
    a, b = (
        np.loadtxt(work().splitlines(), delimiter=",", skiprows=1, usecols=(0, -3, -2, -1))
        for work in (ours, peer)
    )
    check_agreement("the difference, as a share of all", np.abs(a - b).max() / 763, 1e-6)
    our_time, peer_time = race([ours, peer], 20)
    line("the SciPy script", f"{peer_time * 1e3:.3g} ms")
    line("epistep run", f"{our_time * 1e3:.3g} ms")
    target_at_least("times faster than SciPy", peer_time / our_time, 10)


if __name__ == "__main__":
    main(*sys.argv[1:])

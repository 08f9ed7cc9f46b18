"""B8: what ten times the work costs the command, in time and in memory."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

from harness import line

MOST = 12
STRATA = """time 0 to 100
index group = 1..{}
compartment S[group] = 999
compartment I[group] = 1
S -> I @ 0.0005 * S * I
I -> @ 0.2 * I
"""
# Each stratum reads totals of all, and is a population with births and an event of its own.
TOTALS = """time 0 to 100
index group = 1..{}
parameter size[a in group] = 1000 + mod(a, 7)
parameter beta[a in group] = 0.5 * sum(size) / (sum(size) + size[a])
compartment S[a in group] = size[a] - 1
compartment I[group] = 1
let N = sum(S) + sum(I)
S -> I @ beta * S * sum(I) / N
I -> S @ 0.2 * I
-> S[a in group] @ 0.001 * (S[a] + I[a])
death[X in (S, I), a in group]: X[a] -> @ 0.001 * X[a]
at 50: size = 2 * size
"""


def cost(command: list[str]) -> tuple[float, float]:
    """Seconds of processor time, and megabytes."""
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE) as process:
        _, status, usage = os.wait4(process.pid, 0)
        if status != 0:
            raise SystemExit(f"error: {command} has failed: {process.communicate()[1]!r}")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def table(rows: int) -> str:
    with open(f"{rows}.csv", "w") as file:
        file.write("day,region,cases\n")
        file.writelines(f"{row},r{row % 9},{row % 977}.5\n" for row in range(rows))
    return file.name


def strata(model: str, compartments: int) -> str:
    path = Path(f"{compartments}.epi")
    path.write_text(model.format(compartments // 2))
    return path.name


WORK: list[tuple[str, int, Callable[[int], str]]] = [
    ("fixed steps", 10**7, lambda n: f"run measles --step {100 / n} --every 1"),
    (
        "steps with a delay",
        10**5,
        lambda n: f"run delayed-sir --until 100 --step {100 / n} --every 1",
    ),
    ("years of adaptive steps", 10**3, lambda n: f"run rsv-gambia --until {n} --every {n}"),
    ("runs", 10**5, lambda n: f"sweep measles --vary beta=1e-6:1e-5:{n} --step 0.1 --threads 1"),
    ("rows written", 10**5, lambda n: f"run measles --every {100 / n}"),
    ("rows read", 10**5, lambda n: f"data {table(n)}"),
    ("compartments", 10**4, lambda n: f"run {strata(STRATA, n)} --every 100"),
    ("coupled compartments", 10**4, lambda n: f"run {strata(TOTALS, n)} --every 100"),
    ("compartments analysed", 1002, lambda n: f"analyze {strata(TOTALS, n)}"),
]


def main(program: str) -> None:
    print(f"\nB8  Ten times the work (target: at most {MOST} times the time and the memory)")
    program = str(Path(program).resolve())
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        for what, size, arguments in WORK:
            commands = [[program, *arguments(n).split()] for n in (size, 10 * size)]
            rounds = [[cost(command) for command in commands] for _ in range(3)]
            small, large = (min(own) for own in zip(*rounds, strict=True))
            time, memory = large[0] / small[0], large[1] / small[1]
            line(
                f"{10 * size:.0e} {what}, in {large[0]:.2f} s and {large[1]:.0f} MB",
                f"{time:.1f} and {memory:.1f}  ({'met' if max(time, memory) <= MOST else 'MISSED'})",
            )


if __name__ == "__main__":
    main(*sys.argv[1:])

"""B12: reading a table of a million rows, against pandas."""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from harness import check_agreement, line, target_at_least

ROWS = 10**6
READERS = {
    "epistep": "read_data(path).to_pandas()",
    "pandas": "pandas.read_csv(path, parse_dates=['date'])",
}
SCRIPT = """
import sys, time, pandas
from epistep import read_data
path = sys.argv[1]
peak = lambda: int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0]) / 1024
before = time.perf_counter(), peak()
frame = {}
print(time.perf_counter() - before[0], peak() - before[1], frame.cases.sum() + frame.rate.sum())
"""


def read_with(reader: str, path: Path) -> list[float]:
    """Seconds, megabytes and a sum, in a process of its own."""
    words = [sys.executable, "-c", SCRIPT.format(reader), str(path)]
    return [float(each) for each in subprocess.check_output(words, text=True).split()]


def main() -> None:
    print("\nB12  A million rows of a date, a label and two numbers, into a DataFrame")
    random = np.random.default_rng(0)
    frame = pd.DataFrame(
        {
            "date": pd.date_range("2000-01-01", periods=ROWS // 100).repeat(100),
            "region": [f"region {k}" for k in range(100)] * (ROWS // 100),
            "cases": random.poisson(300, ROWS),
            "rate": random.gamma(2, 10, ROWS).round(4),
        }
    )
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "table.csv"
        frame.to_csv(path, index=False)
        rounds = [[read_with(each, path) for each in READERS.values()] for _ in range(5)]
    own, peer = (min(each) for each in zip(*rounds, strict=True))
    for name, (seconds, megabytes, _) in zip(READERS, (own, peer), strict=True):
        line(name, f"{seconds:.2f} s, {megabytes:.0f} MB")
    check_agreement("the sums differ by", abs(own[2] / peer[2] - 1), 1e-12)
    target_at_least("times pandas", peer[0] / own[0], 1)


if __name__ == "__main__":
    main()

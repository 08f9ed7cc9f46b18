"""Calls the epistep program and reads what it prints."""

import csv
import json
import shlex
import subprocess
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


class ExperimentError(Exception):
    """A command failed, or its result is not what the page says."""


def require(holds: object, claim: str) -> None:
    """Stops the page from being written unless a claim in its prose holds."""
    if not holds:
        raise ExperimentError(f"the page says that {claim}, but the run does not bear that out")


@dataclass(frozen=True)
class Run:
    """The rows of one `epistep run`, up to its failure if it failed."""

    command: str
    time: Array
    columns: dict[str, Array]
    failed: bool
    messages: str

    def __getitem__(self, name: str) -> Array:
        return self.columns[name]

    def final(self, name: str) -> float:
        return float(self[name][-1])

    def between(self, start: float, end: float) -> NDArray[np.bool_]:
        """Which rows lie in that span of time."""
        return (self.time >= start) & (self.time <= end)

    def peak_time(self, name: str, after: float = 0) -> float:
        """The time of the highest row from `after` on."""
        later = self.time >= after
        return float(self.time[later][np.argmax(self[name][later])])

    def error(self, reference: "Run", name: str, after: float = 0) -> float:
        """The largest gap to a run with the same rows, as a share of that run's peak."""
        later = self.time >= after
        ours, theirs = self[name][later], reference[name][later]
        return float(np.abs(ours - theirs).max() / theirs.max())

    def ends_at(self, state: dict[str, float], relative: float, absolute: float = 0) -> bool:
        return not self.failed and all(
            abs(self.final(name) - value) <= relative * abs(value) + absolute
            for name, value in state.items()
        )

    @property
    def end(self) -> float:
        return float(self.time[-1])

    @property
    def smallest(self) -> float:
        return min(float(column.min()) for column in self.columns.values())

    @property
    def overflows(self) -> bool:
        return self.failed and "not finite" in self.messages

    @property
    def drift(self) -> float:
        """The largest change in the sum of the columns, as a share of its first value."""
        total = np.sum(list(self.columns.values()), axis=0)
        return float(np.abs(total / total[0] - 1).max())


@dataclass(frozen=True)
class Report:
    """What a command printed with --json."""

    command: str
    data: dict[str, Any]


class Epistep:
    """The program. Arguments are written as a user types them, but no shell sees them."""

    def __init__(self, program: Path) -> None:
        self._program = program

    def run(self, arguments: str, *, may_fail: bool = False) -> Run:
        done = self._call(f"run {arguments}", may_fail=may_fail)
        header, *rows = csv.reader(done.stdout.splitlines())
        time, *columns = np.array(rows, dtype=np.float64).T
        return Run(
            command=f"epistep run {arguments}",
            time=time,
            columns=dict(zip(header[1:], columns, strict=True)),
            failed=done.returncode != 0,
            messages=done.stderr,
        )

    def report(self, arguments: str) -> Report:
        """Runs a command that takes --json, such as `compare MODEL ...`."""
        done = self._call(f"{arguments} --json", may_fail=False)
        return Report(f"epistep {arguments}", json.loads(done.stdout))

    def _call(self, arguments: str, *, may_fail: bool) -> subprocess.CompletedProcess[str]:
        done = subprocess.run(
            [self._program, *shlex.split(arguments)],
            capture_output=True,
            encoding="utf-8",
            check=False,
        )
        # Status 1 is a computation that failed, which some experiments set out to show.
        if done.returncode not in ((0, 1) if may_fail else (0,)):
            raise ExperimentError(
                f"'epistep {arguments}' ended with status {done.returncode}:\n{done.stderr.strip()}"
            )
        return done

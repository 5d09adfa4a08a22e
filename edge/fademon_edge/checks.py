"""The lines that `fademon-edge selftest` and `fademon doctor` print."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Literal, NamedTuple

Verdict = Literal["ok", "warn", "FAIL", "skip"]

BUSY_SHARE = 0.7  # of one core
LIGHTEN = "raise block_s, lower cutoff_hz or use one link, and stop other programs"


class Check(NamedTuple):
    """One line of a diagnosis: what was checked, what was found, and what to do about it."""

    name: str
    finding: str
    verdict: Verdict = "ok"
    remedy: str = ""

    def unless(self, is_well: bool, verdict: Verdict, remedy: str) -> Check:
        """This check, with that verdict and remedy unless `is_well`. An earlier objection stays."""
        if is_well or self.verdict != "ok":
            return self
        return self._replace(verdict=verdict, remedy=remedy)


def failure(name: str, error: Exception) -> Check:
    """A failed check whose finding is the error. fademon's errors carry their own remedy."""
    return Check(name, str(error), "FAIL")


def check_lines(check: Check) -> list[str]:
    """A check as plain text, fit for a terminal and for a bug report."""
    lines = [f"{check.verdict:<5} {check.name:<13} {check.finding}"]
    if check.remedy:
        lines.append(f"{'':<19} -> {check.remedy}")
    return ["".join(letter if letter.isprintable() else "?" for letter in line) for line in lines]


def print_checks(checks: Iterable[Check]) -> int:
    """Prints each check as it comes, and counts the failures."""
    failures = 0
    for check in checks:
        print(*check_lines(check), sep="\n", flush=True)
        failures += check.verdict == "FAIL"
    return failures

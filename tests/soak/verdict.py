"""Runs the checks on a finished soak."""

import itertools
import threading
from concurrent.futures import ThreadPoolExecutor

from soak import alarm_checks, history_checks, process_checks

CHECKS = (*process_checks.CHECKS, *alarm_checks.CHECKS, *history_checks.CHECKS)


class Figures(dict):
    _lock = threading.Lock()

    def add(self, name, amount):
        with self._lock:
            self[name] = self.get(name, 0) + amount

    def most(self, name, value):
        with self._lock:
            self[name] = max(self.get(name, value), value)


def problems(check, evidence, figures, most=5):
    """The first few, of each link if the check is of links."""
    if check not in history_checks.CHECKS:
        return list(itertools.islice(check(evidence, figures), most))

    def problems_of(link):
        found = itertools.islice(check(link, evidence.journal, figures), most)
        return [f"{link.name}: {problem}" for problem in found]

    with ThreadPoolExecutor() as pool:
        return [problem for found in pool.map(problems_of, evidence.links) for problem in found]

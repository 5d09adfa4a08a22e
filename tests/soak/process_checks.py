"""Checks of how the processes bore it. Each yields its problems, and notes its figures."""

import collections
import statistics

from soak import plan

_MOST_GROWTH = {"memory_bytes": 8e6, "files": 2}
_COMPARED = ((0.5, 0.7), (0.8, 1.0))  # parts of the run; before them, backlogs and caches fill
_WARM_UP_S = 240
_ANSWERS = (200, 404, 503)  # no data in the window, and busy, are fair answers under a fault


def every_fault_struck(evidence, figures):
    struck = collections.Counter(entry.fault for entry in evidence.journal.of("fault"))
    figures.add("faults", struck.total())
    for fault in plan.KINDS:
        figures.add(f"faults: {fault.__name__}", struck[fault.__name__])
        if not struck[fault.__name__]:
            yield f"{fault.__name__} never struck"


def nothing_crashed(evidence, figures):
    for entry in evidence.journal.of("ended"):
        if entry.died:
            yield f"{entry.name} ended by itself"
    for entry in evidence.journal.of("refused", "host"):
        yield f"the host refused to start, at {entry.at_s:.0f} s"
    for log in sorted(evidence.folder.glob("*/log")):
        if "Traceback" in log.read_text():
            yield f"there is a traceback in {log}"


def the_api_kept_answering(evidence, figures):
    answers = evidence.journal.of("answer")
    figures.add("API requests", len(answers))
    for entry in answers:
        if entry.status not in _ANSWERS:
            yield f"{entry.name}: {entry.status}"


def memory_and_files_are_flat(evidence, figures):
    """Of each process that lived through the run's second half."""
    usage = evidence.journal.of("usage")
    start_s, length_s = usage[0].at_s, usage[-1].at_s - usage[0].at_s
    if length_s < _WARM_UP_S / _COMPARED[0][0]:
        figures.add("runs too short to judge memory and files", 1)
        return
    warm = {
        entry.pid
        for entry in usage
        if entry.at_s < start_s + _COMPARED[0][0] * length_s - _WARM_UP_S / 2
    }
    lives = collections.defaultdict(lambda: ([], []))
    for entry in usage:
        for part, (first, last) in zip(lives[entry.name, entry.pid], _COMPARED, strict=True):
            if first <= (entry.at_s - start_s) / length_s <= last:
                part.append(entry)
    compared = {life: parts for life, parts in lives.items() if all(parts) and life[1] in warm}
    for name in {"host", evidence.links[0].name} - {name for name, _ in compared}:
        yield f"{name} did not live through the second half"
    for (name, _), parts in compared.items():
        for key, most in _MOST_GROWTH.items():
            before, after = (_usual([getattr(entry, key) for entry in part]) for part in parts)
            figures.most(f"largest growth of {key}", after - before)
            if after - before > most:
                yield f"{key} of {name} grew from {before} to {after}"


def _usual(values):
    """A low quantile, since a fault holds memory and sockets for as long as it lasts."""
    return statistics.quantiles([*values, *values], n=5, method="inclusive")[0]


CHECKS = (every_fault_struck, nothing_crashed, the_api_kept_answering, memory_and_files_are_flat)

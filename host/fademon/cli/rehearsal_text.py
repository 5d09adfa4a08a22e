"""What `fademon analyze --rules` prints: when each rule would have fired."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from fademon.figures.plain_text import number, table

if TYPE_CHECKING:
    from fademon.offline.rehearsal import Rehearsal

_MOST_EPISODES = 20


def rehearsal_text(results: Sequence[Rehearsal]) -> str:
    """For each rule, whether it would have fired, and when."""
    return "\n".join(["", "alarms", *(line for result in results for line in _lines(result))])


def _lines(result: Rehearsal) -> Iterator[str]:
    episodes = result.episodes
    if not result.judged_s:
        verdict = f"never judged, as {result.no_data_reason}"
    else:
        times = {0: "never fired", 1: "fired once"}.get(len(episodes))
        verdict = f"{times or f'fired {len(episodes)} times'} in {number(result.judged_s)} s judged"
    yield f"  {result.rule} ({result.description}): {verdict}"
    if episodes:
        rows = [
            [_time(each.fired_s), _time(each.resolved_s), number(each.value)]
            for each in episodes[:_MOST_EPISODES]
        ]
        for row in table([["fired", "resolved", "value"], *rows]).splitlines():
            yield f"    {row}"
    if len(episodes) > _MOST_EPISODES:
        yield f"    and {len(episodes) - _MOST_EPISODES} more: --json lists them all"


def _time(seconds: float | None) -> str:
    return "never" if seconds is None else f"{seconds:.1f} s"

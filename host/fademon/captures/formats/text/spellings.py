"""The many ways to write a date and a time, brought to one, and found within a line."""

from __future__ import annotations

import re
from collections.abc import Callable

MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = rf"(?:{'|'.join(MONTHS)})[a-z]{{0,6}}\.?"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]{0,6}\.?,? +)?"
_ZONE = r"(?: ?(?:z|utc|gmt|(?-i:[A-Z]{1,3}[SDE]T))(?![a-z:=]))?(?:[-+]\d\d:?\d\d(?!\d|\.\d))?"
_CLOCK = rf"\d{{1,4}}:\d\d?:\d\d?(?:[.:]\d+|,\d+)?(?: ?[ap]m(?![a-z]))?{_ZONE}"
_YEAR = r"(?:19[7-9]|20\d)\d"
_MM, _DD, _HH, _SIXTY = r"(?:0[1-9]|1[0-2])", r"(?:[0-2]\d|3[01])", r"(?:[01]\d|2[0-3])", r"[0-5]\d"
_NUMERIC_DATE = r"\d{1,4}(?P<mark>[-/.])(?:\d\d?|[a-z]{3})(?P=mark)\d{1,4}"
_UNSTATED_YEAR = "2000"  # a leap year, so that every day is in it


def _named_month(match: re.Match[str]) -> str:
    parts = match.groupdict()
    year = parts.get("year") or parts.get("late_year") or _UNSTATED_YEAR
    return f"{year}-{match['month'][:3]}-{match['day']} {match['clock']}"


def _digits(match: re.Match[str]) -> str:
    clock = f"{match['hh']}:{match['mi']}:{match['ss'] or 0}.{match['part'] or 0}"
    return f"{match['year']}-{match['mm']}-{match['dd']} {clock}{match['zone']}"


def _elapsed(match: re.Match[str]) -> str:
    hours = 24 * int(match["days"] or 0) + int(match["hours"] or 0)
    minutes, seconds = divmod(60 * int(match["minutes"] or 0) + float(match["seconds"] or 0), 60)
    return f"{hours + int(minutes) // 60}:{int(minutes) % 60}:{seconds:.9f}"


_LATE_YEAR = rf"(?: (?P<late_year>{_YEAR})(?![\d.]))?"
_ELAPSED_CLOCK = r"(?P<hours>\d\d?):(?P<minutes>\d\d):(?P<seconds>\d\d(?:\.\d+)?)"
# Each spelling, and how to rewrite it as `date hh:mm:ss.fff` or as `hours:mm:ss.fff`.
_SPELLINGS: dict[str, Callable[[re.Match[str]], str]] = {
    # Wed Jan 31 11:59:50.000 2024; Jan 31 11:59:50; January 31, 2024 11:59:50 AM
    rf"{_WEEKDAY}(?P<month>{_MONTH}) +(?P<day>\d\d?)(?:,? (?P<year>{_YEAR}))?,? (?:at )?"
    rf"(?P<clock>{_CLOCK}){_LATE_YEAR}": _named_month,
    # Wed, 31 Jan 2024 11:59:50 GMT; 31/Jan/2024:11:59:50
    rf"{_WEEKDAY}(?P<day>\d\d?)[ /](?P<month>{_MONTH})[ /](?P<year>{_YEAR})[,: ] ?"
    rf"(?P<clock>{_CLOCK})": _named_month,
    # Wed 01/31/2024 11:59:50.25
    rf"{_WEEKDAY}(?P<date>{_NUMERIC_DATE})(?:,? +|[t_-])(?P<clock>{_CLOCK})": (
        lambda match: f"{match['date']} {match['clock']}"
    ),
    # 11:59:50 31.01.2024
    rf"(?P<clock>{_CLOCK}) (?P<date>{_NUMERIC_DATE})": lambda m: f"{m['date']} {m['clock']}",
    # 20240131_115950; 20240131T115950.25Z; 2024-01-31_11-59-50-250; 20240131115950250
    rf"(?P<year>{_YEAR})(?P<a>[-_:./]?)(?P<mm>{_MM})(?P=a)(?P<dd>{_DD})[-_t ]?"
    rf"(?P<hh>{_HH})(?P<b>[-_:.]?)(?P<mi>{_SIXTY})(?P=b)(?P<ss>{_SIXTY})"
    rf"(?:(?:[-_.,:]|(?=(?:\d{{3}}){{1,3}}(?!\d)))(?P<part>\d+))?(?P<zone>{_ZONE})": _digits,
    # 20240131_1159
    rf"(?P<year>{_YEAR})(?P<mm>{_MM})(?P<dd>{_DD})[_t](?P<hh>{_HH})(?P<mi>{_SIXTY})"
    r"(?P<ss>)(?P<part>)(?P<zone>)": _digits,
    # 31.01.2024 11.59.50; 31-01-2024_11-59-50
    rf"(?P<date>{_NUMERIC_DATE})[ _](?P<hh>{_HH})(?P<b>[-.])(?P<mi>{_SIXTY})(?P=b)"
    rf"(?P<ss>{_SIXTY}(?:\.\d+)?)": lambda m: f"{m['date']} {m['hh']}:{m['mi']}:{m['ss']}",
    # 0 days 00:00:00.01, as pandas and Python write; 1.02:03:04, as .NET does
    rf"(?P<days>\d{{1,4}})(?: ?d(?:ays?)?,? ?|\.){_ELAPSED_CLOCK}": _elapsed,
    # Tera Term's [0 00:00:01.250]
    rf"(?:(?<=\[)|^(?=[^ ]+ [^ ]+$))(?P<days>\d{{1,3}}) {_ELAPSED_CLOCK}": _elapsed,
    # P0DT1H2M3.5S; 1h 2m 3.5s; 2m3s
    r"(?:p(?:(?P<days>\d{1,4})d)?t|(?=\d+ ?[hm](?:in)? ?\d))(?:(?P<hours>\d{1,4}) ?h ?)?"
    r"(?:(?P<minutes>\d{1,4}) ?m(?:in)? ?)?(?P<seconds>\d{1,6}(?:\.\d+)?) ?s(?![a-z])": _elapsed,
}
_REWRITES = [(re.compile(f"(?ai){pattern}"), rewrite) for pattern, rewrite in _SPELLINGS.items()]
_PATTERNS = [*_SPELLINGS, _CLOCK, r"(?<=\[)\d\d?:\d\d(?:\.\d+)?(?=\])", r"\d\d:\d\d\.\d+"]
STAMPS = [re.compile(rf"(?ai)(?<![\w.])(?:{pattern})(?!\d)") for pattern in _PATTERNS]


def respelled(cell: str) -> str:
    """The cell's date and time in the usual spelling, or the cell as it is if it holds none."""
    if cell[:1] + cell[-1:] in ("[]", "()", "<>"):
        cell = cell[1:-1].strip()
    for pattern, rewrite in _REWRITES:
        if match := pattern.fullmatch(cell):
            return re.sub(r"(?i) ?(?:gmt|utc|(?-i:[A-Z]{1,3}[SDE]T))(?=$|[-+])", "", rewrite(match))
    return cell

"""Which signal is most likely the light, where the user names none."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from fademon.captures.columns.axes import Column
from fademon.captures.units import fold, seconds_in, signal_unit, without_groups

_LIKELY, _UNKNOWN, _CONSTANT, _OTHER, _SETTING = range(5)
_MOST_LABELS = 16
_TELLING_ROWS = 20
_FEWEST_ROWS = 100  # a shorter array beside a longer one holds settings


def _words(pattern: str) -> re.Pattern[str]:
    return re.compile(rf"(?<![a-z])(?:{pattern})(?![a-z])")


_LIGHT = _words(
    r"(?:opt(?:ical)?|rx)? ?(?:power|pwr)(?:rx)?|p?rx|rs[sl]i?|rsrp|received?r?|light|intensity"
    r"|irradiance|solar|slr|lux|lx|ldr|a?pd|pmt|photo\w*|detector|signal|level|ampl(?:itude)?|reading|value"
    r"|volt(?:age|s)?|adc|ch(?:an(?:nel)?)?|(?:path)?loss|attenuation|transmi\w+ce|leistung|licht"
)
_NOT_LIGHT = _words(
    r"(?:air|water|p|cpu|board)?temp(?:eratur[ae]?|[cfk])?|°[cf]|deg ?[cf]|celsius|hum(?:idity|id)?"
    r"|rh|pressure|hpa|mbar|v?batt?(?:ery|v)?|vcc|supply|lat(?:itude)?|lon(?:gitude)?|alt(?:itude)?"
    r"|depth|distance|wind|salinity|turbidity|flow|wavelength|lambda|range|setpoint|status|state"
    r"|flags?|quality|error|crc|checksum|rec(?:ord|no)?|rn|counter|seq(?:uence)?|packet|index|idx|id"
    r"|ws|freq(?:uency)?|p?tx|txpower|tsl|transmit(?:ted|ter)?|year|month|day|doy|hour|minute"
)


def likeliest(channels: Sequence[tuple[str, Column]]) -> int:
    """The position of the first that is most like light. Each is a link's name and a column."""
    fewest_rows = min(len(channels[0][1].head), _FEWEST_ROWS)
    doubts = []
    for link, column in channels:
        doubts.append(_doubt(link, column) if len(column.head) >= fewest_rows else _SETTING)
        if doubts[-1] == _LIKELY:  # so that a file of many arrays need not be read for this
            break
    return doubts.index(min(doubts))


def names_other_than_light(link: str, column: Column) -> bool:
    """Whether it is named as a temperature, a battery, a counter or the like."""
    unit = column.unit.value if column.unit else ""
    link = re.sub(r"[^/]* [-\d.]+(?=/|$)", "", link)  # `cml_id 71` says nothing of the signal
    return bool(_NOT_LIGHT.search(f"{_spaced(link)} {_own_name(column)} {fold(unit)}"))


def _doubt(link: str, column: Column) -> int:
    unit, name = column.unit.value if column.unit else "", _own_name(column)
    if fold(unit) in ("lx", "lux"):
        return _LIKELY
    if names_other_than_light(link, column) or seconds_in(unit):
        return _OTHER
    long = len(column.steps) >= _TELLING_ROWS
    still = long and np.count_nonzero(column.steps) <= len(column.steps) / 100
    if signal_unit(unit) or re.fullmatch(r"(?:ch(?:an(?:nel)?)?|in)[ _]?\w", name):
        return _CONSTANT if still and re.search("atten|bias|offset", name) else _LIKELY
    if _counts_records(column):
        return _OTHER
    # Light that starts in the dark is still too, but at zero.
    if (still and column.first_value) or (long and _labels_rows(column, name)):
        return _CONSTANT
    return _LIKELY if _LIGHT.search(f"{_spaced(link)} {name}") else _UNKNOWN


def _labels_rows(column: Column, name: str) -> bool:
    """A few small whole numbers that go round, or that stand under a name such as `channel`."""
    head = column.head
    if not (column.is_whole and ((head >= 0) & (head <= _MOST_LABELS)).all()):
        return False
    if name:
        return name in ("ch", "chan", "channel") or not _LIGHT.search(name)
    count = len(np.unique(head))
    return count > 1 and bool((head[count:] == head[:-count]).mean() > 0.9)


def _own_name(column: Column) -> str:
    """Without its groups, unless the name is only `data` or the like."""
    name = re.sub(r"(?i)/(?:data|values?|y)$", "", column.name or column.family)
    return _spaced(without_groups(name))


def _counts_records(column: Column) -> bool:
    return len(column.steps) >= 5 and column.is_whole and (column.steps == 1).mean() > 0.8


def _spaced(name: str) -> str:
    return fold(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name))

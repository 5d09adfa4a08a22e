"""Spellings of units, and the step from decibels to linear values."""

from __future__ import annotations

import re
import unicodedata
from functools import lru_cache

from fademon_protocol.errors import InputError

# The linear value that 0 dB stands for, and its unit.
DECIBELS: dict[str, tuple[float, str | None]] = {
    "dB": (1.0, None),
    "dBm": (1e-3, "W"),
    "dBW": (1.0, "W"),
}

_PREFIXES = {"": 1.0, "m": 1e-3, "u": 1e-6, "n": 1e-9, "p": 1e-12}
_PREFIX_WORDS = {"": "", "milli": "m", "micro": "u", "mikro": "u", "nano": "n", "pico": "p"}
_WORDS = {
    "V": ("volt", "volts", "vdc", "v dc", "volt dc", "volts dc", "dcv"),
    "W": ("watt", "watts", "watt dc"),
    "A": ("amp", "amps", "ampere", "amperes", "a dc", "amp dc", "amps dc", "dca"),
}
_SECOND_WORDS = ("sec", "secs", "second", "seconds", "sekunde", "sekunden", "seconde", "secondes")

# Folding case loses mega, which no photodiode delivers.
_SIGNAL_UNITS = {
    **{(prefix + base).lower(): prefix + base for prefix in _PREFIXES for base in _WORDS},
    **{
        prefix + word: short + base
        for long, short in _PREFIX_WORDS.items()
        for prefix in (long, short)
        for base, words in _WORDS.items()
        for word in words
    },
    **{name.lower(): name for name in DECIBELS},
    **dict.fromkeys(("count", "counts", "adc", "lsb", "codes"), "counts"),
    "linear": "linear",
}
_SECONDS = {
    **{
        prefix + word: scale for prefix, scale in _PREFIXES.items() for word in ("s", "sec", "secs")
    },
    **{
        long + word: _PREFIXES[short]
        for long, short in _PREFIX_WORDS.items()
        for word in _SECOND_WORDS
    },
    "millis": 1e-3,
    "micros": 1e-6,
    **dict.fromkeys(("min", "mins", "minute", "minutes"), 60.0),
    **dict.fromkeys(("h", "hr", "hour", "hours"), 3600.0),
    **dict.fromkeys(("day", "days"), 86400.0),
}
_MORE_OFTEN_NAMES = {"a", "h", "min", "pa", "pv", "na", "amp", "adc", "count"}  # `Channel A`
_OTHER_UNITS = {
    *("°c", "°f", "degc", "degf", "deg c", "deg f", "c", "celsius", "%", "%rh", "hpa", "mbar"),
    *("lux", "lx"),
}
_WITHIN_BRACKETS = re.compile(r"[(\[{]([^()\[\]{}]*)[)\]}]")
_WORD = re.compile(r"dB[mW]?(?![a-z])|[^\W\d_]+?(?=dB)|[^\W\d_]+")
# `Power at 10 dB` and `rx_20dB_pad` name a setting of the experiment.
_SETTING = re.compile(
    r"(?i)(?:(?<![^\W_])(?:at|with|after|bei|tx)[\s_]|[@=])[\s_]*-?[\d.]+[\s_]*$"
    r"|(?<![^\W_])-?[\d.]+$"
)
_SPACED_UNIT = re.compile(r"(?<=[ (\[])(?:([dD]) (Bm?)|([mM]) ([WV]))(?=$|[)\]])")  # `Rx D Bm`
_AFTER_A_LETTER = re.compile(r"(?i)[\s_-]+(?:(?:ch)?\d+|avg|mean|rms|raw|min|max|since.*)")
_BRACKETED = re.compile(r"^(.*?)\s*[(\[{]([^()\[\]{}]*)[)\]}]$", re.DOTALL)
_SUFFIXED = re.compile(
    r"^(.*?)(?:\s+in\s+|\s*[/,]\s*|[\s_-]+|(?<=[a-z])(?=dB|[A-Z][a-z]*$))([^\s_/,-]+)$"
)


def fold(text: str) -> str:
    """Text without the differences that do not change its meaning."""
    plain = unicodedata.normalize("NFKC", text).casefold().replace("\N{GREEK SMALL LETTER MU}", "u")
    return " ".join(plain.split())


def signal_unit(text: str) -> str | None:
    """The usual spelling of a unit that light is measured in, or None for anything else."""
    if keithley := re.fullmatch("[NO]([VA])DC", text):  # the first letter is a status, not nano
        return keithley[1]
    return _SIGNAL_UNITS.get(fold(text).strip("()[] "))


def seconds_in(text: str) -> float | None:
    """How long a unit of time is, or None for anything else."""
    return _SECONDS.get(fold(text).strip("()[] ").partition(" since ")[0])


@lru_cache(maxsize=256)  # it is asked of every cell in some files
def is_unit(text: str) -> bool:
    """Whether this is a unit of light, of time, or of what is often logged beside them."""
    return bool(signal_unit(text) or seconds_in(text) or fold(text) in _OTHER_UNITS)


def conversion(unit: str, wanted: str) -> float | None:
    """What to multiply a value in `unit` by; None unless both are multiples of one linear unit."""
    if unit == wanted:
        return 1.0
    if (unit_s := seconds_in(unit)) and (wanted_s := seconds_in(wanted)):
        return unit_s / wanted_s
    old, new = signal_unit(unit), signal_unit(wanted)
    if old and new and old[-1] == new[-1] and old[:-1] in _PREFIXES and new[:-1] in _PREFIXES:
        return _PREFIXES[old[:-1]] / _PREFIXES[new[:-1]]
    return 1.0 if old and old == new else None


def stated_unit(text: str) -> str:
    """The unit that --unit names. An unknown one may be a mistyped dBm, so it is refused."""
    unit = signal_unit(text)
    if unit is None:
        raise InputError(f"unknown unit {text!r}: give --unit V, mV, W, mW, counts, dB or dBm")
    return unit


def without_groups(label: str) -> str:
    """The last part of a name such as `run/head/Power (W/m2)`."""
    return re.split(r"/(?![^(\[]*[)\]])", label)[-1]


def split_label(label: str) -> tuple[str, str | None]:
    """The quantity and the unit in a label such as `Time (ms)`, `P/dBm` or `power_mW`."""
    label = _SPACED_UNIT.sub(r"\1\2\3\4", unicodedata.normalize("NFKC", label).strip())
    if bracketed := _BRACKETED.match(label):
        quantity, unit = bracketed.groups()
        if signal_unit(unit) or seconds_in(unit) or fold(unit).startswith("db"):
            return quantity, unit.strip()
    if suffixed := _SUFFIXED.match(label):
        quantity, unit = suffixed.groups()
        if _is_plain_unit(unit, label.removesuffix(unit)):
            return quantity, unit
    if volts := re.fullmatch(r"(?i)(ch\d)(v)", label):
        return volts[1], volts[2]
    if fold(label) in _MORE_OFTEN_NAMES or label in ("v", "w"):
        return label, None
    if signal_unit(label) or seconds_in(label):
        return "", label
    return _split_inner_unit(label)


def _is_plain_unit(word: str, before: str) -> bool:
    known = signal_unit(word) or seconds_in(word)
    return bool(known) and fold(word) not in _MORE_OFTEN_NAMES and not _SETTING.search(before)


def _split_inner_unit(label: str) -> tuple[str, str | None]:
    """As in `Level (dB) Ch1` or `rx_mW_avg`. Two units, as in `mV_per_mW`, name neither."""
    start = len(label) - len(without_groups(label))
    brackets = list(_WITHIN_BRACKETS.finditer(label, start))
    found = [
        (match, match[1].strip())
        for match in brackets
        if _is_plain_unit(match[1], "") or re.fullmatch(r"(?i)\s*db\S*\s*", match[1])
    ]
    bare = _WITHIN_BRACKETS.sub(lambda match: " " * len(match[0]), label)
    found = found or [
        (match, match[0])
        for match in _WORD.finditer(bare, start)
        if _is_plain_unit(match[0], bare[: match.start()])
        and _is_no_name(match[0], bare[start : match.start()], bare[match.end() :])
        and not bare[match.end() : match.end() + 1].isdigit()
    ]
    if len(found) != 1 or re.search(r"(?i)(?<![^\W_])per(?![^\W_])", label):
        return label, None
    match, unit = found[0]
    quantity = f"{label[: match.start()].rstrip(' _-')} {label[match.end() :].lstrip(' _-')}"
    return quantity.strip(), unit


def _is_no_name(word: str, before: str, after: str) -> bool:
    """`MW_rsl` is a microwave link's, and `rsl_V_pol` is vertical."""
    if len(word) == 1:
        return bool(before and word in "VWs" and _AFTER_A_LETTER.fullmatch(after))
    return bool(before) or word == signal_unit(word) or not re.fullmatch(r"(?i).[vwas]", word)

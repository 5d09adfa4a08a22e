"""Spellings of units, and the step from decibels to linear values."""

from __future__ import annotations

import re
import unicodedata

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
    "V": ("volt", "volts", "vdc"),
    "W": ("watt", "watts"),
    "A": ("amp", "amps", "ampere", "amperes"),
}
_SECOND_WORDS = ("sec", "secs", "second", "seconds", "sekunde", "sekunden", "seconde", "secondes")

# Folding case loses mega, which no photodiode delivers.
_SIGNAL_UNITS = {
    **{(prefix + base).lower(): prefix + base for prefix in _PREFIXES for base in _WORDS},
    **{
        long + word: short + base
        for long, short in _PREFIX_WORDS.items()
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
    return _SIGNAL_UNITS.get(fold(text).strip("()[] "))


def seconds_in(text: str) -> float | None:
    """How long a unit of time is, or None for anything else."""
    return _SECONDS.get(fold(text).strip("()[] ").partition(" since ")[0])


def stated_unit(text: str) -> str:
    """The unit that --unit names. An unknown one may be a mistyped dBm, so it is refused."""
    unit = signal_unit(text)
    if unit is None:
        raise InputError(f"unknown unit {text!r}: give --unit V, mV, W, mW, counts, dB or dBm")
    return unit


def split_label(label: str) -> tuple[str, str | None]:
    """The quantity and the unit in a label such as `Time (ms)`, `P/dBm` or `power_mW`."""
    label = unicodedata.normalize("NFKC", label).strip()
    if bracketed := _BRACKETED.match(label):
        quantity, unit = bracketed.groups()
        if signal_unit(unit) or seconds_in(unit) or fold(unit).startswith("db"):
            return quantity, unit.strip()
    if suffixed := _SUFFIXED.match(label):
        quantity, unit = suffixed.groups()
        if fold(unit) not in _MORE_OFTEN_NAMES and (signal_unit(unit) or seconds_in(unit)):
            return quantity, unit
    if volts := re.fullmatch(r"(?i)(ch\d)(v)", label):
        return volts[1], volts[2]
    if fold(label) in _MORE_OFTEN_NAMES or label in ("v", "w"):
        return label, None
    if signal_unit(label) or seconds_in(label):
        return "", label
    return label, None

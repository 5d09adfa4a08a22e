"""Numbers for people to read. static/format.js follows the same rules."""

from __future__ import annotations

from datetime import UTC, datetime

UNDEFINED = "\N{EN DASH}"

_PREFIXES = {-12: "p", -9: "n", -6: "\N{MICRO SIGN}", -3: "m", 0: "", 3: "k", 6: "M", 9: "G"}
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def number(value: float | None, unit: str = "", digits: int = 3) -> str:
    """A number with its unit. Trailing zeros stay, so that a live value keeps its width."""
    if value is None:
        return UNDEFINED
    mantissa, power = f"{value:.{digits - 1}e}".split("e")
    if value == 0:
        text = "0"
    elif -3 <= int(power) < 6:
        text = f"{value:.{max(0, digits - 1 - int(power))}f}"
    else:
        text = f"{mantissa}\N{MULTIPLICATION SIGN}10{str(int(power)).translate(_SUPERSCRIPTS)}"
    return _with_unit(text, unit)


def bare(value: float | None, digits: int = 3) -> str:
    """A number with no unit."""
    return number(value, digits=digits)


def quantity(value: float | None, unit: str, digits: int = 3) -> str:
    """A number with its unit and an SI prefix: 0.00284 s is 2.84 ms."""
    if not value:
        return number(value, unit)
    power, prefix = si_prefix(value)
    if unit == "s" and power > 0:
        return number(value, unit, digits)
    return number(value / 10**power, prefix + unit, digits)


def si_prefix(value: float) -> tuple[int, str]:
    """The power of ten and the SI prefix of a value, rounded to three digits; else (0, "")."""
    power = int(f"{value:.2e}".split("e")[1]) // 3 * 3
    return (power, _PREFIXES[power]) if power in _PREFIXES else (0, "")


def percent(share: float | None, digits: int = 3) -> str:
    """A share from 0 to 1, as a percentage."""
    return number(None if share is None else 100 * share, "%", digits)


def seconds(value_s: float | None, digits: int = 3) -> str:
    """A time, with an SI prefix."""
    return quantity(value_s, "s", digits)


def per_second(value_hz: float | None, digits: int = 3) -> str:
    """A rate of events."""
    return number(value_hz, "/s", digits)


def decibels(value: float | None, decimals: int = 1) -> str:
    """A value in dB, with its unit."""
    return UNDEFINED if value is None else _with_unit(f"{value:z.{decimals}f}", "dB")


def setting(value: float, unit: str) -> str:
    """A number that the user chose, as they would write it."""
    return _with_unit(f"{value:g}", unit)


def iso_time(unix_s: float) -> str:
    """A Unix time in ISO 8601, in UTC and to the millisecond."""
    return datetime.fromtimestamp(unix_s, UTC).isoformat(timespec="milliseconds")


def _with_unit(text: str, unit: str) -> str:
    return f"{text.replace('-', chr(0x2212))} {unit}".rstrip()

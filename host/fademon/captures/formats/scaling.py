"""Turns stored codes into readings, by the scale and the offset that a file states beside them."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from fademon.captures.stores import ColumnStore, ScaledStore, Scratch
from fademon_protocol.errors import InputError

_JUDGED_ROWS = 2000
_FILLERS = ("fillvalue", "missingvalue")
_RIGOL_ZERO_CODE = 127

Settings = dict[str, tuple[str, object]]  # by bare name: the name as written, and the value


class _Convention(NamedTuple):
    """A reading is `(code - zero_code) * scale + offset_sign * offset`. Names are bare."""

    scale: tuple[str, ...]
    offset: tuple[str, ...]
    zero_code: tuple[str, ...] = ()
    offset_sign: int = 1


_NETCDF = _Convention(("scalefactor",), ("addoffset", "offset"))
_KEYSIGHT = _Convention(
    ("yinc", "yincr", "yincrement"), ("yorg", "yorigin"), ("yref", "yreference")
)
_TEKTRONIX = _Convention(("ymult", "ymultiplier"), ("yzero",), ("yoff", "yoffset"))
_LECROY = _Convention(("verticalgain", "vertgain"), ("verticaloffset", "vertoffset"), (), -1)
# Scripts use these for volts a code, but also for volts a division or an amplifier's gain.
_PLAIN_WORDS = _Convention(
    ("voltspercount", "voltsperbit", "scalingfactor", "yscale", "scale", "gain", "slope"),
    ("yoffset", "offset", "intercept"),
)
_CONVENTIONS = (_KEYSIGHT, _TEKTRONIX, _LECROY, _NETCDF, _PLAIN_WORDS)


def unpacked(store: ColumnStore, attributes: Mapping[str, object], channel: int) -> ColumnStore:
    """Any column, times too, after the netCDF conventions among its own attributes."""
    own = _by_bare_name(attributes)
    scale, offset = _terms(_NETCDF, own, channel) if _is_packed(own) else (1.0, 0.0)
    return _scaled(store, scale, offset, own)


def calibrated(
    store: ColumnStore,
    attributes: Mapping[str, object],
    around: Mapping[str, object],
    channel: int,
) -> tuple[ColumnStore, list[str]]:
    """A signal as readings, and any warning. `around` holds its groups' settings, nearest first.

    A maker's scale is for whole codes only: Keysight writes YInc beside float volts too.
    """
    own = _by_bare_name(attributes)
    if _is_packed(own):
        return unpacked(store, attributes, channel), []
    settings = own | {key: each for key, each in _by_bare_name(around).items() if key not in own}
    stated = [(key, each) for key in settings for each in _CONVENTIONS if key in each.scale]
    stated.sort(key=lambda pair: pair[1] is _PLAIN_WORDS)
    as_stored = _scaled(store, 1.0, 0.0, settings)
    if not stated:
        return as_stored, []
    key, convention = stated[0]
    name = settings[key][0]
    if not _holds_codes(as_stored):
        doubt = f"left {name!r} unapplied, since the values are not whole codes"
        return as_stored, [doubt] if convention is _NETCDF else []
    if convention is _PLAIN_WORDS and not 0 < abs(_numbers(settings[key][1])[0]) <= 1:
        return as_stored, [f"left {name!r} unapplied, since it is no likely size of one code"]
    scale, offset = _terms(convention._replace(scale=(key,)), settings, channel)
    formula = f"took a reading for code * {scale:g} {'-' if offset < 0 else '+'} {abs(offset):g}"
    warnings = [f"{formula}, from {name!r}"] if _is_a_guess(convention, settings, channel) else []
    return _scaled(store, scale, offset, settings), warnings


def _by_bare_name(settings: Mapping[str, object]) -> Settings:
    bare: Settings = {}
    for name, value in settings.items():
        bare.setdefault(re.sub(r"[\W_]", "", name.lower()), (name, value))
    return bare


def _is_packed(own: Settings) -> bool:
    return "scalefactor" in own or "addoffset" in own


def _holds_codes(store: ColumnStore) -> bool:
    """MATLAB keeps codes as doubles. Volts are not all whole, unless they sit on one level."""
    head = store.read(0, min(len(store), _JUDGED_ROWS), Scratch())
    if head.dtype.kind != "f":
        return head.dtype.kind in "iu"
    levels = np.unique(head[np.isfinite(head)])
    return len(levels) > 1 and bool((levels == np.rint(levels)).all())


def _numbers(value: object) -> list[float]:
    try:
        return [float(each) for each in np.asarray(value).ravel()] or [math.nan]
    except (TypeError, ValueError):
        return [math.nan]


def _number(settings: Settings, keys: tuple[str, ...], channel: int, default: float) -> float:
    """A setting may hold one number, or one for each channel of a matrix."""
    name, value = next((settings[key] for key in keys if key in settings), ("", default))
    numbers = _numbers(value)
    number = numbers[0] if len(numbers) == 1 else [*numbers[channel:], math.nan][0]
    if not math.isfinite(number) or (default and not number):
        raise InputError(f"its {name!r} cannot scale the samples: save them as readings")
    return number


def _terms(convention: _Convention, settings: Settings, channel: int) -> tuple[float, float]:
    scale = _number(settings, convention.scale, channel, 1.0)
    offset = _number(settings, convention.offset, channel, 0.0)
    zero_code = _number(settings, convention.zero_code, channel, 0.0)
    if zero_code == _RIGOL_ZERO_CODE and "yorigin" in settings:
        offset = -offset * scale if offset.is_integer() else offset  # Rigol's origin is in codes
    return scale, convention.offset_sign * offset - zero_code * scale


def _is_a_guess(convention: _Convention, settings: Settings, channel: int) -> bool:
    """Rigol has Keysight's names, but counts the origin in codes. A whole one may be either's."""
    if convention is not _KEYSIGHT:
        return convention is _PLAIN_WORDS
    origin = _number(settings, ("yorigin",), channel, 0.0)
    return bool(origin) and origin.is_integer()


def _scaled(store: ColumnStore, scale: float, offset: float, settings: Settings) -> ColumnStore:
    stated = (each for key in _FILLERS if key in settings for each in _numbers(settings[key][1]))
    fillers = tuple(each for each in stated if not math.isnan(each))
    is_plain = (scale, offset, fillers) == (1, 0, ())
    return store if is_plain else ScaledStore(store, scale, offset, fillers)

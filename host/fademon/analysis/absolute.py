"""Thresholds in dBm or in volts, which stay where they are when the mean moves."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

from fademon.analysis.query import Query
from fademon_protocol.errors import InputError

_PREFIXES = {"": 1.0, "m": 1e-3, "u": 1e-6, "n": 1e-9, "p": 1e-12}


def volts_and_watts(
    unit: str | None, volts_per_watt: float | None
) -> tuple[float | None, float | None]:
    """What 1 of this unit is in volts, and in watts of light; None where that cannot be told."""
    size, base = (_PREFIXES.get(unit[:-1]), unit[-1]) if unit else (None, None)
    if size and base == "V":
        return size, size / volts_per_watt if volts_per_watt else None
    if size and base == "W":
        return size * volts_per_watt if volts_per_watt else None, size
    return None, None


def absolute_levels(query: Query, unit: str | None, volts_per_watt: float | None) -> list[float]:
    """The query's thresholds in dBm and then those in volts, as light above dark in `unit`.

    Raises InputError if the unit cannot be related to them.
    """
    volts, watts = volts_and_watts(unit, volts_per_watt)
    return [
        *(1e-3 * 10 ** (dbm / 10) / _known(watts, "dBm", unit) for dbm in query.thresholds_dbm),
        *(level_v / _known(volts, "volts", unit) for level_v in query.thresholds_v),
    ]


def all_in_db(query: Query, levels: Sequence[float], mean: float) -> Query:
    """The query with these levels after its other thresholds, in dB from a mean in their unit."""
    levels_db = [10 * math.log10(level / mean) for level in levels]
    thresholds_db = (*query.thresholds_db, *levels_db)
    return replace(query, thresholds_db=thresholds_db, thresholds_dbm=(), thresholds_v=())


def as_asked(query: Query) -> list[dict[str, float]]:
    """For each threshold, the field of a Summary that holds it if it is absolute."""
    return [
        *({} for _ in query.thresholds_db),
        *({"threshold_dbm": dbm} for dbm in query.thresholds_dbm),
        *({"threshold_v": level_v} for level_v in query.thresholds_v),
    ]


def _known(size: float | None, wanted: str, unit: str | None) -> float:
    if size:
        return size
    if any(volts_and_watts(unit, None)):
        raise InputError(
            f"a threshold in {wanted} needs the detector's gain, as the signal is in {unit}: "
            "give --volts-per-watt, or set volts_per_watt on the board"
        )
    remedy = "convert it" if unit else "give its --unit"
    raise InputError(
        f"a threshold in {wanted} needs a signal in volts, watts or dBm, and this one's unit is "
        f"{unit or 'relative or unknown'}: {remedy}, or give a --threshold in dB from the mean"
    )

"""The names under which headers, attributes and variables state a sample rate or a unit."""

from __future__ import annotations

import math
import re

from fademon.captures.units import fold, seconds_in

# Each is matched against a whole name in lower case, without spaces or punctuation.
_RATE = re.compile(
    r"(?:(?:sampl(?:e|ing)|acquisition|acq|scan|logging)(?:rate|freq|frequency)|samplespersecond"
    r"|abtast(?:rate|frequenz)|sampledat|rate|fs|sr|srate|fsample|fsamp)(?:in)?([kmg]?(?:hz|sps|sas|ss))?"
)
_INTERVAL = re.compile(
    r"(?:(?:sampl(?:e|ing)|time|logging|horizontal)(?:interval|period|step|increment)|interval"
    r"|(?:wf|x|t)?increment|[xt]incr?|tinterval|delta[xt]|dt|ts|sampletime|abtastintervall"
    r"|x?spacing|xdelta|horizinterval)"
    r"(?:in)?([munp]?s|sec|seconds)?"
)
_UNIT = re.compile(
    r"(?:vertical|v|y|signal|power)?units?(?:label|string)?|niunitdescription|einheit"
)
_TIME_UNIT = re.compile(r"(?:horizontal|h|x|time)units?(?:label|string)?")
_LOST = r"(?:missing|no ?data|fill|invalid|null|nan|bad|lost|undefined|unavailable|sentinel)"
# Not `missing samples: 0` or `bad values: 3`, which are counts.
_LOST_KEY = re.compile(
    rf"(?:{_LOST}|error) ?(?:data|sample|reading)?"
    r"(?: ?(?:value|code|flag|mark(?:er)?|indicator))+\b"
    r"|\bno ?data\b|fehlwert"
)
_LOST_WORD = re.compile(
    rf"(?<![a-z])(?:{_LOST}|fillvalue|no (?:reading|signal|value)|not measured)(?![a-z])"
)
_PLAINLY_LOST = re.compile(r"missing|no ?(?:data|reading)|fill ?value|invalid|not measured")
_NINES = re.compile(r"-\d?99[9.]*(?:0*|25)|9{3,}[9.]*0*")
_FREE_NUMBER = re.compile(r"(?<![\w.:/-])[-+]?\d+(?:\.\d+)?(?:e[-+]?\d+)?(?![\w/-]|[.:]\d)")
_HERTZ = re.compile(r"([kmg]?)(?:hz|sps|sa?/?s|samples?/s(?:ec|econd)?|samples? per second)")


def _bare(name: str) -> str:
    bare = re.sub(r"[\W_]", "", fold(name))
    return "" if bare == "ts" != fold(name) else bare  # `t (s)` is a time, `Ts` a period


def names_rate(name: str) -> bool:
    """Whether a header's key gives the sample rate, as such or as an interval."""
    return bool(_RATE.fullmatch(_bare(name))) or names_interval(name)


def names_interval(name: str) -> bool:
    """Whether a header's key gives the time between samples."""
    return bool(_INTERVAL.fullmatch(_bare(name)))


def names_unit(name: str) -> bool:
    """Whether a header's key gives the signal's unit."""
    return bool(_UNIT.fullmatch(_bare(name)))


def names_time_unit(name: str) -> bool:
    """Whether a header's key gives the unit of the time column."""
    return bool(_TIME_UNIT.fullmatch(_bare(name)))


def stated_rate_hz(name: str, value: float, unit: str = "") -> float | None:
    """The sample rate that a header's key and value give; None if none, or in an unknown unit."""
    if not 0 < value < math.inf:
        return None
    if rate := _RATE.fullmatch(_bare(name)):
        hertz = _HERTZ.fullmatch(fold(unit) or rate[1] or "hz")
        if hertz and unit.startswith("mHz"):
            return value / 1e3
        return value * {"": 1, "k": 1e3, "m": 1e6, "g": 1e9}[hertz[1]] if hertz else None
    if interval := _INTERVAL.fullmatch(_bare(name)):
        seconds = seconds_in(unit or interval[1] or "s")
        return float(f"{1 / value / seconds:.12g}") if seconds else None
    return None


def declared_lost_marks(line: str) -> list[float]:
    """The numbers that a line such as `missing_value: -999` says stand for no reading."""
    text = fold(line).replace("_", " ").replace("\N{MINUS SIGN}", "-")
    if key := _LOST_KEY.search(text):
        rest = text[key.end() :].lstrip(' \t:=,;"')
        if stated := _FREE_NUMBER.match(rest):
            return [float(stated[0])]
    # In a sentence, only a number that looks like a mark is one.
    marks = []
    for clause in re.split(r"[,;](?! ?-?\d)", text):
        numbers = _FREE_NUMBER.findall(clause) if _LOST_WORD.search(clause) else []
        plain = _PLAINLY_LOST.search(clause)
        marks += [each for each in numbers if _NINES.fullmatch(each) or (plain and each[0] == "-")]
    return [float(each) for each in marks]

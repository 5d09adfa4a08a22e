"""Rows that belong to different links: by a column that names them, or by taking turns."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from fademon.captures.channels import check_channel_count
from fademon.captures.columns.axes import Column
from fademon.captures.columns.derived import BLOCK_ROWS, ComputedStore
from fademon.captures.columns.timing import Floats, relative
from fademon.captures.stores import ColumnStore, Scratch, Values, blocks
from fademon.captures.units import fold

_THING = r"(?:sub)?link|cml|node|station|site|terminal"
_PART = r"ch(?:an(?:nel)?)?|kanal|sensor|device|dev|head|detector|receiver|rx|port|probe|path|beam"
_NUMBERED = r"(?:id|no\.?|nr\.?|num(?:ber)?|#|index)"
# `sensor` may as well hold readings, so beside numbers it needs `id` or the like.
_NAMES_NUMBERS = re.compile(rf"(?:{_THING}) ?{_NUMBERED}?|(?:{_PART}) ?{_NUMBERED}")
_NAMES_WORDS = re.compile(
    rf"(?:{_THING}|{_PART}|host|source|series|signal|variable|quantity|parameter|metric|field"
    rf"|measurement|topic|tag|wavelength|colou?r|direction) ?(?:{_NUMBERED}|name|label)?|id|name"
)
_STATES = {
    *(
        "0",
        "1",
        "nan",
        "up",
        "down",
        "ok",
        "los",
        "lost",
        "on",
        "off",
        "locked",
        "unlocked",
        "lock",
    ),
    *("true", "false", "yes", "no", "good", "bad", "fail", "fade", "outage", "blocked", "clear"),
    *("connected", "disconnected", "online", "offline", "low", "high", "error", "degraded"),
}
_CALENDAR = re.compile(r"day|doy|date|year|month|hour")
_NAMES_QUANTITIES = re.compile(r"metric|field|variable|quantity|parameter|measurement|name|topic")
_MOST_UNNAMED_LINKS = 16
_FEWEST_TURNS = 6

Key = tuple[float, ...]  # a link's value in each of the columns that tell links apart


@dataclass(frozen=True)
class Links:
    """The links that share a table's columns. `places` are the columns that tell them apart."""

    places: Sequence[int]
    names: Sequence[str]
    keys: Sequence[Key]

    def rows_of(self, link: int, stores: Mapping[int, ColumnStore]) -> ColumnStore:
        """Whether each row belongs to that link."""
        key = self.keys[link]
        return ComputedStore(
            lambda *columns: np.all([a == b for a, b in zip(columns, key, strict=True)], axis=0),
            [stores[place] for place in self.places],
        )


def may_name_links(column: Column, signal: Column, clock: Column | None) -> bool:
    """Whether the column tells links apart, by its name or first values. A status does not."""
    head = column.head
    if head.dtype.kind not in "iuf" or not column.is_whole or not np.isfinite(head).any():
        return False
    count = len(np.unique(head[np.isfinite(head)]))
    if count > 0.9 * len(head):
        return False
    name = _plain_name(column)
    if (_NAMES_NUMBERS if column.words is None else _NAMES_WORDS).fullmatch(name):
        # Under `link`, up and down tell its state. To split by that would take out the fades.
        states = set(map(fold, column.first_words)) or set(map("{:g}".format, head.tolist()))
        if re.search(rf"{_NUMBERED}$", name) or not states <= _STATES:
            return True
    if column.words is None and count > _MOST_UNNAMED_LINKS:
        return False
    rows = np.arange(len(head), dtype=float)
    times = relative(clock.head, clock.head[:1]) if clock else rows
    if not (_recur_evenly(head, times) or _recur_evenly(head, rows)):
        return False
    # A number that goes round may as well count the samples within each second.
    named = column.words is not None or _NAMES_WORDS.fullmatch(name)
    return bool(named) or _is_smoother_apart(head, signal.head)


def may_stack_links(column: Column) -> bool:
    """Whether the column could number links whose rows stand one below another. Days are none."""
    steady = column.words is not None or (
        column.name and column.is_whole and np.count_nonzero(column.steps) < len(column.steps) / 10
    )
    return bool(steady) and not _CALENDAR.search(_plain_name(column))


def stated_quantities(beside: Iterable[Column]) -> list[str]:
    """What columns such as `metric` or `_field` say of every row."""
    named = (column for column in beside if _NAMES_QUANTITIES.fullmatch(_plain_name(column)))
    return [column.first_words[0] for column in named if len(column.first_words) == 1]


def _plain_name(column: Column) -> str:
    return fold(column.name).rpartition("/")[2].replace("_", " ").strip()


def _recur_evenly(codes: Values, times: Floats) -> bool:
    """Whether the commonest value, when it comes back after others, does so at its usual pace.

    Rows of another link lie between its own. Rows of another status take their place.
    """
    kinds, counts = np.unique(codes[np.isfinite(codes)], return_counts=True)
    rows = np.flatnonzero((codes == kinds[counts.argmax()]) & np.isfinite(times))
    steps, resumed = np.abs(np.diff(times[rows])), np.diff(rows) > 1
    if resumed.sum() < _FEWEST_TURNS or not (pace := np.quantile(steps, 0.25)):
        return False
    return bool(np.mean(steps[resumed] <= 1.5 * pace) > 0.8)


def _is_smoother_apart(codes: Values, signal: Values) -> bool:
    known = np.isfinite(signal)
    codes, values = codes[known], signal[known].astype(float)
    if len(values) < 2 * _FEWEST_TURNS:
        return False
    apart = np.abs(np.diff(values[np.argsort(codes, kind="stable")]))
    return bool(0 < np.mean(apart) < 0.75 * np.mean(np.abs(np.diff(values))))


def unnamed_links(signal: Column, clock: Column) -> int:
    """How many links seem to share each time stamp, though no column names them; 1 if none do."""
    rows = round(len(clock.steps) / (int(np.count_nonzero(clock.steps)) or 1))
    if not 1 < rows <= _MOST_UNNAMED_LINKS or len(signal.head) < 20 * rows:
        return 1
    return rows if _is_smoother_apart(np.arange(len(signal.head)) % rows, signal.head) else 1


def starts_again(times: ColumnStore) -> bool:
    """Whether the clock ever steps back."""
    return any((now < before).any() for before, now in _neighbours(times))


def changes_at_restarts(codes: ColumnStore, times: ColumnStore) -> bool:
    """Whether the column changes only where the clock steps back, as links one below another do."""
    pairs = zip(_neighbours(codes), _neighbours(times), strict=True)
    return all((now < then)[old != new].all() for (old, new), (then, now) in pairs)


def _neighbours(store: ColumnStore) -> Iterator[tuple[Values, Values]]:
    for row in range(0, len(store) - 1, BLOCK_ROWS):
        values = store.read(row, min(row + BLOCK_ROWS + 1, len(store)), Scratch())
        yield values[:-1], values[1:]


def find_links(columns: Mapping[int, Column], stores: Mapping[int, ColumnStore]) -> Links | None:
    """The links that these columns tell apart, in the order of their first rows; or None."""
    places: list[int] = []
    counts: Counter[Key] = Counter()
    for place in columns:
        finer = _count_keys([stores[each] for each in (*places, place)])
        if len(finer) > max(len(counts), 1) and finer.total() >= 2 * len(finer):
            places, counts = [*places, place], finer
    if not places:
        return None
    most = max(counts.values())
    keys = sorted(counts, key=lambda key: counts[key] < min(_FEWEST_TURNS, most))  # strays last
    names = [
        "/".join(_name(columns[place], code) for place, code in zip(places, key, strict=True))
        for key in keys
    ]
    return Links(places, names, keys)


def _count_keys(stores: Sequence[ColumnStore]) -> Counter[Key]:
    """A row that names no link is in none."""
    counts: Counter[Key] = Counter()
    for pieces in zip(*map(blocks, stores), strict=True):
        table = np.column_stack([values for _, values in pieces])
        table = table[np.isfinite(table).all(axis=1)]
        combined = np.zeros(len(table), np.int64)
        for values in table.T:
            kinds, codes = np.unique(values, return_inverse=True)
            combined = combined * len(kinds) + codes
        _, firsts, sizes = np.unique(combined, return_index=True, return_counts=True)
        for at in np.argsort(firsts):
            counts[tuple(table[firsts[at]].tolist())] += int(sizes[at])
        check_channel_count(len(counts))
    return counts


def _name(column: Column, code: float) -> str:
    if column.words is not None:
        return column.words[int(code)]
    return f"{column.name.rpartition('/')[2] or 'link'} {code:.15g}"


def taking_turns(signal: Column, others: Mapping[int, Column]) -> list[int]:
    """The columns that are filled in the rows which this one leaves empty, and seldom with it."""
    filled = _filled(signal)
    if min(filled.sum(), (~filled).sum()) < 3:
        return []
    rivals = {
        place: theirs
        for place, other in others.items()
        if (theirs := _filled(other))[~filled].sum() >= 3
        and (theirs & filled).sum() < 0.7 * min(theirs.sum(), filled.sum())
    }
    covered = np.any(list(rivals.values()), axis=0)[~filled].mean() if rivals else 0
    return list(rivals) if covered > 0.7 else []


def is_slower_than_rows(signal: Column) -> bool:
    """Whether the column is filled only in every second row, or every tenth, and so on."""
    spacing = np.diff(np.flatnonzero(_filled(signal)))
    if len(spacing) < _FEWEST_TURNS:
        return False
    low, high = np.quantile(spacing, (0.1, 0.9))
    return bool(low >= 2 and high <= 1.2 * low + 1)


def _filled(column: Column) -> Values:
    return ~np.isnan(column.head)

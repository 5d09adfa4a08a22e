"""Finds the signals, their times and their settings among named arrays."""

from __future__ import annotations

import posixpath
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from fademon.captures.channels import check_channel_count
from fademon.captures.columns.axes import HEAD_ROWS, Column
from fademon.captures.columns.derived import ComputedStore
from fademon.captures.columns.header_keys import names_unit, stated_rate_hz
from fademon.captures.columns.table import ColumnTable, read_table
from fademon.captures.columns.words import Vocabulary
from fademon.captures.formats.scaling import calibrated, unpacked
from fademon.captures.options import ReadOptions
from fademon.captures.recording import Found, Recording, SourceFile
from fademon.captures.stores import ArrayStore, ColumnStore, Scratch, Values, blocks, spooled
from fademon_protocol.errors import InputError

SHORT_ROWS = 100  # fewer than `analyze` takes
MAX_SETTING_BYTES = 1024
_QUANTITY = re.compile(r"(?a)\+?((?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?) *(.*)")
_UNIT_SUFFIXES = [gap + word for gap in ("_", " ", "") for word in ("unit", "units")]
_SETTINGS_GROUPS = [
    spelling
    for name in ("preamble", "header", "meta", "metadata", "info", "settings")
    for spelling in (name, name.title())
]

Metadata = Mapping[str, object]


@dataclass(frozen=True)
class Variable:
    """A vector or a matrix. `store(axis, index)` is one channel, with time along `axis`."""

    name: str
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    store: Callable[[int, int], ColumnStore]
    settings: Metadata = field(default_factory=dict)  # of its group and file, nearest first
    attributes: Metadata = field(default_factory=dict)  # its own
    # Makes a channel fit for many readers.
    keep: Callable[[ColumnStore], ColumnStore] = lambda store: store
    group: str = ""
    is_scaled: bool = False  # by its library, so no setting scales it again
    words: Sequence[str] | None = None  # what its values stand for, if it held text

    @property
    def time_axis(self) -> int:
        """The axis along which time runs: the longer of a matrix's two."""
        return int(len(self.shape) == 2 and self.shape[1] > self.shape[0])

    @property
    def rows(self) -> int:
        """How many samples each of the variable's channels has."""
        return self.shape[self.time_axis]

    @property
    def width(self) -> int:
        """How many channels the variable holds."""
        return min(self.shape) if len(self.shape) == 2 else 1

    @property
    def flaw(self) -> str | None:
        """Why the variable cannot be a signal, worded to follow its name; None if it can."""
        if len(self.shape) > 2:
            return f"has {len(self.shape)} dimensions: give a vector, or a matrix of channels"
        if self.dtype.kind == "c":
            return "is complex: give the intensity, such as the squared magnitude"
        if self.dtype.hasobject:
            return "holds Python objects, which are never unpickled: save plain numbers"
        if self.dtype.kind not in ("iufMm" if self.name else "iuf"):
            return f"holds {self.dtype.name} values: give plain numbers"
        if not self.shape or 0 in self.shape:
            return "holds no series of samples: check that the recording was saved"
        return None


def in_memory(values: Values, name: str = "") -> list[Variable]:
    """An array as one variable, or a structured array as one for each field."""
    if values.dtype.names:
        return [part for field in values.dtype.names for part in in_memory(values[field], field)]

    def store(axis: int, index: int) -> ColumnStore:
        return ArrayStore(
            values if values.ndim == 1 else values[index] if axis else values[:, index]
        )

    return [Variable(name, values.shape, values.dtype, store)]


def copy_out(source: SourceFile, store: ColumnStore) -> ColumnStore:
    """A `keep` for channels that a library has to unpack."""
    dtype = store.read(0, 1, Scratch()).dtype
    return spooled((values for _, values in blocks(store)), len(store), dtype, source.cleanup)


def plain_setting(value: object) -> float | str | None:
    """A number or a word, from whatever a library wraps it in."""
    if isinstance(value, np.ndarray) and value.size == 1:
        value = value.item()
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    if isinstance(value, int | float | np.integer | np.floating):
        return float(value)
    return value if isinstance(value, str) else None


def inherited(settings: Mapping[str, Metadata], group: str) -> Metadata:
    """The settings of a group and of the groups around it, nearest first.

    Scripts keep a group's settings in one within it, such as `preamble`, so those count too.
    """
    found = dict(settings.get(group, {}))
    layers = [settings.get(posixpath.join(group, name), {}) for name in _SETTINGS_GROUPS]
    if group:
        layers.append(inherited(settings, posixpath.dirname(group.strip("/"))))
    for layer in layers:
        found |= {key: value for key, value in layer.items() if key not in found}
    return found


def read_variables(
    format: str, variables: Sequence[Variable], options: ReadOptions, warnings: Sequence[str] = ()
) -> Recording:
    """The chosen channel among a file's named arrays, with its times, rate and unit found."""
    usable = [variable for variable in variables if not variable.flaw]
    flawed = [variable for variable in variables if variable.flaw]
    longest = max((variable.rows for variable in usable), default=0)
    if flawed and (not usable or (longest < SHORT_ROWS and options.channel is None)):
        largest = max(flawed, key=lambda variable: np.prod(variable.shape, dtype=float))
        if not usable or np.prod(largest.shape, dtype=float) > max(longest, SHORT_ROWS):
            raise InputError(f"{repr(largest.name) if largest.name else 'it'} {largest.flaw}")
    usable.sort(key=lambda variable: variable.rows < min(SHORT_ROWS, longest))
    check_channel_count(sum(variable.width for variable in usable))
    lengths = {(variable.rows,) for variable in usable}
    usable += [_coded(each) for each in flawed if each.shape in lengths and _is_text(each.dtype)]
    parts = [(variable, index) for variable in usable for index in range(variable.width)]
    columns = [_column(*part) for part in parts]
    _share_times(parts, columns)
    table_warnings = list(warnings)

    def load(wanted: Sequence[int]) -> list[ColumnStore]:
        signal = parts[wanted[0]][0]
        if signal.width == signal.rows > 1:
            table_warnings.append("the matrix is square: took each column for a channel")
        stores: list[ColumnStore] = []
        for variable, index in (parts[place] for place in wanted):
            store = variable.keep(variable.store(variable.time_axis, index))
            if stores or variable.is_scaled:  # a scale stated for a group is not for its times
                store = _unpacked(variable, index, store)
            else:
                store, doubts = calibrated(store, variable.attributes, variable.settings, index)
                table_warnings.extend(doubts)
            stores.append(store)
        return stores

    def rate_of(place: int) -> Found[float] | None:
        variable = parts[place][0]
        return stated_rate(variable.attributes) or stated_rate(variable.settings)

    return read_table(ColumnTable(format, columns, load, rate_of, table_warnings), options)


def _is_text(dtype: np.dtype[Any]) -> bool:
    """h5py marks its strings of varying length. Other objects would have to be unpickled."""
    marks: Mapping[str, object] = dtype.metadata or {}
    return dtype.kind in "SU" or marks.get("vlen") in (str, bytes)


def _coded(text: Variable) -> Variable:
    """A vector of words, which may name links or units."""
    vocabulary = Vocabulary()
    return Variable(
        text.name,
        text.shape,
        np.dtype(float),
        lambda axis, index: ComputedStore(vocabulary.codes, [text.store(axis, index)]),
        keep=lambda store: ArrayStore(np.concatenate([codes for _, codes in blocks(store)])),
        group=text.group,
        words=vocabulary.words,
    )


def _share_times(parts: Sequence[tuple[Variable, int]], columns: Sequence[Column]) -> None:
    """A group with no times takes those of a group around it, as in Simulink's `out.time`."""
    timed = {column.table for column in columns if column.name and column.says_time}
    for (variable, _), column in zip(parts, columns, strict=True):
        path = variable.group.split("/")
        around = (("/".join(path[:depth]), variable.rows) for depth in range(len(path), -1, -1))
        column.table = next((table for table in around if table in timed), column.table)


def _column(variable: Variable, index: int) -> Column:
    head = partial(_head, variable, index)
    is_time = variable.dtype.kind in "Mm"
    unit = Found("s", "the type") if is_time else stated_unit(variable.attributes)
    shared = stated_unit(variable.settings)
    table = (variable.group, variable.rows)
    if variable.width > 1:
        return Column("", head, None, table, variable.name, shared_unit=unit or shared)
    return Column(variable.name, head, unit, table, shared_unit=shared, words=variable.words)


def _head(variable: Variable, index: int) -> Values:
    store = _unpacked(variable, index, variable.store(variable.time_axis, index))
    return store.read(0, min(HEAD_ROWS, len(store)), Scratch())


def _unpacked(variable: Variable, index: int, store: ColumnStore) -> ColumnStore:
    return store if variable.is_scaled else unpacked(store, variable.attributes, index)


def stated_unit(settings: Metadata) -> Found[str] | None:
    """The signal's unit, if one of the settings gives it."""
    for name, wrapped in settings.items():
        value = plain_setting(wrapped)
        if isinstance(value, str) and value.strip() and names_unit(name):
            return Found(value.strip(), repr(name))
    return None


def stated_rate(settings: Metadata) -> Found[float] | None:
    """The sample rate, if one of the settings gives it, as such or as an interval.

    Its unit may be in its name, after its value, or in a setting such as `rate_unit` or `XUnits`.
    """
    words = {name.lower(): plain_setting(value) for name, value in settings.items()}
    for name, wrapped in settings.items():
        if match := _QUANTITY.fullmatch(str(plain_setting(wrapped)).strip()):
            stems = [name.lower(), "x"] if name.lower().startswith("x") else [name.lower()]
            beside = (words.get(stem + suffix) for stem in stems for suffix in _UNIT_SUFFIXES)
            unit = match[2] or next((each for each in beside if isinstance(each, str)), "")
            if rate_hz := stated_rate_hz(name, float(match[1]), unit):
                return Found(rate_hz, repr(name))
    return None

"""A pandas DataFrame or Series, with its names and its index."""

from __future__ import annotations

import re
import sys
from dataclasses import replace
from typing import Any

import numpy as np

from fademon.captures.channels import listing
from fademon.captures.columns.axes import HEAD_ROWS, Column
from fademon.captures.columns.table import ColumnTable, read_table
from fademon.captures.columns.words import Vocabulary
from fademon.captures.options import ReadOptions
from fademon.captures.recording import Found, Recording
from fademon.captures.stores import ArrayStore, Values
from fademon_protocol.errors import InputError


def is_frame(source: object) -> bool:
    """Whether this is a Series, or a DataFrame in which time runs down the rows."""
    pandas = sys.modules.get("pandas")  # whoever has a frame has loaded it
    if pandas and isinstance(source, pandas.DataFrame):
        return bool(source.shape[0] >= source.shape[1])
    return bool(pandas and isinstance(source, pandas.Series))


def read_frame(source: Any, options: ReadOptions) -> Recording:
    """The chosen column. Times or row numbers in the index give the rate and the gaps."""
    labelled = source.items() if source.ndim == 2 else [(source.name, source)]
    columns = [(_name(label), _values(column)) for label, column in labelled]
    others = [(name, values) for name, values in columns if values.dtype.kind not in "iufMm"]
    columns = [(name, values) for name, values in columns if values.dtype.kind in "iufMm"]
    if not columns or options.channel in dict(others):
        what = f"its column {listing([str(options.channel)])}" if columns else "it"
        raise InputError(f"{what} does not hold plain numbers: convert it with pandas.to_numeric")
    if not len(source):
        raise InputError("it holds no samples: check that the recording was saved")
    warnings = []
    if options.channel is None and (unfit := [name for name, v in others if _hides_numbers(v)]):
        warnings.append(f"left out {listing(unfit)}, whose values are not plain numbers")
    names = [name for name, _ in columns]
    columns = [(name or "time" * (v.dtype.kind in "Mm"), v) for name, v in columns]
    columns += _axes(source.index)  # last, so that an index is never the first signal
    parts = [part for name, values in [*columns, *others] if (part := _column(name, values))]
    table = ColumnTable(
        type(source).__name__,
        [column for column, _ in parts],
        lambda wanted: [ArrayStore(parts[at][1]) for at in wanted],
        lambda _: None,
        warnings,
    )
    return read_table(table, _by_position(options, names))


def _hides_numbers(values: Values) -> bool:
    return values.dtype.kind == "c" or any(re.match(r"[-+\[ ]*\.?\d", str(v)) for v in values[:20])


def _column(name: str, values: Values) -> tuple[Column, Values] | None:
    """Words may name links or units, so they are kept, as numbers. Other objects are not."""
    words, unit = None, Found("s", "the type") if values.dtype.kind in "Mm" else None
    if values.dtype.kind not in "iufMm":
        if sys.modules["pandas"].api.types.infer_dtype(values) not in ("string", "bytes"):
            return None
        vocabulary = Vocabulary()
        values, words = vocabulary.codes(values), vocabulary.words
    return Column(name, lambda: values[:HEAD_ROWS], unit, words=words), values


def _name(label: object) -> str:
    """A number is no name: `channel=1` means the first column, whatever it is called."""
    if isinstance(label, tuple):
        return "/".join(map(str, label))
    return label if isinstance(label, str) else ""


def _values(column: Any) -> Values:
    """A column or an index as an array, with NaN for what is missing, and times in UTC."""
    pandas = sys.modules["pandas"]
    if isinstance(column.dtype, pandas.PeriodDtype):
        column = pandas.PeriodIndex(column).to_timestamp()
    if isinstance(column.dtype, pandas.DatetimeTZDtype):
        column = pandas.DatetimeIndex(column).tz_convert(None)
    if column.dtype.kind in "iuf" and not isinstance(column.dtype, np.dtype):
        return np.asarray(column.to_numpy(np.float64, na_value=np.nan))
    return np.asarray(column)


def _axes(index: Any) -> list[tuple[str, Values]]:
    if isinstance(index, sys.modules["pandas"].RangeIndex) and not _name(index.name):
        return []
    levels = [index.get_level_values(level) for level in range(index.nlevels)]
    arrays = [(_name(level.name), _values(level)) for level in levels]
    return [
        (name or {"i": "index", "u": "index", "O": ""}.get(values.dtype.kind, "time"), values)
        for name, values in arrays
    ]


def _by_position(options: ReadOptions, names: list[str]) -> ReadOptions:
    """`ch2` is the second signal, as in a matrix, unless a column has that name."""
    numbered = re.fullmatch(r"(?i)ch(\d+)", str(options.channel))
    if numbered and not any(numbered[0].lower() in name.lower() for name in names):
        return replace(options, channel=int(numbered[1]))
    return options

"""What `DataFrame.to_hdf` writes, in its fixed and its table format.

pandas keeps names and words as pickles, which PyTables would run. Here their opcodes are only
listed, for the words and numbers among them.
"""

from __future__ import annotations

import pickletools
import re
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import h5py
import numpy as np
import pandas

from fademon.captures.channels import listing
from fademon.captures.formats.parts import Part, frame_part
from fademon.captures.formats.variables import Metadata

_LITERAL = re.compile(r"(?:SHORT_)?(?:BIN)?(?:UNICODE|STRING|INT|LONG|FLOAT)\d?|NONE")
_TIME_TYPE = re.compile(r"(datetime64|timedelta64)(?:\[(\w+))?")
_OTHER = object()  # whatever an opcode makes that is no literal

Columns = dict[Any, Any]


def datasets_of(group: Any) -> list[Any]:
    """The datasets of the frame or series in a group; none if it has no rows."""
    datasets = [item for item in group.values() if isinstance(item, h5py.Dataset)]
    # An empty array is stored as a stand-in, with its true shape in an attribute.
    return [] if any(not each.size or "shape" in each.attrs for each in datasets) else datasets


def read_stored_frame(name: str, group: Any, settings: Metadata) -> Part:
    """The frame or series in a group, read whole."""
    readers = {"frame": _fixed_frame, "series": _fixed_series}
    columns, index = readers.get(_text(group, "pandas_type"), _table)(group)
    unread = [str(label) for label, values in columns.items() if values is None]
    kept = {label: values for label, values in columns.items() if values is not None}
    notes = [f"left out {listing(unread)}, of Python objects, which are never unpickled"]
    return frame_part(name, pandas.DataFrame(kept, index), settings, notes if unread else [])


def _fixed_frame(group: Any) -> tuple[Columns, Any]:
    index = _axis(group, "axis1")
    columns: Columns = {}
    for block in range(group.attrs["nblocks"]):
        labels = _axis(group, f"block{block}_items")
        values = _block(group[f"block{block}_values"], (len(index), len(labels)))
        columns |= {
            label: None if values is None else values[:, at] for at, label in enumerate(labels)
        }
    return {label: columns[label] for label in _axis(group, "axis0")}, index


def _fixed_series(group: Any) -> tuple[Columns, Any]:
    index = _axis(group, "index")
    return {_name(group) or "": _block(group["values"], (len(index),))}, index


def _axis(group: Any, key: str) -> Any:
    if _text(group, f"{key}_variety") != "multi":
        return _labels(group[key])
    places = range(group.attrs[f"{key}_nlevels"])
    levels = [_labels(group[f"{key}_level{at}"]) for at in places]
    codes = [group[f"{key}_label{at}"][()] for at in places]
    return pandas.MultiIndex(levels, codes, names=[level.name for level in levels])


def _labels(dataset: Any) -> Any:
    values = _objects(dataset) if dataset.dtype.hasobject else dataset[()]
    return pandas.Index(_typed(values, _text(dataset, "kind")), name=_name(dataset))


def _block(dataset: Any, shape: tuple[int, ...]) -> Any:
    """None for objects that are more than words and numbers."""
    if dataset.dtype.hasobject:
        values = _objects(dataset)
        return values.reshape(shape) if values.size == np.prod(shape) else None
    values = dataset[()] if dataset.attrs.get("transposed") else dataset[()].T
    if values.shape != shape:
        raise ValueError(f"{dataset.name} does not match its index")
    is_flags = dataset.id.get_type().get_class() == h5py.h5t.BITFIELD
    return _typed(values, "bool" if is_flags else _text(dataset, "value_type"))


def _table(group: Any) -> tuple[Columns, Any]:
    table = group["table"]
    rows = table[()]
    if len(rows) != table.attrs["NROWS"]:
        raise ValueError(f"it holds {len(rows)} of its {table.attrs['NROWS']} rows")
    columns: Columns = {}
    for field in _listed(group, "values_cols"):
        values = _typed(rows[field], _text(table, f"{field}_dtype")).reshape(len(rows), -1)
        if _text(table, f"{field}_meta") == "category":
            (categories,) = _table(group[f"meta/{field}/meta"])[0].values()
            values = np.where(values < 0, np.nan, categories.astype(object)[values])
            values = values.astype(float) if categories.dtype.kind in "iuf" else values
        labels = _listed(table, f"{field}_kind")
        width = len(labels) // values.shape[1]  # over 1 if the columns have several levels
        labels = list(zip(*[iter(labels)] * width, strict=True)) if width > 1 else labels
        columns |= dict(zip(labels, values.T, strict=True))
    order = [label for label in _listed(group, "non_index_axes")[1:] if label in columns]
    columns = {label: columns[label] for label in (*order, *columns)}
    if levels := _listed(group, "levels"):
        return columns, pandas.MultiIndex.from_arrays(
            [columns.pop(n) for n in levels], names=levels
        )
    names = (name for key, name in pairwise(_listed(group, "info")) if key == "index_name")
    index = _typed(rows["index"], _text(table, "index_kind"))
    return columns, pandas.Index(index, name=next(names, None))


def _typed(values: Any, kind: str) -> Any:
    """Times are stored as whole numbers, in UTC, and in nanoseconds unless the kind says."""
    if time := _TIME_TYPE.match(kind):
        return values.astype(np.int64).view(f"{time[1]}[{time[2] or 'ns'}]")
    if values.dtype.kind == "S":
        return np.char.decode(values, errors="replace").astype(object)
    if values.dtype.kind == "O":
        is_numeric = all(isinstance(each, int | float | None) for each in values.ravel())
        return values.astype(float) if is_numeric else values
    return values.astype(bool) if kind == "bool" else values.astype(values.dtype.newbyteorder("="))


def _text(item: Any, key: str) -> str:
    value = item.attrs.get(key)
    text = value.decode(errors="replace") if isinstance(value, bytes) else value
    return text if isinstance(text, str) else ""


def _name(item: Any) -> str | None:
    """A name that is no text, such as None, is stored as a pickle."""
    name = _text(item, "name")
    return None if name == "N." or ("\n" in name and name.endswith(".")) else name or None


def _listed(item: Any, key: str) -> list[Any]:
    value = item.attrs.get(key)
    return list(_literals(bytes(value))) if isinstance(value, bytes) else []


def _objects(dataset: Any) -> Any:
    """The cells of a pickled array. They follow its header, in a list."""
    cells = list(_literals(dataset[0].tobytes(), after="EMPTY_LIST"))
    return _typed(np.array(cells, object), "")


def _literals(data: bytes, after: str | None = None) -> Iterator[Any]:
    """The words and numbers in a pickle, in order, with each repeat that it refers back to."""
    memo: dict[object, object] = {}
    last: object = _OTHER
    for opcode, argument, _ in pickletools.genops(data):
        if opcode.name == "MEMOIZE" or opcode.name.endswith("PUT"):
            memo[len(memo) if argument is None else argument] = last
        elif opcode.name != "FRAME":
            last = argument if _LITERAL.fullmatch(opcode.name) else _OTHER
            last = memo[argument] if opcode.name.endswith("GET") else last
            after = None if opcode.name == after else after
            if last is not _OTHER and after is None:
                yield last

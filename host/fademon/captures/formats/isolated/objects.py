"""Saves a MATLAB file's tables, times and strings as arrays: `objects.py MAT NPZ NAME...`.

The array `listed` is JSON, with the path, the role, the column and the unit of each numbered one.
It runs apart since mat-io can crash on a damaged file, and changes pandas' options on import.
"""

from __future__ import annotations

import json
import sys
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matio import load_from_mat

Entry = tuple[tuple[str, str, str, str], Any]


def _entries(path: str, value: Any) -> Iterator[Entry]:
    """Cells are numbered from 1, and so are the structures of an array of them."""
    if isinstance(value, pd.DataFrame):
        units = value.attrs.get("VariableUnits") or value.attrs.get("varUnits") or []
        # A variable of several columns is split, after which the units no longer line up.
        units = units if len(units) == value.shape[1] else [""] * value.shape[1]
        for (name, column), unit in zip(value.items(), units, strict=True):
            yield (path, "column", str(name), unit), _plain(column)
        if value.index.dtype.kind in "Mm":
            yield (path, "index", str(value.index.name), ""), _plain(value.index)
    elif getattr(value, "classname", None) in ("table", "timetable") or isinstance(value, dict):
        sys.exit(f"{path} is of a version that mat-io does not know")
    elif not isinstance(value, np.ndarray):
        return
    elif value.dtype.kind in "Mm":
        in_years = np.datetime_data(value.dtype)[0] == "Y"  # NumPy divides those by no second
        yield (
            (path, "times", "", ""),
            value.astype(f"{value.dtype.kind}8[s]") if in_years else value,
        )
    elif value.dtype.kind == "T" and value.size == 1:
        yield (path, "setting", "", ""), np.array(value.item())
    elif value.dtype.hasobject:
        for at, member in enumerate(value.ravel("F"), 1):
            inner = path if value.dtype.names and value.size == 1 else f"{path}/{at}"
            for field in value.dtype.names or ():
                yield from _entries(f"{inner}/{field}", member[field])
            if not value.dtype.names:
                yield from _entries(inner, member)


def _plain(column: Any) -> Any:
    """Numbers and times as they are, and all else as words."""
    if column.dtype.kind in "iufcbMm":
        return np.asarray(column)
    cells = (cell.item() if getattr(cell, "size", 0) == 1 else cell for cell in column)
    return np.array([cell if isinstance(cell, str) else "" for cell in cells], str)


def main(source: str, target: str, *names: str) -> None:
    """Loads only the variables with those names."""
    loaded = load_from_mat(source, variable_names=list(names), add_table_attrs=True)
    for name in names:
        if isinstance(loaded[name], str):  # mat-io leaves its complaint in place of the value
            sys.exit(loaded[name])
    entries = [entry for name in names for entry in _entries(name, loaded[name])]
    arrays = {str(at): values for at, (_, values) in enumerate(entries)}
    np.savez(target, listed=json.dumps([facts for facts, _ in entries]), **arrays)


if __name__ == "__main__":
    main(*sys.argv[1:])

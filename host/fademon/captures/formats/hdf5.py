"""HDF5, and so also MATLAB v7.3 and netCDF-4."""

from __future__ import annotations

import math
import posixpath
from collections import defaultdict
from dataclasses import dataclass
from functools import partial
from typing import Any

import h5py
import numpy as np

from fademon.captures.formats.variables import (
    MAX_SETTING_BYTES,
    Metadata,
    Variable,
    copy_out,
    plain_setting,
    read_variables,
)
from fademon.captures.recording import Recording, SourceFile, refusing_damage
from fademon.captures.stores import ColumnStore, FileStore, Scratch, SharedFile, Values
from fademon_protocol.errors import InputError

_MAX_OBJECTS = 20_000
# Attributes that turn stored numbers into readings: netCDF's, then Keysight's.
_SCALES = ("scale_factor", "YInc")
_OFFSETS = ("add_offset", "YOrg")
_FILLERS = ("_FillValue", "missing_value")


@dataclass(frozen=True)
class _DatasetStore:
    dataset: Any
    field: str | None
    axis: int
    index: int
    attributes: Metadata

    def __len__(self) -> int:
        return int(self.dataset.shape[self.axis])

    def read(self, start: int, stop: int, scratch: Scratch) -> Values:
        where = (slice(start, stop), self.index)[: self.dataset.ndim][:: -1 if self.axis else 1]
        stored: Values = self.dataset[where][self.field or ...]
        if self.is_plain:
            return stored
        values = stored.astype(np.float64)
        values[values == self._number(_FILLERS, math.nan)] = np.nan
        return values * self._number(_SCALES, 1.0) + self._number(_OFFSETS, 0.0)

    @property
    def is_plain(self) -> bool:
        return not any(name in self.attributes for name in (*_SCALES, *_OFFSETS, *_FILLERS))

    def _number(self, names: tuple[str, ...], default: float) -> float:
        values = (self.attributes.get(name) for name in names)
        return next((value for value in values if isinstance(value, float)), default)


def read_hdf5(source: SourceFile) -> Recording:
    """The chosen channel among the datasets of an HDF5 file."""
    from_matlab = source.read_at(0, 6) == b"MATLAB"
    kind = "MATLAB v7.3" if from_matlab else "HDF5"
    with refusing_damage(kind), h5py.File(source.file, "r") as file:
        settings: dict[str, dict[str, object]] = defaultdict(dict)
        datasets = _gather(file, settings)
        variables = [
            variable
            for name, dataset in datasets.items()
            for variable in _variables(source, name, dataset, _inherited(settings, name))
        ]
        return read_variables(kind, variables, source.options)


def _gather(file: Any, settings: dict[str, dict[str, object]]) -> dict[str, Any]:
    """The datasets that hold series. Attributes and single values go in `settings`, by group."""
    datasets: dict[str, Any] = {}
    settings[""].update(_attributes(file))

    def visit(name: str, item: Any) -> None:
        if len(datasets) + len(settings) > _MAX_OBJECTS:
            raise InputError(f"it has over {_MAX_OBJECTS} objects: save the one you need")
        if name.startswith("#"):  # MATLAB's bookkeeping
            return
        if isinstance(item, h5py.Group):
            settings[name].update(_attributes(item))
        elif isinstance(item, h5py.Dataset) and _is_self_contained(item):
            matlab_class = _attributes(item).get("MATLAB_class")
            if item.size > 1 and matlab_class not in ("char", "logical"):
                datasets[name] = item
            elif item.nbytes <= MAX_SETTING_BYTES:
                value = item[()]
                text = matlab_class == "char"
                group, leaf = posixpath.split(name)
                settings[group][leaf] = "".join(map(chr, value.ravel())) if text else value

    file.visititems(visit)
    return datasets


def _is_self_contained(dataset: Any) -> bool:
    """A dataset can point into other files, which the user did not ask us to open."""
    empty = not dataset.size or "MATLAB_empty" in dataset.attrs
    return not (empty or dataset.is_virtual or dataset.external)


def _attributes(item: Any) -> dict[str, object]:
    attributes: dict[str, object] = {}
    for name in item.attrs:
        try:
            attributes[name] = plain_setting(item.attrs[name])
        except (OSError, TypeError):  # a type that h5py cannot convert is no setting of ours
            continue
    return attributes


def _inherited(settings: dict[str, dict[str, object]], name: str) -> Metadata:
    nearest_first: dict[str, object] = {}
    while name:
        name = posixpath.dirname(name)
        for key, value in settings[name].items():
            nearest_first.setdefault(key, value)
    return nearest_first


def _variables(source: SourceFile, name: str, dataset: Any, settings: Metadata) -> list[Variable]:
    attributes = _attributes(dataset)
    flipped = "MATLAB_class" in attributes and dataset.ndim == 2  # MATLAB stores the transpose
    shape = dataset.shape[::-1] if flipped else dataset.shape

    def store(field: str | None, axis: int, index: int) -> ColumnStore:
        return _DatasetStore(dataset, field, axis ^ flipped, index, attributes)

    fields = dataset.dtype.names or ()
    if set(fields) in ({"real", "imag"}, {"r", "i"}):
        parts = [(name, np.dtype(complex), None)]
    else:
        parts = [(f"{name}/{field}", dataset.dtype[field], field) for field in fields]
    keep, group = partial(_keep, source, name), posixpath.dirname(name)
    return [
        Variable(label, shape, dtype, partial(store, field), settings, attributes, keep, group)
        for label, dtype, field in parts or [(name, dataset.dtype, None)]
    ]


def _keep(source: SourceFile, name: str, store: Any) -> ColumnStore:
    """Read the file itself where the samples lie in it plainly, and else unpack them once."""
    dataset = store.dataset
    if not _is_written(dataset):
        raise InputError(f"{name!r} claims more samples than were written: export it again")
    offset = dataset.id.get_offset()
    plain_type = dataset.id.get_type() == h5py.h5t.py_create(dataset.dtype)
    if offset is None or store.field or not (store.is_plain and plain_type):
        return copy_out(source, store)
    step = dataset.dtype.itemsize
    strides = (step * math.prod(dataset.shape[1:]), step)
    offset += store.index * strides[1 - store.axis]
    return FileStore(
        SharedFile(source.file), dataset.dtype, len(store), offset, strides[store.axis]
    )


def _is_written(dataset: Any) -> bool:
    """HDF5 reads zeros where nothing was written, which would pass for a fade."""
    if dataset.chunks is None:
        return bool(dataset.id.get_storage_size() >= dataset.nbytes)
    pairs = zip(dataset.shape, dataset.chunks, strict=True)
    return bool(dataset.id.get_num_chunks() >= math.prod(-(-size // step) for size, step in pairs))

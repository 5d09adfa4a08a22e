"""HDF5, and so also MATLAB v7.3, NetCDF4 and pandas' stores."""

from __future__ import annotations

import math
import posixpath
from dataclasses import dataclass, field, replace
from functools import partial
from importlib import import_module
from typing import Any

import h5py
import numpy as np

from fademon.captures.formats.libraries import check_size, missing_library
from fademon.captures.formats.matlab_objects import CLASSES, Workspace, read_workspace
from fademon.captures.formats.parts import Part, read_parts
from fademon.captures.formats.variables import (
    MAX_SETTING_BYTES,
    Variable,
    copy_out,
    inherited,
    plain_setting,
    read_variables,
)
from fademon.captures.recording import Recording, SourceFile, refusing_damage
from fademon.captures.stores import ColumnStore, FileStore, Scratch, SharedFile, Values
from fademon_protocol.errors import InputError

_MAX_OBJECTS = 20_000
_BARE_DIMENSION = "This is a netCDF dimension but not a netCDF variable"  # it reads as zeros
_PLUGINS = "hdf5plugin>=5"


@dataclass(frozen=True)
class _DatasetStore:
    dataset: Any
    field: str | None
    axis: int
    index: int

    def __len__(self) -> int:
        return int(self.dataset.shape[self.axis])

    def read(self, start: int, stop: int, scratch: Scratch) -> Values:
        where = (slice(start, stop), self.index)[: self.dataset.ndim][:: -1 if self.axis else 1]
        stored: Values = self.dataset[where][self.field or ...]
        return stored


@dataclass
class _Contents(Workspace):
    """Attributes and single values go in `settings`, by group."""

    datasets: dict[str, Any] = field(default_factory=dict)  # that hold series
    frames: dict[str, Any] = field(default_factory=dict)  # groups that pandas wrote

    def add(self, name: str, item: Any) -> None:
        if len(self.datasets) + len(self.settings) > _MAX_OBJECTS:
            raise InputError(f"it has over {_MAX_OBJECTS} objects: save the one you need")
        if name.startswith("#"):  # MATLAB's bookkeeping, with the contents of its objects
            self.unpacked_bytes += getattr(item, "nbytes", 0)
        elif name.startswith(tuple(f"{frame}/" for frame in self.frames)) or "/_i_" in f"/{name}":
            return  # the second are PyTables' indexes
        elif isinstance(item, h5py.Group):
            self.settings.setdefault(name, {}).update(_attributes(item))
            if "pandas_type" in item.attrs:
                self.frames[name] = item
        elif isinstance(item, h5py.Dataset) and _is_self_contained(item):
            self._add_dataset(name, item)

    def _add_dataset(self, name: str, dataset: Any) -> None:
        attributes = _attributes(dataset)
        matlab_class = str(attributes.get("MATLAB_class"))
        if str(attributes.get("NAME")).startswith(_BARE_DIMENSION):
            return
        if "MATLAB_object_decode" in dataset.attrs:  # it holds a reference, not samples
            self.objects += [name] if matlab_class in CLASSES else []
        elif dataset.size > 1 and matlab_class not in ("char", "logical"):
            _load_filters(dataset)
            self.datasets[name] = dataset
        elif dataset.nbytes <= MAX_SETTING_BYTES:
            value = dataset[()]
            group, leaf = posixpath.split(name)
            text = "".join(map(chr, value.ravel())) if matlab_class == "char" else None
            self.settings.setdefault(group, {})[leaf] = value if text is None else text


def read_hdf5(source: SourceFile) -> Recording:
    """The chosen channel among the datasets of an HDF5 file."""
    from_matlab = source.read_at(0, 6) == b"MATLAB"
    kind = "MATLAB v7.3" if from_matlab else "HDF5"
    with refusing_damage(kind), h5py.File(source.file, "r") as file:
        contents = _Contents(settings={"": _attributes(file)})
        file.visititems(contents.add)
        for name, dataset in contents.datasets.items():
            contents.variables += _variables(source, name, dataset)
        if contents.frames:
            return read_parts("pandas HDF5", _frames_then_arrays(contents), source.options)
        return read_workspace(source, kind, contents)


def _frames_then_arrays(contents: _Contents) -> list[Part]:
    from fademon.captures.formats.pandas_hdf5 import datasets_of, read_stored_frame

    held = {name: datasets_of(group) for name, group in contents.frames.items()}
    datasets = [dataset for each in held.values() for dataset in each]
    size_bytes = sum(dataset.nbytes for dataset in datasets)
    check_size(size_bytes, "its frames take", "save fewer columns, or save them with h5py")
    for dataset in datasets:
        _check_readable(dataset)
    parts = [
        read_stored_frame(name, group, inherited(contents.settings, name))
        for name, group in contents.frames.items()
        if held[name]
    ]
    variables = [
        replace(variable, settings=inherited(contents.settings, variable.group))
        for variable in contents.variables
    ]
    return [*parts, Part("", partial(read_variables, "", variables))] if variables else parts


def _check_readable(dataset: Any) -> None:
    if not _is_self_contained(dataset) or not _is_written(dataset):
        raise InputError(f"{dataset.name!r} claims more samples than were written: export it again")
    _load_filters(dataset)


def _load_filters(dataset: Any) -> None:
    """h5py has zlib, LZF and SZIP. Importing hdf5plugin adds Blosc, bzip2, Zstandard and LZ4."""
    settings = dataset.id.get_create_plist()
    codes = (settings.get_filter(at)[0] for at in range(settings.get_nfilters()))
    if not all(map(h5py.h5z.filter_avail, codes)):
        try:
            import_module("hdf5plugin")
        except ImportError as error:
            raise missing_library("its compression", _PLUGINS) from error


def _is_self_contained(dataset: Any) -> bool:
    """A dataset can point into other files, which the user did not ask us to open."""
    empty = not dataset.size or "MATLAB_empty" in dataset.attrs
    return not (empty or dataset.is_virtual or dataset.external)


def _attributes(item: Any) -> dict[str, object]:
    attributes: dict[str, object] = {}
    for name in item.attrs:
        try:
            value = item.attrs[name]
        except (OSError, TypeError):  # a type that h5py cannot convert is no setting of ours
            continue
        is_list = isinstance(value, np.ndarray) and value.size > 1  # such as a scale a channel
        attributes[name] = value if is_list else plain_setting(value)
    return attributes


def _variables(source: SourceFile, name: str, dataset: Any) -> list[Variable]:
    attributes = _attributes(dataset)
    flipped = "MATLAB_class" in attributes and dataset.ndim == 2  # MATLAB stores the transpose
    shape = dataset.shape[::-1] if flipped else dataset.shape

    def store(member: str | None, axis: int, index: int) -> ColumnStore:
        return _DatasetStore(dataset, member, axis ^ flipped, index)

    fields = dataset.dtype.names or ()
    if set(fields) in ({"real", "imag"}, {"r", "i"}):
        parts = [(name, np.dtype(complex), None)]
    else:
        parts = [(f"{name}/{member}", dataset.dtype[member], member) for member in fields]
    keep, group = partial(_keep, source), posixpath.dirname(name)
    return [
        Variable(label, shape, dtype, partial(store, member), {}, attributes, keep, group)
        for label, dtype, member in parts or [(name, dataset.dtype, None)]
    ]


def _keep(source: SourceFile, store: Any) -> ColumnStore:
    """Read the file itself where the samples lie in it plainly, and else unpack them once."""
    dataset = store.dataset
    _check_readable(dataset)
    offset = dataset.id.get_offset()
    plain_type = dataset.id.get_type() == h5py.h5t.py_create(dataset.dtype)
    if offset is None or store.field or not plain_type:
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

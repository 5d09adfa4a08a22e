"""Opens a recording with the reader that its contents call for, whatever its name."""

from __future__ import annotations

import os
import stat
from contextlib import ExitStack
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from fademon.captures.capture import Capture
from fademon.captures.formats import (
    archives,
    frames,
    matlab,
    matlab4,
    numpy_files,
    parquet,
    sigmf,
    wav,
    workbooks,
)
from fademon.captures.formats.libraries import require_library
from fademon.captures.formats.redpitaya import segments
from fademon.captures.formats.scopes.find import read_scope
from fademon.captures.formats.text.reader import read_text
from fademon.captures.formats.variables import in_memory, read_variables
from fademon.captures.options import ReadOptions
from fademon.captures.recording import Recording, SourceFile
from fademon_protocol.errors import InputError

_HDF5_MAGIC = b"\x89HDF\r\n\x1a\n"
_HDF5_OFFSETS = (0, 512, 1024, 2048)
_NETCDF3_MAGICS = (b"CDF\x01", b"CDF\x02")
_MAX_NESTING = 3
_OTHER_FORMATS = {
    b"\x28\xb5\x2f\xfd": "it is compressed with Zstandard: unpack it first",
    b"7z\xbc\xaf": "it is a 7-Zip archive: unpack it first",
    b"Rar!\x1a\x07": "it is a RAR archive: unpack it first",
    b"CDF\x05": "it is NetCDF with 64-bit data: convert it with nccopy -k nc4",
    b"ARROW1\0": "it is an Arrow or Feather file: save it as Parquet",
    b"TDSh": "it is the index of a TDMS file: give the .tdms file beside it",
    b"version https://git-lfs": "it is a Git LFS pointer: fetch the recording with git lfs pull",
}


def open_capture(
    source: str | os.PathLike[str] | ArrayLike, options: ReadOptions | None = None
) -> Capture:
    """Opens a file of any known format, or wraps an array, as a Capture for a `with` block.

    Raises InputError, which names the file, if it cannot be read.
    """
    options = options or ReadOptions()
    path = Path(source) if isinstance(source, str | os.PathLike) else None
    with ExitStack() as cleanup:
        try:
            if path is None:
                return Capture("the array", _read_array(source, options), options, cleanup)
            return Capture(path.name, _read_file(path, options, cleanup), options, cleanup)
        except InputError as error:
            raise InputError(f"{path or 'the array'}: {error}") from error
        except OSError as error:
            raise InputError(f"{path}: {error.strerror}: check the path and its rights") from error


def _read_array(source: object, options: ReadOptions) -> Recording:
    if frames.is_frame(source):
        return frames.read_frame(source, options)
    try:
        values = source if isinstance(source, np.ma.MaskedArray) else np.asarray(source)
    except ValueError as error:
        raise InputError("its rows differ in length: give a vector or a matrix") from error
    return read_variables("array", in_memory(values), options)


def _read_file(path: Path, options: ReadOptions, cleanup: ExitStack) -> Recording:
    status = path.stat()
    if not stat.S_ISREG(status.st_mode):
        raise InputError("it is a folder, a pipe or a device: give the path of a file")
    if status.st_size == 0:
        raise InputError("it is empty: check that the recording was saved")
    file = cleanup.enter_context(path.open("rb"))
    return _read_any(SourceFile(path, file, status.st_size, options, cleanup), nesting=0)


def _read_any(source: SourceFile, nesting: int) -> Recording:
    """`nesting` counts the archives around the file."""
    if nesting > _MAX_NESTING:
        raise InputError(f"its archives nest over {_MAX_NESTING} deep: unpack it first")
    start, raw_type = source.read_at(0, 128), source.options.raw_type
    if raw_type is None and sigmf.is_sigmf(source):  # first: its samples may start like anything
        return sigmf.read_sigmf(source)
    if start.startswith(archives.ZIP_MAGICS):
        return _read_zip(source, nesting)
    if kind := archives.compression_of(start):
        return _read_unpacked(archives.decompressed(source, kind), kind, nesting)
    if archives.is_tar(source):
        return _read_members(source, "tar", archives.tar_members(source), nesting)
    if raw_type is None:
        return _read_by_contents(source, start)
    if start.startswith((*wav.MAGICS, numpy_files.NPY_MAGIC, b"TDSm", b"MATLAB")):
        raise InputError("it has a header that gives its sample type: leave out --raw-type")
    return numpy_files.read_raw(source, raw_type)


def _read_by_contents(source: SourceFile, start: bytes) -> Recording:
    """A library is imported only for its files."""
    if start.startswith(wav.MAGICS):
        return wav.read_wav(source)
    if start.startswith(numpy_files.NPY_MAGIC):
        return numpy_files.read_npy(source)
    if start.startswith(workbooks.XLS_MAGIC):
        return workbooks.read_workbook(source, "Excel")
    if start.startswith(parquet.MAGIC):
        return parquet.read_parquet(source)
    if start.startswith(_NETCDF3_MAGICS):
        from fademon.captures.formats.netcdf import read_netcdf

        return read_netcdf(source)
    if start.startswith(b"TDSm"):
        from fademon.captures.formats.tdms import read_tdms

        return read_tdms(source)
    if any(source.read_at(offset, 8) == _HDF5_MAGIC for offset in _HDF5_OFFSETS):
        require_library("h5py", "HDF5", "h5py>=3.13")
        from fademon.captures.formats.hdf5 import read_hdf5

        return read_hdf5(source)
    if start[124:] in (b"\x00\x01IM", b"\x01\x00MI"):
        return matlab.read_matlab(source)
    if layout := segments.find_layout(source):
        return segments.read_bin(source, layout)
    if matlab4.is_matlab4(start):
        return matlab4.read_matlab4(source)
    for magic, problem in _OTHER_FORMATS.items():
        if start.startswith(magic):
            raise InputError(problem)
    return read_scope(source) or read_text(source)


def _read_zip(source: SourceFile, nesting: int) -> Recording:
    members = archives.zip_members(source)
    if kind := workbooks.workbook_kind(members):
        return workbooks.read_workbook(source, kind, members)
    if arrays := [member.name for member in members if member.name.endswith(".npy")]:
        return numpy_files.read_npz(source, arrays)
    return _read_members(source, "zip", members, nesting)


def _read_members(
    source: SourceFile, kind: str, members: list[archives.Member], nesting: int
) -> Recording:
    """An archive holds one recording: a file, or the two halves of SigMF."""
    by_suffix = {Path(member.name).suffix: member for member in members}
    if len(members) == 2 and set(by_suffix) == {sigmf.META, sigmf.DATA}:
        meta, data = (by_suffix[suffix] for suffix in (sigmf.META, sigmf.DATA))
        return sigmf.read_pair(*(archives.extracted(source, kind, each) for each in (meta, data)))
    inner = archives.extracted(source, kind, archives.only_member(members))
    return _read_unpacked(inner, kind, nesting)


def _read_unpacked(inner: SourceFile, kind: str, nesting: int) -> Recording:
    recording = _read_any(inner, nesting + 1)
    recording.format += f" in {kind}"
    return recording

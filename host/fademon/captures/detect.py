"""Opens a recording with the reader that its contents call for, whatever its name."""

from __future__ import annotations

import os
import stat
from contextlib import ExitStack
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from fademon.captures.capture import Capture
from fademon.captures.formats import matlab, numpy_files, wav
from fademon.captures.formats.redpitaya import segments
from fademon.captures.formats.text.reader import read_text
from fademon.captures.formats.variables import in_memory, read_variables
from fademon.captures.options import ReadOptions
from fademon.captures.recording import Recording, SourceFile
from fademon_protocol.errors import InputError

_HDF5_MAGIC = b"\x89HDF\r\n\x1a\n"
_HDF5_OFFSETS = (0, 512, 1024, 2048)
_OTHER_FORMATS = {
    b"\x1f\x8b\x08": "it is compressed with gzip: unpack it first",
    b"\xfd7zXZ": "it is compressed with xz: unpack it first",
    b"\xd0\xcf\x11\xe0": "it is an Excel workbook: save it as CSV",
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
    source = SourceFile(path, file, status.st_size, options, cleanup)
    if options.raw_type is None:
        return _read_by_contents(source)
    if source.read_at(0, 6).startswith((*wav.MAGICS, numpy_files.NPY_MAGIC, b"TDSm", b"MATLAB")):
        raise InputError("it has a header that gives its sample type: leave out --raw-type")
    return numpy_files.read_raw(source, options.raw_type)


def _read_by_contents(source: SourceFile) -> Recording:
    """The readers that need h5py or npTDMS are imported only for their files."""
    start = source.read_at(0, 128)
    if start.startswith(wav.MAGICS):
        return wav.read_wav(source)
    if start.startswith(numpy_files.NPY_MAGIC):
        return numpy_files.read_npy(source)
    if start.startswith(numpy_files.ZIP_MAGIC):
        return numpy_files.read_npz(source)
    if start.startswith(b"TDSm"):
        from fademon.captures.formats.tdms import read_tdms

        return read_tdms(source)
    if any(source.read_at(offset, 8) == _HDF5_MAGIC for offset in _HDF5_OFFSETS):
        from fademon.captures.formats.hdf5 import read_hdf5

        return read_hdf5(source)
    if start[124:] in (b"\x00\x01IM", b"\x01\x00MI"):
        return matlab.read_matlab(source)
    if layout := segments.find_layout(source):
        return segments.read_bin(source, layout)
    for magic, problem in _OTHER_FORMATS.items():
        if start.startswith(magic):
            raise InputError(problem)
    return read_text(source)

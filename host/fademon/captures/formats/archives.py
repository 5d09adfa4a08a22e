"""Unpacks gzip, bzip2 and xz, and the members of a zip or a tar, into temporary files."""

from __future__ import annotations

import bz2
import gzip
import lzma
import re
import tarfile
import zipfile
from collections.abc import Callable
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO, Any, NamedTuple

from fademon.captures.channels import listing
from fademon.captures.formats.libraries import check_size
from fademon.captures.recording import SourceFile, refusing_damage
from fademon.captures.stores import BLOCK_BYTES, TemporaryFile
from fademon_protocol.errors import InputError

ZIP_MAGICS = (b"PK\x03\x04", b"PK\x05\x06")  # the second starts an empty one

_STREAMS: dict[str, tuple[bytes, Callable[[IO[bytes]], Any]]] = {
    "gzip": (rb"\x1f\x8b\x08", gzip.open),
    "bzip2": (rb"BZh[1-9]1AY&SY", bz2.open),
    "xz": (rb"\xfd7zXZ\0", lzma.open),
}
_DEFLATE_MAX_RATIO = 1032
_REMEDY = "unpack it, and give the file inside"


class Member(NamedTuple):
    """One file within an archive."""

    name: str
    size_bytes: int
    open: Callable[[], Any]


def compression_of(start: bytes) -> str | None:
    """The name of the compression that a file with these first bytes has, if any."""
    return next((kind for kind, (magic, _) in _STREAMS.items() if re.match(magic, start)), None)


def is_tar(source: SourceFile) -> bool:
    """Whether the file is a POSIX or GNU tar archive."""
    return source.read_at(257, 8) in (b"ustar\x0000", b"ustar  \0")


def decompressed(source: SourceFile, kind: str) -> SourceFile:
    """What a compressed file holds. It takes the path without its suffix, to find its logs."""
    if kind == "gzip":  # its last bytes give the size, unless it is cut short
        claimed = int.from_bytes(source.read_at(max(source.size - 4, 0), 4), "little")
        if claimed <= _DEFLATE_MAX_RATIO * source.size:
            check_size(claimed, "it is cut short, or unpacks to", _REMEDY)
    source.file.seek(0)
    return _copy(source, kind, partial(_STREAMS[kind][1], source.file), source.path.with_suffix(""))


def zip_members(source: SourceFile) -> list[Member]:
    """The files in a zip, without folders and what a desktop adds."""
    with refusing_damage("zip"):
        archive = source.cleanup.enter_context(zipfile.ZipFile(source.file))
        files = [each for each in archive.infolist() if not each.is_dir()]
    if any(each.flag_bits & 1 for each in files):
        raise InputError(f"it is a zip with a password: {_REMEDY}")
    members = [Member(each.filename, each.file_size, partial(archive.open, each)) for each in files]
    return [member for member in members if not _is_litter(member.name)]


def tar_members(source: SourceFile) -> list[Member]:
    """The files in a tar, without folders, links and what a desktop adds."""
    source.file.seek(0)
    with refusing_damage("tar"):
        archive = source.cleanup.enter_context(tarfile.TarFile(fileobj=source.file))
        files = [each for each in archive if each.isfile() and not _is_litter(each.name)]
    return [Member(each.name, each.size, partial(archive.extractfile, each)) for each in files]


def only_member(members: list[Member]) -> Member:
    """The archive's one file. Raises InputError if there is none, or a choice."""
    if not members:
        raise InputError("it is an archive with no file in it: check that the recording was saved")
    if len(members) > 1:
        names = listing([member.name for member in members])
        raise InputError(f"it is an archive of several files, {names}: unpack the one you need")
    return members[0]


def extracted(source: SourceFile, kind: str, member: Member) -> SourceFile:
    """One member of an archive, under the archive's path."""
    check_size(member.size_bytes, "it unpacks to", _REMEDY)
    return _copy(source, kind, member.open, source.path)


def _is_litter(name: str) -> bool:
    path = PurePosixPath(name)
    hidden = path.name.startswith("._") or path.name in (".DS_Store", "Thumbs.db", "desktop.ini")
    return hidden or "__MACOSX" in path.parts


def _copy(source: SourceFile, kind: str, opener: Callable[[], Any], path: Path) -> SourceFile:
    copy, size = TemporaryFile(source.cleanup), 0
    with refusing_damage(kind), opener() as packed:
        while block := packed.read(BLOCK_BYTES):
            size += len(block)
            check_size(size, "it unpacks to", _REMEDY)
            copy.write(block)
    if size == 0:
        raise InputError("the file inside it is empty: check that the recording was saved")
    # Readers expect a buffered file, as `open` gives.
    file = source.cleanup.enter_context(open(copy.file.fileno(), "rb", closefd=False))  # noqa: SIM115
    file.seek(0)
    return source._replace(path=path, file=file, size=size)

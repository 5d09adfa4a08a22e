"""Turns a file's bytes into text with plain line ends."""

from __future__ import annotations

import codecs
import io
import re
from collections.abc import Iterator
from contextlib import contextmanager

from fademon.captures.recording import SourceFile
from fademon_protocol.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Numbers read alike in every legacy code page. The one letter that matters is the micro sign.
_MICRO_SIGNS = {
    "cp437": rb"[(\[]\xe6[sSVWA]",
    "cp932": rb"\x83\xca[sSVWA]",
    "gb18030": rb"\xa6\xcc[sSVWA]",
    "cp1253": rb"[(\[]\xec[sSVWA]",
}
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")
_SAMPLE_BYTES = 1 << 16


def find_encoding(source: SourceFile) -> str:
    """The name of the file's text encoding, from its first bytes. Raises InputError if binary."""
    start = source.read_at(0, _SAMPLE_BYTES)
    encoding = _guess(start)
    text = start.decode(encoding, errors="replace").rstrip("\0")
    if not text or len(_CONTROL.findall(text)) + text.count("\ufffd") > 8 + len(text) / 100:
        raise not_text()
    return encoding


def not_text() -> InputError:
    """The error for a file that is in no known format, and is not text either."""
    return InputError(
        "it is in no format that fademon knows: if it holds bare samples, give their type, "
        "as in --raw-type int16; or else export it as CSV, WAV or .npy"
    )


def _guess(start: bytes) -> str:
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    for encoding, high_bytes in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if high_bytes.count(0) > 0.9 * len(high_bytes) and start.count(0) < 0.6 * len(start):
            return encoding
    unusual = re.sub(r"[\x00-\x7f]+", "", start.decode("utf-8", errors="replace"))
    if unusual.count("\ufffd") > len(unusual) / 2:  # a stray byte does not unmake UTF-8
        return next(
            (name for name, sign in _MICRO_SIGNS.items() if re.search(sign, start)), "cp1252"
        )
    return "utf-8"


@contextmanager
def open_text(source: SourceFile, encoding: str) -> Iterator[io.TextIOWrapper]:
    """The file as text from its start, with every line ending in a line feed."""
    source.file.seek(0)
    text = io.TextIOWrapper(source.file, encoding, errors="replace")
    try:
        yield text
    finally:
        text.detach()  # the file stays open

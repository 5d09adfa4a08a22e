"""Tells from its first bytes which oscilloscope saved a file."""

from __future__ import annotations

import re
from importlib import import_module

from fademon.captures.recording import Recording, SourceFile, refusing_damage

_START_BYTES = 2048
# The signature, the module whose `read` takes it, and the format's name. RigolWFM is slow to
# import, so a module is loaded only for its files.
_FORMATS = (
    (rb"(?:\x0f\x0f|\xf0\xf0):WFM#00[123]", "tektronix", "Tektronix WFM"),
    (rb"\s*:?WFM[A-Z]*:|[ -~]*;YMU[A-Z]* [ -~\s]*CURVE? ", "isf", "Tektronix ISF"),
    (rb"AG(?:01|03|10)(?=.{0,12}\0)", "keysight", "Keysight BIN"),
    (rb"RG0[1-3](?=.{0,12}\0)", "keysight", "Rigol BIN"),
    (rb"[ -~]{0,64}WAVEDESC\0", "lecroy", "LeCroy TRC"),
    (rb"\xa5\xa5(?:\xa4\x01|\x38\0|\0\0)|\xa1\xa5\0\0", "rigol", "Rigol WFM"),
    (rb"\x01\xff\xff\xff.{4}(?:DS|MSO)", "rigol", "Rigol WFM"),
)
_DHO_START = b"\x02\0\0\0"  # too common to go by without the file's name


def read_scope(source: SourceFile) -> Recording | None:
    """The chosen channel of an oscilloscope's own file; None if it is no such file."""
    start = source.read_at(0, _START_BYTES)
    found = [rest for signature, *rest in _FORMATS if re.match(signature, start, re.DOTALL)]
    if start.startswith(_DHO_START) and source.path.suffix.lower() == ".wfm":
        found.append(["rigol", "Rigol WFM"])
    if not found:
        return None
    module, format = found[0]
    read = import_module(f"{__package__}.{module}").read
    with refusing_damage(format):
        recording: Recording = read(source, format)
    return recording

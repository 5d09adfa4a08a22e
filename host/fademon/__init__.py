"""Fade statistics for optical wireless links."""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

from fademon_protocol import __version__
from fademon_protocol.errors import FademonError, InputError

if TYPE_CHECKING:
    from fademon.analysis.comparison import Comparison
    from fademon.analysis.summary import Summary
    from fademon.comparing import compare
    from fademon.offline.analyze import analyze
    from fademon.study import Study

__all__ = [
    "Comparison",
    "FademonError",
    "InputError",
    "Study",
    "Summary",
    "__version__",
    "analyze",
    "compare",
]

# Imported at first use, so that `fademon --help` does not wait for NumPy and SciPy.
_HOMES = {
    "Comparison": "fademon.analysis.comparison",
    "Study": "fademon.study",
    "Summary": "fademon.analysis.summary",
    "analyze": "fademon.offline.analyze",
    "compare": "fademon.comparing",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'fademon' has no attribute {name!r}")
    return getattr(importlib.import_module(_HOMES[name]), name)

"""Simulated channels, and an emulated board that plays them. See docs/reference/simulation.md."""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from fademon.simulation.channel import CHANNEL_NAMES, Channel
    from fademon.simulation.impairments import Impairments
    from fademon.simulation.process import EmulatedBoard
    from fademon.simulation.scenarios import SCENARIOS

__all__ = ["CHANNEL_NAMES", "SCENARIOS", "Channel", "EmulatedBoard", "Impairments"]

# Imported at first use, so that an emulator which plays no scenario does not wait for SciPy.
_HOMES = {
    "CHANNEL_NAMES": "channel",
    "Channel": "channel",
    "EmulatedBoard": "process",
    "Impairments": "impairments",
    "SCENARIOS": "scenarios",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)

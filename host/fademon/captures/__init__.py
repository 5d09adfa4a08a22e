"""Reads recordings as instruments saved them. docs/reference/files.md describes the formats."""

from fademon.captures.capture import Capture
from fademon.captures.detect import open_capture
from fademon.captures.options import ReadOptions

__all__ = ["Capture", "ReadOptions", "open_capture"]

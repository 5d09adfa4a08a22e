"""What the board and the host agree on: level grid, Tally, messages and alarm rules."""

__version__ = "0.9.0"

"""Tunes Python's garbage collector, for the processes that are our own."""

import gc

_OBJECTS_BETWEEN_COLLECTIONS = 20_000


def collect_garbage_seldom() -> None:
    """Python's default of 700 objects spends a seventh of our start-up on finding no garbage."""
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)

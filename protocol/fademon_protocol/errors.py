"""Errors that reach a user as one line: the cause, then the remedy."""


class FademonError(Exception):
    """Something failed that the user can act on. Commands exit with status 1."""


class InputError(FademonError, ValueError):
    """A file, option or setting is wrong. Commands exit with status 2."""

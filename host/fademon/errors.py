"""The host's own kinds of bad input, each of which the API answers with its own status."""

from fademon_protocol.errors import InputError


class NotFoundError(InputError):
    """No link, named run, alarm, rule or silence has that name, or an interval holds no data."""


class ConflictError(InputError):
    """The request is well formed, but does not fit how things stand."""

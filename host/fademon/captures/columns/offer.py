"""The channels that a table offers, and the one among them that the user means."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

from fademon.captures.channels import choose_channel, distinct, listing
from fademon.captures.columns.choice import likeliest, names_other_than_light
from fademon.captures.columns.links import Links
from fademon.captures.columns.roles import Roles
from fademon.captures.units import fold
from fademon_protocol.errors import InputError

EVERY_LINK = "all"


class Channel(NamedTuple):
    """A column of numbers, or the rows of one link in it."""

    name: str
    place: int
    link: int | None = None
    link_name: str = ""


def whole_columns(roles: Roles) -> list[Channel]:
    """A channel for each signal."""
    return [Channel(name, place) for place, name in roles.names().items()]


def first_guess(roles: Roles, wanted: str | int | None) -> int:
    """The column that the user likely means, before it is known whether links share it."""
    channels = whole_columns(roles)
    names = [channel.name for channel in channels]
    for name in () if wanted is None else (wanted, str(wanted).rpartition("/")[2]):
        with suppress(InputError):
            return channels[choose_channel(names, name)].place
    choose_channel(names, None)  # refuses a file with no signal
    return _likeliest(roles, channels).place


def by_link(roles: Roles, links: Links) -> list[Channel]:
    """A channel for each link in each signal of the links' table, then the other signals."""
    table = roles.columns[links.places[0]].table
    columns = [each for each in whole_columns(roles) if each.place not in links.places]
    shared = [each for each in columns if roles.columns[each.place].table == table]
    channels = [
        Channel(f"{name}/{column.name}" if len(shared) > 1 else name, column.place, link, name)
        for link, name in enumerate(links.names)
        for column in shared
    ] + [each for each in columns if each not in shared]
    names = distinct([channel.name for channel in channels])
    return [each._replace(name=name) for each, name in zip(channels, names, strict=True)]


def choose(
    roles: Roles, channels: Sequence[Channel], wanted: str | int | None
) -> tuple[Channel, list[Channel]]:
    """The wanted channel, and those that it was guessed among: itself alone if it is no guess."""
    among = list(channels)
    if wanted is not None:
        among = _matching(roles, channels, wanted)
    return _likeliest(roles, among), among


def _matching(roles: Roles, channels: Sequence[Channel], wanted: str | int) -> list[Channel]:
    """A link's name matches each of its columns, and a column's name each of its links."""
    named = [
        each for each in channels if each.link_name and fold(each.link_name) == fold(str(wanted))
    ]
    if named and isinstance(wanted, str):
        return named
    try:
        return [channels[choose_channel([each.name for each in channels], wanted)]]
    except InputError:
        names = roles.names()
        shared = list({each.place: None for each in channels if each.link is not None})
        with suppress(InputError):
            place = shared[choose_channel([names[place] for place in shared], str(wanted))]
            return [each for each in channels if each.place == place]
        raise


def _likeliest(roles: Roles, channels: Sequence[Channel]) -> Channel:
    if len(channels) == 1:
        return channels[0]
    return channels[likeliest([(each.link_name, roles.columns[each.place]) for each in channels])]


def explain(
    roles: Roles, chosen: Channel, among: Sequence[Channel], asked: bool
) -> tuple[str | None, list[str]]:
    """How a guess was made, or None if it was no guess; and what to warn of."""
    others = [each.name for each in among if each is not chosen]
    column, name = roles.columns[chosen.place], listing([chosen.name])
    warnings = []
    if not asked and names_other_than_light(chosen.link_name, column):
        warnings.append(f"{name} does not seem to be light, by its name or unit")
    if not others:
        return None, warnings
    how = "the first signal" if chosen is among[0] else "the likeliest signal"
    guess = f"took {how}, {name}; --channel selects another: {listing(others)}"
    if len({each.link for each in among}) > 1:
        shared = listing([column.name]) if column.name else "a column"
        guess = f"several links share {shared}: {guess}; --channel {EVERY_LINK} reads them as one"
    return how, [guess, *warnings]

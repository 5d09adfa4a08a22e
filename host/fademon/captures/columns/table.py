"""Turns columns, from any format, into a recording: one signal, its rate and its gaps."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from fademon.captures.channels import check_channel_count, listing
from fademon.captures.columns import offer
from fademon.captures.columns.axes import Column
from fademon.captures.columns.clock import (
    BOARD_SCOPE_CHANNEL,
    Clock,
    do_without_clock,
    follow_clock,
)
from fademon.captures.columns.derived import ComputedStore, SelectedStore, Selection
from fademon.captures.columns.links import (
    Links,
    changes_at_restarts,
    find_links,
    is_slower_than_rows,
    may_name_links,
    may_stack_links,
    starts_again,
    stated_quantities,
    taking_turns,
    unnamed_links,
)
from fademon.captures.columns.lost_marks import without_lost_marks
from fademon.captures.columns.roles import Roles
from fademon.captures.columns.timing import UnsteadyClockError
from fademon.captures.columns.unit_columns import in_one_unit
from fademon.captures.options import ReadOptions
from fademon.captures.recording import Found, Recording
from fademon.captures.stores import ColumnStore
from fademon.captures.units import fold
from fademon_protocol.errors import InputError

_MOST_LINK_COLUMNS = 32

Stores = Mapping[int, ColumnStore]


@dataclass
class ColumnTable:
    """A file's columns, described by its reader but not yet loaded.

    `load` reads the columns with those indices, the signal first. `stated_rate` is what a header
    says for one.
    """

    format: str
    columns: Sequence[Column]
    load: Callable[[Sequence[int]], Sequence[ColumnStore]]
    stated_rate: Callable[[int], Found[float] | None]
    warnings: list[str] = field(default_factory=list)  # `load` may add to them


def read_table(table: ColumnTable, options: ReadOptions) -> Recording:
    """Picks the signal and its time column, loads both, and works out the rate and the gaps."""
    check_channel_count(sum(column.words is None for column in table.columns))
    try:
        recording = _Reading(table, options, trust_ramps=True).read()
    except UnsteadyClockError:  # what began like a time column is a slow signal
        recording = _Reading(table, options, trust_ramps=False).read()
    recording.warnings[:0] = dict.fromkeys(table.warnings)
    return recording


class _Reading:
    """One attempt at a table: its roles, then its links, then the chosen channel."""

    def __init__(self, table: ColumnTable, options: ReadOptions, trust_ramps: bool) -> None:
        self._table, self._options, self._trust_ramps = table, options, trust_ramps
        self._roles = Roles(table.columns, trust_ramps)
        self._columns = self._roles.columns
        self._loaded: Stores = {}
        if not self._roles.signals and any(each.words is None for each in self._columns):
            problem = "; ".join(["it holds times but no signal", *table.warnings[:1]])
            raise InputError(f"{problem}: export the samples as well, as plain numbers")
        names = map(fold, self._roles.names().values())
        asks_for_all = fold(str(options.channel)) == offer.EVERY_LINK
        self._as_one = asks_for_all and offer.EVERY_LINK not in names
        self._wanted = None if self._as_one else options.channel

    def read(self) -> Recording:
        signal = offer.first_guess(self._roles, self._wanted)
        clock = self._roles.clock_of(signal)
        beside = {} if self._as_one else self._roles.beside(signal)
        beside = dict(list(beside.items())[:_MOST_LINK_COLUMNS])
        naming = [
            place
            for place, column in beside.items()
            if may_name_links(column, self._columns[signal], clock.column if clock else None)
        ]
        links = self._links(signal, naming) or self._links(signal, self._stacking(signal, beside))
        return self._read_among(links)

    def _stacking(self, signal: int, beside: Mapping[int, Column]) -> list[int]:
        """The columns that tell apart links whose rows stand one below another."""
        clock = self._roles.clock_of(signal)
        steady = [place for place, column in beside.items() if may_stack_links(column)]
        if not (clock and steady and starts_again(self._times(clock, self._load(signal, ())))):
            return []
        stores = self._load(signal, steady)
        return [at for at in steady if changes_at_restarts(stores[at], self._times(clock, stores))]

    def _links(self, signal: int, places: Sequence[int]) -> Links | None:
        if not places:
            return None
        return find_links({at: self._columns[at] for at in places}, self._load(signal, places))

    def _load(self, signal: int, others: Sequence[int]) -> Stores:
        """The signal, its clock, its units and the others, from one pass so that rows agree."""
        clock, units = self._roles.clock_of(signal), self._roles.units
        wanted = [signal, *(clock.places if clock else ()), *others]
        wanted = list(dict.fromkeys(wanted + [units[at] for at in wanted if at in units]))
        if next(iter(self._loaded), None) != signal or not self._loaded.keys() >= set(wanted):
            self._loaded = dict(zip(wanted, self._table.load(wanted), strict=True))
        return self._loaded

    def _read_among(self, links: Links | None) -> Recording:
        roles, options = self._roles, self._options
        channels = offer.by_link(roles, links) if links else offer.whole_columns(roles)
        chosen, among = offer.choose(roles, channels, self._wanted)
        column, clock = self._columns[chosen.place], roles.clock_of(chosen.place)
        choice, warnings = offer.explain(roles, chosen, among, self._wanted is not None)
        stores = self._own_rows(chosen, links, clock, warnings)
        quantities = stated_quantities(roles.beside(chosen.place).values())
        unit = _unit(column, [chosen.name, *quantities])
        in_decibels = fold(options.unit or (unit.value if unit else "")).startswith("db")
        store, marks = without_lost_marks(
            stores[chosen.place], column.lost_marks, in_decibels, options
        )
        store, word = self._in_one_unit(chosen.place, store, stores)
        recording = Recording(
            self._table.format,
            store,
            chosen.name,
            [channel.name for channel in channels],
            self._table.stated_rate(chosen.place),
            unit=replace(unit, value=word) if unit and word else unit,
            warnings=warnings + marks,
            other_names=[column.name, *quantities],
            choice=choice,
        )
        if clock and len(store) > 1:
            self._follow(recording, clock, self._times(clock, stores))
        return recording

    def _own_rows(
        self, chosen: offer.Channel, links: Links | None, clock: Clock | None, warnings: list[str]
    ) -> Stores:
        """The columns that the channel needs, without the rows of other links and other heads."""
        column = self._columns[chosen.place]
        if links and chosen.link is not None:
            stores = self._load(chosen.place, links.places)
            return _selected(stores, links.rows_of(chosen.link, stores))
        beside = self._roles.beside(chosen.place)
        rivals = taking_turns(
            column, {at: each for at, each in beside.items() if each.words is None}
        )
        if not (rivals or (clock and is_slower_than_rows(column))):
            if clock and not self._as_one and (count := unnamed_links(column, clock.column)) > 1:
                warnings.append(
                    f"its rows may be those of {count} links in turn, but were read as one: "
                    "if so, add a column that names each row's link"
                )
            return self._load(chosen.place, ())
        warnings.append(
            f"{listing([chosen.name])} has readings in only some of the rows: took the rest "
            "as those of other channels, and not as lost"
        )
        # A clock shows what this head lost. Without one, that is a row which no head filled.
        rivals = [] if clock else rivals
        stores = self._load(chosen.place, rivals)
        kept = ComputedStore(
            lambda own, *others: (
                ~np.isnan(own) | (np.isnan(others).all(axis=0) if others else False)
            ),
            [stores[place] for place in (chosen.place, *rivals)],
        )
        return _selected(stores, kept)

    def _in_one_unit(
        self, place: int, store: ColumnStore, stores: Stores
    ) -> tuple[ColumnStore, str | None]:
        if (units := self._roles.units.get(place)) is None:
            return store, None
        return in_one_unit(store, stores[units], self._columns[units].words or ())

    def _times(self, clock: Clock, stores: Stores) -> ColumnStore:
        return clock.times([self._in_one_unit(at, stores[at], stores)[0] for at in clock.places])

    def _follow(self, recording: Recording, clock: Clock, times: ColumnStore) -> None:
        by_names = Roles(self._table.columns, False) if self._trust_ramps else self._roles
        guessed = clock.places[0] in by_names.signals
        try:
            follow_clock(recording, clock, times, guessed, self._options)
        except UnsteadyClockError:
            if guessed:
                raise
            do_without_clock(recording, clock.column, self._options)


def _selected(stores: Stores, kept: ColumnStore) -> Stores:
    selection = Selection(kept)
    return {place: SelectedStore(store, selection) for place, store in stores.items()}


def _unit(column: Column, names: Sequence[str]) -> Found[str] | None:
    """`names` are the channel's and then its quantity's, since a link may be called `rx_dBm`."""
    if unit := column.unit or column.shared_unit:
        return unit
    if BOARD_SCOPE_CHANNEL.fullmatch(names[0]):
        return Found("V", "the Red Pitaya's name for the channel")
    in_names = (replace(column, name=name).unit for name in (column.family, *names))
    return next(filter(None, in_names), None)

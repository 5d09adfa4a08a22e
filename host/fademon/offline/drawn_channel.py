"""Writes a new channel, drawn from a record's trace, and counts it as it goes."""

from __future__ import annotations

import math
import tempfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import IO, NamedTuple

import numpy as np

from fademon.analysis.resampling import Cuts, irradiances, memory_steps
from fademon.analysis.traced import RecordTrace
from fademon.array_files import Columns, format_of, replacing, write_columns
from fademon_edge.pipeline import ChainPlan, Pipeline, design_filter
from fademon_protocol.errors import FademonError, InputError
from fademon_protocol.grid import Samples
from fademon_protocol.level_curves import LevelCurves
from fademon_protocol.merge import merge
from fademon_protocol.run_lengths import packet_outage
from fademon_protocol.tally import Tally

_PIECE = 2**17
_VALUE_BYTES = 4
_MOST_SAMPLES = 2**50


@dataclass(frozen=True)
class ChannelOrder:
    """The channel that is asked for. Raises InputError if it cannot be made."""

    path: Path
    seconds: float
    rate_hz: float
    seed: int

    def __post_init__(self) -> None:
        format_of(self.path)
        if not 1e-6 < self.rate_hz < 1e12:
            raise InputError(f"--out-rate is {self.rate_hz:g}: give a positive number of hertz")
        if not 0.5 < self.seconds * self.rate_hz < _MOST_SAMPLES:
            raise InputError(
                f"cannot draw {self.seconds:g} s at {self.rate_hz:g} Hz: "
                "give a finite duration of one sample or more"
            )
        if self.seed < 0:
            raise InputError(f"--seed is {self.seed}: give a whole number from 0 up")


class DrawnChannel(NamedTuple):
    """What was written, and how it was drawn."""

    statistics: list[tuple[float | None, ...]]  # by threshold: outage, LCR and packet outage
    stretch_s: float  # the mean length of the stretches


def write_channel(
    trace: RecordTrace,
    mean: float,
    order: ChannelOrder,
    thresholds_db: Iterable[float],
    packet_s: float,
) -> DrawnChannel:
    """Draws a channel from a trace with that mean. It is counted exactly at these thresholds."""
    samples, kind = round(order.seconds * order.rate_hz), format_of(order.path)
    columns = Columns({"irradiance": "<f4"}, samples, {"rate_hz": order.rate_hz})
    levels = [10 ** (db / 10) for db in thresholds_db]
    pipeline = Pipeline(
        ChainPlan(design_filter(order.rate_hz, None)),
        block_s=_PIECE / order.rate_hz,
        watch_levels=levels,
        packets_s=[packet_s],
    )
    tallies: list[Tally] = []

    def counted(pieces: Iterable[Samples]) -> Iterator[list[Samples]]:
        for piece in pieces:
            tallies.extend(block.tally for block in pipeline.feed(piece, pipeline.position))
            tallies[:] = [merge(tallies)] if tallies else []
            yield [piece]
        tallies.extend(block.tally for block in pipeline.flush())

    with _spooled(irradiances(trace, mean)) as source:
        length = source.tell() // _VALUE_BYTES
        cuts = Cuts.of(_between(source, 0), length, memory_steps(_between(source, 0), length))
        stretches = cuts.stretches(np.random.default_rng(order.seed))
        steps = (piece for start, stop in stretches for piece in _between(source, start, stop))
        pieces = _held(steps, 1 / (order.rate_hz * trace.step_s), samples)
        remedy = "lower --seconds or --out-rate"
        with replacing(order.path, columns.most_bytes(kind), remedy) as file:
            write_columns(file, kind, columns, counted(pieces))
    tally = merge(tallies)
    statistics = [_statistics(tally, level, packet_s) for level in levels]
    return DrawnChannel(statistics, cuts.stretch_steps * trace.step_s)


def _statistics(tally: Tally, level: float, packet_s: float) -> tuple[float | None, ...]:
    curves = LevelCurves.of(tally)
    if (totals := curves.at(level)) is None:
        return None, None, None
    return totals.outage, totals.lcr_hz, packet_outage(tally, curves, level, packet_s)


def _spooled(chunks: Iterable[Samples]) -> IO[bytes]:
    try:
        file = tempfile.TemporaryFile()  # noqa: SIM115 - the caller closes it
        file.writelines(chunk.tobytes() for chunk in chunks)
        file.flush()
    except OSError as error:
        raise FademonError(
            f"cannot write a temporary file: {error.strerror}; set TMPDIR to a folder with room"
        ) from None
    return file


def _between(source: IO[bytes], start: int, stop: float = math.inf) -> Iterator[Samples]:
    source.seek(start * _VALUE_BYTES)
    while values := source.read(int(min(_PIECE, stop - start)) * _VALUE_BYTES):
        start += len(values) // _VALUE_BYTES
        yield np.frombuffer(values, np.float32)


def _held(pieces: Iterator[Samples], steps_a_sample: float, samples: int) -> Iterator[Samples]:
    """Each sample takes the value of the step that holds its middle, so no value is made up."""
    held, first_step = np.empty(0, dtype=np.float32), 0
    length = max(1, min(_PIECE, int(_PIECE / steps_a_sample)))
    for done in range(0, samples, length):
        numbers = np.arange(done, min(done + length, samples))
        wanted = ((numbers + 0.5) * steps_a_sample).astype(np.int64) - first_step
        parts, have = [held], len(held)
        while have <= wanted[-1]:
            parts.append(next(pieces))
            have += len(parts[-1])
        held = np.concatenate(parts)
        yield held[wanted]
        held, first_step = held[wanted[-1] :], first_step + int(wanted[-1])

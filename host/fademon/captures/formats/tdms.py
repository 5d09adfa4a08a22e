"""NI TDMS, from LabVIEW, DAQmx or a Red Pitaya."""

from __future__ import annotations

import logging
import re
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from nptdms import TdmsFile
from nptdms.log import log_manager

from fademon.captures.formats.redpitaya.log import TransferLog, read_log
from fademon.captures.formats.redpitaya.samples import as_board_recording
from fademon.captures.formats.variables import Variable, read_variables
from fademon.captures.recording import Recording, SourceFile, refusing_damage
from fademon.captures.stores import ColumnStore, Scratch, Values, spooled
from fademon_protocol.errors import InputError

_BOARD_CHANNEL = re.compile(r"/'Group'/'(?:ch[1-4]|time)'")


@dataclass(frozen=True)
class _ChannelStore:
    channel: Any

    def __len__(self) -> int:
        return len(self.channel)

    def read(self, start: int, stop: int, scratch: Scratch) -> Values:
        return np.asarray(self.channel.read_data(start, stop - start))


def read_tdms(source: SourceFile) -> Recording:
    """The chosen channel of a TDMS file, from LabVIEW, DAQmx or a Red Pitaya."""
    log_manager.set_level(logging.ERROR)  # it prints what we report as warnings
    source.file.seek(0)
    with refusing_damage("TDMS"):
        file = TdmsFile.open(source.file)
        channels = [(group, channel) for group in file.groups() for channel in group.channels()]
        if any(len(channel) > source.size for _, channel in channels):
            raise InputError("its header claims more samples than it holds: copy it again")
        from_board = bool(channels) and all(
            _BOARD_CHANNEL.fullmatch(channel.path) and "wf_increment" not in channel.properties
            for _, channel in channels
        )
        log = read_log(source.path) if from_board else None
        variables = [_variable(source, file, *pair, from_board) for pair in channels]
        cut = file.file_status.incomplete_final_segment
        warnings = ["it is cut short: read what is whole of its last segment"] if cut else []
        recording = read_variables("TDMS", variables, source.options, warnings)
    return _from_board(recording, log) if from_board else recording


def _from_board(recording: Recording, log: TransferLog | None) -> Recording:
    if log and log.rate_hz:  # exact, where the times are rounded to nanoseconds
        recording.rate_hz = log.rate_hz
    return as_board_recording(recording, log)


def _variable(
    source: SourceFile, file: Any, group: Any, channel: Any, from_board: bool
) -> Variable:
    attributes = dict(channel.properties)
    if from_board and channel.name == "time":
        attributes["unit"] = "ns"
    return Variable(
        channel.path,
        (len(channel),),
        np.dtype(channel.dtype),
        lambda axis, index: _ChannelStore(channel),
        {**file.properties, **group.properties},
        attributes,
        partial(_copy_out, source, channel),
        group.name,
        is_scaled=True,
    )


def _copy_out(source: SourceFile, channel: Any, store: ColumnStore) -> ColumnStore:
    chunks = (chunk[:] for chunk in channel.data_chunks())
    return spooled(chunks, len(store), channel.dtype, source.cleanup)

"""Writes recordings as instruments do, from the formats' descriptions, and reads them back."""

import struct

import h5py
import numpy as np

from fademon.captures import ReadOptions, open_capture


def read(source, **options):
    """The capture, with `values` holding every position: NaN in a gap, decibels as stored."""
    with open_capture(source, ReadOptions(**options)) as capture:
        capture.values = np.full(capture.span, np.nan)
        for position, values in capture.stored_stretches():
            capture.values[position : position + len(values)] = values
    capture.said = " | ".join(capture.warnings)
    return capture


def wav_bytes(samples, rate_hz, byte_rate=None, rf64=False, extensible=False, width=None):
    frames = samples.reshape(len(samples), -1)
    channels, width = frames.shape[1], width or samples.itemsize
    data = frames.reshape(-1, 1).view(np.uint8)[:, :width].tobytes()
    tag, frame = (3 if samples.dtype.kind == "f" else 1), channels * width
    fields = (channels, rate_hz, byte_rate or rate_hz * frame, frame, 8 * width)
    fmt = struct.pack("<HHIIHH", 0xFFFE if extensible else tag, *fields)
    if extensible:
        fmt += struct.pack("<HHIH14x", 22, 8 * width, 0, tag)
    body = b"fmt " + struct.pack("<I", len(fmt)) + fmt + b"data"
    if not rf64:
        body += struct.pack("<I", len(data)) + data
        return b"RIFF" + struct.pack("<I", 4 + len(body)) + b"WAVE" + body
    sizes = b"ds64" + struct.pack(
        "<IQQQI", 28, len(body) + len(data) + 44, len(data), len(frames), 0
    )
    return b"RF64\xff\xff\xff\xffWAVE" + sizes + body + b"\xff" * 4 + data


def board_wav_bytes(samples, rate_hz):
    return wav_bytes(samples, rate_hz, byte_rate=44100 * samples[:1].nbytes)


def bin_segment(layout, channels, lost=0, rate_hz=0):
    """One segment of a Red Pitaya BIN file. `channels` maps a number from 1 to its samples."""
    payload = b"".join(samples.tobytes() for samples in channels.values())
    header = bytearray(b"\xa5" * {"A": 20, "B": 80, "C": 112, "D": 144}[layout])  # dirty padding
    if layout == "A":
        header[0] = next(iter(channels.values())).itemsize
        counts = [len(channels.get(number, ())) for number in (1, 2)]
        struct.pack_into("<4I", header, 4, *counts, lost, len(payload))
        return bytes(header) + payload + b"\xff" * 12
    for at in range(4):
        present = at + 1 in channels
        samples = channels.get(at + 1, np.empty(0))
        header[at] = samples.itemsize * present
        struct.pack_into("<I", header, 4 + 4 * at, samples.nbytes)
        struct.pack_into("<I", header, 20 + 4 * at, len(samples))
        struct.pack_into("<Q", header, 40 + 8 * at, lost * present)
        if layout != "B":
            struct.pack_into("<Q", header, 72 + 8 * at, rate_hz * present)
    struct.pack_into("<I", header, len(header) - 8, len(payload))
    return bytes(header) + payload + b"\xff" * 12


def board_log(rate_hz, lost=None):
    text = f"====   Data transfer report  =====\n\n\nCurrent ADC speed:\t{rate_hz}\n\n\n"
    return text if lost is None else f"{text}\tLost data on: Channel 1\n\t- FPGA:\t{lost} Samples\n"


def write_tdms(path, segments, group="Group", properties=None):
    from nptdms import ChannelObject, TdmsWriter

    with TdmsWriter(str(path)) as writer:
        for channels in segments:
            writer.write_segment(
                [ChannelObject(group, name, data, properties) for name, data in channels.items()]
            )


def write_mat73(path, variables, **dataset_options):
    """As MATLAB does: a text header before the HDF5, and each matrix transposed."""
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            text = isinstance(value, str)
            data = np.array([[ord(letter) for letter in value]], "u2") if text else value
            data = np.atleast_2d(data).T
            dataset = file.create_dataset(name, data=data, **dataset_options)
            dataset.attrs["MATLAB_class"] = np.bytes_("char" if text else "double")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")

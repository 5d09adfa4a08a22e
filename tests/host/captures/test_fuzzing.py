"""Damaged files give a result or one clean line. FADEMON_FUZZ_ROUNDS sets how many are tried."""

import io
import json
import os
import random
import re

import numpy as np
import pytest
from scipy.io import savemat

from fademon.captures import ReadOptions, open_capture
from fademon.captures.survey import survey
from fademon_protocol.errors import InputError
from support.recordings import bin_segment, board_wav_bytes, wav_bytes

ROUNDS = int(os.environ.get("FADEMON_FUZZ_ROUNDS", "100"))
COUNTS = np.arange(60, dtype="<i2") * 37 % 101
WORKSPACE = {"x": COUNTS[:9], "s": {"fs": 5.0, "unit": "V", "y": COUNTS[:8].reshape(4, 2)}}
PIECES = [
    *(bytes([byte]) for byte in b'\0\xff\x80\n\r\t ,;."#-e0:(/'),
    *(b"\xff" * 4, b"\0" * 4, b"1e999", b"1e-320", b"9" * 30, b"nan", b"\xef\xbb\xbf", b"\xd9\xa3"),
]
OPTIONS = [
    *[{}] * 4,
    {"channel": "2", "missing": ""},
    {"rate_hz": 10, "start_s": 0.5, "decimal": ","},
    {"unit": "dBm", "missing": 0, "decimal": "."},
]


def saved(save, *arrays, **named):
    save(buffer := io.BytesIO(), *arrays, **named)
    return re.sub(b"Created on.{26}", bytes(36), buffer.getvalue())  # the same on every day


def table(header, row, count=24):
    return (header + "".join(row.format(n=n, v=COUNTS[n]) for n in range(count))).encode()


SEEDS = {
    "wav": wav_bytes(np.c_[COUNTS, COUNTS], 1000, extensible=True),
    "rf64": wav_bytes(COUNTS.astype("<i4"), 1000, rf64=True, width=3),
    "board wav": board_wav_bytes(np.r_[COUNTS, 0 * COUNTS].astype("i1"), 1000),
    **{
        f"bin {kind}": bin_segment(kind, {1: COUNTS[:9], 2: COUNTS[:9]}, 5, 99) * 3 for kind in "AD"
    },
    "npy": saved(np.save, np.c_[np.arange(20) / 10, COUNTS[:20]]),
    "npz": saved(np.savez, t=np.arange(9.0), x=COUNTS[:9], fs=1.0),
    "mat": saved(savemat, WORKSPACE),
    "compressed mat": saved(savemat, WORKSPACE, do_compression=True),
    "csv": table("# fs: 1 kHz\nTime,A,B\n(ms),(V),(V)\n", "{n},{v}.5,-{v}\n"),
    "short csv": table("", "{n},{v}\n", 3),
    "decimal commas": table("Delta_X\t0,1\nX\tA\n", "\t{v},25\tmW\n"),
    "dates": table("Date Time P\n", "31.12.2025 23:59:{n:02d},5 {v}\n"),
    "iso": table("", '"2025-01-01T00:00:{n:02d}Z";{v}\n'),
    "one row": table("P,", "{v}.5,"),
}


def damaged(data, rng):
    data = bytearray(data)
    for _ in range(rng.choice([1, 1, 2, 4, 12])):
        at = rng.randrange(1 + min(len(data), rng.choice([48, 150, 10_000])))
        piece = rng.choice([*PIECES, rng.randbytes(1), data[at // 2 : at]])
        removed = rng.choices([0, len(piece), 9, len(data)], [6, 12, 2, 1])[0]
        data[at : at + removed] = piece
    return data


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", SEEDS)
def test_damage_gives_a_result_or_one_line(tmp_path, name):
    rng, path, opened = random.Random(name), tmp_path / "damaged", 0
    for _ in range(ROUNDS):
        path.write_bytes(damaged(SEEDS[name], rng))
        try:
            with open_capture(path, ReadOptions(**rng.choice(OPTIONS))) as capture:
                json.dumps(survey(capture), allow_nan=False)
                assert all(np.isfinite(values).all() for _, values in capture.stretches())
                opened += 1
        except InputError as error:
            assert str(error).isprintable()
    assert 0 < opened < ROUNDS

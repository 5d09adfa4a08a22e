"""A trace keeps its depth on the wire, stays within its cost, and is refused if it is amiss."""

import zlib
from pathlib import Path

import msgpack
import numpy as np
import pytest

from fademon_protocol import wire
from fademon_protocol.messages import TallyMessage
from fademon_protocol.packing import DecodeError, Fields, pack_map
from fademon_protocol.trace import Trace, decode_trace, encode_trace
from support.tools import ROOT

GOLDEN = Path(__file__).parent / "golden"


def sent(rows):
    return pack_map(encode_trace(Trace(np.float32(rows))))


def received(payload):
    return decode_trace(Fields.unpack(payload)).rows


@pytest.mark.parametrize("mean_v", [1e-20, 1e-4, 0.125, 20, 1e30])
def test_fades_keep_their_depth_beside_glare_whatever_the_scale(mean_v):
    levels = mean_v * 10 ** (np.linspace(-50, 20, 500) / 10)
    rows = np.array([-levels, levels, 1.1 * levels])
    assert np.abs(10 * np.log10(received(sent(rows)) / rows)).max() < 0.017


def test_darkness_and_gaps_come_back():
    for rows in (np.zeros((3, 4)), np.full((3, 4), np.nan), np.tile([1, np.nan, 0, -2], (3, 1))):
        np.testing.assert_array_equal(received(sent(rows)), rows)


def test_noise_that_does_not_deflate_costs_under_8_kb_a_second():
    rng = np.random.default_rng(0)
    rows = np.sort(rng.normal(size=(3, 500)) * 10 ** rng.uniform(-8, 0, (3, 500)), axis=0)
    assert 2 * len(sent(rows)) < 8000


@pytest.mark.parametrize(
    "values",
    [[2, 1, 3], [1, 3, 2], [np.nan, 1, 2], [1, 1, np.inf], [-np.inf, 1, 1], [1, 1], []],
    ids=str,
)
def test_values_that_no_samples_could_give_are_refused(values):
    planes = np.float32(values).view(np.uint8).reshape(-1, 4)[:, 2:].T.tobytes()
    with pytest.raises(DecodeError, match="planes"):
        received(pack_map({"planes": ["<u1", zlib.compress(planes)]}))


def test_the_largest_floats_stay_finite():
    assert np.isfinite(received(sent(np.finfo(np.float32).max * np.array([[-1], [0], [1]])))).all()


def test_golden_trace_reads_as_the_manual_says_and_as_we_do():
    """It is of a 10 Hz sine at 4 kS/s, which lost 10 ms."""
    payload = (GOLDEN / "v1-trace" / "tally.msgpack").read_bytes()
    trace = msgpack.unpackb(payload)["trace"]
    low_and_high = np.frombuffer(zlib.decompress(trace["planes"][1]), "<u1").reshape(2, -1)
    rows = np.pad(low_and_high, ((2, 0), (0, 0))).T.copy().view("<f4").reshape(3, -1)

    volts = 0.125 * (1 + 0.999 * np.sin(2 * np.pi * 10 * np.arange(2000) / 4000)).reshape(500, 4)
    volts[100:110] = np.nan
    np.testing.assert_allclose(rows, [volts.min(1), volts.mean(1), volts.max(1)], rtol=2**-8)
    np.testing.assert_array_equal(wire.decode_payload(TallyMessage, payload).trace.rows, rows)
    manual = (ROOT / "docs/reference/protocol.md").read_text("utf-8")
    assert [key for key in trace if f"`{key}`" not in manual] == []


def test_a_block_from_before_the_trace_has_none():
    payload = (GOLDEN / "v1" / "tally.msgpack").read_bytes()
    assert wire.decode_payload(TallyMessage, payload).trace is None

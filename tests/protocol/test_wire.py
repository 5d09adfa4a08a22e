"""Messages survive the wire, old ones still open, and malformed ones get no further."""

import zlib
from pathlib import Path

import msgpack
import numpy as np
import pytest

from fademon_protocol import wire
from fademon_protocol.level_curves import LevelCurves
from fademon_protocol.merge import merge
from fademon_protocol.messages import TallyMessage
from fademon_protocol.packing import DecodeError
from fademon_protocol.plateau import Rungs
from fademon_protocol.rolling import RollingWindow
from fademon_protocol.run_lengths import packet_outage
from support.messages import example_messages
from support.mutation import inflate, mutate
from support.tallies import assert_same
from support.tools import ROOT

GOLDEN = (
    Path(__file__).parent / "golden" / "v1"
)  # never rewrite these: boards in the field sent them
WITH_LADDER = (GOLDEN.with_name("v1-ladder") / "tally.msgpack").read_bytes()
EXAMPLES = example_messages()


def golden(name):
    return (GOLDEN / f"{name}.msgpack").read_bytes()


def every_key(value):
    if isinstance(value, dict):
        for key, inner in value.items():
            yield key
            yield from every_key(inner)
    elif isinstance(value, list):
        for inner in value:
            yield from every_key(inner)


@pytest.mark.parametrize("name", EXAMPLES)
def test_message_comes_back_as_it_went(name):
    message = EXAMPLES[name]
    assert_same(
        wire.decode_payload(type(message), wire.encode_payload(message)), message, ignore=()
    )


@pytest.mark.parametrize("name", EXAMPLES)
def test_golden_message_opens(name):
    message = EXAMPLES[name]
    assert_same(wire.decode_payload(type(message), golden(name)), message, ("spectrum", "ladder"))


def test_golden_tally_from_before_the_ladder_has_none():
    assert wire.decode_payload(TallyMessage, golden("tally")).tally.ladder is None


def test_golden_notices_and_shelf_open():
    folder = GOLDEN.with_name("v1-notices")
    health = wire.decode([b"health/tank/", (folder / "health.msgpack").read_bytes()])
    raw = wire.decode([b"raw/tank/", (folder / "raw.msgpack").read_bytes()])
    assert (health.all_notices, health.ceiling_v) == (("a cause: its remedy",), 1.125)
    assert (raw.cic, raw.shelf_hz) == ((4, 1250), (10e3, 14e3))


def test_a_pair_of_another_length_is_refused():
    fields = {**msgpack.unpackb(golden("raw")), "shelf_hz": [1.0, 2.0, 3.0]}
    with pytest.raises(DecodeError, match="shelf_hz"):
        wire.decode([b"raw/tank/", msgpack.packb(fields)])


def test_golden_ladder_reads_as_the_manual_says_and_as_we_do():
    """It is of 2 s of a 5 Hz sine from 0.5 to 1.5 V, at 1 kS/s."""
    sent = msgpack.unpackb(WITH_LADDER)["tally"]["ladder"]
    rungs, level_1_v = len(sent["decimations"]), 20 * 32 - sent["first_bin"]
    pairs = inflate(sent["histogram"]).reshape(rungs, -1)
    crossings = inflate(sent["crossings"]).reshape(-1, rungs).T
    assert sent["decimations"] == [1, 1, 1, 2, 4, 8]
    assert crossings[:3, level_1_v].tolist() == [9, 9, 9]  # one is lost to the filters' start-up
    assert pairs[0, : level_1_v + 1].sum() / pairs[0].sum() == pytest.approx(0.5, abs=0.01)
    ladder = wire.decode_payload(TallyMessage, WITH_LADDER).tally.ladder
    assert (ladder.samples.tolist(), ladder.crossings.tolist()) == (
        pairs.tolist(),
        crossings.tolist(),
    )


@pytest.mark.parametrize("name", EXAMPLES)
def test_every_golden_field_is_still_sent_and_every_field_is_documented(name):
    sent = set(every_key(msgpack.unpackb(wire.encode_payload(EXAMPLES[name]))))
    assert sent >= set(every_key(msgpack.unpackb(golden(name))))
    manual = (ROOT / "docs/reference/protocol.md").read_text("utf-8")
    assert {key for key in sent if f"`{key}`" not in manual} == set()


def test_golden_tally_reads_as_the_manual_says_with_no_code_of_ours():
    counted = msgpack.unpackb(golden("tally"))["tally"]["counted"]
    level_2_v = 21 * 128 - counted["first_bin"]
    faded = inflate(counted["histogram"])[: level_2_v + 1].sum()
    pairs_below = inflate(counted["pair_maxima"])[: level_2_v + 1].sum()
    ends_below = (inflate(counted["segment_lasts"]) <= 2).sum()
    assert (faded, faded - pairs_below - ends_below) == (5 + 1, 3 + 1)


def test_topic_names_the_link_and_ends_with_a_delimiter():
    assert wire.encode(EXAMPLES["health"])[0] == b"health/tank/"


def test_unknown_fields_and_topics_are_ignored():
    fields = {**msgpack.unpackb(golden("alarm")), "from_the_future": [1, 2]}
    assert wire.decode([b"alarm/tank/", msgpack.packb(fields)]) == EXAMPLES["alarm"]
    assert wire.decode([b"weather/tank/", b"anything"]) is None


def test_newer_protocol_is_refused_with_the_remedy():
    fields = {**msgpack.unpackb(golden("alarm")), "protocol": 2}
    with pytest.raises(DecodeError, match=r"protocol 2.*upgrade"):
        wire.decode([b"alarm/tank/", msgpack.packb(fields)])


def test_array_that_inflates_past_its_limit_is_refused():
    fields = msgpack.unpackb(golden("tally"))
    fields["tally"]["counted"]["histogram"] = ["<u1", zlib.compress(bytes(10**8), 9)]
    with pytest.raises(DecodeError, match="histogram"):
        wire.decode([b"tally/tank/", msgpack.packb(fields)])


def use(message):
    tally = merge([message.tally, message.tally])
    RollingWindow(10).push(message.tally, message.end_s)
    assert tally.scintillation_index is None or tally.scintillation_index >= 0
    if tally.counted:
        outage = packet_outage(tally, LevelCurves.of(tally), 2.2, 3 / 32)
        assert outage is None or 0 <= outage <= 1
    if tally.ladder:
        assert (
            not Rungs(LevelCurves.of(tally), tally.ladder, tally.settings.bandwidth_hz)
            .plateaus(1.2)
            .lcr_hz[0]
            < 0
        )


@pytest.mark.parametrize("name", [*EXAMPLES, "ladder"])
def test_fuzzed_message_is_refused_or_is_safe_to_use(name):
    rng = np.random.default_rng(1)
    payload = WITH_LADDER if name == "ladder" else golden(name)
    kind = type(EXAMPLES.get(name, EXAMPLES["tally"]))
    refused = 0
    for _ in range({"tally": 2000, "ladder": 600}.get(name, 200)):
        flipped = bytearray(payload)
        flipped[rng.integers(len(payload))] = rng.integers(256)
        cut = payload[: rng.integers(len(payload))]
        for fuzzed in (msgpack.packb(mutate(msgpack.unpackb(payload), rng)), bytes(flipped), cut):
            try:
                message = wire.decode_payload(kind, fuzzed)
            except DecodeError:
                refused += 1
            else:
                if isinstance(message, TallyMessage):
                    use(message)
    assert refused > 200

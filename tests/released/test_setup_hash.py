"""History is merged only where its stored `setup` is equal, so an upgrade must not change that."""

import dataclasses
import hashlib
import shutil
from dataclasses import replace

import pytest

from fademon.monitor.storage.schema import setup_of
from fademon_protocol.messages import Receiver, TallyMessage
from fademon_protocol.tally import Settings
from fademon_protocol.wire import decode_payload
from support.host import host_on, stored_blocks, stored_rows
from support.messages import example_messages
from support.processes import wait_for
from support.scripted_board import ScriptedBoard
from support.tools import ROOT

KEPT = ROOT / "tests/formats/v1"
FULL_SETTINGS = Settings(2.5e6, 25, 5000.0, "sharp", (0.05000000074505806,), (100, 1000))
FULL_RECEIVER = Receiver(2500.0, 0.116, -0.002, 4e-05, 0.7, True)
# What version 0.1.0 hashed for those two and for blocks of 0.25 s.
FULL_TEXT = (
    "(Settings(input_rate_hz=2500000.0, decimation=25, cutoff_hz=5000.0, filter_shape='sharp', "
    "watch_levels=(0.05000000074505806,), packet_lengths=(100, 1000)), "
    "Receiver(volts_per_watt=2500.0, sent_w=0.116, dark_v=-0.002, dark_noise_v=4e-05, "
    "dark_slope_v_per_s=0.7, simulated=True), 0.25)"
)


def block_with(settings=FULL_SETTINGS, receiver=FULL_RECEIVER, block_s=0.25):
    block = example_messages()["tally"]
    tally = replace(block.tally, settings=settings)
    return replace(block, tally=tally, receiver=receiver, block_s=block_s)


@pytest.fixture
def kept(tmp_path):
    return shutil.copytree(KEPT, tmp_path / "data")


def test_blocks_of_version_1_give_the_hash_that_is_stored_with_them(kept):
    rows = stored_rows(kept, "SELECT setup, payload FROM pieces WHERE tier = 0")
    assert rows
    for setup, payload in rows:
        assert setup_of(decode_payload(TallyMessage, payload)) == setup


def test_every_released_field_enters_the_hash_as_it_did():
    digest = hashlib.sha256(FULL_TEXT.encode()).hexdigest()
    assert setup_of(block_with()) == int(digest[:14], 16)


def test_a_renamed_class_or_a_new_field_at_its_default_keeps_the_hash():
    def extended(value):
        added = [("added", int, 0)]
        kind = dataclasses.make_dataclass("Renamed", added, bases=(type(value),), frozen=True)
        return kind(**dataclasses.asdict(value))

    later = block_with(extended(FULL_SETTINGS), extended(FULL_RECEIVER))
    assert setup_of(later) == setup_of(block_with())


@pytest.mark.parametrize("part", ["settings", "receiver"])
def test_no_field_is_left_out_of_the_hash(part):
    """Or blocks that mean different things would be merged."""
    full = {"settings": FULL_SETTINGS, "receiver": FULL_RECEIVER}[part]
    for field in dataclasses.fields(full):
        changed = block_with(**{part: replace(full, **{field.name: 123})})
        assert setup_of(changed) != setup_of(block_with()), field.name


def test_a_summary_across_an_upgrade_covers_both_sides(kept):
    last = stored_blocks(kept, "tank")[-2]
    with ScriptedBoard() as board, host_on(kept.parent, board.address) as host:
        before = host.get("/links/tank/summary", start=0)
        board.play([last.tally], receiver=last.receiver)
        wait_for(lambda: host.get("/links/tank/health")["blocks"], "the new block")
        after = host.get("/links/tank/summary", start=0)
    assert after["samples"] == before["samples"] + last.tally.input_samples
    assert not any("settings changed" in warning for warning in after["warnings"])

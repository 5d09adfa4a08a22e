"""The driver against the emulator's process, when nothing is wrong with the FPGA."""

import struct
import subprocess
import sys
import time

import numpy as np
import pytest

from fademon.simulation.process import EmulatedBoard
from fademon.simulation.settings import PROFILES, Placement
from fademon_edge.board.source import BoardError
from fademon_edge.board.stock import MAX_READ_SAMPLES, StockSource
from support.board import acquiring, acquiring_ramp, frozen, peek, poke
from support.processes import running, wait_for

SCOPE = 0x10_0000
every_profile = pytest.mark.parametrize("profile", PROFILES)


@pytest.mark.parametrize(
    ("profile", "eeprom_format", "jumpers", "inputs"),
    [
        ("2.05", 1, "LV", (1, 2)),
        ("2.05", 5, "HV", (1, 2)),
        ("2.07", 1, "HV", (1, 2)),
        ("2.07", 5, "LV", (1, 2)),
        ("2.07", 6, "HV", (2,)),
        ("3.00", 6, "LV", (1, 2)),
        ("3.00", 6, "HV", (1,)),
    ],
)
def test_volts_are_right_to_half_a_count(profile, eeprom_format, jumpers, inputs):
    with acquiring_ramp(
        inputs, profile=profile, eeprom_format=eeprom_format, jumpers=jumpers
    ) as rig:
        chunks = rig.read_more(10_000)
    assert {chunk.input for chunk in chunks} == set(inputs)
    for chunk in chunks:
        scale = rig.source.formats[chunk.input]
        ramp = ((chunk.position + np.arange(chunk.samples.size)) % 8009 / 4004 - 1) * 0.8
        expected = ramp * {"LV": 1, "HV": 20}[jumpers] * {1: 1, 2: -1}[chunk.input]
        assert np.abs(rig.errors_in_counts(chunk, expected)).max() < 0.51
        assert scale.rate_hz == 2.5e6
        assert f"format {eeprom_format}" in scale.calibration


@pytest.mark.parametrize(("profile", "start"), [("2.07", 0x0100_0000), ("3.00", 0x0200_0000)])
def test_registers_are_the_vendors_and_the_writer_stops_on_exit(profile, start):
    with EmulatedBoard(ramp=True, profile=profile) as board:
        for offset, left_over in {0x98: 3, 0x200: 77, 0x204: 0x9000, 0x20C: 1, 0x04: 2}.items():
            poke(board, SCOPE + offset, left_over)
        with acquiring(board, (1, 2)) as rig:
            rig.assert_true_to_position(rig.read_more())
            half = 16 << 20
            expected = {0x14: 50, 0x28: 1, 0x30: 0, 0x34: 0, 0x38: 0xFFFFFF, 0x3C: 0}
            expected |= {0x50: start, 0x54: start + half - 8, 0x5C: 1, 0x88: 0x1_0001}
            expected |= {0x70: start + half, 0x74: start + 2 * half - 8, 0x7C: 1}
            assert {offset: peek(board, SCOPE + offset) for offset in expected} == expected
        rig.source.stop()
        assert [peek(board, SCOPE + offset) for offset in (0x00, 0x2C, 0x5C, 0x7C, 0x88)] == [0] * 5
        with pytest.raises(BoardError, match="not acquiring"):
            rig.read()


@pytest.mark.parametrize(
    ("profile", "lock"), [("2.00", 0), ("2.05", 0x10), ("2.07", 0x1010), ("3.00", 0x20)]
)
def test_it_starts_after_the_vendors_acquire_and_goes_on_after_one(profile, lock):
    with EmulatedBoard(ramp=True, profile=profile) as board:
        board.inject("acquire")
        poke(board, SCOPE, 2)
        wait_for(lambda: peek(board, SCOPE) == 0, "a reset")
        assert (peek(board, SCOPE + 0x04), peek(board, SCOPE + 0x30)) == (lock, 0x7D93)
        with acquiring(board) as rig:
            rig.assert_true_to_position(rig.read_more())
            assert peek(board, SCOPE + 0x04) == 0
            board.inject("acquire")
            assert "another program" in rig.read_until_mended()
            rig.assert_restarted_after_a_gap()


@every_profile
def test_chunk_is_whole_across_the_wrap(profile):
    with acquiring_ramp(profile=profile) as rig:
        ring_samples = PROFILES[profile].ring_bytes // 2
        rig.skip(3 * ring_samples / 2.5e6 - 0.25)

        def read_across_the_wrap():
            indices = (
                (chunk.position + 8) % ring_samples + chunk.samples.size for chunk in rig.read()
            )
            return any(end > ring_samples for end in indices)

        wait_for(read_across_the_wrap, "a chunk that spans the wrap")
        rig.assert_true_to_position()
        assert rig.source.take_faults() == []


def test_backlog_comes_in_bounded_reads_without_loss():
    with acquiring_ramp() as rig:
        rig.skip(1)
        rig.read_more(2_500_000)
    assert max(chunk.samples.size for chunk in rig.chunks) == MAX_READ_SAMPLES
    assert rig.gaps() == []
    rig.assert_true_to_position()


@pytest.mark.parametrize("inputs", [(1,), (1, 2)])
@pytest.mark.parametrize("counter", ["running", "saturated"])
def test_laps_are_counted_exactly(counter, inputs):
    with acquiring_ramp(inputs, profile="2.05") as rig:
        lap_s = 2**20 / len(inputs) / 2.5e6
        rig.read_more()
        if counter == "saturated":
            rig.skip(2**32 / 2.5e6)
            assert rig.read_more()[0].position > 2**32
            assert peek(rig.board, SCOPE + 0x2C) == 0xFFFF_FFFF
        for laps in (1, 1.5, 2, 7.9):
            end = rig.chunks[-1].position + rig.chunks[-1].samples.size
            rig.skip(laps * lap_s)
            assert rig.read_more()[0].position - end >= laps * lap_s * 2.5e6
        rig.assert_true_to_position()
        assert rig.source.take_faults() == []


def test_block_overwritten_during_the_copy_is_not_handed_out():
    with acquiring_ramp(profile="2.05") as rig:
        rig.read_more()
        end = rig.chunks[-1].position + rig.chunks[-1].samples.size
        ring = rig.source._inputs[0][1]

        def copy_after_a_freeze(offset, out):
            del ring.copy_ring
            time.sleep(0.5)  # more than the ring holds
            ring.copy_ring(offset, out)

        ring.copy_ring = copy_after_a_freeze
        assert rig.read_more()[0].position - end > 2**20
        rig.assert_true_to_position()


@pytest.mark.parametrize("counter", ["running", "saturated"])
def test_freezing_the_reader_at_any_look_at_the_clock_misplaces_nothing(counter):
    with acquiring_ramp(profile="2.05") as rig:
        rig.read_more()
        if counter == "saturated":
            rig.skip(2000)
            rig.read_more()
        for look in range(6):
            rig.skip(0.01)
            looks = iter(range(10**9))
            rig.on_clock = lambda n=look, looks=looks: next(looks) == n and rig.skip(0.5)
            gaps = len(rig.gaps())
            wait_for(lambda n=gaps: rig.read_more() and len(rig.gaps()) > n, "the gap")
        rig.assert_true_to_position()
        assert rig.source.take_faults() == []


@pytest.mark.parametrize("reader", ["polling", "away"])
@pytest.mark.parametrize("counter", ["running", "saturated"])
@pytest.mark.linux
def test_emulator_frozen_for_over_a_lap_yields_a_gap_and_no_stale_samples(counter, reader):
    with acquiring_ramp(profile="2.05") as rig:
        rig.read_more()
        if counter == "saturated":
            rig.skip(2000)
        rig.read_more()
        gaps_before = len(rig.gaps())
        rig.skip(0.02)
        with frozen(rig.board.process):
            for _ in range(12):
                time.sleep(0.05)
                if reader == "polling":
                    rig.read()
            rig.read()
        wait_for(lambda: rig.read_more() and len(rig.gaps()) > gaps_before, "the gap")
        rig.assert_true_to_position()


@pytest.mark.linux
def test_backlog_is_dropped_once_overdue_even_if_the_pointer_has_not_moved():
    """A late emulator overwrites the ring before it moves the pointer."""
    with acquiring_ramp() as rig:
        rig.skip(1)
        rig.read_more()
        with frozen(rig.board.process):
            rig.skipped_s += rig.source.ring_s
            assert rig.read() == []


@pytest.mark.linux
def test_emulator_late_by_less_than_the_ring_loses_nothing():
    with acquiring_ramp() as rig:
        rig.read_more()
        with frozen(rig.board.process):
            time.sleep(0.3)
            rig.read()
        rig.read_more(1_000_000)
        assert rig.gaps() == rig.source.take_faults() == []
        rig.assert_true_to_position()


def test_second_driver_is_refused_until_the_first_is_killed():
    script = (
        "import sys, pathlib; from fademon_edge.board.stock import StockSource\n"
        "source = StockSource(pathlib.Path(sys.argv[1]), {1: 'LV', 2: 'LV'})\n"
        "source.start(); print(flush=True); input()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with EmulatedBoard(ramp=True) as board:
        with running([sys.executable, "-c", script, board.root], **pipes) as first:
            assert first.stdout.readline()
            with pytest.raises(BoardError, match="another fademon-edge"):
                StockSource(board.root, {1: "LV"}).start()
        assert peek(board, SCOPE + 0x88) == 0x1_0001, "the first one's writer is still running"
        with acquiring(board) as rig:
            rig.assert_true_to_position(rig.read_more())
            assert peek(board, SCOPE + 0x88) == 1


@pytest.mark.parametrize(("number", "dark_v"), [(1, 2), (2, 2), (1, -2), (2, -2)])
def test_overdriven_input_reads_past_the_clip_limits(number, dark_v):
    with EmulatedBoard(ramp=True, dark_v=dark_v) as board, acquiring(board, (number,)) as rig:
        samples = rig.read_more()[0].samples
    low, high = rig.source.formats[number].clip_counts
    assert np.all((samples <= low) | (samples >= high))
    assert min(-low, high) > 8192 - 8


@pytest.mark.linux
def test_board_can_live_in_a_virtual_machines_ram(tmp_path):
    ram = tmp_path / "ram.bin"
    with ram.open("wb") as file:
        file.write(b"kernel")
        file.truncate(64 << 20)
    placement = Placement(str(ram), 0, 0x0200_0000, 0x0300_0000, 16 << 20)
    with EmulatedBoard(ramp=True, placement=placement) as board:
        (board.root / "dev").mkdir()
        (board.root / "dev/mem").symlink_to(ram)
        with acquiring(board, register_base=0x0200_0000) as rig:
            rig.assert_true_to_position(rig.read_more())
    with ram.open("rb") as file:
        assert file.read(6) == b"kernel"
    assert ram.stat().st_size == 64 << 20


@pytest.mark.parametrize(
    "reg",
    [b"", struct.pack(">QQ", 1 << 24, 1 << 21)]
    + [
        struct.pack(">II", *region)
        for region in [(0, 1 << 21), (0x100_0004, 1 << 21), (1 << 24, 4096), (0xFFF0_0000, 1 << 21)]
    ],
)
def test_doubtful_reserved_region_is_refused(board_files, reg):
    next(board_files.glob("sys/firmware/**/reg")).write_bytes(reg)
    with pytest.raises(BoardError, match="restore the stock device tree"):
        StockSource(board_files, {1: "LV"})

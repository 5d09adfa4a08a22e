"""A fault is mended, with a gap and a line about it, or ends acquisition with the reason."""

import numpy as np
import pytest

from fademon.simulation.process import EmulatedBoard
from fademon.simulation.settings import PROFILES
from fademon_edge.board import registers
from fademon_edge.board.identity import require_stock_housekeeping
from fademon_edge.board.source import BoardError
from fademon_edge.board.stock import StockSource
from support.board import (
    FOUR_INPUTS,
    Rig,
    acquiring,
    acquiring_ramp,
    frozen,
    peek,
    poke,
    unanswered_reads,
)

every_profile = pytest.mark.parametrize("profile", PROFILES)


def hurry(rig):
    """Make the driver's timeouts pass quickly."""

    def tick():
        rig.skipped_s += 2

    rig.on_clock = tick


@every_profile
def test_passing_faults_are_mended_and_no_spoilt_sample_is_handed_out(profile):
    expected = {
        "reload": "the FPGA was reloaded",
        "registers": "changed register 0x100038 from 0xffffff to 0x7fffff",
        "stall": "stalled",
        "rearm": "out of step",
        "overflow": "out of step",
    }
    with EmulatedBoard(ramp=True, profile=profile) as board:
        for fault, words in expected.items():
            with acquiring(board) as rig:
                rig.read_more()
                board.inject(fault)
                rig.skip(0.01)
                line = rig.read_until_mended()
                assert words in line
                rig.assert_true_to_position()
                rig.assert_restarted_after_a_gap()


@every_profile
@pytest.mark.parametrize(("fault", "words"), [("unlock", "unlocked"), ("bus-error", "bus error")])
@pytest.mark.linux
def test_driver_waits_for_an_fpga_that_comes_back(profile, fault, words):
    with acquiring_ramp(profile=profile) as rig:
        rig.read_more()
        rig.board.inject(fault)
        looks = iter(range(10**9))
        rig.on_clock = lambda: next(looks) == 2 and rig.board.inject("mend")
        assert words in rig.read_until_mended()
        rig.assert_restarted_after_a_gap()


@every_profile
@pytest.mark.linux
def test_lasting_faults_end_acquisition_and_prevent_a_start(profile):
    expected = {"foreign": "foreign bitstream", "unlock": "unlocked", "bus-error": "bus error"}
    with EmulatedBoard(ramp=True, profile=profile) as board:
        for fault, words in expected.items():
            with acquiring(board) as rig:
                rig.read_more()
                board.inject(fault)
                hurry(rig)
                with pytest.raises(BoardError, match=f"restarting failed because .*{words}.*: "):
                    rig.read()
            with pytest.raises(BoardError, match=words):
                Rig(board).source.start()
            if fault == "foreign":
                written = np.fromfile(board.root / "dev/mem", "u1", registers.SPAN, offset=1 << 30)
                assert not written.any(), "a foreign design must not be written to"
            board.inject("mend")


def test_foreign_design_is_known_by_its_id_when_the_loader_left_no_note(board_files):
    with pytest.raises(BoardError, match="foreign bitstream, id 0x0"):
        StockSource(board_files, {1: "LV"}).start()


def test_fpga_is_not_touched_while_linux_is_loading_it(board_files):
    (board_files / "sys/class/fpga_manager/fpga0/state").write_text("write\n")
    (board_files / "dev/mem").write_bytes(b"")  # any access would be a bus error
    with pytest.raises(BoardError, match="not loaded"):
        StockSource(board_files, {1: "LV"}).start()


@pytest.mark.linux
def test_after_a_bus_error_the_fpga_is_left_alone_until_its_load_has_settled(monkeypatch):
    """On a board, a second read in that time would never be answered."""
    with acquiring_ramp(profile="2.05", model=FOUR_INPUTS) as rig:
        rig.read_more()
        rig.board.inject("bus-error")
        unanswered = unanswered_reads(monkeypatch, after_first=lambda: rig.board.inject("reload"))
        assert "bus error" in rig.read_until_mended()
        assert len(unanswered) == 1
        rig.assert_restarted_after_a_gap()


@pytest.mark.parametrize(("profile", "answers"), [("2.05", False), ("2.07", True)])
@pytest.mark.linux
def test_only_from_2_07_do_registers_answer_without_the_clock(profile, answers):
    with acquiring_ramp(profile=profile) as rig:
        rig.board.inject("unlock")
        with pytest.raises(BoardError, match="unlocked") as raised:
            require_stock_housekeeping(rig.board.root, rig.source._scope._window)
    assert ("bus error" in str(raised.value)) != answers


@pytest.mark.linux
def test_fpga_that_never_answers_times_out():
    with EmulatedBoard(ramp=True) as board, frozen(board.process):
        rig = Rig(board)
        hurry(rig)
        with pytest.raises(BoardError, match="did not reset within 5 s"):
            rig.source.start()
        assert peek(board, registers.INPUTS[1].enable) == 0


def test_stall_is_not_taken_for_laps_once_the_counter_has_saturated():
    with acquiring_ramp(profile="2.05") as rig:
        rig.skip(2000)
        rig.read_more()
        rig.board.inject("stall")
        assert "stalled" in rig.read_until_mended()
        rig.assert_true_to_position()


def test_pointer_outside_the_ring_is_a_fault():
    with acquiring_ramp() as rig:
        rig.board.inject("stall")
        poke(rig.board, registers.INPUTS[1].pointer, 0x0800_0000)
        assert "left the ring" in rig.read_until_mended()


def test_driver_gives_up_on_a_board_that_keeps_failing():
    with acquiring_ramp() as rig:
        for _ in range(5):
            rig.board.inject("reload")
            rig.read_until_mended()
        rig.board.inject("registers")
        with pytest.raises(BoardError, match="5 other faults within a minute"):
            rig.read()
        assert peek(rig.board, registers.WRITER_STATE) == 0

import contextlib
import os
import threading
import time

import numpy as np
import pytest

from fademon.simulation.process import EmulatedBoard
from fademon_edge.board import core_registers, registers
from fademon_edge.board.memory import Window
from fademon_edge.board.source import BoardError
from fademon_edge.deploy import fpga_loader
from fademon_edge.deploy.fpga_loader import load_fpga
from support.board import FOUR_INPUTS, peek, poke, unanswered_reads
from support.processes import wait_for
from support.stand_ins import add_system_tools, set_unit, write_script

OVERLAY = "opt/redpitaya/sbin/overlay.sh"


def loads(root):
    return (root / "loads.log").read_text().splitlines()


def test_a_foreign_design_is_replaced_without_being_written_to(root):
    (root / "tmp/loaded_fpga.inf").write_text("stream_app")
    load_fpga(root)
    assert loads(root) == ["overlay.sh v0.94"]
    assert not np.memmap(root / "dev/mem", "<u4", "r", registers.BASE + registers.CONTROL, 1)[0]


@pytest.mark.parametrize("note", ["kept", "expired"])
def test_a_writer_left_running_is_stopped_before_the_load(note):
    with EmulatedBoard(ramp=True) as board:
        add_system_tools(board.root)
        if note == "expired":
            board.inject("expire")
        poke(board, registers.CONTROL, registers.ARM)
        wait_for(lambda: peek(board, registers.CONTROL) == 0x0101, "the writer to start")
        at = registers.BASE + registers.CONTROL
        look = f'od -An -tu4 -j{at} -N4 "$root/dev/mem" > "$root/seen"'
        write_script(board.root, OVERLAY, f'{look}; echo v0.94 > "$root/tmp/loaded_fpga.inf"')
        load_fpga(board.root)
        assert int((board.root / "seen").read_text()) == 0


def test_nothing_is_read_while_the_bus_sleeps_after_a_load(monkeypatch):
    with EmulatedBoard(ramp=True, profile="2.05", model=FOUR_INPUTS) as board:
        add_system_tools(board.root)
        os.mkfifo(loading := board.root / "loading")
        write_script(board.root, OVERLAY, 'cat "$root/loading"')

        def load():
            with loading.open("w"):
                board.inject("reload")

        unanswered = unanswered_reads(monkeypatch)
        threading.Thread(target=load, daemon=True).start()
        load_fpga(board.root)
    assert unanswered == []


def test_a_program_that_lives_on_in_the_vendors_unit_is_not_waited_for_again(root, monkeypatch):
    set_unit(root, "redpitaya_startup", SubState="running", ExecMainStartTimestampMonotonic=1)
    monkeypatch.setattr(fpga_loader, "_STARTUP_PATIENCE_S", time.monotonic())  # as long as it ran
    load_fpga(root)
    assert loads(root) == ["overlay.sh v0.94"]


@pytest.mark.parametrize("note", ["not yet left", "left"])
def test_it_waits_for_the_end_of_the_vendors_own_start_at_boot(root, note):
    if note != "left":
        (root / "tmp/loaded_fpga.inf").unlink()
    runs_for_three_looks = """
        case $* in *SubState*) printf . >> "$root/looks" ;; *) exit ;; esac
        if [ "$(cat "$root/looks")" = .... ]
        then echo "the vendor's" >> "$root/loads.log"; echo dead
        else echo running
        fi"""
    write_script(root, "bin/systemctl", runs_for_three_looks)
    load_fpga(root)
    assert loads(root) == ["the vendor's", "overlay.sh v0.94"]


@pytest.mark.parametrize(
    ("script", "said"),
    [("echo no such model; exit 1", "failed .no such model"), ("exit 0", "did not load")],
)
def test_a_failed_load_is_noticed_even_if_silent(root, script, said):
    write_script(root, OVERLAY, f'rm "$root/tmp/loaded_fpga.inf"; {script}')
    with pytest.raises(BoardError, match=said):
        load_fpga(root)


def test_it_never_loads_under_a_reader(root):
    reader = Window(root, registers.BASE, registers.SPAN, exclusive=True)
    with contextlib.closing(reader), pytest.raises(BoardError, match="another fademon-edge"):
        load_fpga(root)
    assert not (root / "loads.log").exists()


def test_a_bitstream_goes_over_the_stock_design_and_must_show_the_core(root):
    bitstream = root / "core.bit.bin"
    with pytest.raises(BoardError, match="holds no fademon core"):
        load_fpga(root, bitstream)
    assert loads(root) == ["overlay.sh v0.94", f"fpgautil -b {bitstream}"]

    at = core_registers.BASE_ADDRESS + core_registers.MAGIC
    magic = f'printf EDAF | dd of="$root/dev/mem" bs=1 seek={at} conv=notrunc'
    write_script(root, "opt/redpitaya/bin/fpgautil", magic)
    load_fpga(root, bitstream)

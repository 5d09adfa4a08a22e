import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

from fademon.simulation.channel import Channel
from fademon.simulation.process import EmulatedBoard
from fademon_edge.board import registers
from fademon_protocol.errors import FademonError, InputError
from support.board import acquiring, peek, poke
from support.processes import wait_for


def test_scenario_switch_and_blockage_take_effect_at_the_position_given():
    with EmulatedBoard(seed=4, dark_v=0.01) as board, acquiring(board) as rig:
        rig.read_more(10_000)
        switched = board.set_scenario("large-tap")
        board.skip(0)
        blocked = board.block_beam(True)
        board.skip(0)
        restored = board.block_beam(False)
        rig.read_more(restored + 1000)
    assert 0 < switched < blocked < restored
    whole = replace(rig.chunks[0], samples=np.concatenate([chunk.samples for chunk in rig.chunks]))
    light = Channel("large-tap", 2.5e6, 4).read(whole.samples.size)
    light[:switched] = Channel("small-tap", 2.5e6, 4).read(switched)
    light[blocked:restored] = 0
    assert np.abs(rig.errors_in_counts(whole, 0.125 * light + 0.01)).max() < 0.51


def test_noisy_inputs_are_independent_and_reproducible():
    with EmulatedBoard(sine_hz=1000, noise_rms=0.02) as board, acquiring(board, (1, 2)) as rig:
        rig.assert_true_to_position(rig.read_more(100_000))
    sine = 0.125 * (1 + 0.8 * np.sin(2 * np.pi * np.arange(100_000) / 2500))
    noise = [board.volts(0, 100_000, number) - sine for number in (1, 2)]
    assert np.std(noise, axis=1) == pytest.approx(0.02 * 0.125, rel=0.01)
    assert abs(np.corrcoef(noise)[0, 1]) < 0.015


def set_up_writer(board, first, last):
    at = registers.INPUTS[1]
    values = {registers.DECIMATION: 50, registers.AVERAGING: 1, at.enable: 1}
    for offset, value in (values | {at.ring_first: first, at.ring_last: last}).items():
        poke(board, offset, value)
    poke(board, registers.CONTROL, 2)
    wait_for(lambda: peek(board, registers.CONTROL) == 0, "the reset")
    poke(board, registers.CONTROL, 1)


def test_a_fresh_fpga_passes_codes_through_and_only_a_reset_stops_it():
    with EmulatedBoard(ramp=True) as board:
        assert (peek(board, registers.DECIMATION), peek(board, registers.AVERAGING)) == (1, 0)
        set_up_writer(board, 0x0100_0000, 0x02FF_FFF8)
        wait_for(lambda: board.samples_written() > 1000, "samples")
        ring = np.fromfile(board.root / "dev/mem", "<i2", 1008, offset=0x0100_0000)
        assert np.array_equal(ring[8:], np.ceil(board.codes(0, 1000)))  # all are negative
        poke(board, registers.CONTROL, 0)
        poke(board, registers.INPUTS[1].enable, 0)
        written = board.samples_written()
        assert board.skip(0.01) >= written + 25_000


def test_ring_outside_the_reserved_region_stops_the_emulator():
    with EmulatedBoard(ramp=True) as board:
        set_up_writer(board, 0x0100_0000, 0x0300_0000)
        board.process.wait(60)
        with pytest.raises(FademonError, match="overwriting the kernel's memory"):
            board.samples_written()


def test_threads_get_their_own_answers_and_nothing_is_left_behind():
    def ask(index):
        if index % 2:
            return board.samples_written()
        with pytest.raises(InputError, match=f"no fault 'f{index}'"):
            board.inject(f"f{index}")
        return 0

    with EmulatedBoard(ramp=True) as board, ThreadPoolExecutor(4) as pool:
        assert not any(pool.map(ask, range(200)))
    assert board.process.poll() is not None
    assert not board.root.exists()
    with pytest.raises(FademonError, match="shut down"):
        board.block_beam(True)


def test_emulator_survives_bad_lines_and_ends_with_its_input(tmp_path):
    command = [sys.executable, "-m", "fademon.simulation.emulator", "--root", tmp_path, "--ramp"]
    lines = 'nonsense\n{"block": 3}\n{}\n'
    result = subprocess.run(command, input=lines, capture_output=True, text=True, timeout=100)
    ready, *answers = result.stdout.splitlines()
    assert (result.returncode, ready) == (0, "ready")
    assert [list(json.loads(line)) for line in answers] == [["error"], ["error"], ["position"]]


@pytest.mark.parametrize(
    ("settings", "words"),
    [({"sine_hz": 2e6}, "1.25 MHz"), ({"replay": "missing.npy"}, "missing.npy")],
)
def test_bad_settings_reach_the_parent_as_one_line(settings, words):
    with pytest.raises(InputError, match=f"^[^\n]*{words}[^\n]*$"), EmulatedBoard(**settings):
        pass


def test_folder_with_other_files_is_not_taken_over(tmp_path):
    (tmp_path / "thesis.tex").touch()
    with pytest.raises(InputError, match="holds other files"), EmulatedBoard(tmp_path, ramp=True):
        pass
    assert [path.name for path in tmp_path.iterdir()] == ["thesis.tex"]

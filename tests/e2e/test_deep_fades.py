"""Deep fades through the emulated FPGA and the real daemon, against the converter's own codes.

Input 1's dark code is negative and input 2's positive. One reference is `fademon.analyze`, given
the codes as they were before the FPGA rounded them, less the true dark code. The other is a plain
count of the rounded codes, which the daemon must equal exactly. It filters in float32, so a sample
that is within that rounding of a level may be on either side.
"""

import contextlib
import itertools
import subprocess
import tempfile

import numpy as np
import pytest
import scipy.signal

import fademon
from fademon.analysis.build_summary import summarize
from fademon.analysis.query import Query
from fademon.analysis.rollup import Rollup
from fademon.simulation.detector import MEAN_LEVEL
from fademon.simulation.frontend import eeprom_image, front_end
from fademon.simulation.process import EmulatedBoard
from fademon.simulation.settings import PROFILES, Placement
from fademon_edge.board import registers
from fademon_edge.board.calibration import FULL_SCALE_V, read_calibration
from fademon_edge.pipeline import design_filter
from fademon_protocol.merge import merge
from support.daemon import daemon_on, subscribed
from support.processes import fademon_edge
from support.released import released_environment

THRESHOLDS_DB = (-15, -20)
RATE_HZ, BLOCK_SAMPLES, BLOCKS = 2.5e6, 1_250_000, 10
ADC_NOISE = 0.0007  # 0.6 counts, which is what 4 counts at the converter leave after the mean
ROUNDING_COUNTS = 5e-5  # float32's steps are 1.5e-5 at a dark code of 200 counts


def unbroken_blocks(tallies, names):
    """For each link, the first BLOCKS in a row that lost nothing."""
    kept = {name: [] for name in names}
    for block in tallies:
        run = kept[block.header.link]
        if len(run) < BLOCKS:
            if block.tally.lost_samples or (run and block.block_index != run[-1].block_index + 1):
                run.clear()
            elif block.block_index:
                run.append(block)
        if all(len(run) == BLOCKS for run in kept.values()):
            return kept
    return None


@contextlib.contextmanager
def board_with_a_long_ring(profile, **settings):
    """Its ring outlasts the blocks, so a busy computer loses none and gets the same fades.

    Before OS 2.07 a board's own ring holds 0.2 s of two inputs.
    """
    with tempfile.NamedTemporaryFile() as ram:
        ram.truncate(registers.BASE + registers.SPAN)
        placement = Placement(ram.name, 0, registers.BASE, PROFILES[profile].ring_start, 64 << 20)
        with EmulatedBoard(profile=profile, placement=placement, **settings) as board:
            (board.root / "dev").mkdir()
            (board.root / "dev/mem").symlink_to(ram.name)
            yield board


def monitored(folder, profile, jumpers, numbers=(1, 2), environment=None):
    """The board and, by input, what its daemon published after measuring the dark level."""
    levels_v = [MEAN_LEVEL * FULL_SCALE_V[jumpers] * 10 ** (db / 10) for db in THRESHOLDS_DB[::-1]]
    shared = f'range = "{jumpers}"\nwatch_levels_v = {levels_v}\n'
    toml = "".join(f'[[links]]\nname = "{n}"\ninput = {n}\n{shared}' for n in numbers)
    (folder / "dark.toml").write_text(toml)
    settings = {"scenario": "large-tap", "seed": 4, "noise_rms": ADC_NOISE}
    with board_with_a_long_ring(profile, jumpers=jumpers, **settings) as board:
        board.block_beam(True)
        places = ["--root", board.root, "--config", folder / "dark.toml"]
        subprocess.run(fademon_edge("dark", "--seconds=0.3", *places), env=environment, check=True)
        board.block_beam(False)
        with (
            daemon_on(board.root, folder, toml=toml, env=environment) as daemon,
            subscribed(daemon.address, "tally") as tallies,
        ):
            heard = unbroken_blocks(tallies, [str(number) for number in numbers])
    return board, {number: heard[str(number)] for number in numbers}


def live_summary(blocks):
    rollup = Rollup.of_blocks([(block.block_index, block.tally) for block in blocks], 0.5)
    return summarize(rollup, Query(thresholds_db=THRESHOLDS_DB), blocks[0].receiver)


def offline(board, number, blocks):
    first, lead = blocks[0].block_index * BLOCK_SAMPLES, design_filter(RATE_HZ).span
    starts = range(first, first + BLOCKS * BLOCK_SAMPLES, 50_000)
    pieces = [board.codes(first - lead, lead, number)]
    pieces += [board.codes(start, 50_000, number) for start in starts]
    zero_code = front_end(board.settings, number).zero_code
    assert (zero_code > 0) == (number == 2)
    codes = np.concatenate(pieces) - np.float32(zero_code)
    return fademon.analyze(codes, rate_hz=RATE_HZ, thresholds_db=THRESHOLDS_DB)


def possible_counts(volts, level_v, rounding_v):
    """Faded samples and upward crossings, for each way that the samples on the level may round."""
    tied = np.flatnonzero(abs(volts - level_v) < rounding_v)
    assert len(tied) < 8, "too many ties for the count to prove anything"
    faded, found = volts <= level_v, set()
    for sides in itertools.product((False, True), repeat=len(tied)):
        faded[tied] = sides
        found.add((int(faded.sum()), int((faded[:-1] & ~faded[1:]).sum())))
    return found


def counted_plainly(board, number, blocks):
    """The possible counts at each watch level, by SciPy in float64."""
    calibration = read_calibration(eeprom_image(board.settings), number, board.settings.jumpers)
    form = calibration.for_adc_codes(RATE_HZ)
    design = design_filter(RATE_HZ, source_shelf_hz=form.shelf_hz)
    step, lead = design.decimation, 200 * design.decimation
    first = blocks[0].block_index * BLOCK_SAMPLES - lead - 1  # so that outputs fall as the daemon's
    starts = range(first, first + lead + BLOCKS * BLOCK_SAMPLES + 1, 50_000)
    counts = np.concatenate([board.counts(start, 50_000, number) for start in starts])
    taps = design.decimator_taps
    decimated = scipy.signal.upfirdn(taps / taps.sum(), counts.astype(float), down=step)
    filtered = scipy.signal.lfilter(design.taps, design.taps.sum(), decimated)
    volts = (filtered - form.offset_counts) * form.volts_per_count - blocks[0].receiver.dark_v
    volts = volts[lead // step + 1 :][: BLOCKS * BLOCK_SAMPLES // step]
    rounding_v = ROUNDING_COUNTS * form.volts_per_count
    levels_v = blocks[0].tally.settings.watch_levels
    return [possible_counts(volts, level_v, rounding_v) for level_v in levels_v]


def crossings(summary):
    return [round(at.lcr_hz * summary.observed_s) for at in summary.thresholds]


def outages(summary):
    return [at.outage for at in summary.thresholds]


@pytest.mark.parametrize("profile", PROFILES)
@pytest.mark.parametrize("jumpers", ["LV", "HV"])
@pytest.mark.linux
@pytest.mark.slow
def test_deep_fades_are_those_of_the_converters_codes(tmp_path, profile, jumpers):
    board, heard = monitored(tmp_path, profile, jumpers)
    for number, blocks in heard.items():
        watched = merge([block.tally for block in blocks]).counted.levels
        exact = zip(watched.watch_faded.tolist(), watched.watch_crossings.tolist(), strict=True)
        for counts, possible in zip(exact, counted_plainly(board, number, blocks), strict=True):
            assert counts in possible
        live, reference = live_summary(blocks), offline(board, number, blocks)
        errors = np.divide(outages(live), outages(reference)) - 1
        print(
            f"input {number}: {crossings(live)} of {crossings(reference)}; outage off by {errors}"
        )
        assert min(crossings(reference)) >= 3
        assert crossings(live) == pytest.approx(crossings(reference), abs=1)
        assert outages(live) == pytest.approx(outages(reference), rel=0.02)


@pytest.mark.toolchain
def test_the_first_release_lost_them_to_the_backlash(tmp_path):
    board, heard = monitored(tmp_path, "2.07", "HV", (2,), released_environment())
    live, reference = live_summary(heard[2]), offline(board, 2, heard[2])
    print(crossings(live), crossings(reference), outages(live), outages(reference))
    assert crossings(live)[1] == 0 < crossings(reference)[1]
    assert outages(live)[0] < outages(reference)[0] / 2

import numpy as np
import pytest

from fademon.simulation.process import EmulatedBoard
from fademon_edge.board.stock import MAX_READ_SAMPLES, StockSource
from fademon_edge.config import load_config
from fademon_edge.kernels.fir import FirStage
from fademon_edge.kernels.paths import available_paths
from fademon_edge.selftest.known_answers import check_kernels
from fademon_edge.selftest.tone import ToneWatch
from fademon_edge.selftest.trial import WatchedSource, rate_check
from fademon_edge.selftest.vendor_volts import compare_volts
from support.processes import fademon_edge, run, wait_for
from support.stand_ins import write_script

RATE_HZ = 2.5e6


def tone(count=300_000):
    """As from an ordinary generator: noisy, with a second harmonic at -50 dB."""
    phase = 2 * np.pi * 23_700 / RATE_HZ * np.arange(count)
    noise = np.random.default_rng(1).normal(0, 3, count)
    return np.rint(100 + 4000 * np.sin(phase) + 13 * np.sin(2 * phase) + noise).astype(np.int16)


def watched(samples):
    watch = ToneWatch(RATE_HZ)
    for first in range(0, len(samples), 10_000):
        watch.feed(samples[first : first + 10_000], first)
    return watch


def test_selftest_reports_on_an_emulated_board(tmp_path):
    with EmulatedBoard(sine_hz=23_700, noise_rms=0.003, profile="2.05") as board:
        command = fademon_edge("selftest", "--seconds=1", "--tone", "--root", board.root)
        lines = {line[6:19].strip(): line for line in run(command).stdout.splitlines()}
        board.inject("foreign")
        refused = run(command)
    assert {"sample rate", "cpu", "ring", "bus", "volts"} < lines.keys()
    for name in ("kernels", "board", "calibration", "continuity"):
        assert lines[name].startswith("ok"), lines[name]
    assert "23700 Hz" in lines["continuity"]
    assert (
        refused.returncode == 1 and "FAIL  board         the FPGA holds a foreign" in refused.stdout
    )


@pytest.mark.parametrize("path", available_paths())
def test_every_path_gives_the_known_answers(path, monkeypatch):
    monkeypatch.setenv("FADEMON_KERNELS", path)
    assert check_kernels().verdict == "ok"


def test_a_miscompiled_filter_would_fail(monkeypatch):
    feed_into = FirStage.feed_into

    def a_little_high(*given):
        filtered = feed_into(*given)
        return filtered._replace(volts=filtered.volts * np.float32(1.001))

    monkeypatch.setattr(FirStage, "feed_into", a_little_high)
    assert "errs in the filter" in check_kernels().finding


@pytest.mark.parametrize("at", [5000, 99_999, *range(150_000, 150_105, 15)])
def test_one_dropped_word_shows_at_any_phase(at):
    watch = watched(np.delete(tone(), range(at, at + 4)))
    assert watch.breaks == [pytest.approx(at, abs=30)]
    assert watch.check("tank").verdict == "FAIL"


def test_a_clean_tone_and_a_reported_gap_are_no_break():
    samples = tone()
    watch = watched(samples[:100_000])
    watch.feed(samples[123_456:], 123_456)
    assert watch.check("tank").verdict == "ok"


@pytest.mark.parametrize("scatter", [0, 50])
def test_without_a_tone_continuity_is_not_claimed(scatter):
    samples = np.random.default_rng(1).normal(1000, scatter, 100_000).astype(np.int16)
    assert "no clean tone" in watched(samples).check("tank").finding


@pytest.mark.parametrize(("speed", "verdict"), [(1.00005, "ok"), (122.88 / 125, "FAIL")])
def test_the_sample_rate_is_judged_through_late_reads(speed, verdict):
    true_s = np.arange(200) * 0.05
    late_s = np.random.default_rng(1).exponential(0.005, 200)
    assert rate_check(list(zip(true_s + late_s, true_s * speed, strict=True))).verdict == verdict


def test_a_slow_reader_is_not_taken_for_a_slow_clock():
    with EmulatedBoard(ramp=True) as board:
        source = WatchedSource(StockSource(board.root, {1: "LV"}))
        source.start()
        for reads in range(1, 10):
            wait_for(lambda n=reads: board.samples_written() > 1.1 * n * MAX_READ_SAMPLES, "more")
            source.read()
        source.stop()
    assert rate_check(source.arrivals).finding == "not measured"


@pytest.mark.linux
def test_volts_are_compared_with_the_vendors_tool():
    with EmulatedBoard(ramp=True, dark_v=0.5) as board:
        board.block_beam(True)
        (board.root / "edge.toml").write_text('root = "."\n[[links]]\n[[links]]')
        write_script(board.root, "opt/redpitaya/bin/acquire", "echo '0.501 0.465'")
        checks = list(compare_volts(load_config(board.root / "edge.toml")))
    assert [check.verdict for check in checks] == ["ok", "warn"]

"""The stored trace: any stretch at any zoom, and for how long it is kept."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import fademon
from fademon.analysis import Query
from fademon.monitor.config import Retention
from fademon.monitor.history.jobs import summarize_selection
from fademon.monitor.history.trace_jobs import trace_view
from fademon.monitor.storage import retention
from fademon.monitor.storage.cover import Selection
from fademon.simulation import Channel
from support.history import MIDNIGHT
from support.tallies import blocks_of, traced_blocks
from support.tools import ROOT

RATE_HZ = 4000
VOLTS = Channel("large-tap", RATE_HZ).read(120 * RATE_HZ) / 8
BLOCKS = traced_blocks(VOLTS, RATE_HZ)
SENT = 4e-3  # the precision of the wire


def view(recorder, start_s, end_s, points=200_000, expired_us=0):
    """Times are from the first sample."""
    selection = recorder.selection(MIDNIGHT + start_s, MIDNIGHT + end_s)
    return trace_view(selection, recorder.link.clock, points, 60, expired_us)


def kept_seconds(recorder, seconds=120):
    means = np.array(view(recorder, 0, seconds, seconds).mean, float)
    return np.flatnonzero(~np.isnan(means)).tolist()


def expire(recorder, kept_s, alarms_s=()):
    recorder.store.flush()
    times = [MIDNIGHT + at_s for at_s in alarms_s]
    expiry = retention.TraceExpiry(
        recorder.link.end_us - kept_s * 10**6, times, recorder.link.clock
    )
    while retention.tidy(
        recorder.store.path, "tank", Retention(block_hours=0.001).kept_s(), expiry
    ):
        pass


def test_any_stretch_at_any_zoom_equals_its_samples_on_disk_or_not(recorder_of):
    recorder, rng = recorder_of(), np.random.default_rng(0)
    volts = VOLTS.copy()
    volts[41_001:42_503] = np.nan
    blocks = traced_blocks(volts, RATE_HZ)
    recorder.play(blocks[:200])
    recorder.store.flush()
    recorder.play(blocks[200:])
    for points in (1, 2, 7, 60, 1000, 200_000) * 4:
        first, end = sorted(rng.integers(0, 120_000, 2).tolist())
        trace = view(recorder, first / 1000, end / 1000, points)
        width = round(trace.step_s * 1000)
        assert len(trace.time) == -(-(end - first) // width) <= points
        assert trace.time == pytest.approx(MIDNIGHT + np.arange(first, end, width) / 1000, abs=2e-6)
        samples, starts = volts[4 * first : 4 * end], np.arange(0, 4 * (end - first), 4 * width)
        minima, means, maxima = np.array([trace.minimum, trace.mean, trace.maximum], float)
        np.testing.assert_allclose(minima, np.fmin.reduceat(samples, starts), SENT, 1e-9)
        np.testing.assert_allclose(maxima, np.fmax.reduceat(samples, starts), SENT)
        steps = np.ma.masked_invalid(samples.reshape(-1, 4)).mean(axis=1)
        totals, counts = (
            np.add.reduceat(x, starts // 4, dtype=float)
            for x in (steps.filled(0), ~np.ma.getmaskarray(steps))
        )
        np.testing.assert_allclose(means, totals / np.where(counts, counts, np.nan), SENT, 1e-9)
        assert trace.missing is None


@pytest.mark.parametrize("span_s", [0.02, 1, 60, 3600, 86_400, 31_536_000])
def test_a_dropout_of_a_millisecond_keeps_its_depth_at_every_zoom(recorder_of, span_s):
    volts = np.full(60 * RATE_HZ, 0.125)
    volts[100_002:100_006] = 0.125e-3
    recorder = recorder_of()
    recorder.play(traced_blocks(volts, RATE_HZ))
    recorder.store.flush()
    trace = view(recorder, 25 - span_s / 2, 25 + span_s / 2, 1200)
    deepest = np.nanargmin(np.array(trace.minimum, float))
    assert trace.minimum[deepest] == pytest.approx(0.125e-3, rel=SENT)
    assert 0 <= MIDNIGHT + 25.0005 - trace.time[deepest] < trace.step_s


def test_neighbouring_stretches_hold_each_step_once(recorder_of):
    recorder = recorder_of()
    recorder.play(BLOCKS[:8])
    for edge_s in (1.0, 1.0004, 1.0005, 1.0006):
        halves = view(recorder, 0, edge_s).mean + view(recorder, edge_s, 4).mean
        assert halves == view(recorder, 0, 4).mean


def test_a_restart_is_a_gap_and_what_follows_is_whole(recorder_of):
    recorder = recorder_of()
    recorder.play(BLOCKS[:8])
    recorder.wait(6)
    recorder.reboot("second")
    recorder.play(BLOCKS[:8])
    means = view(recorder, 0, 14).mean
    assert means[4000:10_000] == [None] * 6000
    assert means[:4000] == means[10_000:] and None not in means[:4000]


def test_it_expires_but_for_runs_and_alarms_and_goes_with_them(recorder_of, monkeypatch):
    monkeypatch.setattr(retention, "_TRACES_A_DELETION", 7)
    recorder = recorder_of()
    recorder.play(BLOCKS[:20])
    run = recorder.runs.start("tank", "a run", "")
    recorder.play(BLOCKS[20:30])
    recorder.runs.stop(run.id)
    recorder.play(BLOCKS[30:])
    expire(recorder, 20, alarms_s=[60])
    assert kept_seconds(recorder) == [*range(10, 15), *range(48, 72), *range(100, 120)]
    assert view(recorder, 50, 70).minimum == pytest.approx(
        VOLTS.reshape(-1, 4).min(axis=1)[50_000:70_000], rel=SENT, abs=1e-9
    )
    expired_us = recorder.link.end_us - 20 * 10**6
    assert view(recorder, 50, 70, 100, expired_us).missing is None
    assert "trace_hours" in view(recorder, 40, 70, 100, expired_us).missing

    expire(recorder, 20)
    assert kept_seconds(recorder) == [*range(10, 15), *range(100, 120)]
    recorder.runs.delete(run.id)
    expire(recorder, 20)
    assert kept_seconds(recorder) == [*range(100, 120)]


def test_an_alarms_trace_stays_when_the_clock_steps_back_over_it(recorder_of):
    recorder = recorder_of()
    recorder.play(BLOCKS[:120])
    recorder.wall_s -= 60
    recorder.play(BLOCKS[120:])
    expire(recorder, 15, alarms_s=[30])
    starts_us = np.ravel(recorder.rows("SELECT start_us FROM traces ORDER BY 1"))
    kept_s = (starts_us - recorder.link.end_us) / 1e6 + 120
    assert {20, 39.5, 80, 99.5} <= set(kept_s) and not {10, 60} & set(kept_s)


def test_its_share_of_the_disk_shortens_the_time_but_not_what_an_alarm_needs():
    assert Retention().trace_kept_s(10**12, 100) == 3 * 3600
    assert Retention(block_hours=1).trace_kept_s(10**12, 1) == 3600
    assert Retention(trace_hours=24).trace_kept_s(10**12, 1) == 24 * 3600
    assert Retention(trace_disk_share=0.01).trace_kept_s(10**10, 100) == pytest.approx(111, abs=1)
    assert Retention(block_hours=1e-6).trace_kept_s(10**12, 1) > 10


def disk_bytes_of_the_trace(recorder):
    recorder.store.flush()
    with recorder.store.file.writing() as database:
        database.execute("DELETE FROM traces")
    return 4096 * recorder.rows("PRAGMA freelist_count")[0][0]


@pytest.mark.parametrize("light", [0, 1])
def test_it_takes_under_8_kb_of_the_disk_a_second(recorder_of, light):
    channel = Channel("large-tap", 100_000, noise_rms=0.03)
    volts = channel.read(2_000_000) - (1 - light) * channel.clean_at(0, 2_000_000)
    recorder = recorder_of()
    recorder.play(traced_blocks(volts, 100_000, 5000))
    assert 2000 < disk_bytes_of_the_trace(recorder) / 20 < 8000


@pytest.mark.parametrize("block_s", [0.05, 0.25, 1 / 3, 0.4, 0.5, 2 / 3, 1, 2])
def test_noise_takes_no_more_of_the_disk_than_that_share_allows_for(recorder_of, block_s):
    noise = np.random.default_rng(0).normal(0, 1e-4, 60 * 6000)
    recorder = recorder_of(block_s)
    recorder.play(traced_blocks(noise, 6000, block_s=block_s))
    assert Retention(trace_disk_share=1).trace_kept_s(disk_bytes_of_the_trace(recorder), 1) <= 60


def test_history_gives_the_replay_and_the_waveform_that_a_file_does(recorder_of):
    recorder = recorder_of()
    recorder.play(BLOCKS[:100])
    recorder.store.flush()
    recorder.play(BLOCKS[100:])
    asked = {"erasure_share": 0.25, "round_trip_s": 0.02, "model": "lognormal"}
    stored = summarize_selection(recorder.selection(), Query([-10], **asked)).summary
    filed = fademon.analyze(VOLTS, RATE_HZ, [-10], **asked)
    ours, theirs = (each.thresholds[0].design for each in (stored, filed))
    assert ours.code_span_s == pytest.approx(theirs.code_span_s, abs=0.002)
    for name in ("packet_s", "throughput", "median_delay_s", "p99_delay_s"):
        assert getattr(ours.arq, name) == pytest.approx(getattr(theirs.arq, name), rel=0.01)
    for name, series in stored.waveform:
        assert series == pytest.approx(getattr(filed.waveform, name), rel=5e-3, abs=1e-7)


def test_what_alarms_have_kept_is_not_replayed_as_if_it_were_the_record(recorder_of):
    recorder = recorder_of()
    recorder.play(BLOCKS)
    expire(recorder, 20, alarms_s=[60])
    summary = summarize_selection(recorder.selection(), Query([-10], model="lognormal")).summary
    design = summary.thresholds[0].design
    assert (design.code_span_s, design.code_withheld) == (None, "no_trace")
    assert design.interleaver_span_s and summary.waveform.mean.count(None) == 600 * 76 // 120


def test_blocks_from_an_older_board_are_a_gap_and_the_answer_says_why(recorder_of):
    recorder = recorder_of()
    recorder.play(blocks_of(VOLTS[: 2 * RATE_HZ], RATE_HZ))
    recorder.play(BLOCKS[4:8])
    recorder.store.flush()
    assert kept_seconds(recorder, 4) == [2, 3]
    assert "fademon 0.6" in view(recorder, 0, 4).missing
    assert view(recorder, 2, 4).missing is view(recorder, -9, -5).missing is None


def test_a_damaged_trace_is_a_gap(recorder_of):
    recorder = recorder_of()
    recorder.play(BLOCKS[:3])
    start_us, payload = recorder.rows("SELECT start_us, payload FROM traces ORDER BY 1")[1]
    with recorder.store.file.writing() as database:
        damaged = payload[:500] + bytes([payload[500] ^ 1]) + payload[501:]
        database.execute("UPDATE traces SET payload = ? WHERE start_us = ?", (damaged, start_us))
    assert [mean is None for mean in view(recorder, 0, 1.5).mean] == [0] * 500 + [1] * 500 + [
        0
    ] * 500


def test_a_first_release_file_that_a_full_disk_left_unmigrated_still_gives_its_summary(tmp_path):
    path = Path(shutil.copy(ROOT / "tests/formats/v1/history.db", tmp_path))
    summary = summarize_selection(Selection(path, "tank", 0, 2**60), Query([-3])).summary
    assert summary.observed_s == pytest.approx(71.8, abs=0.1)
    assert summary.thresholds[0].design.code_withheld == "no_trace"

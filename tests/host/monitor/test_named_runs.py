"""Timed runs and saved stretches, on a real store with clocks that the test sets."""

import numpy as np
import pytest

from fademon.analysis import Query
from fademon.errors import ConflictError, NotFoundError
from fademon.monitor.history.jobs import summarize_selection
from fademon.monitor.history.named_runs import PATIENCE_LOOKS
from fademon.monitor.history.queries import Span, select
from fademon.monitor.storage.cover import cover, merge_pieces
from fademon_protocol.errors import InputError
from support.history import MIDNIGHT
from support.tallies import assert_same, blocks_of, tally_between

RATE_HZ = 40
VOLTS = np.random.default_rng(5).gamma(4, 0.03, 200 * RATE_HZ).astype(np.float32)
BLOCKS = blocks_of(VOLTS, RATE_HZ)


def timed(recorder, seconds):
    return recorder.runs.start(None, "tap water", "", {"air": "4 L/min"}, seconds)


def now(recorder, run):
    return recorder.runs.view(recorder.runs.stored(run.id))


def selection_of(recorder, run):
    return select(recorder.store, recorder.runs.span(recorder.runs.stored(run.id)))


def assert_holds(recorder, run, start_s, end_s):
    run = now(recorder, run)
    assert (run.start, run.end) == (MIDNIGHT + start_s, MIDNIGHT + end_s)
    expected = tally_between(VOLTS, RATE_HZ, round(start_s * RATE_HZ), round(end_s * RATE_HZ))
    assert_same(merge_pieces(cover(selection_of(recorder, run))).rollup.tally, expected)


def look(recorder, times):
    for _ in range(times):
        recorder.runs.end_those_due()


def saved(recorder, start_s, end_s, **options):
    span = Span.of(recorder.link, 0, MIDNIGHT + start_s, MIDNIGHT + end_s)
    return recorder.runs.save(span, "bubbles", "", **options)


def test_timed_run_counts_down_and_ends_with_its_last_block(recorder_of):
    recorder = recorder_of()
    recorder.play(BLOCKS[:7])
    run = timed(recorder, 4)
    recorder.play(BLOCKS[7:14])
    assert (now(recorder, run).end, now(recorder, run).remaining_s) == (None, 0.5)
    recorder.wait(1)  # the last block is late
    assert (now(recorder, run).end, now(recorder, run).remaining_s) == (None, 0)
    with pytest.raises(ConflictError):
        timed(recorder, 1)

    recorder.play(BLOCKS[14:15], slowness=0)
    second = timed(recorder, 1.2)
    recorder.play(BLOCKS[15:30])
    assert_holds(recorder, run, 3.5, 7.5)
    assert_holds(recorder, second, 7.5, 9)
    run = recorder.runs.stop(run.id)
    assert (run.end - run.start, run.planned_s, run.remaining_s) == (4, 4, None)
    assert (run.stopped_early, run.awaited_s, second.planned_s) == (False, 0, 1.5)


@pytest.mark.parametrize("block_s", [0.1, 2 / 3, 2])
def test_timed_run_is_whole_blocks_of_any_length(recorder_of, block_s):
    recorder = recorder_of(block_s=block_s)
    recorder.play(BLOCKS[:2])
    run, blocks = timed(recorder, 6), round(6 / block_s)
    recorder.play(BLOCKS[: blocks - 1])
    assert now(recorder, run).end is None
    recorder.play(BLOCKS[:1])
    assert now(recorder, run).end == pytest.approx(run.start + 6, abs=1e-5)
    recorder.play(BLOCKS[:2])
    assert len(list(cover(selection_of(recorder, run)))) == blocks


def test_timed_run_can_be_stopped_early(recorder_of):
    recorder = recorder_of()
    recorder.play(BLOCKS[:2])
    run = timed(recorder, 10)
    recorder.play(BLOCKS[2:6])
    assert recorder.runs.stop(run.id).stopped_early
    recorder.play(BLOCKS[6:30])
    look(recorder, 1)
    assert_holds(recorder, run, 1, 3)


def test_host_that_was_down_when_a_run_was_due_first_fetches_its_blocks(recorder_of):
    recorder = recorder_of()
    recorder.play(BLOCKS[:4])
    run = timed(recorder, 10)
    recorder.restart_host()
    recorder.wait(60)
    look(recorder, PATIENCE_LOOKS - 1)
    recorder.link.hear(recorder.boot, 62, queued=True)
    look(recorder, 2 * PATIENCE_LOOKS)
    assert (recorder.link.state, now(recorder, run).end) == ("catching_up", None)
    recorder.play(BLOCKS[4:124], slowness=0, queued=True)
    assert_holds(recorder, run, 2, 12)
    assert now(recorder, run).conditions == {"air": "4 L/min"}


def test_timed_run_ends_while_its_board_is_silent_and_is_filled_in_later(recorder_of):
    recorder = recorder_of()
    recorder.play(BLOCKS[:4])
    run = timed(recorder, 10)
    recorder.play(BLOCKS[4:10])
    recorder.wait(6)
    look(recorder, 2 * PATIENCE_LOOKS)
    assert now(recorder, run).remaining_s == 1
    recorder.wait(14)
    look(recorder, PATIENCE_LOOKS)
    recorder.restart_host()
    assert (now(recorder, run).end, now(recorder, run).awaited_s) == (MIDNIGHT + 12, 7)
    recorder.play(BLOCKS[10:50], slowness=0, queued=True)
    assert_holds(recorder, run, 2, 12)
    assert now(recorder, run).awaited_s == 0


def test_runs_on_a_silent_link_meet_at_the_edge_of_a_block_that_is_yet_to_come(recorder_of):
    recorder = recorder_of(block_s=2)
    recorder.play(BLOCKS[:2])
    recorder.restart_host()
    recorder.wait(9.7)
    run = timed(recorder, 3)
    assert (run.start, run.planned_s) == (MIDNIGHT + 12, 4)
    recorder.wait(1)
    assert recorder.runs.stop(run.id).end == timed(recorder, 3).start == MIDNIGHT + 14


def test_retention_keeps_a_timed_run_and_nothing_after_it(recorder_of):
    recorder = recorder_of()
    recorder.play(BLOCKS[:67])
    run = timed(recorder, 12)
    recorder.play(BLOCKS[67:])
    look(recorder, 1)
    recorder.tidy(block_hours=0.001)
    assert_holds(recorder, run, 33.5, 45.5)
    assert recorder.read(MIDNIGHT + 70, MIDNIGHT + 75)[1] == (MIDNIGHT + 60, MIDNIGHT + 120)


def test_saved_stretch_has_the_selections_summary_and_outlives_retention(recorder_of):
    recorder = recorder_of()
    recorder.play(BLOCKS)
    going = timed(recorder, 100)
    selected = summarize_selection(recorder.selection(MIDNIGHT + 7.6, MIDNIGHT + 31.2), Query())
    run = saved(recorder, 7.6, 31.2)
    assert summarize_selection(selection_of(recorder, run), Query()) == selected
    recorder.tidy(block_hours=0.001, minute_days=0.0001)
    assert_holds(recorder, run, 7.5, 31.5)
    assert now(recorder, going).end is None


def test_stretch_that_only_rollups_cover_is_widened_only_on_request(recorder_of):
    recorder = recorder_of()
    recorder.play(BLOCKS)
    recorder.tidy(block_hours=65 / 3600)
    with pytest.raises(ConflictError, match="start 10 s earlier and end 0 s later"):
        saved(recorder, 70, 151)
    assert_holds(recorder, saved(recorder, 70, 151, widen=True), 60, 151)
    assert_holds(recorder, saved(recorder, 60, 120), 60, 120)


@pytest.mark.parametrize(
    ("start_s", "end_s", "error", "words"),
    [
        (-50, -10, NotFoundError, "no data"),
        (12, 18, NotFoundError, "no data"),
        (5, 30, InputError, "future"),
        (21, 22, InputError, "future"),
    ],
)
def test_stretch_without_data_or_in_the_future_is_refused(
    recorder_of, start_s, end_s, error, words
):
    recorder = recorder_of()
    recorder.play(BLOCKS[:20])
    recorder.wait(10)
    with pytest.raises(error, match=words):
        saved(recorder, start_s, end_s)
    assert recorder.runs.all() == []


def test_runs_are_listed_from_a_file_that_a_full_disk_kept_from_being_migrated(recorder_of):
    recorder = recorder_of()
    recorder.play(BLOCKS[:2])
    recorder.runs.start(None, "tap water", "")
    with recorder.store.file.writing() as database:
        database.execute("DROP TABLE run_details")
        database.execute("PRAGMA user_version = 2")
    assert [(run.label, run.conditions) for run in recorder.runs.all()] == [("tap water", {})]

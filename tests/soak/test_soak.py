"""A short soak passes every check, and every check fails once a fault is planted in its results."""

import contextlib
import math
import shutil
import sqlite3
from dataclasses import replace
from types import SimpleNamespace

import pytest

from fademon.monitor.storage.schema import Piece
from fademon_protocol.wire import encode_payload
from soak import alarm_checks, history_checks, process_checks, verdict
from soak.evidence import Evidence
from soak.journal import Entries
from soak.rig import faketime_library
from soak.running import soak
from support.tools import require_found

pytestmark = pytest.mark.toolchain

SURVIVOR = "small-tap"


@pytest.fixture(scope="module")
def soaked(tmp_path_factory):
    require_found(faketime_library(), "libfaketimeMT.so.1", "libfaketime")
    folder = tmp_path_factory.mktemp("soak")
    soak(folder, seed=0, seconds=30)
    return folder


@pytest.fixture
def copy(soaked, tmp_path):
    return shutil.copytree(soaked, tmp_path / "soak")


def problems(check, evidence):
    return "\n".join(verdict.problems(check, evidence, verdict.Figures(), most=1))


@pytest.mark.parametrize("check", verdict.CHECKS)
def test_short_soak_passes(soaked, check):
    assert problems(check, Evidence(soaked)) == ""


def execute(folder, sql, *values):
    with contextlib.closing(sqlite3.connect(folder / "host/data/history.db")) as database, database:
        return database.execute(sql, values).fetchall()


def change_a_block(folder, change, where=lambda tally: True):
    rows = execute(
        folder, "SELECT * FROM pieces WHERE link = ? AND tier = 0 ORDER BY start_us", SURVIVOR
    )
    piece = next(piece for piece in map(Piece._make, rows) if where(piece.decode().tally))
    block = piece.decode()
    payload = encode_payload(replace(block, tally=change(block.tally)))
    execute(folder, "UPDATE pieces SET payload = ? WHERE payload = ?", payload, piece.payload)


def test_block_stored_twice_is_found(copy):
    columns = "link, tier, start_us + 1, end_us, setup, receiver, payload"
    execute(copy, f"INSERT INTO pieces SELECT {columns} FROM pieces WHERE tier = 0 LIMIT 1")
    assert "was due" in problems(history_checks.no_block_twice_or_missing, Evidence(copy))


def test_missing_block_is_found(copy):
    execute(copy, "DELETE FROM pieces WHERE rowid = (SELECT min(rowid) FROM pieces)")
    evidence = Evidence(copy)
    assert "was due" in problems(history_checks.no_block_twice_or_missing, evidence)
    assert "are accounted for at" in problems(history_checks.samples_add_up, evidence)
    assert "differs from its blocks" in problems(
        history_checks.rollups_equal_their_blocks, evidence
    )


def test_one_lost_sample_that_is_not_reported_is_found(copy):
    change_a_block(
        copy, lambda t: replace(t, lost_samples=t.lost_samples - 1), lambda t: t.lost_samples
    )
    assert "but the gaps" in problems(history_checks.samples_add_up, Evidence(copy))


def test_one_sample_more_from_the_emulator_is_found(soaked):
    evidence = Evidence(soaked)
    stalled = next(arming for arming in evidence.links[0].boots[0].armings if arming.stalled_at)
    stalled.stalled_at += 1
    assert "the emulator wrote" in problems(history_checks.samples_add_up, evidence)


def test_gap_of_the_wrong_length_after_a_reload_is_found(soaked):
    evidence = Evidence(soaked)
    evidence.links[0].boots[0].armings[0].armed_s -= 0.5
    assert "s out" in problems(history_checks.samples_add_up, evidence)


def test_one_sample_in_the_wrong_bin_is_found(copy):
    def move_a_sample(tally):
        histogram = tally.counted.levels.samples.copy()
        histogram[histogram.argmax()] -= 1
        histogram[-1] += 1
        levels = replace(tally.counted.levels, samples=histogram)
        return replace(tally, counted=replace(tally.counted, levels=levels))

    change_a_block(copy, move_a_sample)
    evidence = Evidence(copy)
    del evidence.links[1:]
    assert "recount in: histogram" in problems(history_checks.counts_match_a_recount, evidence)


def test_trace_that_is_missing_or_has_a_false_gap_is_found(copy):
    execute(copy, "DELETE FROM traces WHERE rowid = (SELECT min(rowid) FROM traces)")
    evidence = Evidence(copy)
    for link in evidence.links:
        link.blocks[1].trace.rows[:, 100] = math.nan
    found = problems(history_checks.counts_match_a_recount, evidence)
    assert "being there at all" in found and "minima, means, maxima" in found


def test_blocks_lost_with_a_daemon_for_no_reason_are_found(soaked):
    evidence = Evidence(soaked)
    evidence.links[0].boots[0].ended_s += 60
    assert "not in the history" in problems(
        history_checks.kills_lose_only_what_was_on_its_way, evidence
    )


def test_restart_without_its_gap_is_found(copy):
    execute(copy, "DELETE FROM gaps WHERE reason = 'restart'")
    found = problems(history_checks.restarts_are_gaps_of_their_true_length, Evidence(copy))
    assert "between the boots" in found


def test_restart_gap_of_the_wrong_length_is_found(soaked):
    evidence = Evidence(soaked)
    evidence.journal = Entries(entry for entry in evidence.journal if entry.kind != "clock")
    for link in evidence.links[1:]:
        link.boots[1].armings[0].armed_s += 10
    assert "s out" in problems(history_checks.restarts_are_gaps_of_their_true_length, evidence)


def test_labels_that_ignore_a_step_of_the_clock_are_found(soaked):
    evidence = Evidence(soaked)
    evidence.journal.of("clock", "host")[-1].offset_s = 0
    assert "is labelled" in problems(history_checks.labels_follow_the_hosts_clock, evidence)


def test_crash_error_and_fault_left_out_are_found(copy):
    (copy / "host/log").write_text("Traceback (most recent call last):")
    evidence = Evidence(copy)
    evidence.journal.of("answer")[0].status = 500
    for entry in evidence.journal.of("fault"):
        entry.fault = entry.fault.replace("fill_disk", "freeze")
    assert "traceback" in problems(process_checks.nothing_crashed, evidence)
    assert ": 500" in problems(process_checks.the_api_kept_answering, evidence)
    assert "fill_disk never" in problems(process_checks.every_fault_struck, evidence)


def test_outage_that_was_not_told_is_found(soaked):
    evidence = Evidence(soaked)
    evidence.journal = Entries(entry for entry in evidence.journal if entry.kind != "told")
    assert "nobody was told" in problems(alarm_checks.each_outage_is_told, evidence)


@pytest.mark.parametrize("rule", ["board-silent", "lost-samples", "disk-full", "loss-of-light"])
def test_alarm_without_a_cause_or_an_end_is_found(soaked, rule):
    evidence = Evidence(soaked)
    told = {"name": SURVIVOR, "id": "planted", "rule": rule, "event": "fired"}
    evidence.journal.insert(0, SimpleNamespace(kind="told", at_s=evidence.journal[0].at_s, **told))
    assert "for no cause" in problems(alarm_checks.nothing_else_is_told, evidence)
    assert rule in problems(alarm_checks.each_alarm_is_told_once_and_ends, evidence)


@pytest.mark.parametrize(
    ("bytes_a_second", "files_a_second", "leaks"),
    [(0, 0, ""), (20e3, 0, "memory_bytes"), (0, 0.01, "files")],
)
def test_leak_is_found(bytes_a_second, files_a_second, leaks):
    journal = Entries(
        SimpleNamespace(
            kind="usage",
            name=name,
            pid=pid,
            at_s=at_s,
            memory_bytes=1e8 + bytes_a_second * at_s,
            files=20 + int(files_a_second * at_s),
        )
        for at_s in range(1800)
        for pid, name in enumerate(("host", SURVIVOR))
    )
    evidence = SimpleNamespace(journal=journal, links=[SimpleNamespace(name=SURVIVOR)])
    assert problems(process_checks.memory_and_files_are_flat, evidence).partition(" ")[0] == leaks

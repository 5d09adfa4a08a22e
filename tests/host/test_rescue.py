"""Damaged databases, at the start and while the host runs."""

import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from fademon.alarms import Alarms
from fademon.database import files_set_aside
from fademon.database.rescue import replace_damaged
from fademon.monitor.config import HostConfig
from fademon.monitor.service import Monitor
from fademon.monitor.storage.schema import SCHEMA, Gap
from fademon.monitor.storage.store import HistoryStore
from fademon.monitor.storage_alarms import LONGEST_LOCK_S, StorageAlarms
from fademon_protocol.alarms import parse_rule
from support.alarms import FADE_RATE, Board, fades
from support.history import Recorder
from support.host import stored_payloads
from support.processes import wait_for
from support.scripted_board import simulated_tallies
from support.tools import ROOT

PAGE_BYTES = 4096
TALLIES = simulated_tallies(45)


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sound")
    recorder = Recorder(folder)
    recorder.play(TALLIES)
    recorder.runs.start("tank", "a run", "")
    recorder.store.close()
    with Alarms(folder) as alarms:
        alarms.put_rule(parse_rule(FADE_RATE))
        for block in Board().blocks(*[fades(5, 20), fades(5, 10)] * 30):
            alarms.on_block(block)
    return folder


@pytest.fixture
def folder(sound, tmp_path):
    return shutil.copytree(sound, tmp_path / "data")


def zero_page(path, number):
    with path.open("r+b") as file:
        file.seek((number - 1) * PAGE_BYTES)
        file.write(bytes(PAGE_BYTES))


def root_page(path, name):
    with closing(sqlite3.connect(path)) as database:
        query = "SELECT rootpage FROM sqlite_master WHERE name = ?"
        return database.execute(query, [name]).fetchone()[0]


def leaf_pages(path):
    """The numbers of the pages that hold rows, by the type byte that each starts with."""
    content = path.read_bytes()
    return [at // PAGE_BYTES + 1 for at in range(0, len(content), PAGE_BYTES) if content[at] == 13]


def is_sound(path):
    with closing(sqlite3.connect(path)) as database:
        return database.execute("PRAGMA integrity_check").fetchall() == [("ok",)]


def damage_alarm(monitor):
    return next((s for s in monitor.alarms.states() if s.rule == "database-damaged"), None)


def start_and_see_the_alarm(folder, path):
    """Gives the links and the rules that the host has afterwards."""
    damaged = path.read_bytes()
    with Monitor(HostConfig(data_dir=folder)) as monitor:
        (aside,) = wait_for(lambda: files_set_aside(folder), "the file to be set aside")
        wait_for(lambda: (a := damage_alarm(monitor)) and str(aside) in a.detail, "the alarm")
        assert aside.read_bytes() == damaged
    assert is_sound(path)
    with Monitor(HostConfig(data_dir=folder)) as monitor:
        assert damage_alarm(monitor).unresolved
        runs = [run.label for run in monitor.runs.all()]
        links = [link.status().name for link in monitor.links.all()]
        rules = [rule.name for rule, source in monitor.alarms.rules() if source == "api"]
        return links, runs, rules, len(monitor.alarms.history(rule="rate", limit=1000))


@pytest.mark.parametrize("kept_share", [0.9, 0.5])
def test_history_that_was_cut_short_keeps_its_beginning(sound, folder, kept_share):
    path = folder / "history.db"
    path.write_bytes(path.read_bytes()[: round(kept_share * path.stat().st_size) + 100])
    assert start_and_see_the_alarm(folder, path)[:2] == (["tank"], ["a run"])
    rescued, whole = stored_payloads(folder, "tank"), stored_payloads(sound, "tank")
    assert len(rescued) >= (kept_share - 0.1) * len(whole)
    assert rescued[:-1] == whole[: len(rescued) - 1]  # the last may end in the cut


def test_runs_are_rescued_from_a_file_of_an_earlier_version(tmp_path):
    path = Path(shutil.copy(ROOT / "tests/formats/v5/history.db", tmp_path))
    zero_page(path, root_page(path, "links"))
    replace_damaged(path, SCHEMA, None)  # as when the damage keeps it from being migrated
    with closing(sqlite3.connect(path)) as database:
        assert database.execute("SELECT label FROM runs").fetchall() == [("Málaga, 20 Hz",)]


def test_one_bad_page_of_blocks_costs_only_its_own(sound, folder):
    path = folder / "history.db"
    zero_page(path, leaf_pages(path)[-10])
    start_and_see_the_alarm(folder, path)
    rescued, whole = stored_payloads(folder, "tank"), stored_payloads(sound, "tank")
    assert set(rescued) < set(whole) and len(rescued) >= len(whole) - 8
    assert rescued[-1] == whole[-1]


@pytest.mark.parametrize("name", ["links", "anchors", "pieces_in_order", "gaps"])
def test_blocks_outlive_the_loss_of_any_other_table(sound, folder, name):
    path = folder / "history.db"
    zero_page(path, root_page(path, name))
    assert start_and_see_the_alarm(folder, path)[:2] == (["tank"], ["a run"])
    assert stored_payloads(folder, "tank") == stored_payloads(sound, "tank")
    recorder = Recorder(folder)
    with closing(recorder.store):
        assert recorder.link.sequencer.next_seq == len(TALLIES)  # so none is fetched twice
        assert recorder.read()[0].tally.observed_s == 45


@pytest.mark.parametrize("name", ["history.db", "alarms.db"])
@pytest.mark.parametrize("head", [bytes(PAGE_BYTES), b"\xa5" * 50, 10, 0])
def test_a_file_without_its_head_is_set_aside_too(folder, name, head):
    content = (folder / name).read_bytes()
    (folder / name).write_bytes(content[:head] if head in (0, 10) else head + content[len(head) :])
    links, _, rules, _ = start_and_see_the_alarm(folder, folder / name)
    assert (links, rules) == (([], ["rate"]) if name == "history.db" else (["tank"], []))


@pytest.mark.parametrize("harm", ["cut", "page"])
def test_rules_and_most_events_outlive_damage_to_the_alarms(folder, harm):
    path = folder / "alarms.db"
    if harm == "cut":
        path.write_bytes(path.read_bytes()[:-PAGE_BYTES])
    else:
        zero_page(path, leaf_pages(path)[-2])
    _, _, rules, events = start_and_see_the_alarm(folder, path)
    assert rules == ["rate"] and 35 <= events < 60


@pytest.mark.parametrize("harmed", [b'\0"light"', b'{"lighu"', b'{"\xffight"'])
def test_a_record_that_can_no_longer_be_read_is_damage(folder, harmed):
    path = folder / "alarms.db"
    path.write_bytes(path.read_bytes().replace(b'{"light"', harmed))
    with Monitor(HostConfig(data_dir=folder)) as monitor:
        wait_for(lambda: (alarm := damage_alarm(monitor)) and alarm.unresolved, "the alarm")
        assert "rate" in [rule.name for rule, _ in monitor.alarms.rules()]
    assert harmed in files_set_aside(folder)[0].read_bytes()


def test_an_event_that_can_no_longer_be_read_is_left_out(folder):
    path = folder / "alarms.db"
    head, _, tail = path.read_bytes().rpartition(b'"previous"')
    path.write_bytes(head + b'"previouz"' + tail)
    with Alarms(folder) as alarms:
        assert len(alarms.history(rule="rate", notable_only=True)) == 59
        alarms.tick()
        alarms.history()
        alarms.tick()
    assert len(files_set_aside(folder)) == 1


@pytest.mark.parametrize("name", ["history.db", "alarms.db"])
@pytest.mark.parametrize("filler", [b"\0", b"\xff"])
@pytest.mark.toolchain
def test_no_bad_sector_keeps_the_stores_from_opening(sound, tmp_path, name, filler):
    whole = (sound / name).read_bytes()
    for start in range(0, min(len(whole), 12 * PAGE_BYTES), 512):
        if any(whole[start : start + 512]):
            (folder := tmp_path / str(start)).mkdir()
            (folder / name).write_bytes(whole[:start] + filler * 512 + whole[start + 512 :])
            if name == "alarms.db":
                with Alarms(folder) as alarms:
                    alarms.tick()
                    alarms.history()
            else:
                HistoryStore(folder / name).close()


def test_the_alarm_ends_when_the_file_is_taken_away(folder):
    zero_page(folder / "alarms.db", 1)
    with Monitor(HostConfig(data_dir=folder)) as monitor:
        wait_for(lambda: (alarm := damage_alarm(monitor)) and alarm.unresolved, "the alarm")
        files_set_aside(folder)[0].unlink()
        wait_for(lambda: not damage_alarm(monitor).unresolved, "its end")


def test_damage_that_a_write_meets_loses_no_block_that_was_waiting(sound, folder):
    recorder = Recorder(folder)
    with closing(recorder.store):
        zero_page(folder / "history.db", root_page(sound / "history.db", "pieces_in_order"))
        recorder.seq = len(TALLIES)
        recorder.play(TALLIES[:4])
        recorder.store.flush()
        assert "malformed" in str(recorder.store.failure)
        recorder.store.flush()
        assert recorder.store.failure is None
    assert len(stored_payloads(folder, "tank")) == len(TALLIES) + 4


def test_damage_to_the_alarms_while_they_run_loses_no_rule(sound, folder):
    with Alarms(folder) as alarms:
        alarms._store._file.close()  # which forgets the pages that it had read
        zero_page(folder / "alarms.db", root_page(sound / "alarms.db", "records"))
        alarms.silence(1000)
        alarms.tick()
    with Alarms(folder) as alarms:
        assert "rate" in [rule.name for rule, _ in alarms.rules()]
        assert len(alarms.silences()) == len(files_set_aside(folder)) == 1


@pytest.mark.parametrize("name", ["history.db", "alarms.db"])
def test_a_lock_is_no_full_disk_and_is_an_alarm_only_once_it_lasts(folder, name):
    def raised_at(now_s):
        store.add(Gap("tank", now_s, now_s, "restart"))
        store.flush()
        alarms.silence(1, rule="none")
        alarms.tick()
        storage_alarms.update(now_s)
        return [state.rule for state in alarms.states() if state.unresolved]

    with Alarms(folder) as alarms, closing(HistoryStore(folder / "history.db")) as store:
        with store.file.writing() as database:
            database.execute("PRAGMA busy_timeout = 10")
        storage_alarms = StorageAlarms(store, alarms)
        with closing(sqlite3.connect(folder / name)) as other:
            other.execute("BEGIN IMMEDIATE")
            assert [raised_at(s) for s in (0, 14, LONGEST_LOCK_S)] == [[], [], ["database-locked"]]
        assert raised_at(100) == []

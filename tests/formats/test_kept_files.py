"""Files that earlier versions wrote still open, and still mean the same.

Each folder comes from write_fixtures.py. What is expected follows from the sines that it played.
"""

import math
import shutil
from pathlib import Path

import pytest

import fademon
from fademon.boards import registered_boards
from fademon.simulation import EmulatedBoard
from fademon.simulation.settings import BoardSettings
from fademon.simulation.system_files import lay_out
from fademon_edge.config import load_config
from fademon_edge.dark import with_kept_dark
from support.host import host_on
from support.processes import wait_for
from support.scripted_board import ScriptedBoard, simulated_tallies

VERSIONS = sorted(Path(__file__).parent.glob("v*"))
MEAN_V, DEPTH = 0.125, 0.8
OUTAGE_AT_3_DB = math.acos((1 - 10**-0.3) / DEPTH) / math.pi


@pytest.fixture(scope="module", params=VERSIONS, ids=lambda path: path.name)
def version(request):
    return request.param


@pytest.fixture(scope="module")
def kept(version, tmp_path_factory):
    """A copy, since opening a database may migrate it."""
    return shutil.copytree(version, tmp_path_factory.mktemp("kept") / "data")


@pytest.fixture(scope="module")
def host(kept):
    with ScriptedBoard() as board, host_on(kept.parent, board.address) as host:
        yield host


def assert_is_a_sine(summary, frequency_hz, seconds):
    at_3_db = summary["thresholds"][0]
    assert summary["observed_s"] == pytest.approx(seconds, abs=0.1)  # less the filter's start-ups
    assert summary["mean"] == pytest.approx(MEAN_V, rel=0.01)
    assert summary["scintillation_index"] == pytest.approx(DEPTH**2 / 2, rel=0.02)
    assert at_3_db["lcr_hz"] == pytest.approx(frequency_hz, abs=1 / seconds)
    assert at_3_db["outage"] == pytest.approx(OUTAGE_AT_3_DB, rel=0.04)


def test_rollups_and_blocks_give_their_sines(host):
    whole = host.get("/links/tank/summary", start=0, threshold_db=-3)
    assert_is_a_sine(whole, (10 * 67.8 + 20 * 4) / 71.8, 71.8)
    assert whole["samples"] == 71.8 * 4000 and whole["simulated"]
    assert_is_a_sine(host.get("/links/tank/summary", window_s=2, threshold_db=-3), 10, 2)


def test_history_has_its_ladder_or_says_that_it_has_none(host, version):
    whole = host.get("/links/tank/summary", start=0, threshold_db=-3)
    (at_3_db,) = whole["thresholds"]
    assert ("no_ladder" in whole["warning_codes"]) == (version.name == "v1")
    assert (at_3_db["ladder"] is None) == (version.name == "v1")
    assert at_3_db["lcr_channel_hz"] == pytest.approx(at_3_db["lcr_hz"], rel=0.01)


def test_a_run_has_its_trace_or_says_that_it_has_none(host, version):
    trace = host.get("/runs/1/trace", points=4000)
    summary = host.get("/runs/1/summary")
    if version.name < "v5":
        assert trace["mean"] == [None] * 4000 and "fademon 0.6" in trace["missing"]
        assert (summary["waveform"], summary["design"]["trace_step_s"]) == (None, None)
        return
    assert min(trace["minimum"][1000:]) == pytest.approx(MEAN_V * (1 - DEPTH), rel=0.02)
    assert trace["mean"][1000:2000] == trace["mean"][1050:2050] != trace["mean"][1025:2025]
    assert max(summary["waveform"]["maximum"][100:]) == pytest.approx(1 + DEPTH, rel=0.02)


def test_run_keeps_its_label_and_its_stretch(host):
    run = host.get("/runs/1")
    assert (run["conditions"], run["planned_s"]) == ({}, None)
    assert (run["label"], run["notes"], run["link"]) == ("Málaga, 20 Hz", "a sine", "tank")
    assert run["end"] - run["start"] == pytest.approx(4)
    assert_is_a_sine(host.get("/runs/1/summary", threshold_db=-3), 20, 4)


def test_timed_runs_keep_their_lengths_and_conditions(host, version):
    _, *timed = host.get("/runs")
    if version.name < "v6":
        assert timed == []
        return
    assert [run["planned_s"] for run in timed] == [3, 60]
    assert list(timed[0]["conditions"].items()) == [("water", "tap"), ("air", "4 L/min")]
    assert_is_a_sine(host.get("/runs/2/summary", threshold_db=-3), 10, 3)
    assert_is_a_sine(host.get("/runs/3/summary", threshold_db=-3), 10, 1)


def test_run_takes_conditions_whichever_version_stored_it(host):
    edited = host.http.patch("/runs/1", json={"conditions": {"air": "2 L/min"}}).json()
    host.http.patch("/runs/1", json={"conditions": {}})
    assert (edited["conditions"], edited["label"]) == ({"air": "2 L/min"}, "Málaga, 20 Hz")


def test_gaps_keep_their_reasons(host):
    gaps = host.get("/links/tank/trend", start=0)["gaps"]
    assert [(g["reason"], g["lost_samples"]) for g in gaps] == [("overrun", 800), ("restart", 0)]


def test_rule_and_its_alarm_history_are_kept(host):
    (rule,) = (rule for rule in host.get("/rules") if rule["source"] == "api")
    assert (rule["name"], rule["threshold_db"], rule["above"]) == ("fade-rate", -3, 15)
    events = host.get("/alarms/history", rule="fade-rate", notable_only=True)
    assert [event["event"] for event in events] == ["resolved", "acknowledged", "fired"]
    assert events[1]["detail"] == "seen" and 15 < events[2]["value"] <= 20


@pytest.mark.slow
def test_history_goes_on_from_where_it_ended(version, tmp_path):
    shutil.copytree(version, tmp_path / "data")
    with ScriptedBoard() as board, host_on(tmp_path, board.address) as later:
        board.play(simulated_tallies(1))
        wait_for(lambda: later.get("/links/tank/health")["blocks"] == 2, "the new blocks")
        gaps = later.get("/links/tank/trend", start=0)["gaps"]
        assert [gap["reason"] for gap in gaps].count("restart") == 2


def test_recording_gives_volts_above_dark(kept):
    summary = fademon.analyze(kept / "sine.wav", thresholds_db=[-3])
    assert (summary.samples, summary.sample_rate_hz) == (50_000, 2.5e6)
    assert summary.mean == pytest.approx(MEAN_V, rel=0.02)  # the dark level would add 9 %
    assert summary.thresholds[0].lcr_hz == pytest.approx(500, abs=1 / summary.observed_s)


def test_dark_level_and_noise_reach_the_link(kept, version, tmp_path):
    lay_out(tmp_path, BoardSettings())
    (tmp_path / "var/lib/fademon").mkdir(parents=True)
    shutil.copy(kept / "dark.json", tmp_path / "var/lib/fademon")
    (tmp_path / "edge.toml").write_text('source = "stock"\nroot = "."')
    (link,) = with_kept_dark(load_config(tmp_path / "edge.toml")).links
    assert link.dark_v == pytest.approx(0.011, rel=0.01)
    assert link.dark_noise_v == pytest.approx(0.02 * MEAN_V * math.sqrt(5e3 / 1.25e6), rel=0.05)
    assert ("measured again" in (link.dark_notice or "")) == (version.name in ("v1", "v2"))


@pytest.mark.parametrize("path", sorted(Path(__file__).parent.glob("v*/report.zip")))
def test_report_gives_its_ramp(path):
    volts = EmulatedBoard(report=path).volts(0, 2 * 8009)
    assert (volts.min(), volts.max()) == pytest.approx((-0.8, 0.8), rel=1e-3)


def test_boards_keep_their_addresses_and_keys(kept, monkeypatch):
    monkeypatch.setenv("FADEMON_CONFIG_DIR", str(kept))
    assert [(b.name, b.host, b.port, b.server_key) for b in registered_boards()] == [
        ("bench", "::1", 6000, None),
        ("tank", "rp-f01234.local", 5555, "0123456789" * 4),
    ]

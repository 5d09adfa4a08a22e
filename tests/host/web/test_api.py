"""One real host, with a minute of known samples on a link with an awkward name."""

import csv
import io
import itertools
import json
import re
import subprocess
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from types import SimpleNamespace
from urllib.parse import quote

import numpy as np
import psutil
import pytest
from prometheus_client.parser import text_string_to_metric_families

from fademon.client import Client
from fademon_protocol import wire
from fademon_protocol.errors import FademonError, InputError
from fademon_protocol.messages import Header, Receiver
from support import reference
from support.host import host_on, stored_rows
from support.messages import example_messages
from support.processes import fademon, free_port, run, wait_for
from support.scripted_board import RATE_HZ, ScriptedBoard, simulated_tallies, simulated_volts
from support.tallies import blocks_of
from support.tools import ROOT, require_tool

NAME = '=tank "<b>" 5% #?'
LINK = f"/links/{quote(NAME, safe='')}"
VOLTS = simulated_volts(60)
RECEIVER = Receiver(volts_per_watt=2500.0, simulated=True)


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    with ScriptedBoard() as board:
        board.block_s.update(runs=90.0, tank=90.0)
        board.play(blocks_of(VOLTS, RATE_HZ), NAME, receiver=RECEIVER)
        with host_on(tmp_path_factory.mktemp("lab"), board.address) as host:

            def play(tallies, link):
                board.play(tallies, link)
                path, blocks = f"/links/{link}/health", len(board.sent[link])
                wait_for(lambda: host.http.get(path).json().get("blocks") == blocks, "the blocks")

            health = f"{LINK}/health"
            wait_for(lambda: host.http.get(health).json().get("blocks") == 120, "the backlog")
            with Client(host.address) as client:
                yield SimpleNamespace(board=board, host=host, client=client, play=play)


def brute_force(start_s, end_s, threshold_db=-3):
    """LCR and outage; the host interpolates between levels, so it may differ a little."""
    samples = VOLTS[int(start_s * RATE_HZ) : int(end_s * RATE_HZ)].astype(float)
    level = samples.mean() * 10 ** (threshold_db / 10)
    lcr_hz = reference.upward_crossings([samples], level) / (end_s - start_s)
    return pytest.approx((lcr_hz, reference.faded_samples([samples], level) / len(samples)), 0.02)


def test_links_carry_the_figures_of_the_last_window(lab):
    link = lab.host.get(LINK)
    assert (link["lcr_hz"], link["outage"]) == brute_force(50, 60)
    assert link["received_w"] == pytest.approx(VOLTS[-40_000:].mean() / 2500, 1e-5)
    assert (link["observed_share"], link["simulated"]) == (1, True)
    assert link["lcr_sparkline_hz"][-1] == pytest.approx(link["lcr_hz"], 1e-3)
    assert link["lcr_hz"] == lab.client.summary(NAME)["thresholds"][0]["lcr_hz"]


def test_summary_of_a_window_and_of_a_past_interval(lab):
    whole = lab.client.summary(NAME, window_s=3600, threshold_db=[-3, -6], packet_s=[0.002])
    start = whole["interval"]["start"]
    assert whole["interval"]["end"] - start == pytest.approx(60)
    assert whole["samples"] == len(VOLTS) and whole["fits"]["model"] == "gg"
    assert [each["pop"][0]["packet_s"] for each in whole["thresholds"]] == [0.002, 0.002]

    past = lab.client.summary(NAME, start=start + 7.6, end=start + 31)
    assert past["interval"] == pytest.approx({"start": start + 7.5, "end": start + 31}, abs=1e-5)
    assert (past["thresholds"][0]["lcr_hz"], past["thresholds"][0]["outage"]) == brute_force(
        7.5, 31
    )


def test_trend_and_map_agree_with_brute_force(lab):
    trend = lab.client.trend(NAME, window_s=60, points=60, threshold_db=0)
    assert trend["step_s"] == 1 and trend["gaps"] == []
    assert trend["mean_v"] == pytest.approx(VOLTS.reshape(60, -1).mean(axis=1), 1e-5)
    lcr_map = lab.host.get(f"{LINK}/lcr-map", window_s=60, points=60)
    assert lcr_map["lcr_hz"][lcr_map["thresholds_db"].index(0)] == trend["lcr_hz"]
    assert (np.mean(trend["lcr_hz"]), np.mean(trend["outage"])) == brute_force(0, 60, 0)


def test_host_rolls_history_up_and_fits_the_regime_by_itself(lab):
    tiers = "SELECT 1 FROM pieces WHERE tier = 10"
    wait_for(lambda: stored_rows(lab.host.data_dir, tiers), "a roll-up")
    more = itertools.cycle(simulated_tallies(60, "large-tap"))
    lab.play([next(more) for _ in range(60)], "bubbles")

    def regime():
        lab.board.play([next(more)], "bubbles")
        return lab.host.get("/links/bubbles")["regime"]

    assert wait_for(regime, "a fit") == "large-bubble"


def test_envelope_health_and_the_boards_own_alarms(lab):
    examples, header = example_messages(), Header(NAME, lab.board.boot, 0)
    for start_s in (57.0, 59.5):
        lab.board.send(*wire.encode(replace(examples["envelope"], header=header, start_s=start_s)))
    lab.board.send(*wire.encode(replace(examples["alarm"], header=header)))
    wait_for(lambda: lab.host.get(f"{LINK}/health")["board_alarms"], "the board's alarm")
    health = wait_for(lambda: (h := lab.host.get(f"{LINK}/health"))["report"] and h, "its health")
    assert (health["board_alarms"][0]["value"], health["report"]["kernels"]) == (61.5, "neon")

    envelope = lab.host.get(f"{LINK}/envelope")
    assert envelope["maximum_v"] == [0.75, None, None, 0.75, None]
    assert envelope["time"][3] - envelope["time"][0] == pytest.approx(2.5)


def test_dark_link_has_null_figures(lab):
    lab.play(blocks_of(np.zeros(4000), RATE_HZ), "dark")
    assert lab.host.get("/links/dark")["lcr_hz"] is None
    assert lab.client.summary("dark")["thresholds"][0]["lcr_hz"] is None
    assert set(lab.client.trend("dark")["lcr_hz"]) == {None}
    row = next(csv.DictReader(io.StringIO(lab.client.export(link="dark", format="csv").decode())))
    assert row["lcr_hz"] == ""


@pytest.mark.parametrize(
    ("path", "status"),
    [
        ("/links/nobody/summary", 404),
        (f"{LINK}/summary?start=1&end=2", 404),
        (f"{LINK}/summary?start=2&end=1", 422),
        (f"{LINK}/summary?start=2&window_s=1", 422),
        (f"{LINK}/summary?window_s=nan", 422),
        (f"{LINK}/summary?window_s=-1", 422),
        (f"{LINK}/summary?threshold_db=inf", 422),
        (f"{LINK}/summary?packet_s=0", 422),
        (f"{LINK}/summary?model=guess", 422),
        (f"{LINK}/trend?points=0", 422),
        (f"{LINK}/lcr-map?threshold_db=nan", 422),
        (f"/runs/{2**70}", 422),
        ("/runs/999", 404),
        ("/export", 422),
        ("/export?run=1&window_s=5", 422),
    ],
)
def test_bad_request_gets_one_line(lab, path, status):
    response = lab.host.http.get(path)
    assert response.status_code == status
    assert isinstance(response.json()["detail"], str)


@pytest.mark.parametrize("interval", ["start=1e11", "end=0", "window_s=1e11", "start=0&end=1e11"])
def test_extreme_intervals_are_answered(lab, interval):
    assert lab.host.http.get(f"{LINK}/trend?{interval}").status_code == 200
    assert lab.host.http.get(f"{LINK}/summary?{interval}").status_code in (200, 404)


@pytest.mark.parametrize(
    "body", ['{"label": "\\ud800"}', '{"label": " "}', '{"\\ud800": NaN}', "{"]
)
def test_bad_run_is_refused(lab, body):
    headers = {"Content-Type": "application/json"}
    assert lab.host.http.post("/runs", content=body, headers=headers).status_code == 422


def test_flood_of_analyses_is_turned_away_and_a_killed_worker_is_replaced(lab):
    def ask(number):
        return lab.host.http.get(f"{LINK}/summary?threshold_db=-{number / 10}").status_code

    workers = [
        child
        for child in psutil.Process(lab.host.process.pid).children()
        if "spawn_main" in " ".join(child.cmdline())
    ]
    for worker in workers:
        worker.suspend()
    with ThreadPoolExecutor(40) as askers:
        answers = [askers.submit(ask, number) for number in range(100, 140)]
        wait_for(lambda: any(a.done() and a.result() == 503 for a in answers), "a refusal")
        assert lab.host.get(LINK)["name"] == NAME
        for worker in workers:
            worker.kill()
    assert {answer.result() for answer in answers} <= {200, 503}
    assert wait_for(lambda: ask(1) == 200, "a new worker")


@pytest.mark.slow
def test_runs_from_the_command_line(lab, tmp_path):
    def command(*arguments):
        result = run(fademon(*arguments, "--url", lab.host.address))
        assert result.returncode == 0, result.stderr
        return result.stdout

    lab.play(simulated_tallies(1), "runs")
    label = "=cmd|'/c calc'!A1 \x1b[2J"
    first = json.loads(command("runs", "start", label, "--link", "runs", "--json"))["id"]
    with pytest.raises(InputError, match="still going"):
        lab.client.start_run("too soon", link="runs")
    lab.play(blocks_of(VOLTS[:40_000], RATE_HZ), "runs")
    command("runs", "stop")
    second = lab.client.start_run("turbid", "-1 g\nof antacid", "runs")["id"]
    lab.play(simulated_tallies(20, "large-turbid"), "runs")
    lab.client.stop_run(second)

    figures = lab.client.run_summary(first)["thresholds"][0]
    assert (figures["lcr_hz"], figures["outage"]) == brute_force(0, 10)
    shown = command("runs") + command("runs", "compare", first, second)
    assert "\x1b" not in shown
    low_hz, high_hz = figures["lcr_ci_hz"]
    assert 4 < high_hz - low_hz < 40  # which supports whole numbers, and no more
    assert re.search(rf"LCR.* {figures['lcr_hz']:.0f} ", shown), shown

    command("export", first, second, "--threshold", "-3", "-o", tmp_path / "runs.csv")
    rows = list(csv.DictReader(io.StringIO((tmp_path / "runs.csv").read_text("utf-8"))))
    assert (rows[0]["label"], rows[1]["notes"]) == (f"'{label}", "'-1 g\nof antacid")
    assert [float(rows[0][key]) for key in ("threshold_db", "lcr_hz")] == [-3, figures["lcr_hz"]]
    command("export", first, second, "--threshold", "-2.125", "-o", tmp_path / "runs.html")
    page = (tmp_path / "runs.html").read_text("utf-8")
    assert "of antacid" in page and ">-2.125<" in page.partition("Settings used")[2]
    (interval,) = json.loads(command("export", "--link", NAME, "--start", "2001-01-01"))
    assert interval["summary"]["samples"] == len(VOLTS)

    command("runs", "edit", first, "--notes", "tap water")
    command("runs", "delete", second)
    assert [(each["label"], each["notes"]) for each in lab.client.runs()] == [(label, "tap water")]


def test_event_stream_tells_of_blocks_and_alarms(lab):
    lab.play(simulated_tallies(20), "stream")
    events = lab.client.events("stream")
    kind, status = next(events)
    assert (kind, status["name"]) == ("link", "stream")
    lab.board.play(simulated_tallies(10, brightness=1e-4), "stream")
    alarm = next(data for kind, data in events if kind == "alarm" and data["event"] == "fired")
    assert (alarm["rule"], alarm["link"]) == ("loss-of-light", "stream")
    events.close()


@pytest.mark.linux
def test_metrics_pass_promtool_and_equal_the_api(lab):
    def scraped_while_live():
        lab.play(simulated_tallies(1), "metrics")
        text = lab.host.http.get(f"{lab.host.address}/metrics").text
        return (
            'fademon_link_up{link="metrics"} 1' in text and 'hertz{link="metrics"' in text and text
        )

    text = wait_for(scraped_while_live, "a scrape")
    families = {family.name: family for family in text_string_to_metric_families(text)}
    blocks = {each.labels["link"]: each.value for each in families["fademon_blocks"].samples}
    overview = {"link": "metrics", "threshold_db": "-3"}
    (rate,) = (s.value for s in families["fademon_lcr_hertz"].samples if s.labels == overview)
    assert blocks[NAME] == 120
    assert rate == pytest.approx(lab.host.get("/links/metrics")["lcr_hz"], rel=1e-9)
    manual = (ROOT / "docs/reference/prometheus.md").read_text("utf-8")
    assert all(name in manual for name in families if name.startswith("fademon_"))
    promtool = require_tool("promtool", "prometheus")
    subprocess.run([promtool, "check", "metrics"], input=text, text=True, check=True)


def test_manual_lists_the_routes_and_no_page_comes_from_elsewhere(lab):
    paths = lab.host.get(f"{lab.host.address}/openapi.json")["paths"]
    listed = re.findall(
        r"`(GET|POST|PATCH|DELETE) (/[^`]*)`", (ROOT / "docs/reference/api.md").read_text("utf-8")
    )
    assert len(listed) > 15
    for method, path in listed:
        assert method.lower() in paths.get(f"/api/v1{path}", paths.get(path, {})), path
    assert lab.host.http.get(f"{lab.host.address}/docs").status_code == 404


def test_client_explains_a_host_that_is_not_there():
    with (
        Client(f"http://127.0.0.1:{free_port()}") as client,
        pytest.raises(FademonError, match="serve"),
    ):
        client.links()
    for url in ("127.0.0.1:1", "http://", "http://[", "http://127.0.0.1:99999"):
        with pytest.raises(InputError, match="address"):
            Client(url)

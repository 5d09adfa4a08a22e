"""From an alarm to its fade in Chromium, against an emulated board, the daemon and the host."""

import io
import re
from datetime import datetime, timedelta, timezone

import numpy as np
import pytest
from playwright.sync_api import expect

from fademon.simulation.process import EmulatedBoard
from support.browser import chromium, downloaded, drag_across, figure, traces, watched_page
from support.daemon import daemon_on
from support.host import host_on
from support.processes import wait_for
from support.scripted_board import ScriptedBoard, simulated_volts
from support.tallies import traced_blocks

pytestmark = pytest.mark.toolchain

RATE_HZ = 20_000
FADE_AT_S, FADE_S, DROPOUT_AT_S = 6, 0.08, 3
BROWSER_ZONE = timezone(timedelta(hours=5, minutes=30))
RULE = "[[rules]]\nname = 'long-fade'\nmetric = 'fade_s'\nthreshold_db = -10\nabove = 0.05\n"


@pytest.fixture(scope="module")
def host(tmp_path_factory):
    """Its light is steady but for a dropout of 1 ms, to -7 dB, and later one fade to -20 dB."""
    folder = tmp_path_factory.mktemp("lab")
    light = np.ones(300 * RATE_HZ, np.float32)
    light[DROPOUT_AT_S * RATE_HZ :][: RATE_HZ // 1000] = 0.2
    light[FADE_AT_S * RATE_HZ :][: round(FADE_S * RATE_HZ)] = 0.01
    np.save(folder / "light.npy", light)
    links = "[filter]\nshape = 'gaussian'\n[[links]]\nname = 'tank'"
    with (
        EmulatedBoard(
            replay=str(folder / "light.npy"), replay_options={"rate_hz": RATE_HZ}
        ) as board,
        daemon_on(board.root, folder, toml=links) as daemon,
        host_on(folder, daemon.address, toml=RULE) as host,
    ):
        wait_for(lambda: len(events(host)) == 2, "the alarm to fire and clear")
        yield host


@pytest.fixture
def page(host):
    with chromium() as browser, watched_page(browser, host.address) as watched:
        yield watched


def events(host):
    return host.get("/alarms/history", rule="long-fade", notable_only=True)


def drawn(page, caption):
    """The signal's lines, as Unix seconds and volts, once its caption and its plot are new."""
    panel = figure(page, "trace")
    expect(panel.locator("figcaption")).to_contain_text(re.compile(caption))
    page.evaluate("new Promise(done => requestAnimationFrame(() => setTimeout(done)))")

    def unix_s(stamp):
        return datetime.fromisoformat(stamp).replace(tzinfo=BROWSER_ZONE).timestamp()

    return {
        name: np.array(
            [
                (unix_s(x), y)
                for x, y in zip(each["x"], each["y"], strict=True)
                if x and y is not None
            ]
        ).T
        for name, each in traces(panel).items()
    }


def zoom_in_on(page, at_s, share):
    panel = figure(page, "trace")
    start_s, end_s = (
        datetime.fromisoformat(stamp).replace(tzinfo=BROWSER_ZONE).timestamp()
        for stamp in panel.locator(".canvas").evaluate("canvas => canvas.layout.xaxis.range")
    )
    middle = (at_s - start_s) / (end_s - start_s)
    drag_across(page, panel, middle - share / 2, middle + share / 2)


def test_an_alarm_opens_on_its_fade_which_zooms_to_milliseconds_and_downloads(page, host):
    fired, mean_v = events(host)[-1], host.get("/links/tank/summary", window_s=0.5)["mean"]
    page.goto(f"{host.address}/#alarms")
    page.get_by_role("row").filter(has_text="Fired").get_by_label("Waveform of long-fade").click()

    lines = drawn(page, "in each 17.0 ms")
    assert lines["Threshold"][1] == pytest.approx(mean_v / 10, rel=0.01)
    times_s, volts = lines["Range"]
    faded_s = times_s[volts < mean_v / 10]
    assert faded_s.max() - faded_s.min() == pytest.approx(FADE_S, abs=0.02)
    assert 0 < fired["time"] - faded_s.min() < 5

    zoom_in_on(page, faded_s.mean(), 0.03)
    lines = drawn(page, "in each 1.00 ms")
    times_s, volts = lines["Mean"]
    assert np.count_nonzero(volts < mean_v / 10) == pytest.approx(1000 * FADE_S, abs=1)
    assert np.median(volts[volts < mean_v / 10]) == pytest.approx(mean_v / 100, rel=0.05)
    assert lines["Threshold"][1] == pytest.approx(fired["level_v"])

    text = downloaded(page, page.get_by_label("in view as CSV"))
    saved = np.genfromtxt(io.StringIO(text), delimiter=",", names=True)
    assert saved["mean"] == pytest.approx(volts, rel=1e-4)
    assert saved["time"] == pytest.approx(times_s, abs=0.0011)

    page.get_by_role("button", name="Wider").click()
    drawn(page, "in each [23].00 ms")
    page.get_by_role("button", name="Closer").click()
    assert len(drawn(page, "in each 1.00 ms")["Mean"][0]) == pytest.approx(len(volts), abs=2)


@pytest.mark.parametrize("span_s", [20, 600, 86_400])
def test_a_dropout_of_a_millisecond_shows_at_every_zoom(page, host, span_s):
    trace = host.get("/links/tank/trace", start=events(host)[-1]["time"] - 10, points=200_000)
    minima = np.array(trace["minimum"], float)
    mean_v, before_fade_s = np.nanmedian(minima), trace["time"][np.nanargmin(minima)] - 1
    page.goto(f"{host.address}/#history?link=tank&span_s={span_s}&end={before_fade_s}")
    _, volts = drawn(page, "in each")["Range"]
    assert volts.min() == pytest.approx(0.2 * mean_v, rel=0.02)
    outline = figure(page, "trace").locator(".scatterlayer .js-fill").first.bounding_box()
    plot = figure(page, "trace").locator(".nsewdrag").first.bounding_box()
    assert outline["height"] > 0.6 * plot["height"]


def test_the_banner_of_a_critical_alarm_leads_to_its_waveform(page, host):
    rule = {"metric": "mean_v", "below": 2, "window_s": 0.5, "severity": "critical"}
    host.http.put("/rules/dim", json=rule).raise_for_status()
    page.goto(host.address)
    link = page.locator("#alarm-banner").get_by_label("Waveform of dim")
    colours = link.evaluate("a => [getComputedStyle(a).color, getComputedStyle(a).backgroundColor]")
    assert colours[0] != colours[1]
    link.click()
    assert drawn(page, "alarm's threshold was at 2.00 V")["Threshold"][1].tolist() == [2, 2]


def test_a_round_trip_among_the_targets_brings_the_figures_of_arq(tmp_path):
    with ScriptedBoard() as board, host_on(tmp_path, board.address) as host, chromium() as browser:
        board.play(traced_blocks(simulated_volts(30, "large-tap"), 4000))
        wait_for(lambda: host.http.get("/links/tank/health").json().get("blocks") == 60, "blocks")
        asked = {"window_s": 30, "threshold_db": -3, "round_trip_s": 0.02}
        curve = host.get("/links/tank/summary", **asked)["thresholds"][0]["arq_curve"]
        with watched_page(browser, host.address) as page:
            page.goto(f"{host.address}/#link?window_s=30")
            page.get_by_role("tab", name="Design").click()
            figure(page, "codeword-loss")
            expect(page.locator('[data-figure="arq-throughput"]')).to_have_count(0)
            page.get_by_label("ARQ round trip (ms)").fill("20")
            page.keyboard.press("Enter")
            assert traces(figure(page, "arq-throughput"))["Throughput"]["y"] == curve["throughput"]
            assert traces(figure(page, "arq-delay"))["Median"]["y"] == curve["median_delay_s"]

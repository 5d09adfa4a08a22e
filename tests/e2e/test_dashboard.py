"""The dashboard in Chromium, against the real demo. Every test also watches the console."""

import csv
import io
import re
from datetime import datetime, timedelta, timezone
from urllib.parse import parse_qs
from xml.etree import ElementTree

import pytest
from playwright.sync_api import expect

from support.browser import (
    chromium,
    downloaded,
    drag_across,
    figure,
    shown_value,
    traces,
    watched_page,
)
from support.demo import demo_running
from support.processes import free_port, wait_for

pytestmark = pytest.mark.toolchain

PAGES = ("Overview", "Link", "History", "Runs", "Alarms", "Health")
THREE_DIGITS = 5e-3
BROWSER_ZONE = timezone(timedelta(hours=5, minutes=30))

READINGS = """root => ({
    ...root.dataset,
    ...Object.fromEntries([...root.querySelectorAll("[data-reading]")].map(
        (each) => [each.dataset.reading, each.querySelector(".value").textContent])),
})"""


@pytest.fixture(scope="module")
def demo():
    with demo_running() as running:
        running.link("demo")
        yield running


@pytest.fixture(scope="module")
def browser():
    with chromium() as launched:
        yield launched


@pytest.fixture
def page(browser, demo):
    with watched_page(browser, demo.address) as watched:
        yield watched


def go(page, name):
    page.get_by_role("navigation").get_by_role("link", name=name).click()
    expect(page.locator("nav [aria-current]")).to_have_text(name)


def address(page):
    return parse_qs(page.evaluate("location.hash").partition("?")[2])


def banner(page, rule):
    return page.locator("#alarm-banner .banner", has_text=rule)


def start_of_six_seconds(demo):
    began = wait_for(lambda: demo.get("/links/demo/trend")["start"], "a block")[0]
    wait_for(lambda: demo.get("/links/demo")["end"] > began + 6, "six seconds of history")
    return began


def assert_readings_equal(shown, summary):
    threshold = summary["thresholds"][0]
    for name, value in {
        "Packet outage": threshold["pop"][0]["empirical"],
        "Scintillation index": summary["scintillation_index"],
    }.items():
        assert shown_value(shown[name]) == pytest.approx(value, rel=THREE_DIGITS), name
    for name, key, interval_key in (
        ("Fade rate (LCR)", "lcr_hz", "lcr_ci_hz"),
        ("Fade duration (AFD)", "afd_s", "afd_ci_s"),
        ("Outage", "outage", "outage_ci"),
    ):
        assert_rounded(shown[name], threshold[key], threshold[interval_key])


def assert_rounded(text, value, interval):
    """The text is the value to some number of digits, and hides little of its interval."""
    shown = shown_value(text)
    assert any(shown == pytest.approx(float(f"{value:.{n}g}")) for n in range(1, 7)), text
    assert abs(shown - value) <= (interval[1] - interval[0]) / 8, text


def test_a_rule_is_refused_by_field_then_added_changed_and_deleted(page, demo):
    page.expected.append("422")
    page.goto(f"{demo.address}/#alarms")
    page.get_by_role("button", name="Add a rule").click()
    dialog = page.get_by_role("dialog")
    dialog.get_by_label("Name").fill("clipping")
    dialog.get_by_label("Watch").select_option("outage")
    dialog.get_by_label("Limit (0 to 1)").fill("7")
    dialog.get_by_role("button", name="Save").click()
    expect(dialog.get_by_label("Name")).to_have_accessible_description(re.compile("has that name"))
    dialog.get_by_label("Name").fill("deep")
    dialog.get_by_label("Window (s)").fill("soon")
    page.keyboard.press("Enter")
    expect(dialog.get_by_label("Window (s)")).to_have_accessible_description(re.compile("number"))
    expect(dialog.get_by_label("Name")).not_to_have_attribute("aria-invalid", "true")
    dialog.get_by_label("Window (s)").fill("20")
    page.keyboard.press("Enter")
    expect(dialog.get_by_label("Limit (0 to 1)")).to_have_attribute("aria-invalid", "true")
    dialog.get_by_label("Limit (0 to 1)").fill("0.9")
    page.keyboard.press("Enter")

    def stored():
        return {rule["name"]: rule for rule in demo.get("/rules")}

    page.get_by_role("button", name="Edit deep").click()
    before = stored()["deep"]
    assert (before["metric"], before["above"], before["window_s"]) == ("outage", 0.9, 20)
    dialog.get_by_label("Enabled").uncheck()
    dialog.get_by_role("button", name="Save").click()
    expect(dialog).to_have_count(0)
    assert stored()["deep"] == before | {"enabled": False}
    page.get_by_role("button", name="Delete deep").click()
    dialog.get_by_role("button", name="Delete").click()
    expect(page.get_by_role("button", name="Edit deep")).to_have_count(0)
    assert "deep" not in stored()


def test_the_overview_equals_the_api_and_says_that_it_is_simulated(page, demo):
    page.goto(demo.address)
    expect(page.get_by_role("region", name="Demo controls")).to_contain_text("Simulated data")

    def same_block():
        shown, link = page.locator("article.card").evaluate(READINGS), demo.get("/links/demo")
        return float(shown["end"]) == link["end"] and (shown, link)

    shown, link = wait_for(same_block, "the page and the API to be at the same block")
    level = ("Received power", "received_w") if link["received_w"] else ("Mean level", "mean_v")
    for name, key in (
        ("Fade rate (LCR)", "lcr_hz"),
        ("Fade duration (AFD)", "afd_s"),
        ("Outage", "outage"),
        ("Observed", "observed_share"),
        level,
    ):
        assert shown_value(shown[name]) == pytest.approx(link[key], rel=THREE_DIGITS), name
    # The demo starts with large bubbles, which block the beam.
    expect(page.locator('[data-reading="Shape"] .value')).to_have_text("Blockage")
    link = demo.get("/links/demo")
    assert (link["shape"], link["regime"]) == ("blockage", "large-bubble")


def test_the_link_page_equals_the_api_and_the_address_keeps_its_controls(page, demo):
    start_of_six_seconds(demo)
    page.goto(f"{demo.address}/#link")
    page.get_by_label("Threshold (dB from mean)").first.fill("-6")
    page.get_by_label("Packet length (ms)").fill("2.5")
    page.keyboard.press("Enter")
    page.get_by_label("Window").select_option("5")
    assert address(page) == {"threshold_db": ["-6"], "packet_s": ["0.0025"], "window_s": ["5"]}
    page.reload()
    expect(page.get_by_label("Packet length (ms)")).to_have_value("2.5")
    expect(page.get_by_label("Window")).to_have_value("5")
    expect(figure(page, "waveform").get_by_role("button", name="Threshold")).to_be_visible()

    figure(page, "lcr")
    shown, curve, waveform = page.locator(".readings").evaluate(
        f"""root => [({READINGS})(root), ...["lcr", "waveform"].map(
            (name) => document.querySelector(`[data-figure=${{name}}] .canvas`).data)]"""
    )
    interval = {key: shown[key] for key in ("start", "end")}
    summary = demo.get("/links/demo/summary", **interval, threshold_db=-6, packet_s=0.0025)
    assert summary["observed_s"] == pytest.approx(5, abs=0.01)
    assert_readings_equal(shown, summary)
    assert curve[0]["y"] == summary["curves"]["lcr_hz"]
    levels = {trace["name"]: trace["y"][0] for trace in waveform}
    assert levels["Threshold"] / levels["Mean"] == pytest.approx(10**-0.6)


def test_noise_is_flagged_beside_the_figures_and_the_ladder_marks_its_plateau(page, demo):
    began = start_of_six_seconds(demo)
    interval = {"start": began, "end": began + 6}  # the same samples in every run
    (threshold,) = demo.get("/links/demo/summary", **interval, threshold_db=-10)["thresholds"]
    page.goto(f"{demo.address}/#history?from={began}&to={began + 6}&threshold_db=-10")
    fade_rate = page.locator('[data-reading="Fade rate (LCR)"]')
    expect(fade_rate.locator(".cautions")).to_contain_text("noise is counted as fading")
    aside = fade_rate.locator(".aside").inner_text()
    assert_rounded(aside, threshold["lcr_channel_hz"], threshold["lcr_channel_ci_hz"])
    expect(page.locator('[data-table="thresholds"] tbody th')).to_contain_text("noise")
    expect(page.locator('[data-table="design"]')).to_contain_text("withheld")

    panel = figure(page, "ladder")
    plateau = traces(panel)["Plateau"]
    marked = [(x, y) for x, y in zip(plateau["x"], plateau["y"], strict=True) if y]
    assert marked == [(threshold["plateau_cutoff_hz"], threshold["lcr_channel_hz"])]
    expect(panel.locator(".scatterlayer .trace").last.locator(".point")).to_have_count(1)

    with page.expect_response(re.compile(r"panels/analysis.*dark_error=0\.02")) as answer:
        page.get_by_label("Dark level error").fill("2")
        page.keyboard.press("Enter")
    assert answer.value.ok


def test_zoom_and_hidden_series_survive_updates(page, demo):
    page.goto(f"{demo.address}/#link?window_s=2")
    panel = figure(page, "lcr")

    def view():
        return panel.locator(".canvas").evaluate(
            "c => [c.layout.xaxis.range, c.layout.yaxis.range]"
        )

    def wait_for_new_data():
        before = traces(panel)["Measured"]
        wait_for(lambda: traces(panel)["Measured"] != before, "the curve to change")

    panel.get_by_role("button", name="A1", exact=True).press("Enter")
    drag_across(page, panel, 0.5, 0.8)
    expect(panel.get_by_role("button", name="Reset zoom")).to_be_visible()
    zoomed = view()
    wait_for_new_data()
    page.get_by_role("button", name="Dark theme").dispatch_event("click")
    wait_for_new_data()
    assert view() == zoomed
    assert "A1" not in traces(panel)
    panel.get_by_role("button", name="Reset zoom").click()
    assert view()[0][0] < zoomed[0][0]


def test_an_alarm_fires_is_acknowledged_and_silenced_and_clears(page, demo):
    page.goto(demo.address)
    page.get_by_role("button", name="Small bubbles, turbid").click()
    expect(page).to_have_title(re.compile("⚠ fade-rate"))
    expect(page.locator("article.card footer")).to_contain_text("fade-rate")
    for name in ("Health", "Runs", "Alarms"):
        go(page, name)
        expect(banner(page, "fade-rate")).to_contain_text("Firing")
    banner(page, "fade-rate").get_by_role("button", name="Acknowledge").click()
    expect(banner(page, "fade-rate")).to_contain_text("Acknowledged")
    assert demo.alarm("fade-rate", "demo")["acknowledged_at"]

    page.get_by_role("button", name="Silence fade-rate on demo").click()
    page.get_by_role("dialog").get_by_role("button", name="Silence").click()
    expect(page.get_by_role("region", name="Firing")).to_contain_text("Silenced until")
    expect(banner(page, "fade-rate")).to_contain_text("Silenced until")
    expect(page.get_by_role("button", name="Silence fade-rate on demo")).to_have_count(0)
    (silence,) = demo.get("/silences")
    assert silence["ends_at"] - silence["starts_at"] == pytest.approx(3600)
    page.get_by_role("button", name="End now").click()
    expect(page.get_by_role("region", name="Silences")).to_be_hidden()

    page.get_by_role("button", name="More channels…").click()
    page.get_by_role("dialog").get_by_label("Channel").select_option("rising-large")
    page.get_by_role("dialog").get_by_role("button", name="Play").click()
    playing = page.get_by_role("button", name="Rising bubbles, large…")
    expect(playing).to_have_attribute("aria-pressed", "true")
    assert demo.get("/demo")["scenario"] == "rising-large"

    page.get_by_role("button", name="Large bubbles, clear").click()
    expect(banner(page, "fade-rate")).to_have_count(0)
    expect(page).to_have_title("Alarms · fademon")
    events = page.get_by_role("region", name="History").locator("tr", has_text="fade-rate on")
    expect(events.locator(".badge")).to_have_text(["Cleared", "Acknowledged", "Fired"])


def test_blocking_the_beam_is_marked_in_the_history(page, demo):
    page.goto(f"{demo.address}/#link?window_s=2")
    block = page.get_by_role("button", name="Block the beam")
    block.click()
    expect(banner(page, "loss-of-light")).to_contain_text("Firing")
    expect(page.locator(".warnings")).to_contain_text("dark level")
    index = page.locator('[data-reading="Scintillation index"]')
    expect(index).to_contain_text(re.compile("\N{EN DASH}.*there is no light"))
    expect(page.locator('[data-figure="ladder"] .blank')).to_contain_text("there is no light")
    block.click()
    expect(banner(page, "loss-of-light")).to_have_count(0)
    fired = demo.get("/alarms/history", rule="loss-of-light", notable_only=True)[1]
    go(page, "History")
    stamp = datetime.fromtimestamp(fired["time"], BROWSER_ZONE).strftime("%Y-%m-%dT%H:%M:%S")
    marks = traces(figure(page, "trend-lcr-hz"))["Alarm"]["x"]
    assert stamp in [mark[:19] for mark in marks if mark]


def test_a_dragged_interval_gives_its_analysis_and_downloads(page, demo):
    began = start_of_six_seconds(demo)
    page.goto(f"{demo.address}/#history?span_s=5&end={began + 5}")
    drag_across(page, figure(page, "lcr-map"), 0.25, 0.75)
    expect(page.get_by_role("heading", name=re.compile(r"Analysis of \d"))).to_be_visible()
    start, end = (float(address(page)[key][0]) for key in ("from", "to"))
    assert (start - began, end - began) == pytest.approx((1.25, 3.75), abs=0.05)
    summary = demo.get("/links/demo/summary", start=start, end=end, threshold_db=-3, packet_s=1e-3)
    assert_readings_equal(page.locator(".readings").evaluate(READINGS), summary)

    panel = figure(page, "afd")
    assert traces(panel)["A2"]["y"] == summary["curves"]["afd_a2_s"]
    rows = csv.DictReader(io.StringIO(downloaded(page, panel.get_by_text("CSV", exact=True))))
    assert [float(row["afd_s"]) if row["afd_s"] else None for row in rows] == summary["curves"][
        "afd_s"
    ]
    drawing = ElementTree.fromstring(downloaded(page, panel.get_by_text("SVG")))
    assert {"Average fade duration (s)", "Measured"} <= set(drawing.itertext())
    report = downloaded(page, page.get_by_role("link", name="Download Report"))
    assert "from simulated data" in report


def test_the_keyboard_alone_works_the_page(page, demo):
    def tab_to(name):
        def arrived():
            page.keyboard.press("Tab")
            return page.evaluate("(e => e.name || e.textContent)(document.activeElement)") == name

        assert any(arrived() for _ in range(25)), f"Tab never reached {name}"

    page.goto(demo.address)
    expect(page.locator("article.card")).to_be_visible()
    tab_to("Link")
    page.keyboard.press("Enter")
    tab_to("Dark theme")
    page.keyboard.press("Space")
    tab_to("threshold_db")
    page.keyboard.press("Tab")
    page.keyboard.press("ArrowLeft")
    expect(page.locator('[data-figure="trend-lcr-hz"] h3')).to_contain_text("3.5 dB")
    expect(page.get_by_role("slider")).to_be_focused()
    page.reload()
    expect(page.get_by_role("slider")).to_have_value("-3.5")
    expect(page.locator("body")).to_have_css("background-color", "rgb(13, 18, 24)")


def test_every_page_fits_a_phone(page, demo):
    page.set_viewport_size({"width": 360, "height": 740})
    page.goto(demo.address)
    for name in PAGES:
        go(page, name)
        expect(page.locator("main h1")).to_be_visible()
        expect(page.locator("main [aria-busy=true]")).to_have_count(0)
        assert page.evaluate("document.documentElement.scrollWidth") == 360, name
    health = demo.get("/links/demo/health")["report"]
    expect(page.locator('[data-table="board"]')).to_contain_text(health["calibration"])


def test_a_bad_address_is_explained(page, demo):
    page.expected.append("422")
    page.goto(f"{demo.address}/#link?link=nowhere")
    expect(page.locator("main")).to_contain_text("no link of that name")
    page.goto(f"{demo.address}/#link?packet_s=-1")
    expect(page.locator("main").get_by_role("status")).to_contain_text("packet length")
    page.get_by_label("Packet length (ms)").fill("1")
    page.keyboard.press("Enter")
    expect(page.locator("main").get_by_role("status")).to_be_hidden()
    expect(page.locator(".readings")).to_be_visible()


def test_files_come_with_a_strict_policy_and_are_not_sent_twice(demo):
    index = demo.http.get(demo.address)
    policy = index.headers["content-security-policy"]
    assert policy.startswith("default-src 'self';") and "script-src" not in policy
    script = f"{demo.address}/static/plotly.min.js"
    known = {"If-None-Match": demo.http.get(script).headers["etag"]}
    assert demo.http.get(script, headers=known).status_code == 304
    assert demo.http.get(f"{demo.address}/static/%2e%2e/client.py").status_code == 404


def test_the_page_survives_a_restart_of_the_demo(browser):
    port = free_port()
    origin = f"http://127.0.0.1:{port}"
    with watched_page(browser, origin) as page:
        page.expected += ["ERR_CONNECTION_", "ERR_EMPTY_RESPONSE", "503", "404"]
        responses = []
        page.on("response", lambda response: responses.append((response.status, response.url)))
        readings = page.locator(".readings")
        with demo_running("--port", port) as first:
            first.link("demo")
            page.goto(f"{origin}/#link")
            expect(readings).to_be_visible()
            page.evaluate("window.neverReloaded = true")
        expect(page.get_by_role("alert")).to_contain_text("Reconnecting")
        last_end = readings.get_attribute("data-end")

        with demo_running("--port", port):
            expect(page.get_by_role("alert")).to_be_hidden()
            expect(readings).not_to_have_attribute("data-end", last_end)
            expect(page.locator("main .stale, main .failed")).to_have_count(0)
            assert page.evaluate("window.neverReloaded")
            page.goto("about:blank")
    # A demo keeps no history, so a new one does not know its link until the first block.
    not_found = [url for status, url in responses if status == 404]
    assert [url for url in not_found if not re.search(r"/links/demo/|\?name=demo\b", url)] == []

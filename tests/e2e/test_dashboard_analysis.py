"""The dashboard's readings and plots, in Chromium, against the real demo and its API."""

import csv
import io
import re
from urllib.parse import parse_qs
from xml.etree import ElementTree

import pytest
from playwright.sync_api import expect

from support.browser import (
    downloaded,
    drag_across,
    figure,
    shown_value,
    traces,
    verdict,
)
from support.processes import wait_for

pytestmark = pytest.mark.toolchain

THREE_DIGITS = 5e-3
READINGS = """root => ({
    ...root.dataset,
    ...Object.fromEntries([...root.querySelectorAll("[data-reading]")].map(
        (each) => [each.dataset.reading, each.querySelector(".value").textContent])),
})"""
# Read in one step: a live curve starts at its window's deepest fade, which changes by tens of dB.
POINTS_OFF_THE_AXIS = """canvas => {
    const [{x, y}, [left, right]] = [canvas.data[0], canvas.layout.xaxis.range];
    return x.filter((each, n) => y[n] && (each < left || each > right)).length;
}"""


def address(page):
    return parse_qs(page.evaluate("location.hash").partition("?")[2])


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


@pytest.mark.parametrize(("width", "height", "most_pinned"), [(1280, 800, 80), (390, 844, 56)])
def test_the_first_screen_has_the_answer_and_the_controls_stay_in_view(
    page, demo, width, height, most_pinned
):
    page.set_viewport_size({"width": width, "height": height})
    page.goto(f"{demo.address}/#link?threshold_db=-10&tab=distribution")
    expect(verdict(page)).to_contain_text(re.compile("The link is well.*all 5 rules"))
    warned = verdict(page).get_by_role("button", name=re.compile("on the figures:.* noise"))
    expect(warned).to_be_in_viewport(ratio=1)
    for name in ("Fade rate (LCR)", "Fade duration (AFD)", "Outage", "Packet outage"):
        expect(page.locator(f'[data-reading="{name}"] .value')).to_be_in_viewport(ratio=1)
    warned.click()
    expect(page.locator(".warnings")).to_be_in_viewport()

    page.locator('[data-table="models"]').scroll_into_view_if_needed()
    expect(verdict(page)).not_to_be_in_viewport()
    assert page.locator(".pinned").bounding_box()["height"] <= most_pinned
    folded = page.get_by_role("button", name="10 dB, 10 s")
    if width < 500:
        folded.click()
    expect(page.get_by_label("Window")).to_be_in_viewport(ratio=1)
    page.get_by_label("Window").select_option("5")
    expect(page.locator(".unfold")).to_have_text("\N{MINUS SIGN}10 dB, 5 s")


def test_tabs_work_by_keyboard_stay_in_the_address_and_draw_only_what_they_show(page, demo):
    began = start_of_six_seconds(demo)
    page.goto(f"{demo.address}/#history?from={began}&to={began + 6}&tab=nonsense")
    chosen = page.get_by_role("tab", selected=True)
    expect(chosen).to_have_text("Fades")
    lcr = figure(page, "lcr").locator(".canvas")
    expect(page.locator("[role=tabpanel][hidden] .main-svg")).to_have_count(0)
    chosen.focus()
    for key, title in (
        ("ArrowLeft", "Spectrum"),
        ("Home", "Fades"),
        ("ArrowRight", "Distribution"),
    ):
        page.keyboard.press(key)
        expect(page.get_by_role("tabpanel")).to_have_accessible_name(title)
        expect(chosen).to_be_focused()
    page.keyboard.press("Tab")
    expect(page.get_by_role("combobox", name="Model")).to_be_focused()

    page.get_by_role("button", name="Dark theme").dispatch_event("click")
    figure(page, "lcr")
    assert lcr.evaluate("canvas => canvas.layout.template.layout.paper_bgcolor") == "#161d26"
    page.get_by_role("tab", name="Durations").click()
    assert address(page)["tab"] == ["durations"]
    page.reload()
    expect(page.locator('[data-figure="survival"] .main-svg').first).to_be_visible()
    expect(page.locator("[role=tabpanel][hidden] .main-svg")).to_have_count(0)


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

    page.get_by_role("tab", name="Design").click()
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
    assert panel.locator(".canvas").evaluate(POINTS_OFF_THE_AXIS) > 0
    panel.get_by_role("button", name="Reset zoom").click()
    assert panel.locator(".canvas").evaluate(POINTS_OFF_THE_AXIS) == 0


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
    assert {"Average fade duration", "Measured"} <= set(drawing.itertext())
    report = downloaded(page, page.get_by_role("link", name="Download Report"))
    assert "from simulated data" in report

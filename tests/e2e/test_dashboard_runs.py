"""Timed runs, saved stretches and rules' limits in Chromium, against a real host."""

from types import SimpleNamespace

import pytest
from playwright.sync_api import expect

from support.browser import HOSTILE, chromium, drag_across, figure, traces, watched_page
from support.host import host_on
from support.processes import wait_for
from support.scripted_board import ScriptedBoard, simulated_tallies

pytestmark = pytest.mark.toolchain

TALLIES = simulated_tallies(4)
RULES = """
rules = [
    {name = "fast", metric = "lcr_hz", threshold_db = -3, above = 90},
    {name = "deep", metric = "lcr_hz", threshold_db = -6, above = 30},
    {name = "elsewhere", metric = "lcr_hz", threshold_db = -3, above = 70, link = "pool"},
    {name = "off", metric = "lcr_hz", threshold_db = -3, above = 60, enabled = false},
]
"""


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    with (
        ScriptedBoard() as board,
        host_on(tmp_path_factory.mktemp("lab"), board.address, toml=RULES) as host,
        chromium() as browser,
    ):
        board.block_s["tank"] = 90  # so that the link stays live between a test's steps
        board.play(TALLIES)
        health = "/links/tank/health"
        wait_for(lambda: host.http.get(health).json().get("blocks") == len(TALLIES), "the blocks")
        yield SimpleNamespace(board=board, host=host, browser=browser)


@pytest.fixture
def page(lab):
    with watched_page(lab.browser, lab.host.address) as watched:
        yield watched


def test_selection_is_saved_as_a_run_and_marked_beside_the_rules_limit(lab, page):
    page.goto(f"{lab.host.address}/#history?link=tank")
    panel = figure(page, "trend-lcr-hz")
    limit = "Limit of fast: above 90 /s over 10 s"
    expect(panel.locator(".legend button", has_text="Limit")).to_have_text([limit])
    assert traces(panel)[limit]["y"] == [90, 90]

    drag_across(page, panel, 0.3, 0.7)
    page.get_by_role("button", name="Save as run").click()
    dialog = page.get_by_role("dialog")
    dialog.get_by_label("Label").fill(HOSTILE)
    dialog.get_by_label("Conditions").fill("air = 2 L/min")
    dialog.get_by_role("button", name="Save").click()
    expect(page.locator(".picker").get_by_role("link")).to_have_text(HOSTILE)
    expect(figure(page, "trend-lcr-hz").locator(".textpoint")).to_have_text([HOSTILE])
    assert page.locator("main img, main b").count() == 0

    run = lab.host.get("/runs")[-1]
    selected = dict(pair.split("=") for pair in page.url.split("?")[1].split("&"))
    summary = lab.host.get("/links/tank/summary", start=selected["from"], end=selected["to"])
    assert lab.host.get(f"/runs/{run['id']}/summary") == summary
    assert run["conditions"] == {"air": "2 L/min"}
    recent = lab.host.get(f"{lab.host.address}/panels/recent", name="tank", threshold_db=-6)
    names = [trace["name"] for trace in recent["figure"]["data"] if "Limit" in trace["name"]]
    assert names == ["Limit of deep: above 30 /s over 10 s"]


def test_timed_run_counts_down_and_the_form_keeps_its_settings(lab, page):
    page.goto(f"{lab.host.address}/#runs")
    expect(page.locator(".listing, .nothing")).to_be_visible()
    start = page.get_by_role("button", name="Start")
    conditions, seconds = page.get_by_label("Conditions"), page.get_by_label("Seconds")
    page.get_by_label("Label").fill("tap")
    lines = f"air = 4 L/min\nwater = {HOSTILE}"
    for field, wrong, words, right in (
        (conditions, "air 4", "like air = 4 L/min", lines),
        (seconds, "3 min", "like 240", "180"),
    ):
        field.fill(wrong)
        start.click()
        expect(page.locator(".error", has_text=words)).to_be_visible()
        field.fill(right)
    start.click()
    row = page.get_by_role("row").nth(1)
    expect(row.get_by_role("timer")).to_contain_text("2 min")
    expect(row.get_by_role("listitem")).to_have_text(lines.splitlines())
    expect(page.get_by_label("Label")).to_have_value("")
    expect(conditions).to_have_value(lines)

    lab.board.play(TALLIES[:2])
    expect(row.get_by_role("button", name="Stop tap")).to_have_count(0)
    page.reload()
    expect(conditions).to_have_value(lines)
    expect(seconds).to_have_value("180")

    page.get_by_role("button", name="Edit tap").click()
    page.get_by_role("dialog").get_by_label("Conditions").fill("air = 5 L/min")
    page.get_by_role("dialog").get_by_role("button", name="Save").click()
    expect(row.get_by_role("listitem")).to_have_text(["air = 5 L/min"])

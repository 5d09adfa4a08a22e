"""Rules and alarms on the dashboard, in Chromium, against the real demo."""

import re
from datetime import datetime, timedelta, timezone

import pytest
from playwright.sync_api import expect

from support.browser import (
    figure,
    go,
    traces,
    verdict,
)

pytestmark = pytest.mark.toolchain

BROWSER_ZONE = timezone(timedelta(hours=5, minutes=30))


def banner(page, rule):
    return page.locator("#alarm-banner .banner", has_text=rule)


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
    dialog.get_by_text("More settings").click()
    dialog.get_by_label("Window (s)").fill("soon")
    dialog.get_by_text("More settings").click()
    dialog.get_by_role("button", name="Save").click()
    expect(dialog.get_by_label("Window (s)")).to_be_focused()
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
    dialog.get_by_text("More settings").click()
    dialog.get_by_label("Enabled").uncheck()
    dialog.get_by_role("button", name="Save").click()
    expect(dialog).to_have_count(0)
    assert stored()["deep"] == before | {"enabled": False}
    page.get_by_role("button", name="Delete deep").click()
    dialog.get_by_role("button", name="Delete").click()
    expect(page.get_by_role("button", name="Edit deep")).to_have_count(0)
    assert "deep" not in stored()


def test_an_alarm_fires_is_acknowledged_and_silenced_and_clears(page, demo):
    page.goto(demo.address)
    page.get_by_role("button", name="Small bubbles, turbid").click()
    expect(page).to_have_title(re.compile("⚠ fade-rate"))
    expect(page.locator("article.card footer")).to_contain_text("fade-rate")
    go(page, "Link")
    expect(verdict(page)).to_contain_text(re.compile("In alarm: fade-rate.*limit: above 26"))
    figure(page, "ladder")
    above, pinned = (page.locator(each).bounding_box() for each in ("#banners", ".pinned"))
    assert pinned["y"] == pytest.approx(above["y"] + above["height"], abs=1)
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
    expect(verdict(page)).to_contain_text("loss-of-light is firing")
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

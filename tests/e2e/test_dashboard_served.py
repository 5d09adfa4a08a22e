"""The dashboard of `fademon serve`: two links, hostile-looking text, and things that stop."""

import contextlib
import csv
import io
import re
import shutil
from urllib.parse import quote
from xml.etree import ElementTree

import pytest
from playwright.sync_api import expect

from fademon.figures.numbers import number, percent, quantity
from fademon.simulation.process import EmulatedBoard
from support.board import frozen
from support.browser import (
    HOSTILE,
    downloaded,
    figure,
    shown_value,
    traces,
    verdict,
    watched_page,
)
from support.daemon import daemon_on
from support.host import host_on
from support.processes import free_port, wait_for
from support.tools import ROOT
from support.webhook import Webhook

pytestmark = pytest.mark.toolchain

NAME = f"{HOSTILE} #?%"
LINKS = f"""
[[links]]
name = '''{NAME}'''
volts_per_watt = 2500
[[links]]
name = "second"
"""
# The daemon's backlog holds the samples that an earlier test made it lose.
NO_OTHER_ALARM = "[[rules]]\nname = 'lost-samples'\nenabled = false\n"


@pytest.fixture(scope="module")
def daemon(tmp_path_factory):
    with (
        EmulatedBoard(scenario="small-tap") as board,
        daemon_on(board.root, tmp_path_factory.mktemp("board"), toml=LINKS) as running,
    ):
        yield running


def assert_no_markup_got_in(page):
    assert page.locator("main img, main b, dialog img, #banners img").count() == 0


def record_run(page, host, label):
    page.get_by_label("Label").fill(label)
    page.get_by_label("Notes").fill(label)
    page.get_by_role("button", name="Start").click()
    stop = page.get_by_role("button", name=f"Stop {label}")
    expect(stop).to_be_visible()
    start = host.get("/runs")[-1]["start"]
    wait_for(lambda: host.link(NAME)["end"] > start + 1, "a second of the run")
    stop.click()
    expect(stop).to_have_count(0)


def test_the_health_page_asks_again_for_a_dark_level_of_the_first_release(browser, tmp_path):
    with EmulatedBoard(sine_hz=100) as board:
        (board.root / "var/lib/fademon").mkdir(parents=True)
        shutil.copy(ROOT / "tests/formats/v1/dark.json", board.root / "var/lib/fademon")
        with (
            daemon_on(board.root, tmp_path) as daemon,
            host_on(tmp_path, daemon.address) as host,
            watched_page(browser, host.address) as page,
        ):
            host.link("tank")
            page.goto(f"{host.address}/#health?link=tank")
            expect(page.locator("ul.warnings")).to_contain_text("must be measured again")
            page.get_by_role("link", name="Link", exact=True).click()
            expect(verdict(page)).to_contain_text(re.compile("needs attention.*measured again"))


def test_runs_are_overlaid_and_names_labels_and_notes_stay_text(browser, daemon, tmp_path):
    with host_on(tmp_path, daemon.address) as host, watched_page(browser, host.address) as page:
        page.goto(host.address)
        card = page.locator("article.card", has_text=NAME)
        power = card.locator('[data-reading="Received power"] .value').inner_text()
        assert shown_value(power) == pytest.approx(0.125 / 2500, rel=0.2)
        assert_no_markup_got_in(page)
        expect(card.locator("footer")).to_contain_text("No rule watches its fades")
        card.get_by_role("link").click()
        expect(page.locator("h1")).to_have_text(NAME)
        expect(verdict(page)).to_contain_text("No alarm will fire however badly it fades")
        figure(page, "waveform")
        page.get_by_role("link", name="Health").click()
        expect(page.locator('[data-table="host"]')).to_be_visible()
        assert_no_markup_got_in(page)

        page.get_by_role("link", name="Runs").click()
        expect(page.locator("main")).to_contain_text("No runs yet")
        for label in (HOSTILE, "tap"):
            record_run(page, host, label)
        page.get_by_role("button", name="Edit tap").click()
        page.get_by_role("dialog").get_by_label("Label").fill("turbid")
        page.keyboard.press("Enter")
        for label in (HOSTILE, "turbid"):
            page.get_by_label(f"Compare {label}").check()
        page.reload()
        panel = figure(page, "lcr")
        expect(panel.locator(".legend button")).to_have_text([HOSTILE, "turbid", "A2"])
        run = host.get("/runs")[1]
        assert (run["label"], run["notes"], run["link"]) == ("turbid", "tap", NAME)
        summary = host.get(f"/runs/{run['id']}/summary", threshold_db=-3)
        assert traces(panel)["turbid"]["y"] == summary["curves"]["lcr_hz"]

        panel.locator(".nsewdrag").hover(force=True)
        expect(panel.locator(".hoverlayer")).to_contain_text(HOSTILE)
        assert (
            HOSTILE in ElementTree.fromstring(downloaded(page, panel.get_by_text("SVG"))).itertext()
        )
        rows = csv.DictReader(io.StringIO(downloaded(page, panel.get_by_text("CSV", exact=True))))
        assert {row["label"] for row in rows} == {f"'{HOSTILE}", "turbid"}
        assert_no_markup_got_in(page)

        page.get_by_role("button", name="Delete turbid").click()
        page.get_by_role("dialog").get_by_role("button", name="Delete").click()
        expect(page.get_by_role("heading", name="Analysis of the run")).to_be_visible()
        assert [run["label"] for run in host.get("/runs")] == [HOSTILE]


def test_the_page_goes_stale_without_its_host_or_board_and_recovers(browser, daemon, tmp_path):
    port = free_port()
    origin = f"http://127.0.0.1:{port}"
    with contextlib.ExitStack() as hosts, watched_page(browser, origin) as page:
        page.expected += ["ERR_CONNECTION_", "ERR_EMPTY_RESPONSE", "503"]
        hosts.enter_context(host_on(tmp_path, daemon.address, port=port)).link(NAME)
        page.goto(f"{origin}/#link?link={quote(NAME)}&threshold_db=-6")
        readings = page.locator(".readings")
        expect(readings).to_be_visible()
        page.evaluate("window.neverReloaded = true")

        hosts.close()
        expect(page.get_by_role("alert")).to_contain_text("Reconnecting")
        expect(page).to_have_title(re.compile("^Offline"))
        expect(verdict(page).get_by_role("heading")).to_contain_text("Not known")
        expect(page.locator("main")).to_have_css("filter", "grayscale(1)")
        last_end = readings.get_attribute("data-end")

        hosts.enter_context(host_on(tmp_path, daemon.address, port=port))
        expect(page.get_by_role("alert")).to_be_hidden()
        expect(readings).not_to_have_attribute("data-end", last_end)
        expect(page.locator("main .stale, main .failed")).to_have_count(0)
        assert page.evaluate("window.neverReloaded")

        with frozen(daemon.process):
            expect(page.locator("main")).to_contain_text("These figures are old")
            expect(verdict(page).get_by_role("heading")).to_contain_text("No data is arriving")
            expect(page.locator(".stale").first).to_have_css("filter", "grayscale(1)")
        expect(page.locator(".stale")).to_have_count(0)
        page.get_by_role("combobox", name="Link").select_option("second")
        expect(page.locator("h1")).to_have_text("second")
        expect(page.get_by_role("slider")).to_have_value("-6")
        page.goto("about:blank")


def test_a_host_with_no_link_says_what_to_do(browser, tmp_path):
    with (
        host_on(tmp_path, f"tcp://127.0.0.1:{free_port()}", token="s3cret" * 4) as host,
        watched_page(browser, host.address) as page,
    ):
        page.goto(f"{host.address}/?token={'s3cret' * 4}#history")
        expect(page.locator("main")).to_contain_text("fademon serve BOARD")
        page.get_by_role("link", name="Overview").click()
        expect(page.locator("article.card")).to_contain_text("Not heard")
        expect(page.get_by_role("region", name="Demo controls")).to_be_hidden()

        values = [None, 0, 9.996, 0.99951e-3, -0.0284, 123456.7, 4.2e-7, 3.3e12, 1e-20]
        in_browser = page.evaluate(
            """async (values) => {
                const { number, quantity, percent } = await import("./static/format.js");
                return values.map(
                    (v) => [number(v), quantity(v, "s"), quantity(v, "W"), percent(v)]);
            }""",
            values,
        )
        assert in_browser == [
            [number(v), quantity(v, "s"), quantity(v, "W"), percent(v)] for v in values
        ]


def test_delivery_is_shown_and_tested_and_a_notification_leads_to_its_moment(
    browser, daemon, tmp_path
):
    with Webhook() as working, Webhook() as refusing:
        refusing.status = 400
        toml = "".join(f"[[delivery.webhooks]]\nurl = '{w.url}'\n" for w in (working, refusing))
        toml += NO_OTHER_ALARM
        with (
            host_on(tmp_path, daemon.address, toml=toml) as host,
            watched_page(browser, host.address) as page,
        ):
            rule = {"metric": "mean_v", "below": 9, "window_s": 1, "link": NAME}
            host.http.put("/rules/dim", json=rule).raise_for_status()
            page.goto(working.hears("dim", NAME)["url"])
            expect(page.locator("main h1")).to_contain_text(NAME)
            page.get_by_text("Alarms and gaps in view").click()
            expect(page.locator("details.panel tr", has_text="dim")).to_contain_text("Alarm")

            page.goto(working.hears("delivery-failed", "webhook 2 (127.0.0.1)")["url"])
            rows = page.get_by_role("region", name="Delivery").locator("tbody tr")
            expect(rows).to_contain_text([re.compile("No failure0"), re.compile("answered 400.1")])
            page.get_by_role("button", name="Send a test").click()
            expect(rows).to_contain_text(["Delivered", re.compile("Failed.*answered 400")])
            refusing.status = 200
            page.get_by_role("button", name="Send a test").click()
            expect(rows).to_contain_text([re.compile("No failure0Delivered")] * 2)
            expect(page.get_by_role("region", name="Firing")).not_to_contain_text("delivery")
            assert "secret-path" not in page.content()
            assert_no_markup_got_in(page)


def test_a_default_rule_is_tuned_for_one_link_and_a_silenced_banner_is_grey(
    browser, daemon, tmp_path
):
    toml = "[[rules]]\nname = 'dim'\nmetric = 'mean_v'\nbelow = 9\nwindow_s = 1\nlink = 'second'\n"
    toml += "[[rules]]\nname = 'lost-samples'\nlink = 'secnod'\n" + NO_OTHER_ALARM
    with (
        host_on(tmp_path, daemon.address, toml=toml) as host,
        watched_page(browser, host.address) as page,
    ):
        page.goto(f"{host.address}/#alarms")
        banner = page.locator("#alarm-banner .banner", has_text="dim on second")
        expect(banner).to_have_class("banner warn")
        host.http.post("/silences", json={"duration_s": 600, "rule": "dim"})
        expect(banner).to_have_class("banner seen")

        rules = page.get_by_role("region", name="Rules")
        expect(rules.locator("tr", has_text="Watches nothing")).to_contain_text("mean 'second'")
        for edited, link in (("clipping", "second"), ("clipping on second", NAME)):
            page.get_by_role("button", name=f"Edit {edited}", exact=True).click()
            page.get_by_role("dialog").get_by_label("Link").select_option(link)
            page.get_by_role("button", name="Save").click()
            listed = rules.locator("tr", has_text="clipping")
            expect(listed).to_contain_text(["on every other link", f"on {link}"])
            expect(listed).to_have_count(2)
        page.get_by_role("button", name=f"Delete clipping on {NAME}").click()
        page.get_by_role("dialog").get_by_role("button", name="Delete").click()
        expect(listed).to_contain_text(["on every link"])

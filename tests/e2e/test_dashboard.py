"""The dashboard as a whole, against the real demo: keyboard, phone, bad addresses and restarts."""

import re

import pytest
from playwright.sync_api import expect

from support.browser import (
    go,
    watched_page,
)
from support.demo import demo_running
from support.processes import free_port

pytestmark = pytest.mark.toolchain

PAGES = ("Overview", "Link", "History", "Runs", "Alarms", "Health")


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

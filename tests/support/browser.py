"""Drives the system's Chromium, and reads figures off a page."""

import contextlib
import re
import shutil
from pathlib import Path

from playwright.sync_api import expect, sync_playwright

from support.tools import require_tool

PATIENCE_MS = 90_000
HOSTILE = "=<img src=x onerror=alert(1)><b>&amp;'\""

_ARGUMENTS = [
    "--disable-gpu",
    "--disable-quic",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
_SCALES = {"µ": 1e-6, "m": 1e-3, "k": 1e3, "M": 1e6, "%": 1e-2}
# A figure that was out of view catches up after the next frame.
_BRING_INTO_VIEW = """async panel => {
    const group = panel.closest("[role=tabpanel][hidden]");
    if (group) document.getElementById(group.getAttribute("aria-labelledby")).click();
    panel.scrollIntoView({block: "center"});
    for (const _ of [1, 2]) await new Promise(requestAnimationFrame);
}"""


@contextlib.contextmanager
def chromium():
    """Keep it to one module: its event loop would be in the way of other tests' own."""
    # The shell has the same engine, and with no windows of its own takes a third less work.
    path = shutil.which("chromium-headless-shell") or require_tool("chromium", "chromium")
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=_ARGUMENTS)
        with contextlib.closing(browser):
            yield browser


@contextlib.contextmanager
def watched_page(browser, origin):
    """Fails on anything in the console, a dialog, or a request that does not start with `origin`.

    A test that causes a refusal on purpose adds the browser's words for it to `page.expected`.
    """
    complaints = []

    def check_request(request):
        if not request.url.startswith((origin, "data:", "blob:")):
            complaints.append(f"request to {request.url}")

    # Half an hour off UTC, so that a time in the wrong zone cannot pass.
    options = {"viewport": {"width": 1280, "height": 900}, "timezone_id": "Asia/Kolkata"}
    with browser.new_context(**options) as context:
        context.set_default_timeout(PATIENCE_MS)
        context.on("request", check_request)
        context.on("console", lambda message: complaints.append(message.text))
        context.on("weberror", lambda error: complaints.append(str(error.error)))
        context.on("dialog", lambda dialog: (complaints.append("a dialog"), dialog.dismiss()))
        page = context.new_page()
        page.expected = []
        yield page
    assert [text for text in complaints if not any(part in text for part in page.expected)] == []


def go(page, name):
    page.get_by_role("navigation").get_by_role("link", name=name).click()
    expect(page.locator("nav [aria-current]")).to_have_text(name)


def figure(page, name):
    """In its tab, which is opened, scrolled into view and drawn."""
    panel = page.locator(f'[data-figure="{name}"]').first
    panel.evaluate(_BRING_INTO_VIEW)
    expect(panel.locator(".main-svg").first).to_be_attached()
    return panel


def verdict(page):
    """The panel that opens the Link page."""
    return page.get_by_role("region", name="Verdict")


def traces(panel):
    """What plotly has been given to draw, by name."""
    drawn = panel.locator(".canvas").evaluate("c => c.data.map(({name, x, y}) => ({name, x, y}))")
    return {trace["name"]: trace for trace in reversed(drawn)}


def drag_across(page, panel, start, end):
    """From and to these shares of the plot's width."""
    box = panel.locator(".nsewdrag").first.bounding_box()
    page.mouse.move(box["x"] + start * box["width"], box["y"] + 0.3 * box["height"])
    page.mouse.down()
    page.mouse.move(box["x"] + end * box["width"], box["y"] + 0.7 * box["height"], steps=3)
    page.mouse.up()


def downloaded(page, button):
    with page.expect_download() as download:
        button.click()
    return Path(download.value.path()).read_bytes().decode()


def shown_value(text):
    """'2.84 ms' is 0.00284."""
    digits, unit = re.match(r"(\S+)\s*(\S*)", text.replace("\N{MINUS SIGN}", "-")).groups()
    return float(digits) * _SCALES.get(unit[:1], 1)

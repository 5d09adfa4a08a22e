"""The form for a rule and the Link page's verdict in Chromium, on links with scripted pasts."""

import re
from dataclasses import replace
from urllib.parse import quote

import pytest
from playwright.sync_api import expect

from support.alarms import RATE_HZ, fades
from support.browser import HOSTILE, verdict, watched_page
from support.bursts import BURSTS, three_bursts
from support.host import host_on
from support.processes import wait_for
from support.scripted_board import ScriptedBoard
from support.tallies import blocks_of

pytestmark = pytest.mark.toolchain

SLOW_BLOCK_S = 300  # so that the link stays live, and its history is longer than a first answer's
DEFAULTS = ("loss-of-light", "board-silent", "lost-samples", "clipping")
NO_RULES = "".join(f"[[rules]]\nname = '{name}'\nenabled = false\n" for name in DEFAULTS)
EVERY_FIELD = {
    "metric": "packet_outage",
    "link": "tank",
    "below": 0.123456789,
    "clear": 0.5,
    "threshold_dbm": -17.5,
    "packet_s": 1e-7,
    "window_s": 7,
    "for_s": 3,
    "clear_for_s": 4,
    "severity": "info",
    "enabled": False,
}


@pytest.fixture(scope="module")
def host(tmp_path_factory):
    folder = tmp_path_factory.mktemp("host")
    with ScriptedBoard() as board, host_on(folder, board.address, toml=NO_RULES) as running:
        board.health = replace(board.health, notices=())
        board.block_s[HOSTILE] = SLOW_BLOCK_S
        board.play(blocks_of(fades(4 * SLOW_BLOCK_S, 2), RATE_HZ, block_s=SLOW_BLOCK_S), HOSTILE)
        board.play(three_bursts())

        def received(link):
            return running.http.get(f"/links/{quote(link)}/health").json().get("blocks")

        wait_for(lambda: (received("tank"), received(HOSTILE)) == (80, 4), "the blocks")
        yield running


@pytest.fixture
def page(browser, host):
    with watched_page(browser, host.address) as watched:
        yield watched


def stored_rule(host, name):
    return next(rule for rule in host.get("/rules") if rule["name"] == name)


def test_a_preset_is_tried_on_the_present_and_the_past_before_it_is_saved(page, host):
    page.expected.append("422")
    page.goto(f"{host.address}/#alarms?link=tank")
    page.get_by_role("button", name="Add a rule").click()
    dialog = page.get_by_role("dialog")
    trial = dialog.get_by_role("region", name="Trial")
    dialog.get_by_role("button", name="High outage").click()
    expect(trial).to_contain_text(re.compile(r"tank(, last at \S+)?: 0\.200"))
    expect(dialog.get_by_label("Limit (0 to 1)")).to_have_value("0.4")
    expect(trial).to_contain_text("would not have fired in 40 s of history")
    expect(dialog.locator("[name]:visible")).to_have_count(5)

    dialog.get_by_label("Watch").select_option(BURSTS["metric"])
    expect(dialog.get_by_role("button", pressed=True)).to_have_count(0)
    dialog.get_by_label("Limit (/s)").fill("20")
    dialog.get_by_text("More settings").click()
    dialog.get_by_label("Window (s)").fill("1")
    dialog.get_by_label("Clear at").fill("30")
    expect(trial).to_contain_text("cannot be tried. Clear at: it must not be above the limit")
    dialog.get_by_label("Clear at").fill("10")
    expect(trial).to_contain_text("fired 3 times in 40 s of history, and been in alarm for 12 s")
    expect(trial).to_contain_text("It read from 5.00 to 25.0 /s")
    expect(dialog.locator("summary")).to_contain_text("Warning, over 1 s, clears at 10 /s")

    dialog.get_by_label("Watch").select_option("mean_dbm")
    expect(trial).to_contain_text(re.compile("no value.*volts_per_watt.*cannot be judged"))
    dialog.get_by_label("Watch").select_option("silence_s")
    expect(trial).to_contain_text("cannot be tried on history")

    trial.get_by_label("Try it on").select_option(HOSTILE)
    dialog.get_by_role("button", name="A long fade").click()
    expect(trial).to_contain_text(f"Now on {HOSTILE}: ")
    dialog.get_by_label("Limit (s)").fill("9")
    expect(trial).to_contain_text("would not have fired in 20 min of history")
    expect(dialog.locator("img, b")).to_have_count(0)
    dialog.get_by_label("Link").select_option("tank")
    dialog.get_by_role("button", name="Save").click()
    expect(dialog).to_have_count(0)
    saved = stored_rule(host, "long-fade")
    assert saved["description"] == "current fade at -10 dB above 9 s" and saved["link"] == "tank"


def test_editing_a_rule_keeps_every_field_that_is_folded_away(page, host):
    host.http.put("/rules/full", json=EVERY_FIELD).raise_for_status()
    page.goto(f"{host.address}/#alarms")
    dialog = page.get_by_role("dialog")
    for name, change in (
        ("full", {"below": 0.25}),
        ("loss-of-light", {"below": -25}),
    ):
        before = stored_rule(host, name)
        page.get_by_role("button", name=f"Edit {name}").click()
        expect(dialog.locator("summary")).to_contain_text(re.compile("Off, .*fires after"))
        expect(dialog.get_by_role("group", name="Start from")).to_have_count(0)
        dialog.get_by_label("Limit").fill(str(change["below"]))
        page.keyboard.press("Enter")
        expect(dialog).to_have_count(0)
        after = stored_rule(host, name)
        assert after == before | change | {"source": "api", "description": after["description"]}


def test_a_link_is_not_called_well_until_a_rule_has_shown_it(page, host):
    page.goto(f"{host.address}/#link?link=tank&tab=design")
    page.get_by_role("combobox", name="Link").select_option(HOSTILE)
    expect(page.get_by_role("tab", selected=True)).to_have_text("Design")
    expect(verdict(page)).to_contain_text("No alarm will fire however badly it fades")
    expect(verdict(page).get_by_role("heading")).to_contain_text("No rule watches this link")
    host.http.put("/rules/new", json=BURSTS | {"name": "new", "link": HOSTILE}).raise_for_status()
    expect(verdict(page)).to_contain_text(re.compile("1 rule cannot judge.*new has no value"))

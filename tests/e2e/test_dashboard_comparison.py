"""Runs compared in Chromium, against a real host."""

import time
import zipfile
from types import SimpleNamespace

import pytest
from playwright.sync_api import expect

import fademon
from fademon.client import Client
from support.browser import HOSTILE, chromium, figure, traces, watched_page
from support.host import host_on
from support.processes import fademon as command
from support.processes import run, wait_for
from support.scripted_board import ScriptedBoard, simulated_tallies

pytestmark = pytest.mark.toolchain

RUNS = (("small-tap", "small", 4), ("large-tap", HOSTILE, 8), ("small-turbid", "turbid", 2))


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    tallies = [tally for scenario, *_ in RUNS for tally in simulated_tallies(8, scenario)]
    with (
        ScriptedBoard() as board,
        host_on(tmp_path_factory.mktemp("lab"), board.address) as host,
        Client(host.address) as client,
        chromium() as browser,
    ):
        # The blocks outrun the wall clock, so their times hold only once the host has caught up.
        board.play(tallies)
        health = "/links/tank/health"
        wait_for(lambda: host.http.get(health).json().get("blocks") == len(tallies), "the blocks")
        wait_for(lambda: client.links()[0]["end"] < time.time() + 0.06, "the link's clock")
        end = client.links()[0]["end"]
        for depth, (_, label, air) in enumerate(RUNS):
            conditions = {"air": f"{air} L/min", "depth": f"{depth} m"}
            start = end - 8 * (len(RUNS) - depth)
            client.save_run(label, start=start + 0.1, end=start + 7.9, conditions=conditions)
        client.save_run("all", start=end - 20, end=end - 0.1)
        yield SimpleNamespace(host=host, client=client, browser=browser)


def test_ticked_runs_get_a_verdict_or_a_plot_against_a_condition(lab):
    summaries = [lab.client.run_summary(number, threshold_db=-3) for number in (1, 2, 3)]
    with watched_page(lab.browser, lab.host.address) as page:
        page.goto(f"{lab.host.address}/#runs?run=1")
        page.get_by_label(f"Compare {HOSTILE}").check()
        verdict, table = page.locator(".finding"), page.locator('[data-table="comparison"]')
        expect(verdict).to_contain_text(f"B ({HOSTILE}) differs from A (small) by more than chance")
        expect(table.locator("tbody tr").first).to_contain_text("B is lower")
        page.get_by_role("button", name="Swap A and B").click()
        expect(table.locator("tbody tr").first).to_contain_text("B is higher")

        page.get_by_label("Compare turbid").check()
        expect(page.locator('[data-table="records"] tbody tr')).to_have_count(3)
        expect(verdict).to_be_hidden()
        (drawn,) = traces(figure(page, "lcr-hz-against-air")).values()
        assert drawn["x"] == [2, 4, 8]
        assert drawn["y"] == [summaries[at]["thresholds"][0]["lcr_hz"] for at in (2, 0, 1)]
        page.locator("[name=statistic]").select_option(label="Scintillation index")
        page.locator("[name=against]").select_option("depth")
        page.reload()
        (drawn,) = traces(figure(page, "scintillation-index-against-depth")).values()
        assert drawn["y"] == [each["scintillation_index"] for each in summaries]
        assert page.locator("main img, main b").count() == 0

        page.goto(f"{lab.host.address}/#runs?run=2")
        with page.expect_download() as download:
            page.get_by_role("link", name="Download Figures").click()
        with zipfile.ZipFile(download.value.path()) as archive:
            assert archive.read("lcr.pdf").startswith(b"%PDF")
            assert "8 L/min" in archive.read("table-power.tex").decode()


def test_runs_that_overlap_are_warned_of(lab):
    comparison = fademon.compare(*map(lab.client.run_summary, (3, 4)))
    assert "overlap" in comparison.warning_codes
    assert "overlap" not in fademon.compare(*map(lab.client.run_summary, (2, 3))).warning_codes
    said = run(command("runs", "compare", 3, 4, "--url", lab.host.address), check=True).stdout
    assert "share some of their data" in said


def test_runs_are_compared_at_a_level_in_volts(lab):
    first = lab.client.run_summary(1, threshold_db=-3)["thresholds"][0]
    (fixed,) = lab.client.run_summary(1, threshold_v=first["level"])["thresholds"]
    assert [fixed["lcr_hz"], fixed["threshold_db"]] == pytest.approx([first["lcr_hz"], -3])
    asked = ("compare", 1, 2, "--threshold-v", 0.25, "--url", lab.host.address)
    assert "\n0.25 V " in run(command(*asked), check=True).stdout

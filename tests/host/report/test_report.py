"""The report as `fademon analyze` writes it, and as Chromium shows it."""

import csv
import io
import json
import re
from xml.etree import ElementTree

import numpy as np
import pytest
from playwright.sync_api import expect

from fademon import InputError
from fademon.report import render_report, write_report
from support.browser import HOSTILE, chromium, downloaded, figure, shown_value, traces, watched_page
from support.channels import bimodal
from support.processes import fademon, run
from support.summaries import summary_of


@pytest.fixture(scope="module")
def browser():
    with chromium() as launched:
        yield launched


@pytest.fixture
def recording(tmp_path):
    np.save(tmp_path / "tank.npy", bimodal(np.random.default_rng(1), 200_000, 20_000))
    return tmp_path / "tank.npy"


def unfold(page):
    for title in page.locator("summary").all():
        title.click()


@pytest.mark.toolchain
def test_the_report_and_the_curves_hold_what_the_json_does(browser, recording, tmp_path):
    report, curves = tmp_path / "out.html", tmp_path / "curves"
    options = ("--rate", 20_000, "--threshold", -4, "--report", report, "--curves", curves)
    summary = json.loads(run(fademon("analyze", recording, "--json", *options), check=True).stdout)
    with watched_page(browser, report.as_uri()) as page:
        page.goto(report.as_uri())
        lcr = page.locator('[data-reading="Fade rate (LCR)"]')
        expect(lcr).to_be_in_viewport()
        bounds = re.findall(r"[\d.]+", lcr.locator(".interval").inner_text())[1:]
        assert [*map(float, bounds)] == pytest.approx(
            summary["thresholds"][0]["lcr_ci_hz"], abs=0.51
        )
        unfold(page)
        chosen = page.locator('[data-table="models"] tr', has_text="(in use)")
        expect(chosen).to_contain_text(re.compile("Mixture.*as the density has two peaks"))
        expect(page.locator(".js-plotly-plot")).to_have_count(13)
        expect(page.locator("figure").first).to_have_attribute("data-figure", "record-waveform")
        assert {path.stem for path in curves.iterdir()} == set(
            page.locator("figure").evaluate_all("all => all.map((each) => each.dataset.figure)")
        )
        cells = page.locator('[data-table="thresholds"] tbody td').all_inner_texts()
        threshold = summary["thresholds"][0]
        shown = [shown_value(cells[index]) for index in (3, 4)]
        assert shown == pytest.approx([threshold["lcr_a1_hz"], threshold["lcr_a2_hz"]], rel=5e-3)
        for index, key in ((0, "outage"), (1, "lcr_hz"), (5, "afd_s")):
            text = cells[index].splitlines()[0]
            digits, _, unit = text.partition(" ")
            last_digit = shown_value(f"1e-{len(digits.partition('.')[2])} {unit}")
            assert shown_value(text) == pytest.approx(threshold[key], abs=0.501 * last_digit)
        expect(page.locator('[data-table="settings"]')).to_contain_text("20 kS/s (from --rate)")
        warnings = zip(summary["warning_codes"], summary["warnings"], strict=True)
        expect(page.locator(".warnings li")).to_have_text(
            [f"{code} {text}" for code, text in warnings]
        )

        ladder = figure(page, "ladder")
        assert traces(ladder)["Plateau"]["y"] == threshold["ladder"]["plateau_hz"]
        expect(ladder.locator(".scatterlayer .trace").last.locator(".point")).to_have_count(1)

        panel = figure(page, "lcr")
        assert traces(panel)["Measured"]["y"] == summary["curves"]["lcr_hz"]
        text = downloaded(page, panel.get_by_text("CSV", exact=True))
        assert text == (curves / "lcr.csv").read_bytes().decode()
        rows = csv.DictReader(io.StringIO(text))
        assert [float(row["lcr_hz"]) for row in rows] == summary["curves"]["lcr_hz"]
        drawing = ElementTree.fromstring(downloaded(page, panel.get_by_text("SVG")))
        assert "Level crossing rate (1/s)" in drawing.itertext()


@pytest.mark.toolchain
def test_several_records_are_overlaid_and_side_by_side_with_their_text_as_text(browser, tmp_path):
    labels = [HOSTILE, "</script><!--"]
    summaries = [summary_of("bimodal"), summary_of("dark")]
    entries = [(label, each, {label: label}) for label, each in zip(labels, summaries, strict=True)]
    write_report(tmp_path / "out.html", entries)
    with watched_page(browser, (tmp_path / "out.html").as_uri()) as page:
        page.set_viewport_size({"width": 360, "height": 740})
        page.goto((tmp_path / "out.html").as_uri())
        expect(page.locator(".finding")).to_contain_text(f"whether B ({labels[1]}) differs")
        unfold(page)
        expect(page.locator(".js-plotly-plot")).to_have_count(12 + 13)
        expect(page.locator(".blank:visible")).to_have_count(13)  # the dark record's
        expect(page.locator('[data-table="link"] thead th')).to_have_text(["", *labels])
        expect(figure(page, "pdf").locator(".legend button").first).to_have_text(HOSTILE)
        expect(page.locator(".warnings")).to_contain_text(
            f"{labels[1]}: {summaries[1].warnings[0]}"
        )
        expect(figure(page, "lcr").locator(".cautions")).to_contain_text(f"(in {labels[1]})")
        marked = page.locator('[data-table="thresholds"] tbody tr', has_text="no_light")
        expect(marked).to_have_count(3)
        assert page.locator("img, b").count() == 0
        assert page.evaluate("document.documentElement.scrollWidth") == 360


def test_four_records_open_on_their_table_and_fold_the_rest():
    entries = [(kind, summary_of(kind), {}) for kind in ("bimodal", "skewed", "dark", "steady")]
    page = render_report(entries, conditions={"air": ["1", "2", "3", "4"]})
    main = page[page.index("<main>") : page.index("</main>")]
    shown = re.sub(r"<details.*?</details>", "", main, flags=re.DOTALL)
    assert re.findall(r'data-table="(\w+)"', shown) == ["records"]
    drawn = re.findall(r'class="figure">\{"name":"([\w-]+)"', shown)
    assert drawn == ["lcr-hz-against-air", "afd-s-against-air", "outage-against-air", "lcr", "afd"]
    assert "no_light" in shown


def test_a_recording_is_never_overwritten(recording, tmp_path):
    before = recording.read_bytes()
    named_as_a_curve = tmp_path / "lcr.csv"
    named_as_a_curve.write_text("1\n")
    for arguments in (("--report", recording, recording), (named_as_a_curve, "--curves", tmp_path)):
        result = run(fademon("analyze", "--rate", 20_000, *arguments))
        assert (result.returncode, len(result.stderr.splitlines())) == (2, 1)
    assert (recording.read_bytes(), named_as_a_curve.read_text()) == (before, "1\n")


def test_a_place_that_cannot_be_written_and_an_empty_list_are_bad_input(recording):
    with pytest.raises(InputError, match="cannot write"):
        write_report(recording / "out.html", [("tank", summary_of("dark"), {})])
    with pytest.raises(InputError, match="nothing to report"):
        render_report([])

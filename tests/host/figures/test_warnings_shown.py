"""Each warning stands by the figures that it spoils, and by no others."""

import re
from types import SimpleNamespace

import pytest

from fademon.analysis.summary import ThresholdDesign
from fademon.cli.terminal import warn_with_codes
from fademon.figures.drawing import summary_figures
from fademon.figures.fact_tables import fact_tables
from fademon.figures.facts import headline
from fademon.figures.list_tables import list_tables
from fademon.figures.numbers import UNDEFINED
from fademon.figures.summary_text import summary_text
from fademon.report import render_report
from fademon.web import panels
from support.summaries import summary_of

NOISY = {
    "warning_codes": ["noise"],
    **{"lcr_hz": 15.81, "lcr_ci_hz": [12.9, 19.3], "afd_s": 0.00243, "afd_ci_s": [0.002, 0.003]},
    **{"lcr_channel_hz": 3.333, "lcr_channel_ci_hz": [2.9, 3.8], "plateau_cutoff_hz": 625},
    **{"afd_channel_s": 0.01152, "afd_channel_ci_s": [0.0102, 0.0129]},
}


def warned(codes, *changes):
    """A Summary with just those warnings, and those changes to its first thresholds."""
    summary = summary_of("bimodal")
    thresholds = [
        each.model_copy(update={"warning_codes": []} | change)
        for each, change in zip(summary.thresholds, [*changes, {}, {}, {}], strict=False)
    ]
    texts = [f"the text of {code}" for code in codes]
    return summary.model_copy(
        update={"warnings": texts, "warning_codes": codes, "thresholds": thresholds}
    )


def tables_of(*summaries):
    records = list(zip("ab", summaries, strict=False))
    return {table.name: table for table in (*fact_tables(records), *list_tables(records))}


def with_notes(parts):
    return {part.name for part in parts if part.notes}


def test_a_record_with_no_warning_has_no_mark():
    summary = warned([])
    parts = [*tables_of(summary).values(), *summary_figures([("a", summary)]), *headline(summary)]
    assert with_notes(parts) == set()
    assert "!" not in summary_text(summary)


def test_a_thresholds_warning_marks_its_rows_alone():
    summary = warned(["noise", "unreached"], {}, NOISY, {"warning_codes": ["unreached"]})
    tables = tables_of(summary)
    clean, noisy, unreached = tables["thresholds"].rows
    assert (clean.marks, noisy.marks) == ({}, {0: ["noise"]})
    heads = [tables["thresholds"].head[index] for index in unreached.marks]
    assert heads == ["LCR, A1", "LCR, A2", "AFD, A1", "AFD, A2"]
    for name in ("packets", "runs"):
        assert {row.cells[0] for row in tables[name].rows if row.marks} == {"\N{MINUS SIGN}6 dB"}
    free = tables["channel"].rows[1]
    assert free.cells[1:] == ["3.3\n[2.9, 3.8]", "11.5 ms\n[10.2, 12.9]", "625 Hz", "16"]
    assert free.marks == {4: ["noise"]}
    assert tables_of(warned([]), summary)["thresholds"].rows[4].marks == {1: ["noise"]}

    figures = {each.name: each for each in summary_figures([("a", warned([])), ("b", summary)])}
    assert [note.code for note in figures["lcr"].notes] == ["noise", "unreached"]
    assert figures["lcr"].notes[0].text.endswith("(in b at \N{MINUS SIGN}6 dB)")
    assert figures["packet-outage"].notes == []  # an overlay draws only the first threshold

    marked = [line.split() for line in summary_text(summary).splitlines() if "  ! " in line]
    expected = [("-6", "noise"), ("-10", "unreached"), ("-6", "noise"), ("-6", "noise")]
    assert [(words[0], words[-1]) for words in marked] == expected


@pytest.mark.parametrize(
    ("code", "figures", "fact", "line"),
    [
        ("poor_fit", {"pdf", "cdf", "outage"}, "Model", "model"),
        ("spectral_line", {"pdf", "cdf", "outage", "spectrum"}, "Shape", "shape"),
        ("changed", {"pdf", "cdf", "outage", "spectrum"}, "Scintillation index", "scintillation"),
    ],
)
def test_a_records_warning_stands_by_what_it_bears_on(code, figures, fact, line):
    summary = warned([code])
    tables = tables_of(summary)
    assert with_notes(summary_figures([("a", summary)])) == figures
    assert [note.code for note in tables["fits"].notes] == [code]
    marks = {row.cells[0]: row.marks for row in tables["link"].rows}
    assert (marks[fact], marks["Mean level"]) == ({1: [code]}, {})
    assert re.search(rf"(?m)^{line} .*! {code}$", summary_text(summary))


def test_a_noisy_headline_gives_the_channels_own_values():
    summary = warned(["noise"], NOISY)
    lcr, afd, outage, *_ = headline(summary)
    assert (lcr.text, lcr.aside) == ("16 /s", "3.3 /s without noise")
    assert (afd.text, afd.aside) == ("2.4 ms", "11.5 ms without noise")
    assert ([note.code for note in lcr.notes], outage.notes) == (["noise"], [])
    card = panels.card(SimpleNamespace(is_unlit=False), summary.thresholds[0])
    assert (card["lcr_aside"], card["notes"]) == (lcr.aside, lcr.notes)
    hidden = warned(["noise"], NOISY | {"lcr_channel_hz": None})
    assert headline(hidden)[0].aside == "Unknown without noise"


def test_withheld_answers_say_why_with_no_warning_to_lean_on():
    nothing = {"longest_packet_s": None, "interleaver_span_s": None, "netem": None}
    spoilt = ThresholdDesign(**nothing, withheld="changed", code_withheld="changed")
    summary = warned([], {"design": spoilt})
    gone = ("margin_db", "margin_dark_low_db", "required_snr_db", "snr_db", "ber_threshold_db")
    withheld = {"withheld": {"margin_db": "noise", "required_snr_db": "noise"}}
    design = summary.design.model_copy(update=dict.fromkeys(gone) | withheld)
    table = tables_of(summary.model_copy(update={"design": design}))["design"]
    rows = table.rows[:8]
    assert [row.cells[1] for row in rows] == ["withheld"] * 8
    assert [row.marks[1] for row in rows] == [["noise"]] * 4 + [["changed"]] * 4
    assert "too few" not in repr(rows)
    assert re.search("receiver noise.*; .*lower cutoff", table.notes[0].text)


def test_a_link_with_no_light_has_dashes_and_the_reason():
    summary = summary_of("dark")
    tables = tables_of(summary)
    for row in [*tables["link"].rows[1:], *tables["design"].rows]:
        assert (row.cells[1], row.marks, "Needs" in row.hint) == (
            UNDEFINED,
            {1: ["no_light"]},
            False,
        )
    for name in ("thresholds", "channel", "runs"):
        assert {cell for row in tables[name].rows for cell in row.cells[1:]} == {UNDEFINED}
        assert [note.code for note in tables[name].notes] == ["no_light"]
    assert all([note.code for note in each.notes] == ["no_light"] for each in headline(summary))
    assert "! no_light: there is no light" in summary_text(summary)


def test_warnings_show_their_codes_and_those_of_an_older_release_need_none(capsys):
    new = warned(["noise", "of_a_later_release"], {"warning_codes": ["of_a_later_release"]})
    old = new.model_copy(update={"warning_codes": []})
    page = render_report([("new", new, {}), ("old", old, {})])
    assert "<li><code>noise</code> new: the text of noise</li>" in page
    assert "<li>old: the text of noise</li>" in page
    for summary in (new, old):
        warn_with_codes(summary.warnings[:1], summary.warning_codes[:1])
    lines = ["warning: the text of noise [noise]", "warning: the text of noise"]
    assert capsys.readouterr().err.splitlines() == lines

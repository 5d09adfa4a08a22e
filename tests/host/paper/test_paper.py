"""The folder for a manuscript: its figures, its tables, and what LaTeX makes of them."""

import re

import numpy as np
import pytest
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from scipy import special

import fademon
from fademon import InputError
from fademon.figures.drawing import summary_figure, summary_figures
from fademon.paper.latex import escaped, table_latex
from fademon.paper.methods import methods_latex
from fademon.paper.plots import as_pdf, draw
from fademon.paper.saving import check_folder, save_folder
from fademon.paper.tables import paper_tables
from fademon_protocol import __version__
from support.processes import run
from support.summaries import RATE_HZ, summary_of
from support.tools import require_tool

LABELS = ["[5% & $x_1^2$] #3 ~{a}", "*\\input{nothing} <é|µ> 水\n\n--!`"]


def tables_of(summary):
    return {each.name: each for each in paper_tables([("", summary)], {})}


def number_in(cell):
    """From the LaTeX, as a reader would type it in."""
    text = escaped(cell).split()[0].replace("$-$", "-")
    return float(re.sub(r"\$\\times\$10\$\{\}\^\{(.*)\}\$", r"e\1", text))


def test_a_pdf_is_one_column_of_vectors_with_its_fonts_inside():
    pdf = as_pdf(summary_figure("lcr", [("a", summary_of("bimodal"))]))
    assert re.search(rb"/MediaBox \[ 0 0 252 ", pdf)
    assert b"/FontFile2" in pdf and b"/Type3" not in pdf and b"/Subtype /Image" not in pdf


@pytest.mark.parametrize("kinds", [["bimodal"], ["bimodal", "skewed", "bursty", "pointing"]])
def test_no_two_entries_of_a_legend_differ_by_colour_alone(kinds):
    for figure in summary_figures([(kind, summary_of(kind)) for kind in kinds]):
        lines = [
            x.sample
            for x in draw(figure, Figure().add_subplot())
            if hasattr(x.sample, "get_marker")
        ]
        looks = {(str(x._unscaled_dash_pattern), x.get_marker(), x.get_markersize()) for x in lines}
        assert len(looks) == len(lines), figure.name


def test_in_grey_a_fit_shows_on_the_line_that_it_fits():
    figure = summary_figure("pdf", [("a", summary_of("bimodal"))])
    greys = [
        np.dot(to_rgb(x.sample.get_color()), [0.3, 0.59, 0.11])
        for x in draw(figure, Figure().add_subplot())
    ]
    assert greys[0] - greys[1] > 0.15


def test_the_tables_give_back_the_summary_and_a2():
    summary = summary_of("bimodal")
    tables, design = tables_of(summary), summary.design
    assert list(tables) == ["fades", "power", "pdf-fit", "cdf-fits", "ber"]
    assert number_in(tables["power"].rows[0].cells[-1]) == pytest.approx(
        summary.scintillation_index, rel=5e-3
    )
    snr_db, threshold_db, _, lcr_hz, _ = map(number_in, tables["ber"].rows[0].cells)
    assert [snr_db, threshold_db] == pytest.approx(
        [design.snr_db, design.ber_threshold_db], abs=0.05
    )
    assert lcr_hz == pytest.approx(design.ber_lcr_hz, rel=5e-3)
    weight, a, d, p = np.array([[*map(number_in, x.cells[1:5])] for x in tables["cdf-fits"].rows]).T
    whole, pairs = (
        (weight * special.gammainc(d / p, (10**-0.3 / a) ** p)).reshape(2, -1).sum(axis=1)
    )
    assert (whole - pairs) * RATE_HZ == pytest.approx(summary.thresholds[0].lcr_a2_hz, rel=1e-5)


def test_a_warning_stands_by_the_figure_that_it_spoils():
    latex = table_latex(tables_of(summary_of("skewed"))["fades"], "fades")
    assert "noise" in summary_of("skewed").warning_codes
    letter = re.search(r"\\textsuperscript\{(\w)\}Caution: receiver noise", latex)[1]
    assert re.search(rf"/s \[[^&]*\]\\textsuperscript\{{[a-z,]*{letter}", latex)


def test_the_methods_give_each_records_settings():
    filtered = fademon.analyze(
        np.random.default_rng(1).uniform(1, 2, 9000), 30_000, [-1], model="gg"
    )
    text = methods_latex([("a_1", summary_of("bimodal"), {}), ("b", filtered, {"dark": -0.02})])
    for words in (f"fademon {__version__}", "20~kS/s (a\\_", "30~kS/s (b)", "at 5~kHz (b)"):
        assert words in text
    assert "with no filter (a" in text and "dark reading of $-$0.02 (b)" in text
    assert text.count("% Caution") == len(filtered.warnings) + len(summary_of("bimodal").warnings)


def test_only_what_fademon_wrote_is_replaced_or_deleted(tmp_path):
    (tmp_path / "main.tex").write_text("mine")
    save_folder(tmp_path, {"references.bib": b"@misc{fademon}", "lcr-3.pdf": b"old"})
    save_folder(tmp_path, {"references.bib": b"@misc{fademon, again}", "lcr.csv": b"1"})
    assert {path.name for path in tmp_path.glob("[!.]*")} == {
        "main.tex",
        "references.bib",
        "lcr.csv",
    }
    with pytest.raises(InputError, match="one of the recordings"):
        check_folder(tmp_path, [tmp_path / "lcr.csv"])
    for name, text in (("spectrum.csv", "1"), ("references.bib", "@misc{fademon, again} @book{x}")):
        (tmp_path / name).write_text(text)
        with pytest.raises(InputError, match=f"{name} could be replaced"):
            save_folder(tmp_path, {name: b"", "lcr.csv": b"2"})
        assert [(tmp_path / each).read_text() for each in (name, "lcr.csv")] == [text, "1"]
        (tmp_path / name).unlink()


@pytest.mark.toolchain
def test_latex_sets_the_whole_folder_with_users_text_as_text(tmp_path):
    pdflatex = require_tool("pdflatex", "texlive-latex-base")
    pdftotext = require_tool("pdftotext", "poppler-utils")
    summaries = dict(zip(LABELS, map(summary_of, ("bimodal", "dark")), strict=True))
    with pytest.warns(UserWarning, match="no figure of|no font"):
        fademon.Study(summaries, {"_air$ %": ["1 $/h", "2 $/h"]}).save(tmp_path)
    latex = [pdflatex, "-interaction=nonstopmode", "-halt-on-error", "preview"]
    for command in (latex, ["bibtex", "preview"], latex, latex):
        log = run(command, cwd=tmp_path, check=True, errors="replace").stdout
    assert re.findall("Overfull|Warning", log) == []
    text = " ".join(run([pdftotext, "preview.pdf", "-"], cwd=tmp_path, check=True).stdout.split())
    for words in ("[5% & $x", "#3", "input{nothing}", "[U+6C34]", "--!", "Salcedo-Serrano, Moh"):
        assert words in text
    figure = run([pdftotext, "outage-against-air.pdf", "-"], cwd=tmp_path, check=True).stdout
    assert "_air$ % ($/h)" in figure
    assert LABELS[0] in run([pdftotext, "lcr.pdf", "-"], cwd=tmp_path, check=True).stdout

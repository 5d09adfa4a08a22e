"""Results as a scientist meets them in Python."""

from io import BytesIO

import numpy as np
import pandas
import pytest
from matplotlib.figure import Figure
from scipy import integrate, io, stats

import fademon
from fademon import FademonError, InputError
from fademon.analysis.summary import Fit
from fademon.figures.charts import CHARTS
from fademon.paper.matlab import as_mat
from support.summaries import summary_of

KINDS = ("bimodal", "skewed", "dark", "steady", "brief")


@pytest.mark.parametrize("kind", KINDS)
def test_printing_takes_one_screen_and_names_every_warning(kind):
    summary = summary_of(kind)
    lines = str(summary).splitlines()
    assert len(lines) <= 40 and repr(summary) == str(summary)
    assert [x for x in summary.warning_codes if f"! {x}:" not in str(summary)] == []
    assert "<table>" in summary._repr_html_() and "tabular" in summary.to_latex()
    assert len(repr(summary.thresholds[0])) < 5000


def test_many_thresholds_still_take_one_screen():
    many = summary_of("bimodal", thresholds_db=tuple(range(-12, 0)), packets_s=(1e-3, 2e-3, 3e-3))
    assert len(str(many).splitlines()) <= 40 and str(many).endswith("to_frame().")


@pytest.mark.parametrize("kind", KINDS)
def test_a_frame_holds_each_thresholds_numbers_under_their_names(kind):
    summary = summary_of(kind)
    frame = summary.to_frame()
    assert len(frame) == 3 and {dtype.kind for dtype in frame.dtypes} <= {"f", "i"}
    for row, threshold in zip(frame.to_dict("records"), summary.thresholds, strict=True):
        low_hz, high_hz = threshold.lcr_ci_hz or (None, None)
        wanted = {name: getattr(threshold, name) for name in ("threshold_db", "outage", "afd_s")}
        wanted |= {"lcr_ci_low_hz": low_hz, "lcr_ci_high_hz": high_hz}
        wanted["pop_empirical_0.01s"] = threshold.pop[1].empirical
        wanted |= {f"warning_{code}": 1 for code in threshold.warning_codes}
        assert {name: None if np.isnan(row[name]) else row[name] for name in wanted} == wanted


def test_a_plot_draws_the_summarys_own_numbers_in_the_unit_that_it_names():
    summary = summary_of("bimodal")
    axes = summary.plot("lcr", Figure().add_subplot())
    measured = axes.lines[0]
    assert (measured.get_label(), axes.get_yscale()) == ("Measured", "log")
    assert list(measured.get_xdata()) == summary.curves.threshold_db
    assert list(measured.get_ydata()) == summary.curves.lcr_hz
    one = summary_of("bimodal", thresholds_db=(-3,))
    axes = one.plot("survival", Figure().add_subplot())
    assert axes.get_xlabel() == "Length of a good run (ms)"
    assert axes.lines[0].get_xdata() / 1000 == pytest.approx(one.thresholds[0].survival.duration_s)
    with pytest.raises(InputError, match="packet-outage"):
        summary.plot("pop")


def test_every_figure_can_be_plotted_or_says_why_not():
    for name in (*(chart.name for chart in CHARTS), "waveform"):
        axes = summary_of("bimodal").plot(name, Figure().add_subplot())
        assert bool(axes.lines) != name.startswith("arq") and axes.get_ylabel().endswith(")")
    assert "no light" in summary_of("dark").plot("lcr", Figure().add_subplot()).texts[0].get_text()


def test_a_matlab_file_holds_every_field(tmp_path):
    summary = summary_of("skewed")
    summary.to_mat(tmp_path / "tank.mat")
    loaded = io.loadmat(tmp_path / "tank.mat", simplify_cells=True)
    assert list(loaded["lcr_hz"]) == [each.lcr_hz for each in summary.thresholds]
    assert list(loaded["summary"]["thresholds"][2]["afd_ci_s"]) == summary.thresholds[2].afd_ci_s
    assert loaded["summary"]["fits"]["model"] == summary.fits.model
    assert np.isnan(loaded["summary"]["path_loss_db"])
    assert len(loaded["summary"]["cdf"]["candidates"]["gamma_gamma"]) == len(summary.cdf.fitted)
    assert not {"mean", "filter", "pdf"} & set(loaded)
    with pytest.raises(InputError, match="cannot write"):
        summary.to_mat(tmp_path / "no folder" / "tank.mat")


def scipys_cdf(part, x):
    if part.a:
        return stats.gengamma(part.d / part.p, part.p, scale=part.a).cdf(x)
    if part.alpha is None:
        return stats.lognorm(part.log_std, scale=np.exp(part.log_mean)).cdf(x)
    slow, fast = (stats.gamma(k, scale=1 / k) for k in (part.alpha, part.beta))
    shares = (np.arange(20_000) + 0.5) / 20_000
    return fast.cdf(x[:, None] / part.mean / slow.ppf(shares)).mean(axis=1)


@pytest.mark.parametrize("place", range(5))
def test_each_models_distribution_is_scipys(place):
    fit = summary_of("bimodal").fits.candidates[place]
    ours, x = fit.distribution(), np.array([0.02, 0.3, 1.0, 1.7])
    expected = sum(part.weight * scipys_cdf(part, x) for part in fit.components)
    assert ours.cdf(x) == pytest.approx(expected, rel=1e-3, abs=1e-12)
    assert integrate.quad(ours.pdf, 0.3, 1.7)[0] == pytest.approx(
        expected[3] - expected[1], rel=1e-3
    )
    shares = np.array([[1e-9, 0.01], [0.5, 0.999]])
    assert ours.cdf(ours.ppf(shares)) == pytest.approx(shares, rel=1e-9)
    assert ours.mean() == pytest.approx(integrate.quad(ours.sf, 0, np.inf)[0], rel=1e-4)
    assert (ours.cdf(-1), ours.pdf(-1), ours.ppf(0), ours.ppf(1)) == (0, 0, 0, np.inf)
    assert ours(scale=2).cdf(2.0) == ours.cdf(1.0)


def test_a_failed_fit_has_no_distribution():
    with pytest.raises(FademonError, match="too few levels"):
        Fit(model="gg", failure="too few levels", components=[]).distribution()


def test_a_study_gives_rows_and_a_plot_against_its_condition():
    summaries = {"<b>": summary_of("bimodal"), "_$x$": summary_of("skewed")}
    study = fademon.Study(summaries, {"air": np.array([4, 2]), "outage": ["tap", None]})
    frame = study.to_frame()
    assert list(frame["label"]) == 3 * ["<b>"] + 3 * ["_$x$"]
    assert list(frame["outage"][3:]) == [x.outage for x in summary_of("skewed").thresholds]
    assert "<b>" not in study._repr_html_() and "<b>" in str(study)
    line = study.plot("outage", ax=Figure().add_subplot()).lines[0]
    assert (list(line.get_xdata()), list(line.get_ydata())) == (
        [2, 4],
        list(frame["outage"][[3, 0]]),
    )
    with pytest.raises(InputError, match="3 values for 2 records"):
        fademon.Study(summaries, {"air": [1, 2, 3]})


def test_a_study_matches_conditions_by_label_and_thresholds_by_value():
    other = summary_of("bimodal", thresholds_db=(-10, -6, -3), packets_s=(0.05,))
    summaries = {"a": summary_of("bimodal"), "b": other.to_dict()}
    for air in ({"b": 2, "a": np.float32(0.1)}, pandas.Series({"b": 2, "a": 0.1})):
        study = fademon.Study(summaries, {"air": air})
        assert list(study.to_frame()["air"]) == 3 * [0.1] + 3 * [2]
    assert len(study.plot("packet_outage", ax=Figure().add_subplot()).lines[0].get_xdata()) == 1
    rates = io.loadmat(BytesIO(as_mat([("a", summaries["a"]), ("b", other)], {})))["lcr_hz"]
    assert list(rates[:, 0]) == list(rates[:, 1])
    with pytest.raises(InputError, match="names 'c'"):
        fademon.Study(summaries, {"air": {"c": 1}})

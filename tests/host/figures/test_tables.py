import numpy as np
import pytest
from scipy import special

from fademon.analysis.summary import Component, Fit
from fademon.figures.fact_tables import fact_tables
from fademon.figures.list_tables import list_tables
from fademon.figures.numbers import UNDEFINED, number, percent, quantity, seconds
from fademon.figures.plain_text import seconds_to_digits, to_digits
from fademon.figures.precision import estimate
from support.summaries import summary_of


def tables_of(*summaries):
    records = [(f"record {index}", summary) for index, summary in enumerate(summaries)]
    return {table.name: table for table in (*fact_tables(records), *list_tables(records))}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (number(None), UNDEFINED),
        (number(0.0), "0"),
        (number(9.996), "10.0"),
        (number(12345.6, "/s"), "12346 /s"),
        (number(2.6e-18), "2.60\N{MULTIPLICATION SIGN}10⁻¹⁸"),
        (quantity(0.00284, "s"), "2.84 ms"),
        (quantity(0.0009996, "s"), "1.00 ms"),
        (quantity(3600.0, "s"), "3600 s"),
        (quantity(-0.02, "V"), "\N{MINUS SIGN}20.0 mV"),
        (quantity(2.5e6, "S/s"), "2.50 MS/s"),
        (percent(0.0612), "6.12 %"),
    ],
)
def test_numbers_read_well(text, expected):
    assert text == expected


@pytest.mark.parametrize(
    ("value", "interval", "expected"),
    [
        (3.3333, [2.88, 3.79], "3.3 2.9 3.8"),
        (17.234, [13.81, 21.44], "17 14 21"),
        (34.312, [32.87, 35.91], "34.3 32.9 35.9"),  # a half-width that starts with 1
        (1234.5, [961, 1580], "1200 1000 1600"),
        (9.96, [9.5, 10.4], "10.0 9.5 10.4"),
        (0.0333, [0.00412, 0.96], "0.03 0.004 1"),  # never rounded to nothing
        (0.0, [0.0, 0.0615], "0 0 0.06"),
        (69.61234, [69.6011, 69.6236], "69.612 69.601 69.624"),
        (1.0, [1.0, 1.0], "1.00 1.00 1.00"),
        (3.3333, None, "3.33"),
    ],
)
def test_an_interval_sets_the_digits_on_pages_and_in_the_terminal(value, interval, expected):
    for show in (lambda value, digits: number(value, digits=digits), to_digits):
        text, bounds = estimate(show, value, interval)
        assert " ".join([text, *bounds]) == expected


def test_an_interval_sets_the_digits_whatever_the_unit():
    assert estimate(percent, 0.06123, [0.0531, 0.0712]) == ("6.1 %", ("5.3 %", "7.1 %"))
    afd = (0.0011234, [0.00087, 0.00146])
    assert estimate(seconds, *afd) == ("1.1 ms", ("900 \N{MICRO SIGN}s", "1.5 ms"))
    assert estimate(seconds_to_digits, *afd) == ("1.1 ms", ("900 us", "1.5 ms"))


@pytest.mark.parametrize("kind", ["bimodal", "dark", "steady", "brief"])
def test_every_row_fills_its_table(kind):
    for table in tables_of(summary_of(kind), summary_of("skewed")).values():
        assert {len(row.cells) for row in table.rows} == {len(table.head)}, table.name


def test_a_mixture_is_listed_as_in_the_paper():
    summary = summary_of("bimodal", model="mixture")
    table = tables_of(summary)["fits"]
    assert table.head[1:6] == ["W", "a", "d", "p", "MSE"]
    for row, part in zip(table.rows[:2], summary.fits.pdf.components, strict=True):
        parameters = [number(value, digits=5) for value in (part.a, part.d, part.p)]
        assert row.cells[1:5] == [number(part.weight, digits=5), *parameters]
    assert table.rows[0].cells[5] == number(summary.fits.pdf.mse)


def read(cell):
    plain = str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹\N{MINUS SIGN}", "-0123456789-")
    return float(cell.replace("\N{MULTIPLICATION SIGN}10", "e").translate(plain))


@pytest.mark.parametrize(
    ("kind", "model", "method", "row_name"),
    [
        ("bimodal", "mixture", "least-squares", "CDF (A2)"),
        ("bursty", "gg", "least-squares", "CDF (A2)"),
        ("bursty", "gg", "likelihood", "Likelihood"),
    ],
)
def test_a2_can_be_recomputed_from_the_printed_parameters(kind, model, method, row_name):
    summary = summary_of(kind, model=model, method=method)
    tables = tables_of(summary)
    parts, name = {}, ""
    for row in tables["fits"].rows:
        name = row.cells[0] or name
        parts.setdefault(name, []).append([read(cell) for cell in row.cells[1:5]])
    irradiance = 10 ** (np.array([-3, -6, -10]) / 10)
    cdf, max_pair = (
        sum(w * special.gammainc(d / p, (irradiance / a) ** p) for w, a, d, p in parts[name])
        for name in (row_name, "Max-pair CDF (A2)")
    )
    assert dict(row.cells for row in tables["record"].rows)["Counting rate"] == "20.0 kS/s"
    expected = [each.lcr_a2_hz for each in summary.thresholds]
    assert (cdf - max_pair) * 20_000 == pytest.approx(expected, rel=1e-4)


def test_a_gamma_gamma_is_listed_with_its_own_parameters():
    summary = summary_of("bimodal")
    unused = {"a": None, "d": None, "p": None, "log_mean": 0, "log_std": 1}
    part = Component(weight=1, alpha=5, beta=3, mean=1.01, **unused)
    fits = summary.fits.model_copy(update={"pdf": Fit(model="gamma-gamma", components=[part])})
    row = tables_of(summary.model_copy(update={"fits": fits}))["fits"].rows[0]
    assert row.cells[1:5] == ["1", "alpha 5.0000\n(gamma-gamma)", "beta 3.0000", "mean 1.0100"]


@pytest.mark.parametrize(
    ("interval", "low", "high", "margin", "moved"),
    [
        ([13.81, 21.44], 16.2, 18.6, "17 dB\n95 % interval: 14 to 21 dB", "16 to 19 dB"),
        ([13.81, 21.44], 17.1, 17.3, "17 dB\n95 % interval: 14 to 21 dB", "still 17 dB"),
        ([16.9, 17.6], 16.2, 18.6, "17.2 dB\n95 % interval: 16.9 to 17.6 dB", "16.2 to 18.6 dB"),
        (
            None,
            16.2,
            None,
            "17 dB\n95 % interval: no upper bound",
            "from 16 dB to no margin being enough",
        ),
    ],
)
def test_the_margin_has_its_interval_and_moves_with_the_dark(interval, low, high, margin, moved):
    summary = summary_of("bimodal")
    answers = {"margin_db": 17.234, "margin_source": "measured", "margin_ci_db": interval}
    dark = {"dark_error": 0.02, "margin_dark_low_db": low, "margin_dark_high_db": high}
    design = summary.design.model_copy(update=answers | dark | {"required_snr_db": 13.944})
    table = tables_of(summary.model_copy(update={"design": design}))["design"]
    facts = dict(row.cells for row in table.rows)
    assert facts["Margin for 1 % outage"] == margin
    assert facts["With the dark level off by 2 %"] == moved
    assert facts["SNR for a mean BER of 0.0038"].startswith("13.9 dB")


def test_pages_give_the_shape_and_no_size_of_bubble():
    for kind, shape in (("bimodal", "blockage"), ("bursty", "one peak")):
        tables = tables_of(summary_of(kind))
        assert dict(row.cells for row in tables["link"].rows)["Shape"] == shape
        assert "bubble" not in repr(tables).lower()


def test_a_log_normal_is_not_passed_off_as_a_generalized_gamma():
    row = tables_of(summary_of("skewed", model="lognormal"))["fits"].rows[0]
    assert "(log-normal)" in row.cells


def test_a_failed_fit_is_listed_as_failed():
    summary = summary_of("bimodal")
    fits = summary.fits.model_copy(
        update={"pdf": Fit(model="gg", failure="it diverged", components=[])}
    )
    row = tables_of(summary.model_copy(update={"fits": fits}))["fits"].rows[0]
    assert row.cells == ["PDF (A1)\nfailed: it diverged", *[UNDEFINED] * 6]


def test_power_and_path_loss_follow_from_the_receiver():
    summary = summary_of("steady", unit="V", volts_per_watt=1000, sent_w=0.1)
    facts = dict(row.cells for row in tables_of(summary)["link"].rows)
    assert (facts["Received power"], facts["Path loss"]) == ("1.00 mW", "\N{MINUS SIGN}20.00 dB")

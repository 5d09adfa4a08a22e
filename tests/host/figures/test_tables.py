import pytest

from fademon.analysis.summary import Fit
from fademon.figures.fact_tables import fact_tables
from fademon.figures.list_tables import list_tables
from fademon.figures.numbers import UNDEFINED, number, percent, quantity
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
        assert row.cells[1:5] == [number(part.weight), *parameters]
    assert table.rows[0].cells[5] == number(summary.fits.pdf.mse)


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

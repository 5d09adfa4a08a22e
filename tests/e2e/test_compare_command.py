"""`fademon compare` on files, and what `analyze` shares with it."""

import json

import numpy as np
import pytest

from fademon import InputError
from fademon.cli.compare import stated_condition
from support.channels import gaussian
from support.processes import fademon, run

pytestmark = pytest.mark.slow

RATE_HZ = 2000
PLAIN = ("--rate", RATE_HZ, "--no-filter", "--model", "lognormal")


def light(corner_hz):
    return np.exp(
        0.5 * gaussian(np.random.default_rng(corner_hz), 30 * RATE_HZ, RATE_HZ, corner_hz)
    )


def rate_hz(faded):
    return np.sum(faded[:-1] & ~faded[1:]) / 30


@pytest.fixture(scope="module")
def command(tmp_path_factory):
    folder = tmp_path_factory.mktemp("files")
    for corner_hz in (20, 40, 60):
        np.save(folder / f"{corner_hz}.npy", light(corner_hz))
    return lambda *arguments: run(fademon(*arguments), cwd=folder)


def test_two_files_give_b_over_a(command):
    result = command("compare", "20.npy", "40.npy", *PLAIN, "--threshold", -3, "--json")
    (ratios,) = json.loads(result.stdout)["thresholds"]
    a, b = (x <= x.mean() * 10**-0.3 for x in (light(20), light(40)))
    assert ratios["lcr_ratio"] == pytest.approx(rate_hz(b) / rate_hz(a))
    assert ratios["outage_ratio"] == pytest.approx(b.mean() / a.mean())
    for name, truth in (("lcr", 2), ("afd", 0.5), ("outage", 1)):  # by Rice's formula
        assert ratios[f"{name}_ratio_ci"][0] < truth < ratios[f"{name}_ratio_ci"][1]


def test_many_files_give_a_row_each_with_their_conditions(command):
    asked = ("--unit", "V", "--threshold-v", 0.5, "--condition", "air = 1, 2, 3 L/min", "--json")
    rows = json.loads(command("compare", "20.npy", "40.npy", "60.npy", *PLAIN, *asked).stdout)[
        "rows"
    ]
    assert [row["air"] for row in rows] == ["1 L/min", "2 L/min", "3 L/min"]
    expected = [rate_hz(light(corner_hz) <= 0.5) for corner_hz in (20, 40, 60)]
    assert [row["lcr_hz"] for row in rows] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("water = tap, sea 3", ["tap", "sea 3"]),
        ("air = 0,5; 1,5 L/min", ["0,5 L/min", "1,5 L/min"]),
        ("air=, 2e1 L/min", ["", "2e1 L/min"]),
        ("air = 5 mL/min, 2 L/min", ["5 mL/min", "2 L/min"]),
        ("valve = 1, 1/2", ["1", "1/2"]),
        ("air = 1, 4-5 L/min", ["1", "4-5 L/min"]),
        ("pump = 1, 2 (repaired)", ["1", "2 (repaired)"]),
        ("depth = 1 m", ["1 m", "1 m"]),
    ],
)
def test_a_condition_gives_each_record_its_value(text, values):
    assert stated_condition(text, 2)[1] == values


@pytest.mark.parametrize("text", ["air", "= 1, 2", "air =", "air = 0,5, 1,5", "air = 1,5 L/min"])
def test_a_condition_that_could_be_misread_is_refused(text):
    with pytest.raises(InputError, match="write it like"):
        stated_condition(text, 2)


@pytest.mark.parametrize(
    ("arguments", "remedy"),
    [
        (("--condition", "air = 1, 2", "--condition", "air = 3, 4"), "given twice"),
        (("--label", "only"), "give one each"),
        (("--figures", "20.npy"), "give a folder"),
        (("--plot", "lcr", "--report", "x.html"), "choose from lcr_hz"),
        (("--against", "air", "--report", "x.html"), "no record has a condition"),
    ],
)
def test_bad_input_is_one_line_with_its_remedy(command, arguments, remedy):
    result = command("compare", "20.npy", "40.npy", *PLAIN, *arguments)
    assert (result.returncode, result.stdout, result.stderr.count("\n")) == (2, "", 1)
    assert remedy in result.stderr


def test_analyze_gives_the_answers_that_design_does(command):
    asked = ("20.npy", *PLAIN, "--threshold", -6, "--outage", 0.02, "--erasure-share", 0.25)
    designed = command("design", *asked).stdout
    assert "for an outage of 0.02" in designed
    assert command("analyze", *asked).stdout.endswith(designed)

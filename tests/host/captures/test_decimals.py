"""The fast parser either gives what `float` gives, or declines."""

import random

import numpy as np
import pytest

from fademon.captures.formats.text.decimals import DecimalParser


@pytest.mark.parametrize("style", ["{:.6f}", "{:+.7E}", "{:.0f}", "{:g}", "{}", "{:.18e}"])
@pytest.mark.parametrize(("delimiter", "decimal"), [(",", "."), (";", ","), (" ", ".")])
def test_gives_the_same_bits_as_float(style, delimiter, decimal):
    rng = np.random.default_rng(8)
    values = rng.normal(size=(2000, 3)) * 10.0 ** rng.integers(-7, 8, (2000, 3))
    cells = [[style.format(value) for value in row] for row in values]
    text = "".join(delimiter.join(row).replace(".", decimal) + "\n" for row in cells)
    parsed = DecimalParser(delimiter, decimal, 3).parse(text.encode(), [2, 0])
    assert parsed.T.tolist() == [[float(row[2]), float(row[0])] for row in cells]


@pytest.mark.parametrize("cell", ["1e61", "1e-99999999999999999999", "18446744073709551617"])
def test_declines_numbers_beyond_its_reach(cell):
    assert DecimalParser(",", ".", 1).parse(f"{cell}\n".encode(), [0]) is None


def test_whatever_it_accepts_is_what_float_reads():
    rng, parser, accepted = random.Random(9), DecimalParser(",", ".", 2), 0
    for _ in range(6000):
        letters = list("-1.25,3e-2\n40,+5.5E1\n")
        for _ in range(rng.randint(1, 3)):
            at = rng.randrange(len(letters) - 1)
            letters[at : at + rng.randint(0, 1)] = rng.choice([*"07.,-+e\n x", ""])
        text = "".join(letters)
        if (parsed := parser.parse(text.encode(), [0, 1])) is not None:
            accepted += 1
            rows = [line.split(",") for line in text.splitlines()]
            assert parsed.T.tolist() == [[float(cell) for cell in row] for row in rows]
    assert accepted > 300

"""Whatever a configuration file holds, its reader gives settings or one line of InputError."""

import random
import re
from pathlib import Path

import pytest

from fademon.monitor.config import read_config
from fademon_edge.config import load_config
from fademon_protocol.errors import InputError

READERS = {"edge": load_config, "host": read_config}
SAMPLES = {name: Path(__file__).with_name(f"{name}.toml").read_text() for name in READERS}
ODD_VALUES = (
    *("0", "-1", "1", "2", "0.5", "-0.0", "1e-320", "1e308", "nan", "inf", "-inf", "true"),
    *("9" * 400, "0x" + "f" * 5000, "1979-05-27", "07:32:00", "1979-05-27T07:32:00Z"),
    *('""', '" "', '"x"', '"5"', '"~x"', '"\\u0000"', '"~\\u0000"', '"a\\nb"', '"\\u001b[2J"'),
    *('"/"', '"é°𝄞"', '"http://["', '"http://x:y"', f'"{"a" * 5000}"'),
    *("[]", "[[]]", "[{}]", "[1]", "[nan]", '[""]', '["\\u0000"]', '[1, "a"]', f"[{'9' * 400}]"),
    *("{}", "{a = 1}", '{"a\\nb" = 1}', "[{a = 1}]", "[" * 400 + "]" * 400, f"[0x{'f' * 5000}]"),
)


def is_refused(reader, path, data):
    path.write_bytes(data)
    try:
        READERS[reader](path)
    except InputError as error:
        assert str(error).isprintable() and str(path) in str(error)
        return True
    return False


@pytest.mark.parametrize("reader", READERS)
def test_every_key_takes_every_odd_value(reader, tmp_path):
    sample, path = SAMPLES[reader], tmp_path / "odd.toml"
    assert not is_refused(reader, path, sample.encode())
    tables = [f"{name} = " for name in set(re.findall(r"^\[+([\w.]+)", sample, re.M))]
    texts = [table + odd for table in sorted(tables) for odd in ODD_VALUES]
    for value in re.finditer(r"(?<= = ).*", sample):
        texts += [sample[: value.start()] + odd + sample[value.end() :] for odd in ODD_VALUES]
    refused = sum(is_refused(reader, path, text.encode()) for text in texts)
    assert len(texts) / 2 < refused < len(texts)


def garble(lines, rng):
    here, there = rng.randrange(len(lines)), rng.randrange(len(lines))
    cut = rng.randint(0, len(lines[here]))
    lines[here], lines[there] = rng.choice(
        [
            (lines[there], lines[here]),
            (b"", lines[there]),
            (lines[here][:cut] + rng.randbytes(1) + lines[here][cut + 1 :], lines[there]),
            (lines[here].partition(b"=")[0] + b"=" + lines[there].partition(b"=")[2], lines[there]),
        ]
    )


@pytest.mark.parametrize("reader", READERS)
def test_garbled_file_is_read_or_refused(reader, tmp_path):
    rng, refused, rounds = random.Random(1), 0, 500
    for _ in range(rounds):
        lines = SAMPLES[reader].encode().splitlines()
        for _ in range(rng.randint(1, 3)):
            garble(lines, rng)
        refused += is_refused(reader, tmp_path / "garbled.toml", b"\n".join(lines))
    assert rounds / 2 < refused < rounds

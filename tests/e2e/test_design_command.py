"""What `fademon design` prints of the margin's uncertainty, and of answers that it withholds."""

import json
import math
import re

import numpy as np
import pytest

from fademon.simulation import Channel
from support.processes import fademon, run

RATE_HZ = 20_000


def design(tmp_path, samples, *options):
    np.save(tmp_path / "link.npy", samples)
    return run(fademon("design", tmp_path / "link.npy", "--rate", RATE_HZ, *options), check=True)


def test_the_margin_has_an_interval_and_moves_with_the_dark_level(tmp_path):
    samples = Channel("small-tap", RATE_HZ, seed=1).read(20 * RATE_HZ)
    printed = design(tmp_path, samples, "--dark-error", 0.05).stdout
    level = np.quantile(samples, 0.01) / samples.mean()
    expected = [-10 * math.log10((level + error) / (1 + error)) for error in (0, 0.05, -0.05)]
    pattern = r"margin +(\S+) dB.*\n.*interval (\S+) to (\S+) dB\n.*level +(\S+) to (\S+) dB.* 5 %"
    texts = re.match(pattern, printed).groups()
    margin, low, high, *moved = map(float, texts)
    assert [margin, *moved] == pytest.approx(expected, abs=0.1)
    assert low < margin < high
    assert all(re.fullmatch(r"\d+\.\d", text) for text in texts)
    assert not re.search(r"\.\d\d dB", printed)


def test_spoilt_answers_are_withheld_with_the_cause_and_the_remedy(tmp_path):
    samples = Channel("rising-turbid", RATE_HZ, seed=1, noise_rms=0.04).read(20 * RATE_HZ)
    done = design(tmp_path, samples, "--threshold", -6)
    assert re.search(r"(?m)^  all others +withheld: receiver noise.*lower cutoff", done.stdout)
    assert "too few" not in done.stdout and "longer than any" not in done.stdout
    assert re.search(r"(?m)^warning: receiver noise.* \[noise\]$", done.stderr)
    printed = json.loads(design(tmp_path, samples, "--threshold", -6, "--json").stdout)
    assert printed["warning_codes"] == printed["thresholds"][0]["warning_codes"] == ["noise"]

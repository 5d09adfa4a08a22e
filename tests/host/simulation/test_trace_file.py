import inspect

import numpy as np
import pytest
from scipy.io import wavfile

from fademon.captures.formats.wav import wav_header
from fademon.simulation.channel import Channel
from fademon.simulation.trace_file import export
from fademon_protocol.errors import InputError
from support.processes import fademon, run, running, wait_for


def test_command_writes_the_channel_as_npy(tmp_path):
    options = ["--seconds", 15, "--rate", 20000, "--seed", 4, "--noise", 0.01]
    result = run(fademon("simulate", "large-tap", *options, "-o", tmp_path / "a.npy"))
    assert result.returncode == 0, result.stderr
    expected = Channel("large-tap", 20000, 4, 0.01).read(300_000)
    assert np.array_equal(np.load(tmp_path / "a.npy"), expected)


def test_wav_holds_the_rate_and_reports_what_it_clipped(tmp_path):
    clipped = export(Channel("small-tap", 48000, noise_rms=3), 1, tmp_path / "a.WAV")
    rate_hz, counts = wavfile.read(tmp_path / "a.WAV")
    exact = 4096 * Channel("small-tap", 48000, noise_rms=3).read(48000)
    assert (rate_hz, counts.dtype) == (48000, np.int16)
    assert counts == pytest.approx(exact.clip(-32768, 32767), abs=0.5)
    assert clipped == np.count_nonzero(np.abs(exact - counts) > 0.5) > 0


@pytest.mark.skipif("RF64" not in inspect.getsource(wavfile), reason="this SciPy cannot read RF64")
def test_wav_past_four_gigabytes_is_rf64(tmp_path):
    count = 2**31 + 5
    with (tmp_path / "big.wav").open("wb") as file:
        file.write(wav_header(2_500_000, np.dtype("<i2"), count))
        file.seek(2 * count - 2, 1)
        file.write(b"\x07\x00")
    rate_hz, counts = wavfile.read(tmp_path / "big.wav", mmap=True)
    assert (rate_hz, counts.size, counts[-1]) == (2_500_000, count, 7)


@pytest.mark.parametrize(
    ("rate_hz", "seconds", "name", "words"),
    [
        (1000, 1, "a.csv", ".npy or .wav"),
        (1000, 0, "old.wav", "one sample or more"),
        (1000, float("inf"), "old.wav", "finite"),
        (86.5, 1, "old.wav", "whole number"),
        (1e6, 1e12, "old.wav", "GB is free"),
        (
            1000,
            1,
            "missing/a.npy",
            "cannot write .*a.npy: (No such file|.* not found|.* cannot find)",
        ),
    ],
)
def test_bad_requests_leave_the_folder_as_it_was(tmp_path, rate_hz, seconds, name, words):
    (tmp_path / "old.wav").write_text("old")
    with pytest.raises(InputError, match=words):
        export(Channel("small-tap", rate_hz), seconds, tmp_path / name)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


@pytest.mark.linux
def test_interrupted_command_keeps_the_old_file(tmp_path):
    old = tmp_path / "a.npy"
    old.write_text("old")
    with running(fademon("simulate", "small-tap", "--seconds", 1e6, "--rate", 10, "-o", old)):
        wait_for(lambda: len(list(tmp_path.iterdir())) == 2, "the partial file")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]

import json
import signal
import subprocess
import wave

import numpy as np
import pytest
import scipy.io.wavfile

import fademon as library
from fademon.analysis import Query, Rollup
from fademon.analysis.build_summary import summarize
from fademon.captures import open_capture
from fademon.captures.formats.wav import wav_header
from fademon.captures.sidecar import Sidecar
from fademon.remote.raw_file import RawFile
from fademon.simulation.process import EmulatedBoard
from fademon_protocol.errors import InputError
from fademon_protocol.messages import Receiver
from support.board import ROUNDING_V
from support.daemon import daemon_on, subscribed, until
from support.processes import fademon, run, running, wait_for

pytestmark = pytest.mark.slow

LINKS = """
[[links]]
name = "tank"
dark_v = 0.02
volts_per_watt = 5000
[[links]]
name = "mirror"
invert = true
dark_v = 0.9
"""


@pytest.fixture(scope="module")
def live(tmp_path_factory):
    with (
        EmulatedBoard(scenario="small-tap", seed=5, noise_rms=0.01, dark_v=0.02) as board,
        daemon_on(board.root, tmp_path_factory.mktemp("edge"), toml=LINKS) as daemon,
    ):
        yield board, daemon.address


def sidecar(**changes):
    fields = {"id": "a" * 16, "link": "tank", "started": "", "boot": "b", "first_position": 100}
    fields |= {"rate_hz": 1e5, "volts_per_count": -0.001, "offset_counts": 10, "clip_counts": None}
    fields |= {"calibration": "", "receiver": Receiver(dark_v=-0.5, dark_noise_v=1e-3)}
    return Sidecar(**fields | {"cutoff_hz": 5000, "filter_shape": "sharp"} | changes)


def volts_of(path):
    with open_capture(path) as capture:
        assert capture.intensity_unit == "V"
        return [(at, (got - capture.offset) * capture.gain) for at, got in capture.stretches()]


def test_the_file_holds_the_boards_samples_and_its_analysis_agrees_with_the_live_one(
    live, tmp_path
):
    board, address = live
    path = tmp_path / "run.wav"
    with subscribed(address, "tally") as tallies:
        next(tallies)
        done = run(fademon("record", address, "--link=tank", "--seconds=2", "-o", path))
        assert done.returncode == 0, done.stderr
        start = json.loads(path.with_suffix(".wav.json").read_text())["first_position"]
        indices = range(start // 1_250_000, start // 1_250_000 + 4)
        heard = until(tallies, lambda block: block.block_index > indices[-1])
    blocks = [b for b in heard if b.header.link == "tank" and b.block_index in indices]
    rollup = Rollup.of_blocks([(block.block_index, block.tally) for block in blocks], 0.5)
    online = summarize(rollup, Query(), blocks[0].receiver)

    rate_hz, counts = scipy.io.wavfile.read(path)
    assert rate_hz == 2_500_000
    np.testing.assert_array_equal(counts, board.counts(start, 5_000_000))
    offline = json.loads(run(fademon("analyze", path, "--json")).stdout)
    assert offline["samples"] == online.samples == 5_000_000
    light_v = board.volts(start, 5_000_000).mean() - 0.02 - ROUNDING_V
    assert offline["mean"] == pytest.approx(light_v, rel=1e-3)
    # The file's first millisecond starts the filter, and live thresholds lie between grid levels.
    assert offline["mean"] == pytest.approx(online.mean, rel=1e-3)
    assert offline["scintillation_index"] == pytest.approx(online.scintillation_index, rel=5e-3)
    for ours, theirs in zip(offline["thresholds"], online.thresholds, strict=True):
        assert ours["outage"] == pytest.approx(theirs.outage, abs=1e-3)
        assert ours["lcr_hz"] == pytest.approx(theirs.lcr_hz, rel=0.02, abs=1)


@pytest.mark.linux
def test_a_restart_of_the_writer_is_a_gap_and_ctrl_c_keeps_the_file(live, tmp_path):
    board, address = live
    path, beside = tmp_path / "run.wav", tmp_path / "run.wav.json"
    command = fademon("record", address, "--link=mirror", "--seconds=100", "-o", path)
    with running(command, stderr=subprocess.PIPE, text=True) as process:
        wait_for(lambda: beside.exists() and path.stat().st_size > 1000, "the first samples")
        board.inject("reload")
        ((row, lost),) = wait_for(lambda: json.loads(beside.read_text())["gaps"], "the gap")
        wait_for(lambda: path.stat().st_size > 2 * row + 1000, "samples after it")
        process.send_signal(signal.SIGINT)
        assert "were lost, in 1 gaps" in process.communicate()[1]
        assert process.returncode == 0
    after = dict(volts_of(path))[row + lost]
    np.testing.assert_allclose(after[:400], 0.9 - board.volts(0, 400, 2), atol=2e-4)


def test_a_recording_is_freed_of_its_inputs_rise_in_gain_as_the_live_stream_is(live, tmp_path):
    """HV's shelf raises a 3 kHz sine's variance by 4.4 %, and it is counted as it was before."""
    run(fademon("record", live[1], "--link=tank", "--seconds=0.01", "-o", tmp_path / "a.wav"))
    kept = json.loads((tmp_path / "a.wav.json").read_text())
    assert kept["shelf_hz"] == pytest.approx([19.06e3, 20.49e3], rel=1e-3)  # the classic LV set
    rise = abs((1 + 3j / 10) / (1 + 3j / 14.3))
    counts = 4000 * (1 + 0.5 * rise * np.sin(2 * np.pi * 3e3 / 1e5 * np.arange(50_000)))
    plain = {"volts_per_count": 1e-4, "offset_counts": 0, "receiver": Receiver()}
    file = RawFile(tmp_path / "b.wav", sidecar(shelf_hz=(10e3, 14.3e3), **plain), "<i2")
    file.append(100, np.rint(counts).astype("<i2").tobytes())
    file.close()
    found = json.loads(run(fademon("analyze", tmp_path / "b.wav", "--json")).stdout)
    assert found["scintillation_index"] == pytest.approx(0.5**2 / 2, rel=0.01)


def test_with_two_links_one_must_be_chosen(live, tmp_path):
    done = run(fademon("record", live[1], "-o", tmp_path / "run.wav"))
    assert done.returncode == 2 and "['mirror', 'tank']" in done.stderr
    assert not list(tmp_path.iterdir())


def test_a_file_is_never_overwritten(live, tmp_path):
    (tmp_path / "run.wav").write_text("a day's work")
    done = run(fademon("record", live[1], "--link=tank", "-o", tmp_path / "run.wav"))
    assert done.returncode == 2 and "never overwritten" in done.stderr
    assert (tmp_path / "run.wav").read_text() == "a day's work"


@pytest.mark.parametrize("sample_type", ["<i2", "<f4"])
@pytest.mark.parametrize("finished", [True, False])
def test_gaps_and_volts_are_read_back_even_from_a_killed_recording(tmp_path, sample_type, finished):
    file = RawFile(tmp_path / "run.wav", sidecar(), sample_type)
    file.append(105, np.array([10, 110], sample_type).tobytes())
    file.append(200, np.array([510], sample_type).tobytes())
    if finished:
        file.close()
    found = [(at, volts.tolist()) for at, volts in volts_of(tmp_path / "run.wav")]
    assert found == [(5, pytest.approx([0.5, 0.4])), (100, pytest.approx([0]))]
    if not finished:
        file.close()


def test_past_four_gigabytes_the_header_is_rf64_of_the_same_length(tmp_path):
    form = round(sidecar().rate_hz), np.dtype("<i2")
    small, large = (wav_header(*form, count, sidecar().id) for count in (7, 3 * 10**9))
    assert (len(large), large[:4]) == (len(small), b"RF64")
    path = tmp_path / "run.wav"
    RawFile(path, sidecar(), "<i2").close()
    path.write_bytes(small + bytes(14))
    with wave.open(str(path)) as plain:
        assert plain.getnframes() == 7
    with path.open("wb") as sparse:
        sparse.write(large)
        sparse.truncate(len(large) + 6 * 10**9)
    with open_capture(path) as capture:
        assert (capture.samples, capture.warnings) == (3 * 10**9, [])


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (None, "keep that file beside it"),
        ("{", "damaged"),
        (sidecar(id="b" * 16).model_dump_json(), "belongs to another recording"),
        (sidecar(gaps=[(5, 1), (2, 1)]).model_dump_json(), "damaged"),
        (sidecar(volts_per_count=0).model_dump_json(), "damaged"),
    ],
    ids=["missing", "cut", "foreign", "disordered", "no scale"],
)
def test_without_its_own_sidecar_a_recording_is_refused(tmp_path, text, said):
    RawFile(tmp_path / "run.wav", sidecar(), "<i2").close()
    (tmp_path / "run.wav.json").unlink()
    if text:
        (tmp_path / "run.wav.json").write_text(text)
    with pytest.raises(InputError, match=said):
        open_capture(tmp_path / "run.wav")


def test_the_dark_noise_is_used_only_with_the_boards_own_filter(tmp_path):
    receiver = Receiver(dark_noise_v=1e-3, dark_slope_v_per_s=18.0)
    file = RawFile(tmp_path / "run.wav", sidecar(receiver=receiver, volts_per_count=1e-3), "<i2")
    file.append(100, (500 + 300 * np.sin(np.arange(50_000) / 100)).astype("<i2").tobytes())
    file.close()
    same, other = (library.analyze(tmp_path / "run.wav", cutoff_hz=hz) for hz in (5000, 2000))
    assert same.noise.source == "dark"
    assert other.noise is None or other.noise.source != "dark"
    assert any("--cutoff 5000 --filter sharp" in warning for warning in other.warnings)

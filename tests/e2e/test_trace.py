"""The trace as users get it: from the API, the client and the commands, of hosts and of files."""

import json
import re
import time

import numpy as np
import pytest
import scipy.io

from fademon.client import Client
from fademon.simulation import Channel
from fademon_protocol.errors import InputError
from support.host import host_on, stored_rows
from support.processes import fademon, run, wait_for
from support.scripted_board import ScriptedBoard
from support.tallies import traced_blocks

pytestmark = pytest.mark.slow

RATE_HZ = 4000
VOLTS = Channel("large-tap", RATE_HZ, seed=3).read(62 * RATE_HZ) / 8
RUN_VOLTS = VOLTS[2 * RATE_HZ :]
NAMES = ("time", "minimum", "mean", "maximum")


def by_milliseconds(volts):
    steps = volts.reshape(-1, RATE_HZ // 1000)
    return [steps.min(axis=1), steps.mean(axis=1), steps.max(axis=1)]


def load(path):
    if path.suffix == ".mat":
        table = scipy.io.loadmat(path, squeeze_me=True)
    elif path.suffix == ".csv":
        table = np.genfromtxt(path, delimiter=",", names=True)
    else:
        table = np.load(path)
    return [table[name] for name in NAMES]


def wait_for_blocks(host, count):
    wait_for(lambda: host.http.get("/links/tank/health").json().get("blocks") == count, "blocks")


@pytest.fixture(scope="module")
def host(tmp_path_factory):
    """Its run has had 60 s, half of which it fetched from the backlog."""
    blocks = traced_blocks(VOLTS, RATE_HZ)
    with ScriptedBoard() as board, host_on(tmp_path_factory.mktemp("host"), board.address) as host:
        board.play(blocks[:4])
        wait_for_blocks(host, 4)
        host.http.post("/runs", json={"label": "large bubbles"}).raise_for_status()
        board.play(blocks[4:64], lose=True)
        board.play(blocks[64:])
        wait_for_blocks(host, len(blocks))
        yield host


@pytest.fixture(scope="module")
def recording(tmp_path_factory):
    np.save(path := tmp_path_factory.mktemp("file") / "link.npy", RUN_VOLTS)
    return path


def test_the_api_gives_every_millisecond_or_fewer_points(host):
    with Client(host.address) as client:
        whole, brief = (
            client.trace("tank", window_s=60, points=60_000),
            client.run_trace(1, points=50),
        )
    values = [whole[name] for name in NAMES[1:]]
    np.testing.assert_allclose(values, by_milliseconds(RUN_VOLTS), 4e-3, 1e-9)
    assert np.diff(whole["time"]) == pytest.approx(0.001, abs=2e-6)
    assert whole["time"][-1] + 0.001 == pytest.approx(host.get("/links/tank")["end"], abs=1e-5)
    assert {len(brief[name]) for name in NAMES} == {50}
    assert min(filter(None, brief["minimum"])) == min(whole["minimum"])
    assert (whole["observed_s"], whole["kept_s"], whole["missing"]) == (60, 3 * 3600, None)


@pytest.mark.parametrize("suffix", [".csv", ".npy", ".mat"])
def test_a_run_and_a_file_of_the_same_samples_save_the_same_trace(
    host, recording, tmp_path, suffix
):
    of_run, of_file = (tmp_path / f"{name}{suffix}" for name in ("run", "file"))
    run(fademon("trace", "--run", 1, "--url", host.address, "-o", of_run), check=True)
    run(fademon("trace", recording, "--rate", RATE_HZ, "-o", of_file), check=True)
    for path, start, precision in (
        (of_run, host.get("/runs/1")["start"], 4e-3),
        (of_file, 0, 1e-6),
    ):
        times, *values = load(path)
        np.testing.assert_allclose(values, by_milliseconds(RUN_VOLTS), precision, 1e-9)
        np.testing.assert_allclose(times - start, np.arange(60_000) / 1000, atol=2e-6)


def test_a_stretch_with_no_trace_gives_nulls_and_no_file(host, tmp_path):
    # The board's time stands still, so the link's clock skips the wall time up to the present.
    end = max(host.get("/links/tank")["end"], time.time())
    later = {"start": end + 10, "end": end + 20}
    trace = host.get("/links/tank/trace", **later, points=10)
    assert [trace[name] for name in NAMES[1:]] == [[None] * 10] * 3
    with Client(host.address) as client, pytest.raises(InputError, match="has no trace"):
        client.save_trace(tmp_path / "none.npy", link="tank", **later)
    assert not list(tmp_path.iterdir())


def test_a_file_a_run_and_an_interval_give_the_same_design(host, recording, tmp_path):
    asked = ["--threshold", -10, "--erasure-share", 0.25, "--round-trip", 0.02]
    sources = (
        [recording, "--rate", RATE_HZ],
        ["--run", 1, "--url", host.address],
        ["--link", "tank", "--window", 60, "--url", host.address],
    )
    of_file, *stored = (
        json.loads(run(fademon("design", *source, *asked, "--json"), check=True).stdout)[
            "thresholds"
        ][0]["design"]
        for source in sources
    )
    for design in stored:
        assert design["code_span_s"] == pytest.approx(of_file["code_span_s"], abs=0.002)
        for name in ("packet_s", "throughput", "median_delay_s"):
            assert design["arq"][name] == pytest.approx(of_file["arq"][name], rel=0.01)

    report = tmp_path / "design.html"
    printed = run(fademon("design", *sources[1], *asked, "--report", report), check=True).stdout
    span_ms, fades = round(1000 * stored[0]["code_span_s"]), stored[0]["code_fades"]
    assert re.search(
        rf"interleaver +{span_ms} ms to lose 1 %.*\n.*{fades} independent fades", printed
    )
    assert re.search(r"lone fade +\S+ ms to outlast 99 % of fades, one at a time", printed)
    assert re.search(r"ARQ +throughput 0\.\d+ at best.*\n +delay.*: median \d+ ms, 99th", printed)
    figures = re.findall(r'class="figure">\{"name":"([\w-]+)"', report.read_text("utf-8"))
    assert figures[0] == "record-waveform"
    assert {"codeword-loss", "arq-throughput", "arq-delay"} < set(figures)


def test_a_channel_from_a_run_has_the_runs_fades(host, tmp_path):
    command = ["channel", "--run", 1, "--url", host.address, "--seconds", 180]
    run(fademon(*command, "-o", tmp_path / "out.npy"), check=True)
    drawn, source = np.load(tmp_path / "out.npy"), RUN_VOLTS / RUN_VOLTS.mean()
    assert (len(drawn), drawn.mean()) == (180_000, pytest.approx(1, abs=0.01))
    assert np.mean(drawn <= 0.1) == pytest.approx(np.mean(source <= 0.1), rel=0.03)


@pytest.mark.parametrize(
    ("arguments", "remedy"),
    [
        (["design"], "give one of a FILE, --run and --link"),
        (["design", "a.npy", "--run", 1], "give one of a FILE, --run and --link"),
        (["design", "--run", 1, "--cutoff", 100], "leave out the options for files"),
        (["design", "--link", "tank", "--start", 5], "--from and --to"),
        (["design", "--link", "tank"], "give --window or --from"),
        (["design", "a.npy", "--window", 5], "use --start"),
        (["design", "a.npy", "--codeword-loss", 1], "between 0 and 1"),
        (["trace", "a.npy", "-o", "a.npy"], "write somewhere else"),
        (["trace", "a.npy", "-o", "a.txt"], ".npy, .csv or .mat"),
    ],
)
def test_arguments_that_do_not_fit_together_get_one_line(tmp_path, arguments, remedy):
    done = run(fademon(*arguments), cwd=tmp_path)
    assert (done.returncode, done.stderr.count("\n")) == (2, 1) and remedy in done.stderr


def test_an_alarm_keeps_its_trace_when_all_around_has_expired(tmp_path):
    volts = np.full(100 * RATE_HZ, 0.125)
    volts[40 * RATE_HZ : round(40.3 * RATE_HZ)] = 0.001
    toml = """
        [retention]
        block_hours = 0.001
        [[rules]]
        name = "long-fade"
        metric = "fade_s"
        threshold_db = -10
        above = 0.2
    """
    with ScriptedBoard() as board:
        board.play(traced_blocks(volts, RATE_HZ))
        with host_on(tmp_path, board.address, toml=toml) as host:
            wait_for_blocks(host, 200)
            kept = "SELECT count(*) < 100 AND max(end_us) = (SELECT end_us FROM links) FROM traces"
            wait_for(lambda: stored_rows(host.data_dir, kept) == [(1,)], "the trace to expire")
            events = host.get("/alarms/history", rule="long-fade", notable_only=True)
            fired = events[-1]
            around = host.get("/links/tank/trace", start=fired["time"] - 10, end=fired["time"] + 10)
            saving = ["trace", "--link=tank", "--window=100", "--url", host.address]
            saved = run(fademon(*saving, "-o", tmp_path / "all.npy"), check=True)
            later = host.get("/links/tank/trace", start=fired["time"] + 20, end=fired["time"] + 30)
    assert "`time` jumps there" in saved.stderr
    assert None not in around["minimum"] and min(around["minimum"]) == pytest.approx(
        0.001, rel=4e-3
    )
    assert fired["level_v"] == pytest.approx(0.0125, rel=0.01)
    assert set(later["minimum"]) == {None} and "around alarms" in later["missing"]


@pytest.mark.linux
def test_counts_stand_when_there_is_no_room_for_the_trace(recording, tmp_path):
    import resource  # which Windows lacks

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000))

    source = [recording, "--rate", RATE_HZ]
    done = run(fademon("design", *source, "--json"), check=True, preexec_fn=limit)
    design = json.loads(done.stdout)["thresholds"][0]["design"]
    assert design["interleaver_span_s"] and design["code_withheld"] == "no_trace"
    done = run(fademon("trace", *source, "-o", tmp_path / "out.npy"), preexec_fn=limit)
    assert done.returncode == 1 and "TMPDIR" in done.stderr

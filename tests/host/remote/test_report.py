"""`fademon doctor --report`, and its replay through the emulator."""

import json
import zipfile

import numpy as np
import pytest
import zmq

from fademon import boards
from fademon.board_report import read_report
from fademon.remote import doctor
from fademon.remote.facts import gather_facts
from fademon.remote.reporting import without_keys, write_report
from fademon.remote.ssh import logged_in
from fademon.simulation.process import EmulatedBoard
from fademon_edge.config import load_config
from fademon_edge.dark import with_kept_dark
from fademon_edge.deploy import layout
from fademon_edge.drivers import acquire, open_source
from fademon_protocol.errors import InputError
from support.installed_board import NAME, installed_board
from support.processes import fademon, fademon_edge, run

pytestmark = [pytest.mark.linux, pytest.mark.slow]

LINKS = 'name = "tank"\ninput = 2\nrange = "HV"\ninvert = true\n# password: hunter2\n'
DARK_V = -0.5


@pytest.fixture(scope="module")
def board(tmp_path_factory):
    """It plays the ramp, whose value gives away its position."""
    settings = {"profile": "3.00", "jumpers": "HV", "eeprom_format": 1, "eeprom_gain": 1.66}
    with (
        pytest.MonkeyPatch.context() as environment,
        installed_board(
            tmp_path_factory.mktemp("lab"), environment, ramp=True, dark_v=DARK_V, **settings
        ) as board,
    ):
        text = board.config.read_text().partition("[[links]]")[0]
        board.config.write_text(f"{text}[[links]]\n{LINKS}")
        board.fpga.block_beam(True)
        places = ["--root", board.root, "--config", board.config]
        run(fademon_edge("dark", "--seconds=0.1", *places), check=True)
        board.fpga.block_beam(False)
        yield board


def every_key(board):
    secret = (board.root / layout.SECRET_KEY).read_text().strip()
    return [secret, zmq.curve_public(secret.encode()).decode(), *boards.host_keys()]


def texts_of(path):
    with zipfile.ZipFile(path) as archive:
        names = [name for name in archive.namelist() if not name.endswith(".npy")]
        return {name: archive.read(name).decode() for name in names}


def assert_is_an_unbroken_second_of_the_ramp(counts):
    assert counts.size == 2_500_000 and np.ptp(counts) > 5000
    assert np.array_equal(counts[8009:], counts[:-8009])


def assert_replays(board, path):
    """The real driver reads the same counts from the replay, and makes the same volts of them."""
    _, (counts,) = read_report(path)
    with EmulatedBoard(report=path) as replay:
        config = with_kept_dark(load_config(replay.root / layout.CONFIG))
        source, (link,) = open_source(config), config.links
        chunks = [(chunk.position, chunk.samples.copy()) for chunk in acquire(source, 0.1)]
    for position, samples in chunks:
        places = np.arange(position, position + samples.size)
        assert np.array_equal(samples, counts.take(places, mode="wrap"))
    form = source.formats[link.input]
    volts = (counts - form.offset_counts) * form.volts_per_count - link.dark_v
    assert (volts.min(), volts.max()) == pytest.approx((-16, 16), rel=2e-3)
    assert (link.name, link.range, link.invert) == ("tank", "HV", True)
    return source


def test_a_streaming_board_gives_every_part_and_no_key_and_goes_on_monitoring(board, tmp_path):
    with (board.root / "journal").open("a") as journal:
        print("fademon-edge: cannot read", *every_key(board), file=journal)
    process_id, path = board.process_id, tmp_path / "report.zip"
    with doctor.Diagnosis(boards.find_board(NAME)) as diagnosis, logged_in(NAME) as ssh:
        list(diagnosis.checks())
        diagnosis.ssh, diagnosis.facts = ssh, gather_facts(ssh)  # doctor skips an emulator's ssh
        assert write_report(path, diagnosis) == []
    assert board.process_id == process_id

    texts = texts_of(path)
    for secret in (*every_key(board), "hunter2", "00:26:32", b"00:26:32".hex()):
        assert not any(secret in text for text in texts.values())
    assert "publishing on" in texts["log.txt"] and "warn  notice" in texts["doctor.txt"]
    found = json.loads(texts["report.json"])["board"]
    assert found["registers"]["0x40100014"] == "0x00000032"
    assert "1.66" in found["calibration"]["input 2, HV"]["doubt"]
    assert found["timings"]["register_read_s"] > 0 and "numpy" in found["software"]
    assert_is_an_unbroken_second_of_the_ramp(read_report(path)[1][0])
    source = assert_replays(board, path)
    assert source.identity.os_version == "3.00-57" and "1.66" in source.formats[2].doubt


def test_without_ssh_the_report_says_what_it_lacks_and_still_replays(board, tmp_path):
    path = tmp_path / "report.zip"
    said = run(fademon("doctor", "--report", path)).stdout
    assert "the report lacks the system, the registers and the log: they need ssh" in said
    assert_replays(board, path)
    again = run(fademon("doctor", "--report", path))
    assert again.returncode == 2 and "never overwritten" in again.stderr


def report_of_stopped(board, path, monkeypatch):
    monkeypatch.setattr(doctor, "_PATIENCE_S", 0.2)
    board.systemctl("stop")
    with doctor.Diagnosis(boards.find_board(NAME)) as diagnosis:
        list(diagnosis.checks())
        return write_report(path, diagnosis)


def test_a_board_whose_monitor_does_not_run_takes_the_samples_itself(board, tmp_path, monkeypatch):
    assert report_of_stopped(board, tmp_path / "report.zip", monkeypatch) == []
    assert_is_an_unbroken_second_of_the_ramp(read_report(tmp_path / "report.zip")[1][0])
    assert_replays(board, tmp_path / "report.zip")


def test_a_broken_board_gives_what_it_can_and_says_why_not_more(board, tmp_path, monkeypatch):
    board.fpga.inject("foreign")
    secret = every_key(board)[0]
    board.config.write_text(f"[network]\nallowed_clients = '{secret}'")
    lacks = report_of_stopped(board, tmp_path / "report.zip", monkeypatch)
    assert any("the registers: the FPGA holds a foreign bitstream" in line for line in lacks)
    assert any("the settings: " in line and "allowed_clients" in line for line in lacks)
    assert secret not in str(lacks) + str(texts_of(tmp_path / "report.zip"))
    assert "input 1, LV" in read_report(tmp_path / "report.zip")[0].board["calibration"]


def test_no_piece_of_any_key_survives_and_paths_do():
    path = '  File "/opt/fademon/releases/0.4.0-20260101-000000/fademon_edge/cli.py", line 3'
    for one, other in (zmq.curve_keypair() for _ in range(200)):
        keys = [one.decode(), other.decode()]
        lines = [path, f"allowed_clients is {keys!r:.60}; write", f"/etc/fademon/{keys[0]} is gone"]
        cleaned = without_keys({"log": lines})["log"]
        assert cleaned == [path, "allowed_clients is [removed]; write", "[removed] is gone"]


@pytest.mark.parametrize("content", [b"", b"PK\x05\x06" + bytes(18), b"RIFF" + bytes(100)])
def test_another_file_is_refused_by_the_emulator(tmp_path, content):
    (tmp_path / "report.zip").write_bytes(content)
    with (
        pytest.raises(InputError, match="no report"),
        EmulatedBoard(report=tmp_path / "report.zip"),
    ):
        pass

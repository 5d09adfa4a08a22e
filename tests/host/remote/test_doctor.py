import re
import shutil
from dataclasses import replace

import numpy as np
import pytest
import zmq

from fademon import boards
from fademon.remote.doctor import link_checks, system_checks
from fademon.remote.facts import Facts
from fademon.remote.listening import Heard, listen
from fademon.simulation.process import EmulatedBoard
from fademon.simulation.settings import BoardSettings
from fademon.simulation.system_files import lay_out, note_loaded_design
from fademon_edge.checks import Check, print_checks
from fademon_edge.pipeline import ChainPlan, Pipeline, design_filter
from fademon_protocol import __version__
from fademon_protocol.errors import FademonError
from fademon_protocol.messages import Header, HealthMessage, Receiver, TallyMessage
from support.daemon import daemon_on
from support.host import host_on
from support.processes import fademon, run, wait_for
from support.stand_ins import add_system_tools, probed, set_unit, stand_in_ssh
from support.tools import ROOT

pytestmark = [pytest.mark.linux, pytest.mark.slow]

SERVICE = "fademon-edge.service"


@pytest.fixture(scope="module")
def healthy(tmp_path_factory):
    root = tmp_path_factory.mktemp("board")
    lay_out(root, BoardSettings())
    note_loaded_design(root, "v0.94")
    add_system_tools(root)
    (root / f"opt/fademon/releases/{__version__}-1").mkdir(parents=True)
    (root / "opt/fademon/current").symlink_to(f"releases/{__version__}-1")
    running = {"ActiveState": "active", "UnitFileState": "enabled", "NRestarts": 0}
    set_unit(root, "fademon-edge", **running, MemoryCurrent=1)
    return probed(root)


def objections(checks):
    return [f"{c.verdict} {c.name}: {c.finding} -> {c.remedy}" for c in checks if c.verdict != "ok"]


def test_doctor_reports_on_a_live_board_shows_no_key_and_knows_a_wrong_one(tmp_path, monkeypatch):
    log = stand_in_ssh(tmp_path, monkeypatch)
    public, secret = (key.decode() for key in zmq.curve_keypair())
    (tmp_path / "key").write_text(secret)
    network = f"secret_key_file = 'key'\nallowed_clients = ['{boards.host_keys().public}']"
    with (
        EmulatedBoard(sine_hz=100) as emulated,
        daemon_on(emulated.root, tmp_path, network=network) as daemon,
    ):
        board = boards.register_board("alias", daemon.address, public)
        done = run(fademon("doctor"))
        with pytest.raises(FademonError, match="the handshake fails"):
            listen(boards.with_server_key(board, zmq.curve_keypair()[0].decode()), 0, 1.5)
    assert done.returncode == 0, done.stdout
    assert "ok    signal        tank: mean 0.1247 V, from 0.0247 to 0.2247 V" in done.stdout
    assert "ok    range         tank: the mean is 911 counts, 12.5 % of the 1 V" in done.stdout
    assert "warn  dark" in done.stdout
    assert not any(key in done.stdout for key in (public, secret, *boards.host_keys()))
    assert not log.read_text()


def test_status_fails_once_the_service_does(healthy, tmp_path, monkeypatch):
    stand_in_ssh(tmp_path, monkeypatch, healthy)
    assert run(fademon("status", "alias")).returncode == 0
    units = healthy["units"] | {SERVICE: {"ActiveState": "activating"}}
    stand_in_ssh(tmp_path, monkeypatch, healthy | {"units": units, "last_words": "no ADC clock"})
    done = run(fademon("status", "alias"))
    assert done.returncode == 1 and "it last said: no ADC clock" in done.stdout


@pytest.mark.parametrize(
    ("change", "units", "said"),
    [
        ({"release": None}, {}, "FAIL release"),
        ({"release": "0.0.0-1"}, {}, "warn release"),
        ({"modules": {"numpy": "1.21.5", "_cffi_backend": "1.15.0"}}, {}, "FAIL packages"),
        ({"design": "stream_app"}, {}, "FAIL bitstream"),
        ({"design": "", "free_bytes": 0}, {}, "warn card"),  # the note expires on a healthy board
        ({"free_bytes": 0}, {}, "warn card"),
        ({"banner": "Version: 1.04"}, {}, "FAIL board"),
        ({}, {"redpitaya_scpi.service": {"ActiveState": "active"}}, "FAIL vendor"),
        ({}, {SERVICE: {"ActiveState": "inactive"}}, "systemctl start"),
        ({}, {SERVICE: {"NRestarts": "3"}}, "why it was restarted"),
        ({}, {SERVICE: {"MemoryCurrent": "[not set]"}}, "warn memory limit"),
    ],
)
def test_each_fault_of_the_system_is_one_objection(healthy, change, units, said):
    merged = {name: state | units.get(name, {}) for name, state in healthy["units"].items()}
    (objection,) = objections(system_checks(Facts(**healthy | change | {"units": merged})))
    assert said in objection


@pytest.mark.parametrize(
    ("jumpers", "mean_v", "lost", "said"),
    [
        ("LV", 0.2, 0, None),
        ("HV", 2.0, 0, None),
        ("LV", 0.0, 0, "there is no light"),
        ("LV", -0.2, 0, "`invert`"),
        ("LV", 0.005, 0, "past 17 dB"),  # 5 mV over the 0.1 mV that dark may drift by
        ("LV", 0.03, 0, "raise the detector's gain 5 times"),
        ("HV", 0.2, 0, 'move the jumpers to "LV"'),
        ("HV", 0.5, 0, "doubt: raise the detector's gain 6 times"),  # its peaks would not fit LV
        ("LV", 0.62, 0, "fill the range: lower the detector's gain 4 times"),
        ("LV", 0.9, 0, '"HV"'),
        ("HV", 18.0, 0, "FAIL range"),
        ("LV", 0.2, 10, "losing some now"),
    ],
)
def test_each_fault_of_the_signal_is_one_objection(jumpers, mean_v, lost, said):
    limits = {"LV": (-1, 1), "HV": (-20, 20)}[jumpers]
    pipeline = Pipeline(ChainPlan(design_filter(1e5, None), clip_limits=limits))
    pipeline.feed(np.clip(mean_v * (1 + 0.5 * np.sin(np.arange(6283) / 10)), *limits), lost)
    header = Header("tank", "b", 0)
    block = TallyMessage(header, 0, 0.5, Receiver(dark_noise_v=1e-5), pipeline.flush()[0].tally)
    about = (__version__, "stock", "neon", f"format 1, {jumpers}")
    health = HealthMessage(header, 9.0, *about, 1, lost, 0, 6.0, 0.9, 9.0, 0.2, 1 << 25, (), ())
    health = replace(health, ceiling_v=2.4 * limits[1] if jumpers == "HV" else 1)  # past its rating
    found = objections(link_checks("tank", Heard([block], [health])))
    assert [said in objection for objection in found] == [True] * bool(said)


def test_a_dark_level_of_the_first_release_is_used_and_asked_for_again(tmp_path):
    with EmulatedBoard(sine_hz=100, dark_v=0.011) as board:
        (board.root / "var/lib/fademon").mkdir(parents=True)
        shutil.copy(ROOT / "tests/formats/v1/dark.json", board.root / "var/lib/fademon")
        with daemon_on(board.root, tmp_path) as daemon, host_on(tmp_path, daemon.address) as host:
            said = run(fademon("doctor", daemon.address), check=True).stdout
            host.link("tank")
            report = wait_for(lambda: host.get("/links/tank/health")["report"], "a report")
    assert "tank: 11.001 mV" in said and "tank: mean 0.1247 V" in said
    assert re.search(r"warn  notice .* measured again\n +-> .* run `fademon dark`", said)
    assert ["must be measured again" in notice for notice in report["notices"]] == [True]


def test_a_dark_level_just_under_the_converters_zero_is_warned_of(tmp_path):
    """Code 0 is at 16.7 mV on input 1, and at -11.5 mV on input 2, whose light goes down."""
    links = "[[links]]\ndark_v = 0.015\n[[links]]\ndark_v = -0.02\ninvert = true"
    with EmulatedBoard(sine_hz=100) as board, daemon_on(board.root, tmp_path, toml=links) as daemon:
        heard = listen(boards.resolve_board(daemon.address), 0, 60)
    notices = [heard[name].reports[-1].notices for name in sorted(heard)]
    assert "pass the converter's code 0" in notices[0][0] and len(notices[1]) == 0


def test_a_boards_words_cannot_steer_the_terminal(capsys):
    assert print_checks([Check("link", "a\x1b[2Jb", "FAIL")]) == 1
    assert "a?[2Jb" in capsys.readouterr().out

import dataclasses
import math
import socket

import pytest

from fademon.simulation.detector import MEAN_LEVEL
from fademon.simulation.process import EmulatedBoard
from fademon_edge.config import load_config
from fademon_edge.dark import Dark, keep_dark, measure_dark, with_kept_dark
from fademon_protocol.errors import FademonError, InputError
from support.daemon import daemon_on, subscribed
from support.processes import fademon_edge, run
from support.stand_ins import add_system_tools, set_unit, unit_state

PATH = "the stock driver and a sharp 5000 Hz filter"


def config_of(root, toml=""):
    (root / "edge.toml").write_text(f'source = "stock"\nroot = "."\n{toml}')
    return load_config(root / "edge.toml")


@pytest.mark.linux
def test_dark_pauses_the_service_and_its_figures_reach_the_receiver(tmp_path, monkeypatch):
    with EmulatedBoard(sine_hz=100, noise_rms=0.02, dark_v=0.011) as board:
        add_system_tools(board.root)
        (board.root / "etc/systemd/system").mkdir(parents=True)
        (board.root / "etc/systemd/system/fademon-edge.service").touch()
        set_unit(board.root, "fademon-edge", ActiveState="active")
        dark = fademon_edge("dark", "--seconds=1", "--root", board.root)

        lit = run([*dark, "--seconds=0.1"])
        assert lit.returncode == 1 and "seems to have light" in lit.stderr
        assert unit_state(board.root, "fademon-edge") == "active"
        board.block_beam(True)
        assert run(dark).returncode == 0
        commands = (board.root / "systemctl.log").read_text().split()
        assert commands[::2] == ["stop", "start"] * 2

        with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
            monkeypatch.chdir(tmp_path)  # a socket's path must be short
            systemd.bind("notify")
            systemd.settimeout(60)
            monkeypatch.setenv("NOTIFY_SOCKET", "notify")
            with (
                daemon_on(board.root, tmp_path, toml="[[links]]\ninvert = true") as daemon,
                subscribed(daemon.address, "tally") as tallies,
            ):
                block = next(tallies)
                assert systemd.recv(100) == systemd.recv(100) == b"READY=1\nWATCHDOG=1"
                assert "stop it first" in run(dark).stderr

    # White noise through a filter that is nearly a brick wall at 5 kHz.
    noise_v = 0.02 * MEAN_LEVEL * math.sqrt(5000 / 1.25e6)
    assert block.receiver.dark_v == pytest.approx(-0.011, abs=2e-5)
    assert block.receiver.dark_noise_v == pytest.approx(noise_v, rel=0.06)
    slope = 2 * math.pi * 5000 / math.sqrt(3) * noise_v
    assert block.receiver.dark_slope_v_per_s == pytest.approx(slope, rel=0.1)
    assert block.tally.mean == pytest.approx(0, abs=2e-5)


def test_weak_fading_light_is_not_taken_for_dark_unless_forced():
    with EmulatedBoard(sine_hz=50, dark_v=-MEAN_LEVEL) as board:
        config = config_of(board.root)
        with pytest.raises(FademonError, match="too slowly for receiver noise"):
            measure_dark(config, config.links, 0.2)
        assert measure_dark(config, config.links, 0.2, force=True)[1].noise_v > 0.05


@pytest.mark.parametrize(
    ("toml", "expected"),
    [
        ("", (0.01, 1e-4, 2.0)),
        ("[[links]]\ndark_v = 0.02", (0.02, 1e-4, 2.0)),
        ("[filter]\ncutoff_hz = 1000", (0.01, None, None)),
        ("[[links]]\nrange = 'HV'", (None, None, None)),
        ("[[links]]\ninput = 2", (-0.03, 3e-4, 6.0)),
    ],
)
def test_what_was_kept_is_used_only_where_it_still_holds(tmp_path, toml, expected):
    keep_dark(tmp_path, {1: Dark("LV", 0.01, 1e-4, 2.0, PATH)})
    keep_dark(tmp_path, {2: Dark("LV", -0.03, 3e-4, 6.0, PATH)})
    (link,) = with_kept_dark(config_of(tmp_path, toml)).links
    assert (link.dark_v, link.dark_noise_v, link.dark_slope_v_per_s) == expected


@pytest.mark.parametrize(
    ("toml", "said"), [("[[links]]\nrange = 'HV'", "on LV"), ("[[links]]", "an earlier version")]
)
def test_a_level_that_no_longer_holds_comes_with_a_notice(tmp_path, toml, said):
    keep_dark(tmp_path, {1: Dark("LV", 0.01, 1e-4, 2.0, PATH)})
    assert said in with_kept_dark(config_of(tmp_path, toml)).links[0].dark_notice


def test_the_uncertainty_holds_the_drift_and_the_level_follows_a_new_calibration():
    """The room's light swings slowly, by 1 mV rms, through one whole period."""
    swing = {"ripple_depth": math.sqrt(2) * 1e-3 / MEAN_LEVEL, "ripple_hz": 1}
    with EmulatedBoard(sine_hz=100, dark_v=0.011, noise_rms=0.002, **swing) as board:
        board.block_beam(True)
        config = config_of(board.root)
        darks = measure_dark(config, config.links, 1, force=True)
        keep_dark(board.root, darks)
        toml = f"[[links]]\ncalibration_gain = {2 * 1.043}"  # twice the EEPROM's
        (link,) = with_kept_dark(config_of(board.root, toml)).links
    assert darks[1].uncertainty_v == pytest.approx(1e-3, rel=0.1)
    assert link.dark_v == pytest.approx(2 * darks[1].level_v) and link.dark_notice is None


def test_a_damaged_record_stops_the_daemon_until_it_is_measured_again(tmp_path):
    good = Dark("LV", 0.01, 1e-4, 2.0, PATH)
    keep_dark(tmp_path, {1: dataclasses.replace(good, level_v=math.nan)})
    with pytest.raises(InputError, match="run `fademon-edge dark` again"):
        with_kept_dark(config_of(tmp_path))
    keep_dark(tmp_path, {1: good})
    assert with_kept_dark(config_of(tmp_path)).links[0].dark_v == 0.01

"""The installer, under a folder that stands in for the board's root. tests/board has systemd."""

import ast
import re
import shutil
from pathlib import Path

import pytest
import zmq

from fademon_edge import deploy
from fademon_edge.config import load_config
from fademon_edge.deploy import layout
from fademon_edge.deploy.installer import install, uninstall
from fademon_edge.deploy.settings import public_key, set_up
from fademon_protocol.errors import FademonError, InputError
from support.stand_ins import set_unit, unit_state, write_script

HERE = Path(deploy.__file__).parent
KEYS = [zmq.curve_keypair()[0].decode() for _ in range(2)]


def installed(root, name, flaw=None):
    release = root / layout.RELEASES / name
    (release / "fademon_edge/deploy").mkdir(parents=True)
    shutil.copy(HERE / "fademon-edge.service", release / "fademon_edge/deploy")
    (release / (flaw or "fademon-edge")).touch()
    install(root, release, print, probation_s=0)


def releases(root):
    return sorted(path.name for path in (root / layout.RELEASES).iterdir())


def test_installing_starts_the_monitor_and_holds_back_the_vendor(root):
    installed(root, "one")
    assert (root / layout.LAUNCHER).resolve() == root / layout.RELEASES / "one/fademon-edge"
    assert unit_state(root, "fademon-edge") == "active"
    commands = (root / "systemctl.log").read_text().splitlines()
    assert commands == [
        "stop redpitaya_nginx.service",
        "enable fademon-edge.service",
        "start fademon-edge.service",
    ]
    for unit in layout.VENDOR_SERVICES:
        hold = (root / f"etc/systemd/system/{unit}.d/fademon.conf").read_text()
        assert "ConditionPathExists=!/etc/systemd/system/fademon-edge.service" in hold


def test_only_the_release_before_is_kept(root):
    for name in ("one", "two", "three"):
        installed(root, name)
    assert releases(root) == ["three", "two"]


@pytest.mark.parametrize("flaw", ["broken", "short-lived"])
def test_a_failed_upgrade_falls_back_and_says_why(root, flaw):
    installed(root, "one")
    write_script(root, "bin/journalctl", "echo publishing; echo 'fademon-edge: the reason'")
    with pytest.raises(FademonError, match=r"so one runs again. Cause: the reason$"):
        installed(root, "two", flaw)
    assert (root / layout.CURRENT).resolve().name == "one"
    assert releases(root) == ["one"]
    assert unit_state(root, "fademon-edge") == "active"


def test_a_failed_first_install_gives_the_board_back(root):
    with pytest.raises(FademonError, match="removed again"):
        installed(root, "one", "broken")
    assert unit_state(root, "redpitaya_nginx") == "active"
    assert not list((root / "etc/systemd/system").iterdir())
    assert not (root / layout.LAUNCHER).is_symlink()


@pytest.mark.parametrize("scpi", ["active", "inactive"])
def test_uninstalling_restores_the_services_as_they_were_and_keeps_the_settings(root, scpi):
    set_unit(root, "redpitaya_scpi", ActiveState=scpi)
    set_up(root, KEYS[0], 5555)
    installed(root, "one")
    installed(root, "two")
    assert unit_state(root, "redpitaya_scpi") == "inactive"
    uninstall(root, print)
    states = [unit_state(root, u) for u in ("fademon-edge", "redpitaya_nginx", "redpitaya_scpi")]
    assert states == ["inactive", "active", scpi]
    assert (root / "loads.log").read_text() == "overlay.sh v0.94\n"
    assert not (root / layout.HOME).exists()
    assert (root / layout.CONFIG).exists()


def test_setting_up_again_keeps_the_key_and_the_settings_and_admits_another_computer(root):
    first = set_up(root, KEYS[0], 6000)
    key = public_key(first)
    edited = (root / layout.CONFIG).read_text().replace('# name = "tank"', 'name = "mine"')
    (root / layout.CONFIG).write_text(edited)
    second = set_up(root, KEYS[1], 7000)
    assert (root / layout.CONFIG).read_text() == edited
    assert (second.links[0].name, second.network.port) == ("mine", 6000)
    assert second.network.allowed_clients == tuple(KEYS)
    assert public_key(second) == key
    assert (root / layout.SECRET_KEY).stat().st_mode & 0o777 == 0o600


def test_settings_that_would_shut_this_computer_out_are_refused(root):
    set_up(root, KEYS[0], 5555)
    network = f"[network]\nsecret_key_file = 'board.key'\nallowed_clients = ['{KEYS[0]}']"
    (root / layout.CONFIG).write_text(network)
    with pytest.raises(InputError, match="does not admit this computer"):
        set_up(root, KEYS[1], 5555)


def test_every_commented_setting_of_the_example_is_valid(root):
    plain = set_up(root, KEYS[0], 5555)
    path = root / layout.CONFIG
    path.write_text(re.sub(r"(?m)^# (?=\w+ = |\[\[)", "", path.read_text()))
    full = load_config(path)
    assert [link.name for link in full.links] == ["tank", "reference"]
    assert (full.network, full.filter, full.statistics) == (
        plain.network,
        plain.filter,
        plain.statistics,
    )


def test_the_probe_keeps_to_the_syntax_of_os_1():
    source = (HERE / "probe.py").read_text()
    tree = ast.parse(source, feature_version=(3, 5))
    assert not any(isinstance(node, ast.JoinedStr) for node in ast.walk(tree))
    assert "fademon_" not in source

"""`fademon service`. No test has a running systemd, or installs a unit outside its own folder."""

import os
import socket
import stat
import sys
import tempfile
from pathlib import Path

import httpx
import pytest

from support.processes import running, wait_for
from support.scripted_board import ScriptedBoard, simulated_tallies
from support.systemd import Computer, as_systemd_reads, command_of, environment_of

pytestmark = [
    pytest.mark.toolchain,
    pytest.mark.skipif(sys.platform != "linux", reason="systemd is Linux's"),
]

TOKEN = "correct-horse-battery"
AWKWARD = 'a b %h 5% $HOME ${PATH} $$ "it\'s" \\n ; é水\\'
HANDWRITTEN = "[Service]\nEnvironment=FADEMON_TOKEN=secret\nExecStart=%h/fademon serve\n"


@pytest.fixture
def computer(tmp_path):
    return Computer(tmp_path)


def succeeded(result):
    assert result.returncode == 0, result.stderr
    return result


def refusal(result, status):
    assert (result.returncode, result.stdout) == (status, ""), result.stderr
    (line,) = result.stderr.splitlines()
    return line


def files_beside(unit):
    paths = unit.parent.iterdir() if unit.parent.exists() else []
    return {path.name: stat.S_IMODE(path.stat().st_mode) for path in paths}


@pytest.mark.parametrize(("caller", "python_folder"), [("ada", AWKWARD), ("root", "é 5%")])
def test_the_unit_starts_a_host_whatever_its_paths_hold(computer, caller, python_folder):
    (folder := computer.root / "lab" / AWKWARD).mkdir(parents=True)
    (folder / "host.toml").write_text("[overview]\nthreshold_db = -7")
    (computer.root / python_folder).symlink_to(sys.prefix)
    python = computer.root / python_folder / "bin/python"
    with ScriptedBoard() as board:
        (folder / "keys").mkdir()
        (folder / "keys/boards.json").write_text(f'{{"rp": {{"address": "{board.address}"}}}}')
        board.play(simulated_tallies(0.5))
        arguments = ["rp", "--config", "host.toml", "--port", 0, "--data-dir", AWKWARD]
        variables = {"FADEMON_CONFIG_DIR": "keys", "FADEMON_DATA_DIR": "d", "FADEMON_TOKEN": TOKEN}
        result = computer.service(
            caller, "install", *arguments, python=python, cwd=folder, **variables
        )
        succeeded(result)

        unit = computer.user_unit if caller == "ada" else computer.system_unit
        settings = as_systemd_reads(unit, is_user=caller == "ada")
        assert settings["Restart"] == ["always"] and settings["Type"] == ["notify"]
        assert settings.get("User") == (["root"] if caller == "root" else None)
        target = "default" if caller == "ada" else "multi-user"
        lines = unit.read_text().splitlines()
        assert {"StartLimitIntervalSec=0", f"WantedBy={target}.target"} <= set(lines)
        assert (
            files_beside(unit).items() >= {"fademon.service": 0o644, "fademon.env": 0o600}.items()
        )
        assert TOKEN not in unit.read_text() + result.stdout + result.stderr
        (token_file,) = settings["EnvironmentFile"]
        token_file = Path(token_file if caller == "ada" else f"{computer.root}{token_file}")
        environment = environment_of(settings) | dict([token_file.read_text().strip().split("=")])
        assert environment["FADEMON_DATA_DIR"] == str(folder / "d")

        with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as notices:
            notices.bind("")  # an abstract name, which systemd writes with an @
            notices.settimeout(90)
            environment["NOTIFY_SOCKET"] = "@" + notices.getsockname()[1:].decode()
            (cwd,) = settings["WorkingDirectory"]
            with running(command_of(settings), env=environment, cwd=cwd) as host:
                ready, status = notices.recv(1000).decode().splitlines()
                assert ready == "READY=1"
                with httpx.Client(base_url=status.split()[-1], trust_env=False) as http:
                    assert http.get("/api/v1/links").status_code == 401
                    http.headers["Authorization"] = f"Bearer {TOKEN}"
                    (link,) = wait_for(lambda: http.get("/api/v1/links").json(), "the link")
            assert host.returncode == 0
    assert (link["board"], link["threshold_db"]) == ("rp", -7)
    assert (folder / AWKWARD / "history.db").exists()


def test_a_user_unit_lingers_replaces_a_handwritten_one_and_goes_again(computer):
    unit = computer.user_unit
    unit.parent.mkdir(parents=True)
    unit.write_text(HANDWRITTEN)
    printed = succeeded(computer.service("ada", "install", "--print", FADEMON_TOKEN=TOKEN))
    assert (computer.calls(), unit.read_text()) == ([], HANDWRITTEN)
    assert "fademon.env" in printed.stderr and TOKEN not in printed.stdout + printed.stderr

    succeeded(computer.service("ada", "install", FADEMON_TOKEN=TOKEN))
    assert unit.read_text() == printed.stdout
    assert unit.with_name("fademon.service.old").read_text() == HANDWRITTEN
    assert [call for call in computer.calls() if "show" not in call] == [
        "loginctl enable-linger ada",
        "systemctl --user daemon-reload",
        "systemctl --user enable fademon.service",
        "systemctl --user restart fademon.service",
    ]

    # Again with no token, and now that lingering is on but may not be asked for.
    (computer.root / "show-user.reply").write_text("Linger=yes\n")
    computer.fail_at("enable-linger")
    assert "still holds" in succeeded(computer.service("ada", "install")).stderr
    assert unit.read_text() == printed.stdout
    assert unit.with_name("fademon.env").read_text() == f"FADEMON_TOKEN={TOKEN}\n"

    computer.calls()
    succeeded(computer.service("ada", "uninstall"))
    assert computer.calls()[1:] == [
        "systemctl --user disable --now fademon.service",
        "systemctl --user daemon-reload",
    ]
    assert files_beside(unit) == {"fademon.service.old": 0o600}
    assert "is not installed" in succeeded(computer.service("ada", "uninstall")).stdout


def test_the_unit_goes_where_the_users_systemd_looks_and_not_where_the_shell_says(computer):
    root = computer.root
    (root / "show-environment.reply").write_text(f"LANG=C\nXDG_CONFIG_HOME={root}/its\n")
    succeeded(computer.service("ada", "install", XDG_CONFIG_HOME=root / "shells"))
    settings = as_systemd_reads(root / "its/systemd/user/fademon.service", is_user=True)
    assert environment_of(settings)["FADEMON_CONFIG_DIR"] == f"{root}/shells/fademon"
    assert "EnvironmentFile" not in settings


@pytest.mark.skipif(os.geteuid() != 0, reason="only root can take on another user's rights")
def test_under_sudo_it_is_the_callers_host():
    with tempfile.TemporaryDirectory() as name:  # pytest's own folders are closed to other users
        (root := Path(name)).chmod(0o755)
        computer = Computer(root)
        (root / "ada/.config/fademon").mkdir(parents=True)
        (root / "ada/.config/fademon/boards.json").write_text('{"my rp": {"address": "rp.local"}}')
        os.chown(root / "ada", 4321, 4321)
        (root / "roots.toml").touch(0o600)
        (root / "roots-python").touch(0o700)

        def install(*arguments, python="/bin/true"):
            return computer.service("sudo", "install", *arguments, python=python)

        assert "Permission denied" in refusal(install("--config", "roots.toml"), 2)
        assert "that ada may write to" in refusal(install("--data-dir", "bin/data"), 2)
        assert "ada may not run" in refusal(install(python=root / "roots-python"), 2)
        succeeded(install("my rp"))
        assert not any("--user" in call or "loginctl" in call for call in computer.calls())
        assert computer.system_unit.stat().st_uid == 0
        settings = as_systemd_reads(computer.system_unit, is_user=False)
        assert settings["User"] == ["ada"]
        assert environment_of(settings)["FADEMON_CONFIG_DIR"] == f"{root}/ada/.config/fademon"
        assert environment_of(settings)["FADEMON_DATA_DIR"] == f"{root}/ada/.local/share/fademon"

        for action in ("install", "uninstall"):
            assert "with sudo" in refusal(computer.service("ada", action), 2)
        succeeded(computer.service("sudo", "uninstall"))
        succeeded(computer.service("ada", "install"))
        assert "without sudo" in refusal(install(), 2)


@pytest.mark.parametrize(
    ("toml", "arguments", "said"),
    [
        ("[web]\nprot = 1", [], "no key 'web.prot'"),
        ("[web]\nhost = '0.0.0.0'", [], "needs a token"),
        ("[[delivery.commands]]\nrun = ['./tell']", [], "give its full path"),
        ("", ["not a board"], "HOST:PORT"),
        ("data_dir = 'host.toml/data'", [], "cannot keep history"),
        ("", ["--data-dir", "x\nExecStartPre=/bin/true"], "control character"),
        ("", ["--data-dir", os.fsdecode(b"\xff")], "not UTF-8"),
    ],
)
def test_a_host_that_could_not_start_is_not_installed(computer, toml, arguments, said):
    (computer.root / "host.toml").write_text(toml)
    (computer.root / "tell").touch(0o755)  # the service will not run in this folder
    assert said in refusal(
        computer.service("ada", "install", "--config", "host.toml", *arguments), 2
    )
    assert computer.calls() == ["systemctl --user show-environment"]
    assert files_beside(computer.user_unit) == {}


@pytest.mark.parametrize(
    ("step", "remedy"),
    [
        ("show-environment", "use sudo"),
        ("enable-linger", "sudo loginctl enable-linger ada"),
        ("daemon-reload", "No unit is left"),
        ("enable", "No unit is left"),
        ("restart", "journalctl --user --unit fademon"),
    ],
)
def test_a_failed_step_is_named_and_leaves_no_unit(computer, step, remedy):
    computer.fail_at(step)
    line = refusal(computer.service("ada", "install", FADEMON_TOKEN=TOKEN), 1)
    assert step in line and "Access denied;" in line and remedy in line
    assert files_beside(computer.user_unit) == {}
    if step == "restart":  # or it would go on trying
        assert "systemctl --user disable --now fademon.service" in computer.calls()


def test_a_service_that_does_not_start_gives_way_to_the_earlier_one(computer):
    succeeded(computer.service("root", "install", "--port", 8001, FADEMON_TOKEN=TOKEN))
    folder = computer.system_unit.parent
    before = {path: (path.read_text(), path.stat().st_mode) for path in folder.iterdir()}
    computer.fail_at("restart")
    result = computer.service("root", "install", "--port", 8002, FADEMON_TOKEN=TOKEN[::-1])
    assert "The earlier unit is back" in refusal(result, 1)
    assert {path: (path.read_text(), path.stat().st_mode) for path in folder.iterdir()} == before
    assert computer.calls()[-1] == "systemctl restart --no-block fademon.service"


@pytest.mark.parametrize("action", ["install", "uninstall"])
def test_without_systemd_it_says_what_to_do_instead(computer, action):
    (computer.root / "bin/systemctl").unlink()
    line = refusal(computer.service("root", action), 1)
    assert "cannot run systemctl" in line and "own service manager" in line

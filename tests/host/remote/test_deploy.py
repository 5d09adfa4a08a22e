"""The host's side of deployment, against a stand-in for ssh. tests/board has the real one."""

import json
import re
import shlex
import shutil
import subprocess
import sys
import tarfile
from pathlib import Path

import httpx
import pytest
import zmq

from fademon import boards
from fademon.boards import find_board
from fademon.remote import deploying, extensions
from fademon.remote.facts import Facts
from fademon.remote.packages import relay
from fademon.remote.release import gather_release, read_bitstream
from fademon.remote.ssh import logged_in
from fademon.simulation.process import EmulatedBoard
from fademon.simulation.settings import BoardSettings
from fademon.simulation.system_files import lay_out
from fademon_protocol.errors import FademonError, InputError
from support.daemon import daemon_on
from support.file_server import serving_files
from support.processes import fademon, free_port, run
from support.stand_ins import probed, stand_in_ssh
from support.tools import ROOT, require_tool

pytestmark = pytest.mark.linux

BITSTREAM = b"\xff" * 32 + bytes.fromhex("bb000000 44002211 665599aa") + bytes(100)


@pytest.fixture(scope="module")
def facts(tmp_path_factory):
    root = tmp_path_factory.mktemp("board")
    lay_out(root, BoardSettings())
    return probed(root)


def test_deploy_uploads_registers_and_ends_with_statistics(facts, tmp_path, monkeypatch):
    public, secret = (key.decode() for key in zmq.curve_keypair())
    log = stand_in_ssh(tmp_path, monkeypatch, facts)
    (tmp_path / "key").write_text(secret)
    (tmp_path / "core.bit.bin").write_bytes(BITSTREAM)
    network = f"secret_key_file = 'key'\nallowed_clients = ['{boards.host_keys().public}']"
    with (
        EmulatedBoard(sine_hz=100) as board,
        daemon_on(board.root, tmp_path, network=network) as daemon,
    ):
        answer = json.dumps({"port": daemon.port, "server_key": public})
        (tmp_path / "installer").write_text(f"printf '%s\\n' {shlex.quote(answer)}")
        done = run(fademon("deploy", "root@alias", "--bitstream", tmp_path / "core.bit.bin"))
    assert done.returncode == 0, done.stderr
    assert "STEM_125-14_v1.1, OS 2.07-48" in done.stdout
    assert "stopping the vendor's web and SCPI" in done.stdout
    assert "mean 125 mV, scintillation index 0.32" in done.stdout  # 0.8 ** 2 / 2
    assert done.stdout.endswith("then run `fademon dark alias`\n")
    registered = find_board(None)
    assert (registered.name, registered.address) == ("alias", f"127.0.0.1:{daemon.port}")

    with tarfile.open(tmp_path / "upload.tar.gz") as upload:
        names = {name.split("/", 4)[4] for name in upload.getnames()}
    assert {"fpga.bit.bin", "fademon-edge", "msgpack/fallback.py", "tomli/_parser.py"} < names
    assert {"fademon_edge/deploy/fademon-edge.service", "fademon_edge/deploy/edge.toml"} < names
    assert not [name for name in names if name.endswith((".so", ".pyc"))]
    calls = log.read_text().splitlines()
    assert sum(" gcc " in call for call in calls) == 2
    sessions = [call for call in calls if " -O " not in call and " -G " not in call]
    assert " -M " in sessions[0] and all("BatchMode=yes" in call for call in sessions[1:])


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"banner": "# Version: 1.04-9", "python": "3.5.2"}, "OS 1.04 is not supported"),
        ({"eeprom": (bytes(0x1804) + b"hw_rev=STEM_122-16SDR_v1.1\0").hex()}, "AC-coupled"),
        ({"eeprom": ""}, "no Red Pitaya's EEPROM"),
        ({"banner": "", "python": "3.8.10"}, "needs 3.10"),
        ({"free_bytes": 1 << 20}, "1 MiB free"),
        ({"modules": {"numpy": "1.11.0"}, "tools": []}, "lacks python3-numpy"),
    ],
)
def test_an_unfit_board_is_refused_before_anything_is_sent(
    facts, tmp_path, monkeypatch, change, reason
):
    stand_in_ssh(tmp_path, monkeypatch, facts | change)
    with pytest.raises(FademonError, match=reason):
        deploying.deploy(find_board("alias"), None, print)
    assert not (tmp_path / "upload.tar.gz").exists()
    assert not boards.registered_boards()


@pytest.mark.parametrize("profile", ["2.05", "2.07", "3.00"])
def test_each_supported_os_is_accepted(tmp_path, profile):
    lay_out(tmp_path, BoardSettings(profile=profile))
    found = Facts(**probed(tmp_path))
    assert f"OS {profile[0]}." in found.describe_supported()
    assert not found.missing_packages


@pytest.mark.parametrize(("asked", "kept"), [(None, True), ("stock", False)])
def test_a_bitstream_is_kept_until_stock_is_asked_for_and_the_boards_error_is_told(
    facts, tmp_path, monkeypatch, asked, kept
):
    installer = "echo 'fademon-edge: edge.toml is wrong: mend it' >&2; exit 2"
    log = stand_in_ssh(tmp_path, monkeypatch, facts | {"has_bitstream": True}, installer)
    with pytest.raises(InputError, match=r"^on the board, edge.toml is wrong: mend it$"):
        deploying.deploy(find_board("alias"), asked, print)
    assert ("cp /opt/fademon/current/fpga.bit.bin" in log.read_text()) == kept


@pytest.mark.parametrize(
    ("content", "said"),
    [(b"design.ncd" + bytes.fromhex("aa995566"), "bootgen"), (b"", "not a Zynq's bitstream")],
)
def test_a_file_that_the_board_could_not_load_is_refused(tmp_path, content, said):
    (tmp_path / "design").write_bytes(content)
    with pytest.raises(InputError, match=said):
        read_bitstream(tmp_path / "design")


@pytest.mark.parametrize(
    ("refusal", "remedy"),
    [
        ("ssh: Could not resolve hostname alias", "IP address"),
        ("root@alias: Permission denied (password).", "factory password"),
        ("Host key verification failed.", "ssh-keygen -R"),
        ("ssh: connect to host alias port 22: No route to host", "cable"),
    ],
)
def test_each_failure_to_log_in_has_its_remedy(tmp_path, monkeypatch, refusal, remedy):
    stand_in_ssh(tmp_path, monkeypatch, refusal=refusal)
    with pytest.raises(FademonError, match=remedy), logged_in("alias"):
        pass


def test_arguments_reach_the_board_as_they_are(tmp_path, monkeypatch):
    log = stand_in_ssh(tmp_path, monkeypatch)
    awkward = ["cp", "a b; c", "$(d)", "it's", "*"]
    with logged_in("alias") as ssh:
        ssh.run(*awkward, doing="copying")
    assert shlex.split(log.read_text().splitlines()[1].partition(" -- alias ")[2]) == awkward


@pytest.mark.parametrize("name", ["a; touch {0}", "$(shell touch {0})", "-oProxyCommand=x"])
def test_make_takes_no_boards_name_for_a_command(tmp_path, monkeypatch, name):
    log = stand_in_ssh(tmp_path, monkeypatch)
    make = [require_tool("make", "make"), "-C", ROOT, "-o", ".venv/runnable"]
    programs = f"BIN={Path(sys.executable).parent}"
    done = run([*make, programs, "deploy", f"BOARD={name.format(tmp_path / 'ran')}"])
    assert "is not a board" in done.stderr
    assert not (tmp_path / "ran").exists() and not log.read_text()


def test_a_checkout_with_windows_line_ends_gives_the_board_unix_ones(tmp_path):
    copy = shutil.copytree(ROOT / "edge/fademon_edge", tmp_path / "fademon_edge")
    launcher = (copy / "launcher.py").read_bytes()
    (copy / "launcher.py").write_bytes(launcher.replace(b"\n", b"\r\n"))
    gather = "import pathlib, fademon.remote.release as r; r.gather_release(pathlib.Path('board'))"
    run([sys.executable, "-c", gather], cwd=tmp_path, check=True)
    assert (tmp_path / "board/fademon-edge").read_bytes() == launcher


def test_the_relay_serves_the_boards_sources_and_no_other_host(tmp_path, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    (tmp_path / "a.deb").write_bytes(bytes(range(256)) * 1000)
    silent = f"127.0.0.1:{free_port()}"
    with (
        serving_files(tmp_path) as (source, _),
        serving_files(tmp_path) as (other, asked_of_other),
        relay({httpx.URL(source).netloc.decode(), silent}) as (port, problems),
        httpx.Client(proxy=f"http://127.0.0.1:{port}", trust_env=False) as apt,
    ):
        assert apt.get(f"{source}a.deb").content == (tmp_path / "a.deb").read_bytes()
        urls = [f"{source}b.deb", f"{other}a.deb", f"http://{silent}/a.deb"]
        assert [apt.get(url).status_code for url in urls] == [404, 403, 502]
    assert not asked_of_other
    assert len(problems) == 1 and silent in problems[0]


@pytest.mark.toolchain
def test_the_cross_build_needs_no_newer_c_library_than_os_2_has(tmp_path):
    require_tool(extensions.CROSS_COMPILER, "gcc-arm-linux-gnueabihf")
    gather_release(tmp_path)
    extensions.write_bindings(tmp_path)
    extensions.cross_compile(tmp_path)
    built = list(tmp_path.rglob("_native.abi3.so"))
    symbols = subprocess.check_output(["arm-linux-gnueabihf-objdump", "-T", *built], text=True)
    assert len(built) == symbols.count("PyInit__native") == 2
    assert max(map(int, re.findall(r"GLIBC_2\.(\d+)", symbols))) <= 35

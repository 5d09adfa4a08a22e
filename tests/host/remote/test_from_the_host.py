"""`fademon configure`, `dark` and `selftest`, down to the real daemon. tests/board has real ssh.

The tests share one board, and each leaves its monitor running.
"""

import json
import os
import re
import shlex
from datetime import date
from pathlib import Path

import pytest

from fademon.boards import find_board
from fademon.remote import configuring
from fademon.remote.facts import logged_in_to_monitor
from fademon.remote.listening import listen
from fademon_protocol import __version__
from fademon_protocol.errors import FademonError
from support.installed_board import NAME, installed_board
from support.processes import fademon, free_port_pair, run
from support.stand_ins import write_script

pytestmark = [pytest.mark.linux, pytest.mark.slow]

DARK_V = 0.004
slow = pytest.mark.slow  # each restart is watched for 5 s


@pytest.fixture(scope="module")
def board(tmp_path_factory):
    folder, settings = tmp_path_factory.mktemp("lab"), {"noise_rms": 0.01, "dark_v": DARK_V}
    with (
        pytest.MonkeyPatch.context() as environment,
        installed_board(folder, environment, sine_hz=100, **settings) as board,
    ):
        yield board


def heard():
    (link,) = listen(find_board(NAME), 0, 60).values()
    return link


def editing(board, script):
    editor = write_script(board.root, "editor", script)
    return os.environ | {"VISUAL": shlex.quote(str(editor)), "TMPDIR": str(board.root)}


def test_settings_are_shown_with_their_defaults_and_without_keys(board):
    said = run(fademon("configure", NAME), check=True).stdout
    assert 'links.range = "LV"\n' in said and "filter.cutoff_hz = 5000" in said
    assert "rule loss-of-light: " in said
    assert (board.config.parent / "clients").read_text().strip() not in said


@pytest.mark.parametrize(
    ("options", "said"),
    [
        (["--range", "MV"], 'range is \'MV\'; write "LV" or "HV"'),
        (["--set", "filter.count_rate_hz=6000"], "does not suit a cutoff of 5000 Hz"),
        (["--set", "network.secret_key_file=clients.gone"], "missing or damaged"),
        (["--file", os.devnull], "the new settings are empty"),
        (["--link", "pool", "--invert"], "choose one with --link"),
    ],
)
def test_refused_settings_leave_the_file_and_the_monitor_untouched(board, options, said):
    before = board.config.read_bytes(), board.process_id
    done = run(fademon("configure", *options))
    assert done.returncode == 2 and said in done.stderr and done.stderr.count("\n") == 1
    assert (board.config.read_bytes(), board.process_id) == before
    assert not list(board.config.parent.glob("*draft*"))


def test_settings_that_would_shut_this_computer_out_are_refused_and_the_edit_is_kept(board):
    stranger = f'allowed_clients = ["{"0" * 40}"]'
    script = f"sed -i 's/^allowed_clients_file.*/{stranger}/' \"$1\""
    done = run(fademon("configure", "--edit"), env=editing(board, script))
    assert done.returncode == 2 and "does not admit this computer" in done.stderr
    assert stranger in Path(done.stderr.split()[-1]).read_text()
    assert stranger not in board.config.read_text()


def test_a_file_that_somebody_changed_meanwhile_is_not_overwritten(board):
    script = f"echo '# mine' >> \"$1\"; echo '# theirs' >> {shlex.quote(str(board.config))}"
    done = run(fademon("configure", "--edit"), env=editing(board, script))
    assert done.returncode == 1 and "has changed meanwhile" in done.stderr
    assert board.config.read_text().endswith("# theirs\n")


def test_settings_that_the_monitor_cannot_start_with_are_put_back(board):
    before = board.config.read_bytes()
    done = run(fademon("configure", "--set", "source=core"))
    assert done.returncode == 1
    assert "runs with the old ones again. Cause: the FPGA does not hold" in done.stderr
    assert board.config.read_bytes() == before and heard().reports[-1].source == "stock"


@pytest.mark.parametrize("command", ["configure", "dark", "selftest"])
def test_a_board_of_an_earlier_release_is_told_to_be_deployed_to(board, command):
    board.claim_release("0.1.0-20260101-000000")
    done = run(fademon(command), input="\n")
    board.claim_release(f"{__version__}-1")
    assert done.returncode == 1 and "0.1.0, which is too old" in done.stderr


def test_dark_asks_refuses_light_and_keeps_the_level_with_its_uncertainty_and_date(board):
    kept = board.root / "var/lib/fademon/dark.json"
    assert "add --yes" in run(fademon("dark"), input="").stderr
    assert "nothing was measured" in run(fademon("dark"), input="no\n").stderr
    lit = run(fademon("dark", "--seconds=0.2"), input="\n")
    assert lit.returncode == 1 and "seems to have light" in lit.stderr
    assert not kept.exists() and board.process_id

    board.fpga.block_beam(True)
    first_day = date.today().isoformat()
    said = run(fademon("dark", "--seconds=0.5"), input="\n", check=True).stdout
    board.fpga.block_beam(False)
    assert said.startswith("Block the beam") and said.endswith("then run `fademon serve`\n")
    dark = json.loads(kept.read_text())["1"]
    assert abs(dark["level_v"] - DARK_V) < dark["uncertainty_v"] < 1e-4
    assert dark["date"][:10] in (first_day, date.today().isoformat())
    assert re.search(
        rf"ok    dark .*give or take 0\.0\d\d.*measured {dark['date'][:10]}",
        run(fademon("doctor")).stdout,
    )


@slow
def test_options_reach_the_running_monitor(board):
    options = ["--name", "Málaga; $(x)", "--volts-per-watt=2500", "--cutoff=2000"]
    said = run(fademon("configure", *options, "--set=statistics.block_s=0.25"), check=True).stdout
    assert "link Málaga; $(x): " in said and f"then run `fademon dark {NAME}`" in said
    block = heard().blocks[-1]
    assert (block.receiver.volts_per_watt, block.tally.settings.cutoff_hz) == (2500, 2000)
    assert (block.header.link, block.block_s) == ("Málaga; $(x)", pytest.approx(0.25, rel=1e-3))
    assert "Málaga" not in board.config.with_name("edge.toml.previous").read_text()
    assert "nothing was changed" in run(fademon("configure", "--cutoff=2000")).stdout


@slow
def test_an_editor_mends_a_broken_file_and_a_new_port_is_followed(board):
    board.config.write_text(board.config.read_text() + "[oops\n")
    assert "Mend that with --edit" in run(fademon("configure")).stderr
    port = free_port_pair()
    script = f"sed -i -e '/oops/d' -e 's/^port = [0-9]*/port = {port}/' \"$1\""
    run(fademon("configure", "--edit"), env=editing(board, script), check=True)
    assert find_board(NAME).port == port and heard().blocks


@slow
def test_settings_that_put_the_board_out_of_reach_are_put_back(board, monkeypatch):
    monkeypatch.setattr(configuring, "_PATIENCE_S", 1)
    with logged_in_to_monitor(find_board(NAME)) as ssh:
        old = configuring.read_settings(ssh)
        elsewhere = old.text.replace("127.0.0.1", "127.0.0.2")
        with pytest.raises(FademonError, match="the old ones are back in force"):
            configuring.apply_settings(ssh, find_board(NAME), old, elsewhere, print)
    assert board.config.read_text() == old.text and heard().blocks


@slow
def test_selftest_runs_on_the_board_and_the_monitor_comes_back(board):
    before = board.process_id
    said = run(fademon("selftest", "--seconds=1")).stdout
    assert "ok    kernels " in said and "ok    calibration " in said
    failed = run(fademon("selftest", "--seconds=0.1", "--tone"))
    assert failed.returncode == 1 and "FAIL  continuity" in failed.stdout
    assert board.process_id not in (None, before)

"""The guides, followed in order in an empty folder, print what they quote."""

import re
import subprocess

import httpx
import pytest

from support.host import RunningHost
from support.installed_board import installed_board
from support.manual import GUIDES, blocks, is_quoted_from, steps, text_of
from support.processes import fademon, run, running, wait_for
from support.webhook import Webhook

WITH_A_BOARD = "first-alarm.md"


def printed_by(arguments, folder, **options):
    result = run(fademon(*arguments), cwd=folder, **options)
    assert result.returncode == 0, (arguments, result.stdout, result.stderr)
    return result.stdout


def without_numbers(text):
    return re.sub(r"\d[\d.]*", "N", text)


@pytest.mark.parametrize(
    ("quoted", "expected"),
    [
        ("b 2\nc 3\n", True),
        ("a 1\n...\nc 3\n", True),
        ("a 1\nc 3\n", False),
        ("c 3\n...\na 1\n", False),
        ("b 3\n", False),
        ("b\n", False),
    ],
)
def test_a_quotation_is_whole_lines_in_order(quoted, expected):
    assert is_quoted_from(quoted, "a 1\nb 2 \nc 3\n") is expected


@pytest.mark.toolchain
@pytest.mark.parametrize("guide", [name for name in GUIDES if name != WITH_A_BOARD])
def test_a_guide_prints_what_it_quotes_and_writes_what_it_names(guide, tmp_path):
    assert any(quoted for _, quoted in steps(guide))
    for calls, quoted in steps(guide):
        printed = "".join(printed_by(arguments, tmp_path) for arguments in calls)
        assert is_quoted_from(quoted, printed), printed
    named = re.findall(r"`([\w/-]+\.(?:pdf|csv|tex|html|mat))`", text_of(guide))
    assert [name for name in named if not (tmp_path / name).exists()] == []


@pytest.mark.toolchain
@pytest.mark.linux
def test_the_board_guide_ends_in_an_alarm_on_the_emulated_board(tmp_path, monkeypatch):
    """From just after `deploy`, which tests/board runs. A live signal's numbers are not exact."""
    monkeypatch.setenv("FADEMON_DATA_DIR", str(tmp_path / "data"))
    light = {"scenario": "large-tap", "noise_rms": 0.01, "dark_v": 0.004}
    with installed_board(tmp_path, monkeypatch, **light) as board, Webhook() as ntfy:
        (toml,) = blocks(WITH_A_BOARD, "toml")
        toml, count = re.subn(r'"\w+://', f'"ntfy://127.0.0.1:{ntfy.server_port}/', toml)
        assert count == 1
        (tmp_path / "host.toml").write_text(toml)

        for calls, quoted in steps(WITH_A_BOARD):
            printed = ""
            for arguments in calls:
                if arguments[0] not in ("deploy", "serve"):
                    board.fpga.block_beam(arguments[0] == "dark")
                    printed += printed_by(arguments, tmp_path, input="\n")
            assert is_quoted_from(without_numbers(quoted), without_numbers(printed)), printed

        # The backlog holds the darkness of `dark`, which would raise the same alarm.
        for action in ("stop", "start"):
            board.systemctl(action).check_returncode()
        assert arguments[0] == "serve"
        serve = fademon(*arguments, "--port", 0)
        with running(serve, cwd=tmp_path, stdout=subprocess.PIPE, text=True) as process:
            with process.stdout:
                address = process.stdout.readline().split()[-1]
            with httpx.Client(base_url=f"{address}/api/v1", timeout=90, trust_env=False) as http:
                host = RunningHost(process, address, None, http)
                host.link("tank")
                assert "fade-rate" in [rule["name"] for rule in host.get("/rules")]
                board.fpga.block_beam(True)
                wait_for(lambda: "loss-of-light" in str(ntfy.accepted), "the notification")
                assert host.alarm("loss-of-light", "tank")["state"] == "firing"

"""An emulated board that looks deployed: its stand-in ssh and systemd run the real programs."""

import contextlib
import json
import shlex
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

from fademon import boards
from fademon.simulation.process import EmulatedBoard
from fademon_edge.deploy import layout
from fademon_edge.deploy.settings import public_key, set_up
from fademon_protocol import __version__
from support.processes import free_port_pair
from support.stand_ins import probed, write_script

NAME = "rp-test"
_EDGE = f"{shlex.quote(sys.executable)} -m fademon_edge"
_PLACES = f'--root "$root" --config "$root/{layout.CONFIG}"'
# The subshell outlives the command, so that the daemon is reaped and its pid file removed.
_SYSTEMCTL = f"""
case $* in
    'start fademon-edge.service')
        [ ! -e "$root/pid" ] || exit 0
        : > "$root/journal"; touch "$root/pid"
        ( {_EDGE} run {_PLACES} & echo $! > "$root/pid"; wait; rm "$root/pid"
        ) < /dev/null >> "$root/journal" 2>&1 &
        until grep -q '^publishing on' "$root/journal"; do
            [ -e "$root/pid" ] || {{ echo Job failed. >&2; exit 1; }}; sleep 0.05
        done ;;
    'stop fademon-edge.service')
        [ ! -e "$root/pid" ] || kill "$(cat "$root/pid")"
        while [ -e "$root/pid" ]; do sleep 0.05; done ;;
    *=MainPID*) cat "$root/pid" 2> /dev/null || echo 0 ;;
    *=ActiveState*) [ -e "$root/pid" ] && echo active || echo inactive ;;
esac
"""
_SSH = f"""
for last; do :; done
case $last in
    *'python3 - /') cat > /dev/null; cat "$root/facts.json" ;;
    journalctl*) cat "$root/journal" ;;
    /{layout.LAUNCHER}*) eval "set -- ${{last#* }}"; exec {_EDGE} "$@" {_PLACES} ;;
esac
"""


@dataclass
class InstalledBoard:
    fpga: EmulatedBoard
    root: Path

    @property
    def config(self):
        return self.root / layout.CONFIG

    @property
    def process_id(self):
        """The daemon's; None while it does not run."""
        pid = self.root / "pid"
        return pid.read_text() if pid.exists() else None

    def systemctl(self, action):
        return subprocess.run([self.root / "bin/systemctl", action, "fademon-edge.service"])

    def claim_release(self, release):
        facts = probed(self.root, release=release)
        (self.root / "facts.json").write_text(json.dumps(facts))


@contextlib.contextmanager
def installed_board(folder, monkeypatch, **settings):
    """It is registered as NAME, with keys, and its monitor runs."""
    monkeypatch.setenv("FADEMON_CONFIG_DIR", str(folder / "config"))
    with EmulatedBoard(folder / "board", **settings) as fpga:
        board = InstalledBoard(fpga, root := fpga.root)
        monkeypatch.setenv("FADEMON_SSH", shlex.quote(str(write_script(root, "ssh", _SSH))))
        write_script(root, "bin/systemctl", _SYSTEMCTL)
        write_script(root, "bin/journalctl", '[ "$1" = --sync ] || cat "$root/journal"')
        (root / layout.HOME).mkdir()
        (root / layout.UNIT).parent.mkdir(parents=True)
        (root / layout.UNIT).touch()
        board.claim_release(f"{__version__}-1")
        port = free_port_pair()
        config = set_up(root, boards.host_keys().public, port)
        board.config.write_text(board.config.read_text().replace("0.0.0.0", "127.0.0.1"))
        boards.register_board(NAME, f"127.0.0.1:{port}", public_key(config))
        try:
            board.systemctl("start").check_returncode()
            yield board
        finally:
            board.systemctl("stop")

"""Scripts that stand in for a board's systemd, its vendor tools and ssh. None runs a command."""

import json
import shlex
import sys

from fademon_edge.deploy import probe
from support.processes import run

# A unit's property is the file state/UNIT.PROPERTY. A release that holds "broken" fails to start.
_SYSTEMCTL = """
[ "$1" = show ] || echo "$*" >> "$root/systemctl.log"
action=$1; shift
for unit; do case $action/$unit in
    show/--property=*) names=$(echo "${unit#*=}" | tr , ' ') ;;
    show/--value) bare=yes ;;
    */--*) ;;
    show/*) for name in $names; do
            [ "$bare" ] || printf %s= "$name"; cat "$root/state/$unit.$name" 2>/dev/null || echo
        done ;;
    start/*) [ ! -e "$root/opt/fademon/current/broken" ] || { echo Job failed. >&2; exit 1; }
        echo active > "$root/state/$unit.ActiveState"
        [ -e "$root/opt/fademon/current/short-lived" ] && pid=0 || pid=$$
        echo $pid > "$root/state/$unit.MainPID" ;;
    stop/* | disable/*) echo inactive > "$root/state/$unit.ActiveState" ;;
    enable/*) echo enabled > "$root/state/$unit.UnitFileState" ;;
esac; done
"""
_SSH = """
for last; do [ "$last" != -G ] || echo hostname 127.0.0.1; done
printf '%s\\n' "$*" >> "$root/ssh.log"
[ ! -e "$root/refusal" ] || { cat "$root/refusal" >&2; exit 255; }
case $last in
    *'python3 - /') cat > /dev/null; cat "$root/facts.json" ;;
    tar*) cat > "$root/upload.tar.gz" ;;
    *fademon_edge.deploy*) . "$root/installer" ;;
esac
"""


def write_script(root, name, body):
    """`body` finds the folder in $root."""
    path = root / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"#!/bin/sh\nroot={shlex.quote(str(root))}\n{body}\n")
    path.chmod(0o755)
    return path


def add_system_tools(root):
    (root / "state").mkdir()
    (root / "systemctl.log").touch()
    write_script(root, "bin/systemctl", _SYSTEMCTL)
    log_load = 'echo "${0##*/} $*" >> "$root/loads.log"'
    note = 'printf %s "$1" > "$root/tmp/loaded_fpga.inf"'
    write_script(root, "opt/redpitaya/sbin/overlay.sh", f"{log_load}\n{note}")
    write_script(root, "opt/redpitaya/bin/fpgautil", log_load)


def set_unit(root, unit, **properties):
    for name, value in properties.items():
        (root / "state" / f"{unit}.service.{name}").write_text(f"{value}\n")


def unit_state(root, unit):
    return (root / "state" / f"{unit}.service.ActiveState").read_text().strip()


def probed(root, **changes):
    """What the real probe finds under `root`, were this a Cortex-A9 with a compiler."""
    facts = json.loads(run([sys.executable, probe.__file__, root]).stdout)
    board = {"machine": "armv7l", "tools": ["gcc", "apt-get"], "headers": "/usr/include/python3"}
    return facts | board | changes


def stand_in_ssh(folder, monkeypatch, facts=None, installer="", refusal=None):
    """It answers with `facts`, and for the installer runs the lines of `installer`."""
    (folder / "facts.json").write_text(f"Welcome!\n{json.dumps(facts)}\n")
    (folder / "installer").write_text(installer)
    (folder / "ssh.log").write_text("")
    if refusal:
        (folder / "refusal").write_text(refusal)
    monkeypatch.setenv("FADEMON_SSH", shlex.quote(str(write_script(folder, "ssh", _SSH))))
    monkeypatch.setenv("FADEMON_CONFIG_DIR", str(folder / "config"))
    return folder / "ssh.log"

"""A computer for `fademon service`: a folder, with stand-ins for systemctl and loginctl.

What a unit means is asked of the real systemd-analyze.
"""

import os
import re
import shlex
import sys

from support.processes import run
from support.stand_ins import write_script
from support.tools import require_tool

# It fails, once, at the step that the file `failing` names.
_CONTROL = """
echo "${0##*/} $*" >> "$root/calls"
for word; do
    [ "$word" != "$(cat "$root/failing")" ] || {
        : > "$root/failing"; printf 'Access denied.\\nSee the log.\\n' >&2; exit 1; }
    [ ! -e "$root/$word.reply" ] || cat "$root/$word.reply"
done
"""
# The command, with the system's accounts and its folder of units replaced.
_FADEMON = """
import os, pathlib, pwd, sys
import fademon.systemd.manager
from fademon.cli.main import main

root, caller = pathlib.Path(sys.argv.pop(1)), sys.argv.pop(1)
sys.executable = sys.argv.pop(1)
fademon.systemd.manager.SYSTEM_UNITS = root / "etc/systemd/system"
accounts = {0: ("root", root / "root"), 4321: ("ada", root / "ada")}
pwd.getpwuid = lambda uid: pwd.struct_passwd(
    (accounts[uid][0], "x", uid, uid, "", str(accounts[uid][1]), "/bin/sh"))
if caller != "sudo":
    os.geteuid = lambda: 0 if caller == "root" else 4321
main()
"""


class Computer:
    """Its accounts are root and ada. `caller` is one of them, or sudo: ada, with root's rights."""

    def __init__(self, root):
        self.root = root
        self.system_unit = root / "etc/systemd/system/fademon.service"
        self.user_unit = root / "ada/.config/systemd/user/fademon.service"
        for name in ("systemctl", "loginctl"):
            write_script(root, f"bin/{name}", _CONTROL)
        (root / "bin/cat").symlink_to(require_tool("cat", "coreutils"))
        self.fail_at("")
        self.calls()

    def fail_at(self, step):
        (self.root / "failing").write_text(step)

    def calls(self):
        """Those since this was last asked."""
        path = self.root / "calls"
        lines = path.read_text().splitlines() if path.exists() else []
        path.write_text("")
        return lines

    def service(self, caller, *arguments, python=sys.executable, cwd=None, **variables):
        home = self.root / ("ada" if caller == "ada" else "root")
        variables = {"HOME": home, "PATH": self.root / "bin", **variables}  # no real systemctl
        if caller == "sudo":
            variables["SUDO_UID"] = 4321
        environment = {name: os.fspath(str(value)) for name, value in variables.items()}
        command = [sys.executable, "-c", _FADEMON, self.root, caller, python, "service", *arguments]
        return run(list(map(str, command)), env=environment, cwd=cwd or self.root, umask=0o022)


def as_systemd_reads(unit, *, is_user):
    """The unit's settings, each as a list. It must pass `systemd-analyze verify` with no remark."""
    verify = [require_tool("systemd-analyze", "systemd"), "verify", *["--user"] * is_user, unit]
    environment = {"XDG_RUNTIME_DIR": str(unit.parent), "XDG_CONFIG_HOME": str(unit.parents[2])}
    result = run(verify, env=environment)
    # It also remarks on the computer's other units.
    assert result.returncode == 0 and unit.name not in result.stderr, result.stderr
    dump = run(verify, env=environment | {"SYSTEMD_LOG_LEVEL": "debug"}).stdout
    settings = {}
    for name, value in re.findall(r"(?m)^\t+([A-Z][\w ]+): (.*)", dump):
        settings.setdefault(name, []).append(value)
    return settings


def command_of(settings):
    """ExecStart's words. systemd has split them, and prints them quoted for a shell."""
    (line,) = settings["Command Line"]
    words = run(["sh", "-c", f"printf '%s\\0' {line}"]).stdout.split("\0")[:-1]
    assert len(words) == len(shlex.split(line))
    # It replaces variables only when it starts the command. A unit of ours refers to none.
    assert not any("$" in word.replace("$$", "") for word in words)
    return [word.replace("$$", "$") for word in words]


def environment_of(settings):
    return dict(each.split("=", 1) for each in settings["Environment"])

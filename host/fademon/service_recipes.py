"""The lines with which a user has Windows or macOS keep the host running. Both are untried."""

from __future__ import annotations

import plistlib
import re
import shlex
import subprocess
from collections.abc import Sequence
from pathlib import Path

_NAME = "fademon"
_AGENT = f"~/Library/LaunchAgents/{_NAME}.plist"
_UNLOAD = f"launchctl bootout gui/$(id -u)/{_NAME}"


def task_scheduler_recipe(command: Sequence[str]) -> str:
    """PowerShell that runs the command as whoever pastes it, from each boot on."""
    program, arguments = _quoted(command[0]), _quoted(subprocess.list2cmdline(command[1:]))
    # Task Scheduler restarts no task that has ended, so it is started each minute unless it runs.
    # Its defaults would stop it after three days, or on battery, and give it a low priority.
    return f"""\
$action = New-ScheduledTaskAction -Execute {program} -Argument {arguments}
$boot = New-ScheduledTaskTrigger -AtStartup
$again = New-ScheduledTaskTrigger -Once -At (Get-Date) -RepetitionInterval (New-TimeSpan -Minutes 1)
$settings = New-ScheduledTaskSettingsSet -MultipleInstances IgnoreNew -Priority 5 `
    -ExecutionTimeLimit (New-TimeSpan) -AllowStartIfOnBatteries -DontStopIfGoingOnBatteries
$user = New-ScheduledTaskPrincipal -UserId (whoami) -LogonType S4U
Stop-ScheduledTask {_NAME} -ErrorAction SilentlyContinue
Register-ScheduledTask {_NAME} -Action $action -Trigger $boot, $again -Settings $settings `
    -Principal $user -Force
Start-ScheduledTask {_NAME}"""


def launchd_recipe(command: Sequence[str]) -> str:
    """Shell lines that run the command whenever the user is logged in, and again when it ends."""
    agent = {
        "Label": _NAME,
        "ProgramArguments": list(command),
        "KeepAlive": True,
        "StandardErrorPath": str(Path.home() / f"Library/Logs/{_NAME}.log"),
    }
    # A terminal would take a pasted tab for a request to complete.
    text = re.sub(r"(?m)^\t+(?=<)", "", plistlib.dumps(agent).decode())
    return f"""\
mkdir -p ~/Library/LaunchAgents
printf %s {shlex.quote(text)} > {_AGENT}
{_UNLOAD} 2> /dev/null
launchctl bootstrap gui/$(id -u) {_AGENT}"""


def removal_recipe(is_windows: bool) -> str:
    """The line that undoes either recipe."""
    if is_windows:
        return f"Stop-ScheduledTask {_NAME}; Unregister-ScheduledTask {_NAME} -Confirm:$false"
    return f"{_UNLOAD}; rm {_AGENT}"


def _quoted(text: str) -> str:
    """PowerShell takes curly quotes for straight ones."""
    return "'" + re.sub("['\u2018-\u201b]", r"\g<0>\g<0>", text) + "'"

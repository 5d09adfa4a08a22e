"""The lines for Windows' and macOS's service managers. Neither manager is here to run them."""

import plistlib
import shlex

import pytest

from fademon.service_recipes import launchd_recipe, task_scheduler_recipe
from support.processes import run
from support.stand_ins import write_script


@pytest.mark.linux
def test_a_shell_that_is_given_the_lines_for_macos_leaves_the_command_as_it_was(tmp_path):
    command = [
        "/Users/it's me/python",
        "serve",
        "--config",
        "$(touch ran) `x` <&> \\ é\nEND\n\t.toml",
    ]
    write_script(tmp_path, "launchctl", 'echo "$1" >> "$root/calls"')
    lines = f"HOME={shlex.quote(str(tmp_path))}; PATH=$HOME:$PATH\n{launchd_recipe(command)}"
    run(["sh", "-e"], input=lines, cwd=tmp_path, check=True)
    agent = plistlib.loads((tmp_path / "Library/LaunchAgents/fademon.plist").read_bytes())
    assert (agent["ProgramArguments"], agent["KeepAlive"]) == (command, True)
    assert (tmp_path / "calls").read_text().split() == ["bootout", "bootstrap"]
    assert not (tmp_path / "ran").exists()


def test_a_path_stays_one_argument_through_powershell():
    command = [r"C:\O'Neil\python.exe", "--config", "C:\\my $lab\\Ana\u2019s.toml"]
    assert task_scheduler_recipe(command).splitlines()[0] == (
        r"$action = New-ScheduledTaskAction -Execute 'C:\O''Neil\python.exe' "
        "-Argument '--config \"C:\\my $lab\\Ana\u2019\u2019s.toml\"'"
    )

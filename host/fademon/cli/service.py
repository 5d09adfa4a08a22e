"""`fademon service`: have the system run `fademon serve`, from boot and whatever happens."""

from __future__ import annotations

import os
import sys
from pathlib import Path
from typing import Annotated, NoReturn

import typer

from fademon.cli.serve import NO_BOARD, Boards, Config, DataDir, Port, host_settings
from fademon.figures.plain_text import printable
from fademon_edge.operating_system import IS_LINUX, IS_WINDOWS
from fademon_protocol.errors import FademonError, InputError

service = typer.Typer(help="Run the host as a service.", rich_markup_mode=None)

_FOLDERS = ("FADEMON_CONFIG_DIR", "FADEMON_DATA_DIR")
_INSTEAD_OF = {
    "FADEMON_TOKEN": "put the token under [web] in the configuration",
    "FADEMON_CONFIG_DIR": "unset it, and deploy again",
}


@service.command()
def install(
    boards: Boards = None,
    config: Config = None,
    port: Port = None,
    data_dir: DataDir = None,
    only_print: Annotated[
        bool, typer.Option("--print", help="Print the unit, and install nothing.")
    ] = False,
) -> None:
    """Start `fademon serve` with these arguments: now, at each boot, and whenever it ends.

    With sudo this is a system unit that runs as you. Without, it is a user unit that lingers.
    On Windows and macOS it prints the commands that do the same.
    """
    config, data_dir = config and config.absolute(), data_dir and data_dir.absolute()
    if not IS_LINUX:
        _explain_install(boards, config, port, data_dir, only_print)
        return
    # All before the rights are dropped: that account may be unable to read this install.
    from fademon.boards import config_dir, resolve_board
    from fademon.monitor.config import default_data_dir
    from fademon.systemd.account import Account
    from fademon.systemd.manager import Manager
    from fademon.systemd.unit import unit_text
    from fademon.web.server import checked_token

    account = Account.of_caller()
    manager = Manager(account)
    if not only_print:
        manager.reach()
    _make_environment_absolute()
    # A token is kept, since to drop one would open the host. sudo drops it from the environment.
    kept_token = None if os.environ.get("FADEMON_TOKEN") else manager.stored_token()
    if kept_token:
        os.environ["FADEMON_TOKEN"] = kept_token
    token = os.environ.get("FADEMON_TOKEN") or None

    with account.assumed():
        if not os.access(sys.executable, os.X_OK, effective_ids=True):
            raise InputError(
                f"{account.name} may not run {sys.executable}: install fademon where they can"
            )
        settings = host_settings(boards, config, port, data_dir)
        checked_token(settings.web)
        for board in settings.boards:
            resolve_board(board)
        _check_writable(settings.data_dir, account.name)
        # Always given, because the service will not see this shell's XDG variables.
        environment = dict(zip(_FOLDERS, map(str, (config_dir(), default_data_dir())), strict=True))
    environment["PATH"] = os.environ["PATH"]  # on which the alarms' commands were found

    command = _serve_command(boards, config, port, data_dir)
    user = account.name if account.is_system else None
    text = unit_text(command, environment, user, has_token=bool(token))
    if only_print:
        sys.stdout.buffer.write(text.encode())
        if token and not kept_token:
            _note(f"it needs FADEMON_TOKEN=... in {manager.token_path}, with mode 600")
        return

    kept_unit = manager.install(text, token)
    print(printable(f"{manager.unit_path} is running as {account.name}, and starts at boot"))
    _note(f"history is kept in {settings.data_dir}; `{manager.log_command}` shows the log")
    if kept_unit:
        _note(f"the unit that was there is kept as {kept_unit}")
    if kept_token:
        _note(f"the token in {manager.token_path} still holds; to drop it, uninstall first")
    if not settings.boards:
        _note(f"{NO_BOARD}; then install again")


@service.command()
def uninstall() -> None:
    """Stop the service, and remove its unit and token. History and boards stay."""
    if not IS_LINUX:
        from fademon.service_recipes import removal_recipe

        _print_recipe(removal_recipe(IS_WINDOWS), "nothing was removed")
    from fademon.systemd.account import Account
    from fademon.systemd.manager import Manager

    manager = Manager(Account.of_caller())
    manager.reach()
    outcome = "is stopped and removed" if manager.uninstall() else "is not installed"
    print(printable(f"{manager.unit_path} {outcome}"))


def _serve_command(
    boards: list[str] | None, config: Path | None, port: int | None, data_dir: Path | None
) -> list[str]:
    # -P keeps the working directory off Python's path.
    command = [sys.executable, "-P", "-m", "fademon", "serve"]
    for flag, value in (("--config", config), ("--port", port), ("--data-dir", data_dir)):
        command += [] if value is None else [flag, str(value)]
    return [*command, "--", *boards] if boards else command


def _explain_install(
    boards: list[str] | None,
    config: Path | None,
    port: int | None,
    data_dir: Path | None,
    only_print: bool,
) -> None:
    from fademon.boards import resolve_board
    from fademon.service_recipes import launchd_recipe, task_scheduler_recipe
    from fademon.web.server import checked_token

    settings = host_settings(boards, config, port, data_dir)
    checked_token(settings.web)
    for board in settings.boards:
        resolve_board(board)
    for name, remedy in _INSTEAD_OF.items():
        if os.environ.get(name):
            _note(f"the service will not see {name}: {remedy}")
    command = _serve_command(boards, config, port, settings.data_dir.absolute())
    recipe = task_scheduler_recipe(command) if IS_WINDOWS else launchd_recipe(command)
    if only_print:
        print(recipe)
    else:
        _print_recipe(recipe, "nothing was installed")


def _print_recipe(recipe: str, outcome: str) -> NoReturn:
    print(recipe, flush=True)
    where = "a PowerShell that runs as administrator" if IS_WINDOWS else "a terminal"
    raise FademonError(f"{outcome}, as there is no systemd: paste the lines above into {where}")


def _make_environment_absolute() -> None:
    for name in _FOLDERS:
        if folder := os.environ.get(name):
            os.environ[name] = str(Path(folder).absolute())
    programs = (folder for folder in os.get_exec_path() if Path(folder).is_absolute())
    os.environ["PATH"] = os.pathsep.join(programs)


def _check_writable(data_dir: Path, user: str) -> None:
    nearest = next(path for path in (data_dir, *data_dir.parents) if os.path.lexists(path))
    if not (os.access(nearest, os.W_OK | os.X_OK, effective_ids=True) and nearest.is_dir()):
        raise InputError(
            f"cannot keep history in {data_dir}: {nearest} is no folder that {user} may write to; "
            "give another --data-dir"
        )


def _note(text: str) -> None:
    print(printable(text), file=sys.stderr)

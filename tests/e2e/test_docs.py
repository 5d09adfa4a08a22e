"""The manual's commands and examples work as written. test_guides.py follows the guides."""

import os
import re
import shutil
import sys

import pytest
import typer

from fademon.cli.main import app
from fademon.distribution_models import MODELS
from fademon.monitor.config import read_config
from fademon.simulation.process import EmulatedBoard
from fademon_edge.config import load_config
from fademon_protocol.alarms.metrics import METRICS
from fademon_protocol.errors import InputError
from support.daemon import daemon_on
from support.host import host_on
from support.manual import GUIDES, PAGES, blocks, commands
from support.processes import fademon, run, wait_for
from support.tools import ROOT

SOURCES = ("protocol", "edge", "host", "tests")
# These need a board, or serve until stopped. Their own tests run them; here they are only parsed.
PARSED_ONLY = {"demo", "serve", "watch", "record", "deploy", "undeploy", "status", "logs"}
PARSED_ONLY |= {"configure", "dark", "doctor", "selftest"}
PARSED_ONLY |= {"service"}  # it would change this computer
# What a guide runs need not run again here, unless later commands read what it writes.
FOLLOWED = [call for page in GUIDES for call in commands(page, "fademon") if call[0] != "simulate"]


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    """A folder with the files that the manual names, and a host with a link and a finished run."""
    folder = tmp_path_factory.mktemp("lab")
    simulate = fademon("simulate", "small-tap", "--seconds", 4, "--rate", 2e4, "-o", "run.wav")
    run(simulate, cwd=folder, check=True)
    for name in ("tank.wav", "tap.wav", "turbid.wav"):
        shutil.copy(folder / "run.wav", folder / name)
    (folder / "monday").mkdir()
    shutil.copy(folder / "run.wav", folder / "monday")
    (folder / "run4.csv").write_text("Time (s),A\n" + "".join(f"{n},{n % 7}\n" for n in range(200)))
    (folder / "rules.toml").write_text(blocks("alarms.md", "toml")[0])
    with (
        EmulatedBoard() as board,
        daemon_on(board.root, folder) as daemon,
        host_on(folder, daemon.address, toml="[[delivery.commands]]\nrun = ['true']") as host,
    ):
        host.link("tank")
        first = host.http.post("/runs", json={"label": "turbid"}).json()
        wait_for(lambda: host.http.get(f"/runs/{first['id']}/summary").is_success, "a block")
        host.http.post(f"/runs/{first['id']}/stop")
        variables = {"FADEMON_URL": host.address, "FADEMON_DATA_DIR": str(host.data_dir)}
        yield {"cwd": folder, "env": os.environ | variables}


def to_run(page):
    calls = [] if page in GUIDES else commands(page, "fademon")
    return [call for call in calls if call[0] not in PARSED_ONLY and call not in FOLLOWED]


def test_commands_that_are_not_run_are_parsed():
    calls = [call for page in PAGES for call in commands(page, "fademon") if call[0] in PARSED_ONLY]
    assert len(calls) > 10
    root = typer.main.get_command(app)
    for arguments in calls:
        command = root.commands[arguments[0]]
        if arguments[0] == "service":
            command, arguments = command.commands[arguments[1]], arguments[1:]
        command.make_context(arguments[0], arguments[1:])


@pytest.mark.toolchain
@pytest.mark.parametrize("page", [name for name in PAGES if to_run(name)])
def test_commands_run(page, lab):
    for arguments in to_run(page):
        result = run(fademon(*arguments), **lab)
        assert result.returncode == 0, (arguments, result.stderr)
        if arguments[:2] == ["runs", "start"]:
            wait_for(lambda: run(fademon("export", 2), **lab).returncode == 0, "a block")


@pytest.mark.toolchain
@pytest.mark.parametrize("page", [name for name in PAGES if blocks(name, "python")])
def test_python_examples_run(page, lab):
    for example in blocks(page, "python"):
        result = run([sys.executable, "-c", example], **lab)
        assert result.returncode == 0, result.stderr


@pytest.mark.parametrize("page", [name for name in PAGES if blocks(name, "toml")])
def test_configurations_load_on_the_board_or_the_host(page, tmp_path):
    for example in blocks(page, "toml"):
        (path := tmp_path / "example.toml").write_text(example)
        try:
            load_config(path)
        except InputError:
            read_config(path)


def test_make_targets_exist():
    targets = set(re.findall(r"make (\S+)", run(["make", "help"], cwd=ROOT).stdout))
    named = {call[0] for page in PAGES for call in commands(page, "make")}
    for page in PAGES.values():
        named.update(re.findall(r"`make ([a-z-]+)", page.read_text()))
    assert {"demo", "test"} <= named <= targets


def test_the_readme_or_the_index_links_to_every_page():
    linked = {
        (page.parent / path).resolve()
        for page in (PAGES["README.md"], PAGES["index.md"])
        for path in re.findall(r"\]\(([\w./-]+\.md)", page.read_text("utf-8"))
    }
    assert linked == {*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md")}


def test_the_manual_lists_every_metric_and_model():
    for page, names in (("alarms.md", METRICS), ("fits.md", MODELS)):
        first_cells = "".join(re.findall(r"(?m)^\|[^|]*", PAGES[page].read_text()))
        assert [name for name in names if f"`{name}`" not in first_cells] == []


def test_the_files_that_the_architecture_names_exist():
    files = [path.as_posix() for top in SOURCES for path in (ROOT / top).rglob("*")]
    named = re.findall(r"`([\w/]+(?:\.py|\.c|/))`", PAGES["architecture.md"].read_text())
    assert len(named) > 40
    assert [x for x in named if not any(path.endswith(f"/{x.rstrip('/')}") for path in files)] == []

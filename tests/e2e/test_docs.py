"""The manual's commands and examples work as written."""

import os
import re
import shlex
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
from support.processes import fademon, run, wait_for
from support.tools import ROOT

PAGES = {page.name: page for page in sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md")])}
SOURCES = ("protocol", "edge", "host", "tests")
FENCED = re.compile(r"^```(\w*)\n(.*?)^```", re.MULTILINE | re.DOTALL)
# These need a board, or serve until stopped. Their own tests run them; here they are only parsed.
PARSED_ONLY = {"demo", "serve", "watch", "record", "deploy", "undeploy", "status", "logs"}
PARSED_ONLY |= {"configure", "dark", "doctor", "selftest"}
PARSED_ONLY |= {"service"}  # it would change this computer


def blocks(page, language):
    return [text for kind, text in FENCED.findall(PAGES[page].read_text()) if kind == language]


def commands(page, program):
    text = PAGES[page].read_text()
    lines = re.findall(r"^    (\S.*)", FENCED.sub("", text), re.MULTILINE)
    for _, block in FENCED.findall(text):
        lines += [line.removeprefix("$ ") for line in block.splitlines()]
    calls = [shlex.split(line, comments=True) for line in lines if line.startswith(f"{program} ")]
    return [call[1:] for call in calls]


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    """A folder with the files that the manual names, and a host with a link and a finished run."""
    folder = tmp_path_factory.mktemp("lab")
    for name in ("run.wav", "tank.wav", "tap.wav", "turbid.wav"):
        simulate = fademon("simulate", "small-tap", "--seconds", 4, "--rate", 2e4, "-o", name)
        run(simulate, cwd=folder, check=True)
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


@pytest.mark.toolchain
@pytest.mark.parametrize("page", [name for name in PAGES if commands(name, "fademon")])
def test_commands_run(page, lab):
    for arguments in commands(page, "fademon"):
        if arguments[0] in PARSED_ONLY:
            command = typer.main.get_command(app).commands[arguments[0]]
            if arguments[0] == "service":
                command, arguments = command.commands[arguments[1]], arguments[1:]
            command.make_context(arguments[0], arguments[1:])
        else:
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


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", PAGES[page].read_text()):
        target = PAGES[page].parent / path if path else PAGES[page]
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            slugs = [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings]
            assert anchor in slugs, f"{path}#{anchor}"


def test_readme_lists_every_page():
    listed = set(re.findall(r"\((?:\w+/)*([\w-]+\.md)", PAGES["README.md"].read_text()))
    assert listed == set(PAGES) - {"README.md"}


def test_the_manual_lists_every_metric_and_model():
    for page, names in (("alarms.md", METRICS), ("fits.md", MODELS)):
        first_cells = "".join(re.findall(r"(?m)^\|[^|]*", PAGES[page].read_text()))
        assert [name for name in names if f"`{name}`" not in first_cells] == []


def test_the_files_that_the_architecture_names_exist():
    files = [path.as_posix() for top in SOURCES for path in (ROOT / top).rglob("*")]
    named = re.findall(r"`([\w/]+(?:\.py|\.c|/))`", PAGES["architecture.md"].read_text())
    assert len(named) > 40
    assert [x for x in named if not any(path.endswith(f"/{x.rstrip('/')}") for path in files)] == []

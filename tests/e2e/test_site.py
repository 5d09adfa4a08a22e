"""The manual's site: it builds, a broken link stops it, and its search works from a folder."""

import html
import json
import re
import sys

import pytest
import typer
from playwright.sync_api import expect

import fademon
from fademon import client, report, simulation
from fademon.cli.main import app
from support.browser import watched_page
from support.processes import run
from support.tools import ROOT

pytestmark = pytest.mark.toolchain


def build(config, site):
    return run([sys.executable, "-m", "mkdocs", "build", "-f", config, "-d", site], cwd=ROOT)


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    result = build(ROOT / "mkdocs.yml", folder := tmp_path_factory.mktemp("site"))
    assert result.returncode == 0, result.stderr
    return folder


def test_broken_links_and_anchors_stop_the_build(tmp_path):
    """On a small manual with the real settings, since the whole one takes seconds to build."""
    broken = ["gone.md", "#nowhere", "../gone.py", "../NOTES.md#nowhere"]
    sound = ["#home", "../NOTES.md#notes", "../kept.py"]
    (tmp_path / "docs").mkdir()
    links = " ".join(f"[link]({link})" for link in broken + sound)
    (tmp_path / "docs/index.md").write_text(f"# Home\n\n{links}\n")
    (tmp_path / "NOTES.md").write_text("# Notes\n\n[link](docs/index.md#lost)\n")
    (tmp_path / "kept.py").touch()
    settings = {
        "INHERIT": str(ROOT / "mkdocs.yml"),
        "hooks": [str(ROOT / "docs/tools/hooks.py")],
        "nav": ["index.md", "project/NOTES.md"],
    }
    (tmp_path / "mkdocs.yml").write_text(json.dumps(settings))

    result = build(tmp_path / "mkdocs.yml", tmp_path / "site")
    assert result.returncode == 1 and "5 warnings in strict mode" in result.stdout + result.stderr
    assert set(re.findall(r"WARNING.* contains a link '(.*?)'", result.stderr)) == {
        "gone.md",
        "#nowhere",
        "project/gone.py.txt",
        "project/NOTES.md#nowhere",
        "../index.md#lost",
    }


def test_the_references_hold_every_option_and_public_name(site):
    page = html.unescape((site / "reference/commands.html").read_text("utf-8"))
    sections = {text.partition('"')[0]: text for text in page.split('<h2 id="')}
    waiting = [("fademon", typer.main.get_command(app))]
    while waiting:
        path, group = waiting.pop()
        for name, command in getattr(group, "commands", {}).items():
            options = [p for p in command.params if p.param_type_name == "option" and not p.hidden]
            listed = re.findall(r"--?[\w-]+", sections[f"{path}-{name}"])
            assert {flag for option in options for flag in option.opts} <= set(listed)
            waiting.append((f"{path}-{name}", command))

    page = (site / "reference/python.html").read_text("utf-8")
    modules = (fademon, client, report, simulation)
    names = {f"{module.__name__}.{name}" for module in modules for name in module.__all__}
    assert names - set(re.findall(r'<h3 id="([\w.]+)"', page)) == set()
    assert fademon.analyze.__doc__.splitlines()[0] in page


def test_search_finds_a_warning_with_no_server_and_no_other_host(site, browser):
    with watched_page(browser, site.as_uri()) as page:
        page.goto((site / "index.html").as_uri())
        tabs = page.get_by_role("navigation", name="Tabs").get_by_role("link")
        expect(tabs).to_have_text(["Home", "Guides", "Reference", "Internals"])
        page.get_by_role("textbox", name="Search").click()
        expect(page.locator(".md-search-result__meta")).to_have_text("Type to start searching")
        page.keyboard.type("unlike_filters")
        page.locator(".md-search-result__link[href*='guides/trust.html']").first.click()
        expect(page.get_by_role("heading", level=1)).to_contain_text("Can I trust this number?")

"""The files that state a version agree with the code."""

import re

import tomllib
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from packaging.version import Version

from fademon import __version__
from support.tools import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]


def pins(path):
    return dict(re.findall(r"(?m)^([\w-]+)==(\S+)", (ROOT / path).read_text()))


def test_citation_and_changelog_are_of_this_version():
    assert f"\nversion: {__version__}\n" in (ROOT / "CITATION.cff").read_text()
    assert re.findall(r"(?m)^## (\S+)", (ROOT / "CHANGELOG.md").read_text())[0] == __version__


def test_the_lowest_versions_that_are_tested_are_those_claimed():
    lowest = pins(".ci/lowest.txt")
    for requirement in map(Requirement, PROJECT["dependencies"]):
        (floor,) = (each.version for each in requirement.specifier if each.operator == ">=")
        tested = lowest[canonicalize_name(requirement.name)]
        assert Version(tested) == Version(floor), f"{requirement}: run `make lock`"


def test_the_lock_pins_every_library():
    groups = [PROJECT["dependencies"], *PROJECT["optional-dependencies"].values()]
    names = {canonicalize_name(Requirement(line).name) for group in groups for line in group}
    assert names - set(pins("constraints.txt")) == {"fademon"}, "run `make lock`"

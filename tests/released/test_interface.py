"""Whatever a release offered is still there. Each VERSION.txt came from that release's own code."""

from pathlib import Path

import pytest

from released.interface import breaks, describe

SNAPSHOTS = sorted(Path(__file__).parent.glob("*.txt"))
RELEASED = ["python f: argument 1 is x", "python f: requires x", "command c: --flag"]


@pytest.fixture(scope="module")
def present():
    return describe()


@pytest.mark.parametrize("snapshot", SNAPSHOTS, ids=lambda path: path.stem)
@pytest.mark.linux
def test_nothing_released_is_gone_and_nothing_new_is_required(snapshot, present):
    assert breaks(snapshot.read_text().splitlines(), present) == []


def test_a_removal_and_a_new_demand_are_breaks():
    present = [*RELEASED[:2], "python f: requires y"]
    assert breaks(RELEASED, present) == ["gone: command c: --flag", "new: python f: requires y"]


def test_additions_and_a_demand_that_is_dropped_are_no_breaks():
    added = ["command c: --other", "python g: requires z"]
    assert breaks(RELEASED, [RELEASED[0], RELEASED[2], *added]) == []

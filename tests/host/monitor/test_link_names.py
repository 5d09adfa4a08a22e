"""Which of the stored links a host follows, and under what names."""

from contextlib import closing

import pytest

from fademon.monitor.config import Overview
from fademon.monitor.live.link import Links, Outlets
from fademon.monitor.storage.store import HistoryStore


def store_links(recorder_of, *rows):
    """Each row has a link's name, its board, the board's name for it, its boot, and its end."""
    recorder = recorder_of()
    with recorder.store.file.writing() as database:
        for name, board, source, boot, end_s in rows:
            values = name, board, source, boot, end_s * 10**6
            database.execute("INSERT INTO links VALUES (?, ?, ?, ?, 0, 1, ?, 0)", values)
    return closing(HistoryStore(recorder.store.path))


@pytest.mark.parametrize(
    ("boards", "old_end_s", "name"),
    [(["new"], 90, "tank"), (["new"], 99.5, "tank@new"), (["old", "new"], 90, "tank@new")],
    ids=["replaced", "left out of one start", "still followed"],
)
def test_a_name_passes_only_from_a_board_that_has_died_and_gone(
    recorder_of, boards, old_end_s, name
):
    rows = ("tank", "old", "tank", "a", old_end_s), ("tank@new", "new", "tank", "b", 100)
    with store_links(recorder_of, *rows) as store:
        reset = []
        links = Links(Outlets(None, store, Overview(), reset=reset.append), boards)
        assert links.claim("new", "tank").name == name
        assert reset == ["tank"] * (name == "tank")


def test_a_link_that_was_renamed_is_not_awaited_after_a_restart(recorder_of):
    rows = [("link1", "rp", "link1", "a", 50), *((n, "rp", n, "b", 100) for n in ("in1", "in2"))]
    with store_links(recorder_of, *rows) as store:
        links = Links(Outlets(None, store, Overview()), ["rp"])
        assert [link.name for link in links.followed()] == ["in1", "in2"]

import contextlib
import threading

from fademon.alarms import Alarms, service
from fademon.boards import resolve_board
from fademon.monitor.config import Overview
from fademon.monitor.live import ingest
from fademon.monitor.live.link import Links, Outlets
from fademon.monitor.storage.store import HistoryStore
from support.processes import wait_for
from support.scripted_board import ScriptedBoard, simulated_tallies


@contextlib.contextmanager
def following(folder, address):
    board, stopping = resolve_board(address), threading.Event()
    with Alarms(folder) as alarms, contextlib.closing(HistoryStore(folder / "history.db")) as store:
        links = Links(Outlets(alarms.on_block, store, Overview()), [board.name])
        with contextlib.closing(ingest.Ingest([board], links, alarms)) as loop:
            thread = threading.Thread(target=loop.run, args=[stopping])
            thread.start()
            try:
                yield links, alarms
            finally:
                stopping.set()
                thread.join()


def test_link_follows_its_board_to_a_new_address_and_is_archived_when_left_out(
    tmp_path, monkeypatch
):
    tallies = simulated_tallies(2)
    with ScriptedBoard() as board:
        for seq, address in enumerate([board.address, f"localhost:{board.port}"]):
            board.play(tallies[seq : seq + 1])
            with following(tmp_path, address) as (links, alarms):
                wait_for(lambda: any(link.totals["blocks"] for link in links.all()), "the block")
                (link,) = links.all()
                assert (link.name, link.totals["blocks"]) == ("tank", 1)
                assert "tank" in {alarm.link for alarm in alarms.states()}

    monkeypatch.setattr(service, "GRACE_S", 0)
    with ScriptedBoard() as other, following(tmp_path, other.address) as (links, alarms):
        assert links.named("tank").state == "archived"
        wait_for(lambda: "tank" not in {a.link for a in alarms.states()}, "its alarms to go")

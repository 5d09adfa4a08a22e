"""Real sockets, with a clock that the test moves."""

import contextlib

import pytest
import zmq

from fademon.boards import Board
from fademon.monitor.live.follower import Follower
from support.processes import wait_for
from support.proxy import Cable
from support.scripted_board import ScriptedBoard, simulated_tallies

TALLIES = simulated_tallies(5)


class Bench:
    def __init__(self, recorder, board, cable):
        self.recorder, self.board, self.cable = recorder, board, cable
        self._poller = zmq.Poller()
        target = Board("board", "127.0.0.1", int(cable.address.rpartition(":")[2]))
        self.follower = Follower(target, recorder.links, self._poller, recorder.steady_s)

    def until(self, condition, step_s=0.0):
        def turn():
            self.recorder.wait(step_s)
            while ready := dict(self._poller.poll(0)):
                self.follower.read(ready, self.recorder.steady_s)
            self.follower.tick(self.recorder.steady_s)
            return condition()

        wait_for(turn, "the follower")

    def has(self, *seqs):
        return lambda: [seq for seq, _ in self.recorder.judged] == list(seqs)


@pytest.fixture
def bench(recorder_of):
    with ScriptedBoard() as board, Cable(board.port) as cable:
        bench = Bench(recorder_of(), board, cable)
        with contextlib.closing(bench.follower):
            board.play(TALLIES[:2])
            bench.until(bench.has(0, 1))
            yield bench


def test_link_carries_on_when_only_the_backlog_is_out_of_reach(bench):
    bench.cable.cut()
    bench.cable.mend(backlog=False)
    bench.board.play(TALLIES[2:4], lose=True)
    bench.until(lambda: bench.recorder.link.health and bench.recorder.link.health.stream_s == 2)
    bench.board.play(TALLIES[4:6])
    bench.until(lambda: bench.recorder.link.state == "catching_up", step_s=0.25)
    bench.until(bench.has(0, 1, 4, 5), step_s=0.25)
    (gap,) = bench.recorder.gaps()
    assert (gap.reason, gap.lost_blocks) == ("not_recovered", 2)


def test_long_cut_while_catching_up_is_no_reason_to_give_up(bench):
    bench.cable.cut()
    bench.cable.mend(backlog=False)
    bench.board.play(TALLIES[2:4], lose=True)
    bench.until(lambda: bench.recorder.link.health and bench.recorder.link.health.stream_s == 2)
    bench.board.play(TALLIES[4:6])
    bench.until(lambda: bench.recorder.link.sequencer.behind)
    bench.cable.cut()
    ends_s = bench.recorder.steady_s + 100
    bench.until(lambda: bench.recorder.steady_s > ends_s, step_s=2.5)
    bench.cable.mend()
    bench.until(bench.has(0, 1, 2, 3, 4, 5), step_s=0.1)


def test_link_left_out_of_a_new_boot_is_known_to_be_dropped(bench):
    bench.board.reboot()
    bench.board.play(TALLIES[:1], "renamed")
    bench.until(lambda: "renamed" in bench.follower.links)
    assert not bench.follower.has_dropped(bench.recorder.link)
    bench.until(lambda: bench.follower.has_dropped(bench.recorder.link), step_s=0.5)
    assert not bench.follower.has_dropped(bench.follower.links["renamed"])

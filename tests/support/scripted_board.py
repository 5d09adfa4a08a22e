"""The daemon's own sockets and backlog, sending just what a test tells them to."""

import itertools
import queue
import secrets
import threading
from collections import defaultdict
from concurrent.futures import Future
from dataclasses import replace

from fademon.simulation.channel import Channel
from fademon_edge.config import NetworkConfig
from fademon_edge.daemon.backlog import Backlog
from fademon_edge.daemon.publisher import Publisher
from fademon_protocol import wire
from fademon_protocol.messages import Header, Receiver, ReplayReply, TallyMessage
from support.messages import example_messages
from support.tallies import blocks_of, tally_and_trace

BLOCK_S = 0.5
RATE_HZ = 4000.0
SIMULATED = Receiver(simulated=True)


def simulated_volts(seconds, scenario="small-tap"):
    return Channel(scenario, RATE_HZ).read(round(seconds * RATE_HZ)) / 8


def simulated_tallies(seconds, scenario="small-tap", brightness=1.0):
    return blocks_of(simulated_volts(seconds, scenario) * brightness, RATE_HZ)


class ScriptedBoard:
    """Its time moves only with its blocks. It sends its health by itself."""

    def __init__(self, backlog_s=600, bind="127.0.0.1"):
        self._publisher = Publisher(NetworkConfig(bind, 0, None, (), backlog_s))
        self.address = self._publisher.address
        self.port = int(self.address.rpartition(":")[2])
        self.sent = defaultdict(list)  # each link's tally payloads
        self.block_s = defaultdict(lambda: BLOCK_S)  # a link with long blocks stays live for long
        self.health = example_messages()["health"]
        self._backlog_s = backlog_s
        self._tasks = queue.SimpleQueue()
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._serve)
        self._boot()

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._stopping.set()
        self._thread.join()
        self._publisher.close()

    def reboot(self):
        self._do(self._boot)

    def play(self, tallies, link="tank", lose=False, receiver=SIMULATED):
        """With `lose`, the blocks reach the backlog but not the network."""
        self._do(lambda: [self._play(tally, link, lose, receiver) for tally in tallies])

    def lose_all_but_the_last(self, tallies):
        """In one step, since a health message in between would start the host's replay early."""
        losing = [True] * (len(tallies) - 1) + [False]
        pairs = list(zip(tallies, losing, strict=True))
        self._do(lambda: [self._play(tally, "tank", lose, SIMULATED) for tally, lose in pairs])

    def idle(self, link="tank"):
        """The link's health is sent from now on, though it has had no block."""
        self._do(lambda: self._backlogs[link])

    def send(self, *frames):
        self._do(lambda: self._publisher.send(frames))

    def _boot(self):
        self.boot = secrets.token_hex(4)
        self._backlogs = defaultdict(lambda: Backlog(self._backlog_s, BLOCK_S))

    def _do(self, task):
        done = Future()
        self._tasks.put((task, done))
        done.result(60)

    def _play(self, tally, link, lose, receiver):
        backlog = self._backlogs[link]
        header = Header(link, self.boot, backlog.next_seq)
        frames = wire.encode(
            TallyMessage(header, header.seq, self.block_s[link], receiver, *tally_and_trace(tally))
        )
        backlog.append(frames[1])
        self.sent[link].append(frames[1])
        if not lose:
            self._publisher.send(frames)

    def _serve(self):
        for turn in itertools.takewhile(lambda _: not self._stopping.is_set(), itertools.count()):
            self._publisher.serve(0.005, self._answer)
            while not self._tasks.empty():
                task, done = self._tasks.get()
                done.set_result(task())
            if turn % 20 == 0:
                self._tell_health(turn // 20)

    def _tell_health(self, seq):
        for link, backlog in self._backlogs.items():
            header, stream_s = Header(link, self.boot, seq), backlog.next_seq * self.block_s[link]
            self._publisher.publish(replace(self.health, header=header, stream_s=stream_s))

    def _answer(self, request):
        if (backlog := self._backlogs.get(request.link)) is None:
            return None
        payloads = backlog.since(request.first_seq) if request.boot == self.boot else ()
        held = backlog.oldest_seq, backlog.next_seq
        return ReplayReply(
            request.link, self.boot, held[1] * self.block_s[request.link], *held, payloads
        )

"""The alarm service under random histories, against a model of what each target should believe.

After any step the world may be left alone for long enough that all has settled. Each target must
then believe just what the model says. And at all times, nothing false or twice may have been said.
"""

import contextlib
import itertools
import os
import sys
import tempfile
from pathlib import Path
from unittest import mock

import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, rule

from fademon.alarms import Alarms, Delivery, FollowedBoard, service
from fademon.alarms.delivery import courier
from fademon_protocol.alarms import parse_rule
from fademon_protocol.errors import InputError
from support.alarm_host import Clock
from support.alarms import Board, darkness, steady
from support.processes import wait_for
from support.webhook import Webhook

LINKS, TARGETS = ("tank", "pool"), ("chat", "phone")
RANKS = {"info": 0, "warning": 1, "critical": 2}
BLOCK_S, FLAP_S, OFFER_AGAIN_S, SETTLED_S = 2, 20, 10, 44
SIGNALS = {"bright": steady(BLOCK_S), "dim": steady(BLOCK_S, 0.3), "dark": darkness(BLOCK_S)}
IN_MEMORY = "/dev/shm" if Path("/dev/shm").is_dir() else None  # thousands of commits are synced
DIM = {"name": "dim", "metric": "mean_v", "below": 0.6, "window_s": 4}


class Model:
    """The world as it is, with nothing of the service in it."""

    def __init__(self):
        self.light = dict.fromkeys(LINKS, "bright")  # or "dim", "dark", or None for a dead board
        self.followed = set(LINKS)  # each link has a board of its own, of the same name
        self.seen = {}  # each link's light in its last block
        self.dim_rule = {"link": None, "severity": "warning"}  # None if there is none
        self.least = {"chat": "info", "phone": "critical"}  # of the targets that are set
        self.status = dict.fromkeys(TARGETS, 200)

    def watches_dimness(self, link):
        return bool(self.dim_rule) and self.dim_rule["link"] in (None, link)

    def causes(self):
        """What a target must hear of, with the severity, once things have been so for long."""
        found = {}
        for link in self.followed:
            if self.light[link] is None:
                found["board-silent" if link in self.seen else "board-unreachable", link] = 2
            elif self.light[link] == "dark":
                found["loss-of-light", link] = 2
            elif self.light[link] == "dim" and self.watches_dimness(link):
                found["dim", link] = RANKS[self.dim_rule["severity"]]
        named = self.dim_rule and self.dim_rule["link"]
        if named and named not in self.followed and self.followed <= self.seen.keys():
            found["rule-unmatched", named] = 1
        return found

    def bad(self):
        """All that may be believed: the causes, their consequences, and what was last seen."""
        found = set(self.causes())
        for link in self.followed:
            light = self.light[link] or self.seen.get(link)
            if light == "dark":
                found.add(("loss-of-light", link))
            if light in ("dim", "dark") and self.watches_dimness(link):
                found.add(("dim", link))
        return found


class AlarmService(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.held = held = contextlib.ExitStack()
        self.folder = Path(held.enter_context(tempfile.TemporaryDirectory(dir=IN_MEMORY)))
        self.hooks = {name: held.enter_context(Webhook()) for name in TARGETS}
        self.clock, self.model = Clock(), Model()
        held.enter_context(mock.patch.object(service, "time", self.clock))
        quick = {"FIRST_RETRY_S": 0.01, "LONGEST_RETRY_S": 0.01, "OFFER_AGAIN_S": OFFER_AGAIN_S}
        held.enter_context(mock.patch.multiple(courier, **quick))
        self.boards = {link: Board(link, block_s=BLOCK_S) for link in LINKS}
        self.boots = itertools.count(1)
        self.ever_bad = set()  # since everything was last seen to be settled
        self.believed = {name: set() for name in TARGETS}
        self.ids = {name: set() for name in TARGETS}
        self.refusals = set()  # the targets that may have missed a message
        self.alarms = None
        self.restart()

    def teardown(self):
        """What was told as fired is at last told as resolved."""
        try:
            if sys.exception():
                return
            for name in TARGETS:
                self.answer(name, 200)
            self.settle()
            for link in LINKS:
                self.change_light(link, "bright")
            self.model.dim_rule = None
            self.restart()
            self.settle()
            assert not any(self.believed[name] for name in self.model.least)
        finally:
            self.alarms.close()
            self.held.close()

    @initialize(
        lights=st.tuples(*[st.sampled_from([*SIGNALS, None])] * len(LINKS)),
        status=st.sampled_from([200, 400, 503]),
    )
    def start(self, lights, status):
        self.model.light = dict(zip(LINKS, lights, strict=True))
        self.answer("chat", status)

    @rule(link=st.sampled_from(LINKS), light=st.sampled_from([*SIGNALS, None]))
    def change_light(self, link, light):
        if self.model.light[link] is None:
            self.boards[link] = Board(link, f"{next(self.boots):x}", block_s=BLOCK_S)
        self.model.light[link] = light
        self.pass_time(1)

    @rule(blocks=st.sampled_from([1, 2, 4, 7]))
    def pass_time(self, blocks):
        model = self.model
        for _ in range(blocks):
            self.clock.advance(BLOCK_S)
            for link in sorted(model.followed):
                if light := model.light[link]:
                    self.alarms.on_block(*self.boards[link].blocks(SIGNALS[light]))
                    model.seen[link] = light
            self.ever_bad |= model.bad()
            links = {link: (link,) if link in model.seen else () for link in model.followed}
            self.alarms.tick({name: FollowedBoard(own, None) for name, own in links.items()})
            self._deliver()

    @rule()
    def restart(self):
        if self.alarms:
            self._deliver()
            self.alarms.close()
        targets = [
            {"url": self.hooks[name].url, "min_severity": least}
            for name, least in self.model.least.items()
        ]
        rules = [parse_rule(DIM | self.model.dim_rule)] if self.model.dim_rule else []
        self.alarms = Alarms(self.folder, rules, Delivery(webhooks=targets, flap_s=FLAP_S))
        with contextlib.suppress(InputError):
            self.alarms.delete_rule("dim")  # the configuration says it all

    @rule(link=st.sampled_from([None, *LINKS]), severity=st.sampled_from([*RANKS, None]))
    def change_rule(self, link, severity):
        self.model.dim_rule = severity and {"link": link, "severity": severity}
        if self.model.dim_rule and link is None:
            self.alarms.put_rule(parse_rule(DIM | self.model.dim_rule))
        else:
            self.restart()

    @rule(link=st.sampled_from(LINKS))
    def follow_or_leave_out(self, link):
        self.model.followed ^= {link}
        self.restart()

    @rule(link=st.sampled_from(LINKS), light=st.sampled_from([*SIGNALS, None]))
    def swap_for_one_start(self, link, light):
        self.follow_or_leave_out(link)
        self.pass_time(7)
        self.change_light(link, light)
        self.follow_or_leave_out(link)

    @rule(name=st.sampled_from(TARGETS), least=st.sampled_from([*RANKS, None]))
    def change_target(self, name, least):
        self._deliver()
        self.nothing_false_or_twice()
        self.model.least = {k: v for k, v in (self.model.least | {name: least}).items() if v}
        self.restart()
        if least is None:  # whoever has that address next starts afresh
            self.hooks[name].accepted.clear()
            self.believed[name].clear()

    @rule(step_s=st.sampled_from([-86_400, -30, 30, 86_400]))
    def step_clock(self, step_s):
        self.clock.wall_s += step_s

    @rule(name=st.sampled_from(TARGETS), status=st.sampled_from([200, 200, 400, 503]))
    def answer(self, name, status):
        self._deliver()
        self.model.status[name] = self.hooks[name].status = status
        if status == 400:
            self.refusals.add(name)

    @rule(link=st.sampled_from([None, *LINKS]))
    def silence(self, link):
        self.alarms.silence(FLAP_S, link=link)

    @rule()
    def settle(self):
        """A bad state that lasts is told to every target that should hear, and no other lasts."""
        self.pass_time(SETTLED_S // BLOCK_S)
        self.nothing_false_or_twice()
        model = self.model
        failing = [s.name for s in self.alarms.targets() if s.undelivered]
        unknown = {key for key in self.ever_bad if self._cannot_be_known(*key)}
        for name, least in model.least.items():
            if model.status[name] == 200:
                due = {key for key, rank in model.causes().items() if rank >= RANKS[least]}
                if least == "info":
                    due |= {("delivery-failed", each) for each in failing}
                about_links = {key for key in self.believed[name] if key[0] != "delivery-failed"}
                assert due <= self.believed[name]
                assert about_links <= model.bad() | unknown
        if set(model.status.values()) == {200}:
            self.ever_bad = model.bad() | unknown

    @invariant()
    def nothing_false_or_twice(self):
        for name, hook in self.hooks.items():
            while hook.accepted:
                body = hook.accepted.pop(0)
                if body["id"] not in self.ids[name]:
                    self.ids[name].add(body["id"])
                    self._hear(name, (body["rule"], body["link"]), body["event"])

    def _hear(self, name, key, event):
        believed, is_orderly = self.believed[name], name not in self.refusals
        if event == "fired":
            assert key in self.ever_bad or (key[0] == "delivery-failed" and self._has_failed())
            assert key not in believed or not is_orderly
            believed.add(key)
        else:
            assert event == "resolved"
            assert key in believed or not is_orderly
            believed.discard(key)

    def _has_failed(self):
        return any(len(hook.attempts) > len(self.ids[name]) for name, hook in self.hooks.items())

    def _cannot_be_known(self, name, link):
        """Missing data never clears an alarm."""
        if name == "rule-unmatched":
            return not self.model.followed <= self.model.seen.keys()
        return link in self.model.followed and self.model.light[link] is None

    def _deliver(self):
        """Until each target has had all that waits, or has turned it down."""
        is_down = {hook.url: hook.status == 503 for hook in self.hooks.values()}
        couriers = self.alarms._outbox.couriers.values()

        def is_idle():
            with self.alarms._store.lock:
                busy = (each for each in couriers if each._queue)
                return all(is_down[each.sender.target.url] and each._problem for each in busy)

        wait_for(is_idle, "delivery", every_s=0.001)


@pytest.mark.toolchain
@pytest.mark.timeout(900)
class TestAlarmService(AlarmService.TestCase):
    settings = settings(
        max_examples=int(os.environ.get("FADEMON_ALARM_HISTORIES", "400")),
        stateful_step_count=30,
        report_multiple_bugs=False,
    )

"""The host's alarms on a clock that the test moves, with boards that feed them."""

import time

from fademon.alarms import Alarms, Delivery
from fademon_protocol.alarms import parse_rule
from support.alarms import FADE_RATE, Board
from support.processes import wait_for


class Clock:
    """Stands still until a test moves it."""

    def __init__(self):
        self.wall_s, self.monotonic_s = float(int(time.time())), 5000.0

    def time(self):
        return self.wall_s

    def monotonic(self):
        return self.monotonic_s

    def advance(self, seconds):
        self.wall_s += seconds
        self.monotonic_s += seconds


class Host:
    """The host's alarms, with a board that feeds them and a webhook that they deliver to."""

    def __init__(self, data_dir, webhook, clock):
        self.data_dir, self.webhook, self.clock = data_dir, webhook, clock
        self.board = Board()
        self.followed = None  # what `Alarms.tick` is told of the boards
        self.alarms = None
        self.restart()

    def restart(self, rules=(FADE_RATE,), **delivery):
        if self.alarms:
            self.alarms.close()
        delivery = Delivery(**{"webhooks": [{"url": self.webhook.url}], **delivery})
        self.alarms = Alarms(self.data_dir, map(parse_rule, rules), delivery)

    def play(self, *signals):
        for block in self.board.blocks(*signals):
            self._advance(block.block_s)
            self.alarms.on_block(block)
            self.alarms.tick(self.followed)

    def wait(self, seconds):
        self._advance(seconds)
        self.alarms.tick(self.followed)

    def _advance(self, seconds):
        """Delivery takes real time, so the clock must not outrun a target that works."""

        def is_idle():
            return all(each.problem or not each.undelivered for each in self.alarms.targets())

        if self.webhook.answering.is_set():
            wait_for(is_idle, "delivery", every_s=0.001)
        self.clock.advance(seconds)

    def state(self, rule="rate", link=None):
        states = self.alarms.states()
        return next((s for s in states if s.rule == rule and link in (None, s.link)), None)

    def problem_of(self, number=0):
        """Waits for that target to fail, and gives why."""
        return wait_for(lambda: self.alarms.targets()[number].problem, "the target to fail")

    def news(self):
        return self.webhook.news(self.alarms)

import time

import pytest

from fademon.alarms import Alarms, Delivery, service
from fademon_protocol.alarms import parse_rule
from support.alarms import FADE_RATE, Board
from support.webhook import Webhook


class Clock:
    """Stands still until a test moves it."""

    def __init__(self):
        self.wall_s, self.monotonic_s = float(int(time.time())), 0.0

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
        self.alarms = None
        self.restart()

    def restart(self, rules=(FADE_RATE,), **delivery):
        if self.alarms:
            self.alarms.close()
        delivery = Delivery(**{"webhooks": [{"url": self.webhook.url}], **delivery})
        self.alarms = Alarms(self.data_dir, map(parse_rule, rules), delivery)

    def play(self, *signals):
        for block in self.board.blocks(*signals):
            self.clock.advance(block.block_s)
            self.alarms.on_block(block)
            self.alarms.tick()

    def wait(self, seconds):
        self.clock.advance(seconds)
        self.alarms.tick()

    def state(self, rule="rate"):
        return next((state for state in self.alarms.states() if state.rule == rule), None)

    def news(self):
        return self.webhook.news(self.alarms)


@pytest.fixture
def webhook():
    with Webhook() as server:
        yield server


@pytest.fixture
def host(tmp_path, webhook, monkeypatch):
    clock = Clock()
    monkeypatch.setattr(service, "time", clock)
    host = Host(tmp_path, webhook, clock)
    yield host
    host.alarms.close()

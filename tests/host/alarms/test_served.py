"""From the emulated board through the real daemon and `fademon serve` to a webhook."""

import pytest

from fademon.simulation.process import EmulatedBoard
from support.daemon import daemon_on
from support.host import host_on
from support.processes import wait_for

pytestmark = pytest.mark.slow

CONFIG = """
[[rules]]
name = "rate"
metric = "lcr_hz"
threshold_db = -1
above = 100
window_s = 1

[[delivery.webhooks]]
url = "{url}"
"""


def test_alarms_outlive_kill_9_of_the_host_and_each_is_notified_once(tmp_path, webhook):
    def news():
        # One that was in flight at the kill comes again with its id, and a loaded machine may
        # raise other alarms.
        bodies = {body["id"]: body for body in webhook.accepted}.values()
        return [(b["rule"], b["event"]) for b in bodies if b["rule"] in ("rate", "loss-of-light")]

    toml = CONFIG.format(url=webhook.url)
    with EmulatedBoard(sine_hz=200) as board, daemon_on(board.root, tmp_path) as daemon:
        with host_on(tmp_path, daemon.address, toml=toml) as host:
            wait_for(news, "the fade rate to fire")
            board.block_beam(True)
            wait_for(lambda: len(news()) == 2, "loss of light to fire")
            host.process.kill()
        with host_on(tmp_path, daemon.address, toml=toml) as host:
            assert host.alarm("rate", "tank")["unresolved"]
            wait_for(lambda: host.alarm("loss-of-light", "tank")["state"] == "firing", "darkness")
            board.block_beam(False)
            wait_for(lambda: len(news()) == 3, "loss of light to clear")
            wait_for(lambda: host.alarm("rate", "tank")["state"] == "firing", "the fade rate")
    assert news() == [("rate", "fired"), ("loss-of-light", "fired"), ("loss-of-light", "resolved")]

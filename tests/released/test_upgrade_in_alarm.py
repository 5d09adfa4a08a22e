"""A host that is upgraded while alarms are raised tells nothing twice, and loses nothing."""

import sys

import pytest

from fademon.alarms import Alarms, Delivery
from support import released
from support.alarms import Board, fades
from support.processes import run
from support.tools import ROOT
from support.webhook import Webhook

OLD_HOST = """
import pathlib, sys, time
from fademon.alarms import Alarms, Delivery
from fademon_protocol.alarms import parse_rule
folder, *urls = sys.argv[1:]
with Alarms(pathlib.Path(folder), (), Delivery(webhooks=[{"url": url} for url in urls])) as alarms:
    alarms.put_rule(parse_rule({"name": "clipping", "link": "tank", "above": 0.5}))
    alarms.set_host_alarm("disk-full", True)
    while alarms.undelivered() > 1:
        time.sleep(0.01)
"""


@pytest.mark.linux
def test_what_was_told_stays_told_and_what_was_queued_is_delivered(tmp_path):
    with Webhook() as working, Webhook() as down:
        down.status = 503
        command = [sys.executable, "-c", OLD_HOST, tmp_path, working.url, down.url]
        run(command, env=released.released_environment(), cwd=ROOT / "tests", check=True)
        down.status = 200
        delivery = Delivery(webhooks=[{"url": working.url}, {"url": down.url}])
        with Alarms(tmp_path, (), delivery) as alarms:
            for link in ("tank", "pool"):
                alarms.on_block(*Board(link).blocks(fades(0.5, 10)))
            alarms.tick()
            assert [s.limit for s in alarms.states() if s.rule == "clipping"] == [1e-3, 0.5]
            alarms.set_host_alarm("disk-full", False)
            told = [("disk-full", "fired"), ("disk-full", "resolved")]
            assert working.news(alarms) == down.news(alarms) == told

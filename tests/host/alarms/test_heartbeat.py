import threading

import pytest

from fademon.alarms.delivery import courier, heartbeat
from support.processes import wait_for


@pytest.mark.linux
def test_a_command_that_failed_once_stops_the_heartbeat_only_for_a_while(host, other):
    host.restart(webhooks=[], commands=[{"run": ["false"]}], heartbeat_url=other.url)
    host.wait(0)
    host.alarms.set_host_alarm("test", True)
    host.problem_of()
    host.wait(courier.MUTE_AFTER_LOSS_S - 1)
    assert "withheld" in host.alarms.targets()[1].problem
    host.wait(1)
    wait_for(lambda: other.accepted, "the heartbeat")


def test_the_heartbeat_comes_with_ticks_and_stops_when_nobody_can_be_told(host, webhook, other):
    def beats_after(seconds):
        host.wait(seconds)
        for thread in threading.enumerate():
            if thread.name == "heartbeat":
                thread.join()
        return len(other.accepted)

    host.restart(heartbeat_url=other.url)
    assert [beats_after(s) for s in (0, 14, 1.5, 59, 0.5, 60)] == [0, 0, 1, 1, 2, 3]
    webhook.status = 400
    host.alarms.set_host_alarm("test", True)
    host.problem_of()
    assert beats_after(100) == 3
    assert "withheld, as every target is failing" in host.alarms.targets()[1].problem
    webhook.status = 200
    host.alarms.test_delivery()
    assert beats_after(1) == 4

    other.status = 404
    for _ in range(3):
        assert host.state("delivery-failed", "heartbeat (127.0.0.1)") is None
        beats_after(heartbeat.BEAT_EVERY_S)
    host.wait(0)
    assert "it answered 404" in webhook.hears("delivery-failed", "heartbeat (127.0.0.1)")["text"]
    other.status = 200
    beats_after(heartbeat.BEAT_EVERY_S)
    host.wait(0)
    webhook.hears("delivery-failed", "heartbeat (127.0.0.1)", "resolved")

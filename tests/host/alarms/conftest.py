import pytest

from fademon.alarms import service
from fademon.alarms.delivery import courier
from support.alarm_host import Clock, Host
from support.webhook import Webhook


@pytest.fixture
def webhook():
    with Webhook() as server:
        yield server


@pytest.fixture
def other():
    """A second webhook."""
    with Webhook() as server:
        yield server


@pytest.fixture
def host(tmp_path, webhook, monkeypatch):
    clock = Clock()
    monkeypatch.setattr(service, "time", clock)
    monkeypatch.setattr(courier, "FIRST_RETRY_S", 0.02)
    host = Host(tmp_path, webhook, clock)
    yield host
    host.alarms.close()

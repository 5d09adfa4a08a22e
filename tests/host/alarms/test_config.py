import pytest
from pydantic import TypeAdapter, ValidationError

from fademon.alarms import Delivery, RuleTables
from support.alarms import FADE_RATE


@pytest.mark.parametrize(
    ("section", "words"),
    [
        ({"commands": [{"run": "echo hello"}]}, "no shell"),
        ({"commands": [{"run": []}]}, "give a list"),
        ({"commands": [{"run": ["/no/such/program"]}]}, "full path"),
        ({"webhooks": [{"url": "127.0.0.1/hook"}]}, "http://"),
        ({"webhooks": [{"url": "http://127.0.0.1:99999"}]}, "port"),
        ({"webhooks": [{"url": "http://me:hunter2"}]}, "port"),
        ({"webhooks": [{"url": "http://127.0.0.1", "format": "slack"}]}, "alertmanager"),
        ({"notify": [{"url": "nosuch://hunter2"}]}, "Apprise cannot use"),
        ({"notify": [{"url": "slack://hunter2"}]}, "Apprise cannot use"),
        ({"notify": [{"url": "ntfy://127.0.0.1/a, ntfy://127.0.0.1/hunter2"}]}, "several"),
        ({"heartbeat_url": "hunter2"}, "http://"),
        ({"dashboard_url": "http://127.0.0.1/?token=hunter2"}, "leave out any token"),
        ({"webhooks": [{"url": "http://127.0.0.1:1", "headers": {"a": "b\nc"}}]}, "one line"),
        ({"webhook": []}, "Extra"),
    ],
)
def test_a_bad_delivery_section_is_refused(section, words):
    with pytest.raises(ValidationError, match=words) as refusal:
        Delivery(**section)
    assert "hunter2" not in str(refusal.value)


def test_the_host_takes_rule_tables_but_has_no_outputs():
    adapter = TypeAdapter(RuleTables)
    assert adapter.validate_python([FADE_RATE])[0].above == 15
    with pytest.raises(ValidationError, match="board's configuration"):
        adapter.validate_python([{**FADE_RATE, "output": "led0"}])

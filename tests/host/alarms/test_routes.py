from types import SimpleNamespace

import pytest
from fastapi.testclient import TestClient

from fademon.web.app import create_app
from support.alarms import FADE_RATE, Board, fades


@pytest.fixture
def api(host):
    app = create_app(SimpleNamespace(alarms=host.alarms), token=None)
    return TestClient(app, base_url="http://127.0.0.1/api/v1")


def rules(api):
    return {rule["name"]: rule for rule in api.get("/rules").json()}


def test_alarms_are_listed_for_each_rule_and_link(host, api):
    host.play(fades(5, 20))
    host.board = Board("pool")
    host.play(fades(1, 10))
    listed = {(each["rule"], each["link"]): each for each in api.get("/alarms").json()}
    assert len(listed) == 10
    assert listed["rate", "tank"].items() >= {"state": "firing", "value": 20, "limit": 15}.items()
    assert listed["rate", "pool"].items() >= {"state": "no_data", "value": None}.items()
    assert {each["link"] for each in api.get("/alarms?link=pool").json()} == {"pool"}


def test_history_is_picked_by_link_rule_and_time(host, api):
    start = host.clock.wall_s
    host.play(fades(5, 20), fades(5, 10))

    def events(**query):
        return [e["event"] for e in api.get("/alarms/history", params=query).json()]

    assert events(link="tank", rule="rate") == ["resolved", "fired"]
    assert events(start=start + 3.5, end=start + 4) == ["fired"]
    assert events(rule="rate", end=start + 3.5) == []
    assert events(notable_only=True, limit=1) == ["resolved"]
    assert events(link="' OR 1=1 --") == []
    assert api.get("/alarms/history?start=nan").status_code == 422


def test_only_an_unresolved_alarm_can_be_acknowledged(host, api):
    host.play(fades(5, 20))
    replies = [
        api.post("/alarms/acknowledge", json={"rule": rule, "link": "tank", "comment": "seen"})
        for rule in ("rate", "clipping", "other")
    ]
    assert [reply.status_code for reply in replies] == [200, 409, 404]
    assert replies[0].json()["acknowledged_at"] == host.clock.wall_s
    assert api.get("/alarms/history").json()[0]["detail"] == "seen"


def test_ending_a_silence_delivers_what_is_unresolved(host, api):
    assert api.post("/silences", json={"duration_s": 0}).status_code == 422
    silence = api.post("/silences", json={"duration_s": 60, "link": "tank"}).json()
    host.play(fades(5, 20))
    assert (api.get("/silences").json(), host.news()) == ([silence], [])
    assert [api.delete(f"/silences/{silence['id']}").status_code for _ in "12"] == [204, 404]
    assert host.news() == [("rate", "fired")]


def test_a_rule_is_added_fires_and_is_deleted(host, api):
    host.play(fades(5, 10))
    assert api.put("/rules/low", json={**FADE_RATE, "name": None, "above": 5}).status_code == 200
    host.play(fades(0.5, 10))
    assert host.state("low").state == "firing"
    assert [api.delete("/rules/low").status_code for _ in "12"] == [204, 404]
    assert host.state("low") is None
    assert host.news() == [("low", "fired"), ("low", "resolved")]


@pytest.mark.parametrize(("name", "source"), [("rate", "config"), ("clipping", "default")])
def test_a_listed_rule_can_be_overridden_and_put_back(host, api, name, source):
    host.play(fades(1, 10))
    original = rules(api)[name]
    assert original["source"] == source
    assert api.delete(f"/rules/{name}").status_code == 409
    api.put(f"/rules/{name}", json={**original, "enabled": False})
    assert rules(api)[name] == {**original, "enabled": False, "source": "api"}
    assert host.state(name) is None
    api.delete(f"/rules/{name}")
    assert rules(api)[name] == original
    assert host.state(name)


def test_a_default_rule_is_tuned_link_by_link_and_the_others_keep_it(host, api):
    def limits():
        return [host.state("loss-of-light", link).limit for link in ("tank", "pool", "sea")]

    for link in ("tank", "pool", "sea"):
        host.board = Board(link)
        host.play(fades(1, 10))
    for link, limit in (("tank", -5), ("tank", -10), ("pool", -15)):
        api.put("/rules/loss-of-light", json={"link": link, "below": limit})
    host.restart()
    assert limits() == [-10, -15, -20]
    api = TestClient(create_app(SimpleNamespace(alarms=host.alarms), None), str(api.base_url))
    listed = [r for r in api.get("/rules").json() if r["name"] == "loss-of-light"]
    assert [(r["link"], r["source"]) for r in listed] == [
        (None, "default"),
        ("tank", "api"),
        ("pool", "api"),
    ]
    api.put("/rules/loss-of-light", json={"below": -30})
    assert limits() == [-10, -15, -30]
    assert [api.delete("/rules/loss-of-light?link=tank").status_code for _ in "12"] == [204, 409]
    assert limits() == [-30, -15, -30]
    api.delete("/rules/loss-of-light")
    assert limits() == [-20] * 3


def test_a_rule_that_only_the_api_set_moves_with_its_link_and_says_if_that_is_unknown(host, api):
    host.play(fades(1, 10))
    for link, warning in (("tnak", "did you mean 'tank'"), ("tank", "None")):
        reply = api.put("/rules/own", json={**FADE_RATE, "name": "own", "link": link})
        assert warning in str(reply.json()["warning"])
        assert [r for r in api.get("/rules").json() if r["name"] == "own"] == [reply.json()]


@pytest.mark.parametrize(
    ("change", "fields"),
    [
        ({"above": "x", "window": 3}, {"above", "window"}),
        ({"name": "other"}, {"name"}),
        ({"output": "led0"}, {"output"}),
        ({"run": ["true"]}, {"run"}),
    ],
)
def test_a_bad_rule_is_refused_field_by_field(api, change, fields):
    reply = api.put("/rules/rate", json={**FADE_RATE, **change})
    assert (reply.status_code, set(reply.json()["errors"])) == (422, fields)
    assert rules(api)["rate"]["source"] == "config"


@pytest.mark.parametrize(
    ("method", "path", "body"),
    [
        ("PUT", "/rules/x", '{"\\ud800": 1, "metric": "\\ud800", "above": NaN}'),
        ("PUT", "/rules/x", "[]"),
        ("POST", "/silences", '{"duration_s": Infinity}'),
        ("POST", "/silences", '{"duration_s": 5, "comment": "\\ud800"}'),
    ],
)
def test_odd_json_is_refused(api, method, path, body):
    reply = api.request(method, path, content=body, headers={"Content-Type": "application/json"})
    assert reply.status_code == 422
    assert reply.json()["errors"]


def test_resetting_a_link_ends_its_alarms(host, api):
    host.play(fades(5, 20))
    assert [api.delete("/alarms/links/tank").status_code for _ in "12"] == [204, 404]
    assert api.get("/alarms").json() == []
    assert host.news() == [("rate", "fired"), ("rate", "resolved")]

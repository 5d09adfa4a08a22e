import httpx
import pytest

from fademon.client import Client
from fademon.web.guard import MAX_BODY_BYTES, MAX_QUERY_BYTES
from fademon_protocol.errors import InputError
from support.host import host_on
from support.prefix_proxy import prefix_proxy

TOKEN = "correct-horse-battery"
SILENCE = {"duration_s": 5}


@pytest.fixture(scope="module")
def local(tmp_path_factory):
    with host_on(tmp_path_factory.mktemp("local")) as host:
        yield host


@pytest.fixture(scope="module")
def guarded(tmp_path_factory):
    with host_on(tmp_path_factory.mktemp("guarded"), token=TOKEN) as host:
        yield host


@pytest.fixture
def browser(guarded):
    with httpx.Client(base_url=guarded.address, trust_env=False) as client:
        yield client


@pytest.mark.parametrize(
    ("name", "status"),
    [
        ("localhost:1", 200),
        ("[::1]:8000", 200),
        ("[::1]", 200),
        ("rebound.example", 403),
        ("127.0.0.1.example", 403),
        ("localhost.example:80", 403),
    ],
)
def test_without_a_token_only_loopback_names_are_served(local, name, status):
    assert local.http.get("/links", headers={"Host": name}).status_code == status


@pytest.mark.parametrize("origin", ["http://other.example", "null", "http://127.0.0.1:1"])
@pytest.mark.parametrize("method", ["POST", "PUT", "PATCH", "DELETE"])
def test_another_sites_page_changes_nothing(local, origin, method):
    before = local.get("/silences")
    response = local.http.request(method, "/silences", json=SILENCE, headers={"Origin": origin})
    assert response.status_code == 403
    assert local.get("/silences") == before


def test_own_pages_and_scripts_may_change_things(local):
    for headers in ({"Origin": local.address}, {}):
        response = local.http.post("/silences", json=SILENCE, headers=headers)
        assert response.status_code == 201
    assert response.headers["x-frame-options"] == "DENY"
    assert "access-control-allow-origin" not in response.headers


def test_requests_have_size_limits(local):
    large = b" " * MAX_BODY_BYTES + b"{}"
    for body in (large, iter([large[:100], large[100:]])):  # with a length, and in chunks
        assert local.http.post("/silences", content=body).status_code == 413
    assert local.http.get("/links", params={"x": "y" * MAX_QUERY_BYTES}).status_code == 414


@pytest.mark.parametrize(
    "path", ["/", "/api/v1/links", "/api/v1/events", "/metrics", "/openapi.json"]
)
def test_every_route_needs_the_token(browser, path):
    for headers in ({}, {"Authorization": "Bearer wrong"}, {"Authorization": b"Bearer \xff"}):
        assert browser.get(path, headers=headers).status_code == 401
    assert browser.get(path, params={"token": TOKEN[:-1]}).status_code == 401


def test_bearer_token_works_under_any_name(browser):
    headers = {"Authorization": f"Bearer {TOKEN}", "Host": "lab.example"}
    assert "fademon_storage_up 1" in browser.get("/metrics", headers=headers).text


def test_browser_trades_the_token_for_a_cookie(browser, guarded):
    response = browser.get("/api/v1/alarms", params={"token": TOKEN, "link": "a b"})
    assert response.next_request.url == f"{guarded.address}/api/v1/alarms?link=a+b"
    cookie = response.headers["set-cookie"]
    assert "HttpOnly" in cookie and "SameSite=lax" in cookie and TOKEN not in cookie
    assert browser.get("/api/v1/links").status_code == 200
    foreign = {"Origin": "http://other.example"}
    assert browser.post("/api/v1/silences", json=SILENCE, headers=foreign).status_code == 403


@pytest.mark.parametrize("path", ["//other.example/%5Cx", "/%2F%2Fother.example", "/https:other"])
def test_logging_in_never_leads_to_another_site(browser, guarded, path):
    asked = f"{guarded.address}{path}"
    led_to = browser.get(f"{asked}?token={TOKEN}").next_request.url
    assert led_to.netloc == httpx.URL(asked).netloc
    assert led_to.path.lstrip("/") == httpx.URL(asked).path.lstrip("/")


@pytest.mark.parametrize(
    ("page", "rest", "holds"),
    [("", "", "<title>fademon"), ("api/v1/alarms", "link=a+b", "[]"), ("metrics", "", "# HELP")],
)
def test_logging_in_behind_a_proxy_keeps_its_prefix(guarded, page, rest, holds):
    with (
        prefix_proxy("/lab/fades", guarded.address) as address,
        httpx.Client(follow_redirects=True, trust_env=False) as browser,
    ):
        response = browser.get(f"{address}/{page}?token={TOKEN}&{rest}")
        assert response.url == f"{address}/{page}?{rest}".removesuffix("?")
        assert holds in response.text
        assert browser.get(f"{address}/static/main.js").status_code == 200


def test_client_takes_the_token_from_the_environment(guarded, monkeypatch):
    with Client(guarded.address) as client, pytest.raises(InputError, match="FADEMON_TOKEN"):
        client.links()
    monkeypatch.setenv("FADEMON_TOKEN", TOKEN)
    with Client(guarded.address) as client:
        assert client.links() == []

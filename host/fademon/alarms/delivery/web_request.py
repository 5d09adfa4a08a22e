"""One HTTP request to a target, through the proxy and with the certificates that the system has."""

from __future__ import annotations

import functools
import logging
import re
import ssl
import time
import urllib.parse
import urllib.request
from collections.abc import Mapping
from email.utils import parsedate_to_datetime

import certifi
import httpx

from fademon.loopback import is_loopback

# These refuse the message itself, so sending it again at once would only hold up those behind it.
_REFUSALS = (400, 413, 422)
_MOVED = (301, 307, 308)  # the others lead to a page for a person, such as a login
_MOST_REDIRECTS = 5


class SendError(Exception):
    """A notification did not reach its target. The message holds no secret.

    `retry` says whether another attempt may help soon, and `wait_s` how long the target asked for.
    """

    def __init__(self, reason: str, *, retry: bool, wait_s: float = 0.0) -> None:
        super().__init__(reason)
        self.retry, self.wait_s = retry, wait_s


def request(
    method: str, url: str, body: object, headers: Mapping[str, str], timeout_s: float
) -> httpx.Headers:
    """Sends `body` as JSON, unless it is None, and gives the answer's headers. Raises SendError."""
    logging.getLogger("httpx").setLevel(logging.WARNING)  # it would log the address
    try:
        first = address = httpx.URL(url)
        for _ in range(1 + _MOST_REDIRECTS):
            # They often hold a secret, which is meant for the one server.
            given = headers if address.netloc == first.netloc else {}
            reply = _exchange(method, address, body, given, timeout_s)
            if reply.status_code not in _MOVED or "location" not in reply.headers:
                break
            earlier, address = address, address.join(reply.headers["location"])
            if (earlier.scheme, address.scheme) == ("https", "http"):
                raise SendError("it redirects from https to http: correct its url", retry=True)
    except httpx.TimeoutException:
        raise SendError(f"it did not answer within {timeout_s:g} s", retry=True) from None
    except (httpx.HTTPError, httpx.InvalidURL, OSError) as error:
        reason = without_secrets(str(error), url, *headers.values()) or type(error).__name__
        raise SendError(reason, retry=True) from None
    if not reply.is_success:
        status = reply.status_code
        remedy = ", a redirect that cannot be followed: correct its url" * (300 <= status < 400)
        wait_s = _asked_wait_s(reply.headers)
        raise SendError(
            f"it answered {status}{remedy}", retry=status not in _REFUSALS, wait_s=wait_s
        )
    return reply.headers


def without_secrets(text: str, *secrets: str) -> str:
    """The text, with stars for every word of the secrets that has four characters or more."""
    forms = (form for each in secrets for form in (each, urllib.parse.unquote(each)))
    words = {word for form in forms for word in re.findall(r"[^\s/:@?&=#,]{4,}", form)}
    for word in sorted(words, key=len, reverse=True):
        text = re.sub(re.escape(word), "***", text, flags=re.IGNORECASE)
    return text


def clock_lead_s(headers: httpx.Headers) -> float:
    """How far the clock of the server that has just answered is ahead of ours; 0 if unknown."""
    return _seconds_until(headers.get("date", "")) or 0.0


def _exchange(
    method: str, address: httpx.URL, body: object, headers: Mapping[str, str], timeout_s: float
) -> httpx.Response:
    try:
        client = httpx.Client(
            timeout=timeout_s, verify=_trusted(), proxy=_proxy_for(address), trust_env=False
        )
    except ValueError:  # its text would show the proxy's password
        remedy = "set one that starts with http://, https:// or socks5://"
        raise SendError(f"the environment's proxy cannot be used: {remedy}", retry=True) from None
    # Streamed, so that the reply's body is never read, however large it is.
    with client, client.stream(method, address, json=body, headers=dict(headers)) as reply:
        return reply


@functools.cache
def _trusted() -> ssl.SSLContext:
    """The system's authorities, such as a university's own, and certifi's where it has none."""
    context = ssl.create_default_context()
    context.load_verify_locations(certifi.where())
    return context


def _proxy_for(address: httpx.URL) -> str | None:
    proxies = urllib.request.getproxies()
    proxy = proxies.get(address.scheme) or proxies.get("all")
    if (
        not proxy
        or is_loopback(address.host)
        or urllib.request.proxy_bypass(address.netloc.decode())
    ):
        return None
    return re.sub(r"^socks(5h)?://", "socks5://", proxy) if "://" in proxy else f"http://{proxy}"


def _asked_wait_s(headers: httpx.Headers) -> float:
    asked = headers.get("retry-after", "")
    if re.fullmatch(r"[0-9]{1,9}", asked):
        return float(asked)
    until_s = _seconds_until(asked)
    return 0.0 if until_s is None else until_s - clock_lead_s(headers)


def _seconds_until(http_date: str) -> float | None:
    try:
        return parsedate_to_datetime(http_date).timestamp() - time.time()
    except (ValueError, OverflowError):
        return None

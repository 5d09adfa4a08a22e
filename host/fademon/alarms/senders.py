"""One attempt to hand a notification to a webhook or a command."""

from __future__ import annotations

import contextlib
import json
import logging
import os
import signal
import subprocess
import sys
from dataclasses import asdict
from urllib.parse import urlsplit

import httpx

from fademon.alarms.config import Command, Webhook
from fademon.alarms.views import Notification

# These refuse the message itself, so sending it again would only hold up those behind it.
_FINAL_STATUSES = (400, 413, 422)


class SendError(Exception):
    """A notification did not reach its target. `retry` says whether another attempt may help."""

    def __init__(self, reason: str, *, retry: bool) -> None:
        super().__init__(reason)
        self.retry = retry


class WebhookSender:
    """Posts notifications to one webhook."""

    def __init__(self, target: Webhook) -> None:
        self.target = target
        self.identity = target.url
        # The rest of the address is often a secret, so it stays out of the log: httpx's too.
        self.name = f"the webhook on {urlsplit(target.url).hostname}"
        logging.getLogger("httpx").setLevel(logging.WARNING)
        self._client: httpx.Client | None = None

    def send(self, notification: Notification) -> None:
        """Posts one notification as JSON. Raises SendError unless the answer is a success."""
        target = self.target
        try:
            self._client = self._client or httpx.Client(
                headers=target.headers,
                timeout=target.timeout_s,
                limits=httpx.Limits(max_keepalive_connections=0),
            )
            # Streamed, so that the reply's body is never read, however large it is.
            with self._client.stream("POST", target.url, json=asdict(notification)) as reply:
                status = reply.status_code
        except (httpx.HTTPError, httpx.InvalidURL) as error:
            raise SendError(str(error) or type(error).__name__, retry=True) from None
        if not 200 <= status < 300:
            raise SendError(f"it answered {status}", retry=status not in _FINAL_STATUSES)

    def abort(self) -> None:
        """Closes the connection, which ends any request under way."""
        if self._client:
            self._client.close()


class CommandSender:
    """Runs one command for each notification.

    A command that failed may have half acted, so it is not run again.
    """

    def __init__(self, target: Command) -> None:
        self.target = target
        self.identity = json.dumps(target.run)
        self.name = f"the command {target.run[0]}"
        self._process: subprocess.Popen[bytes] | None = None

    def send(self, notification: Notification) -> None:
        """Runs the command, with the notification on its input and in FADEMON_ALARM_ variables.

        Raises SendError if it fails or outlasts its time limit.
        """
        fields = asdict(notification)
        variables = {
            f"FADEMON_ALARM_{name.upper()}": "" if value is None else str(value)
            for name, value in fields.items()
        }
        try:
            self._process = process = subprocess.Popen(
                self.target.run,
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                env={**os.environ, **variables},
                start_new_session=True,
            )
        except OSError as error:
            raise SendError(f"it did not start: {error.strerror}", retry=False) from None
        with process:
            try:
                process.communicate(json.dumps(fields).encode() + b"\n", self.target.timeout_s)
            except subprocess.TimeoutExpired:
                self.abort()
                reason = f"it was ended after {self.target.timeout_s:g} s"
                raise SendError(reason, retry=False) from None
        if process.returncode:
            raise SendError(f"its exit status was {process.returncode}", retry=False)

    def abort(self) -> None:
        """Ends the command, with whatever it started."""
        if (process := self._process) and process.returncode is None:
            if sys.platform == "win32":
                process.kill()
            else:
                with contextlib.suppress(ProcessLookupError, PermissionError):
                    os.killpg(process.pid, signal.SIGKILL)

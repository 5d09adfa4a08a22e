"""Starts the real `fademon serve`, and reads what it has stored."""

import contextlib
import sqlite3
import subprocess
from dataclasses import dataclass
from pathlib import Path

import httpx
import msgpack

from fademon_protocol.messages import TallyMessage
from fademon_protocol.wire import decode_payload
from support.processes import fademon, running, wait_for


@dataclass
class RunningHost:
    process: subprocess.Popen
    address: str  # http://127.0.0.1:PORT
    data_dir: Path
    http: httpx.Client  # paths start from /api/v1

    def get(self, path, **parameters):
        response = self.http.get(path, params=parameters)
        assert response.status_code == 200, response.text
        return response.json()

    def link(self, name, state="live"):
        """Waits for the link to be in that state."""

        def found():
            links = self.get("/links")
            return [link for link in links if (link["name"], link["state"]) == (name, state)]

        return wait_for(found, f"link {name} to be {state}")[0]

    def alarm(self, rule, link=""):
        alarms = self.get("/alarms")
        return next((a for a in alarms if (a["rule"], a["link"]) == (rule, link)), {"state": None})


@contextlib.contextmanager
def host_on(folder, *boards, port=0, toml="", token=None, **options):
    """History goes in `folder`, so a second host there takes over from the first."""
    config, data_dir = folder / "host.toml", folder / "data"
    config.write_text(toml + (f'\n[web]\ntoken = "{token}"' if token else ""))
    command = fademon("serve", *boards, "--config", config, "--port", port, "--data-dir", data_dir)
    with running(command, stdout=subprocess.PIPE, text=True, **options) as process, process.stdout:
        line = process.stdout.readline()
        assert line.startswith("serving on "), "the host did not start"
        address = line.split()[-1]
        headers = {"Authorization": f"Bearer {token}"} if token else {}
        options = {"headers": headers, "timeout": 90, "trust_env": False}
        with httpx.Client(base_url=f"{address}/api/v1", **options) as http:
            yield RunningHost(process, address, data_dir, http)


def stored_rows(data_dir, sql, *values):
    uri = f"{(data_dir / 'history.db').as_uri()}?mode=ro"
    with contextlib.closing(sqlite3.connect(uri, uri=True)) as database:
        return database.execute(sql, values).fetchall()


def stored_payloads(data_dir, link):
    """The link's blocks in order, each joined to its trace again, as the board published it."""
    sql = """
        SELECT pieces.payload, traces.payload FROM pieces LEFT JOIN traces USING (link, start_us)
        WHERE link = ? AND tier = 0 ORDER BY start_us
    """
    if stored_rows(data_dir, "PRAGMA user_version") == [(1,)]:
        sql = "SELECT payload, NULL FROM pieces WHERE link = ? AND tier = 0 ORDER BY start_us"
    return [
        msgpack.packb(msgpack.unpackb(block) | {"trace": msgpack.unpackb(trace)})
        if trace
        else block
        for block, trace in stored_rows(data_dir, sql, link)
    ]


def stored_blocks(data_dir, link):
    return [decode_payload(TallyMessage, payload) for payload in stored_payloads(data_dir, link)]

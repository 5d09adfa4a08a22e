"""Whatever is asked of a real host with data behind it: no crash, no hang, no status 500.

The host has no webhook or command, and the API cannot add one, so it cannot be made to call out.
"""

import json
import os
import subprocess
import sys

import pytest
from fastapi import FastAPI

from fademon.web import panel_routes
from fademon_protocol.messages import Receiver
from support.host import host_on
from support.processes import wait_for
from support.scripted_board import ScriptedBoard, simulated_tallies

pytestmark = pytest.mark.toolchain

EXAMPLES = os.environ.get("FADEMON_API_EXAMPLES", "15")  # for each route
EDGE_NUMBERS = (
    "0",
    "-1",
    "5e-324",
    "1e-30",
    "0.4999999",
    "0.9999999999999999",
    "199",
    "1e308",
    "nan",
)
DESIGN_PARAMETERS = (
    *("threshold_db", "packet_s", "target_ber", "snr_db", "target_outage", "target_pop"),
    *("fade_share", "erasure_share", "packet_rate_hz"),
)


@pytest.fixture(scope="module")
def host(tmp_path_factory):
    folder = tmp_path_factory.mktemp("host")
    with (
        (folder / "log").open("w") as log,
        ScriptedBoard() as board,
        host_on(folder, board.address, stderr=log) as host,
    ):
        board.play(simulated_tallies(5, brightness=0), "dark")
        for number in (1, 2):
            board.play(simulated_tallies(8), receiver=Receiver(2500.0, 0.1))
            wait_for(lambda n=number: _blocks(host) == 16 * n, "the blocks")
            if number == 1:
                host.http.post("/runs", json={"label": "fuzz", "link": "tank"}).raise_for_status()
        yield host
        assert host.get("/links/tank/summary")["observed_s"] == 10
    assert "Traceback" not in (folder / "log").read_text()


def _blocks(host):
    return host.http.get("/links/tank/health").json().get("blocks")


def schema_of(host):
    """With the dashboard's routes, and with names that exist, so that requests reach the data."""
    schema = host.http.get(f"{host.address}/openapi.json").json()
    hidden = FastAPI()
    for route in panel_routes.router.routes:
        hidden.add_api_route(route.path, route.endpoint, response_model=None)
    schema["paths"] |= hidden.openapi()["paths"]
    del schema["paths"]["/api/v1/events"]  # it never ends
    del schema["paths"]["/api/v1/runs/{run_id}"]["delete"]  # the other routes need the run
    known = {"name": ["tank", "dark"], "link": ["tank", "dark"], "run_id": [1]}
    for path, operations in schema["paths"].items():
        for operation in operations.values():
            for parameter in operation.get("parameters", ()):
                if parameter["name"] in known and "/rules" not in path:
                    parameter["schema"] = {"enum": known[parameter["name"]]}
                elif parameter["name"] == "run":
                    parameter["schema"] = {"type": "array", "items": {"enum": [1]}, "maxItems": 2}
    return schema


@pytest.mark.timeout(3600)
def test_schemathesis_finds_no_server_error(host, tmp_path):
    (tmp_path / "schema.json").write_text(json.dumps(schema_of(host)))
    command = [sys.executable, "-c", "from schemathesis.cli import schemathesis; schemathesis()"]
    command += ["run", "schema.json", f"--url={host.address}", "--checks=not_a_server_error"]
    command += ["--seed=1", f"--max-examples={EXAMPLES}", "--phases=examples,fuzzing"]
    command += ["--request-timeout=60", "--max-redirects=0", "--suppress-health-check=all"]
    environment = os.environ | {"NO_PROXY": "127.0.0.1", "no_proxy": "127.0.0.1"}
    result = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    print(result.stdout, result.stderr)
    assert result.returncode == 0


@pytest.mark.parametrize("name", DESIGN_PARAMETERS)
def test_number_at_an_edge_is_answered_or_refused(host, name):
    """Random requests seldom get every other parameter right, so these go one at a time."""
    statuses = {
        number: host.http.get("/links/tank/summary", params={name: number}).status_code
        for number in EDGE_NUMBERS
    }
    assert set(statuses.values()) == {200, 422}, statuses

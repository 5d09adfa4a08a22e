"""The files in docs/examples, with a real Prometheus that scrapes two real hosts.

Both hosts have a link called `tank`. `lab` is well. `pier` has every trouble that can be staged,
and a third host, `gone`, does not answer.
"""

import contextlib
import json
import re
import resource
import shutil
import subprocess
from types import SimpleNamespace

import httpx
import numpy as np
import psutil
import pytest

from fademon.simulation import Channel
from fademon_protocol import wire
from fademon_protocol.messages import Receiver
from support import reference
from support.host import host_on
from support.processes import free_port, repeating, run, running, wait_for
from support.scripted_board import ScriptedBoard, simulated_tallies
from support.tallies import blocks_of
from support.tools import ROOT, require_tool

pytestmark = pytest.mark.toolchain

EXAMPLES = ROOT / "docs/examples"
DASHBOARD = json.loads((EXAMPLES / "grafana-dashboard.json").read_text())
TOKEN = "correct-horse-battery"
RATE_HZ = 10_000
BLOCK_S = 200  # so long that a link stays live, and its figures stand still, throughout
SAMPLES = BLOCK_S * RATE_HZ
VOLTS_PER_WATT = 2500.0
VOLTS = {
    "lab": Channel("small-tap", RATE_HZ).read(SAMPLES).astype(float) / 8,
    "pier": Channel("large-tap", RATE_HZ, seed=1).read(SAMPLES).astype(float) / 4,
}
DARK = np.random.default_rng(0).normal(0, 1e-4, SAMPLES)
PIER_ALARMS = {
    ("pier", "blocked", "loss-of-light"),
    ("pier", "stalled", "board-silent"),
    ("pier", None, "disk-full"),
}
EXPLAINED = ("pier", "blocked", "dim")  # by the loss of light
# As Grafana fills them in. It escapes the values for a regular expression.
CHOSEN = {
    "instance": ".*",
    "link": "tank",
    "threshold_db": "-3",
    "packet_s": r"0\\.01",
    "__range": "6h",
    "__rate_interval": "10m",
}


def play(board, link, tallies, blocks=1, **options):
    board.block_s[link] = float(BLOCK_S)
    receiver = Receiver(volts_per_watt=VOLTS_PER_WATT, simulated=True)
    board.play(tallies * blocks, link, receiver=receiver, **options)


class Prometheus:
    def __init__(self, http):
        self.http = http

    def get(self, path, **parameters):
        response = self.http.get(path, params=parameters)
        assert response.status_code == 200, response.text
        return response.json()["data"]

    def ask(self, query, *labels, **parameters):
        """Each result's value, by those of its labels."""
        results = self.get("/query", query=query, **parameters)["result"]
        found = {
            tuple(each["metric"].get(label) for label in labels): float(each["value"][1])
            for each in results
        }
        assert len(found) == len(results), results
        return found

    def wait_until(self, query):
        def holds():
            with contextlib.suppress(httpx.TransportError):
                answer = self.http.get("/query", params={"query": query})
                return answer.is_success and answer.json()["data"]["result"]

        wait_for(holds, query)


@contextlib.contextmanager
def prometheus_on(folder, lab, pier):
    """With the sample configuration, but for its addresses and its pace."""
    program = require_tool("prometheus", "prometheus")
    shutil.copy(EXAMPLES / "fademon-rules.yml", folder)
    (folder / "fademon-token").write_text(f"{TOKEN}\n")
    text = (EXAMPLES / "prometheus.yml").read_text().replace(": 10s", ": 1s")
    for name, host in (("lab", lab), ("pier", pier)):
        text = text.replace(f"{name}.example:8000", host.address.removeprefix("http://"))
    assert ".example" not in text
    text += f"      - {{targets: ['127.0.0.1:{free_port()}'], labels: {{instance: gone}}}}\n"
    (folder / "prometheus.yml").write_text(text)
    address = f"127.0.0.1:{free_port()}"
    options = ["--config.file=prometheus.yml", f"--web.listen-address={address}"]
    with (
        running([program, *options, f"--storage.tsdb.path={folder}/tsdb"], cwd=folder),
        httpx.Client(base_url=f"http://{address}/api/v1", trust_env=False) as http,
    ):
        yield Prometheus(http)


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    signals = VOLTS | {"dark": DARK}
    tallies = {name: blocks_of(volts, RATE_HZ, block_s=BLOCK_S) for name, volts in signals.items()}
    with contextlib.ExitStack() as stack:
        boards = {name: stack.enter_context(ScriptedBoard(backlog_s=2)) for name in VOLTS}
        deaf = f"[[delivery.webhooks]]\nurl = 'http://127.0.0.1:{free_port()}/'"
        dim = "[[rules]]\nname = 'dim'\nmetric = 'mean_v'\nbelow = 0.001\nfor_s = 300\n"
        hosts = {}
        for name, board in boards.items():
            play(board, "tank", tallies[name])
            options = {"toml": dim + deaf * (name == "pier"), "stderr": subprocess.DEVNULL}
            folder = tmp_path_factory.mktemp(name)
            hosts[name] = stack.enter_context(
                host_on(folder, board.address, token=TOKEN, **options)
            )
        board = boards["pier"]
        play(board, "blocked", tallies["dark"], blocks=3)
        play(board, "lossy", tallies["pier"])
        # A board with no block for 8 s is down, and Prometheus may take longer than that to start.
        stack.enter_context(repeating(2, play, board, "lossy", tallies["pier"]))
        board.play(simulated_tallies(0.5), "stalled")
        folder = tmp_path_factory.mktemp("prometheus")
        prometheus = stack.enter_context(prometheus_on(folder, **hosts))

        # A counter must be scraped before it rises.
        prometheus.wait_until('count(fademon_lost_blocks_total{link=~"tank|lossy"}) == 3')
        play(board, "lossy", tallies["pier"], blocks=10, lose=True)
        board.send(wire.topic("tally", "tank"), b"nonsense")
        psutil.Process(hosts["pier"].process.pid).rlimit(resource.RLIMIT_FSIZE, (0, 0))
        for query in (
            'fademon_lost_blocks_total{link="lossy"} > 0',
            "fademon_dropped_messages_total > 0",
            "fademon_undelivered_notifications > 0",
            'fademon_alarm_unresolved{rule="dim"} == 1',
            'fademon_alarm_unresolved{rule="disk-full"} == 1',
            'fademon_alarm_unresolved{rule="board-silent"} == 1',
            'count(count_over_time(fademon_lost_blocks_total{link="tank"}[1h]) > 1) == 2',
        ):
            prometheus.wait_until(query)

        def all_counted():
            counted = prometheus.get("/query", query="sum(fademon_fades_complete) == 4")["result"]
            return counted and counted[0]["value"][0]

        # Every query is asked about one moment, at which neither host had left a figure out.
        moment = {"time": wait_for(all_counted, "a complete scrape of both hosts")}
        yield SimpleNamespace(prometheus=prometheus, moment=moment, board=board, **hosts)


def test_promtool_accepts_the_files_and_the_rules_pass_their_tests():
    promtool = require_tool("promtool", "prometheus")
    for arguments in (
        ["check", "config", "--syntax-only", "prometheus.yml"],
        ["check", "rules", "--lint-fatal", "fademon-rules.yml"],
        ["test", "rules", "fademon-rules-test.yml"],
    ):
        result = run([promtool, *arguments], cwd=EXAMPLES)
        assert result.returncode == 0, result.stdout + result.stderr


def filled_in(query):
    return re.sub(r"\$(\w+)", lambda name: CHOSEN[name[1]], query)


def test_each_variable_of_the_dashboard_offers_its_values(site):
    offered = {}
    for variable in DASHBOARD["templating"]["list"]:
        if variable["type"] == "query":
            series, label = re.fullmatch(r"label_values\((.*), (\w+)\)", variable["query"]).groups()
            values = site.prometheus.get(f"/label/{label}/values", **{"match[]": filled_in(series)})
            offered[variable["name"]] = set(values)
    assert offered == {
        "instance": {"lab", "pier", "gone"},
        "link": {"tank", "blocked", "lossy", "stalled"},
        "threshold_db": {"-3", "-6", "-10"},
        "packet_s": {"0.001", "0.01"},
    }


def counted_from(volts):
    """What each panel should show of a link with these samples."""
    level = volts.mean() * 10**-0.3
    outage = reference.faded_samples([volts], level) / len(volts)
    lcr_hz = reference.upward_crossings([volts], level) / BLOCK_S
    return {
        "Outage": outage,
        "Mean outage": outage,
        "Packet outage": reference.packet_outage([volts], level, RATE_HZ // 100),
        "Fade rate without noise": lcr_hz,
        "Fade rate as counted": lcr_hz,
        "Average fade duration": outage / lcr_hz,
        "Mean level": volts.mean(),
        "Received power": volts.mean() / VOLTS_PER_WATT,
        "Scintillation index": volts.var() / volts.mean() ** 2,
        "Share observed": 1,
        "Blocks lost": 0,
    }


def test_each_panel_of_the_dashboard_shows_the_right_values(site):
    lab, pier = (counted_from(VOLTS[name]) for name in ("lab", "pier"))
    expected = {title: {("lab",): lab[title], ("pier",): pier[title]} for title in lab}
    expected["Board's CPU"] = dict.fromkeys([("lab",), ("pier",)], site.board.health.cpu_share)
    expected["Hosts down"] = expected["Hosts that cannot store"] = {(None,): 1}
    expected["Links not live"] = {(None,): 0}
    queries = {panel["title"]: panel["targets"] for panel in DASHBOARD["panels"]}

    def shown(title, *labels, link="tank"):
        (target,) = queries[title]
        query = filled_in(target["expr"].replace("$link", link))
        return site.prometheus.ask(query, *labels, **site.moment)

    assert set(queries) == {*expected, "Unresolved alarms", "Notifications waiting"}
    for title, values in expected.items():
        assert shown(title, "instance") == pytest.approx(values, rel=0.03), title
    alarms = shown("Unresolved alarms", "instance", "link", "rule")
    assert {key for key in alarms if key[2] != "delivery-failed"} == PIER_ALARMS | {EXPLAINED}
    assert shown("Notifications waiting")[()] >= len(PIER_ALARMS) - 1  # the last may be on its way
    assert shown("Links not live", link=".*") == {(): 1}
    assert shown("Blocks lost", link="lossy")[()] >= 6  # ten, of which the board still had four
    for title in ("Outage", "Mean outage", "Packet outage"):
        assert shown(title, link="blocked") == {(): 1}


def test_each_rule_finds_its_trouble_and_no_trouble_is_found_twice(site):
    (group,) = site.prometheus.get("/rules")["groups"]
    queries = {rule["name"]: rule["query"] for rule in group["rules"]}

    def found(query):
        return set(site.prometheus.ask(query, "instance", "link", "rule", **site.moment))

    alerts = {name: found(query) for name, query in queries.items()}
    failed = {key for key in alerts["FademonAlarm"] if key[2] == "delivery-failed"}
    assert alerts == {
        "FademonHostDown": {("gone", None, None)},
        "FademonNotScraped": set(),
        "FademonAlarm": PIER_ALARMS | failed,
        "FademonLinkNotLive": set(),
        "FademonStorageDown": set(),
        "FademonNotificationsWaiting": set() if failed else {("pier", None, None)},
        "FademonFadesIncomplete": set(),
        "FademonBlocksLost": {("pier", "lossy", None)},
        "FademonMessagesDropped": {("pier", None, None)},
    }
    # Those that found nothing stood back for fademon's own alarm, or have nothing to find.
    condition = {name: query.partition(" unless ")[0] for name, query in queries.items()}
    assert EXPLAINED in found(condition["FademonAlarm"])
    assert found(condition["FademonLinkNotLive"]) == {("pier", "stalled", None)}
    assert found(condition["FademonStorageDown"]) == {("pier", None, None)}
    complete = condition["FademonFadesIncomplete"].replace("== 0", "== 1")
    assert found(complete) == {("lab", None, None), ("pier", None, None)}
    assert found(queries["FademonNotScraped"].replace("fademon", "other")) == {(None, None, None)}
    site.prometheus.wait_until('ALERTS{alertstate="firing", rule="disk-full", severity="critical"}')

    manual = (ROOT / "docs/reference/prometheus.md").read_text()
    assert set(re.findall(r"`(Fademon\w+)`", manual)) == set(queries)

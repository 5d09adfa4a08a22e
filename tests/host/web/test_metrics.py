"""/metrics' fade statistics, against the samples themselves and against the summary."""

import contextlib
from types import SimpleNamespace

import numpy as np
import psutil
import pytest
from prometheus_client.parser import text_string_to_metric_families

from fademon.simulation import Channel
from fademon.simulation.impairments import Impairments
from support import reference
from support.host import host_on
from support.processes import wait_for
from support.scripted_board import ScriptedBoard
from support.tallies import blocks_of

RATE_HZ = 20_000
THRESHOLDS_DB = (-4.5, -2, -6)
PACKETS_S = (0.002, 0.02)
# A block claims a minute, so that its link stays live, and holds a second. So a window holds ten.
TOML = """
[overview]
window_s = 600
threshold_db = -4.5
[metrics]
thresholds_db = [-2, -6, -2.0000001]
packets_s = [0.002, 0.02]
[[rules]]
name = "loss-of-light"
for_s = 0
clear_for_s = 0
"""
WINDOW = 10 * RATE_HZ


def light(seconds, **options):
    return Channel("small-tap", RATE_HZ, **options).read(seconds * RATE_HZ) / 8


def dark(seconds, stray_v=0.0):
    return np.random.default_rng(0).normal(stray_v, 2e-5, seconds * RATE_HZ)


VOLTS = {
    "clean": light(14),
    "noisy": light(14, noise_rms=0.03),
    "keyed": light(14, impairments=Impairments(data_baud=500)),
    "dusk": np.concatenate([light(10), dark(4)]),
    "dark": np.concatenate([light(2), dark(12)]),
    "stray": np.concatenate([light(2), dark(16, stray_v=4e-4)]),  # 25 dB down, and steady
    "dawn": np.concatenate([dark(12), light(12)]),
}


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    with ScriptedBoard() as board:
        for link, volts in VOLTS.items():
            board.block_s[link] = 60.0
            board.play(blocks_of(volts, RATE_HZ, block_s=1.0), link)
        with host_on(tmp_path_factory.mktemp("lab"), board.address, toml=TOML) as host:

            def has_all():
                blocks = scrape(host)["fademon_blocks_total"]
                return all(blocks.get((link,)) == len(sent) for link, sent in board.sent.items())

            wait_for(has_all, "every block")
            yield SimpleNamespace(host=host, metrics=complete_scrape(host))


def scrape(host, **headers):
    """By metric, each value by its labels: the link, the threshold and the packet's length."""
    text = host.http.get(f"{host.address}/metrics", headers=headers).raise_for_status().text
    series = [line.rpartition(" ")[0] for line in text.splitlines() if line[0] != "#"]
    assert len(series) == len(set(series))
    return {
        family.name + "_total" * (family.type == "counter"): {
            key_of(**sample.labels): sample.value for sample in family.samples
        }
        for family in text_string_to_metric_families(text)
    }


def key_of(link="", threshold_db=None, packet_s=None, **_):
    return (link, *(float(each) for each in (threshold_db, packet_s) if each))


def complete_scrape(host):
    def complete():
        metrics = scrape(host)
        return sum(metrics["fademon_fades_complete"].values()) == len(VOLTS) and metrics

    return wait_for(complete, "a worker")


@pytest.mark.parametrize("link", ["clean", "noisy", "dusk", "dawn"])
@pytest.mark.parametrize("threshold_db", THRESHOLDS_DB)
def test_figures_equal_a_count_of_the_windows_samples(lab, link, threshold_db):
    """Within what interpolating between the levels that are counted allows."""
    window = [VOLTS[link][-WINDOW:].astype(float)]
    level = window[0].mean() * 10 ** (threshold_db / 10)
    outage = reference.faded_samples(window, level) / WINDOW
    lcr_hz = reference.upward_crossings(window, level) / 10
    key = link, threshold_db
    assert lab.metrics["fademon_outage_ratio"][key] == pytest.approx(outage, 0.02)
    assert lab.metrics["fademon_lcr_hertz"][key] == pytest.approx(lcr_hz, 0.03, 0.3)
    for packet_s in PACKETS_S:
        lost = reference.packet_outage(window, level, round(packet_s * RATE_HZ))
        given = lab.metrics["fademon_packet_outage_ratio"][(*key, packet_s)]
        assert given == pytest.approx(lost, 0.05)


@pytest.mark.parametrize("link", ["clean", "noisy", "keyed", "dusk"])
def test_figures_equal_the_summary(lab, link):
    asked = {"threshold_db": THRESHOLDS_DB, "packet_s": PACKETS_S}
    for each in lab.host.get(f"/links/{link}/summary", **asked)["thresholds"]:
        key = link, each["threshold_db"]
        for metric, field in [
            ("fademon_outage_ratio", "outage"),
            ("fademon_lcr_hertz", "lcr_hz"),
            ("fademon_lcr_channel_hertz", "lcr_channel_hz"),
            ("fademon_afd_seconds", "afd_s"),
        ]:
            expected = each[field] and pytest.approx(each[field], 1e-9)
            assert lab.metrics[metric].get(key) == expected, (metric, key)
        for pop in each["pop"]:
            given = lab.metrics["fademon_packet_outage_ratio"][(*key, pop["packet_s"])]
            assert given == pytest.approx(pop["empirical"], 1e-9)


def test_the_channels_rate_is_that_of_the_signal_before_its_noise(lab):
    clean = VOLTS["clean"][-WINDOW:].astype(float)
    true_hz = reference.upward_crossings([clean], clean.mean() * 10**-0.2) / 10
    assert lab.metrics["fademon_lcr_hertz"]["noisy", -2] > 2 * true_hz
    assert lab.metrics["fademon_lcr_channel_hertz"]["noisy", -2] == pytest.approx(true_hz, 0.08)
    assert ("keyed", -2) not in lab.metrics["fademon_lcr_channel_hertz"]


def outages_of(metrics, link):
    names = "fademon_outage_ratio", "fademon_packet_outage_ratio"
    return [share for name in names for key, share in metrics[name].items() if key[0] == link]


@pytest.mark.parametrize("link", ["dark", "stray"])
def test_a_link_without_light_is_in_outage_at_every_threshold(lab, link):
    assert lab.metrics["fademon_link_up"][link,] == 1
    assert outages_of(lab.metrics, link) == [1] * 9
    assert ("dark", -4.5) not in lab.metrics["fademon_lcr_hertz"]


@pytest.mark.linux
def test_with_its_workers_stuck_a_scrape_is_answered_and_says_what_it_lacks(lab):
    patient = {"X-Prometheus-Scrape-Timeout-Seconds": "0.2"}
    with contextlib.ExitStack() as stack:

        def without_workers():  # the host may start its second worker at any time
            for child in psutil.Process(lab.host.process.pid).children():
                child.suspend()
                stack.callback(child.resume)
            metrics = scrape(lab.host, **patient)
            return not any(metrics["fademon_fades_complete"].values()) and metrics

        metrics = wait_for(without_workers, "a scrape without workers")
    headline = lab.host.get("/links/clean")
    assert outages_of(metrics, "clean") == [headline["outage"]]
    assert metrics["fademon_lcr_hertz"]["clean", -4.5] == headline["lcr_hz"]
    assert outages_of(metrics, "dark") == [1] * 9
    assert len(outages_of(complete_scrape(lab.host), "clean")) == 9


@pytest.mark.parametrize("timeout", ["soon", "nan", "-1", "inf"])
def test_a_timeout_that_makes_no_sense_is_passed_over(lab, timeout):
    metrics = scrape(lab.host, **{"X-Prometheus-Scrape-Timeout-Seconds": timeout})
    assert metrics["fademon_fades_complete"]["clean",] == 1

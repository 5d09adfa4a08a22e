"""From the emulated board's ring to the HTTP API."""

import math
import signal
import socket

import numpy as np
import psutil
import pytest

from fademon.demo import NOISE_RMS, simulated_board
from fademon.simulation import CHANNEL_NAMES
from fademon.simulation.process import EmulatedBoard
from fademon.simulation.scenarios import SCENARIOS
from fademon_edge.kernels.paths import available_paths
from support.daemon import daemon_on
from support.demo import demo_running
from support.host import host_on
from support.processes import fademon, is_alive, run, wait_for
from support.tools import measured_capture

SIMULATED_MEAN_V = 0.125


def summary_once_observed(host, link, seconds, **parameters):
    host.link(link)
    wait_for(lambda: host.get(f"/links/{link}/health")["blocks"] > 2 * seconds, "enough blocks")

    def full():
        summary = host.get(f"/links/{link}/summary", window_s=seconds, **parameters)
        return summary if summary["observed_s"] >= seconds - 1e-6 else None

    return wait_for(full, f"{seconds} s of signal")


def lcr_with_demo_noise_hz(scenario, level):
    """Rice's formula with the slopes of channel and noise, behind an ideal 5 kHz filter."""
    variance = NOISE_RMS**2 * (1 + level) * 5e3 / 1.25e6
    density = (scenario.cdf(level + 1e-4) - scenario.cdf(level - 1e-4)) / 2e-4
    noise_hz = density * math.sqrt(2 * math.pi * variance) * 5e3 / math.sqrt(3)
    return math.hypot(scenario.lcr_hz(level), noise_hz)


def test_sine_comes_out_with_its_own_frequency_as_the_crossing_rate(tmp_path):
    with (
        EmulatedBoard(sine_hz=137) as board,
        daemon_on(board.root, tmp_path) as daemon,
        host_on(tmp_path, daemon.address) as host,
    ):
        summary = summary_once_observed(host, "tank", 3, threshold_db=[0, -1], packet_s=0.002)
    for figures in summary["thresholds"]:
        assert figures["lcr_hz"] == pytest.approx(137, abs=1 / 3)
    at_mean = summary["thresholds"][0]
    assert at_mean["outage"] == pytest.approx(0.5, abs=0.002)
    assert at_mean["pop"][0]["empirical"] == pytest.approx(0.5 + 0.002 * 137, abs=0.005)


@pytest.mark.toolchain
def test_scenario_comes_out_at_its_closed_form_and_drives_the_fade_rate_alarm():
    with demo_running("--scenario", "small-turbid") as demo:
        summary = summary_once_observed(demo, "demo", 12, threshold_db=[0, -3])
        assert (summary["sample_rate_hz"], summary["lost_samples"]) == (2.5e6, 0)
        for figures in summary["thresholds"]:
            scenario, level = SCENARIOS["small-turbid"], figures["level"] / SIMULATED_MEAN_V
            for key in ("lcr_hz", "lcr_a2_hz"):
                assert figures[key] == pytest.approx(
                    lcr_with_demo_noise_hz(scenario, level),
                    abs=3 * math.sqrt(scenario.lcr_hz(level) / 12),
                )
        assert demo.alarm("fade-rate", "demo")["state"] == "firing"

        assert demo.http.put("/demo", json={"scenario": "lava"}).status_code == 422
        assert (
            demo.http.put("/demo", json={"scenario": "large-tap"}).json()["scenario"] == "large-tap"
        )
        wait_for(lambda: demo.alarm("fade-rate", "demo")["state"] == "ok", "the alarm to clear")

        state = demo.http.put("/demo", json={"scenario": "rising-large"}).json()
        assert (state["scenario"], state["scenarios"]) == ("rising-large", list(CHANNEL_NAMES))


def test_demo_noise_is_half_a_percent_of_the_mean_below_5_khz():
    count = 1_000_000
    noisy, clean = simulated_board("large-tap"), EmulatedBoard(scenario="large-tap")
    noise = (noisy.volts(0, count) - clean.volts(0, count)) / SIMULATED_MEAN_V
    spectrum = np.fft.rfft(noise) * (np.fft.rfftfreq(count, 1 / 2.5e6) < 5e3)
    assert np.fft.irfft(spectrum).std() == pytest.approx(0.005, rel=0.1)


@pytest.mark.slow
def test_measured_walk_plays_on_the_vector_kernels():
    walk = measured_capture("mmwave-60ghz-walk/5G_loss_MEAS_01-08-2024-12-46-06.csv")
    with demo_running(
        "--replay", walk, "--channel", "PowerRx", "--unit", "dBm", "--rate", 86
    ) as demo:
        summary = summary_once_observed(demo, "demo", 2, threshold_db=0)
        assert demo.get("/links/demo/health")["report"]["kernels"] == next(iter(available_paths()))
        assert demo.get("/demo")["replay"] == walk.name
    assert summary["thresholds"][0]["lcr_hz"] > 0
    assert (summary["lost_samples"], summary["clipped_samples"]) == (0, 0)


@pytest.mark.toolchain
@pytest.mark.parametrize("name", ["SIGINT", "SIGHUP", "SIGKILL"])
def test_no_process_outlives_the_demo(name, tmp_path, monkeypatch):
    number = signal.Signals[name]
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    with demo_running() as demo:
        summary_once_observed(demo, "demo", 0.5)  # so that the workers exist too
        children = psutil.Process(demo.process.pid).children(recursive=True)
        assert len(children) >= 2
        demo.process.send_signal(number)
        status = demo.process.wait(60)
        wait_for(lambda: not any(map(is_alive, children)), "the children to end")
    if number != signal.SIGKILL:
        assert (status, list(tmp_path.iterdir())) == (0, [])


@pytest.mark.slow
def test_bad_input_is_one_line():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        cases = {
            "another --port": ["--port", taken.getsockname()[1]],
            "small-tap": ["--port", 0, "--scenario", "lava"],
            "absent.wav": ["--port", 0, "--replay", "absent.wav"],
        }
        for said, arguments in cases.items():
            result = run(fademon("demo", "--no-browser", *arguments))
            (line,) = result.stderr.splitlines()
            assert (result.returncode, said in line) == (2, True), line

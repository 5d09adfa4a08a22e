"""The real daemon, in its own process, on the Verilated core."""

import threading

import numpy as np
import pytest

from fademon.simulation.process import EmulatedBoard
from fademon_edge.board import core_registers as reg
from fademon_edge.config import load_config
from fademon_edge.drivers import open_source
from fademon_protocol.errors import FademonError, InputError
from fademon_protocol.messages import HealthMessage, RollingMessage
from support import reference
from support.daemon import daemon_on, subscribed, until
from support.verilated import adc_codes, paced

DARK_V, LEVEL_V, OTHER_LEVEL_V = 0.02, 0.15, 0.35
HOLD = 125  # the signal is tabulated at 1 MS/s
SETTINGS = f"""
[statistics]
block_s = 0.1
[fade_pin]
threshold_v = {LEVEL_V}
[[links]]
name = "tank"
dark_v = {DARK_V}
watch_levels_v = [{LEVEL_V}, {OTHER_LEVEL_V}]
"""


def fading_volts():
    """Half a second of irregular fades, far inside the band, with steady light at both ends."""
    time_s = np.arange(500_000) / 1e6
    tones = np.sin(2 * np.pi * np.outer(time_s, [173, 281, 419])).sum(axis=1)
    envelope = np.sin(np.pi * np.clip((time_s - 0.05) / 0.4, 0, 1)) ** 0.5
    return 0.3 * np.exp(0.35 * envelope * tones)


@pytest.mark.toolchain
def test_the_published_lcr_is_right_and_agrees_with_the_pin(core, tmp_path, capfd):
    volts = fading_volts()
    core.play_at_next_run(adc_codes(volts + DARK_V), hold=HOLD)
    go = threading.Event()
    with paced(core, 1_250_000, go.is_set), daemon_on(core.root, tmp_path, toml=SETTINGS) as daemon:
        with subscribed(daemon.address, "health", "rolling") as messages:
            until(messages, lambda message: isinstance(message, HealthMessage))
            go.set()
            seen = until(messages, lambda m: isinstance(m, RollingMessage) and m.end_s > 0.49, 250)
            health = until(messages, lambda message: isinstance(message, HealthMessage))[-1]
        crossings, faded = (int(core.words[at // 4]) for at in (reg.CROSSINGS, reg.FADED))

    assert (health.source, health.lost_samples, health.clipped_samples) == ("core", 0, 0)
    assert health.faults == ()
    window = seen[-1].windows[0]
    watched = [figures for figures in window.thresholds if figures.threshold_db is None]
    assert window.observed_s == pytest.approx(0.5, abs=0.002)
    assert window.mean_v == pytest.approx(volts.mean(), rel=1e-3)
    for figures, level_v in zip(watched, (LEVEL_V, OTHER_LEVEL_V), strict=True):
        expected = reference.upward_crossings([volts], level_v)
        assert figures.lcr_hz * window.observed_s == pytest.approx(expected)
        assert expected > 20

    counted_faded = watched[0].outage * window.observed_s * 100e3
    assert watched[0].lcr_hz * window.observed_s == pytest.approx(crossings)
    assert counted_faded == pytest.approx(faded, rel=0.005)  # the filters differ a little at edges
    assert f"the pin saw {crossings} crossings and {faded} faded samples" in capfd.readouterr().err
    print(f"{crossings} crossings; faded samples: pin {faded}, daemon {counted_faded:.0f}")


def source_for(root, folder, toml=""):
    path = folder / "edge.toml"
    path.write_text(f"root = '{root}'\n{toml}")
    return open_source(load_config(path))


@pytest.mark.toolchain
def test_the_core_is_found_by_its_magic_unless_the_stock_path_is_asked_for(core, tmp_path):
    assert source_for(core.root, tmp_path).formats[1].rate_hz == 100e3
    assert source_for(core.root, tmp_path, "[filter]\ncutoff_hz = 2500").formats[1].rate_hz == 50e3
    assert source_for(core.root, tmp_path, "source = 'stock'").name == "stock"


def test_a_fade_pin_is_never_silently_missing(tmp_path):
    with EmulatedBoard(ramp=True) as board:
        assert source_for(board.root, tmp_path).name == "stock"
        for toml in ("source = 'core'", "[fade_pin]\nthreshold_v = 0.1"):
            with pytest.raises(FademonError, match="does not hold fademon's core"):
                source_for(board.root, tmp_path, toml).start()


@pytest.mark.parametrize(
    ("toml", "words"),
    [
        ("source = 'mine'", 'write "auto" or "stock" or "core"'),
        ("source = 'stock'\n[fade_pin]\nthreshold_v = 0.1", "needs the core"),
        ("[fade_pin]\nhysteresis_v = 0.1", "threshold_v is missing"),
        ("[fade_pin]", "threshold_v is missing"),
        ("[fade_pin]\nthreshold_v = 0.1\nhysteresis_v = -1", "hysteresis_v is -1"),
        ("[fade_pin]\nthreshold_v = 0.1\ninput = 2", "an input that a link uses"),
    ],
)
def test_bad_settings_are_named(tmp_path, toml, words):
    with pytest.raises(InputError, match=words):
        source_for(tmp_path, tmp_path, toml)

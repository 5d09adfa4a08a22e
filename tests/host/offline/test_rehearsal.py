"""`fademon analyze --rules`."""

import json
import shutil

import numpy as np
import pytest

from fademon.captures import ReadOptions, open_capture
from fademon.offline.rehearsal import Firing, load_rules, rehearse
from fademon_protocol.alarms import parse_rule
from fademon_protocol.errors import InputError
from fademon_protocol.messages import Receiver
from support.alarms import RATE_HZ, darkness, fades, steady
from support.processes import fademon, run
from support.tools import ROOT

RULES = """
boards = ["passed over"]

[[rules]]
name = "rate"
link = "tank"
metric = "lcr_hz"
threshold_db = -3
above = 15
window_s = 4

[[rules]]
name = "slow"
metric = "scintillation_index"
above = 0.1
window_s = 600
"""


@pytest.fixture
def analyze(tmp_path):
    signal = np.concatenate([fades(10, 10), fades(10, 20), fades(10, 10), darkness(5)])
    np.save(tmp_path / "tank.npy", signal)
    (tmp_path / "rules.toml").write_text(RULES)
    command = fademon("analyze", "tank.npy", "--rate", RATE_HZ, "--rules", "rules.toml")

    def output(*options):
        result = run([*command, *options], cwd=tmp_path)
        assert result.returncode == 0, result.stderr
        return result.stdout

    return output


def test_json_says_when_each_rule_fired_in_the_recordings_own_time(analyze):
    alarms = {
        each["rule"]: each for each in json.loads(analyze("--json", "--start", "2"))["alarms"]
    }
    # The 4 s window holds 40 fades, and 5 more with each faster block: over 60 after five of them.
    assert alarms["rate"]["episodes"] == [{"fired_s": 12.5, "resolved_s": 23, "value": 16.25}]
    assert alarms["loss-of-light"]["episodes"] == [
        {"fired_s": 32, "resolved_s": None, "value": None}
    ]
    assert (alarms["lost-samples"]["episodes"], alarms["lost-samples"]["judged_s"]) == ([], 33)
    assert alarms["slow"]["judged_s"] == 0


def test_the_table_tells_a_rule_that_never_fired_from_one_never_judged(analyze):
    text = " ".join(analyze().split())
    assert "fired resolved value 12.5 s 23.0 s 16.2" in text
    assert "above 0): never fired in 35 s judged" in text
    assert "above 0.001): never judged, as the file does not say where" in text
    assert "above 0.1): never judged, as the window is filling" in text


def episodes(samples, unit, table, volts_per_watt=None):
    rule = parse_rule({"name": "rule", "window_s": 0.5, **table})
    with open_capture(samples, ReadOptions(rate_hz=RATE_HZ, unit=unit)) as capture:
        receiver = Receiver(volts_per_watt)
        (result,) = rehearse(capture, [rule], receiver, None, "sharp", lambda _: None, None)
    return result.episodes


@pytest.mark.parametrize(
    ("unit", "levels", "volts_per_watt", "table", "value"),
    [
        ("mV", (300, 100), None, {"metric": "mean_v", "below": 0.2}, 0.1),
        (None, (0.3, 0.1), None, {"metric": "outage", "threshold_v": 0.2, "above": 0.5}, 1),
        ("dBm", (-60, -70), None, {"metric": "mean_dbm", "below": -65}, -70),
        ("dBm", (-60, -70), None, {"metric": "outage", "threshold_dbm": -65, "above": 0.5}, 1),
        ("mV", (300, 100), 1000, {"metric": "mean_dbm", "below": -7}, -10),
        ("uW", (300, 100), 1000, {"metric": "mean_v", "below": 0.2}, 0.1),
    ],
)
def test_absolute_rules_meet_the_recording_in_its_unit(unit, levels, volts_per_watt, table, value):
    samples = np.concatenate([steady(2, level) for level in levels])
    found = episodes(samples, unit, table, volts_per_watt)
    assert found == [Firing(2.5, None, pytest.approx(value, rel=1e-5))]


@pytest.mark.parametrize(("dark_noise_v", "is_dark"), [(0.03, False), (0.05, True)])
def test_recording_brings_its_boards_gain_and_dark_noise(tmp_path, dark_noise_v, is_dark):
    """It holds 0.125 V at 2500 V/W. Three deviations of the dark noise count as no light."""
    wav = shutil.copy(ROOT / "tests/formats/v1/sine.wav", tmp_path)
    sidecar = json.loads((ROOT / "tests/formats/v1/sine.wav.json").read_text())
    sidecar["receiver"]["dark_noise_v"] = dark_noise_v
    (tmp_path / "sine.wav.json").write_text(json.dumps(sidecar))
    rules = [
        parse_rule({"name": "dim", "metric": "mean_dbm", "below": 0, "window_s": 0.01}),
        parse_rule({"name": "dark", "metric": "light_db", "below": -20}),
    ]
    with open_capture(wav, ReadOptions()) as capture:
        dim, dark = rehearse(capture, rules, Receiver(), 5000, "sharp", lambda _: None, None)
    assert dim.episodes[0].value == pytest.approx(10 * np.log10(0.125 / 2500 * 1000), abs=0.1)
    assert bool(dark.episodes) == is_dark


@pytest.mark.parametrize(("unit", "metric"), [("V", "mean_dbm"), ("counts", "mean_v")])
def test_an_absolute_rule_that_cannot_be_converted_is_refused(unit, metric):
    with pytest.raises(InputError, match="is in dB:"):
        episodes(np.ones(8000), "dB", {"metric": "mean_v", "below": 0.5})
    with pytest.raises(InputError, match="--volts-per-watt"):
        episodes(steady(2), unit, {"metric": metric, "below": 1})


@pytest.mark.parametrize(
    ("text", "words"),
    [("[[rule]]", "holds no rules"), (RULES.replace("window_s", "window"), "did you mean")],
)
def test_a_bad_rules_file_is_refused(tmp_path, text, words):
    (tmp_path / "rules.toml").write_text(text)
    with pytest.raises(InputError, match=f"rules.toml: .*{words}"):
        load_rules(tmp_path / "rules.toml")


@pytest.mark.parametrize(
    ("links", "limits"),
    [
        (["tank"], {"clipping": 0.1}),
        (["tank", "pool"], {"clipping": 1e-3, "clipping for tank": 0.1, "clipping for pool": 0.1}),
    ],
)
def test_a_default_rule_is_played_as_it_was_tuned(tmp_path, links, limits):
    tables = (f'[[rules]]\nname = "clipping"\nlink = "{link}"\nabove = 0.1\n' for link in links)
    (tmp_path / "rules.toml").write_text("".join(tables))
    rules = load_rules(tmp_path / "rules.toml")
    assert {rule.name: rule.limit for rule in rules if rule.metric == "clipped_share"} == limits

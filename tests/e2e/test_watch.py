import json
import subprocess

import pytest

from fademon.simulation.process import EmulatedBoard
from support.daemon import daemon_on
from support.processes import fademon, running, terminal

RULE = "[[rules]]\nname = 'fast'\nmetric = 'lcr_hz'\nthreshold_db = 0\nabove = 40\nwindow_s = 1"


@pytest.mark.linux
def test_watch_shows_a_sines_frequency_and_the_alarm_that_it_raises(tmp_path):
    settings = '[statistics]\nwindows_s = [1]\nthresholds_db = [0]\n[[links]]\nname = "tank"'
    with (
        EmulatedBoard(sine_hz=50) as board,
        terminal() as (screen, device),
        daemon_on(board.root, tmp_path, toml=f"{settings}\n{RULE}") as daemon,
        running(fademon("watch", daemon.address, "--json"), stdout=subprocess.PIPE) as as_json,
        running(fademon("watch", daemon.address), stdout=device),
    ):
        line = next(m for m in map(json.loads, as_json.stdout) if m["end_s"] > 1)
        row = next(text.split() for text in screen if "1.0 s" in text and "dB" in text)
        alarm = next(text for text in screen if "ALARM fast" in text)
        alarms = (each for m in map(json.loads, as_json.stdout) for each in m["alarms"] or ())
        fast = next(each for each in alarms if each["rule"] == "fast" and each["unresolved"])
    assert alarm.startswith("ALARM fast (warning), now ")
    assert (fast["state"], fast["value"]) == ("firing", pytest.approx(50, abs=1.5))
    assert line["link"] == "tank"
    assert line["windows"][0]["thresholds"][0]["lcr_hz"] == pytest.approx(50, abs=1)
    assert float(row[-3]) == pytest.approx(50, abs=1.1)

"""The real daemon's own alarms, on the emulated board."""

import pytest

from fademon.simulation.process import EmulatedBoard
from fademon_edge.config import load_config
from fademon_protocol.errors import InputError
from support.board import peek, poke
from support.daemon import daemon_on, subscribed, until
from support.processes import wait_for

LEDS, DIO_P_DIRECTION, DIO_P_LEVEL = 0x30, 0x10, 0x18
LINK = '[[links]]\nname = "tank"\n'
RULES = """
[[rules]]
name = "loss-of-light"
output = "led2"

[[rules]]
name = "rate"
metric = "lcr_hz"
threshold_db = -1
above = 100
window_s = 1
output = "dio3_p"
"""


@pytest.mark.linux
def test_outputs_follow_alarms_with_no_host_and_are_released_on_exit(tmp_path):
    with EmulatedBoard(sine_hz=200) as board:
        with daemon_on(board.root, tmp_path, toml=LINK + RULES) as daemon:
            wait_for(lambda: peek(board, DIO_P_LEVEL) == 1 << 3, "the pin to rise")
            assert (peek(board, DIO_P_DIRECTION), peek(board, LEDS)) == (1 << 3, 0)
            board.block_beam(True)
            wait_for(lambda: peek(board, LEDS) == 1 << 2, "the LED to light")

            with subscribed(daemon.address, "alarm") as messages:  # joins after every change
                rate = until(messages, lambda message: message.rule == "rate")[-1]
                light = until(messages, lambda message: message.rule == "loss-of-light")[-1]
            assert (rate.state, rate.unresolved, rate.value) == ("no_data", True, None)
            assert (light.state, light.severity, light.header.link) == (
                "firing",
                "critical",
                "tank",
            )
            assert peek(board, DIO_P_LEVEL) == 1 << 3

            board.block_beam(False)
            wait_for(lambda: peek(board, LEDS) == 0, "the LED to go out")
            assert peek(board, DIO_P_LEVEL) == 1 << 3
        assert (daemon.process.returncode, peek(board, DIO_P_LEVEL)) == (0, 0)


def test_the_board_judges_the_channels_rate_through_its_noise(tmp_path):
    rule = 'name = "own"\nmetric = "lcr_channel_hz"\nthreshold_db = -3\nabove = 30\nwindow_s = 2'
    with (
        EmulatedBoard(sine_hz=40, noise_rms=0.3) as board,
        daemon_on(board.root, tmp_path, toml=f"{LINK}[[rules]]\n{rule}") as daemon,
        subscribed(daemon.address, "alarm", "rolling") as messages,
    ):
        seen = until(messages, lambda each: getattr(each, "state", None) == "firing")
    assert (seen[-1].rule, seen[-1].value) == ("own", pytest.approx(40, abs=1))
    counted = [each.windows[0].thresholds[0] for each in seen if hasattr(each, "windows")]
    assert counted[-1].lcr_hz > 60


def test_a_board_that_starts_dark_lights_its_led_again_after_an_fpga_reload(tmp_path):
    with EmulatedBoard() as board:
        board.block_beam(True)
        with daemon_on(board.root, tmp_path, toml=LINK + RULES):
            wait_for(lambda: peek(board, LEDS) == 1 << 2, "the LED to light")
            poke(board, LEDS, 0)  # as loading a bitstream does
            wait_for(lambda: peek(board, LEDS) == 1 << 2, "the LED to light again")


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('"led2"', '"led9"', "output: there is no output 'led9'"),
        ("window_s = 1", "window_s = 601", "window_s: write at most 600"),
        ("window_s = 1", 'link = "pool"', "link: write one of tank"),
        ("threshold_db", "threshold_dbm", "volts_per_watt"),
        ('"dio3_p"', '"dio5_p"\n[fade_pin]\nthreshold_v = 0.1', "choose another"),
        ("above", "abov", "did you mean 'above'"),
    ],
)
def test_a_rule_that_the_board_cannot_run_is_refused(tmp_path, old, new, words):
    path = tmp_path / "edge.toml"
    path.write_text(LINK + RULES.replace(old, new))
    with pytest.raises(InputError, match=f"edge.toml: rule .*{words}"):
        load_config(path)

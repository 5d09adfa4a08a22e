import re
from importlib import resources

import pytest
import tomllib

from fademon.remote.configuring import Settings
from fademon.remote.settings_text import parse_assignment, with_changes
from fademon_protocol.errors import InputError

EXAMPLE = resources.files("fademon_edge.deploy").joinpath("edge.toml").read_text()


def test_changes_keep_every_comment_and_every_other_setting():
    changes = {"links.range": "HV", "links.name": 'a "b"\\', "filter.cutoff_hz": 2e3, "source": "x"}
    text = with_changes(EXAMPLE, changes)
    expected = tomllib.loads(EXAMPLE) | {"filter": {"cutoff_hz": 2000}, "source": "x"}
    expected["links"][0] |= {"range": "HV", "name": 'a "b"\\'}
    assert tomllib.loads(text) == expected
    assert re.findall("#.*", text) == re.findall("#.*", EXAMPLE)


def test_a_new_key_stays_in_its_table_when_the_examples_below_are_uncommented():
    text = with_changes(EXAMPLE, {"links.calibration_gain": 1.2, "links.dark_v": 0.1})
    first, second = tomllib.loads(re.sub(r"(?m)^# (?=\w+ = |\[\[)", "", text))["links"]
    assert (first["calibration_gain"], first["dark_v"]) == (1.2, 0.1)
    assert second.keys() == {"name", "input", "range"}


@pytest.mark.parametrize(
    "text",
    [
        '[[links]]\nname = "a"\n[filter]\n[[links]]\nname = "b"\ninvert = true\n',
        'links = [{name = "a"}, {name = "b", invert = true}]\nfilter.shape = "sharp"',
    ],
)
def test_the_chosen_link_is_changed_however_the_file_is_laid_out(text):
    changed = tomllib.loads(with_changes(text, {"links.input": 2, "links.invert": None}, 1))
    assert changed["links"] == [{"name": "a"}, {"name": "b", "input": 2}]


def test_an_empty_file_gains_its_tables():
    text = with_changes("", {"links.input": 2, "fade_pin.threshold_v": 0.1, "source": "core"})
    tables = {"links": [{"input": 2}], "fade_pin": {"threshold_v": 0.1}, "source": "core"}
    assert tomllib.loads(text) == tables


@pytest.mark.parametrize("key", ["calibration_gain", "dark_v"])
def test_a_value_of_one_range_is_not_carried_over_to_the_other(key):
    text = f'[[links]]\nname = "a"\ninput = 1\nrange = "LV"\n{key} = 0.9\n'
    settings = Settings(text=text, digest="", tables=tomllib.loads(text))
    assert key in settings.changed({"links.range": "lv"}, None)
    with pytest.raises(InputError, match=f"only for input 1 on LV: .* --unset links.{key}"):
        settings.changed({"links.range": "HV"}, None)
    assert key not in settings.changed({"links.range": "HV", f"links.{key}": None}, "a")


@pytest.mark.parametrize(
    ("given", "value"),
    [("2e3", 2000.0), ("gaussian", "gaussian"), ("[-3, -10]", [-3, -10]), ("0.0.0.0", "0.0.0.0")],
)
def test_a_value_is_toml_or_else_text(given, value):
    assert parse_assignment(f"a.b = {given}") == ("a.b", value)


@pytest.mark.parametrize(
    ("text", "changes", "said"),
    [
        (EXAMPLE, {"link.range": "HV"}, "did you mean 'links'"),
        (EXAMPLE, {"rules.above": 1}, "--edit"),
        (EXAMPLE, {"filter.cutof_hz": None}, "is not set"),
        ("[filter", {"filter.shape": "sharp"}, "--edit"),
        ("filter = 3", {"filter.shape": "sharp"}, "--edit"),
    ],
    ids=range(5),
)
def test_what_options_cannot_do_is_refused(text, changes, said):
    with pytest.raises(InputError, match=said):
        with_changes(text, changes)

import pytest
from hypothesis import given
from hypothesis import strategies as st

from fademon_protocol.alarms import (
    DEFAULT_RULES,
    Engine,
    Rule,
    RuleError,
    parse_rule,
    parse_rules,
    rule_to_dict,
    with_defaults,
)
from fademon_protocol.errors import InputError
from support.alarms import FADE_RATE


@pytest.mark.parametrize("rule", [*DEFAULT_RULES, parse_rule(FADE_RATE)])
def test_a_rule_survives_the_trip_through_a_table(rule):
    assert parse_rule(rule_to_dict(rule)) == rule


@pytest.mark.parametrize(
    ("change", "field", "words"),
    [
        ({"windw_s": 3}, "windw_s", "did you mean 'window_s'"),
        ({"metric": "lcr"}, "metric", "did you mean 'lcr_hz'"),
        ({"metric": None}, "metric", "one of"),
        ({"name": "a/b"}, "name", "letters"),
        ({"link": "a/b"}, "link", "printable"),
        ({"above": "15"}, "above", "number"),
        ({"above": True}, "above", "number"),
        ({"above": float("nan")}, "above", "number"),
        ({"above": None}, "above", "either"),
        ({"below": 3}, "above", "either"),
        ({"clear": 16}, "clear", "must not be above"),
        ({"clear": -1}, "clear", "can reach"),
        ({"threshold_db": None}, "threshold_db", "exactly one"),
        ({"threshold_v": 1}, "threshold_db", "exactly one"),
        ({"window_s": 0}, "window_s", "number"),
        ({"packet_s": 1}, "packet_s", "does not use"),
        ({"metric": "packet_outage"}, "packet_s", "length of a packet"),
        ({"metric": "outage"}, "above", "from 0 to 1"),
        ({"metric": "mean_v"}, "threshold_db", "does not use"),
        ({"severity": "Critical"}, "severity", "did you mean 'critical'"),
        ({"enabled": "no"}, "enabled", "true or false"),
    ],
)
def test_a_bad_field_is_named_with_its_remedy(change, field, words):
    with pytest.raises(RuleError) as refusal:
        parse_rule({**FADE_RATE, **change})
    assert list(refusal.value.errors) == [field]
    assert words in refusal.value.errors[field]


def test_all_bad_fields_are_reported_at_once_on_one_line():
    with pytest.raises(InputError) as refusal:
        parse_rule({**FADE_RATE, "for_s": -1, "a\nb": 1})
    assert set(refusal.value.errors) == {"for_s", "a\nb"}
    assert "\n" not in str(refusal.value)


@given(
    st.dictionaries(
        st.sampled_from(list(Rule.__annotations__)),
        st.none() | st.integers() | st.floats() | st.text() | st.lists(st.integers()),
        max_size=3,
    )
)
def test_any_table_gives_a_rule_or_a_refusal(change):
    try:
        rule = parse_rule({**FADE_RATE, **change})
    except RuleError as refusal:
        assert refusal.errors
    else:
        assert parse_rule(rule_to_dict(rule)) == rule


def test_the_clear_limit_defaults_to_a_margin_on_the_good_side():
    assert parse_rule(FADE_RATE).clear == 13.5
    assert parse_rule({"name": "dim", "metric": "mean_dbm", "below": -30}).clear == -29


def test_a_default_rule_is_changed_or_disabled_by_name():
    tables = [{"name": "clipping", "above": 1e-5}, {"name": "board-silent", "enabled": False}]
    rules = {rule.name: rule for rule in with_defaults(parse_rules(tables))}
    assert len(rules) == len(DEFAULT_RULES)
    assert (rules["clipping"].metric, rules["clipping"].clear) == ("clipped_share", 9e-6)
    assert "board-silent" not in Engine("tank", rules.values()).alarms


def test_a_rule_tuned_for_one_link_leaves_the_others_with_the_default():
    tables = [
        {"name": "loss-of-light", "link": "tank", "below": -10},
        {"name": "loss-of-light", "link": "pool", "enabled": False},
        {"name": "clipping", "link": "tank", "above": 0.5},
        {"name": "clipping", "above": 0.1},
    ]
    rules = with_defaults(parse_rules(tables))

    def limits(link):
        alarms = Engine(link, rules).alarms
        return [alarms[n].rule.limit for n in ("loss-of-light", "clipping") if n in alarms]

    assert [limits(link) for link in ("tank", "pool", "sea")] == [[-10, 0.5], [0.1], [-20, 0.1]]


@pytest.mark.parametrize("name", ["atenuacio\u0301n", "atenuaci\u00f3n", "\u0915\u092e\u0940"])
def test_accents_and_vowel_signs_may_be_characters_of_their_own(name):
    rule = parse_rule({**FADE_RATE, "name": name, "link": "Ma\u0301laga"})
    assert list(Engine("M\u00e1laga", [rule]).alarms) == [name]


@pytest.mark.parametrize(
    ("tables", "words"), [([FADE_RATE, FADE_RATE], "rename one"), (FADE_RATE, r"\[\[rules")]
)
def test_a_bad_list_of_rules_is_refused(tables, words):
    with pytest.raises(InputError, match=words):
        parse_rules(tables)

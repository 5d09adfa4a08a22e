"""Text as loggers, terminals and scripts write it: stamps in any spelling, labels, JSON."""

import datetime

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from fademon_protocol.errors import InputError
from support.recordings import read

ROWS = 150
START = datetime.datetime(2023, 12, 31, 23, 59, 52)  # so that every part of the stamp turns
RANDOM = np.random.default_rng(5)
POWER = RANDOM.uniform(0.2, 3, ROWS).round(4)
COUNTS = RANDOM.integers(40, 900, ROWS)
HEAT = RANDOM.uniform(22, 24, ROWS).round(1)


def lines(template, rate_hz=10):
    made = []
    for n in range(ROWS):
        elapsed = datetime.timedelta(seconds=n / rate_hz)
        at = START + elapsed
        fields = {"at": at, "f": f"{at:%f}"[:3], "n": n, "ms": round(1000 * n / rate_hz)}
        fields |= {"s": n / rate_hz, "unix": 1_704_067_192 + n / rate_hz, "elapsed": elapsed}
        fields |= {"level": "WARNING" if POWER[n] < 0.6 else "INFO"}
        fields |= {"minute": (55 + n // rate_hz) // 60, "second": (55 + n / rate_hz) % 60}
        made.append(template.format(p=POWER[n], c=COUNTS[n], h=HEAT[n], **fields))
    return made


@pytest.fixture
def text(tmp_path):
    def read_lines(rows, end="\n", **options):
        (tmp_path / "a.log").write_text("\n".join(rows) + end)
        return read(tmp_path / "a.log", **options)

    return read_lines


STAMPS = [
    "{at:%Y-%m-%d %H:%M:%S}.{f}",
    "{at:%a %b %d %H:%M:%S}.{f} {at:%Y}",
    "{at:%a %b %d %H:%M:%S}.{f} CET {at:%Y}",
    "{at:%a, %d %b %Y %H:%M:%S}.{f} GMT",
    "{at:%B %d, %Y %I:%M:%S}.{f} {at:%p}",
    "{at:%m/%d/%Y %I:%M:%S}.{f} {at:%p}",
    "{at:%a %m/%d/%Y %H:%M:%S}.{f}",
    "{at:%H:%M:%S}.{f} {at:%d.%m.%Y}",
    "{at:%H:%M:%S}.{f}",
    "{at:%H:%M:%S}:{f}",
    "{at:%Y%m%d_%H%M%S}.{f}",
    "{at:%Y%m%d-%H%M%S_%f}",
    "{at:%Y%m%dT%H%M%S}.{f}Z",
    "{at:%Y%m%d %H:%M:%S}.{f}",
    "{at:%Y%m%d%H%M%S}.{f}",
    "{at:%Y%m%d%H%M%S},{f}",
    "{at:%Y%m%d%H%M%S}{f}",
    "{at:%Y%m%d%H%M%S%f}",
    "{at:%Y-%m-%d_%H-%M-%S}-{f}",
    "{at:%Y_%m_%d_%H_%M_%S_%f}",
    "{at:%Y:%m:%d %H:%M:%S}.{f}",
    "{at:%d.%m.%Y %H.%M.%S}.{f}",
    "{at:%Y-%m-%dT%H:%M:%S.%f}+0100",
    "{elapsed}",
    "0 days 00:{minute:02d}:{second:09.6f}",
    "2 days, 0:{minute:02d}:{second:06.3f}",
    "3.00:{minute:02d}:{second:010.7f}",
    "PT{minute}M{second:.1f}S",
    "{minute}m{second:.1f}s",
]


@pytest.mark.parametrize("stamp", STAMPS)
def test_a_stamp_gives_the_rate_in_a_column_and_before_the_fields(text, stamp):
    in_column = text(["when;P", *lines(stamp + ";{p}")])
    assert_array_equal(in_column.values, POWER)
    assert (in_column.rate_hz, in_column.channels) == (10, ["P"])
    for template in (f"[{stamp}] {{c}},{{h}}", f"{stamp} -> {{c}} {{h}}", f"{stamp} rx={{c}}"):
        capture = text(lines(template))
        assert_array_equal(capture.values, COUNTS, template)
        assert capture.rate_hz == 10, template


# line: the channel that is taken, its values, its rate and its unit
LOGS = {
    "{at:%Y-%m-%d %H:%M:%S},{f} - {level} - {p}": ("ch1", POWER, 10, None),
    "{at:%Y-%m-%d %H:%M:%S},{f} - meter - {level} - power {p} mW": ("power", POWER, 10, "mW"),
    "{at:%Y-%m-%d %H:%M:%S},{f} [{level}] rx: {p} dBm": ("rx", POWER, 10, "dBm"),
    "{at:%Y-%m-%d %H:%M:%S},{f} {level:8} {p}": ("ch1", POWER, 10, None),
    "{at:%Y-%m-%d %H:%M:%S},{f}:{level}:root:{p}": ("root", POWER, 10, None),
    "{at:%Y-%m-%d %H:%M:%S},{f},{p}": ("ch1", POWER, 10, None),
    "{at:%Y-%m-%d %H:%M:%S},{f},{level},{p}": ("ch1", POWER, 10, None),
    "{at:%Y-%m-%d %H:%M:%S},{f} {p}": ("ch1", POWER, 10, None),
    "{at:%Y-%m-%d %H:%M:%S},{f};{c};{h}": ("ch1", COUNTS, 10, None),
    "{at:%Y-%m-%d %H:%M:%S}.{f} | {level:8} | __main__:poll:42 - {p}": ("ch1", POWER, 10, None),
    "{at:%Y-%m-%d %H:%M:%S}.{f} {c},{h}": ("ch1", COUNTS, 10, None),
    "{at:%Y-%m-%d %H:%M:%S}.{f}: {p}": ("ch1", POWER, 10, None),
    "{at:%Y-%m-%d %H:%M:%S}.{f},temp={h},light={c}": ("light", COUNTS, 10, None),
    "{level} {at:%Y-%m-%d %H:%M:%S},{f} {p}": ("ch1", POWER, 10, None),
    "{level}:root:{p}": ("root", POWER, None, None),
    "Jan  5 00:{minute:02d}:{second:06.3f} pi meter[812]: rx={p}mW": ("rx", POWER, 10, "mW"),
    "[0 00:{minute:02d}:{second:06.3f}] {c}": ("ch1", COUNTS, 10, None),
    "[{s:12.6f}] {c}, {h}": ("ch1", COUNTS, 10, None),
    "{at:%H:%M:%S}.{f} > {c}\t{h}": ("ch1", COUNTS, 10, None),
    "{at:%H:%M:%S}.{f} -> Temp: {h} C  Light: {c}": ("Light", COUNTS, 10, None),
    "{at:%H:%M:%S}.{f} -> T={h}°C P={p} mW": ("P", POWER, 10, "mW"),
    "{at:%H:%M:%S} -> {ms},{c}": ("ch1", COUNTS, 10, None),
    "{at:%H:%M:%S}.{f} -> {n},{c}": ("ch1", COUNTS, 10, None),
    "{at:%H:%M:%S}.{f} -> Channel 1: {p} V": ("Channel 1", POWER, 10, "V"),
    "{at:%H:%M:%S}.{f} -> data: {c},{h},7": ("data[1]", COUNTS, 10, None),
    '[{at:%H:%M:%S}.{f}] {{"temp":{h},"lux":{c}}}': ("lux", COUNTS, 10, None),
    "{at:%H:%M:%S}.{f} [4412] INFO meter.py:88 reading {n}: {p} dBm": ("reading", POWER, 10, "dBm"),
    "{at:%H:%M:%S}.{f} INFO Power at 520 nm: {p} dBm": ("nm", POWER, 10, "dBm"),
    "[{at:%H:%M:%S}.{f}][D][sensor:094]: light {c} lx": ("light", COUNTS, 10, "lx"),
    "[{at:%H:%M:%S}.{f}] {c}\n[{at:%H:%M:%S}.{f}] ": ("ch1", COUNTS, 10, None),
    "[{ms}] {p}": ("ch1", POWER, None, None),
    "{p:+.4E}NVDC,{s:+.3f}secs": ("ch1", POWER, 10, "V"),
    "light:{c},temp:{h}": ("light", COUNTS, None, None),
    "temp:{h}\tA0:{c}": ("A0", COUNTS, None, None),
    ">light:{c}\n>temp:{h}": ("light", COUNTS, None, None),
    "Time (ms): {ms}\nPower (mW): {p}\n": ("Power (mW)", POWER, 10, "mW"),
    "temp {h} light {c}": ("light", COUNTS, None, None),
    "seq={n} time_ms={ms} status=ok rx_mW={p}": ("rx_mW", POWER, 10, "mW"),
    "t = {ms} ms; P = {p} mW;": ("P", POWER, 10, "mW"),
    "millis={ms}&adc={c}": ("adc", COUNTS, 10, None),
    "time={at:%Y-%m-%dT%H:%M:%S.%f}Z level=info rx={p}": ("rx", POWER, 10, None),
    "Received power is {p} dBm": ("Received power is", POWER, None, "dBm"),
    "{s:.1f}: {c}": ("ch1", COUNTS, 10, None),
    "{s:.1f},light:{c}": ("light", COUNTS, 10, None),
    "b'{c},{h},7\\r\\n'": ("b[1]", COUNTS, None, None),
    "[{s:.1f}, {p}, {h}]": ("ch1", POWER, 10, None),
    "{{'time_s': {s}, 'power_mW': {p}}}": ("power_mW", POWER, 10, "mW"),
    '{{"temp":{h},"ok":true,"time":{unix},"power_mW":{p}}}': ("power_mW", POWER, 10, "mW"),
    '{{"at": "{at:%Y-%m-%dT%H:%M:%S.%f}Z", "rx": {{"value": "{p}", "unit": "uW"}}}},': (
        *("rx/value", POWER, 10, "uW"),
    ),
}


@pytest.mark.parametrize("template", LOGS)
def test_a_log_gives_its_samples_rate_and_unit(text, template):
    channel, values, rate_hz, unit = LOGS[template]
    capture = text(lines(template))
    assert (capture.channel, capture.rate_hz, capture.unit) == (channel, rate_hz, unit)
    assert_array_equal(capture.values, values)


@pytest.mark.parametrize("rate_hz", [1, 10])
@pytest.mark.parametrize("header", [[], ["time,light,heat"]])
def test_three_digits_after_whole_seconds_are_a_reading_if_they_move_as_one(text, header, rate_hz):
    rows = lines("{at:%Y-%m-%d %H:%M:%S},{c:03d},{h}", rate_hz)
    assert_array_equal(text([*header, *rows], decimal=".").values, COUNTS)


def test_a_comma_after_the_stamp_may_mark_decimals_or_fields(text):
    rows = lines("[{at:%H:%M:%S}.{f}] {p:.4f}")
    decimals = [row[:-6] + row[-6:].replace(".", ",") for row in rows]
    assert_array_equal(text(decimals).values, POWER)
    with pytest.raises(InputError, match="--decimal"):
        text(lines("{at:%H:%M:%S}.{f} {c},23"))
    assert_array_equal(text(lines("{at:%H:%M:%S}.{f} {c},23"), decimal=".").values, COUNTS)


@pytest.mark.parametrize("header", ["[23:59:51.900] heat,rx_counts", "time,heat,rx_counts"])
def test_a_header_above_stamped_lines_names_the_columns(text, header):
    capture = text(["[23:59:50.000] Sensor 2 ready", header, *lines("[{at:%H:%M:%S}.{f}] {h},{c}")])
    assert (capture.channels, capture.unit) == (["heat", "rx_counts"], "counts")
    assert_array_equal(capture.values, COUNTS)


@pytest.mark.parametrize("template", ["{p}", "power={p}", "{p},{h}"])
@pytest.mark.parametrize(
    "message", ["Connected", "3 retries left", "Retry 2 of 5", "gain set to 4"]
)
def test_a_message_among_the_readings_is_no_sample(text, template, message):
    rows = lines("{at:%Y-%m-%d %H:%M:%S},{f} - INFO - " + template)
    for at in (70, 0):
        rows.insert(at, rows[at][:24] + f"- WARNING - {message}")
    capture = text(rows)
    assert_array_equal(capture.values, POWER)
    assert "skipped 1 of its lines, from line 72" in capture.said


def test_an_event_among_a_serial_monitors_readings_is_skipped(text):
    rows = lines("{at:%H:%M:%S}.{f} -> {c}")
    rows.insert(50, rows[50][:16] + "Battery 87 %")
    assert_array_equal(text(rows).values, COUNTS)


@pytest.mark.parametrize(
    "template",
    [
        "{at:%H:%M:%S},{f} - LINK - {level} - power=VALUE",
        "{at:%H:%M:%S}.{f} [LINK] RSSI: VALUE dBm",
        "{at:%H:%M:%S}.{f} link=LINK rx=VALUE",
        "{at:%H:%M:%S}.{f} LINK: VALUE",
        "{level}:LINK:power=VALUE",
        '{{"t": {s}, "link": "LINK", "rx": VALUE}}',
    ],
)
def test_two_links_in_one_log_are_channels(text, template):
    links = (("north", "{p}"), ("south", "{h}"))
    rows = lines("\n".join(template.replace("LINK", a).replace("VALUE", b) for a, b in links))
    assert_array_equal(text(rows).values, POWER)
    assert_array_equal(text(rows, channel="south").values, HEAT)


def test_a_message_may_state_the_rate_and_the_mark_for_no_reading(text):
    rows = [
        "Sample rate: 50 Hz",
        "missing value: 0",
        "light:0,temp:23",
        *lines("light:{c},temp:{h}"),
    ]
    capture = text(rows)
    assert_array_equal(capture.values, [np.nan, *COUNTS])
    assert capture.rate_hz == 50


@pytest.mark.parametrize(
    ("template", "lost"),
    [
        ("rx={p} temp={h}", "rx=nan temp=23.0"),
        ("rx={p} temp={h}", "temp=23.0 rx=NaN"),
        ("Power: {p} mW", "Power: nan mW"),
        ('{{"rx": {p}, "temp": {h}}}', '{"rx": null, "temp": 23.0}'),
        ('{{"rx": {p}, "temp": {h}}}', '{"temp": 23.0}'),
    ],
)
def test_a_lost_reading_in_a_log_is_a_gap(text, template, lost):
    rows = lines(template)
    rows[60] = lost
    assert_array_equal(text(rows).values, np.where(np.arange(ROWS) == 60, np.nan, POWER))


@pytest.mark.parametrize("word", ["ovf", "1.2k", "ERROR"])
def test_a_word_for_a_reading_is_refused_with_its_line(text, word):
    rows = ["booting", *lines("rx={p} temp={h}")]
    rows[60] = f"rx={word} temp=23.0"
    with pytest.raises(InputError, match=f"line 61 has '{word}'"):
        text(rows)
    assert np.flatnonzero(np.isnan(text(rows, missing=word).values)) == [59]


@pytest.mark.parametrize("template", ["{at:%H:%M:%S}.{f} -> rx={p:.4f}", "rx={p:.4f} temp={h}"])
def test_a_logs_last_line_counts_unless_it_is_cut_short(text, template):
    rows = lines(template)
    assert_array_equal(text(rows, end="").values, POWER)
    capture = text([*rows[:-1], rows[-1].partition("rx=")[0] + "rx=1.2"], end="")
    assert_array_equal(capture.values, POWER[:-1])
    assert "cut short" in capture.said


def test_many_samples_within_one_object_are_refused(text):
    with pytest.raises(InputError, match="'rx' is a list of 150 values"):
        text([f'{{"t": {n}, "rx": {POWER.tolist()}}}' for n in range(5)])


def test_a_table_with_labelled_remarks_stays_a_table(text):
    capture = text(["t (s),P,note", *lines("{s},{p},gain={c}")])
    assert (capture.channels, capture.rate_hz) == (["P"], 10)


@pytest.mark.parametrize("words", ["ok,checked", "ok,pump 2 on,a b c,none", '"a, b",x,y,z,w'])
def test_columns_of_words_beside_the_signal(text, words):
    header = "timestamp,rx_counts," + ",".join("abcde"[: len(words.replace("a,", "").split(","))])
    capture = text([header, *lines("{at:%Y-%m-%d %H:%M:%S},{c}," + words, 1)])
    assert (capture.channel, capture.rate_hz, capture.unit) == ("rx_counts", 1, "counts")
    assert_array_equal(capture.values, COUNTS)


@pytest.mark.parametrize("processing", ['"","","Min","Smp","Avg"', '"","","","",""'])
def test_campbell_toa5(text, processing):
    header = [
        '"TOA5","pier","CR300","77","CR300.Std.10","CPU:rx.CR300","911","Table1"',
        '"TIMESTAMP","RECORD","BattV_Min","Sun","Diode_Avg"',
        '"TS","RN","Volts","W/m^2","mV"',
        processing,
    ]
    rows = lines('"{at:%Y-%m-%d %H:%M:%S}",{n},12.{f},{h},{p}', 1)
    rows[9] = rows[9].rpartition(",")[0] + ',"NAN"'
    capture = text([*header, *rows])
    assert (capture.channel, capture.rate_hz, capture.unit) == ("Diode_Avg", 1, "mV")
    assert_array_equal(capture.values, np.where(np.arange(ROWS) == 9, np.nan, POWER))


def octave(name, kind, body, **keys):
    return [f"# name: {name}", f"# type: {kind}", *(f"# {k}: {v}" for k, v in keys.items()), *body]


def column(name, values):
    return octave(name, "matrix", [f" {v}" for v in values], rows=len(values), columns=1)


SECONDS = np.arange(ROWS) / 10
OCTAVE = {
    "columns": [*column("t", SECONDS), "", "", *column("p", POWER)],
    "rows and a rate": [
        *octave("note", "string", ["run 4"], elements=1, length=5),
        *octave("p", "matrix", [" " + " ".join(map(str, POWER))], rows=1, columns=ROWS),
        *octave("fs", "scalar", ["10"]),
    ],
    "a matrix": octave("m", "matrix", lines(" {s} {p} {h}"), rows=ROWS, columns=3),
    "a range": [
        *octave("t", "double_range", ["# base, limit, increment", "0 14.9 0.10000000000000001"]),
        *column("p", POWER),
    ],
    "a structure of singles": [
        *octave("log", "scalar struct", ["# ndims: 2", " 1 1", "# length: 2"]),
        *octave("dt", "scalar", ["0.1"]),
        *octave("p", "float matrix", [f" {ROWS} 2", *map(str, [*POWER, *HEAT])], ndims=2),
        *column("later", HEAT[:3]),
    ],
}


@pytest.mark.parametrize("name", OCTAVE)
def test_octaves_text(text, name):
    capture = text(["# Created by Octave 9.2.0", *OCTAVE[name], ""])
    assert_allclose(capture.values, POWER)
    assert capture.rate_hz == 10


def test_octaves_text_with_a_lost_sample_or_cut_short(text):
    assert np.isnan(text(column("p", ["NA", *POWER])).values[0])
    with pytest.raises(InputError, match="'p' is cut short"):
        text(OCTAVE["columns"][:-5])

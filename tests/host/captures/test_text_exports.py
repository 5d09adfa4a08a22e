"""The same samples as each kind of instrument and program would export them."""

import datetime

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from support.recordings import read

START = datetime.datetime(2025, 12, 31, 23, 59, 59, 990000)  # so that the year turns


def rows(template, count, comma=False):
    lines = []
    for n, value in enumerate(signal(count)):
        at = START + datetime.timedelta(milliseconds=n)
        fields = {"n": n, "n1": n + 1, "s": n / 1000, "ms": n - 5, "us": 1000 * n, "at": at}
        fields |= {"ns": 1_766_000_000_000_000_000 + 10**6 * n, "f": f"{at:%f}"[:3]}
        lines.append(template.format(v=value, w=3 - value, **fields))
    text = "\n".join(lines) + "\n"
    return text.replace(".", ",").replace("_", ".") if comma else text


def signal(count):
    return np.random.default_rng(1).uniform(0.1, 2, count).round(3)


LABVIEW = """LabVIEW Measurement\t
Writer_Version\t2
Separator\tTab
***End_of_Header***\t
\t
Channels\t2\t\t
Samples\t10\t10\t
Date\t2025/02/19\t2025/02/19\t
Y_Unit_Label\tVolts\tWatts\t
X0\t0.0E+0\t0.0E+0\t
Delta_X\t1.0E-3\t1.0E-3\t
***End_of_Header***\t\t\t
X_Value\tDiode\tMonitor\tComment
"""

# name: header, row, then the expected channel, rate and unit
EXPORTS = {
    "plain": ("time_s,power_W\n", "{s},{v}", "power_W", 1000, "W"),
    "no header": ("", "{s},{v}", "ch1", 1000, None),
    "one column": ("", "{v}", "ch1", None, None),
    "one named column": ("Received power (dBm)\n", "{v}", "Received power (dBm)", None, "dBm"),
    "two signals, no time": ("", "{v},{w}", "ch1", None, None),
    "time last": ("V,t/ms\n", "{v},{ms}", "V", 1000, "V"),
    "unnamed time last": ("", "{v} {s}", "ch1", 1000, None),
    "capitals": ("TIME [MS];POWER [DBM]\n", "{ms};{v}", "POWER [DBM]", 1000, "dBm"),
    "index alone": ("Sample,Light\n", "{n1},{v}", "Light", None, None),
    "settings in comments": ("# fs = 1 kHz\n# unit: mW\n", "{v}", "ch1", 1000, "mW"),
    "settings as cells": ("Sample rate,1000\nGain,2.5\n", "{v}", "ch1", 1000, None),
    "settings as JSON": ('# {"fs": 1000, "unit": "V"}\n', "{v}", "ch1", 1000, "V"),
    "a rate under its name": ("Sample rate\n1000\nvolts\n", "{v}", "volts", 1000, "V"),
    "settings over an empty column": ("HUnit,s\nSampleRate,1e3\n", ",{v}", "ch1", 1000, None),
    "a date in parts": ("Year,Month,t,U (VDC)\n", "2025,12,{s},{v}", "U (VDC)", 1000, "V"),
    "grouped rate": ("Sampling frequency: 1,000 Hz\nn,x1\n", "{n},{v}", "x1", 1000, None),
    "bit rate is no rate": ("# Bit rate: 1e9\n", "{v}", "ch1", None, None),
    "interval in the key": ("Interval (us);1000\nNo.;U\n", "{n};{v}", "U", 1000, None),
    "a count above the header": ("500\nt,P\n", "{s},{v}", "P", 1000, None),
    "a remark above": ("# recorded today\n", "{s} {v}", "ch1", 1000, None),
    "long preamble": ("# note 17, more\n" * 5000 + "t,P\n", "{s},{v}", "P", 1000, None),
    "numpy.savetxt": ("# time power\n", "{s:.18e} {v:.18e}", "power", 1000, None),
    "aligned": ("Time (ms)   Power (mW)\n", "{ms:9d}   {v:9.3f}", "Power (mW)", 1000, "mW"),
    "pandas": (",time,power\n", "{n},{s},{v}", "power", 1000, None),
    "pandas, numbered": (",0,1\n", "{n},{v},{w}", "0", None, None),
    "pandas, a series": ("0\n", "{v}", "0", None, None),
    "pandas, no index": ("0,1\n", "{s},{v}", "1", 1000, None),
    "camel case": ("TimeMs,PowerMw\n", "{ms},{v}", "PowerMw", 1000, "mW"),
    "settings on a line": ("# gain=2 fs=1000 unit=V range=5\n", "{v}", "ch1", 1000, "V"),
    "an unknown unit": ("Time,P,Heat\nms,mW,degC\n", "{ms},{v},20", "P", 1000, "mW"),
    "pandas, twice": ("Unnamed: 0,P\n", "{n},{v}", "P", None, None),
    "pandas, dated": (",P\n", "{at:%Y-%m-%d %H:%M:%S.%f}+01:00,{v}", "P", 1000, None),
    "R": ('"","t","P"\n', '"{n1}",{s},{v}', "P", 1000, None),
    "Excel, empty first column": (",,\n,Run 4,\n,t (s),P\n", ",{s},{v}", "P", 1000, None),
    "Excel, minutes": ("Time,P\n", "{at:%M:%S}.{f},{v}", "P", 1000, None),
    "words in a column": ("t,state,P\n", '{s},"on, 2",{v}', "P", 1000, None),
    "ISO": ("timestamp,P\n", "{at:%Y-%m-%dT%H:%M:%S.%f}Z,{v}", "P", 1000, None),
    "ISO among spaces": ("time P\n", "{at:%Y-%m-%d %H:%M:%S.%f} {v}", "P", 1000, None),
    "American dates": ("When,P\n", "{at:%m/%d/%Y %I:%M:%S}.{f} {at:%p},{v}", "P", 1000, None),
    "month names": ("", "{at:%d-%b-%Y %H:%M:%S}.{f}\t{v}", "ch1", 1000, None),
    "time of day": ("Time,P\n", "{at:%H:%M:%S}.{f},{v}", "P", 1000, None),
    "Unix nanoseconds": ("", "{n1},{ns},{v}", "ch1", 1000, None),
    "unit in each cell": ("Time,P\n", "{ms} ms,{v} mW", "P", 1000, "mW"),
    "Keysight": ("x-axis,1,2\nsecond,Volt,Volt\n", "{s:+.5E},{v:+.5E},{w:+.5E}", "1", 1000, "V"),
    "Rigol, old": ("X,CH1,CH2,\nSecond,Volt,Volt,\n", "{s:.5e},{v:.3e},{w:.3e},", "CH1", 1000, "V"),
    "Rigol, indexed": (
        "X,CH2,Start,Increment,\nSequence,Volt,-6.0e-03,1.000000e-03\n",
        "{n},{v:.3e},",
        *("CH2", 1000, "V"),
    ),
    "Rigol, new": ("CH1V,t0 =-5.0e-03, tInc = 1.0e-03,\n", "{v:+.4e},,", "CH1V", 1000, "V"),
    "Siglent": (
        "Record Length,Analog:14000\nSample Interval,CH1:0.001\nVertical Units,CH1:V\n"
        "Vertical Scale,CH1:0.05\nHorizontal Scale,0.01\nSource,CH1\nSecond,Value\n",
        "{s:.11f},{v:.5f}",
        *("Value", 1000, "V"),
    ),
    "LeCroy": (
        "LECROYHDO,301,Waveform\nSegments,1,SegmentSize,502\nSegment,TrigTime,TimeSinceSegment1\n"
        "#1,28-Dec-2025 13:34:10,0\nTime,Ampl\n",
        "{s:.5e},{v}",
        *("Ampl", 1000, None),
    ),
    "Tektronix, above": (
        "Model,MSO54\n\nHorizontal Units,s\nSample Interval,0.001\nRecord Length,500\n"
        "Vertical Units,V,V\nVertical Offset,0,0\n,,\nLabel,,\nTIME,CH1,CH2\n",
        "{s:.4e},{v},{w}",
        *("CH1", 1000, "V"),
    ),
    "Yokogawa": (
        '"Model","DLM3000"\n"TraceName","CH1","CH2"\n"VUnit","V","V"\n"HResolution",1E-3,1E-3\n'
        '"SampleRate",1000.0,1000.0\n"HUnit","s","s"\n"Date","2025/01/02","2025/01/02"\n\n',
        ",{v},{w}",
        *("ch1", 1000, "V"),
    ),
    "Rohde & Schwarz": ("in s,C1 in V\n", "{s:.7E},{v:.6E}", "C1 in V", 1000, "V"),
    "PicoScope": ("Time,Channel A\n(us),(mV)\n\n", "{us},{v}", "Channel A", 1000, "mV"),
    "Moku": (
        "% Moku:Go Data Logger\n% Acquisition rate: 1.0000000000e+03 Hz, Precision mode\n"
        "% Time (s), Probe A (V)\n",
        "{s:.10e}, {v:.6e}",
        *("Probe A (V)", 1000, "V"),
    ),
    "WaveForms": (
        "#Digilent WaveForms\n#Sample rate: 1e+03Hz\n#Samples: 8192\n\nTime (s),Channel 1 (V)\n",
        "{s},{v}",
        *("Channel 1 (V)", 1000, "V"),
    ),
    "LabVIEW": (LABVIEW, "\t{v:.6f}\t{w:.6f}", "Diode", 1000, "V"),
    "LabVIEW, timed": (LABVIEW, "{s:.6f}\t{v:.6f}\t{w:.6f}", "Diode", 1000, "V"),
    "Red Pitaya scope": ("INDEX,Time(uS),Channel_1\n", "{n},{us},{v:.6f}", "Channel_1", 1000, None),
    "Thorlabs monitor": (
        "Device;PM100D\nWavelength;520 nm\n\n"
        "Samples ;Date (MM/dd/yyyy) ;Time of day (hh:mm:ss) ;Power (W)\n",
        "{n};{at:%m/%d/%Y}; {at:%H:%M:%S}.{f};{v:.4E}",
        *("Power (W)", 1000, "W"),
    ),
    "Thorlabs console": (
        "PM100D  SN:P000  Firmware: 2.4.0 -- Sensor: S120C\n",
        "{at:%d/%m/%Y %H:%M:%S}.{f}\t{v:.4E}\tW",
        *("ch1", 1000, "W"),
    ),
}

DECIMAL_COMMA_EXPORTS = {
    "PicoScope": ("Zeit;Kanal A\n(ms);(V)\n\n", "{ms:.4f};{v:.8f}", "Kanal A", 1000, "V"),
    "one column": ("Leistung\n", "{v:.3f}", "Leistung", None, None),
    "tabs": ("", "{s:.3f}\t{v:.3f}", "ch1", 1000, None),
    "spaces": ("", "{s:.3f} {v:.3f}", "ch1", 1000, None),
    "quoted": ("t,P\n", '"{s:.3f}";"{v:.3f}"'.replace(";", ","), "P", 1000, None),
    "dated": ("Datum;Zeit;P\n", "{at:%d_%m_%Y};{at:%H:%M:%S}.{f};{v}", "P", 1000, None),
    "LabVIEW": (LABVIEW.replace(".", ","), "\t{v:.6f}\t{w:.6f}", "Diode", 1000, "V"),
}


def check(path, count, channel, rate_hz, unit):
    capture = read(path)
    assert (capture.channel, capture.unit) == (channel, unit)
    assert capture.rate_hz == rate_hz
    assert_array_equal(capture.values, signal(count))


@pytest.mark.parametrize("count", [12, 300])
@pytest.mark.parametrize("name", EXPORTS)
def test_export_gives_its_samples_rate_and_unit(tmp_path, name, count):
    header, template, *expected = EXPORTS[name]
    (tmp_path / "a.csv").write_text(header + rows(template, count))
    check(tmp_path / "a.csv", count, *expected)


@pytest.mark.parametrize("name", DECIMAL_COMMA_EXPORTS)
def test_decimal_commas(tmp_path, name):
    header, template, *expected = DECIMAL_COMMA_EXPORTS[name]
    (tmp_path / "a.csv").write_text(header + rows(template, 300, comma=True))
    check(tmp_path / "a.csv", 300, *expected)


@pytest.mark.parametrize("count", [10, 30, 2500])
@pytest.mark.parametrize("quote", ["", '"'])
def test_settings_to_the_left_of_the_samples(tmp_path, count, quote):
    settings = [
        "'Record Length',2.5e+03,'Points'",
        "'Sample Interval',1.0e-03,s",
        "'Trigger Point',1250,'Samples'",
        ",,",
        "'Source',CH1,",
        "'Vertical Units',V,",
        "'Vertical Scale',0.5,",
        "'Horizontal Units',s,",
    ]
    lines = rows("{s:.9f},{v:10.5f},", count).splitlines()
    left = [*settings, *[",,"] * count]
    text = "".join(f"{a},{b}\n" for a, b in zip(left, lines, strict=False)).replace("'", quote)
    (tmp_path / "a.csv").write_text(text)
    check(tmp_path / "a.csv", count, "ch1", 1000, "V")


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "cp437"]
)
def test_encodings_and_line_ends(tmp_path, encoding, ending):
    text = "Größe\nTime (µs),P (µW)\n" + rows("{us},{v}", 50)
    (tmp_path / "a.csv").write_bytes(text.replace("\n", ending).encode(encoding))
    check(tmp_path / "a.csv", 50, "P (µW)", 1000, "uW")


@pytest.mark.parametrize("count", [5, 250_000])
@pytest.mark.parametrize(("delimiter", "mark"), [(",", "."), (" ", "."), (";", ",")])
def test_all_values_on_one_row(tmp_path, count, delimiter, mark):
    count = count if mark == "." else min(count, 500)
    text = delimiter.join(str(value).replace(".", mark) for value in signal(count).tolist())
    (tmp_path / "a.csv").write_text(text)
    check(tmp_path / "a.csv", count, "ch1", None, None)


def test_each_channel_may_bring_its_own_times(tmp_path):
    (tmp_path / "a.csv").write_text(rows("{s},{v},,{s},{w}", 50))
    assert_array_equal(read(tmp_path / "a.csv", channel=2).values, 3 - signal(50))


def test_a_row_for_each_channel(tmp_path):
    lines = [rows(template, 200).replace("\n", ",") for template in ("{ms}", "{v}", "{w}")]
    names = ["time (ms)", "near (V)", "far (V)"]
    text = "".join(f"{name},{line}\n" for name, line in zip(names, lines, strict=True))
    (tmp_path / "a.csv").write_text(text)
    check(tmp_path / "a.csv", 200, "near (V)", 1000, "V")


def test_labview_headers_between_segments_are_not_samples(tmp_path):
    lines = rows("\t{v:.6f}\t{w:.6f}", 300).splitlines(keepends=True)
    again = LABVIEW[LABVIEW.index("\t\nChannels") :]
    parts = ["".join(lines[at : at + 100]) for at in (0, 100, 200)]
    (tmp_path / "a.lvm").write_text(LABVIEW + again.join(parts))
    check(tmp_path / "a.lvm", 300, "Diode", 1000, "V")


def test_times_with_no_unit_win_over_a_rounded_interval(tmp_path):
    lines = [f"{n / 25_600:.6f}\t{value}\n" for n, value in enumerate(signal(5000))]
    (tmp_path / "a.lvm").write_text("Delta_X\t0.000039\nX_Value\tDiode\n" + "".join(lines))
    assert read(tmp_path / "a.lvm").rate_hz == 25_600

"""Oscilloscopes' own files, built from the makers' layouts, against the makers' formulas."""

import gzip
import struct

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from fademon_protocol.errors import InputError
from support.damage import assert_cuts_are_refused, assert_flips_lose_no_samples
from support.recordings import read

CODES = np.random.default_rng(19).integers(-100, 100, 200)
VOLTS = (CODES / 64 + 2).astype("<f4")
TEK_TYPES = {"i2": 0, "i4": 1, "f4": 4, "u1": 6, "i1": 7}


def isf(codes, label="Ch1", short=False, **changes):
    settings = {
        "BYT_NR": codes.itemsize,
        "BN_FMT": {"i": "RI", "u": "RP", "f": "FP"}[codes.dtype.kind],
        "BYT_OR": "MSB" if codes.dtype.str[0] == ">" else "LSB",
        "WFID": f'"{label}, DC coupling; probe #2"',
        "NR_PT": len(codes),
        "PT_FMT": "Y",
        "XUNIT": '"s"',
        "XINCR": "4.0000E-6",
        "YUNIT": '"V"',
        "YMULT": "-2.5000E-3",
        "YOFF": "12.0000",
        "YZERO": "300.0E-3",
    } | changes
    cut = {"BYT_NR": 5, "BYT_OR": 5, "BN_FMT": 4, "NR_PT": 4, "PT_FMT": 4}
    pairs = (f"{key[: cut.get(key, 3)] if short else key} {each}" for key, each in settings.items())
    text = f":WFMP:{';'.join(pairs)};:CURV " if short else f":WFMOUTPRE:{';'.join(pairs)};:CURVE "
    return f"{text}#{len(str(codes.nbytes))}{codes.nbytes}".encode() + codes.tobytes()


def tek_wfm(frames, version=3, storage=0, x_unit=b"s", after=b""):
    """Each frame has 16 samples of charge at both ends, which are no part of the record."""
    order, size = ">" if frames.dtype.str[0] == ">" else "<", frames.itemsize
    count, rows = frames.shape
    density = 8 if version == 3 else 4
    level = 166 + 2 * (version > 1)
    time = level + 2 * (152 + density)
    curve = time + 2 * (128 + density) + 48
    header = bytearray(curve + 30 + 54 * (count - 1))
    header[:10] = (b"\xf0\xf0" if order == ">" else b"\x0f\x0f") + b":WFM#00%d" % version
    struct.pack_into(f"{order}Bi", header, 15, size, len(header))
    struct.pack_into(f"{order}IHi", header, 72, count - 1, 0, count > 1)
    struct.pack_into(f"{order}i", header, 122, 2)
    struct.pack_into(f"{order}ddI20s", header, level, -0.004, 0.25, 0, b"W")
    struct.pack_into(f"{order}3i", header, level + 72, TEK_TYPES[frames.dtype.str[1:]], storage, 0)
    if frames.dtype.str[1:] == "i2":
        struct.pack_into(f"{order}i", header, level + 80, -32768)
    struct.pack_into(f"{order}ddI20s", header, time, 8e-7, -1e-4, rows + 32, x_unit)
    edges = (size * each for each in (0, 16, rows + 16, rows + 32, rows + 32))
    struct.pack_into(f"{order}5I", header, curve + 10, *edges)
    charged = np.pad(frames, ((0, 0), (16, 16)), constant_values=99).astype(frames.dtype)
    return bytes(header) + charged.tobytes() + bytes(8) + after


def scope_bin(magic, waveforms, header_bytes=140, step_s=2e-5):
    """Each waveform is its label, its kind, its unit, and its buffers by their kinds."""
    wide, body = "Q" if magic.endswith(b"03") else "I", b""
    for label, kind, unit, buffers in waveforms:
        rows = len(next(iter(buffers.values())))
        fields = (header_bytes, kind, len(buffers), rows, step_s, 2, unit, label)
        body += struct.pack("<4I16xd8x2I56x16s", *fields).ljust(header_bytes, b"\0")
        for buffer_kind, samples in buffers.items():
            layout = struct.Struct(f"<IHH{wide}")
            body += layout.pack(layout.size, buffer_kind, samples.itemsize, samples.nbytes)
            body += samples.tobytes()
    start = struct.Struct(f"<4s{wide}I")
    return start.pack(magic, start.size + len(body), len(waveforms)) + body


def trc(codes, segments=1, record=0, valid=None, sparsing=1):
    order = ">" if codes.dtype.str[0] == ">" else "<"
    triggers = bytes(16 * segments * (segments > 1))
    header = bytearray(b"WAVEDESC".ljust(16, b"\0") + b"LECROY_2_3".ljust(330, b"\0"))
    sizes = (346, 5, 0, len(triggers), 0, 0, codes.nbytes)
    struct.pack_into(f"{order}2H7i", header, 32, codes.itemsize - 1, order == "<", *sizes)
    counts = (len(codes), 0, *(valid or (0, len(codes) - 1)), 0, sparsing, 0, segments)
    struct.pack_into(f"{order}8i", header, 116, *counts)
    struct.pack_into(f"{order}2f12xf16x48s48s", header, 156, 2**-9, -0.75, 1e-6, b"V", b"S")
    struct.pack_into(f"{order}H22xfH", header, 316, record, 15.0, 2)
    body = bytes(header) + b"notes" + triggers + codes.tobytes()
    return b"#9%09d" % len(body) + body


def old_trc(codes):
    header = bytearray(b"WAVEDESC".ljust(16, b"\0") + b"LECROY_1_0".ljust(304, b"\0"))
    struct.pack_into("<2H5i", header, 32, 1, 1, 320, 0, 0, codes.nbytes, 0)
    struct.pack_into("<5i8x2f6xf", header, 92, len(codes), 0, 0, 199, 1, 2**-9, -0.75, 1e-6)
    struct.pack_into("<f", header, 290, 15.0)  # ACQ_VERT_OFFSET, which is not in the formula
    return bytes(header) + codes.tobytes()


def rigol_1000e(first, second, alternate=False):
    """500 mV a division behind a 10X probe, and a shift of 50 codes."""
    header = bytearray(b"\xa5\xa5".ljust(276, b"\0"))
    struct.pack_into("<I", header, 28, len(first))
    for at in (34, 58):
        struct.pack_into("<10xf4Bih", header, at, 10.0, 0, 1, 0, 0, 50_000, -50)
    struct.pack_into("<f", header, 100, 250_000)
    header[142] = 4 * alternate
    struct.pack_into("<f", header, 252, 50_000)
    return bytes(header) + first.tobytes() + second.tobytes()


def rigol_1000z(codes, mode=0):
    header = bytearray(304)
    struct.pack_into("<4s4x20s20s2s", header, 0, b"\x01\xff\xff\xff", b"DS1054Z", b"00.04", b"\1")
    struct.pack_into("<H2xB", header, 84, 0xD8, 1)
    struct.pack_into("<B3xIf", header, 112, mode, len(codes), 0.125)
    for at in range(124, 236, 28):
        struct.pack_into("<B3xB3x2f2B", header, at, at == 124, 6, 1.0, 0.0, 0, 2)
    struct.pack_into("<2I", header, 256, 0, len(header))
    return bytes(header) + codes.tobytes()


@pytest.fixture
def saved(tmp_path):
    def save(data):
        (tmp_path / "trace.dat").write_bytes(data)  # the contents decide, not the name
        return tmp_path / "trace.dat"

    return save


@pytest.mark.parametrize("short", [False, True])
@pytest.mark.parametrize("dtype", ["i1", "u1", ">i2", "<i2", ">u2", "<f4"])
def test_isf_follows_the_makers_formula(saved, dtype, short):
    # Unsigned codes pass 127, and the last codes look like a line end.
    codes = np.r_[CODES + 120 * ("u" in dtype), 13, 10].astype(dtype)
    capture = read(saved(isf(codes, short=short) + b"\r\n"))
    assert (capture.channel, capture.rate_hz, capture.unit) == ("Ch1", 250_000, "V")
    assert_allclose(capture.values, (codes.astype(float) - 12) * -2.5e-3 + 0.3, atol=1e-14)


def test_isf_with_several_channels_and_with_codes_as_text(saved):
    second = isf(CODES.astype("i1"), "Ch2", YUNIT='"A"').partition(b"#3")[0]
    second += ",".join(map(str, CODES)).encode()
    capture = read(saved(isf(CODES[::-1].astype("i1")) + b";" + second + b"\n"), channel="ch2")
    assert (capture.channels, capture.unit) == (["Ch1", "Ch2"], "A")
    assert_allclose(capture.values, (CODES - 12) * -2.5e-3 + 0.3, atol=1e-14)


@pytest.mark.parametrize(
    ("version", "dtype"),
    [(1, "<i2"), (1, ">i2"), (2, ">i4"), (2, "<f4"), (3, "<i2"), (3, ">i2"), (3, "i1"), (3, "u1")],
)
def test_tektronix_wfm_follows_the_makers_formula(saved, version, dtype):
    codes = (CODES + 120 * ("u" in dtype)).astype(dtype)
    capture = read(saved(tek_wfm(codes[None], version)))
    assert (capture.rate_hz, capture.unit, capture.said) == (1_250_000, "W", "")
    assert_allclose(capture.values, codes.astype(float) * -0.004 + 0.25, atol=1e-14)


def test_a_sample_that_a_tektronix_did_not_acquire_is_a_gap(saved):
    values = read(saved(tek_wfm(np.array([[0, -32768, 100]], "<i2")))).values
    assert_allclose(values, [0.25, np.nan, -0.15])


@pytest.mark.parametrize(
    ("magic", "header_bytes"),
    [(b"AG10", 140), (b"AG03", 148), (b"RG01", 140), (b"RG01", 128), (b"RG03", 140)],
)
def test_bin_of_keysight_and_rigol(saved, magic, header_bytes):
    holed = np.r_[VOLTS[:-1], np.float32("nan")]
    waveforms = [
        (b"EXT", 6, 0, {6: CODES.astype("u1")}),
        (b"2", 1, 1, {1: VOLTS[::-1]}),
        (b"4", 3, 4, {1: holed}),
    ]
    path = saved(scope_bin(magic, waveforms, header_bytes, float(np.float32(2e-5))))
    capture = read(path, channel="CH4")
    assert (capture.channels, capture.rate_hz, capture.unit) == (["CH2", "CH4"], 50_000, "A")
    assert_array_equal(capture.values, holed)
    assert "left out 'EXT'" in read(path).said


def test_an_overrange_in_a_bin_is_a_gap(saved):
    data = scope_bin(b"AG10", [(b"1", 1, 1, {1: np.r_[VOLTS, np.float32(9.9e37)]})])
    assert_array_equal(read(saved(data)).values, np.r_[VOLTS, np.nan])


@pytest.mark.parametrize("dtype", ["i1", "<i2", ">i2", "old"])
def test_lecroy_follows_the_makers_formula(saved, dtype):
    data = old_trc(CODES.astype("<i2")) if dtype == "old" else trc(CODES.astype(dtype))
    capture = read(saved(data))
    assert (capture.rate_hz, capture.said) == (1e6, "")
    assert_array_equal(capture.values, CODES / 512 + 0.75)


def test_lecroy_with_invalid_or_thinned_samples(saved):
    capture = read(saved(trc(CODES.astype("i1"), valid=(10, 149))))
    assert (capture.channel, capture.unit) == ("C3", "V") and "only 140 of" in capture.said
    assert_array_equal(capture.values, CODES[10:150] / 512 + 0.75)
    capture = read(saved(trc(CODES.astype("i1"), sparsing=4)))
    assert capture.rate_hz is None and "one sample in 4" in capture.said


@pytest.mark.parametrize(("alternate", "rate_hz"), [(False, 250_000), (True, 50_000)])
def test_rigol_wfm_has_25_codes_a_division(saved, alternate, rate_hz):
    codes = (CODES + 125).astype("u1")
    capture = read(saved(gzip.compress(rigol_1000e(codes[::-1], codes, alternate))), channel=2)
    assert (capture.channels, capture.rate_hz, capture.unit) == (["CH1", "CH2"], rate_hz, "V")
    assert_allclose(capture.values, (50 - CODES) * 0.5 / 25, atol=1e-12)


def test_rigol_1000z_warns_that_its_volts_are_rough(saved):
    capture = read(saved(rigol_1000z((CODES + 125).astype("u1"))))
    assert (capture.samples, capture.rate_hz) == (200, 125e6) and "may be off" in capture.said


SEGMENTED = {
    "FastFrame 1": (tek_wfm(CODES.astype("<i2").reshape(2, -1), 1), CODES * -0.004 + 0.25),
    "FastFrame 3": (tek_wfm(CODES.astype("i1").reshape(2, -1)), CODES * -0.004 + 0.25),
    "sequence": (trc(CODES.astype("<i2"), segments=2), CODES / 512 + 0.75),
    "memory": (scope_bin(b"AG10", [(b"1", 1, 1, {1: v}) for v in VOLTS.reshape(2, -1)]), VOLTS),
}


@pytest.mark.parametrize("name", SEGMENTED)
def test_each_segment_is_a_channel(saved, name):
    data, volts = SEGMENTED[name]
    assert "segment 2" in read(saved(data)).said
    assert_allclose(read(saved(data), channel=2).values, volts[100:], atol=1e-14)


NO_SAMPLES = {
    "isf envelope": (isf(CODES.astype("i1"), PT_FMT="ENV"), "minima and maxima"),
    "isf spectrum": (isf(CODES.astype("i1"), XUNIT='"Hz"'), "against time"),
    "wfm envelope": (tek_wfm(CODES.astype("i1")[None], storage=1), "minima and maxima"),
    "wfm spectrum": (tek_wfm(CODES.astype("i1")[None], x_unit=b"Hz"), "against time"),
    "wfm IQ": (tek_wfm(CODES.astype("i1")[None], after=b"tekmeta!IQ_span"), "complex"),
    "bin peaks": (scope_bin(b"AG10", [(b"1", 2, 1, {3: VOLTS, 2: VOLTS})]), "minima and maxima"),
    "trc peaks": (trc(CODES.astype("i1"), record=9), "minima and maxima"),
    "trc histogram": (trc(CODES.astype("i1"), record=2), "against time"),
    "rigol peaks": (rigol_1000z(CODES.astype("u1"), mode=1), "minima and maxima"),
}


@pytest.mark.parametrize("name", NO_SAMPLES)
def test_what_is_no_plain_record_is_refused(saved, name):
    with pytest.raises(InputError, match=NO_SAMPLES[name][1]):
        read(saved(NO_SAMPLES[name][0]))


def test_a_rigol_wfm_past_the_limit_is_refused(saved):
    path = saved(rigol_1000z(CODES.astype("u1")))
    with path.open("r+b") as file:
        file.truncate(2**27 + 1)
    with pytest.raises(InputError, match="limit of 128 MiB"):
        read(path)


WHOLE = {  # each with the length of its header
    "isf": (isf(CODES.astype(">i2")), 200),
    "wfm": (tek_wfm(CODES.astype("<i2")[None]), 838),
    "bin": (scope_bin(b"AG10", [(label, 1, 1, {1: VOLTS}) for label in (b"1", b"2")]), 164),
    "trc": (trc(CODES.astype("<i2")), 357),
    "rigol": (rigol_1000e(CODES.astype("u1"), CODES.astype("u1")), 276),
    "rigol z": (rigol_1000z(CODES.astype("u1")), 304),
}


@pytest.mark.parametrize("name", WHOLE)
def test_damage_is_refused_in_one_line(saved, name, capfd):
    data, header_bytes = WHOLE[name]
    assert_cuts_are_refused(saved(data), capfd)
    assert_flips_lose_no_samples(saved(data), capfd, within=header_bytes)

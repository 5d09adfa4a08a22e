"""Calibration and identity. Records are built here from the vendor's offsets and constants."""

import re
import struct

import numpy as np
import pytest

from fademon.simulation.frontend import eeprom_image, front_end
from fademon.simulation.input_path import InputPath
from fademon.simulation.settings import BoardSettings
from fademon_edge.board.calibration import read_calibration
from fademon_edge.board.identity import Identity, identify, read_eeprom
from fademon_edge.board.source import BoardError
from fademon_edge.board.stock import StockSource
from fademon_protocol.errors import InputError


def classic_record(low_gain=858993459):
    record = bytearray(124)
    record[0] = 1
    struct.pack_into("<I", record, 8, 42949672)
    struct.pack_into("<I", record, 16, low_gain)
    struct.pack_into("<i", record, 24, -7)
    return bytes(record)


def test_classic_record_without_the_magic_gets_the_default_equalisers():
    low, high = (read_calibration(classic_record(), 1, jumpers) for jumpers in ("LV", "HV"))
    assert (low.volts_per_count, low.offset_counts) == (pytest.approx(1 / 8192), -7)
    assert (high.volts_per_count, high.offset_counts) == (pytest.approx(20 / 8192), 0)
    assert low.equaliser.dc_gain == pytest.approx(1.075, abs=0.001)
    assert high.equaliser.dc_gain == pytest.approx(1.43, abs=0.005)


def test_old_record_with_another_gain_base_is_understood():
    calibration = read_calibration(classic_record(int(1.1 * 42949672)), 1, "LV")
    assert calibration.volts_per_count == pytest.approx(1.1 / 8192)
    assert "means 1.1 or 0.55, and the nearest to 1 was taken" in calibration.doubt


def volts_read(settings, true_v, set_gain=None):
    """Through the emulator's front end, which shares no code with the driver's calibration."""
    codes = front_end(settings, 1).codes(np.float32(true_v))
    found = read_calibration(eeprom_image(settings), 1, settings.jumpers, set_gain)
    form = found.for_adc_codes(2.5e6)
    return (InputPath().counts(codes) - form.offset_counts) * form.volts_per_count, form


@pytest.mark.parametrize("jumpers", ["LV", "HV"])
@pytest.mark.parametrize("eeprom_format", [1, 5, 6])
def test_every_gain_that_the_vendor_accepts_gives_the_right_volts(eeprom_format, jumpers):
    for gain in np.arange(10, 191) / 100:
        settings = BoardSettings(eeprom_format=eeprom_format, jumpers=jumpers, eeprom_gain=gain)
        true_v = np.array([-0.5, 0.0, 0.9]) * gain * settings.full_scale_v
        volts, form = volts_read(settings, true_v)
        # The FPGA drops 2 counts at code 0, and rounds to the nearest after that.
        assert volts == pytest.approx(true_v, abs=2.51 * form.volts_per_count)
        assert "user record" in form.calibration
        if eeprom_format != 1 or 0.71 < gain < 1.41:
            assert form.doubt is None


@pytest.mark.parametrize(
    ("jumpers", "gain", "other"), [("HV", 1.66, 0.83), ("HV", 0.6, 1.2), ("LV", 0.105, 1.05)]
)
def test_a_record_with_two_readings_names_both_until_the_user_sets_one(jumpers, gain, other):
    settings = BoardSettings(eeprom_format=1, jumpers=jumpers, eeprom_gain=gain)
    (volts,), form = volts_read(settings, [0.1])
    assert f"read as {gain}, as the vendor's library" in form.doubt
    assert f"mean {other}: " in form.doubt and "--calibration-gain" in form.doubt
    (set_volts,), chosen = volts_read(settings, [0.1], set_gain=other)
    assert set_volts == pytest.approx(volts * other / gain)
    assert chosen.doubt is None and chosen.calibration.startswith(f"gain {other} as configured")


@pytest.mark.parametrize("gain", [0.09, 1.91])
def test_a_gain_that_the_vendor_refuses_is_refused_with_its_value_until_one_is_set(gain):
    settings = BoardSettings(eeprom_format=5, eeprom_gain=gain)
    with pytest.raises(BoardError, match=f"a gain of {gain}, outside 0.1 to 1.9.*calibration_gain"):
        volts_read(settings, [0.05])
    assert volts_read(settings, [0.05], set_gain=gain)[0] == pytest.approx([0.05], rel=0.02)


def test_universal_record_without_an_equaliser_passes_through():
    record = struct.pack("<BxH4xHiHi", 5, 2, 11, 2684354, 12, 40)
    calibration = read_calibration(record, 2, "LV")
    assert (calibration.volts_per_count, calibration.offset_counts) == (1 / 8192, 40)
    assert calibration.equaliser == (0, 0, 0, 0xFFFFFF)


@pytest.mark.parametrize("start", [b"\xff", b"\x02", b"\x01" + bytes(123), b"\x05\x00\xff\xff"])
def test_unusable_user_record_falls_back_to_the_factory_record_or_is_refused(start):
    good = eeprom_image(BoardSettings())
    spoilt = start + good[len(start) :]
    calibration = read_calibration(spoilt, 1, "LV")
    assert "factory" in calibration.origin
    assert re.search("the user record .*, so the factory one was taken", calibration.doubt)
    assert calibration.volts_per_count == read_calibration(good, 1, "LV").volts_per_count
    with pytest.raises(BoardError, match="no usable calibration for input 1 on LV"):
        read_calibration(spoilt[:0x1C00], 1, "LV")


def test_model_and_os_are_read_and_an_unstated_os_is_allowed(board_files):
    eeprom = read_eeprom(board_files)
    assert identify(board_files, eeprom) == Identity("STEM_125-14_v1.1", "2.07-48")
    (board_files / "opt/redpitaya/version.txt").unlink()
    assert StockSource(board_files, {1: "LV"}).identity.os_version is None


@pytest.mark.parametrize(
    "model", ["STEM_14_B_v1.0", "STEM_125-14_Z7020_LN_v1.1", "STEM_125-14_Pro_v2.0"]
)
def test_the_125_14_family_is_accepted(board_files, model):
    next(board_files.glob("sys/**/eeprom")).write_bytes(eeprom_image(BoardSettings(model=model)))
    assert StockSource(board_files, {2: "HV"}).identity.model == model


@pytest.mark.parametrize(
    ("model", "os_version", "words"),
    [
        ("STEM_122-16SDR_v1.1", "2.07-48", "AC-coupled"),
        ("STEM_250-12_v1.2", "2.07-48", "bitstream"),
        ("STEM_125-10_v1.0", "2.07-48", "10-bit"),
        ("STEM_125-14_TI_v1.3", "3.00-57", "different ADC"),
        ("STEM_125-14_Z7020_LL_v1.1", "3.00-57", "different ADC"),
        ("ZedBoard", "2.07-48", "unknown"),
        ("STEM_125-14_v1.1", "1.04-28", "OS 1.04-28 is not supported"),
    ],
)
def test_other_boards_are_refused_with_the_reason(board_files, model, os_version, words):
    next(board_files.glob("sys/**/eeprom")).write_bytes(eeprom_image(BoardSettings(model=model)))
    version, build = os_version.split("-")
    banner = f"# Version: {version}-93661995d\n# Build: {build}\n"
    (board_files / "opt/redpitaya/version.txt").write_text(banner)
    with pytest.raises(BoardError, match=words):
        StockSource(board_files, {1: "LV"})


def test_machine_that_is_no_board_is_told_so(tmp_path):
    with pytest.raises(BoardError, match="on a Red Pitaya"):
        StockSource(tmp_path, {1: "LV"})


@pytest.mark.parametrize("inputs", [{}, {3: "LV"}, {1: "lv"}])
def test_bad_inputs_are_refused(board_files, inputs):
    with pytest.raises(InputError, match="input 1, 2 or both"):
        StockSource(board_files, inputs)

"""A recording of any format within gzip, bzip2, xz, zip or tar."""

import bz2
import gzip
import io
import lzma
import tarfile
import zipfile

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from fademon.captures.formats import libraries
from fademon_protocol.errors import InputError
from support.damage import assert_cuts_are_refused, assert_flips_lose_no_samples
from support.recordings import board_log, read, wav_bytes

LIGHT = np.random.default_rng(21).integers(1, 999, 200).astype("<i2")
CSV = ("time_s,power_mW\n" + "".join(f"{n / 250},{x}\n" for n, x in enumerate(LIGHT))).encode()
WAV = wav_bytes(LIGHT, 250)


def zipped(members):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        for name, data in members.items():
            archive.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def tarred(data):
    member = tarfile.TarInfo("run/log")
    member.size = len(data)
    with tarfile.open(fileobj=(buffer := io.BytesIO()), mode="w") as archive:
        archive.addfile(member, io.BytesIO(data))
    return buffer.getvalue()


LITTER = {"run/": b"", "__MACOSX/run/._log.npy": b"\0\5", "run/.DS_Store": b"\0\1"}
PACKERS = {
    "gzip": lambda data: gzip.compress(data, mtime=0),
    "bzip2": bz2.compress,
    "xz": lambda data: lzma.compress(data, preset=0),
    "zip": lambda data: zipped({**LITTER, "run/log": data}),
    "tar in gzip": lambda data: gzip.compress(tarred(data), mtime=0),
}


@pytest.mark.parametrize(("inner", "data"), [("text", CSV), ("WAV", WAV)], ids=["text", "WAV"])
@pytest.mark.parametrize("packer", PACKERS)
def test_the_file_inside_is_read_by_its_contents(tmp_path, packer, inner, data):
    (tmp_path / "a").write_bytes(PACKERS[packer](data))
    capture = read(tmp_path / "a")
    assert capture.format.startswith(inner) and capture.format.endswith(f" in {packer}")
    assert capture.rate_hz == 250
    assert_array_equal(capture.values, LIGHT)


def test_gzip_that_a_logger_appended_to(tmp_path):
    (tmp_path / "a.gz").write_bytes(gzip.compress(CSV[:700]) + gzip.compress(CSV[700:]))
    assert_array_equal(read(tmp_path / "a.gz").values, LIGHT)


def test_bare_samples_are_unpacked_before_they_are_read(tmp_path):
    (tmp_path / "a.gz").write_bytes(gzip.compress(LIGHT.tobytes()))
    assert_array_equal(read(tmp_path / "a.gz", raw_type="int16").values, LIGHT)


@pytest.mark.parametrize("name", ["PAR1", "AG10", "RG01", "BZh1", "ARROW1", "ENC count", "WFM"])
def test_text_that_starts_like_another_format_is_text(tmp_path, name):
    (tmp_path / "a").write_text("\n".join([f"{name};b", *(f"{x};0" for x in LIGHT)]))
    assert_array_equal(read(tmp_path / "a", channel=name).values, LIGHT)


def test_a_compressed_file_keeps_the_log_beside_it(tmp_path):
    (tmp_path / "a.csv.gz").write_bytes(gzip.compress("\n".join(map(str, LIGHT)).encode()))
    (tmp_path / "a.bin.log.txt").write_text(board_log(1000))
    assert read(tmp_path / "a.csv.gz").rate_hz == 1000


REFUSED = {
    "several files, 'a.csv', 'b.csv'": zipped({"a.csv": CSV, "b.csv": CSV}),
    "no file in it": zipped(LITTER),
    "inside it is empty": gzip.compress(b""),
    "nest over 3 deep": gzip.compress(zipped({"a": gzip.compress(zipped({"a": CSV}))})),
    "password": zipped({"a": CSV}).replace(b"\x14\x00\x00\x00\x08", b"\x14\x00\x01\x00\x08"),
}


@pytest.mark.parametrize("message", REFUSED)
def test_what_is_not_one_recording_is_refused(tmp_path, message):
    (tmp_path / "a").write_bytes(REFUSED[message])
    with pytest.raises(InputError, match=message):
        read(tmp_path / "a")


@pytest.mark.parametrize("packer", PACKERS)
def test_unpacking_stops_at_the_limit(tmp_path, packer, monkeypatch):
    monkeypatch.setattr(libraries, "MAX_WHOLE_BYTES", 1 << 20)
    (tmp_path / "a").write_bytes(PACKERS[packer](b"1\n" * 600_000))
    with pytest.raises(InputError, match="more than the limit of 1 MiB: unpack it"):
        read(tmp_path / "a")


@pytest.mark.parametrize("packer", PACKERS)
def test_damage_is_refused_in_one_line(tmp_path, packer, capfd):
    (tmp_path / "a").write_bytes(PACKERS[packer](WAV))
    assert_cuts_are_refused(tmp_path / "a", capfd)
    assert_flips_lose_no_samples(tmp_path / "a", capfd, rounds=40)

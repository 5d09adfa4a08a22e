"""The format that samples come in changes nothing in their Summary."""

import h5py
import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

import fademon
from support.recordings import (
    bin_segment,
    board_log,
    board_wav_bytes,
    wav_bytes,
    write_mat73,
    write_tdms,
)

RATE_HZ = 50_000
NOISE = np.convolve(np.random.default_rng(10).normal(size=12_049), np.hanning(50), "valid")
COUNTS = np.rint(4000 * np.exp(NOISE / 10)).astype("<i2")
TIMES = np.arange(len(COUNTS)) / RATE_HZ
LOST = slice(5000, 5300)
KEPT = np.delete(np.arange(len(COUNTS)), LOST)
ISF_PREAMBLE = b"BYT_N 2;BN_F RI;BYT_O LSB;XIN 2E-5;YMU 1;YOF 0;YZE 0;:CURV #524000"


def write_hdf5(path):
    with h5py.File(path, "w") as file:
        file.create_dataset("light", data=COUNTS, compression=1).attrs["fs"] = RATE_HZ


def holed(filler, dtype):
    values = COUNTS.astype(dtype)
    values[LOST] = filler
    return values


def write_board_csv(path):
    path.write_text("".join(f"{n},{cell}\n" for n, cell in enumerate(holed("-", "U6"), 1)))
    path.with_suffix(".bin.log.txt").write_text(board_log(RATE_HZ))


def write_board_tdms(path):
    write_tdms(path, [{"ch1": holed(0, "<i2")}])
    path.with_suffix(".tdms.log").write_text(board_log(RATE_HZ, lost=300))


WHOLE = {
    "a.npy": lambda path: np.save(path, np.c_[TIMES, COUNTS]),
    "a.npz": lambda path: np.savez_compressed(path, x=COUNTS.astype("f4"), fs=RATE_HZ),
    "a.wav": lambda path: path.write_bytes(wav_bytes(COUNTS, RATE_HZ, rf64=True)),
    "a.bin": lambda path: path.write_bytes(bin_segment("D", {1: COUNTS}, rate_hz=RATE_HZ)),
    "v7.mat": lambda path: savemat(path, {"t": TIMES, "x": COUNTS}, do_compression=True),
    "v73.mat": lambda path: write_mat73(path, {"x": COUNTS, "dt": 1 / RATE_HZ}),
    "a.h5": write_hdf5,
    "a.tdms": lambda path: write_tdms(path, [{"x": COUNTS}], "G", {"wf_increment": 1 / RATE_HZ}),
    "a.csv": lambda path: np.savetxt(path, np.c_[TIMES, COUNTS], "%.5f", ","),
    "a.csv.gz": lambda path: np.savetxt(path, np.c_[TIMES, COUNTS], "%.5f", ","),
    "v4.mat": lambda path: savemat(path, {"x": COUNTS, "fs": RATE_HZ}, format="4"),
    "a.parquet": lambda path: pd.DataFrame({"time_s": TIMES, "x": COUNTS}).to_parquet(path),
    "a.isf": lambda path: path.write_bytes(ISF_PREAMBLE + COUNTS.tobytes()),
    "backwards.txt": lambda path: np.savetxt(path, np.c_[TIMES, COUNTS][::-1]),
}
WITH_A_GAP = {
    "a.bin": lambda path: path.write_bytes(
        bin_segment("C", {1: COUNTS[: LOST.start]}, 300, RATE_HZ)
        + bin_segment("C", {1: COUNTS[LOST.stop :]}, 0, RATE_HZ)
    ),
    "a.wav": lambda path: path.write_bytes(board_wav_bytes(holed(0, "<i2"), RATE_HZ)),
    "a.tdms": write_board_tdms,
    "a.csv": write_board_csv,
    "jump.csv": lambda path: np.savetxt(path, np.c_[TIMES, COUNTS][KEPT], "%.5f", ";"),
}


def figures(source, **options):
    summary = fademon.analyze(source, **options).to_dict()
    summary["warning_codes"] = [code for code in summary["warning_codes"] if code != "file"]
    return {key: summary[key] for key in summary if key not in ("unit", "warnings")}


@pytest.fixture(scope="module")
def whole():
    return figures(COUNTS, rate_hz=RATE_HZ)


@pytest.fixture(scope="module")
def with_a_gap():
    return figures(holed(np.nan, float), rate_hz=RATE_HZ)


@pytest.mark.parametrize("name", WHOLE)
def test_every_format_gives_the_same_summary(tmp_path, name, whole):
    WHOLE[name](tmp_path / name)
    assert whole["thresholds"][0]["lcr_hz"] > 0
    assert figures(tmp_path / name) == whole


def test_raw_samples_give_the_same_summary(tmp_path, whole):
    COUNTS.astype(">i2").tofile(tmp_path / "a.raw")
    assert figures(tmp_path / "a.raw", rate_hz=RATE_HZ, raw_type="int16be") == whole


@pytest.mark.parametrize("name", WITH_A_GAP)
def test_every_way_to_mark_a_gap_gives_the_same_summary(tmp_path, name, with_a_gap):
    WITH_A_GAP[name](tmp_path / name)
    assert with_a_gap["lost_samples"] == 300
    assert figures(tmp_path / name) == with_a_gap

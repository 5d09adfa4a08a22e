"""Other ways to get crossing rates from 2.5 MS/s int16, all with fademon's filter.

Each gives the processor time that it took, and the LCR at `THRESHOLDS_DB`; or None if it is not
installed. Those that only filter are not charged for the counting.
"""

import ctypes
import subprocess
import time
from pathlib import Path

import numpy as np
from scipy import signal

HERE = Path(__file__).parent
RATE_HZ = 2.5e6
THRESHOLDS_DB = np.linspace(-12, 2.75, 60)
PAPERS_BLOCK = 5_000_000


def levels_for(mean):
    return (mean * 10 ** (THRESHOLDS_DB / 10)).astype(np.float32)


def count_crossings(light, levels):
    faded = (light <= level for level in levels)
    return np.array([np.count_nonzero(below[:-1] > below[1:]) for below in faded])


def stage_taps(design):
    first = design.decimator_taps / design.decimator_taps.sum()
    return first.astype(np.float32), design.taps.astype(np.float32)


def numpy_script(samples, design, levels, folder):
    """As Salcedo-Serrano et al. describe: filter at the full rate, then test each threshold."""
    started_s = time.process_time()
    first, last = stage_taps(design)
    taps = signal.upfirdn(first, last, design.decimation)  # both stages as one
    crossings, counted = 0, 0
    for start in range(0, len(samples) - len(taps), PAPERS_BLOCK):
        piece = samples[start : start + PAPERS_BLOCK + len(taps)].astype(np.float32)
        light = signal.oaconvolve(piece, taps, "valid")
        crossings += count_crossings(light, levels)
        counted += len(light) - 1
    return time.process_time() - started_s, crossings / counted * RATE_HZ


def tuned_scipy(samples, design, levels, folder):
    """Decimate, filter, and read every level from two histograms. No sojourns, no spectrum."""
    started_s = time.process_time()
    first, last = stage_taps(design)
    ratio, piece = design.decimation, 1_000_000  # the fastest of the sizes tried
    overlap = (design.order + len(last)) * ratio
    steps, counted = np.zeros(2**15), 0
    for start in range(0, len(samples) - overlap, piece):
        stored = samples[start : start + piece + overlap].astype(np.float32)
        wide = signal.upfirdn(first, stored, 1, ratio)[design.order : -design.order]
        bins = (np.maximum(signal.oaconvolve(wide, last, "valid"), 0).view("i4") + 0xFFFF) >> 16
        steps += np.bincount(bins[:-1], minlength=len(steps))
        steps -= np.bincount(np.maximum(bins[:-1], bins[1:]), minlength=len(steps))
        counted += len(bins) - 1
    grid = (np.arange(0x7F00, dtype=np.int32) << 16).view(np.float32)
    crossings = np.interp(levels, grid, np.cumsum(steps)[: len(grid)])
    return time.process_time() - started_s, crossings / counted * design.rate_hz


def liquid_dsp(samples, design, levels, folder):
    library = folder / "liquid_chain.so"
    build = ["cc", "-O3", "-march=native", "-shared", "-fPIC", HERE / "liquid_chain.c", "-lliquid"]
    if subprocess.run([*build, "-o", library], capture_output=True).returncode:
        return None
    first, last = stage_taps(design)
    light = np.empty(len(samples) // design.decimation, dtype=np.float32)
    run = ctypes.CDLL(library).filter
    arguments = [samples.ctypes, ctypes.c_ulong(len(samples)), design.decimation]
    started_s = time.process_time()
    run(*arguments, first.ctypes, len(first), last.ctypes, len(last), light.ctypes)
    return time.process_time() - started_s, _lcr_hz(light, design, levels)


def gnu_radio(samples, design, levels, folder):
    python = "/usr/bin/python3"  # GNU Radio comes from the system's packages
    if subprocess.run(f"{python} -c 'import gnuradio'", shell=True, capture_output=True).returncode:
        return None
    first, last = stage_taps(design)
    files = [folder / name for name in ("samples.raw", "taps.npz", "light.raw")]
    samples.tofile(files[0])
    np.savez(files[1], first=first, last=last)
    command = [python, HERE / "gnuradio_chain.py", files[0], str(design.decimation), *files[1:]]
    seconds = float(subprocess.check_output(command).split()[-1])
    return seconds, _lcr_hz(np.fromfile(files[2], dtype=np.float32), design, levels)


def _lcr_hz(light, design, levels):
    settled = light[len(design.taps) + design.order :]
    return count_crossings(settled, levels) / len(settled) * design.rate_hz


def worst_gap(ours_hz, theirs_hz):
    """Relative, where the rate is high enough for one crossing not to matter."""
    frequent = np.asarray(theirs_hz) > 10
    return float(np.max(np.abs(np.asarray(ours_hz)[frequent] / theirs_hz[frequent] - 1)))

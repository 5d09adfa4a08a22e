"""How right the answers are on noisy and spoilt records: the figures of docs/reference/noise.md and
docs/guides/trust.md. Everything is simulated.

The methods were developed on the `rising-` channels and the four scenarios. `turbulence`,
`rayleigh` and the gated channel below were kept aside; docs/guides/trust.md lists the exceptions.

    PYTHONPATH=tests python tests/bench/bench_real_signals.py [noise] [warnings] [margin]
"""

import os
import sys
from collections import Counter, defaultdict
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np

import fademon
from fademon.analysis import Query
from fademon.analysis.build_summary import summarize
from fademon.simulation import Channel, Impairments
from support import channels, reference

RATE_HZ, SECONDS = 100_000, 60
SEEDS = range(200, 220)
KEPT_ASIDE = ("turbulence", "rayleigh")
THRESHOLDS_DB = (-3, -6, -10)
LEAST_FADES = 100
NOISES = {
    "thermal": lambda rms: (rms, Impairments()),
    "shot": lambda rms: (0.0, Impairments(shot_rms=2 * rms)),
    "coloured": lambda rms: (rms / 2, Impairments(bandwidth_hz=10_000)),
}
NUISANCES = {
    "noise": {"noise_rms": 0.06},
    "below_dark": {"dark_offset": None},  # so that one sample in 100 is negative
    "changed": {"pump_start_s": SECONDS / 2},
    "spectral_line": {"ripple_depth": 0.1},
    "data_on_beam": {"data_baud": 2000},
    "unreached": {},
}
JUDGED = {*NUISANCES, "drift", "no_plateau", "no_light"}


def both_ways(samples, thresholds_db=THRESHOLDS_DB):
    """Its Summary from a file, and from the half-second blocks of a board."""
    query = Query(thresholds_db, (), "gg")
    live = summarize(channels.rollup_of(samples, RATE_HZ, 5000), query, is_live=True)
    return {"file": fademon.analyze(samples, RATE_HZ, thresholds_db, (), model="gg"), "live": live}


def noisy_readings(name, seed):
    """For each noise, way and threshold: the gain in LCR, and the errors of what is read."""
    rows = []
    clean = Channel(name, RATE_HZ, seed).read(SECONDS * RATE_HZ)
    for kind, make in NOISES.items():
        for rms in np.array([0.015, 0.06]) * 2 ** (seed % 5 / 2.5):  # the seeds fill the range
            noise_rms, impairments = make(rms)
            channel = Channel(name, RATE_HZ, seed, noise_rms, impairments=impairments)
            for way, summary in both_ways(channel.read(len(clean))).items():
                for each in summary.thresholds:
                    fades = reference.upward_crossings([clean], each.level)
                    gain = each.crossings / max(fades, 1)
                    if fades < LEAST_FADES or not 1.1 < gain <= 10:
                        continue
                    afd_s = reference.faded_samples([clean], each.level) / fades / RATE_HZ
                    found = np.array([each.lcr_channel_hz, each.afd_channel_s], float)
                    errors = np.abs(found / [fades / SECONDS, afd_s] - 1)
                    low_hz, high_hz = each.lcr_channel_ci_hz or (np.nan, np.nan)
                    covers = low_hz <= long_run(name)[0][each.threshold_db] <= high_hz
                    rows.append((kind, way, gain, *errors, covers, "noise" in each.warning_codes))
    return rows


@cache
def long_run(name):
    """The channel's LCR at each threshold, and its margin for 1 %, from 6000 s of another seed."""
    samples = Channel(name, 5000, 99).read(6000 * 5000)
    rates = {
        db: reference.upward_crossings([samples], 10 ** (db / 10)) / 6000 for db in THRESHOLDS_DB
    }
    return rates, -10 * np.log10(np.quantile(samples, 0.01))


def noise(pool):
    print("channel, way: readings, null, LCR error median and worst, AFD likewise, interval covers")
    for name in (*KEPT_ASIDE, "rising-large", "rising-bursty", "small-tap"):
        rows = [row for rows in pool.map(partial(noisy_readings, name), SEEDS) for row in rows]
        groups = defaultdict(list)
        for kind, way, *figures in rows:
            for key in (way, kind):
                groups[key].append(figures)
        for key, figures in sorted(groups.items()):
            gain, lcr, afd, covers, warned = np.array(figures, float).T
            read = np.isfinite(lcr)
            errors = [f"{100 * f(x[read]):.1f}" for x in (lcr, afd) for f in (np.median, np.max)]
            print(
                f"{name:14}{key:9}{len(gain):4} (gain to {gain.max():.1f}) null {np.sum(~read):3}  "
                f"LCR {errors[0]}, {errors[1]} % ({np.sum(lcr > 0.06)} over 6 %)  "
                f"AFD {errors[2]}, {errors[3]} %  covers {100 * covers[read].mean():.0f} %  "
                f"warned {100 * warned.mean():.0f} %",
                flush=True,
            )


def spoilt_record(name, nuisance, seed):
    count = SECONDS * RATE_HZ
    if name == "gusty":
        return channels.bursty(np.random.default_rng(seed), count, RATE_HZ).astype(np.float32)
    if name == "gated":  # turbulence in gusts of 0.5 s that fill a third of the time
        ends_s = np.cumsum(np.random.default_rng(seed).exponential([1.0, 0.5] * 3 * SECONDS))
        times_s = np.arange(0, SECONDS, 0.05)
        gusts = np.interp(np.arange(count) / RATE_HZ, times_s, np.searchsorted(ends_s, times_s) % 2)
        return (Channel("turbulence", RATE_HZ, seed).read(count) ** (0.1 + 0.9 * gusts)).astype(
            np.float32
        )
    faults = dict(NUISANCES.get(nuisance, {}))
    if nuisance == "below_dark":
        faults["dark_offset"] = -float(np.quantile(Channel(name, 2000, seed).read(120_000), 0.01))
    if nuisance == "changed" and name.startswith("rising"):
        faults["bubbles_per_s"] = 5
    noise_rms = faults.pop("noise_rms", 0.0)
    return Channel(name, RATE_HZ, seed, noise_rms, impairments=Impairments(**faults)).read(count)


def codes_given(name, nuisance, seed):
    samples = spoilt_record(name, nuisance, seed)
    thresholds_db = (
        (10 * np.log10(samples.min()) - 2,) if nuisance == "unreached" else THRESHOLDS_DB
    )
    found = both_ways(samples, thresholds_db).items()
    return {way: JUDGED.intersection(summary.warning_codes) for way, summary in found}


def warnings(pool):
    print(f"records of {len(SEEDS)} that are warned, from a file and live")
    for name in (*KEPT_ASIDE, "rising-large"):
        for nuisance in NUISANCES:
            found = list(pool.map(partial(codes_given, name, nuisance), SEEDS))
            file, live = (sum(nuisance in each[way] for each in found) for way in ("file", "live"))
            print(f"{name:14}{nuisance:15}{file:3}{live:3}", flush=True)
    for name in (*KEPT_ASIDE, "gated", "gusty", "rising-bursty", "rising-large"):
        found = list(pool.map(partial(codes_given, name, None), range(200, 240)))
        file, live = (sum(bool(each[way]) for each in found) for way in ("file", "live"))
        codes = Counter(code for each in found for codes in each.values() for code in codes)
        print(f"{name:14}clean, of {len(found)}   {file:3}{live:3}  {dict(codes)}", flush=True)


def margin_interval(name, seed):
    samples = Channel(name, 5000, seed).read(SECONDS * 5000)
    design = fademon.analyze(samples, 5000, (), (), cutoff_hz=None).design
    return design.margin_db, *(design.margin_ci_db or (None, None))


def margin(pool):
    print("the margin for 1 % outage from 60 s: its range, and how often its interval covers")
    for name in (*KEPT_ASIDE, "rising-bursty", "rising-large"):
        found = np.array(list(pool.map(partial(margin_interval, name), range(200, 320))), float)
        (margins, low, high), true_db = found.T, long_run(name)[1]
        print(
            f"{name:14}true {true_db:.1f} dB, found {np.nanmin(margins):.1f} to "
            f"{np.nanmax(margins):.1f}; covered {np.sum((low <= true_db) & (true_db <= high))} of "
            f"{len(found)}, no interval {np.isnan(low).sum()}, "
            f"median width {np.nanmedian(high - low):.1f} dB",
            flush=True,
        )


if __name__ == "__main__":
    with ProcessPoolExecutor(2) as workers:
        for part in sys.argv[1:] or ("noise", "warnings", "margin"):
            {"noise": noise, "warnings": warnings, "margin": margin}[part](workers)

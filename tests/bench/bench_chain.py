"""The whole chain, with every counter on, beside the peers: one core each, the same samples."""

import cProfile
import os
import pstats
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
import peers
from spread import spread

from fademon.simulation.channel import Channel
from fademon_edge.kernels.paths import available_paths
from fademon_edge.pipeline import ChainPlan, Pipeline, design_filter, total
from fademon_protocol.level_curves import LevelCurves
from fademon_protocol.merge import merge

SECONDS = 40
AS_ANALYZE = {"block_s": 2, "frame_period": 50_000}  # on a record of the paper's size
ROUNDS = 15
PEERS = {
    "NumPy script (no sojourns)": peers.numpy_script,
    "liquid-dsp (filters only)": peers.liquid_dsp,
    "GNU Radio (filters only)": peers.gnu_radio,
    "tuned SciPy (no sojourns)": peers.tuned_scipy,
}
KERNELS = {
    "both filters": "fade_filters_",
    "ladder": "fade_ladder_",
    "counters": "fade_counter_",
    "spectra": "fade_periodogram_",
    "trace": "fade_trace_",
}


def new_pipeline(design, levels, settings):
    plan = ChainPlan(design, scale=1 / 8192, clip_limits=(-8192, 8191))
    watched = levels[[10, 24, 36]] / 8192
    return Pipeline(plan, watch_levels=watched, packets_s=[0.001, 0.01], **settings)


def count(pipeline, samples, levels):
    tally = merge([block.tally for block in pipeline.feed(samples, 0)])
    _, crossings = LevelCurves.of(tally).counts_at(levels / 8192)
    return crossings / tally.observed_s


def fademon_chain(samples, design, levels, **settings):
    pipeline = new_pipeline(design, levels, settings)
    started_s = time.process_time()
    lcr_hz = count(pipeline, samples, levels)
    return time.process_time() - started_s, lcr_hz


def only_summing(samples):
    started_s = time.process_time()
    total(samples)
    return time.process_time() - started_s, None


def on_path(path, task, settings):
    os.environ["FADEMON_KERNELS"] = path
    return fademon_chain(*task, **settings)


def race(runners):
    """Every run of each. They take turns, since a shared machine's speed comes and goes."""
    results = {name: [] for name in runners}
    for _ in range(ROUNDS):
        for name, run in runners.items():
            if None not in results[name]:
                results[name].append(run())
    return {name: runs[0] and runs for name, runs in results.items()}


def print_profile(title, samples, design, levels, settings):
    """The profiler slows Python and not C, so the last share is a little too large."""
    profile = cProfile.Profile()
    for _ in range(ROUNDS):
        profile.runcall(count, new_pipeline(design, levels, settings), samples, levels)
    spent_s = {key[2]: row[2] for key, row in pstats.Stats(profile).stats.items()}
    whole_s = sum(spent_s.values())
    shares = {
        label: sum(seconds for name, seconds in spent_s.items() if function in name) / whole_s
        for label, function in KERNELS.items()
    }
    shares["Python and NumPy"] = 1 - sum(shares.values())
    print(f"{title}: " + ", ".join(f"{label} {share:.0%}" for label, share in shares.items()))


def main():
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    light = Channel("small-tap", peers.RATE_HZ, noise_rms=0.02).read(int(SECONDS * peers.RATE_HZ))
    samples = np.round(light * 2000).astype(np.int16)
    task = samples, design_filter(peers.RATE_HZ), peers.levels_for(samples.mean())

    with tempfile.TemporaryDirectory() as folder:
        runners = {name: partial(peer, *task, Path(folder)) for name, peer in PEERS.items()}
        for path in reversed(available_paths()):
            runners[f"fademon, {path}"] = partial(on_path, path, task, AS_ANALYZE)
        runners[f"fademon, {path}, live settings"] = partial(on_path, path, task, {})
        runners["only summing the samples"] = partial(only_summing, samples)
        results = race(runners)
    times_s = {name: np.array([run[0] for run in runs]) for name, runs in results.items() if runs}
    best_peer_s = min((times_s[name] for name in PEERS if name in times_s), key=np.median)

    _, reference_hz = next(iter(results.values()))[0]
    print(f"medians of {ROUNDS} rounds, with their quartiles")
    print(f"{'':32}{'MS/s':>24}{'x best peer':>24}  worst gap in LCR")
    for name, runs in results.items():
        if runs is None:
            print(f"{name:32}  not installed")
            continue
        speed = spread(len(samples) / times_s[name] / 1e6, ".0f")
        lead = spread(best_peer_s / times_s[name], ".2f")
        gap = None if runs[0][1] is None else peers.worst_gap(runs[0][1], reference_hz)
        print(f"{name:32}{speed:>24}{lead:>24}  {'' if gap is None else f'{gap:.2%}'}")
        assert gap is None or gap < 0.02, "the answers disagree"
    print_profile("file settings", *task, AS_ANALYZE)
    print_profile("live settings", *task, {})


if __name__ == "__main__":
    main()

"""The whole chain, with every counter on, beside the peers: one core each, the same samples."""

import os
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
import peers

from fademon.simulation.channel import Channel
from fademon_edge.kernels.paths import available_paths
from fademon_edge.pipeline import ChainPlan, Pipeline, design_filter
from fademon_protocol.level_curves import LevelCurves
from fademon_protocol.merge import merge

SECONDS = 40
AS_ANALYZE = {"block_s": 2, "frame_period": 50_000}  # on a record of the paper's size
ROUNDS = 12
PEERS = {
    "NumPy script (no sojourns)": peers.numpy_script,
    "liquid-dsp (filters only)": peers.liquid_dsp,
    "GNU Radio (filters only)": peers.gnu_radio,
    "tuned SciPy (no sojourns)": peers.tuned_scipy,
}


def fademon_chain(samples, design, levels, **settings):
    plan = ChainPlan(design, scale=1 / 8192, clip_limits=(-8192, 8191))
    watched = levels[[10, 24, 36]] / 8192
    pipeline = Pipeline(plan, watch_levels=watched, packets_s=[0.001, 0.01], **settings)
    started_s = time.process_time()
    tally = merge([block.tally for block in pipeline.feed(samples, 0)])
    _, crossings = LevelCurves.of(tally).counts_at(levels / 8192)
    return time.process_time() - started_s, crossings / tally.observed_s


def on_path(path, task, settings):
    os.environ["FADEMON_KERNELS"] = path
    return fademon_chain(*task, **settings)


def race(runners):
    """The best run of each. They take turns, since a shared machine's speed comes and goes."""
    results = {name: [] for name in runners}
    for _ in range(ROUNDS):
        for name, run in runners.items():
            if None not in results[name]:
                results[name].append(run())
    return {name: runs[0] and min(runs, key=lambda r: r[0]) for name, runs in results.items()}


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
        results = race(runners)
    best_peer_s = min(results[name][0] for name in PEERS if results[name])

    _, reference_hz = next(iter(results.values()))
    print(f"{'':32}{'MS/s':>7}{'x best peer':>13}  worst gap in LCR")
    for name, result in results.items():
        if result is None:
            print(f"{name:32}  not installed")
            continue
        seconds, lcr_hz = result
        gap = peers.worst_gap(lcr_hz, reference_hz)
        print(
            f"{name:32}{len(samples) / seconds / 1e6:7.0f}{best_peer_s / seconds:13.2f}  {gap:.2%}"
        )
        assert gap < 0.02, "the answers disagree"


if __name__ == "__main__":
    main()

"""What the host's alarms cost for 100 links, or what they raise in a simulated day."""

import argparse
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import psutil

from fademon.alarms import Alarms
from fademon.simulation.channel import Channel
from fademon_protocol.alarms import parse_rule
from support.alarms import FADE_RATE, Board, run_a_day, run_a_drift

LINKS = 100
SECONDS = 90
RATE_HZ = 100_000


def measure(label, blocks, *tables):
    memory = psutil.Process().memory_info().rss
    with tempfile.TemporaryDirectory() as folder:
        with Alarms(Path(folder), map(parse_rule, tables)) as alarms:
            began_s = time.process_time()
            for block in blocks:
                for link in range(LINKS):
                    alarms.on_block(replace(block, header=replace(block.header, link=str(link))))
                if block.block_index % 2:
                    alarms.tick()
            share = (time.process_time() - began_s) / SECONDS
            grown = psutil.Process().memory_info().rss - memory
        print(f"{LINKS} links, {label}: {share:.1%} of a core, {grown / 1e6:.0f} MB more")


def cost():
    samples = Channel("small-tap", RATE_HZ).read(SECONDS * RATE_HZ)
    blocks = Board(rate_hz=RATE_HZ).blocks(samples)
    measure("default rules", blocks)
    for window_s in (10, 60):
        rule = {**FADE_RATE, "above": 100, "window_s": window_s}
        measure(f"and a fade rate over {window_s} s", blocks, rule)


def day():
    bench = run_a_day(seed=0, slowdown=1, window_s=10, block_s=0.5)
    print("the rate doubles at 86400 s and falls back at 86450 s")
    for each in bench.transitions:
        if each.event:
            print(f"{each.at_s:.1f} s: {each.rule.name} {each.event}: {each.detail}")


def drift(scenario, seed, noise_rms, hours):
    bench, shares, rates_hz = run_a_drift(scenario, seed, noise_rms, round(hours * 3600))
    print(f"{hours:g} h of {scenario}, seed {seed}, noise {noise_rms:g}, 10 dB down and up again")
    for name, share in shares.items():
        fired = sum(event == "fired" for event, _ in bench.events(name))
        print(f"{name}: fired {fired} times, judged {share:.3%} of the blocks")
    for label, row in zip(("without noise", "as counted"), rates_hz, strict=True):
        print(f"fade rate {label}: {np.nanmin(row):.1f} to {np.nanmax(row):.1f} /s")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--day", action="store_true", help="a day at 70 %% of a fade-rate limit")
    parser.add_argument("--drift", metavar="SCENARIO", help="a day in which the light drifts")
    parser.add_argument("--seed", type=int, default=0, help="for --drift, as are the next two")
    parser.add_argument("--noise", type=float, default=0.02, help="RMS, over the brightest mean")
    parser.add_argument("--hours", type=float, default=24)
    args = parser.parse_args()
    if args.drift:
        drift(args.drift, args.seed, args.noise, args.hours)
    elif args.day:
        day()
    else:
        cost()

"""How often a comparison claims a difference that is not there, or finds one that is.

All signals are simulated. Beside ours stand Welch's test on 12 batches, and Poisson's.
PYTHONPATH=tests python tests/bench/bench_compare.py
"""

import itertools

import numpy as np
from scipy import stats

import fademon
from fademon.simulation import Channel
from support.channels import bursty
from support.comparisons import claimed, compared, counted, missed

RATE_HZ = 2000
RECORDS = 120
PEERS_DB = -6
FASTER = 1.25


def signal(name, seconds, seed, rate_hz=RATE_HZ):
    if name == "gusts":
        return bursty(np.random.default_rng(seed), seconds * RATE_HZ, rate_hz)
    return Channel(name, rate_hz, seed).read(seconds * RATE_HZ).astype(float)


def batches(samples):
    faded = samples <= samples.mean() * 10 ** (PEERS_DB / 10)
    return np.array([each.sum() for each in np.array_split(faded[:-1] & ~faded[1:], 12)])


def peers(pairs):
    """The shares of the pairs in which each finds that the LCR differs."""
    a, b = map(np.array, zip(*pairs, strict=True))
    welch = stats.ttest_ind(a, b, axis=1, equal_var=False).pvalue < 0.05
    poisson = np.abs(a.sum(1) - b.sum(1)) > 1.96 * np.sqrt(a.sum(1) + b.sum(1))
    return f"{100 * welch.mean():5.1f} {100 * poisson.mean():7.1f}"


def under_noise():
    """The verdict then rests on the figures without noise, which need the whole analysis."""
    rate_hz, seconds = 20_000, 60
    groups = []
    for group, noise in enumerate((0.0, 0.1)):
        seeds = range(2000 + 100 * group, 2040 + 100 * group)
        lights = (Channel("rising-bursty", rate_hz, x).read(seconds * rate_hz) for x in seeds)
        rng = np.random.default_rng(group)
        noisy = (light + noise * rng.standard_normal(len(light)) for light in lights)
        groups.append([fademon.analyze(each, rate_hz, model="lognormal") for each in noisy])
    for name, pairs in (("both", compared(groups[1])), ("one", compared(*groups))):
        print(f"rising-bursty, {seconds} s, 10 % noise on {name}: {100 * claimed(pairs):.1f}")


def main():
    print("In %. One channel twice: the verdict; the worst of nine intervals; the LCR's at -6 dB,")
    print(f"and the peers' there. Then one {FASTER} times as fast: the same, and the worst miss.")
    print(
        "channel         seconds verdict worst   LCR Welch Poisson | "
        "verdict   LCR Welch Poisson  miss"
    )
    for name in ("rising-bursty", "gusts", "rising-large", "turbulence", "small-tap"):
        slow = [signal(name, 240, seed) for seed in range(RECORDS)]
        # Sampled more slowly and played at the same rate, it has the same outage.
        fast = [signal(name, 240, 1000 + x, RATE_HZ / FASTER) for x in range(RECORDS // 6)]
        for seconds in (10, 60, 240):
            a, b = ([each[: seconds * RATE_HZ] for each in group] for group in (slow, fast))
            of_a, of_b = ([counted(each, RATE_HZ) for each in group] for group in (a, b))
            same, unlike = compared(of_a), compared(of_a, of_b)
            a, b = list(map(batches, a)), list(map(batches, b))
            print(
                f"{name:<15} {seconds:7} {100 * claimed(same):7.1f} "
                f"{100 * np.nanmax(missed(same)):5.1f} {100 * missed(same)[1, 0]:5.1f} "
                f"{peers(itertools.combinations(a, 2))} | {100 * claimed(unlike):7.1f} "
                f"{100 * missed(unlike)[1, 0]:5.1f} {peers(itertools.product(a, b))} "
                f"{100 * np.nanmax(missed(unlike, (FASTER, 1 / FASTER, 1))):5.1f}",
                flush=True,
            )


if __name__ == "__main__":
    main()
    under_noise()

"""Signals with known fades, played through the real pipeline into the rule engine."""

import numpy as np

from fademon.simulation.channel import Channel
from fademon_edge.pipeline import ChainPlan, Pipeline, design_filter
from fademon_protocol.alarms import Engine, parse_rule, with_defaults
from fademon_protocol.messages import Header, Receiver, TallyMessage

RATE_HZ = 1000
FADE_RATE = {"name": "rate", "metric": "lcr_hz", "threshold_db": -3, "above": 15, "window_s": 4}
RAW_RATE = {"name": "raw-rate", "metric": "lcr_hz", "above": 1e6}  # only to be read


def fades(seconds, per_s, duty=0.2, high=1.0, low=0.1):
    """A square wave: `per_s` fades a second, which take up `duty` of the time."""
    period = RATE_HZ // per_s
    phase = (np.arange(round(seconds * RATE_HZ)) + period // 2) % period
    return np.where(phase < duty * period, low, high)


def steady(seconds, level=1.0):
    return np.full(round(seconds * RATE_HZ), float(level))


def darkness(seconds, offset=0.0, noise=1e-3):
    return np.random.default_rng(1).normal(offset, noise, round(seconds * RATE_HZ))


def noisy(rms, *signals, seed=2):
    light = np.concatenate(signals)
    return light + np.random.default_rng(seed).normal(0, rms, len(light))


class Board:
    """Makes a link's tally messages from samples."""

    def __init__(
        self, link="tank", boot="a1", rate_hz=RATE_HZ, block_s=0.5, cutoff_hz=None, **receiver
    ):
        plan = ChainPlan(design_filter(rate_hz, cutoff_hz), clip_limits=(-100.0, 100.0))
        self.pipeline = Pipeline(plan, block_s=block_s, stream=int(boot, 16))
        self.header = Header(link, boot, 0)
        self.receiver = Receiver(**receiver)
        self.block_s = block_s
        self.position = 0

    def lose(self, seconds):
        self.position += round(seconds * RATE_HZ)

    def blocks(self, *signals):
        samples = np.concatenate(signals).astype(np.float32)
        blocks = self.pipeline.feed(samples, self.position)
        self.position += len(samples)
        return [
            TallyMessage(self.header, block.index, self.block_s, self.receiver, block.tally)
            for block in blocks
        ]


class Bench:
    """A board and an engine with the default rules and the given ones."""

    def __init__(self, *tables, saved=None, **board):
        self.board = Board(**board)
        self.engine = Engine("tank", with_defaults(map(parse_rule, tables)), saved)
        self.transitions = []

    def __getitem__(self, rule):
        return self.engine.alarms[rule]

    def play(self, *signals):
        for block in self.board.blocks(*signals):
            self.transitions += self.engine.feed(block.tally, block.end_s, block.receiver)

    def tick(self, now_s):
        self.transitions += self.engine.tick(now_s)

    def events(self, rule):
        """Each (event, time) that somebody would be told of."""
        return [(t.event, t.at_s) for t in self.transitions if t.rule.name == rule and t.event]

    def states(self, rule):
        return [t.state for t in self.transitions if t.rule.name == rule]


def run_a_day(seed, slowdown, window_s, block_s):
    """24 hours of `small-tap`, slowed down, at 70 % of the limit; then twice as fast for five
    windows; then as before for five more. Returns the bench."""
    usual, doubled = (Channel("small-tap", rate_hz, seed) for rate_hz in (2000, 1000))
    rate_hz = 2000 // slowdown
    limit_hz = float(usual.scenario.lcr_hz(10**-0.3)) / slowdown / 0.7
    rule = {**FADE_RATE, "above": limit_hz, "window_s": window_s}
    bench = Bench(rule, rate_hz=rate_hz, block_s=block_s)
    for _ in range(24 * 60):
        bench.play(usual.read(60 * rate_hz))
    for channel in (doubled, usual):
        bench.play(channel.read(5 * window_s * rate_hz))
    return bench


def run_a_drift(scenario, seed, noise_rms, seconds, rate_hz=100_000, cutoff_hz=5000):
    """A healthy link whose light sinks by 10 dB and rises again, over noise that stays, under the
    README's rule. Returns the bench, each rule's share of blocks judged, and two rows of fade
    rates: without noise, and as counted."""
    rule = {"name": "fade-rate", "metric": "lcr_channel_hz", "threshold_db": -3, "above": 50}
    bench = Bench(rule, {**rule, **RAW_RATE}, rate_hz=rate_hz, cutoff_hz=cutoff_hz)
    channel, rng = Channel(scenario, rate_hz, seed), np.random.default_rng(seed)
    blocks, size = 2 * seconds, rate_hz // 2
    gains = 10 ** (np.abs(np.linspace(-1, 1, blocks + 1)) - 1)
    judged, rates_hz = dict.fromkeys(bench.engine.alarms, 0), []
    for index in range(blocks):
        light = channel.read(size) * np.linspace(*gains[index : index + 2], size, dtype=np.float32)
        bench.play(light + noise_rms * rng.standard_normal(size, dtype=np.float32))
        for name, alarm in bench.engine.alarms.items():
            judged[name] += alarm.state != "no_data"
        rates_hz.append([bench[name].value for name in ("fade-rate", "raw-rate")])
    shares = {name: count / blocks for name, count in judged.items()}
    return bench, shares, np.array(rates_hz, dtype=float).T

"""The worker's time that trying a rule on stored history takes, for each hour of blocks."""

import itertools
import math
import pickle
import tempfile
from pathlib import Path

from fademon.monitor.history.rule_trial import Trial, play_portion
from fademon.simulation.channel import Channel
from fademon_protocol.alarms import DEFAULT_RULES, Engine, parse_rule
from support.history import Recorder
from support.tallies import blocks_of

RATE_HZ, CUTOFF_HZ = 100_000, 5000
SECONDS = 600
RULES = {
    "mean_v": {"below": 0.01},
    "fade_s": {"threshold_db": -10, "above": 0.1},
    "lcr_hz": {"threshold_db": -3, "above": 100},
    "lcr_channel_hz": {"threshold_db": -3, "above": 100},
    "packet_outage": {"threshold_db": -3, "packet_s": 0.001, "above": 0.9},
}


def main():
    tallies = blocks_of(Channel("small-tap", RATE_HZ).read(30 * RATE_HZ), RATE_HZ, CUTOFF_HZ)
    with tempfile.TemporaryDirectory() as folder:
        recorder = Recorder(Path(folder))
        recorder.play(itertools.islice(itertools.cycle(tallies), 2 * SECONDS))
        recorder.tidy()
        for metric, table in RULES.items():
            rule = parse_rule({"name": metric, "metric": metric, **table})
            trial = Trial(Engine("tank", [DEFAULT_RULES[0], rule]), metric)
            score = play_portion(pickle.dumps(trial), recorder.selection(), math.inf).score
            print(f"{metric}: {3600 * score.work_s / score.played_s:.1f} s an hour")
        recorder.store.close()


if __name__ == "__main__":
    main()

"""A damaged block that gets past the decoder must not harm the host, nor the blocks after it."""

import dataclasses
import json

import msgpack
import numpy as np
import pytest

from fademon.alarms import Alarms, Delivery
from fademon.analysis import Query
from fademon.monitor.history import jobs
from fademon_edge.pipeline import ChainPlan, Pipeline, design_filter
from fademon_protocol import wire
from fademon_protocol.alarms import parse_rule
from fademon_protocol.messages import Header, Receiver, TallyMessage
from fademon_protocol.packing import DecodeError
from support.history import Recorder
from support.mutation import mutate
from support.scripted_board import RATE_HZ, simulated_volts

RECEIVER = Receiver(2500.0, 0.1, 0.0, 1e-4, 0.1)
QUERY = Query(thresholds_db=(-3,), packets_s=(0.01,))
RULES = [
    {"metric": "lcr_hz", "threshold_db": -3, "above": 1},
    {"metric": "afd_s", "threshold_v": 0.1, "above": 1e-3},
    {"metric": "packet_outage", "threshold_dbm": -15, "packet_s": 0.01, "above": 0.1},
    {"metric": "fade_s", "threshold_db": -3, "above": 1e-3},
    {"metric": "scintillation_index", "above": 0.1},
    {"metric": "mean_dbm", "below": -10},
]


def filtered_tallies():
    plan = ChainPlan(design_filter(RATE_HZ, 200))
    pipeline = Pipeline(
        plan, watch_levels=[0.1], packets_s=[0.01], frame_samples=256, frame_period=256
    )
    return [block.tally for block in pipeline.feed(simulated_volts(2), 0)]


class AlarmedRecorder(Recorder):
    def __init__(self, folder, alarms):
        super().__init__(folder)
        self.alarms, self.receiver = alarms, RECEIVER

    def _judge(self, message, age_s):
        self.alarms.on_block(message, age_s)
        self.alarms.tick()


def damaged_blocks(tally, rng, tries=100_000):
    """The third of a boot, changed in one place, that the decoder lets through."""
    payload = wire.encode_payload(TallyMessage(Header("tank", "first", 2), 2, 0.5, RECEIVER, tally))
    seen = {payload}
    for _ in range(tries):
        damaged = msgpack.packb(mutate(msgpack.unpackb(payload), rng))
        if damaged not in seen:
            seen.add(damaged)
            try:
                yield wire.decode_payload(TallyMessage, damaged), damaged
            except DecodeError:
                continue


def live_through(folder, tallies, message, payload):
    rules = [parse_rule({"name": rule["metric"], **rule}) for rule in RULES]
    with Alarms(folder, rules, Delivery()) as alarms:
        recorder = AlarmedRecorder(folder, alarms)
        link = recorder.link
        recorder.play(tallies[:2])
        link.hear(message.header.boot, message.end_s)
        link.sequencer.offer(message, payload)
        recorder.seq += 1
        recorder.play(tallies[3:])
        answers = [link.status().model_dump(), *map(dataclasses.asdict, alarms.states())]
        answers.append(jobs.summarize_selection(recorder.selection(), QUERY).summary.model_dump())
        jobs.trend_points(recorder.selection(), (-3.0,), 0.5)
        json.dumps(answers, allow_nan=False)

        recorder.wait(60)
        recorder.reboot("second")
        recorder.play(tallies)
        recorder.tidy()
        assert recorder.store.failure is None
        assert jobs.summarize_selection(recorder.selection(), QUERY)
        assert recorder.read(window_s=2)[0].tally.samples == sum(each.samples for each in tallies)
        recorder.store.close()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("count", [25, pytest.param(150, marks=pytest.mark.toolchain)])
@pytest.mark.slow
def test_damaged_block_passes_through_link_alarms_rollup_and_summary(tmp_path_factory, count):
    tallies = filtered_tallies()
    blocks = damaged_blocks(tallies[2], np.random.default_rng(count))
    for _ in range(count):
        live_through(tmp_path_factory.mktemp("host"), tallies, *next(blocks))

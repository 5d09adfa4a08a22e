"""One message of each kind, with known contents."""

import numpy as np

from fademon_protocol import messages
from support.tallies import tally_of

WORKED_EXAMPLE = [3.0, 1, 1, 4, 2, 5, 5, 5, 1, 3, 4, 2]


def example_messages():
    header = messages.Header("tank", "00c0ffee", 7)
    receiver = messages.Receiver(2500.0, 0.116, 0.002, 4e-5, 0.7, True)
    tally = tally_of(
        [*WORKED_EXAMPLE, np.nan, np.nan, 0.5, 6.0],
        32.0,
        watch_levels=[2.75],
        packets_s=[9 / 32],
        stream=0xC0FFEE,
        start=2**32,
        frame_samples=8,
        frame_period=8,
    )
    figures = messages.ThresholdFigures(-3.0, 0.25, 0.1, 30.0, None)
    window = messages.WindowFigures(10.0, 9.5, 0.5, 0.16, (figures,))
    return {
        "tally": messages.TallyMessage(header, 2**28, 0.5, receiver, tally),
        "rolling": messages.RollingMessage(header, 4.0, (window,)),
        "health": messages.HealthMessage(
            header,
            stream_s=4.0,
            version="0.1.0",
            source="stock",
            kernels="neon",
            calibration="EEPROM format 1",
            input_samples=9_999_000,
            lost_samples=1000,
            clipped_samples=3,
            ring_s=6.7,
            ring_headroom=0.99,
            backlog_s=4.0,
            cpu_share=0.06,
            memory_bytes=40_000_000,
            faults=("the writer stalled",),
        ),
        "envelope": messages.EnvelopeMessage(
            header, 3.5, 0.25, np.float32([0.25, np.nan]), np.float32([0.75, np.nan])
        ),
        "alarm": messages.AlarmMessage(header, 4.0, "fade-rate", "firing", "warning", 61.5),
        "raw": messages.RawMessage(
            header, 2**33, 2.5e6, 1 / 8192, -12.0, -8192.0, 8191.0, receiver, "<i2", b"\1\0\xff\xff"
        ),
        "replay-request": messages.ReplayRequest("tank", "00c0ffee", 3),
        "replay-reply": messages.ReplayReply("tank", "00c0ffee", 4.1, 2, 8, (b"one", b"two")),
    }

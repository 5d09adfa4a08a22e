"""Judges what a board publishes."""

from __future__ import annotations

import math
from collections.abc import Iterator

from fademon.remote.listening import Heard
from fademon_edge.board.calibration import FULL_SCALE_V
from fademon_edge.checks import BUSY_SHARE, LIGHTEN, Check
from fademon_protocol.messages import HealthMessage, Receiver
from fademon_protocol.tally import Tally

# Shares of full scale
_OFFSET_DOUBT = 2e-3  # how far an unmeasured dark level may lie from zero
_DARK_DRIFT = 1e-4  # and a measured one from where it was
_WEAK = 0.01  # 82 counts
_NOISE_DEVIATIONS = 5


def link_checks(name: str, heard: Heard) -> Iterator[Check]:
    health, receiver = heard.reports[-1], heard.blocks[-1].receiver
    yield Check(
        "link",
        f"{name}: fademon {health.version}, the {health.source} driver, {health.kernels} kernels, "
        f"{health.calibration}",
    )
    yield _load(name, heard.reports)
    yield _losses(name, heard)
    if receiver.dark_noise_v is None:
        remedy = "cover the detector, and run `fademon-edge dark` on the board"
        yield Check("dark", f"{name}: not measured with these settings", "warn", remedy)
    else:
        level_mv, noise_mv = 1e3 * receiver.dark_v, 1e3 * receiver.dark_noise_v
        yield Check("dark", f"{name}: {level_mv:.3f} mV, with {noise_mv:.3f} mV rms of noise")
    scale_v = FULL_SCALE_V["HV" if health.calibration.endswith("HV") else "LV"]
    yield _signal(name, heard.tally, receiver, scale_v)


def _load(name: str, reports: list[HealthMessage]) -> Check:
    cpu_share = sum(report.cpu_share for report in reports) / len(reports)
    headroom = min(report.ring_headroom for report in reports)
    finding = (
        f"{name}: {cpu_share:.0%} of one core, {reports[-1].memory_bytes >> 20} MiB, "
        f"{headroom:.0%} of the ring free"
    )
    return Check("load", finding).unless(cpu_share < BUSY_SHARE and headroom > 0.5, "warn", LIGHTEN)


def _losses(name: str, heard: Heard) -> Check:
    health = heard.reports[-1]
    finding = f"{name}: {health.lost_samples} samples lost in {health.stream_s:.0f} s"
    return (
        Check("losses", "; ".join([finding, *health.faults]))
        .unless(not health.faults, "warn", "stop whatever else uses the FPGA; see `fademon logs`")
        .unless(not heard.tally.lost_samples, "FAIL", f"it is losing some now: {LIGHTEN}")
        .unless(not health.lost_samples, "warn", f"if that grows, {LIGHTEN}")
    )


def _signal(name: str, tally: Tally, receiver: Receiver, scale_v: float) -> Check:
    if tally.counted is None or tally.mean is None:
        return Check("signal", f"{name}: nothing was counted", "FAIL", "see `fademon logs`")
    mean_v, clipped = tally.mean, tally.clipped_samples / tally.input_samples
    doubt_v = _OFFSET_DOUBT * scale_v
    if receiver.dark_noise_v is not None:
        doubt_v = max(_DARK_DRIFT * scale_v, _NOISE_DEVIATIONS * receiver.dark_noise_v)
    finding = (
        f"{name}: mean {mean_v:.4f} V, from {tally.counted.minimum:.4f} to "
        f"{tally.counted.maximum:.4f} V on the {scale_v:g} V range"
    )
    if clipped:
        finding += f"; {100 * clipped:.2g} % clipped"
    dim = "lower the detector's gain" + (', or set the jumpers and range to "HV"' * (scale_v == 1))
    depth_db = 10 * math.log10(max(mean_v / doubt_v, 1))
    return (
        Check("signal", finding)
        .unless(clipped < 1e-3, "FAIL", f"it clips: {dim}")
        .unless(mean_v > -doubt_v, "FAIL", "it is below dark: change the link's `invert`")
        .unless(mean_v > doubt_v, "FAIL", "there is no light: check the beam, cable and input")
        .unless(not clipped, "warn", f"its peaks clip: {dim}")
        .unless(
            mean_v > _WEAK * scale_v,
            "warn",
            f"it is weak, so fades past {depth_db:.0f} dB are in doubt: raise the detector's gain",
        )
    )

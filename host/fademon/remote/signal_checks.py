"""Judges a link's dark level, its light, and how well that fills the converter's range."""

from __future__ import annotations

import math
from collections.abc import Iterator

from fademon.remote.listening import Heard
from fademon_edge.board.calibration import FULL_SCALE_V
from fademon_edge.board.registers import FULL_SCALE_COUNTS
from fademon_edge.checks import Check
from fademon_protocol.messages import HealthMessage, Receiver

# Shares of full scale
_OFFSET_DOUBT = 2e-3  # how far an unmeasured dark level may lie from zero
_DARK_DRIFT = 1e-4  # and a measured one from where it was
_NOISE_DEVIATIONS = 5
# Shares of the range above dark
_BEST_MEAN = 0.15  # bubbles focus light, so peaks reach several times the mean
_BEST_PEAK = 0.6  # of a few seconds, which a longer record will exceed
_HIGHEST_PEAK = 0.9
_WORTHWHILE_GAIN = 3


def signal_checks(name: str, heard: Heard) -> Iterator[Check]:
    """Checks one link's dark level, light and use of the range, from what it published."""
    health, receiver, tally = heard.reports[-1], heard.blocks[-1].receiver, heard.tally
    yield _dark(name, health, receiver)
    if tally.counted is None or tally.mean is None:
        yield Check("signal", f"{name}: nothing was counted", "FAIL", "see `fademon logs`")
        return
    jumpers = "HV" if health.calibration.endswith("HV") else "LV"
    scale_v = FULL_SCALE_V[jumpers]
    doubt_v = _OFFSET_DOUBT * scale_v
    if receiver.dark_noise_v is not None:
        doubt_v = max(_DARK_DRIFT * scale_v, _NOISE_DEVIATIONS * receiver.dark_noise_v)
    mean_v, peak_v = tally.mean, tally.counted.maximum
    finding = (
        f"{name}: mean {mean_v:.4f} V, from {tally.counted.minimum:.4f} to {peak_v:.4f} V "
        f"on the {scale_v:g} V range"
    )
    yield (
        Check("signal", finding)
        .unless(mean_v > -doubt_v, "FAIL", "it is below dark: change the link's `invert`")
        .unless(mean_v > doubt_v, "FAIL", "there is no light: check the beam, cable and input")
    )
    clipped = tally.clipped_samples / tally.input_samples
    if mean_v > doubt_v or clipped:
        yield _range(name, jumpers, health, receiver, mean_v, peak_v, clipped, doubt_v)


def _dark(name: str, health: HealthMessage, receiver: Receiver) -> Check:
    if receiver.dark_noise_v is None:
        remedy = "cover the detector, and run `fademon dark`"
        return Check("dark", f"{name}: not measured with these settings", "warn", remedy)
    finding = f"{name}: {1e3 * receiver.dark_v:.3f} mV"
    if health.dark_uncertainty_v is not None:
        finding += f", give or take {1e3 * health.dark_uncertainty_v:.3f}"
    finding += f", with {1e3 * receiver.dark_noise_v:.3f} mV rms of noise"
    if health.dark_date:
        finding += f"; measured {health.dark_date[:10]}"
    return Check("dark", finding)


def _range(
    name: str,
    jumpers: str,
    health: HealthMessage,
    receiver: Receiver,
    mean_v: float,
    peak_v: float,
    clipped: float,
    doubt_v: float,
) -> Check:
    scale_v = FULL_SCALE_V[jumpers]
    # On HV the converter may clip only past the input's absolute maximum, so its rating counts too.
    rated_v = scale_v - receiver.dark_v
    ceiling_v = max(min(health.ceiling_v or rated_v, rated_v), doubt_v)
    step_v = health.step_v or scale_v / FULL_SCALE_COUNTS
    mean, peak = mean_v / ceiling_v, peak_v / ceiling_v
    finding = (
        f"{name}: the mean is {mean_v / step_v:.0f} counts, {100 * mean:.3g} % of the "
        f"{ceiling_v:.3g} V that {jumpers} has above dark, and the peak {100 * peak:.3g} %"
    )
    if clipped:
        finding += f"; {100 * clipped:.2g} % clipped"
    check = Check("range", finding)
    if clipped and peak < _HIGHEST_PEAK and mean_v <= doubt_v:
        remedy = "it clips with no light: check the link's `invert`, and the detector's offset"
        return check.unless(False, "FAIL", remedy)
    gain = min(_BEST_MEAN / mean, _BEST_PEAK / peak)
    if clipped or peak > _HIGHEST_PEAK:
        remedy = f"lower the detector's gain {max(2, 1 / gain):.0f} times"
        if jumpers == "LV":
            remedy += ', or move the jumpers to "HV" and run `fademon configure --range HV`'
        cause = "it clips" if clipped else "its peaks nearly fill the range"
        return check.unless(False, "FAIL" if clipped >= 1e-3 else "warn", f"{cause}: {remedy}")
    remedy = f"raise the detector's gain {gain:.0f} times"
    if jumpers == "HV" and peak_v + abs(receiver.dark_v) < _BEST_PEAK * FULL_SCALE_V["LV"]:
        remedy = f'move the jumpers to "LV" and run `fademon configure --range LV`, or {remedy}'
    depth_db = 10 * math.log10(mean_v / doubt_v)
    return check.unless(
        gain < _WORTHWHILE_GAIN,
        "warn",
        f"it is weak, so fades past {depth_db:.0f} dB are in doubt: {remedy}",
    )

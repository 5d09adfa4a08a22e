"""The warnings of a Summary: each has a code, a cause and a remedy. See docs/guides/trust.md."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from fademon.analysis.normalised import Normalised
from fademon.analysis.nuisances.changes import find_drift
from fademon.analysis.nuisances.findings import Nuisances
from fademon.analysis.query import Query
from fademon.analysis.summary import Fits, Noise
from fademon_protocol.grid import LEVELS
from fademon_protocol.tally import Tally

Caution = tuple[str, str]  # a code, and the text

_LEAST_SCINTILLATION = 1e-4
_LEAST_CHANGES = 100
_LEAST_SAMPLES_PER_CROSSING = 8
_MOST_UNSEEN = 0.01  # of the steps from one sample to the next, of which each gap hides one
_POOR_CDF_ERROR = 0.05
_BINS_BENEATH = 6
_LEAST_PILE = 5  # over the fullest of those; the crest of a sine stays below it


def input_warnings(tally: Tally) -> Iterator[Caution]:
    """Warnings of samples that were lost or clipped, and of counts that lack the ladder."""
    if tally.counted and not tally.ladder:
        yield (
            "no_ladder",
            "some or all of this was counted by fademon 0.2 or earlier, which has no ladder, so "
            "noise may pass for fading unnoticed: deploy to the board again, and choose an "
            "interval since then",
        )
    if tally.lost_samples:
        share = tally.lost_samples / (tally.lost_samples + tally.input_samples)
        yield (
            "lost",
            f"{tally.lost_samples} samples ({100 * share:.3g} %) were lost: "
            "rates are for each second observed, and no fade is followed across a gap; "
            "if the share is large, find the cause on the Health page or in the recorder",
        )
    counted = tally.counted
    unseen = (len(counted.segment_lengths) - 1) / counted.samples if counted else 0
    if unseen > _MOST_UNSEEN:
        yield (
            "many_gaps",
            f"gaps hide about {100 * unseen:.2g} % of the crossings, so the fade rate is that much "
            "too low, and fades seem longer: fill single lost samples, or find why they are lost",
        )
    if tally.clipped_samples:
        share = tally.clipped_samples / max(tally.input_samples, 1)
        yield (
            "clipped",
            f"{tally.clipped_samples} samples ({100 * share:.3g} %) clipped, which distorts the "
            "mean and the fits: lower the gain or use a wider input range",
        )


def signal_warnings(normalised: Normalised, query: Query) -> Iterator[Caution]:
    """Warnings of a signal that is too steady, short, fast or large for the query."""
    if normalised.variance < _LEAST_SCINTILLATION:
        yield (
            "no_fading",
            f"no fading to speak of: the scintillation index is {normalised.variance:.2g}, "
            "so check that the water is moving and that this is the right channel",
        )
    elif normalised.most_crossings < _LEAST_CHANGES:
        yield (
            "too_short",
            f"the record is too short for firm figures: no level is crossed more than "
            f"{normalised.most_crossings} times, so observe for longer",
        )
    elif normalised.counted.samples < _LEAST_SAMPLES_PER_CROSSING * normalised.most_crossings:
        yield (
            "too_fast",
            "the signal changes from one sample to the next, so crossings are missed or are noise: "
            "sample faster, or filter",
        )
    if normalised.counted.maximum > LEVELS[-1] or normalised.mean < 2**7 * LEVELS[0]:
        yield (
            "off_grid",
            "the signal goes beyond the counted levels: check its scale and dark level",
        )
    elif not normalised.tally.clipped_samples and (share := _piled_share(normalised)):
        yield (
            "clipped",
            f"{100 * share:.2g} % of the samples pile up at the highest level, as if clipped, "
            "which distorts the mean and the fits: check the gain and the input range",
        )
    if any(length * normalised.rate_hz < 1 - 1e-9 for length in query.packets_s):
        yield (
            "short_packet",
            f"a packet shorter than one sample ({1 / normalised.rate_hz:.3g} s) is measured as "
            "one: ask for longer packets, or sample faster",
        )


def nuisance_warnings(nuisances: Nuisances) -> Iterator[Caution]:
    """Warnings of a change or a drift, of data on the beam, of a line and of samples below dark."""
    normalised = nuisances.normalised
    if change := nuisances.change:
        back = f", and back after about {_elapsed(change.until_s)}" if change.until_s else ""
        yield (
            "changed",
            f"the channel changed about {_elapsed(change.at_s)} into the record{back}: crossings "
            f"at {10 * np.log10(change.irradiance):.1f} dB went from {_two(change.before_hz)} "
            f"to {_two(change.after_hz)} /s, so the figures mix two conditions: analyse each apart",
        )
    if drift := find_drift(normalised):
        yield (
            "drift",
            f"the mean drifts by {100 * drift:.0f} % over the record, so the figures mix different "
            "conditions and the intervals may be too narrow: analyse shorter stretches",
        )
    if nuisances.baud:
        yield (
            "data_on_beam",
            f"the beam seems to carry data at about {_two(nuisances.baud)} Bd, whose zeros are "
            "counted as fades: send steady light, or set the cutoff far below that rate",
        )
    if line := nuisances.line:
        yield (
            "spectral_line",
            f"a steady tone at {_two(line.frequency_hz)} Hz swings the signal by "
            f"{_two(100 * line.amplitude)} % of its mean, and can be counted as fades: shield the "
            "detector from room light, and look for hum or vibration",
        )
    if nuisances.below_dark:
        remedy = "measure the dark level again; if it is right, try the gaussian filter"
        if nuisances.noise_reaches_dark:
            remedy = "noise can explain that, so lower the cutoff, and then check the dark level"
        elif nuisances.line:
            remedy = "get rid of the tone, and then check the dark level"
        yield (
            "below_dark",
            f"{_two(100 * normalised.curves.dark_share)} % of the samples lie below the dark "
            f"level, by up to {_two(100 * nuisances.below_dark)} % of the mean, which spoils the "
            f"deepest fades: {remedy}",
        )


def _two(value: float) -> str:
    return np.format_float_positional(value, 2, fractional=False, trim="-")


def _elapsed(seconds: float) -> str:
    for unit, size_s in (("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 10 * size_s:
            return f"{seconds / size_s:.0f} {unit}"
    return f"{seconds:.0f} s" if seconds >= 10 else f"{_two(seconds)} s"


def model_warnings(normalised: Normalised, fits: Fits, noise: Noise | None) -> Iterator[Caution]:
    """Warnings of a fit that failed or is poor, and of noise that outweighs the fading."""
    fading = normalised.variance >= _LEAST_SCINTILLATION
    if fading and noise and noise.rms and noise.rms**2 > normalised.variance / 2:
        yield (
            "no_fading",
            "no fading to speak of: receiver noise makes up most of the variation, "
            "so use more light or a lower cutoff",
        )
    used = {"PDF": fits.pdf, "CDF": fits.cdf, "max-pair": fits.max_pair}
    if failed := {name: fit.failure for name, fit in used.items() if fit.failure}:
        reason = next(iter(failed.values()))
        yield (
            "fit_failed",
            f"the {fits.model} fit failed ({', '.join(failed)}): {reason}; "
            "trust the measured figures",
        )
    error = fits.cdf.cdf_error
    if (
        fading
        and error
        and error > max(_POOR_CDF_ERROR, normalised.histogram.effective_samples**-0.5)
    ):
        yield (
            "poor_fit",
            f"the {fits.model} model misses the CDF by {error:.2f}: trust the measured figures",
        )


def _piled_share(normalised: Normalised) -> float:
    """Of the samples, in a spike atop the histogram. Most files do not say where they clip."""
    counts = normalised.counted.levels.samples
    counts = counts[counts > 0]
    above = counts.sum() - counts.cumsum()
    # A filter lifts some past the limit.
    ringing = counts if normalised.tally.settings.cutoff_hz else 0
    for place in np.flatnonzero(above <= ringing):
        beneath = counts[max(place - _BINS_BENEATH, 0) : max(place - 1, 0)]
        if place >= _BINS_BENEATH and counts[place] >= _LEAST_PILE * max(beneath.max(), 4):
            share = (counts[place] + above[place]) / counts.sum()
            # A steady beam that is sometimes cut has such a spike too, with most samples in it.
            return float(share) if share < 0.5 else 0.0
    return 0.0

"""The warnings of a Summary: each names a reason to distrust a figure, and what to do."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy import special

from fademon.analysis.normalised import Normalised
from fademon.analysis.query import Query
from fademon.analysis.summary import Fits, Noise
from fademon_protocol.grid import LEVELS
from fademon_protocol.tally import Tally

_LEAST_SCINTILLATION = 1e-4
_LEAST_CHANGES = 100
_LEAST_SAMPLES_PER_CROSSING = 8
_LEAST_DRIFT = 0.05  # of the mean
_DRIFT_FALSE_ALARMS = 0.001
_POOR_CDF_ERROR = 0.05
_BINS_BENEATH = 6
_LEAST_PILE = 5  # over the fullest of those; the crest of a sine stays below it


def input_warnings(tally: Tally) -> Iterator[str]:
    """Warnings of samples that were lost or clipped."""
    if tally.lost_samples:
        share = tally.lost_samples / (tally.lost_samples + tally.input_samples)
        yield (
            f"{tally.lost_samples} samples ({100 * share:.3g} %) were lost: "
            "rates are for each second observed, and no fade is followed across a gap"
        )
    if tally.clipped_samples:
        share = tally.clipped_samples / max(tally.input_samples, 1)
        yield (
            f"{tally.clipped_samples} samples ({100 * share:.3g} %) clipped, which distorts the "
            "mean and the fits: lower the gain or use a wider input range"
        )


def signal_warnings(normalised: Normalised, query: Query) -> Iterator[str]:
    """Warnings of a signal that is too steady, short, fast, drifting or large for the query."""
    if normalised.variance < _LEAST_SCINTILLATION:
        yield f"no fading to speak of: the scintillation index is {normalised.variance:.2g}"
    elif normalised.most_crossings < _LEAST_CHANGES:
        yield (
            f"the record is too short for firm figures: no level is crossed more than "
            f"{normalised.most_crossings} times, so observe for longer"
        )
    elif normalised.counted.samples < _LEAST_SAMPLES_PER_CROSSING * normalised.most_crossings:
        yield (
            "the signal changes from one sample to the next, so crossings are missed or are noise: "
            "sample faster, or filter"
        )
    if drift := _drift(normalised):
        yield (
            f"the mean drifts by {100 * drift:.0f} % over the record, so the figures mix different "
            "conditions and the intervals may be too narrow: analyse shorter stretches"
        )
    if normalised.counted.maximum > LEVELS[-1] or normalised.mean < 2**7 * LEVELS[0]:
        yield "the signal goes beyond the counted levels: check its scale and dark level"
    elif not normalised.tally.clipped_samples and (share := _piled_share(normalised)):
        yield (
            f"{100 * share:.2g} % of the samples pile up at the highest level, as if clipped, "
            "which distorts the mean and the fits: check the gain and the input range"
        )
    if any(length * normalised.rate_hz < 1 - 1e-9 for length in query.packets_s):
        yield (
            f"a packet shorter than one sample ({1 / normalised.rate_hz:.3g} s) is measured as "
            "one: ask for longer packets, or sample faster"
        )


def model_warnings(normalised: Normalised, fits: Fits, noise: Noise | None) -> Iterator[str]:
    """Warnings of a fit that failed or is poor, and of noise that outweighs the fading."""
    fading = normalised.variance >= _LEAST_SCINTILLATION
    if fading and noise and noise.rms and noise.rms**2 > normalised.variance / 2:
        yield "no fading to speak of: receiver noise makes up most of the variation"
    used = {"PDF": fits.pdf, "CDF": fits.cdf, "max-pair": fits.max_pair}
    if failed := {name: fit.failure for name, fit in used.items() if fit.failure}:
        reason = next(iter(failed.values()))
        yield f"the {fits.model} fit failed ({', '.join(failed)}): {reason}"
    error = fits.cdf.cdf_error
    if (
        fading
        and error
        and error > max(_POOR_CDF_ERROR, normalised.histogram.effective_samples**-0.5)
    ):
        yield f"the {fits.model} model misses the CDF by {error:.2f}: trust the measured figures"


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


def _drift(normalised: Normalised) -> float:
    """The range of the batch means, over the mean, if they trend or wander by more than chance."""
    batches = normalised.scatter.batches
    whole = batches.samples >= np.median(batches.samples) / 2
    means = batches.totals[whole] / batches.samples[whole] / normalised.mean
    count = len(means)
    if count < 6 or np.ptp(means) < _LEAST_DRIFT:
        return 0.0
    trend = np.corrcoef(np.arange(count), means)[0, 1] ** 2
    critical = special.stdtrit(count - 2, _DRIFT_FALSE_ALARMS / 2) ** 2
    # Von Neumann's ratio is near 1 for independent values, and small if each is like the last.
    roughness = np.sum(np.diff(means) ** 2) / (2 * count * means.var())
    least = 1 + special.ndtri(_DRIFT_FALSE_ALARMS) * np.sqrt((count - 2) / (count**2 - 1))
    trends = trend > critical / (critical + count - 2)
    return float(np.ptp(means)) if trends or roughness < least else 0.0

"""The data behind each figure. Within one curve all series have the same length."""

from __future__ import annotations

from pydantic import Field

from fademon.analysis.summary.base import Number, Part, Series


class ThresholdCurves(Part):
    """Outage, LCR and AFD against threshold. Each series is the like-named field of a threshold."""

    threshold_db: Series
    outage: Series
    lcr_hz: Series
    lcr_std_hz: Series
    lcr_low_hz: Series
    lcr_high_hz: Series
    lcr_a1_hz: Series
    lcr_a2_hz: Series
    lcr_a2_paper_hz: Series
    lcr_channel_hz: Series
    afd_s: Series
    afd_std_s: Series
    afd_low_s: Series
    afd_high_s: Series
    afd_a1_s: Series
    afd_a2_s: Series
    afd_channel_s: Series = Field(default_factory=list)


class LadderCurve(Part):
    """One threshold's statistics as they would be with each cutoff."""

    cutoff_hz: Series
    """The cutoff, rising by octaves. With no filter, the last is half the sample rate."""
    lcr_hz: Series
    """The LCR with that cutoff."""
    plateau_hz: Series
    """The same at the cutoff where `lcr_channel_hz` was read, and null at the others."""
    outage: Series
    """The outage with that cutoff."""
    afd_s: Series
    """The AFD with that cutoff."""


class PdfCurve(Part):
    """The histogram of irradiance over its mean."""

    irradiance: Series
    """Middle of each bin."""
    width: Series
    """Width of each bin."""
    empirical: Series
    """Measured density."""
    fitted: Series
    """The density that A1 uses."""


class CdfCurve(Part):
    """The distributions of I[n] and of max(I[n], I[n + 1])."""

    irradiance: Series
    """Each level, over the mean."""
    threshold_db: Series
    """Each level, in dB from the mean."""
    empirical: Series
    """Measured share of samples at or below it."""
    fitted: Series
    """The CDF that A2 uses."""
    max_pair_empirical: Series
    """Measured share of pair maxima at or below it."""
    max_pair_fitted: Series
    """The CDF fitted to the pair maxima."""
    candidates: dict[str, Series]
    """Each model's maximum-likelihood CDF, to compare lower tails."""


class SpectrumCurve(Part):
    """One-sided power spectral density of irradiance over its mean, in 1/Hz."""

    frequency_hz: Series
    """Middle of each band."""
    density: Series
    """Density of the counted signal."""
    unfiltered: Series
    """Density ahead of the last filter stage."""
    noise: Series
    """The receiver noise within `unfiltered`, where it is known."""


class SurvivalCurve(Part):
    """The share of good runs that last at least a given time."""

    duration_s: Series
    """Length of a run."""
    empirical: Series
    """Measured share of the good runs."""
    exponential: Series
    """The share by the two-state Markov model."""
    multistate: Series
    """The share by the multistate model."""


class PopCurve(Part):
    """Packet outage against packet length. Each series is the like-named field of a packet."""

    packet_s: Series
    empirical: Series
    markov: Series
    multistate: Series


class WaveformCurve(Part):
    """The signal over its mean, in equal bins of time; null in a bin with no trace."""

    time_s: Series
    """Start of each bin, from the start of the record."""
    minimum: Series
    """Lowest counted sample in it."""
    mean: Series
    """Mean of its samples."""
    maximum: Series
    """Highest counted sample in it."""


class CodeCurve(Part):
    """Codeword loss against interleaver span; null where it is too small for the record to show."""

    span_s: Series
    """The time over which one codeword is spread."""
    loss: Series
    """Share of codewords lost by the code asked about, which recovers `erasure_share`."""
    loss_rate_7_8: Series
    """The same for an ideal code of rate 7/8, which recovers an eighth."""
    loss_rate_3_4: Series
    """The same for rate 3/4."""
    loss_rate_1_2: Series
    """The same for rate 1/2."""


class ArqCurve(Part):
    """Selective-repeat ARQ against packet length. Each series is the like-named field of Arq."""

    packet_s: Series
    throughput: Series
    median_delay_s: Series
    p99_delay_s: Series
    longest_delay_s: Series


class Durations(Part):
    """Lengths of fades, or of the good runs between them, as in ITU-R P.1623, if seen whole."""

    count: float
    """Runs measured; not a whole number where the threshold was interpolated."""
    mean_s: Number
    """The mean length."""
    p50_s: Number
    """The median length."""
    p90_s: Number
    """The length that 90 % do not exceed; null with fewer than 10 runs."""
    p99_s: Number
    """The length that 99 % do not exceed; null with fewer than 100 runs."""
    duration_s: Series
    """The lengths at which `run_share` and `time_share` are given."""
    run_share: Series
    """Share of the runs that last at least that long."""
    time_share: Series
    """Share of their total time that lies in such runs."""

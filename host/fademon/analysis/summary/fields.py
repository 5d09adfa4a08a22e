"""The result of an analysis, with one JSON form everywhere. What is undefined is None."""

from __future__ import annotations

from typing import TYPE_CHECKING

from pydantic import Field

from fademon.analysis.summary.base import Bounds, Number, Part
from fademon.analysis.summary.curves import (
    ArqCurve,
    CdfCurve,
    CodeCurve,
    Durations,
    LadderCurve,
    PdfCurve,
    PopCurve,
    SpectrumCurve,
    SurvivalCurve,
    ThresholdCurves,
    WaveformCurve,
)

if TYPE_CHECKING:
    import pandas
    from matplotlib.axes import Axes

    from fademon.analysis.fits.scipy_distribution import FittedDistribution
    from fademon.notebook import FilePath


class PacketOutage(Part):
    """The chance that a packet meets a fade."""

    packet_s: float
    """Length of the packet."""
    empirical: Number = None
    """Share of all windows of that length that hold a faded sample."""
    markov: Number = None
    """The two-state model's, from the measured outage and A2's LCR (or the counted, if null)."""
    multistate: Number = None
    """The multistate model's, which allows several kinds of good run: see `run_model`."""


class Phase(Part):
    """One kind of good run."""

    weight: float
    """Share of the good runs that are of this kind."""
    mean_s: float
    """Mean length of a good run of this kind."""
    stages: int
    """Exponential stages in a row: 1 unless runs are too regular for a hyperexponential model."""


class RunModel(Part):
    """How well two states, and more, describe the good runs."""

    phases: list[Phase]
    """The kinds of good run that make up the multistate model."""
    markov_error: Number
    """The two-state model's largest error in packet outage, when it is given the measured LCR."""
    multistate_error: Number
    """The multistate model's largest error in packet outage, at any packet length."""
    two_states_suffice: bool | None
    """Whether `markov_error` is within 0.01 or sampling error; null with under 30 runs."""


class Netem(Part):
    """A Gilbert-Elliott loss model. It holds only at the design's packet rate."""

    p: float
    """Chance that a packet is lost after one that arrived."""
    r: float
    """Chance that a packet arrives after one that was lost."""
    loss: float
    """Share of packets lost."""
    command: str
    """The `tc` line that sets it up."""


class Arq(Part):
    """Selective-repeat ARQ, replayed on the trace, at the packet length with most throughput."""

    packet_s: Number = None
    """The packet length with most throughput, in whole steps of the trace."""
    throughput: Number = None
    """Share of the time that carries data which arrives, less the packets' overhead."""
    median_delay_s: Number = None
    """Median time from a packet's first sending until it is handed on, in order."""
    p99_delay_s: Number = None
    """The delay that 99 % of packets do not exceed; null if the record is too short to show it."""
    longest_delay_s: Number = None
    """The longest delay. Few packets start during a blockage, so a percentile may miss it."""
    withheld: str | None = None
    """A code that says why the ARQ answers are withheld; null if they are given."""


class ThresholdDesign(Part):
    """Design answers for a receiver that fails at this threshold."""

    longest_packet_s: Number
    """Longest packet that meets `target_pop`; null if no length does, or every one tried does."""
    interleaver_span_s: Number
    """Interleaver span that survives `fade_share` of the fades, one at a time; null with too few.

    Fades that come close together need more: see `code_span_s`.
    """
    netem: Netem | None
    """The channel as a network emulator's loss model."""
    withheld: str | None = None
    """The code of the warning that withholds the three answers above; null if none does."""
    code_span_s: Number = None
    """Shortest interleaver span such that it and all longer ones meet `codeword_loss`."""
    code_fades: int | None = None
    """How many separate fades decide `code_span_s`, by defeating the next shorter span."""
    code_estimated_share: Number = None
    """Share of the faded time that is estimated, as it fills only part of a step of the trace."""
    code_withheld: str | None = None
    """A code that says why `code_span_s` is null, if the threshold was crossed."""
    arq: Arq | None = None
    """Retransmission; null without `round_trip_s`, or if the threshold was never crossed."""


class Threshold(Part):
    """Everything at one threshold."""

    threshold_db: float
    """The threshold relative to the mean: 10 log10 of the ratio."""
    threshold_dbm: Number = None
    """The threshold as optical power, if it was asked for in dBm."""
    threshold_v: Number = None
    """The threshold in volts above dark, if it was asked for in volts."""
    level: Number = None
    """The threshold in the summary's unit."""
    crossings: Number = None
    """Upward crossings counted; not a whole number where interpolated."""
    outage: Number = None
    """Share of samples at or below the threshold."""
    outage_ci: Bounds = None
    """The outage's 95 % confidence interval."""
    lcr_hz: Number = None
    """Level crossing rate: upward crossings for each second observed."""
    lcr_ci_hz: Bounds = None
    """The LCR's 95 % confidence interval."""
    lcr_std_hz: Number = None
    """The LCR's standard deviation over blocks of `block_s`."""
    afd_s: Number = None
    """Average fade duration: outage over LCR."""
    afd_ci_s: Bounds = None
    """The AFD's 95 % confidence interval."""
    afd_std_s: Number = None
    """The AFD's standard deviation over the blocks that hold a crossing."""
    lcr_a1_hz: Number = None
    """LCR by Rice's formula, from the fitted density and the slope's deviation."""
    afd_a1_s: Number = None
    """AFD as A1's fitted outage over `lcr_a1_hz`."""
    lcr_a2_hz: Number = None
    """LCR as (F - Fm) / Ts, from the `cdf` and `max_pair` fits; null where that is negative.

    With the likelihood method, F is the `likelihood` fit.
    """
    afd_a2_s: Number = None
    """AFD as A2's fitted outage over `lcr_a2_hz`."""
    lcr_a2_paper_hz: Number = None
    """The same value as `lcr_a2_hz`."""
    lcr_channel_hz: Number = None
    """The channel's own LCR, free of receiver noise; null if no plateau was found."""
    lcr_channel_ci_hz: Bounds = None
    """Its 95 % confidence interval, which allows for the plateau's slope."""
    afd_channel_s: Number = None
    """The channel's own AFD, read at the same plateau."""
    afd_channel_ci_s: Bounds = None
    """Its 95 % confidence interval."""
    plateau_cutoff_hz: Number = None
    """The cutoff at which the channel's own LCR and AFD were read."""
    ladder: LadderCurve | None = None
    """LCR, outage and AFD against the cutoff; null for data from fademon 0.2 or earlier."""
    warning_codes: list[str] = Field(default_factory=list)
    """The codes of the warnings that bear on this threshold's statistics."""
    pop: list[PacketOutage]
    """Packet outage at each length asked for."""
    knee_s: Number = None
    """Packet length at which packet outage is 10 % above the outage."""
    pop_curve: PopCurve | None = None
    """Packet outage against packet length."""
    survival: SurvivalCurve | None = None
    """Survival function of the good runs."""
    run_model: RunModel | None = None
    """The multistate model of the good runs, and whether two states would do."""
    fades: Durations | None = None
    """Distribution of fade durations."""
    interfades: Durations | None = None
    """Distribution of the times between fades."""
    code_curve: CodeCurve | None = None
    """Codeword loss against interleaver span."""
    arq_curve: ArqCurve | None = None
    """ARQ's throughput and delay against packet length."""
    design: ThresholdDesign | None = None
    """Design answers at this threshold."""

    @property
    def as_asked(self) -> tuple[float, str]:
        """The threshold as it was given, with its unit: dB, dBm or V."""
        if self.threshold_dbm is not None:
            return self.threshold_dbm, "dBm"
        return (self.threshold_db, "dB") if self.threshold_v is None else (self.threshold_v, "V")


class Component(Part):
    """A generalized Gamma with CDF P(d/p, (I/a)^p), a log-normal or a gamma-gamma, of I / mean."""

    weight: float
    """W for the first, low component of a mixture, and 1 - W for the second."""
    a: Number
    """Scale; null for a log-normal and a gamma-gamma, as are d and p."""
    d: Number
    """Power of the lower tail."""
    p: Number
    """Power in the exponent of the upper tail."""
    log_mean: float
    """Mean of ln I."""
    log_std: float
    """Standard deviation of ln I."""
    alpha: Number = None
    """A gamma-gamma's larger shape parameter; null for the others, as are beta and mean."""
    beta: Number = None
    """A gamma-gamma's smaller shape parameter."""
    mean: Number = None
    """A gamma-gamma's mean, which is fitted too, and is near 1."""


class Fit(Part):
    """One distribution fitted in one way."""

    model: str
    """The name of the model, as `--model` takes it."""
    failure: str | None = None
    """Why there is no result; null if the fit worked."""
    components: list[Component]
    """The parameters; empty if the fit failed."""
    mse: Number = None
    """Mean squared error: of the density for the `pdf` fit, otherwise of the CDF."""
    cdf_error: Number = None
    """Largest gap between the fitted and the measured CDF."""
    tail_error_db: Number = None
    """Largest ratio of fitted to measured outage, in dB, over the lowest tenth of the samples."""
    bic: Number = None
    """Bayesian information criterion on the effective sample size; lower is better."""

    def distribution(self) -> FittedDistribution:
        """The fitted distribution of irradiance over its mean, as one of SciPy's.

        It has `pdf`, `cdf`, `ppf`, `rvs`, `mean` and the rest. A failed fit raises FademonError.
        """
        from fademon.analysis.fits.scipy_distribution import FittedDistribution

        return FittedDistribution(self)


class Fits(Part):
    """The distribution of irradiance over its mean."""

    model: str
    """The model in use, chosen or forced."""
    reason: str | None = None
    """Why that one: asked, blockage, better (than one GG), simpler, or failed (one of the two)."""
    regime: str | None
    """The paper's name for `shape`: small-bubble or large-bubble. No bubble size is measured."""
    shape: str | None = None
    """one-peak, or blockage where the measured density has a second peak toward dark.

    Null if the samples take fewer than five levels.
    """
    method: str
    """least-squares: A1 uses `pdf` and A2 `cdf`. likelihood: both use `likelihood`."""
    pdf: Fit
    """Least squares on the histogram."""
    cdf: Fit
    """Least squares on the CDF."""
    max_pair: Fit
    """The fit to the CDF of max(I[n], I[n + 1]), by the method in use."""
    likelihood: Fit
    """Binned maximum likelihood."""
    candidates: list[Fit]
    """Every model by maximum likelihood, best first."""
    a2_terms: int | None
    """The number of parameters in `max_pair`, which A2 needs besides the CDF's."""
    a2_error: Number
    """Median relative gap between A2 and this record's LCR, at levels with 400 crossings."""
    a1_error: Number = None
    """The same for A1. Both are judged on the data that was fitted."""


class Dynamics(Part):
    """How fast irradiance over its mean changes."""

    slope_std_per_s: Number
    """Deviation of dI/dt, from differences of samples. A1 uses it."""
    spectrum_slope_std_per_s: Number
    """Deviation of dI/dt from the integral of the spectrum, as a check."""
    coherence_time_s: Number
    """Lag at which the autocovariance falls to 1/e."""


class Noise(Part):
    """Receiver noise in the counted signal, relative to the mean."""

    source: str
    """dark (a recording with no light), spectrum (its floor), or bound (at most this much)."""
    rms: Number
    """The noise's RMS value."""
    slope_std_per_s: Number
    """Deviation of the noise's slope."""
    snr_db: Number
    """20 log10 of the mean over `rms`."""


class Design(Part):
    """The targets that were set, and the answers that hold for the whole link."""

    target_outage: float
    """The outage that the margin is chosen for."""
    margin_db: Number = None
    """How far below the mean the receiver must work to meet `target_outage`."""
    margin_source: str | None = None
    """measured, or fit where under 10 fades were that deep."""
    margin_ci_db: Bounds = None
    """The margin's 95 % confidence interval; null where it has no upper bound."""
    dark_error: Number = None
    """How far the dark level is taken to be uncertain, either way, as a share of the mean."""
    margin_dark_low_db: Number = None
    """The margin if the dark level was set too high by `dark_error`."""
    margin_dark_high_db: Number = None
    """The margin if the dark level was set too low; null if no margin would then be enough."""
    target_ber: float
    """Bit error rate to meet, with BER = Q(I sqrt(2 SNR))."""
    required_snr_db: Number = None
    """SNR at which the mean BER meets `target_ber`."""
    snr_source: str | None = None
    """measured, or fit where under 10 fades were deep enough to cause errors."""
    snr_db: Number = None
    """The SNR asked for, or else the required one."""
    ber_threshold_db: Number = None
    """Threshold below which the BER misses its target at `snr_db`."""
    ber_outage: Number = None
    """Measured outage at `ber_threshold_db`."""
    ber_lcr_hz: Number = None
    """Measured LCR at `ber_threshold_db`."""
    ber_afd_s: Number = None
    """Measured AFD at `ber_threshold_db`."""
    target_pop: float
    """The packet outage allowed for each threshold's `longest_packet_s`."""
    fade_share: float
    """Share of fades that each threshold's `interleaver_span_s` outlasts."""
    erasure_share: float
    """Share of a codeword that the code can recover, for both spans."""
    codeword_loss: Number = None
    """Share of codewords that may be lost at each threshold's `code_span_s`."""
    round_trip_s: Number = None
    """Time from the end of a packet until its answer is back, for each threshold's `arq`."""
    overhead_s: Number = None
    """The part of each ARQ packet that carries no data."""
    trace_step_s: Number = None
    """The step of the trace that was replayed: 1 ms, or one sample of slower data."""
    packet_rate_hz: float
    """Back-to-back packets a second, for each threshold's `netem`."""
    withheld: dict[str, str] = Field(default_factory=dict)
    """Maps `margin_db`, `required_snr_db` or `ber_lcr_hz` to the warning code that withholds it.

    That answer is then null, with those that follow from it.
    """


class Summary(Part):
    """Fade statistics of one stretch of one link."""

    samples: int
    """Input samples received."""
    sample_rate_hz: float
    """Input samples a second."""
    observed_s: float
    """Time counted, without gaps and the filter's start-up."""
    mean: Number = None
    """Mean level above dark, in `unit`."""
    scintillation_index: Number = None
    """Variance over squared mean; null with no light."""
    warnings: list[str]
    """Reasons to distrust a statistic, each with its cause and its remedy."""
    warning_codes: list[str] = Field(default_factory=list)
    """A code for each of `warnings`, for programs to test."""
    thresholds: list[Threshold]
    """The statistics at each threshold, in the order asked for: in dB, in dBm, then in volts."""
    unit: str | None
    """The unit of `mean`, `minimum`, `maximum` and each threshold's `level`; null if unknown."""
    minimum: Number = None
    """Lowest counted sample."""
    maximum: Number = None
    """Highest counted sample."""
    received_w: Number = None
    """Mean optical power; needs a unit of power, or the detector's volts per watt."""
    path_loss_db: Number = None
    """Received over sent power: negative for a loss, as in Salcedo-Serrano et al."""
    lost_samples: int
    """Input samples that never arrived."""
    clipped_samples: int
    """Input samples at the limit of the converter."""
    counting_rate_hz: float
    """Sample rate after decimation, at which fades are counted."""
    filter: str
    """Shape of the low-pass filter: sharp, gaussian, or none."""
    cutoff_hz: Number
    """The filter's half-power frequency; null with no filter."""
    block_s: Number = None
    """Length of the blocks behind the standard deviations: 2 s, or more for slow data."""
    fits: Fits | None = None
    """Fitted distributions. This and all later fields are null if there was no light."""
    dynamics: Dynamics | None = None
    """Slope and coherence time."""
    noise: Noise | None = None
    """Receiver noise; null if it cannot be told from the channel."""
    design: Design | None = None
    """Design targets and answers."""
    waveform: WaveformCurve | None = None
    """The signal against time; null if its trace is not kept."""
    curves: ThresholdCurves | None = None
    """Outage, LCR and AFD against threshold."""
    pdf: PdfCurve | None = None
    """The histogram and its fit."""
    cdf: CdfCurve | None = None
    """The CDFs and their fits."""
    spectrum: SpectrumCurve | None = None
    """The power spectrum; null if no unbroken stretch is long enough for one."""

    # What follows loads pandas or matplotlib, so it is imported at first use.

    def __str__(self) -> str:
        from fademon.notebook import summary_screen

        return summary_screen(self)

    __repr__ = __str__

    def _repr_html_(self) -> str:
        from fademon.notebook import summary_html

        return summary_html(self)

    def to_frame(self) -> pandas.DataFrame:
        """A pandas DataFrame with a row for each threshold, and NaN for what is undefined.

        Columns are named as the fields are, and hold plain numbers. An interval becomes two, such
        as `lcr_ci_low_hz` and `lcr_ci_high_hz`. A warning becomes a column of 0 and 1, such as
        `warning_noise`.
        """
        from fademon.notebook import summary_frame

        return summary_frame(self)

    def plot(self, name: str = "lcr", ax: Axes | None = None) -> Axes:
        """Draws one figure with matplotlib, and returns its Axes.

        Args:
            name: The figure: "lcr", "afd", "pdf", "cdf", "outage", "packet-outage", "survival",
                "spectrum", "waveform", or another that docs/reference/report.md lists.
            ax: Where to draw. By default a new pyplot figure.

        Raises:
            InputError: There is no such figure.
        """
        from fademon.notebook import summary_plot

        return summary_plot(self, name, ax)

    def to_latex(self) -> str:
        """LaTeX tables that need no package: the fades at each threshold, then the paper's four."""
        from fademon.notebook import summary_latex

        return summary_latex(self)

    def to_mat(self, path: FilePath) -> None:
        """Writes a MATLAB file, which replaces any at `path`. Raises InputError if it cannot.

        The struct `summary` holds every field, with NaN for what is undefined. Beside it, each
        column of `to_frame` that concerns the fades is a vector.
        """
        from fademon.notebook import write_summary_mat

        write_summary_mat(self, path)

"""What each figure of a Summary shows. Columns are named as in analysis/summary/curves.py."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Literal

from fademon.analysis.summary import Summary, Threshold
from fademon.distribution_models import MODELS
from fademon.figures.figure import BLUE, DASHES, GREEN, ORANGE, PINK, RED, SKY, Axis
from fademon.figures.ladder_words import ladder_remarks
from fademon.figures.notes import Place
from fademon.figures.replay_words import arq_remarks, code_remarks
from fademon.figures.terms import TERMS
from fademon.figures.warning_words import Topic, of_measured


@dataclass(frozen=True)
class Series:
    """One line of a chart: the curve's column that it draws, and its look."""

    column: str
    name: str
    colour: str = BLUE
    dash: str = "solid"
    # always: also beside other records. alone: only for one.
    shown: Literal["always", "alone"] = "alone"
    drawn_as: Literal["line", "joined points", "points", "rings"] = "line"


@dataclass(frozen=True)
class Chart:
    """What one figure of a Summary shows, whatever the data."""

    name: str
    title: str
    caption: str
    part: str  # the field that holds the curve: of the Summary, or else of each threshold
    x_column: str
    x: Axis
    y: Axis
    series: tuple[Series, ...]  # the measured one first
    topic: Topic  # chooses the record's warnings that stand by it
    own_codes: Callable[[list[str]], list[str]] = of_measured  # chooses among a threshold's
    interval: tuple[str, str] | None = None  # columns of the 95 % confidence interval
    deviation: str | None = None  # column of the deviation over blocks
    sets_range: tuple[str, ...] = ()  # the columns that the axes must show, if not the first
    marks: Callable[[Summary], list[float]] = lambda summary: []  # chosen values of x
    remarks: Callable[[Iterable[tuple[Place, Threshold]]], str] = lambda shown: ""  # on what lacks
    csv_columns: tuple[str, ...] = ()  # after x, where they are not simply those drawn
    is_asked_for: Callable[[Summary], bool] = lambda summary: True
    overlaid_caption: str = ""  # where the other names series that an overlay leaves out

    @property
    def per_threshold(self) -> bool:
        """Whether each threshold has a curve of its own, rather than the Summary having one."""
        return self.part not in Summary.model_fields


def _thresholds(summary: Summary) -> list[float]:
    return [threshold.threshold_db for threshold in summary.thresholds]


def _packets(summary: Summary) -> list[float]:
    return [pop.packet_s for threshold in summary.thresholds[:1] for pop in threshold.pop]


def _cutoff(summary: Summary) -> list[float]:
    return [summary.cutoff_hz] if summary.cutoff_hz else []


def _has_round_trip(summary: Summary) -> bool:
    return summary.design is not None and summary.design.round_trip_s is not None


def _none(codes: list[str]) -> list[str]:
    return []


def _measured(column: str = "empirical", name: str = "Measured") -> Series:
    return Series(column, name, shown="always")


def _models() -> list[Series]:
    colours = itertools.cycle((ORANGE, RED, GREEN, PINK, SKY))
    dashes = itertools.cycle(DASHES[1:])
    return [Series(name, each.label, next(colours), next(dashes)) for name, each in MODELS.items()]


def _durations(name: str, title: str, runs: str, part: str) -> Chart:
    return Chart(
        name,
        title,
        f"The share of {runs}, and of the time spent in them, that last at least this long.",
        part,
        "duration_s",
        Axis("Duration", "log", si_unit="s"),
        Axis("Share this long (fraction)", "log", powers=True),
        (_measured("run_share", "By number"), Series("time_share", "By time", ORANGE, "dash")),
        "rates",
        overlaid_caption=f"The share of {runs} that last at least this long.",
    )


def _arq(name: str, title: str, caption: str, y: Axis, *series: Series) -> Chart:
    return Chart(
        name,
        title,
        caption,
        "arq_curve",
        "packet_s",
        Axis("Packet length", "log", si_unit="s"),
        y,
        series,
        "design",
        sets_range=tuple(each.column for each in series),
        remarks=arq_remarks,
        is_asked_for=_has_round_trip,
    )


_THRESHOLD = Axis("Threshold (dB from the mean)")
_IRRADIANCE = Axis("Irradiance (multiples of the mean)")

CHARTS = (
    Chart(
        "lcr",
        "Fade rate (LCR)",
        f"How often the light fades past each threshold. {TERMS['approaches']}",
        "curves",
        "threshold_db",
        _THRESHOLD,
        Axis("Level crossing rate (1/s)", "log"),
        (
            _measured("lcr_hz"),
            Series("lcr_a1_hz", "A1", ORANGE, "dash"),
            Series("lcr_a2_hz", "A2", RED, "dot", "always"),
            Series("lcr_channel_hz", "Without noise", GREEN, "dashdot"),
        ),
        "rates",
        own_codes=list,
        interval=("lcr_low_hz", "lcr_high_hz"),
        deviation="lcr_std_hz",
        marks=_thresholds,
        csv_columns=(
            *("lcr_hz", "lcr_a1_hz", "lcr_a2_hz", "lcr_channel_hz", "lcr_a2_paper_hz"),
            *("lcr_low_hz", "lcr_high_hz", "lcr_std_hz"),
        ),
        overlaid_caption=f"How often the light fades past each threshold. {TERMS['a2']}",
    ),
    Chart(
        "afd",
        "Average fade duration (AFD)",
        f"How long a fade past each threshold lasts. {TERMS['approaches']}",
        "curves",
        "threshold_db",
        _THRESHOLD,
        Axis("Average fade duration", "log", si_unit="s"),
        (
            _measured("afd_s"),
            Series("afd_a1_s", "A1", ORANGE, "dash"),
            Series("afd_a2_s", "A2", RED, "dot", "always"),
            Series("afd_channel_s", "Without noise", GREEN, "dashdot"),
        ),
        "rates",
        own_codes=list,
        interval=("afd_low_s", "afd_high_s"),
        deviation="afd_std_s",
        marks=_thresholds,
        csv_columns=(
            *("afd_s", "afd_a1_s", "afd_a2_s"),
            *("afd_low_s", "afd_high_s", "afd_std_s", "afd_channel_s"),
        ),
        overlaid_caption=f"How long a fade past each threshold lasts. {TERMS['a2']}",
    ),
    Chart(
        "ladder",
        "Fade rate against the cutoff",
        "Noise's crossings keep rising with the cutoff, and the channel's do not. "
        "The ring marks the plateau between: the rate without noise.",
        "ladder",
        "cutoff_hz",
        Axis("Cutoff of the low-pass filter", "log", si_unit="Hz", is_snug=True),
        Axis("Level crossing rate (1/s)", "log", is_snug=True),
        (
            Series("lcr_hz", "Measured", shown="always", drawn_as="joined points"),
            Series("plateau_hz", "Plateau", GREEN, shown="always", drawn_as="rings"),
        ),
        "rates",
        marks=_cutoff,
        remarks=ladder_remarks,
        csv_columns=("lcr_hz", "plateau_hz", "outage", "afd_s"),
    ),
    Chart(
        "pdf",
        "Probability density (PDF)",
        "Where the light spends its time. A second peak near zero means blockage of the beam.",
        "pdf",
        "irradiance",
        _IRRADIANCE,
        Axis("Density (1/mean)", "from zero"),
        (_measured(), Series("fitted", "Fit for A1", ORANGE, "dash", "always")),
        "fits",
        own_codes=_none,
    ),
    Chart(
        "cdf",
        "Cumulative distribution (CDF)",
        "The share at or below each level, of samples and of the larger of each two (max-pair). "
        "The slight gap between them gives A2.",
        "cdf",
        "irradiance",
        _IRRADIANCE,
        Axis("Probability (fraction)", "from zero"),
        (
            _measured(),
            Series("fitted", "Fit for A2", RED, "dot", "always"),
            Series("max_pair_empirical", "Max-pair", GREEN, "longdash"),
            Series("max_pair_fitted", "Max-pair fit", PINK, "dashdot"),
        ),
        "fits",
        own_codes=_none,
        overlaid_caption="The share of samples at or below each level.",
    ),
    Chart(
        "outage",
        "Outage",
        "The share of time below each threshold, which shows how well a model fits the deep fades.",
        "cdf",
        "threshold_db",
        _THRESHOLD,
        Axis("Outage (fraction of time)", "log", powers=True),
        (_measured(), *_models()),
        "fits",
        own_codes=_none,
        marks=_thresholds,
        overlaid_caption="The share of time below each threshold.",
    ),
    Chart(
        "packet-outage",
        "Packet outage",
        f"{TERMS['pop']} {TERMS['run models']}",
        "pop_curve",
        "packet_s",
        Axis("Packet length", "log", si_unit="s"),
        Axis("Packet outage (fraction)", "log"),
        (
            _measured(),
            Series("markov", "Markov", ORANGE, "dash", "always"),
            Series("multistate", "Multistate", RED, "dot", "always"),
        ),
        "packets",
        marks=_packets,
    ),
    Chart(
        "survival",
        "Survival of good runs",
        "The share of fade-free stretches that last this long. Two states give a straight line.",
        "survival",
        "duration_s",
        Axis("Length of a good run", "from zero", si_unit="s"),
        Axis("Share surviving (fraction)", "log", powers=True),
        (
            _measured(),
            Series("exponential", "Exponential", ORANGE, "dash", "always"),
            Series("multistate", "Multistate", RED, "dot"),
        ),
        "rates",
    ),
    _durations("fade-durations", "Fade durations", "fades", "fades"),
    _durations("interfade-durations", "Times between fades", "good runs", "interfades"),
    Chart(
        "codeword-loss",
        "Codeword loss against span",
        "What the interleaver's delay buys, by replay on the trace, for ideal codes; the solid "
        "line is rate 7/8. A line ends where the record is too short to show a smaller loss.",
        "code_curve",
        "span_s",
        Axis("Interleaver span", "log", si_unit="s"),
        Axis("Codewords lost (fraction)", "log", powers=True),
        (
            _measured("loss_rate_7_8", "Rate 7/8"),
            Series("loss_rate_3_4", "Rate 3/4", ORANGE, "dash", "always"),
            Series("loss_rate_1_2", "Rate 1/2", RED, "dot", "always"),
            Series("loss", "Chosen code", GREEN, drawn_as="points"),
        ),
        "design",
        sets_range=("loss_rate_7_8", "loss_rate_3_4", "loss_rate_1_2", "loss"),
        remarks=code_remarks,
    ),
    _arq(
        "arq-throughput",
        "ARQ throughput",
        "Selective repeat, by replay on the trace. Short packets lose to their overhead, and long "
        "ones to fades.",
        Axis("Throughput (share of line rate)", "from zero"),
        Series("throughput", "Throughput", shown="always", drawn_as="joined points"),
    ),
    _arq(
        "arq-delay",
        "ARQ delay",
        "From a packet's first sending until it is handed on, in order. The solid line is the "
        "median.",
        Axis("Delay", "log", si_unit="s"),
        _measured("median_delay_s", "Median"),
        Series("p99_delay_s", "99th percentile", ORANGE, "dash", "always"),
        Series("longest_delay_s", "Longest", RED, "dot", "always"),
    ),
    Chart(
        "spectrum",
        "Spectrum",
        "How fast the light flickers. A flat floor at high frequency is receiver noise.",
        "spectrum",
        "frequency_hz",
        Axis("Frequency", "log", si_unit="Hz"),
        Axis("Power density (1/Hz)", "log", powers=True),
        (
            _measured("density", "As counted"),
            Series("unfiltered", "Before the last filter", ORANGE, "dash"),
            Series("noise", "Receiver noise", GREEN, "dashdot"),
        ),
        "spectrum",
        own_codes=_none,
        sets_range=("unfiltered",),
    ),
)

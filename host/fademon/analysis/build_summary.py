"""Puts a Summary together."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from fademon.analysis import cautions
from fademon.analysis.absolute import absolute_levels, all_in_db, as_asked, volts_and_watts
from fademon.analysis.cautions import Caution
from fademon.analysis.estimates import sweeps
from fademon.analysis.estimates.channel_rate import channel_intervals, channel_rates, ladder_curves
from fademon.analysis.estimates.durations import RunDistribution
from fademon.analysis.estimates.link_design import link_design, threshold_design
from fademon.analysis.estimates.packets import Packets
from fademon.analysis.estimates.rates import Columns, measured_rates, modelled_rates
from fademon.analysis.estimates.spectra import Bands, dynamics, receiver_noise
from fademon.analysis.estimates.white_noise import WhiteNoise
from fademon.analysis.fits.models import fit_models
from fademon.analysis.normalised import Normalised
from fademon.analysis.nuisances.findings import Nuisances, chief_cause
from fademon.analysis.query import Query
from fademon.analysis.replay import answers
from fademon.analysis.replay.erasures import Erasures
from fademon.analysis.rollup import Rollup
from fademon.analysis.summary import Arq, PacketOutage, Summary, Threshold
from fademon.analysis.summary.curves import LadderCurve
from fademon.analysis.thinned import Thinned
from fademon.analysis.threshold_cautions import ThresholdCautions
from fademon.analysis.traced import RecordTrace
from fademon_protocol.darkness import has_light
from fademon_protocol.errors import InputError
from fademon_protocol.grid import Floats
from fademon_protocol.messages import Receiver
from fademon_protocol.tally import Tally

Fields = dict[str, Any]

_UNKNOWN_RECEIVER = Receiver()
_MOST_OUTAGE_FROM_NOISE = 0.1


def summarize(
    rollup: Rollup,
    query: Query,
    receiver: Receiver = _UNKNOWN_RECEIVER,
    unit: str | None = "V",
    scale: float = 1.0,
    warnings: Sequence[Caution] = (),
    mean: float | None = None,
    *,
    is_live: bool = False,
    thinned: Thinned | None = None,
    wideband: Rollup | None = None,
    trace: RecordTrace | None = None,
) -> Summary:
    """Builds the Summary of a roll-up: its measured statistics, fits, designs and warnings.

    A tally's value times `scale` is in `unit`, as the receiver's noise is. `warnings` come first
    among the Summary's own. `mean`, in the tally's own values, replaces the counted one as the
    reference for thresholds. `wideband` is the same record counted with a higher cutoff, whose
    ladder reaches higher. Without `trace` there is no waveform and no replay.
    """
    tally = rollup.tally
    mean = tally.mean if mean is None or not tally.counted else mean
    fixed = tuple(each / scale for each in absolute_levels(query, unit, receiver.volts_per_watt))
    normalised = _lit(rollup, mean, receiver, scale, fixed)
    fields = _facts(tally, receiver, unit, scale, mean)
    notes = [*warnings, *cautions.input_warnings(tally)]
    if normalised is None and fixed:
        raise InputError(
            "there is no light, and so no mean to relate a threshold in dBm or volts to: "
            "check the beam and the dark level"
        )
    if normalised is None:
        return _unlit(tally, query, fields, notes)

    with np.errstate(all="ignore"):  # undefined values are NaN here, and null in the Summary
        widest = (wideband and _lit(wideband, mean, receiver, scale, fixed)) or normalised
        analysis = _Analysis(normalised, widest, query, receiver, scale, trace)
        notes += analysis.warnings(is_live=is_live)
        fields |= analysis.whole_link(thinned)
        return _with_warnings(notes, **fields, thresholds=analysis.thresholds())


def _lit(
    rollup: Rollup,
    mean: float | None,
    receiver: Receiver,
    scale: float,
    fixed_levels: tuple[float, ...],
) -> Normalised | None:
    if not (rollup.tally.counted and rollup.scatter and mean):
        return None
    normalised = Normalised(rollup.tally, rollup.tally.counted, rollup.scatter, mean, fixed_levels)
    dark_noise = (receiver.dark_noise_v or 0.0) / scale
    return normalised if has_light(normalised.curves, mean, dark_noise) else None


def _with_warnings(notes: Sequence[Caution], **fields: Any) -> Summary:
    codes, texts = [code for code, _ in notes], [text for _, text in notes]
    return Summary(**fields, warnings=texts, warning_codes=codes)


def _unlit(tally: Tally, query: Query, fields: Fields, notes: list[Caution]) -> Summary:
    """With no mean, thresholds have no meaning, nor has anything else that is relative to it."""
    code, text = "no_samples", "no samples were counted: choose a longer interval"
    if tally.counted:
        code = "no_light"
        text = "there is no light above the receiver's noise: check the light and the dark level"
    pop = _unknown_packets(query)
    blanks = [
        Threshold(threshold_db=each, pop=pop, warning_codes=[code]) for each in query.thresholds_db
    ]
    fields |= dict.fromkeys(("scintillation_index", "received_w", "path_loss_db"))
    return _with_warnings([*notes, (code, text)], **fields, thresholds=blanks)


def _unknown_packets(query: Query) -> list[PacketOutage]:
    return [PacketOutage(packet_s=length) for length in query.packets_s]


class _Analysis:
    """The estimates that several parts of one Summary share."""

    def __init__(
        self,
        normalised: Normalised,
        widest: Normalised,
        query: Query,
        receiver: Receiver,
        scale: float,
        trace: RecordTrace | None,
    ) -> None:
        self._trace, self._as_asked = trace, as_asked(query)
        self._levels = levels = np.append(
            normalised.levels(query.thresholds_db), normalised.fixed_levels
        )
        query = all_in_db(query, normalised.fixed_levels, normalised.mean)
        self._normalised, self._widest, self._query = normalised, widest, query
        spectrum = normalised.tally.spectrum
        self._bands = bands = Bands(normalised, spectrum) if spectrum else None
        self._noise = noise = receiver_noise(bands, receiver, normalised.mean * scale)
        self._white_noise = (
            WhiteNoise(normalised, bands, noise) if bands and not widest.rungs else None
        )
        self._nuisances = Nuisances.of(normalised, bands.fast_rms() if bands else 0.0)
        self._models = fit_models(normalised.histogram, query)

        self._columns = measured_rates(normalised, levels) | {"level": levels * scale}
        self._columns |= modelled_rates(normalised, levels, self._models)
        self._columns |= self._channel_rates(levels)
        if not self._nuisances.baud:
            self._columns |= channel_intervals(widest, levels)
        self._cautions = ThresholdCautions(
            normalised,
            query.thresholds_db,
            levels,
            self._columns,
            has_data=bool(self._nuisances.baud),
        )

    def _channel_rates(self, levels: Floats) -> Columns:
        columns = channel_rates(self._widest, levels, self._white_noise)
        if self._nuisances.baud:  # data has a plateau of its own
            return {name: np.full(len(levels), np.nan) for name in columns}
        return columns

    def warnings(self, *, is_live: bool) -> list[Caution]:
        remedy = "use --cutoff auto" if self._widest is self._normalised else "use --cutoff {}"
        return [
            *cautions.signal_warnings(self._normalised, self._query),
            *cautions.nuisance_warnings(self._nuisances),
            *self._cautions.warnings("set cutoff_hz = {} on the board" if is_live else remedy),
            *cautions.model_warnings(self._normalised, self._models.report, self._noise),
        ]

    def whole_link(self, thinned: Thinned | None) -> Fields:
        normalised, models, bands = self._normalised, self._models, self._bands
        design = link_design(normalised, models.likelihood, self._query, self._nuisances)
        step_s = self._trace.step_s if self._trace else None
        return {
            "block_s": normalised.scatter.block_s,
            "fits": models.report,
            "dynamics": dynamics(normalised, bands, thinned),
            "noise": self._noise,
            "design": design.model_copy(update={"trace_step_s": step_s}),
            "waveform": answers.waveform(self._trace, normalised.mean),
            "curves": sweeps.threshold_curves(normalised, models, self._channel_rates),
            "pdf": sweeps.pdf_curve(models),
            "cdf": sweeps.cdf_curve(models),
            "spectrum": bands.curve() if bands else None,
        }

    def thresholds(self) -> list[Threshold]:
        ladders = ladder_curves(self._widest, self._levels, self._columns["plateau_cutoff_hz"])
        return [self._threshold(row, ladder) for row, ladder in enumerate(ladders)]

    def _threshold(self, row: int, ladder: LadderCurve | None) -> Threshold:
        level, query = self._levels[row], self._query
        codes = self._nuisances.miscounting(level / self._normalised.mean)
        codes += self._cautions.codes(row)
        rates: Fields = {name: column[row] for name, column in self._columns.items()}
        runs = _runs(self._normalised, level, rates["lcr_a2_hz"], query, chief_cause(codes))
        if rates["crossings"] > 0:
            code, arq = self._replayed(level, rates, codes)
            replayed = {
                "code_span_s": code.span_s,
                "code_fades": code.fades,
                "code_estimated_share": code.estimated_share,
                "code_withheld": code.withheld,
                "arq": arq.best,
            }
            design = runs["design"].model_copy(update=replayed)
            runs |= {"design": design, "code_curve": code.curve, "arq_curve": arq.curve}
        asked: Fields = {"threshold_db": query.thresholds_db[row], **self._as_asked[row]}
        return Threshold(**asked, warning_codes=codes, ladder=ladder, **rates, **runs)

    def _replayed(
        self, level: float, rates: Fields, codes: list[str]
    ) -> tuple[answers.CodeAnswers, answers.ArqAnswers]:
        query, trace = self._query, self._trace
        missing = answers.obstacle(trace, self._normalised.tally.observed_s, query)
        # Noise breaks a fade into many, which costs packets, but may erase little more.
        quiet_outage = rates["lcr_channel_hz"] * rates["afd_channel_s"]
        noise_erases = not abs(rates["outage"] / quiet_outage - 1) <= _MOST_OUTAGE_FROM_NOISE
        no_code = chief_cause([c for c in codes if c != "noise" or noise_erases]) or missing
        no_arq = chief_cause(codes) or missing
        code = answers.CodeAnswers(withheld=no_code)
        arq = answers.ArqAnswers(None if query.round_trip_s is None else Arq(withheld=no_arq))
        if trace and not no_code:
            erasures = Erasures(trace, level, rates["outage"])
            code = answers.code_answers(erasures, query)
            if query.round_trip_s is not None and not no_arq:
                arq = answers.arq_answers(
                    erasures, rates["crossings"], query.round_trip_s, query.overhead_s
                )
        return code, arq


def _facts(
    tally: Tally, receiver: Receiver, unit: str | None, scale: float, mean: float | None
) -> Fields:
    settings, counted = tally.settings, tally.counted
    _, watts = volts_and_watts(unit, receiver.volts_per_watt)
    received_w = mean * scale * watts if watts and mean and mean > 0 else None
    gain = received_w / receiver.sent_w if received_w and receiver.sent_w else None
    return {
        "samples": tally.input_samples,
        "sample_rate_hz": settings.input_rate_hz,
        "observed_s": tally.observed_s,
        "mean": None if mean is None else mean * scale,
        "scintillation_index": tally.scintillation_index,
        "unit": unit,
        "minimum": counted.minimum * scale if counted else None,
        "maximum": counted.maximum * scale if counted else None,
        "received_w": received_w,
        "path_loss_db": 10 * math.log10(gain) if gain and gain > 0 else None,
        "lost_samples": tally.lost_samples,
        "clipped_samples": tally.clipped_samples,
        "counting_rate_hz": settings.rate_hz,
        "filter": settings.filter_shape or "none",
        "cutoff_hz": settings.cutoff_hz,
    }


def _runs(
    normalised: Normalised, level: float, lcr_a2_hz: float, query: Query, spoilt_by: str | None
) -> Fields:
    """The fields of a threshold that come from its runs."""
    totals = normalised.curves.at(level)
    if totals is None:
        return {"pop": _unknown_packets(query)}
    packets = Packets(normalised, level, totals, lcr_a2_hz)
    fades = RunDistribution.at(normalised.tally, level, faded=True) if totals.crossings else None
    return {
        "pop": packets.at(query.packets_s),
        "knee_s": packets.knee_s,
        "pop_curve": packets.curve(),
        "survival": packets.survival(),
        "run_model": packets.run_model(),
        "fades": fades.report() if fades else None,
        "interfades": packets.good_runs.report() if packets.good_runs else None,
        "design": threshold_design(packets, fades, query, spoilt_by),
    }

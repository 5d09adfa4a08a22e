"""Puts a Summary together."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from fademon.analysis import cautions
from fademon.analysis.estimates import sweeps
from fademon.analysis.estimates.durations import RunDistribution
from fademon.analysis.estimates.link_design import link_design, threshold_design
from fademon.analysis.estimates.packets import Packets
from fademon.analysis.estimates.rates import Columns, measured_rates, modelled_rates
from fademon.analysis.estimates.spectra import Bands, dynamics, receiver_noise
from fademon.analysis.estimates.white_noise import lcr_less_noise_hz
from fademon.analysis.fits.models import Models, fit_models
from fademon.analysis.normalised import Normalised
from fademon.analysis.query import Query
from fademon.analysis.rollup import Rollup
from fademon.analysis.summary import Noise, PacketOutage, Summary, Threshold
from fademon_protocol.messages import Receiver
from fademon_protocol.tally import Tally

Fields = dict[str, Any]

_UNKNOWN_RECEIVER = Receiver()


def summarize(
    rollup: Rollup,
    query: Query,
    receiver: Receiver = _UNKNOWN_RECEIVER,
    unit: str | None = "V",
    scale: float = 1.0,
    warnings: Sequence[str] = (),
    mean: float | None = None,
) -> Summary:
    """Builds the Summary of a roll-up: its measured statistics, fits, designs and warnings.

    A tally's value times `scale` is in `unit`, as the receiver's noise is. `warnings` come first
    among the Summary's own. `mean`, in the tally's own values, replaces the counted one as the
    reference for thresholds.
    """
    tally = rollup.tally
    mean = tally.mean if mean is None or not tally.counted else mean
    fields = _facts(tally, receiver, unit, scale, mean)
    notes = [*warnings, *cautions.input_warnings(tally)]
    if not (tally.counted and rollup.scatter and mean is not None and mean > 0):
        return _unlit(tally, query, fields, notes)

    normalised = Normalised(tally, tally.counted, rollup.scatter, mean)
    with np.errstate(all="ignore"):  # undefined values are NaN here, and null in the Summary
        notes += cautions.signal_warnings(normalised, query)
        levels = normalised.levels(query.thresholds_db)
        columns = measured_rates(normalised, levels) | {"level": levels * scale}
        bands = Bands(normalised, tally.spectrum) if tally.spectrum else None
        noise = receiver_noise(bands, receiver, mean * scale)
        models = fit_models(normalised.histogram, query)
        notes += cautions.model_warnings(normalised, models.report, noise)
        columns |= modelled_rates(normalised, levels, models)
        columns["lcr_channel_hz"] = lcr_less_noise_hz(normalised, levels, noise)
        rates_hz = zip(levels, columns["lcr_a2_hz"], strict=True)
        details = [_runs(normalised, level, lcr_hz, query) for level, lcr_hz in rates_hz]
        fields |= _whole_link(normalised, models, bands, noise, query)
    thresholds = _thresholds(query, columns, details)
    return Summary(
        **fields, block_s=normalised.scatter.block_s, thresholds=thresholds, warnings=notes
    )


def _unlit(tally: Tally, query: Query, fields: Fields, notes: list[str]) -> Summary:
    """With no mean, thresholds have no meaning."""
    reason = "no samples were counted"
    if tally.counted:
        reason = "the mean is at or below the dark level: check the light and the dark level"
    pop = _unknown_packets(query)
    blanks = [Threshold(threshold_db=each, pop=pop) for each in query.thresholds_db]
    return Summary(**fields, thresholds=blanks, warnings=[*notes, reason])


def _unknown_packets(query: Query) -> list[PacketOutage]:
    return [PacketOutage(packet_s=length) for length in query.packets_s]


def _whole_link(
    normalised: Normalised, models: Models, bands: Bands | None, noise: Noise | None, query: Query
) -> Fields:
    return {
        "fits": models.report,
        "dynamics": dynamics(normalised, bands),
        "noise": noise,
        "design": link_design(normalised, models.likelihood, query),
        "curves": sweeps.threshold_curves(normalised, models, noise),
        "pdf": sweeps.pdf_curve(models),
        "cdf": sweeps.cdf_curve(models),
        "spectrum": bands.curve() if bands else None,
    }


def _facts(
    tally: Tally, receiver: Receiver, unit: str | None, scale: float, mean: float | None
) -> Fields:
    settings, counted = tally.settings, tally.counted
    per_watt = 1.0 if unit == "W" else receiver.volts_per_watt if unit == "V" else None
    received_w = mean * scale / per_watt if per_watt and mean and mean > 0 else None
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


def _thresholds(query: Query, columns: Columns, details: Sequence[Fields]) -> list[Threshold]:
    return [
        Threshold(
            threshold_db=threshold_db,
            **{name: column[row] for name, column in columns.items()},
            **details[row],
        )
        for row, threshold_db in enumerate(query.thresholds_db)
    ]


def _runs(normalised: Normalised, level: float, lcr_a2_hz: float, query: Query) -> Fields:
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
        "design": threshold_design(packets, fades, query),
    }

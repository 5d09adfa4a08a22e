"""Packet outage at one threshold: measured, by two states and by several."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from fademon.analysis.estimates.durations import RunDistribution
from fademon.analysis.estimates.multistate import GoodStates, fit_good_states
from fademon.analysis.normalised import Normalised
from fademon.analysis.summary import PacketOutage, Phase, RunModel
from fademon.analysis.summary.curves import PopCurve, SurvivalCurve
from fademon_protocol.grid import DURATION_EDGES, Floats, packet_samples
from fademon_protocol.level_curves import FadeTotals
from fademon_protocol.run_lengths import window_outages

_KNEE_RISE = 1.1
_SATURATED = 0.9995
_LONGEST_SHARE = 1 / 4  # of the longest segment; longer windows overlap too much to tell anything
_TOLERANCE = 0.01
_LEAST_RUNS = 30
_SAMPLING_ERROR = 0.7  # over the root of the runs: exponential ones pass in about 99 % of records


def measured_outages(normalised: Normalised, level: float, packets_s: Sequence[float]) -> Floats:
    """The measured packet outage at a level, for each length in seconds; NaN if undefined."""
    windows = [packet_samples(length, normalised.rate_hz) for length in packets_s]
    return window_outages(normalised.tally, normalised.curves, level, windows)


def markov_outage(outage: float, lcr_hz: float, packets_s: Floats) -> Floats:
    """Packet outage for each length in seconds, by Salcedo-Serrano et al.'s two-state formula."""
    good = 1 - outage
    return outage - good * np.expm1(-lcr_hz * packets_s / good) if good else np.ones(len(packets_s))


class Packets:
    """Packet outage against packet length at one threshold, measured and modelled.

    `level` is in the tally's own values, and `totals` holds the counts there.
    """

    def __init__(
        self, normalised: Normalised, level: float, totals: FadeTotals, lcr_a2_hz: float
    ) -> None:
        self.totals = totals
        self._normalised = normalised
        self._level = level
        self._lcr_hz = lcr_a2_hz if math.isfinite(lcr_a2_hz) else totals.lcr_hz
        self.good_runs = (
            RunDistribution.at(normalised.tally, level, faded=False) if totals.crossings else None
        )

        longest = max(normalised.counted.segment_lengths.max() * _LONGEST_SHARE, 1)
        windows = [edge for edge in DURATION_EDGES if edge <= longest]
        outages = self.outages(windows)
        shown = int(np.searchsorted(np.maximum.accumulate(outages), _SATURATED)) + 1
        self._windows = np.array(windows[:shown], dtype=np.float64)
        self._outages = outages[:shown]

        self._model = self._two_states = None
        if totals.crossings and totals.outage < 1:
            mean_run = (totals.samples - totals.faded_samples) / totals.crossings
            self._model = fit_good_states(
                self._windows, self._outages, totals.outage, mean_run, self.good_runs
            )
            self._two_states = GoodStates.single(mean_run)

    def outages(self, windows: Sequence[int]) -> Floats:
        """The measured packet outage for each length in samples; NaN where none fits."""
        return window_outages(self._normalised.tally, self._normalised.curves, self._level, windows)

    def _modelled(self, model: GoodStates | None, windows: Floats) -> Floats:
        outage = self.totals.outage
        if model is None:
            return np.full(len(windows), outage if outage in (0, 1) else np.nan)
        return np.maximum(1 - (1 - outage) * model.clean_share(windows), outage)

    def at(self, packets_s: Sequence[float]) -> list[PacketOutage]:
        """The measured, Markov and multistate packet outage for each length in seconds."""
        windows = np.array(
            [packet_samples(s, self._normalised.rate_hz) for s in packets_s], np.float64
        )
        columns = (
            packets_s,
            measured_outages(self._normalised, self._level, packets_s),
            markov_outage(self.totals.outage, self._lcr_hz, np.array(packets_s)),
            self._modelled(self._model, windows),
        )
        return [
            PacketOutage(packet_s=length, empirical=empirical, markov=markov, multistate=multistate)
            for length, empirical, markov, multistate in zip(*columns, strict=True)
        ]

    def longest_packet_s(self, target: float) -> float:
        """The longest packet, in seconds, whose measured packet outage meets the target.

        NaN if even one sample misses the target, or if every length seen meets it.
        """
        outages = np.maximum.accumulate(self._outages)
        if not outages[0] <= target < outages[-1]:
            return math.nan
        return float(np.interp(target, outages, self._windows)) / self._normalised.rate_hz

    @property
    def knee_s(self) -> float:
        """The packet length, in seconds, at which packet outage is 10 % above the outage."""
        return self.longest_packet_s(_KNEE_RISE * self.totals.outage)

    def curve(self) -> PopCurve:
        """Packet outage from one sample up to the length at which nearly every packet is hit."""
        packets_s = self._windows / self._normalised.rate_hz
        return PopCurve.of(
            packet_s=packets_s,
            empirical=self._outages,
            markov=markov_outage(self.totals.outage, self._lcr_hz, packets_s),
            multistate=self._modelled(self._model, self._windows),
        )

    def survival(self) -> SurvivalCurve | None:
        """The share of good runs that last each length, measured and modelled; None if none."""
        if self.good_runs is None or self._model is None:
            return None
        lengths = self.good_runs.lengths[:-1]
        durations_s = lengths / self._normalised.rate_hz
        return SurvivalCurve.of(
            duration_s=durations_s,
            empirical=self.good_runs.run_share[:-1],
            exponential=np.exp(-self.totals.lcr_hz * durations_s / (1 - self.totals.outage)),
            multistate=self._model.survival(lengths),
        )

    def run_model(self) -> RunModel | None:
        """The multistate model, and how well it and two states fit; None if it was not fitted."""
        if self._model is None:
            return None
        markov_error, multistate_error = (
            float(np.abs(self._modelled(model, self._windows) - self._outages).max())
            for model in (self._two_states, self._model)
        )
        runs = self.totals.crossings
        allowed = max(_TOLERANCE, _SAMPLING_ERROR * (1 - self.totals.outage) / math.sqrt(runs))
        phases = zip(self._model.weights, self._model.means, self._model.stages, strict=True)
        return RunModel(
            phases=[
                Phase(weight=weight, mean_s=mean / self._normalised.rate_hz, stages=int(stages))
                for weight, mean, stages in phases
            ],
            markov_error=markov_error,
            multistate_error=multistate_error,
            two_states_suffice=markov_error <= allowed if runs >= _LEAST_RUNS else None,
        )

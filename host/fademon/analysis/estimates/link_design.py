"""Answers for the engineer: margin, SNR, packet length, interleaver span and a netem line."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from fademon.analysis.estimates.durations import RunDistribution
from fademon.analysis.estimates.packets import Packets
from fademon.analysis.estimates.rates import measured_rates
from fademon.analysis.fits.distributions import Mixture
from fademon.analysis.normalised import Normalised
from fademon.analysis.nuisances.findings import Nuisances, chief_cause
from fademon.analysis.nuisances.noise import is_miscounted
from fademon.analysis.query import Query
from fademon.analysis.summary import Design, Netem, ThresholdDesign
from fademon_protocol.grid import LADDER_LEVELS, LEVELS, Floats, packet_samples
from fademon_protocol.level_curves import FadeTotals
from fademon_protocol.plateau import NO_RUNG

Distribution = tuple[Floats, Floats]  # rising cuts over the mean, and the CDF at each
Solve = Callable[[Floats, Floats], float]  # from those to the irradiance that meets a target

_LEAST_FADES = 10  # a level reached less often is judged from the fit instead
_FIT_RANGE = (1e-12, 1e3)
_SNR_RANGE_DB = (-60.0, 120.0)
_MOST_NOISE_SHIFT_DB = 0.5
_QUIETER_RUNG = 2  # has half the noise; for levels with no plateau


class _Answer(NamedTuple):
    irradiance: float  # the level that decides it; NaN if there is none
    source: str | None = None
    withheld: str | None = None


def link_design(
    normalised: Normalised, tail_fit: Mixture | None, query: Query, nuisances: Nuisances
) -> Design:
    """The margin, the SNR and the BER threshold, all in dB, that meet the query's targets.

    `tail_fit` answers for levels that too few fades reached. Spoilt answers are withheld.
    """
    curves = normalised.curves
    lowest, highest = normalised.counted.minimum, normalised.counted.maximum
    sources = {
        "measured": _over_mean(
            normalised,
            np.clip([max(lowest, 0), *curves.levels], lowest, highest),
            np.array([0, *curves.faded]) / curves.samples,
        )
    }
    if tail_fit:
        cuts = np.geomspace(*_FIT_RANGE, 4000)
        sources["fit"] = (cuts, tail_fit.cdf(np.log(cuts)))

    def ber_level(cuts: Floats, cdf: Floats) -> float:
        snr_db = required_snr_db(query.target_ber, cuts, cdf)
        return 10 ** (ber_threshold_db(query.target_ber, snr_db) / 10)

    margin = _answer(normalised, nuisances, sources, partial(_quantile, query.target_outage))
    required = _answer(normalised, nuisances, sources, ber_level)
    required_db = 2 * (ber_threshold_db(query.target_ber, 0) + _depth_db(required.irradiance))
    snr_db = required_db if query.snr_db is None else query.snr_db
    threshold_db = ber_threshold_db(query.target_ber, snr_db)
    totals, miscounted = _at_ber_threshold(normalised, nuisances, threshold_db)
    withheld = {
        "margin_db": margin.withheld,
        "required_snr_db": required.withheld,
        "ber_lcr_hz": miscounted,
    }
    error = query.dark_error
    return Design(
        target_outage=query.target_outage,
        margin_db=_depth_db(margin.irradiance),
        margin_source=margin.source,
        margin_ci_db=_margin_interval_db(normalised, sources, margin, query.target_outage),
        dark_error=error,
        margin_dark_low_db=_depth_db((margin.irradiance + error) / (1 + error)),
        margin_dark_high_db=_depth_db((margin.irradiance - error) / (1 - error)),
        target_ber=query.target_ber,
        required_snr_db=required_db,
        snr_source=required.source,
        snr_db=snr_db,
        ber_threshold_db=threshold_db,
        ber_outage=totals.outage if totals else None,
        ber_lcr_hz=totals.lcr_hz if totals and not miscounted else None,
        ber_afd_s=totals.afd_s if totals and not miscounted else None,
        target_pop=query.target_pop,
        fade_share=query.fade_share,
        erasure_share=query.erasure_share,
        codeword_loss=query.codeword_loss,
        round_trip_s=query.round_trip_s,
        overhead_s=query.overhead_s,
        packet_rate_hz=query.packet_rate_hz,
        withheld={name: code for name, code in withheld.items() if code},
    )


def _over_mean(normalised: Normalised, levels: Floats, cdf: Floats) -> Distribution:
    """The grid's lowest level stands for all that is dark, so it becomes zero."""
    return np.where(levels > LEVELS[0], levels / normalised.mean, 0), cdf


def _depth_db(irradiance: float) -> float:
    return -10 * math.log10(irradiance) if irradiance > 0 else math.nan


def _quantile(outage: float, cuts: Floats, cdf: Floats) -> float:
    """Zero if the link is dark for longer than that; NaN if the distribution does not reach it."""
    return float(np.interp(outage, cdf, cuts)) if cdf[0] < outage < cdf[-1] else math.nan


def _answer(
    normalised: Normalised, nuisances: Nuisances, sources: dict[str, Distribution], solve: Solve
) -> _Answer:
    irradiance, source = solve(*sources["measured"]), "measured"
    if irradiance > 0 and not _often_crossed(normalised, irradiance):
        irradiance, source = solve(*sources["fit"]) if "fit" in sources else math.nan, "fit"
    found = irradiance > 0
    codes = nuisances.moving(irradiance if found else 0.0)
    if source == "measured" and (
        _noise_moves(normalised, irradiance, solve) if found else nuisances.noise_reaches_dark
    ):
        codes.append("noise")
    if codes or not found:
        return _Answer(math.nan, withheld=chief_cause(codes))
    return _Answer(irradiance, source)


def _noise_moves(normalised: Normalised, irradiance: float, solve: Solve) -> bool:
    """Whether noise is at work at this level, and a rung with less of it answers differently."""
    rungs, level = normalised.rungs, np.array([irradiance * normalised.mean])
    if not rungs or not is_miscounted(normalised, level, rungs.plateaus(level).lcr_hz)[0]:
        return False
    rung = rungs.plateaus(level).rung[0]
    outages = rungs.grid_outages[: _QUIETER_RUNG + 1 if rung == NO_RUNG else rung + 1][-1]
    quieter = solve(*_over_mean(normalised, np.append(0, LADDER_LEVELS), np.append(0, outages)))
    return not abs(_depth_db(quieter) - _depth_db(irradiance)) <= _MOST_NOISE_SHIFT_DB


def _margin_interval_db(
    normalised: Normalised, sources: dict[str, Distribution], margin: _Answer, outage: float
) -> list[float] | None:
    """After Woodruff: the outage's interval at the margin, read back through the distribution."""
    if not margin.source:
        return None
    level = np.array([margin.irradiance * normalised.mean])
    # If the true outage is some factor higher, the true margin is where ours is that much lower.
    outages = outage**2 / measured_rates(normalised, level)["outage_ci"][0]
    cuts, cdf = sources[margin.source]
    low, high = (_depth_db(float(np.interp(each, cdf, cuts))) for each in outages)
    found = _depth_db(margin.irradiance)
    return [min(low, found), max(high, found)]


def _at_ber_threshold(
    normalised: Normalised, nuisances: Nuisances, threshold_db: float
) -> tuple[FadeTotals | None, str | None]:
    """The counts there, and the code of what spoils its crossings, if anything does."""
    if not math.isfinite(threshold_db):
        return None, None
    level = normalised.levels(threshold_db)
    codes = nuisances.miscounting(level[0] / normalised.mean)
    rungs = normalised.rungs
    if rungs and is_miscounted(normalised, level, rungs.plateaus(level).lcr_hz)[0]:
        codes.append("noise")
    return normalised.curves.at(level[0]), chief_cause(codes)


def _often_crossed(normalised: Normalised, irradiance: float) -> bool:
    # Just above it too, since a quantile may fall on the lowest code of quantised data.
    _, crossings = normalised.curves.counts_at(irradiance * normalised.mean * np.array([1, 1.01]))
    return bool(crossings.max() >= _LEAST_FADES)


def threshold_design(
    packets: Packets, fades: RunDistribution | None, query: Query, spoilt_by: str | None
) -> ThresholdDesign:
    """The longest packet, the interleaver span and the netem line, for one threshold.

    They are withheld if `spoilt_by` holds a warning's code.
    """
    if spoilt_by:
        return ThresholdDesign(
            longest_packet_s=None, interleaver_span_s=None, netem=None, withheld=spoilt_by
        )
    fade_s = fades.quantile_s(query.fade_share) if fades else math.nan
    return ThresholdDesign(
        longest_packet_s=packets.longest_packet_s(query.target_pop),
        interleaver_span_s=fade_s / query.erasure_share,
        netem=_netem(packets, query.packet_rate_hz),
    )


def _netem(packets: Packets, packet_rate_hz: float) -> Netem | None:
    """Two packets in a row both arrive just when one of twice the length would: no model needed."""
    totals = packets.totals
    window = packet_samples(1 / packet_rate_hz, totals.rate_hz)
    loss, pair_loss = packets.outages([window, 2 * window])
    if not totals.crossings or not 0 < loss < pair_loss <= 1:
        return None
    # Packets and the window differ in length by the rounding to whole samples.
    changes = (pair_loss - loss) * totals.rate_hz / (packet_rate_hz * window)
    changes = min(changes, loss, 1 - loss)
    p, r = changes / (1 - loss), changes / loss
    percents = (np.format_float_positional(100 * x, 4, fractional=False, trim="-") for x in (p, r))
    command = "tc qdisc add dev eth0 root netem loss gemodel {}% {}% 100% 0%".format(*percents)
    return Netem(p=p, r=r, loss=loss, command=command)


def ber_threshold_db(target_ber: float, snr_db: float) -> float:
    """The irradiance, in dB from its mean, below which the instantaneous BER misses the target.

    The BER of on-off keying is taken as Q(I sqrt(2 SNR)). Salcedo-Serrano et al. print no formula;
    this is the one that gives all of their thresholds.
    """
    return 10 * math.log10(-special.ndtri(target_ber) / math.sqrt(2 * 10 ** (snr_db / 10)))


def required_snr_db(target_ber: float, cuts: Floats, cdf: Floats) -> float:
    """The SNR in dB at which the mean BER meets the target; NaN if time spent dark forbids it.

    `cdf` is the distribution at each of `cuts`, which rise.
    """
    irradiance = np.concatenate([cuts[:1] / 2, (cuts[:-1] + cuts[1:]) / 2, cuts[-1:]])
    shares = np.diff(cdf, prepend=0, append=1)

    def excess(snr_db: float) -> float:
        errors = special.ndtr(-irradiance * math.sqrt(2 * 10 ** (snr_db / 10)))
        return float(shares @ errors) - target_ber

    low, high = _SNR_RANGE_DB
    if not excess(low) > 0 > excess(high):
        return math.nan
    return float(optimize.brentq(excess, low, high, xtol=1e-6))

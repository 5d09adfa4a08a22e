"""Answers for the engineer: margin, SNR, packet length, interleaver span and a netem line."""

from __future__ import annotations

import math

import numpy as np
from scipy import optimize, special

from fademon.analysis.estimates.durations import RunDistribution
from fademon.analysis.estimates.packets import Packets
from fademon.analysis.fits.distributions import Mixture
from fademon.analysis.normalised import Normalised
from fademon.analysis.query import Query
from fademon.analysis.summary import Design, Netem, ThresholdDesign
from fademon_protocol.grid import LEVELS, Floats, packet_samples

Distributions = dict[str, tuple[Floats, Floats]]  # by source: rising cuts, and the CDF at each

_LEAST_FADES = 10  # a level reached less often is judged from the fit instead
_FIT_RANGE = (1e-12, 1e3)

_SNR_RANGE_DB = (-60.0, 120.0)


def link_design(normalised: Normalised, tail_fit: Mixture | None, query: Query) -> Design:
    """The margin, the SNR and the BER threshold, all in dB, that meet the query's targets.

    `tail_fit` answers for levels that too few fades reached.
    """
    curves = normalised.curves
    lowest, highest = normalised.counted.minimum, normalised.counted.maximum
    measured = (
        np.clip([max(lowest, LEVELS[0]), *curves.levels], lowest, highest) / normalised.mean,
        np.array([0, *curves.faded]) / curves.samples,
    )
    distributions = {"measured": measured}
    if tail_fit:
        cuts = np.geomspace(*_FIT_RANGE, 4000)
        distributions["fit"] = (cuts, tail_fit.cdf(np.log(cuts)))

    margin_db, margin_source = _margin(normalised, distributions, query.target_outage)
    required_db, snr_source = _required_snr(normalised, distributions, query.target_ber)
    snr_db = required_db if query.snr_db is None else query.snr_db
    threshold_db = ber_threshold_db(query.target_ber, snr_db)
    totals = curves.at(normalised.levels(threshold_db)[0]) if math.isfinite(threshold_db) else None
    return Design(
        target_outage=query.target_outage,
        margin_db=margin_db,
        margin_source=margin_source,
        target_ber=query.target_ber,
        required_snr_db=required_db,
        snr_source=snr_source,
        snr_db=snr_db,
        ber_threshold_db=threshold_db,
        ber_outage=totals.outage if totals else None,
        ber_lcr_hz=totals.lcr_hz if totals else None,
        ber_afd_s=totals.afd_s if totals else None,
        target_pop=query.target_pop,
        fade_share=query.fade_share,
        erasure_share=query.erasure_share,
        packet_rate_hz=query.packet_rate_hz,
    )


def _margin(
    normalised: Normalised, sources: Distributions, outage: float
) -> tuple[float, str | None]:
    for source, (cuts, cdf) in sources.items():
        irradiance = float(np.interp(outage, cdf, cuts))
        if source == "measured" and irradiance * normalised.mean <= LEVELS[0] * (1 + 1e-9):
            break  # the link is dark for longer than the target allows
        if cdf[0] < outage < cdf[-1] and (
            source == "fit" or _often_crossed(normalised, irradiance)
        ):
            return -10 * math.log10(irradiance), source
    return math.nan, None


def _required_snr(
    normalised: Normalised, sources: Distributions, ber: float
) -> tuple[float, str | None]:
    for source, (cuts, cdf) in sources.items():
        snr_db = required_snr_db(ber, cuts, cdf)
        if math.isnan(snr_db):
            break
        irradiance = 10 ** (ber_threshold_db(ber, snr_db) / 10)
        if source == "fit" or _often_crossed(normalised, irradiance):
            return snr_db, source
    return math.nan, None


def _often_crossed(normalised: Normalised, irradiance: float) -> bool:
    # Just above it too, since a quantile may fall on the lowest code of quantised data.
    _, crossings = normalised.curves.counts_at(irradiance * normalised.mean * np.array([1, 1.01]))
    return bool(crossings.max() >= _LEAST_FADES)


def threshold_design(
    packets: Packets, fades: RunDistribution | None, query: Query
) -> ThresholdDesign:
    """The longest packet, the interleaver span and the netem line, for one threshold."""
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

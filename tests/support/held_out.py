"""Judges A1 and A2 out of sample: fitted to one half of a record, against the other's counts."""

import h5py
import numpy as np
from scipy import ndimage

from fademon.analysis import Query
from fademon.analysis.estimates.rates import modelled_rates
from fademon.analysis.fits.models import fit_models
from fademon.analysis.normalised import Normalised
from support.channels import rollup_of
from support.tools import measured_capture

THRESHOLDS_DB = np.arange(-160, 32) / 4
WELL_COUNTED = 400  # crossings: 5 % sampling error


def normalised(samples, rate_hz, cutoff_hz=None, mean=None, **options):
    """The counts of these samples, relative to `mean` or else to their own."""
    rollup = rollup_of(samples, rate_hz, cutoff_hz, block_s=len(samples) / rate_hz, **options)
    return Normalised(rollup.tally, rollup.tally.counted, rollup.scatter, mean or rollup.tally.mean)


def halves(samples, rate_hz, cutoff_hz=None, mean=None):
    """Both halves, relative to one mean, so that a threshold is the same level in each."""
    mean = mean or float(np.nanmean(samples))
    return [normalised(half, rate_hz, cutoff_hz, mean) for half in np.array_split(samples, 2)]


def counted_hz(record, thresholds_db=THRESHOLDS_DB):
    """The counted LCR at each threshold."""
    return record.curves.counts_at(record.levels(thresholds_db))[1] / record.tally.observed_s


def predictions_hz(record, thresholds_db=THRESHOLDS_DB, **asked):
    """Three rows of LCR: the record's own count, A1 and A2. A null is zero, so 100 % off."""
    with np.errstate(all="ignore"):
        models = fit_models(record.histogram, Query(**asked))
        rates = modelled_rates(record, record.levels(thresholds_db), models)
    return np.nan_to_num(
        [counted_hz(record, thresholds_db), rates["lcr_a1_hz"], rates["lcr_a2_hz"]]
    )


def errors(predicted_hz, other, thresholds_db=THRESHOLDS_DB, least_crossings=WELL_COUNTED):
    """For each row, the median and the worst relative error where `other` crossed often enough."""
    truth_hz = counted_hz(other, thresholds_db)
    judged = truth_hz * other.tally.observed_s >= least_crossings
    assert judged.sum() >= 3
    misses = np.abs(predicted_hz[:, judged] / truth_hz[judged] - 1)
    return np.column_stack([np.median(misses, axis=1), misses.max(axis=1)])


def rate_errors(samples, rate_hz, cutoff_hz=None):
    """The errors of the first half's count, A1 and A2 against the second half."""
    first, second = halves(samples, rate_hz, cutoff_hz)
    return errors(predictions_hz(first), second)


def trace_errors(trace):
    """The same for a measured radio trace. These are short, and hardly fade."""
    dbm, rate_hz = trace()
    first, second = halves(10 ** (dbm / 10), rate_hz)
    fine_db = np.arange(-100, 100) / 20
    return errors(predictions_hz(first, fine_db), second, fine_db, least_crossings=200)


def walk_less_its_trend():
    """A measured 60 GHz link, in dB from its 1 s running mean, and its sample rate."""
    (path,) = measured_capture("mmwave-60ghz-walk").glob("*.csv")
    dbm = np.genfromtxt(path, delimiter=",", names=True)["PowerRx"]
    return dbm - ndimage.uniform_filter1d(dbm, 86), 86


def rain_link():
    """A measured 25 GHz link in rain, in dBm, and its sample rate."""
    with h5py.File(measured_capture("microwave-rain-link") / "one_cml.h5") as file:
        dbm = file["cml_0/channel_2/rx"][:]
    return np.where(dbm > -99, dbm, np.nan), 1 / 60

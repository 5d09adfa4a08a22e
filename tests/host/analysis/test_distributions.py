"""The distributions against SciPy's, and against what follows from the paper's tables."""

import numpy as np
import pytest
from scipy import integrate, special, stats

from fademon.analysis.estimates.link_design import ber_threshold_db, required_snr_db
from fademon.analysis.fits.distributions import GenGamma, LogNormal, Mixture
from fademon.analysis.fits.families import FAMILIES
from fademon.analysis.fits.gamma_gamma import GammaGamma
from fademon.simulation.scenarios import SCENARIOS

# Salcedo-Serrano et al., Tables II and III: (W, a, d, p). The scenarios hold the fits to the CDF.
PDF_FITS = [
    [(1, 1.3553, 2.2504, 3.8333)],
    [(1, 1.0772, 2.8119, 2.5867)],
    [(0.1177, 1.413e-6, 2.8823, 0.227), (0.8823, 1.4074, 3.6184, 7.8569)],
    [(0.0901, 2.6335e-18, 30.9787, 0.1401), (0.9099, 1.3479, 3.9165, 8.8568)],
]
CDF_FITS = [[(c.weight, c.a, c.d, c.p) for c in each.components] for each in SCENARIOS.values()]
MAX_PAIR_FITS = [
    [(1, 1.3326, 2.2929, 3.5938)],
    [(1, 1.0569, 2.8507, 2.5115)],
    [(0.1185, 6.0005e-7, 2.9937, 0.2195), (0.8815, 1.4775, 3.0733, 12.568)],
    [(0.0976, 2.2488e-6, 10.9038, 0.3167), (0.9024, 1.3717, 3.7887, 8.7515)],
]
PUBLISHED = [scenario.published for scenario in SCENARIOS.values()]
PARTS = sorted({part[1:] for fit in PDF_FITS + CDF_FITS + MAX_PAIR_FITS for part in fit})


def from_paper(a, d, p):
    """ln I is ln a plus a log-gamma variable over p."""
    logarithm = stats.loggamma(d / p)
    return GenGamma(np.log(a) + logarithm.mean() / p, logarithm.std() / p, d / p)


def mixture(parts):
    return Mixture(tuple((weight, from_paper(*adp)) for weight, *adp in parts))


@pytest.mark.parametrize(("a", "d", "p"), PARTS)
def test_generalized_gamma_agrees_with_scipy(a, d, p):
    theirs, ours = stats.gengamma(d / p, p, scale=a), mixture([(1, a, d, p)])
    levels = theirs.ppf(np.linspace(1e-6, 1 - 1e-6, 200))
    assert ours.cdf(np.log(levels)) == pytest.approx(theirs.cdf(levels), rel=1e-9)
    assert ours.pdf(np.log(levels)) == pytest.approx(theirs.pdf(levels), rel=1e-9)
    part = ours.parts[0][1]
    assert (part.a, part.d, part.p) == pytest.approx((a, d, p), rel=1e-9, abs=0)


@pytest.mark.parametrize(("a", "d", "p"), [*PARTS, (1.2, 1.6275, 217)])
def test_generalized_gamma_stays_finite_at_any_level(a, d, p):
    ours, x = mixture([(1, a, d, p)]), np.linspace(-100, 100, 2001)
    for function in (ours.cdf, ours.pdf):
        assert np.isfinite(function(x)).all()
    assert ours.cdf(x)[[0, -1]] == pytest.approx([0, 1])


def test_lower_tail_keeps_its_power_law_where_the_gamma_argument_underflows():
    tail = mixture([(1, 1.2, 1.6, 217)]).cdf(np.log([1e-4, 1e-3]))
    assert tail[1] / tail[0] == pytest.approx(10**1.6)


def test_log_normal_agrees_with_scipy():
    ours, theirs = Mixture(((1, LogNormal(-0.2, 0.6)),)), stats.lognorm(0.6, scale=np.exp(-0.2))
    x = np.linspace(-4, 3, 50)
    assert ours.cdf(x) == pytest.approx(theirs.cdf(np.exp(x)))
    assert ours.pdf(x) == pytest.approx(theirs.pdf(np.exp(x)))


def bessel_density(irradiance, alpha, beta):
    """Al-Habash, Andrews and Phillips's closed form, for a mean of 1."""
    product = alpha * beta * irradiance
    log_front = (alpha + beta) / 2 * np.log(product) - special.gammaln([alpha, beta]).sum()
    return 2 * np.exp(log_front) * special.kv(alpha - beta, 2 * np.sqrt(product)) / irradiance


@pytest.mark.parametrize(("alpha", "beta"), [(4, 1.9), (2, 2), (0.6, 0.45), (60, 45), (9, 0.8)])
def test_gamma_gamma_agrees_with_the_bessel_density_and_its_integral(alpha, beta):
    log_mean = sum(stats.loggamma(shape).mean() - np.log(shape) for shape in (alpha, beta))
    ours = GammaGamma(log_mean, alpha, beta)
    x = log_mean + ours.log_std * np.array([-8, -5, -3, -1, 0, 1, 2.5])

    def of_logarithm(u):
        return bessel_density(np.exp(u), alpha, beta) * np.exp(u)

    depth = 25 * ours.log_std
    cdf = [integrate.quad(of_logarithm, end - depth, end, epsabs=0, epsrel=1e-12)[0] for end in x]
    assert ours.mean == pytest.approx(1)
    assert ours.cdf(x) == pytest.approx(cdf, rel=1e-9, abs=0)
    assert ours.density(x) == pytest.approx(of_logarithm(x), rel=1e-9, abs=0)


@pytest.mark.parametrize(("alpha", "beta"), [(0.4, 0.4), (200, 0.2), (2e6, 2e6), (1e9, 1e6)])
def test_gamma_gamma_is_a_distribution_at_the_ends_of_its_range(alpha, beta):
    ours = GammaGamma(0, alpha, beta)
    x = np.linspace(-30, 6, 2000) * ours.log_std
    assert ours.cdf(np.array([-1e3, 1e3])) == pytest.approx([0, 1], abs=1e-8)
    assert ours.density(x) @ np.gradient(x) == pytest.approx(1, abs=1e-6)
    assert ours.density(x) @ (x**2 * np.gradient(x)) == pytest.approx(ours.log_std**2, rel=1e-6)


@pytest.mark.parametrize("family", FAMILIES.values(), ids=FAMILIES)
def test_gradients_match_differences(family):
    parameters, x = np.linspace(0.65, 0.75, family.size), np.linspace(-3, 2, 30)
    _, gradient = family.cdf_and_gradient(parameters, x)
    for column, step in zip(gradient.T, 1e-6 * np.eye(family.size), strict=True):
        change = family.mixture(parameters + step).cdf(x) - family.mixture(parameters - step).cdf(x)
        assert column == pytest.approx(change / 2e-6, rel=1e-4, abs=1e-6)


@pytest.mark.parametrize(
    ("row", "outage", "scintillation", "a2_hz", "snr_db"),
    [
        (0, 0.0612, 0.162, 20.0, 13.8),
        (1, 0.0818, 0.158, 21.4, 12.3),
        (2, 0.0357, 0.181, 193, 35.1),
        (3, 0.1865, 0.136, 54.5, 20.6),
    ],
)
def test_printed_parameters_give_the_tabulated_checks(row, outage, scintillation, a2_hz, snr_db):
    fit, paper = mixture(CDF_FITS[row]), PUBLISHED[row]
    x = np.log([10 ** (paper.threshold_db / 10)])
    assert fit.cdf(x) == pytest.approx(outage, abs=5e-5)
    difference = fit.cdf(x) - mixture(MAX_PAIR_FITS[row]).cdf(x)
    assert difference / 0.4e-6 == pytest.approx(a2_hz, rel=3e-3)

    cuts = np.geomspace(1e-9, 100, 20_000)
    mean, square = (fit.pdf(np.log(cuts)) * cuts**k @ np.gradient(cuts) for k in (1, 2))
    assert square / mean**2 - 1 == pytest.approx(scintillation, abs=5e-4)
    assert required_snr_db(3.8e-3, cuts, fit.cdf(np.log(cuts))) == pytest.approx(snr_db, abs=0.05)
    assert ber_threshold_db(3.8e-3, paper.snr_db) == pytest.approx(paper.threshold_db, abs=0.01)

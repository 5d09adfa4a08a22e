"""The optimiser, on problems whose minima are known."""

import numpy as np
import pytest

from fademon.analysis.fits.optimiser import minimise

WIDE = np.array([[-50.0, -50.0], [50.0, 50.0]])
START = np.array([-1.2, 1.0])


def rosenbrock(place):
    x, y = place
    return np.array([10 * (y - x**2), 1 - x]), np.array([[-20 * x, 10], [-1, 0]])


def test_it_follows_a_curved_valley_to_its_end():
    found = minimise(rosenbrock, START, WIDE, 1e-15, 100)
    assert found.converged
    assert found.parameters == pytest.approx([1, 1], abs=1e-12)


def test_a_bound_holds_one_parameter_and_the_other_adapts():
    found = minimise(rosenbrock, START, np.array([[-50, -50], [0.5, 50]]), 1e-15, 100)
    assert found.converged
    assert found.parameters == pytest.approx([0.5, 0.25], abs=1e-8)


def test_it_converges_quickly_where_large_residuals_stall_gauss_newton():
    """The minimum is at zero. Each Gauss-Newton step would remove only 1 % of the distance."""

    def residuals(place):
        (x,) = place
        return np.array([x + 1, 0.99 * x**2 + x - 1]), np.array([[1], [1.98 * x + 1]])

    found = minimise(residuals, np.array([1.0]), WIDE[:, :1], 1e-15, 40)
    assert found.converged
    assert found.parameters == pytest.approx([0], abs=1e-6)


def test_a_parameter_with_no_effect_stays_where_it_was():
    found = minimise(lambda place: (place[:1] - 3, np.array([[1.0, 0]])), START, WIDE, 1e-15, 100)
    assert found.parameters == pytest.approx([3, 1])


def test_it_says_when_it_ran_out_of_steps():
    assert not minimise(rosenbrock, START, WIDE, 1e-15, 3).converged

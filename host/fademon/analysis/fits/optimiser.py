"""Non-linear least squares within bounds, for a handful of parameters.

SciPy's own will not do. The MINPACK of SciPy 1.17.1 may take different steps from the same numbers.
And Gauss-Newton steps, which all its methods take, crawl where the model misses the data, while A2
needs its fits to converge to the last digits.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fademon_protocol.grid import Floats

# Takes the parameters; gives the residuals and their Jacobian, with a column for each parameter.
Residuals = Callable[[Floats], tuple[Floats, Floats]]

_FIRST_DAMPING = 1e-3
_LEAST_DAMPING = 1e-14  # about the rounding error of the scaled curvatures
_LONGEST_STEP = 1.0  # parameters are logarithms, so this is a factor of e
_LEAST_SCALE = 1e-3  # of the largest; a parameter with no effect must not take boundless steps


class Minimum(NamedTuple):
    """Where a search ended."""

    parameters: Floats
    cost: float  # the sum of squared residuals; not finite if the search could not start
    converged: bool  # if not, it ran out of steps


def minimise(
    residuals_of: Residuals, start: Floats, bounds: Floats, tolerance: float, most_steps: int
) -> Minimum:
    """Levenberg-Marquardt from `start`, between the two rows of `bounds`.

    It ends when a step promises less than `tolerance` of the cost. The curvature that Gauss-Newton
    leaves out is learnt from the steps taken, and used while it predicts the cost better, as in
    Dennis, Gay and Welsch's NL2SOL.
    """
    place = start.clip(*bounds)
    residuals, jacobian = residuals_of(place)
    cost = _cost(residuals, jacobian)
    if not math.isfinite(cost):
        return Minimum(place, cost, False)
    learnt, use_learnt = np.zeros((len(place), len(place))), False
    scale, damping, growth = np.full(len(place), 1e-100), _FIRST_DAMPING, 2.0
    for _ in range(most_steps):
        gradient, plain = residuals @ jacobian, jacobian.T @ jacobian
        scale = np.maximum(scale, np.sqrt(plain.diagonal()))
        scale = np.maximum(scale, _LEAST_SCALE * scale.max())
        curvature = plain + learnt if use_learnt else plain
        step = _step(gradient, curvature, damping, scale, bounds - place)
        trial = (place + step).clip(*bounds)
        plain_gain = -float(step @ (2 * gradient + plain @ step))
        extra = -float(step @ learnt @ step)
        promised = plain_gain + extra * use_learnt
        if abs(promised) <= tolerance * cost:
            return Minimum(place, cost, True)
        new_residuals, new_jacobian = residuals_of(trial)
        new_cost = _cost(new_residuals, new_jacobian)
        gain = cost - new_cost
        use_learnt = abs(plain_gain + extra - gain) < abs(plain_gain - gain)
        if gain > 0 and promised > 0:
            damping *= max(0.1, 1 - (2 * min(gain / promised, 1) - 1) ** 3)
            damping, growth = max(damping, _LEAST_DAMPING), 2.0
            new_gradient = new_residuals @ new_jacobian
            bend = new_gradient - new_residuals @ jacobian
            learnt = _learn(learnt, step, new_gradient - gradient, bend)
            place, residuals, jacobian, cost = trial, new_residuals, new_jacobian, new_cost
        else:
            damping, growth = damping * growth, growth * 2
    return Minimum(place, cost, False)


def _cost(residuals: Floats, jacobian: Floats) -> float:
    cost = float(residuals @ residuals)
    return cost if math.isfinite(cost + jacobian.sum()) else math.inf


def _step(
    gradient: Floats, curvature: Floats, damping: float, scale: Floats, room: Floats
) -> Floats:
    """The damped Newton step. A parameter that meets a bound stops there, and the rest adapt."""
    step = np.zeros(len(gradient))
    moving = np.where(gradient > 0, room[0], room[1]) != 0
    while moving.any():
        sizes = scale[moving]
        values, axes = np.linalg.eigh(curvature[moving][:, moving] / sizes / sizes[:, None])
        pull = (gradient + curvature @ np.where(moving, 0, step))[moving] / sizes
        wanted = -axes @ (pull @ axes / (np.abs(values) + damping)) / sizes
        step[moving] = wanted / max(1, np.abs(wanted).max() / _LONGEST_STEP)
        outside = (step < room[0]) | (step > room[1])
        if not outside.any():
            break
        step = step.clip(*room)
        moving &= ~outside
    return step


def _learn(learnt: Floats, step: Floats, change: Floats, bend: Floats) -> Floats:
    """The secant update of the curvature that comes from the residuals' second derivatives.

    Over the step the gradient moved by `change`, of which `bend` came from the Jacobian's moving.
    """
    along, expected = float(change @ step), abs(float(step @ learnt @ step))
    if along <= 0:
        return learnt
    if expected:
        learnt = learnt * min(1, abs(float(step @ bend)) / expected)
    miss, direction = bend - learnt @ step, change / along
    half = np.outer(miss - (miss @ step) / 2 * direction, direction)
    return np.asarray(learnt + half + half.T)

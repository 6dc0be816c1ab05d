"""A λ-derivative for data that have none, since the ROM needs one."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ..inputs import Array, InputError, number, numbers, spectral_values

FIT_PRECISION = 1e-7
"""The least error that the fit assumes, and about its own accuracy."""

# From fewer values than this, a fitted derivative is little more than a guess.
_FEWEST_VALUES = 4
# The fit has so many poles.
_POLES = 60
# They reach beyond the sizes of the λ by this factor, both ways.
_POLE_REACH = 100


def can_differentiate(lambdas: Array) -> bool:
    """Tell whether `with_derivative` has enough λ, and none among the poles of its fit."""
    is_negative = (lambdas.real < 0) & (lambdas.imag == 0)
    return len(lambdas) >= 3 and not is_negative.any()


def require_differentiable(lambdas: Array) -> None:
    """Refuse λ from which `with_derivative` can make no derivative."""
    if not can_differentiate(lambdas):
        raise InputError("dF: missing; values alone need three or more lambdas, and none below 0")


def doubt_of_derivative(count: int) -> str:
    """Return a warning if a ROM is built from only so many values alone, and else no text."""
    if count >= _FEWEST_VALUES:
        return ""
    return "dF: missing, and three values fit it poorly, so the image may be wrong"


def with_derivative(lambdas: ArrayLike, F: Array, F0: Array, noise: float | None = 0.0) -> Array:
    """Return values and a λ-derivative that suit a ROM, from values alone; shape (2, m, ...).

    A transfer function is a sum of terms 1 / (λ + μ). So each entry of F - F0 is fitted by such
    terms, with many fixed μ > 0. The fit's own values are returned, since they match its slope.

    Args:
        lambdas: the spectral values, shape (m,).
        F: the values, shape (m, ...).
        F0: the background's values and their λ-derivative, shape (2, m, ...).
        noise: the relative error of the values. The fit ignores what lies below it.
    """
    values = spectral_values(lambdas)
    require_differentiable(values)
    change = numbers(F, "F", real=False, gaps=True) - F0[0]
    precision = max(0.0 if noise is None else number(noise, "noise"), FIT_PRECISION)

    sizes = np.abs(values[values != 0])
    nearest_pole = sizes.min() / _POLE_REACH
    if not values.all():
        # The data are finite at 0, so they have no pole close to it.
        nearest_pole = _distance_to_pole(F0[:, values == 0]) / 2
    mu = np.geomspace(nearest_pole, _POLE_REACH * sizes.max(), _POLES)
    terms = 1 / (values[:, None] + mu)
    slopes = -(terms**2)

    inverse = np.linalg.pinv(np.concatenate([terms.real, terms.imag]), precision)
    fit = np.array([terms, slopes]) @ inverse
    return F0 + np.tensordot(fit, np.concatenate([change.real, change.imag]), 1)


def _distance_to_pole(F: Array) -> float:
    """Estimate the distance from one λ to the nearest pole, as F / F' does for a single term."""
    value, slope = np.nanmax(np.abs(F).reshape(2, -1), axis=1)
    return float(value / slope) if value and slope else 1.0

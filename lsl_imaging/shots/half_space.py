"""The waves of the uniform background, in closed form. Lengths and times are in units of σ."""

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.special import hankel2, j0, j1, roots_legendre

from lsl_core.inputs import Array

_HIGHEST = 6.0  # wavenumber of a Gaussian sensor, whose spectrum is 1e-8 there
_SPARE_POINTS = 30  # of the quadrature, beyond two to a period of its fastest integrand
_TABLE_STEP = 0.2  # between the radii through which a spline gives the fields to five digits


def green(omega: Array, distances: Array, dimension: int) -> Array:
    """Return the outgoing solution of -ΔG - ω²G = δ in open ground, shape (F, *distances.shape)."""
    radii, which = np.unique(distances, return_inverse=True)
    phase = np.outer(omega, radii)
    values = (
        np.exp(-1j * phase) / (2j * omega[:, None]) if dimension == 1 else hankel2(0, phase) / 4j
    )
    return values[:, which.reshape(distances.shape)]


def background_record(times: Array, distances: Array, dimension: int) -> Array:
    """Return f0 between Gaussian sensors on a rigid top, shape (T, C)."""
    return _radial(times, distances, np.sqrt(2), dimension)[0]


def background_waves(times: Array, sensors: Array, points: Array) -> Array:
    """Return u0 and the d components of v0 under a rigid top, shape (1 + d, T, n, N).

    They are in single precision, since they are the largest arrays of an inversion.
    """
    d, offsets = sensors.shape[1], points - sensors[:, None]
    distances = np.linalg.norm(offsets, axis=2)
    radii = np.arange(0, distances.max() + 2 * _TABLE_STEP, _TABLE_STEP)
    profiles = CubicSpline(radii, _radial(times, radii, 1.0, d), axis=2)
    waves = np.empty((1 + d, len(times), *distances.shape), np.float32)
    for a, r in enumerate(distances):
        waves[0, :, a], outward = profiles(r)
        waves[1:, :, a] = outward * (offsets[a].T / np.where(r, r, 1))[:, None]
    return waves


def _radial(times: Array, radii: Array, width: float, dimension: int) -> Array:
    """Return u and the outward v that start as a Gaussian on the top, shape (2, T, R).

    In 2D, u = ∫ cos(kt) exp(-k² width² / 2) J0(kr) k dk / π and v = ∫ ∂u/∂r dt. In 1D, the
    kernel J0(kr) k becomes 2 cos(kr).
    """
    count = int(_HIGHEST * (times.max() + radii.max()) / np.pi) + _SPARE_POINTS
    nodes, weights = roots_legendre(count)
    k = _HIGHEST * (nodes + 1) / 2
    weights = weights * _HIGHEST / (2 * np.pi) * np.exp(-((k * width) ** 2) / 2)
    even, odd, measure = (np.cos, np.sin, 2) if dimension == 1 else (j0, j1, k)
    kt, kr = np.outer(times, k), np.outer(k, radii)
    weights *= measure
    return np.stack([(np.cos(kt) * weights) @ even(kr), -(np.sin(kt) * weights) @ odd(kr)])

"""Continuing a function from the imaginary axis into the plane, by a rational fit.

The fit is a Loewner model (Mayo and Antoulas 2007), like the ROM. It needs no derivative, since
its divided differences run between two interlaced halves of the samples.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..inputs import Array

# A model keeps the singular values above this multiple of the largest that noise alone gives.
_CLEAR_OF_NOISE = 1.5
# A simulator's rounding is about this large, relative to the data.
_LEAST_NOISE = 1e-11
# Beyond this fraction of the singular values, those of well-sampled data are noise.
_NOISE_QUANTILE = 0.75
# Values below this fraction of the largest get no further weight.
_LEAST_ENVELOPE = 1e-3
# A larger matrix would take minutes, so further samples are passed over evenly.
_MOST_SAMPLES = 2000


@dataclass(frozen=True, eq=False)
class RationalFit:
    """The function Σ residues / (s - poles), and the relative `noise` that its fit has ignored."""

    poles: Array
    residues: Array
    noise: float

    def __call__(self, s: Array) -> Array:
        """Return the values and the derivatives at some points, shape (2, points)."""
        terms = 1 / (np.asarray(s)[:, None] - self.poles)
        return np.array([terms, -(terms**2)]) @ self.residues


def rational_fit(s: Array, values: Array, noise: float = 0.0) -> RationalFit:
    """Fit a function that is real on the real axis to its values at sorted imaginary points s.

    The fit ignores the stated relative `noise`, or what the data show if that is more.
    """
    chosen = np.unique(np.linspace(0, len(s) - 1, _MOST_SAMPLES).round().astype(int))
    s = s[chosen]
    values = values[chosen]

    # These weights keep two close samples from magnifying their noise.
    gaps = np.r_[np.inf, np.abs(np.diff(s)), np.inf]
    weights = np.sqrt(np.minimum(gaps[:-1], gaps[1:]))

    # Relative noise is largest where the values are, so these must not drown the small ones.
    envelope = np.maximum.accumulate(np.abs(values)[::-1])[::-1]
    weights /= np.sqrt(envelope + _LEAST_ENVELOPE * envelope[0])
    loewner = _real_loewner(s, values, weights)
    left, sigma, right = np.linalg.svd(loewner, full_matrices=False)

    draws = np.random.default_rng(0).standard_normal((len(s), 2)) @ [1, 1j] / np.sqrt(2)
    per_noise = np.linalg.svd(_real_loewner(s, values * draws, weights), compute_uv=False)
    noise, floor = noise_floor(sigma, per_noise, max(noise, _LEAST_NOISE), _NOISE_QUANTILE)
    rank = np.sum(sigma > floor)

    # The model is C (A - s)⁻¹ B, in the bases in which the Loewner matrix is the identity.
    left = left[:, :rank] / np.sqrt(sigma[:rank])
    right = right[:rank].T / np.sqrt(sigma[:rank])
    weighted = weights * values
    A = left.T @ _real_loewner(s, s * values, weights) @ right
    B = left.T @ np.r_[weighted[::2].real, weighted[::2].imag]
    C = 2 * np.r_[weighted[1::2].real, -weighted[1::2].imag] @ right
    poles, modes = np.linalg.eig(A)
    return RationalFit(poles, -(C @ modes) * np.linalg.solve(modes, B), noise)


def noise_floor(
    sizes: Array, per_noise: Array, least_noise: float, quantile: float
) -> tuple[float, float]:
    """Return the relative noise that a matrix shows, and the size below which it drowns a value.

    Args:
        sizes: the singular values of the matrix, falling.
        per_noise: those of the change that a relative noise of 1 makes to it.
        least_noise: the noise that is returned if the matrix shows less.
        quantile: the fraction of the singular values beyond which they are noise.
    """
    in_tail = int(quantile * len(sizes))
    noise = float(max(least_noise, sizes[in_tail] / per_noise[in_tail]))
    return noise, _CLEAR_OF_NOISE * noise * per_noise[0]


def _real_loewner(s: Array, f: Array, weights: Array) -> Array:
    """Return the divided differences between the even and the odd samples, and their conjugates.

    A real function has conjugate values at conjugate points, so the matrix has a real form.
    """
    scale = np.outer(weights[::2], weights[1::2])
    direct = scale * (f[::2, None] - f[1::2]) / (s[::2, None] - s[1::2])
    mirrored = scale * (f[::2, None] - f[1::2].conj()) / (s[::2, None] - s[1::2].conj())
    total = direct + mirrored
    difference = direct - mirrored
    return np.block([[total.real, -difference.imag], [total.imag, difference.real]])

"""The reduced model of a lossy line: the poles of its data, D ≈ Σ y / (s + a).

M and S are the Loewner matrices of `build_rom`. But now M = ∫ (w w - v v) dx is indefinite, so
`block_lanczos` and `stable_basis` do not apply, and the model is diagonalised instead.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..inputs import Array
from ..rom import build_rom
from ..truncation import noise_in_mass
from .continuation import noise_floor, rational_fit

# A simulator's rounding is about this large, relative to the data.
_LEAST_NOISE = 1e-9
# Beyond this fraction of M's eigenvalues, by size, those of well-sampled data are noise.
_NOISE_QUANTILE = 0.85


@dataclass(frozen=True, eq=False)
class Poles:
    """The function Σ y / (s + a), whose poles are the -a and whose residues are the y."""

    a: Array
    y: Array

    def terms(self, s: Array) -> Array:
        """Return each 1 / (s + a) and its s-derivative, shape (2, m, poles)."""
        value = 1 / (s[:, None] + self.a)
        return np.array([value, -(value**2)])

    def joined(self, others: Poles) -> Poles:
        """Return these poles, followed by others."""
        return Poles(np.r_[self.a, others.a], np.r_[self.y, others.y])

    def strongest(self, count: int, band: float) -> Poles:
        """Return at most `count` poles with |Im a| < `band` and the highest peaks, by frequency."""
        inside = np.flatnonzero(np.abs(self.a.imag) < band)
        # No peak counts as sharper than this, or a false pole of a lossless line might win.
        widths = np.abs(self.a[inside].real) + 0.1 * band / count
        kept = inside[np.argsort(-np.abs(self.y[inside]) / widths)[:count]]
        kept = kept[np.argsort(np.abs(self.a[kept].imag), kind="stable")]
        return Poles(self.a[kept], self.y[kept])


def fitted_poles(s: Array, data: Array, noise: float = 0.0) -> tuple[Poles, float]:
    """Return the poles of the ROM of D and dD, shape (2, m), and the noise that it has ignored.

    That is the stated relative `noise`, unless the data show more. If dD is NaN, the poles come
    from the `rational_fit` of the values.
    """
    if np.isnan(data[1]).all():
        fit = rational_fit(s, data[0], noise)
        return Poles(-fit.poles.astype(complex), fit.residues.astype(complex)), fit.noise

    block = data[..., None, None]

    # The waves next to a sharp pole are large, and their noise must not drown the others.
    scale = np.diag(np.tile(np.abs(data[1]) + np.median(np.abs(data[1])), 2) ** -0.5)
    rom = build_rom(s, block).project(scale)
    eigenvalues, vectors = np.linalg.eigh(rom.M)
    sizes = np.sort(np.abs(eigenvalues))[::-1]
    of_draws = np.abs(np.linalg.eigvalsh(scale @ noise_in_mass(s, block, 1.0) @ scale))
    per_noise = np.sort(of_draws).mean(axis=0)[::-1]
    noise, floor = noise_floor(sizes, per_noise, max(noise, _LEAST_NOISE), _NOISE_QUANTILE)
    rom = rom.project(vectors[:, np.abs(eigenvalues) > floor])

    a, modes = np.linalg.eig(np.linalg.solve(rom.M, rom.S))
    readings = (rom.B.T @ modes).ravel()
    excitations = np.linalg.solve(rom.M @ modes, rom.B).ravel()
    y = readings * excitations
    return Poles(a.astype(complex), y.astype(complex)), noise


def uniform_line_poles(theta: Array, loss: float, travel_time: float) -> Poles:
    """Return the pair of poles of each mode cos(θx), in a line of uniform loss r0.

    They are a = r0 / 2 ± √(r0² / 4 - θ²), with the residues y = 2a / (2a - r0) / T.
    """
    root = np.sqrt(loss**2 / 4 - theta.astype(complex) ** 2)
    a = np.ravel(loss / 2 + np.outer(root, [1, -1]))
    return Poles(a, 2 * a / (2 * a - loss) / travel_time)

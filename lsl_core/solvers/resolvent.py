"""Solving (-Δ + p + λ) u = f for the cosine coefficients of u on a box."""

from functools import cached_property, reduce

import numpy as np

from ..basics.aliases import Array
from . import cosines
from .grid import BoxGrid
from .seam import EIGENVALUE_GAP, on_eigenvalue

_TOLERANCE = 1e-13  # the mass matrix of the ROM is ill-conditioned: solve nearly to rounding
_NEAR_RESONANCE_TOLERANCE = 1e-9  # what rounding may leave when u is very large
_LOW_MODES = 160


class Resolvent:
    """The inverse of -Δ + p + λ in the cosine modes of a grid, for one medium and any λ.

    Notes:
        -Δ is the diagonal |k|^2, so a uniform medium needs only a division. Any other couples
        the modes, strongly only where |k|^2 is no larger than p. The lowest modes are
        therefore inverted together, the rest by their diagonal, and this preconditions
        conjugate gradients, or GMRES where the operator may be indefinite or complex.
    """

    def __init__(self, grid: BoxGrid, p: Array) -> None:
        self._grid, self._contrast, self._least = grid, p - p.mean(), p.min()
        self._uniform = np.ptp(p) == 0
        wavenumbers = map(cosines.wavenumbers, grid.extent, grid.shape)
        self._diagonal = reduce(np.add.outer, (k**2 for k in wavenumbers)).ravel() + p.mean()

    def __call__(self, lam: complex, f: Array) -> Array:
        """Solve for each row of `f`."""
        lam = lam if lam.imag else lam.real
        diagonal = self._diagonal + lam
        if not self._uniform:
            return self._iterate(lam, diagonal, f.astype(diagonal.dtype))
        if np.abs(diagonal).min() <= EIGENVALUE_GAP * max(abs(lam), max(self._grid.extent) ** -2):
            raise on_eigenvalue(lam)
        return f / diagonal

    def _iterate(self, lam: complex, diagonal: Array, f: Array) -> Array:
        from scipy.sparse.linalg import LinearOperator, cg, gmres  # slow to import

        low, block = self._low_block
        low_inverse = np.linalg.inv(block + lam * np.eye(low.size))
        floor = np.abs(self._contrast).mean()
        high_inverse = 1 / np.where(np.abs(diagonal) < floor, floor, diagonal)

        def apply(vector: Array) -> Array:
            u = vector.reshape(f.shape)
            nodal = cosines.transform(u, self._grid.shape)
            nodal *= self._contrast
            return (diagonal * u + cosines.transform(nodal, self._grid.shape)).ravel()

        def precondition(vector: Array) -> Array:
            residual = vector.reshape(f.shape)
            u = residual * high_inverse
            u[:, low] = residual[:, low] @ low_inverse
            return u.ravel()

        A, M = (LinearOperator((f.size,) * 2, act, dtype=f.dtype) for act in (apply, precondition))
        size = np.linalg.norm(f)  # the solvers' own thresholds assume numbers near 1
        b = f.ravel() / size
        if lam.imag == 0 and lam.real + self._least > 0:
            u, failed = cg(A, b, M=M, rtol=_TOLERANCE, maxiter=2000)
        else:
            u, failed = gmres(A, b, M=M, rtol=_TOLERANCE, restart=40, maxiter=8)
        if failed and not np.linalg.norm(apply(u) - b) < _NEAR_RESONANCE_TOLERANCE:
            raise on_eigenvalue(lam)
        return size * u.reshape(f.shape)

    @cached_property
    def _low_block(self) -> tuple[Array, Array]:
        """The indices of the lowest modes, and the matrix of -Δ + p among them."""
        low = np.argsort(self._diagonal)[:_LOW_MODES]
        factors = map(cosines.modes, self._grid.shape, np.unravel_index(low, self._grid.shape))
        modes = cosines.tensor_rows(list(factors))
        return low, np.diag(self._diagonal[low]) + (modes * self._contrast) @ modes.T

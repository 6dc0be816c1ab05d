"""Regularised solution of a wide linear system through its small Gram matrix."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..basics.aliases import Array, Progress, silent
from ..system import System

_GRAM_TOLERANCE = 1e-16  # squares of singular values, so cuts down to about 1e-7 are served
_MANY_ROWS = 1000  # below, SciPy's own BLAS threads would cost more than its routines save


@dataclass(frozen=True, eq=False)
class Operator:
    """A system in scaled form: A z = d / scales, for the medium p = prior z / sqrt(weights).

    The Euclidean norm of z is the L2 norm of p / prior, which is what regularisation damps.
    """

    system: System
    scales: Array
    prior: Array
    progress: Progress = silent

    def blocks(self, task: str) -> Iterator[tuple[slice, Array]]:
        """Yield the columns of A in blocks, not yet divided by `scales`; report a long pass."""
        N, told = self.prior.size, 0
        for nodes, block in self.system.blocks(self.prior * np.sqrt(self.system.weights)):
            yield nodes, block
            if N * len(block) ** 2 > 1e11 and (fifth := 5 * nodes.stop // N) > told:
                self.progress(f"{task}: {100 * nodes.stop // N} %")
                told = fifth

    def gram(self) -> Array:
        """Return A A'. Of a large one, only the lower triangle is filled."""
        total = np.zeros((len(self.scales),) * 2, order="F")
        for _, block in self.blocks("Gram matrix"):
            if len(total) < _MANY_ROWS:
                total += block @ block.T
            else:
                from scipy.linalg.blas import dsyrk  # adds in place

                dsyrk(1.0, block.T, beta=1.0, c=total, trans=True, lower=True, overwrite_c=True)
        total /= self.scales
        total /= self.scales[:, None]
        return total

    @cached_property
    def factor(self) -> Array:
        """A tall L with L L' = A A' and as few columns as rounding allows."""
        gram = self.gram()
        tolerance = _GRAM_TOLERANCE * gram.trace()
        if len(gram) < _MANY_ROWS:
            squares, vectors = np.linalg.eigh(gram)
            return vectors[:, squares > tolerance] * np.sqrt(squares[squares > tolerance])
        from scipy.linalg.lapack import dpstrf  # pivoted Cholesky, which stops at the rank

        triangle, pivots, rank, _ = dpstrf(gram, tol=tolerance, lower=True, overwrite_a=True)
        return np.tril(triangle[:, :rank])[np.argsort(pivots)]

    @cached_property
    def spectrum(self) -> "Spectrum":
        """The singular values and left singular vectors of A."""
        return self.weighted(np.ones(len(self.scales)))

    def weighted(self, row_weights: Array) -> "Spectrum":
        """Return the spectrum after each row is multiplied by its weight."""
        L = row_weights[:, None] * self.factor
        squares, right = np.linalg.eigh(L.T @ L)
        keep = np.flatnonzero(squares > 4 * _GRAM_TOLERANCE * squares[-1])[::-1]
        values = np.sqrt(squares[keep])
        return Spectrum(values, (L @ right[:, keep] / values).T * row_weights, row_weights)

    def combine(self, combinations: Array) -> Array:
        """Return ``combinations @ A``, for a number of combinations that fits in memory."""
        combinations = combinations / self.scales
        rows = np.empty((*combinations.shape[:-1], self.prior.size))
        for nodes, block in self.blocks("image"):
            rows[..., nodes] = combinations @ block
        return rows

    def predict(self, multipliers: Array) -> Array:
        """Return the right-hand side that z = multipliers @ A explains, without forming z."""
        return self.factor @ (multipliers @ self.factor) * self.scales

    def medium(self, z: Array) -> Array:
        """Turn the unknown z into values of p."""
        return self.prior * z / np.sqrt(self.system.weights)

    def unknown(self, p: Array) -> Array:
        """Turn values of p into the unknown z."""
        return p / self.prior * np.sqrt(self.system.weights)


@dataclass(frozen=True, eq=False)
class Spectrum:
    """The left half of a singular value decomposition of the row-weighted operator.

    Attributes:
        values: the singular values, largest first.
        project: the matrix that weights a right-hand side and expands it in the left
            singular vectors. The rows of ``project @ A`` are orthogonal, with norms `values`.
        row_weights: the weights.
    """

    values: Array
    project: Array
    row_weights: Array

    def above(self, threshold: float) -> "Spectrum":
        """Keep the singular values above `threshold`, and the largest in any case."""
        count = max(np.count_nonzero(self.values > threshold), 1)
        return Spectrum(self.values[:count], self.project[:count], self.row_weights)

    def multipliers(self, d: Array, damping: float) -> Array:
        """Return c such that z = c @ A minimises |A z - d|^2 + damping^2 |z|^2."""
        return (self.project @ d) / (self.values**2 + damping**2) @ self.project

    def solution_norms(self, d: Array, dampings: Array) -> Array:
        """Return |z| for each damping."""
        filters = self.values / (self.values**2 + dampings[:, None] ** 2)
        return np.linalg.norm(filters * (self.project @ d), axis=1)

    def resolved(self, damping: float) -> Array:
        """Return the share of each singular direction that passes into the image."""
        return self.values**2 / (self.values**2 + damping**2)


def depth_prior(sensitivity: Array) -> Array:
    """Return the expected size of p at each node, up to a factor.

    Plain damping explains data most cheaply next to the sensors, where the kernels are
    largest, and pulls deep features towards them. This offsets half of that, in logarithm.
    """
    return (sensitivity + 0.01) ** -0.5


def resolution(operator: Operator, spectrum: Spectrum, damping: float, dimension: int) -> Array:
    """Return at each node the side of a cell that holds one degree of freedom of the image.

    The diagonal of the resolution matrix, divided by the quadrature weights, is the number
    of independent values per volume that the regularised image draws from the data.
    """
    kept = spectrum.above(damping / 3)
    filtered = kept.project / np.hypot(kept.values, damping)[:, None] / operator.scales
    diagonal = np.concatenate(
        [np.square(filtered @ block).sum(axis=0) for _, block in operator.blocks("resolution")]
    )
    weights = operator.system.weights
    return np.maximum(diagonal / weights, 1 / weights.sum()) ** (-1 / dimension)

"""The Lippmann-Schwinger equation as a linear system for p (paper, sections 2.3 and 3.3).

    (F0 - F)[a, b] = ∫ U_a U0_b p dx,

and its λ-derivative, give one row for each measurement. The methods differ only in U: the
data-generated solution (LSL), the background's (Born) or the true one ("cheated").
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .aliases import Array
from .data import Data

_BLOCK_ENTRIES = 2**21  # of the matrix at a time, unless that leaves too few nodes for BLAS
_BLOCK_NODES = 2048


@dataclass(frozen=True, eq=False)
class Rows:
    """The measurement behind each row: the upper triangle of the data matrix, a <= b.

    Attributes:
        table: shape (5, rows). A column holds the part (0 real, 1 imaginary), the order of
            the λ-derivative, the index of λ, and the sensors a and b.
    """

    table: Array

    @classmethod
    def of(cls, data: Data) -> "Rows":
        """List every measured entry once; one at a complex λ gives two rows."""
        measured = np.triu(data.repeats > 0)
        is_complex = data.lambdas.imag[:, None, None] != 0
        return cls(np.array(np.nonzero([measured, measured & is_complex])))

    def __len__(self) -> int:
        return self.table.shape[1]

    def pick(self, F: Array) -> Array:
        """Return the real number of each row from an array of shape (2, m, n, n)."""
        values = F[tuple(self.table[1:])]
        return np.where(self.table[0], values.imag, values.real)

    def spread(self, sizes: Array) -> Array:
        """Return for each row its entry of `sizes`, the same for both parts."""
        return sizes[tuple(self.table[1:])]


@dataclass(frozen=True, eq=False)
class System:
    """The kernels U_a U0_b, formed a block of nodes at a time and never held as a whole.

    Attributes:
        rows: the measurements.
        U: the internal solutions of the first K sensors, shape (2, m, K, N). The other
            sensors use the background's, so K = 0 is the Born approximation.
        U0: the background solutions of all sensors, shape (2, m, n, N).
        weights: the quadrature weights, shape (N,).
        symmetric: where b has an internal solution too, average with U0_a U_b.
    """

    rows: Rows
    U: Array
    U0: Array
    weights: Array
    symmetric: bool = True

    def blocks(self, row_scale: Array, node_scale: Array) -> Iterator[tuple[slice, Array]]:
        """Yield the scaled kernels on consecutive slices of the nodes.

        All blocks share one buffer: each is overwritten by the next.
        """
        N = self.weights.size
        width = min(max(_BLOCK_ENTRIES // len(self.rows), _BLOCK_NODES), N)
        buffer = np.empty(len(self.rows) * width)
        for start in range(0, N, width):
            nodes = slice(start, min(start + width, N))
            block = buffer[: len(self.rows) * (nodes.stop - start)].reshape(len(self.rows), -1)
            for run, (part, order, j, a), b in self._runs:
                U, U0, K = self.U[:, j, :, nodes], self.U0[:, j, :, nodes], self.U.shape[2]
                kernel = _product((U if a < K else U0)[:, a] * node_scale[nodes], U0, b, order)
                if self.symmetric and (mutual := b[b < K]).size:
                    kernel[: mutual.size] += _product(
                        U0[:, a] * node_scale[nodes], U, mutual, order
                    )
                    kernel[: mutual.size] /= 2
                np.multiply(
                    kernel.imag if part else kernel.real, row_scale[run, None], out=block[run]
                )
            yield nodes, block

    def apply(self, p: Array) -> Array:
        """Return the F0 - F that the system predicts for a medium p, row by row."""
        blocks = self.blocks(np.ones(len(self.rows)), self.weights * p)
        return np.sum([block.sum(axis=1) for _, block in blocks], axis=0)

    def row_norms(self) -> Array:
        """Return the L2 norm of each kernel."""
        blocks = self.blocks(np.ones(len(self.rows)), np.sqrt(self.weights))
        return np.sqrt(np.sum([np.einsum("rx,rx->r", block, block) for _, block in blocks], axis=0))

    @cached_property
    def scales(self) -> Array:
        """The natural size |U_a| |U0_b| of each row, by the product rule for derivatives.

        An error in U_a disturbs a row in proportion to this. The row's own norm would be
        the wrong measure: for a distant pair it is tiny, and all error.
        """
        receiver = self._background_norms
        source = np.concatenate(
            [norms(self.U, self.weights), receiver[:, :, self.U.shape[2] :]], axis=2
        )
        _, order, j, a, b = self.rows.table
        return source[order, j, a] * receiver[0, j, b] + order * source[0, j, a] * receiver[1, j, b]

    def sensitivity(self) -> Array:
        """Return how strongly the rows respond to p at each node, relative to the strongest.

        This is the root of the summed squares of U0_a U0_b / (|U0_a| |U0_b|).
        """
        _, order, j, a, b = self.rows.table
        pairs = np.zeros(self.U0.shape[:3] + self.U0.shape[2:3])
        pairs[order, j, a, b] = pairs[order, j, b, a] = 1
        total = np.zeros(self.weights.size)
        for k, sizes in enumerate(self._background_norms.swapaxes(0, 1)):
            energy = np.abs(self.U0[:, k]) ** 2 / sizes[:, :, None] ** 2
            total += np.einsum("obx,obx->x", pairs[:, k] @ energy[0], energy)
        return np.sqrt(total / total.max())

    @cached_property
    def _background_norms(self) -> Array:
        return norms(self.U0, self.weights)

    @cached_property
    def _runs(self) -> list[tuple[slice, list[int], Array]]:
        """Split the rows into runs that differ only in the receiver b."""
        table = self.rows.table
        edges = [0, *np.flatnonzero(np.diff(table[:4]).any(axis=0)) + 1, len(self.rows)]
        runs = map(slice, edges, edges[1:])
        return [(run, table[:4, run.start].tolist(), table[4, run]) for run in runs]


def norms(U: Array, weights: Array) -> Array:
    """Return the L2 norms of fields whose last axis runs over the nodes."""
    flat = U.reshape(-1, U.shape[-1])
    return np.sqrt([np.vdot(u, weights * u).real for u in flat]).reshape(U.shape[:-1])


def _product(u: Array, V: Array, b: Array, order: int) -> Array:
    """Multiply one field with the fields b of V; for order 1, differentiate the product."""
    kernel = V[0, b]
    kernel *= u[order]
    if order:
        kernel += V[1, b] * u[0]
    return kernel

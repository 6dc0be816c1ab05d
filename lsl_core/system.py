"""The Lippmann-Schwinger equation as a linear system for p (paper, sections 2.3 and 3.3).

    (F0 - F)[a, b] = ∫ U_a U0_b p dx,

and its λ-derivative, give one row for each measurement. The methods differ only in U: the
data-generated solution (LSL), the background's (Born) or the true one ("cheated").
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from .basics.aliases import Array
from .data import Data

_BLOCK_ENTRIES = 2**21  # of the matrix at a time, unless that leaves too few nodes for BLAS
_BLOCK_NODES = 2048
_BORN_PENALTY = 30  # roughly the error of U0 over that of a data-generated solution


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

    def blocks(self, node_scale: Array) -> Iterator[tuple[slice, Array]]:
        """Yield the kernels, times `node_scale`, on consecutive slices of the nodes.

        All blocks share one buffer: each is overwritten by the next.
        """
        count, K, N = len(self.rows), self.U.shape[2], self.weights.size
        width = min(max(_BLOCK_ENTRIES // count, _BLOCK_NODES), N)
        buffer = np.empty(count * width)
        for start in range(0, N, width):
            nodes = slice(start, min(start + width, N))
            scale = node_scale[nodes]
            block = buffer[: count * scale.size].reshape(count, -1)
            for run, (part, order, j, a), b in self._runs:
                U, U0 = self.U[:, j, :, nodes], self.U0[:, j, :, nodes]
                if self.symmetric and b.start < K:
                    kernel = _product(U[:, a] * scale / 2, U0[:, b], order)
                    kernel += _product(U0[:, a] * scale / 2, U[:, b], order)
                else:
                    kernel = _product((U if a < K else U0)[:, a] * scale, U0[:, b], order)
                block[run] = kernel.imag if part else kernel.real
            yield nodes, block

    def apply(self, p: Array) -> Array:
        """Return the F0 - F that the system predicts for a medium p, row by row."""
        return np.sum([block.sum(axis=1) for _, block in self.blocks(self.weights * p)], axis=0)

    def row_norms(self) -> Array:
        """Return the L2 norm of each kernel."""
        blocks = self.blocks(np.sqrt(self.weights))
        return np.sqrt(np.sum([np.einsum("rx,rx->r", block, block) for _, block in blocks], axis=0))

    @cached_property
    def scales(self) -> Array:
        """The natural size |U_a| |U0_b| of each row, by the product rule for derivatives.

        An error in U_a disturbs a row in proportion to this. The row's own norm would be
        the wrong measure: for a distant pair it is tiny, and all error. Among LSL rows, one
        with no internal solution at either end has the much larger error of Born.
        """
        K, receiver = self.U.shape[2], self._background_norms
        source = np.concatenate([norms(self.U, self.weights), receiver[:, :, K:]], axis=2)
        _, order, j, a, b = self.rows.table
        size = source[order, j, a] * receiver[0, j, b] + order * source[0, j, a] * receiver[1, j, b]
        return size * np.where((a >= K) & (K > 0), _BORN_PENALTY, 1)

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
    def _runs(self) -> list[tuple[slice, list[int], slice]]:
        """Split the rows into runs of consecutive receivers b that are alike in all else."""
        table = self.rows.table
        b = table[4]
        alike = np.vstack([table[:4], b - np.arange(b.size), b < self.U.shape[2]])
        edges = [0, *np.flatnonzero(np.diff(alike).any(axis=0)) + 1, b.size]
        return [
            (slice(i, k), table[:4, i].tolist(), slice(b[i], b[i] + k - i))
            for i, k in pairwise(edges)
        ]


def norms(U: Array, weights: Array) -> Array:
    """Return the L2 norms of fields whose last axis runs over the nodes."""
    flat = U.reshape(-1, U.shape[-1])
    return np.sqrt([np.vdot(u, weights * u).real for u in flat]).reshape(U.shape[:-1])


def _product(u: Array, V: Array, order: int) -> Array:
    """Multiply one field with several; for order 1, differentiate the product in λ."""
    return np.einsum("ox,obx->bx", u[order::-1], V[: order + 1])

"""The first-order Lippmann-Schwinger equation of `lsl_core.first_order`, as rows for ln Z = 2q."""

import math
from collections.abc import Iterator

import numpy as np

from lsl_core.grid import BoxGrid
from lsl_core.inputs import Array

from ..solvers.cosines import along_lines, wavenumbers
from ..waves.kernels import WaveKernels
from ..waves.sampled_record import STEP


class ShotKernels:
    """The rows ∫ ∇q · (u0_b * v_a + v0_b * u_a) dx, channel by channel.

    Args:
        pairs: the sensors (a, b) of each channel, shape (C, 2).
        waves: u and v of the first sensors, shape (1 + d, T, sources, N).
        waves0: u0 and v0 of all sensors, shape (1 + d, T, n, N).
        grid: the N nodes.
        width: σ, which is the unit of length in the waves, and `STEP` σ that between their times.
        row_filter: a matrix that is applied to the T rows of each channel.
    """

    def __init__(
        self,
        pairs: Array,
        waves: Array,
        waves0: Array,
        grid: BoxGrid,
        width: float,
        row_filter: Array,
    ) -> None:
        self._grid, self._filter = grid, row_filter
        self._weights = (grid.weights / width**grid.dimension).astype(waves.dtype)
        self._slopes = [
            width / 2 * _derivative(*axis) for axis in zip(grid.extent, grid.shape, strict=True)
        ]
        self._terms = [
            (axis, WaveKernels(pairs, source, receiver, STEP, self._weights))
            for axis in range(grid.dimension)
            for source, receiver in ((waves[1 + axis], waves0[0]), (waves[0], waves0[1 + axis]))
        ]

    def blocks(self, node_scale: Array) -> Iterator[Array]:
        """Yield the kernels of each channel in turn, times `node_scale`; shape (T, N)."""
        for fluxes in zip(*(term.blocks(self._weights) for _, term in self._terms), strict=True):
            rows = sum(
                self._along(axis, slope.T, fluxes[2 * axis] + fluxes[2 * axis + 1])
                for axis, slope in enumerate(self._slopes)
            )
            yield self._filter @ rows * (node_scale / self._grid.weights)

    def apply(self, p: Array) -> Array:
        """Return the rows' values for a medium p = ln Z, shape (C T,)."""
        slopes = [self._along(axis, slope, p)[0] for axis, slope in enumerate(self._slopes)]
        rows = sum(term.apply(slopes[axis].astype(term.U.dtype)) for axis, term in self._terms)
        return (np.reshape(rows, (-1, len(self._filter))) @ self._filter.T).ravel()

    def _along(self, axis: int, matrix: Array, rows: Array) -> Array:
        """Apply a matrix along one axis of the grid, to each row of nodal values."""
        lines = rows.reshape(1, -1, len(matrix), math.prod(self._grid.shape[axis + 1 :]))
        return along_lines(matrix, lines).reshape(-1, self._weights.size)


def _derivative(side: float, nodes: int) -> Array:
    """Return the matrix that differentiates the cosine series through the nodes of an axis."""
    k = wavenumbers(side, nodes)
    phase = np.outer(np.linspace(0, side, nodes), k)
    return -k * np.sin(phase) @ np.linalg.inv(np.cos(phase))

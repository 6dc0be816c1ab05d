"""Cosine series on an interval: the one-dimensional pieces of the box solver.

The modes are ``c_k cos(k pi x / L)``, with ``c_k`` such that each has unit norm. They are
the eigenfunctions of ``-d^2/dx^2`` with Neumann conditions.
"""

import math
from collections.abc import Callable
from functools import lru_cache, reduce

import numpy as np

from lsl_core.inputs import Array

# Up to this many nodes on an axis, a matrix product is quicker than an FFT.
_DENSE_NODES = 400
_MANY_LINES = 256  # in one row; BLAS is then quicker row by row, with its code for small matrices
_CACHED_ENTRIES = 2**18  # transformed at a time, so that they stay in the processor's cache


def wavenumbers(length: float, count: int) -> Array:
    """Return ``k pi / L`` for the first `count` modes."""
    return np.arange(count) * np.pi / length


def modes(nodes: int, indices: Array) -> Array:
    """Return the given rows of the orthonormal type-I DCT matrix."""
    period, roots = 2 * (nodes - 1), _root_weights(nodes)
    wave = np.sqrt(2 / (nodes - 1)) * np.cos(2 * np.pi * np.arange(period) / period)
    return roots[indices, None] * wave[np.outer(indices, np.arange(nodes)) % period] * roots


def _root_weights(nodes: int) -> Array:
    return np.sqrt(np.r_[0.5, np.ones(nodes - 2), 0.5])


@lru_cache(maxsize=16)
def _matrix(nodes: int, dtype: np.dtype) -> Array:
    return modes(nodes, np.arange(nodes)).astype(dtype)


def _dct(values: Array, axis: int) -> Array:
    """Return the plain type-I DCT, by NumPy's FFT: `scipy.fft` is slow to import."""
    if np.iscomplexobj(values):
        return _dct(values.real, axis) + 1j * _dct(values.imag, axis)
    lines = np.moveaxis(values, axis, -1)
    mirrored = np.concatenate([lines, lines[..., -2:0:-1]], axis=-1)
    return np.moveaxis(np.fft.rfft(mirrored).real, -1, axis)


def along_axes(rows: Array, matrices: list[Array]) -> Array:
    """Multiply each row, a flattened array, by one matrix along each of its axes."""
    values, trailing, precision = rows, rows.shape[1], np.result_type(rows, np.float32)
    for matrix in matrices:
        trailing //= matrix.shape[1]
        lines = values.reshape(len(rows), -1, matrix.shape[1], trailing)
        values = along_lines(matrix.astype(precision, copy=False), lines)
    return values.reshape(len(rows), -1)


def along_lines(matrix: Array, lines: Array) -> Array:
    """Apply a matrix along the third of four axes, of which the first counts the rows."""
    if lines.shape[3] > 1:
        return matrix @ lines
    if lines.shape[1] < _MANY_LINES:
        return lines.reshape(-1, lines.shape[2]) @ matrix.T
    return lines[..., 0] @ np.ascontiguousarray(matrix.T)


def by_parts(act: Callable[[Array], Array], rows: Array) -> Array:
    """Apply a real linear map to complex rows, at half the cost of complex arithmetic."""
    result = np.empty_like(rows)
    result.real, result.imag = np.split(act(np.concatenate([rows.real, rows.imag])), 2)
    return result


def tensor_rows(factors: list[Array]) -> Array:
    """Multiply one factor per axis into flattened functions on the box, row by row."""
    return reduce(lambda u, v: (u[:, :, None] * v[:, None, :]).reshape(len(u), -1), factors)


def transform(rows: Array, shape: tuple[int, ...]) -> Array:
    """Apply the orthonormal type-I DCT, its own inverse, to flattened arrays of `shape`.

    It takes ``sqrt(trapezoid weight) * nodal value`` to the coefficients of the modes.
    """
    if np.iscomplexobj(rows):
        return by_parts(lambda parts: transform(parts, shape), rows)
    rows = rows if rows.dtype == np.float32 else np.asarray(rows, float)
    if len(rows) > (batch := max(_CACHED_ENTRIES // rows.shape[1], 1)):
        result = np.empty_like(rows)
        for start in range(0, len(rows), batch):
            result[start : start + batch] = transform(rows[start : start + batch], shape)
        return result
    values = np.ascontiguousarray(rows)
    for axis, nodes in enumerate(shape):
        values = values.reshape(len(rows), -1, nodes, math.prod(shape[axis + 1 :]))
        if nodes > _DENSE_NODES:
            roots = _root_weights(nodes).astype(rows.dtype)[:, None]
            values = _dct(values / roots, 2) * (roots / math.sqrt(2 * (nodes - 1)))
        else:
            symmetric = _matrix(nodes, rows.dtype)
            values = along_lines(symmetric.T if axis == len(shape) - 1 else symmetric, values)
    return values.reshape(rows.shape)


def resample(values: Array, shape: tuple[int, ...]) -> Array:
    """Evaluate the cosine series through `values` on a grid of `shape`, no coarser."""
    for axis, (old, new) in enumerate(zip(values.shape, shape, strict=True)):
        if new != old:
            series = _dct(values, axis) / (2 * (old - 1))
            np.moveaxis(series, axis, 0)[-1] /= 2  # the last mode becomes an inner one
            padded = np.zeros((*series.shape[:axis], new, *series.shape[axis + 1 :]), series.dtype)
            np.moveaxis(padded, axis, 0)[:old] = np.moveaxis(series, axis, 0)[:new]
            values = _dct(padded, axis)
    return values

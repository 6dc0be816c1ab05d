"""Cosine series on an interval: the one-dimensional pieces of the box solver.

The modes are ``c_k cos(k pi x / L)``, with ``c_k`` such that each has unit norm. They are
the eigenfunctions of ``-d^2/dx^2`` between Neumann walls.
"""

import math
from functools import lru_cache, reduce

import numpy as np
from scipy import fft, special

from ..basics.aliases import Array

# Up to this many nodes on an axis, a matrix product is quicker than an FFT.
_DENSE_NODES = 400
_CACHED_ENTRIES = 2**18  # transformed at a time, so that they stay in the processor's cache


def wavenumbers(length: float, count: int) -> Array:
    """Return ``k pi / L`` for the first `count` modes."""
    return np.arange(count) * np.pi / length


def gaussian_coefficients(length: float, centres: Array, width: float, count: int) -> Array:
    """Expand Gaussians, cut off at the walls and scaled to integral 1, in `count` modes.

    The integrals are taken in closed form, so they are exact wherever a sensor stands and
    however narrow it is. The result has shape (len(centres), count).
    """
    k = wavenumbers(length, count)

    def beyond(distance: Array) -> Array:
        """Integrate exp(-t^2/2 + i k width t) / sqrt(2 pi) from t = distance / width on."""
        t = distance[:, None] / width
        faddeeva = special.wofz((k * width + 1j * t) / np.sqrt(2))
        return np.exp(-(t**2) / 2 + 1j * k * width * t) * faddeeva / 2

    inside = np.exp(-((k * width) ** 2) / 2) - beyond(length - centres) - beyond(centres).conj()
    integrals = (inside * np.exp(1j * np.outer(centres, k))).real
    integrals[np.abs(integrals) < 1e-40] = 0  # subnormal numbers make products crawl
    return integrals / integrals[:, :1] * np.sqrt(np.where(k == 0, 1, 2) / length)


def modes(nodes: int, indices: Array) -> Array:
    """Return the given rows of the orthonormal type-I DCT matrix."""
    return fft.dct(1.0 * (indices[:, None] == np.arange(nodes)), type=1, norm="ortho")


@lru_cache(maxsize=16)
def _matrix(nodes: int) -> Array:
    return modes(nodes, np.arange(nodes))


def tensor_rows(factors: list[Array]) -> Array:
    """Multiply one factor per axis into flattened functions on the box, row by row."""
    return reduce(lambda u, v: (u[:, :, None] * v[:, None, :]).reshape(len(u), -1), factors)


def transform(rows: Array, shape: tuple[int, ...]) -> Array:
    """Apply the orthonormal type-I DCT, its own inverse, to flattened arrays of `shape`.

    It takes ``sqrt(trapezoid weight) * nodal value`` to the coefficients of the modes.
    """
    if np.iscomplexobj(rows):  # two real transforms cost half as much as a complex one
        return transform(rows.real, shape) + 1j * transform(rows.imag, shape)
    if len(rows) > (batch := max(_CACHED_ENTRIES // rows.shape[1], 1)):
        result = np.empty_like(rows)
        for start in range(0, len(rows), batch):
            result[start : start + batch] = transform(rows[start : start + batch], shape)
        return result
    values = np.ascontiguousarray(rows)
    for axis, nodes in enumerate(shape):
        values = values.reshape(-1, nodes, math.prod(shape[axis + 1 :]))
        if nodes > _DENSE_NODES:
            values = fft.dct(values, type=1, norm="ortho", axis=1, workers=-1)
        elif axis == len(shape) - 1:
            values = values[..., 0] @ _matrix(nodes)
        else:
            values = _matrix(nodes) @ values
    return values.reshape(rows.shape)


def resample(values: Array, shape: tuple[int, ...]) -> Array:
    """Evaluate the cosine series through `values` on a grid of `shape`, no coarser."""
    for axis, (old, new) in enumerate(zip(values.shape, shape, strict=True)):
        if new != old:
            series = fft.dct(values, type=1, axis=axis) / (2 * (old - 1))
            np.moveaxis(series, axis, 0)[-1] /= 2  # the last mode becomes an inner one
            values = fft.dct(series, type=1, n=new, axis=axis, workers=-1)
    return values

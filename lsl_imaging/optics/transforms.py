"""The Laplace transforms of two histograms, their ratio, and its Poisson errors."""

import numpy as np

from lsl_core.inputs import Array

_LEAST_SIGNIFICANCE = 5.0  # a transform over its error; that of its logarithm is then normal
_SHORTER = 0.85  # of the window: what the rest changes is about what the light beyond would
_BLOCK_ENTRIES = 2**20  # of the weights that are held at a time


def log_ratios(times: Array, counts: Array, windows: Array, s: Array) -> tuple[Array, ...]:
    """Return log R and its derivative, shape (2, m, C), their errors' modes, and the same of H0.

    The histograms, shape (2, T, C), are the medium's and the reference's. The values s are in
    the inverse unit of `times`. An entry that is lost in its noise is NaN.
    """
    step = max(_BLOCK_ENTRIES // (len(times) * len(s)), 1)
    blocks = [slice(first, first + step) for first in range(0, counts.shape[2], step)]
    with np.errstate(all="ignore"):  # an empty channel has no logarithm, and becomes NaN
        parts = [_block(times, counts[..., b], windows[:, b], s[:, None]) for b in blocks]
    return tuple(np.concatenate(part, axis=-1) for part in zip(*parts, strict=True))


def _block(times: Array, counts: Array, windows: Array, s: Array) -> tuple[Array, ...]:
    """Treat a few channels. Their errors are Poisson's, and that of a record cut short."""
    start, _, end = windows
    shorter = start + np.ceil(_SHORTER * (end - start))
    shortened = [_logs(_weights(times, start, shorter, s), h)[0] for h in counts]
    weights = _weights(times, start, end, s)

    logs, covariance, usable = [], 0.0, np.ones((len(s), counts.shape[2]), bool)
    for histogram in counts:
        values, gradient = _logs(weights, histogram)
        variance = np.maximum(histogram, 1 / len(times))  # an empty bin might have held a photon
        spread = gradient * np.sqrt(variance)
        usable &= np.linalg.norm(spread[0], axis=1) < 1 / _LEAST_SIGNIFICANCE
        usable &= np.isfinite(values).all(axis=0)
        rows = np.where(usable[:, None], spread, 0).reshape(-1, *histogram.shape)
        rows = np.concatenate([rows.real, rows.imag]) if np.iscomplexobj(rows) else rows
        covariance = covariance + rows.transpose(2, 0, 1) @ rows.transpose(2, 1, 0)
        logs.append(values)

    modes = _square_root(np.asarray(covariance))
    if np.iscomplexobj(s):
        modes = modes[:, : 2 * len(s)] + 1j * modes[:, 2 * len(s) :]
    ratio = logs[0] - logs[1]
    tail = (ratio - shortened[0] + shortened[1]) * (end == len(times))
    modes = np.concatenate([modes.reshape(-1, *ratio.shape), [tail]])
    reference = logs[1] - (times[start] - times[0]) * np.array([s, s**0])
    return np.where(usable, ratio, np.nan), np.where(usable, np.nan_to_num(modes), 0), reference


def _weights(times: Array, start: Array, end: Array, s: Array) -> Array:
    """Return each bin's weight in a transform and its derivative, shape (2, m, T, C).

    The bins before the window have the negative weights that subtract the dark counts.
    """
    bins, widths = np.arange(len(times))[:, None], np.gradient(times)[:, None]
    t = np.maximum(times[:, None] - times[start], 0)
    decay = np.exp(-s[:, None] * t) * ((start <= bins) & (bins < end))
    weights = np.array([decay, -t * decay])
    dark_weight = (bins < start) / np.sum(widths * (bins < start), axis=0)
    return weights - dark_weight * np.sum(weights * widths, axis=2, keepdims=True)


def _logs(weights: Array, histogram: Array) -> tuple[Array, Array]:
    """Return log H and H' / H, and their derivatives by the count of each bin."""
    H, slope = np.einsum("omtc,tc->omc", weights, histogram)
    gradient = weights / H[:, None]
    gradient[1] -= (slope / H)[:, None] * gradient[0]
    return np.array([np.log(H), slope / H]), gradient


def _square_root(covariance: Array) -> Array:
    """Factor covariances, shape (C, k, k), into modes, shape (k, k, C).

    Unlike eigenvectors, the symmetric root varies smoothly, so that the modes of the two
    directions of a pair can be averaged.
    """
    size = np.sqrt(covariance.diagonal(0, 1, 2)) + np.finfo(float).tiny ** 0.25
    squares, vectors = np.linalg.eigh(covariance / size[:, None] / size[:, :, None])
    root = (vectors * np.sqrt(np.maximum(squares, 0))[:, None]) @ vectors.swapaxes(1, 2)
    return np.moveaxis(root * size[:, None], 0, -1)

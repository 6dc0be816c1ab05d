"""The ratio of a measurement to its reference, which is free of the instrument.

A histogram is the medium's response, convolved with the pulse, delayed and scaled. Its Laplace
transform is the product of the four, so the ratio R of two transforms keeps the media alone.
"""

from dataclasses import dataclass, field

import numpy as np

from lsl_core.inputs import Array


@dataclass(frozen=True, eq=False)
class Ratio:
    """The ratio R(s) on C channels, at m values of the Laplace variable.

    Attributes:
        s: those values, per ns.
        logs: log R and its derivative by s, shape (2, m, C); NaN where there is none.
        modes: their errors, shape (k, 2, m, C), as in `Survey.noise_modes`.
        reference: the reference's own transform and its derivative by λ, shape (2, m, C).
        left_out: by their cause, the channels that were measured but cannot be used.
        notes: what was assumed.
    """

    s: Array
    logs: Array
    modes: Array
    reference: Array
    left_out: dict[str, Array] = field(default_factory=dict)
    notes: tuple[str, ...] = ()

    def times(self, background: Array, diffusivity: float) -> tuple[Array, Array]:
        """Return (F, dF) = R F0 and its modes, given (F0, dF0) and ds/dλ."""
        per_lambda = np.reshape([1, diffusivity], (2, 1, 1))
        F = with_logs(background, per_lambda * self.logs)
        modes = np.reshape([times(F, per_lambda * mode) for mode in self.modes], self.modes.shape)
        return F, np.nan_to_num(modes)


def times(F: Array, G: Array) -> Array:
    """Multiply two functions of λ, each given as its value and its derivative."""
    return np.array([F[0] * G[0], F[1] * G[0] + F[0] * G[1]])


def with_logs(F0: Array, logs: Array) -> Array:
    """Return the F whose `log_ratio` to F0 is `logs`."""
    return times(F0, np.exp(logs[0]) * np.array([np.ones_like(logs[1]), logs[1]]))


def log_ratio(F: Array, F0: Array) -> Array:
    """Return log(F / F0) and its derivative, from the value and the derivative of each."""
    with np.errstate(all="ignore"):  # a dead channel has no logarithm, and becomes NaN
        logs = np.array([np.log(F[0] / F0[0]), F[1] / F[0] - F0[1] / F0[0]])
    return np.where(np.isfinite(logs) & np.isfinite(logs[0]), logs, np.nan)


def square_root(covariance: Array) -> Array:
    """Factor covariances, shape (C, k, k), into modes, shape (k, k, C).

    Unlike eigenvectors, the symmetric root varies smoothly, so that the modes of the two
    directions of a pair can be averaged.
    """
    size = np.sqrt(covariance.diagonal(0, 1, 2)) + np.finfo(float).tiny ** 0.25
    squares, vectors = np.linalg.eigh(covariance / size[:, None] / size[:, :, None])
    root = (vectors * np.sqrt(np.maximum(squares, 0))[:, None]) @ vectors.swapaxes(1, 2)
    return np.moveaxis(root * size[:, None], 0, -1)

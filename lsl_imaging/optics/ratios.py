"""The ratio of a measurement to its reference, which is free of the instrument.

A histogram is the medium's response, convolved with the pulse, delayed and scaled. Its Laplace
transform is the product of the four, so the ratio R of two transforms keeps the media alone.
A function of λ is held as its value and its derivative on C channels, shape (2, m, C).
"""

from dataclasses import dataclass

import numpy as np

from lsl_core.inputs import Array


@dataclass(frozen=True, eq=False)
class Ratio:
    """The ratio R at m values of λ.

    Attributes:
        lambdas: those values.
        logs: log R; NaN where there is none.
        modes: its errors, shape (k, 2, m, C), as in `Survey.noise_modes`.
        reference: the reference's own transform.
        left_out: by their cause, the channels that were measured but cannot be used.
        notes: what was assumed.
        decay: the rate per ns at which histograms fade.
    """

    lambdas: Array
    logs: Array
    modes: Array
    reference: Array
    left_out: dict[str, Array]
    notes: tuple[str, ...] = ()
    decay: float = np.inf


def times(F: Array, G: Array) -> Array:
    """Multiply two functions of λ by the product rule. G may be a stack of several."""
    value, slope = np.moveaxis(G, -3, 0)
    return np.stack([F[0] * value, F[1] * value + F[0] * slope], axis=-3)


def exponential(logs: Array) -> Array:
    """Return the function of λ that has this logarithm."""
    return np.exp(logs[0]) * np.array([np.ones_like(logs[1]), logs[1]])


def log_ratio(F: Array, F0: Array) -> Array:
    """Return log(F / F0) for two functions of λ."""
    with np.errstate(all="ignore"):  # a dead channel has no logarithm, and becomes NaN
        logs = np.array([np.log(F[0] / F0[0]), F[1] / F[0] - F0[1] / F0[0]])
    return np.where(np.isfinite(logs) & np.isfinite(logs[0]), logs, np.nan)

"""From a finely sampled, noisy record to the few samples that hold its signal.

Two Gaussian sensors of width σ record each other through the pulse exp(-t² / 4σ²), so a trace is
a sum of delayed copies of it. What no such sum explains is noise, and measures it. Fitting the
sum, window by window, averages the noise out and gives the trace at any time.
"""

import numpy as np

from lsl_core.inputs import Array

# In sensor widths:
_WINDOW = 80.0  # of one fit; only its middle half is used, but at the ends of the record
_DELAY_STEP = 0.7  # between two pulses, at which their sum can shift one to nine digits
_OVERHANG = 7.0  # of the pulses beyond a window, from where they reach it to five digits

_FAINT = 1e-7  # a singular value of the pulses, against the largest, that carries no signal
_LEAST_FAINT = 0.1  # the fraction of the directions that counts as faint, however coarse the step
_ENOUGH = 20  # samples, which give the size of a noise to about a quarter
_QUIETEST = 0.1  # the most of a record that is taken to hold no sharp arrival

SHARP = 6
"""The order of the difference, at the ROM's step, that keeps the band above the image's."""


def band_noise(traces: Array, step: float, white: Array, is_early: Array) -> float:
    """Estimate noise that has the pulse's own spectrum, and so is a sum of pulses too.

    It shows plainly before any wave can have arrived. If too few samples are that early, each
    order of difference bounds it by its quietest stretches, since noise never pauses. The high
    orders shut out a smooth medium, but white noise rules them, so only the low ones must show
    an excess over that. A small box never pauses, but nothing is scattered at t = 0.

    Args:
        traces: shape (T, C).
        step: the time between their samples, in sensor widths.
        white: the most white noise that they may hold, shape (C,).
        is_early: the samples that no wave has reached, shape (T, C).
    """

    def variance(order: int, fraction: float, where: Array | slice = slice(None)) -> float:
        stencil = np.diff(np.eye(order + 1), order)[:, 0]
        lags = step * np.subtract.outer(np.arange(order + 1), np.arange(order + 1))
        squares = (np.diff(traces, order, axis=0) / white) ** 2
        envelope = (squares[1:] + squares[:-1]) / 2  # of noise, about exponentially distributed
        seen = np.quantile(envelope[where], fraction) / -np.log1p(-fraction)
        excess = seen - stencil @ stencil * (order <= SHARP / 2)
        return max(excess, 0) * np.mean(white**2) / (stencil @ np.exp(-(lags**2) / 8) @ stencil)

    if is_early[2:].sum() >= _ENOUGH:
        return float(np.sqrt(variance(1, 1 / 2, is_early[2:])))
    orders, quietest = range(1, min(SHARP, len(traces) - 2) + 1), _ENOUGH / traces.size
    bounds = [variance(order, min(quietest, _QUIETEST)) for order in orders]
    at_start = np.mean(traces[0] ** 2) * (1 + _ENOUGH / len(white)) ** 2  # few samples say little
    return float(np.sqrt(min(at_start, *bounds)))


class Pulses:
    """The traces that sensors of a given `width` can record at the even `times`."""

    def __init__(self, times: Array, width: float) -> None:
        self._times, self._width, self._step = times, width, times[1] / width
        size = min(round(_WINDOW / self._step) + 1, len(times))
        self._starts = np.r_[0 : len(times) - size : size // 2, len(times) - size]
        self._delays = np.arange(-_OVERHANG, times[size - 1] / width + _OVERHANG, _DELAY_STEP)
        self._svd = np.linalg.svd(self._pulses(times[:size]), full_matrices=False)

    def noise(self, traces: Array) -> float:
        """Estimate the standard deviation of the white noise in traces of shape (T, C)."""
        left, strengths, _ = self._svd
        size = len(left)
        strong = left[:, : min(np.sum(strengths > _FAINT), int((1 - _LEAST_FAINT) * size))]
        windows = (traces[first : first + size] for first in self._starts)
        left_over = np.mean([np.mean((w - strong @ (strong.T @ w)) ** 2) for w in windows])
        return float(np.sqrt(left_over * size / (size - strong.shape[1])))

    def resample(self, traces: Array, noise: float, wanted: Array) -> Array:
        """Return the likeliest traces at the `wanted` times, given the size of their noise."""
        left, strengths, right = self._svd
        size, starts = len(left), self._times[self._starts]
        # A generous signal, the largest sample, damps only what the noise has drowned. No noise
        # exceeds that sample, whatever a survey states.
        drowned = min(noise / (np.abs(traces).max() or 1), 1) * np.sqrt(self._step)
        fit = (right.T * strengths / (strengths**2 + max(drowned, _FAINT) ** 2)) @ left.T
        nearest = np.abs(wanted[:, None] - starts - self._times[size - 1] / 2).argmin(axis=1)
        samples = np.empty((len(wanted), traces.shape[1]))
        for window, first in enumerate(self._starts):
            pulses = self._pulses(wanted[nearest == window] - starts[window])
            samples[nearest == window] = pulses @ (fit @ traces[first : first + size])
        return samples

    def _pulses(self, times: Array) -> Array:
        """Return the pulses of the first window, scaled to a top singular value of about 1."""
        scale = np.sqrt(_DELAY_STEP * self._step / (4 * np.pi))
        return scale * np.exp(-((times[:, None] / self._width - self._delays) ** 2) / 4)

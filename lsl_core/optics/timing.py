"""Histograms from a transfer function that is known at a few frequencies.

The response of a diffusive medium is a sum of decaying exponentials. With their rates fixed on
a geometric ladder, the amplitudes follow from F and dF by least squares, and each exponential
is convolved with the pulse and summed over the bins in closed form.
"""

import numpy as np

from ..basics.aliases import Array

_FREQUENCY_STEP = 2.0  # between neighbours; with dF, a histogram is then good to 1e-5 of its peak
_BANDWIDTH = 3.0  # over the pulse's width: its spectrum has fallen to 1 % there
_RATE_STEP = 1.12  # between the rates of neighbouring exponentials
_FASTEST = 300.0  # of the highest frequency: anything faster acts as an instant response
_RANK = 1e-13  # the relative singular value below which the fit would amplify the solver's error


def sampling(slowest: float, pulse_width: float, most: float) -> Array:
    """Return the s = iω at which F is needed, for light that decays at least at `slowest`."""
    highest = max(min(_BANDWIDTH / pulse_width, most), slowest)
    count = int(np.ceil(np.log(2 * highest / slowest) / np.log(_FREQUENCY_STEP))) + 1
    return 1j * np.geomspace(slowest / 2, highest, count)


def histograms(
    s: Array, F: Array, slowest: float, times: Array, arrivals: Array, pulse_width: float
) -> Array:
    """Return the response to a Gaussian pulse of unit area in each bin, shape (T, C).

    Args:
        s: from `sampling`, shape (m,).
        F: the transfer function and its derivative by s, shape (2, m, C).
        slowest: a lower bound on the rate of decay.
        times: the centres of the bins.
        arrivals: the time of the pulse's centre in each channel, shape (C,).
        pulse_width: its standard deviation.
    """
    span = _FASTEST * np.abs(s).max() / slowest
    rates = slowest * _RATE_STEP ** np.arange(np.log(span) / np.log(_RATE_STEP))
    poles = 1 / (s[:, None] + rates)
    basis = np.concatenate([rates * poles, -s[:, None] * rates * poles**2])
    data = np.concatenate([F[0], s[:, None] * F[1]])
    amplitudes = np.linalg.lstsq(
        np.r_[basis.real, basis.imag], np.r_[data.real, data.imag], rcond=_RANK
    )[0]

    middles = (times[1:] + times[:-1]) / 2
    edges = np.r_[2 * times[0] - middles[0], middles, 2 * times[-1] - middles[-1]]
    light = np.empty((len(times), len(arrivals)))
    for arrival in np.unique(arrivals):
        arrived = _arrived(edges[:, None] - arrival, rates, pulse_width)
        light[:, arrivals == arrival] = (
            np.diff(arrived, axis=0) @ amplitudes[:, arrivals == arrival]
        )
    return np.maximum(light, 0)


def _arrived(t: Array, rates: Array, width: float) -> Array:
    """Return the distribution function of a normal time plus an exponential one."""
    from scipy.special import erfcx, ndtr  # slow to import

    z = rates * width - t / width
    early = erfcx(np.abs(z) / np.sqrt(2)) * np.exp(-((t / width) ** 2) / 2) / 2
    late = np.exp(np.minimum(rates * (rates * width**2 / 2 - t), 0)) - early
    return ndtr(t / width) - np.where(z > 0, early, late)

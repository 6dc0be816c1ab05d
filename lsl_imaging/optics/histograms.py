"""Photon histograms: their checks, and the bins that hold the dark counts and the light."""

import numpy as np

from lsl_core.inputs import Array, InputError, numbers

from ..surveys.plausibility import refuse_overflow

FEWEST_DARK_BINS = 3
"""With fewer bins before the pulse, its foot cannot be told from the dark counts."""

_FEWEST_BINS = 8
_SHORTEST_RECORD, _LONGEST_RECORD = 0.1, 300.0  # ns; light stays in tissue for 1 to 10
_FIRST_THRESHOLD = 0.1  # of the peak, from which the search for the foot of the pulse descends
_NO_LIGHT = 1e-4  # of the peak: a fainter precursor or level may count as none
_ONE_SIGMA = 0.68  # the quantile at which the square of a standard normal number is 1
_SMOOTH = 1e-10  # of the peak: with lighter photons, the histograms are expected values
_DESCENTS = 5  # each brings the threshold down by about the rise within one bin
_FOOT = 0.2  # of the time from onset to peak: light too faint to see may come this much sooner
_TAIL = 1.25  # the window, against the time for which the light is seen above the dark counts


def checked_times(times: object) -> Array:
    """Return the centres of the bins, unless they are plainly not in ns."""
    t = np.atleast_1d(numbers(times, "times").squeeze())
    if t.ndim != 1 or t.size < _FEWEST_BINS or np.any(np.diff(t) <= 0):
        raise InputError(f"times: expected {_FEWEST_BINS} or more increasing bin centres")
    if np.all(np.diff(t) == 1):
        raise InputError(
            "times: every step is 1, which looks like bin numbers, but times are in ns; "
            "multiply by the width of a bin in ns"
        )
    if (span := t[-1] - t[0]) > _LONGEST_RECORD:
        raise InputError(
            f"times: the record spans {span:g}, which looks like ps, but times are in ns; "
            "divide by 1000"
        )
    if span < _SHORTEST_RECORD:
        unit, factor = ("s", "1e9") if span < 1e-6 * _SHORTEST_RECORD else ("µs", "1000")
        raise InputError(
            f"times: the record spans {span:g}, which looks like {unit}, but times are in ns; "
            f"multiply by {factor}"
        )
    return t


def checked_counts(counts: object, counts0: object) -> Array:
    """Return the histograms of the medium and of the reference, stacked."""
    both = {"counts": counts, "counts0": counts0}
    medium, reference = (numbers(values, key, gaps=True) for key, values in both.items())
    if reference.shape != medium.shape:
        raise InputError(
            f"counts0: shape {reference.shape} differs from that of counts, {medium.shape}; "
            "the reference needs the same bins and channels"
        )
    for key, values in zip(both, (medium, reference), strict=True):
        refuse_overflow(values, key)
        if np.any(values < 0):
            raise InputError(
                f"{key}: negative at index {np.argwhere(values < 0)[0].tolist()}; give the raw "
                "counts, with no dark counts subtracted, and NaN for a missing channel"
            )
    return np.array([medium, reference])


def as_photons(times: Array, counts: Array) -> tuple[Array, Array, tuple[str, ...]]:
    """Make a simulator's histograms, shape (2, T, C), like an instrument's, and say how.

    They have no dark counts, so they need no bins before the pulse. Their weights are in any unit;
    that of one photon is the variance from bin to bin over the mean.
    """
    total, notes = counts.sum(axis=0), []
    ends = np.minimum(total[:FEWEST_DARK_BINS].mean(axis=0), total[-FEWEST_DARK_BINS:].mean(axis=0))
    if not total.any() or np.any(ends > _NO_LIGHT * total.max(axis=0)):
        return times, counts, ()
    if np.any(counts % 1):
        bright = counts[:, 2:-2] > _NO_LIGHT * counts.max(axis=1, keepdims=True)
        scatter = np.diff(counts, 4, axis=1)[bright] ** 2 / counts[:, 2:-2][bright]
        if (weight := np.quantile(scatter, _ONE_SIGMA) / 70) > _SMOOTH * counts.max():
            counts = counts / weight  # 70 is the sum of the fourth difference's squared weights
            notes.append(f"the counts are weights, with the noise of photons of {weight:.2g} each")
    if np.any(total[:FEWEST_DARK_BINS] > _NO_LIGHT * total.max(axis=0)):
        earlier = times[0] - (times[1] - times[0]) * np.arange(2 * FEWEST_DARK_BINS, 0, -1)
        times, counts = np.r_[earlier, times], np.pad(counts, [(0, 0), (len(earlier), 0), (0, 0)])
        notes.append("there are no dark counts, and the record is taken to start with the pulse")
    return times, counts, tuple(notes)


def find_windows(counts: Array) -> Array:
    """Return three bins for each channel, shape (3, C), of histograms of even bins, shape (T, C).

    Before the first there are only dark counts, the second is the fullest, and from the third on
    the light is lost in the dark counts.

    A running sum of the counts less a threshold is least where they rise above it for
    good, and greatest where they fall below it again. No single noisy bin moves either.
    """
    T, columns = len(counts), np.arange(counts.shape[1])
    bins = np.arange(T + 1)[:, None]
    running = np.vstack([np.zeros(len(columns)), counts.cumsum(axis=0)])
    peak = (running[3:] - running[:-3]).argmax(axis=0) + 1
    lowest = counts.min(axis=0)
    amplitude = counts[peak, columns] - lowest
    threshold = lowest + _FIRST_THRESHOLD * amplitude
    for _ in range(_DESCENTS):
        onset = np.where(bins <= peak, running - bins * threshold, np.inf).argmin(axis=0)
        before = np.maximum(onset - 1, 1)
        dark = running[before, columns] / before
        threshold = dark + np.maximum(2 * np.sqrt(dark + 1), _NO_LIGHT * amplitude)
    threshold = dark + np.sqrt(dark + 1)
    faded = np.where(bins > peak, running - bins * threshold, -np.inf).argmax(axis=0)
    start = onset - np.minimum(np.ceil(_FOOT * (peak - onset)).astype(int), onset // 3)
    end = np.minimum(start + np.ceil(_TAIL * (faded - start)).astype(int), T)
    return np.array([start, peak, end])
